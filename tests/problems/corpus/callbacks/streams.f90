! Scratch files, streams, partial records and asynchronous output.
subroutine funct(n, x, f, g)
   double precision :: x(n), f, g(n)
   double precision, asynchronous :: later(2)
   character(3) :: piece
   integer :: u, at, count
   open (newunit=u, status="scratch", access="stream")
   write (u) x, 2*x
   inquire (u, pos=at)
   read (u, pos=at - 16) g
   close (u)
   open (8, status="scratch")
   write (8, '(a)', advance="no") "ab"
   write (8, '(a)') "cde"
   flush (8)
   rewind (8)
   read (8, '(a)', advance="no") piece
   read (8, '(a)', advance="no", eor=10, size=count) piece
   stop 1
10 print *, piece, count
   close (8)
   later = x
   open (7, file="later.bin", form="unformatted", asynchronous="yes")
   write (7, asynchronous="yes", id=at) later
   wait (7, id=at)
   rewind (7)
   read (7) f
   wait (7)
   close (7, status="delete")
end subroutine
