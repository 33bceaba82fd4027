! A derived type that writes itself, and the library's MATMUL and RANDOM_SEED.
module points
   type point
      double precision :: x(2)
   contains
      procedure :: show
      generic :: write (formatted) => show
   end type
contains
   subroutine show(self, unit, kind, widths, status, message)
      class(point), intent(in) :: self
      integer, intent(in) :: unit, widths(:)
      character(*), intent(in) :: kind
      integer, intent(out) :: status
      character(*), intent(inout) :: message
      write (unit, '("(",f4.1,",",f4.1,")")') self%x
      status = 0
   end subroutine
end module

subroutine funct(n, x, f, g)
   use points
   double precision :: x(n), f, g(n)
   double precision, allocatable :: a(:, :)
   integer, allocatable :: seed(:)
   character(20) :: text
   type(point) :: p
   p%x = x
   print *, p
   write (9, '(dt)') p
   write (text, '(dt)') p
   print *, text
   call random_seed(size=k)
   seed = [(i, i=1, k)]
   call random_seed(put=seed)
   allocate (a(n, n))
   call random_number(a)
   g = matmul(a, x)
   f = sum(matmul(x, matmul(a, transpose(a))))
end subroutine
