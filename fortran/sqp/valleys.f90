!> Under noise the gentle slope of a valley's floor is lost in the differences, and any point of
!> the floor passes the first-order test. Values further apart can still tell.
module disopt_valleys
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_status, only: status_running, status_solved
   use disopt_relaxation, only: request_t, relaxation_t, copy_relaxation
   use disopt_descent, only: minimize
   use disopt_subproblem, only: subproblem_t
   use disopt_workspace, only: workspace_t, jump
   implicit none(type, external)
   private
   public :: follow_valley

   integer, parameter :: max_pushes = 12

contains

   !> Pushes a solved `state` away and descends again. Two points of the floor then give its
   !> direction, which is followed for as long as it leads down.
   subroutine follow_valley(self, gate, request, state)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      type(relaxation_t) :: solution
      type(subproblem_t) :: model
      real(dp) :: push(gate%n), unit(gate%n), reach, apart, gain, noise
      integer :: k, failures

      if (.not. (gate%noise%matters .and. gate%differences) .or. self%model%qp%k >= gate%n) return
      call copy_relaxation(state, solution)
      model = self%model
      unit = model%qp%unit
      reach = min(10*gate%relative_step(), 0.3_dp)
      call self%search%random%draw_direction(state%point%x, request%lower, request%upper, &
                                             reach*unit, push)
      failures = 0
      do k = 1, max_pushes
         noise = model%merit_noise(gate)
         self%search%trial%x(:) = solution%point%x + push
         if (.not. jump(self, gate, request, state%point)) exit
         state%status = status_running
         call minimize(self, gate, request, state)
         if (state%status /= status_solved) exit
         push = state%point%x - solution%point%x
         apart = maxval(abs(push)/unit)
         gain = solution%point%f - state%point%f
         if (gain > 0) then
            call copy_relaxation(state, solution)
            model = self%model
         end if
         failures = merge(0, failures + 1, gain > noise/2)
         if (failures == 3 .or. apart < reach/20) exit
         push = sign(max(1.0_dp, reach/apart), gain)*push
      end do
      call copy_relaxation(solution, state)
      self%model = model
   end subroutine follow_valley

end module disopt_valleys
