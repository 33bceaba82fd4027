!> The dual simplex method for  minimize g'y  subject to bounds and rows a'y <= b,  where the rows
!> are too many to list. The caller finds a row that the present point violates, and `impose`
!> pivots it in. Only the inverse of the active rows is kept, so a pivot costs O(size(y)^2).
module disopt_dual_simplex
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: simplex_t

   !> A smaller pivot, beside the largest that the row offers, is rounding. Empirical.
   real(dp), parameter :: least_pivot = 1.0e-11_dp
   !> A multiplier may go this far below zero, if that allows a larger pivot (Harris). Empirical.
   real(dp), parameter :: multiplier_slack = 1.0e-13_dp

   type :: simplex_t
      real(dp), allocatable :: y(:)  !! the least point, given the rows imposed so far
      real(dp), allocatable, private :: inverse(:, :)  !! by active row and variable
      real(dp), allocatable, private :: multipliers(:)
   contains
      procedure, non_overridable :: start, impose
   end type simplex_t

contains

   !> At the corner of the bounds where g'y is least.
   pure subroutine start(self, g, lower, upper)
      class(simplex_t), intent(inout) :: self
      real(dp), intent(in) :: g(:), lower(:), upper(:)
      integer :: j

      self%y = merge(lower, upper, g >= 0)
      self%multipliers = abs(g)
      if (allocated(self%inverse)) deallocate (self%inverse)
      allocate (self%inverse(size(g), size(g)), source=0.0_dp)
      do j = 1, size(g)
         self%inverse(j, j) = merge(-1, 1, g(j) >= 0)
      end do
   end subroutine start

   !> `excess` is a'y - b, which is positive. `possible` is false if the rows have no solution.
   pure subroutine impose(self, a, excess, possible)
      class(simplex_t), intent(inout) :: self
      real(dp), intent(in) :: a(:), excess
      logical, intent(out) :: possible
      real(dp) :: shares(size(a)), longest, step, rate
      logical :: eligible(size(a))
      integer :: i, j, leaving

      shares = 0
      do j = 1, size(a)
         if (a(j) /= 0) shares = shares + a(j)*self%inverse(:, j)
      end do
      eligible = shares > least_pivot*maxval(abs(shares))
      possible = any(eligible)
      if (.not. possible) return
      longest = huge(1.0_dp)
      do i = 1, size(a)
         if (eligible(i)) longest = min(longest, (self%multipliers(i) + multiplier_slack)/shares(i))
      end do

      leaving = 0
      do i = 1, size(a)
         if (.not. eligible(i)) cycle
         if (self%multipliers(i)/shares(i) > longest) cycle
         if (leaving == 0) leaving = i
         if (shares(i) > shares(leaving)) leaving = i
      end do
      step = self%multipliers(leaving)/shares(leaving)
      self%multipliers = max(self%multipliers - step*shares, 0.0_dp)
      self%multipliers(leaving) = step
      do j = 1, size(a)
         rate = self%inverse(leaving, j)/shares(leaving)
         if (rate == 0) cycle
         self%y(j) = self%y(j) - excess*rate
         self%inverse(:, j) = self%inverse(:, j) - rate*shares
         self%inverse(leaving, j) = rate
      end do
   end subroutine impose

end module disopt_dual_simplex
