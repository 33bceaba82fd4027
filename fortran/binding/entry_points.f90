!> The flat routines that f2py wraps, as core.pyf declares them. They are private to the Python
!> package. Python allocates every output, because f2py leaks its own when a call raises.
module disopt_entry_points
   use, intrinsic :: iso_c_binding, only: c_ptr, c_intptr_t, c_int, c_int8_t, c_int64_t, c_double
   use disopt_numbers, only: dp, half_written
   use disopt_status, only: status_running, message_length
   use disopt_ldl, only: packed_size, ldl_update
   use disopt_least_pth, only: least_pth
   use disopt_fletcher, only: descent_t
   use disopt_options, only: options_t
   use disopt_grid, only: multiples_of, one_of
   use disopt_result, only: result_t
   use disopt_driver, only: solve
   use disopt_validation, only: validate_sizes
   use disopt_option_codes, only: decode_options
   use disopt_argument_list, only: encode_info
   use disopt_va09ad, only: run_va09ad
   use disopt_bridge, only: release_gil, restore_gil
   use disopt_block, only: decode_block, compiled_funct
   use disopt_python_model, only: python_model_t
   use disopt_python_function, only: python_function_t
   implicit none(type, external)
   private
   public :: solve_entry, fletcher_entry, least_pth_entry, ldl_update_entry

   !> Where each count stands in `integers`. _solver.py packs the arguments.
   integer, parameter :: at_n = 1, at_rows = 2, at_blocks = 3, at_limits = 4, at_eps = 5, at_p = 6
   integer, parameter :: at_bounds = 7, at_grids = 8, at_maxsol = 9, at_central = 10
   integer, parameter :: at_iteration_observer = 11, at_node_observer = 12, at_iopt = 13
   integer, parameter :: header = 32
   integer, parameter :: grid_uniform = -1

contains

   !> integers: the header, (kind, rows, address) for each block, (variable, size) for each grid.
   !> reals: PAR, the difference step, x, eps, p, lower, upper, the limits, the grids' values.
   !> counts: IEXIT, m, the columns of xsol, calls of f and of g, the message's length, INFO.
   !> values: f, violation, residual, bound, x, gradient, bound multipliers, c, multipliers.
   subroutine solve_entry(integers, reals, counts, values, xsol, message) &
      bind(c, name="disopt_solve_entry")
      ! allow(assumed-size)
      integer(c_int64_t), intent(in) :: integers(*)
      ! allow(assumed-size)
      real(c_double), intent(in) :: reals(*)
      integer(c_int64_t), intent(inout) :: counts(16)
      ! allow(assumed-size)
      real(c_double), intent(inout) :: values(*), xsol(*)
      integer(c_int8_t), intent(inout) :: message(message_length)
      type(python_model_t) :: model
      type(options_t) :: options
      type(result_t) :: result
      type(c_ptr) :: thread
      integer(c_int64_t) :: next
      integer :: n

      n = int(integers(at_n))
      call validate_sizes(n, int(integers(at_rows)), result)
      if (result%status == status_running) call unpack_problem()
      if (result%status == status_running) then
         if (.not. model%needs_python) thread = release_gil()
         call solve(model, reals(12:11 + n), result, options)
         if (.not. model%needs_python) call restore_gil(thread)
      end if

      counts(1) = result%status
      counts(6) = len_trim(result%message)
      message = transfer(result%message, message)
      if (result%status < 0) return
      counts(2:5) = [int([model%m, size(result%solutions, 2)], c_int64_t), model%objective_calls, &
                     model%gradient_calls]
      counts(7:) = encode_info(result)
      next = 1
      call put([result%f, result%violation, result%residual, result%bound])
      call put(result%x)
      call put(result%gradient)
      call put(result%bound_multipliers)
      call put(result%c)
      call put(result%multipliers)
      xsol(:size(result%solutions, kind=c_int64_t)) = pack(result%solutions, .true.)

   contains

      subroutine unpack_problem()
         integer(c_int64_t) :: k, at

         next = 12 + n
         options%eps = take(integers(at_eps))
         call decode_options(int(integers(at_iopt:header)), reals(:10), take(integers(at_p)), &
                             options, result)
         options%difference_step = reals(11)
         options%central_differences = integers(at_central) /= 0
         options%max_solutions = int(integers(at_maxsol))
         if (integers(at_bounds) /= 0) then
            model%lower = take(integers(at_n))
            model%upper = take(integers(at_n))
         end if
         model%iteration_observer = int(integers(at_iteration_observer), c_intptr_t)
         model%node_observer = int(integers(at_node_observer), c_intptr_t)

         at = header + 3*integers(at_blocks)
         call assemble(integers(header + 1), reals(next))
         next = next + 2*integers(at_limits)
         if (integers(at_grids) > 0) allocate (model%grids(n))
         do k = 1, integers(at_grids)
            associate (variable => integers(at + 2*k - 1) + 1, length => integers(at + 2*k))
               if (length == grid_uniform) then
                  model%grids(variable) = multiples_of(reals(next))
                  next = next + 1
               else
                  model%grids(variable) = one_of(take(length))
               end if
            end associate
         end do
      end subroutine unpack_problem

      subroutine assemble(codes, limits)
         integer(c_int64_t), intent(in) :: codes(3, integers(at_blocks))
         real(dp), intent(in) :: limits(2, integers(at_limits))

         call model%assemble(n, codes, limits)
      end subroutine assemble

      function take(count) result(part)
         integer(c_int64_t), intent(in) :: count
         real(dp), allocatable :: part(:)

         part = reals(next:next + count - 1)
         next = next + count
      end function take

      subroutine put(part)
         real(dp), intent(in) :: part(:)

         values(next:next + size(part) - 1) = part
         next = next + size(part)
      end subroutine put

   end subroutine solve_entry

   !> counts: IEXIT, iterations, evaluations, and 1 if FUNCT has 32-bit reals.
   subroutine fletcher_entry(n, code, x, f, g, h, dfn, eps, mode, maxfn, iprint, counts) &
      bind(c, name="disopt_fletcher_entry")
      integer(c_int), value :: n, mode, maxfn, iprint
      integer(c_int64_t), intent(in) :: code(3)
      real(c_double), intent(inout) :: x(n), f, g(n), h(packed_size(n))
      real(c_double), value :: dfn
      real(c_double), intent(in) :: eps(n)
      integer(c_int64_t), intent(inout) :: counts(4)
      type(python_function_t) :: fun
      type(descent_t) :: run
      type(c_ptr) :: thread

      fun%block = decode_block(code, n)
      fun%iprint = iprint
      if (fun%block%kind == compiled_funct) thread = release_gil()
      call run_va09ad(fun, x, f, g, h, dfn, eps, mode, maxfn, run)
      if (fun%block%kind == compiled_funct) call restore_gil(thread)
      counts = [run%status, run%iterations, run%evaluations, merge(1, 0, half_written(run%f))]
   end subroutine fletcher_entry

   !> `jacobian` holds the gradient of each error in a column.
   subroutine least_pth_entry(m, n, errors, jacobian, p, u, weights, gradient) &
      bind(c, name="disopt_least_pth_entry")
      integer(c_int), value :: m, n
      real(c_double), intent(in) :: errors(m), jacobian(n, m)
      real(c_double), value :: p
      real(c_double), intent(out) :: u, weights(m), gradient(n)

      call least_pth(errors, p, u, weights)
      gradient = matmul(jacobian, weights)
   end subroutine least_pth_entry

   !> For the tests.
   subroutine ldl_update_entry(n, h, z, divisor) bind(c, name="disopt_ldl_update_entry")
      integer(c_int), value :: n
      real(c_double), intent(inout) :: h(packed_size(n)), z(n)
      real(c_double), value :: divisor
      real(dp) :: work(n)

      call ldl_update(n, h, z, divisor, work)
   end subroutine ldl_update_entry

end module disopt_entry_points
