!> Seeks a fall of v'Hv over a cone, in which some components may not be negative.
!> To prove that there is none (that H is copositive) is NP-hard, so this is only a search.
module disopt_cone
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: lowest_on_cone

   integer, parameter :: max_sweeps = 30  !! only a guard against a cycle

contains

   !> Any direction can be scaled until its largest component is 1 or -1. So each component is held
   !> there in turn, and the others descend within the unit box, one at a time.
   pure function lowest_on_cone(hessian, two_sided) result(lowest)
      real(dp), intent(in) :: hessian(:, :)
      integer, intent(in) :: two_sided  !! So many components, the first, may be negative.
      real(dp) :: lowest(size(hessian, 1))  !! zero if no fall was found
      real(dp) :: v(size(hessian, 1)), gradient(size(hessian, 1)), least, value, moved
      integer :: held, way, sweep, j

      lowest = 0
      least = 0
      do held = 1, size(v)
         do way = 1, merge(-1, 1, held <= two_sided), -2
            v = 0
            v(held) = way
            gradient = way*hessian(:, held)
            do sweep = 1, max_sweeps
               do j = 1, size(v)
                  if (j == held) cycle
                  moved = least_along(gradient(j) - hessian(j, j)*v(j), hessian(j, j), &
                                      merge(-1.0_dp, 0.0_dp, j <= two_sided))
                  if (moved /= v(j)) gradient = gradient + (moved - v(j))*hessian(:, j)
                  v(j) = moved
               end do
            end do
            value = dot_product(gradient, v)
            if (value < least) lowest = v
            least = min(least, value)
         end do
      end do
   end function lowest_on_cone

   !> Where slope*t + curvature*t^2/2 is least, for t from `lower` to 1.
   pure real(dp) function least_along(slope, curvature, lower) result(t)
      real(dp), intent(in) :: slope, curvature, lower

      if (curvature > abs(slope)) then
         t = max(lower, -slope/curvature)
      else
         t = merge(1.0_dp, lower, slope + curvature*(1 + lower)/2 < 0)
      end if
   end function least_along

end module disopt_cone
