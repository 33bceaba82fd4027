!> Measures the scale at a point. Each variable is sampled a small share of its scale away, and the
!> scale grows or shrinks until a step of that length would change some function by about its size.
!> The same samples give the difference steps, and show whether the noise must be measured.
module disopt_scale_estimation
   use disopt_numbers, only: dp, roundoff
   use disopt_differences, only: take_differences, fit_steps, relative_step, step_length
   use disopt_lengths, only: find_lengths, none, only_f, finest_scale
   use disopt_noise, only: measure_noise, noise_is_stale, passes_audit, has_lost_gradient
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: estimate_scale

   !> Each round can move a scale by five decades.
   integer, parameter :: max_rounds = 10
   !> A scale stays unless it is off by more than this, since one point may mislead. Empirical.
   real(dp), parameter :: scale_latitude = 30

contains

   !> Only the scales of the `wanted` variables may change. `point` has its values, and the
   !> gradients that are given. `changed` is true if a scale has changed, or noise has been found.
   subroutine estimate_scale(oracle, point, wanted, with_noise, changed, at_least)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(inout) :: point
      logical, intent(in) :: wanted(:)
      logical, intent(in) :: with_noise  !! it is measured even if the samples show no sign of it
      logical, intent(out) :: changed
      real(dp), intent(in), optional :: at_least(:)  !! lengths that are known to matter here
      real(dp), dimension(oracle%n) :: first, x_scale, first_change, length
      logical, dimension(oracle%n) :: asked, shrunk, unsuited
      logical :: was_central, was_noisy, suspect, unmet_is_blind
      integer :: cause(oracle%n), round, j

      associate (scale => oracle%scale)
         call scale%get_x_scale(point%x, first)
         x_scale = first
         was_central = scale%central
         was_noisy = scale%noisy
         scale%central = .true.
         asked = wanted .or. oracle%differences
         shrunk = .false.
         cause = none
         changed = .false.
         do round = 1, max_rounds
            call sample(oracle, point, asked)
            if (oracle%halt /= status_running) exit
            asked = .false.
            suspect = shows_noise()
            if (.not. suspect) then
               call find_lengths(oracle, point, x_scale, length, cause, unmet_is_blind)
               if (present(at_least)) length = max(length, at_least)
               do j = 1, oracle%n
                  if (wanted(j)) call move_scale(j)
               end do
               where (.not. wanted) cause = none
               if (any(asked)) scale%variation = 0
               scale%noisy = was_noisy
               call fit_steps(oracle%gate_t, scale, point, unsuited)
               asked = asked .or. (unsuited .and. oracle%differences)
               if (any(asked)) cycle
               if (.not. noise_is_stale(scale, point)) exit
               if (.not. (with_noise .or. has_lost_gradient(oracle%gate_t, scale, point))) then
                  if (.not. oracle%differences) exit
                  if (passes_audit(oracle%gate_t, scale, point)) exit
               end if
            end if
            ! Noise is measured last if it can be, since a scale that is too large makes curvature
            ! look like it.
            call find_noise(oracle, point, max(x_scale, merge(first, 0.0_dp, shrunk)), unsuited)
            changed = changed .or. scale%noisy .or. (any(unsuited) .and. oracle%differences)
            asked = unsuited .and. oracle%differences
            shrunk = .false.
            cause = none
         end do
         scale%central = was_central
         changed = changed .or. any(x_scale /= first)
      end associate
      call oracle%accept_gradients(point)

   contains

      !> One round moves a scale by no more than the ratio of the scale to its sampling step; by its
      !> square if it shrinks, or if gradients are given.
      subroutine move_scale(j)
         integer, intent(in) :: j
         real(dp) :: stride, goal

         associate (scale => oracle%scale, x => point%x(j))
            stride = max(1/relative_step(oracle%gate_t, scale, j), scale_latitude)
            if (.not. oracle%differences) stride = stride**2
            goal = max(length(j), scale%least(j), finest_scale*abs(x))
            if (cause(j) == only_f) goal = max(goal, first(j))
            ! The constraints may not have felt so short a step, so longer ones are tried first.
            if (oracle%differences .and. oracle%m > 0 .and. .not. shrunk(j) .and. &
                scale_latitude*x_scale(j) < 1) then
               if (cause(j) == only_f .or. unmet_is_blind) goal = max(goal, 1.0_dp)
            end if
            asked(j) = scale_latitude*goal < x_scale(j) .or. &
                       (goal > scale_latitude*x_scale(j) .and. .not. shrunk(j))
            if (cause(j) < 0 .or. .not. (asked(j) .and. goal < x_scale(j))) cause(j) = none
            if (cause(j) >= 0) first_change(j) = abs(scale%curvature(cause(j), j))*scale%step(j)**2
            shrunk(j) = shrunk(j) .or. scale_latitude*goal < x_scale(j)
            ! A guess that has been given up has no claim to the latitude.
            if (.not. (asked(j) .or. (x_scale(j) /= first(j) .and. &
                                      goal < scale_latitude*x_scale(j)))) return
            call scale%set_scale(j, x, min(max(goal, x_scale(j)/stride**2), stride*x_scale(j)))
            x_scale(j) = scale%scale_of(j, x)
            ! Given gradients need no better step, so a curvature that they have shown stands.
            if (oracle%differences .or. shrunk(j)) return
            asked(j) = asked(j) .and. all(scale%curvature(:, j) == 0)
         end associate
      end subroutine move_scale

      !> A function that made a scale shrink bends no less over the shorter step, or not at all.
      logical function shows_noise() result(shows)
         !> The factor by which true curvature must fall over the shorter step. Empirical.
         real(dp), parameter :: least_fall = 3
         real(dp) :: slopes(0:oracle%m)
         integer :: k

         shows = .false.
         if (.not. (oracle%differences .and. noise_is_stale(oracle%scale, point))) return
         associate (curvature => oracle%scale%curvature)
            do k = 1, oracle%n
               if (cause(k) < 0) cycle
               slopes = [point%g(k), point%dc(:, k)]
               associate (change => abs(curvature(cause(k), k))*oracle%scale%step(k)**2)
                  shows = shows .or. least_fall*change > first_change(k) .or. &
                          (change == 0 .and. slopes(cause(k)) == 0)
               end associate
            end do
         end associate
      end function shows_noise

   end subroutine estimate_scale

   !> Within half of `longest`. The curvature that has been seen may have been noise.
   subroutine find_noise(oracle, point, longest, unsuited)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: longest(:)
      logical, intent(out) :: unsuited(:)  !! the difference steps that have had to change
      integer :: i

      call measure_noise(oracle%gate_t, oracle%scale, point, longest/2)
      call oracle%convexity%allow_for_noise(oracle%scale)
      do i = 0, merge(oracle%m, -1, allocated(oracle%scale%curvature) .and. oracle%differences)
         associate (curvature => oracle%scale%curvature(i, :))
            where (abs(curvature)*oracle%scale%step**2 < 2*oracle%scale%resolution(i)) curvature = 0
         end associate
      end do
      call fit_steps(oracle%gate_t, oracle%scale, point, unsuited)
   end subroutine find_noise

   !> Curvature takes two samples of the values, or one of the gradients if all are given.
   subroutine sample(oracle, point, asked)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(inout) :: point
      logical, intent(in) :: asked(:)
      !> A slope that changes by less than this share may only have been rounded otherwise.
      !> Empirical.
      real(dp), parameter :: least_slope_change = 1.0e3_dp*roundoff
      real(dp) :: before(0:oracle%m), h
      type(point_t) :: probe
      integer :: j

      if (.not. allocated(oracle%scale%curvature)) then
         allocate (oracle%scale%curvature(0:oracle%m, oracle%n), source=0.0_dp)
      end if
      if (oracle%differences) then
         call take_differences(oracle%gate_t, oracle%scale, point, asked, want_values)
         return
      end if
      call create_point(probe, point%x, oracle%m)
      do j = 1, oracle%n
         if (.not. asked(j)) cycle
         associate (x => point%x(j), curvature => oracle%scale%curvature(:, j))
            curvature = 0
            h = step_length(oracle%gate_t, oracle%scale, j, x)
            ! A scale below 1 may be far too small, and a gradient can bear a longer step.
            h = min(h/min(oracle%scale%scale_of(j, x), 1.0_dp), oracle%scale%scale_of(j, x)/4)
            h = merge(min(h, oracle%upper(j) - x), -min(h, x - oracle%lower(j)), &
                      oracle%upper(j) - x >= x - oracle%lower(j))
            probe%x(:) = point%x
            probe%x(j) = x + h
            if (probe%x(j) == x) cycle
            call oracle%probe(probe)
            if (.not. probe%finite) cycle
            before = [point%g(j), point%dc(:, j)]
            curvature = [probe%g(j), probe%dc(:, j)] - before
            curvature = merge(curvature/(probe%x(j) - x), 0.0_dp, &
                              abs(curvature) > least_slope_change*abs(before))
         end associate
      end do
   end subroutine sample

end module disopt_scale_estimation
