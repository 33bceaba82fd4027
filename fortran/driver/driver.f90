!> One whole solve: the checks, the choice of algorithm, the search, and the result.
module disopt_driver
   use disopt_numbers, only: dp, i8, no_limit, not_a_number
   use disopt_checks, only: checking
   use disopt_text, only: text
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_options, only: options_t, algorithm_sqp, print_result
   use disopt_point, only: create_point
   use disopt_problem, only: model_t
   use disopt_report, only: print_outcome
   use disopt_result, only: result_t, tally_t
   use disopt_status, only: status_message, status_running, status_solved, status_unverified, &
                            status_infeasible, status_no_discrete_point, status_wrong_gradient, &
                            status_not_finite, status_search_limit, status_unbounded
   use disopt_first_point, only: estimate_first_scale
   use disopt_gradient_check, only: check_gradients
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t
   use disopt_invariants, only: assert_solution
   use disopt_tree, only: tree_t
   use disopt_dakin, only: dakin_t
   use disopt_method_1974, only: method_1974_t
   use disopt_sqp, only: sqp_t
   use disopt_multistart, only: try_further_starts
   use disopt_search, only: search_t
   use disopt_outcome, only: take_outcome, take_point, take_multipliers, tell_of_noise, &
                             hide_unknown_slopes, tell_of_starts, tell_of_settings
   use disopt_missing_gradients, only: look_for_missing_gradients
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
      type(oracle_t), target :: oracle
      type(tally_t) :: tally

      model%stop_requested = .false.
      call validate(model, x, options, result)
      if (result%status == status_running) then
         call oracle%connect(model, x, options)
         call run(oracle, x, options, result, tally)
         result%starts = tally%starts
         result%starts_at_best = tally%at_best
         result%evaluations = max(oracle%counted, 1_i8)
         result%calls = oracle%calls
         result%nonconvex = oracle%convexity%disproved
         result%iterations = oracle%iterations
         if (result%status == status_infeasible .and. oracle%is_feasible(oracle%best)) then
            result%status = merge(status_no_discrete_point, status_unverified, result%nodes > 0)
         end if
         if (oracle%saw_short_real .and. result%status == status_not_finite) then
            result%message = "FUNCT returned a 32-bit REAL. All reals must have 64 bits: "// &
                             "compile with -fdefault-real-8 -fdefault-double-8."
         end if
         if (oracle%is_ill_conditioned .and. result%status == status_unverified) then
            result%message = "Stopped in a valley that is too narrow for the digits of F, so a "// &
                             "lower point may exist. In a fit, subtract the mean from the "// &
                             "data and divide by their spread, or use fewer parameters."
         end if
         if (result%message(1:1) == " ") result%message = status_message(result%status)
         call tell_of_settings(oracle, result)
         call tell_of_starts(oracle, tally, result)
         call tell_of_noise(oracle, result)
         call hide_unknown_slopes(oracle, result)
      end if
      if (options%print_level >= print_result) then
         call print_outcome(model, merge(oracle%options%algorithm, options%algorithm, &
                                         result%status > 0), result)
      end if
   end subroutine solve_with

   subroutine run(oracle, x, given, result, tally)
      type(oracle_t), target, intent(inout) :: oracle
      real(dp), intent(in) :: x(:)
      type(options_t), intent(in) :: given
      type(result_t), intent(inout) :: result
      type(tally_t), intent(out) :: tally
      class(continuous_solver_t), pointer :: solver
      type(sqp_t), target :: sqp
      type(method_1974_t), target :: method_1974
      class(tree_t), allocatable :: tree
      type(grid_t), allocatable :: grids(:)
      type(relaxation_t) :: state
      logical :: is_1974
      real(dp) :: start(oracle%n), first_values(0:oracle%m)

      allocate (result%solutions(oracle%n, 0))
      call place_grids(oracle, grids, result)
      call create_point(state%point, x, oracle%m)
      allocate (state%multipliers(oracle%m + oracle%n), source=not_a_number())
      is_1974 = oracle%options%algorithm /= algorithm_sqp
      if (is_1974) then
         solver => method_1974
         if (allocated(grids)) allocate (dakin_t :: tree)
         ! Least pth gets no closer to a constraint than this.
         oracle%least_share = 0.1_dp
         oracle%relative_tolerance = max(10*oracle%options%feasibility_tolerance, 1.0e-4_dp)
      else
         solver => sqp
         if (allocated(grids) .and. result%status == status_running) then
            allocate (search_t :: tree)
            oracle%lower(:) = grids%lowest
            oracle%upper(:) = grids%highest
         end if
         state%point%x(:) = min(max(x, oracle%lower), oracle%upper)
      end if

      call estimate_first_scale(oracle, state%point, is_1974, grids)
      if (result%status == status_running) result%status = oracle%halt
      if (result%status == status_running .and. .not. state%point%finite) then
         result%status = status_not_finite
      end if
      if (result%status == status_running .and. oracle%options%check_gradients) then
         call check_gradients(oracle, state%point, spread(.true., 1, oracle%m + 1), result%message)
         if (result%message /= "") result%status = status_wrong_gradient
      end if

      if (result%status /= status_running) then
         call take_point(state%point, result)
      else
         start = state%point%x
         first_values = [state%point%f, state%point%c]
         if (allocated(grids)) then
            call solve_discrete(oracle, solver, tree, is_1974, grids, state, result, tally)
         else
            call solve_continuous(oracle, solver, is_1974, given, state, result, tally)
         end if
         call look_for_missing_gradients(oracle, start, first_values, state%point, result)
      end if
      ! The 1974 method looks for such proof only in passing, and does not report it.
      if (is_1974) oracle%convexity%disproved = .false.
   end subroutine run

   !> Confines the grids to the bounds. `grids` stays unallocated if nothing is discrete.
   subroutine place_grids(oracle, grids, result)
      type(oracle_t), intent(inout) :: oracle
      type(grid_t), allocatable, intent(out) :: grids(:)
      type(result_t), intent(inout) :: result
      integer :: j

      if (.not. allocated(oracle%model%grids)) return
      if (.not. any(oracle%model%grids%is_discrete())) return
      allocate (grids(oracle%n))
      grids(:) = oracle%model%grids
      call grids%confine(oracle%lower, oracle%upper)
      j = findloc(grids%lowest > grids%highest, .true., dim=1)
      if (j > 0) then
         result%status = status_no_discrete_point
         result%message = "No discrete point exists: the bounds on variable "//trim(text(j))// &
                          " (counting from 1) exclude all of its values."
      end if
   end subroutine place_grids

   subroutine solve_continuous(oracle, solver, is_1974, given, state, result, tally)
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      logical, intent(in) :: is_1974
      type(options_t), intent(in) :: given
      type(relaxation_t), intent(inout) :: state
      type(result_t), intent(inout) :: result
      type(tally_t), intent(out) :: tally
      type(request_t) :: request
      real(dp) :: start(oracle%n)

      start = state%point%x
      request%lower = oracle%lower
      request%upper = oracle%upper
      request%seek_feasible = oracle%options%check_feasibility
      call solver%solve(oracle, request, state)
      if (checking) call assert_solution(oracle, state)
      tally = tally_t(1, merge(1, 0, state%status == status_solved))
      if (all(given%starts /= [0, 1]) .and. .not. is_1974) then
         call try_further_starts(oracle, solver, request, given, start, state, tally)
      end if
      result%status = state%status
      call take_outcome(oracle, state, is_1974, result)
   end subroutine solve_continuous

   subroutine solve_discrete(oracle, solver, tree, is_1974, grids, root, result, tally)
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      class(tree_t), intent(inout) :: tree
      logical, intent(in) :: is_1974
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(result_t), intent(inout) :: result
      type(tally_t), intent(out) :: tally

      call tree%search(oracle, solver, grids, root)
      result%status = tree%status
      result%nodes = tree%nodes
      tally = tree%tally
      if (tree%incumbent%found > 0) tally%at_best = max(tally%at_best, 1)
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
            call take_outcome(oracle, root, is_1974, result)
         end if
      end associate

      if (tree%out_of_memory) then
         result%message = "The search went deeper than memory allows, and stopped with the "// &
                          "best point so far. Bound the discrete variables."
      else if (tree%saw_jump) then
         result%message = "A function jumps between the discrete values, as it does if it "// &
                          "rounds its argument, so a better point may exist. The search needs "// &
                          "smooth functions: interpolate tables, and do not round."
      else if (tree%status == status_search_limit .and. &
               any(grids%is_discrete() .and. grids%highest - grids%lowest >= no_limit)) then
         result%message = trim(status_message(tree%status))//" It may never finish while a "// &
                          "discrete variable has no bounds."
      else if (tree%status == status_unverified .and. tree%incumbent%found + tree%dropped == 0) then
         result%message = "No feasible point was found, but most starts did not converge, so "// &
                          "one may exist. Try more starts, or a start that is nearly feasible."
      else if (tree%status == status_unverified .and. tree%dropped > 0) then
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
