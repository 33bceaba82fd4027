!> The nodes that wait their turn. Depth first leaves at most one a level.
module disopt_node_stack
   use disopt_numbers, only: dp, no_limit
   use disopt_open_node, only: open_node_t
   implicit none(type, external)
   private
   public :: node_stack_t

   type :: slot_t
      type(open_node_t), allocatable :: node
      real(dp) :: least_bound = no_limit  !! of this node and those under it
   end type slot_t

   type :: node_stack_t
      integer :: size = 0
      type(slot_t), allocatable, private :: slots(:)
   contains
      procedure, non_overridable :: push, pop, least_bound, least_estimate, top_bound, top_estimate
   end type node_stack_t

contains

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

   pure real(dp) function least_estimate(self)
      class(node_stack_t), intent(in) :: self
      integer :: k

      least_estimate = no_limit
      do k = 1, self%size
         least_estimate = min(least_estimate, self%slots(k)%node%estimate)
      end do
   end function least_estimate

   pure real(dp) function top_bound(self)
      class(node_stack_t), intent(in) :: self

      top_bound = self%slots(self%size)%node%bound
   end function top_bound

   pure real(dp) function top_estimate(self)
      class(node_stack_t), intent(in) :: self

      top_estimate = self%slots(self%size)%node%estimate
   end function top_estimate

   pure subroutine exchange(a, b)
      type(open_node_t), allocatable, intent(inout) :: a, b
      type(open_node_t), allocatable :: spare

      call move_alloc(a, spare)
      call move_alloc(b, a)
      call move_alloc(spare, b)
   end subroutine exchange

end module disopt_node_stack
