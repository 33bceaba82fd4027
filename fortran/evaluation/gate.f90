!> The one way to the caller's functions. It counts the calls, checks what they return, and makes
!> none after a stop or the time limit.
module disopt_gate
   use disopt_numbers, only: dp, i8, no_limit, not_a_number, is_finite, all_finite, half_written
   use disopt_watch, only: watch_t
   use disopt_options, only: options_t, fill_defaults
   use disopt_point, only: point_t
   use disopt_problem, only: model_t
   use disopt_status, only: status_running, status_search_limit, status_stopped
   implicit none(type, external)
   private
   public :: gate_t

   !> In seconds. A longer limit would overflow the clock's count.
   real(dp), parameter :: longest_time = 1.0e9_dp

   type, extends(watch_t) :: gate_t
      class(model_t), pointer :: model => null()
      type(options_t) :: options
      integer :: n = 0, m = 0
      real(dp), allocatable :: lower(:), upper(:)
      logical, allocatable :: equality(:)
      logical, allocatable :: linear(:)  !! the constraints that are declared so
      logical :: differences = .false.  !! some function gives no gradient
      integer(i8) :: calls = 0
      integer :: halt = status_running  !! once set, nothing more is evaluated
      logical :: saw_short_real = .false.
      integer(i8), private :: deadline = 0
   contains
      procedure, non_overridable :: open_gate, ask, check_halt, moved, violations
      procedure :: must_stop
   end type gate_t

contains

   subroutine open_gate(self, model, n, options)
      class(gate_t), intent(inout) :: self
      class(model_t), target, intent(inout) :: model
      integer, intent(in) :: n
      type(options_t), intent(in) :: options
      integer(i8) :: now, rate

      self%options = options
      call fill_defaults(self%options, n)
      self%model => model
      self%n = n
      self%m = model%m
      allocate (self%equality(self%m), self%linear(self%m), source=.false.)
      allocate (self%lower(n), source=-no_limit)
      allocate (self%upper(n), source=no_limit)
      if (allocated(model%equality)) self%equality(:) = model%equality
      if (allocated(model%linear_rows)) self%linear(:) = model%linear_rows
      if (allocated(model%lower)) self%lower(:) = max(model%lower, -no_limit)
      if (allocated(model%upper)) self%upper(:) = min(model%upper, no_limit)
      if (allocated(model%differenced)) self%differences = any(model%differenced)
      if (self%options%time_limit > 0) then
         call system_clock(now, rate)
         self%deadline = now + int(min(self%options%time_limit, longest_time)*rate, i8)
      end if
   end subroutine open_gate

   !> x + move, but no further outside the bounds than x is.
   pure function moved(self, x, move)
      class(gate_t), intent(in) :: self
      real(dp), intent(in) :: x(:), move(:)
      real(dp) :: moved(size(x))

      moved = min(max(x + move, min(self%lower, x)), max(self%upper, x))
   end function moved

   !> By how much each constraint is missed, where their values are c.
   pure function violations(self, c)
      class(gate_t), intent(in) :: self
      real(dp), intent(in) :: c(self%m)
      real(dp) :: violations(self%m)

      violations = merge(abs(c), max(-c, 0.0_dp), self%equality)
   end function violations

   logical function must_stop(self)
      class(gate_t), intent(inout) :: self

      call self%model%look_for_interrupt()
      call self%check_halt()
      must_stop = self%halt /= status_running
   end function must_stop

   subroutine check_halt(self)
      class(gate_t), intent(inout) :: self
      integer(i8) :: now

      if (self%deadline /= 0) then
         call system_clock(now)
         if (now > self%deadline) self%halt = status_search_limit
      end if
      if (self%model%stop_requested) self%halt = status_stopped
   end subroutine check_halt

   !> One call for values. After a halt the point comes back as not finite.
   subroutine ask(self, point, want)
      class(gate_t), intent(inout) :: self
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
      call self%check_halt()
   end subroutine ask

end module disopt_gate
