!> Compares the caller's gradients with differences at the start.
module disopt_gradient_check
   use disopt_numbers, only: dp, roundoff
   use disopt_status, only: message_length
   use disopt_point, only: point_t, create_point
   use disopt_gate, only: gate_t
   use disopt_text, only: text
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
      real(dp), dimension(0:gate%m) :: values, given, estimated, allowance
      real(dp) :: slopes(0:gate%m, 2), tries(4), steps(2), unit(gate%n), h
      type(point_t) :: probe
      integer :: i, j, k, found

      message = ""
      call create_point(probe, point%x, gate%m)
      call gate%sizes(point%x, unit)
      values = [point%f, point%c]
      do j = 1, gate%n
         h = relative_step*unit(j)
         tries = [h, -h, 2*h, -2*h]
         found = 0
         do k = 1, size(tries)
            probe%x(j) = point%x(j) + tries(k)
            if (probe%x(j) < gate%lower(j) .or. probe%x(j) > gate%upper(j)) cycle
            call gate%evaluate_values(probe)
            if (.not. probe%finite) cycle
            found = found + 1
            steps(found) = probe%x(j) - point%x(j)
            slopes(:, found) = ([probe%f, probe%c] - values)/steps(found)
            if (found == 2) exit
         end do
         probe%x(j) = point%x(j)
         if (found < 2) cycle

         given = [point%g(j), point%dc(:, j)]
         estimated = (steps(2)*slopes(:, 1) - steps(1)*slopes(:, 2))/(steps(2) - steps(1))
         allowance = tolerance*abs(estimated) + abs(slopes(:, 1) - slopes(:, 2))
         do i = 0, gate%m
            if (abs(given(i) - estimated(i)) <= allowance(i) + noise(i)/h) cycle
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
         noise = 100*roundoff*(noise + abs(values(i))) + h*relative_step**2
      end function noise

   end subroutine check_gradients

   pure character(len=32) function function_name(i)
      integer, intent(in) :: i

      function_name = "the objective"
      if (i > 0) function_name = "constraint "//text(i)
   end function function_name

end module disopt_gradient_check
