!> Algorithm 6's search for a point with a lower penalty, along the step and round obstacles.
module disopt_line_search
   use disopt_numbers, only: dp, no_limit, roundoff, dot
   use disopt_qp_data, only: qp_solved
   use disopt_random, only: random_t
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running
   use disopt_relaxation, only: request_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: line_search_t

   !> A step must improve on the worst of this many iterates. That lets most of the steps
   !> through that the Maratos effect would refuse; a second-order correction saves the rest.
   integer, parameter :: memory = 3
   real(dp), parameter, public :: first_cap = 0.33_dp, earned_cap = 10

   type :: line_search_t
      type(point_t) :: trial
      integer :: evaluations = 0
      real(dp) :: length = 0  !! the share of the step that was taken
      logical :: capped = .false.  !! only the cap on a step's size kept it short
      logical :: met_undefined = .false.
      real(dp) :: cap = first_cap  !! on a step, in units; it grows as the model earns trust
      real(dp), private :: worst_violation = 0
      real(dp), private :: past_f(memory) = 0, past_violation(memory) = 0
      integer, private :: remembered = 0, short_steps = 0
      type(random_t) :: random
   contains
      procedure, non_overridable :: forget, search, detour, scatter, aim, try
   end type line_search_t

contains

   !> Starts a new history, as when V has changed.
   pure subroutine forget(self, model)
      class(line_search_t), intent(inout) :: self
      type(subproblem_t), intent(in) :: model

      self%remembered = 0
      self%short_steps = 0
      self%worst_violation = 10*max(1.0_dp, model%violation)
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
   subroutine try(self, gate, request)
      class(line_search_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request

      self%trial%x(:) = min(max(self%trial%x, request%lower), request%upper)
      call gate%evaluate_values(self%trial)
      self%evaluations = self%evaluations + 1
   end subroutine try

   logical function may_evaluate(self, gate)
      type(line_search_t), intent(in) :: self
      type(gate_t), intent(in) :: gate

      may_evaluate = gate%halt == status_running .and. &
                     self%evaluations < gate%options%max_evaluations
   end function may_evaluate

   !> If `found`, `trial` is the next iterate, with its gradients.
   subroutine search(self, gate, request, model, point, found)
      class(line_search_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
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
      monotone = model%restoring .or. (reach > 0.1_dp .and. all(model%multipliers(:gate%m) == 0))
      do k = 2, merge(1, self%remembered, monotone)
         reference = max(reference, model%merit(self%past_f(k), self%past_violation(k)))
      end do
      reference = reference + 10*roundoff*(abs(here) + model%alpha) + model%merit_noise(gate)/2

      self%capped = reach > self%cap
      self%length = 1
      if (self%capped) self%length = self%cap/reach
      self%met_undefined = .false.
      found = .false.
      corrected = .false.
      do attempt = 1, 40
         if (.not. may_evaluate(self, gate)) return
         call self%aim(request, point, self%length, model%d)
         ! Once there is a correction, the search follows the arc that it defines.
         if (corrected) then
            self%trial%x(:) = self%trial%x + self%length**2*(model%qp%d(:gate%n) - model%d)
         end if
         if (all(self%trial%x == point%x)) return
         call self%try(gate, request)
         found = is_acceptable()
         if (.not. self%trial%finite) call step_off_bounds()
         if (found) exit
         self%capped = .false.
         if (.not. self%trial%finite) then
            self%met_undefined = .true.
            self%length = self%length*merge(0.5_dp, 0.2_dp, attempt <= 2)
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
         self%length = self%length*min(max(-self%length*model%slope/(2*excess), 0.1_dp), 0.5_dp)
         if (self%length*reach < 1.0e-14_dp) return
      end do
      ! A step that did about as foretold earns a longer one. One that did far better was luck.
      if (attempt == 1 .and. (self%capped .or. self%cap < earned_cap) .and. .not. leapt()) then
         excess = model%merit(self%trial%f, model%scaled_violation(self%trial)) - here
         associate (foretold => self%length*model%slope)
            if (excess <= 0.3_dp*foretold .and. excess >= 2*foretold) then
               self%cap = self%cap*merge(10.0_dp, 4.0_dp, self%cap >= earned_cap)
            else if (excess < foretold) then
               self%cap = 1.5_dp*self%cap
            end if
         end associate
      end if
      if (attempt > 1) self%cap = max(min(self%cap, 1.0_dp), self%cap/10)

      ! Under negative curvature the damped Hessian softens until only a sliver of each step
      ! is usable. A trust region then gives a better direction, until it is outgrown.
      self%short_steps = merge(self%short_steps + 1, 0, attempt > 1 .and. self%length < 0.1_dp)
      if (self%short_steps >= 2 .or. (attempt > 1 .and. model%radius < no_limit)) then
         model%radius = max(2*self%length, 0.1_dp)*reach
      else if (model%radius < no_limit) then
         model%radius = merge(2*model%radius, no_limit, reach > model%radius/10)
      end if

   contains

      !> The slopes at both ends of the step fail to explain the change in f, so the step has passed
      !> over something, and any agreement with the model is chance.
      pure logical function leapt()
         real(dp) :: first, last, change

         leapt = self%cap < 1 .and. found .and. .not. model%restoring
         if (.not. leapt) return
         first = dot_product(point%g, self%trial%x - point%x)
         last = dot_product(self%trial%g, self%trial%x - point%x)
         change = self%trial%f - point%f
         leapt = abs((first + last)/2 - change) > 2*(abs(first) + abs(change))
      end function leapt

      logical function is_acceptable()
         real(dp) :: violation

         is_acceptable = self%trial%finite
         if (.not. is_acceptable) return
         violation = model%scaled_violation(self%trial)
         is_acceptable = violation <= self%worst_violation .and. &
                         model%merit(self%trial%f, violation) <= &
                         reference + 1.0e-4_dp*self%length*min(model%slope, 0.0_dp)
         if (is_acceptable) call gate%add_gradients(self%trial)
         is_acceptable = is_acceptable .and. self%trial%finite
      end function is_acceptable

      !> x log x and sqrt(x) fail on the bound itself, and nowhere else.
      subroutine step_off_bounds()
         logical :: arrived(gate%n)

         associate (x => self%trial%x)
            arrived = x /= point%x .and. (x == request%lower .or. x == request%upper)
            if (.not. (any(arrived) .and. may_evaluate(self, gate))) return
            where (arrived)
               x = x + sign(min(1.0e-12_dp*model%qp%unit, abs(point%x - x)), point%x - x)
            end where
         end associate
         call self%try(gate, request)
         found = is_acceptable()
      end subroutine step_off_bounds

      !> The second-order correction, tried only if the curvature of the constraints is what
      !> spoilt the step: the Lagrangian, which does not feel it, rose much less than V.
      subroutine correct()
         real(dp) :: lagrangian_change

         if (model%scaled_violation(self%trial) <= model%remaining) return
         lagrangian_change = merge(0.0_dp, self%trial%f - point%f, model%restoring) - &
                             dot(gate%m, model%multipliers, self%trial%c) + &
                             dot(gate%m, model%multipliers, point%c)
         if (lagrangian_change > 0.1_dp*excess .or. .not. may_evaluate(self, gate)) return
         model%qp%c(:) = self%trial%c - model%qp%change
         call model%solve_again(point)
         if (model%qp%status /= qp_solved) return
         if (maxval(abs(model%qp%d(:gate%n) - model%d)/model%qp%unit) > reach) return
         corrected = .true.
         call self%aim(request, point, 1.0_dp, model%qp%d(:gate%n))
         call self%try(gate, request)
         found = is_acceptable()
      end subroutine correct

   end subroutine search

   !> When a region of NaN blocks the step, looks beyond it and to its sides.
   subroutine detour(self, gate, request, model, point, found)
      class(line_search_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      logical, intent(out) :: found
      real(dp), parameter :: lengths(0:7) = [2.0_dp, 4.0_dp, 1.0_dp, 8.0_dp, 0.5_dp, 0.25_dp, &
                                             0.1_dp, 0.03_dp]
      real(dp) :: reach, length
      integer :: attempt

      found = .false.
      reach = maxval(abs(model%d)/model%qp%unit)
      do attempt = 0, 63
         if (.not. may_evaluate(self, gate)) return
         length = lengths(mod(attempt, 8))*min(reach, 1.0_dp)
         self%trial%x(:) = point%x + length/reach*model%d
         if (attempt >= 8) call self%scatter(length*(1 + attempt/32), model%qp%unit)
         call self%try(gate, request)
         if (.not. self%trial%finite) cycle
         if (model%merit(self%trial%f, model%scaled_violation(self%trial)) >= &
             model%merit(point%f, model%violation)) cycle
         call gate%add_gradients(self%trial)
         found = self%trial%finite
         if (found) return
      end do
   end subroutine detour

   !> Shifts each variable of `trial%x` by up to `reach` units.
   pure subroutine scatter(self, reach, unit)
      class(line_search_t), intent(inout) :: self
      real(dp), intent(in) :: reach, unit(:)
      real(dp) :: shares(size(unit))

      call self%random%draw(shares)
      self%trial%x(:) = self%trial%x + reach*unit*(2*shares - 1)
   end subroutine scatter

end module disopt_line_search
