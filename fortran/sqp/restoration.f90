!> Algorithm 6's way back to the feasible set, and its verdict that there is none.
module disopt_restoration
   use disopt_numbers, only: dp, no_limit
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_unverified, status_infeasible, status_not_finite
   use disopt_optimality, only: is_out_of_reach
   use disopt_relaxation, only: request_t
   use disopt_convergence, only: violation_is_least
   use disopt_progress, only: progress_t
   use disopt_workspace, only: workspace_t, begin_phase, advance, limit_reached
   implicit none(type, external)
   private
   public :: restore

contains

   !> Minimizes the violation alone. The status stays "running" if a feasible point is reached.
   subroutine restore(self, gate, request, point, status)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      integer, intent(inout) :: status
      type(progress_t) :: progress
      logical :: moved
      integer :: resets

      call begin_phase(self, gate, request, point, restoring=.true.)
      resets = 0
      do while (.not. gate%is_feasible(point))
         call self%model%find_step(gate, request, point, moved)
         if (moved) then
            if (violation_is_least(self%model, gate%m, 1.0e-3_dp)) status = status_infeasible
         end if
         if (status == status_running) status = limit_reached(self, gate)
         if (status /= status_running) return
         if (moved) call advance(self, gate, request, point, moved)
         if (moved) call progress%record(gate, self%model, self%search, point)
         if (moved .and. .not. progress%x_has_stalled()) cycle
         progress = progress_t()
         status = limit_reached(self, gate)
         if (status /= status_running) return
         if (is_out_of_reach(gate, request, point, no_limit)) then
            status = status_infeasible
         else if (resets > 0) then
            status = merge(status_not_finite, status_unverified, self%search%met_undefined)
         end if
         if (status /= status_running) return
         resets = resets + 1
         call begin_phase(self, gate, request, point, restoring=.true.)
      end do
   end subroutine restore

end module disopt_restoration
