!> Finds a function that rounds its discrete arguments. Its relaxations are flat, and bound nothing.
module disopt_jumps
   use disopt_numbers, only: dp, no_limit, is_finite
   use disopt_grid, only: grid_t
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   implicit none(type, external)
   private
   public :: has_jump

   !> The half-widths across which a jump is looked for and then confirmed, as shares of a gap.
   !> Empirical.
   real(dp), parameter :: search_width = 1.0e-9_dp, check_width = 1.0e-6_dp
   !> Beside a jump, values change by less than this of it. Empirical.
   real(dp), parameter :: max_change_beside = 0.01_dp
   !> A jump counts above these shares of a function's change over a scale, and of its value.
   !> Empirical.
   real(dp), parameter :: least_of_span = 1.0e-9_dp, least_of_value = 1.0e-13_dp
   !> A function with less relative noise than this has lost digits, and its steps are no jumps.
   !> Empirical.
   real(dp), parameter :: max_rounding_noise = 1.0e-4_dp

contains

   !> Rounding jumps midway between two values, and truncation at a value. All discrete variables
   !> cross those places together, next to `x`, so a smooth problem pays six evaluations.
   !> The last crossing is in other directions, since two jumps can cancel.
   logical function has_jump(oracle, grids, x) result(found)
      type(oracle_t), intent(inout) :: oracle
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:)
      real(dp), dimension(oracle%n) :: below, above, gap
      real(dp), dimension(0:oracle%m) :: floors
      type(point_t) :: probe
      integer :: i, j

      below = x
      above = x
      do j = 1, oracle%n
         if (.not. grids(j)%is_discrete() .or. oracle%lower(j) == oracle%upper(j)) cycle
         call grids(j)%neighbours(x(j), below(j), above(j))
         if (above(j) < no_limit) cycle
         above(j) = below(j)
         below(j) = grids(j)%next(above(j), -1)
      end do
      floors = [(4*oracle%scale%resolution(i), i=0, oracle%m)]
      floors = least_of_span*oracle%scale%span + &
               merge(floors, 0.0_dp, oracle%scale%relative_noise < max_rounding_noise)
      call create_point(probe, x, oracle%m)
      gap = above - below
      found = jumps_at(above)
      if (.not. found) found = jumps_at((below + above)/2)
      if (found .or. count(gap > 0) < 2) return
      j = findloc(gap > 0, .true., dim=1)
      gap(j) = -gap(j)
      found = jumps_at((below + above)/2)

   contains

      !> A root or a pole changes steeply too, but like noise, it goes on changing at the sides.
      logical function jumps_at(place) result(jumps)
         real(dp), intent(in) :: place(:)
         real(dp), dimension(0:oracle%m) :: before, after, jump, beyond
         logical :: suspect(0:oracle%m)

         before = values_at(place, -search_width)
         after = values_at(place, search_width)
         jump = after - before
         suspect = is_finite(jump) .and. abs(jump) > floors + least_of_value*abs(before)
         jumps = any(suspect)
         if (.not. jumps) return
         beyond = values_at(place, check_width) - after
         suspect = suspect .and. abs(beyond) < max_change_beside*abs(jump)
         beyond = values_at(place, -check_width) - before
         jumps = any(suspect .and. abs(beyond) < max_change_beside*abs(jump))
      end function jumps_at

      function values_at(place, share) result(values)
         real(dp), intent(in) :: place(:), share
         real(dp) :: values(0:oracle%m)

         probe%x(:) = oracle%moved(place, share*gap)
         call oracle%ask(probe, want_values)
         values = [probe%f, probe%c]
      end function values_at

   end function has_jump

end module disopt_jumps
