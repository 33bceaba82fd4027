!> Perturbs a solution and descends again, where a first-order test cannot be enough: at a saddle,
!> on the floor of a valley, and far out. The lower of the two ends is kept.
module disopt_perturbed_restarts
   use disopt_numbers, only: dp
   use disopt_differences, only: relative_step
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_status, only: status_running, status_solved, status_unbounded, &
                            status_evaluation_limit, status_unverified
   use disopt_relaxation, only: request_t, relaxation_t, copy_relaxation, rounded_violation
   use disopt_second_order, only: surroundings_t, measure_surroundings, is_free
   use disopt_descent, only: minimize
   use disopt_step_limits, only: first_cap
   use disopt_subproblem, only: subproblem_t
   use disopt_verdict, only: verdict_t, gain_share
   use disopt_workspace, only: workspace_t, begin_phase
   implicit none(type, external)
   private
   public :: confirm_minimum, follow_valley, follow_ray

   !> A share of a scale, of the steepest slope, or of f. Empirical.
   real(dp), parameter :: negligible_share = 1.0e-5_dp

contains

   !> `state` is where the descent from `first` ended. A point that can be bettered again and again
   !> is not verified.
   subroutine confirm_minimum(work, verdict, oracle, request, first, state)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(inout) :: verdict
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      real(dp), intent(in) :: first(:)
      type(relaxation_t), intent(inout) :: state
      integer, parameter :: max_rounds = 20  !! only a guard against a cycle
      !> Of f: above the noise of most cancellation; empirical.
      real(dp), parameter :: rise_share = 1.0e-6_dp
      type(relaxation_t) :: solution
      type(subproblem_t) :: model
      type(surroundings_t) :: seen
      real(dp) :: size_of_f, enough
      logical :: free(oracle%n)
      integer :: round

      do round = 1, max_rounds
         if (state%status /= status_solved .or. .not. state%is_proven) return
         associate (now => work%model, u => work%model%multipliers, point => state%point)
            free = is_free(oracle, request, point, u, &
                           negligible_share*max(now%steepness, now%curvature))
            ! An f that has fallen to zero, as its slope has, with every variable moving, is spent.
            if (verdict%is_spent .and. abs(point%f) < gain_share*verdict%gained .and. &
                now%steepness < verdict%gained/100 .and. &
                .not. any(free .and. abs(point%x - first) <= &
                          negligible_share*now%qp%x_scale)) return
            size_of_f = min(verdict%gained, abs(point%f))
            enough = rise_share*max(size_of_f, 10*gain_share*verdict%gained)
            seen = measure_surroundings(oracle, request, point, u, free, enough)
         end associate
         if (seen%fall <= verdict%negligible + gain_share*size_of_f) exit
         call copy_relaxation(state, solution)
         model = work%model
         if (.not. work%search%jump(oracle, request, seen%x, state%point)) return
         call begin_phase(work, oracle, request, state%point, restoring=.false.)
         work%search%limits%cap = first_cap
         state%status = status_running
         state%is_proven = .false.
         call minimize(work, verdict, oracle, request, state)
         if (any(state%status == [status_unbounded, status_evaluation_limit])) return
         if (oracle%halt /= status_running) return
         ! A point that is not verified must be clearly lower, to outweigh one that is.
         if (.not. (oracle%is_feasible(state%point) .and. solution%point%f - state%point%f > &
                    verdict%negligible + merge(gain_share, negligible_share, &
                                               state%is_proven)*size_of_f)) then
            call copy_relaxation(solution, state)
            state%is_proven = .true.
            work%model = model
            exit
         end if
      end do
      oracle%is_ill_conditioned = .not. seen%is_resolved
      if (round > max_rounds .or. .not. seen%is_resolved) state%status = status_unverified
   end subroutine confirm_minimum

   !> Far out, rounding can end a descent that has no end. So its whole way is gone again.
   subroutine follow_ray(work, oracle, first, state)
      type(workspace_t), intent(in) :: work
      type(oracle_t), intent(inout) :: oracle
      real(dp), intent(in) :: first(:)
      type(relaxation_t), intent(inout) :: state
      !> Times the size of the start: from here a solution is in doubt, and f seems unbounded.
      !> Empirical.
      real(dp), parameter :: doubtful_distance = 1.0e6_dp, runaway_distance = 1.0e9_dp
      type(point_t) :: trial
      real(dp) :: distance, violation(oracle%m), terms, mirrored, price
      integer :: i

      if (all(state%status /= [status_solved, status_unverified])) return
      associate (point => state%point)
         distance = maxval(abs(point%x - first))/max(1.0_dp, work%x_size)
         ! Noise may be cancellation: it hides the way on if f has run away too, or even f's sign.
         if (oracle%scale%noisy .and. distance > runaway_distance .and. &
             (point%f < -doubtful_distance*max(1.0_dp, abs(work%first_f)) .or. &
              oracle%scale%resolution(0) > max(abs(point%f), abs(work%first_f)))) then
            state%status = status_unverified
         end if
         if (distance < doubtful_distance .or. .not. point%f < work%first_f) return
         call create_point(trial, oracle%moved(point%x, point%x - first), oracle%m)
         call oracle%evaluate_values(trial)
         if (.not. trial%finite) return
         price = 0
         violation = oracle%violations(trial%c)
         do i = 1, oracle%m
            terms = sum(abs(point%dc(i, :)*(point%x - first)))
            ! The ray misses an equality by as much as the start did, which may be slight beside it.
            mirrored = merge(2*abs(oracle%scale%first_c(i)), 0.0_dp, oracle%equality(i))
            if (violation(i) > &
                rounded_violation*terms + min(mirrored, 10*terms/doubtful_distance)) return
            price = price + abs(work%model%multipliers(i))*min(violation(i), mirrored)
         end do
         if (.not. trial%f + price < point%f - (work%first_f - point%f)/2) return
         state%status = merge(status_unbounded, status_unverified, distance > runaway_distance)
      end associate
   end subroutine follow_ray

   !> Under noise the gentle slope of a valley's floor is lost in the differences. Two points of the
   !> floor still give its direction, which is followed for as long as it leads down.
   subroutine follow_valley(work, verdict, oracle, request, state)
      type(workspace_t), intent(inout) :: work
      type(verdict_t), intent(inout) :: verdict
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      integer, parameter :: max_restarts = 12, max_failures = 3  !! empirical
      !> A move is so many difference steps long, but no more than so many scales. Empirical.
      real(dp), parameter :: difference_steps = 10, longest_move = 0.3_dp
      !> A descent that comes back to within this share of the perturbation has met no valley.
      !> Empirical.
      real(dp), parameter :: return_share = 0.05_dp
      type(relaxation_t) :: solution
      type(subproblem_t) :: model
      real(dp) :: move(oracle%n), first_move(oracle%n), x_scale(oracle%n), radius, apart, gain
      integer :: k, failures

      if (state%status /= status_solved .or. work%model%qp%k >= oracle%n) return
      call copy_relaxation(state, solution)
      model = work%model
      x_scale = model%qp%x_scale
      radius = maxval([(relative_step(oracle%gate_t, oracle%scale, k), k=1, oracle%n)])
      radius = min(difference_steps*radius, longest_move)
      call work%search%random%draw_direction(state%point%x, request%lower, request%upper, &
                                             radius*x_scale, move)
      first_move = move
      failures = 0
      do k = 1, max_restarts
         if (.not. work%search%jump(oracle, request, solution%point%x + move, state%point)) exit
         state%status = status_running
         call minimize(work, verdict, oracle, request, state)
         if (state%status == status_unbounded) return
         if (state%status /= status_solved) exit
         move = state%point%x - solution%point%x
         apart = maxval(abs(move)/x_scale)
         gain = solution%point%f - state%point%f
         failures = merge(0, failures + 1, 2*gain > model%merit_noise(oracle, solution%point))
         if (gain > 0) then
            call copy_relaxation(state, solution)
            model = work%model
         end if
         if (failures == max_failures .or. (apart < return_share*radius .and. k > 1)) exit
         if (apart < return_share*radius) then
            ! The first perturbation may have gone straight across the valley.
            move = first_move
            move(::2) = -move(::2)
         else
            move = sign(max(1.0_dp, radius/apart), gain)*move
         end if
      end do
      call copy_relaxation(solution, state)
      work%model = model
   end subroutine follow_valley

end module disopt_perturbed_restarts
