!> A dense linear system, by Gaussian elimination with partial pivoting. The library links against no LAPACK.
module cyclo_linear
   use cyclo_constants, only: dp
   implicit none
   private
   public :: factorize, solve_factorized

contains

   !> Replace a matrix by its factors L and U. It is not `regular` if a pivot is 0.
   pure subroutine factorize(n, matrix, pivots, regular)
      integer, intent(in) :: n
      real(dp), intent(inout) :: matrix(n, n)
      integer, intent(out) :: pivots(n)
      logical, intent(out) :: regular
      real(dp) :: swapped
      integer :: i, k

      regular = .true.
      do k = 1, n
         pivots(k) = k - 1 + max(maxloc(abs(matrix(k:, k)), 1), 1)
         regular = abs(matrix(pivots(k), k)) > 1.0e-100_dp
         if (.not. regular) return
         do i = 1, merge(n, 0, pivots(k) /= k)
            swapped = matrix(k, i)
            matrix(k, i) = matrix(pivots(k), i)
            matrix(pivots(k), i) = swapped
         end do
         matrix(k + 1:, k) = matrix(k + 1:, k)*(1/matrix(k, k))
         do i = k + 1, n
            call subtract(n - k, matrix(k, i), matrix(k + 1:, k), matrix(k + 1:, i))
         end do
      end do
   end subroutine factorize

   pure subroutine subtract(n, factor, x, y)
      integer, intent(in) :: n
      real(dp), intent(in) :: factor, x(n)
      real(dp), intent(inout) :: y(n)

      y = y - factor*x
   end subroutine subtract

   !> Replace the right-hand side x by the solution.
   pure subroutine solve_factorized(n, factors, pivots, x)
      integer, intent(in) :: n, pivots(n)
      real(dp), intent(in) :: factors(n, n)
      real(dp), intent(inout) :: x(n)
      real(dp) :: swapped
      integer :: k

      do k = 1, n
         swapped = x(k)
         x(k) = x(pivots(k))
         x(pivots(k)) = swapped
      end do
      do k = 1, n - 1
         call subtract(n - k, x(k), factors(k + 1:, k), x(k + 1:))
      end do
      do k = n, 1, -1
         x(k) = x(k)/factors(k, k)
         call subtract(k - 1, x(k), factors(:k - 1, k), x(:k - 1))
      end do
   end subroutine solve_factorized
end module cyclo_linear
