!> Chooses where to split a node.
module disopt_branching
   use disopt_numbers, only: dp
   use disopt_grid, only: grid_t
   use disopt_options, only: options_t
   use disopt_split, only: split_t, split_between, share_off_grid
   implicit none(type, external)
   private
   public :: brancher_t

   !> Takes the variable whose two sides promise the largest rise in f, going by the rises seen
   !> so far (pseudo-costs), and the nearer side first.
   type :: brancher_t
      private
      logical :: last = .false.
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
      real(dp) :: share, score, best_score
      integer :: j, known, chosen

      best_score = -1
      chosen = 0
      do j = 1, size(x)
         share = share_off_grid(grids(j), x(j))
         if (share <= tolerance) cycle
         known = merge(j, 0, self%seen(j) > 0)
         score = share*(1 - share)
         if (self%total_cost(0) > 0) then
            score = score*(self%total_cost(known)/self%seen(known) + &
                           1.0e-6_dp*self%total_cost(0)/self%seen(0))
         end if
         if (score <= best_score .and. .not. self%last) cycle
         best_score = score
         chosen = j
      end do
      split = split_between(grids, x, chosen)
      if (split%limit(1) - split%limit(0) < split%limit(0) - split%limit(-1)) split%first_side = 1
   end function choose

end module disopt_branching
