!> The linear program that bounds a region from below.
!>
!> Its variables are the values, the prices, the least margin, and the distance from the target.
!> A row is the envelope of a cut, with one piece of each hull. Rows are made as they are needed.
module disopt_node_lp
   use disopt_numbers, only: dp
   use disopt_catalogue, only: catalogue_t, region_t
   use disopt_cuts, only: cuts_t
   use disopt_envelope, only: envelope_t
   use disopt_dual_simplex, only: simplex_t
   implicit none(type, external)
   private
   public :: objective_t, node_lp_t

   !> Of a row, whose unit is a limit's scale; and of a variable, which is of the order of 1.
   !> Empirical.
   real(dp), parameter :: row_tolerance = 1.0e-9_dp
   integer, parameter :: pivots_per_variable = 100  !! only a guard against a cycle
   !> A cut leaves the working set when this many solves have had no use for it. Empirical.
   integer, parameter :: idle_solves = 12

   !> Minimize  cost_weight*cost - margin_weight*margin + distance_weight*distance,  where the
   !> distance is the sum of the stock values' distances from the target.
   type :: objective_t
      real(dp) :: cost_weight, margin_weight, distance_weight
      real(dp) :: max_cost, max_distance  !! the most cost and the most distance
      real(dp) :: margin_cap  !! a margin above this counts no more
      real(dp) :: gap  !! a smaller gain in the objective is not worth a search
      real(dp), allocatable :: target(:)
   end type objective_t

   type :: node_lp_t
      ! The solution.
      real(dp), allocatable :: values(:), prices(:), extents(:, :)
      real(dp) :: margin = 0, distance = 0
      integer, allocatable :: working(:)  !! the cuts that have lately mattered
      type(envelope_t) :: envelope

      type(simplex_t), private :: simplex
      !> The choices whose value or price is a variable, and the range of each such price.
      integer, allocatable, private :: moving(:), priced(:)
      real(dp), allocatable, private :: price_ranges(:), lower(:), upper(:)
      real(dp), allocatable, private :: rows(:, :)  !! the envelope of each working cut
      real(dp), allocatable, private :: rates(:, :)  !! the slopes of the hulls at the solution
      real(dp), allocatable, private :: heights(:)
      integer, allocatable, private :: last_used(:)  !! by cut: the number of that solve
      integer, private :: solves = 0
   contains
      procedure, non_overridable :: start, solve
   end type node_lp_t

contains

   !> Each later `solve` must be of this region, or of a part of the last.
   pure subroutine start(self, catalogue, cuts, objective, region)
      class(node_lp_t), intent(inout) :: self
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(objective_t), intent(in) :: objective
      type(region_t), intent(in) :: region
      real(dp) :: dearest(size(catalogue%grades))
      integer :: j, n, parts

      n = size(catalogue%grades)
      parts = size(catalogue%owner)
      if (.not. allocated(self%rows)) then
         allocate (self%rows(n + 2*parts + 1, size(cuts%levels)))
         allocate (self%extents(2, parts), self%rates(2, parts), self%working(0))
         allocate (self%heights(size(cuts%levels)))
         allocate (self%last_used(size(cuts%levels)), source=-idle_solves)
      end if
      self%values = region%values(1, :)
      self%prices = [(catalogue%prices(region%grades(1, j), j), j=1, n)]
      dearest = [(catalogue%prices(region%grades(2, j), j), j=1, n)]
      self%moving = pack([(j, j=1, n)], region%values(2, :) > self%values)
      self%priced = pack([(j, j=1, n)], dearest > self%prices)
      self%price_ranges = dearest(self%priced) - self%prices(self%priced)
      call set_bounds(self, catalogue, objective, region)
      call self%simplex%start([spread(0.0_dp, 1, size(self%moving)), &
                               objective%cost_weight*self%price_ranges, &
                               -objective%margin_weight, objective%distance_weight], self%lower, &
                               self%upper)
   end subroutine start

   pure subroutine set_bounds(self, catalogue, objective, region)
      type(node_lp_t), intent(inout) :: self
      type(catalogue_t), intent(in) :: catalogue
      type(objective_t), intent(in) :: objective
      type(region_t), intent(in) :: region
      real(dp) :: prices(2, size(self%priced))
      integer :: k

      do k = 1, size(self%priced)
         associate (j => self%priced(k))
            prices(:, k) = catalogue%prices(region%grades(:, j), j)/self%price_ranges(k)
         end associate
      end do
      self%lower = [region%values(1, self%moving), prices(1, :), 0.0_dp, 0.0_dp]
      self%upper = [region%values(2, self%moving), prices(2, :), objective%margin_cap, &
                    objective%max_distance]
   end subroutine set_bounds

   !> Raises the region's bound. If the pivots run out, the bound holds but the point is rough.
   pure subroutine solve(self, catalogue, cuts, objective, region, is_empty)
      class(node_lp_t), intent(inout) :: self
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      type(objective_t), intent(in) :: objective
      type(region_t), intent(inout) :: region
      logical, intent(out) :: is_empty
      real(dp) :: row(size(self%lower)), excess
      logical :: possible
      integer :: pivot, k

      call set_bounds(self, catalogue, objective, region)
      call self%envelope%cover(catalogue, cuts, region)
      self%solves = self%solves + 1
      self%working = pack(self%working, is_working(self, self%working))
      do k = 1, size(self%working)
         call self%envelope%row_of(cuts, self%working(k), self%rows(:, k))
      end do
      is_empty = .false.
      do pivot = 1, pivots_per_variable*size(row)
         call read_point(self, catalogue)
         call find_violated_frame(self, catalogue, objective, region, row, excess)
         if (excess <= row_tolerance) call find_violated_cut(self, catalogue, cuts, row, excess)
         if (excess <= row_tolerance) exit
         call self%simplex%impose(row, excess, possible)
         is_empty = .not. possible
         if (is_empty) return
      end do
      region%bound = objective%cost_weight*sum(self%prices) - objective%margin_weight*self%margin &
                     + objective%distance_weight*self%distance
      self%values = min(max(self%values, region%values(1, :)), region%values(2, :))
   end subroutine solve

   elemental logical function is_working(self, cut)
      type(node_lp_t), intent(in) :: self
      integer, intent(in) :: cut

      is_working = self%solves - self%last_used(cut) < idle_solves
   end function is_working

   pure subroutine read_point(self, catalogue)
      type(node_lp_t), intent(inout) :: self
      type(catalogue_t), intent(in) :: catalogue

      associate (y => self%simplex%y, moving => size(self%moving))
         self%values(self%moving) = y(:moving)
         self%prices(self%priced) = y(moving + 1:size(y) - 2)*self%price_ranges
         self%margin = y(size(y) - 1)
         self%distance = y(size(y))
      end associate
      call self%envelope%on_hulls(catalogue, self%prices, self%extents, self%rates)
   end subroutine read_point

   !> The first that is violated of: the bounds, the limit on the cost, the axes' bounds and the
   !> distance.
   pure subroutine find_violated_frame(self, catalogue, objective, region, row, excess)
      type(node_lp_t), intent(in) :: self
      type(catalogue_t), intent(in) :: catalogue
      type(objective_t), intent(in) :: objective
      type(region_t), intent(in) :: region
      real(dp), intent(out) :: row(:), excess
      real(dp) :: along, sides(size(self%values))
      integer :: j, moving

      row = 0
      moving = size(self%moving)
      associate (y => self%simplex%y)
         j = maxloc(max(y - self%upper, self%lower - y), 1)
         excess = max(y(j) - self%upper(j), self%lower(j) - y(j))
         if (excess > row_tolerance) then
            row(j) = sign(1.0_dp, y(j) - self%upper(j))
            return
         end if
      end associate
      if (size(self%priced) > 0) then
         excess = (sum(self%prices) - objective%max_cost)/maxval(self%price_ranges)
         if (excess > row_tolerance) then
            row(moving + 1:size(row) - 2) = self%price_ranges/maxval(self%price_ranges)
            return
         end if
      end if
      do j = 1, size(self%values)
         along = dot_product(catalogue%axes(:, j), self%values)
         excess = max(along - region%along(2, j), region%along(1, j) - along)
         if (excess > row_tolerance) then
            row(:moving) = sign(1.0_dp, along - region%along(2, j))*catalogue%axes(self%moving, j)
            return
         end if
         sides(j) = merge(sign(1.0_dp, self%values(j) - objective%target(j)), 0.0_dp, &
                          catalogue%is_stocked(j))
      end do
      excess = sum(sides*(self%values - objective%target)) - self%distance
      row(:moving) = sides(self%moving)
      row(size(row)) = -1
   end subroutine find_violated_frame

   !> From the working set if it can; or else one of the others, which joins it.
   pure subroutine find_violated_cut(self, catalogue, cuts, row, excess)
      type(node_lp_t), intent(inout) :: self
      type(catalogue_t), intent(in) :: catalogue
      type(cuts_t), intent(in) :: cuts
      real(dp), intent(out) :: row(:), excess
      real(dp) :: point(size(self%rows, 1)), by_price(size(self%values)), height
      integer :: k, worst, n, part

      n = size(self%values)
      point(:n) = self%values
      point(n + 1:size(point) - 1:2) = self%extents(1, :)
      point(n + 2:size(point) - 1:2) = self%extents(2, :)
      point(size(point)) = 1
      excess = row_tolerance
      worst = 0
      do k = 1, size(self%working)
         height = dot_product(self%rows(:, k), point) + self%margin
         if (height <= excess) cycle
         excess = height
         worst = k
      end do
      if (worst == 0) then
         call enlist(self, cuts, point, excess)
         worst = size(self%working)
      end if
      row = 0
      if (excess <= row_tolerance) return
      self%last_used(self%working(worst)) = self%solves
      by_price = 0
      do part = 1, size(catalogue%owner)
         associate (rate => by_price(catalogue%owner(part)))
            rate = rate + sum(self%rows(n + 2*part - 1:n + 2*part, worst)*self%rates(:, part))
         end associate
      end do
      row(:size(self%moving)) = self%rows(self%moving, worst)
      row(size(self%moving) + 1:size(row) - 2) = by_price(self%priced)*self%price_ranges
      row(size(row) - 1) = 1
   end subroutine find_violated_cut

   !> Adds the cut whose envelope is most violated. If none is, it adds the cut that is highest
   !> itself, since that will guide the division of the region.
   pure subroutine enlist(self, cuts, point, excess)
      type(node_lp_t), intent(inout) :: self
      type(cuts_t), intent(in) :: cuts
      real(dp), intent(in) :: point(:)
      real(dp), intent(inout) :: excess
      real(dp) :: row(size(point)), height, top
      integer :: i, by_envelope, by_height

      call cuts%heights(self%values, self%extents, self%heights)
      by_envelope = 0
      by_height = 0
      top = 0
      do i = 1, size(self%heights)
         ! An envelope lies below its cut.
         if (self%heights(i) + self%margin <= excess) cycle
         if (self%heights(i) + self%margin > top) then
            top = self%heights(i) + self%margin
            by_height = i
         end if
         if (is_working(self, i)) cycle
         call self%envelope%row_of(cuts, i, row)
         height = dot_product(row, point) + self%margin
         if (height <= excess) cycle
         excess = height
         by_envelope = i
      end do
      i = merge(by_envelope, by_height, by_envelope > 0)
      if (i == 0) return
      if (.not. is_working(self, i)) then
         self%working = [self%working, i]
         call self%envelope%row_of(cuts, i, self%rows(:, size(self%working)))
      end if
      self%last_used(i) = self%solves
   end subroutine enlist

end module disopt_node_lp
