!> Solves a continuous problem from several starts, and keeps the best outcome.
module disopt_multistart
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_options, only: options_t
   use disopt_status, only: status_running, status_solved, status_stopped, status_unbounded
   use disopt_convexity, only: compare_tangents
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t, copy_relaxation, &
                                forget_solution
   use disopt_scatter, only: scatterer_t
   implicit none(type, external)
   private
   public :: try_further_starts

contains

   !> `best` holds the outcome from the caller's start, `x`. A limit that the caller has `given`
   !> covers all starts together. The default ones hold for each.
   subroutine try_further_starts(gate, solver, request, given, x, best, starts)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(request_t), intent(in) :: request
      type(options_t), intent(in) :: given
      real(dp), intent(in) :: x(:)
      type(relaxation_t), intent(inout) :: best
      integer, intent(inout) :: starts
      type(scatterer_t) :: scatterer
      type(relaxation_t) :: state

      call scatterer%prepare(gate, x, best%point%x, asked_for=.true.)
      associate (limits => gate%options)
         do while (starts < given%starts .and. gate%halt == status_running .and. &
                   best%status /= status_unbounded)
            if (given%max_iterations > 0) then
               limits%max_iterations = int(given%max_iterations - gate%iterations)
            end if
            if (given%max_evaluations > 0) then
               limits%max_evaluations = int(given%max_evaluations - gate%counted)
            end if
            if (limits%max_iterations < 1 .or. limits%max_evaluations < 2) exit
            starts = starts + 1
            call copy_relaxation(best, state)
            call forget_solution(state)
            call scatterer%scatter(gate, request%lower, request%upper, 1.0_dp, state%point%x)
            call solver%solve(gate, request, state)
            call compare_tangents(gate, best%point, state%point)
            if (is_better(gate, state, best)) call copy_relaxation(state, best)
         end do
      end associate
      if (gate%halt == status_stopped .or. &
          (gate%halt /= status_running .and. best%status /= status_solved)) best%status = gate%halt
   end subroutine try_further_starts

   !> A checked optimum gives way to an unchecked point only if that is clearly lower.
   pure logical function is_better(gate, new, best)
      type(gate_t), intent(in) :: gate
      type(relaxation_t), intent(in) :: new, best
      real(dp) :: margin

      if (new%status == status_unbounded) then
         is_better = .true.
      else if (.not. new%point%finite) then
         is_better = .false.
      else if (.not. gate%is_feasible(new%point)) then
         is_better = .not. gate%is_feasible(best%point) .and. &
                     (new%point%violation < best%point%violation .or. .not. best%point%finite)
      else if (.not. (gate%is_feasible(best%point) .and. best%point%finite)) then
         is_better = .true.
      else
         margin = 1.0e-5_dp*max(abs(best%point%f), gate%span(0)) + gate%noise%resolution(0)
         if (new%status == status_solved) margin = merge(0.0_dp, -margin, best%status == new%status)
         is_better = new%point%f < best%point%f - margin
      end if
   end function is_better

end module disopt_multistart
