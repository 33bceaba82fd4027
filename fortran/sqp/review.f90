!> What algorithm 6 does when its descent has come to rest or has stalled: it asks for the verdict,
!> and if that goes against the point, it measures the scale anew.
module disopt_review
   use disopt_numbers, only: dp, dot
   use disopt_noise, only: noise_is_stale, passes_audit, has_lost_gradient
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_solved, status_unverified, status_not_finite
   use disopt_scale_estimation, only: estimate_scale
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_evidence, only: is_confirmed
   use disopt_subproblem, only: subproblem_t
   use disopt_verdict, only: verdict_t
   use disopt_workspace, only: workspace_t, begin_phase
   implicit none(type, external)
   private
   public :: review_rest, review_stall, switched_to_central, reestimated_scale

   !> For one continuous problem. Each limit only ends a cycle that gets nowhere.
   integer, parameter :: max_stalls = 4, max_rescalings = 12

contains

   !> True if the step has to be found again. The status is set if the point is a solution.
   logical function review_rest(work, verdict, oracle, request, state) result(again)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(inout) :: verdict
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state

      again = .false.
      associate (point => state%point)
         call drop_idle_multipliers(work%model, point)
         if (.not. verdict%meets_first_order(work, oracle, request, point, stalled=.false.)) return
         again = found_noise(work, oracle, request, point)
         if (again .or. leans_on_stale_noise(oracle, point)) return
         if (is_confirmed(verdict, work, oracle, request, point, stalled=.false.)) then
            call accept(oracle, work%model, state)
         else if (verdict%has_fall) then
            again = followed_fall(work, verdict, oracle, request, point)
         end if
      end associate
   end function review_rest

   !> The cause of a stall may be the differences, the scale, rounding at the optimum, or the
   !> Hessian. True if the descent is to go on.
   logical function review_stall(work, verdict, oracle, request, state) result(go_on)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(inout) :: verdict
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      logical :: passes

      associate (model => work%model, point => state%point)
         go_on = switched_to_central(oracle, point)
         if (go_on) return
         go_on = reestimated_scale(work, oracle, request, point, .false., .true.)
         if (go_on) return

         work%stalls = work%stalls + 1
         verdict%has_fall = .false.
         passes = oracle%is_feasible(point) .and. .not. leans_on_stale_noise(oracle, point)
         if (passes) call model%find_step(oracle, request, point, passes)
         if (passes) call drop_idle_multipliers(model, point)
         if (passes) passes = verdict%meets_first_order(work, oracle, request, point, .true.)
         if (passes) passes = is_confirmed(verdict, work, oracle, request, point, stalled=.true.)
         if (passes) call accept(oracle, model, state)
         if (passes) return
         go_on = verdict%has_fall
         if (go_on) go_on = followed_fall(work, verdict, oracle, request, point)
         if (go_on) return

         go_on = work%stalls <= max_stalls .and. (model%updates > 0 .or. work%stalls == 1)
         if (go_on) then
            call model%reset_hessian()
            call work%search%forget(model)
         else if (oracle%is_feasible(point)) then
            state%status = merge(status_not_finite, status_unverified, work%search%met_undefined)
         end if
      end associate
   end function review_stall

   !> The rescalings have run out, or none could be made.
   pure logical function leans_on_stale_noise(oracle, point) result(leans)
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point

      leans = oracle%scale%noisy .and. oracle%scale%noise(0) > 0
      if (leans) leans = noise_is_stale(oracle%scale, point)
   end function leans_on_stale_noise

   !> Forward differences are biased by about their step, so the last steps take central ones.
   logical function switched_to_central(oracle, point) result(switched)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(inout) :: point

      switched = oracle%differences .and. .not. (oracle%scale%central .or. oracle%scale%noisy)
      if (.not. switched) return
      oracle%scale%central = .true.
      if (.not. point%is_central) call oracle%refresh_gradients(point)
   end function switched_to_central

   !> A smooth function pays for the audit alone.
   logical function found_noise(work, oracle, request, point) result(found)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point

      found = (oracle%differences .or. oracle%scale%noisy) .and. noise_is_stale(oracle%scale, point)
      if (found .and. .not. (oracle%scale%noisy .and. any(oracle%scale%noise > 0))) then
         found = has_lost_gradient(oracle%gate_t, oracle%scale, point)
         if (.not. request%may_rescale) found = found .and. all(point%g == 0)
         if (request%may_rescale .and. .not. found) then
            found = .not. passes_audit(oracle%gate_t, oracle%scale, point)
         end if
      end if
      if (found) found = reestimated_scale(work, oracle, request, point, .false., .true.)
   end function found_noise

   !> Measures the scales, and then the noise in them. True if that has changed anything; a new
   !> phase has then begun. Unless the request allows more, only the noise is measured.
   logical function reestimated_scale(work, oracle, request, point, restoring, &
                                      with_noise) result(changed)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(in) :: restoring, with_noise

      changed = .false.
      if (work%rescalings >= max_rescalings .or. all(point%x == work%rescaled_at)) return
      work%rescalings = work%rescalings + 1
      work%rescaled_at(:) = point%x
      call estimate_scale(oracle, point, request%lower < request%upper .and. request%may_rescale, &
                          with_noise .and. (oracle%differences .or. oracle%scale%noisy .or. &
                                            request%may_rescale), changed)
      if (changed .and. point%finite) then
         call begin_phase(work, oracle, request, point, restoring, measured=request%may_rescale)
      end if
      changed = changed .or. .not. point%finite
   end function reestimated_scale

   !> A coordinate search has found a fall that the model did not predict, so its Hessian or a scale
   !> is wrong.
   logical function followed_fall(work, verdict, oracle, request, point) result(followed)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(in) :: verdict
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      !> A step within this factor of a fall will find the rest of it. Empirical.
      real(dp), parameter :: step_latitude = 100
      logical :: changed
      integer :: j

      followed = any(abs(verdict%fall_step) > step_latitude*abs(work%model%d)) .and. &
                 work%rescalings < max_rescalings
      if (.not. followed) return
      work%rescalings = work%rescalings + 1
      do j = 1, oracle%n
         if (abs(verdict%fall_step(j)) <= work%model%qp%x_scale(j)) cycle
         call oracle%scale%set_scale(j, point%x(j), abs(verdict%fall_step(j)))
      end do
      ! No gradient leads off a maximum.
      if (any(verdict%fall_step /= 0 .and. verdict%fall_step*work%model%gradient >= 0)) then
         changed = work%search%jump(oracle, request, point%x + verdict%fall_step, point)
      end if
      call estimate_scale(oracle, point, request%lower < request%upper, .false., changed, &
                          abs(verdict%fall_step))
      if (.not. point%finite) return
      call begin_phase(work, oracle, request, point, restoring=.false., measured=.true.)
      call work%model%soften(point, abs(verdict%fall_step))
   end function followed_fall

   !> Where f is flat, any feasible point is stationary, and the multipliers are only error.
   pure subroutine drop_idle_multipliers(model, point)
      type(subproblem_t), intent(inout) :: model
      type(point_t), intent(in) :: point

      if (any(point%g /= 0)) return
      model%multipliers = 0
      model%gradient = 0
   end subroutine drop_idle_multipliers

   !> A solution is a node's own least point, so its value bounds the whole node, open or not.
   pure subroutine accept(oracle, model, state)
      type(oracle_t), intent(in) :: oracle
      type(subproblem_t), intent(in) :: model
      type(relaxation_t), intent(inout) :: state
      !> The bound allows for this many times the gain that the last step promises. Empirical.
      real(dp), parameter :: bound_safety = 10

      associate (point => state%point, m => oracle%m)
         state%status = status_solved
         state%is_proven = .true.
         state%estimate = point%f
         state%multipliers(:) = model%multipliers
         state%residual = maxval(abs(model%gradient - model%multipliers(m + 1:)))
         state%bound = point%f - dot(m, model%multipliers, point%c) - &
                       bound_safety*abs(dot(oracle%n, model%gradient, model%d))
         ! Forward differences vanish half a step from the least point.
         if (oracle%differences .and. .not. point%is_central) state%bound = state%bound - &
            oracle%scale%span(0)*sum((oracle%scale%step/oracle%scale%floor)**2)
         if (oracle%scale%noisy) state%bound = state%bound - model%merit_noise(oracle, point)
      end associate
   end subroutine accept

end module disopt_review
