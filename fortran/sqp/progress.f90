!> Notices when the steps of algorithm 6 are getting nowhere.
module disopt_progress
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_point, only: point_t
   use disopt_relaxation, only: request_t
   use disopt_line_search, only: line_search_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: progress_t

   !> In scaled variables: a step that leaves x as it was, with and without differences; and a small
   !> one. Empirical.
   real(dp), parameter :: no_step = 1.0e-11_dp, no_differenced_step = 1.0e-8_dp, small_step = &
                          1.0e-4_dp
   real(dp), parameter :: no_change = 1.0e-13_dp  !! a share of f; empirical
   !> A step is hindered below this share of its length. It leaves a violation that is above the
   !> second share of the last, and the third means that not even the linearization can lessen it.
   !> Empirical.
   real(dp), parameter :: hindered_length = 0.05_dp, kept_violation = 0.9_dp, stuck_violation = &
                          0.999_dp
   !> So many such steps in a row are a stall. Those in noise get n more, and those of f 2n: x can
   !> still converge when a large constant hides it in f. Empirical.
   integer, parameter :: violation_run = 4, x_run = 3, noise_run = 6, f_run = 50

   type :: progress_t
      real(dp) :: violation = 0  !! scaled, before the step
      ! How many steps in a row have left the violation, x or f much as it was.
      integer, private :: same_violation = 0, same_x = 0, same_f = 0
      !> How many have promised less than the noise, or have been small and set no record.
      integer, private :: in_noise = 0
      real(dp), private :: least_f = no_limit, least_violation = no_limit  !! of the small steps
      integer, private :: n = 0
   contains
      procedure, non_overridable :: record, x_has_stalled, has_stalled, needs_restoration
   end type progress_t

contains

   !> Notes the step from `search%previous` to `point`.
   pure subroutine record(self, oracle, model, search, point)
      class(progress_t), intent(inout) :: self
      type(oracle_t), intent(in) :: oracle
      type(subproblem_t), intent(in) :: model
      type(line_search_t), intent(in) :: search
      type(point_t), intent(in) :: point
      real(dp) :: step
      logical :: hindered, in_noise

      self%n = oracle%n
      step = maxval(abs(point%x - search%previous%x)/model%qp%x_scale)
      hindered = (model%elastic .or. search%length < hindered_length) .and. .not. search%capped
      call count_run(self%same_violation, hindered .and. .not. oracle%is_feasible(point) .and. &
                     model%violation >= kept_violation*self%violation)
      call count_run(self%same_x, step <= merge(no_differenced_step, no_step, oracle%differences))
      call count_run(self%same_f, abs(point%f - search%previous%f) <= no_change*abs(point%f))

      in_noise = step <= small_step .and. model%violation >= self%least_violation .and. &
                 (point%f >= self%least_f .or. model%restoring)
      self%least_f = merge(min(self%least_f, point%f), no_limit, step <= small_step)
      self%least_violation = merge(min(self%least_violation, model%violation), no_limit, &
                                   step <= small_step)
      if (.not. in_noise .and. (oracle%scale%noisy .or. oracle%differences)) then
         in_noise = -search%length*model%slope <= model%merit_noise(oracle, point)
      end if
      call count_run(self%in_noise, in_noise)
   end subroutine record

   pure subroutine count_run(length, continues)
      integer, intent(inout) :: length
      logical, intent(in) :: continues

      length = merge(length + 1, 0, continues)
   end subroutine count_run

   pure logical function x_has_stalled(self)
      class(progress_t), intent(in) :: self

      x_has_stalled = self%same_x >= x_run .or. self%in_noise >= noise_run + self%n
   end function x_has_stalled

   pure logical function has_stalled(self)
      class(progress_t), intent(in) :: self

      has_stalled = self%x_has_stalled() .or. self%same_f >= f_run + 2*self%n
   end function has_stalled

   !> Many nodes of a tree are infeasible, so there the first sign of it is enough.
   pure logical function needs_restoration(self, oracle, request, model, point) result(needs)
      class(progress_t), intent(in) :: self
      type(oracle_t), intent(in) :: oracle
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point

      needs = self%same_violation >= violation_run
      if (needs .or. .not. model%elastic .or. oracle%is_feasible(point)) return
      needs = model%remaining > merge(stuck_violation*model%violation, 0.0_dp, request%looks_around)
      if (request%looks_around) needs = needs .and. self%same_violation > 0
   end function needs_restoration

end module disopt_progress
