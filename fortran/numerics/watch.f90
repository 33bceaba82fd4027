!> Lets a long computation ask whether it should give up.
module disopt_watch
   implicit none(type, external)
   private
   public :: watch_t

   type, abstract :: watch_t
   contains
      procedure(must_stop_interface), deferred :: must_stop
   end type watch_t

   abstract interface
      logical function must_stop_interface(self)
         import :: watch_t
         implicit none(type, external)
         class(watch_t), intent(inout) :: self
      end function must_stop_interface
   end interface

end module disopt_watch
