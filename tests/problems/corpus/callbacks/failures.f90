! Each of these 33 runs ends a plain program.
subroutine funct(n, x, f, g)
   double precision :: x(n), f, g(n)
   double precision, allocatable :: a(:, :), b(:)
   integer, allocatable :: seed(:)
   character(4) :: word
   character(9) :: text
   namelist /setup/ k
   word = "none"
   print *, "run", nint(x(1))
   select case (nint(x(1)))
   case (1); open (9, file="gone/away", status="old")
   case (2); open (9, file="aim.dat", status="new")
   case (3); open (newunit=k, file="aim.dat", form=word)
   case (4); open (9, status="old")
   case (5); open (9, file="aim.dat"); close (9, status=word)
   case (6); read (word, *) f
   case (7); read (word, '(i4)') k
   case (8); read (word, *, end=10) k
   case (9); read (word(5:), *, err=10) f
   case (10); write (word, '(a)') "too long"
   case (11); text = "(i3"; write (*, text) n
   case (12); write (*, '(i3)') x(1)
   case (13); open (9, file="aim.dat", action="read"); write (9, *) f
   case (14); open (9, file="aim.dat", action="read"); read (9, '(a)', advance="no") text
   case (15); open (9, file="aim.dat"); write (9) f
   case (16); open (9, file="setup.nml"); read (9, nml=setup)
   case (17); write (8) n; rewind (8); read (8) x
   case (18); read (7, *) f
   case (19); open (9, status="scratch", access="direct", recl=4); write (9, rec=1) x
   case (20); open (9, status="scratch", access="direct", recl=4); rewind (9)
   case (21); open (9, status="scratch", access="direct", recl=4); backspace (9)
   case (22); open (9, status="scratch", access="direct", recl=4); endfile (9)
   case (23); flush (9)
   case (24); k = -3; write (k, *) f
   case (25); k = -1; inquire (k, size=k)
   case (26); write (n*2_8**40, *) f
   case (27); call system("mkdir -p fort.3"); write (3, *) f
   case (28); allocate (a(n, n + 1), b(n)); b = matmul(a, b)
   case (29); allocate (seed(1)); call random_seed(put=seed)
   case (30); call execute_command_line("no_such_simulator 2>/dev/null")
   case (31); deallocate (a)
   case (32); error stop "no such part"
   case (33); stop 3
   end select
10 continue
end subroutine
