! Internal files, also in a function that an output list calls.
subroutine funct(n, x, f, g)
   double precision :: x(n), f, g(n)
   character(12) :: lines(2)
   write (lines, '(f12.3)') x
   read (lines, *) g
   print '(a,1x,g0.4,*(1x,i0))', trim(label(nint(x(2)))), x(2), 1, 2, 3
   f = sum(g)
contains
   character(9) function label(k)
      write (label, '("call ",i0)') k
   end function
end subroutine
