!> The shortest step that meets linear constraints, in a norm that no choice of units alters.
!>
!>    minimize |d/s|^2   subject to  levels + A d >= 0 (or = 0),  lower <= d <= upper,
!>
!> where the scales s come from the equilibration of A.
module disopt_least_step
   use disopt_numbers, only: dp, no_limit
   use disopt_equilibration, only: equilibrate
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved
   use disopt_watch, only: watch_t
   implicit none(type, external)
   private
   public :: find_least_step

contains

   !> levels(i) + slopes(:, i)'step >= 0, or = 0 for those of the first that are an `equality`.
   subroutine find_least_step(slopes, levels, equality, lower, upper, x_scale, watch, step, status)
      real(dp), intent(in) :: slopes(:, :), levels(:), lower(:), upper(:)
      logical, intent(in) :: equality(:)
      real(dp), intent(in) :: x_scale(:)  !! only a first guess at the scaling
      class(watch_t), target, intent(inout) :: watch
      real(dp), intent(out) :: step(:)
      integer, intent(out) :: status  !! of the QP
      real(dp), allocatable :: a(:, :), h(:)
      real(dp) :: row(size(levels)), column(size(step)), largest
      type(qp_t) :: qp
      integer :: j

      allocate (a, source=transpose(slopes))
      do j = 1, size(step)
         if (lower(j) == upper(j)) a(:, j) = 0
      end do
      column = x_scale
      call equilibrate(a, row, column)
      call qp%reserve(size(step), [equality, spread(.false., 1, size(levels) - size(equality))])
      largest = maxval(row*merge(abs(levels), -levels, qp%equality))
      if (largest > 0) column = column*largest
      do j = 1, size(step)
         a(:, j) = a(:, j)*column(j)
      end do
      qp%x_scale = 1
      qp%g = 0
      qp%c(:) = levels
      qp%weight(:) = norm2(a, dim=2)
      qp%weight(:) = 1/merge(qp%weight, max(abs(levels), 1/no_limit), qp%weight > 0)
      qp%lower(:) = max(lower/column, -no_limit)
      qp%upper(:) = min(upper/column, no_limit)
      allocate (h(packed_size(size(step))))
      call ldl_set_diagonal(size(step), h)
      qp%watch => watch
      call qp%solve(h, a)
      status = qp%status
      if (status == qp_solved) step = qp%d(:size(step))*column
   end subroutine find_least_step

end module disopt_least_step
