!> Cyclo-synchrotron emission and absorption, after Marcowith & Malzac (2003), A&A 409, 9.
!>
!> This module is the whole public interface for modern Fortran. Every routine is re-entrant,
!> works in Gaussian CGS units and radians, and reports through a status. See docs/fortran.md.
!> All are pure but the form of polarized_slab that takes a status.
module cyclo
   use cyclo_arguments, only: cyclo_options, momentum_of
   use cyclo_by_kind, only: cell_limits
   use cyclo_constants, only: cyclo_real => dp
   use cyclo_electrons, only: electron_cross_section, electron_power, harmonic_power, pitched_power, &
                              window_cross_section, window_power
   use cyclo_free_free, only: free_free_coefficients, tangled_free_free
   use cyclo_kinds, only: anisotropic_electrons, as_positrons, as_protons, continuous, cyclo_kind_anisotropic, cyclo_kind_beam, &
                          cyclo_kind_continuous, cyclo_kind_kappa, cyclo_kind_loss_cone, cyclo_kind_monoenergetic, &
                          cyclo_kind_positrons, cyclo_kind_power_law, cyclo_kind_protons, cyclo_kind_steps, cyclo_kind_sum, &
                          cyclo_kind_tabulated, cyclo_kind_thermal, cyclo_variable_gamma, cyclo_variable_kinetic, &
                          cyclo_variable_momentum, kappa_electrons, monoenergetic_electrons, number_density, population, &
                          population_of, power_law_electrons, stepped, tabulated_electrons, thermal_electrons, with_beam, &
                          with_loss_cone, broken_power_law_electrons, cyclo_kind_broken_power_law
   use cyclo_kinetics, only: bin_power, kernel_at_field, kernel_heating, kernel_matrices, kernel_power, kernel_rates, &
                             kernel_spectrum
   use cyclo_limits, only: cyclo_limit_classical, cyclo_limit_cold_modes, cyclo_limit_continuous, cyclo_limit_vacuum
   use cyclo_maxwellian, only: thermal_coefficients
   use cyclo_mode_rays, only: transfer_modes
   use cyclo_mode_transfer, only: cyclo_coupling_exact, cyclo_coupling_strong, cyclo_coupling_weak, cyclo_emerge_circular, &
                                  cyclo_emerge_elliptical
   use cyclo_momentum_grid, only: cyclo_order_log
   use cyclo_numbers, only: energy_distribution
   use cyclo_paper, only: fitted_cross_section, fitted_power, fitted_thermal, tabulated_thermal
   use cyclo_plasma, only: plasma_coefficients, plasma_waves, tangled_plasma_coefficients
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_populations, only: polarized_coefficients, tangled_coefficients
   use cyclo_ray_warnings, only: cyclo_doubt_across, cyclo_doubt_layer, cyclo_doubt_modes, cyclo_doubt_phase, ray_doubts
   use cyclo_rays, only: ray_cells, transfer_cells, transfer_step
   use cyclo_sampled_rays, only: cyclo_field_ordered, cyclo_field_tangled, ray_samples
   use cyclo_scales, only: cyclotron_frequency
   use cyclo_slab_transfer, only: tangled_slab => emergent
   use cyclo_slabs, only: mixed_waves, modes_of_ratio, polarized_slab, stokes_of_modes
   use cyclo_spectra, only: binned_coefficients, energy_density, total_power
   use cyclo_spheres, only: sphere_flux
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_out_of_memory, cyclo_out_of_range, cyclo_success
   use cyclo_stokes, only: cells_without_rho, stokes_cells, stokes_coefficients
   use cyclo_zones, only: kernel_step, kernel_total_rates, kernel_weights
   implicit none
   public
end module cyclo
