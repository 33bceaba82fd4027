!> Fills in the result from what a solve left behind.
module disopt_outcome
   use disopt_numbers, only: dp, no_limit, not_a_number
   use disopt_text, only: text
   use disopt_gate, only: gate_t
   use disopt_point, only: point_t
   use disopt_result, only: result_t
   use disopt_status, only: status_solved, status_unverified, status_evaluation_limit, &
                            status_search_limit
   use disopt_relaxation, only: relaxation_t
   implicit none(type, external)
   private
   public :: take_outcome, take_point, take_multipliers, tell_of_noise, hide_unknown_slopes
   public :: tell_of_convexity

contains

   !> A solve that was cut short returns the best point that it saw, not its last. The 1974
   !> algorithms otherwise return their end point, as they always did.
   subroutine take_outcome(gate, state, as_in_1974, result)
      type(gate_t), intent(in) :: gate
      type(relaxation_t), intent(in) :: state
      logical, intent(in) :: as_in_1974
      type(result_t), intent(inout) :: result
      logical :: keep_last

      keep_last = state%status == status_solved .or. all(gate%best%x == state%point%x)
      if (state%status == status_unverified) keep_last = keep_last .or. as_in_1974
      if (any(state%status == [status_evaluation_limit, status_search_limit])) then
         keep_last = keep_last .or. (as_in_1974 .and. gate%options%keep_last)
      end if
      if (keep_last .and. state%point%violation < no_limit) then
         call take_point(state%point, result)
      else
         call take_point(gate%best, result)
      end if
      if (state%status == status_solved) call take_multipliers(state, result)
   end subroutine take_outcome

   !> Says what a verdict is worth, once the problem has shown itself not to be convex.
   pure subroutine tell_of_convexity(gate, result)
      type(gate_t), intent(in) :: gate
      type(result_t), intent(inout) :: result
      character(len=:), allocatable :: local

      if (.not. gate%nonconvex) return
      if (result%status == status_solved) then
         local = "a better one may exist."
         if (result%nodes > 0) local = "bound and gap prove nothing."
         result%message = "Solved: the point is feasible and passes the optimality test. "// &
                          "The problem is not convex, so the optimum may be only local"
         if (result%starts > 1) then
            result%message = trim(result%message)//" (the best of "//trim(text(result%starts))// &
                             " starts)"
         end if
         result%message = trim(result%message)//", and "//local
      else if (result%nodes > 0) then
         result%message = trim(result%message)//" The problem is not convex, so bound and gap "// &
                          "prove nothing."
      end if
   end subroutine tell_of_convexity

   !> Says how far the functions' own digits let the solve go.
   pure subroutine tell_of_noise(gate, result)
      type(gate_t), intent(in) :: gate
      type(result_t), intent(inout) :: result
      character(len=16) :: accuracy
      real(dp) :: blur
      integer :: i

      if (.not. gate%noise%shows()) return
      if (all(result%status /= [status_solved, status_unverified])) return
      result%message = trim(result%message)//" Rounding or noise leaves the functions about "// &
                       trim(text(max(0, nint(-log10(4*gate%noise%share())))))//" useful digits"
      if (result%status == status_solved) then
         blur = gate%noise%resolution(0)
         do i = 1, gate%m
            if (abs(result%multipliers(i)) > 0) then
               blur = blur + 2*abs(result%multipliers(i))*gate%noise%resolution(i)
            end if
         end do
         write (accuracy, "(es9.1)") blur
         if (blur > 0) result%message = trim(result%message)//", so F is the least to about "// &
                                        adjustl(accuracy)
      else if (.not. gate%is_feasible(gate%best)) then
         result%message = trim(result%message)//": try a larger feasibility_tolerance"
      end if
      result%message = trim(result%message)//"."
   end subroutine tell_of_noise

   !> Differences cannot be taken along a variable that its bounds fix.
   pure subroutine hide_unknown_slopes(gate, result)
      type(gate_t), intent(in) :: gate
      type(result_t), intent(inout) :: result

      if (.not. gate%differences) return
      where (gate%lower == gate%upper) result%bound_multipliers = not_a_number()
      if (.not. gate%model%differenced(0)) return
      where (gate%lower == gate%upper) result%gradient = not_a_number()
   end subroutine hide_unknown_slopes

   pure subroutine take_point(point, result)
      type(point_t), intent(in) :: point
      type(result_t), intent(inout) :: result

      result%x = point%x
      result%f = point%f
      result%c = point%c
      result%violation = merge(point%violation, not_a_number(), point%violation < no_limit)
      result%residual = not_a_number()
      allocate (result%gradient(size(point%x)), result%multipliers(size(point%c)), &
                result%bound_multipliers(size(point%x)), source=not_a_number())
      if (point%has_gradients) result%gradient(:) = point%g
   end subroutine take_point

   pure subroutine take_multipliers(state, result)
      type(relaxation_t), intent(in) :: state
      type(result_t), intent(inout) :: result

      result%multipliers(:) = state%multipliers(:size(result%c))
      result%bound_multipliers(:) = state%multipliers(size(result%c) + 1:)
      result%residual = state%residual
   end subroutine take_multipliers

end module disopt_outcome
