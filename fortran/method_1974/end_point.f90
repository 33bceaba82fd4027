!> The verdict on where the 1974 method ended. It comes after the arithmetic, and moves nothing.
module disopt_end_point
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_scale_estimation, only: estimate_scale
   use disopt_lagrangian, only: lagrangian_gradient, gradient_errors
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_second_order, only: surroundings_t, measure_surroundings, is_free
   use disopt_coordinate_search, only: coordinate_search_t, search_coordinate
   use disopt_multiplier_fit, only: test_optimality, allowed_gap, node_latitude
   implicit none(type, external)
   private
   public :: is_verified

   !> The share of the gradient that the multipliers may leave. Empirical.
   real(dp), parameter :: tolerance = 1.0e-3_dp
   !> Ten times the accuracy is as close as a least pth solution is expected to be. Empirical.
   real(dp), parameter :: accuracy_multiple = 10

contains

   !> `first` is where the run began. Below the root, the root's scale is trusted.
   logical function is_verified(oracle, request, first, state) result(passed)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: first
      type(relaxation_t), intent(inout) :: state
      type(surroundings_t) :: seen
      real(dp) :: allowed
      logical :: unused, free(oracle%n)

      associate (point => state%point, u => state%multipliers)
         if (request%may_rescale) call measure_scale(oracle, request, point)
         passed = point%finite .and. point%excess <= oracle%relative_tolerance
         if (.not. passed) return
         call test_optimality(oracle, request, tolerance, 0.0_dp, state, passed)
         if (passed .and. .not. state%is_proven) then
            call test_optimality(oracle, request, tolerance, tolerance, state, unused)
            passed = state%is_proven .or. .not. request%needs_proof
         end if
         if (passed .and. request%looks_around) then
            passed = .not. falls_along_an_axis(oracle, request, first, point, u)
         end if
         if (.not. (passed .and. state%is_proven)) return
         allowed = allowed_gap(oracle, point, u)
         ! Least pth stops short of a bound, and leaves small multipliers where none belong.
         free = is_free(oracle, request, point, u, accuracy_multiple**2*allowed)
         seen = measure_surroundings(oracle, request, point, u, free, allowed)
         oracle%is_ill_conditioned = .not. seen%is_resolved
         ! At a minimum of zero no share of f is left, so there x must be close instead.
         if (.not. request%needs_proof) allowed = node_latitude*allowed
         state%is_proven = seen%is_resolved .and. (seen%fall <= allowed .or. all(&
                           abs(seen%x - point%x) < min(oracle%options%eps/tolerance, &
                                                       tolerance*abs(point%x - first%x))))
         if (state%is_proven) return
         state%bound = -no_limit
         passed = .not. request%needs_proof
      end associate
   end function is_verified

   !> Only a variable that has ended far below its scale can have been misjudged at the start.
   subroutine measure_scale(oracle, request, point)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical :: wanted(oracle%n), steep(oracle%n), changed

      ! Within EPS of zero is zero, as far as the caller asked, unless f has become steeper there.
      steep = abs(point%g)*oracle%scale%floor > oracle%scale%span(0)
      wanted = request%lower < request%upper .and. accuracy_multiple**2*abs(point%x) < &
               oracle%scale%floor .and. &
               (steep .or. abs(point%x) > accuracy_multiple*oracle%options%eps)
      where (wanted) oracle%scale%least = 0
      if (.not. (any(wanted) .or. oracle%differences)) return
      call estimate_scale(oracle, point, wanted, .false., changed, &
                          merge(abs(point%x), accuracy_multiple*oracle%options%eps/tolerance, &
                                steep))
   end subroutine measure_scale

   !> A slope is known to be small, in any units, if its terms cancel or if it was much larger at
   !> the start. Any other is followed, to see if it leads far.
   logical function falls_along_an_axis(oracle, request, first, point, u) result(falls)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: first, point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp) :: slopes(oracle%n), errors(oracle%n), step, terms
      type(coordinate_search_t) :: seen
      integer :: j, way

      falls = .false.
      call lagrangian_gradient(point, u, slopes)
      call gradient_errors(oracle, point, u, .false., errors)
      do j = 1, oracle%n
         if (u(oracle%m + j) /= 0 .or. request%lower(j) == request%upper(j)) cycle
         terms = max(abs(first%g(j)), sum(abs(u(:oracle%m)*point%dc(:, j))))
         if (abs(slopes(j)) + errors(j) <= tolerance*terms) cycle
         ! Least pth leaves small multipliers where there should be none.
         if (point%g(j) == 0 .and. terms > errors(j)) cycle
         do way = 1, merge(1, -1, abs(slopes(j)) > errors(j)), -2
            step = -way*sign(oracle%scale%scale_of(j, point%x(j))/accuracy_multiple, slopes(j))
            seen = search_coordinate(oracle, request, point, u, .false., j, step, point%g(j) /= 0, &
                                     abs(first%f) + abs(point%f))
            falls = seen%fall_length >= accuracy_multiple**2
            if (falls) return
         end do
      end do
   end function falls_along_an_axis

end module disopt_end_point
