!> The QPs that judge the 1974 method's points, posed in scaled variables.
module disopt_scaled_qp
   use disopt_numbers, only: dp, no_limit
   use disopt_ldl, only: packed_size, ldl_set_diagonal
   use disopt_qp, only: qp_t
   use disopt_qp_data, only: qp_solved, qp_infeasible
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_relaxation, only: request_t, weigh_rows
   implicit none(type, external)
   private
   public :: pose_scaled, is_out_of_reach

contains

   !> Gives it a Hessian `h` that is the identity once each variable is in its own scale.
   pure subroutine pose_scaled(oracle, request, point, a, qp, h)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: a(:, :)
      type(qp_t), intent(inout) :: qp
      real(dp), allocatable, intent(out) :: h(:)

      call oracle%scale%get_x_scale(point%x, qp%x_scale)
      call weigh_rows(a, qp%x_scale, request, qp%weight)
      allocate (h(packed_size(oracle%n)))
      call ldl_set_diagonal(oracle%n, h, 1/qp%x_scale**2)
   end subroutine pose_scaled

   !> True if the constraints linearized at `point`, with f <= cutoff, have no solution within
   !> ten times the size of x. That proves nothing, and only says when to seek a proof.
   logical function is_out_of_reach(oracle, request, point, cutoff)
      type(oracle_t), target, intent(inout) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: cutoff
      type(qp_t) :: qp
      real(dp), allocatable :: a(:, :), h(:)

      allocate (a(oracle%m + 1, oracle%n))
      a(:oracle%m, :) = point%dc
      a(oracle%m + 1, :) = -point%g
      call qp%reserve(oracle%n, [oracle%equality, .false.])
      call pose_scaled(oracle, request, point, a, qp, h)
      qp%g = 0
      ! A little slack, so that a feasible set with no interior is not lost to rounding.
      qp%c(:oracle%m) = point%c + merge(0.0_dp, oracle%options%feasibility_tolerance/1000, &
                                      oracle%equality)
      qp%c(oracle%m + 1) = merge(cutoff - point%f, no_limit, cutoff < no_limit)
      qp%lower(:) = request%lower - point%x
      qp%upper(:) = request%upper - point%x
      qp%watch => oracle
      call qp%solve(h, a)
      is_out_of_reach = qp%status == qp_infeasible
      if (qp%status == qp_solved) is_out_of_reach = norm2(qp%d(:oracle%n)/qp%x_scale) > 10
   end function is_out_of_reach

end module disopt_scaled_qp
