!> One continuous problem: what is asked, what comes back, and what solves it.
!> The tree search knows the algorithms only through these types.
module disopt_relaxation
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t
   use disopt_point, only: point_t, copy_point
   use disopt_status, only: status_running
   implicit none(type, external)
   private
   public :: request_t, relaxation_t, continuous_solver_t, copy_relaxation, has_run_away
   public :: forget_solution, moved_within, weigh_rows

   !> No feasible point is below the cutoff. The caller of a solve never sees this status.
   integer, parameter, public :: status_cut_off = 11
   !> Far out, rounding alone breaks a constraint in the caller's units, by up to this scaled.
   !> Empirical.
   real(dp), parameter, public :: rounded_violation = 1.0e-10_dp

   type :: request_t
      real(dp), allocatable :: lower(:), upper(:)  !! equal for a variable that is held
      real(dp) :: cutoff = no_limit  !! values of f above this are of no interest
      logical :: seek_feasible = .false.  !! first look for a feasible point below the cutoff
      logical :: needs_proof = .true.  !! a verdict will rest on the outcome, and no mere guess
      logical :: may_rescale = .true.  !! the scales may be measured anew, for this and later solves
      !> Restarts nearby test a solution or a violation. Without them, the first sign is followed.
      logical :: looks_around = .true.
      integer :: patience = huge(1)  !! iterations, after which it is better split than solved
      !> Given with any cutoff: a rough solution will do if it is clearly off these grids.
      type(grid_t), allocatable :: grids(:)
   end type request_t

   !> On entry the start; on return the outcome, from which a child node can start.
   type :: relaxation_t
      type(point_t) :: point
      integer :: status = status_running
      real(dp) :: bound = -no_limit  !! on f from below, allowing for the solve's error
      real(dp) :: estimate = 0  !! of the least f; algorithm 6 steers its branching by it
      real(dp) :: residual = no_limit  !! the largest component of the Lagrangian's gradient
      real(dp), allocatable :: multipliers(:)  !! of constraints, then of bounds
      !> Solved: f is the least, to the method's accuracy. Infeasible: by linear constraints alone.
      logical :: is_proven = .false.
      logical :: can_strong_branch = .false.  !! the solver still holds the model of this solution
      ! What an algorithm may leave for a child.
      real(dp), allocatable :: factors(:)
      integer, allocatable :: active(:)
      integer :: active_count = 0
      real(dp) :: alpha = 0
   end type relaxation_t

   type, abstract :: continuous_solver_t
   contains
      procedure(solve_interface), deferred :: solve
      procedure :: strong_branch
   end type continuous_solver_t

   abstract interface
      subroutine solve_interface(self, oracle, request, state)
         import :: continuous_solver_t, oracle_t, request_t, relaxation_t
         implicit none(type, external)
         class(continuous_solver_t), intent(inout) :: self
         type(oracle_t), target, intent(inout) :: oracle
         type(request_t), intent(in) :: request
         type(relaxation_t), intent(inout) :: state
      end subroutine solve_interface
   end interface

contains

   !> Straight after a solve that ended at `point`: by how much f is expected to rise if variable j
   !> must go to `limit` or beyond, on `side`. A negative value means that nothing is known.
   real(dp) function strong_branch(self, point, j, side, limit) result(rise)
      class(continuous_solver_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer, intent(in) :: j, side
      real(dp), intent(in) :: limit

      rise = -1
   end function strong_branch

   !> Unlike assignment of the whole type, this reuses the memory of `to`.
   pure subroutine copy_relaxation(from, to)
      type(relaxation_t), intent(in) :: from
      type(relaxation_t), intent(inout) :: to

      call copy_point(from%point, to%point)
      to%status = from%status
      to%is_proven = .false.
      to%can_strong_branch = .false.
      to%bound = from%bound
      to%estimate = from%estimate
      to%residual = from%residual
      to%multipliers = from%multipliers
      if (allocated(from%factors)) to%factors = from%factors
      if (allocated(from%active)) to%active = from%active
      to%active_count = from%active_count
      to%alpha = from%alpha
   end subroutine copy_relaxation

   !> For when `state%point%x` has been moved: the next solve starts afresh from there.
   pure subroutine forget_solution(state)
      type(relaxation_t), intent(inout) :: state

      state%status = status_running
      state%point%evaluated = .false.
      state%point%finite = .false.
      state%point%has_gradients = .false.
   end subroutine forget_solution

   !> True once a descent has gone so far, in x or in f, that no minimum is to be expected.
   pure logical function has_run_away(point, x_size, f_size)
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: x_size, f_size  !! magnitudes at the start

      has_run_away = maxval(abs(point%x)) > 1.0e15_dp*max(1.0_dp, x_size) .or. &
                     point%f < -1.0e25_dp*max(1.0_dp, f_size)
   end function has_run_away

   !> weight(i) = 1/(length of row i in the free variables, each in its own scale).
   pure subroutine weigh_rows(a, x_scale, request, weight)
      real(dp), contiguous, intent(in) :: a(:, :), x_scale(:)
      type(request_t), intent(in) :: request
      real(dp), contiguous, intent(out) :: weight(:)
      integer :: j

      weight = 0
      do j = 1, size(x_scale)
         if (request%lower(j) < request%upper(j)) weight = weight + (a(:, j)*x_scale(j))**2
      end do
      weight = 1/sqrt(merge(min(weight, no_limit), 1.0_dp, weight > 0))
   end subroutine weigh_rows

   !> x + step, cut short at a bound. An x that is already beyond one goes no further out.
   elemental real(dp) function moved_within(x, step, lower, upper) result(moved)
      real(dp), intent(in) :: x, step, lower, upper

      moved = min(max(x + step, min(lower, x)), max(upper, x))
   end function moved_within

end module disopt_relaxation
