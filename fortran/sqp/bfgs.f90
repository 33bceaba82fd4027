!> The BFGS update of algorithm 6's Hessian, with Powell's damping (Lecture Notes in Mathematics
!> 630, 1978). For the step s, and the change y in the gradient of the Lagrangian,
!>
!>    B := B + yy'/(s'y) - (Bs)(Bs)'/(s'Bs),
!>
!> where y is first moved towards Bs until s'y >= 0.2 s'Bs. That keeps B positive definite.
module disopt_bfgs
   use disopt_numbers, only: dp, no_limit, is_finite, dot
   use disopt_ldl, only: diagonal_index, ldl_scale, ldl_is_definite, ldl_multiply, ldl_update
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_lagrangian, only: lagrangian_gradient, gradient_errors
   use disopt_relaxation, only: request_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: update_hessian

   !> Powell's damping keeps at least this share of the curvature along a step.
   real(dp), parameter :: least_kept = 0.2_dp
   !> After the first, so many updates may soften the whole Hessian. Empirical.
   integer, parameter :: early_updates = 3
   !> A Hessian that is too stiff everywhere is softened by this factor. Empirical.
   real(dp), parameter :: softening = 0.3_dp
   !> The first step rescales the Hessian by a factor between these. Empirical.
   real(dp), parameter :: least_rescale = 1.0e-2_dp, most_rescale = 1.0e8_dp
   real(dp), parameter :: whole_step_share = 0.9_dp  !! of a step; empirical
   !> The diagonal of a linear variable falls by the first factor a step, down to the second.
   !> Empirical.
   real(dp), parameter :: decay = 0.1_dp, least_diagonal = 1.0e-5_dp

contains

   !> BFGS with Powell's damping, for the move from `old` to `new`.
   pure subroutine update_hessian(self, oracle, request, old, new)
      type(subproblem_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: old, new
      real(dp) :: sy, sbs, share
      logical :: whole_step

      associate (n => oracle%n, s => self%s, y => self%y, bs => self%bs)
         s = new%x - old%x
         whole_step = self%radius == no_limit .and. &
                      sum(abs(s)/self%qp%x_scale) > &
                      whole_step_share*sum(abs(self%d)/self%qp%x_scale)
         call lagrangian_gradient(new, self%multipliers, y, without_f=self%restoring)
         y = y - self%gradient
         if (.not. all(self%curved)) then
            call soften_straight_variables(self, old, new)
            where (.not. self%curved)
               s = 0
               y = 0
            end where
         end if
         call ldl_multiply(n, self%h, s, bs)
         if (oracle%differences) then
            where (request%lower == request%upper) y = bs
         end if
         sy = dot(n, s, y)
         sbs = dot(n, s, bs)
         if (.not. (sbs > 0 .and. is_finite(sy) .and. is_finite(sbs))) return
         if (oracle%scale%noisy) then
            call gradient_errors(oracle, new, self%multipliers, self%restoring, self%work)
            if (all(max(abs(y), abs(bs)) < self%work)) return
         end if
         self%curvature = maxval(abs(y)*self%qp%x_scale)/maxval(abs(s)/self%qp%x_scale)

         ! The first step is the first sight of the true curvature. It follows the gradient, and so
         ! sees the stiffer directions: the next few may soften the whole Hessian (Al-Baali).
         share = 1
         if (self%updates == 0 .and. sy > 0) then
            share = min(max(sy/sbs, least_rescale), most_rescale)
         else if (self%updates <= early_updates .and. sy > decay*sbs) then
            share = min(sy/sbs, 1.0_dp)
         end if
         ! Damping softens one direction a step. If it is needed again and again, all are too stiff.
         self%dampings = merge(self%dampings + 1, 0, sy < least_kept*share*sbs .and. whole_step)
         if (self%dampings >= 2) share = softening*share
         if (share /= 1) then
            call ldl_scale(n, self%h, share)
            bs = share*bs
            sbs = share*sbs
         end if
         if (sy < least_kept*sbs) then
            share = (1 - least_kept)*sbs/(sbs - sy)
            y = share*y + (1 - share)*bs
            sy = least_kept*sbs
         end if
         call ldl_update(n, self%h, y, sy, self%work)
         call ldl_update(n, self%h, bs, -sbs, self%work)
         self%updates = self%updates + 1
         if (.not. ldl_is_definite(n, self%h)) call self%reset_hessian()
      end associate
   end subroutine update_hessian

   !> A variable that enters every function linearly stays out of BFGS, whose damping would invent
   !> curvature for it. It keeps only a diagonal, which falls with each step.
   pure subroutine soften_straight_variables(self, old, new)
      type(subproblem_t), intent(inout) :: self
      type(point_t), intent(in) :: old, new
      real(dp) :: usual, terms
      integer :: j

      do j = 1, size(self%d)
         if (self%curved(j)) cycle
         self%curved(j) = old%g(j) /= new%g(j) .or. any(old%dc(:, j) /= new%dc(:, j))
         usual = self%first_stiffness()/self%qp%x_scale(j)**2
         associate (diagonal => self%h(diagonal_index(size(self%d), j)))
            if (.not. self%curved(j)) then
               ! If it moves, its own slopes set the floor, since its scale may be far too small.
               terms = 0
               if (old%x(j) /= new%x(j)) terms = abs(new%g(j)) + &
                  sum(abs(self%multipliers(:size(new%c))*new%dc(:, j)))
               if (terms > 0) usual = min(usual, terms/self%qp%x_scale(j))
               diagonal = max(decay*diagonal, min(diagonal, least_diagonal*usual))
            else if (self%updates > 0) then
               diagonal = max(diagonal, decay*usual)
            end if
         end associate
      end do
   end subroutine soften_straight_variables

end module disopt_bfgs
