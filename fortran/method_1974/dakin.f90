!> Dakin's tree search (Computer Journal 8, 1966; paper, sections 3.1 and 3.2).
!>
!> If x(j) of a node's solution lies between the grid values a and b, one child adds x(j) <= a and
!> the other x(j) >= b. Each branch is followed until it is fathomed, so only one node waits on each
!> level.
module disopt_dakin
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_node, only: node_branched, node_discrete, node_infeasible, node_no_better, &
                          node_dropped
   use disopt_status, only: status_running, status_solved, status_infeasible, status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, copy_relaxation, &
                                status_cut_off
   use disopt_incumbent, only: incumbent_t
   use disopt_node_stack, only: node_stack_t
   use disopt_open_node, only: open_node_t, make_root, make_child, may_split
   use disopt_rounding, only: rounding_is_free
   use disopt_split, only: split_t, split_between, split_at_grid_point, fix_last_value, &
                           share_off_grid
   use disopt_tree, only: tree_t
   use disopt_augmented_problem, only: solve_augmented_problem
   use disopt_end_point, only: is_verified
   use disopt_upper_bound, only: round_and_submit, check_vertices
   implicit none(type, external)
   private
   public :: dakin_t

   !> The relative error in f that algorithms 1 to 5 leave. Empirical.
   real(dp), parameter :: accuracy = 1.0e-6_dp

   type, extends(tree_t) :: dakin_t
      type(node_stack_t), private :: stack
   contains
      procedure :: search
   end type dakin_t

contains

   subroutine search(self, oracle, solver, grids, root)
      class(dakin_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(open_node_t), allocatable :: node, child
      type(split_t) :: split

      call self%incumbent%prepare(oracle, grids%is_discrete(), accuracy)
      call make_root(oracle, root, node)
      do
         self%nodes = self%nodes + 1
         node%record%number = self%nodes
         oracle%node = self%nodes
         call solve_augmented_problem(oracle, solver, grids, self%incumbent, node)
         if (self%nodes == 1) then
            call copy_relaxation(node%state, root)
            self%incumbent%root_bound = node%bound
            if (oracle%options%check_vertices .and. root%status == status_solved) then
               call check_vertices(oracle, solver, grids, self%incumbent, root)
            end if
         end if

         call fathom(self, oracle, solver, grids, node, split)
         if (node%record%outcome == node_branched) then
            call add_branch(-split%first_side)
            call add_branch(split%first_side)
         end if

         call self%report(oracle, node, self%stack%least_bound())
         if (self%stack%size == 0) exit
         call self%check_limits(oracle)
         if (self%status /= status_running) exit
         call self%stack%pop(node)
      end do
      call self%conclude(root)

   contains

      !> Outside the range of a set there is only one branch (section 3.2, rules 2 and 3).
      subroutine add_branch(side)
         integer, intent(in) :: side

         if (abs(split%limit(side)) == no_limit) return
         if (.not. self%has_room(node, self%stack%size)) return
         call make_child(node, split, side, child)
         call self%stack%push(child)
      end subroutine add_branch

   end subroutine search

   !> A node is fathomed if it is infeasible, worse than the best discrete solution, or discrete
   !> itself (section 3.1). Any other gets a split.
   subroutine fathom(self, oracle, solver, grids, node, split)
      type(dakin_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(open_node_t), intent(inout) :: node
      type(split_t), intent(out) :: split
      logical :: discrete

      associate (outcome => node%record%outcome, status => node%state%status)
         if (status == status_infeasible) then
            outcome = node_infeasible
         else if (status == status_cut_off .or. node%bound > self%incumbent%cutoff()) then
            outcome = node_no_better
         else if (status == status_unbounded .or. oracle%halt /= status_running) then
            self%status = merge(status, oracle%halt, status == status_unbounded)
            outcome = node_dropped
            call self%leave(node)
         else
            call find_split(oracle, solver, grids, self%incumbent, node, split, discrete)
            if (discrete) then
               outcome = node_discrete
            else if (split%variable /= 0 .and. may_split(node)) then
               outcome = node_branched
            else
               outcome = node_dropped
               call self%drop(node)
            end if
         end if
      end associate
   end subroutine fathom

   subroutine find_split(oracle, solver, grids, incumbent, node, split, discrete)
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(incumbent_t), intent(inout) :: incumbent
      type(open_node_t), intent(in) :: node
      type(split_t), intent(out) :: split
      logical, intent(out) :: discrete
      type(relaxation_t) :: rounded
      real(dp) :: x(oracle%n)
      logical :: solved

      solved = node%state%status == status_solved
      x = min(max(node%state%point%x, node%lower), node%upper)
      split = first_off_grid(oracle%options%grid_tolerance)
      discrete = .false.
      if (solved .and. split%variable /= 0) return

      call copy_relaxation(node%state, rounded)
      call round_and_submit(oracle, solver, incumbent, grids%nearest_value(x), rounded, discrete)
      discrete = discrete .and. solved
      if (node%state%is_proven) then
         discrete = discrete .and. rounding_is_free(node, rounded%point%f, accuracy)
      else if (discrete) then
         discrete = is_least_in(oracle, node, rounded)
      end if
      if (discrete) then
         call incumbent%add_tie(rounded)
         return
      end if
      if (split%variable == 0) split = first_off_grid(0.0_dp)
      if (split%variable == 0) split = split_at_grid_point(grids, x, node%lower, node%upper)
      if (split%variable == 0 .and. solved) split = fix_last_value(grids, x, node%lower, node%upper)

   contains

      !> The first in the chosen order of partitioning.
      pure type(split_t) function first_off_grid(tolerance)
         real(dp), intent(in) :: tolerance

         first_off_grid = split_between(grids, x, findloc(share_off_grid(grids, x) > tolerance, &
                                                          .true., dim=1, &
                                                          back=oracle%options%branch_on_last))
      end function first_off_grid

   end subroutine find_split

   !> Least pth may stop well short of a bound, so the rounded point can pass where its node fails.
   logical function is_least_in(oracle, node, rounded) result(is_least)
      type(oracle_t), target, intent(inout) :: oracle
      type(open_node_t), intent(in) :: node
      type(relaxation_t), intent(in) :: rounded
      type(relaxation_t) :: tested
      type(request_t) :: request

      request = request_t(lower=node%lower, upper=node%upper, needs_proof=.false., &
                          may_rescale=.false., looks_around=.false.)
      call copy_relaxation(rounded, tested)
      call oracle%add_gradients(tested%point)
      is_least = is_verified(oracle, request, node%state%point, tested)
      is_least = is_least .and. tested%is_proven
   end function is_least_in

end module disopt_dakin
