!> The units of the entry points in single precision. CGS values would underflow it, so they are those of the paper's figures:
!> 2 pi e^3 B/(m c^2) for emission, and (3 pi/8) (sigma_T/alpha_f) (B_cr/B) = pi^2 e/B for absorption, per electron.
module cyclo_single
   use, intrinsic :: iso_fortran_env, only: real32
   use cyclo_constants, only: area_times_gauss, dp, hertz_per_gauss, pi, power_per_gauss
   implicit none
   private
   public :: in_units

   !> The field cancels. One this weak makes Kirchhoff's law that of Rayleigh and Jeans.
   real(dp), parameter, public :: weak_field = 2.0_dp**(-70), weak_nu_b = hertz_per_gauss*weak_field
   real(dp), parameter, public :: emission_unit = 4*pi**2*power_per_gauss*weak_field
   real(dp), parameter, public :: absorption_unit = pi*area_times_gauss/weak_field

contains

   !> x/unit, or 0 if that is too small for single precision.
   elemental real(dp) function in_units(x, unit)
      real(dp), intent(in) :: x, unit

      in_units = merge(x/unit, 0.0_dp, abs(x) >= tiny(1.0_real32)*unit)
   end function in_units
end module cyclo_single
