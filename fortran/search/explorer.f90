!> Works through the nodes of one of algorithm 6's trees.
module disopt_explorer
   use disopt_numbers, only: dp, no_limit
   use disopt_checks, only: assert
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_node, only: node_branched, node_discrete, node_infeasible, node_no_better, &
                          node_dropped
   use disopt_status, only: status_running, status_solved, status_infeasible, status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, copy_relaxation, &
                                forget_solution, status_cut_off
   use disopt_node_solver, only: solve_node, take_bound
   use disopt_open_node, only: open_node_t, make_child, may_split
   use disopt_rounding, only: rounding_is_free
   use disopt_split, only: split_t, split_at_grid_point, fix_last_value
   use disopt_tree, only: tree_t
   use disopt_branching, only: brancher_t
   use disopt_candidates, only: try_grid_point, node_patience
   use disopt_frontier, only: frontier_t
   use disopt_linear_rows, only: linear_rows_t
   use disopt_propagation, only: tighten_bounds, fix_by_multipliers
   use disopt_scatter, only: scatterer_t
   implicit none(type, external)
   private
   public :: explorer_t, work_done

   !> The relative error in f that rounding to the grid may add. Empirical.
   real(dp), parameter :: rounding_accuracy = 1.0e-9_dp

   type, abstract, extends(tree_t) :: explorer_t
      type(linear_rows_t) :: rows
      type(brancher_t) :: brancher
      type(scatterer_t) :: scatterer
      type(request_t) :: request
      real(dp) :: resolution = 0  !! values of f that are closer than this cannot be told apart
      !> In a further start, which proves nothing: its nodes neither bound nor spoil the result.
      logical :: is_trial = .false.
      integer :: reached = 0  !! starts whose continuous problem was solved
      !> The least f of a discrete point that this start's tree has come to by itself.
      real(dp) :: own_best = no_limit
      logical :: may_tie = .false.
      real(dp) :: main_bound = no_limit  !! the least of the nodes that wait in the first tree
      type(relaxation_t), private :: rounded
      type(open_node_t), allocatable, private :: child
   contains
      procedure, non_overridable :: explore, relax, finish_node, cutoff
   end type explorer_t

contains

   !> A measure of effort that repeats exactly, as time does not.
   pure real(dp) function work_done(self, oracle)
      class(explorer_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle

      work_done = oracle%counted + 0.1_dp*self%nodes
   end function work_done

   !> Goes on from `node`, which is spent, until no node waits or the work reaches `until`.
   subroutine explore(self, oracle, solver, grids, frontier, node, until)
      class(explorer_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(frontier_t), intent(inout) :: frontier
      type(open_node_t), allocatable, intent(inout) :: node
      real(dp), intent(in) :: until

      do while (frontier%waiting() > 0 .and. work_done(self, oracle) < until)
         call self%check_limits(oracle)
         if (self%status /= status_running) return
         call frontier%take_next(self%cutoff(oracle), node)
         call self%relax(oracle, solver, grids, node)
         call self%finish_node(oracle, solver, grids, frontier, node)
      end do
   end subroutine explore

   !> A node whose bound is above this holds no point that is worth having. With `exact`, the
   !> caller's gaps are left out.
   pure real(dp) function cutoff(self, oracle, exact)
      class(explorer_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle
      logical, intent(in), optional :: exact
      real(dp) :: margin

      cutoff = self%incumbent%strict_cutoff()
      if (self%incumbent%found == 0 .or. oracle%options%all_optima) return
      associate (value => self%incumbent%value(), options => oracle%options)
         ! A further start may tie once, which tells how often the best value is reached.
         if (self%is_trial .and. self%may_tie .and. self%own_best > self%incumbent%cutoff()) then
            cutoff = self%incumbent%cutoff() + self%resolution
            return
         end if
         margin = max(self%resolution + 8*spacing(value), self%rows%least_improvement(value))
         if (.not. present(exact)) then
            margin = max(margin, options%absolute_gap, options%relative_gap*abs(value))
         end if
         cutoff = min(cutoff, value - margin)
      end associate
   end function cutoff

   !> Numbers the node, and solves its continuous problem unless its bounds alone settle it.
   subroutine relax(self, oracle, solver, grids, node)
      class(explorer_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(open_node_t), intent(inout) :: node
      real(dp) :: parent_estimate, parent_bound
      real(dp) :: lower(oracle%n), upper(oracle%n)
      integer :: outcome
      logical :: hold, is_root

      self%nodes = self%nodes + 1
      node%record%number = self%nodes
      parent_estimate = node%state%estimate
      parent_bound = node%bound
      lower = node%lower
      upper = node%upper
      associate (request => self%request, state => node%state)
         ! Until some start has been solved, each gets the care that the root does.
         is_root = node%record%depth == 0 .and. self%reached == 0
         request%may_rescale = is_root
         request%looks_around = is_root
         request%needs_proof = is_root .or. .not. (self%is_trial .or. oracle%convexity%disproved)
         request%cutoff = merge(no_limit, self%cutoff(oracle), is_root)
         outcome = node_no_better
         if (node%bound <= request%cutoff) then
            ! The caller's gaps must not narrow a node, or its bound would not hold for all of it.
            outcome = tighten_bounds(self%rows, grids, self%cutoff(oracle, exact=.true.), &
                                     node%lower, node%upper)
         end if
         if (outcome /= 0) then
            state%status = merge(status_infeasible, status_cut_off, outcome == node_infeasible)
            state%bound = merge(node%bound, no_limit, node%bound > request%cutoff)
            call take_bound(node)
            return
         end if

         request%patience = huge(1)
         if (.not. is_root .and. (self%is_trial .or. &
             any(node%lower < node%upper .and. self%incumbent%discrete))) then
            request%patience = node_patience(oracle%n)*(1 + node%doubts)
         end if
         ! A start has yet to find its valley, so its first slopes say nothing of its end.
         if (node%record%depth == 0) request%cutoff = no_limit
         if (state%status == status_solved .and. .not. state%point%evaluated) then
            call oracle%evaluate(state%point)
            oracle%counted = oracle%counted + 1
         end if
         ! The optimum is on the branch's bound only if that is all that has changed.
         hold = oracle%options%hold_branched .and. &
                all(node%lower == lower .and. node%upper == upper)
         call solve_node(oracle, solver, self%incumbent, hold, request, node)
         call try_elsewhere(self, oracle, solver, node)
         if (node%record%depth == 0 .and. state%status == status_solved) then
            self%reached = self%reached + 1
         end if
         call self%rows%confirm_objective(state%point)
         if (state%status == status_cut_off .and. state%bound <= self%cutoff(oracle)) then
            ! It was cut off by a step of f that has just turned out not to hold.
            request%cutoff = self%cutoff(oracle)
            call solve_node(oracle, solver, self%incumbent, hold, request, node)
         end if

         if (node%on_branch .and. any(state%status == [status_solved, status_cut_off])) then
            call self%brancher%learn(node%record%variable, node%record%side, node%distance, &
                                     max(state%estimate - parent_estimate, 0.0_dp))
         end if
         if (state%status == status_solved .and. parent_bound > -no_limit) then
            if (oracle%is_feasible(state%point) .and. parent_bound - state%point%f > 1.0e3_dp* &
                self%resolution + 1.0e-4_dp*abs(parent_bound) + 10*oracle%scale%resolution(0) + &
                rounding_accuracy*oracle%scale%f_range()) then
               ! A child is below its parent, whose bound was no bound.
               call assert(.not. self%rows%is_linear_program, "a child is no lower than its parent")
               oracle%convexity%disproved = .true.
               node%bound = -no_limit
            end if
         end if
      end associate
      call take_bound(node)
   end subroutine relax

   !> Where the constraints are not convex, "infeasible" may hold only near the point that was
   !> reached. Until there is a solution, a node gets a second opinion from a random point.
   subroutine try_elsewhere(self, oracle, solver, node)
      class(explorer_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(open_node_t), intent(inout) :: node

      if (.not. oracle%convexity%disproved .or. oracle%options%starts == 1) return
      if (node%state%status /= status_infeasible .or. self%incumbent%found > 0) return
      if (node%record%depth == 0 .or. node%state%is_proven) return
      if (all(node%lower == node%upper)) return
      call self%scatterer%scatter(oracle, node%lower, node%upper, 1.0_dp, node%state%point%x)
      call forget_solution(node%state)
      call solve_node(oracle, solver, self%incumbent, .false., self%request, node)
   end subroutine try_elsewhere

   !> Prunes, splits or drops a node that has been relaxed, and reports it.
   subroutine finish_node(self, oracle, solver, grids, frontier, node)
      class(explorer_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(frontier_t), intent(inout) :: frontier
      type(open_node_t), intent(inout) :: node
      type(split_t) :: split
      logical :: finished

      associate (outcome => node%record%outcome, status => node%state%status)
         if (status == status_infeasible) then
            outcome = node_infeasible
         else if (status == status_cut_off .or. node%bound > self%cutoff(oracle)) then
            outcome = node_no_better
            if (status == status_cut_off) node%bound = max(node%bound, node%state%bound)
            if (node%bound <= self%cutoff(oracle, exact=.true.)) call leave_unless_trial()
         else if (oracle%halt /= status_running .or. status == status_unbounded) then
            outcome = node_dropped
            self%status = merge(oracle%halt, status, oracle%halt /= status_running)
            call leave_unless_trial()
         else
            call find_split(self, oracle, solver, grids, node, split, finished)
            if (finished) then
               outcome = node_discrete
            else if (split%variable /= 0 .and. may_split(node)) then
               outcome = node_branched
               call branch(self, oracle, grids, frontier, node, split)
            else
               outcome = node_dropped
               if (.not. self%is_trial) call self%drop(node)
            end if
         end if
      end associate
      if (.not. self%is_trial) self%main_bound = frontier%least_bound()
      call self%report(oracle, node, self%main_bound)

   contains

      subroutine leave_unless_trial()
         if (.not. self%is_trial) call self%leave(node)
      end subroutine leave_unless_trial

   end subroutine finish_node

   subroutine branch(self, oracle, grids, frontier, node, split)
      class(explorer_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(grid_t), intent(in) :: grids(:)
      type(frontier_t), intent(inout) :: frontier
      type(open_node_t), intent(inout) :: node
      type(split_t), intent(in) :: split
      integer :: side

      if (node%state%status == status_solved .and. node%state%is_proven .and. &
          split%excludes_point .and. .not. (oracle%convexity%disproved .or. &
                                            oracle%options%hold_branched)) then
         call fix_by_multipliers(grids, self%cutoff(oracle, exact=.true.), node)
      end if
      do side = -split%first_side, split%first_side, 2*split%first_side
         if (abs(split%limit(side)) == no_limit) cycle
         if (.not. self%has_room(node, frontier%dive%size)) cycle
         call make_child(node, split, side, self%child)
         self%child%estimate = node%estimate
         if (node%state%status == status_solved) then
            self%child%estimate = node%state%estimate + self%brancher%expected_rise( &
                                 split%variable, side, self%child%distance)
         end if
         call frontier%dive%push(self%child)
      end do
   end subroutine branch

   !> Chooses a split, unless the node is `finished`: its solution is on the grid.
   subroutine find_split(self, oracle, solver, grids, node, split, finished)
      class(explorer_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(open_node_t), intent(in) :: node
      type(split_t), intent(out) :: split
      logical, intent(out) :: finished
      real(dp) :: x(oracle%n)
      logical :: solved

      solved = node%state%status == status_solved
      x = min(max(node%state%point%x, node%lower), node%upper)
      finished = .false.
      if (solved .and. node%state%can_strong_branch) then
         split = self%brancher%choose(grids, x, oracle%options%grid_tolerance, solver, &
                                      node%state%point)
      else
         split = self%brancher%choose(grids, x, oracle%options%grid_tolerance)
      end if
      if (solved .and. split%variable /= 0) return

      call copy_relaxation(node%state, self%rounded)
      call try_grid_point(oracle, solver, self%incumbent, self%rows, grids, &
                          grids%nearest_value(x), &
                          self%rounded, finished)
      if (finished) self%own_best = min(self%own_best, self%rounded%point%f)
      finished = finished .and. solved .and. &
                 (rounding_is_free(node, self%rounded%point%f, rounding_accuracy) .or. &
                  node%bound > self%cutoff(oracle, exact=.true.))
      if (finished) then
         ! Only a further search can show that the node holds no second optimum.
         if (oracle%options%all_optima) then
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

end module disopt_explorer
