!> VA09AD under its name on the CDC, whose REAL needed no doubling. It is alone in its object
!> file, so that the linker leaves it out of a program that has its own VA09A.
! allow(procedure-not-in-module)
subroutine va09a(funct, n, x, f, g, h, w, dfn, eps, mode, maxfn, iprint, iexit)
   use disopt_numbers, only: dp
   use disopt_va09ad, only: va09ad_arguments
   implicit none(type, external)
   ! allow(external-procedure)
   external :: funct
   integer, intent(in) :: n, mode, maxfn, iprint
   ! allow(assumed-size)
   real(dp), intent(inout) :: x(n), f, g(n), h(*), w(*)
   real(dp), intent(in) :: dfn, eps(n)
   integer, intent(out) :: iexit

   call va09ad_arguments(funct, n, x, f, g, h, w, dfn, eps, mode, maxfn, iprint, iexit)
end subroutine va09a
