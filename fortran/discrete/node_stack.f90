!> The nodes that wait their turn. Depth first leaves at most one a level.
module disopt_node_stack
   use disopt_numbers, only: dp, no_limit
   use disopt_node, only: node_t
   use disopt_relaxation, only: relaxation_t, copy_relaxation
   implicit none(type, external)
   private
   public :: open_node_t, node_stack_t, copy_node

   type :: open_node_t
      type(node_t) :: record
      real(dp), allocatable :: lower(:), upper(:)
      type(relaxation_t) :: state  !! the parent's, until the node is solved
      real(dp) :: bound = -no_limit  !! from the nearest ancestor that was solved
      real(dp) :: distance = 0  !! from the parent's point to the branch, as a share of the gap
      logical :: on_branch = .false.  !! for a convex problem, an optimum lies on the branch
      integer :: doubts = 0  !! how many ancestors in a row could not be solved
   end type open_node_t

   type :: slot_t
      type(open_node_t), allocatable :: node
      real(dp) :: least_bound = no_limit  !! of this node and those under it
   end type slot_t

   type :: node_stack_t
      integer :: size = 0
      type(slot_t), allocatable, private :: slots(:)
   contains
      procedure, non_overridable :: push, pop, least_bound
   end type node_stack_t

contains

   pure subroutine copy_node(from, to)
      type(open_node_t), intent(in) :: from
      type(open_node_t), allocatable, intent(inout) :: to

      if (.not. allocated(to)) allocate (to)
      to%record = from%record
      to%lower = from%lower
      to%upper = from%upper
      call copy_relaxation(from%state, to%state)
      to%bound = from%bound
      to%distance = from%distance
      to%on_branch = from%on_branch
      to%doubts = from%doubts
   end subroutine copy_node

   !> Takes `node`, and hands back a spent one, if any, so that its memory is used again.
   pure subroutine push(self, node)
      class(node_stack_t), intent(inout) :: self
      type(open_node_t), allocatable, intent(inout) :: node
      type(slot_t), allocatable :: longer(:)
      integer :: k

      if (.not. allocated(self%slots)) allocate (self%slots(16))
      if (self%size == size(self%slots)) then
         allocate (longer(2*self%size))
         do k = 1, self%size
            call move_alloc(self%slots(k)%node, longer(k)%node)
            longer(k)%least_bound = self%slots(k)%least_bound
         end do
         call move_alloc(longer, self%slots)
      end if
      self%slots(self%size + 1)%least_bound = min(node%bound, self%least_bound())
      self%size = self%size + 1
      call exchange(node, self%slots(self%size)%node)
   end subroutine push

   pure subroutine pop(self, node)
      class(node_stack_t), intent(inout) :: self
      type(open_node_t), allocatable, intent(inout) :: node

      call exchange(node, self%slots(self%size)%node)
      self%size = self%size - 1
   end subroutine pop

   pure real(dp) function least_bound(self)
      class(node_stack_t), intent(in) :: self

      least_bound = no_limit
      if (self%size > 0) least_bound = self%slots(self%size)%least_bound
   end function least_bound

   pure subroutine exchange(a, b)
      type(open_node_t), allocatable, intent(inout) :: a, b
      type(open_node_t), allocatable :: spare

      call move_alloc(a, spare)
      call move_alloc(b, a)
      call move_alloc(spare, b)
   end subroutine exchange

end module disopt_node_stack
