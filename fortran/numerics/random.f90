!> Park and Miller's generator, s := 48271 s mod (2^31 - 1) (Communications of the ACM 31, 1988,
!> with their multiplier of 1993). Each user holds its own, so solves repeat and share no state.
module disopt_random
   use disopt_numbers, only: dp, i8
   implicit none(type, external)
   private
   public :: random_t

   type :: random_t
      integer(i8) :: seed = 20261974  !! from 1 to 2^31 - 2
   contains
      procedure, non_overridable :: draw, uniform, draw_direction
   end type random_t

contains

   !> Uniform in (0, 1).
   pure subroutine draw(self, values)
      class(random_t), intent(inout) :: self
      real(dp), intent(out) :: values(:)
      integer(i8), parameter :: multiplier = 48271, modulus = 2147483647
      integer :: j

      do j = 1, size(values)
         self%seed = mod(multiplier*self%seed, modulus)
         values(j) = real(self%seed, dp)/modulus
      end do
   end subroutine draw

   real(dp) function uniform(self)
      class(random_t), intent(inout) :: self
      real(dp) :: values(1)

      call self%draw(values)
      uniform = values(1)
   end function uniform

   !> A move from x of a half to the whole of `longest` in every variable. It turns back from a
   !> bound that is too close, and is cut short if both are.
   pure subroutine draw_direction(self, x, lower, upper, longest, move)
      class(random_t), intent(inout) :: self
      real(dp), intent(in) :: x(:), lower(:), upper(:), longest(:)
      real(dp), intent(out) :: move(:)

      call self%draw(move)
      move = merge(move, move - 1, move > 0.5_dp)*longest
      where (x + move > upper .or. x + move < lower)
         move = merge(min(abs(move), upper - x), -min(abs(move), x - lower), upper - x > x - lower)
      end where
   end subroutine draw_direction

end module disopt_random
