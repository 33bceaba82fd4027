!> The working precision and the few special values that the library uses.
module disopt_numbers
   use, intrinsic :: iso_fortran_env, only: int32, int64, real64
   implicit none(type, external)
   private
   public :: dp, i8, no_limit, roundoff, not_a_number, is_finite, all_finite, dot, half_written
   public :: add_multiple, largest_size

   integer, parameter :: dp = real64, i8 = int64
   real(dp), parameter :: roundoff = epsilon(1.0_dp)
   !> Stands for a missing bound. It is finite, so that differences of bounds are too.
   real(dp), parameter :: no_limit = 1.0e300_dp

   integer(i8), parameter :: nan_bits = int(z'7FF819747FF81974', i8)

contains

   !> A NaN that no arithmetic produces. It stays NaN if a 32-bit store hits its first half.
   pure real(dp) function not_a_number()
      not_a_number = transfer(nan_bits, 1.0_dp)
   end function not_a_number

   !> True if `value` was `not_a_number()` and a 32-bit real was then stored in it.
   pure logical function half_written(value)
      real(dp), intent(in) :: value
      integer(int32) :: halves(2), unset(2)

      halves = transfer(value, halves)
      unset = transfer(nan_bits, unset)
      half_written = halves(1) /= unset(1) .and. halves(2) == unset(2)
   end function half_written

   elemental logical function is_finite(value)
      real(dp), intent(in) :: value

      is_finite = abs(value) <= huge(value)
   end function is_finite

   !> Branch-free, since every Jacobian passes through here: 0*v is NaN unless v is finite.
   pure logical function all_finite(n, values)
      integer(i8), intent(in) :: n
      real(dp), intent(in) :: values(n)
      real(dp) :: lanes(4)
      integer(i8) :: i

      lanes = 0
      do i = 1, n - 3, 4
         lanes = lanes + 0*values(i:i + 3)
      end do
      do i = n - mod(n, 4_i8) + 1, n
         lanes(1) = lanes(1) + 0*values(i)
      end do
      all_finite = is_finite(sum(lanes))
   end function all_finite

   !> The largest absolute value, without the care for NaN that makes maxval slow.
   pure real(dp) function largest_size(n, values)
      integer, intent(in) :: n
      real(dp), intent(in) :: values(n)
      real(dp) :: lanes(4)
      integer :: i

      lanes = 0
      do i = 1, n - 3, 4
         lanes = max(lanes, abs(values(i:i + 3)))
      end do
      do i = n - iand(n, 3) + 1, n
         lanes(1) = max(lanes(1), abs(values(i)))
      end do
      largest_size = max(lanes(1), lanes(2), lanes(3), lanes(4))
   end function largest_size

   !> y := y + factor*x
   pure subroutine add_multiple(n, factor, x, y)
      integer, intent(in) :: n
      real(dp), value :: factor
      real(dp), intent(in) :: x(n)
      real(dp), intent(inout) :: y(n)
      integer :: i

      do i = 1, n - 3, 4
         y(i:i + 3) = y(i:i + 3) + factor*x(i:i + 3)
      end do
      do i = n - iand(n, 3) + 1, n
         y(i) = y(i) + factor*x(i)
      end do
   end subroutine add_multiple

   !> A dot product in fixed lanes. It vectorizes without leave to reorder sums, so its value
   !> is the same on every processor.
   pure real(dp) function dot(n, a, b)
      integer, intent(in) :: n
      real(dp), intent(in) :: a(n), b(n)
      real(dp) :: lanes(8)
      integer :: i

      dot = 0
      if (n >= 8) then
         lanes = a(:8)*b(:8)
         do i = 9, n - 7, 8
            lanes = lanes + a(i:i + 7)*b(i:i + 7)
         end do
         lanes(:4) = lanes(:4) + lanes(5:)
         dot = (lanes(1) + lanes(3)) + (lanes(2) + lanes(4))
      end if
      i = n - iand(n, 7)
      if (btest(n, 2)) then
         dot = dot + ((a(i + 1)*b(i + 1) + a(i + 3)*b(i + 3)) + &
                      (a(i + 2)*b(i + 2) + a(i + 4)*b(i + 4)))
         i = i + 4
      end if
      if (btest(n, 1)) dot = (dot + a(i + 1)*b(i + 1)) + a(i + 2)*b(i + 2)
      if (btest(n, 0)) dot = dot + a(n)*b(n)
   end function dot

end module disopt_numbers
