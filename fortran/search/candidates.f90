!> Turns a continuous point into a discrete solution, for algorithm 6's search.
module disopt_candidates
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_status, only: status_solved
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, copy_relaxation
   use disopt_incumbent, only: incumbent_t
   use disopt_rounding, only: is_acceptable, has_continuous_part, move_candidate, hold_discrete_part
   use disopt_linear_rows, only: linear_rows_t
   use disopt_propagation, only: tighten_bounds
   implicit none(type, external)
   private
   public :: try_grid_point, node_patience

contains

   !> The iterations that a node of n variables gets. One that needs more is degenerate.
   pure integer function node_patience(n)
      integer, intent(in) :: n

      node_patience = 30 + n
   end function node_patience

   !> Moves `candidate` to the discrete values `x`, solves for the continuous variables again
   !> if it moved, and offers it if it is feasible.
   subroutine try_grid_point(oracle, solver, incumbent, rows, grids, x, candidate, accepted)
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(incumbent_t), intent(inout) :: incumbent
      type(linear_rows_t), intent(in) :: rows
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:)
      type(relaxation_t), intent(inout) :: candidate
      logical, intent(out) :: accepted
      type(relaxation_t) :: polished
      type(request_t) :: request
      logical :: settled

      settled = candidate%status == status_solved .and. all(candidate%point%x == x)
      call move_candidate(oracle, incumbent, x, candidate, accepted)
      if (.not. (settled .and. accepted) .and. has_continuous_part(oracle, incumbent)) then
         call hold_discrete_part(oracle, incumbent, x, request)
         request%patience = 2*node_patience(oracle%n)
         if (tighten_bounds(rows, grids, no_limit, request%lower, request%upper) == 0) then
            call copy_relaxation(candidate, polished)
            call solver%solve(oracle, request, polished)
            if (.not. accepted .or. polished%point%f < candidate%point%f .or. &
                polished%status == status_solved) then
               if (is_acceptable(oracle, incumbent, polished)) then
                  accepted = .true.
                  call copy_relaxation(polished, candidate)
               end if
            end if
         end if
      end if
      if (accepted) call incumbent%submit(candidate)
   end subroutine try_grid_point

end module disopt_candidates
