!> Flat entries to the linear algebra, so that tests/core/test_kernels.py can try each part alone.
module kernels
   use, intrinsic :: iso_c_binding, only: c_int
   use disopt_numbers, only: dp
   use disopt_ldl, only: ldl_factor
   use disopt_qp, only: qp_t
   use disopt_tableau_qp, only: tableau_t
   use disopt_least_step, only: find_least_step
   use disopt_watch, only: watch_t
   use disopt_cuts, only: cuts_t
   use disopt_dual_simplex, only: simplex_t
   implicit none(type, external)
   private

   type, extends(watch_t) :: idle_watch_t
   contains
      procedure :: must_stop
   end type idle_watch_t

contains

   logical function must_stop(self)
      class(idle_watch_t), intent(inout) :: self

      must_stop = .not. same_type_as(self, self)
   end function must_stop

   !> The first rows are equalities. `h` is the Hessian's lower triangle, by columns.
   integer(c_int) function solve_qp(n, m, equalities, by_tableau, h, g, a, c, lower, upper, d, &
                                    u) result(status) bind(c)
      integer(c_int), value :: n, m, equalities, by_tableau
      real(dp), intent(inout) :: h(n*(n + 1)/2)
      real(dp), intent(in) :: g(n), a(m, n), c(m), lower(n), upper(n)
      real(dp), intent(out) :: d(n), u(m + n)
      type(qp_t) :: qp
      type(tableau_t) :: tableau
      integer :: i

      call ldl_factor(n, h)
      call qp%reserve(n, [(i <= equalities, i=1, m)])
      qp%g = g
      qp%c = c
      qp%lower = lower
      qp%upper = upper
      qp%x_scale = 1
      qp%weight = 1/norm2(a, dim=2)
      call qp%solve(h, a)
      if (by_tableau /= 0) then
         ! That solve has set the sizes and the diagonal, which the tableau needs too.
         qp%k = 0
         qp%d = 0
         qp%multipliers = 0
         call tableau%solve(qp, h, a)
      end if
      status = qp%status
      d = qp%d(:n)
      u = qp%multipliers
   end function solve_qp

   integer(c_int) function least_step(n, m, slopes, levels, lower, upper, step) result(status) &
      bind(c)
      integer(c_int), value :: n, m
      real(dp), intent(in) :: slopes(n, m), levels(m), lower(n), upper(n)
      real(dp), intent(out) :: step(n)
      type(idle_watch_t) :: watch

      call find_least_step(slopes, levels, [logical ::], lower, upper, spread(1.0_dp, 1, n), &
                           watch, step, status)
   end function least_step

   !> Minimizes g'y with a y <= b, whose rows include the bounds. It returns 0 if there is no y.
   integer(c_int) function solve_lp(n, m, g, a, b, lower, upper, y) result(status) bind(c)
      integer(c_int), value :: n, m
      real(dp), intent(in) :: g(n), a(m, n), b(m), lower(n), upper(n)
      real(dp), intent(out) :: y(n)
      type(simplex_t) :: simplex
      logical :: possible
      integer :: pivot, i

      call simplex%start(g, lower, upper)
      status = -1
      do pivot = 1, 100*m
         y = simplex%y
         i = maxloc(matmul(a, y) - b, dim=1)
         status = 1
         if (dot_product(a(i, :), y) - b(i) < 1.0e-10_dp) return
         call simplex%impose(a(i, :), dot_product(a(i, :), y) - b(i), possible)
         status = merge(-1, 0, possible)
         if (.not. possible) return
      end do
   end function solve_lp

   !> Of m cuts on two outputs. It returns the highest of them, as `highest` finds it.
   integer(c_int) function cut_heights(n, m, levels, curvatures, slopes, weights, &
                                       extent_curvatures, sides, &
                                       directions, values, extents, heights) result(which) bind(c)
      integer(c_int), value :: n, m
      real(dp), intent(in) :: levels(m), curvatures(m), directions(n, 2, 2), values(n), &
                              extents(2, n)
      real(dp), dimension(m, n), intent(in) :: slopes, weights, extent_curvatures, sides
      real(dp), intent(out) :: heights(m + 1)  !! the last is that of the highest
      type(cuts_t) :: cuts
      integer :: i

      cuts = cuts_t(levels, curvatures, slopes, weights, extent_curvatures, sides, &
                    [(1 + mod(i, 2), i=0, m - 1)], directions)
      call cuts%heights(values, extents, heights(:m))
      call cuts%highest([(i, i=1, m)], values, extents, heights(m + 1), which)
   end function cut_heights

end module kernels
