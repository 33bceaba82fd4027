!> A thin QR factorization whose columns come and go, each in O(rows * columns).
!>
!> A new column z gives v = Q'z and the rest z - Qv, which is normalized; R gains the column
!> (v, |z - Qv|). After Daniel, Gragg, Kaufman and Stewart (Mathematics of Computation 30, 1976).
module disopt_thin_qr
   use disopt_numbers, only: dp, dot
   implicit none(type, external)
   private
   public :: orthogonalize, back_substitute, add_least_step, delete_column

contains

   !> Takes the first k columns of Q out of z, and puts z's coordinates in them in v.
   !> Gram-Schmidt, repeated once if most of z cancelled.
   pure subroutine orthogonalize(rows, k, q, z, v)
      integer, intent(in) :: rows, k
      real(dp), contiguous, intent(in) :: q(:, :)
      real(dp), intent(inout) :: z(rows)
      real(dp), intent(out) :: v(k)
      real(dp) :: before, share
      integer :: pass, i

      if (k == 0) return
      before = dot(rows, z, z)
      do pass = 1, 2
         do i = 1, k
            share = dot(rows, q(:, i), z)
            z = z - share*q(:rows, i)
            if (pass == 2) share = share + v(i)
            v(i) = share
         end do
         if (dot(rows, z, z) > 0.01_dp*before) exit
      end do
   end subroutine orthogonalize

   !> v := inverse(R) v
   pure subroutine back_substitute(k, r, v)
      integer, intent(in) :: k
      real(dp), contiguous, intent(in) :: r(:, :)
      real(dp), intent(inout) :: v(k)
      integer :: i

      do i = k, 1, -1
         v(i) = v(i)/r(i, i)
         v(:i - 1) = v(:i - 1) - v(i)*r(:i - 1, i)
      end do
   end subroutine back_substitute

   !> Adds to y the shortest step s with (QR)'s = b. b returns as the coordinates of s in Q.
   pure subroutine add_least_step(rows, k, q, r, b, y)
      integer, intent(in) :: rows, k
      real(dp), contiguous, intent(in) :: q(:, :), r(:, :)
      real(dp), intent(inout) :: b(k), y(rows)
      integer :: i

      do i = 1, k
         b(i) = (b(i) - dot(i - 1, r(:, i), b))/r(i, i)
         y = y + b(i)*q(:rows, i)
      end do
   end subroutine add_least_step

   !> Deletes one of the k columns, and makes R triangular again with plane rotations.
   pure subroutine delete_column(rows, k, q, r, position)
      integer, intent(in) :: rows, k, position
      real(dp), contiguous, intent(inout) :: q(:, :), r(:, :)
      real(dp) :: length, cosine, sine, first
      integer :: i, j

      do j = position, k - 1
         r(:j + 1, j) = r(:j + 1, j + 1)
      end do
      do j = position, k - 1
         length = sqrt(r(j, j)**2 + r(j + 1, j)**2)
         cosine = r(j, j)/length
         sine = r(j + 1, j)/length
         do i = j, k - 1
            first = r(j, i)
            r(j, i) = cosine*first + sine*r(j + 1, i)
            r(j + 1, i) = cosine*r(j + 1, i) - sine*first
         end do
         do i = 1, rows
            first = q(i, j)
            q(i, j) = cosine*first + sine*q(i, j + 1)
            q(i, j + 1) = cosine*q(i, j + 1) - sine*first
         end do
      end do
   end subroutine delete_column

end module disopt_thin_qr
