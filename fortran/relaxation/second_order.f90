!> A first-order test passes at a saddle too, and all along the floor of a narrow valley. So the
!> Lagrangian is measured along conjugate directions, within the active constraints.
!>
!> With the slope b(k) and the curvature h(k) along direction k, the quadratic that they define
!> falls by  sum b(k)^2/(2 h(k)).  A negative h(k) shows a saddle.
module disopt_second_order
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_random, only: random_t
   use disopt_thin_qr, only: orthogonalize
   use disopt_differences, only: relative_step
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_lagrangian, only: lagrangian_gradient, gradient_errors
   use disopt_relaxation, only: request_t
   use disopt_prober, only: probe_length, noises_in_a_rise
   use disopt_directions, only: directions_t, max_directions, max_rays, negligible_share
   use disopt_tangent_space, only: tangent_space_t, find_tangent_space, weak_multiplier
   use disopt_rays, only: search_cone
   implicit none(type, external)
   private
   public :: surroundings_t, measure_surroundings, is_free

   !> The shortest direction, in scaled variables; empirical.
   real(dp), parameter :: shortest_probe = 1.0e-6_dp
   !> With more variables the directions are Lanczos's, which reach the ends of the spectrum first.
   !> So many are enough, unless they show a valley. Empirical.
   integer, parameter :: usual_directions = 12
   !> If its terms cancel to this share, the valley is so narrow that rounding can hide its slope.
   !> Empirical.
   real(dp), parameter :: narrow_valley_share = 1.0e-8_dp

   type :: surroundings_t
      real(dp) :: fall = 0  !! of the Lagrangian, beyond its noise, at the lowest point found
      real(dp), allocatable :: x(:)  !! that point
      logical :: is_resolved = .true.  !! no direction is too gentle for the digits that there are
   end type surroundings_t

contains

   !> A bound does not hold its variable if its multiplier may be error, or is slight beside the
   !> curvature, or costs no more than `negligible` over a scale.
   pure function is_free(oracle, request, point, u, negligible)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:), negligible
      logical :: is_free(oracle%n)
      real(dp) :: x_scale(oracle%n), least(oracle%n)

      call oracle%scale%get_x_scale(point%x, x_scale)
      call gradient_errors(oracle, point, u, .false., least)
      least = 3*least + negligible/x_scale
      if (oracle%differences) then
         least = least + negligible_share*abs(oracle%scale%curvature(0, :))*x_scale
      end if
      is_free = request%lower < request%upper .and. abs(u(oracle%m + 1:)) <= least
   end function is_free

   !> Along the active constraints, in the `free` variables. A rise is sought up to `enough`.
   function measure_surroundings(oracle, request, point, u, free, enough) result(seen)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), target, intent(in) :: request
      type(point_t), target, intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      logical, intent(in) :: free(:)
      real(dp), intent(in) :: enough
      type(surroundings_t) :: seen
      real(dp) :: x_scale(oracle%n), gap(oracle%n)
      logical :: inside(oracle%n), was_blocked

      oracle%scale%central = oracle%options%central_differences
      call oracle%scale%get_x_scale(point%x, x_scale)
      gap = min(point%x - request%lower, request%upper - point%x)
      seen%x = point%x
      inside = free .and. gap > shortest_probe*x_scale
      call search()
      if (seen%fall > enough .or. .not. (seen%is_resolved .and. was_blocked)) return
      ! A variable that is only near its bound may have had too little room to show anything.
      if (.not. any(inside .and. gap < probe_length*x_scale)) return
      inside = inside .and. gap >= probe_length*x_scale
      call search()

   contains

      subroutine search()
         logical :: on_bound(oracle%n)
         type(directions_t) :: near
         type(tangent_space_t) :: space
         real(dp), allocatable :: flats(:, :)

         on_bound = free .and. .not. inside
         call near%begin(oracle, request, point, u, inside, on_bound, enough)
         call find_tangent_space(point, near%u, oracle%equality, near%x_scale, inside, on_bound, &
                                 max_directions, space)
         call search_inside(near, space, inside, min(count(on_bound), max_rays), enough, flats, &
                            seen%is_resolved, was_blocked)
         if (any(on_bound) .and. near%fall <= near%least_rise) then
            call search_cone(near, space, on_bound, enough, flats)
         end if
         call near%follow(near%lowest - point%x, near%fall)
         if (near%fall > seen%fall) seen%x(:) = near%lowest
         seen%fall = max(seen%fall, near%fall)
      end subroutine search

   end function measure_surroundings

   !> `flats` are the directions that showed no curvature before their end, or before a bound.
   subroutine search_inside(near, space, inside, ray_count, enough, flats, is_resolved, was_blocked)
      type(directions_t), intent(inout) :: near
      type(tangent_space_t), intent(inout) :: space  !! Its spare columns are used.
      logical, intent(in) :: inside(:)
      integer, intent(in) :: ray_count
      real(dp), intent(in) :: enough
      real(dp), allocatable, intent(out) :: flats(:, :)
      logical, intent(out) :: is_resolved, was_blocked
      real(dp) :: length, least_share, factor, unused(size(inside))
      logical :: has_flat
      type(random_t) :: random
      integer :: n, spanned, room, j, k

      n = size(inside)
      spanned = space%rank
      room = count(inside) - spanned
      near%are_many = room > usual_directions
      allocate (near%steps(n, min(room, max_directions) + ray_count), flats(n, 0))
      allocate (near%gradient(n), near%step(n), near%image(n), source=0.0_dp)
      call lagrangian_gradient(near%point, near%u, near%gradient)
      length = maxval([probe_length, (relative_step(near%oracle%gate_t, near%oracle%scale, j), &
                                      j=1, n)])
      is_resolved = .true.
      was_blocked = .false.
      has_flat = .false.
      least_share = 1
      do k = 1, min(room, max_directions)
         if (k > usual_directions .and. least_share > negligible_share) exit
         call draw_step()
         if (k == 1) then
            if (ray_count == 0 .and. is_separable()) return
            near%least_rise = max(near%least_rise, roundoff*abs(near%change))  ! f may be zero.
         end if
         ! Over a long step, the higher derivatives would spoil the conjugacy of later ones.
         factor = max(10*sqrt(near%least_rise/max(2*near%change, 1/no_limit)), &
                      shortest_probe/length* &
                      max(1.0_dp, negligible_share*maxval(abs(near%point%x)*near%per_scale, &
                                                          mask=inside)))
         if (factor < 0.1_dp .and. k < room + ray_count .and. .not. near%is_blocked) then
            length = factor*length
            call near%take_step(factor)
         end if
         call near%make_conjugate(enough)
         if (near%is_saddle()) return
         was_blocked = was_blocked .or. near%is_blocked
         if (ray_count > 0 .and. (near%is_blocked .or. near%is_flat)) then
            flats = reshape([flats, near%step], [n, size(flats, 2) + 1])
         end if
         if (.not. near%is_blocked) call keep_step()
      end do
      if (least_share <= narrow_valley_share .and. &
          (has_flat .or. near%noise > noises_in_a_rise*enough)) then
         ! If f is zero but for rounding, as that of an exact fit is, no hidden slope can lead far.
         is_resolved = abs(near%point%f) <= near%noise_at(0*near%step)
         if (.not. is_resolved) is_resolved = .not. has_narrow_valley(near)
      end if
      k = near%kept
      if (sum(near%slopes(:k)**2/near%curvatures(:k))/2 > &
          max(near%noise, negligible_share*enough)) then
         call near%backtrack(-matmul(near%steps(:, :k), near%slopes(:k)/near%curvatures(:k)))
      end if

   contains

      !> At right angles to the constraints' normals, and to the directions before.
      subroutine draw_step()
         associate (step => near%step, image => near%image)
            call random%draw_direction(near%point%x, near%request%lower, near%request%upper, &
                                       probe_length*near%x_scale, step)
            step = merge(step*near%per_scale, 0.0_dp, inside)
            image = merge(image*near%x_scale, 0.0_dp, inside .and. near%are_many)
            if (any(image /= 0)) step = image/maxval(abs(image)) + weak_multiplier*step
            image = 0
            call orthogonalize(n, spanned, space%normals, step, unused)
            spanned = spanned + 1
            space%normals(:, spanned) = step/max(norm2(step), tiny(step))
            step = length*near%x_scale*step/max(maxval(abs(step)), tiny(step))
         end associate
         call near%take_step(1.0_dp)
      end subroutine draw_step

      !> A random step would show any cross term. Without one, the axes have told all.
      pure logical function is_separable()
         real(dp) :: own(n)

         own = near%diagonal*near%step**2
         is_separable = near%point%is_central .and. .not. near%is_blocked .and. &
                        abs(2*(near%change - dot_product(near%gradient, near%step)) - sum(own)) < &
                        negligible_share*minval(own, mask=inside)
      end function is_separable

      subroutine keep_step()
         has_flat = has_flat .or. near%curvature < near%noise_at(near%step) + &
                    merge(near%least_rise, 0.0_dp, near%is_flat)
         associate (step => near%step, steps => near%steps)
            if (near%is_flat) then
               ! Any direction looks like a valley if most of it is a redundant one.
               step = step/norm2(step*near%per_scale)
               do j = 1, near%kept
                  steps(:, j) = steps(:, j) - step*sum(step*steps(:, j)*near%per_scale**2)
               end do
            else
               near%kept = near%kept + 1
               call near%store_step(near%kept)
            end if
            least_share = 1/maxval([1.0_dp, matmul(near%diagonal, steps(:, :near%kept)**2)/ &
                                    near%curvatures(:near%kept)])
         end associate
      end subroutine keep_step

   end subroutine search_inside

   !> A redundant parameter can leave a level valley that curves. Its tangent seems just as narrow,
   !> but rises as the fourth power of the length.
   logical function has_narrow_valley(near)
      type(directions_t), intent(inout) :: near
      real(dp) :: rise
      integer :: k

      has_narrow_valley = .true.
      do k = 1, near%kept
         if (near%curvatures(k) > narrow_valley_share*sum(near%diagonal*near%steps(:, k)**2)) cycle
         rise = near%change_at(4*near%steps(:, k))
         rise = rise + near%change_at(-4*near%steps(:, k))
         if (.not. rise > 4**3*max(near%curvatures(k), near%noise_at(near%steps(:, k)))) return
      end do
      has_narrow_valley = .false.
   end function has_narrow_valley

end module disopt_second_order
