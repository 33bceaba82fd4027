!> The nodes that wait, and their order: best-estimate search with plunging (Achterberg, Constraint
!> Integer Programming, 2007). A dive goes depth first, which is cheap and finds solutions. Once
!>
!>    estimate > least estimate + (cutoff - least estimate)/4,
!>
!> its nodes join a best-first queue, and the search turns to the head of that.
module disopt_frontier
   use disopt_numbers, only: dp, no_limit
   use disopt_node, only: node_branched
   use disopt_node_stack, only: node_stack_t
   use disopt_open_node, only: open_node_t
   implicit none(type, external)
   private
   public :: frontier_t

   !> The reals that nodes outside the dive may take up. Past that the search is depth first. They
   !> take 16 MB.
   real(dp), parameter :: max_queued_reals = 2.0e6_dp
   !> A dive goes on while it is within this share of the way from the best node to the cutoff.
   !> SCIP's default.
   real(dp), parameter :: max_plunge_share = 0.25_dp
   !> With no cutoff, it gives up after backing up this many times. Empirical.
   integer, parameter :: max_retreats = 20

   type :: entry_t
      type(open_node_t), allocatable :: node
   end type entry_t

   type :: frontier_t
      type(node_stack_t) :: dive
      integer, private :: queued = 0, retreats = 0
      !> A heap on `estimate`. Its nodes have no Jacobian or Hessian, which are most of a node.
      type(entry_t), allocatable, private :: heap(:)
      real(dp), allocatable, private :: estimate(:), bounds(:)
      real(dp), private :: least_queued = no_limit
   contains
      procedure, non_overridable :: waiting, least_bound, take_next, clear
   end type frontier_t

contains

   pure integer function waiting(self)
      class(frontier_t), intent(in) :: self

      waiting = self%dive%size + self%queued
   end function waiting

   pure real(dp) function least_bound(self)
      class(frontier_t), intent(in) :: self

      least_bound = min(self%dive%least_bound(), self%least_queued)
   end function least_bound

   pure subroutine clear(self)
      class(frontier_t), intent(inout) :: self

      self%dive%size = 0
      self%queued = 0
      self%retreats = 0
      self%least_queued = no_limit
   end subroutine clear

   !> Replaces `node`, which is spent. One that comes from the heap has to be evaluated again.
   pure subroutine take_next(self, cutoff, node)
      class(frontier_t), intent(inout) :: self
      real(dp), intent(in) :: cutoff
      type(open_node_t), allocatable, intent(inout) :: node
      real(dp) :: best
      logical :: turn

      turn = self%dive%size == 0
      if (.not. turn .and. node%record%outcome /= node_branched) then
         self%retreats = self%retreats + 1
         best = self%dive%least_estimate()
         if (self%queued > 0) best = min(best, self%estimate(1))
         if (cutoff < no_limit) then
            associate (next => self%dive%top_estimate())
               turn = next > best + max_plunge_share*(cutoff - best) .and. &
                      self%dive%top_bound() <= cutoff
            end associate
         else
            turn = self%retreats > max_retreats .and. self%dive%top_estimate() > best
         end if
         turn = turn .and. (self%queued + self%dive%size)*size_of(node) <= max_queued_reals
      end if
      if (.not. turn) then
         call self%dive%pop(node)
         return
      end if
      self%retreats = 0
      call enqueue_dive(self)
      call dequeue_best(self, node)
   end subroutine take_next

   pure real(dp) function size_of(node)
      type(open_node_t), intent(in) :: node

      size_of = 150 + 6*size(node%lower) + 2*size(node%state%point%c)
   end function size_of

   pure subroutine enqueue_dive(self)
      type(frontier_t), intent(inout) :: self
      type(open_node_t), allocatable :: node
      integer :: k

      do while (self%dive%size > 0)
         call self%dive%pop(node)
         deallocate (node%state%point%dc)
         if (allocated(node%state%factors)) deallocate (node%state%factors)
         call make_room(self)
         self%queued = self%queued + 1
         k = self%queued
         do while (k > 1)
            if (self%estimate(k/2) < node%estimate) exit
            call move_entry(self, k/2, k)
            k = k/2
         end do
         self%estimate(k) = node%estimate
         self%bounds(k) = node%bound
         self%least_queued = min(self%least_queued, node%bound)
         call move_alloc(node, self%heap(k)%node)
      end do
   end subroutine enqueue_dive

   !> It takes over the spent node's arrays, and with them a Hessian as good as any.
   pure subroutine dequeue_best(self, node)
      type(frontier_t), intent(inout) :: self
      type(open_node_t), allocatable, intent(inout) :: node
      integer :: k, child

      associate (best => self%heap(1)%node%state)
         call move_alloc(node%state%point%dc, best%point%dc)
         call move_alloc(node%state%factors, best%factors)
         best%point%has_gradients = .false.
         best%point%evaluated = .false.
         best%point%finite = .false.
      end associate
      call move_alloc(self%heap(1)%node, node)
      k = 1
      do while (2*k < self%queued)
         child = 2*k
         if (child + 1 < self%queued) then
            if (self%estimate(child + 1) < self%estimate(child)) child = child + 1
         end if
         if (self%estimate(self%queued) <= self%estimate(child)) exit
         call move_entry(self, child, k)
         k = child
      end do
      if (k < self%queued) call move_entry(self, self%queued, k)
      self%queued = self%queued - 1
      if (node%bound <= self%least_queued) then
         self%least_queued = min(no_limit, minval(self%bounds(:self%queued)))
      end if
   end subroutine dequeue_best

   pure subroutine move_entry(self, from, to)
      type(frontier_t), intent(inout) :: self
      integer, intent(in) :: from, to

      call move_alloc(self%heap(from)%node, self%heap(to)%node)
      self%estimate(to) = self%estimate(from)
      self%bounds(to) = self%bounds(from)
   end subroutine move_entry

   pure subroutine make_room(self)
      type(frontier_t), intent(inout) :: self
      type(entry_t), allocatable :: longer(:)
      integer :: k

      if (.not. allocated(self%heap)) allocate (self%heap(32), self%estimate(32), self%bounds(32))
      if (self%queued < size(self%heap)) return
      allocate (longer(2*self%queued))
      do k = 1, self%queued
         call move_alloc(self%heap(k)%node, longer(k)%node)
      end do
      call move_alloc(longer, self%heap)
      self%estimate = [self%estimate, self%estimate]
      self%bounds = [self%bounds, self%bounds]
   end subroutine make_room

end module disopt_frontier
