!> The constraints that are linear, and the objective if it is, stored by their nonzeros.
module disopt_linear_rows
   use disopt_numbers, only: dp
   use disopt_random, only: random_t
   use disopt_gate, only: gate_t
   use disopt_grid, only: grid_t, form_uniform
   use disopt_point, only: point_t, create_point
   use disopt_convexity, only: compare_tangents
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
      logical :: has_objective = .false.
      real(dp) :: grain = 0  !! if positive, the values of f differ by multiples of this
      real(dp), allocatable, private :: gradient(:)
   contains
      procedure, non_overridable :: find, confirm_objective
   end type linear_rows_t

contains

   !> Beside those that are declared, a function counts as linear if its given slopes are the very
   !> same at the start, at the root's solution and at a random point near that. If it only seems
   !> so, its tangent still cuts off nothing of a convex problem.
   subroutine find(self, gate, grids, start, root)
      class(linear_rows_t), intent(out) :: self
      type(gate_t), intent(inout) :: gate
      type(grid_t), intent(in) :: grids(:)
      type(point_t), intent(in) :: start, root
      logical :: is_linear(0:gate%m)
      integer :: i, side, entries

      if (.not. (root%has_gradients .and. root%finite)) return
      is_linear = seems_linear(gate, start, root)
      is_linear(1:) = is_linear(1:) .or. gate%linear
      entries = gate%n
      do i = 1, gate%m
         if (is_linear(i)) entries = entries + 2*count(root%dc(i, :) /= 0)
      end do
      allocate (self%first(2*gate%m + 2), self%constant(2*gate%m + 1), self%slack(2*gate%m + 1))
      allocate (self%column(entries), self%slope(entries))
      self%first(1) = 1
      call gate%size_rows(root)
      do i = 1, gate%m
         do side = 1, merge(-1, 1, gate%equality(i)), -2
            if (.not. is_linear(i)) exit
            call add_row(side*root%c(i), side*root%dc(i, :), &
                         min(gate%options%feasibility_tolerance, gate%relative_tolerance* &
                             sum(abs(root%dc(i, :))*max(abs(root%x), gate%typical))))
         end do
      end do
      self%has_objective = is_linear(0)
      if (.not. self%has_objective) return
      call add_row(-root%f, -root%g, 0.0_dp)
      self%gradient = root%g
      if (all(grids%form == form_uniform .or. root%g == 0)) then
         self%grain = common_measure(pack(abs(root%g)*grids%step, root%g /= 0))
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

   function seems_linear(gate, start, root) result(seems)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: start, root
      logical :: seems(0:gate%m)
      real(dp) :: unit(gate%n), move(gate%n)
      type(random_t) :: random
      type(point_t) :: probe

      seems = [.true., .not. gate%linear] .and. start%has_gradients
      if (gate%differences) seems = seems .and. .not. gate%model%differenced
      if (any(seems)) call compare_with(start)
      if (.not. any(seems)) return
      call gate%sizes(root%x, unit)
      call random%draw_direction(root%x, gate%lower, gate%upper, 0.1_dp*unit, move)
      call create_point(probe, gate%moved(root%x, move), gate%m)
      call gate%evaluate(probe)
      seems = seems .and. probe%finite
      if (probe%finite) call compare_with(probe)
      call compare_tangents(gate, root, probe)
      call compare_tangents(gate, start, probe)

   contains

      subroutine compare_with(other)
         type(point_t), intent(in) :: other
         integer :: j

         seems(0) = seems(0) .and. all(other%g == root%g)
         do j = 1, gate%n
            seems(1:) = seems(1:) .and. other%dc(:, j) == root%dc(:, j)
         end do
      end subroutine compare_with

   end function seems_linear

   !> The grain holds only while f keeps its slopes.
   pure subroutine confirm_objective(self, point)
      class(linear_rows_t), intent(inout) :: self
      type(point_t), intent(in) :: point

      if (self%grain == 0 .or. .not. (point%has_gradients .and. point%finite)) return
      if (any(point%g /= self%gradient)) self%grain = 0
   end subroutine confirm_objective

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
