!> Finds a callback that leaves its derivatives at the zero with which they arrive. Such a gradient
!> passes every test of optimality.
module disopt_missing_gradients
   use disopt_numbers, only: dp
   use disopt_text, only: text
   use disopt_random, only: random_t
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point
   use disopt_result, only: result_t
   use disopt_status, only: status_wrong_gradient, message_length
   use disopt_gradient_check, only: check_gradients
   implicit none(type, external)
   private
   public :: look_for_missing_gradients

   !> Of the point that is tried, in scaled variables; empirical.
   real(dp), parameter :: distance = 1.0e-3_dp

contains

   !> A gradient that is exactly zero at the `last` point is tried near the `start`. If it is zero
   !> there too although the value has changed, differences decide.
   subroutine look_for_missing_gradients(oracle, start, first_values, last, result)
      type(oracle_t), intent(inout) :: oracle
      real(dp), intent(in) :: start(:), first_values(:)  !! f and then c
      type(point_t), intent(in) :: last
      type(result_t), intent(inout) :: result
      character(len=message_length) :: message
      logical :: suspects(0:oracle%m)
      real(dp) :: x_scale(oracle%n), move(oracle%n)
      type(random_t) :: random
      type(point_t) :: probe
      integer :: i

      if (.not. last%has_gradients) return
      suspects = is_zero(last)
      if (oracle%differences) suspects = suspects .and. .not. oracle%model%differenced
      if (.not. any(suspects)) return
      call oracle%scale%get_x_scale(start, x_scale)
      call random%draw_direction(start, oracle%lower, oracle%upper, distance*x_scale, move)
      call create_point(probe, oracle%moved(start, move), oracle%m)
      call oracle%probe(probe)
      if (.not. probe%finite) return
      suspects = suspects .and. is_zero(probe) .and. [probe%f, probe%c] /= first_values
      if (.not. any(suspects)) return
      call check_gradients(oracle, probe, suspects, message)
      if (message == "") return

      i = findloc(suspects, .true., dim=1) - 1
      message = "FUNCT returned no gradient: G is zero although F changes."
      if (i > 0) message = "CONST returned no gradient: row "//trim(text(i))//" of DC is zero "// &
                           "although that constraint changes."
      result%status = status_wrong_gradient
      result%message = trim(message)//" G and DC are zero on entry, so set them at every call. "// &
                       'Or ask for finite differences, with IOPT(19) = 1 or jac="2-point".'
   end subroutine look_for_missing_gradients

   pure function is_zero(point)
      type(point_t), intent(in) :: point
      logical :: is_zero(0:size(point%c))
      integer :: i

      is_zero = [all(point%g == 0), (all(point%dc(i, :) == 0), i=1, size(point%c))]
   end function is_zero

end module disopt_missing_gradients
