!> Separates the noise of values along a line from their trend.
!>
!> The noise is the standard deviation of the residual of a least-squares quartic through twelve
!> values. More and Wild's ECnoise (SIAM Journal on Scientific Computing 33, 2011) does the like
!> with a table of differences.
module disopt_noise_fit
   use disopt_numbers, only: dp, roundoff
   use disopt_thin_qr, only: orthogonalize
   implicit none(type, external)
   private
   public :: fit_noise, least_roughness

   !> Where to sample a line from 0 to 1. Even steps could keep time with the rounding.
   real(dp), parameter, public :: line_places(0:11) = &
      [0.0_dp, 1.0_dp, 0.0731_dp, 0.1877_dp, 0.2593_dp, 0.3719_dp, 0.4483_dp, 0.5639_dp, &
       0.6247_dp, 0.7351_dp, 0.8123_dp, 0.9209_dp]

contains

   !> `noise` is the standard deviation of what a quartic leaves of `values` at `line_places`.
   !> `trend` is how much the linear and the quadratic part vary. All are 0 for constant values.
   pure subroutine fit_noise(values, noise, trend)
      real(dp), intent(in) :: values(size(line_places))
      real(dp), intent(out) :: noise, trend(2)
      !> Of the whole fit, and of the part that counts as trend.
      integer, parameter :: degree = 6, smooth_degree = 4
      !> If two more degrees leave less than this share of the rest, it was no noise. Empirical.
      real(dp), parameter :: trend_residual = 1.0_dp/30
      real(dp) :: basis(size(values), 0:degree), column(size(values)), rest(size(values)), share
      real(dp), dimension(0:degree) :: unused, spread, left
      integer :: k, repeats

      rest = values - values(1)
      do k = 0, degree
         column = (2*line_places - 1)**k
         call orthogonalize(size(values), k, basis, column, unused)
         basis(:, k) = column/norm2(column)
         share = dot_product(basis(:, k), rest)
         rest = rest - share*basis(:, k)
         spread(k) = abs(share)*(maxval(basis(:, k)) - minval(basis(:, k)))
         left(k) = norm2(rest)/sqrt(real(size(values) - k - 1, dp))
      end do
      trend = spread(1:2)
      noise = merge(0.0_dp, left(smooth_degree), left(degree) < trend_residual*left(smooth_degree))
      if (all(values == values(1))) return

      ! Values that repeat show the rounding directly. Zeros may be the flat part of a hinge.
      repeats = count([(any(values(:k - 1) == values(k)) .and. values(k) /= 0, k=2, size(values))])
      if (repeats > 2) noise = minval([(minval(abs(values - values(k)), mask=values /= values(k)), &
                                        k=1, size(values))])/sqrt(12.0_dp)
      noise = max(noise, roundoff*maxval(abs(values))/4)
   end subroutine fit_noise

   !> How far three or four neighbouring values, all different, come from a line or a parabola, at
   !> the least. Noise and rounding spoil every such stretch, and a kink only those that hold it.
   pure real(dp) function least_roughness(values) result(least)
      real(dp), intent(in) :: values(size(line_places))
      real(dp), dimension(size(values)) :: places, table
      logical :: varies(size(values))
      integer :: order, last

      last = size(values)
      places = [line_places(0), line_places(2:), line_places(1)]
      table = [values(1), values(3:), values(2)]
      varies(:last - 1) = table(2:) /= table(:last - 1)
      least = huge(least)
      do order = 1, 3
         last = last - 1
         table(:last) = (table(2:last + 1) - table(:last))/(places(order + 1:) - places(:last))
         if (order == 1) cycle
         varies(:last) = varies(:last) .and. varies(2:last + 1)
         least = min(least, minval(abs(table(:last)), varies(:last))/size(values)**order)
      end do
      least = max(least, roundoff*maxval(abs(values))/4)
   end function least_roughness

end module disopt_noise_fit
