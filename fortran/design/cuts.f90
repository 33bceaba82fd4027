!> The surrogate of a response: for each limit, estimates from below of how far a design exceeds it.
!>
!> A cut is a tangent plane, less a term for the curvature of the response. With the nominal values
!> u, and the extent e of each part on the side that the cut names, its height is
!>
!>    level + slopes'u - curvature*|W u|^2 + sum(weights*e - extent_curvatures*e^2).
!>
!> The rows of W are the directions in which that output curves. No height may be above zero.
module disopt_cuts
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: cuts_t

   type :: cuts_t
      !> By cut, and then by choice or by part. A side is 0 below the nominal value, and 1 above.
      real(dp), allocatable :: levels(:), curvatures(:), slopes(:, :)
      real(dp), allocatable :: weights(:, :), extent_curvatures(:, :), sides(:, :)
      integer, allocatable :: outputs(:)
      real(dp), allocatable :: directions(:, :, :)  !! W, by choice, direction and output
      real(dp), allocatable :: turned(:, :, :)  !! the same, by axis
   contains
      procedure, non_overridable :: turn, heights, highest
   end type cuts_t

contains

   pure subroutine turn(self, axes)
      class(cuts_t), intent(inout) :: self
      real(dp), intent(in) :: axes(:, :)
      integer :: output

      allocate (self%turned, mold=self%directions)
      do output = 1, size(self%directions, 3)
         self%turned(:, :, output) = matmul(transpose(axes), self%directions(:, :, output))
      end do
   end subroutine turn

   !> |W u|^2, by output.
   pure function squares(self, values)
      type(cuts_t), intent(in) :: self
      real(dp), intent(in) :: values(:)
      real(dp) :: squares(size(self%directions, 3))
      integer :: r, output

      squares = 0
      do output = 1, size(squares)
         do r = 1, size(self%directions, 2)
            squares(output) = squares(output) + sum(values*self%directions(:, r, output))**2
         end do
      end do
   end function squares

   !> Of every cut. Most of a search's time is spent here, so the loops run along the cuts.
   pure subroutine heights(self, values, extents, height)
      class(cuts_t), intent(in) :: self
      real(dp), intent(in) :: values(:), extents(:, :)
      real(dp), contiguous, intent(out) :: height(:)
      real(dp) :: distances(size(self%directions, 3)), extent, below, change
      integer :: i, j

      distances = squares(self, values)
      do i = 1, size(height)
         height(i) = self%levels(i) - self%curvatures(i)*distances(self%outputs(i))
      end do
      do j = 1, size(values)
         height = height + self%slopes(:, j)*values(j)
      end do
      do j = 1, size(extents, 2)
         below = extents(1, j)
         change = extents(2, j) - below
         do i = 1, size(height)
            extent = below + self%sides(i, j)*change
            height(i) = height(i) + &
                        extent*(self%weights(i, j) - self%extent_curvatures(i, j)*extent)
         end do
      end do
   end subroutine heights

   !> Of the cuts `among`. `which` is 0 if there are none.
   pure subroutine highest(self, among, values, extents, excess, which)
      class(cuts_t), intent(in) :: self
      integer, intent(in) :: among(:)
      real(dp), intent(in) :: values(:), extents(:, :)
      real(dp), intent(out) :: excess
      integer, intent(out) :: which
      real(dp) :: distances(size(self%directions, 3)), height, extent
      integer :: k, i, j

      distances = squares(self, values)
      excess = -huge(1.0_dp)
      which = 0
      do k = 1, size(among)
         i = among(k)
         height = self%levels(i) - self%curvatures(i)*distances(self%outputs(i)) &
                  + sum(self%slopes(i, :)*values)
         do j = 1, size(extents, 2)
            extent = extents(1 + int(self%sides(i, j)), j)
            height = height + extent*(self%weights(i, j) - self%extent_curvatures(i, j)*extent)
         end do
         if (height <= excess) cycle
         excess = height
         which = i
      end do
   end subroutine highest

end module disopt_cuts
