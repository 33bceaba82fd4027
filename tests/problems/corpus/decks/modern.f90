! Generic procedures for two kinds, recursion, and locals that are new at each call.
module sums
   implicit none
   interface half
      module procedure half_single, half_double
   end interface
contains
   real function half_single(x)
      real, intent(in) :: x
      half_single = x/2
   end function
   double precision function half_double(x)
      double precision, intent(in) :: x
      half_double = x/2 + 100
   end function
   recursive function digits_of(k) result(text)
      integer, intent(in) :: k
      character(:), allocatable :: text
      text = achar(48 + mod(k, 10))
      if (k > 9) text = digits_of(k/10)//" "//text
   end function
end module

use sums
print *, half(3.0), half(3d0), digits_of(1974)
end
