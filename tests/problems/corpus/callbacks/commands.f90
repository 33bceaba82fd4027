! A simulator that is another program, with its input and output in files.
subroutine funct(n, x, f, g)
   double precision :: x(n), f, g(n)
   integer :: status
   open (1, file="simulator.in")
   write (1, *) x(2)
   close (1)
   call execute_command_line("echo simulating; cp simulator.in simulator.out")
   call system("echo done")
   call execute_command_line("no_such_simulator 2>/dev/null", cmdstat=status)
   open (2, file="simulator.out", status="old")
   read (2, *) f
   close (2, status="delete")
   g(1) = status
end subroutine
