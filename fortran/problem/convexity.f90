!> Watches the points that are evaluated anyway for proof that the problem is not convex.
module disopt_convexity
   use disopt_numbers, only: dp, no_limit, roundoff, dot, add_multiple
   use disopt_differences, only: relative_step
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_scale, only: scale_t
   implicit none(type, external)
   private
   public :: convexity_t

   !> In units. Over a shorter chord, the errors of the gradients hide its curvature.
   real(dp), parameter :: shortest_chord = 1.0e-3_dp
   !> The errors that are allowed for: in a gradient, and in a value.
   real(dp), parameter :: of_slope = 1.0e-6_dp, of_value = 1.0e-11_dp
   !> By this factor, proof must stand above the estimated error of a difference.
   real(dp), parameter :: safety = 10

   type :: convexity_t
      logical :: disproved = .false.
      logical :: slopes_replaced = .false.  !! the last gradient had stand-ins for infinite slopes
      integer, private :: witness = 0  !! the function that gave the proof
      real(dp), private :: proof_size = no_limit  !! the noise that would explain it away
   contains
      procedure, non_overridable :: compare_tangents, allow_for_noise
   end type convexity_t

contains

   !> A convex f lies above its tangents, a concave inequality below them, and a linear equality
   !> on them. A gradient that turns along a chord on which f is straight is proof too.
   pure subroutine compare_tangents(self, gate, scale, a, b)
      class(convexity_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(scale_t), intent(in) :: scale
      type(point_t), intent(in) :: a, b
      real(dp), parameter :: straight = 1.0e-10_dp, clear_turn = 1.0e-2_dp
      real(dp), dimension(0:gate%m) :: from_a, from_b
      real(dp) :: step(gate%n), unit(gate%n), reach, rise, wrong, error, turn, gain
      integer :: i, j

      if (self%disproved .or. self%slopes_replaced) return
      if (.not. (a%has_gradients .and. b%has_gradients .and. a%finite .and. b%finite)) return
      step = b%x - a%x
      call scale%units(a%x, unit)
      reach = maxval(abs(step)/unit)
      if (reach < shortest_chord) return
      from_a = 0
      from_b = 0
      from_a(0) = dot(gate%n, a%g, step)
      from_b(0) = dot(gate%n, b%g, step)
      do j = 1, merge(0, gate%n, all(gate%linear))
         if (step(j) == 0) cycle
         call add_multiple(gate%m, step(j), a%dc(:, j), from_a(1:))
         call add_multiple(gate%m, step(j), b%dc(:, j), from_b(1:))
      end do

      ! How much a difference magnifies the noise of a value, along this chord.
      gain = 0
      if (gate%options%jac_step > 0) gain = sum(abs(step)/unit)/gate%options%jac_step
      if (gate%differences) then
         gain = max(gain, sum([(abs(step(j))/unit(j)/relative_step(gate, scale, j), j=1, gate%n)]))
      end if

      rise = b%f - a%f
      wrong = max(from_a(0) - rise, rise - from_b(0))
      error = error_in(0, a%f, a%g, b%g)
      turn = sum(abs(b%g - a%g)*unit)
      if (abs(from_b(0) - from_a(0)) <= straight*turn*reach .and. &
          turn > safety**3*error/reach + clear_turn*scale%span(0)*reach) then
         wrong = turn*reach/safety**3
      end if
      do i = 0, gate%m
         if (i > 0) then
            if (gate%linear(i)) cycle
            rise = b%c(i) - a%c(i)
            wrong = max(rise - from_a(i), from_b(i) - rise)
            if (gate%equality(i)) wrong = max(abs(rise - from_a(i)), abs(from_b(i) - rise))
            if (wrong <= of_slope*scale%span(i)*reach) cycle
            error = error_in(i, a%c(i), a%dc(i, :), b%dc(i, :))
         end if
         self%disproved = wrong > error
         if (.not. self%disproved) cycle
         self%witness = i
         self%proof_size = wrong/(1 + gain)
         return
      end do

   contains

      pure real(dp) function error_in(i, value, slopes_a, slopes_b) result(error)
         integer, intent(in) :: i
         real(dp), intent(in) :: value, slopes_a(:), slopes_b(:)
         real(dp) :: terms, noise

         terms = max(scale%span(i), sum((abs(slopes_a) + abs(slopes_b))*max(unit, abs(step))))
         noise = roundoff*(abs(value) + terms + sum(abs(slopes_a*a%x)) + sum(abs(slopes_b*b%x)))
         error = of_slope*terms*reach + of_value*abs(value) + &
                 (2 + safety*gain)*max(noise, scale%resolution(i))
         ! Differences are off by the higher derivatives too.
         if (gate%differences) then
            error = error + safety*maxval(scale%noise_share)**merge(2.0_dp/3, 0.5_dp, &
                                                                    scale%noisy)*terms*reach
         end if
      end function error_in

   end subroutine compare_tangents

   !> After noise has been measured: what looked like proof may have been that.
   pure subroutine allow_for_noise(self, scale)
      class(convexity_t), intent(inout) :: self
      type(scale_t), intent(in) :: scale

      if (self%proof_size < safety**2*scale%resolution(self%witness)) self%disproved = .false.
   end subroutine allow_for_noise

end module disopt_convexity
