!> The inequality on which every pruning, and every proof of infeasibility, rests.
!>
!> Let f be convex, each inequality c(i) >= 0 concave, each equality linear, and u(i) >= 0 for the
!> inequalities. Then L = f - u'c is convex, and for any x and any feasible y in the node's box,
!>
!>    f(y) >= L(y) >= L(x) + grad L(x)'(y - x) >= L(x) + the least of that last term over the box.
!>
!> Without f, the same shows that no y is feasible if the right side is positive (Farkas's lemma).
module disopt_duality
   use disopt_numbers, only: dp, no_limit, dot
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_lagrangian, only: lagrangian_gradient, gradient_errors
   use disopt_relaxation, only: request_t
   implicit none(type, external)
   private
   public :: dual_bound, is_certificate

   !> A sum that is below this share of its terms is zero but for the QP's rounding. Empirical.
   real(dp), parameter :: cancelled_share = 1.0e-11_dp

contains

   !> The right side above, from the `gradient` of L. It is -no_limit if a slope, or the error of a
   !> difference, leads to a side on which the box is open.
   pure real(dp) function dual_bound(oracle, request, point, u, gradient, without_f) result(bound)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:), gradient(:)
      logical, intent(in) :: without_f
      real(dp) :: errors(oracle%n), slope, room, fall
      integer :: j, side

      call gradient_errors(oracle, point, u, without_f, errors)
      bound = merge(0.0_dp, point%f, without_f) - dot(oracle%m, u, point%c)
      do j = 1, oracle%n
         fall = 0
         do side = -1, 1, 2
            slope = errors(j) - side*gradient(j)
            room = merge(request%upper(j) - point%x(j), point%x(j) - request%lower(j), side > 0)
            if (slope <= 0 .or. room <= 0) cycle
            if (room < no_limit/2) then
               fall = max(fall, slope*room)
            else if (.not. slope <= cancelled_share*sum(abs(u(:oracle%m)*point%dc(:, j)))) then
               bound = -no_limit
               return
            end if
         end do
         bound = bound - fall
      end do
   end function dual_bound

   !> True if the constraints, added up with the weights u, give one that no point of the box meets,
   !> even with the tolerance.
   pure logical function is_certificate(oracle, request, point, u)
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), contiguous, intent(in) :: u(:)
      real(dp) :: gradient(oracle%n)

      call lagrangian_gradient(point, u, gradient, without_f=.true.)
      is_certificate = dual_bound(oracle, request, point, u, gradient, without_f=.true.) > &
                       sum(abs(u(:oracle%m))*(oracle%options%feasibility_tolerance + &
                                              100*cancelled_share*abs(point%c)))
   end function is_certificate

end module disopt_duality
