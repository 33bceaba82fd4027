!> Fortran's view of bridge.c. A result other than 0 means that the solve must stop.
module disopt_bridge
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_char, c_ptr, c_intptr_t, c_new_line
   use disopt_numbers, only: i8
   implicit none(type, external)
   private
   public :: call_python, notify_python, print_in_python, release_gil, restore_gil, signal_watch_t

   !> Lets Python see Ctrl-C while compiled code runs, without taking the GIL at every call.
   type :: signal_watch_t
      integer(i8), private :: next_look = 0
   contains
      procedure, non_overridable :: interrupted
   end type signal_watch_t

   interface
      integer(c_int) function call_python(callback, derivatives_only, n, rows, x, values, &
                                          derivatives) bind(c, name="disopt_bridge_evaluate")
         import :: c_int, c_double, c_intptr_t
         implicit none(type, external)
         integer(c_intptr_t), value :: callback
         integer(c_int), value :: derivatives_only, n, rows
         real(c_double), intent(in) :: x(n)
         real(c_double), intent(inout) :: values(rows), derivatives(rows, n)
      end function call_python

      integer(c_int) function notify_python(observer, count, values) &
         bind(c, name="disopt_bridge_notify")
         import :: c_int, c_double, c_intptr_t
         implicit none(type, external)
         integer(c_intptr_t), value :: observer
         integer(c_int), value :: count
         real(c_double), intent(in) :: values(count)
      end function notify_python

      integer(c_int) function print_text(text, length) bind(c, name="disopt_bridge_print")
         import :: c_int, c_char
         implicit none(type, external)
         integer(c_int), value :: length
         character(kind=c_char), intent(in) :: text(length)
      end function print_text

      integer(c_int) function check_signals() bind(c, name="disopt_bridge_interrupted")
         import :: c_int
         implicit none(type, external)
      end function check_signals

      type(c_ptr) function release_gil() bind(c, name="disopt_bridge_release_gil")
         import :: c_ptr
         implicit none(type, external)
      end function release_gil

      subroutine restore_gil(thread) bind(c, name="disopt_bridge_restore_gil")
         import :: c_ptr
         implicit none(type, external)
         type(c_ptr), value :: thread
      end subroutine restore_gil
   end interface

contains

   integer function print_in_python(line)
      character(len=*), intent(in) :: line

      print_in_python = print_text(line//c_new_line, len(line) + 1)
   end function print_in_python

   logical function interrupted(self)
      class(signal_watch_t), intent(inout) :: self
      integer, parameter :: looks_per_second = 10
      integer(i8) :: now, rate

      call system_clock(now, rate)
      interrupted = .false.
      if (now < self%next_look) return
      if (self%next_look /= 0) interrupted = check_signals() /= 0
      self%next_look = now + rate/looks_per_second
   end function interrupted

end module disopt_bridge
