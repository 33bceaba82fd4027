!> The warm start of a child node: its first steps, on its parent's model. They settle most nodes.
!>
!> They are chord steps, which solve the parent's QP again with new values of c and of the
!> Lagrangian's gradient, but the old B and A. After each, the dual bound may prune the node.
module disopt_warm_start
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_qp_data, only: qp_solved
   use disopt_oracle, only: oracle_t
   use disopt_status, only: status_running, status_solved, status_infeasible
   use disopt_duality, only: dual_bound
   use disopt_lagrangian, only: lagrangian_gradient
   use disopt_relaxation, only: request_t, relaxation_t, status_cut_off
   use disopt_bfgs, only: update_hessian
   use disopt_line_search, only: step_end
   use disopt_pruning, only: will_be_split
   use disopt_step_limits, only: earned_cap
   use disopt_workspace, only: workspace_t
   implicit none(type, external)
   private
   public :: warm_start

   integer, parameter :: max_chord_steps = 4  !! empirical

contains

   !> Carries the other variables along as the branched one moves to its bound. False if the point
   !> stays where it was. The status is set if the node needs nothing more.
   logical function warm_start(self, oracle, request, state) result(moved)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state

      associate (model => self%model, point => state%point, parent => self%search%previous)
         moved = .true.
         call model%rescale(oracle, request, point, moved)
         call model%find_step(oracle, request, point, moved)
         if (model%is_empty) state%status = status_infeasible
         moved = moved .and. .not. model%elastic
         if (moved) moved = all(abs(model%d) <= earned_cap*model%qp%x_scale)
         if (.not. moved) return
         moved = self%search%jump(oracle, request, step_end(point%x, 1.0_dp, model%d, &
                                                            request%lower, request%upper), point)
         if (.not. moved) return
         if (request%cutoff < no_limit .and. .not. oracle%convexity%disproved) then
            call take_chord_steps(self, oracle, request, state)
            if (state%status == status_cut_off) return
            call lagrangian_gradient(parent, model%multipliers, model%gradient)
         end if
         call update_hessian(model, oracle, request, parent, point)
      end associate
   end function warm_start

   !> Any point and multipliers bound a convex problem. So, while the steps shrink, they come from
   !> the parent's Hessian and Jacobian, whose tableau is still standing.
   subroutine take_chord_steps(self, oracle, request, state)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      real(dp) :: d_norm, last_norm
      integer :: k, j

      associate (model => self%model, qp => self%model%qp, point => state%point, &
                 parent => self%search%previous, u => self%model%multipliers)
         last_norm = maxval(abs(model%d)/qp%x_scale)
         do k = 1, max_chord_steps
            call lagrangian_gradient(point, u, model%gradient)
            state%bound = dual_bound(oracle, request, point, u, model%gradient, without_f=.false.)
            state%estimate = point%f - dot(oracle%m, u, point%c)
            if (state%bound > request%cutoff) state%status = status_cut_off
            if (state%status /= status_running .or. .not. qp%can_shift) return
            if (k == max_chord_steps) return

            do j = 1, oracle%n
               qp%g(j) = model%gradient(j) + dot(oracle%m, parent%dc(:, j), u)
            end do
            qp%c(:) = point%c
            qp%lower(:) = request%lower - point%x
            qp%upper(:) = request%upper - point%x
            call qp%solve_shifted(model%h, parent%dc)
            if (qp%status /= qp_solved) return
            d_norm = maxval(abs(qp%d(:oracle%n))/qp%x_scale)
            if (.not. d_norm < last_norm/2) return
            last_norm = d_norm
            call model%take_solution(point)
            state%estimate = state%estimate + dot(oracle%n, model%d, model%gradient)/2
            if (state%estimate < request%cutoff) then
               if (will_be_split(oracle, request, model, point)) state%status = status_solved
               ! A node that will not be cut off needs the accuracy of fresh slopes.
               return
            end if

            if (.not. self%search%jump(oracle, request, point%x + model%d, point, .true.)) return
         end do
      end associate
   end subroutine take_chord_steps

end module disopt_warm_start
