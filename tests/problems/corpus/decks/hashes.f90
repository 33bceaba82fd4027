! Bits moved between types, and a hash that overflows.
real :: x
integer :: h
x = transfer(1065353216 + 2**22, x)
h = 7
do i = 1, 20
   h = 31*h + i
end do
print *, x, transfer(2.0, h), h
end
