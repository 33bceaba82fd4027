!> Where Dakin's search gets its upper bound (paper, section 3.2): from solutions that are on
!> the grid, and from the vertices around the first continuous one.
module disopt_upper_bound
   use disopt_numbers, only: dp, i8
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_status, only: status_solved
   use disopt_relaxation, only: relaxation_t, continuous_solver_t, copy_relaxation
   use disopt_incumbent, only: incumbent_t
   use disopt_rounding, only: is_acceptable, has_continuous_part, solve_continuous_part, &
                              find_best_vertex, move_candidate
   implicit none(type, external)
   private
   public :: round_and_submit, check_vertices

contains

   !> Moves `candidate` to the discrete values `x`, evaluates it there, and offers it if it is
   !> feasible. If the move matters to the continuous variables, they are solved for again.
   !> None of these evaluations is in the 1974 count.
   subroutine round_and_submit(oracle, solver, incumbent, x, candidate, accepted)
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(incumbent_t), intent(inout) :: incumbent
      real(dp), intent(in) :: x(:)
      type(relaxation_t), intent(inout) :: candidate
      logical, intent(out) :: accepted
      type(relaxation_t) :: polished
      integer(i8) :: counted
      logical :: settled

      settled = candidate%status == status_solved .and. &
                all(abs(candidate%point%x - x) <= oracle%options%eps)
      call move_candidate(oracle, incumbent, x, candidate, accepted)
      if (.not. (settled .and. accepted) .and. has_continuous_part(oracle, incumbent)) then
         counted = oracle%counted
         oracle%is_rounding = .true.
         call solve_continuous_part(oracle, solver, incumbent, candidate, polished)
         oracle%is_rounding = .false.
         oracle%counted = counted
         ! A least pth solution keeps a little off its constraints, so it can be the worse one.
         if (.not. accepted .or. polished%point%f < candidate%point%f) then
            if (is_acceptable(oracle, incumbent, polished)) then
               accepted = .true.
               call copy_relaxation(polished, candidate)
            end if
         end if
      end if
      if (accepted) call incumbent%submit(candidate)
   end subroutine round_and_submit

   subroutine check_vertices(oracle, solver, grids, incumbent, root)
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(incumbent_t), intent(inout) :: incumbent
      type(relaxation_t), intent(in) :: root
      type(relaxation_t) :: best
      logical :: found

      call find_best_vertex(oracle, grids, incumbent, root, best, found)
      if (found) call round_and_submit(oracle, solver, incumbent, [best%point%x], best, found)
   end subroutine check_vertices

end module disopt_upper_bound
