!> The evidence on which a problem or a node is called infeasible.
module disopt_infeasibility
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_equilibration, only: equilibrate
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_random, only: random_t
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, create_point
   use disopt_status, only: status_running
   use disopt_optimality, only: measure_in_units
   use disopt_relaxation, only: request_t
   implicit none(type, external)
   private
   public :: is_out_of_reach, is_certificate, has_way_out, improves_far_away

contains

   !> True if the constraints linearized at `point`, with f <= cutoff, have no solution within
   !> ten times the size of x. For a convex problem, that region then has no feasible point.
   logical function is_out_of_reach(gate, request, point, cutoff)
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: cutoff
      type(qp_t) :: qp
      real(dp), allocatable :: a(:, :), h(:)

      allocate (a(gate%m + 1, gate%n))
      a(:gate%m, :) = point%dc
      a(gate%m + 1, :) = -point%g
      call qp%reserve(gate%n, [gate%equality, .false.])
      call measure_in_units(gate, request, point, a, qp, h)
      qp%g = 0
      ! A little slack, so that a feasible set with no interior is not lost to rounding.
      qp%c(:gate%m) = point%c + merge(0.0_dp, gate%options%feasibility_tolerance/1000, &
                                      gate%equality)
      qp%c(gate%m + 1) = merge(cutoff - point%f, no_limit, cutoff < no_limit)
      qp%lower(:) = request%lower - point%x
      qp%upper(:) = request%upper - point%x
      qp%watch => gate
      call qp%solve(h, a)
      is_out_of_reach = qp%status == qp_infeasible
      if (qp%status == qp_solved) is_out_of_reach = norm2(qp%d(:gate%n)/qp%unit) > 10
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
   logical function has_way_out(gate, request, point, cutoff, x) result(found)
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: cutoff
      real(dp), intent(out) :: x(:)
      real(dp), allocatable :: a(:, :)
      real(dp) :: step(gate%n), unit(gate%n), levels(gate%m + 1)
      logical :: held(gate%n), solvable
      type(point_t) :: probe
      integer :: round, j

      call gate%sizes(point%x, unit)
      call create_point(probe, point%x, gate%m)
      levels = [point%c, merge(cutoff - point%f, no_limit, cutoff < no_limit)]
      held = request%lower == request%upper
      allocate (a(gate%m + 1, gate%n))
      x = point%x
      do round = 1, 2
         a(:gate%m, :) = point%dc
         a(gate%m + 1, :) = merge(-point%g, 0.0_dp, cutoff < no_limit)
         call solve_without_units(solvable)
         ! A solve that was stopped has shown nothing.
         found = gate%halt /= status_running
         if (.not. solvable) return
         found = share_gained() >= 0.01_dp
         if (found .or. round == 2) return
         call gate%add_gradients(probe)
         if (.not. probe%finite) return
         do j = 1, gate%n
            held(j) = held(j) .or. any(abs(probe%dc(:, j) - point%dc(:, j)) > &
                                       1.0e-3_dp*abs(point%dc(:, j)))
         end do
         if (all(held)) return
      end do

   contains

      subroutine solve_without_units(solved)
         logical, intent(out) :: solved
         real(dp), allocatable :: h(:)
         real(dp) :: row(gate%m + 1), column(gate%n), largest
         type(qp_t) :: qp
         integer :: k

         do k = 1, gate%n
            if (held(k)) a(:, k) = 0
         end do
         column = unit
         call equilibrate(a, row, column)
         call qp%reserve(gate%n, [gate%equality, .false.])
         largest = maxval(row*violations(levels))
         if (largest > 0) column = column*largest
         do k = 1, gate%n
            a(:, k) = a(:, k)*column(k)
         end do
         qp%unit = 1
         qp%g = 0
         qp%c(:) = levels
         qp%weight(:) = norm2(a, dim=2)
         qp%weight(:) = 1/merge(qp%weight, max(abs(levels), 1/no_limit), qp%weight > 0)
         qp%lower(:) = merge(0.0_dp, max((request%lower - point%x)/column, -no_limit), held)
         qp%upper(:) = merge(0.0_dp, min((request%upper - point%x)/column, no_limit), held)
         allocate (h(packed_size(gate%n)))
         call ldl_set_diagonal(gate%n, h)
         qp%watch => gate
         call qp%solve(h, a)
         solved = qp%status == qp_solved
         if (solved) step = qp%d(:gate%n)*column
      end subroutine solve_without_units

      !> The share of the step that can be taken with each violation falling in proportion.
      real(dp) function share_gained() result(gained)
         real(dp) :: share, rounding(gate%m + 1)

         gained = 0
         share = 1/max(1.0_dp, maxval(abs(step)/unit))
         do
            probe%x(:) = min(max(point%x + share*step, request%lower), request%upper)
            call gate%evaluate_values(probe)
            if (.not. probe%finite) return
            rounding(:gate%m) = matmul(abs(point%dc), abs(probe%x))
            rounding(gate%m + 1) = abs(probe%f)
            rounding = merge(1.0e-7_dp, 1.0e-12_dp, gate%differences)*rounding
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

         violations = merge(abs(values), max(-values, 0.0_dp), [gate%equality, .false.])
      end function violations

   end function has_way_out

   !> Differences cannot tell a violated constraint that is flat from one that has too few digits.
   !> So it is sampled ever further out, until it changes. If for the better, `x` is where.
   logical function improves_far_away(gate, request, point, x) result(found)
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(out) :: x(:)
      real(dp) :: move(gate%n), unit(gate%n), gain(gate%m)
      logical :: blind(gate%m)
      type(random_t) :: random
      type(point_t) :: probe
      integer :: way, power, i

      found = .false.
      if (.not. gate%differences) return
      blind = gate%model%differenced(1:) .and. all(point%dc == 0, dim=2) .and. &
              merge(abs(point%c), -point%c, gate%equality) > gate%options%feasibility_tolerance
      if (.not. any(blind)) return
      call gate%sizes(point%x, unit)
      call random%draw(move)
      call create_point(probe, point%x, gate%m)
      do way = 1, -1, -2
         do power = 0, 6
            x = min(max(point%x + way*10.0_dp**power*move*unit, request%lower), request%upper)
            probe%x(:) = x
            call gate%evaluate_values(probe)
            if (.not. probe%finite) exit
            gain = sign(1.0_dp, point%c)*(point%c - probe%c)
            found = any(blind .and. gain > [(gate%noise%resolution(i), i=1, gate%m)])
            if (found) return
            if (all(gain < 0 .or. .not. blind)) exit
         end do
      end do
   end function improves_far_away

end module disopt_infeasibility
