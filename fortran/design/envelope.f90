!> What is linear and lies below the cuts over one region.
!>
!> Each square in a cut gives way to its secant, and each extent to the convex hull of the grades,
!> as a function of the price.
!>
!> On [a, b],  -z^2 >= ab - (a + b) z  (Falk and Soland, Management Science 15, 1969).
module disopt_envelope
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t
   use disopt_cuts, only: cuts_t
   implicit none(type, external)
   private
   public :: envelope_t

   type :: envelope_t
      !> (least and greatest, ...) over the region: of W u, and of the extents by side and part.
      real(dp), allocatable :: images(:, :, :), spans(:, :, :)
      !> The secant of |W u|^2 for each output: the factors of the values, and then of 1.
      real(dp), allocatable, private :: secants(:, :)
      !> The grades at the corners of each hull.
      integer, allocatable, private :: corners(:, :, :), corner_counts(:, :)
   contains
      procedure, non_overridable :: cover, row_of, on_hulls
   end type envelope_t

contains

   pure subroutine cover(self, catalogue, cuts, region)
      class(envelope_t), intent(inout) :: self
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(region_t), intent(in) :: region
      integer :: part, side

      if (.not. allocated(self%images)) then
         associate (parts => size(catalogue%owner), outputs => size(cuts%directions, 3))
            allocate (self%images(2, size(cuts%directions, 2), outputs), self%spans(2, 2, parts))
            allocate (self%secants(size(catalogue%grades) + 1, outputs))
            allocate (self%corners(size(catalogue%prices, 1), 2, parts))
            allocate (self%corner_counts(2, parts))
         end associate
      end if
      call find_secants(self, cuts, region)
      do part = 1, size(catalogue%owner)
         do side = 1, 2
            associate (grades => region%grades(:, catalogue%owner(part)), &
                       extents => catalogue%extents(:, side, part))
               call find_hull(catalogue%prices(:, catalogue%owner(part)), extents, grades, &
                              self%corners(:, side, part), self%corner_counts(side, part))
               self%spans(1, side, part) = minval(extents(grades(1):grades(2)))
               self%spans(2, side, part) = maxval(extents(grades(1):grades(2)))
            end associate
         end do
      end do
   end subroutine cover

   !> The region is the overlap of two boxes, and each of them confines W u.
   pure subroutine find_secants(self, cuts, region)
      type(envelope_t), intent(inout) :: self
      type(cuts_t), intent(in) :: cuts
      type(region_t), intent(in) :: region
      real(dp) :: first(2), second(2), low, high
      integer :: r, output, n

      n = size(cuts%directions, 1)
      self%secants = 0
      do output = 1, size(self%images, 3)
         do r = 1, size(self%images, 2)
            first = range_of(cuts%directions(:, r, output), region%values)
            second = range_of(cuts%turned(:, r, output), region%along)
            low = max(first(1), second(1))
            high = min(first(2), second(2))
            self%images(:, r, output) = [low, high]
            associate (secant => self%secants(:, output))
               secant(:n) = secant(:n) + (low + high)*cuts%directions(:, r, output)
               secant(n + 1) = secant(n + 1) - low*high
            end associate
         end do
      end do
   end subroutine find_secants

   pure function range_of(factors, box) result(ends)
      real(dp), intent(in) :: factors(:), box(:, :)
      real(dp) :: ends(2)

      ends(1) = sum(min(factors*box(1, :), factors*box(2, :)))
      ends(2) = sum(max(factors*box(1, :), factors*box(2, :)))
   end function range_of

   !> Andrew's monotone chain, for the lower hull of the points from `ends(1)` to `ends(2)`.
   pure subroutine find_hull(x, y, ends, hull, last)
      real(dp), intent(in) :: x(:), y(:)
      integer, intent(in) :: ends(2)
      integer, intent(inout) :: hull(:)
      integer, intent(out) :: last
      integer :: k

      last = 1
      hull(1) = ends(1)
      do k = ends(1) + 1, ends(2)
         if (x(k) == x(hull(last))) then
            if (y(k) >= y(hull(last))) cycle
            last = last - 1
         end if
         do while (last > 1)
            if ((y(hull(last)) - y(hull(last - 1)))*(x(k) - x(hull(last))) < &
                (y(k) - y(hull(last)))*(x(hull(last)) - x(hull(last - 1)))) exit
            last = last - 1
         end do
         last = last + 1
         hull(last) = k
      end do
   end subroutine find_hull

   !> The factors of the values, of the extents by side and part, and of 1.
   pure subroutine row_of(self, cuts, i, row)
      class(envelope_t), intent(in) :: self
      type(cuts_t), intent(in) :: cuts
      integer, intent(in) :: i
      real(dp), intent(out) :: row(:)
      real(dp) :: constant, low, high, weight
      integer :: n, part, side

      n = size(cuts%slopes, 2)
      row(:n) = cuts%slopes(i, :) - cuts%curvatures(i)*self%secants(:n, cuts%outputs(i))
      row(n + 1:) = 0
      constant = cuts%levels(i) - cuts%curvatures(i)*self%secants(n + 1, cuts%outputs(i))
      do part = 1, size(self%spans, 3)
         side = 1 + int(cuts%sides(i, part))
         low = self%spans(1, side, part)
         high = self%spans(2, side, part)
         weight = cuts%weights(i, part) - cuts%extent_curvatures(i, part)*(low + high)
         ! The hull is from below, so a term that falls with the extent gets the widest.
         constant = constant + cuts%extent_curvatures(i, part)*low*high + min(weight, 0.0_dp)*high
         row(n + 2*(part - 1) + side) = max(weight, 0.0_dp)
      end do
      row(size(row)) = constant
   end subroutine row_of

   !> The least extents that these prices buy, and their slopes by the price.
   pure subroutine on_hulls(self, catalogue, prices, extents, rates)
      class(envelope_t), intent(in) :: self
      type(catalogue_t), intent(in) :: catalogue
      real(dp), intent(in) :: prices(:)
      real(dp), intent(out) :: extents(:, :), rates(:, :)
      integer :: part, side, k

      rates = 0
      do part = 1, size(catalogue%owner)
         do side = 1, 2
            associate (x => catalogue%prices(:, catalogue%owner(part)), &
                       y => catalogue%extents(:, side, part), hull => self%corners(:, side, part), &
                       price => prices(catalogue%owner(part)), rate => rates(side, part))
               do k = 1, self%corner_counts(side, part) - 2
                  if (price <= x(hull(k + 1))) exit
               end do
               if (self%corner_counts(side, part) > 1) then
                  rate = (y(hull(k + 1)) - y(hull(k)))/(x(hull(k + 1)) - x(hull(k)))
               end if
               extents(side, part) = y(hull(k)) + rate*(price - x(hull(k)))
            end associate
         end do
      end do
   end subroutine on_hulls

end module disopt_envelope
