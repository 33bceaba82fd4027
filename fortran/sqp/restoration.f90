!> Algorithm 6's way back to the feasible set.
module disopt_restoration
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_unverified, status_not_finite
   use disopt_infeasibility, only: is_out_of_reach, judge_violation
   use disopt_relaxation, only: request_t
   use disopt_iteration, only: advance
   use disopt_progress, only: progress_t
   use disopt_review, only: resurveyed
   use disopt_subproblem, only: subproblem_t
   use disopt_workspace, only: workspace_t, jump, begin_phase, limit_reached
   implicit none(type, external)
   private
   public :: restore

   integer, parameter :: max_escapes = 20

contains

   !> Minimizes the violation alone. The status stays "running" if a feasible point is reached.
   subroutine restore(work, oracle, request, point, status)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      integer, intent(inout) :: status
      type(progress_t) :: progress
      logical :: moved, stationary, has_stalled_before

      call begin_phase(work, oracle, request, point, restoring=.true.)
      ! The descent may have been hindered only by its units.
      if (work%surveys == 0 .and. .not. request%in_tree) then
         moved = resurveyed(work, oracle, request, point, .true., .false.)
         if (.not. point%finite) status = status_not_finite
         if (.not. point%finite) return
      end if
      has_stalled_before = .false.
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

         if (scale_was_wrong()) then
            if (.not. point%finite) status = status_not_finite
         else
            if (.not. stationary) stationary = is_out_of_reach(oracle, request, point, no_limit)
            if (stationary) then
               call judge_or_escape(work, oracle, request, point, status)
            else if (has_stalled_before) then
               status = merge(status_not_finite, status_unverified, work%search%met_undefined)
            end if
            has_stalled_before = has_stalled_before .or. .not. stationary
         end if
         if (status == status_running) status = limit_reached(work, oracle, request)
         if (status /= status_running) return
         call begin_phase(work, oracle, request, point, restoring=.true.)
      end do

   contains

      !> Many nodes of a tree are infeasible, so a plain case there relies on the root's scale.
      logical function scale_was_wrong() result(wrong)
         wrong = oracle%scale%noisy .or. .not. (request%in_tree .and. stationary)
         if (wrong) wrong = resurveyed(work, oracle, request, point, .true., .not. stationary)
      end function scale_was_wrong

   end subroutine restore

   !> No step of about a unit takes more than a thousandth off the violation.
   pure logical function violation_is_stationary(model, m) result(stationary)
      type(subproblem_t), intent(in) :: model
      integer, intent(in) :: m
      real(dp), parameter :: share = 1.0e-3_dp

      stationary = model%violation - model%remaining <= share**2*model%violation .and. &
                   all(abs(model%gradient - model%multipliers(m + 1:))*model%qp%unit <= &
                       share*model%violation)
   end function violation_is_stationary

   !> The status stays "running" if the verdict finds a way out, and the point is then moved there.
   subroutine judge_or_escape(work, oracle, request, point, status)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      integer, intent(out) :: status
      !> A way out that is so many units long shows that the unit is wrong.
      real(dp), parameter :: too_long = 10
      real(dp) :: x(oracle%n)
      integer :: j

      call judge_violation(oracle, request, point, work%model%multipliers, status, x)
      if (status /= status_running) return
      status = status_unverified
      work%escapes = work%escapes + 1
      if (work%escapes > max_escapes) return
      do j = 1, oracle%n
         if (abs(x(j) - point%x(j)) > too_long**2*oracle%scale%unit_of(j, point%x(j))) then
            call oracle%scale%set_unit(j, point%x(j), abs(x(j) - point%x(j))/too_long)
         end if
      end do
      work%search%trial%x(:) = x
      if (jump(work, oracle, request, point)) status = status_running
   end subroutine judge_or_escape

end module disopt_restoration
