!> A failed allocation stops a Fortran program, so large needs are tried out beforehand.
module disopt_memory
   use disopt_numbers, only: dp, i8
   implicit none(type, external)
   private
   public :: can_allocate

contains

   !> True if this many reals can be had. The trial block is never touched, so it costs nothing.
   logical function can_allocate(reals)
      real(dp), intent(in) :: reals
      real(dp), allocatable, volatile :: block(:)
      integer :: failure

      can_allocate = reals < 1.0e5_dp
      if (can_allocate .or. reals > 1.0e15_dp) return
      allocate (block(int(reals, i8)), stat=failure)
      can_allocate = failure == 0
   end function can_allocate

end module disopt_memory
