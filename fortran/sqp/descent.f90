!> The main loop of algorithm 6.
module disopt_descent
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_status, only: status_running, status_solved, status_unverified, status_infeasible, &
                            status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, has_run_away
   use disopt_progress, only: progress_t
   use disopt_restoration, only: restore
   use disopt_review, only: found_fault
   use disopt_stalls, only: handle_stall
   use disopt_verdict, only: judge_iterate
   use disopt_workspace, only: workspace_t, jump, begin_phase, advance, limit_reached
   implicit none(type, external)
   private
   public :: minimize

   integer, parameter :: max_restorations = 8, max_fresh_starts = 2

contains

   !> Descends and restores feasibility by turns, until the status is settled.
   subroutine minimize(self, gate, request, state)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      integer :: round, fresh_starts

      fresh_starts = merge(max_fresh_starts, 0, request%in_tree)
      do round = 1, max_restorations
         if (state%status /= status_running) exit
         call descend(self, gate, request, state)
         if (state%status /= status_running) exit
         call restore(self, gate, request, state%point, state%status)
         if (state%status == status_infeasible .and. .not. request%in_tree .and. &
             gate%is_feasible(gate%best)) then
            ! A feasible point was passed on the way, so the descent goes back to it.
            self%search%trial%x(:) = gate%best%x
            state%status = merge(status_running, status_unverified, &
                                 jump(self, gate, request, state%point))
         else if (state%status == status_infeasible .and. fresh_starts < max_fresh_starts) then
            ! The violation may be stationary and not least, as at the centre of a ring.
            fresh_starts = fresh_starts + 1
            self%search%trial%x(:) = state%point%x
            call self%search%scatter(0.3_dp*fresh_starts, self%model%qp%unit)
            if (jump(self, gate, request, state%point)) state%status = status_running
         end if
         if (state%status == status_running) then
            call begin_phase(self, gate, request, state%point, restoring=.false.)
         end if
      end do
      if (state%status == status_running) state%status = status_unverified
      if (state%status == status_unverified .and. self%far_out) state%status = status_unbounded
   end subroutine minimize

   !> Minimizes V. The status stays "running" if the violation must be dealt with first.
   subroutine descend(self, gate, request, state)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      type(progress_t) :: progress
      integer :: stalls
      logical :: moved, go_on

      stalls = 0
      associate (model => self%model, point => state%point)
         do
            if (gate%has_lost_slopes(point, now=request%in_tree) .or. &
                (gate%options%jac_step > 0 .and. .not. gate%noise%measured)) then
               call gate%measure_noise(point)
            end if
            call model%find_step(gate, request, point, moved)
            self%has_model = moved
            if (model%is_empty) state%status = status_infeasible
            if (moved) call judge_iterate(self, gate, request, state)
            if (state%status == status_solved) then
               if (found_fault(self, gate, request, state, stalled=.false.)) cycle
            end if
            if (moved .and. .not. request%in_tree) then
               self%largest_slopes(:) = max(self%largest_slopes, abs(model%gradient))
            end if
            if (state%status == status_running) state%status = limit_reached(self, gate, request)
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
