!> Dakin's depth-first tree search (paper, sections 3.1 and 3.2), for any continuous solver.
module disopt_tree
   use disopt_numbers, only: dp, no_limit, not_a_number
   use disopt_status, only: status_running, status_solved, status_unverified, status_infeasible, &
                            status_evaluation_limit, status_no_discrete_point, &
                            status_search_limit, status_not_finite, status_unbounded
   use disopt_options, only: algorithm_sqp, print_nodes
   use disopt_grid, only: grid_t
   use disopt_node, only: node_branched, node_discrete, node_infeasible, node_no_better, &
                          node_dropped
   use disopt_gate, only: gate_t
   use disopt_memory, only: can_allocate
   use disopt_relaxation, only: continuous_solver_t, request_t, relaxation_t, copy_relaxation, &
                                status_cut_off
   use disopt_incumbent, only: incumbent_t
   use disopt_rounding, only: round_to_grid, check_vertices, is_acceptable
   use disopt_branching, only: split_t, brancher_t, split_at_grid_point
   use disopt_node_stack, only: open_node_t, node_stack_t, copy_node
   use disopt_report, only: print_node
   implicit none(type, external)
   private
   public :: tree_t

   !> An unsolved node is split in the hope of easier children, this many times in a row.
   integer, parameter :: max_doubts = 8

   type :: tree_t
      type(incumbent_t) :: incumbent
      integer :: status = status_running
      integer :: nodes = 0, dropped = 0
      real(dp) :: bound = -no_limit  !! on the optimum, from below
      logical :: out_of_memory = .false.

      type(grid_t), allocatable, private :: grids(:)
      type(node_stack_t), private :: stack
      type(brancher_t), private :: brancher
      type(request_t), private :: request
      type(relaxation_t), private :: spare
      type(open_node_t), allocatable, private :: child
      real(dp), allocatable, private :: x(:)
      real(dp), private :: dropped_bound = no_limit, reported_best = no_limit
      integer, private :: drop_status = status_unverified, deepest = 0
      logical, private :: modern = .false.  !! the rules that only algorithm 6 follows
   contains
      procedure, non_overridable :: search
   end type tree_t

contains

   !> `root` holds the start on entry, and the continuous solution on return.
   subroutine search(self, gate, solver, grids, root)
      class(tree_t), intent(out) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(open_node_t), allocatable :: node

      self%grids = grids
      self%modern = gate%options%algorithm == algorithm_sqp
      call self%incumbent%prepare(gate, grids%is_discrete())
      call self%brancher%prepare(gate%options, gate%n)
      allocate (node)
      node%lower = gate%lower
      node%upper = gate%upper
      call copy_relaxation(root, node%state)

      do
         self%nodes = self%nodes + 1
         node%record%number = self%nodes
         call solve_node(self, gate, solver, node)
         if (self%nodes == 1) then
            call copy_relaxation(node%state, root)
            self%incumbent%root_bound = node%bound
            if (gate%options%check_vertices .and. root%status == status_solved) then
               call check_vertices(gate, solver, grids, self%incumbent, root)
            end if
         end if
         call conclude_node(self, gate, solver, node)
         call report_node(self, gate, node)
         if (self%status == status_running .and. self%stack%size > 0) then
            self%status = gate%halt
            if (self%nodes >= gate%options%max_nodes) self%status = status_search_limit
         end if
         if (self%status /= status_running .or. self%stack%size == 0) exit
         call self%stack%pop(node)
      end do

      if (self%status /= status_running) return
      if (self%dropped > 0) then
         self%status = self%drop_status
      else if (self%incumbent%found > 0) then
         self%status = status_solved
      else
         self%status = merge(status_infeasible, status_no_discrete_point, &
                             root%status == status_infeasible)
      end if
   end subroutine search

   subroutine solve_node(self, gate, solver, node)
      type(tree_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(open_node_t), intent(inout) :: node

      node%record%f = not_a_number()
      ! The 1974 search solves such a node all the same.
      if (self%modern .and. node%bound > self%incumbent%strict_cutoff()) then
         node%state%status = status_cut_off
         return
      end if

      associate (request => self%request, options => gate%options, state => node%state, &
                 branched => node%record%variable)
         request%lower = node%lower
         request%upper = node%upper
         if (options%hold_branched) call hold_branched()
         request%in_tree = self%nodes > 1
         request%cutoff = merge(self%incumbent%strict_cutoff(), no_limit, request%in_tree)
         request%seek_feasible = options%check_feasibility .or. &
                                 (self%incumbent%found > 0 .and. .not. options%all_optima)
         if (all(request%lower == request%upper)) then
            call judge_single_point()
         else
            if (.not. self%modern) call copy_relaxation(state, self%spare)
            call solver%solve(gate, request, state)
            if (.not. self%modern .and. any(state%status == &
                                            [status_unverified, status_unbounded, status_not_finite])) then
               call try_again()
            end if
         end if

         if (state%status == status_solved) then
            if (node%on_branch) then
               call self%brancher%learn(branched, node%distance, state%bound - node%bound)
            end if
            node%bound = max(node%bound, state%bound)
         else if (state%status == status_cut_off .and. node%on_branch) then
            call self%brancher%learn(branched, node%distance, state%bound - node%bound)
         end if
         if (all(state%status /= [status_infeasible, status_cut_off])) node%record%f = state%point%f
      end associate

   contains

      subroutine hold_branched()
         if (.not. node%on_branch) return
         self%request%lower(node%record%variable) = node%record%limit
         self%request%upper(node%record%variable) = node%record%limit
      end subroutine hold_branched

      subroutine judge_single_point()
         node%state%point%x(:) = self%request%lower
         call gate%evaluate_values(node%state%point)
         gate%counted = gate%counted + 1
         node%state%bound = node%state%point%f
         node%state%multipliers = 0
         node%state%residual = 0
         node%state%status = merge(status_solved, status_infeasible, &
                                   is_acceptable(gate, self%incumbent, node%state))
         if (.not. node%state%point%evaluated) node%state%status = gate%halt
      end subroutine judge_single_point

      !> A node that the 1974 method fails on is made easier and solved once more: the branched
      !> variable is held, and the range of each set is imposed without waiting for a branch.
      !> It starts where it stalled, or afresh if it had left those ranges.
      subroutine try_again()
         associate (request => self%request, point => node%state%point)
            node%lower(:) = max(node%lower, self%grids%lowest)
            node%upper(:) = min(node%upper, self%grids%highest)
            request%lower(:) = node%lower
            request%upper(:) = node%upper
            ! Holding rests on the parent's optimum, which the ranges must leave in place.
            if (all(self%grids%lowest <= self%spare%point%x .and. &
                    self%spare%point%x <= self%grids%highest)) call hold_branched()
            request%seek_feasible = .true.
            if (node%state%status /= status_unverified .or. &
                any(point%x < self%grids%lowest .or. point%x > self%grids%highest)) then
               point%x(:) = min(max(self%spare%point%x, request%lower), request%upper)
               point%evaluated = .false.
            end if
         end associate
         if (all(self%request%lower == self%request%upper)) then
            call judge_single_point()
         else
            call solver%solve(gate, self%request, node%state)
         end if
      end subroutine try_again

   end subroutine solve_node

   !> Fathoms, splits or drops a node that the solver has finished with.
   subroutine conclude_node(self, gate, solver, node)
      type(tree_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(open_node_t), intent(inout) :: node
      type(split_t) :: split
      logical :: solved, accepted

      associate (status => node%state%status, outcome => node%record%outcome)
         solved = status == status_solved
         outcome = node_dropped
         if (status == status_infeasible) outcome = node_infeasible
         if (status == status_cut_off .or. (outcome == node_dropped .and. node%bound > &
             merge(self%incumbent%strict_cutoff(), self%incumbent%cutoff(), self%modern))) then
            outcome = node_no_better
         end if
         if (outcome /= node_dropped) return
         if (gate%halt /= status_running) self%status = gate%halt
         if (status == status_unbounded) self%status = status
         if (self%status /= status_running) then
            self%dropped_bound = min(self%dropped_bound, node%bound)
            return
         end if

         self%x = min(max(node%state%point%x, node%lower), node%upper)
         split = self%brancher%choose(self%grids, self%x, gate%options%grid_tolerance)
         if (split%variable == 0 .or. .not. solved) then
            call copy_relaxation(node%state, self%spare)
            call round_to_grid(gate, solver, self%incumbent, self%grids%nearest_value(self%x), &
                               self%spare, accepted)
            if (solved .and. accepted) accepted = meets_bound(self%spare%point%f)
            if (solved .and. accepted) then
               ! Only a further search can show that the node holds no second optimum.
               if (self%modern .and. gate%options%all_optima) then
                  split = split_at_grid_point(self%grids, self%spare%point%x, node%lower, node%upper)
               end if
               if (split%variable == 0) then
                  call self%incumbent%add_tie(self%spare)
                  outcome = node_discrete
                  return
               end if
            end if
            ! Close to the grid is not on it: a big-M constraint can tell the difference.
            if (split%variable == 0) split = self%brancher%choose(self%grids, self%x, 0.0_dp)
            if (split%variable == 0) then
               split = split_at_grid_point(self%grids, self%x, node%lower, node%upper)
            end if
         end if

         if (split%variable /= 0 .and. (solved .or. may_split_unsolved())) then
            outcome = node_branched
            call push_child(self, node, split, -split%first_side)
            call push_child(self, node, split, split%first_side)
         else if (solved .and. any(node%lower < node%upper .and. self%incumbent%discrete)) then
            call settle_last_values()
         else
            call drop()
         end if
      end associate

   contains

      !> A limit on evaluations is meant to limit the work, so it earns only one more level.
      logical function may_split_unsolved()
         may_split_unsolved = node%doubts < max_doubts
         if (node%state%status == status_evaluation_limit) then
            may_split_unsolved = node%doubts == 0 .and. self%nodes > 1
         end if
      end function may_split_unsolved

      !> True if no point of the node can be better than f by more than the solver's error.
      logical function meets_bound(f)
         real(dp), intent(in) :: f

         meets_bound = f - node%bound <= merge(1.0e-9_dp, 1.0e-6_dp, self%modern)*abs(f) + &
                       2*abs(node%state%point%f - node%state%bound)
      end function meets_bound

      !> One value is left for each discrete variable, but the bounds do not yet say so.
      subroutine settle_last_values()
         node%record%outcome = node_branched
         call copy_node(node, self%child)
         where (self%incumbent%discrete)
            self%child%lower = self%x
            self%child%upper = self%x
         end where
         self%child%record%parent = node%record%number
         self%child%record%depth = node%record%depth + 1
         self%child%on_branch = .false.
         call self%stack%push(self%child)
      end subroutine settle_last_values

      subroutine drop()
         self%dropped = self%dropped + 1
         self%dropped_bound = min(self%dropped_bound, node%bound)
         if (node%state%status == status_evaluation_limit) self%drop_status = node%state%status
         if (node%state%status == status_not_finite .and. self%incumbent%found == 0) then
            self%drop_status = node%state%status
         end if
      end subroutine drop

   end subroutine conclude_node

   subroutine push_child(self, parent, split, side)
      type(tree_t), intent(inout) :: self
      type(open_node_t), intent(in) :: parent
      type(split_t), intent(in) :: split
      integer, intent(in) :: side
      logical :: solved

      if (abs(split%limit(side)) == no_limit) return
      if (self%stack%size == self%deepest) then
         self%deepest = self%deepest + 1
         associate (n => real(size(parent%lower), dp), m => size(parent%state%point%c))
            self%out_of_memory = .not. can_allocate(n*(n + 2*m))
         end associate
      end if
      if (self%out_of_memory) then
         self%status = status_search_limit
         self%dropped_bound = min(self%dropped_bound, parent%bound)
         return
      end if

      solved = parent%state%status == status_solved
      call copy_node(parent, self%child)
      associate (child => self%child)
         child%record%parent = parent%record%number
         child%record%depth = parent%record%depth + 1
         child%record%variable = split%variable
         child%record%side = side
         child%record%limit = split%limit(side)
         if (side < 0) child%upper(split%variable) = split%limit(side)
         if (side > 0) child%lower(split%variable) = split%limit(side)
         child%distance = abs(split%limit(side) - split%limit(0))/(split%limit(1) - split%limit(-1))
         child%on_branch = solved .and. split%excludes_point
         child%doubts = merge(0, parent%doubts + 1, solved)
      end associate
      call self%stack%push(self%child)
   end subroutine push_child

   subroutine report_node(self, gate, node)
      type(tree_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(open_node_t), intent(inout) :: node
      logical :: shown

      node%record%best = merge(self%incumbent%value(), no_limit, self%incumbent%found > 0)
      self%bound = min(self%stack%least_bound(), self%dropped_bound, node%record%best)
      node%record%bound = self%bound
      shown = gate%options%print_level >= print_nodes
      if (gate%options%progress_interval > 0 .and. .not. shown) then
         shown = self%nodes == 1 .or. node%record%best < self%reported_best .or. &
                 mod(self%nodes, gate%options%progress_interval) == 0
      end if
      self%reported_best = node%record%best
      if (shown) call print_node(gate%model, node%record)
      call gate%model%on_node(node%record, node%state%point%x)
      call gate%check_halt()
   end subroutine report_node

end module disopt_tree
