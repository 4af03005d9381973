!> The cross-section of one electron, integrated over bands of frequencies.
!>
!> It is (1/(4 pi gamma p)) d/dgamma of the integral of Q/s^2. Along s that derivative has poles, and at fixed gamma s it has
!> none. So it is differenced there, with the edges moving, and their motion is taken back by the values of Q at them.
module cyclo_band_slope
   use cyclo_band, only: all_moments, band_powers, over_s_squared
   use cyclo_constants, only: dp, pi
   use cyclo_harmonics, only: all_harmonics
   use cyclo_one_electron, only: tangled_power
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: band_cross_sections

   !> A difference changes the exponent by this much, and needs each band to the second share of the tolerance.
   real(dp), parameter :: exponent_step = 3.0e-3_dp, difference_share = 1.0e-3_dp

contains

   !> P/s at an edge. One at the peak of a line gets the value a rounding error away.
   pure subroutine edge_term(s, p, tolerance, term, converged)
      real(dp), intent(in) :: s, p, tolerance
      real(dp), intent(out) :: term
      logical, intent(inout) :: converged

      call tangled_power(s, p, all_harmonics, .false., tolerance, term, converged)
      if (term > huge(s)) call tangled_power(s*(1 + 16*epsilon(s)), p, all_harmonics, .false., tolerance, term, converged)
      term = term/s
   end subroutine edge_term

   !> The integral over s of the cross-section over s^2, between each two edges.
   pure subroutine band_cross_sections(bins, edges, p, tolerance, sigma, converged)
      integer, intent(in) :: bins
      real(dp), intent(in) :: edges(bins + 1), p, tolerance
      real(dp), intent(out) :: sigma(bins)
      logical, intent(inout) :: converged
      real(dp), parameter :: steps(4) = [-2, -1, 1, 2], factors(4) = [1, -8, 8, -1]/12.0_dp
      real(dp) :: gamma, tight, step, moved, moved_gamma, band(all_moments), rate, below, above
      integer :: i, k

      gamma = sqrt(1 + p**2)
      tight = max(difference_share*tolerance, 1.0e-11_dp)
      call edge_term(edges(1), p, tight, above, converged)
      do k = 1, bins
         step = exponent_step/(1 + min(edges(k), 1.0e3_dp)/gamma - ridge_exponent(edges(k), p)/gamma)
         rate = 0
         do i = 1, size(steps)
            moved = p*(1 + steps(i)*step)
            moved_gamma = sqrt(1 + moved**2)
            call band_powers(1, edges(k:k + 1)*(gamma/moved_gamma), moved, all_moments, tight, band, converged)
            rate = rate + factors(i)*band(over_s_squared)*moved_gamma*moved
         end do
         below = above
         call edge_term(edges(k + 1), p, tight, above, converged)
         sigma(k) = (rate/(step*p**3) + (above - below)/gamma)/(4*pi)
      end do
   end subroutine band_cross_sections
end module cyclo_band_slope
