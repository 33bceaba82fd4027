!> What algorithm 6 does when its steps get nowhere.
module disopt_stalls
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_status, only: status_running, status_solved, status_unverified, status_not_finite
   use disopt_optimality, only: test_optimality
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_convergence, only: meets_first_order, step_is_small
   use disopt_review, only: found_fault
   use disopt_verdict, only: accept, scale_of_g, loosest_tolerance
   use disopt_workspace, only: workspace_t, limit_reached
   implicit none(type, external)
   private
   public :: handle_stall

   integer, parameter :: max_stalls = 3

contains

   !> The cause of a stall may be the differences, rounding at the optimum, or the Hessian.
   subroutine handle_stall(self, gate, request, state, stalls, go_on)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      integer, intent(inout) :: stalls
      logical, intent(out) :: go_on
      logical :: passed

      go_on = .false.
      state%status = limit_reached(self, gate, request)
      if (state%status /= status_running) return
      associate (model => self%model, point => state%point)
         go_on = found_fault(self, gate, request, state, stalled=.true.)
         if (go_on .or. state%status /= status_running) return

         if (gate%is_feasible(point)) then
            call model%find_step(gate, request, point, passed)
            if (passed) passed = step_is_small(gate, model, 1.0e-4_dp/minval(gate%options%eps)) &
                                 .or. (stalls > 0 .and. -model%slope < 3*model%merit_noise(gate))
            if (passed) passed = meets_first_order(gate, request, model, point, loosest_tolerance, &
                                                   scale_of_g(self), 3.0_dp)
            if (passed) then
               call accept(gate, model, state)
               return
            end if
            call test_optimality(gate, request, loosest_tolerance/10, state, passed)
            state%estimate = point%f
            if (passed) state%status = status_solved
            if (passed) return
         end if

         stalls = stalls + 1
         go_on = stalls <= max_stalls .and. (model%updates > 0 .or. gate%noise%matters)
         if (go_on) then
            call model%reset_hessian()
            call self%search%forget(model)
         else if (gate%is_feasible(point)) then
            state%status = merge(status_not_finite, status_unverified, self%search%met_undefined)
         end if
      end associate
   end subroutine handle_stall

end module disopt_stalls
