!> What is known of a problem's magnitudes: each variable's scale, the noise of each function, and
!> how far the iterates have come. Index 0 of an array by functions is the objective.
module disopt_scale
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_point, only: point_t
   implicit none(type, external)
   private
   public :: scale_t, rounding_of

   !> A change of this many standard deviations of the noise is sure to be real. Normal noise gives
   !> it once in 16,000 times.
   real(dp), parameter :: sure_deviations = 4
   !> A function with more relative noise than this has too few digits to show its own shape.
   !> Empirical.
   real(dp), parameter, public :: max_relative_noise = 1.0e-2_dp
   !> No rule asks for more than twelve digits of a variable. That leaves four of double precision
   !> to spare.
   real(dp), parameter, public :: last_digits = 1.0e-12_dp

   type :: scale_t
      !> A variable's scale is its distance from `origin`, but at least `floor`.
      real(dp), allocatable :: origin(:), floor(:)
      real(dp), allocatable :: least(:)  !! no scale is less than this, such as a grid's step
      !> The noise, as a share of what a step of one scale changes. It sets the difference steps.
      real(dp), allocatable :: noise_share(:)
      real(dp), allocatable :: step(:)  !! of the last difference along each variable
      real(dp), allocatable :: noise(:)  !! (0:m): a standard deviation; 0 until it is measured
      real(dp), allocatable :: variation(:)  !! (0:m): over a scale, along the noise's line
      !> (0:m): the noise, as a share of the change over a scale.
      real(dp), allocatable :: relative_noise(:)
      real(dp), allocatable :: noise_place(:)  !! that point's x, and then its f
      !> (0:m, n): second derivatives along the axes; 0 where none has shown above the noise.
      real(dp), allocatable :: curvature(:, :)
      real(dp), allocatable :: span(:)  !! (0:m): each function's change over a scale, at the start
      logical :: is_shifted = .false.  !! some origin has been moved, so the last bits of x matter
      logical :: central = .false.  !! differences take two samples
      logical :: noisy = .false.  !! noise limits the accuracy; once it has, it always may
      !> The extremes of the iterates. No unit or origin enters these, so verdicts can rest on them.
      real(dp), allocatable :: x_low(:), x_high(:), first_c(:)
      real(dp) :: f_low = no_limit, f_high = -no_limit
   contains
      procedure, non_overridable :: reserve, get_x_scale, scale_of, set_scale, resolution, visit, &
                                    f_range
      procedure, non_overridable :: has_iterates, forget_iterates
   end type scale_t

contains

   pure subroutine reserve(self, n, m)
      class(scale_t), intent(inout) :: self
      integer, intent(in) :: n, m

      allocate (self%origin(n), self%least(n), self%first_c(m), source=0.0_dp)
      allocate (self%noise(0:m), self%variation(0:m), self%relative_noise(0:m), self%span(0:m), &
                source=0.0_dp)
      allocate (self%floor(n), self%step(n), source=1.0_dp)
      allocate (self%noise_share(n), source=roundoff)
      allocate (self%x_low(n), self%x_high(n))
      call self%forget_iterates()
   end subroutine reserve

   pure subroutine get_x_scale(self, x, x_scale)
      class(scale_t), intent(in) :: self
      real(dp), contiguous, intent(in) :: x(:)
      real(dp), contiguous, intent(out) :: x_scale(:)

      x_scale = max(abs(x - self%origin), self%floor)
   end subroutine get_x_scale

   pure real(dp) function scale_of(self, j, x)
      class(scale_t), intent(in) :: self
      integer, intent(in) :: j
      real(dp), intent(in) :: x

      scale_of = max(abs(x - self%origin(j)), self%floor(j))
   end function scale_of

   !> A variable whose size is far above its scale, as a frequency's may be, is measured from x.
   pure subroutine set_scale(self, j, x, x_scale)
      class(scale_t), intent(inout) :: self
      integer, intent(in) :: j
      real(dp), intent(in) :: x, x_scale
      real(dp), parameter :: far_from_zero = 10  !! in scales; empirical

      self%floor(j) = x_scale
      self%origin(j) = merge(x, 0.0_dp, abs(x) > far_from_zero*x_scale)
      self%is_shifted = any(self%origin /= 0)
   end subroutine set_scale

   !> The least change in function i that its measured noise cannot explain.
   pure real(dp) function resolution(self, i)
      class(scale_t), intent(in) :: self
      integer, intent(in) :: i

      resolution = sure_deviations*self%noise(i)
   end function resolution

   pure subroutine visit(self, point)
      class(scale_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      if (.not. self%has_iterates()) self%first_c(:) = point%c
      self%x_low(:) = min(self%x_low, point%x)
      self%x_high(:) = max(self%x_high, point%x)
      self%f_low = min(self%f_low, point%f)
      self%f_high = max(self%f_high, point%f)
   end subroutine visit

   !> The jump to another start is no evidence of scale.
   pure subroutine forget_iterates(self)
      class(scale_t), intent(inout) :: self

      self%x_low = no_limit
      self%x_high = -no_limit
      self%f_low = no_limit
      self%f_high = -no_limit
   end subroutine forget_iterates

   pure logical function has_iterates(self)
      class(scale_t), intent(in) :: self

      has_iterates = self%f_low <= self%f_high
   end function has_iterates

   pure real(dp) function f_range(self)
      class(scale_t), intent(in) :: self

      f_range = max(self%f_high - self%f_low, 0.0_dp)
   end function f_range

   !> What the last bit of x, or of its own value, does to function i. `point` has its gradients.
   pure real(dp) function rounding_of(point, i) result(rounding)
      type(point_t), intent(in) :: point
      integer, intent(in) :: i

      if (i == 0) then
         rounding = roundoff*(abs(point%f) + sum(abs(point%g*point%x)))
      else
         rounding = roundoff*(abs(point%c(i)) + sum(abs(point%dc(i, :)*point%x)))
      end if
   end function rounding_of

end module disopt_scale
