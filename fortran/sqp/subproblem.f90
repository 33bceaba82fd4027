!> The local model of algorithm 6: the penalty V = f + alpha*(largest scaled violation), with
!> linearized functions and a quasi-Newton Hessian of the Lagrangian.
module disopt_subproblem
   use disopt_numbers, only: dp, no_limit, roundoff, dot
   use disopt_ldl, only: packed_size, ldl_set_diagonal, ldl_multiply
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_infeasibility, only: is_certificate
   use disopt_optimality, only: weigh_rows, lagrangian_gradient
   use disopt_relaxation, only: request_t
   implicit none(type, external)
   private
   public :: subproblem_t, least_of_model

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
      real(dp) :: steepness = 0  !! the largest component of g, per unit of a variable
      real(dp) :: curvature = 0  !! the same for its change along the last step
      real(dp) :: radius = no_limit  !! of a trust region, in units; only while the search crawls
      integer :: dampings = 0  !! whole steps in a row that showed less curvature than the Hessian
      integer :: updates = 0  !! since the Hessian was reset
      real(dp), private :: price = 0
      real(dp), allocatable, private :: fresh_weight(:)
      real(dp), allocatable :: s(:), y(:), bs(:), work(:)  !! room for the Hessian's update
      logical, allocatable :: curved(:)  !! some slope along this variable has changed
   contains
      procedure, non_overridable :: reserve, rescale, reset_hessian, find_step, solve_again
      procedure, non_overridable :: scaled_violation, merit, slope_error
      procedure, non_overridable :: merit_noise, foresee, first_stiffness, take_solution
   end type subproblem_t

contains

   subroutine reserve(self, gate)
      class(subproblem_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate

      call self%qp%reserve(gate%n, gate%equality)
      self%qp%watch => gate
      self%qp%may_use_tableau = .true.
      allocate (self%h(packed_size(gate%n)), self%multipliers(gate%m + gate%n))
      allocate (self%d(gate%n), self%gradient(gate%n), self%s(gate%n), self%y(gate%n))
      allocate (self%bs(gate%n), self%work(gate%n), self%fresh_weight(gate%m))
      self%multipliers = 0
      allocate (self%curved(gate%n), source=gate%differences)
   end subroutine reserve

   !> Measures variables and rows at `point`. A weight is part of V, so it changes only when
   !> it is far out; `changed` says so, and forces it on entry.
   pure subroutine rescale(self, gate, request, point, changed)
      class(subproblem_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(inout) :: changed
      integer :: i

      call gate%sizes(point%x, self%qp%unit)
      self%steepness = max(0.0_dp, maxval(abs(point%g)*self%qp%unit, &
                                          mask=request%lower < request%upper))
      if (changed .or. .not. self%restoring) then
         call weigh_rows(point%dc, self%qp%unit, request, self%fresh_weight)
         do i = 1, gate%m
            ! A row that is flat here need not be flat where it vanishes.
            if (point%c(i) > 0 .or. .not. self%restoring) then
               self%fresh_weight(i) = 1/max(1/self%fresh_weight(i), abs(point%c(i)))
            end if
            if (changed) cycle
            changed = self%fresh_weight(i) > 30*self%qp%weight(i) .or. &
                      self%fresh_weight(i) < self%qp%weight(i)/30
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

   !> How far noise can move V.
   pure real(dp) function merit_noise(self, gate) result(noise)
      class(subproblem_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      integer :: i

      noise = 0
      if (.not. gate%noise%measured) return
      do i = 1, gate%m
         if (self%multipliers(i) == 0) cycle
         noise = max(noise, gate%noise%resolution(i)*self%qp%weight(i))
      end do
      noise = self%merit(gate%noise%resolution(0), noise)
   end function merit_noise

   !> How far noise can move a slope of the Lagrangian, per unit of a variable.
   pure real(dp) function slope_error(self, gate, point) result(error)
      class(subproblem_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      type(point_t), intent(in) :: point
      integer :: i

      error = merge(0.0_dp, gate%slope_error(0, point%f), self%restoring)
      if (.not. gate%noise%measured) return
      do i = 1, gate%m
         if (self%multipliers(i) == 0) cycle
         error = error + abs(self%multipliers(i))*gate%slope_error(i, point%c(i))
      end do
   end function slope_error

   pure subroutine reset_hessian(self)
      class(subproblem_t), intent(inout) :: self

      self%work(:) = max(self%first_stiffness()/self%qp%unit**2, 1/no_limit)
      call ldl_set_diagonal(size(self%d), self%h, self%work)
      self%updates = 0
      self%radius = no_limit
   end subroutine reset_hessian

   !> Minimizes the model, and steers alpha. If the plain QP is solvable with moderate
   !> multipliers, any alpha above their sum makes its solution the model's. Otherwise the
   !> elastic QP, which always has a solution, is solved for a raised alpha.
   subroutine find_step(self, gate, request, point, found)
      class(subproblem_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(out) :: found
      real(dp) :: needed, usual, margin
      integer :: i

      associate (qp => self%qp, n => gate%n, m => gate%m)
         qp%g(:) = merge(0.0_dp, point%g, self%restoring)
         qp%lower(:) = request%lower - point%x
         qp%upper(:) = request%upper - point%x
         if (self%radius < no_limit) then
            qp%lower(:) = max(qp%lower, -self%radius*qp%unit)
            qp%upper(:) = min(qp%upper, self%radius*qp%unit)
         end if
         do i = 1, m
            ! A row that rounding or noise alone could break is met from the inside.
            margin = 4*roundoff/qp%weight(i) + gate%noise%resolution(i)/2
            if (qp%equality(i) .or. margin < gate%options%feasibility_tolerance/100) margin = 0
            qp%c(i) = point%c(i) - margin
         end do

         self%elastic = self%restoring
         self%price = 1
         self%is_empty = .false.
         if (.not. self%restoring) then
            call qp%solve(self%h, point%dc)
            if (qp%status == qp_infeasible .and. request%in_tree) then
               found = .false.
               self%is_empty = shows_emptiness(self, gate, request, point)
               if (self%is_empty) return
            end if
            usual = max(self%alpha, self%steepness, self%curvature)
            if (.not. usual > 0) usual = 1
            self%elastic = qp%status /= qp_solved
            if (.not. self%elastic) then
               needed = sum(abs(qp%multipliers(:m))/qp%weight)
               self%elastic = needed > 1.0e4_dp*usual
            end if
            if (self%elastic) then
               self%price = 10*usual
               if (gate%is_feasible(point)) self%price = max(self%alpha/1.1_dp, 100*self%steepness)
               if (.not. self%price > 0) self%price = usual
            else
               self%alpha = max(1.5_dp*needed, (self%alpha + 1.5_dp*needed)/2)
            end if
         end if
         if (self%elastic) then
            ! Giving up a linear constraint that is met would only have to be undone.
            qp%give(:) = merge(0, 1, gate%linear .and. 1.0e-12_dp >= &
                               merge(abs(point%c), -point%c, gate%equality)*qp%weight)
            qp%k = min(qp%k, n)
            call self%solve_again(point)
            if (qp%status /= qp_solved .and. any(qp%give == 0)) then
               qp%give = 1
               call self%solve_again(point)
            end if
            self%alpha = 1.1_dp*self%price
         end if

         found = qp%status == qp_solved
         if (.not. found) return
         call self%take_solution(point)
         if (self%radius < no_limit) then
            ! The trust region is no part of the problem, so its multipliers prove nothing.
            where (abs(self%d) >= self%radius*qp%unit) self%multipliers(m + 1:) = 0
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
   pure logical function shows_emptiness(self, gate, request, point) result(shows)
      type(subproblem_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point

      associate (u => self%qp%multipliers(:gate%m))
         shows = all(u == 0 .or. gate%linear) .or. &
                 (request%cutoff < no_limit .and. .not. (gate%nonconvex .or. gate%noise%matters))
         if (shows) shows = is_certificate(request, point, u, gate%options%feasibility_tolerance)
      end associate
   end function shows_emptiness

   !> How far the model's least value rises if variable j must go to `limit` or beyond, on `side`.
   !> It follows a solve, and leaves the model as it was. It is no_limit if there is no such step.
   real(dp) function foresee(self, point, j, side, limit) result(rise)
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
   end function foresee

   !> The value that the QP expects f to have at the optimum.
   pure real(dp) function least_of_model(model, point)
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point

      ! At the QP's solution, Bd is minus the gradient of the Lagrangian.
      least_of_model = point%f + sum(model%d*(point%g - (model%gradient - &
                                                         model%multipliers(size(point%c) + 1:))/2))
   end function least_of_model

   !> Solves the QP in its present form. The dual method needs some curvature in t; this much
   !> adds at most a tenth to the price, and the penalty stays exact.
   subroutine solve_again(self, point)
      class(subproblem_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      if (self%elastic) then
         call self%qp%solve(self%h, point%dc, self%price, &
                            0.1_dp*self%price/max(self%violation, 1.0e-6_dp))
      else
         call self%qp%solve(self%h, point%dc)
      end if
   end subroutine solve_again

   !> Per unit squared: what makes a first step about one unit long, whatever the scale of f.
   pure real(dp) function first_stiffness(self)
      class(subproblem_t), intent(in) :: self

      first_stiffness = merge(self%steepness, 1.0_dp, self%steepness > 0)
      if (self%restoring) first_stiffness = 0.1_dp/max(self%violation, 1.0_dp)
   end function first_stiffness

end module disopt_subproblem
