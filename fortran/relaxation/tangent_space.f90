!> The moves that keep the active constraints, to first order. All are in scaled variables.
module disopt_tangent_space
   use disopt_numbers, only: dp
   use disopt_thin_qr, only: orthogonalize
   use disopt_point, only: point_t
   implicit none(type, external)
   private
   public :: tangent_space_t, find_tangent_space

   !> Normals at a smaller angle hold the point too weakly for the first-order test to tell.
   !> Empirical.
   real(dp), parameter :: dependent_angle = 1.0e-4_dp
   !> An inequality that bears less than this share of the gradient may be left at no cost.
   !> Empirical.
   real(dp), parameter, public :: weak_multiplier = 1.0e-5_dp

   !> The constraints' normals are combined until their parts in the variables inside the bounds are
   !> orthonormal, or vanish. Those that vanish are `ties` among the variables on bounds.
   type :: tangent_space_t
      real(dp), allocatable :: normals(:, :), on_bounds(:, :), ties(:, :)
      integer :: rank = 0, tie_count = 0
   contains
      procedure, non_overridable :: ray
   end type tangent_space_t

contains

   !> `spare` is the room to leave for further columns in `normals`.
   pure subroutine find_tangent_space(point, u, equality, x_scale, inside, on_bound, spare, space)
      type(point_t), intent(in) :: point
      real(dp), intent(in) :: u(:), x_scale(:)
      logical, intent(in) :: equality(:), inside(:), on_bound(:)
      integer, intent(in) :: spare
      type(tangent_space_t), intent(out) :: space
      real(dp) :: normal(size(x_scale)), rest(count(on_bound)), shares(size(x_scale)), length, &
                  steepness
      integer :: i

      allocate (space%normals(size(x_scale), min(size(x_scale), size(u) + spare)))
      allocate (space%on_bounds(size(rest), size(u)), space%ties(size(rest), size(u)))
      steepness = norm2(pack(point%g*x_scale, inside .or. on_bound))
      do i = 1, size(u)
         if (u(i) == 0 .and. .not. equality(i)) cycle
         normal = merge(point%dc(i, :)*x_scale, 0.0_dp, inside)
         rest = pack(point%dc(i, :)*x_scale, on_bound)
         length = norm2(normal)
         if (.not. equality(i) .and. abs(u(i))*hypot(length, norm2(rest)) <= &
             weak_multiplier*steepness) cycle
         call orthogonalize(size(x_scale), space%rank, space%normals, normal, shares)
         rest = rest - matmul(space%on_bounds(:, :space%rank), shares(:space%rank))
         if (norm2(normal) > dependent_angle*length .and. space%rank < count(inside)) then
            space%rank = space%rank + 1
            space%normals(:, space%rank) = normal/norm2(normal)
            space%on_bounds(:, space%rank) = rest/norm2(normal)
         else if (norm2(rest) > dependent_angle*length) then
            space%tie_count = space%tie_count + 1
            space%ties(:, space%tie_count) = rest
         end if
      end do
   end subroutine find_tangent_space

   !> A move that takes the variable with this rank among those on bounds `inward`. The variables
   !> inside make up for it, and others on bounds only as the ties ask. Zero if there is no room.
   pure function ray(self, on_bound, inward, chosen)
      class(tangent_space_t), intent(in) :: self
      logical, intent(in) :: on_bound(:)
      real(dp), intent(in) :: inward(:)
      integer, intent(in) :: chosen
      real(dp) :: ray(size(on_bound))
      real(dp) :: move(size(inward)), tie(size(inward)), basis(size(inward), self%tie_count)
      real(dp) :: unused(self%tie_count)
      logical :: moves(size(inward))
      integer :: i, spanned

      ray = 0
      moves = .true.
      do
         spanned = 0
         do i = 1, self%tie_count
            tie = merge(self%ties(:, i), 0.0_dp, moves)
            call orthogonalize(size(tie), spanned, basis, tie, unused)
            if (.not. norm2(tie) > dependent_angle*norm2(self%ties(:, i))) cycle
            spanned = spanned + 1
            basis(:, spanned) = tie/norm2(tie)
         end do
         move = 0
         move(chosen) = inward(chosen)
         call orthogonalize(size(move), spanned, basis, move, unused)
         if (.not. move(chosen)*inward(chosen) > dependent_angle) return
         if (.not. any(move*inward < 0)) exit
         moves = moves .and. .not. move*inward < 0
      end do
      ray = unpack(move, on_bound, 0.0_dp) - &
            matmul(self%normals(:, :self%rank), matmul(move, self%on_bounds(:, :self%rank)))
      ray = ray/maxval(abs(ray))
   end function ray

end module disopt_tangent_space
