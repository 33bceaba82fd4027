!> The external entry. It is alone in its object file, so that the linker leaves it out of a
!> program that has its own MC11FD.
! allow(procedure-not-in-module)
subroutine mc11fd(a, n, ir)
   use disopt_numbers, only: dp
   use disopt_va09ad, only: mc11fd_arguments
   implicit none(type, external)
   integer, intent(in) :: n, ir
   ! allow(assumed-size)
   real(dp), intent(inout) :: a(*)

   call mc11fd_arguments(a, n, ir)
end subroutine mc11fd
