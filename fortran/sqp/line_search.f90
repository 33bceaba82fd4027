!> All the moves of algorithm 6's iterate: to a lower penalty along the step, or by a jump.
!>
!> With V' the model's slope, the share t of the step d is accepted if
!>
!>    V(x + t d) <= max(V at the last 3 iterates) + 1e-4 t V'.
!>
!> That is the nonmonotone rule of Grippo, Lampariello and Lucidi (SIAM Journal on Numerical
!> Analysis 23, 1986). Otherwise a parabola gives the next t.
module disopt_line_search
   use disopt_numbers, only: dp, roundoff
   use disopt_qp_data, only: qp_solved
   use disopt_random, only: random_t
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point, swap_points
   use disopt_scale, only: last_digits
   use disopt_status, only: status_running
   use disopt_lagrangian, only: lagrangian_change
   use disopt_relaxation, only: request_t
   use disopt_step_limits, only: step_limits_t, earned_cap
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: line_search_t, step_end

   !> A step must improve on the worst of this many iterates. That lets most of the steps
   !> through that the Maratos effect would refuse; a second-order correction saves the rest.
   !> Empirical.
   integer, parameter :: history = 3
   integer, parameter :: max_attempts = 40, max_detours = 20  !! only guards against a cycle
   !> A step must gain this share of what its slope promises (Armijo). The value is the usual one.
   real(dp), parameter :: armijo_share = 1.0e-4_dp
   !> In scaled variables: a step that is too short to try, one that rounding may spoil, and a long
   !> one. Empirical.
   real(dp), parameter :: shortest_step = 1.0e-14_dp, step_near_rest = 1.0e-2_dp, long_step = 0.1_dp
   !> Each attempt keeps between these shares of the last. After two NaNs, the cuts are deeper.
   !> Empirical.
   real(dp), parameter :: deepest_cut = 0.1_dp, mildest_cut = 0.5_dp, cut_for_nan = 0.2_dp
   !> The violation may grow, and V may rise through rounding, by no more than this factor.
   !> Empirical.
   real(dp), parameter :: max_growth = 10

   type :: line_search_t
      type(point_t) :: previous  !! where the iterate was before its last move
      logical :: has_stepped = .false.  !! that move was a step of this run, and no jump
      integer :: evaluations = 0, detours = 0
      real(dp) :: length = 0  !! the share of the step that was taken
      logical :: capped = .false.  !! only the cap on a step's size kept it short
      logical :: met_undefined = .false.
      type(step_limits_t) :: limits
      type(point_t), private :: trial
      real(dp), private :: worst_violation = 0
      real(dp), private :: past_f(history) = 0, past_violation(history) = 0
      integer, private :: remembered = 0
      type(random_t) :: random
   contains
      procedure, non_overridable :: forget, step, jump, scatter
   end type line_search_t

contains

   !> Starts a new history, as when V has changed.
   pure subroutine forget(self, model)
      class(line_search_t), intent(inout) :: self
      type(subproblem_t), intent(in) :: model

      self%remembered = 0
      self%limits%slivers = 0
      self%worst_violation = max_growth*max(1.0_dp, model%violation)
   end subroutine forget

   !> The share `length` of the step `d` from x.
   elemental real(dp) function step_end(x, length, d, lower, upper)
      real(dp), intent(in) :: x, length, d, lower, upper

      step_end = x + length*d
      ! x + (bound - x) need not round to the bound.
      if (length == 1 .and. d == lower - x) step_end = lower
      if (length == 1 .and. d == upper - x) step_end = upper
   end function step_end

   !> Evaluates x, moved into the bounds. Gradients wait until a point is accepted.
   subroutine try(self, oracle, request, x)
      type(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: x(oracle%n)

      if (.not. allocated(self%trial%x)) call create_point(self%trial, x, oracle%m)
      self%trial%x(:) = min(max(x, request%lower), request%upper)
      call oracle%evaluate_values(self%trial)
      self%evaluations = self%evaluations + 1
   end subroutine try

   !> Moves `point` to x, whatever V is there, if the functions are defined. A move that `goes_on`
   !> counts as a part of the last one.
   logical function jump(self, oracle, request, x, point, goes_on) result(moved)
      class(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: x(oracle%n)
      type(point_t), intent(inout) :: point
      logical, intent(in), optional :: goes_on

      self%has_stepped = .false.
      call try(self, oracle, request, x)
      call oracle%add_gradients(self%trial)
      moved = self%trial%finite
      if (.not. moved) return
      call oracle%compare_tangents(point, self%trial)
      call swap_points(point, self%trial)
      if (.not. present(goes_on)) call swap_points(self%previous, self%trial)
   end function jump

   !> Moves `point` to a lower V, along the model's step or round a region of NaN.
   logical function step(self, oracle, request, model, point) result(moved)
      class(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(inout) :: model
      type(point_t), intent(inout) :: point
      !> The share of a step that is worth no more; empirical.
      real(dp), parameter :: blocked_share = 1.0e-3_dp

      call search(self, oracle, request, model, point, moved)
      if (self%met_undefined .and. self%detours < max_detours .and. &
          (self%length < blocked_share .or. .not. moved)) then
         self%detours = self%detours + 1
         moved = found_detour(self, oracle, request, model, point)
         if (.not. moved) call search(self, oracle, request, model, point, moved)
      end if
      self%has_stepped = moved
      if (.not. moved) return
      call oracle%compare_tangents(point, self%trial)
      call swap_points(point, self%trial)
      call swap_points(self%previous, self%trial)
   end function step

   logical function may_evaluate(self, oracle)
      type(line_search_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle

      may_evaluate = oracle%halt == status_running .and. &
                     self%evaluations < oracle%options%max_evaluations
   end function may_evaluate

   !> If `found`, `trial` is the next iterate, with its gradients.
   subroutine search(self, oracle, request, model, point, found)
      type(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(inout) :: model
      type(point_t), intent(in) :: point
      logical, intent(out) :: found
      real(dp) :: x(oracle%n), here, reference, d_norm, excess
      integer :: attempt, k
      logical :: corrected, monotone

      self%past_f(2:) = self%past_f(:history - 1)
      self%past_violation(2:) = self%past_violation(:history - 1)
      self%past_f(1) = point%f
      self%past_violation(1) = model%violation
      self%remembered = min(self%remembered + 1, history)
      here = model%merit(point%f, model%violation)
      reference = here
      d_norm = maxval(abs(model%d)/model%qp%x_scale)
      ! A long step that rises without curved constraints to blame has left the valley.
      monotone = model%restoring .or. (d_norm > long_step .and. &
                                       all(model%multipliers(:oracle%m) == 0))
      do k = 2, merge(1, self%remembered, monotone)
         reference = max(reference, model%merit(self%past_f(k), self%past_violation(k)))
      end do
      reference = reference + max_growth*roundoff*(abs(here) + model%alpha)
      if (oracle%scale%noisy .or. d_norm < step_near_rest) then
         reference = reference + model%merit_noise(oracle, point)/2
      end if

      ! A point that is not feasible has to move anyway.
      if (model%violation > 0 .and. .not. model%elastic) then
         self%limits%cap = max(self%limits%cap, 1.0_dp)
      end if
      self%capped = d_norm > self%limits%cap
      self%length = 1
      if (self%capped) self%length = self%limits%cap/d_norm
      self%met_undefined = .false.
      found = .false.
      corrected = .false.
      do attempt = 1, max_attempts
         if (.not. may_evaluate(self, oracle)) return
         x = step_end(point%x, self%length, model%d, request%lower, request%upper)
         ! Once there is a correction, the search follows the arc that it defines.
         if (corrected) x = x + self%length**2*(model%qp%d(:oracle%n) - model%d)
         if (all(x == point%x)) return
         call try(self, oracle, request, x)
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
         if (self%length*d_norm < shortest_step) return
      end do
      if (attempt > 1) then
         call self%limits%punish()
      else if (self%capped .or. self%limits%cap < earned_cap) then
         excess = model%merit(self%trial%f, model%scaled_violation(self%trial)) - here
         call self%limits%reward(excess, self%length*model%slope)
      end if
      call self%limits%steer_region(attempt > 1, self%length, d_norm, model%radius)

   contains

      logical function is_acceptable()
         real(dp) :: violation

         is_acceptable = self%trial%finite
         if (.not. is_acceptable) return
         violation = model%scaled_violation(self%trial)
         is_acceptable = violation <= self%worst_violation .and. &
                         model%merit(self%trial%f, violation) <= &
                         reference + armijo_share*self%length*min(model%slope, 0.0_dp)
         if (is_acceptable) call oracle%add_gradients(self%trial)
         is_acceptable = is_acceptable .and. self%trial%finite
         if (is_acceptable .and. violation > 0) is_acceptable = .not. loses_the_way_back()
      end function is_acceptable

      !> A product of sizes is flat where one of them vanishes. Its violation is small there, but
      !> no slope leads back. So the distance to each tangent's zero is limited, like the violation.
      pure logical function loses_the_way_back() result(loses)
         real(dp) :: before(oracle%m), after(oracle%m), slope
         integer :: i

         before = oracle%violations(point%c)
         after = oracle%violations(self%trial%c)
         do i = 1, oracle%m
            if (oracle%linear(i) .or. after(i) <= before(i)) cycle
            slope = sum(abs(self%trial%dc(i, :))*model%qp%x_scale)
            loses = after(i) > max_growth*slope .and. &
                    after(i)*sum(abs(point%dc(i, :))*model%qp%x_scale) > max_growth*before(i)*slope
            if (loses) return
         end do
         loses = .false.
      end function loses_the_way_back

      !> x log x and sqrt(x) fail on the bound itself, and nowhere else.
      subroutine step_off_bounds()
         logical :: arrived(oracle%n)

         x = self%trial%x
         arrived = x /= point%x .and. (x == request%lower .or. x == request%upper)
         if (.not. (any(arrived) .and. may_evaluate(self, oracle))) return
         where (arrived) x = x + sign(min(last_digits*model%qp%x_scale, abs(point%x - x)), &
                                      point%x - x)
         call try(self, oracle, request, x)
         found = is_acceptable()
      end subroutine step_off_bounds

      !> The second-order correction, tried only if the curvature of the constraints is what
      !> spoilt the step: the Lagrangian, which does not feel it, rose much less than V.
      subroutine correct()
         real(dp), parameter :: lagrangian_share = 0.1_dp  !! empirical

         if (model%scaled_violation(self%trial) <= model%remaining) return
         if (lagrangian_change(point, self%trial, model%multipliers, model%restoring) > &
             lagrangian_share*excess .or. .not. may_evaluate(self, oracle)) return
         model%qp%c(:) = self%trial%c - model%qp%change
         call model%solve_again(point)
         if (model%qp%status /= qp_solved) return
         if (maxval(abs(model%qp%d(:oracle%n) - model%d)/model%qp%x_scale) > d_norm) return
         corrected = .true.
         x = step_end(point%x, 1.0_dp, model%qp%d(:oracle%n), request%lower, request%upper)
         call try(self, oracle, request, x)
         found = is_acceptable()
      end subroutine correct

   end subroutine search

   !> When a region of NaN blocks the step, looks beyond it, and then ever wider to its sides.
   logical function found_detour(self, oracle, request, model, point) result(found)
      type(line_search_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point
      !> Of the detours that are tried, in turn, as multiples of the step. Empirical.
      real(dp), parameter :: lengths(8) = [2.0_dp, 4.0_dp, 1.0_dp, 8.0_dp, 0.5_dp, 0.25_dp, &
                                           0.1_dp, 0.03_dp]
      integer, parameter :: widths(8) = [0, 1, 1, 1, 2, 2, 2, 2]
      real(dp) :: x(oracle%n), d_norm, length
      integer :: round, k

      found = .false.
      d_norm = maxval(abs(model%d)/model%qp%x_scale)
      do round = 1, size(widths)
         do k = 1, size(lengths)
            if (.not. may_evaluate(self, oracle)) return
            length = lengths(k)*min(d_norm, 1.0_dp)
            x = point%x + length/d_norm*model%d
            if (widths(round) > 0) call self%scatter(length*widths(round)*model%qp%x_scale, x)
            call try(self, oracle, request, x)
            if (.not. self%trial%finite) cycle
            if (model%merit(self%trial%f, model%scaled_violation(self%trial)) >= &
                model%merit(point%f, model%violation)) cycle
            call oracle%add_gradients(self%trial)
            found = self%trial%finite
            if (found) return
         end do
      end do
   end function found_detour

   !> Shifts each variable by up to its `radius`.
   pure subroutine scatter(self, radius, x)
      class(line_search_t), intent(inout) :: self
      real(dp), intent(in) :: radius(:)
      real(dp), intent(inout) :: x(:)
      real(dp) :: shares(size(x))

      call self%random%draw(shares)
      x = x + radius*(2*shares - 1)
   end subroutine scatter

end module disopt_line_search
