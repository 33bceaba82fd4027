!> Random starts, in Latin hypercubes (McKay, Beckman and Conover, Technometrics 21, 1979). They are
!> seeded, so a solve repeats exactly.
module disopt_scatter
   use disopt_numbers, only: dp, no_limit
   use disopt_random, only: random_t
   use disopt_oracle, only: oracle_t
   implicit none(type, external)
   private
   public :: scatterer_t

   !> The stopping rule asks for at least so many. They take each quarter of each range in turn.
   integer, parameter :: strata = 4
   !> A bound that is so many times the size of its variable away may stand for none. Empirical.
   real(dp), parameter :: open_range_ratio = 1.0e4_dp
   !> Between these ratios of its ends, a range is one of decades. Beyond, its low end means 0.
   !> Empirical.
   real(dp), parameter :: log_range_ratios(2) = [1.0e2_dp, 1.0e7_dp]

   type, extends(random_t) :: scatterer_t
      logical :: covers_box = .true.  !! no range is open
      real(dp), allocatable, private :: centre(:), spread(:)
      !> Where nothing says that a variable may change its sign, the functions may not allow it.
      logical, allocatable, private :: keeps_sign(:)
      real(dp), allocatable, private :: keys(:, :)  !! their ranks order each variable's strata
      integer, private :: starts = 0
   contains
      procedure, non_overridable :: prepare, scatter
   end type scatterer_t

contains

   !> Where there are no bounds, starts are drawn from about the `start` and the `first` solution.
   !> If they are `asked_for`, they may cross zero.
   pure subroutine prepare(self, oracle, start, first, asked_for)
      class(scatterer_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      real(dp), intent(in) :: start(:), first(:)
      logical, intent(in) :: asked_for

      self%centre = first
      self%spread = max(abs(first), abs(start), oracle%scale%floor)
      self%keeps_sign = start*first > 0 .and. .not. asked_for
      allocate (self%keys(strata, size(start)))
   end subroutine prepare

   !> Draws about the share `part` of x anew, from the next point of a series of Latin hypercubes.
   subroutine scatter(self, oracle, lower, upper, part, x)
      class(scatterer_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      real(dp), intent(in) :: lower(:), upper(:), part
      real(dp), intent(inout) :: x(:)
      real(dp) :: draws(2), low, high, stretch, share
      logical :: stays_near, is_open
      integer :: j, k

      k = mod(self%starts, strata) + 1
      self%starts = self%starts + 1
      call self%draw(draws)
      stretch = 1 + 3*draws(1)
      ! Bounds are often generous, so after the first few, some starts keep near the first solution.
      stays_near = draws(2) < 0.3_dp .and. self%starts > strata
      do j = 1, size(x)
         if (k == 1) call self%draw(self%keys(:, j))
         call self%draw(draws)
         if (draws(1) > part) cycle
         share = (count(self%keys(:, j) < self%keys(k, j)) + draws(2))/strata
         low = lower(j)
         high = upper(j)
         is_open = high - low >= no_limit .or. &
                   (high - low > open_range_ratio*self%spread(j) .and. oracle%scale%least(j) == 0)
         if (is_open) self%covers_box = .false.
         if (is_open .or. stays_near) then
            low = max(low, min(self%centre(j), high) - stretch*self%spread(j))
            high = min(high, max(self%centre(j), low) + stretch*self%spread(j))
            if (self%keeps_sign(j) .and. self%centre(j) > 0 .and. lower(j) == -no_limit) then
               low = min(self%centre(j), high)/(1 + stretch)
            else if (self%keeps_sign(j) .and. self%centre(j) < 0 .and. upper(j) == no_limit) then
               high = max(self%centre(j), low)/(1 + stretch)
            end if
         end if
         x(j) = low + share*(high - low)
         if (low > 0 .and. high > log_range_ratios(1)*low .and. high < log_range_ratios(2)*low) then
            ! Half of the strata cover the logarithms, and half the values.
            x(j) = merge(low*(high/low)**(2*share), low + (2*share - 1)*(high - low), 2*share < 1)
         end if
      end do
      x = min(max(x, lower), upper)
   end subroutine scatter

end module disopt_scatter
