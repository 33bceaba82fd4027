!> Divides a region in two, at whatever most misled its linear program.
module disopt_division
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t, pick_t
   use disopt_cuts, only: cuts_t
   use disopt_node_lp, only: node_lp_t
   implicit none(type, external)
   private
   public :: divide

   !> What may be divided: the grades of a choice, its values, or the range along an axis.
   integer, parameter :: by_grade = 1, by_value = 2, by_axis = 3
   !> A smaller error, as a share of a limit's scale, is not worth a division. Empirical.
   real(dp), parameter :: least_error = 1.0e-9_dp
   !> An error that was there before the values were rounded counts this many times. To mend it
   !> may exclude a whole region, where a division of values only goes through the stock. Empirical.
   real(dp), parameter :: secant_priority = 4

contains

   !> `pick` is the LP's solution, rounded, and `cut` is the highest there, or 0. `region`
   !> becomes the half that is nearer to it. `divided` is false if it holds only that design.
   pure subroutine divide(catalogue, cuts, lp, pick, cut, region, other, divided)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(node_lp_t), intent(in) :: lp
      type(pick_t), intent(in) :: pick
      integer, intent(in) :: cut
      type(region_t), intent(inout) :: region
      type(region_t), intent(inout) :: other
      logical, intent(out) :: divided
      real(dp) :: errors(size(pick%values), 3), at, quarter
      type(pick_t) :: unrounded
      integer :: most(2), j, top

      errors = 0
      if (cut > 0) errors = shares_of_error(catalogue, cuts, lp, pick, cut, region)
      unrounded = pick
      unrounded%values = lp%values
      call cuts%highest(lp%working, lp%values, catalogue%extents_of(pick), at, top)
      if (at > 0) then
         errors = max(errors, &
                      secant_priority*shares_of_error(catalogue, cuts, lp, unrounded, top, region))
      end if
      do j = 1, size(pick%values)
         if (region%grades(2, j) - region%grades(1, j) <= merge(1, 0, catalogue%continuous(j))) then
            errors(j, by_grade) = 0
         else if (.not. catalogue%continuous(j)) then
            errors(j, by_grade) = max(errors(j, by_grade), 2*least_error)
         end if
         if (region%values(1, j) == region%values(2, j)) then
            errors(j, by_value) = 0
         else if (catalogue%is_stocked(j)) then
            errors(j, by_value) = max(errors(j, by_value), 2*least_error)
         end if
      end do
      most = maxloc(errors)
      j = most(1)
      divided = errors(j, most(2)) > least_error
      if (.not. divided) return

      other = region
      select case (most(2))
      case (by_grade)
         call divide_offers(catalogue, j, lp%prices(j), pick%grades(j), region, other)
      case (by_value)
         ! The LP's point is often at an end, where a division would peel off one value.
         quarter = (region%values(2, j) - region%values(1, j))/4
         at = max(lp%values(j), region%values(1, j) + quarter)
         at = min(at, region%values(2, j) - quarter)
         call divide_range(region%values(:, j), other%values(:, j), at, pick%values(j))
      case default
         at = dot_product(catalogue%axes(:, j), lp%values)
         call divide_range(region%along(:, j), other%along(:, j), sum(region%along(:, j))/2, at)
      end select
   end subroutine divide

   !> How much of the cut's height at the pick the LP missed, through rounding and through
   !> its secants, by what would have to be divided to mend that.
   pure function shares_of_error(catalogue, cuts, lp, pick, cut, region) result(errors)
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(node_lp_t), intent(in) :: lp
      type(pick_t), intent(in) :: pick
      integer, intent(in) :: cut
      type(region_t), intent(in) :: region
      real(dp) :: errors(size(pick%values), 3)
      real(dp), dimension(size(pick%values)) :: slopes, widths
      real(dp) :: extents(2, size(catalogue%owner)), image, secant_gap, weight
      integer :: r, part, side

      errors = 0
      slopes = cuts%slopes(cut, :)
      do r = 1, size(cuts%directions, 2)
         associate (w => cuts%directions(:, r, cuts%outputs(cut)), curvature => &
                    cuts%curvatures(cut), ends => lp%envelope%images(:, r, cuts%outputs(cut)))
            image = dot_product(w, lp%values)
            slopes = slopes - 2*curvature*image*w
            secant_gap = curvature*(image - ends(1))*(ends(2) - image)
         end associate
         widths = region%along(2, :) - region%along(1, :)
         widths = widths*abs(cuts%turned(:, r, cuts%outputs(cut)))
         if (sum(widths) > 0) errors(:, by_axis) = errors(:, by_axis) + &
            secant_gap*widths/sum(widths)
      end do
      errors(:, by_value) = abs(slopes*(pick%values - lp%values))

      extents = catalogue%extents_of(pick)
      do part = 1, size(catalogue%owner)
         side = 1 + int(cuts%sides(cut, part))
         associate (error => errors(catalogue%owner(part), by_grade), &
                    extent => extents(side, part), &
                    span => lp%envelope%spans(:, side, part))
            weight = cuts%weights(cut, part) - cuts%extent_curvatures(cut, part)*sum(span)
            error = error + &
                    cuts%extent_curvatures(cut, part)*(extent - span(1))*(span(2) - extent) &
                    + weight*(extent - merge(lp%extents(side, part), span(2), weight > 0))
         end associate
      end do
   end function shares_of_error

   pure subroutine divide_offers(catalogue, j, price, grade, near, far)
      type(catalogue_t), intent(in) :: catalogue
      integer, intent(in) :: j, grade
      real(dp), intent(in) :: price
      type(region_t), intent(inout) :: near, far
      integer :: last, next

      if (catalogue%continuous(j)) then
         last = sum(near%grades(:, j))/2
         next = last
      else
         last = min(grade, near%grades(2, j) - 1)
         next = last + 1
      end if
      if (2*price <= catalogue%prices(last, j) + catalogue%prices(next, j)) then
         near%grades(2, j) = last
         far%grades(1, j) = next
      else
         near%grades(1, j) = next
         far%grades(2, j) = last
      end if
   end subroutine divide_offers

   pure subroutine divide_range(near, far, at, wanted)
      real(dp), intent(inout) :: near(2), far(2)
      real(dp), intent(in) :: at, wanted
      real(dp) :: last

      last = min(at, nearest(near(2), -1.0_dp))
      if (wanted <= last) then
         near(2) = last
         far(1) = nearest(last, 1.0_dp)
      else
         near(1) = nearest(last, 1.0_dp)
         far(2) = last
      end if
   end subroutine divide_range

end module disopt_division
