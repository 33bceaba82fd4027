!> Checks a problem and its options before anything is evaluated.
module disopt_validation
   use disopt_numbers, only: dp, no_limit, is_finite
   use disopt_memory, only: can_allocate
   use disopt_text, only: text
   use disopt_grid, only: grid_t, form_uniform, form_set
   use disopt_options, only: starts_by_evidence, &
                             options_t, takes_p, minimizations_allowed
   use disopt_problem, only: model_t
   use disopt_result, only: result_t
   use disopt_status, only: status_running, invalid_n, invalid_m, invalid_nd, invalid_x, &
                            invalid_eps, invalid_iopt, invalid_par, invalid_p, invalid_step, &
                            invalid_nset, invalid_sets, invalid_maxsol
   implicit none(type, external)
   private
   public :: validate, validate_sizes, refuse

contains

   !> Records the first fault. `detail` follows the rule, as in "..., but it is 7."
   pure subroutine refuse(result, status, rule, detail)
      type(result_t), intent(inout) :: result
      integer, intent(in) :: status
      character(len=*), intent(in) :: rule
      character(len=*), intent(in), optional :: detail

      if (result%status /= status_running) return
      result%status = status
      result%message = rule//"."
      if (present(detail)) result%message = rule//", but it is "//trim(detail)//"."
   end subroutine refuse

   subroutine validate_sizes(n, m, result)
      integer, intent(in) :: n, m
      type(result_t), intent(inout) :: result

      if (n < 1) call refuse(result, invalid_n, "N, the number of variables, must be at least 1", &
                             text(n))
      if (m < 0) call refuse(result, invalid_m, &
                             "M, the number of constraints, must not be negative", text(m))
      if (result%status /= status_running) return
      ! The factors, two QPs and a few Jacobians can be alive at once.
      if (can_allocate(6*real(n, dp)**2 + (8*real(m, dp) + 100)*n + 40*real(m, dp))) return
      call refuse(result, merge(invalid_n, invalid_m, n >= m), "N = "//trim(text(n))// &
                  " and M = "//trim(text(m))//" need more memory than can be allocated")
   end subroutine validate_sizes

   subroutine validate(model, x, options, result)
      class(model_t), intent(in) :: model
      real(dp), intent(in) :: x(:)
      type(options_t), intent(in) :: options
      type(result_t), intent(inout) :: result
      integer :: j

      call validate_sizes(size(x), model%m, result)
      if (result%status /= status_running) return
      call validate_lengths(model, size(x), result)
      j = findloc(is_finite(x), .false., dim=1)
      if (j > 0) call refuse(result, invalid_x, "X("//trim(text(j))//") must be finite", text(x(j)))
      call validate_options(options, size(x), result)
      if (result%status /= status_running) return
      do j = 1, size(x)
         call validate_variable(model, j, result)
      end do
   end subroutine validate

   pure subroutine validate_lengths(model, n, result)
      class(model_t), intent(in) :: model
      integer, intent(in) :: n
      type(result_t), intent(inout) :: result

      if (allocated(model%equality)) then
         if (size(model%equality) /= model%m) call refuse(result, invalid_m, &
                                                          "equality must have m elements")
      end if
      if (allocated(model%linear_rows)) then
         if (size(model%linear_rows) /= model%m) call refuse(result, invalid_m, &
                                                             "linear_rows must have m elements")
      end if
      if (allocated(model%differenced)) then
         if (lbound(model%differenced, 1) /= 0 .or. ubound(model%differenced, 1) /= model%m) then
            call refuse(result, invalid_m, "differenced must have the bounds 0:m")
         end if
      end if
      if (allocated(model%lower)) then
         if (size(model%lower) /= n) call refuse(result, invalid_x, "lower must be as long as x")
      end if
      if (allocated(model%upper)) then
         if (size(model%upper) /= n) call refuse(result, invalid_x, "upper must be as long as x")
      end if
      if (allocated(model%grids)) then
         if (size(model%grids) /= n) call refuse(result, invalid_nd, "grids must be as long as x")
      end if
   end subroutine validate_lengths

   pure subroutine validate_variable(model, j, result)
      class(model_t), intent(in) :: model
      integer, intent(in) :: j
      type(result_t), intent(inout) :: result
      real(dp) :: lower, upper

      lower = -no_limit
      upper = no_limit
      if (allocated(model%lower)) lower = model%lower(lbound(model%lower, 1) + j - 1)
      if (allocated(model%upper)) upper = model%upper(lbound(model%upper, 1) + j - 1)
      if (.not. (lower <= upper .and. lower < no_limit .and. upper > -no_limit)) then
         call refuse(result, invalid_x, "The bounds on X("//trim(text(j))//"), "// &
                     trim(text(lower))//" and "//trim(text(upper))//", must leave a finite value")
      end if
      if (allocated(model%grids)) then
         call validate_grid(model%grids(lbound(model%grids, 1) + j - 1), j, result)
      end if
   end subroutine validate_variable

   pure subroutine validate_grid(grid, j, result)
      type(grid_t), intent(in) :: grid
      integer, intent(in) :: j
      type(result_t), intent(inout) :: result

      if (grid%form == form_uniform .and. .not. (grid%step > 0 .and. is_finite(grid%step))) then
         call refuse(result, invalid_step, "STEP("//trim(text(j))// &
                     ") must be positive and finite", text(grid%step))
      else if (grid%form == form_set) then
         if (size(grid%values) == 0) then
            call refuse(result, invalid_nset, "The set for X("//trim(text(j))// &
                        ") must not be empty")
         else if (.not. all(abs(grid%values) < no_limit)) then
            call refuse(result, invalid_sets, "The values in SETS for X("//trim(text(j))// &
                        ") must be finite")
         end if
      end if
   end subroutine validate_grid

   subroutine validate_options(options, n, result)
      type(options_t), intent(in) :: options
      integer, intent(in) :: n
      type(result_t), intent(inout) :: result
      integer :: k

      if (allocated(options%eps)) then
         if (all(size(options%eps) /= [1, n])) then
            call refuse(result, invalid_eps, "EPS must have one element, or one for each variable")
         end if
         do k = 1, size(options%eps)
            if (options%eps(k) > 0 .and. is_finite(options%eps(k))) cycle
            call refuse(result, invalid_eps, "EPS("//trim(text(k))// &
                        ") must be positive and finite", text(options%eps(k)))
         end do
      end if

      call in_range(options%algorithm, 6, "IOPT(1), the algorithm,")
      call in_range(options%max_minimizations, minimizations_allowed, &
                    "IOPT(2), the number of minimizations,")
      call in_range(options%extrapolation_order, 20, "IOPT(3), the order of extrapolation,")
      call in_range(options%max_evaluations, huge(1), "IOPT(4), the most evaluations,")
      call in_range(options%max_nodes, huge(1), "IOPT(12), the most nodes,")
      call in_range(options%print_level, 3, "IOPT(13), the printing level,")
      call in_range(options%max_iterations, huge(1), "IOPT(15), the most iterations,")
      call in_range(options%progress_interval, huge(1), "IOPT(16), the interval for progress,")
      if (options%starts /= starts_by_evidence) then
         call in_range(options%starts, huge(1), "IOPT(18), the most starts,")
      end if

      call not_negative(options%alpha, "PAR(1), alpha,")
      call finite(options%estimate, "PAR(2), the estimate of the minimum,")
      if (.not. (options%p_factor == 0 .or. &
                 (options%p_factor > 1 .and. options%p_factor <= 1.0e6_dp))) then
         call refuse(result, invalid_par, "PAR(3), the factor on p, must be in (1, 1e6]", &
                     text(options%p_factor))
      end if
      call not_negative(options%eta, "PAR(4), eta,")
      call not_negative(options%gamma, "PAR(5), gamma,")
      call finite(options%first_t, "PAR(6), the first t,")
      call finite(options%upper_bound, "PAR(7), the upper bound on F,")
      call not_negative(options%feasibility_tolerance, "PAR(8), the feasibility tolerance,")
      if (.not. (options%grid_tolerance >= 0 .and. options%grid_tolerance < 0.5_dp)) then
         call refuse(result, invalid_par, "PAR(9), the grid tolerance, must be in [0, 0.5)", &
                     text(options%grid_tolerance))
      end if
      call not_negative(options%time_limit, "PAR(10), the time limit,")
      call not_negative(options%difference_step, "The difference step")
      call not_negative(options%jac_step, "The step of the given gradients")
      call not_negative(options%relative_gap, "The relative gap")
      call not_negative(options%absolute_gap, "The absolute gap")

      if (allocated(options%p) .and. takes_p(options%algorithm)) then
         if (size(options%p) == 0) call refuse(result, invalid_p, "P must not be empty")
         do k = 1, size(options%p)
            if (options%p(k) > 1 .and. is_finite(options%p(k))) cycle
            call refuse(result, invalid_p, "P("//trim(text(k))// &
                        ") must be finite and greater than 1", text(options%p(k)))
         end do
      end if
      if (options%max_solutions < 0) then
         call refuse(result, invalid_maxsol, "MAXSOL must not be negative", &
                     text(options%max_solutions))
      else if (.not. can_allocate(2*real(n, dp)*options%max_solutions)) then
         call refuse(result, invalid_maxsol, "MAXSOL needs more memory than can be allocated")
      end if

   contains

      subroutine in_range(value, most, name)
         integer, intent(in) :: value, most
         character(len=*), intent(in) :: name

         if (value < 0 .or. value > most) then
            call refuse(result, invalid_iopt, name//" must be from 1 to "//trim(text(most))// &
                        ", or 0 for the default", text(value))
         end if
      end subroutine in_range

      subroutine finite(value, name)
         real(dp), intent(in) :: value
         character(len=*), intent(in) :: name

         if (.not. is_finite(value)) call refuse(result, invalid_par, name//" must be finite", &
                                                 text(value))
      end subroutine finite

      subroutine not_negative(value, name)
         real(dp), intent(in) :: value
         character(len=*), intent(in) :: name

         call finite(value, name)
         if (value < 0) call refuse(result, invalid_par, name//" must not be negative", text(value))
      end subroutine not_negative

   end subroutine validate_options

end module disopt_validation
