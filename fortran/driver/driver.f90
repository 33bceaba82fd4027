!> One whole solve: the checks, the choice of algorithm, the search, and the result.
module disopt_driver
   use disopt_numbers, only: dp, i8, not_a_number
   use disopt_text, only: text
   use disopt_gate, only: gate_t
   use disopt_grid, only: grid_t
   use disopt_options, only: options_t, algorithm_sqp, print_result
   use disopt_point, only: create_point
   use disopt_problem, only: model_t
   use disopt_report, only: print_outcome
   use disopt_result, only: result_t
   use disopt_status, only: status_message, status_running, status_solved, status_unverified, &
                            status_infeasible, status_no_discrete_point, status_wrong_gradient, &
                            status_not_finite, status_unbounded
   use disopt_first_point, only: survey_start
   use disopt_gradient_check, only: check_gradients
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t
   use disopt_tree, only: tree_t
   use disopt_dakin, only: dakin_t
   use disopt_method_1974, only: method_1974_t
   use disopt_sqp, only: sqp_t
   use disopt_multistart, only: try_further_starts
   use disopt_search, only: search_t
   use disopt_outcome, only: take_outcome, take_point, take_multipliers, tell_of_noise, &
                             hide_unknown_slopes, tell_of_convexity
   use disopt_validation, only: validate
   implicit none(type, external)
   private
   public :: solve

contains

   !> Solves `problem` from the start `x`. It never stops the program: see `result%status`.
   subroutine solve(problem, x, result, options)
      class(model_t), target, intent(inout) :: problem
      real(dp), intent(in) :: x(:)
      type(result_t), intent(out) :: result
      type(options_t), intent(in), optional :: options

      if (present(options)) then
         call solve_with(problem, x, options, result)
      else
         call solve_with(problem, x, options_t(), result)
      end if
   end subroutine solve

   subroutine solve_with(model, x, options, result)
      class(model_t), target, intent(inout) :: model
      real(dp), intent(in) :: x(:)
      type(options_t), intent(in) :: options
      type(result_t), intent(inout) :: result
      type(gate_t), target :: gate

      model%stop_requested = .false.
      call validate(model, x, options, result)
      if (result%status == status_running) then
         call gate%connect(model, x, options)
         call run(gate, x, options, result)
         result%evaluations = max(gate%counted, 1_i8)
         result%calls = gate%calls
         result%nonconvex = gate%nonconvex
         result%iterations = gate%iterations
         if (result%status == status_infeasible .and. gate%is_feasible(gate%best)) then
            result%status = merge(status_no_discrete_point, status_unverified, result%nodes > 0)
         end if
         if (gate%saw_short_real .and. result%status == status_not_finite) then
            result%message = "FUNCT returned a 32-bit REAL. All reals must have 64 bits: "// &
                             "compile with -fdefault-real-8 -fdefault-double-8."
         end if
         if (result%message(1:1) == " ") result%message = status_message(result%status)
         call tell_of_convexity(gate, result)
         call tell_of_noise(gate, result)
         call hide_unknown_slopes(gate, result)
      end if
      if (options%print_level >= print_result) then
         call print_outcome(model, merge(gate%options%algorithm, options%algorithm, &
                                         result%status > 0), result)
      end if
   end subroutine solve_with

   subroutine run(gate, x, given, result)
      type(gate_t), target, intent(inout) :: gate
      real(dp), intent(in) :: x(:)
      type(options_t), intent(in) :: given
      type(result_t), intent(inout) :: result
      class(continuous_solver_t), allocatable :: solver
      type(grid_t), allocatable :: grids(:)
      type(relaxation_t) :: state

      allocate (result%solutions(gate%n, 0))
      call place_grids(gate, grids, result)
      call create_point(state%point, x, gate%m)
      allocate (state%multipliers(gate%m + gate%n), source=not_a_number())
      if (gate%options%algorithm == algorithm_sqp) then
         state%point%x(:) = min(max(x, gate%lower), gate%upper)
         allocate (sqp_t :: solver)
      else
         allocate (method_1974_t :: solver)
         ! Least pth gets no closer to a constraint than this.
         gate%least_share = 0.1_dp
         gate%relative_tolerance = max(10*gate%options%feasibility_tolerance, 1.0e-4_dp)
      end if

      call survey_start(gate, state%point, grids)
      if (result%status == status_running) result%status = gate%halt
      if (result%status == status_running .and. .not. state%point%finite) then
         result%status = status_not_finite
      end if
      if (result%status == status_running .and. gate%options%check_gradients) then
         call check_gradients(gate, state%point, result%message)
         if (result%message /= "") result%status = status_wrong_gradient
      end if

      if (result%status /= status_running) then
         call take_point(state%point, result)
      else if (allocated(grids)) then
         call solve_discrete(gate, solver, grids, state, result)
      else
         call solve_continuous(gate, solver, given, state, result)
      end if
   end subroutine run

   !> Confines the grids to the bounds. `grids` stays unallocated if nothing is discrete.
   subroutine place_grids(gate, grids, result)
      type(gate_t), intent(inout) :: gate
      type(grid_t), allocatable, intent(out) :: grids(:)
      type(result_t), intent(inout) :: result
      integer :: j

      if (.not. allocated(gate%model%grids)) return
      if (.not. any(gate%model%grids%is_discrete())) return
      allocate (grids(gate%n))
      grids(:) = gate%model%grids
      call grids%confine(gate%lower, gate%upper)
      j = findloc(grids%lowest > grids%highest, .true., dim=1)
      if (j > 0) then
         result%status = status_no_discrete_point
         result%message = "No discrete point exists: the bounds on variable "//trim(text(j))// &
                          " (counting from 1) exclude all of its values."
      else if (gate%options%algorithm == algorithm_sqp) then
         gate%lower(:) = grids%lowest
         gate%upper(:) = grids%highest
      end if
   end subroutine place_grids

   subroutine solve_continuous(gate, solver, given, state, result)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(options_t), intent(in) :: given
      type(relaxation_t), intent(inout) :: state
      type(result_t), intent(inout) :: result
      type(request_t) :: request
      real(dp) :: start(gate%n)

      start = state%point%x
      request%lower = gate%lower
      request%upper = gate%upper
      request%seek_feasible = gate%options%check_feasibility
      call solver%solve(gate, request, state)
      result%starts = 1
      if (given%starts > 1 .and. gate%options%algorithm == algorithm_sqp) then
         call try_further_starts(gate, solver, request, given, start, state, result%starts)
      end if
      result%status = state%status
      call take_outcome(gate, state, gate%options%algorithm /= algorithm_sqp, result)
   end subroutine solve_continuous

   subroutine solve_discrete(gate, solver, grids, root, result)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(result_t), intent(inout) :: result
      class(tree_t), allocatable :: tree

      if (gate%options%algorithm == algorithm_sqp) then
         allocate (search_t :: tree)
      else
         allocate (dakin_t :: tree)
      end if
      call tree%search(gate, solver, grids, root)
      result%status = tree%status
      result%nodes = tree%nodes
      result%starts = tree%starts
      result%dropped_nodes = tree%dropped
      result%bound = tree%bound
      associate (found => tree%incumbent%found, kept => tree%incumbent%solutions, &
                 best => tree%incumbent%best)
         result%optima = found
         result%solutions = kept(:, :min(found, size(kept, 2)))
         if (found > 0) then
            call take_point(best%point, result)
            if (best%status == status_solved) call take_multipliers(best, result)
         else
            call take_outcome(gate, root, gate%options%algorithm /= algorithm_sqp, result)
         end if
      end associate

      if (tree%out_of_memory) then
         result%message = "The search went deeper than memory allows, and stopped with the "// &
                          "best point so far. Bound the discrete variables."
      else if (tree%status == status_unverified .and. tree%dropped == 0) then
         result%message = "No feasible point was found, but most starts did not converge, so "// &
                          "one may exist. Try more starts, or a start that is nearly feasible."
      else if (tree%status == status_unverified) then
         result%message = "The search dropped "//trim(text(tree%dropped))//" nodes that it "// &
                          "could not solve, so a better discrete point may exist. Check the "// &
                          "gradients, bound the variables, or try another algorithm."
      end if
      if (result%optima > 0) return
      if (any(tree%status == [status_infeasible, status_no_discrete_point, &
                              status_unbounded])) return
      if (result%message == "") result%message = status_message(tree%status)
      result%message = trim(result%message)//" No discrete point was found, so X is not one."
   end subroutine solve_discrete

end module disopt_driver
