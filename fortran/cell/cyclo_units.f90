!> From the coefficients of a cell to CGS units. For n particles in a cm^3, of M electron masses,
!>
!>    j = n (e^2 nu_b/(M c)) emission,    alpha = n (pi e/(B s^2)) absorption,
!>
!> with the electron's nu_b and their own s. A Maxwellian's absorption is that of Rayleigh and Jeans, and gets Planck's function.
module cyclo_units
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_constants, only: dp, frozen, power_per_gauss
   use cyclo_kirchhoff, only: kirchhoff
   use cyclo_population_type, only: form_maxwellian, population
   use cyclo_scales, only: area_unit
   implicit none
   private
   public :: in_cgs

contains

   !> A value times the density and a unit. What is infinite stays so, even if those are 0.
   elemental real(dp) function scaled(value, density, unit)
      real(dp), intent(in) :: value, density, unit

      scaled = value
      if (abs(value) <= huge(value)) scaled = value*density*unit
   end function scaled

   pure type(coefficients) function in_cgs(found, place, electrons) result(cgs)
      type(coefficients), intent(in) :: found
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      real(dp) :: power, area

      cgs = found
      if (place%s == 0) return
      power = power_per_gauss*place%field/electrons%mass
      area = area_unit(place%s, place%field)
      cgs%emission = scaled(found%emission, electrons%density, power)
      cgs%rho = scaled(found%rho, electrons%density, area)
      associate (theta => electrons%shape%theta)
         if (electrons%form == form_maxwellian .and. theta >= frozen) then
            cgs%absorption = kirchhoff(scaled(theta*found%absorption, electrons%density, power), place%nu, theta*electrons%mass)
         else
            cgs%absorption = scaled(found%absorption, electrons%density, area)
         end if
      end associate
   end function in_cgs
end module cyclo_units
