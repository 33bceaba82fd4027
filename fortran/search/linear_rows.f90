!> The constraints that are linear, and the objective if it is, stored by their nonzeros.
module disopt_linear_rows
   use disopt_numbers, only: dp
   use disopt_random, only: random_t
   use disopt_oracle, only: oracle_t
   use disopt_grid, only: grid_t, form_uniform
   use disopt_point, only: point_t, create_point
   implicit none(type, external)
   private
   public :: linear_rows_t

   !> Row k is constant(k) + sum of slope*x(column) >= 0, over first(k) to first(k+1) - 1.
   !> An equality is two rows. A linear objective is the last row, as -f.
   type :: linear_rows_t
      integer :: count = 0
      integer, allocatable :: first(:), column(:)
      real(dp), allocatable :: slope(:), constant(:)
      real(dp), allocatable :: slack(:)  !! by how much a row may be missed
      logical :: has_objective = .false., is_linear_program = .false.
      !> If positive, the values of f are `f_offset` and a multiple of this.
      real(dp) :: f_step = 0, f_offset = 0
      real(dp), allocatable, private :: gradient(:)
   contains
      procedure, non_overridable :: find, confirm_objective, least_improvement
   end type linear_rows_t

contains

   !> Beside those that are declared, a function counts as linear if its given slopes are the very
   !> same at the start, at the root's solution and at a random point near that. If it only seems
   !> so, its tangent still cuts off nothing of a convex problem.
   subroutine find(self, oracle, grids, start, root)
      class(linear_rows_t), intent(out) :: self
      type(oracle_t), intent(inout) :: oracle
      type(grid_t), intent(in) :: grids(:)
      type(point_t), intent(in) :: start, root
      logical :: is_linear(0:oracle%m)
      integer :: i, side, entries

      if (.not. (root%has_gradients .and. root%finite)) return
      is_linear = seems_linear(oracle, start, root)
      is_linear(1:) = is_linear(1:) .or. oracle%linear
      entries = oracle%n
      do i = 1, oracle%m
         if (is_linear(i)) entries = entries + 2*count(root%dc(i, :) /= 0)
      end do
      allocate (self%first(2*oracle%m + 2), self%constant(2*oracle%m + 1), &
                self%slack(2*oracle%m + 1))
      allocate (self%column(entries), self%slope(entries))
      self%first(1) = 1
      call oracle%size_rows(root)
      do i = 1, oracle%m
         do side = 1, merge(-1, 1, oracle%equality(i)), -2
            if (.not. is_linear(i)) exit
            call add_row(side*root%c(i), side*root%dc(i, :), &
                         min(oracle%options%feasibility_tolerance, oracle%relative_tolerance* &
                             sum(abs(root%dc(i, :))*max(abs(root%x), oracle%scale%floor))))
         end do
      end do
      self%has_objective = is_linear(0)
      self%is_linear_program = is_linear(0) .and. all(oracle%linear) .and. &
                               .not. oracle%convexity%disproved
      if (.not. self%has_objective) return
      call add_row(-root%f, -root%g, 0.0_dp)
      self%gradient = root%g
      if (all(grids%form == form_uniform .or. root%g == 0)) then
         self%f_step = common_measure(pack(abs(root%g)*grids%step, root%g /= 0))
         self%f_offset = root%f - dot_product(root%g, root%x)
      end if

   contains

      subroutine add_row(value, slopes, slack)
         real(dp), intent(in) :: value, slopes(:), slack
         integer :: j, next

         self%count = self%count + 1
         next = self%first(self%count)
         do j = 1, size(slopes)
            if (slopes(j) == 0) cycle
            self%column(next) = j
            self%slope(next) = slopes(j)
            next = next + 1
         end do
         self%first(self%count + 1) = next
         self%constant(self%count) = value - dot_product(slopes, root%x)
         self%slack(self%count) = slack + 1.0e-12_dp*(abs(value) + sum(abs(slopes*root%x)))
      end subroutine add_row

   end subroutine find

   function seems_linear(oracle, start, root) result(seems)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(in) :: start, root
      logical :: seems(0:oracle%m)
      real(dp) :: x_scale(oracle%n), move(oracle%n)
      type(random_t) :: random
      type(point_t) :: probe

      seems = [.true., .not. oracle%linear] .and. start%has_gradients
      if (oracle%differences) seems = seems .and. .not. oracle%model%differenced
      if (any(seems)) call compare_with(start)
      if (.not. any(seems)) return
      call oracle%scale%get_x_scale(root%x, x_scale)
      call random%draw_direction(root%x, oracle%lower, oracle%upper, 0.1_dp*x_scale, move)
      call create_point(probe, oracle%moved(root%x, move), oracle%m)
      call oracle%evaluate(probe)
      seems = seems .and. probe%finite
      if (probe%finite) call compare_with(probe)
      call oracle%compare_tangents(root, probe)
      call oracle%compare_tangents(start, probe)

   contains

      subroutine compare_with(other)
         type(point_t), intent(in) :: other
         integer :: j

         seems(0) = seems(0) .and. all(other%g == root%g)
         do j = 1, oracle%n
            seems(1:) = seems(1:) .and. other%dc(:, j) == root%dc(:, j)
         end do
      end subroutine compare_with

   end function seems_linear

   !> The step of f holds only while f keeps its gradient.
   pure subroutine confirm_objective(self, point)
      class(linear_rows_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      if (self%f_step == 0 .or. .not. (point%has_gradients .and. point%finite)) return
      if (any(point%g /= self%gradient)) self%f_step = 0
   end subroutine confirm_objective

   !> From `value` down to the next value that a linear f can have. An f that is linear only in
   !> part is above its tangent elsewhere, so `value` itself need not be one of those.
   pure real(dp) function least_improvement(self, value) result(improvement)
      class(linear_rows_t), intent(in) :: self
      real(dp), intent(in) :: value
      real(dp), parameter :: rounding = 1.0e-3_dp  !! of a step; empirical

      improvement = 0
      if (self%f_step == 0) return
      improvement = self%f_step*modulo((value - self%f_offset)/self%f_step - rounding/2, 1.0_dp)
      improvement = max(improvement - rounding*self%f_step, 0.0_dp)
   end function least_improvement

   !> The largest number of which all `values` are multiples; 0 if that is negligible.
   pure real(dp) function common_measure(values) result(measure)
      real(dp), intent(in) :: values(:)
      real(dp) :: other, rest, least
      integer :: k

      measure = 0
      if (size(values) == 0) return
      least = 1.0e-6_dp*maxval(values)
      do k = 1, size(values)
         other = values(k)
         do while (other > 1.0e-3_dp*least)
            rest = abs(measure - other*anint(measure/other))
            measure = other
            other = rest
         end do
      end do
      if (measure < least) then
         measure = 0
      else if (any(abs(values/measure - anint(values/measure)) > 1.0e-9_dp)) then
         measure = 0
      end if
   end function common_measure

end module disopt_linear_rows
