!> Separates a smooth trend from the noise on it.
module disopt_polynomial_fit
   use disopt_numbers, only: dp
   use disopt_thin_qr, only: orthogonalize
   implicit none(type, external)
   private
   public :: fit_trend

contains

   !> Fits a polynomial to `values` at the points `t` in [0, 1]. `trend` is how much its linear and
   !> quadratic parts vary there, and `noise` is the standard deviation of what a quartic leaves.
   !> If two more degrees explain nearly all of that, it was no noise.
   pure subroutine fit_trend(t, values, trend, noise)
      real(dp), intent(in) :: t(:), values(:)
      real(dp), intent(out) :: trend(2), noise
      integer, parameter :: degree = 6
      real(dp) :: basis(size(t), 0:degree), column(size(t)), rest(size(t)), share
      real(dp), dimension(0:degree) :: unused, spread, left
      integer :: k

      rest = values - values(1)
      do k = 0, degree
         column = (2*t - 1)**k
         call orthogonalize(size(t), k, basis, column, unused)
         basis(:, k) = column/norm2(column)
         share = dot_product(basis(:, k), rest)
         rest = rest - share*basis(:, k)
         spread(k) = abs(share)*(maxval(basis(:, k)) - minval(basis(:, k)))
         left(k) = norm2(rest)/sqrt(real(size(t) - k - 1, dp))
      end do
      trend = spread(1:2)
      noise = merge(0.0_dp, left(4), left(degree) < left(4)/30)
   end subroutine fit_trend

end module disopt_polynomial_fit
