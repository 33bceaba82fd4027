!> One iteration of algorithm 6: the step, round undefined regions if need be, and the update.
module disopt_iteration
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, swap_points
   use disopt_relaxation, only: request_t
   use disopt_bfgs, only: update_hessian
   use disopt_workspace, only: workspace_t
   implicit none(type, external)
   private
   public :: advance

   integer, parameter :: max_detours = 20
   !> So many steps of less than half their length are blamed on the Hessian, which is forgotten.
   integer, parameter :: max_short_steps = 10

contains

   !> Takes the step that the model proposes. The point before it is left in `search%trial`.
   subroutine advance(work, oracle, request, point, moved)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(out) :: moved
      real(dp), parameter :: blocked = 1.0e-3_dp  !! the share of a step that is worth no more
      logical :: changed

      associate (search => work%search, model => work%model)
         call search%search(oracle, request, model, point, moved)
         if (search%met_undefined .and. work%detours < max_detours .and. &
             (search%length < blocked .or. .not. moved)) then
            work%detours = work%detours + 1
            moved = found_detour(work, oracle, request, point)
            if (.not. moved) call search%search(oracle, request, model, point, moved)
         end if
         work%has_last_point = moved
         if (.not. moved) return

         call oracle%compare_tangents(point, search%trial)
         call update_hessian(model, oracle, request, point, search%trial)
         call swap_points(point, search%trial)
         call oracle%scale%visit(point)
         changed = .false.
         call model%rescale(oracle, request, point, changed)
         if (changed) call search%forget(model)
         if (2*search%length < 1 .or. model%radius < no_limit) then
            work%short_steps = work%short_steps + 1
         end if
         if (model%updates <= 1) work%short_steps = 0
         if (work%short_steps > max_short_steps) call model%reset_hessian()
      end associate
      work%iterations = work%iterations + 1
      call oracle%iterated(point)
   end subroutine advance

   !> When a region of NaN blocks the step, looks beyond it, and then ever wider to its sides.
   logical function found_detour(work, oracle, request, point) result(found)
      type(workspace_t), intent(inout) :: work
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), parameter :: lengths(8) = [2.0_dp, 4.0_dp, 1.0_dp, 8.0_dp, 0.5_dp, 0.25_dp, &
                                           0.1_dp, 0.03_dp]
      integer, parameter :: widths(8) = [0, 1, 1, 1, 2, 2, 2, 2]
      real(dp) :: reach, length
      integer :: round, k

      found = .false.
      associate (search => work%search, trial => work%search%trial, model => work%model)
         reach = maxval(abs(model%d)/model%qp%unit)
         do round = 1, size(widths)
            do k = 1, size(lengths)
               if (.not. search%may_evaluate(oracle)) return
               length = lengths(k)*min(reach, 1.0_dp)
               trial%x(:) = point%x + length/reach*model%d
               if (widths(round) > 0) call search%scatter(length*widths(round), model%qp%unit)
               call search%try(oracle, request)
               if (.not. trial%finite) cycle
               if (model%merit(trial%f, model%scaled_violation(trial)) >= &
                   model%merit(point%f, model%violation)) cycle
               call oracle%add_gradients(trial)
               found = trial%finite
               if (found) return
            end do
         end do
      end associate
   end function found_detour

end module disopt_iteration
