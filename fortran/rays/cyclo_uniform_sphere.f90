!> The flux of a uniform sphere of radius R, with the Doppler factor delta, at the redshift z and the luminosity distance d:
!>
!>    F = delta^3 (1 + z) (4 pi R^3/3) j u(tau)/d^2,    u = (3/tau^3) (tau^2/2 - 1 + (1 + tau) exp(-tau)),    tau = 2 alpha R.
module cyclo_uniform_sphere
   use cyclo_constants, only: dp, infinity, pi
   implicit none
   private
   public :: own_frequency, flux_of_sphere

contains

   !> The frequency in the source's frame.
   elemental real(dp) function own_frequency(nu, redshift, doppler)
      real(dp), intent(in) :: nu, redshift, doppler

      own_frequency = nu*((1 + redshift)/doppler)
   end function own_frequency

   !> u, the share of the light that leaves. Its closed form cancels for a small tau, so there it is a series.
   elemental real(dp) function escaping_share(tau) result(share)
      real(dp), intent(in) :: tau
      integer :: k
      integer, parameter :: last = 18
      real(dp), parameter :: opaque = 60
      real(dp), parameter :: terms(0:last) = [(3*(k + 2)/gamma(k + 4.0_dp), k=0, last)]

      if (abs(tau) < 1) then
         share = 0
         do k = last, 0, -1
            share = terms(k) - tau*share
         end do
      else
         share = 3/tau*(0.5_dp - (1 - (1 + min(tau, opaque))*exp(-min(tau, opaque)))/tau/tau)
      end if
   end function escaping_share

   !> j and alpha are those at the own_frequency. The result is in erg/s/cm^2/Hz.
   elemental real(dp) function flux_of_sphere(j, alpha, radius, distance, redshift, doppler) result(flux)
      real(dp), intent(in) :: j, alpha, radius, distance, redshift, doppler
      real(dp), parameter :: vast = 1.0e300_dp, largest_gain = 600
      real(dp) :: tau, factors(4)
      integer :: k

      flux = 0
      if (j == 0 .or. radius == 0 .or. alpha > huge(alpha)) return
      flux = infinity
      ! No product may overflow, as a caller may trap that.
      tau = 2*sign(min(abs(alpha), vast/max(radius, 1.0_dp)), alpha)*radius
      if (j > huge(j) .or. tau < -largest_gain) return
      factors = [escaping_share(tau), 4*pi/3*radius, (radius/distance)**2, doppler**3*(1 + redshift)]
      flux = j
      do k = 1, size(factors)
         if (flux >= vast/max(factors(k), 1.0_dp)) flux = infinity
         if (flux < infinity) flux = flux*factors(k)
      end do
   end function flux_of_sphere
end module cyclo_uniform_sphere
