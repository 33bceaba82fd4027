!> Fletcher's quasi-Newton minimizer (Computer Journal 13, 1970; report AERE-R7125, 1972).
!>
!> Each iteration searches along s = -inverse(B) g, from the step min(1, -2 decrease/(s'g)), until
!> the value is lower and |s'g| has fallen to 0.9 of its size. B, held as LDL', then gets a BFGS or
!> a DFP update. The 1974 evaluation counts depend on every constant and comparison here.
module disopt_fletcher
   use disopt_numbers, only: dp, i8, is_finite, all_finite
   use disopt_ldl, only: ldl_solve, ldl_update
   use disopt_status, only: status_running, status_evaluation_limit, status_not_finite
   implicit none(type, external)
   private
   public :: smooth_function_t, descent_t, fletcher_minimize

   !> The method's own ways to end. Neither says that the point is a minimum.
   integer, parameter, public :: no_exit = 0, exit_small_step = 1, exit_no_descent = 2

   type :: descent_t
      real(dp) :: f = 0
      integer :: own_exit = no_exit
      integer :: status = status_running  !! unless a limit, a NaN or `halt` has cut it short
      integer :: iterations = 0
      integer :: evaluations = 0  !! the opening one included
   end type descent_t

   type, abstract :: smooth_function_t
      !> Set by `evaluate` or `observe` to end the minimization with this status.
      integer :: halt = status_running
   contains
      procedure(evaluate_interface), deferred :: evaluate
      procedure(observe_interface), deferred :: observe
   end type smooth_function_t

   abstract interface
      subroutine evaluate_interface(self, x, f, g)
         import :: smooth_function_t, dp
         implicit none(type, external)
         class(smooth_function_t), intent(inout) :: self
         real(dp), contiguous, intent(in) :: x(:)
         real(dp), intent(out) :: f
         real(dp), contiguous, intent(out) :: g(:)
      end subroutine evaluate_interface

      !> Called at the start of each iteration.
      subroutine observe_interface(self, run, x, g)
         import :: smooth_function_t, descent_t, dp
         implicit none(type, external)
         class(smooth_function_t), intent(inout) :: self
         type(descent_t), intent(in) :: run
         real(dp), intent(in) :: x(:), g(:)
      end subroutine observe_interface
   end interface

contains

   !> Minimizes from `x` and the factors `h`. `dfn` and `estimate` give the first expected
   !> decrease as in VA09AD. `x`, `g` and `run%f` end at the last point that was kept.
   subroutine fletcher_minimize(fun, x, g, h, eps, dfn, estimate, max_evaluations, run)
      class(smooth_function_t), intent(inout) :: fun
      real(dp), contiguous, intent(inout) :: x(:), h(:)
      real(dp), contiguous, intent(out) :: g(:)
      real(dp), intent(in) :: eps(:), dfn, estimate
      integer, intent(in) :: max_evaluations
      type(descent_t), intent(out) :: run
      real(dp), dimension(size(x)) :: s, g_old, x_trial, g_trial
      real(dp) :: decrease, slope, new_slope, length, f_old

      call fun%evaluate(x, run%f, g)
      run%evaluations = 1
      run%status = fun%halt
      if (run%status /= status_running) return
      if (.not. usable(run%f, g)) run%status = status_not_finite

      decrease = dfn
      if (dfn == 0) decrease = run%f - estimate
      if (dfn < 0) decrease = abs(dfn*run%f)
      if (.not. decrease > 0) decrease = 1

      do while (run%status == status_running)
         call fun%observe(run, x, g)
         run%status = fun%halt
         if (run%status /= status_running) exit
         run%iterations = run%iterations + 1
         s = -g
         call ldl_solve(size(x), h, s)
         slope = dot_product(g, s)
         if (.not. (slope < 0 .and. is_finite(slope))) then
            run%own_exit = exit_no_descent
            exit
         end if
         g_old = g
         f_old = run%f
         call search_line(min(1.0_dp, -2*decrease/slope))
         if (run%status /= status_running .or. run%own_exit /= no_exit) exit
         decrease = f_old - run%f
         g_trial = g - g_old
         call update_factors(h, g_old, g_trial, slope, new_slope - slope, length, x_trial)
      end do

   contains

      !> Moves the base point (x, run%f, g) along s by `length` in all.
      subroutine search_line(first_step)
         real(dp), intent(in) :: first_step
         real(dp) :: step, f_trial, base_slope
         logical :: small, accepted

         step = first_step
         base_slope = slope
         length = 0
         do while (run%evaluations < max_evaluations)
            small = all(abs(step*s) < eps)
            x_trial = x + step*s
            call fun%evaluate(x_trial, f_trial, g_trial)
            run%evaluations = run%evaluations + 1
            run%status = fun%halt
            if (run%status /= status_running) return
            if (.not. usable(f_trial, g_trial)) then
               ! A step that has overflowed would never become small.
               if (small .or. .not. is_finite(step)) run%status = status_not_finite
               if (run%status /= status_running) return
               step = step/4
               cycle
            end if

            new_slope = dot_product(g_trial, s)
            accepted = abs(new_slope/slope) <= 0.9_dp
            if (f_trial < run%f .and. (accepted .or. new_slope <= 0)) then
               x = x_trial
               g = g_trial
               run%f = f_trial
               length = length + step
               if (accepted .and. small) run%own_exit = exit_small_step
               if (accepted) return
               if (base_slope < new_slope) then
                  step = step*min(10.0_dp, new_slope/(base_slope - new_slope))
               else
                  step = step*10
               end if
               base_slope = new_slope
            else
               if (small) run%own_exit = exit_small_step
               if (small) return
               step = step*cubic_minimum(run%f, base_slope, f_trial, new_slope, step)
            end if
         end do
         run%status = status_evaluation_limit
      end subroutine search_line

   end subroutine fletcher_minimize

   pure logical function usable(f, g)
      real(dp), intent(in) :: f
      real(dp), contiguous, intent(in) :: g(:)

      usable = is_finite(f) .and. all_finite(size(g, kind=i8), g)
   end function usable

   !> Where the cubic through two values and slopes is least, as a share of the step.
   pure real(dp) function cubic_minimum(f0, slope0, f1, slope1, step) result(share)
      real(dp), intent(in) :: f0, slope0, f1, slope1, step
      real(dp) :: z, root

      z = 3*(f0 - f1)/step + slope1 + slope0
      root = sqrt(max(0.0_dp, z**2 - slope0*slope1))
      share = 1 - (slope1 + root - z)/(2*root + slope1 - slope0)
      ! Only overflow or total cancellation can leave the interval.
      if (.not. (share > 0 .and. share < 1)) share = 0.1_dp
   end function cubic_minimum

   !> Fletcher's switch between BFGS and DFP. The step was length s, with B s = -g, and the gradient
   !> changed by y. With slope = s'g and curvature = s'y, B gains
   !>
   !>     BFGS:  y y'/(length curvature) + g g'/slope,   if length s'y <= length**2 s'B s,
   !>     DFP:   z z'/(kappa curvature**2) - kappa g g',  otherwise,
   !>
   !> where kappa = length/(curvature - length slope) and z = y + kappa curvature g. The addition
   !> goes first, so that the matrix in between is positive definite too. `g` and `y` are used up.
   pure subroutine update_factors(h, g, y, slope, curvature, length, work)
      real(dp), contiguous, intent(inout) :: h(:), g(:), y(:)
      real(dp), intent(in) :: slope, curvature, length
      real(dp), contiguous, intent(out) :: work(:)
      real(dp) :: kappa

      if (curvature + length*slope <= 0) then
         call ldl_update(size(g), h, y, length*curvature, work)
         call ldl_update(size(g), h, g, slope, work)
      else
         kappa = length/(curvature - length*slope)
         y = y + kappa*curvature*g
         call ldl_update(size(g), h, y, kappa*curvature**2, work)
         call ldl_update(size(g), h, g, -1/kappa, work)
      end if
   end subroutine update_factors

end module disopt_fletcher
