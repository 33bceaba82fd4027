!> Poses a QP in the units of the variables.
module disopt_scaled_qp
   use disopt_numbers, only: dp, no_limit
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp, only: qp_t
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_relaxation, only: request_t
   implicit none(type, external)
   private
   public :: weigh_rows, measure_in_units

contains

   !> weight(i) = 1/(length of row i in the free variables, each in its own unit).
   pure subroutine weigh_rows(a, unit, request, weight)
      real(dp), contiguous, intent(in) :: a(:, :), unit(:)
      type(request_t), intent(in) :: request
      real(dp), contiguous, intent(out) :: weight(:)
      integer :: j

      weight = 0
      do j = 1, size(unit)
         if (request%lower(j) < request%upper(j)) weight = weight + (a(:, j)*unit(j))**2
      end do
      weight = 1/sqrt(merge(min(weight, no_limit), 1.0_dp, weight > 0))
   end subroutine weigh_rows

   !> Gives it a Hessian `h` that is the identity once each variable is in its own unit.
   pure subroutine measure_in_units(oracle, request, point, a, qp, h)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: a(:, :)
      type(qp_t), intent(inout) :: qp
      real(dp), allocatable, intent(out) :: h(:)

      call oracle%scale%units(point%x, qp%unit)
      call weigh_rows(a, qp%unit, request, qp%weight)
      allocate (h(packed_size(oracle%n)))
      call ldl_set_diagonal(oracle%n, h, 1/qp%unit**2)
   end subroutine measure_in_units

end module disopt_scaled_qp
