!> The paper's five algorithms. Each is a sequence of least pth minimizations.
!>
!>    1  one minimization at a large p       4  p is fixed, and xi := M_e + gamma
!>    2  one for each of a list of p         5  p is fixed, and t := t + U
!>    3  p := c p, with the minimizers extrapolated to 1/p = 0
!>
!> M_e is the largest error. Algorithms 1 to 4 are in section 2.1, and 5 in section 2.2.
module disopt_sequences
   use disopt_numbers, only: dp
   use disopt_options, only: options_t, algorithm_large_p, algorithm_increasing_p, &
                             algorithm_extrapolation, algorithm_finite_p, algorithm_exterior
   use disopt_status, only: status_running
   use disopt_penalty, only: penalty_t, form_minimax, form_exterior
   implicit none(type, external)
   private
   public :: run_sequence

contains

   !> Runs the chosen algorithm from `penalty%x`, and leaves its answer there.
   subroutine run_sequence(penalty, options)
      type(penalty_t), intent(inout) :: penalty
      type(options_t), intent(in) :: options

      penalty%form = form_minimax
      penalty%xi = 0
      penalty%p = options%p(1)
      select case (options%algorithm)
      case (algorithm_large_p)
         call penalty%minimize(options%estimate)
         call penalty%report()
      case (algorithm_increasing_p)
         call increase_p(penalty, options)
      case (algorithm_extrapolation)
         call extrapolate(penalty, options)
      case (algorithm_finite_p)
         call shift_errors(penalty, options)
      case (algorithm_exterior)
         call raise_target(penalty, options)
      case default
      end select
   end subroutine run_sequence

   !> Algorithm 2: it ends when M_e no longer falls.
   subroutine increase_p(penalty, options)
      type(penalty_t), intent(inout) :: penalty
      type(options_t), intent(in) :: options
      real(dp) :: previous
      integer :: r

      previous = 0
      do r = 1, size(options%p)
         penalty%p = options%p(r)
         call penalty%minimize(options%estimate)
         call penalty%report()
         if (penalty%status /= status_running) return
         call penalty%settle()
         if (abs(previous - penalty%largest_error()) < options%eta*abs(previous)) return
         previous = penalty%largest_error()
      end do
   end subroutine increase_p

   !> Algorithm 3: Richardson extrapolation of the minimizers to 1/p = 0. With p(r) = p(1)
   !> c**(r-1), the estimate of order j is phi(j,r) = (c**j phi(j-1,r) - phi(j-1,r-1))/(c**j - 1).
   subroutine extrapolate(penalty, options)
      type(penalty_t), intent(inout) :: penalty
      type(options_t), intent(in) :: options
      !> Column j is phi(j,r), and phi(j,r-1).
      real(dp), allocatable :: phi(:, :), earlier(:, :)
      real(dp) :: estimate, power
      integer :: r, j, order

      order = min(options%extrapolation_order, options%max_minimizations - 1)
      allocate (phi(size(penalty%x), 0:order), earlier(size(penalty%x), 0:order), source=0.0_dp)
      estimate = options%estimate
      do r = 1, options%max_minimizations
         call penalty%minimize(estimate)
         if (penalty%status /= status_running) then
            call penalty%report()
            return
         end if
         estimate = penalty%u
         order = min(r - 1, options%extrapolation_order)
         phi(:, 0) = penalty%x
         do j = 1, order
            power = options%p_factor**j
            phi(:, j) = (power*phi(:, j - 1) - earlier(:, j - 1))/(power - 1)
         end do
         call penalty%report(phi(:, order))
         penalty%x(:) = phi(:, order)
         if (r == options%max_minimizations) return
         if (r > 1) then
            if (all(abs(penalty%x - earlier(:, min(r - 2, order))) < penalty%eps)) return
         end if

         ! The recurrence run backwards, with the highest order held, predicts the next minimizer.
         do j = order, 1, -1
            power = options%p_factor**j
            penalty%x(:) = ((power - 1)*penalty%x + phi(:, j - 1))/power
         end do
         earlier(:, :) = phi
         penalty%p = min(penalty%p*options%p_factor, huge(1.0_dp))
      end do
   end subroutine extrapolate

   !> Algorithm 4: xi(r+1) = M_e + gamma, at the rth minimizer.
   subroutine shift_errors(penalty, options)
      type(penalty_t), intent(inout) :: penalty
      type(options_t), intent(in) :: options
      real(dp) :: next
      integer :: r

      call penalty%settle()
      penalty%xi = min(0.0_dp, penalty%largest_error() + options%gamma)
      do r = 1, options%max_minimizations
         ! Tables 1 and 2 show that the first expects a decrease of 1, whatever EST is.
         call penalty%minimize(options%estimate, decrease=merge(1.0_dp, 0.0_dp, r == 1))
         call penalty%report()
         if (penalty%status /= status_running) return
         call penalty%settle()
         next = penalty%largest_error() + options%gamma
         if (has_settled(penalty%xi, next, options%eta)) return
         penalty%xi = next
      end do
   end subroutine shift_errors

   !> Algorithm 5: t(r+1) = t(r) + U_t, at the rth minimizer.
   subroutine raise_target(penalty, options)
      type(penalty_t), intent(inout) :: penalty
      type(options_t), intent(in) :: options
      integer :: r

      penalty%form = form_exterior
      penalty%t = options%first_t
      do r = 1, options%max_minimizations
         call penalty%minimize(options%estimate)
         call penalty%report()
         if (penalty%status /= status_running) return
         if (has_settled(penalty%t, penalty%t + penalty%u, options%eta)) return
         penalty%t = penalty%t + penalty%u
      end do
   end subroutine raise_target

   !> The paper's relative test, written so that a xi or a t of zero divides nothing.
   pure logical function has_settled(last, next, eta)
      real(dp), intent(in) :: last, next, eta

      has_settled = abs(next - last) < eta*abs(last) .or. next == last
   end function has_settled

end module disopt_sequences
