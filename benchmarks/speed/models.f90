!> The benchmark problems as FUNCT and CONST routines that any solver can call.
module models
   use, intrinsic :: iso_c_binding, only: int => c_int, dp => c_double
   implicit none(type, external)
   private
   public :: beale_f, beale_c, rosen_suzuki_f, rosen_suzuki_c, filter_f, filter_c, banana_f
   public :: set_quadratic, quadratic_f, quadratic_c

   real(dp), allocatable :: hessian(:, :), centre(:), rows(:, :), offsets(:)

contains

   subroutine beale_f(n, x, f, g) bind(c)
      integer(int), intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: f, g(n)

      associate (a => x(1), b => x(2), c => x(3))
         f = 9 - 8*a - 6*b - 4*c + 2*a*a + 2*b*b + c*c + 2*a*b + 2*a*c
         g = [-8 + 4*a + 2*b + 2*c, -6 + 4*b + 2*a, -4 + 2*c + 2*a]
      end associate
   end subroutine beale_f

   subroutine beale_c(n, m, x, c, dc) bind(c)
      integer(int), intent(in) :: n, m
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: c(m), dc(m, n)

      c(:3) = x
      c(4) = 3 - x(1) - x(2) - 2*x(3)
      dc(:, 1) = [1, 0, 0, -1]
      dc(:, 2) = [0, 1, 0, -1]
      dc(:, 3) = [0, 0, 1, -2]
   end subroutine beale_c

   subroutine rosen_suzuki_f(n, x, f, g) bind(c)
      integer(int), intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: f, g(n)

      associate (a => x(1), b => x(2), c => x(3), d => x(4))
         f = a*a + b*b + 2*c*c + d*d - 5*a - 5*b - 21*c + 7*d
         g = [2*a - 5, 2*b - 5, 4*c - 21, 2*d + 7]
      end associate
   end subroutine rosen_suzuki_f

   subroutine rosen_suzuki_c(n, m, x, values, dc) bind(c)
      integer(int), intent(in) :: n, m
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: values(m), dc(m, n)

      associate (a => x(1), b => x(2), c => x(3), d => x(4))
         values(1) = -a*a - b*b - c*c - d*d - a + b - c + d + 8
         values(2) = -a*a - 2*b*b - c*c - 2*d*d + a + d + 10
         values(3) = -2*a*a - b*b - c*c - 2*a + b + d + 5
         dc(1, :) = [-2*a - 1, -2*b + 1, -2*c - 1, -2*d + 1]
         dc(2, :) = [-2*a + 1, -4*b, -2*c, -4*d + 1]
         dc(3, :) = [-4*a - 2, -2*b + 1, -2*c, 1.0_dp]
      end associate
   end subroutine rosen_suzuki_c

   subroutine filter_f(n, x, f, g) bind(c)
      integer(int), intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: f, g(n)

      f = sum(1/x(:3))
      g(:3) = -1/x(:3)**2
      g(4:) = 0
   end subroutine filter_f

   subroutine filter_c(n, m, x, values, dc) bind(c)
      integer(int), intent(in) :: n, m
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: values(m), dc(m, n)
      real(dp), parameter :: frequencies(5) = [0.5_dp, 0.55_dp, 0.6_dp, 1.0_dp, 2.5_dp]
      real(dp) :: corner(3), factor(3), part(3), slopes(3), re, im, power, side
      integer :: i, k, vertex

      do k = 1, 5
         side = merge(1, -1, k == 5)
         do vertex = 0, 7
            corner = merge(0.01_dp, -0.01_dp, btest(vertex, [2, 1, 0]))
            factor = 1 + corner*x(:3)
            part = x(4:6)*factor
            associate (w => frequencies(k), c => part(1), l1 => part(2), l2 => part(3))
               re = 2 - w**2*c*(l1 + l2)
               im = w*(l1 + l2 + c) - w**3*l1*l2*c
               slopes = -re*w**2*[l1 + l2, c, c] + im*(w - w**3*[l1*l2, l2*c, l1*c])
            end associate
            power = re**2 + im**2
            slopes = side*20/log(10.0_dp)*slopes/power
            i = 8*(k - 1) + vertex + 1
            values(i) = side*(10*log10(power/4) - merge(25.0_dp, 1.5_dp, k == 5))
            dc(i, :3) = slopes*x(4:6)*corner
            dc(i, 4:6) = slopes*factor
         end do
      end do
   end subroutine filter_c

   subroutine banana_f(n, x, f, g) bind(c)
      integer(int), intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: f, g(n)
      real(dp) :: valley

      valley = (x(2) + 0.5_dp) - (x(1) + 0.6_dp)**2
      f = 100*valley**2 + (0.4_dp - x(1))**2
      g = [-400*valley*(x(1) + 0.6_dp) - 2*(0.4_dp - x(1)), 200*valley]
   end subroutine banana_f

   !> The data of problems.Quadratic.
   subroutine set_quadratic(n, m, new_hessian, new_centre, new_rows, new_offsets) bind(c)
      integer(int), value :: n, m
      real(dp), intent(in) :: new_hessian(n, n), new_centre(n), new_rows(m - 1, n), new_offsets(m)

      hessian = new_hessian
      centre = new_centre
      rows = new_rows
      offsets = new_offsets
   end subroutine set_quadratic

   subroutine quadratic_f(n, x, f, g) bind(c)
      integer(int), intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: f, g(n)
      integer :: j

      g = 0
      do j = 1, n
         g = g + hessian(:, j)*(x(j) - centre(j))
      end do
      f = sum(g*(x - centre))/2
   end subroutine quadratic_f

   subroutine quadratic_c(n, m, x, c, dc) bind(c)
      integer(int), intent(in) :: n, m
      real(dp), intent(in) :: x(n)
      real(dp), intent(out) :: c(m), dc(m, n)
      integer :: j

      c = offsets
      do j = 1, n
         c(:m - 1) = c(:m - 1) + rows(:, j)*x(j)
      end do
      c(m) = c(m) - sum(x**2)
      dc(:m - 1, :) = rows
      dc(m, :) = -2*x
   end subroutine quadratic_c

end module models
