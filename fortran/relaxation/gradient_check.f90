!> Compares the caller's gradients with differences at the start.
module disopt_gradient_check
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_text, only: text
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_problem, only: want_values
   use disopt_status, only: message_length
   implicit none(type, external)
   private
   public :: check_gradients

contains

   !> `message` is blank, or names the first wrong derivative. Each slope is measured on
   !> both sides, or twice on one side at a bound; their disagreement sets the allowance.
   subroutine check_gradients(gate, point, message)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      character(len=message_length), intent(out) :: message
      real(dp), parameter :: relative_step = 1.0e-6_dp, tolerance = 1.0e-4_dp
      real(dp), dimension(0:gate%m) :: values, given, estimated, doubt
      real(dp) :: unit(gate%n)
      integer :: i, j

      message = ""
      call gate%sizes(point%x, unit)
      values = [point%f, point%c]
      do j = 1, gate%n
         call gate%measure_slopes(point, j, relative_step, 2, want_values, estimated, doubt)
         if (doubt(0) == no_limit) cycle
         given = [point%g(j), point%dc(:, j)]
         do i = 0, gate%m
            if (abs(given(i) - estimated(i)) <= tolerance*abs(estimated(i)) + doubt(i)) cycle
            if (abs(given(i) - estimated(i))*relative_step*unit(j) <= noise(i)) cycle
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

         if (i == 0) then
            noise = sum(abs(point%g)*unit)
         else
            noise = sum(abs(point%dc(i, :))*unit)
         end if
         noise = 100*roundoff*(noise + abs(values(i))) + relative_step**3
      end function noise

   end subroutine check_gradients

   pure character(len=32) function function_name(i)
      integer, intent(in) :: i

      function_name = "the objective"
      if (i > 0) function_name = "constraint "//text(i)
   end function function_name

end module disopt_gradient_check
