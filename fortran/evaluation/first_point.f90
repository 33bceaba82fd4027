!> Makes the caller's start fit to begin from, and finds the problem's scale there.
module disopt_first_point
   use disopt_numbers, only: dp, roundoff
   use disopt_random, only: random_t
   use disopt_grid, only: grid_t
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t, create_point, copy_point
   use disopt_scale_estimation, only: estimate_scale
   implicit none(type, external)
   private
   public :: estimate_first_scale, moved_inside

   !> A start between these is taken for an ordinary number, whose scale is about 1. Empirical.
   real(dp), parameter :: least_ordinary = 1.0e-2_dp, most_ordinary = 1.0e2_dp

contains

   !> Differences have to be taken anyway, so then every variable is measured. With gradients, only
   !> those are whose guessed scale is far from 1.
   subroutine estimate_first_scale(oracle, point, fixed_steps, grids)
      type(oracle_t), intent(inout) :: oracle
      type(point_t), intent(inout) :: point
      !> For a method that never measures anew, so that what holds only here must not shape its
      !> steps: no scale is less than the size of the start, and only measured noise counts.
      logical, intent(in) :: fixed_steps
      type(grid_t), intent(in), optional :: grids(:)
      real(dp) :: x_scale(oracle%n)
      logical :: wanted(oracle%n), changed

      call guess_scale(oracle, point%x, grids)
      call oracle%evaluate_values(point)
      call oracle%add_given_gradients(point)
      if (.not. point%finite) then
         if (.not. moved_inside(oracle, oracle%lower, oracle%upper, point)) return
      end if
      call oracle%scale%get_x_scale(point%x, x_scale)
      wanted = oracle%differences .or. ((x_scale < least_ordinary .or. x_scale > &
                                         most_ordinary) .and. &
                                        oracle%scale%least == 0)
      if (fixed_steps) oracle%scale%least(:) = max(oracle%scale%least, abs(point%x))
      wanted = wanted .and. oracle%lower < oracle%upper
      if (any(wanted) .or. oracle%differences .or. oracle%options%jac_step > 0) then
         call estimate_scale(oracle, point, wanted, oracle%options%jac_step > 0, changed)
      end if
      if (.not. point%finite) then
         if (.not. moved_inside(oracle, oracle%lower, oracle%upper, point)) return
      end if
      if (fixed_steps .and. oracle%differences .and. all(oracle%scale%noise == 0)) then
         oracle%scale%noise_share = roundoff
         oracle%scale%noisy = .false.
         call oracle%refresh_gradients(point)
      end if
      call oracle%scale%visit(point)
      call oracle%take_spans(point)
   end subroutine estimate_first_scale

   !> From the start, the bounds and the grids.
   pure subroutine guess_scale(oracle, x, grids)
      type(oracle_t), intent(inout) :: oracle
      real(dp), intent(in) :: x(:)
      type(grid_t), intent(in), optional :: grids(:)
      !> A variable may end far below a large start. Empirical.
      real(dp), parameter :: share_of_start = 0.1_dp
      real(dp) :: low, high
      integer :: j

      associate (floor => oracle%scale%floor, least => oracle%scale%least)
         floor = merge(abs(x), max(1.0_dp, share_of_start*abs(x)), x /= 0 .and. &
                       abs(x) < least_ordinary)
         do j = 1, oracle%n
            low = oracle%lower(j)
            high = oracle%upper(j)
            if (present(grids)) then
               low = grids(j)%lowest
               high = grids(j)%highest
               if (grids(j)%is_discrete()) then
                  floor(j) = grids(j)%likely_size(floor(j), abs(x(j)) >= least_ordinary)
                  least(j) = min(grids(j)%least_gap(), floor(j))
               end if
            end if
            if (max(abs(low), abs(high)) > 0) floor(j) = min(floor(j), max(abs(low), abs(high)))
            least(j) = min(least(j), floor(j))
            ! A narrow band far from zero, as round a resonance, is searched on its own scale.
            associate (width => oracle%upper(j) - oracle%lower(j))
               if (width > 0 .and. width < least_ordinary*abs(x(j))) then
                  call oracle%scale%set_scale(j, x(j), max(width, least(j)))
               end if
            end associate
         end do
      end associate
   end subroutine guess_scale

   !> Roots and logarithms fail on a bound and nowhere near it. True if moving every variable off
   !> its bound gives finite values and gradients; `point` is left as it is otherwise.
   logical function moved_inside(oracle, lower, upper, point) result(moved)
      type(oracle_t), intent(inout) :: oracle
      real(dp), intent(in) :: lower(:), upper(:)
      type(point_t), intent(inout) :: point
      real(dp), parameter :: shares(3) = [1.0e-2_dp, 1.0e-6_dp, 0.3_dp]  !! of a scale, in turn
      real(dp) :: room(oracle%n), mix(oracle%n)
      type(random_t) :: random
      type(point_t) :: probe
      integer :: k

      moved = .false.
      if (.not. any(lower < upper .and. (point%x <= lower .or. point%x >= upper))) return
      call oracle%scale%get_x_scale(point%x, room)
      room = min(room, upper - lower)
      call create_point(probe, point%x, oracle%m)
      do k = 1, size(shares)
         ! Equal moves would leave a difference of two variables at zero.
         call random%draw(mix)
         mix = shares(k)*(1 + mix)/2*room
         probe%x(:) = min(max(point%x, lower + mix), upper - mix)
         call oracle%evaluate(probe)
         moved = probe%finite
         if (moved) exit
      end do
      if (moved) call copy_point(probe, point)
   end function moved_inside

end module disopt_first_point
