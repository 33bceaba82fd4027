!> The first-order test for the 1974 method, which has no multipliers of its own.
!>
!> The multipliers u >= 0 of the nearly active constraints minimize |g - A'u| in scaled variables.
!> The point passes if that residual is small beside g.
module disopt_multiplier_fit
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_duality, only: dual_bound
   use disopt_lagrangian, only: lagrangian_gradient, gradient_errors
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_scaled_qp, only: pose_scaled
   implicit none(type, external)
   private
   public :: test_optimality, allowed_gap

   !> f must be the least to this share of its size, and of its change from the start. Empirical.
   real(dp), parameter :: f_accuracy = 1.0e-4_dp
   !> Or else x must be within this many times EPS, which is as near as least pth may come.
   !> Empirical.
   real(dp), parameter :: eps_multiple = 20
   !> The paper's own nodes miss that accuracy by a factor of up to 3, so a node gets this one.
   real(dp), parameter, public :: node_latitude = 5

contains

   !> How far f may be above the least. It owes nothing to the distance of x from the origin.
   pure real(dp) function allowed_gap(oracle, point, u) result(gap)
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:)
      real(dp) :: x_scale(oracle%n), gained

      call oracle%scale%get_x_scale(point%x, x_scale)
      gained = abs(point%f - oracle%scale%f_low) + sum(abs(u(:oracle%m)*oracle%scale%first_c))
      gap = sum(abs(point%g)*min(eps_multiple*oracle%options%eps, 10*f_accuracy*x_scale))
      ! Along a steep variable EPS is no accuracy at all, so f must be close too, or close to zero.
      gap = min(gap, f_accuracy*merge(gained/10, abs(point%f), abs(point%f) < f_accuracy*gained/10))
      gap = max(gap, f_accuracy*min(abs(point%f), gained))
   end function allowed_gap

   !> The first-order test. It fits multipliers to the constraints that are within a relative
   !> distance `tolerance`, and passes if they cancel all but that share of the gradient. Where the
   !> gradient itself vanishes no share means anything, so a short Newton step will do instead.
   !>
   !> Far from the origin a relative distance is a long one, so passing says only that the method
   !> has done what it can. `state` is proven if the slack that the multipliers leave, u'c, and the
   !> fall along that step are within the allowed gap. The test sets its multipliers, residual and
   !> bound too, and does not look at feasibility.
   subroutine test_optimality(oracle, request, tolerance, slack_share, state, passed)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: tolerance
      real(dp), intent(in) :: slack_share  !! if positive, the fit prefers the nearer constraints
      type(relaxation_t), intent(inout) :: state
      logical, intent(out) :: passed
      type(qp_t) :: qp
      real(dp), allocatable :: h(:)
      real(dp) :: residual(oracle%n), terms(oracle%n), near(oracle%n), errors(oracle%n)
      real(dp) :: steepest, noise, gap, allowed, step(oracle%n), fall
      logical :: free(oracle%n), is_short
      integer :: j

      call qp%reserve(oracle%n, oracle%equality)
      call pose_scaled(oracle, request, state%point, state%point%dc, qp, h)
      associate (point => state%point, m => oracle%m, u => state%multipliers)
         steepest = maxval(abs(point%g)*qp%x_scale)
         if (.not. steepest > 0) steepest = 1
         qp%g(:) = point%g/steepest
         ! To be active, a constraint must be near both in scaled variables and beside its own size.
         call oracle%size_rows(point)
         near = tolerance*min(qp%x_scale, max(abs(point%x), &
                                              3*oracle%least_share*oracle%scale%floor))
         qp%c(:) = merge(slack_share*max(point%c, 0.0_dp), no_limit, &
                         point%c <= tolerance*min(1/qp%weight, 3*oracle%row_size))
         where (oracle%equality) qp%c = 0
         qp%lower(:) = merge(slack_share*min(request%lower - point%x, 0.0_dp), -no_limit, &
                             point%x - request%lower <= near)
         qp%upper(:) = merge(slack_share*max(request%upper - point%x, 0.0_dp), no_limit, &
                             request%upper - point%x <= near)
         state%is_proven = .false.
         qp%watch => oracle
         call qp%solve(h, point%dc)
         passed = qp%status == qp_solved
         if (.not. passed) return

         u(:) = qp%multipliers*steepest
         call lagrangian_gradient(point, u, residual)
         residual = residual - u(m + 1:)
         state%residual = maxval(abs(residual))
         residual = residual*qp%x_scale
         gap = dot(m, u, point%c)
         do j = 1, oracle%n
            if (u(m + j) > 0) gap = gap + u(m + j)*(point%x(j) - request%lower(j))
            if (u(m + j) < 0) gap = gap + u(m + j)*(point%x(j) - request%upper(j))
            terms(j) = max(abs(point%g(j)), sum(abs(u(:m)*point%dc(:, j))))*qp%x_scale(j)
         end do
         allowed = allowed_gap(oracle, point, u)
         if (.not. request%needs_proof) allowed = node_latitude*allowed
         state%bound = point%f - gap - min(maxval(abs(residual)), allowed)
         ! A steep variable must not hide a shallow one, so each is held to its own terms.
         free = u(m + 1:) == 0 .and. request%lower < request%upper
         steepest = max(0.0_dp, maxval(abs(point%g)*qp%x_scale, mask=free))
         call gradient_errors(oracle, point, 0*state%multipliers, .false., errors)
         noise = maxval(errors*qp%x_scale)
         ! An f that was constant along the line of the noise has no rounding to speak of.
         if (allocated(oracle%scale%noise_place) .and. oracle%scale%noise(0) == 0) noise = 0
         passed = cancels(0.01_dp*steepest)
         state%is_proven = gap <= allowed
         if (.not. cancels(min(0.01_dp*steepest, allowed/tolerance))) then
            is_short = newton_step_is_short(oracle, request, state, qp, residual, noise, &
                                            tolerance, step, fall)
            passed = passed .or. is_short
            state%bound = state%bound - fall
            state%is_proven = state%is_proven .and. is_short .and. (gap + fall <= allowed .or. &
                              all(abs(step)*qp%x_scale <= oracle%options%eps/tolerance))
         end if
         if (state%is_proven) return
         call lagrangian_gradient(point, u, residual)
         state%bound = dual_bound(oracle, request, point, u, residual, without_f=.false.)
      end associate

   contains

      pure logical function cancels(least_terms)
         real(dp), intent(in) :: least_terms

         cancels = all(abs(residual) + noise <= tolerance*min(max(terms, least_terms), steepest) &
                       .or. .not. free)
      end function cancels

   end subroutine test_optimality

   !> Conjugate gradients along the active constraints, with the curvature of the Lagrangian
   !> measured by differences of gradients. These evaluations are not in the 1974 count.
   logical function newton_step_is_short(oracle, request, state, qp, gradient, noise, tolerance, &
                                         step, fall) result(short)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(in) :: state
      type(qp_t), intent(inout) :: qp
      real(dp), intent(in) :: gradient(:), noise, tolerance
      real(dp), intent(out) :: step(:), fall  !! in scaled variables, and of the Lagrangian along it
      !> Of the conjugate gradients. Empirical.
      integer, parameter :: max_probes = 30
      real(dp), dimension(oracle%n) :: here, r, direction, image
      real(dp) :: probe_length, curvature, squared, first_squared, length
      type(point_t) :: probe
      integer :: k

      call create_point(probe, state%point%x, oracle%m)
      call lagrangian_gradient(state%point, state%multipliers, here)
      r = -gradient
      where (abs(r) < noise) r = noise
      call qp%project(r)
      short = .true.
      step = 0
      fall = 0
      if (all(r == 0)) return
      length = maxval(abs(r))
      r = r/length
      direction = r
      first_squared = dot(oracle%n, r, r)
      squared = first_squared
      do k = 1, min(oracle%n - qp%k, max_probes)
         ! Over a shorter probe, a kink would pass for a very large curvature.
         probe_length = max(tolerance, 1.0e-4_dp)/maxval(abs(direction))
         probe%x(:) = state%point%x + probe_length*direction*qp%x_scale
         probe%x(:) = min(max(probe%x, min(request%lower, state%point%x)), &
                          max(request%upper, state%point%x))
         call oracle%evaluate(probe)
         short = probe%finite
         if (.not. short) return
         call lagrangian_gradient(probe, state%multipliers, image)
         image = (image - here)*qp%x_scale/(probe_length*length)
         call qp%project(image)
         curvature = dot(oracle%n, direction, image)
         short = curvature > 0
         if (short) then
            step = step + squared/curvature*direction
            fall = fall + length*squared**2/curvature/2
            short = maxval(abs(step)) <= tolerance
         end if
         if (.not. short) return
         r = r - squared/curvature*image
         if (dot(oracle%n, r, r) <= 1.0e-8_dp*first_squared) return
         direction = r + dot(oracle%n, r, r)/squared*direction
         squared = dot(oracle%n, r, r)
      end do
   end function newton_step_is_short

end module disopt_multiplier_fit
