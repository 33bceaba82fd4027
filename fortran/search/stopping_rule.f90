!> When to stop trying further starts, for continuous problems and for trees alike.
!>
!> After N starts have ended in w different places, the valleys that none has reached are expected
!> to fill w(w + 1)/(N(N - 1)) of the space (Boender and Rinnooy Kan, 1987). Starts end when that is
!> small. The rule counts and never reads the clock, so a solve repeats exactly.
module disopt_stopping_rule
   use disopt_numbers, only: dp, no_limit
   use disopt_options, only: starts_by_evidence
   use disopt_oracle, only: oracle_t
   use disopt_result, only: tally_t
   use disopt_status, only: status_solved, status_infeasible
   use disopt_relaxation, only: relaxation_t
   implicit none(type, external)
   private
   public :: stopping_rule_t

   !> The unseen share at which to stop: with a solution, and before a verdict that there is none.
   !> Empirical.
   real(dp), parameter :: unseen_share = 0.1_dp, unseen_share_if_none = 0.005_dp
   !> The cap on the starts, and that on their work: so many times the first start's, or else as
   !> many evaluations as take so many operations on dense matrices. Empirical.
   integer, parameter :: starts_per_variable = 50
   real(dp), parameter :: times_first = 6, max_operations = 1.0e8_dp  !! empirical
   !> Values of f agree within this share of its range, and violations within the second share.
   !> Empirical.
   real(dp), parameter :: same_f = 1.0e-7_dp, same_violation = 1.0e-2_dp

   !> Where a start ended. `place` tells apart ends of one value; 0 if they may be one valley.
   type :: end_t
      logical :: feasible = .false.
      real(dp) :: value = 0, place = 0
   end type end_t

   type :: stopping_rule_t
      type(tally_t) :: tally
      real(dp) :: best = no_limit  !! the least f that any start has reached
      !> The starts that owe nothing to the best point, and those among them that reached an end.
      integer, private :: draws = 0, converged = 0
      type(end_t), allocatable, private :: ends(:)
   contains
      procedure, non_overridable :: record, record_improvement, wants_another, places, margin
   end type stopping_rule_t

contains

   !> `descent` is where the start's continuous problem ended. A start that went on to grow a tree
   !> gives the f of the best discrete point that it `reached`, or no_limit.
   pure subroutine record(self, oracle, descent, place, reached_in_tree)
      class(stopping_rule_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(relaxation_t), intent(in) :: descent
      real(dp), intent(in) :: place
      real(dp), intent(in), optional :: reached_in_tree
      real(dp) :: value, reached, near
      logical :: feasible

      feasible = descent%status == status_solved
      value = merge(descent%point%f, no_limit, feasible)
      reached = value
      if (present(reached_in_tree)) reached = reached_in_tree
      if (descent%status == status_infeasible) value = descent%point%violation
      if (.not. allocated(self%ends)) allocate (self%ends(0))
      associate (tally => self%tally, ends => self%ends)
         tally%starts = tally%starts + 1
         self%draws = self%draws + 1
         if (min(value, reached) < no_limit) self%converged = self%converged + 1
         if (reached < no_limit) then
            if (reached < self%best - self%margin(oracle, reached)) tally%at_best = 0
            if (reached <= self%best + self%margin(oracle, reached)) then
               tally%at_best = tally%at_best + 1
            end if
            self%best = min(self%best, reached)
         end if
         ! Starts that come to the best point have ended in one place, however they began.
         if (reached < no_limit .and. reached <= self%best + self%margin(oracle, reached)) then
            if (place == 0) value = reached
         end if
         near = merge(self%margin(oracle, value), same_violation*value, feasible)
         ! While nothing is known, a failure may hide anything.
         if (value < no_limit .or. self%best < no_limit) then
            if (any((ends%feasible .eqv. feasible) .and. abs(ends%value - value) <= near .and. &
                    ends%place == place)) return
         end if
      end associate
      if (size(self%ends) >= starts_per_variable*oracle%n) return
      self%ends = [self%ends, end_t(feasible, value, place)]
   end subroutine record

   !> For a tree that is no fair draw, and so is evidence only if it did better: one from near the
   !> best point, or the first as it goes on growing.
   pure subroutine record_improvement(self, oracle, reached, is_new_start)
      class(stopping_rule_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      real(dp), intent(in) :: reached
      logical, intent(in) :: is_new_start

      if (is_new_start) self%tally%starts = self%tally%starts + 1
      if (.not. reached < self%best - self%margin(oracle, reached)) return
      self%best = reached
      self%tally%at_best = 1
      self%ends = [self%ends, end_t(.true., reached, 0)]
   end subroutine record_improvement

   pure integer function places(self)
      class(stopping_rule_t), intent(in) :: self

      places = size(self%ends)
   end function places

   !> Within this of `f`, another value is the same.
   pure real(dp) function margin(self, oracle, f)
      class(stopping_rule_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle
      real(dp), intent(in) :: f

      margin = same_f*min(max(oracle%scale%f_range(), oracle%scale%span(0)), &
                          max(abs(f), abs(self%best), same_f*oracle%scale%f_range())/same_violation)
      margin = margin + 2*oracle%scale%resolution(0) + 8*spacing(f)
   end function margin

   !> `first_work` and `further_work` are the evaluations of the first start and of all the others.
   logical function wants_another(self, oracle, first_work, further_work) result(wants)
      class(stopping_rule_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      real(dp), intent(in) :: first_work, further_work
      real(dp) :: pairs, max_work

      ! With so many pairs of starts, the unseen share is small enough.
      pairs = size(self%ends)*(size(self%ends) + 1.0_dp)/ &
              merge(unseen_share, unseen_share_if_none, self%best < no_limit)
      self%tally%agreed = self%converged*(self%converged - 1.0_dp) >= pairs
      if (oracle%options%starts > 0) then
         wants = self%tally%starts < oracle%options%starts
      else
         max_work = max(times_first*first_work, max_operations/oracle%n/(oracle%n + oracle%m))
         wants = oracle%convexity%disproved .or. oracle%options%starts == starts_by_evidence
         wants = wants .and. self%draws*(self%draws - 1.0_dp) < pairs .and. &
                 further_work < max_work .and. self%tally%starts < starts_per_variable*oracle%n
      end if
   end function wants_another

end module disopt_stopping_rule
