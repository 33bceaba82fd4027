!> Algorithm 6's way back to the feasible set, and its verdict that there is none.
module disopt_restoration
   use disopt_numbers, only: dp, no_limit, roundoff
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_unverified, status_infeasible, status_not_finite
   use disopt_infeasibility, only: is_out_of_reach, is_certificate, has_way_out, improves_far_away
   use disopt_relaxation, only: request_t
   use disopt_units, only: set_unit
   use disopt_convergence, only: violation_is_least
   use disopt_progress, only: progress_t
   use disopt_workspace, only: workspace_t, jump, begin_phase, advance, limit_reached
   implicit none(type, external)
   private
   public :: restore

   integer, parameter :: max_escapes = 20

contains

   !> Minimizes the violation alone. The status stays "running" if a feasible point is reached.
   subroutine restore(self, gate, request, point, status)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      integer, intent(inout) :: status
      type(progress_t) :: progress
      logical :: moved, stuck, settled
      integer :: resets

      call begin_phase(self, gate, request, point, restoring=.true.)
      resets = 0
      do while (.not. gate%is_feasible(point))
         call self%model%find_step(gate, request, point, moved)
         stuck = .false.
         if (moved) stuck = violation_is_least(self%model, gate%m, 1.0e-3_dp)
         if (.not. stuck) then
            status = limit_reached(self, gate, request)
            if (status /= status_running) return
            if (moved) call advance(self, gate, request, point, moved)
            if (moved) call progress%record(gate, self%model, self%search, point)
            if (moved .and. .not. progress%x_has_stalled()) cycle
            if (gate%is_feasible(point)) return
            status = limit_reached(self, gate, request)
            if (status /= status_running) return
         end if
         progress = progress_t()

         settled = has_sure_footing(self, gate, request, point, stuck)
         if (settled .and. .not. stuck) stuck = is_out_of_reach(gate, request, point, no_limit)
         if (.not. point%finite) then
            status = status_not_finite
         else if (settled .and. stuck) then
            status = verdict(self, gate, request, point)
         else if (settled) then
            if (resets > 0) status = merge(status_not_finite, status_unverified, &
                                           self%search%met_undefined)
            resets = resets + 1
         end if
         if (status == status_running) status = limit_reached(self, gate, request)
         if (status /= status_running) return
         call begin_phase(self, gate, request, point, restoring=.true.)
      end do
   end subroutine restore

   !> False if the differences had to be mended first: rounding can hide a constraint's slope.
   logical function has_sure_footing(self, gate, request, point, stationary) result(sure)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(in) :: stationary
      real(dp) :: step

      sure = .true.
      if (.not. gate%differences .or. self%noise_measurements >= 3) return
      if (request%in_tree .and. stationary .and. .not. gate%noise%matters) return
      if (.not. gate%noise%is_stale(gate, point)) return
      if (stationary) then
         if (gate%passes_audit(point)) return
      end if
      self%noise_measurements = self%noise_measurements + 1
      step = gate%relative_step()
      call gate%measure_noise(point)
      sure = gate%relative_step() < 2*step
   end function has_sure_footing

   !> On a violation that the solver cannot lessen. It stays "running" if there is a way out.
   integer function verdict(self, gate, request, point) result(status)
      type(workspace_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      real(dp) :: x(gate%n)
      integer :: i, j
      logical :: far

      ! What the functions' own digits cannot resolve is no contradiction, and neither is a
      ! constraint whose slope they hide.
      status = status_unverified
      call gate%size_rows(point)
      do i = 1, gate%m
         if (merge(abs(point%c(i)), -point%c(i), gate%equality(i)) > &
             5*gate%noise%resolution(i) + 1.0e3_dp*roundoff*gate%row_size(i)) exit
      end do
      if (i > gate%m) return
      far = .not. request%in_tree
      if (far) far = improves_far_away(gate, request, point, x)
      if (.not. far) then
         do i = 1, merge(gate%m, 0, gate%noise%measured)
            if (self%model%multipliers(i) == 0) cycle
            if (gate%noise%swamps(i) .or. gate%noise%hidden(i)) return
            if (gate%noise%variation(i) == 0 .and. point%c(i) /= gate%best%c(i)) return
         end do
         status = status_infeasible
         if (is_certificate(request, point, self%model%multipliers, 0.0_dp)) return
         if (.not. has_way_out(gate, request, point, no_limit, x)) return
      end if
      status = status_unverified
      self%escapes = self%escapes + 1
      if (self%escapes > max_escapes) return
      do j = 1, gate%n
         if (abs(x(j) - point%x(j)) > 100*gate%unit_of(j, point%x(j))) then
            call set_unit(gate, j, abs(x(j) - point%x(j))/10)
         end if
      end do
      self%search%trial%x(:) = x
      if (jump(self, gate, request, point)) status = status_running
   end function verdict

end module disopt_restoration
