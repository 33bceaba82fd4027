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
   use disopt_rounding, only: round_to_grid, check_vertices
   use disopt_branching, only: split_t, brancher_t, split_at_grid_point, fix_last_value
   use disopt_node_solver, only: solve_node
   use disopt_node_stack, only: open_node_t, node_stack_t, copy_node
   use disopt_report, only: print_node
   implicit none(type, external)
   private
   public :: tree_t

   integer, parameter :: max_doubts = 8  !! unsolved nodes in a row, down one path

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
      type(relaxation_t), private :: rounded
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
      real(dp) :: parent_estimate
      integer :: outcome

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
         parent_estimate = node%state%estimate
         call solve_node(gate, solver, grids, self%incumbent, node, self%request)
         call take_bound(self, node, parent_estimate)
         if (self%nodes == 1) then
            call copy_relaxation(node%state, root)
            self%incumbent%root_bound = node%bound
            if (gate%options%check_vertices .and. root%status == status_solved) then
               call check_vertices(gate, solver, grids, self%incumbent, root)
            end if
         end if
         outcome = conclude_node(self, gate, solver, node)
         node%record%outcome = outcome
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
         if (self%status == status_not_finite .and. self%incumbent%found > 0) then
            self%status = status_unverified
         end if
      else if (self%incumbent%found > 0) then
         self%status = status_solved
      else
         self%status = merge(status_infeasible, status_no_discrete_point, &
                             root%status == status_infeasible)
      end if
   end subroutine search

   subroutine take_bound(self, node, parent_estimate)
      type(tree_t), intent(inout) :: self
      type(open_node_t), intent(inout) :: node
      real(dp), intent(in) :: parent_estimate

      associate (state => node%state)
         if (node%on_branch .and. any(state%status == [status_solved, status_cut_off])) then
            call self%brancher%learn(node%record%variable, node%distance, &
                                     state%estimate - parent_estimate)
         end if
         if (state%status == status_solved) node%bound = max(node%bound, state%bound)
         node%record%f = state%point%f
         if (any(state%status == [status_infeasible, status_cut_off])) then
            node%record%f = not_a_number()
         end if
      end associate
   end subroutine take_bound

   !> Fathoms, splits or drops a node that the solver has finished with.
   integer function conclude_node(self, gate, solver, node) result(outcome)
      type(tree_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(open_node_t), intent(inout) :: node
      type(split_t) :: split
      logical :: finished

      outcome = node_infeasible
      if (node%state%status == status_infeasible) return
      outcome = node_no_better
      if (node%state%status == status_cut_off) return
      if (node%bound > merge(self%incumbent%strict_cutoff(), self%incumbent%cutoff(), &
                             self%modern)) return

      self%status = gate%halt
      if (node%state%status == status_unbounded) self%status = status_unbounded
      if (self%status == status_running) then
         call find_split(self, gate, solver, node, split, finished)
         outcome = node_discrete
         if (finished) return
         outcome = node_branched
         if (split%variable /= 0 .and. may_split(node)) then
            call push_child(self, node, split, -split%first_side)
            call push_child(self, node, split, split%first_side)
            return
         end if
         self%dropped = self%dropped + 1
         if (any(node%state%status == [status_evaluation_limit, status_not_finite])) then
            self%drop_status = node%state%status
         end if
      end if
      outcome = node_dropped
      self%dropped_bound = min(self%dropped_bound, node%bound)
   end function conclude_node

   !> Chooses a split, unless the node is `finished`: its solution is on the grid.
   subroutine find_split(self, gate, solver, node, split, finished)
      type(tree_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(open_node_t), intent(in) :: node
      type(split_t), intent(out) :: split
      logical, intent(out) :: finished
      logical :: solved

      solved = node%state%status == status_solved
      self%x = min(max(node%state%point%x, node%lower), node%upper)
      split = self%brancher%choose(self%grids, self%x, gate%options%grid_tolerance)
      finished = .false.
      if (solved .and. split%variable /= 0) return

      call copy_relaxation(node%state, self%rounded)
      call round_to_grid(gate, solver, self%incumbent, self%grids%nearest_value(self%x), &
                         self%rounded, finished)
      ! Close to the grid is not on it: under a big-M constraint, rounding can cost a lot.
      associate (f => self%rounded%point%f, error => abs(node%state%point%f - node%state%bound))
         finished = finished .and. solved .and. &
                    f - node%bound <= merge(1.0e-9_dp, 1.0e-6_dp, self%modern)*abs(f) + 2*error
      end associate
      if (finished) then
         ! Only a further search can show that the node holds no second optimum.
         if (self%modern .and. gate%options%all_optima) then
            split = split_at_grid_point(self%grids, self%rounded%point%x, node%lower, node%upper)
         end if
         finished = split%variable == 0
         if (finished) call self%incumbent%add_tie(self%rounded)
         return
      end if
      if (split%variable == 0) split = self%brancher%choose(self%grids, self%x, 0.0_dp)
      if (split%variable /= 0) return
      split = split_at_grid_point(self%grids, self%x, node%lower, node%upper)
      if (split%variable == 0 .and. solved) then
         split = fix_last_value(self%grids, self%x, node%lower, node%upper)
      end if
   end subroutine find_split

   !> An unsolved node is split in the hope of easier children, but not for ever.
   pure logical function may_split(node)
      type(open_node_t), intent(in) :: node

      select case (node%state%status)
      case (status_solved)
         may_split = .true.
      case (status_evaluation_limit)
         ! The limit is meant to bound the work, so it earns only one more level.
         may_split = node%doubts == 0 .and. node%record%depth > 0
      case default
         may_split = node%doubts < max_doubts
      end select
   end function may_split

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
