!> Algorithm 6's tree search.
module disopt_search
   use disopt_numbers, only: dp, no_limit
   use disopt_gate, only: gate_t
   use disopt_grid, only: grid_t
   use disopt_node, only: node_branched, node_discrete, node_infeasible, node_no_better, &
                          node_dropped
   use disopt_status, only: status_running, status_solved, status_infeasible, status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, copy_relaxation, &
                                status_cut_off
   use disopt_node_solver, only: solve_node, take_bound
   use disopt_node_stack, only: node_stack_t
   use disopt_open_node, only: open_node_t, make_root, make_child, may_split
   use disopt_rounding, only: rounding_is_free, find_best_vertex
   use disopt_split, only: split_t, split_at_grid_point, fix_last_value
   use disopt_tree, only: tree_t
   use disopt_branching, only: brancher_t
   use disopt_candidates, only: try_grid_point
   implicit none(type, external)
   private
   public :: search_t

   !> The relative error in f that algorithm 6 leaves, and that rounding to the grid may add.
   real(dp), parameter :: accuracy = 1.0e-8_dp, rounding_accuracy = 1.0e-9_dp

   type, extends(tree_t) :: search_t
      private
      type(node_stack_t) :: stack
      type(brancher_t) :: brancher
      type(request_t) :: request
      type(relaxation_t) :: rounded
      type(open_node_t), allocatable :: child
   contains
      procedure :: search
   end type search_t

contains

   subroutine search(self, gate, solver, grids, root)
      class(search_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(open_node_t), allocatable :: node
      logical :: found

      call self%incumbent%prepare(gate, grids%is_discrete(), accuracy)
      call self%brancher%prepare(gate%options, gate%n)
      self%request%grids = grids
      call make_root(gate, root, node)
      do
         self%nodes = self%nodes + 1
         node%record%number = self%nodes
         call relax(self, gate, solver, node)
         if (self%nodes == 1) then
            call copy_relaxation(node%state, root)
            self%incumbent%root_bound = node%bound
            found = gate%options%check_vertices .and. root%status == status_solved
            if (found) call find_best_vertex(gate, grids, self%incumbent, root, self%rounded, found)
            if (found) call try_grid_point(gate, solver, self%incumbent, [self%rounded%point%x], &
                                           self%rounded, found)
         end if
         node%record%outcome = settle(self, gate, solver, grids, node)
         call self%report(gate, node, self%stack%least_bound())
         if (self%stack%size == 0) exit
         call self%check_limits(gate)
         if (self%status /= status_running) exit
         call self%stack%pop(node)
      end do
      call self%conclude(root)
   end subroutine search

   subroutine relax(self, gate, solver, node)
      type(search_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(open_node_t), intent(inout) :: node
      real(dp) :: parent_estimate

      parent_estimate = node%state%estimate
      self%request%in_tree = node%record%depth > 0
      self%request%cutoff = merge(self%incumbent%strict_cutoff(), no_limit, self%request%in_tree)
      if (node%bound > self%request%cutoff) then
         node%state%status = status_cut_off
      else
         call solve_node(gate, solver, self%incumbent, gate%options%hold_branched, self%request, &
                         node)
      end if
      if (node%on_branch .and. any(node%state%status == [status_solved, status_cut_off])) then
         call self%brancher%learn(node%record%variable, node%distance, &
                                  node%state%estimate - parent_estimate)
      end if
      call take_bound(node)
   end subroutine relax

   !> Prunes, splits or drops a node that the solver has finished with.
   integer function settle(self, gate, solver, grids, node) result(outcome)
      type(search_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(open_node_t), intent(in) :: node
      type(split_t) :: split
      integer :: side
      logical :: finished

      outcome = node_infeasible
      if (node%state%status == status_infeasible) return
      outcome = node_no_better
      if (node%state%status == status_cut_off) return
      if (node%bound > self%incumbent%strict_cutoff()) return

      outcome = node_dropped
      self%status = merge(status_unbounded, gate%halt, node%state%status == status_unbounded)
      if (self%status /= status_running) then
         call self%leave(node)
         return
      end if
      call find_split(self, gate, solver, grids, node, split, finished)
      if (finished) then
         outcome = node_discrete
      else if (split%variable /= 0 .and. may_split(node)) then
         outcome = node_branched
         do side = -split%first_side, split%first_side, 2*split%first_side
            if (abs(split%limit(side)) == no_limit) cycle
            if (.not. self%has_room(node, self%stack%size)) cycle
            call make_child(node, split, side, self%child)
            call self%stack%push(self%child)
         end do
      else
         call self%drop(node)
      end if
   end function settle

   !> Chooses a split, unless the node is `finished`: its solution is on the grid.
   subroutine find_split(self, gate, solver, grids, node, split, finished)
      type(search_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(open_node_t), intent(in) :: node
      type(split_t), intent(out) :: split
      logical, intent(out) :: finished
      real(dp) :: x(gate%n)
      logical :: solved

      solved = node%state%status == status_solved
      x = min(max(node%state%point%x, node%lower), node%upper)
      split = self%brancher%choose(grids, x, gate%options%grid_tolerance)
      finished = .false.
      if (solved .and. split%variable /= 0) return

      call copy_relaxation(node%state, self%rounded)
      call try_grid_point(gate, solver, self%incumbent, grids%nearest_value(x), self%rounded, &
                          finished)
      finished = finished .and. solved .and. &
                 rounding_is_free(node, self%rounded%point%f, rounding_accuracy)
      if (finished) then
         ! Only a further search can show that the node holds no second optimum.
         if (gate%options%all_optima) then
            split = split_at_grid_point(grids, self%rounded%point%x, node%lower, node%upper)
         end if
         finished = split%variable == 0
         if (finished) call self%incumbent%add_tie(self%rounded)
         return
      end if
      if (split%variable == 0) split = self%brancher%choose(grids, x, 0.0_dp)
      if (split%variable == 0) split = split_at_grid_point(grids, x, node%lower, node%upper)
      if (split%variable == 0 .and. solved) split = fix_last_value(grids, x, node%lower, node%upper)
   end subroutine find_split

end module disopt_search
