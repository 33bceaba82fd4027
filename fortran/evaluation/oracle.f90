!> What a solver asks for points. It gives them whole, with their gradients and their violation,
!> judges their feasibility, and keeps the best.
module disopt_oracle
   use disopt_numbers, only: dp, i8, no_limit, not_a_number, is_finite, all_finite
   use disopt_text, only: text
   use disopt_convexity, only: convexity_t
   use disopt_differences, only: estimate_gradients
   use disopt_gate, only: gate_t
   use disopt_options, only: options_t, print_iterations
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: model_t, want_values, want_gradients
   use disopt_scale, only: scale_t, last_digits
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: oracle_t

   !> The default for feasibility, and the least share of a constraint's size that is asked for.
   !> Empirical.
   real(dp), parameter :: usual_tolerance = 1.0e-6_dp

   type, extends(gate_t) :: oracle_t
      type(scale_t) :: scale
      type(convexity_t) :: convexity
      logical :: is_ill_conditioned = .false.  !! a valley was too narrow for the digits there are
      integer(i8) :: counted = 0  !! evaluations as counted in 1974; the algorithms keep it
      integer(i8) :: iterations = 0
      integer :: node = 0  !! that of Dakin's tree which is being solved
      logical :: is_rounding = .false.  !! what is solved now is left out of the 1974 count
      !> The lowest feasible point so far, or else the least infeasible. It has no gradients.
      type(point_t) :: best
      logical, allocatable :: held(:)  !! a slope along these may be infinite: it is taken as zero
      !> A constraint is met only if its violation is also within this share of its size.
      real(dp) :: relative_tolerance = 0
      real(dp) :: grid_point_tolerance = 0  !! for feasibility, if every variable is discrete
      real(dp), allocatable :: row_size(:)  !! the sum of a constraint's terms, as last seen
      !> In that size, a variable counts as no less than this share of its scale.
      real(dp) :: least_share = usual_tolerance
   contains
      procedure, non_overridable :: connect, evaluate, evaluate_values, evaluate_at, probe, iterated
      procedure, non_overridable :: add_gradients, add_given_gradients, accept_gradients
      procedure, non_overridable :: refresh_gradients, is_feasible, size_rows, take_spans
      procedure, non_overridable :: compare_tangents
   end type oracle_t

contains

   subroutine connect(self, model, x, options)
      class(oracle_t), intent(inout) :: self
      class(model_t), target, intent(inout) :: model
      real(dp), intent(in) :: x(:)
      type(options_t), intent(in) :: options

      call self%open_gate(model, size(x), options)
      call self%scale%reserve(self%n, self%m)
      self%scale%central = self%options%central_differences
      self%held = self%lower == self%upper
      self%relative_tolerance = max(self%options%feasibility_tolerance, usual_tolerance)
      self%grid_point_tolerance = merge(options%feasibility_tolerance, usual_tolerance, &
                                        options%feasibility_tolerance > 0)
      allocate (self%row_size(self%m), source=0.0_dp)
      self%best%x = x
      self%best%f = not_a_number()
      allocate (self%best%c(self%m), source=not_a_number())
   end subroutine connect

   !> Moves `point` to x. A point that is there already is not evaluated again.
   subroutine evaluate_at(self, x, point)
      class(oracle_t), intent(inout) :: self
      real(dp), intent(in) :: x(self%n)
      type(point_t), intent(inout) :: point

      if (.not. point%evaluated .or. any(point%x /= x)) then
         point%x(:) = x
         call self%evaluate_values(point)
      end if
      call self%add_gradients(point)
   end subroutine evaluate_at

   subroutine evaluate(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      call self%evaluate_values(point)
      call self%add_gradients(point)
   end subroutine evaluate

   subroutine evaluate_values(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      call self%ask(point, want_values)
      if (self%differences) point%has_gradients = .false.
      point%violation = no_limit
      if (point%finite) then
         ! Every evaluation passes here, so no array is made.
         point%violation = max(0.0_dp, -minval(point%c), maxval(point%c, mask=self%equality), &
                               maxval(max(self%lower - point%x, point%x - self%upper)))
      end if
      if (point%finite .and. point%has_gradients) call check_slopes(self, point)
      call find_excess(self, point)
      if (point%evaluated) call keep_if_best(self, point)
   end subroutine evaluate_values

   subroutine add_gradients(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      if (point%has_gradients .or. .not. point%finite) return
      call self%add_given_gradients(point)
      if (.not. self%differences) return
      call estimate_gradients(self%gate_t, self%scale, point)
      call self%accept_gradients(point)
   end subroutine add_gradients

   subroutine add_given_gradients(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      if (point%has_gradients .or. .not. point%finite) return
      if (self%halt == status_running) call self%model%evaluate(point, want_gradients)
      call self%check_halt()
      if (.not. self%differences) call self%accept_gradients(point)
   end subroutine add_given_gradients

   !> For when all the gradients of `point` have been filled in.
   subroutine accept_gradients(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      point%finite = self%halt == status_running
      point%has_gradients = point%finite
      if (point%finite) call check_slopes(self, point)
      call find_excess(self, point)
   end subroutine accept_gradients

   !> For when the difference steps have changed.
   subroutine refresh_gradients(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      if (self%differences) call estimate_gradients(self%gate_t, self%scale, point)
      call self%accept_gradients(point)
   end subroutine refresh_gradients

   !> Values and given gradients at a point that is only a measurement, and no candidate.
   subroutine probe(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      call self%ask(point, want_values)
      if (point%finite .and. .not. point%has_gradients .and. self%halt == status_running) then
         call self%model%evaluate(point, want_gradients)
         call self%check_halt()
      end if
      point%finite = point%finite .and. self%halt == status_running
   end subroutine probe

   pure subroutine compare_tangents(self, a, b)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(in) :: a, b

      call self%convexity%compare_tangents(self%gate_t, self%scale, a, b)
   end subroutine compare_tangents

   !> Reports an iterate to the caller.
   subroutine iterated(self, point)
      class(oracle_t), intent(inout) :: self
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

   !> The slope along a held variable may be infinite, as that of a root is at zero, and 0 times it
   !> spoils the others. So they are taken from just beside the point, or else it is left out.
   subroutine check_slopes(self, point)
      type(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      integer :: j

      point%finite = finite_gradients(point)
      self%convexity%slopes_replaced = .not. point%finite
      if (point%finite .or. .not. any(self%held)) return
      if (any(self%held .and. self%lower < self%upper) .and. .not. self%differences) then
         block
            type(point_t) :: beside
            real(dp) :: nudge(self%n)

            call self%scale%get_x_scale(point%x, nudge)
            nudge = last_digits*sign(nudge, (self%upper - point%x) - (point%x - self%lower))
            call create_point(beside, self%moved(point%x, merge(nudge, 0.0_dp, self%held)), self%m)
            call self%probe(beside)
            if (.not. beside%finite) return
            where (.not. is_finite(point%g)) point%g = beside%g
            where (.not. is_finite(point%dc)) point%dc = beside%dc
         end block
      end if
      do j = 1, self%n
         if (.not. self%held(j)) cycle
         if (.not. is_finite(point%g(j))) point%g(j) = 0
         where (.not. is_finite(point%dc(:, j))) point%dc(:, j) = 0
      end do
      point%finite = finite_gradients(point)
   end subroutine check_slopes

   pure logical function finite_gradients(point)
      type(point_t), intent(in) :: point

      finite_gradients = all_finite(size(point%g, kind=i8), point%g) .and. &
                         all_finite(size(point%dc, kind=i8), point%dc)
   end function finite_gradients

   pure subroutine keep_if_best(self, point)
      type(oracle_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      if (self%is_feasible(self%best)) then
         if (.not. (self%is_feasible(point) .and. point%f < self%best%f)) return
      else if (self%best%evaluated) then
         if (.not. (point%violation < self%best%violation .or. self%is_feasible(point))) return
      end if
      self%best%x(:) = point%x
      self%best%c(:) = point%c
      self%best%f = point%f
      self%best%violation = point%violation
      self%best%excess = point%excess
      self%best%evaluated = .true.
   end subroutine keep_if_best

   !> Within the tolerance in the caller's units, and also beside each constraint's own size.
   pure logical function is_feasible(self, point)
      class(oracle_t), intent(in) :: self
      type(point_t), intent(in) :: point

      is_feasible = point%violation <= self%options%feasibility_tolerance .and. &
                    point%excess <= self%relative_tolerance
   end function is_feasible

   pure subroutine take_spans(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      integer :: j

      associate (span => self%scale%span)
         span = 0
         do j = 1, self%n
            span(0) = span(0) + abs(point%g(j))*self%scale%scale_of(j, point%x(j))
            span(1:) = span(1:) + abs(point%dc(:, j))*self%scale%scale_of(j, point%x(j))
         end do
      end associate
      call self%size_rows(point)
      call find_excess(self, point)
      if (all(self%best%x == point%x)) self%best%excess = point%excess
   end subroutine take_spans

   !> The terms of a constraint can all vanish with it, as in x^2 = 0, so its span sets a floor.
   pure subroutine size_rows(self, point)
      class(oracle_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      !> With no slope to go by, only what looks like rounding is forgiven. Empirical.
      real(dp), parameter :: size_if_flat = 1.0e-9_dp
      integer :: j

      self%row_size(:) = usual_tolerance*self%scale%span(1:)
      do j = 1, self%n
         self%row_size(:) = self%row_size + abs(point%dc(:, j))*size_of(self, j, point%x(j))
      end do
      where (self%row_size == 0) self%row_size = size_if_flat
   end subroutine size_rows

   !> A variable's own size. Far from zero that is its scale, but for the last digits of x.
   pure real(dp) function size_of(self, j, x)
      type(oracle_t), intent(in) :: self
      integer, intent(in) :: j
      real(dp), intent(in) :: x

      size_of = max(min(abs(x), self%scale%scale_of(j, x)), self%least_share*self%scale%floor(j), &
                    last_digits/usual_tolerance*abs(x))
   end function size_of

   !> Only a violation that is within the tolerance has to be set beside the sizes.
   pure subroutine find_excess(self, point)
      type(oracle_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      real(dp) :: violation
      integer :: i

      point%excess = 0
      if (point%violation == 0 .or. point%violation > self%options%feasibility_tolerance) return
      if (point%has_gradients .and. point%finite) call self%size_rows(point)
      do i = 1, self%m
         violation = merge(abs(point%c(i)), -point%c(i), self%equality(i)) - &
                     self%scale%resolution(i)
         if (violation > 0) then
            point%excess = max(point%excess, violation/max(self%row_size(i), 1/no_limit))
         end if
      end do
      do i = 1, self%n
         violation = max(self%lower(i) - point%x(i), point%x(i) - self%upper(i))
         if (violation > 0) point%excess = max(point%excess, violation/size_of(self, i, point%x(i)))
      end do
   end subroutine find_excess

end module disopt_oracle
