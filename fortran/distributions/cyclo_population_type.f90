!> A population, as the cell takes it. cyclo_kinds makes one.
!>
!> Particles of another mass and charge radiate as electrons do at the same s = nu/nu_b, with their own nu_b. The charge turns
!> the sign of V, and cyclo_units applies the mass.
module cyclo_population_type
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution
   use cyclo_status, only: cyclo_invalid_input
   implicit none
   private
   public :: population, has_distribution, is_isotropic

   !> What describes the energies: nothing, as there are no particles; the `momentum`; the `shape`; a `shape` that is one
   !> Maxwellian; or `kappa` and `width`, whose shape is only made if a route needs it.
   integer, parameter, public :: form_empty = 0, form_one_energy = 1, form_distribution = 2, form_maxwellian = 3, &
                                 form_bare_kappa = 4

   !> Its components are not part of the public interface.
   type :: population
      !> A constructor that is given bad input leaves its status for the routine that uses it.
      integer :: status = cyclo_invalid_input
      integer :: form = form_empty
      real(dp) :: density = 0
      !> In units of the electron's.
      real(dp) :: mass = 1, charge = 1
      real(dp) :: momentum = 0, kappa = 0, width = 0
      !> Kinetic energies for the warnings: of the particles that give most of the Faraday rotation; of a typical one; and
      !> that up to which a tail radiates, or 0.
      real(dp) :: slowest = 0, typical = 0, highest = 0
      !> Whether its harmonics are integrated over, and not summed.
      logical :: continuous = .false.
      !> Its factor in pitch angle counts for one energy too.
      type(distribution) :: shape
   end type population

contains

   !> Only a distribution has Faraday terms, and only one energy has a ripple that can be left out.
   elemental logical function has_distribution(electrons)
      type(population), intent(in) :: electrons

      has_distribution = electrons%form /= form_one_energy
   end function has_distribution

   elemental logical function is_isotropic(electrons)
      type(population), intent(in) :: electrons

      is_isotropic = electrons%shape%pitch%isotropic
   end function is_isotropic
end module cyclo_population_type
