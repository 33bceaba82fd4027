!> A variable on a bound can move only one way. It gets a ray of its own, conjugate to the
!> directions inside, and a fall is sought in the cone that the rays and the flat directions span.
module disopt_rays
   use disopt_numbers, only: dp, no_limit
   use disopt_cone, only: lowest_on_cone
   use disopt_random, only: random_t
   use disopt_prober, only: prober_t, probe_length
   use disopt_directions, only: directions_t, max_rays
   use disopt_tangent_space, only: tangent_space_t
   implicit none(type, external)
   private
   public :: search_cone

contains

   !> Measures the Hessian over the flat directions and the rays, and tries its lowest point.
   subroutine search_cone(near, space, on_bound, enough, flats)
      type(directions_t), intent(inout) :: near
      type(tangent_space_t), intent(in) :: space
      logical, intent(in) :: on_bound(:)
      real(dp), intent(in) :: enough, flats(:, :)
      real(dp), allocatable :: rays(:, :), hessian(:, :), weights(:)
      real(dp) :: factor
      type(random_t) :: random
      integer :: first, last, i, k

      near%typical_curvature = typical_curvature(near%prober_t)
      if (near%typical_curvature == 0) return
      call choose_rays(near, space, on_bound, rays)
      near%are_many = .false.
      ! What the directions change was only predicted, and its error would pass for a coupling.
      do k = 1, merge(near%kept, 0, near%oracle%differences)
         near%slopes(k) = near%change_at(near%steps(:, k)) - near%curvatures(k)/2
      end do
      first = near%kept + 1
      last = near%kept + size(flats, 2) + size(rays, 2)
      allocate (hessian(first:last, first:last))
      last = near%kept
      do i = 1, size(flats, 2) + size(rays, 2)
         near%is_ray = i > size(flats, 2)
         if (near%is_ray) then
            near%step(:) = rays(:, i - size(flats, 2))
            call near%take_step(1.0_dp)
            call near%make_conjugate(enough)
            if (near%is_saddle()) return
         else
            near%step(:) = flats(:, i)
         end if
         ! A probe stays within the bounds, and is short enough to show the second derivatives
         ! alone.
         factor = probe_length/max(maxval(abs(near%step)*near%per_scale), 1/no_limit)
         call near%take_step(merge(min(factor, 1.0_dp), factor, near%is_ray))
         do k = 1, 3
            if (.not. near%probe%finite) call near%take_step(0.1_dp)
         end do
         call near%measure_step(first, last)
         last = last + 1
         call near%store_step(last)
         hessian(:last, last) = [near%couplings(first:last - 1), near%curvature]
         hessian(last, :last - 1) = hessian(:last - 1, last)
      end do
      weights = lowest_on_cone(hessian, two_sided=size(flats, 2))
      if (any(weights /= 0)) call near%backtrack(matmul(near%steps(:, first:last), weights))
      if (near%fall > near%least_rise) return
      ! A product of three sizes has no second derivatives at zero, and falls only if all move.
      call random%draw(weights)
      weights(:) = merge(1 + weights, 0.0_dp, near%curvatures(first:last) <= near%least_rise)/2
      if (count(weights > 0) < 2) return
      do k = 1, merge(2, 1, size(flats, 2) > 0)
         call near%backtrack(matmul(near%steps(:, first:last), weights))
         weights(:min(1, size(flats, 2))) = -weights(:min(1, size(flats, 2)))
      end do
   end subroutine search_cone

   !> The size of the second derivative along a random probe, in scaled variables. It is zero for a
   !> linear program, which may have many rays and needs none.
   real(dp) function typical_curvature(near)
      type(prober_t), intent(in) :: near
      type(prober_t) :: aside  !! The probe leaves the constraints, so a fall along it is no find.
      real(dp) :: move(size(near%x_scale)), whole
      type(random_t) :: random

      call random%draw_direction(near%point%x, near%request%lower, near%request%upper, &
                                 merge(probe_length*near%x_scale, 0.0_dp, near%per_scale > 0), move)
      aside = near
      aside%is_blocked = .false.
      whole = aside%change_at(move)
      typical_curvature = abs(whole - 2*aside%change_at(move/2))
      if (typical_curvature <= near%noise_at(move)) typical_curvature = &
         merge(tiny(typical_curvature), 0.0_dp, aside%is_blocked)
      typical_curvature = 4*typical_curvature/probe_length**2
   end function typical_curvature

   !> If they are too many to be tried in pairs, each is tried alone, and the lowest are chosen.
   subroutine choose_rays(near, space, on_bound, rays)
      type(directions_t), intent(inout) :: near
      type(tangent_space_t), intent(in) :: space
      logical, intent(in) :: on_bound(:)
      real(dp), allocatable, intent(out) :: rays(:, :)
      real(dp) :: inward(count(on_bound)), ray(size(on_bound)), changes(max_rays), change
      integer :: found, place, j

      inward = pack(merge(1, -1, near%request%upper - near%point%x > &
                          near%point%x - near%request%lower), on_bound)
      allocate (rays(size(ray), min(size(inward), max_rays)))
      found = 0
      ! Each ray factors the ties anew, so with many of those only the first rays are drawn.
      do j = 1, merge(size(rays, 2), size(inward), space%tie_count > max_rays)
         ray = probe_length*near%x_scale*space%ray(on_bound, inward, j)
         if (all(ray == 0)) cycle
         change = 0
         if (size(inward) > max_rays) change = near%change_at(ray)
         if (found < max_rays) then
            found = found + 1
            place = found
         else
            place = maxloc(changes, 1)
            if (change >= changes(place)) cycle
         end if
         rays(:, place) = ray
         changes(place) = change
      end do
      rays = rays(:, :found)
   end subroutine choose_rays

end module disopt_rays
