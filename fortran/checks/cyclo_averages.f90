!> A population as cyclo_refracted takes it, and its results in CGS units.
module cyclo_averages
   use cyclo_arguments, only: area_unit, request
   use cyclo_checks, only: outcome
   use cyclo_cold_plasma, only: medium
   use cyclo_constants, only: dp, frozen, power_per_gauss
   use cyclo_kirchhoff, only: kirchhoff
   use cyclo_population_type, only: population
   use cyclo_refracted, only: emitter, over_angles
   implicit none
   private
   public :: emitter_of, to_units, averaged_coefficients

contains

   pure type(emitter) function emitter_of(s, plasma, electrons, asked) result(f)
      real(dp), intent(in) :: s
      type(medium), intent(in) :: plasma
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked

      f%plasma = plasma
      f%s = s
      f%charge = electrons%charge
      f%momentum = electrons%momentum
      f%shape = electrons%shape
      f%asked = asked
      f%tolerance = asked%loose
      f%converged = electrons%shape%normalised
   end function emitter_of

   !> An emission over n^2 and its absorption. A Maxwellian keeps Kirchhoff's law with Planck's function.
   elemental subroutine to_units(nu, field, s, electrons, emissivity, absorption)
      real(dp), intent(in) :: nu, field, s
      type(population), intent(in) :: electrons
      real(dp), intent(inout) :: emissivity, absorption

      associate (mass => electrons%mass, theta => electrons%shape%theta)
         emissivity = emissivity*max(power_per_gauss*field/mass, tiny(s))*electrons%density
         absorption = absorption*electrons%density*area_unit(s, field)
         if (theta >= frozen) absorption = kirchhoff(emissivity, nu, theta*mass)
      end associate
   end subroutine to_units

   !> Emissivity and absorption in a tangled field, as the mean over angles, and the mean n^2 of the emission.
   pure subroutine averaged_coefficients(nu, field, s, plasma, electrons, asked, emissivity, absorption, index2, status)
      real(dp), intent(in) :: nu, field, s
      type(medium), intent(in) :: plasma
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emissivity, absorption, index2
      integer, intent(out) :: status
      type(emitter) :: f
      real(dp) :: total(3)

      f = emitter_of(s, plasma, electrons, asked)
      call over_angles(f, total)
      index2 = 1
      if (min(total(1), total(3)) > 0) index2 = total(1)/total(3)
      emissivity = total(3)
      absorption = total(2)
      call to_units(nu, field, s, electrons, emissivity, absorption)
      emissivity = emissivity*index2
      status = outcome(f%converged)
   end subroutine averaged_coefficients
end module cyclo_averages
