!> Fills in the result from what a solve left behind.
module disopt_outcome
   use disopt_numbers, only: dp, no_limit, not_a_number
   use disopt_text, only: text
   use disopt_oracle, only: oracle_t
   use disopt_options, only: takes_p, algorithm_large_p, algorithm_exterior
   use disopt_point, only: point_t
   use disopt_result, only: result_t, tally_t
   use disopt_status, only: status_solved, status_unverified, status_evaluation_limit, &
                            status_search_limit, status_message
   use disopt_relaxation, only: relaxation_t
   implicit none(type, external)
   private
   public :: take_outcome, take_point, take_multipliers, tell_of_noise, hide_unknown_slopes
   public :: tell_of_starts, tell_of_settings

contains

   !> A solve that was cut short returns the best point that it saw, not its last. The 1974
   !> algorithms otherwise return their end point, as they always did.
   subroutine take_outcome(oracle, state, as_in_1974, result)
      type(oracle_t), intent(in) :: oracle
      type(relaxation_t), intent(in) :: state
      logical, intent(in) :: as_in_1974
      type(result_t), intent(inout) :: result
      logical :: keep_last

      keep_last = state%status == status_solved .or. all(oracle%best%x == state%point%x)
      if (state%status == status_unverified) keep_last = keep_last .or. as_in_1974
      if (any(state%status == [status_evaluation_limit, status_search_limit])) then
         keep_last = keep_last .or. (as_in_1974 .and. oracle%options%keep_last)
      end if
      if (keep_last .and. state%point%violation < no_limit) then
         call take_point(state%point, result)
      else
         call take_point(oracle%best, result)
      end if
      if (state%status == status_solved) call take_multipliers(state, result)
   end subroutine take_outcome

   !> Two of the 1974 algorithms often fail at their defaults.
   pure subroutine tell_of_settings(oracle, result)
      type(oracle_t), intent(in) :: oracle
      type(result_t), intent(inout) :: result
      character(len=len(result%message)) :: words

      if (all(result%status /= [status_unverified, status_evaluation_limit])) return
      if (result%status == status_evaluation_limit .and. oracle%options%keep_last .and. &
          takes_p(oracle%options%algorithm) .and. result%nodes == 0) then
         result%message = "Stopped at the limit on evaluations or iterations, at the point "// &
                          "that it had reached. Raise the limit, or start again from this point."
      end if
      words = result%message
      if (words == status_message(status_unverified)) words = words(:index(words, "."))
      if (oracle%options%algorithm == algorithm_large_p) then
         result%message = trim(words)//" Algorithm 1 often stalls: give a smaller EPS, or "// &
                          "try another algorithm, such as 3 or 6. Check the gradients too."
      else if (oracle%options%algorithm == algorithm_exterior) then
         result%message = trim(words)//" Algorithm 5 needs first_t, PAR(6), just below the "// &
                          "least F. Or try algorithm 3 or 6. Check the gradients too."
      end if
   end subroutine tell_of_settings

   !> Says what a verdict is worth if the problem is not convex, and whether more starts may help.
   pure subroutine tell_of_starts(oracle, tally, result)
      type(oracle_t), intent(in) :: oracle
      type(tally_t), intent(in) :: tally
      type(result_t), intent(inout) :: result
      character(len=:), allocatable :: words

      if (.not. (oracle%convexity%disproved .or. tally%starts > 1)) return
      words = trim(result%message)
      if (oracle%convexity%disproved .and. result%status == status_solved) then
         words = "Solved: the point is feasible and passes the optimality test. "// &
                 "The problem is not convex, so the optimum may be only local, and "
         if (result%nodes == 0) words = words//"a better one may exist."
         if (result%nodes > 0) words = words//"bound and gap prove nothing."
      else if (oracle%convexity%disproved .and. result%nodes > 0) then
         words = words//" The problem is not convex, so bound and gap prove nothing."
      end if
      if (tally%starts > 1) then
         words = words//" Of "//trim(text(tally%starts))//" starts, "
         if (tally%at_best == 0) words = words//"none reached a solution."
         if (tally%at_best > 0) words = words//trim(text(tally%at_best))//" reached the best value."
         if (tally%agreed .and. .not. tally%covered) then
            words = words//" They kept ending in the same places, but they covered only "// &
                    "the neighbourhood, since a variable has no bounds, or very wide ones."
         else if (tally%agreed) then
            words = words//" They kept ending in the same places, so more are unlikely to help."
         else
            words = words//" Too few agree to rule out other optima, so more starts may help."
         end if
      end if
      result%message = words
   end subroutine tell_of_starts

   !> Says how far the functions' own digits let the solve go.
   pure subroutine tell_of_noise(oracle, result)
      type(oracle_t), intent(in) :: oracle
      type(result_t), intent(inout) :: result
      character(len=16) :: accuracy
      real(dp) :: f_noise, share
      integer :: i

      share = maxval(oracle%scale%relative_noise)
      if (.not. (oracle%scale%noisy .and. share > 0)) return
      if (all(result%status /= [status_solved, status_unverified])) return
      result%message = trim(result%message)//" Rounding or noise leaves the functions about "// &
                       trim(text(max(0, nint(-log10(4*share)))))//" useful digits"
      if (result%status == status_solved) then
         f_noise = oracle%scale%resolution(0)
         do i = 1, oracle%m
            if (abs(result%multipliers(i)) > 0) then
               f_noise = f_noise + 2*abs(result%multipliers(i))*oracle%scale%resolution(i)
            end if
         end do
         write (accuracy, "(es9.1)") f_noise
         if (f_noise > 0) result%message = trim(result%message)//", so F is the least to about "// &
                                        adjustl(accuracy)
      else if (.not. oracle%is_feasible(oracle%best)) then
         result%message = trim(result%message)//": try a larger feasibility_tolerance"
      end if
      result%message = trim(result%message)//"."
   end subroutine tell_of_noise

   !> Differences cannot be taken along a variable that its bounds fix.
   pure subroutine hide_unknown_slopes(oracle, result)
      type(oracle_t), intent(in) :: oracle
      type(result_t), intent(inout) :: result

      if (.not. oracle%differences) return
      where (oracle%lower == oracle%upper) result%bound_multipliers = not_a_number()
      if (.not. oracle%model%differenced(0)) return
      where (oracle%lower == oracle%upper) result%gradient = not_a_number()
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
