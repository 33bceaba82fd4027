! A namelist from a file and from text, and written out.
subroutine funct(n, x, f, g)
   double precision :: x(n), f, g(n), aim, weight(2)
   character(8) :: title
   character(40) :: line
   integer :: u
   namelist /setup/ aim, weight, title
   open (newunit=u, file="setup.nml", action="read")
   read (u, nml=setup)
   close (u)
   write (line, '(a,f4.1,a)') "&setup aim=", x(2), " /"
   read (line, nml=setup)
   write (*, nml=setup)
   write (9, nml=setup)
   f = aim*sum(weight)
end subroutine
