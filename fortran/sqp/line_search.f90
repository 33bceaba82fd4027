!> Algorithm 6's search for a point with a lower penalty, along the step.
module disopt_line_search
   use disopt_numbers, only: dp, roundoff
   use disopt_qp_data, only: qp_solved
   use disopt_random, only: random_t
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_scale, only: last_digits
   use disopt_status, only: status_running
   use disopt_lagrangian, only: lagrangian_change, lagrangian_gradient
   use disopt_relaxation, only: request_t
   use disopt_step_limits, only: step_limits_t, earned_cap, passed_over_something
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: line_search_t

   !> A step must improve on the worst of this many iterates. That lets most of the steps
   !> through that the Maratos effect would refuse; a second-order correction saves the rest.
   integer, parameter :: memory = 3
   integer, parameter :: max_attempts = 40
   !> A step must gain this share of what its slope promises (Armijo).
   real(dp), parameter :: sufficient = 1.0e-4_dp
   !> In units: a step that is too short to try, one that rounding may spoil, and a long one.
   real(dp), parameter :: shortest = 1.0e-14_dp, near_rest = 1.0e-2_dp, long = 0.1_dp
   !> Each attempt keeps between these shares of the last. After two NaNs, the cuts are deeper.
   real(dp), parameter :: deepest_cut = 0.1_dp, mildest_cut = 0.5_dp, cut_for_nan = 0.2_dp
   !> The violation may grow, and V may rise through rounding, by no more than this factor.
   real(dp), parameter :: leeway = 10

   type :: line_search_t
      type(point_t) :: trial
      integer :: evaluations = 0
      real(dp) :: length = 0  !! the share of the step that was taken
      logical :: capped = .false.  !! only the cap on a step's size kept it short
      logical :: met_undefined = .false.
      type(step_limits_t) :: limits
      real(dp), private :: worst_violation = 0
      real(dp), private :: past_f(memory) = 0, past_violation(memory) = 0
      integer, private :: remembered = 0
      type(random_t) :: random
   contains
      procedure, non_overridable :: forget, search, scatter, aim, try, may_evaluate
   end type line_search_t

contains

   !> Starts a new history, as when V has changed.
   pure subroutine forget(self, model)
      class(line_search_t), intent(inout) :: self
      type(subproblem_t), intent(in) :: model

      self%remembered = 0
      self%limits%slivers = 0
      self%worst_violation = leeway*max(1.0_dp, model%violation)
   end subroutine forget

   !> Puts `trial%x` at the share `length` of the step `d` from `point`.
   pure subroutine aim(self, request, point, length, d)
      class(line_search_t), intent(inout) :: self
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: length, d(:)

      self%trial%x(:) = point%x + length*d
      if (length < 1) return
      ! x + (bound - x) need not round to the bound.
      where (d == request%lower - point%x) self%trial%x = request%lower
      where (d == request%upper - point%x) self%trial%x = request%upper
   end subroutine aim

   !> Evaluates `trial%x`, moved into the bounds. Gradients wait until a point is accepted.
   subroutine try(self, oracle, request)
      class(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request

      self%trial%x(:) = min(max(self%trial%x, request%lower), request%upper)
      call oracle%evaluate_values(self%trial)
      self%evaluations = self%evaluations + 1
   end subroutine try

   logical function may_evaluate(self, oracle)
      class(line_search_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle

      may_evaluate = oracle%halt == status_running .and. &
                     self%evaluations < oracle%options%max_evaluations
   end function may_evaluate

   !> If `found`, `trial` is the next iterate, with its gradients.
   subroutine search(self, oracle, request, model, point, found)
      class(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(inout) :: model
      type(point_t), intent(in) :: point
      logical, intent(out) :: found
      real(dp) :: here, reference, reach, excess
      integer :: attempt, k
      logical :: corrected, monotone

      self%past_f(2:) = self%past_f(:memory - 1)
      self%past_violation(2:) = self%past_violation(:memory - 1)
      self%past_f(1) = point%f
      self%past_violation(1) = model%violation
      self%remembered = min(self%remembered + 1, memory)
      here = model%merit(point%f, model%violation)
      reference = here
      reach = maxval(abs(model%d)/model%qp%unit)
      ! A long step that rises without curved constraints to blame has left the valley.
      monotone = model%restoring .or. (reach > long .and. all(model%multipliers(:oracle%m) == 0))
      do k = 2, merge(1, self%remembered, monotone)
         reference = max(reference, model%merit(self%past_f(k), self%past_violation(k)))
      end do
      reference = reference + leeway*roundoff*(abs(here) + model%alpha)
      if (oracle%scale%noisy .or. reach < near_rest) then
         reference = reference + model%merit_noise(oracle, point)/2
      end if

      ! A point that is not feasible has to move anyway.
      if (model%violation > 0 .and. .not. model%elastic) then
         self%limits%cap = max(self%limits%cap, 1.0_dp)
      end if
      self%capped = reach > self%limits%cap
      self%length = 1
      if (self%capped) self%length = self%limits%cap/reach
      self%met_undefined = .false.
      found = .false.
      corrected = .false.
      do attempt = 1, max_attempts
         if (.not. may_evaluate(self, oracle)) return
         call self%aim(request, point, self%length, model%d)
         ! Once there is a correction, the search follows the arc that it defines.
         if (corrected) then
            self%trial%x(:) = self%trial%x + self%length**2*(model%qp%d(:oracle%n) - model%d)
         end if
         if (all(self%trial%x == point%x)) return
         call self%try(oracle, request)
         found = is_acceptable()
         if (.not. self%trial%finite) call step_off_bounds()
         if (found) exit
         self%capped = .false.
         if (.not. self%trial%finite) then
            self%met_undefined = .true.
            self%length = self%length*merge(mildest_cut, cut_for_nan, attempt <= 2)
            cycle
         end if
         excess = model%merit(self%trial%f, model%scaled_violation(self%trial)) - here
         if (self%length == 1) call correct()
         if (found) exit
         if (corrected .and. self%trial%finite) then
            excess = model%merit(self%trial%f, model%scaled_violation(self%trial)) - here
         end if
         ! The least point of the parabola through the two values and the first slope.
         excess = max(excess - self%length*model%slope, tiny(excess))
         self%length = self%length* &
                       min(max(-self%length*model%slope/(2*excess), deepest_cut), mildest_cut)
         if (self%length*reach < shortest) return
      end do
      if (attempt > 1) then
         call self%limits%punish()
      else if (self%capped .or. self%limits%cap < earned_cap) then
         if (self%limits%cap >= 1 .or. model%restoring .or. &
             .not. passed_over_something(point, self%trial)) then
            excess = model%merit(self%trial%f, model%scaled_violation(self%trial)) - here
            call self%limits%reward(excess, self%length*model%slope)
         end if
      end if
      call self%limits%steer_region(attempt > 1, self%length, reach, model%radius)

   contains

      logical function is_acceptable()
         real(dp) :: violation

         is_acceptable = self%trial%finite
         if (.not. is_acceptable) return
         violation = model%scaled_violation(self%trial)
         is_acceptable = violation <= self%worst_violation .and. &
                         model%merit(self%trial%f, violation) <= &
                         reference + sufficient*self%length*min(model%slope, 0.0_dp)
         if (attempt == 1 .and. .not. (is_acceptable .or. oracle%differences)) then
            if (violation <= model%violation) is_acceptable = gradients_vouch()
         end if
         if (is_acceptable) call oracle%add_gradients(self%trial)
         is_acceptable = is_acceptable .and. self%trial%finite
      end function is_acceptable

      !> Values cannot judge a step that moves only the second half of the digits of x. It is good
      !> if the slope along it has become smaller.
      logical function gradients_vouch() result(vouch)
         real(dp) :: gradient(oracle%n)

         vouch = -model%slope <= sqrt(roundoff)*sum(abs(model%gradient*point%x), mask=model%d /= 0)
         vouch = vouch .and. .not. model%restoring
         if (.not. vouch) return
         call oracle%add_gradients(self%trial)
         call lagrangian_gradient(self%trial, model%multipliers, gradient)
         vouch = self%trial%finite .and. abs(sum(gradient*model%d)) < -sum(model%gradient*model%d)/2
      end function gradients_vouch

      !> x log x and sqrt(x) fail on the bound itself, and nowhere else.
      subroutine step_off_bounds()
         logical :: arrived(oracle%n)

         associate (x => self%trial%x)
            arrived = x /= point%x .and. (x == request%lower .or. x == request%upper)
            if (.not. (any(arrived) .and. may_evaluate(self, oracle))) return
            where (arrived)
               x = x + sign(min(last_digits*model%qp%unit, abs(point%x - x)), point%x - x)
            end where
         end associate
         call self%try(oracle, request)
         found = is_acceptable()
      end subroutine step_off_bounds

      !> The second-order correction, tried only if the curvature of the constraints is what
      !> spoilt the step: the Lagrangian, which does not feel it, rose much less than V.
      subroutine correct()
         real(dp), parameter :: much_less = 0.1_dp

         if (model%scaled_violation(self%trial) <= model%remaining) return
         if (lagrangian_change(point, self%trial, model%multipliers, model%restoring) > &
             much_less*excess .or. .not. may_evaluate(self, oracle)) return
         model%qp%c(:) = self%trial%c - model%qp%change
         call model%solve_again(point)
         if (model%qp%status /= qp_solved) return
         if (maxval(abs(model%qp%d(:oracle%n) - model%d)/model%qp%unit) > reach) return
         corrected = .true.
         call self%aim(request, point, 1.0_dp, model%qp%d(:oracle%n))
         call self%try(oracle, request)
         found = is_acceptable()
      end subroutine correct

   end subroutine search

   !> Shifts each variable of `trial%x` by up to `reach` units.
   pure subroutine scatter(self, reach, unit)
      class(line_search_t), intent(inout) :: self
      real(dp), intent(in) :: reach, unit(:)
      real(dp) :: shares(size(unit))

      call self%random%draw(shares)
      self%trial%x(:) = self%trial%x + reach*unit*(2*shares - 1)
   end subroutine scatter

end module disopt_line_search
