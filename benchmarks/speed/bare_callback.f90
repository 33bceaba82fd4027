!> The floor for the cost of a Python callback: f2py calls it, and nothing else happens.
subroutine repeat_call(funct, times, n, x, f, g)
   implicit none
   external :: funct
   integer, intent(in) :: times, n
   double precision, intent(in) :: x(n)
   double precision, intent(out) :: f, g(n)
   integer :: k

   do k = 1, times
      call funct(n, x, f, g)
   end do
end subroutine repeat_call
