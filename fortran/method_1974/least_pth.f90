!> The least pth objective, a smooth stand-in for the largest error M (paper, section 2.1):
!>
!>    U = M (sum (e/M)^q)^(1/q).
!>
!> For M > 0, q = p and only positive errors count. For M < 0, q = -p and all do. U tends to M as p
!> grows. It is Bandler and Charalambous's (IEEE Transactions MTT-20, 1972).
module disopt_least_pth
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: least_pth

   !> The paper's epsilon: taken off every error when the largest is exactly zero.
   real(dp), parameter :: zero_shift = 1.0e-10_dp
   !> A term below exp(-70), or 4e-31, cannot move the sum, so its power is never taken.
   real(dp), parameter :: negligible_log = -70

contains

   !> U, and weights = dU/de. No term exceeds 1, so no p overflows.
   pure subroutine least_pth(errors, p, u, weights)
      real(dp), contiguous, intent(in) :: errors(:)
      real(dp), intent(in) :: p
      real(dp), intent(out) :: u
      real(dp), contiguous, intent(out) :: weights(:)
      real(dp) :: largest, shift, q, threshold, ratio, term, total, root
      integer :: j

      largest = maxval(errors)
      shift = merge(zero_shift, 0.0_dp, largest == 0)
      largest = largest - shift
      q = sign(p, largest)
      threshold = largest*exp(negligible_log/q)

      total = 0
      do j = 1, size(errors)
         weights(j) = 0
         if (errors(j) - shift < threshold) cycle
         ratio = (errors(j) - shift)/largest
         if (.not. ratio > 0) cycle
         term = 1
         if (ratio /= 1) term = ratio**q
         total = total + term
         weights(j) = term/ratio
      end do
      root = 1
      if (total /= 1) root = total**(1/q)
      u = largest*root
      weights = weights*(root/total)
   end subroutine least_pth

end module disopt_least_pth
