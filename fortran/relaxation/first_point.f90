!> Makes the caller's start fit to begin from, and learns the problem's scales there.
module disopt_first_point
   use disopt_numbers, only: dp
   use disopt_random, only: random_t
   use disopt_gate, only: gate_t
   use disopt_grid, only: grid_t
   use disopt_point, only: point_t, create_point, copy_point
   use disopt_units, only: guess_units, learn_units
   implicit none(type, external)
   private
   public :: survey_start, moved_inside

contains

   subroutine survey_start(gate, point, grids)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(inout) :: point
      type(grid_t), intent(in), optional :: grids(:)
      logical :: changed

      call guess_units(gate, point%x, grids)
      call gate%evaluate(point)
      ! Differences that overflow may only mean that a unit is far too large.
      if (point%finite .or. gate%differences) call learn_units(gate, point, .true., changed)
      if (.not. point%finite) then
         if (.not. moved_inside(gate, gate%lower, gate%upper, point)) return
         call learn_units(gate, point, .true., changed)
      end if
      if (gate%has_lost_slopes(point, now=.false.)) call gate%measure_noise(point)
      if (point%finite) call gate%take_spans(point)
      if (all(gate%best%x == point%x)) gate%best%excess = point%excess
   end subroutine survey_start

   !> Roots and logarithms fail on a bound and nowhere near it. True if moving every variable off
   !> its bound gives finite values and slopes; `point` is left as it is otherwise.
   logical function moved_inside(gate, lower, upper, point) result(moved)
      type(gate_t), intent(inout) :: gate
      real(dp), intent(in) :: lower(:), upper(:)
      type(point_t), intent(inout) :: point
      real(dp), parameter :: shares(3) = [1.0e-2_dp, 1.0e-6_dp, 0.3_dp]
      real(dp) :: room(gate%n), mix(gate%n)
      type(random_t) :: random
      type(point_t) :: probe
      integer :: k

      moved = .false.
      if (.not. any(lower < upper .and. (point%x <= lower .or. point%x >= upper))) return
      call gate%sizes(point%x, room)
      room = min(room, upper - lower)
      call create_point(probe, point%x, gate%m)
      do k = 1, size(shares)
         ! Equal moves would leave a difference of two variables at zero.
         call random%draw(mix)
         mix = shares(k)*(0.5_dp + mix/2)*room
         probe%x(:) = min(max(point%x, lower + mix), upper - mix)
         call gate%evaluate(probe)
         moved = probe%finite
         if (moved) exit
      end do
      if (moved) call copy_point(probe, point)
   end function moved_inside

end module disopt_first_point
