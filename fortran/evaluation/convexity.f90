!> Watches the points that are evaluated anyway for proof that the problem is not convex.
!>
!> For a convex f and any points a and b,  g(a)'(b - a) <= f(b) - f(a) <= g(b)'(b - a).  A breach
!> that is larger than the errors of the values and the slopes is such proof.
module disopt_convexity
   use disopt_numbers, only: dp, no_limit, roundoff, dot, add_multiple
   use disopt_differences, only: relative_step
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_scale, only: scale_t
   implicit none(type, external)
   private
   public :: convexity_t

   !> In scaled variables. Over a shorter chord, the errors of the gradients hide its curvature.
   !> Empirical.
   real(dp), parameter :: shortest_chord = 1.0e-3_dp
   !> The errors that are allowed for: in a gradient, and in a value. Empirical.
   real(dp), parameter :: slope_error = 1.0e-6_dp, value_error = 1.0e-11_dp
   !> By this factor, proof must stand above the estimated error of a difference. Empirical.
   real(dp), parameter :: safety = 10

   type :: convexity_t
      logical :: disproved = .false.
      logical :: slopes_replaced = .false.  !! the last gradient had stand-ins for infinite slopes
      integer, private :: witness = 0  !! the function that gave the proof
      real(dp), private :: proof_size = no_limit  !! the noise that would explain it away
      real(dp), allocatable, private :: room(:, :)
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
      !> Shares of the turn of a gradient: along a straight chord, and the least that counts.
      !> Empirical.
      real(dp), parameter :: straight_share = 1.0e-10_dp, least_turn = 1.0e-2_dp
      real(dp), allocatable :: room(:, :)
      real(dp) :: chord, gain, rise, wrong, error, turn
      integer :: i, j

      if (self%disproved .or. self%slopes_replaced) return
      if (.not. (a%has_gradients .and. b%has_gradients .and. a%finite .and. b%finite)) return
      ! This runs at every step, so it allocates only once.
      call move_alloc(self%room, room)
      if (.not. allocated(room)) allocate (room(max(gate%n, gate%m), 4))
      associate (step => room(:gate%n, 1), x_scale => room(:gate%n, 2), &
                 from_a => room(:gate%m, 3), from_b => room(:gate%m, 4))
         step = b%x - a%x
         call scale%get_x_scale(a%x, x_scale)
         chord = maxval(abs(step)/x_scale)
         from_a = 0
         from_b = 0
         do j = 1, merge(0, gate%n, all(gate%linear) .or. chord < shortest_chord)
            if (step(j) == 0) cycle
            call add_multiple(gate%m, step(j), a%dc(:, j), from_a)
            call add_multiple(gate%m, step(j), b%dc(:, j), from_b)
         end do

         do i = 0, merge(-1, gate%m, chord < shortest_chord)
            if (i == 0) then
               rise = b%f - a%f
               associate (first => dot(gate%n, a%g, step), last => dot(gate%n, b%g, step))
                  wrong = max(first - rise, rise - last)
                  turn = sum(abs(b%g - a%g)*x_scale)*chord
                  if (abs(last - first) <= straight_share*turn .and. &
                      turn > least_turn*scale%span(0)*chord**2) wrong = max(wrong, turn/safety**3)
               end associate
            else if (gate%linear(i)) then
               cycle
            else
               rise = b%c(i) - a%c(i)
               wrong = max(rise - from_a(i), from_b(i) - rise)
               if (gate%equality(i)) wrong = max(abs(rise - from_a(i)), abs(from_b(i) - rise))
            end if
            if (wrong <= slope_error*scale%span(i)*chord) cycle
            gain = magnification(step, x_scale)
            if (i == 0) error = error_in(0, a%f, a%g, b%g, step, x_scale)
            if (i > 0) error = error_in(i, a%c(i), a%dc(i, :), b%dc(i, :), step, x_scale)
            self%disproved = wrong > error
            if (.not. self%disproved) cycle
            self%witness = i
            self%proof_size = wrong/(1 + gain)
            exit
         end do
      end associate
      call move_alloc(room, self%room)

   contains

      !> How much differences magnify the noise of a value, along the chord.
      pure real(dp) function magnification(step, x_scale) result(factor)
         real(dp), intent(in) :: step(:), x_scale(:)
         integer :: k

         factor = 0
         if (gate%options%jac_step > 0) factor = sum(abs(step)/x_scale)/gate%options%jac_step
         if (.not. gate%differences) return
         factor = max(factor, &
                      sum([(abs(step(k))/x_scale(k)/relative_step(gate, scale, k), k=1, gate%n)]))
      end function magnification

      pure real(dp) function error_in(i, value, slopes_a, slopes_b, step, x_scale) result(error)
         integer, intent(in) :: i
         real(dp), intent(in) :: value, slopes_a(:), slopes_b(:), step(:), x_scale(:)
         real(dp) :: terms, noise

         terms = max(scale%span(i), sum((abs(slopes_a) + abs(slopes_b))*max(x_scale, abs(step))))
         noise = roundoff*(abs(value) + terms + sum(abs(slopes_a*a%x)) + sum(abs(slopes_b*b%x)))
         error = slope_error*terms*chord + value_error*abs(value) + &
                 (2 + safety*gain)*max(noise, scale%resolution(i))
         ! Differences are off by the higher derivatives too.
         if (gate%differences) then
            error = error + safety*maxval(scale%noise_share)**merge(2.0_dp/3, 0.5_dp, &
                                                                    scale%noisy)*terms*chord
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
