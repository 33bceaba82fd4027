!> A simplex tableau for a QP. Each column is a direction, with the change that it makes in every
!> variable and row, all in their own scales. A column either belongs to an active constraint, which
!> it alone loosens, or is free. The free columns are orthonormal in B.
!>
!> An active bound costs nothing here, a fixed variable is left out, and zeros are skipped. So
!> near a vertex this is far cheaper than a QR factorization of the active normals.
module disopt_tableau
   use disopt_numbers, only: dp, is_finite, dot, add_multiple
   use disopt_ldl, only: ldl_times_lower, ldl_times_upper
   use disopt_qp_data, only: qp_data_t, offset
   implicit none(type, external)
   private
   public :: columns_t

   type :: columns_t
      integer :: count = 0  !! of columns, which is that of the variables that can move
      integer :: height = 0  !! those variables, then the rows
      integer :: free_count = 0
      real(dp), allocatable :: t(:, :)
      real(dp), allocatable :: y(:, :)  !! sqrt(D) L' times each free column
      real(dp), allocatable :: point(:)  !! laid out like a column
      real(dp), allocatable :: row(:)  !! of the constraint that was last read
      real(dp), allocatable :: x_scale(:), wide(:), combined(:)
      integer, allocatable :: owner(:)  !! the constraint of each column, or 0
      integer, allocatable :: free(:)
      integer, allocatable :: variable(:), place(:)  !! each is the other's inverse
   contains
      procedure, non_overridable :: lay_out, read_row, slack, pivot, set_free, gather_free
      procedure, non_overridable :: stiffness_of
   end type columns_t

contains

   !> One free column for each variable, not yet orthonormal, at the step that is zero in them.
   pure subroutine lay_out(self, qp, a)
      class(columns_t), intent(inout) :: self
      class(qp_data_t), intent(in) :: qp
      real(dp), contiguous, intent(in) :: a(:, :)
      integer :: j, c

      associate (w => qp%n + 1, m => qp%m)
         if (.not. allocated(self%t)) then
            allocate (self%t(w + m, w), self%y(w, w), self%point(w + m), self%combined(w + m))
            allocate (self%row(w), self%x_scale(w), self%wide(w))
            allocate (self%owner(w), self%free(w), self%variable(w), self%place(w))
         end if
      end associate
      c = 0
      self%place = 0
      do j = 1, qp%width
         if (j <= qp%n) then
            if (qp%lower(j) == qp%upper(j)) cycle
         end if
         c = c + 1
         self%variable(c) = j
         self%place(j) = c
         self%x_scale(c) = 1
         if (j <= qp%n) self%x_scale(c) = qp%x_scale(j)
      end do
      self%count = c
      self%height = c + qp%m
      self%owner = 0
      self%free_count = 0
      self%point = 0
      associate (top => self%count + 1, bottom => self%height)
         do j = 1, qp%width
            c = self%place(j)
            if (c == 0) then
               if (qp%lower(j) == 0) cycle
               self%point(top:bottom) = self%point(top:bottom) + qp%lower(j)*a(:, j)*qp%weight
               cycle
            end if
            self%t(:top - 1, c) = 0
            self%t(c, c) = 1
            if (j > qp%n) then
               self%t(top:bottom, c) = 0
            else
               self%t(top:bottom, c) = (a(:, j)*qp%x_scale(j))*qp%weight
            end if
         end do
      end associate
   end subroutine lay_out

   !> How each column changes the slack of constraint `id`.
   pure subroutine read_row(self, qp, id)
      class(columns_t), intent(inout) :: self
      class(qp_data_t), intent(in) :: qp
      integer, intent(in) :: id

      associate (row => self%row(:self%count), last => self%count)
         if (abs(id) > qp%m) then
            row = sign(1, id)*self%t(self%place(abs(id) - qp%m), :last)
         else
            row = sign(1, id)*self%t(last + abs(id), :last)
            if (qp%elastic) row = row + qp%give(abs(id))*self%t(last, :last)
         end if
      end associate
   end subroutine read_row

   !> In the constraint's own scale.
   pure real(dp) function slack(self, qp, id)
      class(columns_t), intent(in) :: self
      class(qp_data_t), intent(in) :: qp
      integer, intent(in) :: id

      if (abs(id) > qp%m) then
         associate (c => self%place(abs(id) - qp%m))
            slack = offset(qp, id)/self%x_scale(c) + sign(1, id)*self%point(c)
         end associate
      else
         slack = offset(qp, id)*qp%weight(abs(id)) + sign(1, id)*self%point(self%count + abs(id))
         if (qp%elastic) slack = slack + qp%give(abs(id))*self%point(self%count)
      end if
   end function slack

   !> Gives column q to constraint `id`, whose row has been read.
   pure subroutine pivot(self, id, q)
      class(columns_t), intent(inout) :: self
      integer, intent(in) :: id, q
      integer :: c

      associate (h => self%height, column => self%combined)
         column(:h) = self%t(:h, q)*(1/self%row(q))
         do c = 1, self%count
            if (c == q .or. abs(self%row(c)) < 1.0e-30_dp) cycle
            call add_multiple(h, -self%row(c), column, self%t(:, c))
         end do
         self%t(:h, q) = column(:h)
      end associate
      self%owner(q) = id
   end subroutine pivot

   !> Adds column q to the free ones. False if rounding leaves nothing of it.
   logical function set_free(self, qp, h, q) result(done)
      class(columns_t), intent(inout) :: self
      class(qp_data_t), intent(in) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      integer, intent(in) :: q
      real(dp) :: share, whole, left
      integer :: pass, s

      associate (y => self%wide, w => qp%width, last => self%count)
         y = 0
         y(self%variable(:last)) = self%t(:last, q)*self%x_scale(:last)
         call ldl_times_upper(qp%n, h, y)
         y(:w) = y(:w)/qp%root(:w)
         whole = dot(w, y, y)
         do pass = 1, 2
            do s = 1, self%free_count
               share = dot(w, self%y(:, self%free(s)), y)
               if (share == 0) cycle
               call add_multiple(w, -share, self%y(:, self%free(s)), y)
               call add_multiple(self%height, -share, self%t(:, self%free(s)), self%t(:, q))
            end do
            left = dot(w, y, y)
            if (left > 0.01_dp*whole) exit
         end do
         done = left > 1.0e-24_dp*whole .and. is_finite(left)
         if (.not. done) return
         self%y(:w, q) = y(:w)*(1/sqrt(left))
         self%t(:self%height, q) = self%t(:self%height, q)*(1/sqrt(left))
      end associate
      self%owner(q) = 0
      self%free_count = self%free_count + 1
      self%free(self%free_count) = q
   end function set_free

   !> Reflects the free columns so that only one, q, changes the row that was read, and takes that
   !> one from among them. `length` is the norm of the row in them.
   pure subroutine gather_free(self, width, length, q)
      class(columns_t), intent(inout) :: self
      integer, intent(in) :: width
      real(dp), intent(in) :: length
      integer, intent(out) :: q
      real(dp) :: signed, factor
      integer :: s, c

      s = maxloc(abs(self%row(self%free(:self%free_count))), dim=1)
      q = self%free(s)
      if (count(self%row(self%free(:self%free_count)) /= 0) > 1) then
         signed = sign(length, self%row(q))
         self%row(q) = self%row(q) + signed
         factor = -1/(signed*self%row(q))
         self%combined = 0
         self%wide = 0
         do c = 1, self%free_count
            associate (f => self%free(c))
               if (self%row(f) == 0) cycle
               call add_multiple(self%height, self%row(f), self%t(:, f), self%combined)
               call add_multiple(width, self%row(f), self%y(:, f), self%wide)
            end associate
         end do
         do c = 1, self%free_count
            associate (f => self%free(c))
               if (self%row(f) == 0) cycle
               call add_multiple(self%height, factor*self%row(f), self%combined, self%t(:, f))
               call add_multiple(width, factor*self%row(f), self%wide, self%y(:, f))
               self%row(f) = 0
            end associate
         end do
         self%row(q) = -signed
      end if
      self%free(s) = self%free(self%free_count)
      self%free_count = self%free_count - 1
   end subroutine gather_free

   !> Turns `wide`, a step in the variables y, into B times that step, laid out like a column.
   pure subroutine stiffness_of(self, qp, h, image)
      class(columns_t), intent(inout) :: self
      class(qp_data_t), intent(in) :: qp
      real(dp), contiguous, intent(in) :: h(:)
      real(dp), intent(out) :: image(self%count)

      self%wide(:qp%width) = self%wide(:qp%width)/qp%root(:qp%width)
      call ldl_times_lower(qp%n, h, self%wide)
      image = self%wide(self%variable(:self%count))*self%x_scale(:self%count)
   end subroutine stiffness_of

end module disopt_tableau
