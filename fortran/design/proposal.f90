!> Branch and bound on the model of a response: proposes the best design that no cut excludes.
!>
!> The regions that are still open belong to the caller, who tries the proposal on the true
!> response, adds cuts, and goes on with the same search.
module disopt_proposal
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t, pick_t
   use disopt_cuts, only: cuts_t
   use disopt_region_program, only: aim_t, region_program_t
   use disopt_division, only: divide
   implicit none(type, external)
   private
   public :: propose

   !> A cut this little above zero does not exclude a design. It is above the program's errors.
   real(dp), parameter :: forgiven = 1.0e-7_dp
   !> A price this near an offer's, as a share of the dearest, buys it.
   real(dp), parameter :: price_rounding = 1.0e-9_dp

contains

   !> `regions(:, :waiting)` is a heap by bound, with room for `most_nodes` more. `tried` holds
   !> designs that are not to be proposed, as values and then offers. `best%values` stays
   !> unallocated if nothing was found.
   pure subroutine propose(catalogue, cuts, aim, tried, most_nodes, regions, waiting, nodes, best)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(aim_t), intent(in) :: aim
      real(dp), intent(in) :: tried(:, :)
      integer, intent(in) :: most_nodes
      real(dp), intent(inout) :: regions(:, :)
      integer, intent(inout) :: waiting
      integer, intent(out) :: nodes
      type(pick_t), intent(out) :: best
      type(region_program_t) :: program
      type(region_t) :: region, other
      type(pick_t) :: pick
      real(dp) :: cutoff, objective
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
         call catalogue%tighten(region, aim%budget, is_empty)
         if (.not. is_empty) then
            if (.not. is_diving) call program%start(catalogue, cuts, aim, region)
            call program%solve(catalogue, cuts, aim, region, is_empty)
         end if
         is_diving = .false.
         if (is_empty) cycle

         call round(catalogue, cuts, aim, tried, program, region, pick, objective, cut)
         if (objective < cutoff) then
            best = pick
            cutoff = objective - aim%gap
         end if
         if (region%bound < cutoff) then
            call divide(catalogue, cuts, program, pick, cut, region, other, is_diving)
            if (is_diving) call push(regions, waiting, other)
            if (is_diving .or. objective == huge(1.0_dp)) cycle
            region%bound = objective
         end if
         call push(regions, waiting, region)
      end do
      if (is_diving) call push(regions, waiting, region)
   end subroutine propose

   !> Down to an offer, and to the nearest value. The objective is huge if that is no proposal.
   pure subroutine round(catalogue, cuts, aim, tried, program, region, pick, objective, cut)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(aim_t), intent(in) :: aim
      real(dp), intent(in) :: tried(:, :)
      type(region_program_t), intent(in) :: program
      type(region_t), intent(in) :: region
      type(pick_t), intent(inout) :: pick
      real(dp), intent(out) :: objective
      integer, intent(out) :: cut
      logical, dimension(size(program%values)) :: is_sold, is_stocked
      real(dp) :: extents(2, size(catalogue%owner)), excess, distance
      real(dp), allocatable :: heights(:)
      integer :: j, n

      n = size(program%values)
      pick%values = program%values
      pick%prices = program%prices
      pick%offers = region%offers(1, :)
      do j = 1, n
         associate (offer => pick%offers(j), price => pick%prices(j), &
                    prices => catalogue%prices(region%offers(1, j):region%offers(2, j), j))
            offer = offer + count(prices(2:) <= price + price_rounding*maxval(prices))
            price = min(price, maxval(prices))
            if (.not. catalogue%graded(j)) price = catalogue%prices(offer, j)
            call catalogue%nearest_sold(j, offer, region%values(:, j), pick%values(j), is_sold(j))
         end associate
         is_stocked(j) = catalogue%is_stocked(j)
      end do
      extents = catalogue%extents_of(pick)
      call cuts%highest(program%working, pick%values, extents, excess, cut)
      if (excess <= forgiven .and. size(cuts%levels) > 0) then
         allocate (heights(size(cuts%levels)))
         call cuts%heights(pick%values, extents, heights)
         cut = maxloc(heights, 1)
         excess = heights(cut)
      end if
      distance = sum(abs(pick%values - aim%target), is_stocked)
      objective = huge(1.0_dp)
      if (excess > forgiven .or. distance > aim%reach .or. .not. all(is_sold)) return
      if (sum(pick%prices, .not. catalogue%graded) > aim%budget) return
      do j = 1, size(tried, 2)
         if (any(is_stocked .and. pick%values /= tried(:n, j))) cycle
         if (any(.not. catalogue%graded .and. pick%offers /= tried(n + 1:, j))) cycle
         cut = 0
         return
      end do
      objective = aim%by_cost*sum(pick%prices) - aim%by_margin*min(-excess, aim%ample) &
                  + aim%by_distance*distance
   end subroutine round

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
