!> Random starts. They are seeded, so a solve repeats exactly.
module disopt_scatter
   use disopt_numbers, only: dp, no_limit
   use disopt_random, only: random_t
   use disopt_oracle, only: oracle_t
   implicit none(type, external)
   private
   public :: scatterer_t

   type :: scatterer_t
      type(random_t) :: random
      real(dp), allocatable, private :: centre(:), spread(:)
      !> Where nothing says that a variable may change its sign, the functions may not allow it.
      logical, allocatable, private :: keeps_sign(:)
   contains
      procedure, non_overridable :: prepare, scatter, uniform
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
   end subroutine prepare

   real(dp) function uniform(self)
      class(scatterer_t), intent(inout) :: self
      real(dp) :: values(1)

      call self%random%draw(values)
      uniform = values(1)
   end function uniform

   !> Draws about the share `part` of x anew, within `lower` and `upper`.
   subroutine scatter(self, oracle, lower, upper, part, x)
      class(scatterer_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      real(dp), intent(in) :: lower(:), upper(:), part
      real(dp), intent(inout) :: x(:)
      real(dp) :: draws(2), low, high, reach
      logical :: whole_range
      integer :: j

      reach = 1 + 3*self%uniform()
      whole_range = self%uniform() < 0.7_dp
      do j = 1, size(x)
         call self%random%draw(draws)
         if (draws(1) > part) cycle
         low = lower(j)
         high = upper(j)
         ! A bound of 1e6 often stands for none, so some starts ignore the far ones.
         if (.not. whole_range .or. high - low >= no_limit .or. &
             (high - low > 1.0e4_dp*self%spread(j) .and. oracle%scale%least(j) == 0)) then
            low = max(low, min(self%centre(j), high) - reach*self%spread(j))
            high = min(high, max(self%centre(j), low) + reach*self%spread(j))
            if (self%keeps_sign(j) .and. self%centre(j) > 0 .and. lower(j) == -no_limit) then
               low = min(self%centre(j), high)/(1 + reach)
            else if (self%keeps_sign(j) .and. self%centre(j) < 0 .and. upper(j) == no_limit) then
               high = max(self%centre(j), low)/(1 + reach)
            end if
         end if
         if (low > 0 .and. high > 30*low .and. high < 1.0e7_dp*low) then
            x(j) = low*(high/low)**draws(2)
         else
            x(j) = low + draws(2)*(high - low)
         end if
      end do
      x = min(max(x, lower), upper)
   end subroutine scatter

end module disopt_scatter
