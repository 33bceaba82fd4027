!> A first-order test passes at a maximum or a saddle too. Where variables have never moved,
!> they may be sitting on one, so the Lagrangian is sampled round the point.
module disopt_saddles
   use disopt_numbers, only: dp, dot
   use disopt_random, only: random_t
   use disopt_thin_qr, only: orthogonalize
   use disopt_differences, only: relative_step
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_lagrangian, only: lagrangian_gradient, lagrangian_change, lagrangian_noise
   use disopt_relaxation, only: request_t
   implicit none(type, external)
   private
   public :: has_lower_neighbour

   real(dp), parameter :: push = 0.02_dp  !! in units
   !> Conjugate directions reach the ends of the spectrum first, so a few are enough.
   integer, parameter :: max_directions = 12
   !> What is left of a vector below this share is the error of a projection or of a difference.
   real(dp), parameter :: spent = 1.0e-3_dp, dependent = 1.0e-8_dp
   !> An inequality that bears less than this share of the gradient may be left at no cost.
   real(dp), parameter :: weak = 1.0e-5_dp

contains

   !> True if the Lagrangian is lower at `probe`, which is close by, along the active constraints.
   !> The directions are conjugate, so they meet any negative curvature in the `free` variables.
   logical function has_lower_neighbour(oracle, request, point, u, free, probe) result(found)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      logical, intent(in) :: free(:)
      type(point_t), intent(out) :: probe
      real(dp), dimension(oracle%n) :: unit, here, rest, direction, step, image, unused
      real(dp), allocatable :: normals(:, :)
      real(dp) :: noise, change, reach, curvature, squared, first_squared
      type(random_t) :: random
      integer :: active, k, last

      found = .false.
      call oracle%scale%units(point%x, unit)
      unit = merge(unit, 0.0_dp, free)
      call span_normals(point, u, oracle%equality, unit, normals, active)
      last = min(count(free) - active, max_directions)
      if (last == 0) return
      call create_point(probe, point%x, oracle%m)
      call lagrangian_gradient(point, u, here)
      noise = lagrangian_noise(oracle, point, u, without_f=.false.)
      reach = maxval([push, (relative_step(oracle%gate_t, oracle%scale, k), k=1, oracle%n)])
      call random%draw_direction(point%x, request%lower, request%upper, reach*unit, rest)
      rest = merge(rest/max(unit, tiny(unit)), 0.0_dp, free)
      call orthogonalize(oracle%n, active, normals, rest, unused)
      direction = rest
      first_squared = dot(oracle%n, rest, rest)
      squared = first_squared
      do k = 1, last
         if (.not. squared > spent**2*first_squared) return
         step = reach*unit*direction/maxval(abs(direction))
         found = is_lower(step)
         if (found) return
         oracle%scale%central = oracle%options%central_differences
         if (k < last .or. .not. oracle%differences) call oracle%add_gradients(probe)
         call oracle%compare_tangents(point, probe)
         curvature = 0
         if (probe%finite .and. probe%has_gradients) then
            call lagrangian_gradient(probe, u, image)
            image = image - here
            ! This is what a cubic through the two points gives on the other side.
            change = 5*change - 2*dot(oracle%n, image, probe%x - point%x)
            image = image*unit*maxval(abs(direction))/reach
            call orthogonalize(oracle%n, active, normals, image, unused)
            curvature = dot(oracle%n, direction, image)
         end if
         if (.not. (curvature > 0 .and. change > 0) .or. any(probe%x /= point%x + step)) then
            found = is_lower(-step)
            if (found) return
         end if
         if (curvature > 0) then
            rest = rest - squared/curvature*image
            direction = rest + dot(oracle%n, rest, rest)/squared*direction
            squared = dot(oracle%n, rest, rest)
         else
            call random%draw_direction(point%x, request%lower, request%upper, reach*unit, direction)
            direction = merge(direction/max(unit, tiny(unit)), 0.0_dp, free)
            call orthogonalize(oracle%n, active, normals, direction, unused)
            rest = direction
            squared = dot(oracle%n, rest, rest)
         end if
      end do

   contains

      logical function is_lower(move)
         real(dp), intent(in) :: move(:)

         probe%x(:) = min(max(point%x + move, min(request%lower, point%x)), &
                          max(request%upper, point%x))
         call oracle%evaluate_values(probe)
         change = 0
         is_lower = probe%finite
         if (.not. is_lower) return
         change = lagrangian_change(point, probe, u, without_f=.false.)
         is_lower = max(change, change - dot(oracle%n, here, probe%x - point%x)) < -noise
      end function is_lower

   end function has_lower_neighbour

   !> An orthonormal basis for the `count` normals of the constraints that hold the point.
   pure subroutine span_normals(point, u, equality, unit, normals, count)
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:), unit(:)
      logical, intent(in) :: equality(:)
      real(dp), allocatable, intent(out) :: normals(:, :)
      integer, intent(out) :: count
      real(dp) :: normal(size(unit)), unused(size(unit)), length
      integer :: i

      allocate (normals(size(unit), min(size(unit), size(point%c))))
      count = 0
      do i = 1, size(point%c)
         if ((u(i) == 0 .and. .not. equality(i)) .or. count == size(normals, 2)) cycle
         normal = point%dc(i, :)*unit
         length = norm2(normal)
         if (.not. equality(i) .and. abs(u(i))*length <= weak*norm2(point%g*unit)) cycle
         call orthogonalize(size(unit), count, normals, normal, unused)
         if (.not. norm2(normal) > dependent*length) cycle
         count = count + 1
         normals(:, count) = normal/norm2(normal)
      end do
   end subroutine span_normals

end module disopt_saddles
