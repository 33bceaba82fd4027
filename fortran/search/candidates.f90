!> Turns a continuous point into a discrete solution, for algorithm 6's search.
module disopt_candidates
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_status, only: status_solved
   use disopt_relaxation, only: relaxation_t, continuous_solver_t, copy_relaxation
   use disopt_incumbent, only: incumbent_t
   use disopt_rounding, only: is_acceptable, has_continuous_part, solve_continuous_part
   implicit none(type, external)
   private
   public :: try_grid_point

contains

   !> Moves `candidate` to the discrete values `x`, solves for the continuous variables again
   !> if it moved, and offers it if it is feasible.
   subroutine try_grid_point(gate, solver, incumbent, x, candidate, accepted)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(incumbent_t), intent(inout) :: incumbent
      real(dp), intent(in) :: x(:)
      type(relaxation_t), intent(inout) :: candidate
      logical, intent(out) :: accepted
      type(relaxation_t) :: polished
      logical :: settled

      settled = candidate%status == status_solved .and. all(candidate%point%x == x)
      if (any(candidate%point%x /= x)) then
         candidate%point%x(:) = x
         call gate%evaluate_values(candidate%point)
      end if
      accepted = is_acceptable(gate, incumbent, candidate)
      if (.not. (settled .and. accepted) .and. has_continuous_part(gate, incumbent)) then
         call solve_continuous_part(gate, solver, incumbent, candidate, polished)
         if (.not. accepted .or. polished%point%f < candidate%point%f .or. &
             polished%status == status_solved) then
            if (is_acceptable(gate, incumbent, polished)) then
               accepted = .true.
               call copy_relaxation(polished, candidate)
            end if
         end if
      end if
      if (accepted) call incumbent%offer(candidate)
   end subroutine try_grid_point

end module disopt_candidates
