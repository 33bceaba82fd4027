!> The local model of algorithm 6: the penalty V = f + alpha*(largest scaled violation), with
!> linearized functions and a quasi-Newton Hessian of the Lagrangian.
!>
!>    minimize  g'd + d'Bd/2   subject to  c + A d >= 0 (or = 0),  and the bounds.
!>
!> If those conflict, the QP takes its elastic form, in which their violation has the price alpha.
module disopt_subproblem
   use disopt_numbers, only: dp, no_limit, roundoff, dot
   use disopt_ldl, only: packed_size, diagonal_index, ldl_set_diagonal, ldl_multiply
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_scale, only: rounding_of, last_digits
   use disopt_duality, only: is_certificate
   use disopt_lagrangian, only: lagrangian_curvature, lagrangian_gradient
   use disopt_relaxation, only: request_t, weigh_rows
   implicit none(type, external)
   private
   public :: subproblem_t, least_of_model

   !> alpha follows this multiple of the sum of the multipliers. Empirical.
   real(dp), parameter :: alpha_margin = 1.5_dp
   !> Multipliers so many times their usual size mean that the linearized constraints conflict.
   !> Empirical.
   real(dp), parameter :: max_multiplier_ratio = 1.0e4_dp
   !> The price of a shortfall is then raised by this factor; twice, if the point is feasible.
   !> Empirical.
   real(dp), parameter :: price_rise = 10
   !> The dual method needs some curvature in the shortfall. It adds this share to the price.
   !> Empirical.
   real(dp), parameter :: surcharge = 0.1_dp, least_violation = 1.0e-6_dp
   !> A row's weight is part of V, so it changes only when it is off by this factor. Empirical.
   real(dp), parameter :: weight_latitude = 30

   type :: subproblem_t
      type(qp_t) :: qp
      real(dp), allocatable :: h(:)  !! LDL' factors of the Hessian
      real(dp), allocatable :: d(:), multipliers(:)
      real(dp), allocatable :: gradient(:)  !! of the Lagrangian, without the bounds' part
      logical :: restoring = .false.  !! f is left out, and only the violation is minimized
      logical :: elastic = .false.  !! the step leaves the linearized constraints unmet
      logical :: is_empty = .false.  !! a node's linearized constraints show it to be infeasible
      real(dp) :: alpha = 0
      real(dp) :: violation = 0  !! scaled, at the current point
      real(dp) :: remaining = 0  !! scaled and linearized, after the step
      real(dp) :: slope = 0  !! the change in V that the linearization predicts
      real(dp) :: steepness = 0  !! the largest component of g, per scale of a variable
      real(dp) :: curvature = 0  !! the same for its change along the last step
      !> Of a trust region, in scaled variables; only while the search crawls.
      real(dp) :: radius = no_limit
      integer :: dampings = 0  !! whole steps in a row that showed less curvature than the Hessian
      integer :: updates = 0  !! since the Hessian was reset
      real(dp), private :: price = 0
      real(dp), allocatable, private :: fresh_weight(:)
      real(dp), allocatable :: s(:), y(:), bs(:), work(:)  !! room for the Hessian's update
      logical, allocatable :: curved(:)  !! some slope along this variable has changed
   contains
      procedure, non_overridable :: reserve, rescale, reset_hessian, find_step, solve_again
      procedure, non_overridable :: scaled_violation, merit, take_curvature, soften
      procedure, non_overridable :: merit_noise, strong_branch, first_stiffness, take_solution
   end type subproblem_t

contains

   subroutine reserve(self, oracle)
      class(subproblem_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle

      call self%qp%reserve(oracle%n, oracle%equality)
      self%qp%watch => oracle
      self%qp%may_use_tableau = .true.
      allocate (self%h(packed_size(oracle%n)), self%multipliers(oracle%m + oracle%n))
      allocate (self%d(oracle%n), self%gradient(oracle%n), self%s(oracle%n), self%y(oracle%n))
      allocate (self%bs(oracle%n), self%work(oracle%n), self%fresh_weight(oracle%m))
      self%multipliers = 0
      allocate (self%curved(oracle%n), source=oracle%differences)
   end subroutine reserve

   !> Measures variables and rows at `point`. `changed` says that the weights have changed, and
   !> forces that on entry.
   pure subroutine rescale(self, oracle, request, point, changed)
      class(subproblem_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(inout) :: changed
      integer :: i

      call oracle%scale%get_x_scale(point%x, self%qp%x_scale)
      self%steepness = max(0.0_dp, maxval(abs(point%g)*self%qp%x_scale, &
                                          mask=request%lower < request%upper))
      if (changed .or. .not. self%restoring) then
         call weigh_rows(point%dc, self%qp%x_scale, request, self%fresh_weight)
         do i = 1, oracle%m
            ! A row that is flat here need not be flat where it vanishes.
            if (point%c(i) > 0 .or. .not. self%restoring) then
               self%fresh_weight(i) = 1/max(1/self%fresh_weight(i), abs(point%c(i)))
            end if
            if (changed) cycle
            changed = self%fresh_weight(i) > weight_latitude*self%qp%weight(i) .or. &
                      self%fresh_weight(i) < self%qp%weight(i)/weight_latitude
         end do
         if (changed) self%qp%weight(:) = self%fresh_weight
      end if
      self%violation = self%scaled_violation(point)
   end subroutine rescale

   pure real(dp) function scaled_violation(self, point) result(violation)
      class(subproblem_t), intent(in) :: self
      type(point_t), intent(in) :: point
      integer :: i

      violation = 0
      do i = 1, size(point%c)
         violation = max(violation, -point%c(i)*self%qp%weight(i))
         if (self%qp%equality(i)) violation = max(violation, point%c(i)*self%qp%weight(i))
      end do
   end function scaled_violation

   pure real(dp) function merit(self, f, violation)
      class(subproblem_t), intent(in) :: self
      real(dp), intent(in) :: f, violation

      merit = merge(0.0_dp, f, self%restoring) + self%alpha*violation
   end function merit

   !> How far noise or rounding can move V.
   pure real(dp) function merit_noise(self, oracle, point) result(noise)
      class(subproblem_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      integer :: i

      noise = 0
      do i = 1, oracle%m
         if (self%multipliers(i) == 0) cycle
         noise = max(noise, oracle%scale%resolution(i)*self%qp%weight(i))
         if (oracle%scale%is_shifted) noise = max(noise, 2*rounding_of(point, i)*self%qp%weight(i))
      end do
      noise = self%merit(max(oracle%scale%resolution(0), 2*rounding_of(point, 0)), noise)
   end function merit_noise

   !> Puts the Lagrangian's measured curvature on the diagonal of a Hessian that has been reset.
   !> Unless it is positive along every axis, it replaces only a guess that is far off.
   pure subroutine take_curvature(self, curvature)
      class(subproblem_t), intent(inout) :: self
      real(dp), intent(in) :: curvature(0:, :)
      !> A diagonal entry stays unless it is off by this factor. Empirical.
      real(dp), parameter :: curvature_latitude = 30
      real(dp) :: measured(size(self%d))
      logical :: is_bowl
      integer :: j

      measured = [(lagrangian_curvature(curvature(:, j), self%multipliers), j=1, size(measured))]
      is_bowl = all(measured > 0)
      do j = 1, size(self%d)
         associate (diagonal => self%h(diagonal_index(size(self%d), j)), seen => abs(measured(j)))
            if (.not. (seen > 0 .and. seen < no_limit)) cycle
            if (is_bowl .or. seen > curvature_latitude*diagonal .or. curvature_latitude*seen < &
                diagonal) diagonal = seen
         end associate
         self%curved(j) = .true.
      end do
   end subroutine take_curvature

   !> Lets such a Hessian take a step of each `length` that is not zero.
   pure subroutine soften(self, point, length)
      class(subproblem_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: length(:)
      integer :: j

      call lagrangian_gradient(point, self%multipliers, self%gradient)
      do j = 1, size(self%d)
         if (length(j) == 0 .or. self%gradient(j) == 0) cycle
         associate (diagonal => self%h(diagonal_index(size(self%d), j)))
            diagonal = max(min(diagonal, abs(self%gradient(j))/length(j)), 1/no_limit)
         end associate
      end do
   end subroutine soften

   pure subroutine reset_hessian(self)
      class(subproblem_t), intent(inout) :: self

      self%work(:) = max(self%first_stiffness()/self%qp%x_scale**2, 1/no_limit)
      call ldl_set_diagonal(size(self%d), self%h, self%work)
      self%updates = 0
      self%radius = no_limit
   end subroutine reset_hessian

   !> Minimizes the model, and steers alpha. If the plain QP is solvable with moderate
   !> multipliers, any alpha above their sum makes its solution the model's. Otherwise the
   !> elastic QP, which always has a solution, is solved for a raised alpha.
   subroutine find_step(self, oracle, request, point, found)
      class(subproblem_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(out) :: found
      real(dp) :: needed, usual, margin, least_margin
      integer :: i

      associate (qp => self%qp, n => oracle%n, m => oracle%m)
         qp%g(:) = merge(0.0_dp, point%g, self%restoring)
         qp%lower(:) = request%lower - point%x
         qp%upper(:) = request%upper - point%x
         if (self%radius < no_limit) then
            qp%lower(:) = max(qp%lower, -self%radius*qp%x_scale)
            qp%upper(:) = min(qp%upper, self%radius*qp%x_scale)
         end if
         least_margin = oracle%options%feasibility_tolerance/100
         do i = 1, m
            ! A row that rounding or noise alone could break is met from the inside.
            margin = 4*roundoff/qp%weight(i)
            ! The weight rests on scales, which may be far larger than the row's terms.
            if (margin > least_margin) margin = min(margin, 100*rounding_of(point, i))
            margin = margin + oracle%scale%resolution(i)/2
            if (oracle%scale%is_shifted) margin = margin + rounding_of(point, i)
            if (qp%equality(i) .or. margin < least_margin) margin = 0
            qp%c(i) = point%c(i) - margin
         end do

         self%elastic = self%restoring
         self%price = 1
         self%is_empty = .false.
         if (.not. self%restoring) then
            call qp%solve(self%h, point%dc)
            if (qp%status == qp_infeasible .and. .not. request%looks_around) then
               found = .false.
               self%is_empty = shows_emptiness(self, oracle, request, point)
               if (self%is_empty) return
            end if
            usual = max(self%alpha, self%steepness, self%curvature)
            if (.not. usual > 0) usual = 1
            self%elastic = qp%status /= qp_solved
            if (.not. self%elastic) then
               needed = sum(abs(qp%multipliers(:m))/qp%weight)
               self%elastic = needed > max_multiplier_ratio*usual
            end if
            if (self%elastic) then
               self%price = price_rise*usual
               if (oracle%is_feasible(point)) then
                  self%price = max(self%alpha/(1 + surcharge), price_rise**2*self%steepness)
               end if
               if (.not. self%price > 0) self%price = usual
            else
               self%alpha = max(alpha_margin*needed, (self%alpha + alpha_margin*needed)/2)
            end if
         end if
         if (self%elastic) then
            ! Giving up a linear constraint that is met would only have to be undone.
            qp%give(:) = merge(0, 1, oracle%linear .and. &
                               oracle%violations(point%c)*qp%weight <= last_digits)
            qp%k = min(qp%k, n)
            call self%solve_again(point)
            if (qp%status /= qp_solved .and. any(qp%give == 0)) then
               qp%give = 1
               call self%solve_again(point)
            end if
            self%alpha = (1 + surcharge)*self%price
         end if

         found = qp%status == qp_solved
         if (.not. found) return
         call self%take_solution(point)
         if (self%radius < no_limit) then
            ! The trust region is no part of the problem, so its multipliers prove nothing.
            where (abs(self%d) >= self%radius*qp%x_scale) self%multipliers(m + 1:) = 0
         end if
         self%remaining = max(qp%d(n + 1), 0.0_dp)
         self%slope = dot(n, qp%g, self%d) + self%alpha*(self%remaining - self%violation)
         call lagrangian_gradient(point, self%multipliers, self%gradient, without_f=self%restoring)
      end associate
   end subroutine find_step

   !> Takes the step and the multipliers from the QP. Active bounds are met exactly.
   pure subroutine take_solution(self, point)
      class(subproblem_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      self%d(:) = self%qp%d(:size(self%d))
      self%multipliers(:) = self%qp%multipliers
      where (self%multipliers(size(point%c) + 1:) > 0) self%d = self%qp%lower
      where (self%multipliers(size(point%c) + 1:) < 0) self%d = self%qp%upper
   end subroutine take_solution

   !> The tangents of concave constraints allow more than the constraints do, so if they
   !> contradict each other there is no need to look further. For curved ones that is trusted only
   !> once the search has a solution, and has seen nothing that is not convex.
   pure logical function shows_emptiness(self, oracle, request, point) result(shows)
      type(subproblem_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point

      associate (u => self%qp%multipliers(:oracle%m))
         shows = all(u == 0 .or. oracle%linear) .or. &
                 (request%cutoff < no_limit .and. &
                  .not. (oracle%convexity%disproved .or. oracle%scale%noisy))
         if (shows) shows = is_certificate(oracle, request, point, u)
      end associate
   end function shows_emptiness

   !> How far the model's least value rises if variable j must go to `limit` or beyond, on `side`.
   !> It follows a solve, and leaves the model as it was. It is no_limit if there is no such step.
   real(dp) function strong_branch(self, point, j, side, limit) result(rise)
      class(subproblem_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer, intent(in) :: j, side
      real(dp), intent(in) :: limit
      integer :: active(size(self%qp%active)), k
      real(dp) :: lower, upper

      associate (qp => self%qp, n => size(self%d))
         active = qp%active
         k = qp%k
         lower = qp%lower(j)
         upper = qp%upper(j)
         if (side < 0) qp%upper(j) = max(limit - point%x(j), lower)
         if (side > 0) qp%lower(j) = min(limit - point%x(j), upper)
         call qp%solve(self%h, point%dc)
         rise = merge(no_limit, 0.0_dp, qp%status == qp_infeasible)
         if (qp%status == qp_solved) then
            call ldl_multiply(n, self%h, qp%d, self%work)
            rise = dot(n, qp%d, qp%g + self%work/2) - (least_of_model(self, point) - point%f)
         end if
         qp%active(:) = active
         qp%k = k
         qp%lower(j) = lower
         qp%upper(j) = upper
      end associate
   end function strong_branch

   !> The value that the QP expects f to have at the optimum.
   pure real(dp) function least_of_model(model, point)
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point

      ! At the QP's solution, Bd is minus the gradient of the Lagrangian.
      least_of_model = point%f + sum(model%d*(point%g - (model%gradient - &
                                                         model%multipliers(size(point%c) + 1:))/2))
   end function least_of_model

   !> Solves the QP in its present form.
   subroutine solve_again(self, point)
      class(subproblem_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      if (self%elastic) then
         call self%qp%solve(self%h, point%dc, self%price, &
                            surcharge*self%price/max(self%violation, least_violation))
      else
         call self%qp%solve(self%h, point%dc)
      end if
   end subroutine solve_again

   !> In scaled variables: what makes a first step about 1 long, whatever the size of f.
   pure real(dp) function first_stiffness(self)
      class(subproblem_t), intent(in) :: self

      first_stiffness = merge(self%steepness, 1.0_dp, self%steepness > 0)
      if (self%restoring) first_stiffness = surcharge/max(self%violation, 1.0_dp)
   end function first_stiffness

end module disopt_subproblem
