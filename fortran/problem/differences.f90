!> Estimates the gradients that the caller does not give.
module disopt_differences
   use disopt_numbers, only: dp, no_limit, roundoff, not_a_number
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_differenced
   use disopt_sampler, only: sampler_t
   implicit none(type, external)
   private
   public :: differencer_t

   type, extends(sampler_t) :: differencer_t
      logical :: differences = .false., central = .false.
      type(point_t), private :: probe
   contains
      procedure, non_overridable :: estimate_gradients, measure_slopes, difference_noise
   end type differencer_t

contains

   pure real(dp) function relative_step(self)
      type(differencer_t), intent(in) :: self

      relative_step = merge(roundoff**(1.0_dp/3), sqrt(roundoff), self%central)
      if (self%options%difference_step > 0) relative_step = self%options%difference_step
   end function relative_step

   !> How far rounding in f alone can move a differenced gradient, per unit of a variable.
   pure real(dp) function difference_noise(self, point)
      class(differencer_t), intent(in) :: self
      type(point_t), intent(in) :: point

      difference_noise = 0
      if (.not. self%differences) return
      if (self%model%differenced(0)) difference_noise = roundoff*abs(point%f)/relative_step(self)
   end function difference_noise

   !> Differences of first order, or of second if `central`.
   subroutine estimate_gradients(self, point)
      class(differencer_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      real(dp) :: slopes(0:self%m), doubt(0:self%m)
      integer :: j

      do j = 1, self%n
         call self%measure_slopes(point, j, relative_step(self), merge(2, 1, self%central), &
                                  want_differenced, slopes, doubt)
         if (self%model%differenced(0)) point%g(j) = slopes(0)
         where (self%model%differenced(1:)) point%dc(:, j) = slopes(1:)
      end do
   end subroutine estimate_gradients

   !> The slopes of f and c along variable j, from one or two `samples` at about `step` units.
   !> A sample never crosses a bound, and turns back from a side where a function is undefined.
   !> `doubt` is how far two samples disagree; it is no_limit if there are fewer.
   subroutine measure_slopes(self, point, j, step, samples, want, slopes, doubt)
      class(differencer_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer, intent(in) :: j, samples, want
      real(dp), intent(in) :: step
      real(dp), intent(out) :: slopes(0:self%m), doubt(0:self%m)
      real(dp), parameter :: shares(4) = [1.0_dp, -1.0_dp, 0.5_dp, -0.5_dp]
      real(dp) :: h, move, first_move
      integer :: k

      if (.not. allocated(self%probe%x)) call create_point(self%probe, point%x, self%m)
      associate (x => point%x(j), probe => self%probe)
         h = min(step*max(abs(x), self%typical(j)), max(self%upper(j) - x, x - self%lower(j)))
         slopes = merge(0.0_dp, not_a_number(), h <= 2*spacing(x))
         doubt = no_limit
         if (h <= 2*spacing(x)) return
         probe%x(:) = point%x
         first_move = 0
         do k = 1, size(shares)
            probe%x(j) = x + shares(k)*h
            if (probe%x(j) > max(self%upper(j), x) .or. probe%x(j) < min(self%lower(j), x)) cycle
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
