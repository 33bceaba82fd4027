!> One continuous problem by the 1974 method: the feasibility check, one of the five
!> algorithms, and then a verdict on the end point, which the 1974 program did not give.
module disopt_method_1974
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_options, only: algorithm_exterior
   use disopt_point, only: point_t, copy_point
   use disopt_status, only: status_running, status_solved, status_unverified, status_infeasible, &
                            status_not_finite, status_unbounded
   use disopt_infeasibility, only: judge_by_tangents
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, status_cut_off, &
                                rounded_violation
   use disopt_end_point, only: is_verified
   use disopt_penalty, only: penalty_t, form_feasibility
   use disopt_scaled_qp, only: is_out_of_reach
   use disopt_sequences, only: run_sequence
   implicit none(type, external)
   private
   public :: method_1974_t

   !> Our choice: it takes alpha up by 10^8.
   integer, parameter :: max_alpha_raises = 8
   real(dp), parameter :: feasibility_p = 2  !! the paper allows any p above 1

   type, extends(continuous_solver_t) :: method_1974_t
      type(penalty_t), private :: penalty
   contains
      procedure :: solve
   end type method_1974_t

contains

   subroutine solve(self, oracle, request, state)
      class(method_1974_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state

      call self%penalty%set_up(oracle, request, state%point)
      state%status = status_running
      state%is_proven = .false.
      if (.not. self%penalty%point%finite) then
         state%status = status_not_finite
      else if (request%seek_feasible) then
         state%status = feasibility_verdict(self%penalty, oracle, request, request%cutoff)
      end if
      if (state%status == status_running) call optimize(self%penalty, oracle, request, state)
      call copy_point(self%penalty%point, state%point)
      if (oracle%halt /= status_running) state%status = oracle%halt
      oracle%counted = oracle%counted + self%penalty%counted
   end subroutine solve

   !> A departure from the paper, which asks the user for an alpha that is large enough (section
   !> 2.1). If the algorithm ends outside a constraint, we raise alpha tenfold and run it again.
   subroutine optimize(penalty, oracle, request, state)
      type(penalty_t), intent(inout) :: penalty
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      real(dp) :: start(size(penalty%x))
      type(point_t) :: first
      integer :: raises

      call copy_point(penalty%point, first)
      start = penalty%x
      penalty%alpha = oracle%options%alpha
      do raises = 0, max_alpha_raises
         call run_sequence(penalty, oracle%options)
         call penalty%settle()
         state%status = penalty%status
         if (state%status == status_running .and. .not. penalty%point%finite) then
            state%status = status_not_finite
         end if
         if (penalty%violation() <= oracle%options%feasibility_tolerance) exit
         if (state%status == status_unbounded) then
            ! Too small an alpha can leave the penalty, though not the problem, unbounded.
            if (oracle%options%algorithm == algorithm_exterior) return
            penalty%x(:) = start
         else if (state%status /= status_running) then
            return
         else if (.not. (oracle%is_feasible(oracle%best) .and. request%looks_around)) then
            state%status = verdict_on_violation(penalty, oracle, request)
            if (state%status /= status_running) return
         end if
         if (state%status == status_running) state%status = status_unverified
         if (oracle%options%algorithm == algorithm_exterior) return
         penalty%alpha = 10*penalty%alpha
      end do
      ! The penalty ran away outside the constraints at every alpha, and not just by rounding.
      if (penalty%violation() > rounded_violation*maxval(abs(penalty%point%x)) .and. &
          raises > max_alpha_raises) state%status = status_unverified
      if (state%status /= status_running) return

      call copy_point(penalty%point, state%point)
      state%status = merge(status_solved, status_unverified, &
                           is_verified(oracle, request, first, state))
   end subroutine optimize

   !> Tells an empty feasible set from too small an alpha. In the second case, x is kept.
   integer function verdict_on_violation(penalty, oracle, request) result(status)
      type(penalty_t), intent(inout) :: penalty
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      real(dp) :: reached(size(penalty%x))

      reached = penalty%x
      status = feasibility_verdict(penalty, oracle, request, no_limit)
      if (status /= status_running) return
      penalty%x(:) = reached
      call penalty%settle()
   end function verdict_on_violation

   !> The check of section 2.4, with f <= cutoff added. A minimizer that merely stalls proves
   !> nothing, so the status stays "running" unless the linearized problem is empty as well.
   integer function feasibility_verdict(penalty, oracle, request, cutoff) result(status)
      type(penalty_t), intent(inout) :: penalty
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: cutoff

      penalty%form = form_feasibility
      penalty%p = feasibility_p
      penalty%f_bar = cutoff
      call penalty%minimize(0.0_dp)
      call penalty%report()
      call penalty%settle()
      status = penalty%status
      if (penalty%halt == status_solved) then
         status = status_running
      else if (status == status_running .and. penalty%point%finite) then
         if (penalty%violation() > oracle%options%feasibility_tolerance) then
            if (is_empty(no_limit)) status = status_infeasible
         end if
         if (status == status_running .and. cutoff < no_limit) then
            if (is_empty(cutoff)) status = status_cut_off
         end if
      end if

   contains

      logical function is_empty(f_bar)
         real(dp), intent(in) :: f_bar
         real(dp) :: x(oracle%n)

         is_empty = is_out_of_reach(oracle, request, penalty%point, f_bar)
         if (.not. is_empty) return
         is_empty = judge_by_tangents(oracle, request, penalty%point, f_bar, x) == status_infeasible
      end function is_empty

   end function feasibility_verdict

end module disopt_method_1974
