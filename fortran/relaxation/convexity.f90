!> Watches the points that are evaluated anyway for proof that the problem is not convex.
module disopt_convexity
   use disopt_numbers, only: dp, dot, add_multiple
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   implicit none(type, external)
   private
   public :: compare_tangents

contains

   !> A convex f lies above its tangents, a concave inequality below them, and a linear equality
   !> on them. A slope that turns along a chord on which its function is straight is proof too.
   pure subroutine compare_tangents(gate, a, b)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: a, b
      real(dp), dimension(0:gate%m) :: from_a, from_b, rise
      real(dp) :: step(gate%n), unit(gate%n), reach, wrong, doubt, turn
      integer :: i, j

      if (gate%nonconvex .or. .not. (a%has_gradients .and. b%has_gradients)) return
      if (.not. (a%finite .and. b%finite)) return
      step = b%x - a%x
      call gate%sizes(a%x, unit)
      reach = maxval(abs(step)/unit)
      ! A slope along a held variable may stand in for an infinite one.
      if (reach < 1.0e-3_dp .or. gate%hid_slopes) return
      from_a = 0
      from_b = 0
      from_a(0) = dot(gate%n, a%g, step)
      from_b(0) = dot(gate%n, b%g, step)
      do j = 1, merge(0, gate%n, all(gate%linear))
         if (step(j) == 0) cycle
         call add_multiple(gate%m, step(j), a%dc(:, j), from_a(1:))
         call add_multiple(gate%m, step(j), b%dc(:, j), from_b(1:))
      end do
      rise(0) = b%f - a%f
      rise(1:) = b%c - a%c

      do i = 0, gate%m
         if (i == 0) then
            wrong = max(from_a(0) - rise(0), rise(0) - from_b(0))
         else if (gate%linear(i)) then
            cycle
         else
            wrong = max(rise(i) - from_a(i), from_b(i) - rise(i))
            if (gate%equality(i)) wrong = max(abs(rise(i) - from_a(i)), abs(from_b(i) - rise(i)))
         end if
         if (i > 0 .and. wrong <= 1.0e-9_dp*gate%span(i)*reach) cycle
         if (i == 0) then
            doubt = error_in(0, a%f, a%g, b%g)
            turn = sum(abs(b%g - a%g)*unit)
            gate%nonconvex = abs(from_b(0) - from_a(0)) <= 1.0e-10_dp*turn*reach .and. &
                             turn > 1.0e3_dp*doubt/reach + 1.0e-2_dp*gate%span(0)*reach
         else
            doubt = error_in(i, a%c(i), a%dc(i, :), b%dc(i, :))
         end if
         gate%nonconvex = gate%nonconvex .or. wrong > doubt
         if (.not. gate%nonconvex) cycle
         gate%witness = i
         gate%proof_size = max(wrong, doubt)
         return
      end do

   contains

      pure real(dp) function error_in(i, value, slopes_a, slopes_b) result(error)
         integer, intent(in) :: i
         real(dp), intent(in) :: value, slopes_a(:), slopes_b(:)
         real(dp) :: terms

         terms = max(gate%span(i), sum((abs(slopes_a) + abs(slopes_b))*max(unit, abs(b%x))))
         error = 1.0e-6_dp*terms*reach + 1.0e-11_dp*abs(value) + 2*gate%noise%resolution(i) + &
                 10*gate%slope_error(i, abs(value) + terms)*sum(abs(step)/unit)
         ! Differences over a long step are off by the third derivative too.
         if (gate%differences) error = error + 10*gate%relative_step()**2*terms*reach
      end function error_in

   end subroutine compare_tangents

end module disopt_convexity
