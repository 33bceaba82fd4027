!> Conjugate directions of the Lagrangian, each of which is lengthened until it rises. In such a
!> basis any quadratic is well conditioned, and its least point is known (Brent's PRAXIS).
module disopt_directions
   use disopt_numbers, only: dp, no_limit
   use disopt_lagrangian, only: lagrangian_gradient
   use disopt_prober, only: prober_t
   implicit none(type, external)
   private
   public :: directions_t

   !> Of those inside the bounds, and of the rays that leave one. Each pair may cost an evaluation.
   !> Empirical.
   integer, parameter, public :: max_directions = 60, max_rays = 30
   !> A change below this share is none. Empirical.
   real(dp), parameter, public :: negligible_share = 1.0e-3_dp
   !> In scaled variables: the last length of a direction along which nothing has changed.
   !> Empirical.
   real(dp), parameter :: longest_direction = 10, growth = 30
   integer, parameter :: max_rounds = 24  !! for a direction: two for each growth, up to 10^17
   !> A direction is conjugate once a correction leaves this share of its curvature. Empirical.
   real(dp), parameter :: conjugate_share = 0.02_dp

   type, extends(prober_t) :: directions_t
      !> The first `kept` are conjugate. Slopes and curvatures are for the whole of a step.
      real(dp), allocatable :: steps(:, :)
      real(dp) :: slopes(max_directions + max_rays), curvatures(max_directions + max_rays)
      integer :: kept = 0
      real(dp), allocatable :: gradient(:)  !! at the point
      logical :: are_many = .false.  !! Even a differenced gradient is cheaper than the couplings.
      ! The step in hand. It changes the gradient by `image`, and the others' slopes by `couplings`.
      real(dp), allocatable :: step(:), image(:)
      real(dp) :: change = 0, slope = 0, curvature = 0, couplings(max_directions + max_rays)
      logical :: is_flat = .false., is_ray = .false.  !! A ray leaves a bound, and has no way back.
   contains
      procedure, non_overridable :: take_step, measure_step, make_conjugate, store_step, is_saddle
   end type directions_t

contains

   subroutine take_step(self, factor)
      class(directions_t), intent(inout) :: self
      real(dp), intent(in) :: factor

      self%step(:) = factor*self%step
      self%is_blocked = .false.
      self%change = self%change_at(self%step)
   end subroutine take_step

   pure subroutine store_step(self, place)
      class(directions_t), intent(inout) :: self
      integer, intent(in) :: place

      self%steps(:, place) = self%step
      self%slopes(place) = self%slope
      self%curvatures(place) = self%curvature
   end subroutine store_step

   pure logical function is_saddle(self)
      class(directions_t), intent(in) :: self

      is_saddle = min(self%fall, -self%curvature) > max(self%least_rise, self%noise_at(self%step))
   end function is_saddle

   !> Takes out of the step what the kept directions explain, and fits its length, by turns.
   subroutine make_conjugate(self, enough)
      class(directions_t), intent(inout) :: self
      real(dp), intent(in) :: enough
      real(dp) :: shares(self%kept), explained, taken, factor, whole, last_slope, noise, error
      logical :: grows
      integer :: round

      call self%measure_step(1, self%kept)
      self%is_flat = .false.
      last_slope = 0
      do round = 1, max_rounds
         if (self%is_blocked .or. self%is_flat .or. self%is_saddle()) return
         shares = self%couplings(:self%kept)/self%curvatures(:self%kept)
         explained = sum(shares*self%couplings(:self%kept))
         ! At a saddle, more than it takes to show the fall could run into an unforeseen wall.
         taken = 2*abs(self%curvature) + 10*self%least_rise
         taken = merge(taken/max(explained, 1/no_limit), 1.0_dp, explained > taken)
         factor = max(longest_direction, self%length_of(self%step))
         self%step(:) = self%step - taken*matmul(self%steps(:, :self%kept), shares)
         ! A correction earns no longer step.
         factor = factor/max(factor, self%length_of(self%step))
         self%step(:) = factor*self%step
         self%slope = factor*(self%slope - taken*sum(shares*self%slopes(:self%kept)))
         whole = factor**2*self%curvature
         self%curvature = whole - factor**2*taken*(2 - taken)*explained
         if (self%curvature > max(conjugate_share*whole, self%least_rise)) return
         grows = self%curvature > conjugate_share*whole .or. whole < self%least_rise
         if (grows .and. self%length_of(self%step) > longest_direction/growth) then
            ! From here on, only a fall, or a slope that grows and promises one, earns more.
            noise = self%noise_at(self%step)
            self%is_flat = .not. self%curvature > &
                           max(whole/2, negligible_share*self%least_rise, noise)
            error = noise - merge(0.0_dp, self%noise_at(0*self%step), self%oracle%differences)
            if (.not. (whole < -noise .or. self%slope**2 > max(3*last_slope, error)**2 + &
                       conjugate_share*enough*max(0.0_dp, whole - noise))) return
            last_slope = abs(self%slope)
         end if
         if (taken < 1) call self%backtrack(self%step)
         factor = 3*sqrt(max(1.0_dp, self%least_rise/max(abs(self%curvature), 1/no_limit)))
         call self%take_step(merge(min(growth, factor), 1.0_dp, grows))
         call self%measure_step(1, self%kept)
         ! A correction must lessen the curvature.
         self%is_flat = .not. grows .and. self%curvature > whole
      end do
      self%is_flat = .true.
   end subroutine make_conjugate

   !> The slope and the curvature along the step just taken, and its couplings with those from
   !> `first` to `last`. Differences along the axes are too rough for a gentle one, so values serve.
   subroutine measure_step(self, first, last)
      class(directions_t), intent(inout) :: self
      integer, intent(in) :: first, last
      real(dp) :: behind, both
      logical :: differences
      integer :: i

      differences = self%oracle%differences
      self%slope = 0
      self%curvature = 0
      self%couplings(first:last) = 0
      if (self%probe%finite .and. &
          (.not. differences .or. (self%are_many .and. self%change > self%least_rise))) then
         call self%oracle%add_gradients(self%probe)
         call self%oracle%compare_tangents(self%point, self%probe)
         call lagrangian_gradient(self%probe, self%u, self%image)
         self%is_blocked = self%is_blocked .or. .not. self%probe%finite
         self%image(:) = merge(self%image - self%gradient, 0.0_dp, self%probe%finite)
         self%couplings(first:last) = matmul(self%image, self%steps(:, first:last))
         self%slope = dot_product(self%gradient, self%step)
         self%curvature = dot_product(self%image, self%step)
         ! No second derivative along an axis is less than this.
         if (last == 0 .and. self%curvature > 0 .and. .not. differences) then
            self%diagonal(:) = self%image**2/self%curvature
         end if
         ! A cubic through the two points may well be lower on the other side.
         if (.not. (differences .or. self%is_blocked) .and. self%curvature > self%least_rise .and. &
             abs(2*(self%change - self%slope) - self%curvature) < self%curvature/4) return
      end if
      ! Along a ray, the whole change is put down to curvature.
      behind = self%change
      if (.not. self%is_ray) behind = self%change_at(-self%step)
      if (.not. differences) return
      self%slope = (self%change - behind)/2
      self%curvature = self%change + behind
      do i = first, merge(0, last, self%is_blocked)
         both = self%change_at(self%step + self%steps(:, i))
         self%couplings(i) = both - self%change - self%slopes(i) - self%curvatures(i)/2
      end do
   end subroutine measure_step

end module disopt_directions
