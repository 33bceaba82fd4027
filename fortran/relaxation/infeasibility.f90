!> The evidence on which a problem or a node is called infeasible.
module disopt_infeasibility
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_equilibration, only: equilibrate
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_differences, only: noise_floor
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_scale, only: overwhelming
   use disopt_status, only: status_running, status_unverified, status_infeasible
   use disopt_lagrangian, only: gradient_errors
   use disopt_relaxation, only: request_t
   use disopt_scaled_qp, only: measure_in_units
   use disopt_walks, only: walk_t, walk_axis
   implicit none(type, external)
   private
   public :: is_out_of_reach, is_certificate, has_way_out, judge_violation

contains

   !> True if the constraints linearized at `point`, with f <= cutoff, have no solution within
   !> ten times the size of x. For a convex problem, that region then has no feasible point.
   logical function is_out_of_reach(oracle, request, point, cutoff)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: cutoff
      type(qp_t) :: qp
      real(dp), allocatable :: a(:, :), h(:)

      allocate (a(oracle%m + 1, oracle%n))
      a(:oracle%m, :) = point%dc
      a(oracle%m + 1, :) = -point%g
      call qp%reserve(oracle%n, [oracle%equality, .false.])
      call measure_in_units(oracle, request, point, a, qp, h)
      qp%g = 0
      ! A little slack, so that a feasible set with no interior is not lost to rounding.
      qp%c(:oracle%m) = point%c + merge(0.0_dp, oracle%options%feasibility_tolerance/1000, &
                                      oracle%equality)
      qp%c(oracle%m + 1) = merge(cutoff - point%f, no_limit, cutoff < no_limit)
      qp%lower(:) = request%lower - point%x
      qp%upper(:) = request%upper - point%x
      qp%watch => oracle
      call qp%solve(h, a)
      is_out_of_reach = qp%status == qp_infeasible
      if (qp%status == qp_solved) is_out_of_reach = norm2(qp%d(:oracle%n)/qp%unit) > 10
   end function is_out_of_reach

   !> Farkas's test. The constraints, added up with the weights u, give one that no point within
   !> the bounds can meet, to first order. Each slope is set only beside its own terms, so no
   !> change of units alters the answer.
   pure logical function is_certificate(request, point, u, tolerance)
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp), intent(in) :: tolerance  !! by which each constraint may be missed
      real(dp) :: shortfall, gain, slope
      integer :: j

      shortfall = -dot(size(point%c), u, point%c)
      gain = 0
      do j = 1, size(point%x)
         if (request%lower(j) == request%upper(j)) cycle
         slope = dot(size(point%c), u, point%dc(:, j))
         if (slope == 0) cycle
         associate (room => merge(request%upper(j) - point%x(j), point%x(j) - request%lower(j), &
                                  slope > 0))
            if (room == 0) cycle
            if (abs(slope) <= 1.0e-11_dp*sum(abs(u(:size(point%c))*point%dc(:, j)))) cycle
            gain = gain + abs(slope)*min(room, 1.0e100_dp)
         end associate
      end do
      is_certificate = gain < shortfall - tolerance*sum(abs(u(:size(point%c)))) - &
                       1.0e-9_dp*sum(abs(u(:size(point%c))*point%c))
   end function is_certificate

   !> For a point that looks infeasible in the solver's units. The linearized constraints, with
   !> f <= cutoff, are solved with all units scaled out, and the step is followed for as long as
   !> it keeps its promise. If that takes off some of the violation, `x` is where it led.
   !> Variables along which the constraints curve can block the step, so it is tried without them.
   logical function has_way_out(oracle, request, point, cutoff, x) result(found)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: cutoff
      real(dp), intent(out) :: x(:)
      real(dp), allocatable :: a(:, :)
      real(dp) :: step(oracle%n), unit(oracle%n), levels(oracle%m + 1)
      logical :: held(oracle%n)
      type(point_t) :: probe
      integer :: round, outcome, j

      call oracle%scale%units(point%x, unit)
      call create_point(probe, point%x, oracle%m)
      levels = [point%c, merge(cutoff - point%f, no_limit, cutoff < no_limit)]
      held = request%lower == request%upper
      allocate (a(oracle%m + 1, oracle%n))
      x = point%x
      do round = 1, 2
         a(:oracle%m, :) = point%dc
         a(oracle%m + 1, :) = merge(-point%g, 0.0_dp, cutoff < no_limit)
         call solve_without_units(outcome)
         ! A solve that failed or was stopped has shown nothing.
         found = outcome /= qp_infeasible
         if (outcome /= qp_solved) return
         found = share_gained() >= 0.01_dp
         if (found .or. round == 2) return
         call oracle%add_gradients(probe)
         if (.not. probe%finite) return
         do j = 1, oracle%n
            held(j) = held(j) .or. any(abs(probe%dc(:, j) - point%dc(:, j)) > &
                                       1.0e-3_dp*abs(point%dc(:, j)))
         end do
         if (all(held)) return
      end do

   contains

      subroutine solve_without_units(status)
         integer, intent(out) :: status
         real(dp), allocatable :: h(:)
         real(dp) :: row(oracle%m + 1), column(oracle%n), largest
         type(qp_t) :: qp
         integer :: k

         do k = 1, oracle%n
            if (held(k)) a(:, k) = 0
         end do
         column = unit
         call equilibrate(a, row, column)
         call qp%reserve(oracle%n, [oracle%equality, .false.])
         largest = maxval(row*violations(levels))
         if (largest > 0) column = column*largest
         do k = 1, oracle%n
            a(:, k) = a(:, k)*column(k)
         end do
         qp%unit = 1
         qp%g = 0
         qp%c(:) = levels
         qp%weight(:) = norm2(a, dim=2)
         qp%weight(:) = 1/merge(qp%weight, max(abs(levels), 1/no_limit), qp%weight > 0)
         qp%lower(:) = merge(0.0_dp, max((request%lower - point%x)/column, -no_limit), held)
         qp%upper(:) = merge(0.0_dp, min((request%upper - point%x)/column, no_limit), held)
         allocate (h(packed_size(oracle%n)))
         call ldl_set_diagonal(oracle%n, h)
         qp%watch => oracle
         call qp%solve(h, a)
         status = qp%status
         if (status == qp_solved) step = qp%d(:oracle%n)*column
      end subroutine solve_without_units

      !> The share of the step that can be taken with each violation falling in proportion.
      real(dp) function share_gained() result(gained)
         real(dp) :: share, rounding(oracle%m + 1)

         gained = 0
         share = 1/max(1.0_dp, maxval(abs(step)/unit))
         do
            probe%x(:) = min(max(point%x + share*step, request%lower), request%upper)
            call oracle%evaluate_values(probe)
            if (.not. probe%finite) return
            rounding(:oracle%m) = matmul(abs(point%dc), abs(probe%x))
            rounding(oracle%m + 1) = abs(probe%f)
            rounding = merge(1.0e-7_dp, 1.0e-12_dp, oracle%differences)*rounding
            if (any(violations([probe%c, merge(cutoff - probe%f, no_limit, cutoff < no_limit)]) > &
                    (1 - share/2)*violations(levels) + rounding)) return
            if (maxval(violations([probe%c, cutoff - probe%f]), mask=violations(levels) > 0) < &
                0.995_dp*maxval(violations(levels))) gained = share
            x = probe%x
            if (share == 1) return
            share = min(10*share, 1.0_dp)
         end do
      end function share_gained

      pure function violations(values)
         real(dp), intent(in) :: values(:)
         real(dp) :: violations(size(values))

         violations = merge(abs(values), max(-values, 0.0_dp), [oracle%equality, .false.])
      end function violations

   end function has_way_out

   !> On a violation that the solver cannot lessen, with the multipliers u of its attempt.
   !> The status stays "running" if there is a way out, and `x` is then where it leads.
   subroutine judge_violation(oracle, request, point, u, status, x)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      integer, intent(out) :: status
      real(dp), intent(out) :: x(:)
      !> A violation must be this many times what is sure to be real, for a contradiction.
      real(dp), parameter :: clear = 5
      integer :: i

      status = status_unverified
      if (.not. any([(merge(abs(point%c(i)), -point%c(i), oracle%equality(i)) > &
                      clear*noise_floor(oracle%scale, point, i), i=1, oracle%m)])) return
      if (oracle%differences .and. .not. request%in_tree) then
         if (has_hidden_slope(oracle, request, point, u, x)) status = status_running
      end if
      if (status == status_running) return
      if (any(u(:oracle%m) /= 0 .and. oracle%scale%blur(1:) > overwhelming)) return
      status = status_infeasible
      if (is_certificate(request, point, u, 0.0_dp)) return
      if (has_way_out(oracle, request, point, no_limit, x)) status = status_running
   end subroutine judge_violation

   !> A difference that is lost in rounding is no evidence. So each variable that has shown none is
   !> walked along, and `x` is the first place where that lessens the violation.
   logical function has_hidden_slope(oracle, request, point, u, x) result(found)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp), intent(out) :: x(:)
      real(dp), parameter :: first_share = 0.01_dp  !! of a unit, and of the violation
      real(dp) :: terms(oracle%n), errors(oracle%n), first
      logical :: goes_far
      type(walk_t) :: seen
      integer :: j, way

      found = .false.
      call gradient_errors(oracle, point, u, .true., errors)
      terms = [(sum(abs(u(:oracle%m)*point%dc(:, j))), j=1, oracle%n)]
      do j = 1, oracle%n
         if (terms(j) > 2*errors(j) .or. errors(j) == 0) cycle
         goes_far = all(terms <= 2*errors) .or. (point%g(j) == 0 .and. all(point%dc(:, j) == 0))
         do way = 1, -1, -2
            first = way*first_share*oracle%scale%unit_of(j, point%x(j))
            seen = walk_axis(oracle, request, point, u, .true., j, first, goes_far, &
                             first_share*abs(dot(oracle%m, u, point%c)))
            found = seen%fall > 0
            x = point%x
            x(j) = min(max(x(j) + seen%fall_length*first, request%lower(j)), request%upper(j))
            if (found) return
         end do
      end do
   end function has_hidden_slope

end module disopt_infeasibility
