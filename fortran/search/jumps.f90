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
   real(dp), parameter :: narrow = 1.0e-9_dp, wide = 1.0e-6_dp
   !> A jump counts above these shares of a function's change over a unit, and of its value.
   real(dp), parameter :: of_span = 1.0e-9_dp, of_value = 1.0e-6_dp

contains

   !> Rounding jumps midway between two values, and truncation at a value. All discrete variables
   !> cross those places together, next to `x`, so a smooth problem pays four evaluations.
   logical function has_jump(oracle, grids, x) result(found)
      type(oracle_t), intent(inout) :: oracle
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:)
      real(dp), dimension(oracle%n) :: below, above
      real(dp), dimension(0:oracle%m) :: values, floors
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
      floors = of_span*oracle%scale%span + [(4*oracle%scale%resolution(i), i=0, oracle%m)]
      call create_point(probe, x, oracle%m)
      found = jumps_at((below + above)/2)
      if (.not. found) found = jumps_at(above)

   contains

      !> A root or a pole changes steeply too, but not by the same amount over both widths.
      logical function jumps_at(place) result(jumps)
         real(dp), intent(in) :: place(:)
         real(dp) :: jump(0:oracle%m)
         logical :: suspect(0:oracle%m)

         jump = change_across(place, narrow)
         suspect = is_finite(jump) .and. abs(jump) > floors + of_value*abs(values)
         jumps = any(suspect)
         if (jumps) jumps = any(suspect .and. abs(change_across(place, wide) - jump) < abs(jump)/4)
      end function jumps_at

      function change_across(place, share) result(change)
         real(dp), intent(in) :: place(:), share
         real(dp) :: change(0:oracle%m)

         probe%x(:) = oracle%moved(place, -share*(above - below))
         call oracle%ask(probe, want_values)
         values = [probe%f, probe%c]
         probe%x(:) = oracle%moved(place, share*(above - below))
         call oracle%ask(probe, want_values)
         change = [probe%f, probe%c] - values
      end function change_across

   end function has_jump

end module disopt_jumps
