!> The lightest wooden beam, in stock sizes, that is stiff and strong enough.
!> Run it with: disopt-legacy run beam.f90
module beam_design
   use disopt_legacy, only: dp, problem_t
   implicit none(type, external)
   private
   public :: beam_t

   !> x is (width, depth), in mm.
   type, extends(problem_t) :: beam_t
      real(dp) :: least_modulus = 0  !! width*depth^2/6, for strength
      real(dp) :: least_inertia = 0  !! width*depth^3/12, for stiffness
   contains
      procedure :: objective, constraints
   end type beam_t

contains

   subroutine objective(self, x, f, g)
      class(beam_t), intent(inout) :: self
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: f
      real(dp), intent(inout) :: g(:)

      f = x(1)*x(2)
      g = [x(2), x(1)]
   end subroutine objective

   subroutine constraints(self, x, c, dc)
      class(beam_t), intent(inout) :: self
      real(dp), intent(in) :: x(:)
      real(dp), intent(out) :: c(:)
      real(dp), intent(inout) :: dc(:, :)
      real(dp) :: strength, stiffness

      strength = x(1)*x(2)**2/(6*self%least_modulus)
      stiffness = x(1)*x(2)**3/(12*self%least_inertia)
      c = [strength - 1, stiffness - 1, 4*x(1) - x(2)]
      dc(1, :) = strength*[1, 2]/x
      dc(2, :) = stiffness*[1, 3]/x
      dc(3, :) = [4, -1]
   end subroutine constraints

end module beam_design

program beam
   use disopt_legacy, only: dp, options_t, result_t, solve, one_of, multiples_of, status_solved
   use beam_design, only: beam_t
   implicit none(type, external)
   type(beam_t) :: problem
   type(result_t) :: result

   problem%least_modulus = 4.0e5_dp
   problem%least_inertia = 5.0e7_dp
   problem%m = 3
   problem%lower = [0.0_dp, 50.0_dp]
   allocate (problem%grids(2))
   problem%grids(1) = one_of([38.0_dp, 47.0_dp, 63.0_dp, 75.0_dp, 100.0_dp])
   problem%grids(2) = multiples_of(25.0_dp)

   call solve(problem, [100.0_dp, 300.0_dp], result, options_t(algorithm=6))
   if (result%status /= status_solved) error stop trim(result%message)
   print "(a, i0, a, i0, a)", "use ", nint(result%x(1)), " x ", nint(result%x(2)), " mm"
end program beam
