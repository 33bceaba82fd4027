!> Solves the QP of qp_data.f90 by Goldfarb and Idnani's dual active-set method (Mathematical
!> Programming 27, 1983). From the unconstrained minimum, it raises the multiplier of a violated
!> constraint until that holds, and drops any whose multiplier reaches zero on the way.
!>
!> B comes as LDL' factors. In the variables y = sqrt(D) L'd the Hessian is the identity, so
!> all that is kept is a thin QR factorization of the active normals, updated as they come and
!> go. A normal that depends on the active ones never enters it.
module disopt_qp
   use disopt_numbers, only: dp, no_limit, roundoff, is_finite, dot
   use disopt_ldl, only: diagonal_index, ldl_forward, ldl_backward
   use disopt_qp_data, only: qp_data_t, is_stopped, is_two_sided, offset, qp_solved, &
                             qp_infeasible, qp_failed
   use disopt_tableau_qp, only: tableau_t, suits_tableau
   use disopt_thin_qr, only: orthogonalize, back_substitute, add_least_step, delete_column
   implicit none(type, external)
   private
   public :: qp_t

   !> A normal is dependent if no more than this share of it is outside the active span. Empirical.
   real(dp), parameter :: dependence = 1.0e-11_dp

   type, extends(qp_data_t) :: qp_t
      logical :: may_use_tableau = .false.  !! which leaves nothing for `project`
      logical :: can_shift = .false.  !! the last solve left a tableau that `solve_shifted` can use
      type(tableau_t), private :: tableau
      real(dp), allocatable, private :: q(:, :), r(:, :)
      real(dp), allocatable, private :: origin(:), y(:), z(:), v(:), u(:), shift(:)
   contains
      procedure, non_overridable :: reserve, solve, solve_shifted, project
   end type qp_t

contains

   pure subroutine reserve(self, n, equality)
      class(qp_t), intent(inout) :: self
      integer, intent(in) :: n
      logical, intent(in) :: equality(:)
      integer :: m

      m = size(equality)
      self%n = n
      self%m = m
      self%equality = equality
      allocate (self%g(n), self%c(m), self%lower(n), self%upper(n), self%weight(m), self%x_scale(n))
      allocate (self%active(n + 1), self%d(n + 1), self%multipliers(m + n), self%change(m))
      allocate (self%taken(-m - n - 1:m + n + 1), self%q(n + 1, n + 1), self%r(n + 1, n + 1))
      allocate (self%root(n + 1), self%origin(n + 1), self%y(n + 1), self%z(n + 1))
      allocate (self%give(m), source=1.0_dp)
      allocate (self%v(n + 1), self%u(n + 1), self%shift(n + 1))
   end subroutine reserve

   !> With `price` and `stiffness`, the elastic form: t costs price*t + stiffness*t^2/2.
   subroutine solve(self, h, a, price, stiffness)
      class(qp_t), intent(inout) :: self
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      real(dp), intent(in), optional :: price, stiffness
      real(dp) :: slack
      integer :: j, pass, entering
      logical :: settled

      associate (n => self%n)
         self%elastic = present(price)
         self%width = merge(n + 1, n, self%elastic)
         do j = 1, n
            self%root(j) = 1/sqrt(h(diagonal_index(n, j)))
         end do
         if (self%elastic) self%root(n + 1) = 1/sqrt(stiffness)
         self%stopped = .false.
         self%can_shift = .false.
         if (self%may_use_tableau .and. suits_tableau(self)) then
            call self%tableau%solve(self, h, a, price)
            self%can_shift = self%status == qp_solved
            if (self%status /= qp_failed .or. self%stopped) return
         end if
         self%origin(:n) = -self%g
         call ldl_forward(n, h, self%origin)
         if (self%elastic) self%origin(n + 1) = -price
         self%origin(:self%width) = self%origin(:self%width)*self%root(:self%width)
      end associate

      call start_from_guess(self, h, a)
      self%status = qp_failed
      settled = .true.
      do pass = 1, 50 + 10*(self%n + self%m)
         if (is_stopped(self)) return
         call recover_step(self, h, a)
         call most_violated(self, entering, slack)
         if (entering /= 0) then
            call enforce(self, h, a, entering, slack)
            if (self%status == qp_infeasible) return
            settled = .false.
         else if (settled) then
            if (is_finite(sum(self%d)) .and. is_finite(sum(self%u(:self%k)))) then
               self%status = qp_solved
            end if
            exit
         else
            ! Solving afresh on the final set sheds the error that the steps gathered.
            call solve_on_active_set(self)
            settled = .true.
         end if
      end do
      if (self%status /= qp_solved) return
      call refine(self, h, a)
      call gather_multipliers(self)
   end subroutine solve

   !> With new g, c and bounds, but the same B and A, at a fraction of the cost.
   subroutine solve_shifted(self, h, a)
      class(qp_t), intent(inout) :: self
      real(dp), contiguous, intent(in) :: h(:), a(:, :)

      call self%tableau%solve_shifted(self, h, a)
      self%can_shift = self%status == qp_solved
   end subroutine solve_shifted

   !> Takes the active normals out of `v`, which is in the variables y.
   pure subroutine project(self, v)
      class(qp_t), intent(inout) :: self
      real(dp), contiguous, intent(inout) :: v(:)

      call orthogonalize(self%width, self%k, self%q, v, self%v)
   end subroutine project

   !> Factors the guessed set, then drops from it until no multiplier is negative.
   subroutine start_from_guess(qp, h, a)
      type(qp_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      real(dp) :: outside
      integer :: guesses, i, id, worst

      guesses = qp%k
      qp%k = 0
      qp%taken = .false.
      do i = 1, guesses
         id = qp%active(i)
         if (abs(id) > qp%m + qp%width) cycle
         if (qp%taken(id) .or. abs(offset(qp, id)) > no_limit/2) cycle
         if (is_stopped(qp)) return
         call split_normal(qp, h, a, id, outside)
         if (outside > 0) call append(qp, id, outside, 0.0_dp)
      end do
      do
         call solve_on_active_set(qp)
         worst = 0
         do i = 1, qp%k
            if (qp%u(i) >= 0 .or. is_two_sided(qp, qp%active(i))) cycle
            if (worst == 0) worst = i
            if (qp%u(i)*qp%r(i, i) < qp%u(worst)*qp%r(worst, worst)) worst = i
         end do
         if (worst == 0) exit
         if (is_stopped(qp)) return
         call remove(qp, worst)
      end do
   end subroutine start_from_guess

   !> y and the multipliers u, with every active constraint held as an equality.
   pure subroutine solve_on_active_set(qp)
      type(qp_t), intent(inout) :: qp
      integer :: i

      qp%y(:qp%width) = qp%origin(:qp%width)
      call orthogonalize(qp%width, qp%k, qp%q, qp%y, qp%v)
      if (qp%k == qp%width) qp%y(:qp%width) = 0
      do i = 1, qp%k
         qp%shift(i) = -offset(qp, qp%active(i))
      end do
      call add_least_step(qp%width, qp%k, qp%q, qp%r, qp%shift, qp%y)
      qp%u(:qp%k) = qp%shift(:qp%k) - qp%v(:qp%k)
      call back_substitute(qp%k, qp%r, qp%u)
   end subroutine solve_on_active_set

   !> One round of refinement, if an ill-conditioned B left an active constraint unmet.
   pure subroutine refine(qp, h, a)
      type(qp_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      real(dp) :: worst
      integer :: i

      worst = 0
      do i = 1, qp%k
         qp%shift(i) = -slack_of(qp, qp%active(i))
         worst = max(worst, abs(qp%shift(i))*scale_of(qp, abs(qp%active(i))))
      end do
      if (worst <= 100*roundoff) return
      call add_least_step(qp%width, qp%k, qp%q, qp%r, qp%shift, qp%y)
      call recover_step(qp, h, a)
   end subroutine refine

   pure subroutine recover_step(qp, h, a)
      type(qp_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      integer :: j

      qp%d(qp%n + 1) = 0
      qp%d(:qp%width) = qp%y(:qp%width)*qp%root(:qp%width)
      call ldl_backward(qp%n, h, qp%d)
      qp%change = 0
      do j = 1, qp%n
         qp%change(:) = qp%change + qp%d(j)*a(:, j)
      end do
   end subroutine recover_step

   pure subroutine most_violated(qp, entering, slack)
      type(qp_t), intent(in) :: qp
      integer, intent(out) :: entering
      real(dp), intent(out) :: slack
      real(dp) :: worst, level, shortfall
      integer :: i, j, id

      ! Anything less than the rounding error of the step is no violation.
      worst = 10*roundoff*(1.0e-3_dp + maxval(abs(qp%d(:qp%n))/qp%x_scale))
      entering = 0
      do i = 1, qp%m
         level = qp%c(i) + qp%change(i)
         id = merge(-i, i, qp%equality(i) .and. level > 0)
         shortfall = merge(level, -level, id < 0)*qp%weight(i) - qp%give(i)*qp%d(qp%n + 1)
         if (shortfall <= worst .or. qp%taken(id)) cycle
         worst = shortfall
         entering = id
      end do
      do j = 1, qp%n
         id = merge(-qp%m - j, qp%m + j, qp%d(j) > qp%upper(j))
         shortfall = max(qp%d(j) - qp%upper(j), qp%lower(j) - qp%d(j))
         if (shortfall <= worst*qp%x_scale(j) .or. qp%taken(id)) cycle
         worst = shortfall/qp%x_scale(j)
         entering = id
      end do
      id = qp%m + qp%n + 1
      if (-qp%d(qp%n + 1) > worst .and. .not. qp%taken(id)) entering = id
      slack = 0
      if (entering /= 0) slack = slack_of(qp, entering)
   end subroutine most_violated

   !> Raises the multiplier of `id` until the constraint holds, dropping those that reach zero.
   subroutine enforce(qp, h, a, id, violated_slack)
      type(qp_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      integer, intent(in) :: id
      real(dp), intent(in) :: violated_slack
      real(dp) :: slack, outside, step, multiplier
      integer :: i, leaving

      slack = violated_slack
      multiplier = 0
      do
         call split_normal(qp, h, a, id, outside)
         if (outside == 0 .and. multiplier == 0 .and. -slack*scale_of(qp, abs(id)) <= &
             1.0e-11_dp*(1.0e-2_dp + maxval(abs(qp%d(:qp%n))/qp%x_scale))) then
            ! A copy of active constraints, unmet only through rounding.
            qp%taken(id) = .true.
            return
         end if
         qp%shift(:qp%k) = qp%v(:qp%k)
         call back_substitute(qp%k, qp%r, qp%shift)
         step = huge(step)
         if (outside > 0) step = -slack/outside**2
         leaving = 0
         do i = 1, qp%k
            if (.not. qp%shift(i) > 0 .or. is_two_sided(qp, qp%active(i))) cycle
            if (outside == 0) then
               if (qp%shift(i)*qp%r(i, i) <= dependence*maxval(abs(qp%v(:qp%k)))) cycle
            end if
            if (max(qp%u(i), 0.0_dp)/qp%shift(i) >= step) cycle
            step = max(qp%u(i), 0.0_dp)/qp%shift(i)
            leaving = i
         end do
         if (leaving == 0 .and. .not. outside > 0) then
            qp%status = qp_infeasible
            qp%u(:qp%k) = -qp%shift(:qp%k)
            call gather_multipliers(qp)
            qp%multipliers(min(abs(id), qp%m + qp%n)) = &
               qp%multipliers(min(abs(id), qp%m + qp%n)) + sign(1, id)
            return
         end if

         qp%u(:qp%k) = qp%u(:qp%k) - step*qp%shift(:qp%k)
         multiplier = multiplier + step
         if (outside > 0) qp%y(:qp%width) = qp%y(:qp%width) + step*qp%z(:qp%width)
         slack = slack + step*outside**2
         if (leaving == 0) exit
         if (is_stopped(qp)) return
         call remove(qp, leaving)
      end do
      call append(qp, id, outside, multiplier)
   end subroutine enforce

   !> Splits the normal of `id` into Q v + z. `outside` is the length of z, or 0 if negligible.
   pure subroutine split_normal(qp, h, a, id, outside)
      type(qp_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      integer, intent(in) :: id
      real(dp), intent(out) :: outside
      real(dp) :: whole

      if (abs(id) <= qp%m) then
         qp%z(:qp%n) = sign(1, id)*a(abs(id), :)
         qp%z(qp%n + 1) = qp%give(abs(id))/qp%weight(abs(id))
      else
         qp%z = 0
         qp%z(abs(id) - qp%m) = sign(1, id)
      end if
      call ldl_forward(qp%n, h, qp%z)
      qp%z(:qp%width) = qp%z(:qp%width)*qp%root(:qp%width)
      whole = dot(qp%width, qp%z, qp%z)
      call orthogonalize(qp%width, qp%k, qp%q, qp%z, qp%v)
      outside = sqrt(dot(qp%width, qp%z, qp%z))
      if (qp%k == qp%width .or. .not. outside**2 > dependence**2*whole) outside = 0
   end subroutine split_normal

   !> Makes the normal that was last split the last column of the factors.
   pure subroutine append(qp, id, outside, multiplier)
      type(qp_t), intent(inout) :: qp
      integer, intent(in) :: id
      real(dp), intent(in) :: outside, multiplier

      qp%k = qp%k + 1
      qp%q(:qp%width, qp%k) = qp%z(:qp%width)*(1/outside)
      qp%r(:qp%k - 1, qp%k) = qp%v(:qp%k - 1)
      qp%r(qp%k, qp%k) = outside
      qp%u(qp%k) = multiplier
      qp%active(qp%k) = id
      qp%taken(id) = .true.
      if (is_two_sided(qp, id)) qp%taken(-id) = .true.
   end subroutine append

   pure subroutine remove(qp, position)
      type(qp_t), intent(inout) :: qp
      integer, intent(in) :: position
      integer :: j

      call delete_column(qp%width, qp%k, qp%q, qp%r, position)
      qp%k = qp%k - 1
      qp%active(position:qp%k) = qp%active(position + 1:qp%k + 1)
      qp%u(position:qp%k) = qp%u(position + 1:qp%k + 1)
      ! A constraint that was passed over as a copy may now matter.
      qp%taken = .false.
      do j = 1, qp%k
         qp%taken(qp%active(j)) = .true.
         if (is_two_sided(qp, qp%active(j))) qp%taken(-qp%active(j)) = .true.
      end do
   end subroutine remove

   pure subroutine gather_multipliers(qp)
      type(qp_t), intent(inout) :: qp
      integer :: i, id

      qp%multipliers = 0
      do i = 1, qp%k
         id = qp%active(i)
         if (abs(id) > qp%m + qp%n) cycle
         if (.not. is_two_sided(qp, id)) qp%u(i) = max(qp%u(i), 0.0_dp)
         qp%multipliers(abs(id)) = qp%multipliers(abs(id)) + sign(1, id)*qp%u(i)
      end do
   end subroutine gather_multipliers

   pure real(dp) function slack_of(qp, id)
      type(qp_t), intent(in) :: qp
      integer, intent(in) :: id

      if (abs(id) <= qp%m) then
         slack_of = offset(qp, id) + sign(1, id)*qp%change(abs(id)) + &
                    qp%give(abs(id))*qp%d(qp%n + 1)/qp%weight(abs(id))
      else
         slack_of = offset(qp, id) + sign(1, id)*qp%d(abs(id) - qp%m)
      end if
   end function slack_of

   !> The factor that turns a constraint's slack into a relative distance.
   pure real(dp) function scale_of(qp, number)
      type(qp_t), intent(in) :: qp
      integer, intent(in) :: number

      scale_of = 1
      if (number <= qp%m) then
         scale_of = qp%weight(number)
      else if (number <= qp%m + qp%n) then
         scale_of = 1/qp%x_scale(number - qp%m)
      end if
   end function scale_of

end module disopt_qp
