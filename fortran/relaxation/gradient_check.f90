!> Compares the caller's gradients with differences at the start.
module disopt_gradient_check
   use disopt_numbers, only: dp, roundoff
   use disopt_text, only: text
   use disopt_differences, only: sample_axis
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   use disopt_status, only: message_length
   implicit none(type, external)
   private
   public :: check_gradients

contains

   !> `message` is blank, or names the first wrong derivative. Each slope is measured on
   !> both sides, or twice on one side at a bound; their disagreement sets the allowance.
   subroutine check_gradients(oracle, point, chosen, message)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(in) :: point
      logical, intent(in) :: chosen(0:)
      character(len=message_length), intent(out) :: message
      !> The scaled step, and the share by which a slope may differ. Empirical.
      real(dp), parameter :: relative_step = 1.0e-6_dp, tolerance = 1.0e-4_dp
      real(dp), dimension(0:oracle%m) :: given, estimated, curvature
      real(dp) :: x_scale(oracle%n), step
      type(point_t) :: probe
      integer :: i, j, taken

      message = ""
      call oracle%scale%get_x_scale(point%x, x_scale)
      call create_point(probe, point%x, oracle%m)
      do j = 1, oracle%n
         step = max(relative_step*x_scale(j), 4*spacing(point%x(j)))
         call sample_axis(oracle%gate_t, point, probe, j, step, 2, want_values, .false., &
                          estimated, curvature, taken)
         if (taken < 2) cycle
         given = [point%g(j), point%dc(:, j)]
         do i = 0, oracle%m
            if (.not. chosen(i) .or. abs(given(i) - estimated(i)) <= &
                tolerance*abs(estimated(i)) + abs(curvature(i))*step) cycle
            if (abs(given(i) - estimated(i))*step <= noise(i)) cycle
            message = "FUNCT's G("
            if (i > 0) message = "CONST's DC("//trim(text(i))//","
            message = "The gradient check failed: "//trim(message)//trim(text(j))// &
                      "), the derivative of "//trim(function_name(i))//" by variable "// &
                      trim(text(j))//", is "//trim(text(given(i)))//", but differences give "// &
                      trim(text(estimated(i)))//"."
            return
         end do
      end do

   contains

      !> The rounding error in function i, whose terms may be far larger than its value.
      pure real(dp) function noise(i)
         integer, intent(in) :: i

         noise = abs(point%f) + sum(abs(point%g)*max(x_scale, abs(point%x)))
         if (i > 0) noise = abs(point%c(i)) + sum(abs(point%dc(i, :))*max(x_scale, abs(point%x)))
         noise = 100*roundoff*noise + relative_step**3
      end function noise

   end subroutine check_gradients

   pure character(len=32) function function_name(i)
      integer, intent(in) :: i

      function_name = "the objective"
      if (i > 0) function_name = "constraint "//text(i)
   end function function_name

end module disopt_gradient_check
