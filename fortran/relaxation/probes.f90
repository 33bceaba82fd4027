!> Looks round a point that passes the first-order test, for what that test cannot see:
!> a slope that only a wrong unit made small, a maximum, or a saddle.
module disopt_probes
   use disopt_numbers, only: dp, roundoff, dot
   use disopt_qp, only: qp_t
   use disopt_random, only: random_t
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   use disopt_relaxation, only: request_t
   use disopt_units, only: set_unit
   implicit none(type, external)
   private
   public :: grow_dormant_units, has_lower_neighbour, lagrangian_change

contains

   !> The change in f - u'c from `point` to `probe`, and how much of it noise could be.
   pure subroutine lagrangian_change(gate, point, probe, multipliers, change, doubt)
      type(gate_t), intent(in) :: gate
      type(point_t), intent(in) :: point, probe
      real(dp), intent(in) :: multipliers(:)
      real(dp), intent(out) :: change, doubt
      integer :: i

      change = probe%f - point%f
      doubt = 100*roundoff*max(abs(point%f), abs(probe%f)) + gate%noise%resolution(0)
      do i = 1, gate%m
         if (multipliers(i) == 0) cycle
         change = change - multipliers(i)*(probe%c(i) - point%c(i))
         doubt = doubt + abs(multipliers(i))*(gate%noise%resolution(i) + 100*roundoff* &
                                              (abs(probe%c(i)) + sum(abs(point%dc(i, :)*probe%x))))
      end do
   end subroutine lagrangian_change

   !> A slope of the Lagrangian is known to be small, in any units, if its terms cancel or if it
   !> was once much larger. Any other is followed downhill, and if it leads far, the variable's
   !> unit was too small. `largest` holds the size that each slope has had.
   subroutine grow_dormant_units(gate, request, point, multipliers, largest, changed)
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(inout) :: point
      real(dp), intent(in) :: multipliers(:), largest(:)
      logical, intent(out) :: changed
      real(dp) :: pulls, slope, length, scale
      logical :: unseen
      integer :: j

      changed = .false.
      scale = 0
      do j = 1, gate%n
         scale = max(scale, abs(point%g(j)*point%x(j)))
      end do
      do j = 1, gate%n
         if (multipliers(gate%m + j) /= 0 .or. request%lower(j) == request%upper(j)) cycle
         pulls = sum(abs(multipliers(:gate%m)*point%dc(:, j)))
         slope = point%g(j) - dot(gate%m, multipliers, point%dc(:, j))
         unseen = gate%differences .and. pulls == 0
         if (unseen) unseen = gate%unseen(j) .or. (gate%noise%matters .and. &
            abs(slope)*gate%unit_of(j, point%x(j)) <= gate%slope_error(0, point%f))
         if (.not. unseen .and. abs(slope) <= 1.0e-3_dp*max(pulls, largest(j))) cycle
         length = reach_of_descent(j, -sign(1.0_dp, slope), unseen)
         if (unseen .and. length == 0) length = reach_of_descent(j, sign(1.0_dp, slope), unseen)
         if (length < 10*gate%unit_of(j, point%x(j))) cycle
         call set_unit(gate, j, length)
         changed = .true.
      end do
      if (changed) call gate%refresh_gradients(point)

   contains

      !> How far variable j can go, by powers of ten, with the Lagrangian still falling.
      real(dp) function reach_of_descent(j, way, blind) result(reach)
         integer, intent(in) :: j
         real(dp), intent(in) :: way
         logical, intent(in) :: blind  !! no slope is known, so nothing speaks for going far
         real(dp) :: length, change, doubt, lowest
         type(point_t) :: probe
         integer :: k

         call create_point(probe, point%x, gate%m)
         reach = 0
         lowest = 0
         length = gate%unit_of(j, point%x(j))/10
         do k = 1, 20
            probe%x(j) = min(max(point%x(j) + way*length, request%lower(j)), request%upper(j))
            if (probe%x(j) == point%x(j)) return
            call gate%ask(probe, want_values)
            if (.not. probe%finite) return
            call lagrangian_change(gate, point, probe, multipliers, change, doubt)
            if (change > lowest + doubt) return
            if (any(probe%c < 0 .and. point%c > 0 .and. multipliers(:gate%m) == 0)) return
            if (change < lowest - doubt) then
               reach = abs(probe%x(j) - point%x(j))
               lowest = change
               if (-change > 0.01_dp*max(scale, abs(point%f))) return
            end if
            if (probe%x(j) /= point%x(j) + way*length) return
            if (reach == 0 .and. length >= merge(10.0_dp, 1.0e6_dp, blind)* &
                max(1.0_dp, abs(point%x(j)))) return
            length = length*merge(100, 10, reach == 0 .and. length < 0.01_dp)
         end do
      end function reach_of_descent

   end subroutine grow_dormant_units

   !> True if the Lagrangian is lower close by, along the active constraints. `qp` holds those,
   !> in the variables of `test_optimality`.
   logical function has_lower_neighbour(gate, request, point, multipliers, qp) result(found)
      type(gate_t), intent(inout) :: gate
      type(request_t), intent(in) :: request
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: multipliers(:)
      type(qp_t), intent(inout) :: qp
      integer, parameter :: max_axes = 30, mixtures = 8
      real(dp) :: direction(gate%n), change, doubt
      type(random_t) :: random
      type(point_t) :: probe
      integer :: k, way

      found = .false.
      call create_point(probe, point%x, gate%m)
      do k = 1 - mixtures, min(gate%n, max_axes)
         direction = 0.5_dp
         if (k > 0) direction(max(k, 1)) = 1
         if (k <= 0) call random%draw(direction)
         direction = merge(direction - 0.5_dp, 0.0_dp, request%lower < request%upper)
         call qp%project(direction)
         if (maxval(abs(direction)) < 1.0e-6_dp) cycle
         direction = 0.03_dp*qp%unit*direction/maxval(abs(direction))
         do way = -1, 1, 2
            probe%x(:) = min(max(point%x + way*direction, request%lower), request%upper)
            call gate%ask(probe, want_values)
            if (.not. probe%finite) cycle
            if (any(probe%c < min(point%c, 0.0_dp) .and. multipliers(:gate%m) == 0)) cycle
            call lagrangian_change(gate, point, probe, multipliers, change, doubt)
            found = change < -doubt - 1.0e-3_dp*sum(abs(point%g*direction))
            if (found) return
         end do
      end do
   end function has_lower_neighbour

end module disopt_probes
