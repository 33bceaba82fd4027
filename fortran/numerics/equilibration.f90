!> Scales a matrix so that the units of its rows and columns no longer show.
!>
!> The factors r and c minimize the sum of (log |r(i) a(i, j) c(j)|)^2 over the nonzeros (Curtis and
!> Reid, IMA Journal of Applied Mathematics 10, 1972). Rows and columns are solved for by turns.
module disopt_equilibration
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: equilibrate

contains

   !> `column` holds a first guess.
   pure subroutine equilibrate(a, row, column)
      real(dp), intent(in) :: a(:, :)
      real(dp), intent(out) :: row(:)
      real(dp), intent(inout) :: column(:)
      integer, parameter :: max_sweeps = 60  !! only a guard against a cycle
      real(dp), allocatable :: row_logs(:), column_logs(:), entries(:), total(:)
      real(dp) :: change, fresh
      integer :: sweep, j

      allocate (row_logs(size(row)), entries(size(row)), total(size(row)), source=0.0_dp)
      allocate (column_logs(size(column)))
      do j = 1, size(column)
         row = log(merge(abs(a(:, j)), 1.0_dp, a(:, j) /= 0))
         row_logs = row_logs + row
         column_logs(j) = sum(row)
         where (a(:, j) /= 0) entries = entries + 1
      end do
      column = log(column)
      do sweep = 1, max_sweeps
         total = row_logs
         do j = 1, size(column)
            where (a(:, j) /= 0) total = total + column(j)
         end do
         row = -total/max(entries, 1.0_dp)
         change = 0
         do j = 1, size(column)
            if (all(a(:, j) == 0)) cycle
            fresh = -(column_logs(j) + sum(row, mask=a(:, j) /= 0))/count(a(:, j) /= 0)
            change = max(change, abs(fresh - column(j)))
            column(j) = fresh
         end do
         if (change < 0.05_dp) exit
      end do
      row = exp(min(max(row, -300.0_dp), 300.0_dp))
      column = exp(min(max(column, -300.0_dp), 300.0_dp))
   end subroutine equilibrate

end module disopt_equilibration
