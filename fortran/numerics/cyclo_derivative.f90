!> Numerical derivatives, for the few results whose analytic derivative cancels catastrophically.
module cyclo_derivative
   use cyclo_constants, only: dp
   use cyclo_quadrature, only: integrand, max_parts, nodes
   implicit none
   private
   public :: differentiate

contains

   !> df/dx at 0 by Ridders' extrapolation of central differences, from `step` downwards.
   !> The error is judged against the largest slope among the parts, plus `scale` times their largest value.
   pure recursive subroutine differentiate(f, step, scale, slope)
      class(integrand), intent(inout) :: f
      real(dp), intent(in) :: step, scale
      real(dp), intent(out) :: slope(f%parts)
      integer, parameter :: levels = 12
      real(dp) :: row(f%parts, levels), above(f%parts, levels), samples(nodes, max_parts), x(nodes)
      real(dp) :: h, error, least
      integer :: i, k

      h = step
      least = huge(h)
      slope = 0
      do i = 1, levels
         x = h
         x(1) = -h
         call f%sample(2, x, samples)
         row(:, 1) = (samples(2, :f%parts) - samples(1, :f%parts))/(2*h)
         do k = 2, i
            row(:, k) = row(:, k - 1) + (row(:, k - 1) - above(:, k - 1))/(4.0_dp**(k - 1) - 1)
            error = maxval(abs(row(:, k) - above(:, k - 1)))
            if (error > least) cycle
            least = error
            slope = row(:, k)
         end do
         error = f%tolerance*(maxval(abs(slope)) + scale*maxval(abs(samples(:2, :f%parts)))) + 1.0e-280_dp
         if (i > 2 .and. least <= error) return
         above(:, :i) = row(:, :i)
         h = h/2
      end do
      f%converged = .false.
   end subroutine differentiate
end module cyclo_derivative
