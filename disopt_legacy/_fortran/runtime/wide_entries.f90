!> Our entries for a program whose INTEGER has 64 bits.
!> Such a program has one thread, so the callbacks can wait in the module.
module disopt_wide_entries
   use, intrinsic :: iso_c_binding, only: c_int64_t, c_double, c_funptr, c_f_procpointer
   use disopt_legacy, only: disopt_arguments, va09ad_arguments, mc11fd_arguments
   implicit none(type, external)
   private
   public :: wide_disopt, wide_va09ad, wide_va09a, wide_mc11fd

   integer, parameter :: wide = c_int64_t, dp = c_double

   abstract interface
      subroutine wide_funct(n, x, f, g) bind(c)
         import :: wide, dp
         implicit none(type, external)
         integer(wide), intent(in) :: n
         real(dp), intent(in) :: x(n)
         real(dp), intent(inout) :: f, g(n)
      end subroutine wide_funct

      subroutine wide_const(n, m, x, c, dc) bind(c)
         import :: wide, dp
         implicit none(type, external)
         integer(wide), intent(in) :: n, m
         real(dp), intent(in) :: x(n)
         real(dp), intent(inout) :: c(m), dc(m, n)
      end subroutine wide_const
   end interface

   procedure(wide_funct), pointer :: their_funct => null()
   procedure(wide_const), pointer :: their_const => null()

contains

   subroutine wide_disopt(funct, const, n, m, nd, x, eps, iopt, par, p, step, nset, sets, ldset, &
                          maxsol, f, c, xsol, info, iexit) bind(c, name="disopt_")
      type(c_funptr), value :: funct, const
      integer(wide), intent(in) :: n, m, nd, iopt(20), nset(nd), ldset, maxsol
      ! allow(assumed-size)
      real(dp), intent(in) :: eps(n), par(10), p(*), step(nd), sets(ldset, nd)
      real(dp), intent(inout) :: x(n), f, c(m), xsol(n, maxsol)
      integer(wide), intent(inout) :: info(10)
      integer(wide), intent(out) :: iexit
      procedure(wide_funct), pointer :: outer_funct
      procedure(wide_const), pointer :: outer_const
      integer :: counts(10), status

      outer_funct => their_funct
      outer_const => their_const
      call c_f_procpointer(funct, their_funct)
      call c_f_procpointer(const, their_const)
      call disopt_arguments(call_funct, call_const, narrow(n), narrow(m), narrow(nd), x, eps, &
                            narrow(iopt), par, p, step, narrow(nset), sets, narrow(ldset), &
                            narrow(maxsol), f, c, xsol, counts, status)
      their_funct => outer_funct
      their_const => outer_const
      if (status > 0) info = counts
      iexit = status
   end subroutine wide_disopt

   subroutine wide_va09ad(funct, n, x, f, g, h, w, dfn, eps, mode, maxfn, iprint, iexit) &
      bind(c, name="va09ad_")
      type(c_funptr), value :: funct
      integer(wide), intent(in) :: n, mode, maxfn, iprint
      ! allow(assumed-size)
      real(dp), intent(inout) :: x(n), f, g(n), h(*), w(*)
      real(dp), intent(in) :: dfn, eps(n)
      integer(wide), intent(out) :: iexit
      procedure(wide_funct), pointer :: outer_funct
      integer :: status

      outer_funct => their_funct
      call c_f_procpointer(funct, their_funct)
      call va09ad_arguments(call_funct, narrow(n), x, f, g, h, w, dfn, eps, narrow(mode), &
                            narrow(maxfn), narrow(iprint), status)
      their_funct => outer_funct
      iexit = status
   end subroutine wide_va09ad

   subroutine wide_va09a(funct, n, x, f, g, h, w, dfn, eps, mode, maxfn, iprint, iexit) &
      bind(c, name="va09a_")
      type(c_funptr), value :: funct
      integer(wide), intent(in) :: n, mode, maxfn, iprint
      ! allow(assumed-size)
      real(dp), intent(inout) :: x(n), f, g(n), h(*), w(*)
      real(dp), intent(in) :: dfn, eps(n)
      integer(wide), intent(out) :: iexit

      call wide_va09ad(funct, n, x, f, g, h, w, dfn, eps, mode, maxfn, iprint, iexit)
   end subroutine wide_va09a

   subroutine wide_mc11fd(a, n, ir) bind(c, name="mc11fd_")
      ! allow(assumed-size)
      real(dp), intent(inout) :: a(*)
      integer(wide), intent(in) :: n, ir

      call mc11fd_arguments(a, narrow(n), narrow(ir))
   end subroutine wide_mc11fd

   subroutine call_funct(n, x, f, g)
      integer, intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(inout) :: f, g(n)

      call their_funct(int(n, wide), x, f, g)
   end subroutine call_funct

   subroutine call_const(n, m, x, c, dc)
      integer, intent(in) :: n, m
      real(dp), intent(in) :: x(n)
      real(dp), intent(inout) :: c(m), dc(m, n)

      call their_const(int(n, wide), int(m, wide), x, c, dc)
   end subroutine call_const

   elemental integer function narrow(value)
      integer(wide), intent(in) :: value

      narrow = int(max(min(value, int(huge(1), wide)), -int(huge(1), wide)))
   end function narrow

end module disopt_wide_entries
