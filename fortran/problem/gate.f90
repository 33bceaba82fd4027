!> The one way from a solver to the caller's functions. It gives whole points, with their
!> violation and gradients, and keeps the best.
module disopt_gate
   use disopt_numbers, only: dp, i8, no_limit, not_a_number, is_finite, all_finite
   use disopt_text, only: text
   use disopt_feasibility, only: judge_t
   use disopt_noise, only: noise_t
   use disopt_options, only: options_t, fill_defaults, print_iterations
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: model_t, want_values, want_gradients
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: gate_t

   type, extends(judge_t) :: gate_t
      real(dp) :: grid_point_tolerance = 0  !! for feasibility, if every variable is discrete
      integer(i8) :: counted = 0  !! evaluations as counted in 1974; the algorithms keep it
      integer(i8) :: iterations = 0
      !> The lowest feasible point so far, or else the least infeasible. It has no gradients.
      type(point_t) :: best
      logical, allocatable :: held(:)  !! a slope along these may be infinite: it is taken as zero
      logical :: hid_slopes = .false.  !! the last ones were taken as zero that way
      logical :: nonconvex = .false.  !! there is proof of that
      integer :: witness = 0  !! the function that gave it
      real(dp) :: proof_size = no_limit  !! by how much it crossed its tangent
      logical, allocatable :: linear(:)  !! the constraints that are declared so
   contains
      procedure, non_overridable :: connect, evaluate, evaluate_values, add_gradients
      procedure, non_overridable :: evaluate_at, iterated
      procedure, non_overridable :: refresh_gradients, measure_noise, has_lost_slopes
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

      allocate (self%typical(self%n), source=1.0_dp)
      allocate (self%widest(self%n), source=no_limit)
      allocate (self%linear(self%m), source=.false.)
      if (allocated(model%linear_rows)) self%linear(:) = model%linear_rows
      self%held = self%lower == self%upper
      allocate (self%row_size(self%m), self%span(0:self%m), source=0.0_dp)
      self%relative_tolerance = max(self%options%feasibility_tolerance, 1.0e-6_dp)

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

   !> For when the units or the steps have changed.
   subroutine refresh_gradients(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      if (.not. self%differences .or. point%violation == no_limit) return
      point%has_gradients = .false.
      point%finite = .true.
      call self%add_gradients(point)
   end subroutine refresh_gradients

   !> If that calls for another step, the differences at `point` are taken again.
   subroutine measure_noise(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      type(noise_t) :: noise
      real(dp) :: step

      step = self%relative_step()
      noise = self%noise
      call noise%measure(self, point, self%span)
      self%noise = noise
      ! What looked like proof may have been noise.
      if (self%proof_size < 100*noise%resolution(self%witness)/ &
          merge(step, 1.0_dp, self%differences)) self%nonconvex = .false.
      if (abs(log(self%relative_step()/step)) > 0.5_dp) call self%refresh_gradients(point)
      call self%find_excess(point)
   end subroutine measure_noise

   !> True if every difference of some function has been zero, or with `now`, those of f are.
   !> It is flat, or it has too few digits for the step.
   pure logical function has_lost_slopes(self, point, now) result(lost)
      class(gate_t), intent(in) :: self
      type(point_t), intent(in) :: point
      logical, intent(in) :: now

      lost = self%differences .and. point%finite
      if (.not. lost) return
      if (now) then
         lost = self%model%differenced(0) .and. self%has_slope(0) .and. all(point%g == 0)
      else
         lost = any(self%model%differenced .and. .not. self%has_slope)
      end if
      if (lost) lost = self%noise%is_stale(self, point)
   end function has_lost_slopes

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

      call self%ask(point, want_values)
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
      if (point%finite .and. point%has_gradients) call check_slopes(self, point)
      call self%find_excess(point)
      if (point%evaluated) call keep_if_best(self, point)
   end subroutine evaluate_values

   subroutine add_gradients(self, point)
      class(gate_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      if (point%has_gradients .or. .not. point%finite) return
      if (self%halt == status_running) call self%model%evaluate(point, want_gradients)
      call self%check_halt()
      if (self%differences) call self%estimate_gradients(point)
      point%finite = self%halt == status_running
      point%has_gradients = point%finite
      if (point%finite) call check_slopes(self, point)
      call self%find_excess(point)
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

   !> The slope along a held variable may be infinite, as that of a root is at zero, and 0 times it
   !> spoils the others. So they are taken from just beside the point, or else it is left out.
   subroutine check_slopes(gate, point)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(inout) :: point
      integer :: j

      point%finite = finite_gradients(point)
      gate%hid_slopes = .not. point%finite
      if (point%finite .or. .not. any(gate%held)) return
      if (any(gate%held .and. gate%lower < gate%upper) .and. .not. gate%differences) then
         block
            type(point_t) :: beside
            real(dp) :: nudge(gate%n)

            call gate%sizes(point%x, nudge)
            nudge = merge(1.0e-12_dp*sign(nudge, (gate%upper - point%x) - (point%x - gate%lower)), &
                          0.0_dp, gate%held)
            call create_point(beside, gate%moved(point%x, nudge), gate%m)
            call gate%ask(beside, want_values)
            if (beside%finite .and. .not. beside%has_gradients) then
               call gate%model%evaluate(beside, want_gradients)
               call gate%check_halt()
            end if
            if (.not. beside%finite .or. gate%halt /= status_running) return
            where (.not. is_finite(point%g)) point%g = beside%g
            where (.not. is_finite(point%dc)) point%dc = beside%dc
         end block
      end if
      do j = 1, gate%n
         if (.not. gate%held(j)) cycle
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

   pure subroutine keep_if_best(gate, point)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point

      if (gate%is_feasible(gate%best)) then
         if (.not. (gate%is_feasible(point) .and. point%f < gate%best%f)) return
      else if (gate%best%evaluated) then
         if (.not. (point%violation < gate%best%violation .or. gate%is_feasible(point))) return
      end if
      gate%best%x(:) = point%x
      gate%best%c(:) = point%c
      gate%best%f = point%f
      gate%best%violation = point%violation
      gate%best%excess = point%excess
      gate%best%evaluated = .true.
   end subroutine keep_if_best

end module disopt_gate
