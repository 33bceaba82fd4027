!> The best discrete solutions so far, and the cutoff that they set for the search.
module disopt_incumbent
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_relaxation, only: relaxation_t, copy_relaxation
   implicit none(type, external)
   private
   public :: incumbent_t

   type :: incumbent_t
      type(relaxation_t) :: best
      real(dp), allocatable :: solutions(:, :)  !! those that tie, in the order found
      integer :: found = 0  !! may exceed the number that are kept
      real(dp) :: root_bound = -no_limit
      logical, allocatable :: discrete(:)
      real(dp), private :: upper_bound = no_limit, tie_accuracy = 0
      logical, private :: all_optima = .false.
   contains
      procedure, non_overridable :: prepare, submit, add_tie, value, cutoff, strict_cutoff
   end type incumbent_t

contains

   !> `solver_accuracy` is the relative error in f that a continuous solve leaves.
   pure subroutine prepare(self, oracle, discrete, solver_accuracy)
      class(incumbent_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      logical, intent(in) :: discrete(:)
      real(dp), intent(in) :: solver_accuracy

      self%discrete = discrete
      self%all_optima = oracle%options%all_optima
      self%upper_bound = oracle%options%upper_bound
      allocate (self%solutions(oracle%n, merge(oracle%options%max_solutions, 1, self%all_optima)))
      ! Values at grid points differ by rounding alone; continuous variables add the solver's error.
      self%tie_accuracy = merge(1.0e-12_dp, solver_accuracy, all(discrete))
   end subroutine prepare

   !> The best f so far; before there is one, the caller's upper bound.
   pure real(dp) function value(self)
      class(incumbent_t), intent(in) :: self

      value = self%upper_bound
      if (self%found > 0) value = self%best%point%f
   end function value

   !> How far the best value is above the continuous optimum: a scale with no offset in it.
   pure real(dp) function rise(self)
      type(incumbent_t), intent(in) :: self

      rise = 0
      if (self%root_bound > -no_limit) rise = max(0.0_dp, self%value() - self%root_bound)
   end function rise

   pure real(dp) function tie_margin(self)
      type(incumbent_t), intent(in) :: self

      tie_margin = self%tie_accuracy*max(abs(self%value()), rise(self))
   end function tie_margin

   !> A node whose bound is above this cannot hold a better point, or one that ties.
   pure real(dp) function cutoff(self)
      class(incumbent_t), intent(in) :: self

      cutoff = self%value()
      if (cutoff < no_limit) cutoff = cutoff + tie_margin(self) + 1.0e-6_dp*rise(self)
   end function cutoff

   !> As `cutoff`, but ties fall too when one optimum is enough.
   pure real(dp) function strict_cutoff(self)
      class(incumbent_t), intent(in) :: self

      strict_cutoff = self%cutoff()
      if (self%found > 0 .and. .not. self%all_optima) then
         strict_cutoff = self%value() - 1.0e-7_dp*rise(self)
      end if
   end function strict_cutoff

   !> Takes `candidate`, which is feasible and on the grid, if it beats the best.
   pure subroutine submit(self, candidate)
      class(incumbent_t), intent(inout) :: self
      type(relaxation_t), intent(in) :: candidate

      if (candidate%point%f > self%value() + tie_margin(self)) return
      if (self%found > 0 .and. candidate%point%f >= self%value() - tie_margin(self)) return
      self%found = 1
      self%solutions(:, 1) = candidate%point%x
      call copy_relaxation(candidate, self%best)
   end subroutine submit

   !> Counts the solution of a leaf, if it ties. It may have turned up before: from rounding, or in
   !> another tree.
   pure subroutine add_tie(self, leaf)
      class(incumbent_t), intent(inout) :: self
      type(relaxation_t), intent(in) :: leaf
      integer :: k

      if (self%found == 0 .or. .not. self%all_optima) return
      if (leaf%point%f > self%value() + tie_margin(self)) return
      do k = 1, min(self%found, size(self%solutions, 2))
         if (all(self%solutions(:, k) == leaf%point%x .or. .not. self%discrete)) return
      end do
      self%found = self%found + 1
      if (self%found <= size(self%solutions, 2)) self%solutions(:, self%found) = leaf%point%x
   end subroutine add_tie

end module disopt_incumbent
