!> Samples the Lagrangian round a point, within the bounds, and keeps the lowest sample.
module disopt_prober
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_lagrangian, only: lagrangian_change, lagrangian_noise
   use disopt_relaxation, only: request_t, moved_within
   implicit none(type, external)
   private
   public :: prober_t

   !> The first length of a move, in scaled variables. Empirical.
   real(dp), parameter, public :: probe_length = 0.02_dp
   !> A rise is measured well at this many noises. Empirical.
   real(dp), parameter, public :: noises_in_a_rise = 30

   type :: prober_t
      type(oracle_t), pointer :: oracle => null()
      type(request_t), pointer :: request => null()
      type(point_t), pointer :: point => null()
      type(point_t) :: probe  !! the last sample
      !> The constraints' multipliers; by variable, the sum of the slope's terms, and the curvature.
      real(dp), allocatable :: u(:), terms(:), diagonal(:)
      !> The second is 0 for a variable that is held.
      real(dp), allocatable :: x_scale(:), per_scale(:)
      real(dp) :: noise = 0, least_rise = 0  !! at the point; the least change that is of account
      !> A second derivative in scaled variables, whose terms may cancel along a move.
      real(dp) :: typical_curvature = 0
      real(dp) :: fall = 0  !! beyond the noise, at the lowest sample
      real(dp), allocatable :: lowest(:)
      logical :: is_blocked = .false.  !! Since this was cleared, a sample has met a bound or a NaN.
   contains
      procedure, non_overridable :: begin, change_at, backtrack, follow, length_of, noise_at
   end type prober_t

contains

   !> A probe has room both ways in the variables `inside`, and one way in those `on_bound`.
   subroutine begin(self, oracle, request, point, u, inside, on_bound, enough)
      class(prober_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), target, intent(in) :: request
      type(point_t), target, intent(in) :: point
      real(dp), intent(in) :: u(:), enough
      logical, intent(in) :: inside(:), on_bound(:)
      real(dp) :: room(oracle%n)

      self%oracle => oracle
      self%request => request
      self%point => point
      self%u = u(:oracle%m)
      self%lowest = point%x
      call create_point(self%probe, point%x, oracle%m)
      allocate (self%x_scale(oracle%n), self%diagonal(oracle%n), source=0.0_dp)
      call oracle%scale%get_x_scale(point%x, self%x_scale)
      room = merge(min(point%x - request%lower, request%upper - point%x), &
                   max(point%x - request%lower, request%upper - point%x), inside)
      self%x_scale(:) = min(probe_length*self%x_scale, room/2)/probe_length
      self%per_scale = merge(1/max(self%x_scale, 1/no_limit), 0.0_dp, inside .or. on_bound)
      self%terms = abs(point%g) + matmul(abs(self%u), abs(point%dc))
      if (oracle%differences) self%diagonal(:) = matmul([1.0_dp, -self%u], oracle%scale%curvature)
      self%noise = lagrangian_noise(oracle, point, u, without_f=.false.)
      self%least_rise = max(enough, noises_in_a_rise*self%noise)
   end subroutine begin

   !> A move that falls, but crosses a constraint that had room, is cut short at that constraint.
   real(dp) function change_at(self, move) result(change)
      class(prober_t), intent(inout) :: self
      real(dp), intent(in) :: move(:)
      logical :: crosses(size(self%u))
      real(dp) :: share

      share = 1
      associate (probe => self%probe, x => self%point%x, c => self%point%c)
         do
            probe%x(:) = moved_within(x, share*move, self%request%lower, self%request%upper)
            call self%oracle%evaluate_values(probe)
            change = 0
            if (probe%finite) change = lagrangian_change(self%point, probe, self%u, .false.)
            crosses = probe%c < min(c, 0.0_dp) .and. self%u == 0 .and. &
                      .not. self%oracle%equality .and. -change > max(self%noise, self%least_rise/2)
            self%is_blocked = self%is_blocked .or. any(probe%x /= x + move) .or. .not. probe%finite
            if (share < 1 .or. .not. any(crosses)) exit
            share = max(0.0_dp, minval(c/merge(c - probe%c, 1.0_dp, crosses), crosses))
            if (share == 0 .or. share == 1) return
         end do
      end associate
      if (-change <= max(self%noise_at(move), self%fall)) return
      self%fall = -change
      self%lowest(:) = self%probe%x
   end function change_at

   !> The higher derivatives can hide a fall that a quadratic predicts, but not close by.
   subroutine backtrack(self, move)
      class(prober_t), intent(inout) :: self
      real(dp), intent(in) :: move(:)
      real(dp) :: change
      integer :: k

      do k = 0, 8
         change = self%change_at(move/10**k)
         if (change < -self%noise .or. (k >= 3 .and. change <= self%least_rise)) exit
      end do
      call self%follow(move/10**k, -change)
   end subroutine backtrack

   !> A fall that is slight, or was seen over a short move, is followed for as long as it grows.
   subroutine follow(self, move, first_fall)
      class(prober_t), intent(inout) :: self
      real(dp), intent(in) :: move(:)
      real(dp), value :: first_fall
      real(dp) :: factor, fall, last

      factor = 1
      fall = first_fall
      last = self%noise/2
      do while (fall > 2*last .and. (fall < self%least_rise .or. self%length_of(factor*move) < &
                                     probe_length))
         factor = 5*factor
         last = fall
         fall = -self%change_at(factor*move)
      end do
   end subroutine follow

   !> The length of a move, in scaled variables, or in the sizes of the variables that it moves.
   pure real(dp) function length_of(self, move)
      class(prober_t), intent(in) :: self
      real(dp), intent(in) :: move(:)

      length_of = maxval(abs(move)*self%per_scale)**2/ &
              max(maxval(abs(move)*self%per_scale**2*max(self%x_scale, abs(self%point%x))), &
                  tiny(length_of))
   end function length_of

   !> Rounding grows with the first and second terms, and as in a sum of squares with this diagonal.
   pure real(dp) function noise_at(self, move)
      class(prober_t), intent(in) :: self
      real(dp), intent(in) :: move(:)

      noise_at = self%noise + roundoff*(noises_in_a_rise*sum(self%terms*abs(move)) + &
                                        sqrt(abs(self%point%f))* &
                 norm2(sqrt(abs(self%diagonal))*(3*abs(self%point%x) + &
                                                 noises_in_a_rise*abs(move))) + &
                 noises_in_a_rise*self%typical_curvature*maxval(abs(move)*self%per_scale)**2)
   end function noise_at

end module disopt_prober
