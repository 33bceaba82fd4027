!> Decides whether an iterate of algorithm 6 ends the run.
module disopt_verdict
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_gate, only: gate_t
   use disopt_status, only: status_solved
   use disopt_relaxation, only: request_t, relaxation_t, status_cut_off
   use disopt_convergence, only: meets_first_order, step_is_small, is_flat, dual_bound, &
                                 will_be_split
   use disopt_subproblem, only: subproblem_t, least_of_model
   use disopt_workspace, only: workspace_t
   implicit none(type, external)
   private
   public :: judge_iterate, accept, scale_of_g, loosest_tolerance

   !> However loose EPS is, success needs the first-order conditions to this accuracy.
   real(dp), parameter :: loosest_tolerance = 1.0e-5_dp

contains

   !> Ends the descent at an optimum, or as soon as the fate of a node is clear.
   subroutine judge_iterate(self, gate, request, state)
      type(workspace_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      real(dp) :: eps
      logical :: at_rest

      eps = minval(gate%options%eps)
      associate (model => self%model, point => state%point)
         ! The last step is not taken, so the point must be well inside its tolerance.
         at_rest = point%excess <= gate%relative_tolerance/1000
         if (at_rest) at_rest = step_is_small(gate, model, 1.0_dp) .or. &
            is_flat(model, point, 1.0e-4_dp*eps*min(1.0_dp, self%first_steepness))
         if (gate%noise%matters .and. .not. at_rest) then
            at_rest = -model%slope <= model%merit_noise(gate) .and. &
                      is_flat(model, point, model%slope_error(gate, point))
         end if
         if (at_rest) then
            if (meets_first_order(gate, request, model, point, min(10*eps, loosest_tolerance), &
                                  scale_of_g(self), 1.0_dp)) then
               call accept(gate, model, state)
               return
            end if
         end if
         ! Until there is a cutoff the search is on its first dive, where accuracy pays.
         if (model%elastic .or. request%cutoff == no_limit) return
         state%bound = dual_bound(request, model, point)
         state%estimate = least_of_model(model, point)
         if (state%bound > request%cutoff) then
            state%status = status_cut_off
         else if (state%estimate < request%cutoff) then
            if (will_be_split(gate, request, model, point)) state%status = status_solved
         end if
      end associate
   end subroutine judge_iterate

   pure subroutine accept(gate, model, state)
      type(gate_t), intent(in) :: gate
      type(subproblem_t), intent(in) :: model
      type(relaxation_t), intent(inout) :: state

      associate (point => state%point, m => size(state%point%c))
         state%status = status_solved
         state%is_proven = .true.
         state%estimate = point%f
         state%multipliers(:) = model%multipliers
         state%residual = maxval(abs(model%gradient - model%multipliers(m + 1:)))
         state%bound = point%f - dot(m, model%multipliers, point%c) - &
                       10*abs(dot(size(model%d), model%gradient, model%d)) - model%merit_noise(gate)
      end associate
   end subroutine accept

   !> What a vanishing gradient is compared with: 1, or less if f is on a smaller scale.
   pure real(dp) function scale_of_g(self)
      type(workspace_t), intent(in) :: self

      scale_of_g = min(1.0_dp, max(self%first_steepness, self%model%curvature))
   end function scale_of_g

end module disopt_verdict
