!> The values that one variable may take: any, the multiples of a step, or a set.
module disopt_grid
   use disopt_numbers, only: dp, no_limit, roundoff
   implicit none(type, external)
   private
   public :: grid_t, continuous, multiples_of, one_of

   integer, parameter, public :: form_continuous = 0, form_uniform = 1, form_set = 2

   type :: grid_t
      integer :: form = form_continuous
      real(dp) :: step = 0
      real(dp), allocatable :: values(:)  !! ascending
      real(dp) :: lowest = -no_limit, highest = no_limit
   contains
      procedure, non_overridable :: is_discrete, confine, neighbours, nearest_value, next
      procedure, non_overridable :: likely_size, least_gap
   end type grid_t

contains

   pure type(grid_t) function continuous() result(grid)
      grid%form = form_continuous
   end function continuous

   pure type(grid_t) function multiples_of(step) result(grid)
      real(dp), intent(in) :: step

      grid%form = form_uniform
      grid%step = step
   end function multiples_of

   !> The values may come in any order, and may repeat.
   pure type(grid_t) function one_of(values) result(grid)
      real(dp), intent(in) :: values(:)

      grid%form = form_set
      allocate (grid%values, source=values)
      call heap_sort(grid%values)
   end function one_of

   elemental logical function is_discrete(self)
      class(grid_t), intent(in) :: self

      is_discrete = self%form /= form_continuous
   end function is_discrete

   !> Keeps the values within the bounds. If there are none, `lowest` ends above `highest`.
   elemental subroutine confine(self, lower, upper)
      class(grid_t), intent(inout) :: self
      real(dp), intent(in) :: lower, upper
      real(dp) :: k

      self%lowest = lower
      self%highest = upper
      if (self%form == form_set) then
         self%lowest = minval(self%values, mask=self%values >= lower)
         self%highest = maxval(self%values, mask=self%values <= upper)
      else if (self%form == form_uniform) then
         ! 3*0.1 is above 0.3 by rounding alone: a bound that close stands in for the multiple.
         if (lower > -no_limit) then
            k = -whole_part(-lower/self%step + 4*roundoff*abs(lower/self%step))
            self%lowest = max(lower, k*self%step + 0)
            if (self%lowest - upper <= 4*roundoff*abs(upper)) self%lowest = min(self%lowest, upper)
         end if
         if (upper < no_limit) then
            k = whole_part(upper/self%step + 4*roundoff*abs(upper/self%step))
            self%highest = min(upper, k*self%step)
            if (lower - self%highest <= 4*roundoff*abs(lower)) then
               self%highest = max(self%highest, lower)
            end if
         end if
      end if
   end subroutine confine

   !> The adjacent values with below <= x < above. One that is missing is -+no_limit.
   pure subroutine neighbours(self, x, below, above)
      class(grid_t), intent(in) :: self
      real(dp), intent(in) :: x
      real(dp), intent(out) :: below, above
      real(dp) :: k
      integer :: low, high, middle

      if (x < self%lowest) then
         below = -no_limit
         above = self%lowest
      else if (x >= self%highest) then
         below = self%highest
         above = no_limit
      else if (self%form == form_uniform) then
         k = anint(x/self%step)
         if (multiple(self, k) > x) k = k - 1
         below = multiple(self, k)
         above = multiple(self, k + 1)
         ! Past 2^53 steps, every number counts as a multiple.
         if (.not. (below <= x .and. x < above)) then
            below = x
            above = nearest(x, 1.0_dp)
         end if
      else
         low = 1
         high = size(self%values)
         do while (high - low > 1)
            middle = low + (high - low)/2
            if (self%values(middle) <= x) then
               low = middle
            else
               high = middle
            end if
         end do
         below = self%values(low)
         above = self%values(high)
      end if
   end subroutine neighbours

   !> The closest value to x; x itself for a continuous variable.
   elemental real(dp) function nearest_value(self, x)
      class(grid_t), intent(in) :: self
      real(dp), intent(in) :: x
      real(dp) :: below, above

      nearest_value = x
      if (self%form == form_continuous) return
      call self%neighbours(x, below, above)
      nearest_value = merge(below, above, x - below <= above - x)
   end function nearest_value

   !> The value after `value` in `direction` (+-1), or +-no_limit.
   pure real(dp) function next(self, value, direction)
      class(grid_t), intent(in) :: self
      real(dp), intent(in) :: value
      integer, intent(in) :: direction
      real(dp) :: other

      if (direction > 0) then
         call self%neighbours(value, other, next)
      else
         call self%neighbours(nearest(value, -1.0_dp), next, other)
      end if
   end function next

   !> The size of a variable on this grid that is near zero, given a `guess` from its start.
   pure real(dp) function likely_size(self, guess, trusted)
      class(grid_t), intent(in) :: self
      real(dp), intent(in) :: guess
      logical, intent(in) :: trusted
      !> A small start is taken for a count of no more steps than this.
      real(dp), parameter :: most_steps = 1.0e3_dp

      if (self%form == form_uniform) then
         likely_size = guess
         if (.not. trusted) likely_size = min(guess, most_steps*self%step)
         likely_size = max(likely_size, self%step)
         return
      end if
      associate (v => self%values, last => size(self%values))
         likely_size = max(self%least_gap(), minval(abs(v)))
         if (v(1) <= 0 .and. v(last) >= 0) then
            likely_size = max(likely_size, min(guess, maxval(abs(v))))
         end if
         if (likely_size == 0) likely_size = 1
      end associate
   end function likely_size

   !> Between two values; 0 if there is only one.
   pure real(dp) function least_gap(self) result(gap)
      class(grid_t), intent(in) :: self

      gap = self%step
      if (self%form /= form_set) return
      associate (v => self%values, last => size(self%values))
         gap = minval(v(2:) - v(:last - 1), mask=v(2:) > v(:last - 1))
      end associate
      if (gap > no_limit) gap = 0
   end function least_gap

   pure real(dp) function multiple(grid, k)
      type(grid_t), intent(in) :: grid
      real(dp), intent(in) :: k

      ! Adding zero turns -0 into 0.
      multiple = min(max(k*grid%step + 0, grid%lowest), grid%highest)
   end function multiple

   !> floor, without the range of an integer kind
   elemental real(dp) function whole_part(x)
      real(dp), intent(in) :: x

      whole_part = aint(x)
      if (whole_part > x) whole_part = whole_part - 1
   end function whole_part

   pure subroutine heap_sort(values)
      real(dp), intent(inout) :: values(:)
      integer :: i

      if (all(values(2:) >= values(:size(values) - 1))) return
      do i = size(values)/2, 1, -1
         call sift_down(values, i)
      end do
      do i = size(values), 2, -1
         values([1, i]) = values([i, 1])
         call sift_down(values(:i - 1), 1)
      end do
   end subroutine heap_sort

   pure subroutine sift_down(heap, top)
      real(dp), intent(inout) :: heap(:)
      integer, intent(in) :: top
      integer :: parent, child

      parent = top
      do while (parent <= size(heap)/2)
         child = 2*parent
         if (child < size(heap)) then
            if (heap(child + 1) > heap(child)) child = child + 1
         end if
         if (heap(parent) >= heap(child)) exit
         heap([parent, child]) = heap([child, parent])
         parent = child
      end do
   end subroutine sift_down

end module disopt_grid
