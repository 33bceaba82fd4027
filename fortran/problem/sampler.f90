!> Calls the caller's functions for values: it counts, checks and watches for a stop.
module disopt_sampler
   use disopt_numbers, only: dp, i8, not_a_number, is_finite, all_finite, half_written
   use disopt_options, only: options_t
   use disopt_point, only: point_t
   use disopt_problem, only: model_t
   use disopt_status, only: status_running, status_search_limit, status_stopped
   implicit none(type, external)
   private
   public :: sampler_t

   type :: sampler_t
      class(model_t), pointer :: model => null()
      type(options_t) :: options
      integer :: n = 0, m = 0
      logical, allocatable :: equality(:)
      real(dp), allocatable :: lower(:), upper(:)
      real(dp), allocatable :: typical(:)  !! the size of a variable that is near zero
      integer(i8) :: calls = 0
      integer :: halt = status_running  !! once set, nothing more is evaluated
      integer(i8) :: deadline = 0
      logical :: saw_short_real = .false.
   contains
      procedure, non_overridable :: ask, check_halt, sizes, shrink_units
   end type sampler_t

contains

   !> No variable has a unit larger than its bounds.
   pure subroutine shrink_units(self)
      class(sampler_t), intent(inout) :: self

      where (self%lower /= 0 .or. self%upper /= 0)
         self%typical = min(self%typical, max(abs(self%lower), abs(self%upper)))
      end where
   end subroutine shrink_units

   !> The unit in which a change to each variable is judged at x.
   pure subroutine sizes(self, x, unit)
      class(sampler_t), intent(in) :: self
      real(dp), intent(in) :: x(self%n)
      real(dp), intent(out) :: unit(self%n)

      unit = max(abs(x), self%typical)
   end subroutine sizes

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
      call self%check_halt()
   end subroutine ask

end module disopt_sampler
