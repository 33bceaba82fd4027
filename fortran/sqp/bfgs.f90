!> Teaches algorithm 6's Hessian the curvature that each step shows.
module disopt_bfgs
   use disopt_numbers, only: dp, no_limit, is_finite, dot
   use disopt_ldl, only: diagonal_index, ldl_scale, ldl_is_definite, ldl_multiply, ldl_update
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_optimality, only: lagrangian_gradient
   use disopt_relaxation, only: request_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: update_hessian

contains

   !> BFGS with Powell's damping, for the move from `old` to `new`.
   pure subroutine update_hessian(self, gate, request, old, new)
      type(subproblem_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: old, new
      real(dp) :: sy, sbs, share
      logical :: whole_step

      associate (n => gate%n, s => self%s, y => self%y, bs => self%bs)
         s = new%x - old%x
         whole_step = self%radius == no_limit .and. &
                      sum(abs(s)/self%qp%unit) > 0.9_dp*sum(abs(self%d)/self%qp%unit)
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
         if (gate%differences) then
            where (request%lower == request%upper) y = bs
         end if
         sy = dot(n, s, y)
         sbs = dot(n, s, bs)
         if (.not. (sbs > 0 .and. is_finite(sy) .and. is_finite(sbs))) return
         if (gate%noise%matters) then
            if (maxval(abs(y)*self%qp%unit) < self%slope_error(gate, new) .and. &
                maxval(abs(bs)*self%qp%unit) < self%slope_error(gate, new)) return
         end if
         self%curvature = maxval(abs(y)*self%qp%unit)/maxval(abs(s)/self%qp%unit)

         if (self%updates == 0 .and. sy > 0) then
            ! The first step is the first sight of the true curvature. It follows the gradient,
            ! and so sees the stiffer directions; BFGS also mends too soft a Hessian faster.
            share = min(max(0.3_dp*sy/sbs, 1.0e-2_dp), 1.0e8_dp)
            call ldl_scale(n, self%h, share)
            bs = share*bs
            sbs = share*sbs
         end if
         ! Damping softens one direction a step. If it is needed again and again, all are too stiff.
         self%dampings = merge(self%dampings + 1, 0, sy < 0.2_dp*sbs .and. whole_step)
         if (self%dampings >= 2) then
            share = 0.3_dp
            call ldl_scale(n, self%h, share)
            bs = share*bs
            sbs = share*sbs
         end if
         if (sy < 0.2_dp*sbs) then
            share = 0.8_dp*sbs/(sbs - sy)
            y = share*y + (1 - share)*bs
            sy = 0.2_dp*sbs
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
      real(dp) :: usual
      integer :: j

      do j = 1, size(self%d)
         if (self%curved(j)) cycle
         self%curved(j) = old%g(j) /= new%g(j) .or. any(old%dc(:, j) /= new%dc(:, j))
         usual = self%first_stiffness()/self%qp%unit(j)**2
         associate (diagonal => self%h(diagonal_index(size(self%d), j)))
            if (.not. self%curved(j)) then
               diagonal = max(0.1_dp*diagonal, min(diagonal, 1.0e-5_dp*usual))
            else if (self%updates > 0) then
               diagonal = max(diagonal, 0.1_dp*usual)
            end if
         end associate
      end do
   end subroutine soften_straight_variables

end module disopt_bfgs
