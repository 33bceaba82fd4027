!> Numbers as text. Results have a fixed length because gfortran keeps the length of a
!> deferred-length function result in static memory, which threads would share.
module disopt_text
   use disopt_numbers, only: dp
   implicit none(type, external)
   private
   public :: text

   interface text
      module procedure integer_text, real_text
   end interface text

contains

   pure character(len=16) function integer_text(value)
      integer, intent(in) :: value

      write (integer_text, "(i0)") value
   end function integer_text

   pure character(len=16) function real_text(value)
      real(dp), intent(in) :: value

      if (abs(value) >= 1.0e99_dp .or. (abs(value) > 0 .and. abs(value) < 1.0e-99_dp)) then
         write (real_text, "(es16.7e3)") value
      else
         write (real_text, "(es16.7)") value
      end if
      real_text = adjustl(real_text)
   end function real_text

end module disopt_text
