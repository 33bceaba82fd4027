!> Algorithm 6's test of a solution. The scale only decides when a point is worth testing. The
!> verdict sets each quantity beside another of its own kind, so no unit or origin can alter it.
!>
!> It tests the Karush-Kuhn-Tucker conditions: the point is feasible, each multiplier belongs to an
!> active constraint, and g - A'u is zero in each variable that no bound holds.
module disopt_verdict
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_differences, only: noise_floor
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_scale, only: last_digits, max_relative_noise
   use disopt_lagrangian, only: lagrangian_noise, gradient_errors
   use disopt_relaxation, only: request_t
   use disopt_subproblem, only: subproblem_t
   use disopt_workspace, only: workspace_t
   implicit none(type, external)
   private
   public :: verdict_t, is_at_rest

   !> However loose EPS is, success needs the first-order conditions to this accuracy. Empirical.
   real(dp), parameter :: loosest_tolerance = 1.0e-5_dp
   !> A slope must turn within this share of its variable's travel, having gained no more than
   !> `gain_share` of all that has been gained. Empirical.
   real(dp), parameter, public :: travel_share = 1.0e-3_dp, gain_share = 1.0e-8_dp
   !> A fall is of no account below the first share of the gain, or the second of both it and f.
   !> Empirical.
   real(dp), parameter :: least_gain = 1.0e-14_dp, least_of_f = 1.0e-9_dp
   !> A slope within this many estimates of its error may be zero. Empirical.
   real(dp), parameter, public :: error_margin = 3
   real(dp), parameter :: decade = 10

   type :: verdict_t
      !> For a variable along which the Lagrangian was found to fall, the step to the lowest point.
      real(dp), allocatable :: fall_step(:)
      logical :: has_fall = .false.
      logical :: is_spent = .false.  !! f is zero, but for noise and the next step
      logical, allocatable :: unproven(:)
      real(dp), allocatable :: error(:)  !! of each slope
      real(dp), allocatable :: travel(:)  !! the range of each variable over the iterates
      real(dp), allocatable :: box(:)  !! how close by an unproven slope must turn
      real(dp) :: gained = 0  !! the range of the Lagrangian over the iterates
      real(dp) :: negligible = 0  !! a fall that is of no account
   contains
      procedure, non_overridable :: meets_first_order
   end type verdict_t

contains

   !> The next step is below EPS, or would be lost in the noise. Where there is no curvature, steps
   !> shrink only slowly, so a gradient that has fallen far below EPS will do too.
   pure logical function is_at_rest(work, oracle, point) result(at_rest)
      type(workspace_t), intent(in) :: work
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      !> The last step is not taken, so the point must be well inside its tolerance. Empirical.
      real(dp), parameter :: well_inside = 1.0e-3_dp, far_below = 1.0e-4_dp
      real(dp), allocatable :: errors(:)
      real(dp) :: flat

      at_rest = point%excess <= well_inside*oracle%relative_tolerance
      associate (model => work%model, u => work%model%multipliers, m => oracle%m)
         if (at_rest .and. all(abs(model%d) <= max(oracle%options%eps*model%qp%x_scale, &
                                                   last_digits/decade*abs(point%x)))) return
         if (.not. (at_rest .or. oracle%scale%noisy)) return
         flat = far_below*minval(oracle%options%eps)*min(1.0_dp, work%first_steepness)
         at_rest = -model%slope <= max(decade*oracle%n*flat, model%merit_noise(oracle, point))
         if (.not. at_rest) return
         allocate (errors(oracle%n))
         call gradient_errors(oracle, point, u, .false., errors)
         at_rest = all(abs(model%gradient - u(m + 1:)) <= flat/model%qp%x_scale + errors)
      end associate
   end function is_at_rest

   !> Feasibility, complementarity and stationarity, with the multipliers of the last QP. A slope
   !> passes if it presses on a bound or if its terms cancel. One that is merely small stays
   !> `unproven`.
   logical function meets_first_order(self, work, oracle, request, point, stalled) result(meets)
      class(verdict_t), intent(inout) :: self
      type(workspace_t), intent(in) :: work
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: stalled
      real(dp) :: tolerance, small, allowed, slope, terms, room
      integer :: j

      meets = .false.
      self%has_fall = .false.
      if (.not. oracle%is_feasible(point) .or. oracle%scale%relative_noise(0) > &
          max_relative_noise) return
      ! Noise far above f itself was measured among far larger values, and excuses nothing.
      if (oracle%scale%noise(0) > max(1.0_dp, abs(point%f))) then
         if (oracle%scale%noise(0) > abs(point%f) + oracle%scale%f_range() .or. &
             oracle%scale%noise(0) < last_digits*oracle%scale%f_range()) return
      end if
      tolerance = min(decade*minval(oracle%options%eps), loosest_tolerance)
      if (work%stalls > 0) tolerance = loosest_tolerance
      call set_yardsticks(self, work, oracle, request, point, stalled, tolerance, small, allowed)
      ! Vast multipliers, at a kink or on dependent constraints, would let their noise excuse any f.
      if (lagrangian_noise(oracle, point, work%model%multipliers, without_f=.true.)/decade > &
          max_relative_noise*(self%gained + max(oracle%scale%span(0), work%model%steepness))) return
      if (.not. is_complementary(self, work%model, oracle, request, point, tolerance)) return
      if (point%violation > 0 .and. work%stalls == 0 .and. request%needs_proof) then
         ! A constraint's size rests on the scales, until a stall has had those measured.
         do j = 1, oracle%m
            if (merge(abs(point%c(j)), -point%c(j), oracle%equality(j)) > &
                2*noise_floor(oracle%scale, point, j) + &
                tolerance*sum(abs(point%dc(j, :))*self%travel)) return
         end do
      end if

      associate (model => work%model, u => work%model%multipliers, x_scale => work%model%qp%x_scale)
         self%unproven = .false.
         do j = 1, oracle%n
            if (request%lower(j) == request%upper(j)) cycle
            slope = abs(model%gradient(j))
            room = merge(point%x(j) - request%lower(j), request%upper(j) - point%x(j), &
                         model%gradient(j) > 0)
            if (slope > self%error(j) .and. (slope*room <= self%negligible .or. &
                room <= decade*last_digits*max(self%travel(j), abs(point%x(j))))) cycle
            terms = min(abs(point%g(j)) + sum(abs(u(:oracle%m)*point%dc(:, j))), &
                        decade*model%steepness/x_scale(j))
            slope = max(slope - error_margin*self%error(j), 0.0_dp)
            if (slope <= tolerance*terms .and. decade*self%error(j) < terms) cycle
            ! At a kink or in a valley, every axis can lead up although the slope has not fallen.
            room = min(point%x(j) - request%lower(j), request%upper(j) - point%x(j))
            if (slope*x_scale(j) > small .or. slope*min(self%travel(j), room) > allowed) return
            self%unproven(j) = .true.
            self%box(j) = max(last_digits*abs(point%x(j)), min(travel_share*self%travel(j), &
                              gain_share*self%gained/max(slope, sqrt(tiny(slope)))))
         end do
      end associate
      meets = .true.
   end function meets_first_order

   !> A slope must be below `small` for each scale, and below `allowed` over its variable's travel.
   !> Where constraints are degenerate, multipliers can be anything, so the gain through them is
   !> limited, like the terms of a slope, by the gradient of f.
   pure subroutine set_yardsticks(self, work, oracle, request, point, stalled, tolerance, small, &
                                  allowed)
      type(verdict_t), intent(inout) :: self
      type(workspace_t), intent(in) :: work
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: stalled
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: small, allowed
      real(dp) :: yardstick, through_x, promised, least

      if (.not. allocated(self%box)) then
         allocate (self%fall_step(oracle%n), self%error(oracle%n), self%travel(oracle%n), &
                   self%box(oracle%n), self%unproven(oracle%n))
      end if
      associate (model => work%model, u => work%model%multipliers, m => oracle%m, &
                 scale => oracle%scale, gained => self%gained, negligible => self%negligible)
         call gradient_errors(oracle, point, u, .false., self%error)
         if (work%stalls > 0 .and. .not. oracle%differences .and. allocated(scale%curvature)) then
            ! In a narrow valley, the last bits of x move even an exact gradient.
            self%error(:) = self%error + sqrt(abs(scale%curvature(0, :)))* &
                            sum(sqrt(abs(scale%curvature(0, :)))*spacing(point%x))
         end if
         self%travel(:) = max(scale%x_high, point%x) - min(scale%x_low, point%x)
         gained = scale%f_range() + min(sum(abs(u(:m)*scale%first_c)), &
                                        max(scale%span(0), model%steepness))
         through_x = sum(abs(model%gradient*point%x), mask=u(m + 1:) == 0)
         negligible = lagrangian_noise(oracle, point, u, .false.)

         ! After a steep start, all that is left can be a small share of the gain. So f itself is a
         ! second yardstick, unless it is on its way to zero. A constant can only leave the first.
         yardstick = merge(min(gained, abs(point%f)), gained, request%needs_proof)
         promised = merge(0.0_dp, -model%slope, stalled)
         self%is_spent = abs(point%f) <= decade*max(promised, decade*negligible)
         least = min(least_gain*gained, decade*abs(point%f))
         if (self%is_spent) yardstick = gained
         if (self%is_spent) negligible = negligible + least
         negligible = negligible + least_of_f*min(gained, abs(point%f)) + last_digits*through_x

         ! A vanishing gradient is set beside 1, or less if f is on a smaller scale.
         small = tolerance*max(min(1.0_dp, max(work%first_steepness, model%curvature)), &
                               maxval(abs(point%g)*model%qp%x_scale, mask=u(m + 1:) == 0)/decade)
         allowed = decade*(tolerance*yardstick + least)
         if (stalled .and. work%stalls > 1) then
            ! A fresh Hessian has stalled too, so only rounding is left to blame.
            small = no_limit
            allowed = travel_share*yardstick + decade**4*least
            if (self%is_spent) allowed = no_limit
         end if
         if (-model%slope < last_digits*through_x) small = no_limit
         ! Values cannot place a minimum to more than half the digits of x.
         allowed = allowed + negligible + merge(sqrt(roundoff)*through_x, 0.0_dp, stalled)
      end associate
   end subroutine set_yardsticks

   !> Each constraint that has a multiplier is active, or else what it could give is negligible.
   pure logical function is_complementary(self, model, oracle, request, point, tolerance) &
      result(is)
      type(verdict_t), intent(in) :: self
      type(subproblem_t), intent(in) :: model
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: tolerance
      real(dp) :: slack, gain
      integer :: i

      is = .false.
      do i = 1, oracle%m
         if (model%multipliers(i) == 0) cycle
         slack = abs(point%c(i)) - 2*noise_floor(oracle%scale, point, i)
         gain = abs(model%multipliers(i))*slack
         if (gain <= self%negligible .and. slack*model%qp%weight(i) <= tolerance) cycle
         if (slack > min(oracle%options%feasibility_tolerance, tolerance/model%qp%weight(i), &
                         tolerance*sum(abs(point%dc(i, :))*self%travel))) return
         if (gain > tolerance/decade*self%gained) return
         if (gain > tolerance*abs(point%f) .and. request%needs_proof) return
      end do
      is = .true.
   end function is_complementary

end module disopt_verdict
