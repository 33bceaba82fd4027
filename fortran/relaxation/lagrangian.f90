!> The Lagrangian f - u'c, and how far noise can move it. Without f, it is the weighted violation.
module disopt_lagrangian
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_differences, only: noise_floor
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_scale, only: rounding_of
   implicit none(type, external)
   private
   public :: lagrangian_gradient, lagrangian_change, lagrangian_noise, gradient_errors
   public :: lagrangian_curvature

contains

   !> u may go on with the multipliers of the bounds, which are left out.
   pure subroutine lagrangian_gradient(point, u, gradient, without_f)
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp), contiguous, intent(out) :: gradient(:)
      logical, intent(in), optional :: without_f
      real(dp) :: weight
      integer :: j

      weight = 1
      if (present(without_f)) weight = merge(0, 1, without_f)
      do j = 1, size(gradient)
         gradient(j) = weight*point%g(j) - dot(size(point%c), point%dc(:, j), u)
      end do
   end subroutine lagrangian_gradient

   !> Along one variable, from the `curvature` of f and of each constraint along it.
   pure real(dp) function lagrangian_curvature(curvature, u)
      real(dp), contiguous, intent(in) :: curvature(0:), u(:)

      lagrangian_curvature = curvature(0) - dot(size(curvature) - 1, u, curvature(1:))
   end function lagrangian_curvature

   pure real(dp) function lagrangian_change(point, probe, u, without_f) result(change)
      type(point_t), intent(in) :: point, probe
      real(dp), intent(in) :: u(:)
      logical, intent(in) :: without_f

      change = merge(0.0_dp, probe%f - point%f, without_f) - &
               sum(u(:size(point%c))*(probe%c - point%c))
   end function lagrangian_change

   !> The least change from `point` that is sure to be real.
   pure real(dp) function lagrangian_noise(oracle, point, u, without_f) result(noise)
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:)
      logical, intent(in) :: without_f
      integer :: i

      noise = merge(0.0_dp, noise_floor(oracle%scale, point, 0), without_f)
      do i = 1, oracle%m
         if (u(i) /= 0) noise = noise + abs(u(i))*noise_floor(oracle%scale, point, i)
      end do
   end function lagrangian_noise

   !> How far noise can move each component of the gradient, through the differences.
   pure subroutine gradient_errors(oracle, point, u, without_f, errors)
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:)
      logical, intent(in) :: without_f
      real(dp), intent(out) :: errors(:)
      real(dp) :: ours, theirs, weight, noise
      integer :: i, j

      errors = 0
      if (.not. (oracle%differences .or. allocated(oracle%scale%noise_place))) return
      ours = 0
      theirs = 0
      do i = merge(1, 0, without_f), oracle%m
         weight = 1
         if (i > 0) weight = abs(u(max(i, 1)))
         if (weight == 0) cycle
         noise = weight*oracle%scale%resolution(i)
         if (oracle%differences) then
            if (oracle%model%differenced(i)) then
               ours = ours + max(noise, weight*rounding_of(point, i))
               cycle
            end if
         end if
         theirs = theirs + noise
      end do
      if (oracle%options%jac_step > 0) theirs = theirs/oracle%options%jac_step
      do j = 1, oracle%n
         errors(j) = min(ours/oracle%scale%step(j) + &
                         theirs/oracle%scale%scale_of(j, point%x(j)), no_limit)
      end do
   end subroutine gradient_errors

end module disopt_lagrangian
