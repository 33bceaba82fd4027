!> Reads from slopes and curvatures how long a step along each variable has to be to matter.
!>
!> For a function of size F, that is sqrt(F/|f''|) if it curves along the variable, or else F/|f'|.
module disopt_lengths
   use disopt_numbers, only: dp, no_limit, is_finite
   use disopt_differences, only: noise_floor, sure_slopes
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_scale, only: rounding_of
   implicit none(type, external)
   private
   public :: find_lengths

   !> In place of the function that has set a variable's length by bending.
   integer, parameter, public :: none = -1, only_f = -2
   !> As a share of x. The default accuracy in this scale leaves three digits of x to spare.
   real(dp), parameter, public :: finest_scale = 1.0e-7_dp
   !> A function's size is at least so many times its rounding, and its measured noise. Empirical.
   real(dp), parameter :: over_rounding = 1.0e10_dp, over_noise = 1.0e3_dp
   !> A divisor is no less than this, so that neither a quotient nor its square overflows.
   real(dp), parameter :: least_divisor = no_limit**(-0.25_dp)

contains

   !> The scale that the samples ask for. If functions bend along a variable, it is the step over
   !> which the first of them, the `cause`, bends by its size. Otherwise it is the nearest to
   !> `x_scale` among the steps that change a constraint by its size; f counts only if there is
   !> none.
   pure subroutine find_lengths(oracle, point, x_scale, length, cause, unmet_is_blind)
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: x_scale(:)
      real(dp), intent(out) :: length(:)
      integer, intent(out) :: cause(:)
      logical, intent(out) :: unmet_is_blind  !! a violated constraint has not answered at all
      real(dp), allocatable :: slopes(:, :)
      real(dp), dimension(0:oracle%m) :: sizes, floors, steps
      real(dp) :: vouched(oracle%n), firm, farthest
      logical :: counts(0:oracle%m)
      integer :: i, j

      floors = [(noise_floor(oracle%scale, point, i), i=0, oracle%m)]
      allocate (slopes(0:oracle%m, oracle%n))
      do j = 1, oracle%n
         slopes(:, j) = sure_slopes(oracle%gate_t, oracle%scale, point, j, floors)
         if (oracle%lower(j) == oracle%upper(j)) slopes(:, j) = 0
      end do
      unmet_is_blind = any(oracle%violations(point%c) > floors(1:) .and. &
                           all(slopes(1:, :) + abs(oracle%scale%curvature(1:, :)) == 0, dim=2))
      ! A scale that is more than the size of x may be a mere guess.
      vouched = min(x_scale, max(abs(point%x), oracle%scale%least))
      call size_functions(oracle, point, vouched, slopes, sizes, firm)

      do j = 1, oracle%n
         ! A variable's own term must not vouch for its scale.
         steps = sizes - slopes(:, j)*vouched(j)
         where (abs(point%c - point%dc(:, j)*point%x(j)) <= floors(1:))
            steps(1:) = steps(1:) - abs(point%c) - floors(1:)
         end where
         steps(0) = merge(firm, abs(point%f), firm > 0)
         counts = slopes(:, j) > 0 .and. steps > 0
         counts(0) = slopes(0, j) > 0 .and. .not. any(counts(1:))
         steps = steps/max(slopes(:, j), least_divisor)
         length(j) = no_limit
         if (any(counts)) then
            length(j) = min(max(x_scale(j), minval(steps, counts)), maxval(steps, counts))
         end if

         ! Beyond 1 and the size of x the iterates must lead, or at the start an unmet constraint.
         farthest = max(1.0_dp, abs(point%x(j)), x_scale(j))
         cause(j) = merge(only_f, none, counts(0))
         counts(1:) = counts(1:) .and. (point%c < 0 .or. oracle%equality)
         if (any(counts(1:)) .and. .not. oracle%scale%has_iterates()) then
            steps(1:) = abs(point%c)/max(slopes(1:, j), least_divisor)
            farthest = max(farthest, min(length(j), maxval(steps(1:), counts(1:))))
         end if

         counts = oracle%scale%curvature(:, j) /= 0 .and. sizes > 0
         if (any(counts)) then
            steps = sqrt(sizes/max(abs(oracle%scale%curvature(:, j)), least_divisor))
            cause(j) = minloc(steps, dim=1, mask=counts) - 1
            length(j) = steps(cause(j))
         end if
         ! A trace in a logarithm or a root: the slope changes within the step of its difference.
         associate (h => oracle%scale%step(j), curvature => abs(oracle%scale%curvature(:, j)))
            if (oracle%differences .and. 0 < point%x(j) .and. point%x(j) < h .and. &
                any(curvature*h < slopes(:, j) .and. 1000*curvature*h > slopes(:, j) .and. &
                    curvature*x_scale(j)**2 > sizes)) length(j) = min(length(j), 30*h)
         end associate
         ! So long a step that a function overflowed.
         if (.not. is_finite(point%g(j) + sum(point%dc(:, j)))) length(j) = 0
         length(j) = min(length(j), farthest, oracle%upper(j) - oracle%lower(j))
      end do
   end subroutine find_lengths

   !> A function's size is what the variables can change it by, each as far as its turning point.
   !> A constraint's value counts too. That of f does not, since a constant could make it anything:
   !> in its place stand the price of meeting the constraints, and what the iterates have shown.
   pure subroutine size_functions(oracle, point, vouched, slopes, sizes, firm)
      type(oracle_t), intent(in) :: oracle
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: vouched(:), slopes(0:, :)
      real(dp), intent(out) :: sizes(0:)
      real(dp), intent(out) :: firm  !! the size of f without its linear terms, which rest on scales
      real(dp) :: move(oracle%n), linear(0:oracle%m), room, least
      integer :: i, j

      associate (scale => oracle%scale, curvature => oracle%scale%curvature)
         sizes = abs([0.0_dp, point%c])
         linear = 0
         do j = 1, oracle%n
            if (.not. all(is_finite(slopes(:, j)))) cycle
            room = min(oracle%upper(j) - oracle%lower(j), 1/least_divisor)
            least = min(max(scale%least(j), finest_scale*abs(point%x(j))), room)
            where (curvature(:, j) == 0)
               linear = linear + slopes(:, j)*vouched(j)
            else where
               sizes = sizes + slopes(:, j)*min(slopes(:, j)/abs(curvature(:, j)), room) + &
                       abs(curvature(:, j))*least**2
            end where
         end do
         do i = 1, oracle%m
            if (.not. (point%c(i) < 0 .or. oracle%equality(i))) cycle
            move = abs(point%c(i))/max(slopes(i, :), least_divisor)
            move = merge(move*(slopes(0, :) + abs(curvature(0, :))*move), 0.0_dp, slopes(i, :) > 0)
            if (any(move > 0)) sizes(0) = max(sizes(0), minval(move, mask=move > 0))
         end do
         move = max(scale%x_high - scale%x_low, 0.0_dp)
         sizes(0) = max(sizes(0), min(scale%f_range(), maxval(abs(curvature(0, :))*move**2)))
         firm = sizes(0)
         do i = 0, oracle%m
            sizes(i) = sizes(i) + linear(i)
            if (sizes(i) == 0) cycle
            sizes(i) = max(sizes(i), over_noise*scale%noise(i), over_rounding*rounding_of(point, i))
         end do
      end associate
   end subroutine size_functions

end module disopt_lengths
