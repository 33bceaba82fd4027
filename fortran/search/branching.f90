!> Chooses where algorithm 6 splits a node, by reliability branching (Achterberg, Koch and Martin,
!> Operations Research Letters 33, 2005).
!>
!> A move by the share t of a gap is expected to raise f by  pseudocost*t^2,  or pseudocost*t if f
!> is linear. The variable with the largest product of its two rises is split. Until a pseudocost is
!> reliable, strong branching on the node's QP stands in for it.
module disopt_branching
   use disopt_numbers, only: dp, no_limit
   use disopt_grid, only: grid_t
   use disopt_options, only: options_t
   use disopt_point, only: point_t
   use disopt_relaxation, only: continuous_solver_t
   use disopt_split, only: split_t, split_between, share_off_grid
   implicit none(type, external)
   private
   public :: brancher_t

   !> A cost is believed once it rests on this many rises. At most so many variables of one node
   !> are put to the QP. Empirical.
   integer, parameter :: reliability = 2, max_strong_branches = 8

   type :: brancher_t
      private
      logical :: last = .false.
      integer :: power = 2  !! of the distance, by which a rise goes
      !> By side and variable. Variable 0 pools them all.
      real(dp), allocatable :: total_cost(:, :)
      integer, allocatable :: seen(:, :)
   contains
      procedure, non_overridable :: prepare, choose, learn, expected_rise
   end type brancher_t

contains

   pure subroutine prepare(self, options, n, linear_objective)
      class(brancher_t), intent(inout) :: self
      type(options_t), intent(in) :: options
      integer, intent(in) :: n
      logical, intent(in) :: linear_objective

      self%last = options%branch_on_last
      self%power = merge(1, 2, linear_objective)
      allocate (self%total_cost(-1:1, 0:n), source=0.0_dp)
      allocate (self%seen(-1:1, 0:n), source=0)
   end subroutine prepare

   !> Records that moving `variable` by `distance`, a share of its gap, raised f by `rise`.
   pure subroutine learn(self, variable, side, distance, rise)
      class(brancher_t), intent(inout) :: self
      integer, intent(in) :: variable, side
      real(dp), intent(in) :: distance, rise

      if (distance < 0.05_dp**(3 - self%power) .or. .not. rise >= 0) return
      self%total_cost(side, [0, variable]) = self%total_cost(side, [0, variable]) + &
                                             rise/distance**self%power
      self%seen(side, [0, variable]) = self%seen(side, [0, variable]) + 1
   end subroutine learn

   pure real(dp) function expected_rise(self, variable, side, distance) result(rise)
      class(brancher_t), intent(in) :: self
      integer, intent(in) :: variable, side
      real(dp), intent(in) :: distance

      associate (known => merge(variable, 0, self%seen(side, variable) > 0))
         rise = self%total_cost(side, known)/max(self%seen(side, known), 1)*distance**self%power
      end associate
   end function expected_rise

   !> Picks among the variables that are further from the grid than `tolerance` times the gap.
   !> `solver` is given if it has just solved this node, and ended at `point`.
   type(split_t) function choose(self, grids, x, tolerance, solver, point) result(split)
      class(brancher_t), intent(inout) :: self
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:), tolerance
      class(continuous_solver_t), intent(inout), optional :: solver
      type(point_t), intent(in), optional :: point
      real(dp) :: shares(size(x)), distance(-1:1), rises(-1:1), score, best_score, least
      type(split_t) :: candidate
      integer :: j, side, strong_branches

      shares = share_off_grid(grids, x)
      best_score = -1
      strong_branches = 0
      do j = 1, size(x)
         if (shares(j) <= tolerance) cycle
         candidate = split_between(grids, x, j)
         distance = abs(candidate%limit - x(j))/(candidate%limit(1) - candidate%limit(-1))
         distance = min(distance, 1.0_dp)
         do side = -1, 1, 2
            rises(side) = self%expected_rise(j, side, distance(side))
         end do
         if (present(solver) .and. strong_branches < max_strong_branches .and. &
             .not. self%last .and. &
             minval(self%seen(::2, j)) < reliability .and. count(shares > tolerance) > 1) then
            strong_branches = strong_branches + 1
            do side = -1, 1, 2
               call ask_solver()
            end do
         end if
         least = 1.0e-3_dp*(self%expected_rise(0, -1, 0.5_dp) + self%expected_rise(0, 1, 0.5_dp))
         if (least == 0) then
            score = shares(j)*tiny(score)
         else
            score = sqrt(min(rises(-1), 1.0e100_dp) + least*distance(-1))* &
                    sqrt(min(rises(1), 1.0e100_dp) + least*distance(1))
         end if
         if (score <= best_score .and. .not. self%last) cycle
         best_score = score
         split = candidate
         split%first_side = merge(1, -1, distance(1) < distance(-1))
      end do

   contains

      subroutine ask_solver()
         real(dp) :: rise

         if (abs(candidate%limit(side)) == no_limit) return
         rise = solver%strong_branch(point, j, side, candidate%limit(side))
         if (rise < 0) return
         if (rise < no_limit) call self%learn(j, side, distance(side), rise)
         rises(side) = rise
      end subroutine ask_solver

   end function choose

end module disopt_branching
