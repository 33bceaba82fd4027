!> Tightens a node's bounds, before any function is evaluated. No point of a box meets a linear row
!> whose greatest value over that box is negative.
!>
!> For a row a'x >= b with a(j) > 0, that gives  x(j) >= (b - greatest of the other terms)/a(j)
!> (Savelsbergh, ORSA Journal on Computing 6, 1994).
module disopt_propagation
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_grid, only: grid_t, form_continuous
   use disopt_node, only: node_infeasible, node_no_better
   use disopt_open_node, only: open_node_t
   use disopt_linear_rows, only: linear_rows_t
   implicit none(type, external)
   private
   public :: tighten_bounds, fix_by_multipliers

   !> Of the rows. Later ones seldom tighten more. Empirical.
   integer, parameter :: max_passes = 8

contains

   !> Each linear row bounds each of its variables, given the bounds on the others. `cutoff`
   !> bounds a linear objective. The result is node_infeasible, node_no_better, or 0 if the node
   !> remains. A continuous variable's new bounds serve only here, unless they pin it to an old
   !> one: elsewhere they would repeat a row, and make the QP degenerate.
   integer function tighten_bounds(rows, grids, cutoff, lower, upper) result(outcome)
      type(linear_rows_t), intent(in) :: rows
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: cutoff
      real(dp), intent(inout) :: lower(:), upper(:)
      !> Without the rows' slack, for the continuous variables.
      real(dp), dimension(size(lower)) :: low, high
      logical :: changed, used_cutoff
      integer :: pass, k

      outcome = 0
      low = lower
      high = upper
      used_cutoff = .false.
      do pass = 1, merge(max_passes, 0, rows%count > 0)
         changed = .false.
         do k = 1, rows%count
            if (k < rows%count .or. .not. rows%has_objective) then
               call apply_row(k, rows%constant(k), .true.)
            else if (cutoff < no_limit) then
               used_cutoff = .true.
               call apply_row(k, rows%constant(k) + cutoff, .false.)
            end if
            if (outcome /= 0) return
         end do
         if (.not. changed) exit
      end do
      where (grids%form /= form_continuous)
         lower = low
         upper = high
      end where

   contains

      subroutine apply_row(k, constant, may_pin)
         integer, intent(in) :: k
         real(dp), intent(in) :: constant
         logical, intent(in) :: may_pin
         real(dp) :: most, size, term, room, limit
         integer :: at, j, unbounded, open_at

         most = constant
         size = abs(constant)
         unbounded = 0
         open_at = 0
         do at = rows%first(k), rows%first(k + 1) - 1
            limit = merge(high(rows%column(at)), low(rows%column(at)), rows%slope(at) > 0)
            if (abs(limit) >= no_limit) then
               unbounded = unbounded + 1
               open_at = at
            else
               term = rows%slope(at)*limit
               most = most + term
               size = size + abs(term)
            end if
         end do
         if (unbounded > 1) return
         room = most + rows%slack(k) + 1.0e-12_dp*size
         if (unbounded == 0 .and. room < 0) then
            outcome = merge(node_no_better, node_infeasible, used_cutoff)
            return
         end if
         do at = rows%first(k), rows%first(k + 1) - 1
            if (unbounded == 1 .and. at /= open_at) cycle
            j = rows%column(at)
            if (low(j) == high(j)) cycle
            associate (slope => rows%slope(at))
               if (unbounded == 0 .and. abs(slope)*(high(j) - low(j)) <= room) cycle
               limit = 0
               if (unbounded == 0) limit = merge(high(j), low(j), slope > 0)
               if (may_pin .and. unbounded == 0 .and. abs(most) <= 4*roundoff*size .and. &
                   limit == merge(upper(j), lower(j), slope > 0)) then
                  call pin(j, limit)
               else
                  call narrow(j, limit - room/slope, slope > 0)
               end if
            end associate
            if (outcome /= 0) return
         end do
      end subroutine apply_row

      subroutine pin(j, value)
         integer, intent(in) :: j
         real(dp), intent(in) :: value

         low(j) = value
         high(j) = value
         lower(j) = value
         upper(j) = value
         changed = .true.
      end subroutine pin

      subroutine narrow(j, limit, from_below)
         integer, intent(in) :: j
         real(dp), intent(in) :: limit
         logical, intent(in) :: from_below
         real(dp) :: bound, width

         if (.not. abs(limit) < 1.0e-6_dp*no_limit) return
         bound = limit
         if (grids(j)%is_discrete()) bound = first_value_from(grids(j), limit, from_below)
         width = high(j) - low(j)
         if (from_below) low(j) = max(low(j), bound)
         if (.not. from_below) high(j) = min(high(j), bound)
         if (grids(j)%is_discrete() .and. low(j) > high(j)) then
            outcome = merge(node_no_better, node_infeasible, used_cutoff)
         end if
         changed = changed .or. &
                   high(j) - low(j) < merge(1.0_dp, 0.9_dp, grids(j)%is_discrete())*width
      end subroutine narrow

   end function tighten_bounds

   !> The first value at `limit` or beyond it, going up or down; +-no_limit if there is none.
   pure real(dp) function first_value_from(grid, limit, upwards) result(value)
      type(grid_t), intent(in) :: grid
      real(dp), intent(in) :: limit
      logical, intent(in) :: upwards
      real(dp) :: above

      call grid%neighbours(limit, value, above)
      if (upwards .and. value /= limit) value = above
   end function first_value_from

   !> In a convex problem f rises by at least a bound's multiplier for each unit that its variable
   !> leaves it, so no better point is further away than the cutoff allows.
   pure subroutine fix_by_multipliers(grids, cutoff, node)
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: cutoff
      type(open_node_t), intent(inout) :: node
      real(dp) :: room
      integer :: j, m

      room = 1.01_dp*(cutoff - node%state%bound)
      if (.not. (cutoff < no_limit .and. room >= 0)) return
      m = size(node%state%point%c)
      associate (x => node%state%point%x)
         do j = 1, size(grids)
            associate (u => node%state%multipliers(m + j), low => node%lower(j), &
                       high => node%upper(j))
               if (.not. grids(j)%is_discrete() .or. .not. abs(u)*(high - low) > room) cycle
               if (u > 0 .and. x(j) == low) high = first_value_from(grids(j), low + room/u, .false.)
               if (u < 0 .and. x(j) == high) low = first_value_from(grids(j), high + room/u, .true.)
            end associate
         end do
      end associate
   end subroutine fix_by_multipliers

end module disopt_propagation
