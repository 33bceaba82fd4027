!> What the checked build asserts of every solution, of a node or of a whole problem.
module disopt_invariants
   use disopt_numbers, only: dp, is_finite
   use disopt_checks, only: assert
   use disopt_oracle, only: oracle_t
   use disopt_status, only: status_solved
   use disopt_lagrangian, only: lagrangian_noise
   use disopt_relaxation, only: relaxation_t
   implicit none(type, external)
   private
   public :: assert_solution

   !> Ten times the loosest accuracy of any algorithm, as a share of the size of f. Empirical.
   real(dp), parameter :: accuracy = 1.0e-2_dp

contains

   pure subroutine assert_solution(oracle, state)
      type(oracle_t), intent(in) :: oracle
      type(relaxation_t), intent(in) :: state
      real(dp) :: x_scale(oracle%n), size_of_f

      if (state%status /= status_solved .or. .not. state%is_proven) return
      associate (point => state%point, u => state%multipliers(:oracle%m))
         call assert(all(is_finite([point%f, point%x, point%c, point%g, state%multipliers, &
                                    state%residual, state%bound])), "a success has finite evidence")
         call assert(all(u >= 0 .or. oracle%equality), "an inequality's multiplier is not negative")
         call oracle%scale%get_x_scale(point%x, x_scale)
         size_of_f = abs(point%f) + oracle%scale%f_range() + oracle%scale%span(0) + &
                     sum(abs(point%g)*x_scale)
         call assert(sum(u*point%c) <= accuracy*size_of_f + &
                     4*lagrangian_noise(oracle, point, u, without_f=.true.), &
                     "a multiplier has an active constraint")
      end associate
   end subroutine assert_solution

end module disopt_invariants
