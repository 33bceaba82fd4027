!> Measures how many digits the caller's functions have. After More and Wild's ECnoise, it
!> samples them along a line and takes what no smooth curve explains for noise.
module disopt_noise
   use disopt_numbers, only: dp, roundoff
   use disopt_polynomial_fit, only: fit_trend
   use disopt_random, only: random_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   use disopt_sampler, only: sampler_t
   implicit none(type, external)
   private
   public :: noise_t

   !> Noise below this share of a function's variation does no harm to the default accuracy.
   real(dp), parameter :: harmless = 1.0e-11_dp
   !> Above this share, differences say nothing.
   real(dp), parameter :: overwhelming = 1.0e-2_dp
   !> The lengths of the line, in units. A longer one is needed if the values hardly change.
   real(dp), parameter :: spans(3) = [1.0e-3_dp, 3.0e-2_dp, 0.5_dp]
   integer, parameter :: samples = 11
   !> Uneven, since even steps can keep time with the rounding.
   real(dp), parameter :: places(0:samples) = [0.0_dp, 1.0_dp, 0.0731_dp, 0.1877_dp, 0.2593_dp, &
                                               0.3719_dp, 0.4483_dp, 0.5639_dp, 0.6247_dp, &
                                               0.7351_dp, 0.8123_dp, 0.9209_dp]

   !> Index 0 is the objective. Nothing is allocated until a measurement is made.
   type :: noise_t
      logical :: measured = .false.
      logical :: matters = .false.  !! once it has, it always may
      real(dp), allocatable :: level(:)  !! a standard deviation
      real(dp), allocatable :: variation(:)  !! over one unit of x; 0 if the function is flat
      !> Its change over a unit is lost in its digits, however far from zero it is.
      logical, allocatable :: hidden(:)
      real(dp), allocatable, private :: x(:)
      real(dp), private :: f = 0
      type(random_t), private :: random
   contains
      procedure, non_overridable :: measure, learn_bend, is_stale, share, shows, swamps, resolution
   end type noise_t

contains

   subroutine measure(self, sampler, point, span)
      class(noise_t), intent(inout) :: self
      class(sampler_t), intent(inout) :: sampler
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: span(0:)  !! each function's change over a unit, at the start
      real(dp), allocatable :: values(:, :)
      logical :: unresolved(0:sampler%m), complete
      integer :: k, i

      if (.not. allocated(self%level)) then
         allocate (self%level(0:sampler%m), self%variation(0:sampler%m), self%hidden(0:sampler%m))
      end if
      self%measured = .true.
      self%x = point%x
      self%f = point%f
      self%level = 0
      self%variation = 0
      self%hidden = .false.
      unresolved = .true.
      allocate (values(0:samples, 0:sampler%m))
      do k = 1, size(spans)
         call sample_line(self, sampler, point, spans(k), unresolved, values, complete)
         if (.not. complete) cycle
         do i = 0, sampler%m
            if (.not. unresolved(i)) cycle
            call read_samples(values(:, i), spans(k), self%level(i), self%variation(i), &
                              unresolved(i))
            self%hidden(i) = self%level(i) > overwhelming*self%variation(i)
         end do
         ! A constraint that is far from zero does not need its last digits.
         where (abs(point%c) > 1.0e4_dp*self%level(1:))
            self%variation(1:) = max(self%variation(1:), abs(point%c))
         end where
         if (.not. any(unresolved)) exit
      end do
      ! Where a constraint goes flat, the last bits of its terms are all that is left of it.
      where (self%level(1:) > 0 .and. self%level(1:) < 100*roundoff*span(1:))
         self%variation(1:) = max(self%variation(1:), span(1:))
      end where
      ! An f that is flat here, and only just moves elsewhere, is no constant: rounding hides it.
      if (self%variation(0) == 0 .and. sampler%saw_last_bits) then
         self%level(0) = roundoff*abs(point%f)
         self%variation(0) = self%level(0)
      end if
      if (self%shows()) call look_elsewhere(self, sampler, point, values)
      self%matters = self%matters .or. self%shows()
   end subroutine measure

   !> A kink on the line passes for noise. Noise is everywhere, and a kink is not.
   subroutine look_elsewhere(noise, sampler, point, values)
      type(noise_t), intent(inout) :: noise
      class(sampler_t), intent(inout) :: sampler
      type(point_t), intent(in) :: point
      real(dp), intent(out) :: values(0:, 0:)
      real(dp) :: unit(sampler%n), move(sampler%n), level, variation
      type(point_t) :: other
      logical :: complete, unresolved
      integer :: i

      call sampler%sizes(point%x, unit)
      call noise%random%draw_direction(point%x, sampler%lower, sampler%upper, spans(2)*unit, move)
      call create_point(other, sampler%moved(point%x, move), sampler%m)
      call sampler%ask(other, want_values)
      if (.not. other%finite) return
      call sample_line(noise, sampler, other, spans(1), noise%level > 0, values, complete)
      if (.not. complete) return
      do i = 0, sampler%m
         level = 0
         call read_samples(values(:, i), spans(1), level, variation, unresolved)
         if (level > 0 .and. level < noise%level(i)/100) noise%level(i) = level
      end do
   end subroutine look_elsewhere

   !> `complete` is false if a value is not finite, or none that is `wanted` has changed at the end.
   subroutine sample_line(noise, sampler, point, span, wanted, values, complete)
      type(noise_t), intent(inout) :: noise
      class(sampler_t), intent(inout) :: sampler
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: span
      logical, intent(in) :: wanted(0:)
      real(dp), intent(out) :: values(0:, 0:)
      logical, intent(out) :: complete
      real(dp) :: unit(sampler%n), move(sampler%n), line(sampler%n, samples)
      type(point_t) :: probe
      integer :: k

      call sampler%sizes(point%x, unit)
      call noise%random%draw_direction(point%x, sampler%lower, sampler%upper, span*unit, move)
      do k = 1, size(line, 2)
         line(:, k) = sampler%moved(point%x, places(k)*move)
      end do
      call create_point(probe, point%x, sampler%m)
      values(0, :) = [point%f, point%c]
      do k = 1, size(line, 2)
         if (k == 2) call sampler%model%expect_points(line(:, 2:))
         probe%x(:) = line(:, k)
         call sampler%ask(probe, want_values)
         values(k, :) = [probe%f, probe%c]
         complete = probe%finite
         if (complete) complete = any(wanted .and. values(1, :) /= values(0, :))
         if (.not. complete) return
      end do
   end subroutine sample_line

   !> The function stays `unresolved` until its trend stands well clear of its noise.
   pure subroutine read_samples(values, span, level, variation, unresolved)
      real(dp), intent(in) :: values(:), span
      real(dp), intent(inout) :: level, variation
      logical, intent(out) :: unresolved
      real(dp) :: trend(2), scatter, quantum
      integer :: k, repeats

      unresolved = .true.
      if (all(values == values(1))) return
      call fit_trend(places, values, trend, scatter)
      repeats = count([(any(values(:k - 1) == values(k)) .and. values(k) /= 0, &
                        k=2, size(values))])
      if (repeats > 2) then
         ! Steps show the rounding directly.
         quantum = minval([(minval(abs(values - values(k)), mask=values /= values(k)), &
                            k=1, size(values))])
         scatter = quantum/sqrt(12.0_dp)
      end if
      ! On a longer line the quartic's own error could pass for noise.
      if (level == 0) level = max(scatter, roundoff*maxval(abs(values))/4)
      unresolved = sum(trend) < 30*level
      variation = max(trend(1), level)/span
      if (trend(2) > 5*level) variation = variation + 4*trend(2)/span**2
   end subroutine read_samples

   !> Takes in each function's second difference over `step` units. The line of a measurement may
   !> run along a valley, and so make a function look far gentler than it is.
   pure subroutine learn_bend(self, bend, step)
      class(noise_t), intent(inout) :: self
      real(dp), intent(in) :: bend(0:), step

      if (.not. self%measured) return
      where (self%level > 0) self%variation = max(self%variation, (bend - 20*self%level)/step**2)
   end subroutine learn_bend

   !> The largest noise, as a share of its function's variation.
   pure real(dp) function share(self)
      class(noise_t), intent(in) :: self

      share = 0
      if (self%measured) share = maxval(self%level/max(self%variation, tiny(share)))
   end function share

   pure logical function shows(self)
      class(noise_t), intent(in) :: self

      shows = self%share() > harmless
   end function shows

   !> True if function i has too few digits to show its own shape.
   pure logical function swamps(self, i)
      class(noise_t), intent(in) :: self
      integer, intent(in) :: i

      swamps = .false.
      if (self%measured) swamps = self%level(i) > overwhelming*self%variation(i)
   end function swamps

   !> The least change in function i that is sure to be real.
   pure real(dp) function resolution(self, i)
      class(noise_t), intent(in) :: self
      integer, intent(in) :: i

      resolution = 0
      if (self%measured) resolution = 4*self%level(i)
   end function resolution

   !> Rounding goes with the size of a value, so a measurement holds only near its point.
   pure logical function is_stale(self, sampler, point)
      class(noise_t), intent(in) :: self
      class(sampler_t), intent(in) :: sampler
      type(point_t), intent(in) :: point

      is_stale = .not. self%measured
      if (is_stale) return
      is_stale = any(abs(point%x - self%x) > 0.3_dp*max(abs(point%x), sampler%typical)) .or. &
                 abs(point%f) > 10*abs(self%f) + 100*self%level(0) .or. &
                 abs(self%f) > 30*abs(point%f) + 1.0e4_dp*self%level(0)
   end function is_stale

end module disopt_noise
