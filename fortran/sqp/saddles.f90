!> A first-order test passes at a maximum or a saddle too. A variable that has never moved may
!> be sitting on one, so it is pushed off, to see whether the descent brings it back.
module disopt_saddles
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, swap_points
   use disopt_status, only: status_running, status_unbounded
   use disopt_convexity, only: compare_tangents
   use disopt_probes, only: lagrangian_change
   use disopt_relaxation, only: request_t, relaxation_t, copy_relaxation
   use disopt_descent, only: minimize
   use disopt_line_search, only: first_cap
   use disopt_subproblem, only: subproblem_t
   use disopt_workspace, only: workspace_t, begin_phase
   implicit none(type, external)
   private
   public :: probe_idle_variables

contains

   !> `state` is solved, from the start `first`. It is replaced if something lower is found.
   subroutine probe_idle_variables(self, gate, request, first, state)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: first(:)
      type(relaxation_t), intent(inout) :: state
      type(relaxation_t) :: solution
      type(subproblem_t) :: model
      real(dp) :: push(gate%n), change, doubt
      logical :: idle(gate%n)
      integer :: way

      idle = idle_variables(self%model, request, first, state%point)
      if (.not. any(idle)) return
      call copy_relaxation(state, solution)
      model = self%model
      associate (x => solution%point%x, trial => self%search%trial)
         call self%search%random%draw_direction(x, request%lower, request%upper, &
                                                max(0.02_dp, gate%relative_step())*model%qp%unit, &
                                                push)
         do way = 1, -1, -2
            trial%x(:) = merge(x + way*push, x, idle)
            call self%search%try(gate, request)
            if (.not. trial%finite) cycle
            call lagrangian_change(gate, solution%point, trial, solution%multipliers, change, doubt)
            ! One descent finds any negative curvature. The other side is only for an inflection.
            if (way < 0 .and. change >= -doubt) cycle
            call gate%add_gradients(trial)
            if (.not. trial%finite) cycle
            call compare_tangents(gate, solution%point, trial)
            call swap_points(state%point, trial)
            call begin_phase(self, gate, request, state%point, restoring=.false.)
            self%search%cap = first_cap
            state%status = status_running
            call minimize(self, gate, request, state)
            if (state%status == status_unbounded .or. gate%halt /= status_running) return
            if (gate%is_feasible(state%point) .and. state%point%f < solution%bound - doubt - &
                1.0e-9_dp*max(abs(change), abs(solution%point%f), model%steepness)) return
         end do
      end associate
      call copy_relaxation(solution, state)
      self%model = model
   end subroutine probe_idle_variables

   !> All that are off their bounds, if none has moved; else the unmoved that nothing pulls on.
   pure function idle_variables(model, request, first, point) result(idle)
      type(subproblem_t), intent(in) :: model
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: first(:)
      type(point_t), intent(in) :: point
      logical :: idle(size(first)), free(size(first))
      integer :: j

      associate (m => size(point%c), u => model%multipliers, unit => model%qp%unit)
         free = request%lower < request%upper .and. &
                abs(u(m + 1:))*unit <= 1.0e-6_dp*max(model%steepness, model%curvature)
         idle = free .and. abs(point%x - first) <= 1.0e-5_dp*unit
         if (all(idle .eqv. free)) return
         do j = 1, size(first)
            if (.not. idle(j)) cycle
            idle(j) = sum(abs(u(:m)*point%dc(:, j)))*unit(j) <= 1.0e-5_dp*model%steepness
         end do
      end associate
   end function idle_variables

end module disopt_saddles
