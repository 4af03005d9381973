!> The fits of section 5 to one electron's lines (tables/line_fits.txt):
!>
!>    F = N1 (K1/(x^(-I1) + K1 - 1))^I2,
!>
!> where x rises from 0 at either end of the line to 1 at its peak.
module cyclo_line_fits
   use cyclo_constants, only: dp
   implicit none
   private
   public :: add_line_fit

   real(dp), parameter, public :: slowest_fit = 0.01_dp, fastest_fit = 0.9_dp
   !> Numbers for one harmonic: cubics for log N1, and for the logarithms of K1, I1 and I2 on each side, in two regimes.
   integer, parameter, public :: line_fit_size = 4*7*2
   !> Half of the window alpha = 0.02 beta, in x. This close to an end, x is averaged over the window.
   real(dp), parameter :: half_window = 0.01_dp
   real(dp), parameter :: rapidities(3) = atanh([slowest_fit, 0.5_dp, fastest_fit])

contains

   !> Add harmonic n of the power, or for `absorbing` of s^2 times the cross-section, at frequencies s.
   pure subroutine add_line_fit(cubics, absorbing, n, beta, count, s, total)
      real(dp), intent(in) :: cubics(4, 7, 2)
      logical, intent(in) :: absorbing
      integer, intent(in) :: n, count
      real(dp), intent(in) :: beta, s(count)
      real(dp), intent(inout) :: total(count)
      real(dp) :: root, centre, red, blue, v, fitted(7), height, k1(2), i1(2), i2(2), x, value
      integer :: regime, i
      logical :: low

      root = sqrt((1 - beta)*(1 + beta))
      centre = n*root
      red = centre/(1 + beta)
      blue = centre/(1 - beta)
      if (all(s <= red .or. s >= blue)) return
      regime = merge(1, 2, beta <= 0.5_dp)
      v = 2*(atanh(beta) - rapidities(regime))/(rapidities(regime + 1) - rapidities(regime)) - 1
      fitted = cubics(1, :, regime) + v*(cubics(2, :, regime) + v*(cubics(3, :, regime) + v*cubics(4, :, regime)))
      ! The cubic for N1 is what remains after the Bessel functions' exponent and a power of beta.
      height = fitted(1) - 2*n*(log((1 + root)/beta) - root) - merge(3, 1, absorbing)*log(beta)
      k1 = exp(-fitted(2::3))
      i1 = exp(fitted(3::3))
      i2 = exp(fitted(4::3))
      do i = 1, count
         low = s(i) <= centre
         x = merge((s(i) - red)*(1/(centre - red)), (blue - s(i))*(1/(blue - centre)), low)
         value = merge(x, (max(x, 0.0_dp) + half_window)**2*(1/(4*half_window)), x > half_window)
         value = exp(-merge(i1(1), i1(2), low)*log(value))
         value = height - merge(i2(1), i2(2), low)*log(1 + (value - 1)*merge(k1(1), k1(2), low))
         value = exp(max(value, -700.0_dp))
         total(i) = total(i) + merge(value, 0.0_dp, x > 0)
      end do
   end subroutine add_line_fit
end module cyclo_line_fits
