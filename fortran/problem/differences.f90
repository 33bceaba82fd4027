!> Estimates the gradients that the caller does not give.
module disopt_differences
   use disopt_numbers, only: dp, no_limit, roundoff, not_a_number, is_finite
   use disopt_random, only: random_t
   use disopt_noise, only: noise_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values, want_differenced
   use disopt_sampler, only: sampler_t
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: differencer_t

   type, extends(sampler_t) :: differencer_t
      logical :: differences = .false., central = .false.
      type(noise_t) :: noise
      !> From the last gradient: variables whose steps left f as it was, but for its last bits.
      logical, allocatable :: unseen(:)
      logical, allocatable :: has_slope(:)  !! (0:m): some difference of it has not been zero
      type(point_t), private :: probe
      type(random_t), private :: random
   contains
      procedure, non_overridable :: estimate_gradients, measure_slopes, slope_error
      procedure, non_overridable :: passes_audit, relative_step, is_central
   end type differencer_t

contains

   pure logical function is_central(self)
      class(differencer_t), intent(in) :: self

      is_central = self%central .or. self%noise%matters
   end function is_central

   !> The step that balances the error from noise against that from curvature.
   pure real(dp) function relative_step(self)
      class(differencer_t), intent(in) :: self

      if (self%options%difference_step > 0) then
         relative_step = self%options%difference_step
      else if (self%is_central()) then
         relative_step = min(max(roundoff, self%noise%share())**(1.0_dp/3), 0.2_dp)
      else
         relative_step = sqrt(roundoff)
      end if
   end function relative_step

   !> How far noise can move a slope of function i, whose `value` is given, per unit of a variable.
   pure real(dp) function slope_error(self, i, value)
      class(differencer_t), intent(in) :: self
      integer, intent(in) :: i
      real(dp), intent(in) :: value
      real(dp) :: step

      step = self%options%jac_step
      if (self%differences) then
         if (self%model%differenced(i)) step = self%relative_step()
      end if
      slope_error = self%noise%resolution(i)
      if (step == 0) return
      if (.not. self%noise%measured) slope_error = roundoff*abs(value)
      slope_error = slope_error/step
   end function slope_error

   !> Differences of first order, or of second if central.
   subroutine estimate_gradients(self, point)
      class(differencer_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      real(dp) :: step

      step = self%relative_step()
      call take_differences(self, point)
      if (self%relative_step() < step/2) call take_differences(self, point)
   end subroutine estimate_gradients

   subroutine take_differences(self, point)
      class(differencer_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      real(dp) :: slopes(0:self%m), doubt(0:self%m), step, change
      integer :: j, samples

      if (.not. allocated(self%unseen)) then
         allocate (self%unseen(self%n), self%has_slope(0:self%m), source=.false.)
      end if
      step = self%relative_step()
      samples = merge(2, 1, self%is_central())
      if (self%model%takes_batches) call announce_samples(self, point%x, step, samples)
      do j = 1, self%n
         call self%measure_slopes(point, j, step, samples, want_differenced, slopes, doubt)
         if (self%model%differenced(0)) point%g(j) = slopes(0)
         where (self%model%differenced(1:)) point%dc(:, j) = slopes(1:)
         self%has_slope = self%has_slope .or. slopes /= 0
         change = (abs(slopes(0)) + merge(0.0_dp, doubt(0), doubt(0) == no_limit))*step* &
                  self%unit_of(j, point%x(j))
         self%unseen(j) = self%model%differenced(0) .and. change <= 20*roundoff*abs(point%f)
         if (self%noise%matters .and. all(doubt < no_limit)) then
            call self%noise%learn_bend(merge(doubt, 0.0_dp, self%model%differenced)*step* &
                                       self%unit_of(j, point%x(j)), step)
         end if
      end do
   end subroutine take_differences

   !> The places for a sample of variable j, best first. None crosses a bound.
   pure subroutine find_places(self, j, x, step, places, count)
      class(differencer_t), intent(in) :: self
      integer, intent(in) :: j
      real(dp), intent(in) :: x, step
      real(dp), intent(out) :: places(4)
      integer, intent(out) :: count
      real(dp), parameter :: shares(4) = [1.0_dp, -1.0_dp, 0.5_dp, -0.5_dp]
      real(dp) :: h
      integer :: k

      h = min(step*self%unit_of(j, x), max(self%upper(j) - x, x - self%lower(j)))
      count = 0
      if (h <= 2*spacing(x)) return
      do k = 1, size(shares)
         places(count + 1) = x + shares(k)*h
         if (places(count + 1) <= max(self%upper(j), x) .and. &
             places(count + 1) >= min(self%lower(j), x)) count = count + 1
      end do
   end subroutine find_places

   subroutine announce_samples(self, x, step, samples)
      class(differencer_t), intent(inout) :: self
      real(dp), intent(in) :: x(:), step
      integer, intent(in) :: samples
      real(dp), allocatable :: points(:, :)
      real(dp) :: places(4)
      integer :: j, k, count, last

      allocate (points(self%n, samples*self%n))
      last = 0
      do j = 1, self%n
         call find_places(self, j, x(j), step, places, count)
         do k = 1, min(count, samples)
            last = last + 1
            points(:, last) = x
            points(j, last) = places(k)
         end do
      end do
      if (self%halt == status_running) call self%model%expect_points(points(:, :last))
      call self%check_halt()
   end subroutine announce_samples

   !> True if the gradients foretell the values much further away than they were measured.
   !> Rounding that hides from small steps cannot hide from this, and it costs two evaluations.
   logical function passes_audit(self, point) result(passes)
      class(differencer_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      real(dp) :: unit(self%n), move(self%n)
      real(dp), dimension(0:self%m) :: here, near, far, foretold, terms
      integer :: j

      call self%sizes(point%x, unit)
      call self%random%draw_direction(point%x, self%lower, self%upper, 2.0e-3_dp*unit, move)
      here = [point%f, point%c]
      passes = .true.
      near = change_at(0.5_dp)
      far = change_at(1.0_dp)
      if (.not. self%probe%finite .or. .not. all(is_finite(near))) return
      foretold = 0
      terms = 0
      do j = 1, self%n
         foretold = foretold + [point%g(j), point%dc(:, j)]*move(j)
         terms = terms + abs([point%g(j), point%dc(:, j)]*move(j))
      end do
      passes = all(abs(4*near - far - foretold) <= &
                   1.0e-4_dp*terms + 0.05_dp*abs(far - 2*near) + 1.0e3_dp*roundoff*abs(here))

   contains

      function change_at(share) result(change)
         real(dp), intent(in) :: share
         real(dp) :: change(0:self%m)

         self%probe%x(:) = self%moved(point%x, share*move)
         call self%ask(self%probe, want_values)
         change = [self%probe%f, self%probe%c] - here
      end function change_at

   end function passes_audit

   !> The slopes of f and c along variable j, from one or two `samples` at about `step` units.
   !> A sample never crosses a bound, and turns back from a side where a function is undefined.
   !> `doubt` is how far two samples disagree; it is no_limit if there are fewer.
   subroutine measure_slopes(self, point, j, step, samples, want, slopes, doubt)
      class(differencer_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer, intent(in) :: j, samples, want
      real(dp), intent(in) :: step
      real(dp), intent(out) :: slopes(0:self%m), doubt(0:self%m)
      real(dp) :: places(4), move, first_move
      integer :: k, count

      if (.not. allocated(self%probe%x)) call create_point(self%probe, point%x, self%m)
      associate (x => point%x(j), probe => self%probe)
         call find_places(self, j, x, step, places, count)
         slopes = merge(0.0_dp, not_a_number(), count == 0)
         doubt = no_limit
         probe%x(:) = point%x
         first_move = 0
         do k = 1, count
            probe%x(j) = places(k)
            call self%ask(probe, want)
            if (.not. probe%finite) cycle
            move = probe%x(j) - x
            if (first_move == 0) then
               first_move = move
               slopes(0) = (probe%f - point%f)/move
               slopes(1:) = (probe%c - point%c)/move
               if (samples == 1) return
            else if (move /= first_move) then
               doubt(0) = (probe%f - point%f)/move - slopes(0)
               doubt(1:) = (probe%c - point%c)/move - slopes(1:)
               slopes = slopes - doubt*first_move/(move - first_move)
               doubt = abs(doubt)
               return
            end if
         end do
      end associate
   end subroutine measure_slopes

end module disopt_differences
