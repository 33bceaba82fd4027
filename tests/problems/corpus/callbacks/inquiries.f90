! INQUIRE and GNU's procedures know a unit by the program's own number.
subroutine funct(n, x, f, g)
   double precision :: x(n), f, g(n)
   character(20) :: name, form
   character :: letter
   logical :: exists, opened
   integer :: number, length, status, values(13)
   inquire (file="aim.dat", exist=exists, opened=opened, number=number)
   print *, exists, opened, number
   if (.not. opened) open (17, file="aim.dat", action="read")
   open (18, file="aim.dat", action="read")
   inquire (18, exist=exists, opened=opened, number=number, name=name, form=form, size=length)
   print *, exists, opened, number, name, form, length
   call fseek(18, 2, 0)
   call fgetc(18, letter, status)
   call fstat(18, values)
   print *, letter, status, ftell(18), isatty(18), fnum(18) > 2, values(8)
   close (18)
   inquire (18, exist=exists, opened=opened, number=number)
   print *, exists, opened, number
   write (19, *) n
   inquire (19, name=name, size=length)
   inquire (6, number=number)
   print *, name, length, number
   inquire (iolength=length) x
   f = length
end subroutine
