!> The main loop of algorithm 6.
module disopt_descent
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_status, only: status_running, status_solved, status_unverified, status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, has_run_away
   use disopt_progress, only: progress_t
   use disopt_stalls, only: handle_stall, sharpened_differences
   use disopt_verdict, only: judge_iterate
   use disopt_workspace, only: workspace_t, advance, limit_reached
   implicit none(type, external)
   private
   public :: descend

contains

   !> Minimizes V. The status stays "running" if the violation must be dealt with first.
   subroutine descend(self, gate, request, state)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      type(progress_t) :: progress
      integer :: stalls
      logical :: moved, go_on

      stalls = 0
      associate (model => self%model, point => state%point)
         do
            call model%find_step(gate, request, point, moved)
            if (moved) call judge_iterate(self, gate, request, state)
            if (state%status == status_solved .and. .not. request%in_tree) then
               ! Noise in f can make forward differences vanish anywhere, so they get a check.
               if (sharpened_differences(gate, state)) cycle
            end if
            if (state%status == status_running) state%status = limit_reached(self, gate)
            if (state%status /= status_running) return
            if (moved) then
               if (progress%needs_restoration(gate, request, model, point)) return
               progress%violation = model%violation
               call advance(self, gate, request, point, moved)
            end if
            if (moved) then
               if (model%violation <= 1.0e-7_dp .and. point%f < -1.0e8_dp*self%f_size) then
                  self%far_out = self%far_out .or. &
                                 maxval(abs(point%x)) > 1.0e9_dp*max(1.0_dp, self%x_size)
               end if
               if (has_run_away(point, self%x_size, self%f_size)) then
                  ! So far out, rounding alone breaks a constraint in the caller's units.
                  if (gate%is_feasible(point) .or. model%violation <= 1.0e-10_dp) then
                     state%status = merge(status_unbounded, status_unverified, &
                                          point%f < self%search%trial%f)
                  end if
                  return
               end if
               call progress%record(gate, model, self%search, point)
               if (.not. progress%has_stalled(gate)) cycle
            end if
            progress = progress_t()
            call handle_stall(self, gate, request, state, stalls, go_on)
            if (.not. go_on) return
         end do
      end associate
   end subroutine descend

end module disopt_descent
