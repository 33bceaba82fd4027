!> Judges a point on its own merits, whichever algorithm reached it.
module disopt_optimality
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, create_point
   use disopt_probes, only: has_lower_neighbour
   use disopt_relaxation, only: request_t, relaxation_t
   implicit none(type, external)
   private
   public :: test_optimality, measure_in_units, weigh_rows, lagrangian_gradient

contains

   !> weight(i) = 1/(length of row i in the free variables, each in its own unit).
   pure subroutine weigh_rows(a, unit, request, weight)
      real(dp), contiguous, intent(in) :: a(:, :), unit(:)
      type(request_t), intent(in) :: request
      real(dp), contiguous, intent(out) :: weight(:)
      integer :: j

      weight = 0
      do j = 1, size(unit)
         if (request%lower(j) < request%upper(j)) weight = weight + (a(:, j)*unit(j))**2
      end do
      weight = 1/sqrt(merge(min(weight, no_limit), 1.0_dp, weight > 0))
   end subroutine weigh_rows

   !> g - A'u, with u the multipliers of the constraints alone; only -A'u if `without_f`.
   pure subroutine lagrangian_gradient(point, multipliers, gradient, without_f)
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: multipliers(:)
      real(dp), contiguous, intent(out) :: gradient(:)
      logical, intent(in), optional :: without_f
      real(dp) :: weight
      integer :: j

      weight = 1
      if (present(without_f)) weight = merge(0, 1, without_f)
      do j = 1, size(gradient)
         gradient(j) = weight*point%g(j) - dot(size(point%c), point%dc(:, j), multipliers)
      end do
   end subroutine lagrangian_gradient

   !> The first-order test. It fits multipliers to the constraints that are within a relative
   !> distance `tolerance`, and passes if they cancel all but that share of the gradient.
   !> Where the gradient itself vanishes no share means anything, so it also passes if a
   !> Newton step to the stationary point is shorter than `tolerance`.
   !> It sets the multipliers, residual and bound of `state`, and does not test feasibility.
   subroutine test_optimality(gate, request, tolerance, state, passed, probing)
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: tolerance
      type(relaxation_t), intent(inout) :: state
      logical, intent(out) :: passed
      logical, intent(in), optional :: probing  !! a lower point close by is looked for, too
      type(qp_t) :: qp
      real(dp), allocatable :: h(:)
      real(dp) :: residual(gate%n), terms(gate%n), near(gate%n), steepest, noise
      logical :: free(gate%n)
      integer :: j

      call qp%reserve(gate%n, gate%equality)
      call measure_in_units(gate, request, state%point, state%point%dc, qp, h)
      associate (point => state%point, m => gate%m, u => state%multipliers)
         steepest = maxval(abs(point%g)*qp%unit)
         if (.not. steepest > 0) steepest = 1
         qp%g(:) = point%g/steepest
         ! To be active, a constraint must be near both in units and beside its own size.
         call gate%size_rows(point)
         near = tolerance*min(qp%unit, max(abs(point%x), 3*gate%least_share*gate%typical))
         qp%c(:) = merge(0.0_dp, no_limit, gate%equality .or. &
                         point%c <= tolerance*min(1/qp%weight, 3*gate%row_size))
         qp%lower(:) = merge(0.0_dp, -no_limit, point%x - request%lower <= near)
         qp%upper(:) = merge(0.0_dp, no_limit, request%upper - point%x <= near)
         qp%watch => gate
         call qp%solve(h, point%dc)
         passed = qp%status == qp_solved
         if (.not. passed) return

         u(:) = qp%multipliers*steepest
         call lagrangian_gradient(point, u, residual)
         residual = residual - u(m + 1:)
         state%residual = maxval(abs(residual))
         residual = residual*qp%unit
         state%bound = point%f - dot(m, u, point%c) - maxval(abs(residual))
         do j = 1, gate%n
            if (u(m + j) > 0) state%bound = state%bound - u(m + j)*(point%x(j) - request%lower(j))
            if (u(m + j) < 0) state%bound = state%bound - u(m + j)*(point%x(j) - request%upper(j))
            terms(j) = max(abs(point%g(j)), sum(abs(u(:m)*point%dc(:, j))))*qp%unit(j)
         end do

         ! A steep variable must not hide a shallow one, so each is held to its own terms.
         free = u(m + 1:) == 0 .and. request%lower < request%upper
         steepest = max(0.0_dp, maxval(abs(point%g)*qp%unit, mask=free))
         terms = min(max(terms, 0.01_dp*steepest), steepest)
         noise = gate%slope_error(0, point%f)
         passed = all(abs(residual) + noise <= tolerance*terms .or. .not. free)
         if (.not. passed) then
            passed = newton_step_is_short(gate, request, state, qp, residual, noise, tolerance)
         end if
         if (passed .and. present(probing)) then
            if (probing) passed = .not. has_lower_neighbour(gate, request, point, u, qp)
         end if
      end associate
   end subroutine test_optimality

   !> Conjugate gradients along the active constraints, with the curvature of the Lagrangian
   !> measured by differences of gradients. These evaluations are not in the 1974 count.
   logical function newton_step_is_short(gate, request, state, qp, gradient, noise, tolerance) &
      result(short)
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(in) :: state
      type(qp_t), intent(inout) :: qp
      real(dp), intent(in) :: gradient(:), noise, tolerance
      integer, parameter :: max_probes = 30
      real(dp), dimension(gate%n) :: here, r, direction, image, step
      real(dp) :: reach, curvature, squared, first_squared, length
      type(point_t) :: probe
      integer :: k

      call create_point(probe, state%point%x, gate%m)
      call lagrangian_gradient(state%point, state%multipliers, here)
      r = -gradient
      where (abs(r) < noise) r = noise
      call qp%project(r)
      short = .true.
      if (all(r == 0)) return
      length = maxval(abs(r))
      r = r/length
      direction = r
      step = 0
      first_squared = dot(gate%n, r, r)
      squared = first_squared
      do k = 1, min(gate%n - qp%k, max_probes)
         ! Over a shorter reach, a kink would pass for a very large curvature.
         reach = max(tolerance, 1.0e-4_dp)/maxval(abs(direction))
         probe%x(:) = state%point%x + reach*direction*qp%unit
         probe%x(:) = min(max(probe%x, min(request%lower, state%point%x)), &
                          max(request%upper, state%point%x))
         call gate%evaluate(probe)
         short = probe%finite
         if (.not. short) return
         call lagrangian_gradient(probe, state%multipliers, image)
         image = (image - here)*qp%unit/(reach*length)
         call qp%project(image)
         curvature = dot(gate%n, direction, image)
         short = curvature > 0
         if (short) then
            step = step + squared/curvature*direction
            short = maxval(abs(step)) <= tolerance
         end if
         if (.not. short) return
         r = r - squared/curvature*image
         if (dot(gate%n, r, r) <= 1.0e-8_dp*first_squared) return
         direction = r + dot(gate%n, r, r)/squared*direction
         squared = dot(gate%n, r, r)
      end do
   end function newton_step_is_short

   !> Sets up a QP whose Hessian is the identity once each variable is in its own unit.
   pure subroutine measure_in_units(gate, request, point, a, qp, h)
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: a(:, :)
      type(qp_t), intent(inout) :: qp
      real(dp), allocatable, intent(out) :: h(:)

      call gate%sizes(point%x, qp%unit)
      call weigh_rows(a, qp%unit, request, qp%weight)
      allocate (h(packed_size(gate%n)))
      call ldl_set_diagonal(gate%n, h, 1/qp%unit**2)
   end subroutine measure_in_units

end module disopt_optimality
