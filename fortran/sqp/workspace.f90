!> What one run of algorithm 6 carries along, and the moves that all of its phases make.
module disopt_workspace
   use disopt_numbers, only: dp, no_limit
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, swap_points
   use disopt_status, only: status_running, status_unverified, status_evaluation_limit
   use disopt_convexity, only: compare_tangents
   use disopt_relaxation, only: request_t
   use disopt_units, only: learn_units
   use disopt_bfgs, only: update_hessian
   use disopt_line_search, only: line_search_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: workspace_t, jump, begin_phase, advance, limit_reached

   integer, parameter :: max_detours = 20
   !> So many short steps are blamed on the Hessian, which is then forgotten.
   integer, parameter :: max_crawls = 10

   type :: workspace_t
      type(subproblem_t) :: model
      type(line_search_t) :: search
      integer :: iterations = 0, detours = 0, crawls = 0
      real(dp) :: x_size = 0, f_size = 0  !! at the start
      !> An iterate was so far out, and so low, that rounding may be all that ends the descent.
      logical :: far_out = .false.
      logical :: has_model = .false.  !! a QP has been solved in this run
      type(point_t) :: spare
      real(dp) :: first_steepness = 0  !! at the start of the root
      real(dp), allocatable :: largest_slopes(:)  !! that the Lagrangian has had
      integer :: unit_changes = 0, noise_measurements = 0, escapes = 0
   end type workspace_t

contains

   !> Moves to `trial%x`, whatever V is there, if the functions are defined.
   logical function jump(self, gate, request, point)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point

      call self%search%try(gate, request)
      call gate%add_gradients(self%search%trial)
      jump = self%search%trial%finite
      if (.not. jump) return
      call compare_tangents(gate, point, self%search%trial)
      call swap_points(point, self%search%trial)
   end function jump

   subroutine begin_phase(self, gate, request, point, restoring)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: restoring
      logical :: changed

      changed = .true.
      self%model%restoring = restoring
      self%model%alpha = merge(0.0_dp, gate%options%alpha, restoring)
      self%model%curvature = 0
      if (.not. request%in_tree) self%model%qp%k = 0
      call self%model%rescale(gate, request, point, changed)
      call self%model%reset_hessian()
      call self%search%forget(self%model)
   end subroutine begin_phase

   !> Takes the step that the model proposes. The point before it is left in `search%trial`.
   subroutine advance(self, gate, request, point, moved)
      type(workspace_t), intent(inout) :: self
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

      call compare_tangents(gate, point, self%search%trial)
      call update_hessian(self%model, gate, request, point, self%search%trial)
      call swap_points(point, self%search%trial)
      changed = .false.
      if (.not. request%in_tree) call learn_units(gate, point, .false., changed)
      if (changed) call begin_phase(self, gate, request, point, (self%model%restoring))
      changed = .false.
      call self%model%rescale(gate, request, point, changed)
      if (changed) call self%search%forget(self%model)
      if (self%search%length < 0.5_dp .or. self%model%radius < no_limit) then
         self%crawls = self%crawls + 1
      end if
      if (self%model%updates <= 1) self%crawls = 0
      if (self%crawls > max_crawls) call self%model%reset_hessian()
      self%iterations = self%iterations + 1
      call gate%iterated(point)
   end subroutine advance

   pure integer function limit_reached(self, gate, request) result(status)
      type(workspace_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request

      status = gate%halt
      if (status /= status_running) return
      if (self%iterations >= request%patience) status = status_unverified
      if (self%iterations >= gate%options%max_iterations .or. &
          self%search%evaluations >= gate%options%max_evaluations) status = status_evaluation_limit
   end function limit_reached

end module disopt_workspace
