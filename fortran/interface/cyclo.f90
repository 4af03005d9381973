!> Cyclo-synchrotron emission and absorption, after Marcowith & Malzac (2003), A&A 409, 9.
!>
!> This module is the whole public interface for modern Fortran. Every routine is pure and re-entrant,
!> works in Gaussian CGS units and radians, and reports through a status. See docs/fortran.md.
module cyclo
   use cyclo_arguments, only: cyclo_options, cyclotron_frequency, momentum_of
   use cyclo_constants, only: cyclo_real => dp
   use cyclo_electrons, only: electron_cross_section, electron_power, harmonic_power, pitched_power, &
                              window_cross_section, window_power
   use cyclo_kinetics, only: bin_power, kernel_matrices
   use cyclo_maxwellian, only: thermal_coefficients
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_populations, only: kappa_electrons, monoenergetic_electrons, number_density, polarized_coefficients, &
                                polarized_slab, population, power_law_electrons, tabulated_electrons, &
                                tangled_coefficients, thermal_electrons
   use cyclo_shipped, only: fitted_cross_section, fitted_power, fitted_thermal, tabulated_thermal
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_out_of_range, cyclo_success
   use cyclo_transfer, only: tangled_slab => emergent
   implicit none
   private

   public :: cyclo_real, cyclo_options, cyclotron_frequency, momentum_of
   public :: cyclo_success, cyclo_invalid_input, cyclo_out_of_range, cyclo_not_converged
   public :: electron_power, electron_cross_section, pitched_power, harmonic_power
   public :: window_power, window_cross_section, fitted_power, fitted_cross_section, tabulated_thermal, fitted_thermal
   public :: population, thermal_electrons, monoenergetic_electrons, power_law_electrons, kappa_electrons
   public :: tabulated_electrons, number_density
   public :: thermal_coefficients, tangled_coefficients, polarized_coefficients, tangled_slab, polarized_slab
   public :: polarizations, stokes_i, stokes_q, stokes_v, mode_o, mode_x
   public :: bin_power, kernel_matrices
end module cyclo
