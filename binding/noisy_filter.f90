!> The paper's filter, as examples.py states it, with noise on every value and slope. The ledger
!> reruns it hundreds of thousands of times, which would take a minute in Python.
module disopt_noisy_filter
   use, intrinsic :: iso_c_binding, only: c_double, c_int64_t
   use disopt_numbers, only: dp
   use disopt_random, only: random_t
   implicit none(type, external)
   private
   public :: noisy_filter_entry

contains

   !> x holds the tolerances of C, L1 and L2 in per cent, and then their values.
   subroutine noisy_filter_entry(x, noise, seed, f, g, c, dc) &
      bind(c, name="disopt_noisy_filter_entry")
      real(c_double), intent(in) :: x(6)
      real(c_double), value :: noise  !! relative
      integer(c_int64_t), intent(inout) :: seed
      real(c_double), intent(out) :: f, g(6), c(40), dc(40, 6)
      real(dp), parameter :: frequencies(5) = [0.5_dp, 0.55_dp, 0.6_dp, 1.0_dp, 2.5_dp]
      real(dp) :: corner(3), factors(3), loss, slopes(3), side
      type(random_t) :: random
      integer :: k, vertex, row

      random%seed = seed
      f = sum(1/x(:3))
      g = [-1/x(:3)**2, 0.0_dp, 0.0_dp, 0.0_dp]
      do k = 1, size(frequencies)
         side = merge(1, -1, frequencies(k) > 1)
         do vertex = 0, 7
            row = 8*(k - 1) + vertex + 1
            corner = merge(0.01_dp, -0.01_dp, btest(vertex, [2, 1, 0]))
            factors = 1 + corner*x(:3)
            call find_loss(x(4:)*factors, frequencies(k), loss, slopes)
            c(row) = side*(loss - merge(25.0_dp, 1.5_dp, side > 0))
            dc(row, :) = side*[slopes*x(4:)*corner, slopes*factors]
         end do
      end do
      call shake(g)
      call shake(c)
      do k = 1, size(x)
         call shake(dc(:, k))
      end do
      slopes = f
      call shake(slopes)
      f = slopes(1)
      seed = random%seed

   contains

      subroutine shake(values)
         real(dp), intent(inout) :: values(:)
         real(dp) :: shares(size(c))

         call random%draw(shares(:size(values)))
         values = values*(1 + noise*(2*shares(:size(values)) - 1))
      end subroutine shake

   end subroutine noisy_filter_entry

   pure subroutine find_loss(parts, omega, loss, slopes)
      real(dp), intent(in) :: parts(3), omega
      real(dp), intent(out) :: loss, slopes(3)
      real(dp) :: re, im

      associate (c => parts(1), l1 => parts(2), l2 => parts(3))
         re = 2 - omega**2*c*(l1 + l2)
         im = omega*(l1 + l2 + c) - omega**3*l1*l2*c
         slopes = -re*omega**2*[l1 + l2, c, c] + im*(omega - omega**3*[l1*l2, l2*c, l1*c])
      end associate
      loss = 10*log10((re**2 + im**2)/4)
      slopes = 20/log(10.0_dp)*slopes/(re**2 + im**2)
   end subroutine find_loss

end module disopt_noisy_filter
