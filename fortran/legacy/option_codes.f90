!> Turns IOPT, PAR and P into named options. Nothing past this point knows the numbers.
module disopt_option_codes
   use disopt_numbers, only: dp
   use disopt_text, only: text
   use disopt_options, only: options_t, takes_p, algorithm_increasing_p, minimizations_allowed
   use disopt_result, only: result_t
   use disopt_status, only: invalid_iopt
   use disopt_validation, only: refuse
   implicit none(type, external)
   private
   public :: decode_options

contains

   pure subroutine decode_options(iopt, par, p, options, result)
      integer, intent(in) :: iopt(20)
      real(dp), intent(in) :: par(10)
      ! allow(assumed-size)
      real(dp), intent(in) :: p(*)
      type(options_t), intent(inout) :: options
      type(result_t), intent(inout) :: result
      integer, parameter :: switches(*) = [5, 6, 7, 8, 9, 10, 11, 17]
      integer :: k, count

      do k = 1, size(iopt)
         if (all(k /= switches) .or. iopt(k) == 0 .or. iopt(k) == 1) cycle
         call refuse(result, invalid_iopt, "IOPT("//trim(text(k))//") must be 0 or 1", &
                     text(iopt(k)))
      end do
      if (iopt(14) < 0) then
         call refuse(result, invalid_iopt, "IOPT(14), the unit, must not be negative", &
                     text(iopt(14)))
      end if
      do k = 19, 20
         if (iopt(k) == 0) cycle
         call refuse(result, invalid_iopt, "IOPT("//trim(text(k))//") is reserved and must be 0", &
                     text(iopt(k)))
      end do

      options%algorithm = iopt(1)
      options%max_minimizations = iopt(2)
      options%extrapolation_order = iopt(3)
      options%max_evaluations = iopt(4)
      options%check_gradients = iopt(5) == 1
      options%check_feasibility = iopt(6) == 1
      options%check_vertices = iopt(7) == 1
      options%hold_branched = iopt(8) == 1
      options%all_optima = iopt(9) == 1
      options%branch_on_last = iopt(10) == 1
      options%max_nodes = iopt(12)
      options%print_level = iopt(13)
      options%max_iterations = iopt(15)
      options%progress_interval = iopt(16)
      options%keep_last = iopt(17) == 1
      options%starts = iopt(18)

      options%alpha = par(1)
      options%estimate = par(2)
      options%p_factor = par(3)
      options%eta = par(4)
      options%gamma = par(5)
      options%first_t = par(6)
      if (iopt(11) == 1) options%upper_bound = par(7)
      options%feasibility_tolerance = par(8)
      options%grid_tolerance = par(9)
      options%time_limit = par(10)

      if (.not. takes_p(iopt(1))) return
      if (p(1) == 0) return
      ! An IOPT(2) that validation will refuse must not be used to read P.
      count = 1
      if (iopt(1) == algorithm_increasing_p .and. iopt(2) <= minimizations_allowed) then
         count = max(iopt(2), 1)
      end if
      options%p = p(:count)
   end subroutine decode_options

end module disopt_option_codes
