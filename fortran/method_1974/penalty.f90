!> The unconstrained least pth functions that stand in for the constrained problem
!> (paper, sections 2.1, 2.2 and 2.4), and one minimization of such a function.
!>
!> With the constraints g >= 0, the function is U of the errors f - xi and f - alpha g - xi. As p
!> grows it tends to V = max(f, f - alpha g), whose minimum is the constrained one if alpha exceeds
!> the sum of the multipliers (Bandler and Charalambous, 1974). `form` lists the other errors.
module disopt_penalty
   use disopt_numbers, only: dp, no_limit, not_a_number
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_minimization, only: minimization_t, stage_sequence, stage_feasibility, stage_rounding
   use disopt_options, only: algorithm_finite_p, print_iterations
   use disopt_report, only: print_minimization
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, copy_point
   use disopt_status, only: status_running, status_solved, status_evaluation_limit, status_unbounded
   use disopt_relaxation, only: request_t, has_run_away
   use disopt_fletcher, only: smooth_function_t, descent_t, fletcher_minimize
   use disopt_least_pth, only: least_pth
   implicit none(type, external)
   private
   public :: penalty_t

   !> With g a constraint, the errors are these. The last form ends once none is positive.
   integer, parameter, public :: form_minimax = 1  !! f - alpha g - xi, and f - xi (section 2.1)
   integer, parameter, public :: form_exterior = 2  !! -g, and f - t (section 2.2)
   integer, parameter, public :: form_feasibility = 3  !! -g, and f - f_bar (section 2.4)

   type, extends(smooth_function_t) :: penalty_t
      integer :: form = form_minimax
      real(dp) :: p = 2, alpha = 1
      real(dp) :: xi = 0  !! 0 but in algorithm 4
      real(dp) :: t = 0  !! the optimistic estimate of the least f
      real(dp) :: f_bar = no_limit  !! the upper bound on f
      type(point_t) :: point  !! the last one evaluated
      real(dp), allocatable :: x(:)  !! the free variables, where the minimizer stands
      real(dp), allocatable :: eps(:)
      real(dp) :: u = 0  !! the last minimum
      integer :: status = status_running  !! running, unless no further minimization can help
      integer :: counted = 1  !! 1 plus the line-search evaluations, as in 1974

      type(oracle_t), pointer, private :: oracle => null()
      integer, allocatable, private :: free(:)
      !> Constraint k is side(k)*(c(source(k)) or x(source(k)) - limit(k)) >= 0.
      !> The first `general` come from c, and the rest are bounds.
      integer, allocatable, private :: source(:), felt(:)
      real(dp), allocatable, private :: side(:), limit(:)
      integer, private :: general = 0, iterations = 0, reported = 0
      real(dp), allocatable, private :: errors(:), weights(:), pulls(:), whole(:), g(:), h(:)
      real(dp), private :: x_size = 0, f_size = 0, u_at_point = 0
   contains
      procedure :: evaluate, observe
      procedure, non_overridable :: set_up, minimize, report, settle, largest_error, violation
   end type penalty_t

contains

   !> Equalities become two inequalities, bounds become constraints, and held variables leave.
   subroutine set_up(self, oracle, request, start)
      class(penalty_t), intent(out) :: self
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: start
      integer, allocatable :: equalities(:), floors(:), ceilings(:)
      integer :: i

      self%oracle => oracle
      self%free = pack([(i, i=1, oracle%n)], request%lower < request%upper)
      equalities = pack([(i, i=1, oracle%m)], oracle%equality)
      floors = pack(self%free, request%lower(self%free) > -no_limit)
      ceilings = pack(self%free, request%upper(self%free) < no_limit)
      self%general = oracle%m + size(equalities)
      self%source = [[(i, i=1, oracle%m)], equalities, floors, ceilings]
      self%side = [spread(1.0_dp, 1, oracle%m), spread(-1.0_dp, 1, size(equalities)), &
                   spread(1.0_dp, 1, size(floors)), spread(-1.0_dp, 1, size(ceilings))]
      self%limit = [spread(0.0_dp, 1, self%general), request%lower(floors), request%upper(ceilings)]
      allocate (self%errors(size(self%source) + 1), self%weights(size(self%source) + 1))
      allocate (self%felt(self%general), self%pulls(self%general))
      allocate (self%g(size(self%free)), self%h(packed_size(size(self%free))))

      self%eps = oracle%options%eps(self%free)
      self%x = start%x(self%free)
      self%whole = request%lower
      call copy_point(start, self%point)
      call self%settle()
      self%x_size = maxval(abs(self%point%x))
      self%f_size = abs(self%point%f)
   end subroutine set_up

   !> Brings `point` to where the minimizer stands.
   subroutine settle(self)
      class(penalty_t), intent(inout) :: self

      call move_to(self, self%x)
   end subroutine settle

   subroutine move_to(self, x)
      type(penalty_t), intent(inout) :: self
      real(dp), intent(in) :: x(:)
      integer :: j

      do j = 1, size(x)
         self%whole(self%free(j)) = x(j)
      end do
      call self%oracle%evaluate_at(self%whole, self%point)
   end subroutine move_to

   !> Minimizes from `x`, starting with the identity for the Hessian.
   subroutine minimize(self, estimate, decrease)
      class(penalty_t), intent(inout) :: self
      real(dp), intent(in) :: estimate
      real(dp), intent(in), optional :: decrease  !! expected, in place of one from `estimate`
      type(descent_t) :: run
      real(dp) :: x(size(self%x)), dfn

      dfn = 0
      if (present(decrease)) dfn = decrease
      x = self%x
      self%halt = status_running
      call ldl_set_diagonal(size(x), self%h)
      call fletcher_minimize(self, x, self%g, self%h, self%eps, dfn, estimate, &
                             self%oracle%options%max_evaluations - self%counted + 1, run)
      self%counted = self%counted + run%evaluations - 1
      self%u = run%f
      self%x(:) = x
      ! The feasibility check halts as solved, after which the algorithm has yet to run.
      self%status = merge(status_running, run%status, run%status == status_solved)
      if (self%halt == status_solved .or. self%halt == status_unbounded) then
         self%x(:) = self%point%x(self%free)
         self%u = self%u_at_point
      end if
   end subroutine minimize

   !> Tells the caller of the last minimization, before `x` moves on.
   subroutine report(self, estimate)
      class(penalty_t), intent(inout) :: self
      real(dp), intent(in), optional :: estimate(:)  !! of the minimax optimum
      type(minimization_t) :: done
      real(dp) :: x(size(self%whole)), extrapolated(size(self%whole))
      integer :: last

      done%node = self%oracle%node
      done%stage = merge(stage_feasibility, stage_sequence, self%form == form_feasibility)
      if (self%oracle%is_rounding) done%stage = stage_rounding
      if (.not. self%oracle%is_rounding) done%evaluations = self%counted - self%reported
      self%reported = self%counted
      done%p = self%p
      done%alpha = merge(self%alpha, not_a_number(), self%form == form_minimax)
      done%xi = merge(self%xi, not_a_number(), self%form == form_minimax .and. &
                      self%oracle%options%algorithm == algorithm_finite_p)
      done%t = merge(self%t, not_a_number(), self%form == form_exterior)
      done%u = self%u
      x = self%whole
      x(self%free) = self%x
      extrapolated = x
      if (present(estimate)) extrapolated(self%free) = estimate
      last = merge(size(x), 0, present(estimate))
      if (self%oracle%options%print_level >= print_iterations) then
         call print_minimization(self%oracle%model, done, x, extrapolated(:last))
      end if
      if (self%oracle%model%stop_requested) return
      call self%oracle%model%on_minimization(done, x, extrapolated(:last))
   end subroutine report

   subroutine evaluate(self, x, f, g)
      class(penalty_t), intent(inout) :: self
      real(dp), contiguous, intent(in) :: x(:)
      real(dp), intent(out) :: f
      real(dp), contiguous, intent(out) :: g(:)

      call move_to(self, x)
      self%halt = self%oracle%halt
      if (.not. self%point%finite) then
         f = not_a_number()
         g = 0
         return
      end if
      call find_errors(self)
      if (self%form == form_feasibility .and. maxval(self%errors) <= 0) self%halt = status_solved
      if (has_run_away(self%point, self%x_size, self%f_size)) then
         if (maxval(self%errors) < 0) self%halt = status_unbounded
      end if
      call least_pth(self%errors, self%p, f, self%weights)
      self%u_at_point = f
      call find_gradient(self, g)
   end subroutine evaluate

   pure subroutine find_errors(self)
      type(penalty_t), intent(inout) :: self
      integer :: k, last

      last = size(self%errors)
      do k = 1, last - 1
         self%errors(k) = -constraint(self, k)
      end do
      select case (self%form)
      case (form_minimax)
         self%errors(:last - 1) = (self%point%f + self%alpha*self%errors(:last - 1)) - self%xi
         self%errors(last) = self%point%f - self%xi
      case (form_exterior)
         self%errors(last) = self%point%f - self%t
      case default
         self%errors(last) = self%point%f - self%f_bar
      end select
   end subroutine find_errors

   !> At a large p few constraints have any weight, so only those rows are read.
   pure subroutine find_gradient(self, g)
      type(penalty_t), intent(inout) :: self
      real(dp), intent(out) :: g(:)
      real(dp) :: on_objective, factor, total
      integer :: j, k, felt

      on_objective = self%weights(size(self%weights))
      factor = 1
      if (self%form == form_minimax) then
         on_objective = sum(self%weights)
         factor = self%alpha
      end if
      felt = 0
      do k = 1, self%general
         if (self%weights(k) == 0) cycle
         felt = felt + 1
         self%felt(felt) = self%source(k)
         self%pulls(felt) = factor*self%side(k)*self%weights(k)
      end do
      do j = 1, size(g)
         total = on_objective*self%point%g(self%free(j))
         do k = 1, felt
            total = total - self%pulls(k)*self%point%dc(self%felt(k), self%free(j))
         end do
         g(j) = total
      end do
      do k = self%general + 1, size(self%source)
         if (self%weights(k) == 0) cycle
         j = findloc(self%free, self%source(k), dim=1)
         g(j) = g(j) - factor*self%side(k)*self%weights(k)
      end do
   end subroutine find_gradient

   pure real(dp) function constraint(self, k)
      type(penalty_t), intent(in) :: self
      integer, intent(in) :: k

      if (k <= self%general) then
         constraint = self%side(k)*self%point%c(self%source(k))
      else
         constraint = self%side(k)*(self%point%x(self%source(k)) - self%limit(k))
      end if
   end function constraint

   !> The largest violation at `point`, of the constraints and of this node's bounds.
   pure real(dp) function violation(self)
      class(penalty_t), intent(in) :: self
      integer :: k

      violation = merge(0.0_dp, no_limit, self%point%finite)
      if (.not. self%point%finite) return
      do k = 1, size(self%source)
         violation = max(violation, -constraint(self, k))
      end do
   end function violation

   !> The paper's M_e at `point`.
   pure real(dp) function largest_error(self)
      class(penalty_t), intent(in) :: self

      largest_error = self%point%f + self%alpha*self%violation()
   end function largest_error

   subroutine observe(self, run, x, g)
      class(penalty_t), intent(inout) :: self
      type(descent_t), intent(in) :: run
      real(dp), intent(in) :: x(:), g(:)

      if (run%iterations == 0) return
      self%iterations = self%iterations + 1
      call self%oracle%iterated(self%point)
      self%halt = self%oracle%halt
      if (self%halt == status_running .and. &
          self%iterations >= self%oracle%options%max_iterations) self%halt = status_evaluation_limit
   end subroutine observe

end module disopt_penalty
