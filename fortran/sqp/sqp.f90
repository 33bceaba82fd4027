!> Algorithm 6, which is not in the paper: its penalty V at p = infinity, minimized directly
!> by a sequence of quadratic programs.
module disopt_sqp
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_status, only: status_running, status_solved, status_unverified, status_infeasible, &
                            status_evaluation_limit, status_not_finite, status_unbounded
   use disopt_point, only: point_t, create_point, swap_points
   use disopt_gate, only: gate_t
   use disopt_relaxation, only: continuous_solver_t, request_t, relaxation_t, status_cut_off, &
                                has_run_away
   use disopt_optimality, only: test_optimality, is_out_of_reach
   use disopt_subproblem, only: subproblem_t
   use disopt_line_search, only: line_search_t
   use disopt_convergence, only: meets_first_order, step_is_small, is_flat, violation_is_least, &
                                 dual_bound, least_of_model, will_be_split
   use disopt_progress, only: progress_t
   implicit none(type, external)
   private
   public :: sqp_t

   integer, parameter :: max_restorations = 8, max_fresh_starts = 2
   integer, parameter :: max_detours = 20, max_stalls = 3
   !> However loose EPS is, success needs the first-order conditions to this accuracy.
   real(dp), parameter :: loosest_tolerance = 1.0e-5_dp

   type, extends(continuous_solver_t) :: sqp_t
      private
      type(subproblem_t) :: model
      type(line_search_t) :: search
      integer :: iterations = 0, detours = 0
      real(dp) :: x_size = 0, f_size = 0  !! at the start
      !> An iterate was so far out, and so low, that rounding may be all that ends the descent.
      logical :: far_out = .false.
      real(dp) :: first_steepness = 0  !! at the start of the root
   contains
      procedure :: solve
   end type sqp_t

contains

   subroutine solve(self, gate, request, state)
      class(sqp_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      integer :: round, fresh_starts

      call start(self, gate, request, state)
      fresh_starts = merge(max_fresh_starts, 0, request%in_tree)
      do round = 1, max_restorations
         if (state%status /= status_running) exit
         call descend(self, gate, request, state)
         if (state%status /= status_running) exit
         call restore(self, gate, request, state%point, state%status)
         if (state%status == status_infeasible .and. fresh_starts < max_fresh_starts) then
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
      if (gate%halt /= status_running) state%status = gate%halt
      gate%counted = gate%counted + self%search%evaluations

      state%active_count = -1
      if (state%status /= status_solved .or. .not. allocated(gate%model%grids)) return
      state%factors = self%model%h
      state%active = self%model%qp%active
      state%active_count = self%model%qp%k
      state%alpha = self%model%alpha
   end subroutine solve

   !> Puts the point inside the bounds. A child node takes over its parent's model, and uses it
   !> to carry the other variables along as the branched one moves to its bound.
   subroutine start(self, gate, request, state)
      type(sqp_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      logical :: warm, inside, changed

      if (.not. allocated(self%model%h)) then
         call self%model%reserve(gate)
         call create_point(self%search%trial, state%point%x, gate%m)
      end if
      self%iterations = 0
      self%detours = 0
      self%far_out = .false.
      self%search%evaluations = merge(0, 1, request%in_tree)
      warm = state%status == status_solved .and. allocated(state%factors) .and. &
             state%active_count >= 0
      state%status = status_running
      gate%central = gate%options%central_differences

      associate (model => self%model, point => state%point)
         call gate%add_gradients(point)
         warm = warm .and. point%finite
         inside = point%evaluated .and. all(request%lower <= point%x .and. point%x <= request%upper)
         model%restoring = .false.
         model%radius = no_limit
         if (warm) then
            model%h(:) = state%factors
            model%qp%k = state%active_count
            model%qp%active(:) = state%active
            model%alpha = state%alpha
            model%updates = 1
            if (.not. inside) inside = follow_parent(self, gate, request, point)
         end if
         if (.not. inside) then
            self%search%trial%x(:) = point%x
            inside = jump(self, gate, request, point)
         end if
         if (.not. (inside .and. point%finite)) then
            state%status = status_not_finite
            return
         end if

         if (warm) then
            changed = .true.
            call model%rescale(gate, request, point, changed)
            call self%search%forget(model)
         else
            call begin_phase(self, gate, request, point, restoring=.false.)
         end if
         self%x_size = maxval(abs(point%x))
         self%f_size = max(abs(point%f), model%steepness)
         if (.not. request%in_tree) self%first_steepness = model%steepness
      end associate
   end subroutine start

   logical function follow_parent(self, gate, request, point) result(moved)
      type(sqp_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point

      moved = .true.
      call self%model%rescale(gate, request, point, moved)
      call self%model%find_step(gate, request, point, moved)
      moved = moved .and. .not. self%model%elastic
      if (moved) moved = all(abs(self%model%d) <= 10*self%model%qp%unit)
      if (.not. moved) return
      call self%search%aim(request, point, 1.0_dp, self%model%d)
      moved = jump(self, gate, request, point)
      if (moved) call self%model%update_hessian(gate, request, self%search%trial, point)
   end function follow_parent

   !> Moves to `trial%x`, whatever V is there, if the functions are defined.
   logical function jump(self, gate, request, point)
      type(sqp_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point

      call self%search%try(gate, request)
      call gate%add_gradients(self%search%trial)
      jump = self%search%trial%finite
      if (jump) call swap_points(point, self%search%trial)
   end function jump

   subroutine begin_phase(self, gate, request, point, restoring)
      type(sqp_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: restoring
      logical :: changed

      changed = .true.
      self%model%restoring = restoring
      self%model%alpha = merge(0.0_dp, gate%options%alpha, restoring)
      self%model%curvature = 0
      self%model%qp%k = 0
      call self%model%rescale(gate, request, point, changed)
      call self%model%reset_hessian()
      call self%search%forget(self%model)
   end subroutine begin_phase

   !> Minimizes V. The status stays "running" if the violation must be dealt with first.
   subroutine descend(self, gate, request, state)
      type(sqp_t), intent(inout) :: self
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

   !> Ends the descent at an optimum, or as soon as the fate of a node is clear.
   subroutine judge_iterate(self, gate, request, state)
      type(sqp_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      real(dp) :: eps

      eps = minval(gate%options%eps)
      associate (model => self%model, point => state%point)
         if (step_is_small(gate, model, 1.0_dp) .or. &
             is_flat(model, point, 1.0e-4_dp*eps*min(1.0_dp, self%first_steepness))) then
            if (meets_first_order(gate, request, model, point, min(10*eps, loosest_tolerance), &
                                  scale_of_g(self))) then
               call accept(model, state)
               return
            end if
         end if
         ! Until there is a cutoff the search is on its first dive, where accuracy pays.
         if (model%elastic .or. request%cutoff == no_limit) return
         state%bound = dual_bound(request, model, point, 10.0_dp)
         state%estimate = least_of_model(model, point)
         if (state%bound > request%cutoff) then
            state%status = status_cut_off
         else if (state%estimate < request%cutoff) then
            if (will_be_split(gate, request, model, point)) state%status = status_solved
         end if
      end associate
   end subroutine judge_iterate

   !> The cause of a stall may be the differences, rounding at the optimum, or the Hessian.
   subroutine handle_stall(self, gate, request, state, stalls, go_on)
      type(sqp_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      integer, intent(inout) :: stalls
      logical, intent(out) :: go_on
      logical :: passed

      go_on = .false.
      state%status = limit_reached(self, gate)
      if (state%status /= status_running) return
      associate (model => self%model, point => state%point)
         go_on = sharpened_differences(gate, state)
         if (go_on .or. state%status /= status_running) return

         if (gate%is_feasible(point)) then
            call model%find_step(gate, request, point, passed)
            if (passed) passed = step_is_small(gate, model, 1.0e-4_dp/minval(gate%options%eps))
            if (passed) passed = meets_first_order(gate, request, model, point, loosest_tolerance, &
                                                   scale_of_g(self))
            if (passed) then
               call accept(model, state)
               return
            end if
            call test_optimality(gate, request, loosest_tolerance/10, state, passed)
            state%estimate = point%f
            if (passed) state%status = status_solved
            if (passed) return
         end if

         stalls = stalls + 1
         go_on = stalls <= max_stalls .and. model%updates > 0
         if (go_on) then
            call model%reset_hessian()
            call self%search%forget(model)
         else if (gate%is_feasible(point)) then
            state%status = merge(status_not_finite, status_unverified, self%search%met_undefined)
         end if
      end associate
   end subroutine handle_stall

   !> Turns from forward to central differences, if that is still to be done.
   logical function sharpened_differences(gate, state) result(done)
      type(gate_t), intent(inout) :: gate
      type(relaxation_t), intent(inout) :: state

      done = gate%differences .and. .not. gate%central
      if (.not. done) return
      gate%central = .true.
      state%point%has_gradients = .false.
      call gate%add_gradients(state%point)
      done = state%point%finite
      state%status = merge(status_running, status_not_finite, done)
   end function sharpened_differences

   pure subroutine accept(model, state)
      type(subproblem_t), intent(in) :: model
      type(relaxation_t), intent(inout) :: state

      associate (point => state%point, m => size(state%point%c))
         state%status = status_solved
         state%estimate = point%f
         state%multipliers(:) = model%multipliers
         state%residual = maxval(abs(model%gradient - model%multipliers(m + 1:)))
         state%bound = point%f - dot(m, model%multipliers, point%c) - &
                       10*abs(dot(size(model%d), model%gradient, model%d))
      end associate
   end subroutine accept

   !> What a vanishing gradient is compared with: 1, or less if f is on a smaller scale.
   pure real(dp) function scale_of_g(self)
      type(sqp_t), intent(in) :: self

      scale_of_g = min(1.0_dp, max(self%first_steepness, self%model%curvature))
   end function scale_of_g

   !> Minimizes the violation alone. The status stays "running" if a feasible point is reached.
   subroutine restore(self, gate, request, point, status)
      type(sqp_t), intent(inout) :: self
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

   !> Takes the step that the model proposes. The point before it is left in `search%trial`.
   subroutine advance(self, gate, request, point, moved)
      type(sqp_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(out) :: moved
      logical :: changed

      call self%search%search(gate, request, self%model, point, moved)
      if (self%search%met_undefined .and. self%detours < max_detours .and. &
          (self%search%length < 1.0e-3_dp .or. .not. moved)) then
         self%detours = self%detours + 1
         call self%search%detour(gate, request, self%model, point, moved)
         if (.not. moved) call self%search%search(gate, request, self%model, point, moved)
      end if
      if (.not. moved) return

      call self%model%update_hessian(gate, request, point, self%search%trial)
      call swap_points(point, self%search%trial)
      changed = .false.
      call self%model%rescale(gate, request, point, changed)
      if (changed) call self%search%forget(self%model)
      self%iterations = self%iterations + 1
      call gate%iterated(point)
   end subroutine advance

   pure integer function limit_reached(self, gate) result(status)
      type(sqp_t), intent(in) :: self
      type(gate_t), intent(in) :: gate

      status = gate%halt
      if (status /= status_running) return
      if (self%iterations >= gate%options%max_iterations .or. &
          self%search%evaluations >= gate%options%max_evaluations) status = status_evaluation_limit
   end function limit_reached

end module disopt_sqp
