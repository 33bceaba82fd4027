!> How long a step of algorithm 6 may be: a cap that grows as the model earns trust, and a trust
!> region for when the steps stay short. Lengths are in scaled variables.
module disopt_step_limits
   use disopt_numbers, only: dp, no_limit
   implicit none(type, external)
   private
   public :: step_limits_t

   !> A first step this short stays in the start's own valley, and a positive variable positive.
   !> Empirical.
   real(dp), parameter, public :: first_cap = 0.33_dp, earned_cap = 10

   type :: step_limits_t
      real(dp) :: cap = first_cap
      integer :: slivers = 0  !! steps in a row of which only a sliver could be taken
   contains
      procedure, non_overridable :: reward, punish, steer_region
   end type step_limits_t

contains

   !> A step that did about as predicted earns a longer one. One that did far better was luck.
   pure subroutine reward(self, change, predicted)
      class(step_limits_t), intent(inout) :: self
      real(dp), intent(in) :: change, predicted  !! in V, so negative
      !> Of the change to its prediction. Empirical.
      real(dp), parameter :: least_ratio = 0.3_dp, most_ratio = 2
      !> The cap's growth. Empirical.
      real(dp), parameter :: growth_if_better = 1.5_dp, early_growth = 4, trusted_growth = 10

      if (change <= least_ratio*predicted .and. change >= most_ratio*predicted) then
         self%cap = self%cap*merge(trusted_growth, early_growth, self%cap >= earned_cap)
      else if (change < predicted) then
         self%cap = growth_if_better*self%cap
      end if
   end subroutine reward

   !> For a step that had to be shortened.
   pure subroutine punish(self)
      class(step_limits_t), intent(inout) :: self

      self%cap = max(min(self%cap, 1.0_dp), self%cap/earned_cap)
   end subroutine punish

   !> Under negative curvature the damped Hessian softens until only a sliver of each step is
   !> usable. A trust region then gives a better direction, until it is outgrown.
   pure subroutine steer_region(self, shortened, length, d_norm, radius)
      class(step_limits_t), intent(inout) :: self
      logical, intent(in) :: shortened
      real(dp), intent(in) :: length, d_norm  !! the share that was taken, of a step this long
      real(dp), intent(inout) :: radius
      real(dp), parameter :: sliver_share = 0.1_dp  !! of a step; empirical

      self%slivers = merge(self%slivers + 1, 0, shortened .and. length < sliver_share)
      if (self%slivers >= 2 .or. (shortened .and. radius < no_limit)) then
         radius = max(2*length, sliver_share)*d_norm
      else if (radius < no_limit) then
         radius = merge(2*radius, no_limit, d_norm > sliver_share*radius)
      end if
   end subroutine steer_region

end module disopt_step_limits
