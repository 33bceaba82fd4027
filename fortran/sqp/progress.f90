!> Notices when the steps of algorithm 6 are getting nowhere.
module disopt_progress
   use disopt_numbers, only: dp
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_relaxation, only: request_t
   use disopt_line_search, only: line_search_t
   use disopt_subproblem, only: subproblem_t
   implicit none(type, external)
   private
   public :: progress_t

   type :: progress_t
      real(dp) :: violation = 0  !! scaled, before the step
      ! How many steps in a row have left the violation, x or f much as it was.
      integer :: same_violation = 0, same_x = 0, same_f = 0
      integer :: in_noise = 0  !! how many have promised less than the noise
      integer :: patience = 0
   contains
      procedure, non_overridable :: record, x_has_stalled, has_stalled, needs_restoration
   end type progress_t

contains

   !> Notes the step from `search%trial` to `point`.
   pure subroutine record(self, gate, model, search, point)
      class(progress_t), intent(inout) :: self
      type(gate_t), intent(in) :: gate
      type(subproblem_t), intent(in) :: model
      type(line_search_t), intent(in) :: search
      type(point_t), intent(in) :: point
      logical :: hindered

      self%patience = gate%n
      hindered = (model%elastic .or. search%length < 0.05_dp) .and. .not. search%capped
      call count_run(self%same_violation, hindered .and. .not. gate%is_feasible(point) .and. &
                     model%violation >= 0.9_dp*self%violation)
      call count_run(self%same_x, all(abs(point%x - search%trial%x) <= &
                                      merge(1.0e-8_dp, 1.0e-11_dp, gate%differences)*model%qp%unit))
      call count_run(self%same_f, abs(point%f - search%trial%f) <= 1.0e-13_dp*abs(point%f))
      call count_run(self%in_noise, gate%noise%matters .and. &
                     -search%length*model%slope <= model%merit_noise(gate))
   end subroutine record

   pure subroutine count_run(length, continues)
      integer, intent(inout) :: length
      logical, intent(in) :: continues

      length = merge(length + 1, 0, continues)
   end subroutine count_run

   pure logical function x_has_stalled(self)
      class(progress_t), intent(in) :: self

      x_has_stalled = self%same_x >= 3 .or. self%in_noise >= 6 + self%patience
   end function x_has_stalled

   !> f gets much longer than x, since x can still converge when a large constant hides it in f.
   pure logical function has_stalled(self, gate)
      class(progress_t), intent(in) :: self
      type(gate_t), intent(in) :: gate

      has_stalled = self%x_has_stalled() .or. self%same_f >= 50 + 2*gate%n
   end function has_stalled

   !> Many nodes of a tree are infeasible, so there the first sign of it is enough.
   pure logical function needs_restoration(self, gate, request, model, point) result(needs)
      class(progress_t), intent(in) :: self
      type(gate_t), intent(in) :: gate
      type(request_t), intent(in) :: request
      type(subproblem_t), intent(in) :: model
      type(point_t), intent(in) :: point

      needs = self%same_violation >= 4
      if (needs .or. .not. model%elastic .or. gate%is_feasible(point)) return
      if (request%in_tree) then
         needs = model%remaining > 0
      else
         needs = self%same_violation > 0 .and. model%remaining > 0.999_dp*model%violation
      end if
   end function needs_restoration

end module disopt_progress
