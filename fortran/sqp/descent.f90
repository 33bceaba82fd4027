!> The main loop of algorithm 6.
module disopt_descent
   use disopt_numbers, only: dp
   use disopt_differences, only: relative_step
   use disopt_oracle, only: oracle_t
   use disopt_status, only: status_running, status_unverified, status_infeasible, &
                            status_unbounded, status_not_finite
   use disopt_relaxation, only: request_t, relaxation_t, has_run_away, rounded_violation
   use disopt_progress, only: progress_t
   use disopt_pruning, only: settle_node
   use disopt_restoration, only: restore
   use disopt_review, only: review_rest, review_stall, switched_to_central
   use disopt_verdict, only: verdict_t, is_at_rest
   use disopt_workspace, only: workspace_t, advance, begin_phase, limit_reached
   implicit none(type, external)
   private
   public :: minimize

   !> Phases of restoration, and restarts near an infeasible end. Empirical.
   integer, parameter :: max_restorations = 8, max_fresh_starts = 2

contains

   !> Descends and restores feasibility by turns, until the status is settled.
   subroutine minimize(work, verdict, oracle, request, state)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(inout) :: verdict
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      real(dp), parameter :: restart_radius = 0.3_dp  !! in scaled variables; empirical
      real(dp) :: x(oracle%n)
      integer :: round, fresh_starts

      fresh_starts = 0
      do round = 1, max_restorations
         if (state%status /= status_running) exit
         call descend(work, verdict, oracle, request, state)
         if (state%status /= status_running) exit
         call restore(work, oracle, request, state%point, state%status)
         if (state%status == status_infeasible .and. request%looks_around) then
            if (oracle%is_feasible(oracle%best)) then
               ! A feasible point was passed on the way, so the descent goes back to it.
               x = oracle%best%x
               state%status = merge(status_running, status_unverified, &
                                    work%search%jump(oracle, request, x, state%point))
            else if (fresh_starts < max_fresh_starts) then
               ! The violation may be stationary and not least, as at the centre of a ring.
               fresh_starts = fresh_starts + 1
               x = state%point%x
               call work%search%scatter(restart_radius*fresh_starts*work%model%qp%x_scale, x)
               if (work%search%jump(oracle, request, x, state%point)) state%status = status_running
            end if
         end if
         if (state%status == status_running) then
            call begin_phase(work, oracle, request, state%point, restoring=.false.)
         end if
      end do
      if (state%status == status_running) state%status = status_unverified
   end subroutine minimize

   !> Minimizes V. The status stays "running" if the violation must be dealt with first.
   subroutine descend(work, verdict, oracle, request, state)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(inout) :: verdict
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      type(progress_t) :: progress
      logical :: moved, at_rest

      work%stalls = 0
      associate (model => work%model, point => state%point)
         do while (point%finite)
            call model%find_step(oracle, request, point, moved)
            work%has_model = moved
            if (model%is_empty) state%status = status_infeasible
            if (moved) then
               at_rest = is_at_rest(work, oracle, point)
               if (oracle%differences .and. request%may_rescale) then
                  if (at_rest .or. is_within_bias()) then
                     if (switched_to_central(oracle, point)) cycle
                  end if
               end if
               if (at_rest) then
                  if (review_rest(work, verdict, oracle, request, state)) cycle
               end if
               if (state%status == status_running) call settle_node(oracle, request, model, state)
            end if
            if (state%status == status_running) state%status = limit_reached(work, oracle, request)
            if (state%status /= status_running) return
            if (moved) then
               if (progress%needs_restoration(oracle, request, model, point)) return
               progress%violation = model%violation
               call advance(work, oracle, request, point, moved)
            end if
            if (moved) then
               if (has_run_away(point, work%x_size, work%f_size)) then
                  if (oracle%is_feasible(point) .or. model%violation <= rounded_violation) then
                     state%status = merge(status_unbounded, status_unverified, &
                                          point%f < min(work%search%previous%f, 0.0_dp))
                  end if
                  return
               end if
               call progress%record(oracle, model, work%search, point)
               if (.not. progress%has_stalled()) cycle
            end if
            progress = progress_t()
            state%status = limit_reached(work, oracle, request)
            if (state%status /= status_running) return
            if (.not. review_stall(work, verdict, oracle, request, state)) return
         end do
      end associate
      state%status = status_not_finite

   contains

      !> The step is no longer than a few times the error of forward differences.
      pure logical function is_within_bias()
         real(dp), parameter :: bias_multiple = 10  !! empirical
         integer :: j

         is_within_bias = all([(abs(work%model%d(j)) <= bias_multiple*work%model%qp%x_scale(j)* &
                                relative_step(oracle%gate_t, oracle%scale, j), j=1, oracle%n)])
      end function is_within_bias

   end subroutine descend

end module disopt_descent
