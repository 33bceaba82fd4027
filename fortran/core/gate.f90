!> The one way to the caller's functions. It counts, checks, keeps the best point, fills in
!> missing gradients and watches for a stop.
module disopt_gate
   use disopt_numbers, only: dp, i8, no_limit, roundoff, not_a_number, is_finite, all_finite, &
                             half_written
   use disopt_status, only: status_running, status_stopped, status_search_limit
   use disopt_options, only: options_t, fill_defaults, print_iterations
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: model_t, want_values, want_gradients, want_differenced
   use disopt_text, only: text
   implicit none(type, external)
   private
   public :: gate_t

   type :: gate_t
      class(model_t), pointer :: model => null()
      type(options_t) :: options
      integer :: n = 0, m = 0
      logical, allocatable :: equality(:)
      real(dp), allocatable :: lower(:), upper(:)
      real(dp), allocatable :: typical(:)  !! the size of a variable that is near zero
      real(dp) :: grid_point_tolerance = 0  !! for feasibility, if every variable is discrete
      integer(i8) :: calls = 0
      integer(i8) :: counted = 0  !! evaluations as counted in 1974; the algorithms keep it
      integer(i8) :: iterations = 0
      integer :: halt = status_running  !! once set, nothing more is evaluated
      logical :: saw_short_real = .false.
      logical :: differences = .false., central = .false.
      !> The lowest feasible point so far, or else the least infeasible. It has no gradients.
      type(point_t) :: best
      type(point_t), private :: probe
      integer(i8), private :: deadline = 0
   contains
      procedure, non_overridable :: connect, evaluate, evaluate_values, add_gradients
      procedure, non_overridable :: evaluate_at, is_feasible, sizes, iterated, check_halt
      procedure, non_overridable :: shrink_units, difference_noise, measure_slopes
   end type gate_t

contains

   subroutine connect(self, model, x, options)
      class(gate_t), intent(inout) :: self
      class(model_t), target, intent(inout) :: model
      real(dp), intent(in) :: x(:)
      type(options_t), intent(in) :: options
      integer(i8) :: now, rate

      self%options = options
      call fill_defaults(self%options, size(x))
      self%grid_point_tolerance = merge(options%feasibility_tolerance, 1.0e-6_dp, &
                                        options%feasibility_tolerance > 0)
      self%model => model
      self%n = size(x)
      self%m = model%m
      allocate (self%equality(self%m), source=.false.)
      allocate (self%lower(self%n), source=-no_limit)
      allocate (self%upper(self%n), source=no_limit)
      if (allocated(model%equality)) self%equality(:) = model%equality
      if (allocated(model%lower)) self%lower(:) = max(model%lower, -no_limit)
      if (allocated(model%upper)) self%upper(:) = min(model%upper, no_limit)

      ! One, unless the start and EPS together, or the bounds, show a smaller unit.
      self%typical = merge(min(1.0_dp, max(abs(x), 1.0e6_dp*self%options%eps)), 1.0_dp, x /= 0)
      call self%shrink_units()

      if (allocated(model%differenced)) self%differences = any(model%differenced)
      self%central = self%options%central_differences
      self%best%x = x
      self%best%f = not_a_number()
      allocate (self%best%c(self%m), source=not_a_number())
      if (self%options%time_limit > 0) then
         call system_clock(now, rate)
         self%deadline = now + int(min(self%options%time_limit, 1.0e9_dp)*rate, i8)
      end if
   end subroutine connect

   !> No variable has a unit larger than its bounds.
   pure subroutine shrink_units(self)
      class(gate_t), intent(inout) :: self

      where (self%lower /= 0 .or. self%upper /= 0)
         self%typical = min(self%typical, max(abs(self%lower), abs(self%upper)))
      end where
   end subroutine shrink_units

   !> The unit in which a change to each variable is judged at x.
   pure subroutine sizes(self, x, unit)
      class(gate_t), intent(in) :: self
      real(dp), intent(in) :: x(self%n)
      real(dp), intent(out) :: unit(self%n)

      unit = max(abs(x), self%typical)
   end subroutine sizes

   pure logical function is_feasible(self, point)
      class(gate_t), intent(in) :: self
      type(point_t), intent(in) :: point

      is_feasible = point%violation <= self%options%feasibility_tolerance
   end function is_feasible

   !> Moves `point` to x. A point that is there already is not evaluated again.
   subroutine evaluate_at(self, x, point)
      class(gate_t), intent(inout) :: self
      real(dp), intent(in) :: x(self%n)
      type(point_t), intent(inout) :: point

      if (.not. point%evaluated .or. any(point%x /= x)) then
         point%x(:) = x
         call self%evaluate_values(point)
      end if
      call self%add_gradients(point)
   end subroutine evaluate_at

   subroutine evaluate(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      call self%evaluate_values(point)
      call self%add_gradients(point)
   end subroutine evaluate

   subroutine evaluate_values(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      integer :: i

      call ask(self, point, want_values)
      if (self%differences) point%has_gradients = .false.
      point%violation = no_limit
      if (point%finite) then
         point%violation = 0
         do i = 1, self%m
            point%violation = max(point%violation, -point%c(i))
            if (self%equality(i)) point%violation = max(point%violation, point%c(i))
         end do
         do i = 1, self%n
            point%violation = max(point%violation, self%lower(i) - point%x(i), &
                                  point%x(i) - self%upper(i))
         end do
      end if
      if (point%finite .and. point%has_gradients) point%finite = finite_gradients(point)
      if (point%evaluated) call keep_if_best(self, point)
   end subroutine evaluate_values

   subroutine add_gradients(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      if (point%has_gradients .or. .not. point%finite) return
      if (self%halt == status_running) call self%model%evaluate(point, want_gradients)
      call self%check_halt()
      if (self%differences) call estimate_gradients(self, point)
      point%finite = self%halt == status_running
      point%has_gradients = point%finite
      if (point%finite) point%finite = finite_gradients(point)
   end subroutine add_gradients

   !> Reports an iterate to the caller.
   subroutine iterated(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      self%iterations = self%iterations + 1
      if (self%options%print_level >= print_iterations) then
         call self%model%write_line("   iteration "//trim(text(int(self%iterations)))// &
                                    "  F = "//trim(text(point%f))// &
                                    "  violation = "//trim(text(point%violation)))
      end if
      if (.not. self%model%stop_requested) call self%model%on_iteration(point%x, point%f)
      call self%check_halt()
   end subroutine iterated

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
   subroutine ask(gate, point, want)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(inout) :: point
      integer, intent(in) :: want

      point%f = not_a_number()
      point%c = point%f
      point%has_gradients = .false.
      point%finite = .false.
      point%evaluated = gate%halt == status_running .and. all_finite(int(gate%n, i8), point%x)
      if (.not. point%evaluated) return
      gate%calls = gate%calls + 1
      call gate%model%evaluate(point, want)
      point%finite = is_finite(point%f) .and. all_finite(int(gate%m, i8), point%c)
      if (.not. point%finite .and. half_written(point%f)) gate%saw_short_real = .true.
      call gate%check_halt()
   end subroutine ask

   pure logical function finite_gradients(point)
      type(point_t), intent(in) :: point

      finite_gradients = all_finite(size(point%g, kind=i8), point%g) .and. &
                         all_finite(size(point%dc, kind=i8), point%dc)
   end function finite_gradients

   pure subroutine keep_if_best(gate, point)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point

      if (gate%is_feasible(gate%best)) then
         if (.not. (gate%is_feasible(point) .and. point%f < gate%best%f)) return
      else if (gate%best%evaluated) then
         if (.not. point%violation < gate%best%violation) return
      end if
      gate%best%x(:) = point%x
      gate%best%c(:) = point%c
      gate%best%f = point%f
      gate%best%violation = point%violation
      gate%best%evaluated = .true.
   end subroutine keep_if_best

   pure real(dp) function relative_step(gate)
      type(gate_t), intent(in) :: gate

      relative_step = merge(roundoff**(1.0_dp/3), sqrt(roundoff), gate%central)
      if (gate%options%difference_step > 0) relative_step = gate%options%difference_step
   end function relative_step

   !> How far rounding in f alone can move a differenced gradient, per unit of a variable.
   pure real(dp) function difference_noise(self, point)
      class(gate_t), intent(in) :: self
      type(point_t), intent(in) :: point

      difference_noise = 0
      if (.not. self%differences) return
      if (self%model%differenced(0)) difference_noise = roundoff*abs(point%f)/relative_step(self)
   end function difference_noise

   !> Differences of first order, or of second if `central`.
   subroutine estimate_gradients(gate, point)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(inout) :: point
      real(dp) :: slopes(0:gate%m), doubt(0:gate%m)
      integer :: j

      do j = 1, gate%n
         call gate%measure_slopes(point, j, relative_step(gate), merge(2, 1, gate%central), &
                                  want_differenced, slopes, doubt)
         if (gate%model%differenced(0)) point%g(j) = slopes(0)
         where (gate%model%differenced(1:)) point%dc(:, j) = slopes(1:)
      end do
   end subroutine estimate_gradients

   !> The slopes of f and c along variable j, from one or two `samples` at about `step` units.
   !> A sample never crosses a bound, and turns back from a side where a function is undefined.
   !> `doubt` is how far two samples disagree; it is no_limit if there are fewer.
   subroutine measure_slopes(self, point, j, step, samples, want, slopes, doubt)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer, intent(in) :: j, samples, want
      real(dp), intent(in) :: step
      real(dp), intent(out) :: slopes(0:self%m), doubt(0:self%m)
      real(dp), parameter :: shares(4) = [1.0_dp, -1.0_dp, 0.5_dp, -0.5_dp]
      real(dp) :: h, move, first_move
      integer :: k

      if (.not. allocated(self%probe%x)) call create_point(self%probe, point%x, self%m)
      associate (x => point%x(j), probe => self%probe)
         h = min(step*max(abs(x), self%typical(j)), max(self%upper(j) - x, x - self%lower(j)))
         slopes = merge(0.0_dp, not_a_number(), h <= 2*spacing(x))
         doubt = no_limit
         if (h <= 2*spacing(x)) return
         probe%x(:) = point%x
         first_move = 0
         do k = 1, size(shares)
            probe%x(j) = x + shares(k)*h
            if (probe%x(j) > max(self%upper(j), x) .or. probe%x(j) < min(self%lower(j), x)) cycle
            call ask(self, probe, want)
            if (.not. probe%finite) cycle
            move = probe%x(j) - x
            if (first_move == 0) then
               first_move = move
               slopes(0) = (probe%f - point%f)/move
               slopes(1:) = (probe%c - point%c)/move
               if (samples == 1) return
            else if (move /= first_move) then
               doubt(0) = (probe%f - point%f)/move - slopes(0)
               doubt(1:) = (probe%c - point%c)/move - slopes(1:)
               slopes = slopes - doubt*first_move/(move - first_move)
               doubt = abs(doubt)
               return
            end if
         end do
      end associate
   end subroutine measure_slopes

end module disopt_gate
