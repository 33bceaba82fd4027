!> A dense convex quadratic program, and its solution:
!>
!>    minimize  g'd + d'Bd/2   subject to  c + A d >= 0 (or = 0),  lower <= d <= upper.
!>
!> The elastic form lets row i fall short by t/weight(i), at a price on t >= 0.
module disopt_qp_data
   use disopt_numbers, only: dp
   use disopt_watch, only: watch_t
   implicit none(type, external)
   private
   public :: qp_data_t, is_stopped, is_two_sided, offset

   integer, parameter, public :: qp_solved = 1, qp_infeasible = 2, qp_failed = 3

   !> Constraints are numbered 1..m (rows), m+1..m+n (bounds) and m+n+1 (t >= 0).
   !> A negative number is the upper side of a bound or an equality.
   type :: qp_data_t
      ! The caller sets these before a solve. A row with c = no_limit is left out.
      real(dp), allocatable :: g(:), c(:), lower(:), upper(:)
      real(dp), allocatable :: weight(:)  !! brings the rows to one scale
      real(dp), allocatable :: x_scale(:)  !! the size of each variable
      logical, allocatable :: equality(:)
      real(dp), allocatable :: give(:)  !! 1; or 0 for a row that must hold in the elastic form too
      class(watch_t), pointer :: watch => null()  !! a solve that it stops has failed
      !> The active set: a guess on entry, the optimal one on return.
      integer :: k = 0
      integer, allocatable :: active(:)
      ! The solution.
      integer :: status = qp_failed
      real(dp), allocatable :: d(:)  !! d(n+1) is t
      !> Of rows, then of bounds. If there is no solution, the rows' are weights that show it.
      real(dp), allocatable :: multipliers(:)
      real(dp), allocatable :: change(:)  !! A d

      ! For the solvers.
      integer :: n = 0, m = 0
      integer :: width = 0  !! n, or n + 1 in the elastic form
      logical :: elastic = .false., stopped = .false.
      real(dp) :: work = 0  !! operations since the watch was asked
      logical, allocatable :: taken(:)  !! by number: active, or a copy of those that are
      real(dp), allocatable :: root(:)  !! 1/sqrt(D)
   end type qp_data_t

contains

   !> Called once for each O(n^2 + mn) operations. The watch is asked about once a millisecond.
   logical function is_stopped(qp)
      class(qp_data_t), intent(inout) :: qp

      qp%work = qp%work + real(qp%n, dp)*(qp%n + qp%m)
      if (qp%work > 1.0e6_dp .and. associated(qp%watch) .and. .not. qp%stopped) then
         qp%work = 0
         qp%stopped = qp%watch%must_stop()
      end if
      is_stopped = qp%stopped
   end function is_stopped

   !> True if the multiplier may have either sign.
   pure logical function is_two_sided(qp, id)
      class(qp_data_t), intent(in) :: qp
      integer, intent(in) :: id

      is_two_sided = .false.
      if (abs(id) <= qp%m) then
         is_two_sided = qp%equality(abs(id)) .and. (.not. qp%elastic .or. qp%give(abs(id)) == 0)
      else if (abs(id) <= qp%m + qp%n) then
         is_two_sided = qp%lower(abs(id) - qp%m) == qp%upper(abs(id) - qp%m)
      end if
   end function is_two_sided

   !> The slack of constraint `id` at d = 0 and t = 0.
   pure real(dp) function offset(qp, id)
      class(qp_data_t), intent(in) :: qp
      integer, intent(in) :: id

      if (abs(id) <= qp%m) then
         offset = sign(1, id)*qp%c(abs(id))
      else if (id < 0) then
         offset = qp%upper(-id - qp%m)
      else if (id <= qp%m + qp%n) then
         offset = -qp%lower(id - qp%m)
      else
         offset = 0
      end if
   end function offset

end module disopt_qp_data
