!> Calls the caller's functions for values: it counts, checks and watches for a stop.
module disopt_sampler
   use disopt_numbers, only: dp, i8, roundoff, not_a_number, is_finite, all_finite, half_written
   use disopt_watch, only: watch_t
   use disopt_options, only: options_t
   use disopt_point, only: point_t
   use disopt_problem, only: model_t, want_values
   use disopt_status, only: status_running, status_search_limit, status_stopped
   implicit none(type, external)
   private
   public :: sampler_t

   type, extends(watch_t) :: sampler_t
      class(model_t), pointer :: model => null()
      type(options_t) :: options
      integer :: n = 0, m = 0
      logical, allocatable :: equality(:)
      real(dp), allocatable :: lower(:), upper(:)
      real(dp), allocatable :: typical(:)  !! the size of a variable that is near zero
      logical, allocatable :: founded(:)  !! something has vouched for that size
      logical, allocatable :: on_grid(:)
      real(dp), allocatable :: widest(:)  !! the most that its bounds let a variable's unit be
      integer(i8) :: calls = 0
      integer :: halt = status_running  !! once set, nothing more is evaluated
      integer(i8) :: deadline = 0
      logical :: saw_short_real = .false.
      logical :: saw_last_bits = .false.  !! f has changed by no more than its last few bits
      real(dp), private :: last_f = 0
   contains
      procedure, non_overridable :: ask, check_halt, sizes, unit_of, moved
      procedure :: must_stop
   end type sampler_t

contains

   !> The unit in which a change to each variable is judged at x.
   pure subroutine sizes(self, x, unit)
      class(sampler_t), intent(in) :: self
      real(dp), intent(in) :: x(self%n)
      real(dp), intent(out) :: unit(self%n)

      unit = min(max(abs(x), self%typical), self%widest)
   end subroutine sizes

   pure real(dp) function unit_of(self, j, x)
      class(sampler_t), intent(in) :: self
      integer, intent(in) :: j
      real(dp), intent(in) :: x

      unit_of = min(max(abs(x), self%typical(j)), self%widest(j))
   end function unit_of

   !> x + move, but no further outside the bounds than x is.
   pure function moved(self, x, move)
      class(sampler_t), intent(in) :: self
      real(dp), intent(in) :: x(:), move(:)
      real(dp) :: moved(size(x))

      moved = min(max(x + move, min(self%lower, x)), max(self%upper, x))
   end function moved

   logical function must_stop(self)
      class(sampler_t), intent(inout) :: self

      call self%model%look_for_interrupt()
      call self%check_halt()
      must_stop = self%halt /= status_running
   end function must_stop

   subroutine check_halt(self)
      class(sampler_t), intent(inout) :: self
      integer(i8) :: now

      if (self%deadline /= 0) then
         call system_clock(now)
         if (now > self%deadline) self%halt = status_search_limit
      end if
      if (self%model%stop_requested) self%halt = status_stopped
   end subroutine check_halt

   !> One call for values. After a halt the point comes back as not finite.
   subroutine ask(self, point, want)
      class(sampler_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      integer, intent(in) :: want

      point%f = not_a_number()
      point%c = point%f
      point%has_gradients = .false.
      point%finite = .false.
      point%evaluated = self%halt == status_running .and. all_finite(int(self%n, i8), point%x)
      if (.not. point%evaluated) return
      self%calls = self%calls + 1
      call self%model%evaluate(point, want)
      point%finite = is_finite(point%f) .and. all_finite(int(self%m, i8), point%c)
      if (.not. point%finite .and. half_written(point%f)) self%saw_short_real = .true.
      if (point%finite .and. point%f /= self%last_f .and. want == want_values) then
         if (abs(point%f - self%last_f) < 100*roundoff*abs(point%f)) self%saw_last_bits = .true.
         self%last_f = point%f
      end if
      call self%check_halt()
   end subroutine ask

end module disopt_sampler
