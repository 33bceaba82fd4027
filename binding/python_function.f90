!> An unconstrained function given from Python, for Fletcher's minimizer alone.
module disopt_python_function
   use disopt_numbers, only: dp, not_a_number
   use disopt_status, only: status_stopped
   use disopt_va09ad, only: va09ad_function_t
   use disopt_block, only: block_t
   use disopt_bridge, only: print_in_python, signal_watch_t
   implicit none(type, external)
   private
   public :: python_function_t

   type, extends(va09ad_function_t) :: python_function_t
      type(block_t) :: block
      type(signal_watch_t), private :: signals
   contains
      procedure :: evaluate, write_line
   end type python_function_t

contains

   subroutine evaluate(self, x, f, g)
      class(python_function_t), intent(inout) :: self
      real(dp), contiguous, intent(in) :: x(:)
      real(dp), intent(out) :: f
      real(dp), contiguous, intent(out) :: g(:)
      real(dp) :: value(1)
      logical :: failed

      value = not_a_number()
      g = 0
      call self%block%evaluate(.false., size(x), x, value, g, failed)
      f = value(1)
      if (.not. failed) failed = self%signals%interrupted()
      if (failed) self%halt = status_stopped
   end subroutine evaluate

   subroutine write_line(self, line)
      class(python_function_t), intent(inout) :: self
      character(len=*), intent(in) :: line

      if (print_in_python(line) /= 0) self%halt = status_stopped
   end subroutine write_line

end module disopt_python_function
