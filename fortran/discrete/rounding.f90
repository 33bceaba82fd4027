!> Turns continuous points into discrete candidates: by rounding, and by the vertex check.
module disopt_rounding
   use disopt_numbers, only: dp, i8, no_limit
   use disopt_status, only: status_running, status_solved
   use disopt_options, only: algorithm_sqp
   use disopt_grid, only: grid_t
   use disopt_point, only: copy_point
   use disopt_gate, only: gate_t
   use disopt_relaxation, only: continuous_solver_t, request_t, relaxation_t, copy_relaxation
   use disopt_incumbent, only: incumbent_t
   implicit none(type, external)
   private
   public :: round_to_grid, check_vertices, is_acceptable

   !> The vertex check varies at most this many variables, so it costs at most 4096 evaluations.
   integer, parameter :: max_vertex_variables = 12

contains

   !> With nothing continuous there is no solver error to allow for, so the tolerance is tighter.
   pure logical function is_acceptable(gate, incumbent, candidate)
      type(gate_t), intent(in) :: gate
      type(incumbent_t), intent(in) :: incumbent
      type(relaxation_t), intent(in) :: candidate

      is_acceptable = gate%is_feasible(candidate%point)
      if (all(incumbent%discrete)) then
         is_acceptable = candidate%point%violation <= gate%grid_point_tolerance
      end if
   end function is_acceptable

   !> Moves `candidate` to the discrete values `x`, evaluates it there, and offers it if it is
   !> feasible. If the move matters to the continuous variables, they are solved for again.
   !> None of these evaluations is in the 1974 count.
   subroutine round_to_grid(gate, solver, incumbent, x, candidate, accepted)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(incumbent_t), intent(inout) :: incumbent
      real(dp), intent(in) :: x(:)
      type(relaxation_t), intent(inout) :: candidate
      logical, intent(out) :: accepted
      logical :: settled

      settled = candidate%status == status_solved
      if (any(candidate%point%x /= x)) then
         settled = settled .and. gate%options%algorithm /= algorithm_sqp .and. &
                   all(abs(candidate%point%x - x) <= gate%options%eps)
         candidate%point%x(:) = x
         call gate%evaluate_values(candidate%point)
      end if
      accepted = is_acceptable(gate, incumbent, candidate)
      if (.not. (settled .and. accepted) .and. &
          any(gate%lower < gate%upper .and. .not. incumbent%discrete)) call polish()
      if (accepted) call incumbent%offer(candidate)

   contains

      subroutine polish()
         type(request_t) :: request
         type(relaxation_t) :: polished
         integer(i8) :: counted

         request%lower = merge(x, gate%lower, incumbent%discrete)
         request%upper = merge(x, gate%upper, incumbent%discrete)
         request%in_tree = .true.
         call copy_relaxation(candidate, polished)
         counted = gate%counted
         call solver%solve(gate, request, polished)
         if (gate%options%algorithm /= algorithm_sqp) gate%counted = counted
         if (.not. is_acceptable(gate, incumbent, polished)) return
         ! A least pth solution keeps a little off its constraints, so it can be the worse one.
         if (accepted .and. polished%point%f >= candidate%point%f) then
            if (gate%options%algorithm /= algorithm_sqp) return
            if (polished%status /= status_solved) return
         end if
         accepted = .true.
         call copy_relaxation(polished, candidate)
      end subroutine polish

   end subroutine round_to_grid

   !> Offers the best feasible corner of the grid cell around `root` (paper, section 3.2).
   subroutine check_vertices(gate, solver, grids, incumbent, root)
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      type(incumbent_t), intent(inout) :: incumbent
      type(relaxation_t), intent(in) :: root
      real(dp), dimension(gate%n) :: closest, other, doubt
      type(relaxation_t) :: vertex, best
      real(dp) :: below, above
      integer :: varied(max_vertex_variables), count, corner, j
      logical :: found

      closest = grids%nearest_value(root%point%x)
      other = closest
      doubt = 0
      do j = 1, gate%n
         if (.not. grids(j)%is_discrete()) cycle
         call grids(j)%neighbours(root%point%x(j), below, above)
         if (below == -no_limit .or. above == no_limit) cycle
         other(j) = merge(above, below, closest(j) == below)
         doubt(j) = abs(root%point%x(j) - closest(j))/(above - below)
      end do
      ! Past the limit, the variables that are closest to a value keep it.
      count = 0
      do while (count < max_vertex_variables .and. any(doubt > 0))
         count = count + 1
         varied(count) = maxloc(doubt, dim=1)
         doubt(varied(count)) = 0
      end do

      call copy_relaxation(root, vertex)
      call copy_relaxation(root, best)
      best%status = status_running
      found = .false.
      do corner = 0, 2**count - 1
         vertex%point%x(:) = closest
         do j = 1, count
            if (btest(corner, j - 1)) vertex%point%x(varied(j)) = other(varied(j))
         end do
         call gate%evaluate_values(vertex%point)
         if (.not. vertex%point%evaluated) exit
         gate%counted = gate%counted + 1
         if (.not. is_acceptable(gate, incumbent, vertex)) cycle
         if (found .and. vertex%point%f >= best%point%f) cycle
         found = .true.
         call copy_point(vertex%point, best%point)
      end do
      if (.not. found) return
      closest = best%point%x
      call round_to_grid(gate, solver, incumbent, closest, best, found)
   end subroutine check_vertices

end module disopt_rounding
