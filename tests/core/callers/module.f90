!> The module interface: data in the problem, an equality, differences, hooks and bad input.
module module_model
   use disopt_legacy, only: dp, problem_t, node_t
   implicit none(type, external)
   private
   public :: projection_t

   type, extends(problem_t) :: projection_t
      real(dp) :: point(2) = 0
      integer :: nodes_seen = 0, stop_at = 0
   contains
      procedure :: objective, constraints, on_node
   end type projection_t

contains

   subroutine objective(self, x, f, g)
      class(projection_t), intent(inout) :: self
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: f
      real(dp), intent(inout) :: g(:)

      f = sum((x - self%point)**2)
      if (.not. allocated(self%differenced)) g = 2*(x - self%point)
   end subroutine objective

   subroutine constraints(self, x, c, dc)
      class(projection_t), intent(inout) :: self
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: c(:)
      real(dp), intent(inout) :: dc(:, :)

      c = sum(x) - 1
      dc = 1
   end subroutine constraints

   subroutine on_node(self, node, x)
      class(projection_t), intent(inout) :: self
      type(node_t), intent(in) :: node
      real(dp), intent(in) :: x(:)

      self%nodes_seen = self%nodes_seen + 1
      self%stop_requested = node%number == self%stop_at
   end subroutine on_node

end module module_model

program module_interface
   use disopt_legacy, only: dp, options_t, result_t, solve, continuous, multiples_of, &
                            status_solved, status_stopped
   use module_model, only: projection_t
   implicit none(type, external)
   real(dp), parameter :: start(2) = 0
   type(projection_t) :: problem
   type(result_t) :: result

   problem%point = [2.0_dp, 1.5_dp]
   problem%m = 1
   problem%equality = [.true.]
   call solve(problem, start, result)
   call expect([0.75_dp, 0.25_dp], "the default algorithm")

   allocate (problem%differenced(0:1))
   problem%differenced(:) = [.true., .false.]
   call solve(problem, start, result, options_t(algorithm=6))
   call expect([0.75_dp, 0.25_dp], "differences")
   if (.not. abs(result%multipliers(1) + 2.5_dp) < 1.0e-5_dp) error stop "multiplier"

   problem%grids = [continuous(), multiples_of(1.0_dp)]
   call solve(problem, start, result, options_t(algorithm=6))
   call expect([1.0_dp, 0.0_dp], "a grid")
   if (problem%nodes_seen /= result%nodes) error stop "node hook"

   problem%linear_rows = [.true.]
   call solve(problem, start, result, options_t(algorithm=6, starts=3, relative_gap=1.0e-3_dp))
   call expect([1.0_dp, 0.0_dp], "a linear row")
   if (result%nonconvex .or. result%starts /= 3) error stop "starts"

   problem%stop_at = 1
   call solve(problem, start, result)
   if (result%status /= status_stopped) error stop "stop"

   problem%lower = [0.0_dp]
   call solve(problem, start, result)
   if (result%status >= 0 .or. index(result%message, "lower") == 0) error stop "bad bounds"
   print "(a)", "PASSED"

contains

   subroutine expect(x, what)
      real(dp), intent(in) :: x(:)
      character(len=*), intent(in) :: what

      if (result%status /= status_solved) error stop what
      if (.not. all(abs(result%x - x) < 1.0e-5_dp)) error stop what
   end subroutine expect

end program module_interface
