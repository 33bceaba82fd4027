!> Moves one variable by h, 10 h, 100 h, ..., until the Lagrangian rises or falls by more than its
!> noise. What it finds rests on values alone, so no scale and no gradient can mislead it.
module disopt_coordinate_search
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_marked
   use disopt_lagrangian, only: lagrangian_change, lagrangian_noise
   use disopt_relaxation, only: request_t, moved_within
   implicit none(type, external)
   private
   public :: coordinate_search_t, search_coordinate

   real(dp), parameter :: step_growth = 10
   !> As many as the exponents of a real allow.
   integer, parameter :: max_steps = range(1.0_dp)
   !> How far a coordinate search goes with no answer, in scaled variables, or in the sizes of x or
   !> 1 if those are more. It goes far only if its slope is known, or if no function has shown one.
   !> Empirical.
   real(dp), parameter :: near_limit = 10, far_limit = 1.0e6_dp

   !> Lengths are multiples of the first step.
   type :: coordinate_search_t
      real(dp) :: fall = 0, fall_length = 0  !! at the lowest point; 0 if none was clearly lower
      real(dp) :: rise = 0, rise_length = no_limit  !! at the first that was clearly higher
      logical :: within_noise = .false.  !! some value differed, but by no more than the noise
      logical :: blocked = .false.  !! a bound or a NaN ended it
      logical :: undefined = .false.  !! a NaN did
   end type coordinate_search_t

contains

   !> Along variable j, from the step `first`, until the values rise, fall by `enough`, or have not
   !> fallen at the limit. It evaluates only the functions that are part of the Lagrangian.
   type(coordinate_search_t) function search_coordinate(oracle, request, point, u, without_f, j, &
                                   first, goes_far, enough) result(seen)
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:), first, enough
      logical, intent(in) :: without_f, goes_far
      integer, intent(in) :: j
      real(dp) :: length, change, noise, limit
      type(point_t) :: probe
      integer :: k

      call create_point(probe, point%x, oracle%m)
      noise = 2*lagrangian_noise(oracle, point, u, without_f)
      oracle%model%marked = [.not. without_f, u(:oracle%m) /= 0]
      limit = oracle%scale%scale_of(j, point%x(j))
      limit = merge(far_limit*max(limit, abs(point%x(j)), 1.0_dp), near_limit*max(limit, 1.0_dp), &
                    goes_far)
      length = 1
      do k = 1, max_steps
         probe%x(j) = moved_within(point%x(j), length*first, request%lower(j), request%upper(j))
         seen%blocked = probe%x(j) /= point%x(j) + length*first
         if (probe%x(j) /= point%x(j)) then
            call oracle%ask(probe, want_marked)
            seen%blocked = seen%blocked .or. .not. probe%finite
            seen%undefined = .not. probe%finite
            if (seen%undefined) return
            change = lagrangian_change(point, probe, u, without_f)
            if (change > noise - seen%fall) then
               seen%rise = change
               seen%rise_length = length
               return
            else if (change < -noise - seen%fall) then
               seen%fall = -change
               seen%fall_length = length
            else if (seen%fall > 0) then
               return
            else
               seen%within_noise = seen%within_noise .or. change /= 0
            end if
         end if
         if (seen%blocked .or. seen%fall > enough) return
         if (seen%fall == 0 .and. length >= limit/step_growth/abs(first)) return
         length = step_growth*length
      end do
   end function search_coordinate

end module disopt_coordinate_search
