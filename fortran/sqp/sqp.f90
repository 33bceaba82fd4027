!> Algorithm 6, which is not in the paper: its penalty at p = infinity,
!>
!>    V = f + alpha*(largest scaled violation),
!>
!> minimized directly by a sequence of quadratic programs. That is Han's minimax method
!> (Mathematical Programming 20, 1981), or Fletcher's Sl-infinity-QP.
module disopt_sqp
   use disopt_numbers, only: dp
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_solved, status_infeasible
   use disopt_relaxation, only: request_t, relaxation_t, continuous_solver_t
   use disopt_descent, only: minimize
   use disopt_perturbed_restarts, only: confirm_minimum, follow_valley, follow_ray
   use disopt_start, only: start
   use disopt_verdict, only: verdict_t
   use disopt_workspace, only: workspace_t
   implicit none(type, external)
   private
   public :: sqp_t

   type, extends(continuous_solver_t) :: sqp_t
      type(workspace_t), private :: work
      type(verdict_t), private :: verdict
   contains
      procedure :: solve, strong_branch
   end type sqp_t

contains

   subroutine solve(self, oracle, request, state)
      class(sqp_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      real(dp) :: first(oracle%n)

      state%is_proven = .false.
      call start(self%work, oracle, request, state)
      first = state%point%x
      call minimize(self%work, self%verdict, oracle, request, state)
      if (request%needs_proof) then
         call confirm_minimum(self%work, self%verdict, oracle, request, first, state)
      end if
      if (request%looks_around) then
         if (oracle%scale%noisy .and. oracle%differences) then
            call follow_valley(self%work, self%verdict, oracle, request, state)
         end if
         call follow_ray(self%work, oracle, first, state)
      end if
      if (oracle%halt /= status_running) state%status = oracle%halt
      oracle%counted = oracle%counted + self%work%search%evaluations

      if (state%status == status_infeasible) state%is_proven = self%work%model%is_empty
      state%can_strong_branch = state%status == status_solved .and. self%work%has_model
      state%active_count = -1
      if (state%status /= status_solved .or. .not. allocated(oracle%model%grids)) return
      state%factors = self%work%model%h
      state%active = self%work%model%qp%active
      state%active_count = self%work%model%qp%k
      state%alpha = self%work%model%alpha
   end subroutine solve

   real(dp) function strong_branch(self, point, j, side, limit) result(rise)
      class(sqp_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer, intent(in) :: j, side
      real(dp), intent(in) :: limit

      rise = -1
      if (self%work%model%elastic) return
      rise = max(0.0_dp, self%work%model%strong_branch(point, j, side, limit))
   end function strong_branch

end module disopt_sqp
