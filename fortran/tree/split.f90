!> The division of a node in two.
module disopt_split
   use disopt_numbers, only: dp, no_limit
   use disopt_grid, only: grid_t
   implicit none(type, external)
   private
   public :: split_t, split_between, split_at_grid_point, fix_last_value, share_off_grid

   !> The children are x(variable) <= limit(-1) and x(variable) >= limit(+1).
   type :: split_t
      integer :: variable = 0  !! 0: there is nothing to split
      real(dp) :: limit(-1:1) = 0  !! -+no_limit where a side has no values
      integer :: first_side = -1
      logical :: excludes_point = .true.  !! the parent's point is in neither child
   end type split_t

contains

   !> How far x is from the nearest value, as a share of the gap; 0 for a continuous variable.
   elemental real(dp) function share_off_grid(grid, x) result(share)
      type(grid_t), intent(in) :: grid
      real(dp), intent(in) :: x
      real(dp) :: below, above, gap

      share = 0
      if (.not. grid%is_discrete()) return
      call grid%neighbours(x, below, above)
      gap = above - below
      if (below == -no_limit .or. above == no_limit) gap = max(abs(x), tiny(gap))
      share = min(x - below, above - x)/gap
   end function share_off_grid

   !> Cuts out the gap that holds x(variable). Variable 0 gives no split.
   pure type(split_t) function split_between(grids, x, variable) result(split)
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:)
      integer, intent(in) :: variable

      if (variable == 0) return
      split%variable = variable
      split%limit(0) = x(variable)
      call grids(variable)%neighbours(x(variable), split%limit(-1), split%limit(1))
   end function split_between

   !> For a node that is unfinished although x is on the grid: splits next to x, on the first
   !> discrete variable that still has a choice.
   pure type(split_t) function split_at_grid_point(grids, x, lower, upper) result(split)
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:), lower(:), upper(:)
      integer :: j

      split%excludes_point = .false.
      do j = 1, size(x)
         if (.not. grids(j)%is_discrete()) cycle
         if (x(j) > max(lower(j), grids(j)%lowest)) then
            split%limit = [grids(j)%next(x(j), -1), x(j), x(j)]
            split%first_side = 1
         else if (x(j) < min(upper(j), grids(j)%highest)) then
            split%limit = [x(j), x(j), grids(j)%next(x(j), 1)]
         else
            cycle
         end if
         split%variable = j
         return
      end do
   end function split_at_grid_point

   !> For a node with one value left to each variable, whose bounds do not yet say so:
   !> a single child, with the range of a set as its branch.
   pure type(split_t) function fix_last_value(grids, x, lower, upper) result(split)
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:), lower(:), upper(:)

      split%excludes_point = .false.
      split%variable = findloc(grids%is_discrete() .and. lower < upper, .true., dim=1)
      if (split%variable == 0) return
      associate (value => x(split%variable))
         split%limit = [value, value, no_limit]
         if (lower(split%variable) < value) split%limit = [-no_limit, value, value]
      end associate
   end function fix_last_value

end module disopt_split
