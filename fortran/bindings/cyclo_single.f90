!> Results in single precision. CGS values would underflow it, so these are in the units of the paper's figures:
!> 2 pi e^3 B/(m c^2) for emission, and (3 pi/8) (sigma_T/alpha_f) (B_cr/B) = pi^2 e/B for absorption, per electron.
module cyclo_single
   use, intrinsic :: iso_fortran_env, only: sp => real32
   use cyclo_arguments, only: coldest
   use cyclo_constants, only: area_times_gauss, dp, hertz_per_gauss, pi, power_per_gauss
   use cyclo_flat, only: direct_sigma, electron_point, thermal_point
   implicit none
   private
   public :: sp, electron_single, thermal_single

   !> The field cancels. One this weak makes Kirchhoff's law that of Rayleigh and Jeans.
   real(dp), parameter :: field = 2.0_dp**(-70)
   real(dp), parameter :: emission_unit = 4*pi**2*power_per_gauss*field, absorption_unit = pi*area_times_gauss/field

contains

   elemental real(sp) function narrowed(x)
      real(dp), intent(in) :: x

      narrowed = real(merge(x, 0.0_dp, abs(x) >= tiny(narrowed)), sp)
   end function narrowed

   pure subroutine electron_single(method, s, beta, harmonic, result, status)
      integer, intent(in) :: method, harmonic
      real(sp), intent(in) :: s, beta
      real(sp), intent(out) :: result
      integer, intent(out) :: status
      real(dp) :: value

      call electron_point(method, s*(hertz_per_gauss*field), field, real(beta, dp), harmonic, value, status)
      result = narrowed(value/merge(absorption_unit, emission_unit, method >= direct_sigma))
   end subroutine electron_single

   pure subroutine thermal_single(method, s, theta, harmonic, emissivity, absorption, status)
      integer, intent(in) :: method, harmonic
      real(sp), intent(in) :: s, theta
      real(sp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      real(dp) :: values(2)

      call thermal_point(method, s*(hertz_per_gauss*field), field, merge(coldest, real(theta, dp), theta == real(coldest, sp)), &
                         1.0_dp, harmonic, values(1), values(2), status)
      emissivity = narrowed(values(1)/emission_unit)
      absorption = narrowed(values(2)/absorption_unit)
   end subroutine thermal_single
end module cyclo_single
