!> A node that waits to be solved, and how one is made from its parent.
module disopt_open_node
   use disopt_numbers, only: dp, no_limit
   use disopt_oracle, only: oracle_t
   use disopt_node, only: node_t
   use disopt_status, only: status_solved, status_evaluation_limit
   use disopt_relaxation, only: relaxation_t, copy_relaxation
   use disopt_split, only: split_t
   implicit none(type, external)
   private
   public :: open_node_t, make_root, make_child, may_split

   integer, parameter :: max_doubts = 8  !! unsolved nodes in a row, down one path; empirical

   type :: open_node_t
      type(node_t) :: record
      real(dp), allocatable :: lower(:), upper(:)
      type(relaxation_t) :: state  !! the parent's, until the node is solved
      real(dp) :: bound = -no_limit  !! from the nearest ancestor that was solved
      real(dp) :: estimate = -no_limit  !! the value that it is expected to have
      real(dp) :: distance = 0  !! from the parent's point to the branch, as a share of the gap
      logical :: on_branch = .false.  !! the parent's solution lies beyond the branch
      logical :: may_hold = .false.  !! that is proven, so a convex problem has an optimum on it
      integer :: doubts = 0  !! how many ancestors in a row could not be solved
   end type open_node_t

contains

   pure subroutine make_root(oracle, start, root)
      type(oracle_t), intent(in) :: oracle
      type(relaxation_t), intent(in) :: start
      type(open_node_t), allocatable, intent(out) :: root

      allocate (root)
      root%lower = oracle%lower
      root%upper = oracle%upper
      call copy_relaxation(start, root%state)
   end subroutine make_root

   !> Reuses the memory of `child`, if it has any.
   pure subroutine make_child(parent, split, side, child)
      type(open_node_t), intent(in) :: parent
      type(split_t), intent(in) :: split
      integer, intent(in) :: side
      type(open_node_t), allocatable, intent(inout) :: child
      logical :: solved

      if (.not. allocated(child)) allocate (child)
      solved = parent%state%status == status_solved
      child%record = node_t(parent=parent%record%number, depth=parent%record%depth + 1, &
                            variable=split%variable, side=side, limit=split%limit(side))
      child%lower = parent%lower
      child%upper = parent%upper
      if (side < 0) child%upper(split%variable) = split%limit(side)
      if (side > 0) child%lower(split%variable) = split%limit(side)
      call copy_relaxation(parent%state, child%state)
      child%bound = parent%bound
      child%distance = abs(split%limit(side) - split%limit(0))/(split%limit(1) - split%limit(-1))
      child%on_branch = solved .and. split%excludes_point
      child%may_hold = child%on_branch .and. parent%state%is_proven
      child%doubts = merge(0, parent%doubts + 1, solved)
   end subroutine make_child

   !> An unsolved node is split in the hope of easier children, but not for ever.
   pure logical function may_split(node)
      type(open_node_t), intent(in) :: node

      select case (node%state%status)
      case (status_solved)
         may_split = .true.
      case (status_evaluation_limit)
         ! The limit is meant to bound the work, so it earns only one more level.
         may_split = node%doubts == 0 .and. node%record%depth > 0
      case default
         may_split = node%doubts < max_doubts
      end select
   end function may_split

end module disopt_open_node
