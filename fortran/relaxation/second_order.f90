!> A first-order test passes at a saddle too, and all along the floor of a narrow valley. So the
!> Lagrangian is measured along conjugate directions, within the active constraints.
!> A variable on a bound can move only one way. It gets a ray of its own, conjugate to those
!> directions, and a fall is sought in the cone that the rays and the flat directions span.
module disopt_second_order
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_cone, only: lowest_on_cone
   use disopt_random, only: random_t
   use disopt_thin_qr, only: orthogonalize
   use disopt_differences, only: relative_step
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_lagrangian, only: lagrangian_gradient
   use disopt_relaxation, only: request_t
   use disopt_prober, only: prober_t, push, clear
   use disopt_directions, only: directions_t, max_directions, slight
   implicit none(type, external)
   private
   public :: surroundings_t, measure_surroundings

   real(dp), parameter :: least_push = 1.0e-6_dp  !! the shortest direction, in units
   !> With more variables the directions are Lanczos's, which reach the ends of the spectrum first.
   !> So many are enough, unless they show a valley.
   integer, parameter :: few_directions = 12
   !> If its terms cancel to this share, the valley is so narrow that rounding can hide its slope.
   real(dp), parameter :: narrow = 1.0e-8_dp
   !> Normals at a smaller angle hold the point too weakly for the first-order test to tell.
   real(dp), parameter :: dependent = 1.0e-4_dp
   !> An inequality that bears less than this share of the gradient may be left at no cost.
   real(dp), parameter :: weak = 1.0e-5_dp

   type :: surroundings_t
      real(dp) :: fall = 0  !! of the Lagrangian, beyond its noise, at the lowest point found
      real(dp), allocatable :: x(:)  !! that point
      logical :: is_resolved = .true.  !! no direction is too gentle for the digits that there are
   end type surroundings_t

contains

   !> Along the active constraints, in the `free` variables. A rise is sought up to `enough`.
   function measure_surroundings(oracle, request, point, u, free, enough) result(seen)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), target, intent(in) :: request
      type(point_t), target, intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      logical, intent(in) :: free(:)
      real(dp), intent(in) :: enough
      type(surroundings_t) :: seen
      real(dp) :: gap(oracle%n)
      logical :: was_blocked

      oracle%scale%central = oracle%options%central_differences
      call oracle%scale%units(point%x, gap)
      gap = min(point%x - request%lower, request%upper - point%x)/gap
      seen%x = point%x
      call search(free .and. gap > least_push, free .and. gap <= least_push)
      if (seen%fall > enough .or. .not. (seen%is_resolved .and. was_blocked)) return
      ! A variable that is only near its bound may have had too little room to show anything.
      if (.not. any(free .and. least_push < gap .and. gap < push)) return
      call search(free .and. gap >= push, free .and. gap < push)

   contains

      subroutine search(inside, on_bound)
         logical, intent(in) :: inside(:), on_bound(:)
         type(directions_t) :: near
         real(dp), allocatable :: flats(:, :)

         call near%begin(oracle, request, point, u, inside, on_bound, enough)
         call search_inside(near, inside, min(count(on_bound), max_directions), enough, flats, &
                            seen%is_resolved, was_blocked)
         if (any(on_bound) .and. near%fall <= near%least_rise) then
            if (is_curved(near%prober_t)) call search_cone(near, inside, on_bound, enough, flats)
         end if
         call near%follow(near%lowest - point%x, near%fall)
         if (near%fall > seen%fall) seen%x(:) = near%lowest
         seen%fall = max(seen%fall, near%fall)
      end subroutine search

   end function measure_surroundings

   !> `flats` are the directions that showed no curvature before their end, or before a bound.
   subroutine search_inside(near, inside, ray_count, enough, flats, is_resolved, was_blocked)
      type(directions_t), intent(inout) :: near
      logical, intent(in) :: inside(:)
      integer, intent(in) :: ray_count
      real(dp), intent(in) :: enough
      real(dp), allocatable, intent(out) :: flats(:, :)
      logical, intent(out) :: is_resolved, was_blocked
      real(dp), allocatable :: basis(:, :)
      real(dp) :: length, least_share, factor, unused(size(inside))
      logical :: has_flat
      type(random_t) :: random
      integer :: n, spanned, room, j, k

      n = size(inside)
      call span_normals(near, inside, basis, spanned)
      room = count(inside) - spanned
      near%are_many = room > few_directions
      allocate (near%steps(n, min(room, max_directions) + ray_count), flats(n, 0))
      allocate (near%gradient(n), near%step(n), near%image(n), source=0.0_dp)
      call lagrangian_gradient(near%point, near%u, near%gradient)
      length = maxval([push, (relative_step(near%oracle%gate_t, near%oracle%scale, j), j=1, n)])
      is_resolved = .true.
      was_blocked = .false.
      has_flat = .false.
      least_share = 1
      do k = 1, min(room, max_directions)
         if (k > few_directions .and. least_share > slight) exit
         call draw_step()
         if (k == 1) then
            if (ray_count == 0 .and. is_separable()) return
            near%least_rise = max(near%least_rise, roundoff*abs(near%change))  ! f may be zero.
         end if
         ! Over a long step, the higher derivatives would spoil the conjugacy of later ones.
         factor = max(10*sqrt(near%least_rise/max(2*near%change, 1/no_limit)), least_push/length* &
                      max(1.0_dp, slight*maxval(abs(near%point%x)*near%per_unit, mask=inside)))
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
      ! If f is zero but for rounding, as that of an exact fit is, no hidden slope can lead far.
      is_resolved = least_share > narrow .or. .not. (has_flat .or. near%noise > clear*enough) .or. &
                    abs(near%point%f) <= near%noise_at(0*near%step)
      k = near%kept
      if (sum(near%slopes(:k)**2/near%curvatures(:k))/2 > max(near%noise, slight*enough)) then
         call near%backtrack(-matmul(near%steps(:, :k), near%slopes(:k)/near%curvatures(:k)))
      end if

   contains

      !> At right angles to the constraints' normals, and to the directions before.
      subroutine draw_step()
         associate (step => near%step, image => near%image)
            call random%draw_direction(near%point%x, near%request%lower, near%request%upper, &
                                       push*near%unit, step)
            step = merge(step*near%per_unit, 0.0_dp, inside)
            image = merge(image*near%unit, 0.0_dp, inside .and. near%are_many)
            if (any(image /= 0)) step = image/maxval(abs(image)) + weak*step
            image = 0
            call orthogonalize(n, spanned, basis, step, unused)
            spanned = spanned + 1
            basis(:, spanned) = step/max(norm2(step), tiny(step))
            step = length*near%unit*step/max(maxval(abs(step)), tiny(step))
         end associate
         call near%take_step(1.0_dp)
      end subroutine draw_step

      !> A random step would show any cross term. Without one, the axes have told all.
      pure logical function is_separable()
         real(dp) :: own(n)

         own = near%diagonal*near%step**2
         is_separable = near%point%is_central .and. .not. near%is_blocked .and. &
                        abs(2*(near%change - dot_product(near%gradient, near%step)) - sum(own)) < &
                        slight*minval(own, mask=inside)
      end function is_separable

      subroutine keep_step()
         has_flat = has_flat .or. near%curvature < near%noise_at(near%step) + &
                    merge(near%least_rise, 0.0_dp, near%is_flat)
         associate (step => near%step, steps => near%steps)
            if (near%is_flat) then
               ! Any direction looks like a valley if most of it is a redundant one.
               step = step/norm2(step*near%per_unit)
               do j = 1, near%kept
                  steps(:, j) = steps(:, j) - step*sum(step*steps(:, j)*near%per_unit**2)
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

   !> A random push would show any second derivative. A linear program has none, and many rays.
   logical function is_curved(near)
      type(prober_t), intent(in) :: near
      type(prober_t) :: aside  !! The push leaves the constraints, so a fall along it is no find.
      real(dp) :: move(size(near%unit)), whole
      type(random_t) :: random

      call random%draw_direction(near%point%x, near%request%lower, near%request%upper, &
                                 merge(push*near%unit, 0.0_dp, near%per_unit > 0), move)
      aside = near
      aside%is_blocked = .false.
      whole = aside%change_at(move)
      is_curved = abs(whole - 2*aside%change_at(move/2)) > near%noise_at(move)
      is_curved = is_curved .or. aside%is_blocked
   end function is_curved

   !> Measures the Hessian over the flat directions and the rays, and tries its lowest point.
   subroutine search_cone(near, inside, on_bound, enough, flats)
      type(directions_t), intent(inout) :: near
      logical, intent(in) :: inside(:), on_bound(:)
      real(dp), intent(in) :: enough, flats(:, :)
      real(dp), allocatable :: hessian(:, :), weights(:)
      real(dp) :: factor
      integer :: ray_count, first, last, i, j

      ray_count = min(count(on_bound), max_directions)
      first = near%kept + 1
      last = near%kept + size(flats, 2) + ray_count
      allocate (hessian(first:last, first:last))
      last = near%kept
      do i = 1, size(flats, 2) + ray_count
         near%is_ray = i > size(flats, 2)
         if (near%is_ray) then
            ! If the variables are too many, several share a ray.
            near%step(:) = ray(near, inside, on_bound, unpack([(mod(j - i, ray_count) == 0, &
                                                       j=1, count(on_bound))], on_bound, .false.))
            if (all(near%step == 0)) cycle
            call near%take_step(1.0_dp)
            call near%make_conjugate(enough)
            if (near%is_saddle()) return
         else
            near%step(:) = flats(:, i)
         end if
         ! A push stays within the bounds, and is short enough to show the second derivatives alone.
         factor = push/max(maxval(abs(near%step)*near%per_unit), 1/no_limit)
         call near%take_step(merge(min(factor, 1.0_dp), factor, near%is_ray))
         call near%measure_step(first, last)
         last = last + 1
         call near%store_step(last)
         hessian(:last, last) = [near%couplings(first:last - 1), near%curvature]
         hessian(last, :last - 1) = hessian(:last - 1, last)
      end do
      weights = lowest_on_cone(hessian(:last, :last), two_sided=size(flats, 2))
      if (any(weights /= 0)) call near%backtrack(matmul(near%steps(:, first:last), weights))
   end subroutine search_cone

   !> A push that takes the `chosen` variables off their bounds. The active constraints turn it, and
   !> any variable that they would drive through its bound is held. Zero if they leave no room.
   pure function ray(near, inside, on_bound, chosen)
      type(directions_t), intent(in) :: near
      logical, intent(in) :: inside(:), on_bound(:), chosen(:)
      real(dp) :: ray(size(inside))
      real(dp) :: inward(size(inside)), unused(size(inside))
      real(dp), allocatable :: normals(:, :)
      logical :: moves(size(inside))
      integer :: spanned

      inward = merge(1, -1, near%request%upper - near%point%x > near%point%x - near%request%lower)
      moves = inside .or. on_bound
      do
         ray = merge(inward, 0.0_dp, moves .and. chosen)
         call span_normals(near, moves, normals, spanned)
         call orthogonalize(size(ray), spanned, normals, ray, unused)
         if (.not. any(moves .and. on_bound .and. ray*inward < 0)) exit
         moves = moves .and. .not. (on_bound .and. ray*inward < 0)
      end do
      ray = merge(push*near%unit*ray, 0.0_dp, moves .and. maxval(abs(ray)) > dependent)
   end function ray

   !> An orthonormal basis for the `count` normals of the constraints that hold the point.
   pure subroutine span_normals(near, moves, normals, count)
      type(directions_t), intent(in) :: near
      logical, intent(in) :: moves(:)
      real(dp), allocatable, intent(out) :: normals(:, :)
      integer, intent(out) :: count
      real(dp) :: unit(size(moves)), normal(size(moves)), unused(size(moves)), length
      integer :: i

      allocate (normals(size(unit), min(size(unit), size(near%u) + max_directions)))
      unit = merge(near%unit, 0.0_dp, moves)
      count = 0
      do i = 1, size(near%u)
         if (count == size(normals, 2)) return
         if (near%u(i) == 0 .and. .not. near%oracle%equality(i)) cycle
         normal = near%point%dc(i, :)*unit
         length = norm2(normal)
         if (.not. near%oracle%equality(i) .and. &
             abs(near%u(i))*length <= weak*norm2(near%point%g*unit)) cycle
         call orthogonalize(size(unit), count, normals, normal, unused)
         if (.not. norm2(normal) > dependent*length) cycle
         count = count + 1
         normals(:, count) = normal/norm2(normal)
      end do
   end subroutine span_normals

end module disopt_second_order
