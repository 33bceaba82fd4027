!> Where a run of algorithm 6 begins.
module disopt_start
   use disopt_numbers, only: dp, no_limit
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_solved, status_infeasible, status_not_finite
   use disopt_first_point, only: moved_inside
   use disopt_duality, only: is_certificate
   use disopt_relaxation, only: request_t, relaxation_t
   use disopt_warm_start, only: warm_start
   use disopt_line_search, only: step_end
   use disopt_step_limits, only: first_cap, earned_cap
   use disopt_workspace, only: workspace_t, begin_phase
   implicit none(type, external)
   private
   public :: start

contains

   !> Puts the point inside the bounds. A child node takes over its parent's model, and uses it
   !> to carry the other variables along as the branched one moves to its bound.
   subroutine start(self, oracle, request, state)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(relaxation_t), intent(inout) :: state
      logical :: warm, inside, changed, has_curvature

      has_curvature = allocated(oracle%scale%curvature) .and. .not. allocated(self%model%h)
      if (.not. allocated(self%model%h)) then
         call self%model%reserve(oracle)
         allocate (self%rescaled_at(oracle%n))
      end if
      self%rescaled_at = no_limit
      self%rescalings = 0
      self%escapes = 0
      self%iterations = 0
      self%has_model = .false.
      self%search%detours = 0
      self%search%has_stepped = .false.
      self%search%evaluations = merge(1, 0, request%looks_around)
      warm = state%status == status_solved .and. allocated(state%factors) .and. &
             state%active_count >= 0
      self%search%limits%cap = merge(first_cap, earned_cap, request%looks_around)
      state%status = status_running
      oracle%scale%central = oracle%options%central_differences
      oracle%held(:) = request%lower == request%upper

      associate (model => self%model, point => state%point)
         call oracle%add_gradients(point)
         warm = warm .and. point%finite
         inside = point%evaluated .and. all(request%lower <= point%x .and. point%x <= request%upper)
         model%restoring = .false.
         model%is_empty = .false.
         model%radius = no_limit
         if (warm) then
            model%h(:) = state%factors
            model%qp%k = state%active_count
            model%qp%active(:) = state%active
            model%alpha = state%alpha
            model%updates = 1
            if (.not. inside) inside = warm_start(self, oracle, request, state)
            if (state%status /= status_running) return
         end if
         if (.not. inside) inside = self%search%jump(oracle, request, (point%x), point)
         if (inside .and. point%finite) then
            call meet_linear_rows(self, oracle, request, point, warm)
            if (model%is_empty) then
               state%status = status_infeasible
               return
            end if
         end if
         if (.not. (inside .and. point%finite)) then
            warm = .false.
            point%x(:) = min(max(point%x, request%lower), request%upper)
            inside = moved_inside(oracle, request%lower, request%upper, point)
            if (.not. inside) call oracle%evaluate_values(point)
         end if
         if (.not. inside) then
            state%status = status_not_finite
            return
         end if

         if (warm) then
            changed = .true.
            call model%rescale(oracle, request, point, changed)
            call self%search%forget(model)
         else
            model%qp%k = 0
            call begin_phase(self, oracle, request, point, restoring=.false., &
                             measured=has_curvature)
         end if
         if (.not. oracle%scale%has_iterates()) call oracle%scale%visit(point)
         self%x_size = maxval(abs(point%x))
         self%first_f = point%f
         self%f_size = max(abs(point%f), model%steepness)
         if (request%may_rescale) self%first_steepness = model%steepness
      end associate
   end subroutine start

   !> The linear constraints need no model, so they are met at once, by the shortest move.
   subroutine meet_linear_rows(self, oracle, request, point, warm)
      type(workspace_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      logical, intent(in) :: warm
      real(dp), allocatable :: h(:)
      logical :: changed

      if (.not. any(oracle%linear .and. &
                    oracle%violations(point%c) > oracle%options%feasibility_tolerance)) return
      changed = .true.
      associate (qp => self%model%qp)
         call self%model%rescale(oracle, request, point, changed)
         allocate (h(packed_size(oracle%n)))
         call ldl_set_diagonal(oracle%n, h, 1/qp%x_scale**2)
         qp%g = 0
         qp%c(:) = merge(point%c, no_limit, oracle%linear)
         qp%equality(:) = oracle%equality .and. oracle%linear
         qp%lower(:) = request%lower - point%x
         qp%upper(:) = request%upper - point%x
         if (.not. warm) qp%k = 0
         call qp%solve(h, point%dc)
         qp%equality(:) = oracle%equality
         if (qp%status == qp_infeasible .and. .not. request%looks_around) then
            self%model%is_empty = is_certificate(oracle, request, point, qp%multipliers)
         end if
         if (qp%status /= qp_solved) return
         changed = self%search%jump(oracle, request, step_end(point%x, 1.0_dp, qp%d(:oracle%n), &
                                                              request%lower, request%upper), point)
      end associate
   end subroutine meet_linear_rows

end module disopt_start
