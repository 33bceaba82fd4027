!> The dual simplex method for  minimize g'y  subject to bounds and rows a'y <= b,  where the rows
!> are too many to list. The caller finds a row that the present point violates, and `impose`
!> pivots it in. Only the inverse of the active rows is kept, so a pivot costs O(size(y)^2).
module disopt_dual_simplex
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: simplex_t

   !> A smaller pivot, beside the terms that it is the sum of, is rounding.
   real(dp), parameter :: least_pivot = 1.0e-9_dp
   !> A multiplier may go this far below zero, if that allows a larger pivot (Harris).
   real(dp), parameter :: multiplier_slack = 1.0e-13_dp

   type :: simplex_t
      real(dp), allocatable :: y(:)  !! the least point, given the rows imposed so far
      real(dp), allocatable, private :: inverse(:, :), multipliers(:)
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
      real(dp) :: shares(size(a)), column(size(a)), longest, step, largest
      logical :: eligible(size(a))
      integer :: i, leaving

      largest = maxval(abs(a))
      longest = huge(1.0_dp)
      do i = 1, size(a)
         shares(i) = dot_product(a, self%inverse(:, i))
         eligible(i) = shares(i) > 0
         if (.not. eligible(i)) cycle
         eligible(i) = shares(i) > least_pivot*largest*maxval(abs(self%inverse(:, i)))
         if (eligible(i)) longest = min(longest, (self%multipliers(i) + multiplier_slack)/shares(i))
      end do
      possible = any(eligible)
      if (.not. possible) return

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
      column = self%inverse(:, leaving)/shares(leaving)
      self%y = self%y - excess*column
      do i = 1, size(a)
         if (shares(i) /= 0) self%inverse(:, i) = self%inverse(:, i) - shares(i)*column
      end do
      self%inverse(:, leaving) = column
   end subroutine impose

end module disopt_dual_simplex
