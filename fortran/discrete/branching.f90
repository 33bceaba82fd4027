!> Chooses where to split a node.
module disopt_branching
   use disopt_numbers, only: dp, no_limit
   use disopt_options, only: options_t, algorithm_sqp
   use disopt_grid, only: grid_t
   implicit none(type, external)
   private
   public :: split_t, brancher_t, split_at_grid_point, fix_last_value

   !> The children are x(variable) <= limit(-1) and x(variable) >= limit(+1).
   type :: split_t
      integer :: variable = 0  !! 0: there is nothing to split
      real(dp) :: limit(-1:1) = 0  !! -+no_limit where a side has no values
      integer :: first_side = -1
      logical :: excludes_point = .true.  !! the parent's point is in neither child
   end type split_t

   !> The 1974 rule takes the first or last variable that is off its grid, and the lower side
   !> first. Algorithm 6 takes the one whose two sides promise the largest rise in f, going by
   !> the rises seen so far (pseudo-costs), and the nearer side first.
   type :: brancher_t
      private
      logical :: by_cost = .false., last = .false., nearer_first = .false.
      real(dp), allocatable :: total_cost(:)
      integer, allocatable :: seen(:)
   contains
      procedure, non_overridable :: prepare, choose, learn
   end type brancher_t

contains

   pure subroutine prepare(self, options, n)
      class(brancher_t), intent(inout) :: self
      type(options_t), intent(in) :: options
      integer, intent(in) :: n

      self%last = options%branch_on_last
      self%nearer_first = options%algorithm == algorithm_sqp
      self%by_cost = self%nearer_first .and. .not. self%last
      allocate (self%total_cost(0:n), source=0.0_dp)
      allocate (self%seen(0:n), source=0)
   end subroutine prepare

   !> Records that moving `variable` by `distance` raised f by `rise`. Slot 0 pools all variables.
   pure subroutine learn(self, variable, distance, rise)
      class(brancher_t), intent(inout) :: self
      integer, intent(in) :: variable
      real(dp), intent(in) :: distance, rise

      if (distance < 0.05_dp .or. .not. rise > 0) return
      self%total_cost([0, variable]) = self%total_cost([0, variable]) + rise/distance**2
      self%seen([0, variable]) = self%seen([0, variable]) + 1
   end subroutine learn

   !> Picks among the variables that are further from the grid than `tolerance` times the gap.
   pure type(split_t) function choose(self, grids, x, tolerance) result(split)
      class(brancher_t), intent(in) :: self
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:), tolerance
      real(dp) :: below, above, gap, share, score, best_score
      integer :: j, known

      best_score = -1
      do j = 1, size(x)
         if (.not. grids(j)%is_discrete()) cycle
         call grids(j)%neighbours(x(j), below, above)
         gap = above - below
         if (below == -no_limit .or. above == no_limit) gap = max(abs(x(j)), tiny(gap))
         share = min(x(j) - below, above - x(j))/gap
         if (share <= tolerance) cycle
         if (self%by_cost) then
            known = merge(j, 0, self%seen(j) > 0)
            score = share*(1 - share)
            if (self%total_cost(0) > 0) then
               score = score*(self%total_cost(known)/self%seen(known) + &
                              1.0e-6_dp*self%total_cost(0)/self%seen(0))
            end if
            if (score <= best_score) cycle
            best_score = score
         end if
         split%variable = j
         split%limit = [below, x(j), above]
         split%first_side = merge(1, -1, self%nearer_first .and. above - x(j) < x(j) - below)
         if (.not. (self%by_cost .or. self%last)) return
      end do
   end function choose

   !> For a node that is unfinished although x is on the grid: splits next to x, on the first
   !> discrete variable that still has a choice.
   pure type(split_t) function split_at_grid_point(grids, x, lower, upper) result(split)
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:), lower(:), upper(:)
      integer :: j

      split%excludes_point = .false.
      do j = 1, size(x)
         if (.not. grids(j)%is_discrete()) cycle
         if (x(j) > max(lower(j), grids(j)%lowest)) then
            split%limit = [grids(j)%next(x(j), -1), x(j), x(j)]
            split%first_side = 1
         else if (x(j) < min(upper(j), grids(j)%highest)) then
            split%limit = [x(j), x(j), grids(j)%next(x(j), 1)]
         else
            cycle
         end if
         split%variable = j
         return
      end do
   end function split_at_grid_point

   !> For a node with one value left to each variable, whose bounds do not yet say so:
   !> a single child, with the range of a set as its branch.
   pure type(split_t) function fix_last_value(grids, x, lower, upper) result(split)
      type(grid_t), intent(in) :: grids(:)
      real(dp), intent(in) :: x(:), lower(:), upper(:)

      split%excludes_point = .false.
      split%variable = findloc(grids%is_discrete() .and. lower < upper, .true., dim=1)
      if (split%variable == 0) return
      associate (value => x(split%variable))
         split%limit = [value, value, no_limit]
         if (lower(split%variable) < value) split%limit = [-no_limit, value, value]
      end associate
   end function fix_last_value

end module disopt_branching
