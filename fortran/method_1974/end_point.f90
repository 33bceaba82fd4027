!> The verdict on where the 1974 method ended. It comes after the arithmetic, and moves nothing.
module disopt_end_point
   use disopt_numbers, only: dp, dot
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_optimality, only: test_optimality
   use disopt_probes, only: grow_dormant_units
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_units, only: shrink_sharp_units
   implicit none(type, external)
   private
   public :: is_verified

   real(dp), parameter :: tolerance = 1.0e-3_dp

contains

   !> `first` is where the run began. Below the root, the root's units and noise are trusted.
   logical function is_verified(gate, request, first, state) result(passed)
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: first
      type(relaxation_t), intent(inout) :: state
      logical :: changed, idle

      associate (point => state%point)
         idle = .false.
         if (.not. request%in_tree) then
            ! Within EPS of zero is zero, as far as the caller asked.
            call shrink_sharp_units(gate, point, abs(point%x) > 10*gate%options%eps .or. &
                                    abs(point%g)*gate%typical > gate%span(0), changed)
            if (gate%differences .and. point%finite) then
               if (.not. gate%passes_audit(point)) call gate%measure_noise(point)
            end if
            idle = all(abs(point%x - first%x) <= gate%options%eps) .or. &
                   any(point%x == first%x .and. request%lower < request%upper)
         end if
         passed = point%finite .and. point%excess <= gate%relative_tolerance
         if (passed) call test_optimality(gate, request, tolerance, state, passed, probing=idle)
         if (.not. passed .or. request%in_tree) return
         ! In a unit that is too large, a distant constraint would pass for active.
         passed = dot(gate%m, state%multipliers, point%c) <= 2*tolerance*abs(point%f) + &
                  2*sum(abs(point%g)*(tolerance*abs(point%x) + gate%options%eps)) + &
                  1.0e-2_dp*tolerance**2*gate%span(0)
         if (.not. passed) return
         call grow_dormant_units(gate, request, point, state%multipliers, abs(first%g), changed)
         passed = .not. changed
      end associate
   end function is_verified

end module disopt_end_point
