!> Branch and bound on the surrogate of a response: proposes the best design that no cut excludes.
!>
!> The regions that are still open belong to the caller, who tries the proposal on the true
!> response, adds cuts, and goes on with the same search.
module disopt_proposal
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t, pick_t
   use disopt_cuts, only: cuts_t
   use disopt_node_lp, only: objective_t, node_lp_t
   use disopt_picks, only: pick_near
   use disopt_division, only: divide
   implicit none(type, external)
   private
   public :: propose

contains

   !> `regions(:, :waiting)` is a heap by bound, with room for `most_nodes` more. `tried` holds
   !> designs that are not to be proposed, as values and then grades. `best%values` stays
   !> unallocated if nothing was found.
   pure subroutine propose(catalogue, cuts, objective, tried, most_nodes, regions, waiting, &
                           nodes, best)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(objective_t), intent(in) :: objective
      real(dp), intent(in) :: tried(:, :)
      integer, intent(in) :: most_nodes
      real(dp), intent(inout) :: regions(:, :)
      integer, intent(inout) :: waiting
      integer, intent(out) :: nodes
      type(pick_t), intent(out) :: best
      type(node_lp_t) :: lp
      type(region_t) :: region, other
      type(pick_t) :: rounded, pick
      real(dp) :: cutoff, score
      logical :: is_diving, is_empty
      integer :: cut

      nodes = 0
      cutoff = huge(1.0_dp)
      is_diving = .false.
      do while (nodes < most_nodes)
         if (.not. is_diving) then
            if (waiting == 0) exit
            if (regions(1, 1) >= cutoff) exit
            call pop(regions, waiting, region)
         end if
         nodes = nodes + 1
         call catalogue%tighten(region, objective%max_cost, is_empty)
         if (.not. is_empty) then
            if (.not. is_diving) call lp%start(catalogue, cuts, objective, region)
            call lp%solve(catalogue, cuts, objective, region, is_empty)
         end if
         is_diving = .false.
         if (is_empty) cycle

         call pick_near(catalogue, cuts, objective, tried, lp, region, rounded, cut, pick, score)
         if (score < cutoff) then
            best = pick
            cutoff = score - objective%gap
         end if
         if (region%bound < cutoff) then
            call divide(catalogue, cuts, lp, rounded, cut, region, other, is_diving)
            if (is_diving) call push(regions, waiting, other)
            if (is_diving .or. score == huge(1.0_dp)) cycle
            region%bound = score
         end if
         call push(regions, waiting, region)
      end do
      if (is_diving) call push(regions, waiting, region)
   end subroutine propose

   pure subroutine push(heap, count, region)
      real(dp), intent(inout) :: heap(:, :)
      integer, intent(inout) :: count
      type(region_t), intent(in) :: region
      integer :: hole

      count = count + 1
      hole = count
      do while (hole > 1)
         if (heap(1, hole/2) < region%bound) exit
         heap(:, hole) = heap(:, hole/2)
         hole = hole/2
      end do
      heap(:, hole) = region%packed()
   end subroutine push

   pure subroutine pop(heap, count, region)
      real(dp), intent(inout) :: heap(:, :)
      integer, intent(inout) :: count
      type(region_t), intent(inout) :: region
      integer :: hole, child

      call region%unpack_from(heap(:, 1))
      hole = 1
      do while (2*hole < count)
         child = 2*hole
         if (child + 1 < count) child = child + merge(1, 0, heap(1, child + 1) < heap(1, child))
         if (heap(1, count) <= heap(1, child)) exit
         heap(:, hole) = heap(:, child)
         hole = child
      end do
      heap(:, hole) = heap(:, count)
      count = count - 1
   end subroutine pop

end module disopt_proposal
