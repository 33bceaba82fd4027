!> Measures, at the final point, that each slope which the first-order test left unproven turns
!> close by. Only then is a small gradient a minimum, and not a matter of units.
module disopt_evidence
   use disopt_numbers, only: dp, roundoff
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_scale, only: last_digits, rounding_of
   use disopt_lagrangian, only: lagrangian_gradient, lagrangian_curvature
   use disopt_relaxation, only: request_t
   use disopt_coordinate_search, only: coordinate_search_t, search_coordinate
   use disopt_subproblem, only: subproblem_t
   use disopt_verdict, only: verdict_t, travel_share, error_margin
   use disopt_workspace, only: workspace_t
   implicit none(type, external)
   private
   public :: is_confirmed

   !> A probe goes this many times as far as the step that it tests. Empirical.
   real(dp), parameter :: overshoot = 10
   !> In scaled variables. A coordinate search's first step is between these, where nothing better
   !> is known. Empirical.
   real(dp), parameter :: shortest_first = 1.0e-3_dp, longest_first = 1.0e-2_dp

contains

   !> True if every unproven slope is seen to turn close by. The cheapest evidence is tried first:
   !> the central differences, the last step, a probe along the next one, and then coordinate
   !> searches.
   logical function is_confirmed(verdict, work, oracle, request, point, stalled) result(confirmed)
      type(verdict_t), intent(inout) :: verdict
      type(workspace_t), intent(in) :: work
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: stalled
      type(point_t) :: probe

      ! A second stall suggests a kink, which would mislead even a guess.
      confirmed = .not. (any(verdict%unproven) .and. &
                         (request%needs_proof .or. (stalled .and. work%stalls > 1)))
      if (confirmed) return
      associate (model => work%model)
         ! The model itself may expect more than the verdict allows.
         if (.not. stalled .and. -model%slope > verdict%negligible .and. &
             any(verdict%unproven .and. abs(model%d) > verdict%box)) return
         if (oracle%differences) then
            if (.not. stalled .or. oracle%scale%noisy) then
               call use_curvature(verdict, model, oracle, point)
            end if
         else if (.not. stalled) then
            where (model%gradient == 0) verdict%unproven = .false.
            if (work%search%has_stepped) then
               call use_secant(verdict, model, point, work%search%previous, .true.)
            end if
            confirmed = .not. any(verdict%unproven)
            if (confirmed) return
            call create_point(probe, min(max(point%x + probe_step(), request%lower), &
                                         request%upper), oracle%m)
            call oracle%probe(probe)
            if (probe%finite) call use_secant(verdict, model, point, probe, .false.)
            confirmed = .not. any(verdict%unproven)
            if (confirmed) return
         end if
      end associate
      confirmed = coordinates_show_no_fall(verdict, work%model, oracle, request, point, stalled)

   contains

      !> Well beyond the next step, which should take each slope well past its turn.
      function probe_step() result(step)
         real(dp) :: step(oracle%n)

         step = overshoot*work%model%d
         where (verdict%unproven) step = sign(max(abs(step), last_digits/2*abs(point%x)), step)
         step = step/max(1.0_dp, maxval(abs(step)/max(verdict%box, tiny(step)), &
                                        mask=verdict%unproven))
      end function probe_step

   end function is_confirmed

   !> A slope turns well between the two samples of its difference, and close enough.
   pure subroutine use_curvature(verdict, model, oracle, point)
      type(verdict_t), intent(inout) :: verdict
      type(subproblem_t), intent(in) :: model
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      real(dp) :: curvature, slope, turn
      integer :: j

      do j = 1, oracle%n
         if (.not. verdict%unproven(j)) cycle
         curvature = lagrangian_curvature(oracle%scale%curvature(:, j), model%multipliers)
         if (.not. curvature > 0) cycle
         slope = abs(model%gradient(j)) + verdict%error(j)
         turn = slope/curvature
         verdict%unproven(j) = 4*turn > oracle%scale%step(j) .or. &
                            (turn > verdict%box(j) .and. slope*turn > verdict%negligible)
      end do
   end subroutine use_curvature

   !> A slope changes its sign between `point` and an `other` that is close enough. If that is the
   !> last iterate, a fall to a tenth will do, which no inflection gives.
   pure subroutine use_secant(verdict, model, point, other, is_last)
      type(verdict_t), intent(inout) :: verdict
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point, other
      logical, intent(in) :: is_last
      real(dp) :: gradient(size(point%x)), step(size(point%x))

      step = abs(other%x - point%x)
      if (any(step > 2*max(travel_share*verdict%travel, last_digits*abs(point%x)))) return
      call lagrangian_gradient(other, model%multipliers, gradient)
      where (step <= 2*verdict%box .and. (gradient*model%gradient <= 0 .or. &
             (is_last .and. abs(gradient) >= overshoot*abs(model%gradient))))
         verdict%unproven = .false.
      end where
   end subroutine use_secant

   !> Walks downhill along each unproven variable; both ways if its slope cannot be believed.
   logical function coordinates_show_no_fall(verdict, model, oracle, request, point, &
                                             stalled) result(nothing)
      type(verdict_t), intent(inout) :: verdict
      type(subproblem_t), intent(in) :: model
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      logical, intent(in) :: stalled
      !> Over ten times the length, a parabola rises at least 50 times as much and a kink 10 times.
      !> The value lies between.
      real(dp), parameter :: smooth_rise = 20
      !> A term below this share of the gradient is rounding. Empirical.
      real(dp), parameter :: clear_of_rounding = 100*roundoff
      type(coordinate_search_t) :: seen, further
      real(dp) :: first, x_scale, slope, u(oracle%m)
      logical :: known, goes_far, hides_much, within_noise, answers
      integer :: j, way

      nothing = .true.
      verdict%fall_step = 0
      within_noise = .false.
      answers = any(point%g /= 0)
      hides_much = rounding_of(point, 0) > last_digits*(verdict%gained + oracle%scale%span(0))
      ! A multiplier that is only the QP's rounding would make a fall without end.
      u = model%multipliers(:oracle%m)
      where (abs(u)*matmul(abs(point%dc), model%qp%x_scale) < &
             clear_of_rounding*maxval(abs(point%g)*model%qp%x_scale)) u = 0
      do j = 1, oracle%n
         if (.not. verdict%unproven(j)) cycle
         x_scale = model%qp%x_scale(j)
         slope = abs(model%gradient(j))
         known = slope > error_margin*verdict%error(j)
         if (slope == 0 .and. .not. oracle%differences) cycle
         goes_far = merge(point%g(j) /= 0, all(point%dc(:, j) == 0) .or. hides_much, known)
         first = 2*verdict%box(j)
         if (known) first = max(first, min(verdict%negligible/slope, shortest_first*x_scale))
         first = min(first, longest_first*x_scale)
         if (oracle%differences .and. .not. known) then
            first = max(first, overshoot*oracle%scale%step(j))
         end if
         first = min(max(first, last_digits*x_scale), x_scale/overshoot)
         do way = 1, merge(1, -1, known .and. .not. (stalled .or. oracle%differences)), -2
            first = -way*sign(first, model%gradient(j))
            seen = search_coordinate(oracle, request, point, u, .false., j, first, goes_far, &
                                     verdict%negligible + longest_first*verdict%gained)
            if (seen%fall > verdict%negligible) then
               verdict%fall_step(j) = seen%fall_length*first
               exit
            end if
            ! A slope that leads into NaN has not been seen to turn.
            if (seen%undefined .and. known .and. way == 1) nothing = .false.
            within_noise = within_noise .or. seen%within_noise
            answers = answers .or. seen%rise_length*abs(first) <= x_scale
            if (.not. (stalled .and. known .and. seen%rise > 0) .or. oracle%scale%noisy) cycle
            further = search_coordinate(oracle, request, point, u, .false., j, &
                                        overshoot*seen%rise_length*first, .false., 0.0_dp)
            if (further%blocked .or. seen%blocked) cycle
            nothing = nothing .and. further%rise >= smooth_rise*seen%rise
         end do
      end do
      verdict%has_fall = any(verdict%fall_step /= 0)
      ! An f that changes only in its last digits is no constant: rounding hides its shape.
      nothing = nothing .and. .not. verdict%has_fall .and. (answers .or. .not. within_noise)
   end function coordinates_show_no_fall

end module disopt_evidence
