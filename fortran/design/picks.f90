!> Turns the solution of a region's linear program into a design, and judges that on the cuts.
module disopt_picks
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t, pick_t
   use disopt_cuts, only: cuts_t
   use disopt_region_program, only: aim_t, region_program_t
   implicit none(type, external)
   private
   public :: pick_near

   !> A cut this little above zero does not exclude a design. It is above the program's errors.
   real(dp), parameter :: forgiven = 1.0e-7_dp
   !> A price this near an offer's, as a share of the dearest, buys it.
   real(dp), parameter :: price_rounding = 1.0e-9_dp
   !> Graded prices are raised by up to this factor, which is found by this many bisections.
   real(dp), parameter :: most_raise = 4
   integer, parameter :: bisections = 14

contains

   !> `cut` is the highest at `rounded`, or 0. `pick` is a proposal, unless its objective is huge.
   pure subroutine pick_near(catalogue, cuts, aim, tried, program, region, rounded, cut, &
                             pick, objective)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(aim_t), intent(in) :: aim
      real(dp), intent(in) :: tried(:, :)
      type(region_program_t), intent(in) :: program
      type(region_t), intent(in) :: region
      type(pick_t), intent(inout) :: rounded, pick
      real(dp), intent(out) :: objective
      integer, intent(out) :: cut
      logical :: is_sold, is_stocked(size(program%values))
      real(dp) :: excess, distance
      integer :: j, n

      n = size(program%values)
      is_stocked = [(catalogue%is_stocked(j), j=1, n)]
      call round(catalogue, program, region, rounded, is_sold)
      call judge(catalogue, cuts, program%working, rounded, excess, cut)
      distance = sum(abs(rounded%values - aim%target), is_stocked)
      objective = huge(1.0_dp)
      if (distance > aim%reach .or. .not. is_sold) return
      if (sum(rounded%prices, .not. catalogue%graded) > aim%budget) return
      if (excess > forgiven .and. .not. any(catalogue%graded)) return
      do j = 1, size(tried, 2)
         if (any(is_stocked .and. rounded%values /= tried(:n, j))) cycle
         if (any(.not. catalogue%graded .and. rounded%offers /= tried(n + 1:, j))) cycle
         cut = 0
         return
      end do
      pick = rounded
      if (excess > forgiven) call buy_margin(catalogue, cuts, aim, program%working, pick, excess)
      if (excess > forgiven) return
      objective = aim%by_cost*sum(pick%prices) - aim%by_margin*min(-excess, aim%ample) &
                  + aim%by_distance*distance
   end subroutine pick_near

   !> Down to an offer, and to the nearest value that is sold at it.
   pure subroutine round(catalogue, program, region, pick, is_sold)
      type(catalogue_t), intent(in) :: catalogue
      type(region_program_t), intent(in) :: program
      type(region_t), intent(in) :: region
      type(pick_t), intent(inout) :: pick
      logical, intent(out) :: is_sold
      logical :: has_value
      integer :: j

      pick%values = program%values
      pick%prices = program%prices
      pick%offers = region%offers(1, :)
      is_sold = .true.
      do j = 1, size(pick%values)
         associate (offer => pick%offers(j), price => pick%prices(j), &
                    prices => catalogue%prices(region%offers(1, j):region%offers(2, j), j))
            offer = offer + count(prices(2:) <= price + price_rounding*maxval(prices))
            price = min(price, maxval(prices))
            if (.not. catalogue%graded(j)) price = catalogue%prices(offer, j)
            call catalogue%nearest_sold(j, offer, region%values(:, j), pick%values(j), has_value)
         end associate
         is_sold = is_sold .and. has_value
      end do
   end subroutine round

   !> Finds the highest cut, unless one of the `likely` ones already excludes the pick.
   pure subroutine judge(catalogue, cuts, likely, pick, excess, cut)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      integer, intent(in) :: likely(:)
      type(pick_t), intent(in) :: pick
      real(dp), intent(out) :: excess
      integer, intent(out) :: cut
      real(dp) :: extents(2, size(catalogue%owner))
      real(dp), allocatable :: heights(:)

      extents = catalogue%extents_of(pick)
      call cuts%highest(likely, pick%values, extents, excess, cut)
      if (excess > forgiven .or. size(cuts%levels) == 0) return
      allocate (heights(size(cuts%levels)))
      call cuts%heights(pick%values, extents, heights)
      cut = maxloc(heights, 1)
      excess = heights(cut)
   end subroutine judge

   !> Tightens the graded tolerances together until no cut excludes the pick, if the budget allows.
   !> No division would do that, since the program always spends the last of the margin on them.
   pure subroutine buy_margin(catalogue, cuts, aim, likely, pick, excess)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(aim_t), intent(in) :: aim
      integer, intent(in) :: likely(:)
      type(pick_t), intent(inout) :: pick
      real(dp), intent(inout) :: excess
      type(pick_t) :: dearer
      real(dp) :: first(size(pick%prices)), graded, low, high, factor, height
      integer :: k, j, cut

      first = pick%prices
      graded = sum(first, catalogue%graded)
      low = 1
      high = 1 + min(aim%budget - sum(first), (most_raise - 1)*graded)/graded
      dearer = pick
      do k = 0, bisections
         factor = merge(high, (low + high)/2, k == 0)
         do j = 1, size(first)
            if (.not. catalogue%graded(j)) cycle
            associate (prices => catalogue%prices(:catalogue%offers(j), j))
               dearer%prices(j) = min(factor*first(j), prices(size(prices)))
               dearer%offers(j) = max(count(prices <= dearer%prices(j)), 1)
            end associate
         end do
         call judge(catalogue, cuts, likely, dearer, height, cut)
         if (height > forgiven) then
            if (k == 0) return
            low = factor
         else
            high = factor
            pick = dearer
            excess = height
         end if
      end do
   end subroutine buy_margin

end module disopt_picks
