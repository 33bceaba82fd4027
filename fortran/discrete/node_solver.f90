!> Poses the continuous problem of one node, and has it solved.
module disopt_node_solver
   use disopt_numbers, only: dp, no_limit
   use disopt_status, only: status_solved, status_unverified, status_infeasible, &
                            status_not_finite, status_unbounded
   use disopt_options, only: algorithm_sqp
   use disopt_grid, only: grid_t
   use disopt_gate, only: gate_t
   use disopt_relaxation, only: continuous_solver_t, request_t, relaxation_t, status_cut_off
   use disopt_incumbent, only: incumbent_t
   use disopt_rounding, only: is_acceptable
   use disopt_node_stack, only: open_node_t
   implicit none(type, external)
   private
   public :: solve_node

contains

   !> Leaves the outcome in `node%state`. `request` is work space.
   subroutine solve_node(gate, solver, grids, incumbent, node, request)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(incumbent_t), intent(in) :: incumbent
      type(open_node_t), intent(inout) :: node
      type(request_t), intent(inout) :: request

      request%in_tree = node%record%depth > 0
      if (request%in_tree .and. .not. allocated(request%grids)) request%grids = grids
      request%cutoff = merge(incumbent%strict_cutoff(), no_limit, request%in_tree)
      request%seek_feasible = gate%options%check_feasibility .or. &
                              (incumbent%found > 0 .and. .not. gate%options%all_optima)
      if (gate%options%algorithm /= algorithm_sqp) then
         call solve_with_second_try()
      else if (node%bound > request%cutoff) then
         node%state%status = status_cut_off
      else
         call pose_and_solve(hold=gate%options%hold_branched)
      end if

   contains

      subroutine pose_and_solve(hold)
         logical, intent(in) :: hold

         request%lower = node%lower
         request%upper = node%upper
         if (hold .and. node%on_branch) then
            request%lower(node%record%variable) = node%record%limit
            request%upper(node%record%variable) = node%record%limit
         end if
         if (any(request%lower < request%upper)) then
            call solver%solve(gate, request, node%state)
         else
            call judge_single_point(node%state)
         end if
      end subroutine pose_and_solve

      subroutine judge_single_point(state)
         type(relaxation_t), intent(inout) :: state

         state%point%x(:) = request%lower
         call gate%evaluate_values(state%point)
         gate%counted = gate%counted + 1
         state%bound = state%point%f
         state%estimate = state%point%f
         state%multipliers = 0
         state%residual = 0
         state%status = merge(status_solved, status_infeasible, &
                              is_acceptable(gate, incumbent, state))
         if (.not. state%point%evaluated) state%status = gate%halt
      end subroutine judge_single_point

      !> A node that the 1974 method fails on is made easier and solved once more: the range of
      !> each set is imposed without waiting for a branch, and the branched variable is held.
      !> It starts where it stalled, or afresh if it had left those ranges.
      subroutine solve_with_second_try()
         real(dp) :: start(gate%n)

         start = node%state%point%x
         call pose_and_solve(hold=gate%options%hold_branched)
         if (all(node%state%status /= [status_unverified, status_unbounded, &
                                       status_not_finite])) return

         node%lower(:) = max(node%lower, grids%lowest)
         node%upper(:) = min(node%upper, grids%highest)
         if (node%state%status /= status_unverified .or. .not. in_range(node%state%point%x)) then
            node%state%point%x(:) = min(max(start, node%lower), node%upper)
            node%state%point%evaluated = .false.
         end if
         request%seek_feasible = .true.
         ! Holding rests on the parent's optimum, which the ranges must leave in place.
         call pose_and_solve(hold=in_range(start))
      end subroutine solve_with_second_try

      pure logical function in_range(x)
         real(dp), intent(in) :: x(:)

         in_range = all(grids%lowest <= x .and. x <= grids%highest)
      end function in_range

   end subroutine solve_node

end module disopt_node_solver
