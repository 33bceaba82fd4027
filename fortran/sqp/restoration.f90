!> Algorithm 6's way back to the feasible set. It minimizes the largest scaled violation, by the
!> same QPs with f left out. A stationary point above zero goes to the test of infeasibility.
module disopt_restoration
   use disopt_numbers, only: dp
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_unverified, status_not_finite
   use disopt_infeasibility, only: judge_violation
   use disopt_relaxation, only: request_t
   use disopt_progress, only: progress_t
   use disopt_review, only: reestimated_scale
   use disopt_subproblem, only: subproblem_t
   use disopt_workspace, only: workspace_t, advance, begin_phase, limit_reached
   implicit none(type, external)
   private
   public :: restore

   integer, parameter :: max_escapes = 20  !! only a guard against a cycle

contains

   !> Minimizes the violation alone. The status stays "running" if a feasible point is reached.
   subroutine restore(work, oracle, request, point, status)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      integer, intent(inout) :: status
      type(progress_t) :: progress
      logical :: moved, stationary, rescaled

      call begin_phase(work, oracle, request, point, restoring=.true.)
      do while (.not. oracle%is_feasible(point))
         call work%model%find_step(oracle, request, point, moved)
         stationary = .false.
         if (moved) stationary = violation_is_stationary(work%model, oracle%m)
         if (.not. stationary) then
            status = limit_reached(work, oracle, request)
            if (status /= status_running) return
            if (moved) call advance(work, oracle, request, point, moved)
            if (moved) call progress%record(oracle, work%model, work%search, point)
            if (moved .and. .not. progress%x_has_stalled()) cycle
            if (oracle%is_feasible(point)) return
            status = limit_reached(work, oracle, request)
            if (status /= status_running) return
         end if
         progress = progress_t()

         ! Many nodes of a tree are infeasible, so a plain case there needs no rescaling.
         rescaled = oracle%scale%noisy .or. request%may_rescale .or. .not. stationary
         if (rescaled) rescaled = reestimated_scale(work, oracle, request, point, .true., &
                                                    .not. stationary)
         if (.not. rescaled) call judge_or_escape(work, oracle, request, point, status)
         if (.not. point%finite .or. (status == status_unverified .and. &
                                      work%search%met_undefined)) status = status_not_finite
         if (status == status_running) status = limit_reached(work, oracle, request)
         if (status /= status_running) return
         call begin_phase(work, oracle, request, point, restoring=.true.)
      end do
   end subroutine restore

   !> No step of about a scale takes more than a thousandth off the violation.
   pure logical function violation_is_stationary(model, m) result(stationary)
      type(subproblem_t), intent(in) :: model
      integer, intent(in) :: m
      real(dp), parameter :: least_relief = 1.0e-3_dp  !! empirical

      stationary = model%violation - model%remaining <= least_relief**2*model%violation .and. &
                   all(abs(model%gradient - model%multipliers(m + 1:))*model%qp%x_scale <= &
                       least_relief*model%violation)
   end function violation_is_stationary

   !> The status stays "running" if the verdict finds a way out, and the point is then moved there.
   subroutine judge_or_escape(work, oracle, request, point, status)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      integer, intent(out) :: status
      real(dp) :: x(oracle%n)

      status = judge_violation(oracle, request, point, work%model%multipliers, x)
      if (status /= status_running) return
      status = status_unverified
      work%escapes = work%escapes + 1
      if (work%escapes > max_escapes) return
      if (work%search%jump(oracle, request, x, point)) status = status_running
   end subroutine judge_or_escape

end module disopt_restoration
