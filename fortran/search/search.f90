!> Algorithm 6's search. One tree settles a convex problem. Once there is proof that a problem is
!> not convex, further trees are grown from other starts, and round the best point.
module disopt_search
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_status, only: status_running, status_solved, status_unverified, status_infeasible, &
                            status_search_limit, status_stopped, status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, copy_relaxation
   use disopt_open_node, only: open_node_t, make_root
   use disopt_rounding, only: is_acceptable, has_continuous_part, hold_discrete_part, &
                              find_best_vertex
   use disopt_candidates, only: try_grid_point
   use disopt_explorer, only: work_done
   use disopt_frontier, only: frontier_t
   use disopt_jumps, only: has_jump
   use disopt_further_starts, only: further_starts_t
   implicit none(type, external)
   private
   public :: search_t

   !> The relative error in f that algorithm 6 leaves. Empirical.
   real(dp), parameter :: accuracy = 1.0e-8_dp

   type, extends(further_starts_t) :: search_t
      type(frontier_t), private :: main
   contains
      procedure :: search
   end type search_t

contains

   subroutine search(self, oracle, solver, grids, root)
      class(search_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(open_node_t), allocatable :: node

      call solve_root(self, oracle, solver, grids, root, node)
      ! A long search pauses now and then, since a good point from elsewhere shortens it.
      do while (self%status == status_running)
         call self%explore(oracle, solver, grids, self%main, node, &
                           1.5_dp*work_done(self, oracle) + 3000)
         if (self%main%waiting() == 0) exit
         call self%try_starts(oracle, solver, grids, work_done(self, oracle) - self%trial_work, &
                              paused=.true.)
      end do
      if (self%status /= status_running) return

      if (self%incumbent%found > 0) then
         self%saw_jump = has_jump(oracle, grids, self%incumbent%best%point%x)
      else
         self%saw_jump = has_jump(oracle, grids, root%point%x)
      end if
      call self%look_further_afield(oracle)
      self%status = oracle%halt
      if (self%status /= status_running) return
      call self%try_starts(oracle, solver, grids, work_done(self, oracle) - self%trial_work, &
                           paused=.false.)
      ! The first search is complete, so a limit that ends the others spoils nothing.
      if (self%status == status_search_limit .and. self%incumbent%found > 0) then
         self%status = status_running
      end if
      if (self%status == status_running) call confirm_best(self, oracle, solver)
      if (self%incumbent%found > 0) self%bound = min(self%bound, self%incumbent%value())
      if (root%status == status_infeasible .and. self%incumbent%found == 0) then
         ! One valley without a feasible point says nothing of those that were not searched out.
         if (self%reached > 0) root%status = status_unverified
         if (self%status == status_running .and. self%reached == 0 .and. &
             2*self%undecided >= self%tally%starts) self%status = status_unverified
      end if
      call self%conclude(root)
      if (.not. self%saw_jump .or. self%status == status_stopped) return
      self%status = status_unverified
      self%bound = -no_limit
   end subroutine search

   subroutine solve_root(self, oracle, solver, grids, root, node)
      type(search_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(inout) :: root
      type(open_node_t), allocatable, intent(out) :: node
      type(relaxation_t) :: vertex
      logical :: found

      call self%incumbent%prepare(oracle, grids%is_discrete(), accuracy)
      self%request%grids = grids
      self%given_start = root%point%x
      call make_root(oracle, root, node)
      call self%relax(oracle, solver, grids, node)
      associate (solution => node%state%point, u => node%state%multipliers)
         call oracle%compare_tangents(root%point, solution)
         call self%scatterer%prepare(oracle, root%point%x, solution%x, oracle%options%starts /= 0)
         self%starter = self%scatterer
         if (node%state%status /= status_unbounded) then
            call self%rows%find(oracle, grids, root%point, solution)
         end if
         call self%brancher%prepare(oracle%options, oracle%n, self%rows%has_objective)
         if (node%state%status == status_solved .and. solution%has_gradients) then
            call oracle%size_rows(solution)
            self%resolution = sum(abs(u(:oracle%m))*min(1.0e-9_dp*oracle%row_size, &
                                                         oracle%options%feasibility_tolerance))
         end if
      end associate
      call copy_relaxation(node%state, root)
      call copy_relaxation(node%state, self%first)
      self%incumbent%root_bound = node%bound
      found = oracle%options%check_vertices .and. root%status == status_solved
      if (found) call find_best_vertex(oracle, grids, self%incumbent, root, vertex, found)
      if (found) then
         call try_grid_point(oracle, solver, self%incumbent, self%rows, grids, [vertex%point%x], &
                             vertex, found)
         node%state%can_strong_branch = .false.
      end if
      call self%finish_node(oracle, solver, grids, self%main, node)
   end subroutine solve_root

   !> The best point is solved for once more, within the caller's own bounds. A variable that a
   !> linear row has pinned has taken that row's multiplier; and if the problem is not convex, the
   !> point may come from a solve that was only a guess.
   subroutine confirm_best(self, oracle, solver)
      type(search_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(relaxation_t) :: polished
      type(request_t) :: request

      associate (incumbent => self%incumbent, best => self%incumbent%best)
         if (incumbent%found == 0 .or. .not. has_continuous_part(oracle, incumbent)) return
         associate (u => best%multipliers(oracle%m + 1:), x => best%point%x)
            if (best%status == status_solved .and. .not. oracle%convexity%disproved .and. &
                .not. any(.not. incumbent%discrete .and. ((u > 0 .and. x > oracle%lower) .or. &
                                                          (u < 0 .and. x < oracle%upper)))) return
         end associate
         call hold_discrete_part(oracle, incumbent, best%point%x, request)
         request%needs_proof = oracle%convexity%disproved
         call copy_relaxation(best, polished)
         call solver%solve(oracle, request, polished)
         self%is_unconfirmed = request%needs_proof .and. polished%status /= status_solved .and. &
                               oracle%halt == status_running
         if (polished%status /= status_solved) return
         if (polished%point%f > best%point%f + accuracy*abs(best%point%f)) return
         if (.not. is_acceptable(oracle, incumbent, polished)) return
         call copy_relaxation(polished, best)
         incumbent%solutions(:, 1) = best%point%x
      end associate
   end subroutine confirm_best

end module disopt_search
