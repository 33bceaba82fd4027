!> The evidence on which a problem or a node is called infeasible.
!>
!> A concave constraint lies below each of its tangents. So if tangents, taken anywhere, have no
!> common solution within the node's box, then neither have the constraints.
!>
!> So the shortest d is sought with  c(y) + A(y)(x + d - y) >= 0  at each point y so far, and the
!> tangents at x + d are added if it fails. That is Kelley's cutting-plane method (Journal of the
!> SIAM 8, 1960).
module disopt_infeasibility
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_least_step, only: find_least_step
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_differences, only: noise_floor
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_scale, only: max_relative_noise
   use disopt_status, only: status_running, status_unverified, status_infeasible
   use disopt_duality, only: is_certificate
   use disopt_lagrangian, only: gradient_errors
   use disopt_relaxation, only: request_t
   use disopt_coordinate_search, only: coordinate_search_t, search_coordinate
   implicit none(type, external)
   private
   public :: judge_violation, judge_by_tangents

contains

   !> On a violation that the solver cannot lessen, with the multipliers u of its attempt.
   !> The status stays "running" if there is a way out, and `x` is then where it leads.
   integer function judge_violation(oracle, request, point, u, x) result(status)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp), intent(out) :: x(:)
      !> A violation must be this many times what is sure to be real, for a contradiction.
      !> Empirical.
      real(dp), parameter :: noises_in_violation = 5
      logical :: is_too_noisy
      integer :: i

      status = status_unverified
      if (all(oracle%violations(point%c) <= &
              [(noises_in_violation*noise_floor(oracle%scale, point, i), i=1, oracle%m)])) return
      is_too_noisy = any(u(:oracle%m) /= 0 .and. oracle%scale%relative_noise(1:) > &
                         max_relative_noise)
      if (is_certificate(oracle, request, point, u) .and. .not. is_too_noisy) then
         status = status_infeasible
      else if (has_hidden_slope(oracle, request, point, u, x)) then
         status = status_running
      else if (.not. is_too_noisy) then
         status = judge_by_tangents(oracle, request, point, no_limit, x)
      end if
   end function judge_violation

   !> Kelley's cutting planes, on the constraints and f <= cutoff. The shortest step that meets all
   !> the tangents is followed until a function breaks their promise, and its tangent there joins
   !> them. The status is "running" if a step takes off some of the violation, at `x`.
   integer function judge_by_tangents(oracle, request, point, cutoff, x) result(status)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: cutoff
      real(dp), intent(out) :: x(:)
      real(dp), allocatable :: slopes(:, :), levels(:)  !! a tangent in each column; its value at x
      real(dp) :: step(oracle%n), x_scale(oracle%n), missed(0:oracle%m), side
      logical :: broken(0:oracle%m)
      type(point_t) :: probe
      integer :: round, outcome, i

      call oracle%scale%get_x_scale(point%x, x_scale)
      call create_point(probe, point%x, oracle%m)
      missed = [max(point%f - cutoff, 0.0_dp), oracle%violations(point%c)]
      broken = .false.
      slopes = transpose(point%dc)
      levels = point%c
      if (cutoff < no_limit) call add_tangent(point, cutoff - point%f, -point%g)
      ! It takes n + 1 planes to close a region, and as many again if they are poorly placed.
      do round = 1, 2*(oracle%n + 1)
         call find_least_step(slopes, levels, oracle%equality, request%lower - point%x, &
                              request%upper - point%x, x_scale, oracle, step, outcome)
         status = merge(status_infeasible, status_unverified, outcome == qp_infeasible)
         if (outcome /= qp_solved) return
         status = status_running
         if (leads_out()) return
         call oracle%add_gradients(probe)
         if (.not. (probe%finite .and. any(broken))) exit
         call oracle%compare_tangents(point, probe)
         ! Of a problem that is not convex, only a local verdict is asked.
         status = status_infeasible
         if (oracle%convexity%disproved .and. round > 1) return
         if (broken(0)) call add_tangent(probe, cutoff - probe%f, -probe%g)
         do i = 1, oracle%m
            side = sign(1.0_dp, -probe%c(i))
            if (broken(i)) call add_tangent(probe, side*probe%c(i), side*probe%dc(i, :))
         end do
      end do
      status = status_unverified

   contains

      subroutine add_tangent(at, value, gradient)
         type(point_t), intent(in) :: at
         real(dp), intent(in) :: value, gradient(:)

         levels = [levels, value + dot_product(gradient, point%x - at%x)]
         slopes = reshape([slopes, gradient], [oracle%n, size(levels)])
      end subroutine add_tangent

      !> From a scale on, tenfold, for as long as each violation falls at half the promised rate.
      logical function leads_out()
         real(dp), parameter :: least_relief = 0.005_dp  !! a share of the violation; empirical
         real(dp) :: share, left(0:oracle%m), terms(0:oracle%m)

         leads_out = .false.
         share = 1/max(1.0_dp, maxval(abs(step)/x_scale))
         do
            probe%x(:) = min(max(point%x + share*step, request%lower), request%upper)
            call oracle%evaluate_values(probe)
            if (.not. probe%finite) return
            left = [max(probe%f - cutoff, 0.0_dp), oracle%violations(probe%c)]
            terms = [abs(probe%f), matmul(abs(point%dc), abs(probe%x))]
            broken = left > (1 - share/2)*missed + &
                     merge(1.0e-7_dp, 1.0e-12_dp, oracle%differences)*terms
            if (any(broken)) return
            leads_out = maxval(left, mask=missed > 0) < (1 - least_relief)*maxval(missed)
            x = probe%x
            if (share == 1) return
            share = min(10*share, 1.0_dp)
         end do
      end function leads_out

   end function judge_by_tangents

   !> A difference that is lost in rounding is no evidence. So each variable that has shown none is
   !> searched along, and `x` is the first place where that lessens the violation.
   logical function has_hidden_slope(oracle, request, point, u, x) result(found)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp), intent(out) :: x(:)
      real(dp), parameter :: first_share = 0.01_dp  !! of a scale, and of the violation; empirical
      real(dp) :: terms(oracle%n), errors(oracle%n), first
      logical :: goes_far
      type(coordinate_search_t) :: seen
      integer :: j, way

      found = .false.
      if (.not. oracle%differences) return
      call gradient_errors(oracle, point, u, .true., errors)
      terms = [(sum(abs(u(:oracle%m)*point%dc(:, j))), j=1, oracle%n)]
      do j = 1, oracle%n
         if (terms(j) > 2*errors(j) .or. errors(j) == 0) cycle
         goes_far = all(terms <= 2*errors) .or. (point%g(j) == 0 .and. all(point%dc(:, j) == 0))
         do way = 1, -1, -2
            first = way*first_share*oracle%scale%scale_of(j, point%x(j))
            seen = search_coordinate(oracle, request, point, u, .true., j, first, goes_far, &
                                     first_share*abs(dot(oracle%m, u, point%c)))
            found = seen%fall > 0
            x = point%x
            x(j) = min(max(x(j) + seen%fall_length*first, request%lower(j)), request%upper(j))
            if (found) return
         end do
      end do
   end function has_hidden_slope

end module disopt_infeasibility
