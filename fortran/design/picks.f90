!> Turns the solution of a region's linear program into a design, and judges that on the cuts.
module disopt_picks
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t, pick_t
   use disopt_cuts, only: cuts_t
   use disopt_node_lp, only: objective_t, node_lp_t
   implicit none(type, external)
   private
   public :: pick_near

   !> A cut this little above zero does not exclude a design. It is above the LP's errors.
   !> Empirical.
   real(dp), parameter :: cut_tolerance = 1.0e-7_dp
   !> A price this near a grade's, as a share of the dearest, buys it. Empirical.
   real(dp), parameter :: price_rounding = 1.0e-9_dp
   !> The prices of continuous tolerances are raised by up to this factor, which is found by this
   !> many bisections. Empirical.
   real(dp), parameter :: most_raise = 4
   !> They find the factor to 2 parts in 10,000.
   integer, parameter :: bisections = 14

contains

   !> `cut` is the highest at `rounded`, or 0. `pick` is a proposal, unless its `score` is huge.
   pure subroutine pick_near(catalogue, cuts, objective, tried, lp, region, rounded, cut, &
                             pick, score)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(objective_t), intent(in) :: objective
      real(dp), intent(in) :: tried(:, :)
      type(node_lp_t), intent(in) :: lp
      type(region_t), intent(in) :: region
      type(pick_t), intent(inout) :: rounded, pick
      real(dp), intent(out) :: score
      integer, intent(out) :: cut
      logical :: is_sold, is_stocked(size(lp%values))
      real(dp) :: excess, distance
      integer :: j, n

      n = size(lp%values)
      is_stocked = [(catalogue%is_stocked(j), j=1, n)]
      call round(catalogue, lp, region, rounded, is_sold)
      call judge(catalogue, cuts, lp%working, rounded, excess, cut)
      distance = sum(abs(rounded%values - objective%target), is_stocked)
      score = huge(1.0_dp)
      if (distance > objective%max_distance .or. .not. is_sold) return
      if (sum(rounded%prices, .not. catalogue%continuous) > objective%max_cost) return
      if (excess > cut_tolerance .and. .not. any(catalogue%continuous)) return
      do j = 1, size(tried, 2)
         if (any(is_stocked .and. rounded%values /= tried(:n, j))) cycle
         if (any(.not. catalogue%continuous .and. rounded%grades /= tried(n + 1:, j))) cycle
         cut = 0
         return
      end do
      pick = rounded
      if (excess > cut_tolerance) call buy_margin(catalogue, cuts, objective, lp%working, pick, &
                                                  excess)
      if (excess > cut_tolerance) return
      score = objective%cost_weight*sum(pick%prices) - objective%margin_weight*min(-excess, &
         objective%margin_cap) &
                  + objective%distance_weight*distance
   end subroutine pick_near

   !> Down to a grade, and to the nearest value that is sold at it.
   pure subroutine round(catalogue, lp, region, pick, is_sold)
      type(catalogue_t), intent(in) :: catalogue
      type(node_lp_t), intent(in) :: lp
      type(region_t), intent(in) :: region
      type(pick_t), intent(inout) :: pick
      logical, intent(out) :: is_sold
      logical :: has_value
      integer :: j

      pick%values = lp%values
      pick%prices = lp%prices
      pick%grades = region%grades(1, :)
      is_sold = .true.
      do j = 1, size(pick%values)
         associate (grade => pick%grades(j), price => pick%prices(j), &
                    prices => catalogue%prices(region%grades(1, j):region%grades(2, j), j))
            grade = grade + count(prices(2:) <= price + price_rounding*maxval(prices))
            price = min(price, maxval(prices))
            if (.not. catalogue%continuous(j)) price = catalogue%prices(grade, j)
            call catalogue%nearest_sold(j, grade, region%values(:, j), pick%values(j), has_value)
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
      if (excess > cut_tolerance .or. size(cuts%levels) == 0) return
      allocate (heights(size(cuts%levels)))
      call cuts%heights(pick%values, extents, heights)
      cut = maxloc(heights, 1)
      excess = heights(cut)
   end subroutine judge

   !> Tightens the continuous tolerances together until no cut excludes the pick, if the limit on
   !> the cost allows. No division would do that, since the LP always spends the last of the margin
   !> on them.
   pure subroutine buy_margin(catalogue, cuts, objective, likely, pick, excess)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(objective_t), intent(in) :: objective
      integer, intent(in) :: likely(:)
      type(pick_t), intent(inout) :: pick
      real(dp), intent(inout) :: excess
      type(pick_t) :: dearer
      real(dp) :: first(size(pick%prices)), continuous, low, high, factor, height
      integer :: k, j, cut

      first = pick%prices
      continuous = sum(first, catalogue%continuous)
      low = 1
      high = 1 + min(objective%max_cost - sum(first), (most_raise - 1)*continuous)/continuous
      dearer = pick
      do k = 0, bisections
         factor = merge(high, (low + high)/2, k == 0)
         do j = 1, size(first)
            if (.not. catalogue%continuous(j)) cycle
            associate (prices => catalogue%prices(:catalogue%grades(j), j))
               dearer%prices(j) = min(factor*first(j), prices(size(prices)))
               dearer%grades(j) = max(count(prices <= dearer%prices(j)), 1)
            end associate
         end do
         call judge(catalogue, cuts, likely, dearer, height, cut)
         if (height > cut_tolerance) then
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
