!> Finds the unit of each variable: the size that it has when it is near zero. Steps,
!> differences and every tolerance are measured in these units.
module disopt_units
   use disopt_numbers, only: dp, no_limit, roundoff, is_finite
   use disopt_gate, only: gate_t
   use disopt_grid, only: grid_t
   use disopt_point, only: point_t, create_point
   use disopt_problem, only: want_values
   implicit none(type, external)
   private
   public :: guess_units, learn_units, shrink_sharp_units, set_unit

   !> A start at least this large says what its variable's size is. A smaller one may mean zero.
   real(dp), parameter :: trusted = 1.0e-2_dp
   !> A unit is plausible if a step of one unit changes some function by about its size,
   !> within this factor.
   real(dp), parameter :: latitude = 100

contains

   !> From the start, the bounds and the grids.
   pure subroutine guess_units(gate, x, grids)
      type(gate_t), intent(inout) :: gate
      real(dp), intent(in) :: x(:)
      type(grid_t), intent(in), optional :: grids(:)
      real(dp) :: low, high, reach
      integer :: j

      gate%founded = abs(x) >= trusted
      gate%on_grid = spread(.false., 1, gate%n)
      if (present(grids)) gate%on_grid(:) = grids%is_discrete()
      gate%typical(:) = merge(max(1.0_dp, abs(x)/10), merge(abs(x), 1.0_dp, x /= 0), gate%founded)
      do j = 1, gate%n
         low = gate%lower(j)
         high = gate%upper(j)
         if (present(grids)) then
            low = grids(j)%lowest
            high = grids(j)%highest
            if (grids(j)%is_discrete()) then
               gate%typical(j) = grids(j)%likely_size(gate%typical(j), gate%founded(j))
               gate%founded(j) = .true.
            end if
         end if
         reach = max(abs(low), abs(high))
         if (reach > 0) gate%typical(j) = min(gate%typical(j), reach)
         if (low == high) gate%founded(j) = .true.
         ! A narrow band far from zero, as round a resonance, is searched on its own scale.
         if (gate%lower(j) < gate%upper(j)) then
            gate%widest(j) = max(100*(gate%upper(j) - gate%lower(j)), 1.0e-4_dp*reach)
         end if
      end do
   end subroutine guess_units

   !> Asks the functions about the units that nothing has vouched for. Their slopes are free,
   !> so they are sampled only if those disagree with the unit, or cannot be believed.
   subroutine learn_units(gate, point, first, changed)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(inout) :: point
      logical, intent(in) :: first  !! this is the start
      logical, intent(out) :: changed
      integer, parameter :: max_rounds = 6
      real(dp), dimension(0:gate%m) :: sizes, effect
      real(dp) :: unit
      logical :: asked(gate%n), overwhelmed(0:gate%m), fits, progress, moved
      integer :: round, j

      changed = .false.
      if (point%violation == no_limit) return
      if (first .and. point%finite) call doubt_faint_variables(gate, point)
      if (all(gate%founded)) return
      asked = .false.
      do round = 1, max_rounds
         call size_functions(gate, point, sizes)
         progress = .false.
         moved = .false.
         do j = 1, gate%n
            if (gate%founded(j)) cycle
            unit = gate%unit_of(j, point%x(j))
            effect = abs([point%g(j), point%dc(:, j)])*unit
            overwhelmed = sizes > 0 .and. effect > latitude*sizes
            fits = any(sizes > 0 .and. .not. overwhelmed .and. &
                       latitude*effect >= merge(1.0_dp, 0.1_dp, gate%differences)*sizes)
            if (fits .and. any(overwhelmed)) then
               ! A big-M row is overwhelmed by any unit, and does no harm: it is linear.
               block
                  type(point_t) :: probe
                  real(dp) :: change(0:gate%m)

                  call sample(gate, point, j, unit/100, probe, change)
                  overwhelmed = overwhelmed .and. .not. abs(100*abs(change) - effect) < effect/2
               end block
            end if
            if (any(overwhelmed) .and. unit > 3*abs(point%x(j))) then
               ! Differences over far too long a step are rough, so the next round looks again.
               unit = unit*max(1.0e-6_dp, maxval(sizes/max(effect, tiny(unit)), mask=overwhelmed))
               call set_unit(gate, j, max(unit, abs(point%x(j))))
               moved = .true.
            else if (fits .or. any(overwhelmed)) then
               gate%founded(j) = .true.
            else if (any(sizes > 0 .and. effect /= 0) .or. (first .and. .not. asked(j) .and. &
                     (gate%differences .or. point%x(j) /= 0))) then
               call search_unit(gate, point, j, sizes, unit, gate%founded(j))
               if (.not. gate%founded(j) .and. first .and. gate%differences) then
                  call find_linear_range(gate, point, j, sizes, unit, gate%founded(j))
               end if
               gate%founded(j) = gate%founded(j) .or. asked(j)
               asked(j) = .true.
               if (unit /= gate%unit_of(j, point%x(j))) then
                  call set_unit(gate, j, unit)
                  moved = .true.
               end if
            end if
            progress = progress .or. gate%founded(j)
         end do
         if (moved) call gate%refresh_gradients(point)
         changed = changed .or. moved
         if (all(gate%founded) .or. .not. (progress .or. moved)) exit
      end do
   end subroutine learn_units

   !> Even a start of 100 is near zero, if it takes millions for any function to notice.
   pure subroutine doubt_faint_variables(gate, point)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      real(dp), dimension(0:gate%m) :: sizes, effect
      integer :: j

      call size_functions(gate, point, sizes)
      do j = 1, gate%n
         if (.not. gate%founded(j) .or. gate%on_grid(j) .or. gate%held(j)) cycle
         effect(0) = abs(point%g(j))
         effect(1:) = abs(point%dc(:, j))
         gate%founded(j) = any(effect*gate%unit_of(j, point%x(j)) > 1.0e-5_dp*sizes) .or. &
                           all(effect == 0)
      end do
   end subroutine doubt_faint_variables

   pure subroutine set_unit(gate, j, unit)
      type(gate_t), intent(inout) :: gate
      integer, intent(in) :: j
      real(dp), intent(in) :: unit

      gate%typical(j) = unit
      gate%noise%measured = .false.
   end subroutine set_unit

   !> A function's size is its constant part, with the terms of the variables that are founded.
   !> The others' terms would only repeat the start that is in doubt.
   pure subroutine size_functions(gate, point, sizes)
      type(gate_t), intent(in) :: gate
      type(point_t), intent(in) :: point
      real(dp), intent(out) :: sizes(0:)
      real(dp), dimension(0:gate%m) :: slopes, constant, doubted
      integer :: j

      constant = [point%f, point%c]
      sizes = 0
      doubted = 0
      do j = 1, gate%n
         slopes = [point%g(j), point%dc(:, j)]
         where (.not. is_finite(slopes)) slopes = 0
         if (gate%founded(j)) then
            sizes = sizes + abs(slopes)*gate%unit_of(j, point%x(j))
         else
            constant = constant - slopes*point%x(j)
            doubted = doubted + abs(slopes*point%x(j))
         end if
      end do
      where (abs(constant) > 1.0e-4_dp*doubted) sizes = sizes + abs(constant)
   end subroutine size_functions

   !> The change in each function when variable j moves by `length`, to the side with more room.
   subroutine sample(gate, point, j, length, probe, change)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      integer, intent(in) :: j
      real(dp), intent(in) :: length
      type(point_t), intent(inout) :: probe
      real(dp), intent(out) :: change(0:)

      if (.not. allocated(probe%x)) call create_point(probe, point%x, gate%m)
      associate (x => point%x(j), lower => gate%lower(j), upper => gate%upper(j))
         probe%x(j) = merge(min(x + length, max(upper, x)), max(x - length, min(lower, x)), &
                            upper - x >= x - lower)
      end associate
      call gate%ask(probe, want_values)
      change = [probe%f - point%f, probe%c - point%c]
   end subroutine sample

   !> Moves `unit` by powers of ten until a hundredth of it changes some function by about a
   !> hundredth. A large constant part would draw it too far, so above 1 it grows only while the
   !> functions are linear, and a variable that nothing depends on is not taken far.
   subroutine search_unit(gate, point, j, sizes, unit, found)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      integer, intent(in) :: j
      real(dp), intent(in) :: sizes(0:)
      real(dp), intent(inout) :: unit
      logical, intent(out) :: found
      real(dp), dimension(0:gate%m) :: change, before, shares
      real(dp) :: trial, reach, factor, band
      logical :: curved(0:gate%m)
      type(point_t) :: probe
      integer :: k, way

      found = .false.
      reach = max(abs(gate%lower(j)), abs(gate%upper(j)))
      trial = unit
      before = 0
      factor = 1
      way = 0
      do k = 1, 30
         call sample(gate, point, j, trial/100, probe, change)
         if (.not. probe%evaluated) return
         shares = merge(100*abs(change)/max(sizes, tiny(sizes)), 0.0_dp, sizes > 0)
         band = merge(30, 10, way == 0)
         if (probe%finite .and. any(shares >= 1/band .and. shares <= band)) exit
         if (.not. probe%finite .or. any(shares > band)) then
            if (way > 0) then
               trial = trial/10
               exit
            end if
            way = -1
            factor = merge(0.1_dp, 0.01_dp, probe%finite .and. maxval(shares) < 1.0e4_dp)
            if (trial <= 10*abs(point%x(j))) exit
         else
            if (way < 0 .or. trial >= reach) exit
            curved = sizes > 0 .and. abs(before) > 1.0e3_dp*roundoff*sizes .and. &
                     abs(change - factor*before) > 2*abs(factor*before)
            ! The size of an unmet constraint is no accident, so growth towards it goes on.
            if (any(abs(change(1:)) > factor*abs(before(1:)) .and. before(1:) /= 0 .and. &
                    (point%c < 0 .or. gate%equality))) curved = .false.
            if (any(curved) .and. trial > 1) then
               ! The parabola through both samples has its turning point about this far away.
               shares = abs(factor**2*before - change)/max(abs(change - factor*before), tiny(trial))
               trial = min(trial, max(1.0_dp, unit, minval(shares, mask=curved)*trial/factor/100))
               exit
            end if
            if (all(shares == 0) .and. trial >= 1.0e3_dp) then
               ! No function with a size depends on it, so zero is the best reading of its start.
               if (all(change == 0)) unit = max(unit, min(1.0_dp, reach))
               return
            end if
            way = 1
            factor = merge(100, 10, trial < 1.0e-2_dp)
            before = change
         end if
         trial = min(trial*factor, reach)
      end do
      found = k <= 30
      if (found) unit = trial
   end subroutine search_unit

   !> For a function that is zero at the start, and so has no size: the unit is at most a hundred
   !> times the longest step over which it is linear. At a stationary point there is none.
   subroutine find_linear_range(gate, point, j, sizes, unit, found)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(in) :: point
      integer, intent(in) :: j
      real(dp), intent(in) :: sizes(0:)
      real(dp), intent(inout) :: unit
      logical, intent(out) :: found
      real(dp), dimension(0:gate%m) :: long, short
      type(point_t) :: probe
      integer :: k

      found = .false.
      if (all(sizes > 0) .or. point%x(j) /= 0) return
      call sample(gate, point, j, unit/10, probe, long)
      do k = 1, 7
         call sample(gate, point, j, unit/10/100.0_dp**k, probe, short)
         if (any(short == 0 .and. long /= 0)) return
         if (all(abs(long - 100*short) <= abs(long)/2 .or. sizes > 0)) exit
         long = short
      end do
      found = k > 1 .and. k <= 7
      if (found) unit = unit/100.0_dp**(k - 1)
   end subroutine find_linear_range

   !> A variable among `suspects` that has come to rest far below its unit takes its own size for
   !> one, if some function curves on that scale.
   subroutine shrink_sharp_units(gate, point, suspects, changed)
      type(gate_t), intent(inout) :: gate
      type(point_t), intent(inout) :: point
      logical, intent(in) :: suspects(:)
      logical, intent(out) :: changed
      real(dp), dimension(0:gate%m) :: near, far, sizes
      integer :: j, k

      changed = .false.
      do j = 1, gate%n
         if (.not. suspects(j) .or. abs(point%x(j)) >= gate%typical(j)/latitude) cycle
         block
            type(point_t) :: probe
            real(dp) :: unit

            ! Above 1, the start alone spoke for the unit.
            unit = merge(max(1.0_dp, abs(point%x(j))), abs(point%x(j)), gate%typical(j) > latitude)
            if (unit == 0) cycle
            call sample(gate, point, j, unit/4, probe, near)
            call sample(gate, point, j, unit/2, probe, far)
            sizes = abs([point%f, point%c])
            do k = 1, gate%n
               if (k /= j) sizes = sizes + abs([point%g(k), point%dc(:, k)]*point%x(k))
            end do
            sizes = max(1.0e-3_dp*(sizes + abs(far)), 1.0e-10_dp*min(1.0_dp, gate%span))
            if (.not. any(abs(far - 2*near) > sizes)) cycle
            call set_unit(gate, j, unit)
            changed = .true.
         end block
      end do
      if (changed) call gate%refresh_gradients(point)
   end subroutine shrink_sharp_units

end module disopt_units
