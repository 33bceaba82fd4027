!> The one way from a solver to the caller's functions. It gives whole points, with their
!> violation and gradients, and keeps the best.
module disopt_gate
   use disopt_numbers, only: dp, i8, no_limit, not_a_number, all_finite
   use disopt_text, only: text
   use disopt_differences, only: differencer_t
   use disopt_options, only: options_t, fill_defaults, print_iterations
   use disopt_point, only: point_t
   use disopt_problem, only: model_t, want_values, want_gradients
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: gate_t

   type, extends(differencer_t) :: gate_t
      real(dp) :: grid_point_tolerance = 0  !! for feasibility, if every variable is discrete
      integer(i8) :: counted = 0  !! evaluations as counted in 1974; the algorithms keep it
      integer(i8) :: iterations = 0
      !> The lowest feasible point so far, or else the least infeasible. It has no gradients.
      type(point_t) :: best
   contains
      procedure, non_overridable :: connect, evaluate, evaluate_values, add_gradients
      procedure, non_overridable :: evaluate_at, is_feasible, iterated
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
      if (point%finite .and. point%has_gradients) point%finite = finite_gradients(point)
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

end module disopt_gate
