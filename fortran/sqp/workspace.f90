!> What one run of algorithm 6 carries along.
module disopt_workspace
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_unverified, status_evaluation_limit
   use disopt_relaxation, only: request_t
   use disopt_bfgs, only: update_hessian
   use disopt_line_search, only: line_search_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: workspace_t, advance, begin_phase, limit_reached

   type :: workspace_t
      type(subproblem_t) :: model
      type(line_search_t) :: search
      integer :: iterations = 0, short_steps = 0, stalls = 0, rescalings = 0, escapes = 0
      real(dp) :: x_size = 0, f_size = 0, first_f = 0  !! at the start
      real(dp) :: first_steepness = 0  !! at the start of the root
      real(dp), allocatable :: rescaled_at(:)  !! where the scale was last measured anew
      logical :: has_model = .false.  !! a QP has been solved in this run
   end type workspace_t

contains

   !> One iteration: the step that the model proposes, and the update of the model.
   subroutine advance(self, oracle, request, point, moved)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(out) :: moved
      !> So many steps of under half their length are blamed on the Hessian, which is forgotten.
      !> Empirical.
      integer, parameter :: max_short_steps = 10
      logical :: changed

      associate (search => self%search, model => self%model)
         moved = search%step(oracle, request, model, point)
         if (.not. moved) return
         call update_hessian(model, oracle, request, search%previous, point)
         call oracle%scale%visit(point)
         changed = .false.
         call model%rescale(oracle, request, point, changed)
         if (changed) call search%forget(model)
         if (2*search%length < 1 .or. model%radius < no_limit) then
            self%short_steps = self%short_steps + 1
         end if
         if (model%updates <= 1) self%short_steps = 0
         if (self%short_steps > max_short_steps) call model%reset_hessian()
      end associate
      self%iterations = self%iterations + 1
      call oracle%iterated(point)
   end subroutine advance

   !> Starts the model afresh; if the curvature has just been `measured` here, from that.
   subroutine begin_phase(self, oracle, request, point, restoring, measured)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: restoring
      logical, intent(in), optional :: measured
      logical :: changed

      changed = .true.
      self%model%restoring = restoring
      self%model%alpha = merge(0.0_dp, oracle%options%alpha, restoring)
      self%model%curvature = 0
      call self%model%rescale(oracle, request, point, changed)
      call self%model%reset_hessian()
      if (present(measured) .and. .not. restoring) then
         if (measured) call self%model%take_curvature(oracle%scale%curvature)
      end if
      call self%search%forget(self%model)
   end subroutine begin_phase

   pure integer function limit_reached(self, oracle, request) result(status)
      type(workspace_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request

      status = oracle%halt
      if (status /= status_running) return
      if (self%iterations >= request%patience) status = status_unverified
      if (self%iterations >= oracle%options%max_iterations .or. &
          self%search%evaluations >= oracle%options%max_evaluations) then
         status = status_evaluation_limit
      end if
   end function limit_reached

end module disopt_workspace
