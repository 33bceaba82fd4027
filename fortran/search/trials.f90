!> The further starts of algorithm 6's search. Each grows a small tree of its own, which can find a
!> better point but proves nothing.
module disopt_trials
   use disopt_numbers, only: dp, no_limit
   use disopt_gate, only: gate_t
   use disopt_grid, only: grid_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_solved, status_infeasible, status_not_finite
   use disopt_convexity, only: compare_tangents
   use disopt_relaxation, only: relaxation_t, continuous_solver_t, forget_solution
   use disopt_open_node, only: open_node_t, make_root
   use disopt_explorer, only: explorer_t, work_done
   use disopt_frontier, only: frontier_t
   implicit none(type, external)
   private
   public :: trials_t

   !> The kinds of start take turns: a random point; the best point with one discrete variable
   !> forced off its value; with some variables drawn anew; and with some discrete ones held.
   integer, parameter :: anywhere = 1, neighbour = 2, shaken = 3, partly_held = 0

   type, abstract, extends(explorer_t) :: trials_t
      type(relaxation_t) :: first  !! the root's solution
      real(dp), allocatable :: given_start(:)
      real(dp) :: trial_work = 0
      integer :: undecided = 0  !! further starts that were neither solved nor found infeasible
      type(frontier_t), private :: side
      type(open_node_t), allocatable, private :: trial
      integer, private :: idle_starts = 0  !! since the best point last improved
   contains
      procedure, non_overridable :: try_starts, look_further_afield
   end type trials_t

contains

   !> `main_work` is that of the first tree, which may be `paused`, not finished.
   subroutine try_starts(self, gate, solver, grids, main_work, paused)
      class(trials_t), intent(inout) :: self
      type(gate_t), target, intent(inout) :: gate
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: main_work
      logical, intent(in) :: paused
      real(dp) :: before, best
      integer :: kind

      do while (wants_another(self, gate, main_work, paused))
         call self%check_limits(gate)
         if (self%status /= status_running) return
         before = work_done(self, gate)
         best = self%incumbent%value()
         kind = merge(mod(self%starts, 4), anywhere, self%incumbent%found > 0)
         call pose_start(self, gate, grids, kind)
         self%is_trial = .true.
         call self%side%clear()
         call self%relax(gate, solver, grids, self%trial)
         associate (status => self%trial%state%status)
            if (all(status /= [status_solved, status_infeasible, status_not_finite])) then
               self%undecided = self%undecided + 1
            end if
            if (status == status_solved .or. kind /= anywhere) then
               self%idle_starts = self%idle_starts + 1
            end if
         end associate
         call self%finish_node(gate, solver, grids, self%side, self%trial)
         call self%explore(gate, solver, grids, self%side, self%trial, &
                           work_done(self, gate) + max(main_work/2, 100.0_dp))
         self%is_trial = .false.
         self%starts = self%starts + 1
         self%trial_work = self%trial_work + work_done(self, gate) - before
         if (self%incumbent%value() < best - 1.0e-6_dp*abs(best)) self%idle_starts = 0
      end do
   end subroutine try_starts

   !> A search that has found nothing may have seen one valley only, in which all is convex. So,
   !> before it says that there is nothing, it sets a few random points beside its tangents.
   subroutine look_further_afield(self, gate)
      class(trials_t), intent(inout) :: self
      type(gate_t), intent(inout) :: gate
      type(point_t) :: probes(0:1)
      integer :: k

      if (self%incumbent%found > 0 .or. gate%options%starts > 0 .or. all(gate%linear)) return
      probes = self%first%point
      do k = 1, 12
         if (gate%nonconvex .or. gate%halt /= status_running) return
         associate (probe => probes(mod(k, 2)))
            call self%scatterer%scatter(gate, gate%lower, gate%upper, 1.0_dp, probe%x)
            call gate%evaluate(probe)
            call compare_tangents(gate, self%first%point, probe)
         end associate
         call compare_tangents(gate, probes(0), probes(1))
      end do
   end subroutine look_further_afield

   !> By default the starts end when they have had their share of work, or have long found nothing.
   pure logical function wants_another(self, gate, main_work, paused) result(wants)
      class(trials_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      real(dp), intent(in) :: main_work
      logical, intent(in) :: paused
      real(dp) :: budget

      budget = merge(0.3_dp*main_work, 6*max(main_work, 200.0_dp), paused)
      if (gate%options%starts > 0) then
         wants = self%starts < gate%options%starts .and. &
                 (self%trial_work < budget .or. .not. paused)
      else if (self%incumbent%found == 0) then
         wants = gate%nonconvex .and. self%trial_work < 4*budget
      else
         wants = gate%nonconvex .and. self%trial_work < budget .and. &
                 self%idle_starts < 20 + count(self%incumbent%discrete)
      end if
   end function wants_another

   subroutine pose_start(self, gate, grids, kind)
      class(trials_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(grid_t), intent(in) :: grids(:)
      integer, intent(in) :: kind
      real(dp) :: share
      integer :: j

      call make_root(gate, self%first, self%trial)
      call forget_solution(self%trial%state)
      associate (x => self%trial%state%point%x, lower => self%trial%lower, &
                 upper => self%trial%upper, scatterer => self%scatterer)
         if (kind /= anywhere) x = self%incumbent%best%point%x
         select case (kind)
         case (neighbour)
            call leave_best_point(self, grids, x, lower, upper)
         case (shaken)
            share = 0.1_dp + 0.5_dp*scatterer%uniform()
            call scatterer%scatter(gate, lower, upper, share, x)
         case (partly_held)
            share = 0.3_dp + 0.6_dp*scatterer%uniform()
            do j = 1, gate%n
               if (scatterer%uniform() > share .or. .not. grids(j)%is_discrete()) cycle
               lower(j) = x(j)
               upper(j) = x(j)
            end do
            call scatterer%scatter(gate, lower, upper, 1.0_dp, x)
         case default
            if (self%reached == 0 .and. mod(self%starts, 2) == 1) then
               ! Where feasible points are hard to find, the caller's start is the best clue.
               call scatterer%scatter(gate, lower, upper, 1.0_dp, x)
               share = min(0.01_dp*self%starts**2, 0.5_dp)
               x = min(max(self%given_start + share*(x - self%given_start), lower), upper)
            else
               call scatterer%scatter(gate, lower, upper, 1.0_dp, x)
            end if
         end select
      end associate
   end subroutine pose_start

   !> Forces one discrete variable off its value in the best point.
   subroutine leave_best_point(self, grids, x, lower, upper)
      class(trials_t), intent(inout) :: self
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(inout) :: x(:), lower(:), upper(:)
      real(dp) :: value
      integer :: k, j, side

      do k = 1, 20*size(x)
         j = 1 + int(self%scatterer%uniform()*size(x))
         side = merge(1, -1, self%scatterer%uniform() < 0.5_dp)
         if (.not. grids(j)%is_discrete()) cycle
         value = grids(j)%next(x(j), side)
         if (abs(value) == no_limit) cycle
         x(j) = value
         if (side > 0) lower(j) = value
         if (side < 0) upper(j) = value
         return
      end do
   end subroutine leave_best_point

end module disopt_trials
