!> What one run of algorithm 6 carries along.
module disopt_workspace
   use disopt_numbers, only: dp
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, swap_points
   use disopt_status, only: status_running, status_unverified, status_evaluation_limit
   use disopt_relaxation, only: request_t
   use disopt_line_search, only: line_search_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: workspace_t, jump, begin_phase, limit_reached

   type :: workspace_t
      type(subproblem_t) :: model
      type(line_search_t) :: search
      type(point_t) :: spare
      integer :: iterations = 0, detours = 0, short_steps = 0, stalls = 0, surveys = 0, escapes = 0
      real(dp) :: x_size = 0, f_size = 0, first_f = 0  !! at the start
      real(dp) :: first_steepness = 0  !! at the start of the root
      real(dp), allocatable :: surveyed_x(:)  !! where the scale was last measured anew
      logical :: has_model = .false.  !! a QP has been solved in this run
      logical :: has_last_point = .false.  !! `search%trial` is the iterate before this one
   end type workspace_t

contains

   !> Moves to `trial%x`, whatever V is there, if the functions are defined.
   logical function jump(self, oracle, request, point)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point

      self%has_last_point = .false.
      call self%search%try(oracle, request)
      call oracle%add_gradients(self%search%trial)
      jump = self%search%trial%finite
      if (.not. jump) return
      call oracle%compare_tangents(point, self%search%trial)
      call swap_points(point, self%search%trial)
   end function jump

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
      if (.not. request%in_tree) self%model%qp%k = 0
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
