!> A first-order test passes at a saddle too, and all along the floor of a narrow valley. So the
!> Lagrangian's curvature is measured round the point, along conjugate directions.
module disopt_second_order
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_random, only: random_t
   use disopt_thin_qr, only: orthogonalize
   use disopt_differences, only: relative_step
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_lagrangian, only: lagrangian_gradient, lagrangian_change, lagrangian_noise, &
                                lagrangian_curvature
   use disopt_relaxation, only: request_t, moved_within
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

   !> True if negative curvature makes the Lagrangian lower at `probe`, which is close by, along the
   !> active constraints. Otherwise `newton` is the step to the least of the measured quadratic.
   logical function has_lower_neighbour(oracle, request, point, u, free, probe, newton) &
      result(found)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      logical, intent(in) :: free(:)
      type(point_t), intent(out) :: probe
      real(dp), intent(out) :: newton(:)
      real(dp), dimension(oracle%n) :: unit, here, rest, direction, step, image, unused
      real(dp), allocatable :: normals(:, :), directions(:, :), images(:, :)
      real(dp) :: noise, change, reach, curvature, first_size
      type(random_t) :: random
      integer :: active, k, kept, last, i, pass

      found = .false.
      newton = 0
      call oracle%scale%units(point%x, unit)
      unit = merge(unit, 0.0_dp, free)
      call span_normals(point, u, oracle%equality, unit, normals, active)
      last = min(count(free) - active, max_directions)
      if (last == 0) return
      allocate (directions(oracle%n, last), images(oracle%n, last))
      call create_point(probe, point%x, oracle%m)
      call lagrangian_gradient(point, u, here)
      noise = lagrangian_noise(oracle, point, u, without_f=.false.)
      reach = maxval([push, (relative_step(oracle%gate_t, oracle%scale, k), k=1, oracle%n)])
      oracle%scale%central = oracle%options%central_differences
      call draw_anew()
      kept = 0
      do k = 1, last
         if (.not. norm2(rest) > spent*first_size) return
         direction = rest
         ! Twice, since an error in a stiff direction would swamp the curvature of a soft one.
         do pass = 1, 2
            do i = 1, kept
               direction = direction - dot(oracle%n, direction, images(:, i))*directions(:, i)
            end do
         end do
         if (all(direction == 0)) return
         direction = reach*direction/maxval(abs(direction))
         step = unit*direction
         found = is_lower(step)
         if (found) return
         curvature = 2*(change - dot(oracle%n, here, step))
         if (k == 1 .and. is_separable()) return
         if (k < last .or. .not. oracle%differences) call oracle%add_gradients(probe)
         call oracle%compare_tangents(point, probe)
         if (probe%finite .and. probe%has_gradients) then
            call lagrangian_gradient(probe, u, image)
            image = (image - here)*unit
            call orthogonalize(oracle%n, active, normals, image, unused)
            ! A cubic through the two points may well be lower on the other side.
            if (3*curvature <= 2*dot(oracle%n, direction, image)) change = 0
            curvature = dot(oracle%n, direction, image)
         end if
         if (any(probe%x /= point%x + step) .or. .not. probe%finite) curvature = 0
         if (.not. (curvature > 0 .and. change /= 0) .or. &
             (last == 1 .and. oracle%differences)) then
            found = is_lower(-step)
            if (found) return
         end if
         if (curvature > 0) newton = newton - dot(oracle%n, here, step)/curvature*step
         if (k == last) return
         if (curvature > 0) then
            kept = kept + 1
            directions(:, kept) = direction
            images(:, kept) = image/curvature
            rest = rest - dot(oracle%n, rest, direction)*images(:, kept)
         else
            call draw_anew()
         end if
      end do

   contains

      !> A random step would show any cross term. Without one, the axes have told all.
      pure logical function is_separable()
         real(dp) :: diagonal(oracle%n)
         integer :: j

         is_separable = oracle%differences .and. point%is_central .and. probe%finite
         if (.not. is_separable) return
         do j = 1, oracle%n
            diagonal(j) = step(j)**2*lagrangian_curvature(oracle%scale%curvature(:, j), u)
         end do
         is_separable = abs(curvature - sum(diagonal)) < spent*minval(diagonal, mask=free)
      end function is_separable

      subroutine draw_anew()
         call random%draw_direction(point%x, request%lower, request%upper, reach*unit, rest)
         rest = merge(rest/max(unit, 1/no_limit), 0.0_dp, free)
         call orthogonalize(oracle%n, active, normals, rest, unused)
         first_size = norm2(rest)
      end subroutine draw_anew

      logical function is_lower(move)
         real(dp), intent(in) :: move(:)

         probe%x(:) = moved_within(point%x, move, request%lower, request%upper)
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

end module disopt_second_order
