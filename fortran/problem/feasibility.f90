!> When a point counts as feasible: within the tolerance in the caller's units, and also beside
!> each constraint's own size.
module disopt_feasibility
   use disopt_numbers, only: dp, no_limit
   use disopt_differences, only: differencer_t
   use disopt_point, only: point_t
   implicit none(type, external)
   private
   public :: judge_t

   type, extends(differencer_t) :: judge_t
      !> A constraint is met only if its violation is also within this share of its size.
      real(dp) :: relative_tolerance = 0
      !> In that size, a variable counts as no less than this share of its unit.
      real(dp) :: least_share = 1.0e-6_dp
      real(dp), allocatable :: row_size(:)  !! the sum of a constraint's terms, as last seen
      real(dp), allocatable :: span(:)  !! (0:m): each function's change over a unit, at the start
   contains
      procedure, non_overridable :: is_feasible, find_excess, size_rows, take_spans
   end type judge_t

contains

   pure logical function is_feasible(self, point)
      class(judge_t), intent(in) :: self
      type(point_t), intent(in) :: point

      is_feasible = point%violation <= self%options%feasibility_tolerance .and. &
                    point%excess <= self%relative_tolerance
   end function is_feasible

   pure subroutine take_spans(self, point)
      class(judge_t), intent(inout) :: self
      type(point_t), intent(inout) :: point
      integer :: j

      self%span = 0
      do j = 1, self%n
         self%span(0) = self%span(0) + abs(point%g(j))*self%unit_of(j, point%x(j))
         self%span(1:) = self%span(1:) + abs(point%dc(:, j))*self%unit_of(j, point%x(j))
      end do
      call self%size_rows(point)
      call self%find_excess(point)
   end subroutine take_spans

   !> The terms of a constraint can all vanish with it, as in x^2 = 0, so its span sets a floor.
   pure subroutine size_rows(self, point)
      class(judge_t), intent(inout) :: self
      type(point_t), intent(in) :: point
      integer :: j

      self%row_size(:) = 1.0e-6_dp*self%span(1:)
      do j = 1, self%n
         self%row_size(:) = self%row_size + abs(point%dc(:, j))* &
                            min(max(abs(point%x(j)), self%least_share*self%typical(j)), &
                                self%widest(j))
      end do
      ! With no slope to go by, only what looks like rounding is forgiven.
      where (self%row_size == 0) self%row_size = 1.0e-9_dp
   end subroutine size_rows

   !> Only a violation that is within the tolerance has to be set beside the sizes.
   pure subroutine find_excess(self, point)
      class(judge_t), intent(inout) :: self
      type(point_t), intent(inout) :: point

      point%excess = 0
      if (point%violation == 0 .or. point%violation > self%options%feasibility_tolerance) return
      if (point%has_gradients .and. point%finite) call self%size_rows(point)
      point%excess = excess_of(self, point)
   end subroutine find_excess

   pure real(dp) function excess_of(self, point) result(excess)
      type(judge_t), intent(in) :: self
      type(point_t), intent(in) :: point
      real(dp) :: violation
      integer :: i

      excess = 0
      do i = 1, self%m
         violation = merge(abs(point%c(i)), -point%c(i), self%equality(i))
         if (violation > 0) violation = violation - self%noise%resolution(i)
         if (violation > 0) excess = max(excess, violation/max(self%row_size(i), 1/no_limit))
      end do
      do i = 1, self%n
         violation = max(self%lower(i) - point%x(i), point%x(i) - self%upper(i))
         if (violation > 0) excess = max(excess, violation/max(abs(point%x(i)), &
                                                               self%least_share*self%typical(i)))
      end do
   end function excess_of

end module disopt_feasibility
