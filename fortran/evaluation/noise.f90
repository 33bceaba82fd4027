!> Measures how many digits the caller's functions have, along a line that grows until they answer.
module disopt_noise
   use disopt_numbers, only: dp, is_finite
   use disopt_noise_fit, only: fit_noise, least_roughness, line_places
   use disopt_random, only: random_t
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   use disopt_scale, only: scale_t, rounding_of
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: measure_noise, noise_is_stale, passes_audit, has_lost_gradient

   !> The length of the first line, in scaled variables, and the factor from each to the next.
   !> Empirical.
   real(dp), parameter :: first_span = 1.0e-3_dp, growth = 25
   !> A trend has been seen once it is this many times the noise. Empirical.
   real(dp), parameter :: clear_trend = 30
   integer, parameter :: last = ubound(line_places, 1)

contains

   subroutine measure_noise(gate, scale, point, longest)
      type(gate_t), intent(inout) :: gate
      type(scale_t), intent(inout) :: scale
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: longest(:)  !! the line takes no variable further
      !> Noise is much the same everywhere. What falls by this factor nearby was a kink. Empirical.
      real(dp), parameter :: kink_ratio = 100
      !> Noise leaves no stretch so much smoother. Empirical.
      real(dp), parameter :: least_chance_ratio = 1.0e-5_dp
      real(dp) :: values(0:last, 0:gate%m), span, line_length, noise, trend(2)
      real(dp), dimension(gate%n) :: x_scale, move, away
      logical :: unseen(0:gate%m), has_flat(0:gate%m)
      type(random_t) :: random
      type(point_t) :: other
      integer :: i, side

      scale%noise_place = [point%x, point%f]
      scale%noise = 0
      scale%variation = 0
      unseen = .true.
      has_flat = .false.
      call scale%get_x_scale(point%x, x_scale)
      span = first_span
      do while (any(unseen) .and. any(span*x_scale < growth*longest))
         call random%draw_direction(point%x, gate%lower, gate%upper, min(span*x_scale, longest), &
                                    move)
         line_length = maxval(min(span, longest/x_scale))
         span = growth*span
         if (.not. sampled_line(gate, point, move, unseen, values)) cycle
         do i = 0, gate%m
            if (.not. unseen(i)) cycle
            call fit_noise(values(:, i), noise, trend)
            ! On a longer line the quartic's own error could pass for noise.
            if (scale%noise(i) == 0) scale%noise(i) = noise
            ! A hinge is flat in one part and smooth in another. Rounding is never both.
            has_flat(i) = has_flat(i) .or. any(values(2:last - 1, i) == values(3:, i))
            noise = least_roughness(values(:, i))
            if (has_flat(i) .and. noise < least_chance_ratio*scale%noise(i)) scale%noise(i) = noise
            unseen(i) = .not. sum(trend) > clear_trend*scale%noise(i)
            scale%variation(i) = max(trend(1), scale%noise(i))/line_length
            ! The fit's quadratic part varies by a quarter of the square term's rise.
            if (trend(2) > scale%resolution(i)) then
               scale%variation(i) = scale%variation(i) + 4*trend(2)/line_length**2
            end if
         end do
      end do

      ! A function that is constant on one side of the point may be a hinge, so it gets the other.
      unseen = scale%noise > kink_ratio*[(rounding_of(point, i), i=0, gate%m)]
      call random%draw_direction(point%x, gate%lower, gate%upper, growth*first_span*x_scale, away)
      do side = 1, -1, -2
         if (.not. any(unseen)) return
         call create_point(other, gate%moved(point%x, side*away), gate%m)
         call gate%ask(other, want_values)
         if (.not. other%finite) cycle
         call random%draw_direction(other%x, gate%lower, gate%upper, first_span*x_scale, move)
         if (.not. sampled_line(gate, other, move, unseen, values)) cycle
         do i = 0, gate%m
            call fit_noise(values(:, i), noise, trend)
            if (noise > 0 .and. kink_ratio*noise < scale%noise(i)) scale%noise(i) = noise
            unseen(i) = unseen(i) .and. noise == 0
         end do
      end do
   end subroutine measure_noise

   !> False if a value is not finite, or if none that is `wanted` has changed at the line's end.
   logical function sampled_line(gate, point, move, wanted, values) result(complete)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: move(:)
      logical, intent(in) :: wanted(0:)
      real(dp), intent(out) :: values(0:, 0:)
      real(dp) :: line(gate%n, last)
      type(point_t) :: probe
      integer :: k

      do k = 1, last
         line(:, k) = gate%moved(point%x, line_places(k)*move)
      end do
      call create_point(probe, point%x, gate%m)
      values(0, :) = [point%f, point%c]
      do k = 1, last
         if (k == 2 .and. gate%halt == status_running) call gate%model%expect_points(line(:, 2:))
         probe%x(:) = line(:, k)
         call gate%ask(probe, want_values)
         values(k, :) = [probe%f, probe%c]
         complete = probe%finite
         if (complete) complete = any(wanted .and. values(1, :) /= values(0, :))
         if (.not. complete) return
      end do
   end function sampled_line

   !> Rounding goes with the size of a value, so a measurement holds only near its point.
   pure logical function noise_is_stale(scale, point) result(stale)
      type(scale_t), intent(in) :: scale
      type(point_t), intent(in) :: point
      real(dp), parameter :: valid_radius = 0.3_dp  !! in scaled variables; empirical
      !> A factor in f, that changes its last digit; empirical.
      real(dp), parameter :: valid_f_ratio = 10
      real(dp) :: x_scale(size(point%x))

      stale = .not. allocated(scale%noise_place)
      if (stale) return
      ! Noise that is large beside f, and beside 1, may be that of far larger values on its line.
      if (clear_trend*scale%noise(0) > max(1.0_dp, abs(point%f))) then
         stale = any(point%x /= scale%noise_place(:size(x_scale)))
         return
      end if
      call scale%get_x_scale(point%x, x_scale)
      associate (x => scale%noise_place(:size(x_scale)), &
                 f => abs(scale%noise_place(size(x_scale) + 1)))
         stale = any(abs(point%x - x) > valid_radius*x_scale) .or. &
                 max(f, abs(point%f)) > &
                 valid_f_ratio*(min(f, abs(point%f)) + clear_trend*scale%resolution(0))
      end associate
   end function noise_is_stale

   !> True if every difference of some function is zero, and it has shown no curvature either.
   !> It is flat, or it has too few digits for the steps.
   pure logical function has_lost_gradient(gate, scale, point) result(lost)
      type(gate_t), intent(in) :: gate
      type(scale_t), intent(in) :: scale
      type(point_t), intent(in) :: point
      logical :: flat(0:gate%m)
      integer :: j

      lost = gate%differences
      if (.not. lost) return
      flat = gate%model%differenced
      do j = 1, gate%n
         flat = flat .and. [point%g(j), point%dc(:, j)] == 0 .and. scale%curvature(:, j) == 0
      end do
      lost = any(flat)
   end function has_lost_gradient

   !> True if the gradients predict the values much further away than they were measured.
   !> Rounding that hides from small steps cannot hide from this, and it costs two evaluations.
   logical function passes_audit(gate, scale, point) result(passes)
      type(gate_t), intent(inout) :: gate
      type(scale_t), intent(in) :: scale
      type(point_t), intent(in) :: point
      !> The allowances: of the first-order terms, of the second, and of the value. Empirical.
      real(dp), parameter :: slope_error = 1.0e-4_dp, curvature_error = 0.05_dp, &
                             roundings_allowed = 1.0e3_dp
      real(dp) :: x_scale(gate%n), move(gate%n), error
      real(dp), dimension(0:gate%m) :: valid_radius, far
      type(random_t) :: random
      type(point_t) :: probe
      integer :: i

      call scale%get_x_scale(point%x, x_scale)
      call random%draw_direction(point%x, gate%lower, gate%upper, 2*first_span*x_scale, move)
      call create_point(probe, point%x, gate%m)
      valid_radius = change_at(move/2)
      far = change_at(move)
      passes = .true.
      if (.not. all(is_finite(valid_radius) .and. is_finite(far))) return
      do i = 0, gate%m
         x_scale = point%g*move
         if (i > 0) x_scale = point%dc(i, :)*move
         error = abs(4*valid_radius(i) - far(i) - sum(x_scale))
         passes = passes .and. error <= slope_error*sum(abs(x_scale)) + &
                  curvature_error*abs(far(i) - 2*valid_radius(i)) + &
                  roundings_allowed*rounding_of(point, i)
      end do

   contains

      function change_at(step) result(change)
         real(dp), intent(in) :: step(:)
         real(dp) :: change(0:gate%m)

         probe%x(:) = gate%moved(point%x, step)
         call gate%ask(probe, want_values)
         change = [probe%f - point%f, probe%c - point%c]
      end function change_at

   end function passes_audit

end module disopt_noise
