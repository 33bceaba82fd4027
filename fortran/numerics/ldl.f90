!> LDL' factors of a positive definite matrix, packed as VA09AD packs them:
!> the lower triangle of L by columns, with D in place of the unit diagonal.
!>
!> A rank-one change costs O(n^2), by the method of Fletcher and Powell (Mathematics of
!> Computation 28, 1974).
module disopt_ldl
   use disopt_numbers, only: dp, i8, roundoff, dot
   implicit none(type, external)
   private
   public :: packed_size, diagonal_index, ldl_set_diagonal, ldl_scale, ldl_factor, ldl_is_definite
   public :: ldl_forward, ldl_backward, ldl_solve, ldl_multiply, ldl_update, ldl_invert
   public :: ldl_times_lower, ldl_times_upper

contains

   pure integer(i8) function packed_size(n)
      integer, intent(in) :: n

      packed_size = n*(n + 1_i8)/2
   end function packed_size

   pure integer(i8) function diagonal_index(n, j)
      integer, intent(in) :: n, j

      diagonal_index = (j - 1)*(2_i8*n - j + 2)/2 + 1
   end function diagonal_index

   !> The factors of a diagonal matrix; of the identity if `diagonal` is absent.
   pure subroutine ldl_set_diagonal(n, h, diagonal)
      integer, intent(in) :: n
      real(dp), contiguous, intent(out) :: h(:)
      real(dp), intent(in), optional :: diagonal(n)
      integer :: j

      h = 0
      do j = 1, n
         h(diagonal_index(n, j)) = 1
         if (present(diagonal)) h(diagonal_index(n, j)) = diagonal(j)
      end do
   end subroutine ldl_set_diagonal

   pure subroutine ldl_scale(n, h, factor)
      integer, intent(in) :: n
      real(dp), contiguous, intent(inout) :: h(:)
      real(dp), intent(in) :: factor
      integer :: j

      do j = 1, n
         h(diagonal_index(n, j)) = factor*h(diagonal_index(n, j))
      end do
   end subroutine ldl_scale

   pure logical function ldl_is_definite(n, h)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      integer :: j

      ldl_is_definite = .true.
      do j = 1, n
         if (.not. h(diagonal_index(n, j)) > 0) ldl_is_definite = .false.
      end do
   end function ldl_is_definite

   !> Replaces a packed lower triangle by its factors. It stops at a pivot that is not positive.
   pure subroutine ldl_factor(n, h)
      integer, intent(in) :: n
      real(dp), contiguous, intent(inout) :: h(:)
      integer(i8) :: jj, kk
      integer :: i, j, k
      real(dp) :: multiplier

      do j = 1, n
         jj = diagonal_index(n, j)
         if (.not. h(jj) > 0) return
         do k = j + 1, n
            kk = diagonal_index(n, k)
            multiplier = h(jj + k - j)/h(jj)
            do i = 0, n - k
               h(kk + i) = h(kk + i) - multiplier*h(jj + k - j + i)
            end do
            h(jj + k - j) = multiplier
         end do
      end do
   end subroutine ldl_factor

   !> v := inverse(L) v. Long columns go four at a time, with the same arithmetic as one by one,
   !> because the loads and stores of v would otherwise set the pace.
   pure subroutine ldl_forward(n, h, v)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(inout) :: v(n)
      integer(i8) :: a, b, c, d  !! h(a + i) is L(i, j), and so on for the next columns
      integer :: i, j

      a = 0
      j = 1
      do while (j + 8 <= n)
         b = a + n - j
         c = b + n - j - 1
         d = c + n - j - 2
         if (any(v(j:j + 3) /= 0)) then
            v(j + 1:j + 3) = v(j + 1:j + 3) - v(j)*h(a + j + 1:a + j + 3)
            v(j + 2:j + 3) = v(j + 2:j + 3) - v(j + 1)*h(b + j + 2:b + j + 3)
            v(j + 3) = v(j + 3) - v(j + 2)*h(c + j + 3)
            associate (p => (v(j)), q => (v(j + 1)), r => (v(j + 2)), s => (v(j + 3)))
               do i = j + 4, n
                  v(i) = (((v(i) - p*h(a + i)) - q*h(b + i)) - r*h(c + i)) - s*h(d + i)
               end do
            end associate
         end if
         a = d + n - j - 3
         j = j + 4
      end do
      do i = j, n - 1
         v(i + 1:) = v(i + 1:) - v(i)*h(a + i + 1:a + n)
         a = a + n - i
      end do
   end subroutine ldl_forward

   !> v := inverse(L') v
   pure subroutine ldl_backward(n, h, v)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(inout) :: v(n)
      integer(i8) :: jj
      integer :: j

      jj = packed_size(n)
      do j = n - 1, 1, -1
         jj = jj - (n - j + 1)
         v(j) = v(j) - dot(n - j, h(jj + 1:jj + n - j), v(j + 1:))
      end do
   end subroutine ldl_backward

   !> v := inverse(LDL') v
   pure subroutine ldl_solve(n, h, v)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(inout) :: v(n)
      integer :: j

      call ldl_forward(n, h, v)
      do j = 1, n
         v(j) = v(j)/h(diagonal_index(n, j))
      end do
      call ldl_backward(n, h, v)
   end subroutine ldl_solve

   !> image := LDL' v
   pure subroutine ldl_multiply(n, h, v, image)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(in) :: v(n)
      real(dp), intent(out) :: image(n)
      integer(i8) :: jj
      integer :: j

      do j = n, 1, -1
         jj = diagonal_index(n, j)
         image(j) = h(jj)*(v(j) + dot(n - j, h(jj + 1:jj + n - j), v(j + 1:)))
         image(j + 1:) = image(j + 1:) + image(j)*h(jj + 1:jj + n - j)
      end do
   end subroutine ldl_multiply

   !> v := L v
   pure subroutine ldl_times_lower(n, h, v)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(inout) :: v(n)
      integer(i8) :: jj
      integer :: j

      jj = packed_size(n)
      do j = n - 1, 1, -1
         jj = jj - (n - j + 1)
         if (v(j) /= 0) v(j + 1:) = v(j + 1:) + v(j)*h(jj + 1:jj + n - j)
      end do
   end subroutine ldl_times_lower

   !> v := L' v. It goes by rows of L if most of v is zero.
   pure subroutine ldl_times_upper(n, h, v)
      integer, intent(in) :: n
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(inout) :: v(n)
      integer(i8) :: at
      integer :: i, j

      if (4*count(v /= 0) < n) then
         do i = 2, n
            if (v(i) == 0) cycle
            at = i
            do j = 1, i - 1
               v(j) = v(j) + v(i)*h(at)
               at = at + n - j
            end do
         end do
      else
         at = 1
         do j = 1, n - 1
            v(j) = v(j) + dot(n - j, h(at + 1:at + n - j), v(j + 1:))
            at = at + n - j + 1
         end do
      end if
   end subroutine ldl_times_upper

   !> Replaces the factors by the lower triangle of Z = inverse(LDL'). Since L'Z = inverse(LD) has
   !> nothing above its diagonal, each column of Z follows from those after it.
   pure subroutine ldl_invert(n, h)
      integer, intent(in) :: n
      real(dp), contiguous, intent(inout) :: h(:)
      real(dp) :: l(n), z(n)
      integer(i8) :: jj, kk
      integer :: j, k

      do j = n, 1, -1
         jj = diagonal_index(n, j)
         l(j + 1:) = h(jj + 1:jj + n - j)
         z = 0
         do k = j + 1, n
            kk = diagonal_index(n, k)
            z(k) = z(k) - dot(n - k + 1, h(kk:kk + n - k), l(k:))
            z(k + 1:) = z(k + 1:) - l(k)*h(kk + 1:kk + n - k)
         end do
         h(jj) = 1/h(jj) - dot(n - j, l(j + 1:), z(j + 1:))
         h(jj + 1:jj + n - j) = z(j + 1:)
      end do
   end subroutine ldl_invert

   !> The factors of LDL' + zz'/divisor, in O(n^2). `z` is used up.
   !>
   !> With Lv = z, t(0) = divisor and t(j) = t(j-1) + v(j)^2/d(j), pivot j grows by t(j)/t(j-1).
   !> For a subtraction the t are found backwards from a t(n) that is forced negative, so
   !> rounding cannot take a pivot through zero.
   pure subroutine ldl_update(n, h, z, divisor, t)
      integer, intent(in) :: n
      real(dp), contiguous, intent(inout) :: h(:)
      real(dp), intent(inout) :: z(n)
      real(dp), intent(in) :: divisor
      real(dp), intent(out) :: t(n)  !! work space
      real(dp) :: before, after, term, pivot, growth, gain, old
      integer(i8) :: jj
      integer :: i, j

      before = divisor
      if (divisor < 0) then
         t = z
         call ldl_forward(n, h, t)
         do j = 1, n
            t(j) = t(j)**2/h(diagonal_index(n, j))
         end do
         before = min(divisor + sum(t), roundoff*divisor)
         do j = n, 1, -1
            term = t(j)
            t(j) = before
            before = before - term
         end do
      end if

      jj = 1
      do j = 1, n
         pivot = z(j)
         if (divisor < 0) then
            after = t(j)
         else
            after = before + pivot**2/h(jj)
         end if
         growth = after/before
         gain = pivot/h(jj)/after
         h(jj) = h(jj)*growth
         if (growth > 4) then
            ! The shorter recurrence below would cancel when a pivot grows this much.
            do i = j + 1, n
               old = h(jj + i - j)
               h(jj + i - j) = old*(before/after) + gain*z(i)
               z(i) = z(i) - pivot*old
            end do
         else
            do i = j + 1, n
               z(i) = z(i) - pivot*h(jj + i - j)
               h(jj + i - j) = h(jj + i - j) + gain*z(i)
            end do
         end if
         before = after
         jj = jj + n - j + 1
      end do
   end subroutine ldl_update

end module disopt_ldl
