!> Before algorithm 6 believes in a solution, or gives up on one, it looks for a fault in its own
!> footing: the differences, the units, and the digits of the functions.
module disopt_review
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_not_finite
   use disopt_probes, only: grow_dormant_units
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_units, only: shrink_sharp_units
   use disopt_workspace, only: workspace_t, begin_phase
   implicit none(type, external)
   private
   public :: found_fault

   integer, parameter :: max_unit_changes = 6, max_noise_measurements = 8

contains

   !> True if something was mended, so that the descent must go on. The nodes of a tree rely on
   !> the root's review, unless they stall or the functions are noisy.
   logical function found_fault(self, gate, request, state, stalled) result(mended)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      logical, intent(in) :: stalled

      mended = .false.
      if (request%in_tree .and. .not. (stalled .or. gate%noise%matters)) return
      associate (point => state%point)
         mended = gate%differences .and. .not. gate%is_central()
         if (mended) then
            gate%central = .true.
            call gate%refresh_gradients(point)
         end if
         if (.not. (mended .or. request%in_tree)) then
            mended = changed_units(self, gate, request, point, stalled)
         end if
         if (.not. mended) mended = measured_noise(self, gate, request, point, stalled)
         if (mended) state%is_proven = .false.
         if (mended) state%status = merge(status_running, status_not_finite, point%finite)
         mended = mended .and. point%finite
      end associate
   end function found_fault

   logical function changed_units(self, gate, request, point, stalled) result(changed)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(in) :: stalled

      changed = .false.
      if (self%unit_changes >= max_unit_changes) return
      ! A variable that is on its way to zero still moves by as much as it is.
      associate (at_rest => stalled .or. abs(self%model%d) <= abs(point%x)/10 .or. gate%typical > 1)
         call shrink_sharp_units(gate, point, at_rest .and. request%lower < point%x .and. &
                                 point%x < request%upper, changed)
      end associate
      if (.not. changed .and. gate%is_feasible(point)) then
         call grow_dormant_units(gate, request, point, self%model%multipliers, &
                                 self%largest_slopes, changed)
      end if
      if (.not. (changed .and. point%finite)) return
      self%unit_changes = self%unit_changes + 1
      call begin_phase(self, gate, request, point, restoring=.false.)
   end function changed_units

   !> A smooth function pays for the audit alone.
   logical function measured_noise(self, gate, request, point, stalled) result(measured)
      type(workspace_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(in) :: stalled

      measured = self%noise_measurements < max_noise_measurements .and. &
                 gate%noise%is_stale(gate, point)
      if (.not. measured) return
      if (stalled) then
         measured = gate%differences .or. gate%noise%matters .or. .not. gate%noise%measured
      else if (.not. gate%noise%matters) then
         measured = gate%differences
         if (measured .and. .not. gate%has_lost_slopes(point, now=.true.)) then
            measured = .not. gate%passes_audit(point)
         end if
      end if
      if (.not. measured) return
      self%noise_measurements = self%noise_measurements + 1
      call gate%measure_noise(point)
      measured = gate%noise%matters
      ! What the Hessian learnt from noise is best forgotten.
      if (measured .and. stalled .and. point%finite) then
         call begin_phase(self, gate, request, point, restoring=.false.)
      end if
   end function measured_noise

end module disopt_review
