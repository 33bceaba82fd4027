!> Estimates the gradients that the caller does not give, with steps that suit the noise.
!>
!> If the noise is the share e of a function's change over one scale, the step is e^(1/2) scales for
!> a forward difference and e^(1/3) for a central one. Those balance the error from noise against
!> that from truncation (Gill, Murray and Wright, Practical Optimization, 1981).
module disopt_differences
   use disopt_numbers, only: dp, roundoff, not_a_number
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values, want_differenced
   use disopt_scale, only: scale_t, rounding_of
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: estimate_gradients, take_differences, sample_axis, fit_steps, relative_step
   public :: step_length, noise_floor, sure_slopes

   !> In scaled variables. Over a longer step a difference says little of the slope. Empirical.
   real(dp), parameter :: longest_step = 0.2_dp
   !> Functions lose more than their last bit. A change is real above this many roundings.
   !> Empirical.
   real(dp), parameter :: sure_roundings = 30
   !> With more noise than this share of a function's variation, fewer than nine digits are left.
   real(dp), parameter :: noisy_share = 1.0e-9_dp

contains

   !> The least change in function i that is sure to be real.
   pure real(dp) function noise_floor(scale, point, i)
      type(scale_t), intent(in) :: scale
      type(point_t), intent(in) :: point
      integer, intent(in) :: i

      noise_floor = max(scale%resolution(i), sure_roundings*rounding_of(point, i))
   end function noise_floor

   !> The step, in scaled variables, that balances the error from noise against that from curvature.
   pure real(dp) function relative_step(gate, scale, j) result(step)
      type(gate_t), intent(in) :: gate
      type(scale_t), intent(in) :: scale
      integer, intent(in) :: j

      step = gate%options%difference_step
      if (step > 0) return
      step = sqrt(scale%noise_share(j))
      if (scale%central .or. scale%noisy) step = scale%noise_share(j)**(1.0_dp/3)
      step = min(step, longest_step)
   end function relative_step

   pure real(dp) function step_length(gate, scale, j, x)
      type(gate_t), intent(in) :: gate
      type(scale_t), intent(in) :: scale
      integer, intent(in) :: j
      real(dp), intent(in) :: x

      step_length = max(relative_step(gate, scale, j)*scale%scale_of(j, x), 4*spacing(x))
   end function step_length

   !> Central differences show the curvature too, and are taken again if that calls for other steps.
   subroutine estimate_gradients(gate, scale, point)
      type(gate_t), intent(inout) :: gate
      type(scale_t), intent(inout) :: scale
      type(point_t), intent(inout) :: point
      logical :: wanted(gate%n)

      wanted = .true.
      call take_differences(gate, scale, point, wanted, want_differenced)
      if (.not. (scale%central .or. scale%noisy)) return
      call fit_steps(gate, scale, point, wanted)
      if (any(wanted)) call take_differences(gate, scale, point, wanted, want_differenced)
   end subroutine estimate_gradients

   !> Along the `wanted` variables, of the functions that `want` names.
   subroutine take_differences(gate, scale, point, wanted, want)
      type(gate_t), intent(inout) :: gate
      type(scale_t), intent(inout) :: scale
      type(point_t), intent(inout) :: point
      logical, intent(in) :: wanted(:)
      integer, intent(in) :: want
      real(dp) :: slopes(0:gate%m), floors(0:gate%m)
      type(point_t) :: probe
      integer :: i, j, samples

      samples = merge(2, 1, scale%central .or. scale%noisy)
      do j = 1, gate%n
         if (wanted(j)) scale%step(j) = step_length(gate, scale, j, point%x(j))
      end do
      if (gate%model%takes_batches) then
         call announce_samples(gate, point%x, wanted, scale%step, samples)
      end if
      call create_point(probe, point%x, gate%m)
      if (.not. allocated(scale%curvature)) allocate (scale%curvature(0:gate%m, gate%n))
      do j = 1, gate%n
         if (.not. wanted(j)) cycle
         call sample_axis(gate, point, probe, j, scale%step(j), samples, want, &
                          want == want_values .and. .not. scale%noisy, slopes, &
                          scale%curvature(:, j))
         if (gate%model%differenced(0)) point%g(j) = slopes(0)
         where (gate%model%differenced(1:)) point%dc(:, j) = slopes(1:)
      end do
      point%is_central = samples == 2
      if (samples == 1) return
      floors = [(noise_floor(scale, point, i), i=0, gate%m)]
      do j = 1, gate%n
         if (.not. wanted(j)) cycle
         associate (curvature => scale%curvature(:, j), h => scale%step(j))
            slopes = abs([point%g(j), point%dc(:, j)])
            where (.not. abs(curvature)*h**2 > 2*floors + sure_roundings*roundoff*slopes*h)
               curvature = 0
            end where
            if (want == want_differenced) where (.not. gate%model%differenced) curvature = 0
         end associate
      end do
   end subroutine take_differences

   !> Sets each variable's share of noise: that of the noisiest function, and more for a variable
   !> that every function hardly notices. `changed` marks the steps that are now far from the last.
   pure subroutine fit_steps(gate, scale, point, changed)
      type(gate_t), intent(in) :: gate
      type(scale_t), intent(inout) :: scale
      type(point_t), intent(in) :: point
      logical, intent(out) :: changed(:)
      real(dp), parameter :: latitude = 4  !! a step within this factor is good enough; empirical
      real(dp), dimension(0:gate%m) :: variation, floors, noise
      real(dp) :: before(gate%n), share, faintness
      logical :: counts(0:gate%m)
      integer :: i, j

      before = [(relative_step(gate, scale, j), j=1, gate%n)]
      noise = [(rounding_of(point, i), i=0, gate%m)]
      floors = [(noise_floor(scale, point, i), i=0, gate%m)]
      counts = scale%noise > sure_roundings*noise
      noise = max(noise, scale%noise)
      variation = max(scale%variation, merge(noise, 0.0_dp, counts))
      do j = 1, gate%n
         variation = max(variation, effects(j))
      end do
      ! A constraint that is far inside does not need its last digits.
      where (.not. gate%equality) variation(1:) = max(variation(1:), point%c)
      if (gate%differences) counts = counts .or. (variation > 0 .and. gate%model%differenced)
      variation = max(variation, tiny(share))
      scale%relative_noise(:) = merge(scale%noise/variation, 0.0_dp, counts)
      share = max(roundoff, maxval(noise/variation, mask=counts))
      scale%noisy = scale%noisy .or. share > noisy_share
      do j = 1, gate%n
         faintness = maxval(effects(j)/variation)
         scale%noise_share(j) = share
         if (faintness > 0) scale%noise_share(j) = min(share/faintness, max(share, noisy_share))
         changed(j) = abs(log(relative_step(gate, scale, j)/before(j))) > log(latitude)
      end do

   contains

      !> What a step of one scale along variable j changes, as far as the differences can tell.
      pure function effects(j)
         integer, intent(in) :: j
         real(dp) :: effects(0:gate%m), x_scale

         x_scale = scale%scale_of(j, point%x(j))
         effects = sure_slopes(gate, scale, point, j, floors)*x_scale
         if (allocated(scale%curvature)) effects = effects + abs(scale%curvature(:, j))*x_scale**2
      end function effects

   end subroutine fit_steps

   !> The sizes of the slopes along variable j; 0 for a difference that is lost in the `floors`.
   pure function sure_slopes(gate, scale, point, j, floors) result(slopes)
      type(gate_t), intent(in) :: gate
      type(scale_t), intent(in) :: scale
      type(point_t), intent(in) :: point
      integer, intent(in) :: j
      real(dp), intent(in) :: floors(0:)
      real(dp) :: slopes(0:gate%m)

      slopes(0) = abs(point%g(j))
      slopes(1:) = abs(point%dc(:, j))
      if (.not. gate%differences) return
      where (gate%model%differenced .and. .not. slopes*scale%step(j) > floors + &
             sure_roundings*roundoff*abs(scale%curvature(:, j))*scale%step(j)**2) slopes = 0
   end function sure_slopes

   !> The places for a sample of variable j, best first. None crosses a bound.
   pure subroutine find_places(gate, j, x, step, places, count)
      type(gate_t), intent(in) :: gate
      integer, intent(in) :: j
      real(dp), intent(in) :: x, step
      real(dp), intent(out) :: places(4)
      integer, intent(out) :: count
      real(dp), parameter :: shares(4) = [1.0_dp, -1.0_dp, 0.5_dp, -0.5_dp]
      real(dp) :: h
      integer :: k

      h = min(step, max(gate%upper(j) - x, x - gate%lower(j)))
      count = 0
      if (h <= 2*spacing(x)) return
      do k = 1, size(shares)
         places(count + 1) = x + shares(k)*h
         if (places(count + 1) <= max(gate%upper(j), x) .and. &
             places(count + 1) >= min(gate%lower(j), x)) count = count + 1
      end do
   end subroutine find_places

   subroutine announce_samples(gate, x, wanted, steps, samples)
      type(gate_t), intent(inout) :: gate
      real(dp), intent(in) :: x(:), steps(:)
      logical, intent(in) :: wanted(:)
      integer, intent(in) :: samples
      real(dp), allocatable :: points(:, :)
      real(dp) :: places(4)
      integer :: j, k, count, last

      allocate (points(gate%n, samples*gate%n))
      last = 0
      do j = 1, gate%n
         call find_places(gate, j, x(j), steps(j), places, count)
         do k = 1, merge(min(count, samples), 0, wanted(j))
            last = last + 1
            points(:, last) = x
            points(j, last) = places(k)
         end do
      end do
      if (gate%halt == status_running) call gate%model%expect_points(points(:, :last))
      call gate%check_halt()
   end subroutine announce_samples

   !> The slopes of f and c along variable j, from one or two `samples` at about `step`, and their
   !> curvature if there are two. A sample turns back from a side where a function is undefined.
   !> `probe` is at `point` on entry and on return. `taken` is the number of samples that served.
   subroutine sample_axis(gate, point, probe, j, step, samples, want, gives_up, slopes, &
                          curvature, taken)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      type(point_t), intent(inout) :: probe
      integer, intent(in) :: j, samples, want
      real(dp), intent(in) :: step
      logical, intent(in) :: gives_up  !! after a first sample that changes nothing
      real(dp), intent(out) :: slopes(0:gate%m), curvature(0:gate%m)
      integer, intent(out), optional :: taken
      real(dp) :: places(4), move, first_move
      integer :: k, count, served

      call find_places(gate, j, point%x(j), step, places, count)
      slopes = merge(0.0_dp, not_a_number(), count == 0)
      curvature = 0
      first_move = 0
      served = 0
      do k = 1, count
         probe%x(j) = places(k)
         call gate%ask(probe, want)
         move = places(k) - point%x(j)
         if (.not. probe%finite .or. move == first_move) cycle
         served = served + 1
         if (served == 1) then
            first_move = move
            slopes(0) = (probe%f - point%f)/move
            slopes(1:) = (probe%c - point%c)/move
         else
            curvature(0) = (probe%f - point%f)/move
            curvature(1:) = (probe%c - point%c)/move
            curvature = 2*(curvature - slopes)/(move - first_move)
            slopes = slopes - curvature*first_move/2
         end if
         if (served == samples .or. (gives_up .and. all(slopes == 0))) exit
      end do
      probe%x(j) = point%x(j)
      if (present(taken)) taken = served
   end subroutine sample_axis

end module disopt_differences
