!> Algorithm 6, which is not in the paper: its penalty V at p = infinity, minimized directly
!> by a sequence of quadratic programs.
module disopt_sqp
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_status, only: status_running, status_solved, status_unverified, status_infeasible, &
                            status_unbounded
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t
   use disopt_descent, only: descend
   use disopt_restoration, only: restore
   use disopt_start, only: start
   use disopt_workspace, only: workspace_t, jump, begin_phase
   implicit none(type, external)
   private
   public :: sqp_t

   integer, parameter :: max_restorations = 8, max_fresh_starts = 2

   type, extends(continuous_solver_t) :: sqp_t
      type(workspace_t), private :: work
   contains
      procedure :: solve
   end type sqp_t

contains

   subroutine solve(self, gate, request, state)
      class(sqp_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      integer :: round, fresh_starts

      call start(self%work, gate, request, state)
      fresh_starts = merge(max_fresh_starts, 0, request%in_tree)
      do round = 1, max_restorations
         if (state%status /= status_running) exit
         call descend(self%work, gate, request, state)
         if (state%status /= status_running) exit
         call restore(self%work, gate, request, state%point, state%status)
         if (state%status == status_infeasible .and. fresh_starts < max_fresh_starts) then
            ! The violation may be stationary and not least, as at the centre of a ring.
            fresh_starts = fresh_starts + 1
            self%work%search%trial%x(:) = state%point%x
            call self%work%search%scatter(0.3_dp*fresh_starts, self%work%model%qp%unit)
            if (jump(self%work, gate, request, state%point)) state%status = status_running
         end if
         if (state%status == status_running) then
            call begin_phase(self%work, gate, request, state%point, restoring=.false.)
         end if
      end do
      if (state%status == status_running) state%status = status_unverified
      if (state%status == status_unverified .and. self%work%far_out) state%status = status_unbounded
      if (gate%halt /= status_running) state%status = gate%halt
      gate%counted = gate%counted + self%work%search%evaluations

      state%active_count = -1
      if (state%status /= status_solved .or. .not. allocated(gate%model%grids)) return
      state%factors = self%work%model%h
      state%active = self%work%model%qp%active
      state%active_count = self%work%model%qp%k
      state%alpha = self%work%model%alpha
   end subroutine solve

end module disopt_sqp
