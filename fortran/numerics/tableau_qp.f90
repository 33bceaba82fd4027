!> Goldfarb and Idnani's method on a tableau, for a QP whose solution is near a vertex. Elimination
!> is less stable than QR, so the answer is checked, and any doubt is reported as a failure.
module disopt_tableau_qp
   use disopt_numbers, only: dp, no_limit, roundoff, is_finite, dot, add_multiple, largest_size
   use disopt_ldl, only: ldl_times_upper
   use disopt_qp_data, only: qp_data_t, is_stopped, is_two_sided, offset, qp_solved, &
                             qp_infeasible, qp_failed
   use disopt_tableau, only: columns_t
   implicit none(type, external)
   private
   public :: tableau_t, suits_tableau

   !> Below `zero_entry` an entry is rounding. Between that and `least_pivot`, it cannot be told.
   !> Empirical.
   real(dp), parameter :: zero_entry = 1.0e-13_dp, least_pivot = 1.0e-10_dp

   type, extends(columns_t) :: tableau_t
      private
      real(dp), allocatable :: u(:)  !! the multiplier of each column's constraint
      real(dp), allocatable :: gradient(:), image(:), shift(:), step(:)
      real(dp) :: price = 0
   contains
      procedure, non_overridable :: solve, solve_shifted
   end type tableau_t

contains

   !> True if few directions are expected to be free.
   pure logical function suits_tableau(qp)
      class(qp_data_t), intent(in) :: qp
      integer :: bound

      suits_tableau = qp%n >= 10
      if (.not. suits_tableau) return
      bound = count(qp%lower == qp%upper)
      if (qp%k == 0) then
         bound = count(qp%lower == 0 .or. qp%upper == 0) + count(qp%equality)
      end if
      suits_tableau = max(qp%k, bound) >= 0.3_dp*qp%n
   end function suits_tableau

   subroutine solve(self, qp, h, a, price)
      class(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      real(dp), intent(in), optional :: price

      if (.not. allocated(self%u)) then
         associate (w => qp%n + 1)
            allocate (self%u(w), self%gradient(w), self%image(w), self%shift(w))
            allocate (self%step(w + qp%m))
         end associate
      end if
      self%price = 0
      if (present(price)) self%price = price
      qp%status = qp_failed
      call self%lay_out(qp, a)
      if (.not. took_guess(self, qp, h)) return
      call finish(self, qp, h, a)
   end subroutine solve

   !> After a solve that succeeded, for new g, c and bounds. All else, and what is fixed at zero,
   !> must be as it was, so that the tableau can stand.
   subroutine solve_shifted(self, qp, h, a)
      class(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      integer :: c

      qp%status = qp_failed
      self%point = 0
      qp%taken = .false.
      do c = 1, self%count
         if (self%owner(c) /= 0) call make_active(self, qp, self%owner(c), c)
      end do
      call finish(self, qp, h, a)
   end subroutine solve_shifted

   subroutine finish(self, qp, h, a)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      integer :: pass, id
      logical :: refined, stale, healthy

      if (.not. dropped_wrong_guesses(self, qp, h)) return
      refined = .false.
      stale = .false.
      do pass = 1, 50 + 5*(qp%n + qp%m)
         if (is_stopped(qp)) return
         id = most_violated(self, qp)
         if (id /= 0) then
            call enforce(self, qp, h, id, healthy)
            if (.not. healthy) exit
            refined = .false.
            stale = .true.
         else if (stale) then
            call shed_error(self, qp, h, a)
            refined = .true.
            stale = .false.
         else
            if (gave_solution(self, qp, a)) qp%status = qp_solved
            if (refined .or. qp%status == qp_solved) exit
            stale = .true.
         end if
      end do
      if (qp%status /= qp_failed) call give_active_set(self, qp)
   end subroutine finish

   !> With no guess, it starts from the bounds that the point is on.
   logical function took_guess(self, qp, h) result(done)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      integer :: i, c

      done = .false.
      qp%taken = .false.
      do i = 1, qp%k
         if (abs(qp%active(i)) > qp%m) call take_bound(qp%active(i))
      end do
      do i = 1, qp%n
         ! A variable that is outside its bounds has been branched on.
         if (qp%lower(i) > 0 .or. (qp%k == 0 .and. qp%lower(i) == 0)) call take_bound(qp%m + i)
         if (qp%upper(i) < 0 .or. (qp%k == 0 .and. qp%upper(i) == 0)) call take_bound(-qp%m - i)
      end do
      do i = 1, qp%m
         if (is_stopped(qp)) return
         if (is_two_sided(qp, i)) call take_row(i)
      end do
      do i = 1, qp%k
         if (is_stopped(qp)) return
         if (abs(qp%active(i)) <= qp%m) call take_row(qp%active(i))
      end do
      do c = 1, self%count
         if (self%owner(c) /= 0) cycle
         if (is_stopped(qp)) return
         if (.not. self%set_free(qp, h, c)) return
      end do
      done = .true.

   contains

      subroutine take_bound(id)
         integer, intent(in) :: id
         integer :: q

         q = self%place(abs(id) - qp%m)
         if (q == 0) return
         if (self%owner(q) /= 0 .or. abs(offset(qp, id)) > no_limit/2) return
         if (id < 0) self%t(:self%height, q) = -self%t(:self%height, q)
         self%owner(q) = id
         call make_active(self, qp, id, q)
      end subroutine take_bound

      subroutine take_row(id)
         integer, intent(in) :: id
         real(dp) :: largest
         integer :: q, k

         if (qp%taken(id) .or. abs(offset(qp, id)) > no_limit/2) return
         call self%read_row(qp, id)
         q = 0
         largest = 1.0e-7_dp*max(1.0_dp, maxval(abs(self%row(:self%count))))
         do k = 1, self%count
            if (self%owner(k) /= 0 .or. abs(self%row(k)) <= largest) cycle
            largest = abs(self%row(k))
            q = k
         end do
         if (q == 0) return
         call self%pivot(id, q)
         call make_active(self, qp, id, q)
      end subroutine take_row

   end function took_guess

   !> Moves along column q, which `id` owns, until that constraint holds with equality.
   pure subroutine make_active(self, qp, id, q)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      integer, intent(in) :: id, q
      real(dp) :: slack

      slack = self%slack(qp, id)
      if (slack /= 0) call add_multiple(self%height, -slack, self%t(:, q), self%point)
      qp%taken(id) = .true.
      if (is_two_sided(qp, id)) qp%taken(-id) = .true.
   end subroutine make_active

   !> Sets `qp%d` from the point, and `qp%multipliers(m+1:)` to g + Bd, by the way.
   pure subroutine find_gradient(self, qp, h)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:)

      associate (n => qp%n, last => self%count, whole => qp%multipliers(qp%m + 1:))
         call take_step(self, qp)
         self%wide(:) = qp%d
         call ldl_times_upper(n, h, self%wide)
         self%wide(:qp%width) = self%wide(:qp%width)/qp%root(:qp%width)
         call self%stiffness_of(qp, h, self%gradient)
         whole = qp%g + self%wide(:n)
         self%wide(:n) = whole
         self%wide(n + 1) = self%wide(n + 1) + self%price
         self%gradient(:last) = self%wide(self%variable(:last))*self%x_scale(:last)
      end associate
   end subroutine find_gradient

   pure subroutine take_step(self, qp)
      type(tableau_t), intent(in) :: self
      class(qp_data_t), intent(inout) :: qp

      qp%d(:qp%n) = qp%lower
      qp%d(qp%n + 1) = 0
      qp%d(self%variable(:self%count)) = self%point(:self%count)*self%x_scale(:self%count)
   end subroutine take_step

   !> Goes to the least point along the free columns from the `first` on, and prices the others.
   pure subroutine descend(self, qp, h, first)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      integer, intent(in) :: first
      real(dp) :: share
      integer :: s, c

      associate (last => self%count)
         if (first <= self%free_count) then
            self%wide = 0
            do s = first, self%free_count
               c = self%free(s)
               share = -dot(last, self%t(:, c), self%gradient)
               call add_multiple(self%height, share, self%t(:, c), self%point)
               call add_multiple(qp%width, share, self%y(:, c), self%wide)
            end do
            call self%stiffness_of(qp, h, self%image)
            self%gradient(:last) = self%gradient(:last) + self%image(:last)
            qp%multipliers(qp%m + 1:) = qp%multipliers(qp%m + 1:) + self%wide(:qp%n)
         end if
         do c = 1, last
            self%u(c) = 0
            if (self%owner(c) /= 0) self%u(c) = dot(last, self%t(:, c), self%gradient)
         end do
      end associate
   end subroutine descend

   !> Frees the constraint with the most negative multiplier, until there is none.
   logical function dropped_wrong_guesses(self, qp, h) result(done)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      real(dp) :: least
      integer :: c, worst

      call find_gradient(self, qp, h)
      call descend(self, qp, h, 1)
      do
         worst = 0
         least = -10*roundoff*maxval(abs(self%gradient(:self%count)))
         do c = 1, self%count
            if (self%u(c) >= least) cycle
            if (is_two_sided(qp, self%owner(c))) cycle
            least = self%u(c)
            worst = c
         end do
         done = worst == 0
         if (done) return
         if (is_stopped(qp)) return
         qp%taken(self%owner(worst)) = .false.
         if (.not. self%set_free(qp, h, worst)) return
         call descend(self, qp, h, self%free_count)
      end do
   end function dropped_wrong_guesses

   pure integer function most_violated(self, qp) result(entering)
      type(tableau_t), intent(in) :: self
      class(qp_data_t), intent(in) :: qp
      real(dp) :: worst, level, shortfall, t
      integer :: i, j, id

      worst = 100*roundoff*(1.0e-3_dp + largest_entry(self))
      t = 0
      if (qp%elastic) t = self%point(self%count)
      entering = 0
      do i = 1, qp%m
         level = qp%c(i)*qp%weight(i) + self%point(self%count + i)
         id = merge(-i, i, qp%equality(i) .and. level > 0)
         shortfall = merge(level, -level, id < 0) - qp%give(i)*t
         if (shortfall <= worst) cycle
         if (qp%taken(id)) cycle
         worst = shortfall
         entering = id
      end do
      do i = 1, self%count
         j = self%variable(i)
         if (j > qp%n) exit
         level = self%point(i)*self%x_scale(i)
         shortfall = max(level - qp%upper(j), qp%lower(j) - level)
         if (shortfall <= worst*self%x_scale(i)) cycle
         id = merge(-qp%m - j, qp%m + j, level > qp%upper(j))
         if (qp%taken(id)) cycle
         worst = shortfall/self%x_scale(i)
         entering = id
      end do
      if (-t > worst .and. .not. qp%taken(qp%m + qp%n + 1)) entering = qp%m + qp%n + 1
   end function most_violated

   pure real(dp) function largest_entry(self)
      type(tableau_t), intent(in) :: self

      largest_entry = largest_size(self%count, self%point)
   end function largest_entry

   !> Raises the multiplier of `id` until the constraint holds, freeing those that reach zero.
   subroutine enforce(self, qp, h, id, healthy)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      integer, intent(in) :: id
      logical, intent(out) :: healthy
      real(dp) :: outside, slack, length, multiplier
      integer :: leaving, q
      logical :: doubtful

      multiplier = 0
      do
         healthy = .not. is_stopped(qp)
         if (.not. healthy) return
         call self%read_row(qp, id)
         call find_directions(self, qp, h, outside, doubtful)
         slack = self%slack(qp, id)
         if (outside == 0 .and. multiplier == 0 .and. &
             -slack <= 1.0e-11_dp*(1.0e-2_dp + largest_entry(self))) then
            ! A copy of active constraints, unmet only through rounding.
            qp%taken(id) = .true.
            return
         end if
         length = huge(length)
         if (outside > 0) length = max(-slack, 0.0_dp)/outside
         call find_leaving(self, qp, outside == 0, length, leaving, doubtful)
         if (leaving == 0 .and. outside == 0) then
            healthy = .false.
            if (.not. doubtful .and. .not. qp%elastic) call give_proof(self, qp, id)
            return
         end if

         call add_multiple(self%count, -length, self%shift, self%u)
         multiplier = multiplier + length
         if (outside > 0) call add_multiple(self%height, length, self%step, self%point)
         if (leaving == 0) exit
         self%u(leaving) = 0
         healthy = self%set_free(qp, h, leaving)
         if (.not. healthy) return
         call mark_taken(self, qp)
      end do
      call self%gather_free(qp%width, sqrt(outside), q)
      call self%pivot(id, q)
      call make_active(self, qp, id, q)
      self%u(q) = multiplier
   end subroutine enforce

   !> For a unit rise in the multiplier of the row that was read: the `step`, the fall (`shift`) in
   !> the other multipliers, and the gain in slack (`outside`).
   pure subroutine find_directions(self, qp, h, outside, doubtful)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(in) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(out) :: outside
      logical, intent(out) :: doubtful
      real(dp) :: share, largest
      integer :: s, c

      largest = 0
      do s = 1, self%free_count
         c = self%free(s)
         if (self%row(c) == 0) cycle
         share = abs(self%row(c))/largest_size(self%count, self%t(:, c))
         if (share <= roundoff) self%row(c) = 0
         largest = max(largest, share)
      end do
      doubtful = largest > zero_entry*100
      outside = 0
      if (largest > least_pivot) then
         self%step(:self%height) = 0
         self%wide = 0
         do s = 1, self%free_count
            c = self%free(s)
            if (self%row(c) == 0) cycle
            outside = outside + self%row(c)**2
            call add_multiple(self%height, self%row(c), self%t(:, c), self%step)
            call add_multiple(qp%width, self%row(c), self%y(:, c), self%wide)
         end do
         call self%stiffness_of(qp, h, self%image)
      end if
      do c = 1, self%count
         self%shift(c) = 0
         if (self%owner(c) == 0) cycle
         self%shift(c) = self%row(c)
         if (outside > 0) self%shift(c) = self%row(c) - dot(self%count, self%t(:, c), self%image)
      end do
   end subroutine find_directions

   !> The constraint whose multiplier reaches zero first, if that is before `length`. Of those that
   !> tie, the one with the largest pivot.
   pure subroutine find_leaving(self, qp, at_vertex, length, leaving, doubtful)
      type(tableau_t), intent(in) :: self
      class(qp_data_t), intent(in) :: qp
      logical, intent(in) :: at_vertex
      real(dp), intent(inout) :: length
      integer, intent(out) :: leaving
      logical, intent(inout) :: doubtful
      real(dp) :: ratio, share
      integer :: c

      leaving = 0
      do c = 1, self%count
         if (.not. self%shift(c) > 0) cycle
         ratio = max(self%u(c), 0.0_dp)/self%shift(c)
         if (ratio > length) cycle
         if (is_two_sided(qp, self%owner(c))) cycle
         if (ratio == length) then
            if (leaving == 0) cycle
            if (self%shift(c) <= self%shift(leaving)) cycle
         end if
         if (at_vertex) then
            share = self%shift(c)/largest_size(self%count, self%t(:, c))
            doubtful = doubtful .or. share > zero_entry*100
            if (share <= least_pivot) cycle
         end if
         length = ratio
         leaving = c
      end do
   end subroutine find_leaving

   !> A constraint that was passed over as a copy may matter once another has left.
   pure subroutine mark_taken(self, qp)
      type(tableau_t), intent(in) :: self
      class(qp_data_t), intent(inout) :: qp
      integer :: c

      qp%taken = .false.
      do c = 1, self%count
         associate (id => self%owner(c))
            if (id == 0) cycle
            qp%taken(id) = .true.
            if (abs(id) > qp%m) cycle
            if (is_two_sided(qp, id)) qp%taken(-id) = .true.
         end associate
      end do
   end subroutine mark_taken

   !> Takes the rows' values afresh from A, and solves on the active set again.
   pure subroutine shed_error(self, qp, h, a)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: h(:), a(:, :)
      integer :: c

      call take_rows(self, qp, a)
      do c = 1, self%count
         if (self%owner(c) /= 0) call make_active(self, qp, self%owner(c), c)
      end do
      call find_gradient(self, qp, h)
      call descend(self, qp, h, 1)
   end subroutine shed_error

   pure subroutine take_rows(self, qp, a)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: a(:, :)
      integer :: j

      call take_step(self, qp)
      qp%change = 0
      do j = 1, qp%n
         if (qp%d(j) /= 0) call add_multiple(qp%m, qp%d(j), a(:, j), qp%change)
      end do
      self%point(self%count + 1:self%height) = qp%change*qp%weight
   end subroutine take_rows

   !> False unless the step and the multipliers hold up against A itself.
   logical function gave_solution(self, qp, a) result(sound_answer)
      type(tableau_t), intent(inout) :: self
      class(qp_data_t), intent(inout) :: qp
      real(dp), contiguous, intent(in) :: a(:, :)
      real(dp) :: allowed, scale
      integer :: c, j, id

      sound_answer = .false.
      call take_rows(self, qp, a)
      allowed = 1.0e-10_dp*(1.0e-2_dp + largest_entry(self))
      scale = largest_size(self%count, self%gradient) + maxval(abs(qp%g)*qp%x_scale)
      if (.not. (is_finite(allowed) .and. is_finite(scale))) return
      if (.not. all(qp%c*qp%weight + self%point(self%count + 1:self%height) + &
                    qp%give*qp%d(qp%n + 1) >= -allowed)) return
      associate (u => qp%multipliers(:qp%m), rest => qp%multipliers(qp%m + 1:))
         u = 0
         do c = 1, self%count
            id = self%owner(c)
            if (id == 0) cycle
            if (.not. abs(self%slack(qp, id)) <= allowed) return
            if (.not. is_two_sided(qp, id)) then
               if (.not. self%u(c) >= -1.0e-9_dp*scale) return
               self%u(c) = max(self%u(c), 0.0_dp)
            end if
            if (abs(id) <= qp%m) u(abs(id)) = u(abs(id)) + sign(1, id)*self%u(c)*qp%weight(abs(id))
         end do
         do j = 1, qp%n
            rest(j) = rest(j) - dot(qp%m, a(:, j), u)
         end do
         do c = 1, self%count
            j = abs(self%owner(c)) - qp%m
            if (j < 1 .or. j > qp%n) cycle
            rest(j) = rest(j) - sign(1, self%owner(c))*self%u(c)/qp%x_scale(j)
         end do
         if (.not. all(abs(rest)*qp%x_scale <= 1.0e-7_dp*scale .or. self%place(:qp%n) == 0)) return
         where (self%place(:qp%n) /= 0) rest = 0
         do c = 1, self%count
            j = abs(self%owner(c)) - qp%m
            if (j >= 1 .and. j <= qp%n) rest(j) = sign(1, self%owner(c))*self%u(c)/qp%x_scale(j)
         end do
      end associate
      sound_answer = .true.
   end function gave_solution

   !> Nothing can loosen constraint `id`: it is a sum of the active ones, with the wrong signs.
   pure subroutine give_proof(self, qp, id)
      type(tableau_t), intent(in) :: self
      class(qp_data_t), intent(inout) :: qp
      integer, intent(in) :: id
      integer :: c, i

      qp%status = qp_infeasible
      qp%multipliers = 0
      if (abs(id) <= qp%m) qp%multipliers(abs(id)) = sign(1, id)*qp%weight(abs(id))
      do c = 1, self%count
         i = abs(self%owner(c))
         if (i == 0 .or. i > qp%m .or. abs(self%row(c)) <= zero_entry) cycle
         if (self%row(c) > 0 .and. .not. qp%equality(i)) cycle
         qp%multipliers(i) = -sign(1, self%owner(c))*self%row(c)*qp%weight(i)
      end do
   end subroutine give_proof

   pure subroutine give_active_set(self, qp)
      type(tableau_t), intent(in) :: self
      class(qp_data_t), intent(inout) :: qp
      integer :: c, j

      qp%k = 0
      do j = 1, qp%n
         if (self%place(j) /= 0) cycle
         qp%k = qp%k + 1
         qp%active(qp%k) = merge(-qp%m - j, qp%m + j, qp%multipliers(qp%m + j) < 0)
      end do
      do c = 1, self%count
         if (self%owner(c) == 0) cycle
         qp%k = qp%k + 1
         qp%active(qp%k) = self%owner(c)
      end do
   end subroutine give_active_set

end module disopt_tableau_qp
