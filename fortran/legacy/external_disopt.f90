!> The external entry. It is alone in its object file, so that the linker leaves it out of a
!> program that has its own DISOPT.
! allow(procedure-not-in-module)
subroutine disopt(funct, const, n, m, nd, x, eps, iopt, par, p, step, nset, sets, ldset, maxsol, &
                  f, c, xsol, info, iexit)
   use disopt_numbers, only: dp
   use disopt_argument_list, only: disopt_arguments
   implicit none(type, external)
   ! allow(external-procedure)
   external :: funct, const
   integer, intent(in) :: n, m, nd, iopt(20), nset(nd), ldset, maxsol
   ! allow(assumed-size)
   real(dp), intent(in) :: eps(n), par(10), p(*), step(nd), sets(ldset, nd)
   real(dp), intent(inout) :: x(n), f, c(m), xsol(n, maxsol)
   integer, intent(inout) :: info(10)
   integer, intent(out) :: iexit

   call disopt_arguments(funct, const, n, m, nd, x, eps, iopt, par, p, step, nset, sets, ldset, &
                         maxsol, f, c, xsol, info, iexit)
end subroutine disopt
