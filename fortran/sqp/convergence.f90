!> When algorithm 6 may stop.
module disopt_convergence
   use disopt_numbers, only: dp, no_limit, roundoff, dot
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_relaxation, only: request_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: meets_first_order, step_is_small, is_flat, violation_is_least, dual_bound
   public :: will_be_split

contains

   !> Feasibility, complementarity and stationarity, with the multipliers of the last QP.
   !> `scale` stands in for a gradient that vanishes at the optimum. A slope that is within
   !> `errors` times its measured error counts as zero.
   pure logical function meets_first_order(gate, request, model, point, tolerance, scale, errors) &
      result(meets)
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: tolerance, scale, errors
      real(dp) :: steepest, largest, allowed, slack, noise
      integer :: i, j

      meets = .false.
      if (.not. gate%is_feasible(point)) return
      if (gate%noise%swamps(0)) return
      noise = model%slope_error(gate, point)
      associate (u => model%multipliers, m => gate%m, unit => model%qp%unit, &
                 closeness => gate%options%feasibility_tolerance)
         largest = maxval(abs(point%g))
         steepest = 0
         do j = 1, gate%n
            if (u(m + j) /= 0 .or. request%lower(j) == request%upper(j)) cycle
            steepest = max(steepest, abs(point%g(j))*unit(j))
         end do
         do j = 1, gate%n
            if (request%lower(j) == request%upper(j)) cycle
            ! A steep variable must not hide a shallow one, in our units or in the caller's.
            allowed = tolerance*max(abs(point%g(j))*unit(j), &
                                    min(0.1_dp*steepest, largest*unit(j)), scale)
            if (gate%noise%measured) allowed = allowed + errors*noise
            if (abs(model%gradient(j) - u(m + j))*unit(j) > allowed) return
            if (noise > 100*allowed) return
            slack = merge(point%x(j) - request%lower(j), request%upper(j) - point%x(j), &
                          u(m + j) > 0)
            if (abs(u(m + j))*unit(j) <= allowed) cycle
            if (slack > min(closeness, 1.0e-8_dp)*abs(point%x(j)) + 2.0e-12_dp*unit(j)) return
         end do
         allowed = tolerance*max(steepest, scale)
         do i = 1, m
            if (abs(u(i)) <= allowed*model%qp%weight(i)) cycle
            if (gate%noise%swamps(i)) return
            slack = abs(point%c(i)) - 2*gate%noise%resolution(i)
            if (slack > max(closeness, 100*roundoff/model%qp%weight(i))) return
            if (slack*model%qp%weight(i) > tolerance) return
            if (slack > 10*tolerance*(sum(abs(point%dc(i, :)*point%x)) + &
                                      1.0e-6_dp*max(gate%span(i), 1/model%qp%weight(i)))) return
         end do
      end associate
      meets = .true.
   end function meets_first_order

   !> True if no variable would move by more than `factor` times its EPS, in its own unit.
   pure logical function step_is_small(gate, model, factor)
      type(gate_t), intent(in) :: gate
      type(subproblem_t), intent(in) :: model
      real(dp), intent(in) :: factor

      step_is_small = all(abs(model%d) <= factor*gate%options%eps*model%qp%unit)
   end function step_is_small

   !> At a minimum with no curvature, steps shrink only slowly: the gradient has to decide.
   pure logical function is_flat(model, point, tolerance)
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: tolerance

      associate (u => model%multipliers, m => size(point%c))
         is_flat = all(abs(model%gradient - u(m + 1:))*model%qp%unit <= tolerance)
         if (is_flat) is_flat = sum(abs(u(:m)*point%c)) <= tolerance
      end associate
   end function is_flat

   !> While restoring: no step of sensible size takes more than `share` off the violation.
   pure logical function violation_is_least(model, m, share)
      type(subproblem_t), intent(in) :: model
      integer, intent(in) :: m
      real(dp), intent(in) :: share

      violation_is_least = model%violation - model%remaining <= share**2*model%violation .and. &
                           all(abs(model%gradient - model%multipliers(m + 1:))*model%qp%unit <= &
                               share*model%violation)
   end function violation_is_least

   !> The least value of the linearized Lagrangian within the bounds and ten units of x.
   !> For a convex problem no feasible point there has a lower f.
   pure real(dp) function dual_bound(request, model, point) result(bound)
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      real(dp), parameter :: radius = 10
      real(dp) :: room
      integer :: j

      bound = point%f - dot(size(point%c), model%multipliers, point%c)
      do j = 1, size(point%x)
         room = merge(point%x(j) - request%lower(j), request%upper(j) - point%x(j), &
                      model%gradient(j) > 0)
         bound = bound - abs(model%gradient(j))*min(room, radius*model%qp%unit(j))
      end do
   end function dual_bound

   !> True if the solution is close, and some variable is sure to be off its grid there.
   !> More accuracy would be thrown away with the split, unless the children are to be held.
   pure logical function will_be_split(gate, request, model, point)
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      real(dp) :: below, above, gap
      logical :: off_grid
      integer :: j

      will_be_split = .false.
      if (gate%options%hold_branched .or. model%radius < no_limit) return
      if (any(abs(model%d) > 0.2_dp*model%qp%unit)) return
      off_grid = .false.
      do j = 1, gate%n
         if (.not. request%grids(j)%is_discrete()) cycle
         call request%grids(j)%neighbours(point%x(j), below, above)
         gap = above - below
         if (abs(model%d(j)) > 0.15_dp*gap) return
         off_grid = off_grid .or. min(point%x(j) - below, above - point%x(j)) > &
                    max(0.2_dp, gate%options%grid_tolerance)*gap
      end do
      will_be_split = off_grid
   end function will_be_split

end module disopt_convergence
