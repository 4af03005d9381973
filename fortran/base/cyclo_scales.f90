!> The scales between CGS units and the dimensionless variables, for one electron.
module cyclo_scales
   use cyclo_constants, only: area_times_gauss, dp, hertz_per_gauss
   implicit none
   private
   public :: frequency_ratio, cyclotron_frequency, area_unit

   !> Outside these values of nu/nu_b, every coefficient is 0.
   real(dp), parameter, public :: lowest_s = 1.0e-14_dp, highest_s = 1.0e41_dp
   !> A divisor is kept above this, so that no quotient of valid input overflows.
   real(dp), parameter, public :: least_divisor = 1.0e-250_dp

contains

   !> nu_b = e B/(2 pi m c) in Hz, for a field in gauss.
   elemental real(dp) function cyclotron_frequency(field)
      real(dp), intent(in) :: field

      cyclotron_frequency = hertz_per_gauss*field
   end function cyclotron_frequency

   !> s = nu/nu_b, or 0 where no electron in range radiates at all.
   elemental real(dp) function frequency_ratio(nu, field) result(s)
      real(dp), intent(in) :: nu, field
      real(dp) :: nu_b

      nu_b = hertz_per_gauss*field
      s = 0
      if (nu < highest_s*nu_b .and. nu > lowest_s*nu_b) s = nu/nu_b
   end function frequency_ratio

   !> e^2 nu_b/(2 m c nu^2) in cm^2, the unit of cross-sections.
   elemental real(dp) function area_unit(s, field)
      real(dp), intent(in) :: s, field

      area_unit = area_times_gauss/max(field*s**2, least_divisor)
   end function area_unit
end module cyclo_scales
