!> What a tolerance design may choose from, and the regions into which a search divides that.
!>
!> A choice is a nominal value and a grade. Several parts may share one. Values are in the
!> coordinates of the surrogate, and so are extents: how far a part may stray below and above.
module disopt_catalogue
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: catalogue_t, region_t, pick_t, region_size

   type :: catalogue_t
      integer, allocatable :: grades(:)  !! how many, by choice
      real(dp), allocatable :: prices(:, :)  !! by grade and choice, in rising order
      logical, allocatable :: continuous(:)  !! any tolerance between two grades is sold too
      !> (first and last, grade, choice): the rising run of `stock` that is sold at that grade.
      !> An empty run means any value.
      integer, allocatable :: runs(:, :, :)
      real(dp), allocatable :: stock(:)
      integer, allocatable :: owner(:)  !! the choice of each part
      real(dp), allocatable :: extents(:, :, :)  !! by grade, side and part
      !> Orthonormal columns. A response that depends on ratios is constant along some of them.
      real(dp), allocatable :: axes(:, :)
   contains
      procedure, non_overridable :: is_stocked, tighten, nearest_sold, extents_of
   end type catalogue_t

   type :: region_t
      real(dp) :: bound = 0  !! on the objective, from below
      !> Each is (least and greatest, choice or axis).
      real(dp), allocatable :: values(:, :), along(:, :)
      integer, allocatable :: grades(:, :)
   contains
      procedure, non_overridable :: packed, unpack_from
   end type region_t

   !> One design. The price of a continuous tolerance may lie between its grade's and the next.
   type :: pick_t
      real(dp), allocatable :: values(:), prices(:)
      integer, allocatable :: grades(:)
   end type pick_t

contains

   pure integer function region_size(choices)
      integer, intent(in) :: choices

      region_size = 1 + 6*choices
   end function region_size

   pure function packed(self) result(record)
      class(region_t), intent(in) :: self
      real(dp) :: record(region_size(size(self%values, 2)))

      record = [self%bound, self%values, self%along, real(self%grades, dp)]
   end function packed

   pure subroutine unpack_from(self, record)
      class(region_t), intent(inout) :: self
      real(dp), intent(in) :: record(:)
      integer :: n

      n = size(record)/6
      self%bound = record(1)
      self%values = reshape(record(2:2*n + 1), [2, n])
      self%along = reshape(record(2*n + 2:4*n + 1), [2, n])
      self%grades = reshape(nint(record(4*n + 2:)), [2, n])
   end subroutine unpack_from

   pure logical function is_stocked(self, j)
      class(catalogue_t), intent(in) :: self
      integer, intent(in) :: j

      is_stocked = self%runs(1, 1, j) <= self%runs(2, 1, j)
   end function is_stocked

   !> Drops the grades that the limit on the cost cannot buy, and moves each range in to the stock.
   pure subroutine tighten(self, region, max_cost, is_empty)
      class(catalogue_t), intent(in) :: self
      type(region_t), intent(inout) :: region
      real(dp), intent(in) :: max_cost
      logical, intent(out) :: is_empty
      real(dp) :: spare, middle, half
      integer :: j, last

      spare = max_cost
      do j = 1, size(self%grades)
         if (self%is_stocked(j)) call onto_stock(self, j, region%values(:, j), region%grades(:, j))
         is_empty = region%values(1, j) > region%values(2, j)
         if (is_empty) return
         spare = spare - self%prices(region%grades(1, j), j)
      end do
      is_empty = spare < 0
      if (is_empty) return
      do j = 1, size(self%grades)
         associate (first => region%grades(1, j), prices => self%prices(:, j))
            last = first - 1 + count(prices(first:region%grades(2, j)) - prices(first) <= spare)
         end associate
         region%grades(2, j) = min(region%grades(2, j), last + merge(1, 0, self%continuous(j)))
         middle = sum(self%axes(:, j)*(region%values(2, :) + region%values(1, :)))/2
         half = sum(abs(self%axes(:, j))*(region%values(2, :) - region%values(1, :)))/2
         region%along(1, j) = max(region%along(1, j), middle - half)
         region%along(2, j) = min(region%along(2, j), middle + half)
         is_empty = region%along(1, j) > region%along(2, j) + sqrt(epsilon(half))
         if (is_empty) return
         region%along(2, j) = maxval(region%along(:, j))
      end do
   end subroutine tighten

   pure subroutine onto_stock(self, j, values, grades)
      type(catalogue_t), intent(in) :: self
      integer, intent(in) :: j
      real(dp), intent(inout) :: values(2)
      integer, intent(inout) :: grades(2)
      real(dp) :: sold(2)
      integer :: k, first, last, selling(2)

      sold = [huge(1.0_dp), -huge(1.0_dp)]
      selling = [grades(2), grades(1)]
      do k = grades(1), grades(2)
         call sold_within(self, j, k, values, first, last)
         if (first > last) cycle
         sold = [min(sold(1), self%stock(first)), max(sold(2), self%stock(last))]
         selling = [min(selling(1), k), max(selling(2), k)]
      end do
      values = sold
      grades = selling
   end subroutine onto_stock

   !> The part of grade k's run that lies within `values`.
   pure subroutine sold_within(self, j, k, values, first, last)
      type(catalogue_t), intent(in) :: self
      integer, intent(in) :: j, k
      real(dp), intent(in) :: values(2)
      integer, intent(out) :: first, last

      associate (run => self%runs(:, k, j))
         first = run(1) + count_below(self%stock(run(1):run(2)), values(1))
         last = run(1) - 1 + count_below(self%stock(run(1):run(2)), nearest(values(2), 1.0_dp))
      end associate
   end subroutine sold_within

   pure integer function count_below(rising, value)
      real(dp), intent(in) :: rising(:), value
      integer :: most, middle

      count_below = 0
      most = size(rising)
      do while (count_below < most)
         middle = (count_below + most + 1)/2
         if (rising(middle) < value) then
            count_below = middle
         else
            most = middle - 1
         end if
      end do
   end function count_below

   !> Moves `value` to the nearest within `values` that is sold at grade k, if there is one.
   pure subroutine nearest_sold(self, j, k, values, value, is_sold)
      class(catalogue_t), intent(in) :: self
      integer, intent(in) :: j, k
      real(dp), intent(in) :: values(2)
      real(dp), intent(inout) :: value
      logical, intent(out) :: is_sold
      integer :: first, last, above

      is_sold = .true.
      if (.not. self%is_stocked(j)) return
      call sold_within(self, j, k, values, first, last)
      is_sold = first <= last
      if (.not. is_sold) return
      above = min(first + count_below(self%stock(first:last), value), last)
      associate (high => self%stock(above), low => self%stock(max(above - 1, first)))
         value = merge(low, high, value - low < high - value)
      end associate
   end subroutine nearest_sold

   !> By side and part.
   pure function extents_of(self, pick) result(extents)
      class(catalogue_t), intent(in) :: self
      type(pick_t), intent(in) :: pick
      real(dp) :: extents(2, size(self%owner)), share
      integer :: part, j, k

      do part = 1, size(self%owner)
         j = self%owner(part)
         k = pick%grades(j)
         extents(:, part) = self%extents(k, :, part)
         if (pick%prices(j) <= self%prices(k, j)) cycle
         share = (pick%prices(j) - self%prices(k, j))/(self%prices(k + 1, j) - self%prices(k, j))
         extents(:, part) = (1 - share)*extents(:, part) + share*self%extents(k + 1, :, part)
      end do
   end function extents_of

end module disopt_catalogue
