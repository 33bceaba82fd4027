!> Ends the solve of a tree's node as soon as its fate is clear.
module disopt_pruning
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_solved
   use disopt_duality, only: dual_bound
   use disopt_relaxation, only: request_t, relaxation_t, status_cut_off
   use disopt_subproblem, only: subproblem_t, least_of_model
   implicit none(type, external)
   private
   public :: settle_node, will_be_split

contains

   !> Until there is a cutoff the search is on its first dive, where accuracy pays.
   pure subroutine settle_node(oracle, request, model, state)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(relaxation_t), intent(inout) :: state

      if (model%elastic .or. request%cutoff == no_limit) return
      state%bound = dual_bound(oracle, request, state%point, model%multipliers, model%gradient, &
                               without_f=.false.)
      state%estimate = least_of_model(model, state%point)
      if (state%bound > request%cutoff) then
         state%status = status_cut_off
      else if (state%estimate < request%cutoff) then
         if (will_be_split(oracle, request, model, state%point)) state%status = status_solved
      end if
   end subroutine settle_node

   !> True if the solution is close, and some variable is sure to be off its grid there.
   !> More accuracy would be thrown away with the split, unless the children are to be held.
   pure logical function will_be_split(oracle, request, model, point)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      !> The next step, in scaled variables; empirical.
      real(dp), parameter :: max_scaled_step = 0.2_dp
      !> As shares of a grid's gap: the next step cannot bring a variable that is so far off to it.
      !> Empirical.
      real(dp), parameter :: max_gap_step = 0.15_dp, least_gap_offset = 0.2_dp
      real(dp) :: below, above, gap
      logical :: off_grid
      integer :: j

      will_be_split = .false.
      if (oracle%options%hold_branched .or. model%radius < no_limit) return
      if (any(abs(model%d) > max_scaled_step*model%qp%x_scale)) return
      off_grid = .false.
      do j = 1, oracle%n
         if (.not. request%grids(j)%is_discrete()) cycle
         call request%grids(j)%neighbours(point%x(j), below, above)
         gap = above - below
         if (abs(model%d(j)) > max_gap_step*gap) return
         off_grid = off_grid .or. min(point%x(j) - below, above - point%x(j)) > &
                    max(least_gap_offset, oracle%options%grid_tolerance)*gap
      end do
      will_be_split = off_grid
   end function will_be_split

end module disopt_pruning
