!> The further starts of algorithm 6's search. Each grows a small tree of its own, which can find a
!> better point but proves nothing.
module disopt_further_starts
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_point, only: point_t
   use disopt_status, only: status_running, status_solved, status_infeasible, status_not_finite
   use disopt_relaxation, only: relaxation_t, continuous_solver_t, forget_solution, &
                                copy_relaxation
   use disopt_open_node, only: open_node_t, make_root
   use disopt_explorer, only: explorer_t, work_done
   use disopt_frontier, only: frontier_t
   use disopt_scatter, only: scatterer_t
   use disopt_stopping_rule, only: stopping_rule_t
   implicit none(type, external)
   private
   public :: further_starts_t

   !> The kinds of start: a random point; the best point with one discrete variable
   !> forced off its value; with some variables drawn anew; and with some discrete ones held.
   integer, parameter :: anywhere = 0, neighbour = 1, shaken = 2, partly_held = 3

   !> A start's tree gets this share of the first one's evaluations, but enough for a few dives.
   !> Empirical.
   real(dp), parameter :: tree_share = 0.05_dp, least_work = 50, work_per_variable = 3
   !> A first tree that is still growing lends this share of its work to the starts. Empirical.
   real(dp), parameter :: lent_share = 0.3_dp

   type, abstract, extends(explorer_t) :: further_starts_t
      type(relaxation_t) :: first  !! the root's solution
      real(dp), allocatable :: given_start(:)
      real(dp) :: trial_work = 0
      integer :: undecided = 0  !! further starts that were neither solved nor found infeasible
      type(stopping_rule_t) :: rule
      type(scatterer_t) :: starter  !! for the starts from anywhere alone, so that they are even
      type(frontier_t), private :: side
      type(open_node_t), allocatable, private :: trial
      integer, private :: since_random = 0, last_kind = 0
   contains
      procedure, non_overridable :: try_starts, look_further_afield
   end type further_starts_t

contains

   !> `main_work` is that of the first tree, which may be `paused`, not finished.
   subroutine try_starts(self, oracle, solver, grids, main_work, paused)
      class(further_starts_t), intent(inout) :: self
      type(oracle_t), target, intent(inout) :: oracle
      class(continuous_solver_t), intent(inout) :: solver
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: main_work
      logical, intent(in) :: paused
      type(relaxation_t) :: descent
      real(dp) :: before
      integer :: kind

      if (self%rule%tally%starts == 0) call record_start(self, oracle, grids, self%first)
      if (self%incumbent%found > 0) then
         call self%rule%record_improvement(oracle, self%incumbent%value(), is_new_start=.false.)
      end if
      do while (self%rule%wants_another(oracle, main_work, self%trial_work))
         if (paused .and. self%trial_work >= lent_share*main_work) exit
         call self%check_limits(oracle)
         if (self%status /= status_running) exit
         before = work_done(self, oracle)
         kind = next_kind(self)
         call pose_start(self, oracle, grids, kind)
         self%may_tie = kind == anywhere
         self%is_trial = .true.
         self%own_best = no_limit
         call self%side%clear()
         call self%relax(oracle, solver, grids, self%trial)
         call copy_relaxation(self%trial%state, descent)
         if (all(descent%status /= [status_solved, status_infeasible, status_not_finite])) then
            self%undecided = self%undecided + 1
         end if
         call self%finish_node(oracle, solver, grids, self%side, self%trial)
         call self%explore(oracle, solver, grids, self%side, self%trial, &
                           work_done(self, oracle) + &
                           max(tree_share*main_work, least_work + work_per_variable*oracle%n))
         self%is_trial = .false.
         self%trial_work = self%trial_work + work_done(self, oracle) - before
         if (kind == anywhere) then
            call record_start(self, oracle, grids, descent)
         else
            call self%rule%record_improvement(oracle, self%own_best, is_new_start=.true.)
         end if
      end do
      self%tally = self%rule%tally
      self%tally%covered = self%starter%covers_box
   end subroutine try_starts

   !> The more places the random starts have ended in, the more starts from near the best point come
   !> between two of them.
   integer function next_kind(self) result(kind)
      class(further_starts_t), intent(inout) :: self
      !> Starts near the best point between two random ones, and the places that earn each.
      !> Empirical.
      integer, parameter :: most_between = 3, places_for_each = 3

      kind = anywhere
      if (self%incumbent%found > 0 .and. &
          self%since_random < min(self%rule%places()/places_for_each, most_between)) then
         self%last_kind = mod(self%last_kind, partly_held) + 1
         kind = self%last_kind
      end if
      self%since_random = merge(0, self%since_random + 1, kind == anywhere)
   end function next_kind

   !> A descent that ends on the grid has found an optimum of its own, whatever others tie with it.
   subroutine record_start(self, oracle, grids, descent)
      class(further_starts_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(grid_t), intent(in) :: grids(:)
      type(relaxation_t), intent(in) :: descent
      real(dp) :: nearest(oracle%n), place
      integer :: j

      nearest = grids%nearest_value(descent%point%x)
      place = 0
      if (descent%status == status_solved .and. all(abs(descent%point%x - nearest) <= &
          oracle%options%grid_tolerance*oracle%scale%floor)) then
         place = sum([(sin(real(j, dp))*nearest(j)/oracle%scale%floor(j), j=1, oracle%n)], &
                     mask=self%incumbent%discrete)
      end if
      call self%rule%record(oracle, descent, place, self%own_best)
   end subroutine record_start

   !> One valley, in which all is convex, proves nothing if it has no solution, or if some variable
   !> has no slope at the root. Then a few random points are set beside the root's tangents.
   subroutine look_further_afield(self, oracle)
      class(further_starts_t), intent(inout) :: self
      type(oracle_t), intent(inout) :: oracle
      type(point_t) :: probes(0:1)
      integer, parameter :: convexity_probes = 12  !! random points; empirical
      logical :: wanted
      integer :: j, k

      if (.not. self%first%point%has_gradients) return
      wanted = self%incumbent%found == 0 .and. oracle%options%starts == 0 .and. &
               .not. all(oracle%linear)
      associate (root => self%first%point, u => self%first%multipliers(:oracle%m))
         do j = 1, oracle%n
            if (oracle%lower(j) == oracle%upper(j) .or. root%x(j) /= self%given_start(j)) cycle
            wanted = wanted .or. (root%g(j) == 0 .and. .not. any(abs(u*root%dc(:, j)) > 0))
         end do
      end associate
      if (.not. wanted) return
      probes = self%first%point
      do k = 1, convexity_probes
         if (oracle%convexity%disproved .or. oracle%halt /= status_running) return
         associate (probe => probes(mod(k, 2)))
            call self%scatterer%scatter(oracle, oracle%lower, oracle%upper, 1.0_dp, probe%x)
            call oracle%evaluate(probe)
            call oracle%compare_tangents(self%first%point, probe)
         end associate
         call oracle%compare_tangents(probes(0), probes(1))
      end do
   end subroutine look_further_afield

   subroutine pose_start(self, oracle, grids, kind)
      class(further_starts_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(grid_t), intent(in) :: grids(:)
      integer, intent(in) :: kind
      real(dp) :: share
      integer :: j

      call make_root(oracle, self%first, self%trial)
      call forget_solution(self%trial%state)
      associate (x => self%trial%state%point%x, lower => self%trial%lower, &
                 upper => self%trial%upper)
         if (kind /= anywhere) x = self%incumbent%best%point%x
         select case (kind)
         case (neighbour)
            call leave_best_point(self, grids, x, lower, upper)
         case (shaken)
            share = 0.1_dp + 0.5_dp*self%scatterer%uniform()
            call self%scatterer%scatter(oracle, lower, upper, share, x)
         case (partly_held)
            share = 0.3_dp + 0.6_dp*self%scatterer%uniform()
            do j = 1, oracle%n
               if (self%scatterer%uniform() > share .or. .not. grids(j)%is_discrete()) cycle
               lower(j) = x(j)
               upper(j) = x(j)
            end do
            call self%scatterer%scatter(oracle, lower, upper, 1.0_dp, x)
         case default
            call self%starter%scatter(oracle, lower, upper, 1.0_dp, x)
            if (self%reached == 0 .and. mod(self%rule%tally%starts, 2) == 1) then
               ! Where feasible points are hard to find, the caller's start is the best clue.
               share = min(0.01_dp*self%rule%tally%starts**2, 0.5_dp)
               x = self%given_start + share*(self%trial%state%point%x - self%given_start)
               x = min(max(x, lower), upper)
            end if
         end select
      end associate
   end subroutine pose_start

   !> Forces one discrete variable off its value in the best point.
   subroutine leave_best_point(self, grids, x, lower, upper)
      class(further_starts_t), intent(inout) :: self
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

end module disopt_further_starts
