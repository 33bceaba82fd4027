!> The external DISOPT: each bad argument gives -k and changes nothing; then a mixed solve.
module arguments_model
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none(type, external)
   private
   public :: dp, calls, funct, const

   integer :: calls = 0

contains

   subroutine funct(n, x, f, g)
      integer, intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(inout) :: f, g(n)

      if (any(g /= 0)) error stop "G did not arrive zeroed"
      calls = calls + 1
      f = sum((x - 0.4_dp)**2)
      g = 2*(x - 0.4_dp)
   end subroutine funct

   subroutine const(n, m, x, c, dc)
      integer, intent(in) :: n, m
      real(dp), intent(in) :: x(n)
      real(dp), intent(inout) :: c(m), dc(m, n)

      if (any(dc /= 0)) error stop "DC did not arrive zeroed"
      c(1) = x(3) - 1
      dc(1, 3) = 1
   end subroutine const

end module arguments_model

program arguments
   use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
   use arguments_model, only: dp, calls, funct, const
   implicit none(type, external)
   ! allow(external-procedure)
   external :: disopt
   real(dp) :: x(3), eps(3), par(10), p(1), step(2), sets(4, 2), f, c(1), xsol(3, 2)
   integer :: n, m, nd, iopt(20), nset(2), ldset, maxsol, info(10), iexit, k
   character(len=80) :: line

   do k = 3, 15
      call reset()
      if (k == 3) n = 0
      if (k == 4) m = -1
      if (k == 5) nd = 4
      if (k == 6) x(3) = ieee_value(f, ieee_quiet_nan)
      if (k == 7) eps(2) = -1
      if (k == 8) iopt(1) = 7
      if (k == 9) par(1) = -1
      if (k == 10) p(1) = 1
      if (k == 11) step(1) = 0
      if (k == 12) nset(2) = -1
      if (k == 13) sets(2, 2) = ieee_value(f, ieee_quiet_nan)
      if (k == 14) ldset = 2
      if (k == 15) maxsol = 0
      call solve()
      if (iexit /= -k) error stop "wrong code for a bad argument"
      if (calls /= 0 .or. x(1) /= 5 .or. f /= 7 .or. any(info /= 7)) error stop "changed something"
   end do

   call reset()
   n = huge(n)
   call solve()
   if (iexit /= -3) error stop "a size beyond memory was not refused"

   do k = 3, 6, 3
      call reset()
      iopt([1, 13, 14]) = [k, 1, 21]
      open (21, status="scratch", action="readwrite")
      call solve()
      if (iexit /= 1 .or. any(x(:2) /= [0.5_dp, 0.3_dp])) error stop "wrong discrete values"
      if (.not. abs(x(3) - 1) < 1.0e-5_dp) error stop "wrong continuous value"
      if (any(xsol(:, 1) /= x) .or. info(3) /= 1 .or. info(4) /= calls) error stop "wrong INFO"
      rewind (21)
      read (21, "(a)") line
      close (21)
      if (index(line, "IEXIT = 1") == 0) error stop "nothing was printed on the unit"
   end do
   print "(a)", "PASSED"

contains

   subroutine reset()
      n = 3
      m = 1
      nd = 2
      x = 5
      eps = 1.0e-6_dp
      iopt = 0
      par = 0
      p = 0
      step = [0.25_dp, 0.0_dp]
      nset = [0, 3]
      sets(:, 2) = [0.7_dp, 0.1_dp, 0.3_dp, 0.4_dp]
      ldset = 4
      maxsol = 2
      f = 7
      info = 7
      calls = 0
   end subroutine reset

   subroutine solve()
      call disopt(funct, const, n, m, nd, x, eps, iopt, par, p, step, nset, sets, ldset, maxsol, &
                  f, c, xsol, info, iexit)
   end subroutine solve

end program arguments
