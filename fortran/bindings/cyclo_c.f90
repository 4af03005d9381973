!> The entry points that cyclo.h declares.
module cyclo_c
   use, intrinsic :: iso_c_binding, only: c_double, c_int
   use cyclo_flat, only: direct_power, direct_sigma, electron_spectrum, exact_sum, fit_power, fit_sigma, paper_fit, &
                         paper_table, polarized_slab_point, polarized_spectrum, slab_point, tangled_spectrum, &
                         thermal_spectrum, windowed_power, windowed_sigma
   use cyclo_kinetics, only: kernel_matrices
   implicit none
   private
   public :: cyclo_c_power, cyclo_c_cross_section, cyclo_c_power_window, cyclo_c_cross_section_window
   public :: cyclo_c_power_fit, cyclo_c_cross_section_fit, cyclo_c_thermal, cyclo_c_thermal_table, cyclo_c_thermal_fit
   public :: cyclo_c_population, cyclo_c_population_angle, cyclo_c_slab, cyclo_c_slab_angle, cyclo_c_kernel

contains

   integer(c_int) function cyclo_c_power(count, nu, field, beta, harmonic, rtol, power) result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, beta, rtol
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: power(count)

      call electron_spectrum(direct_power, count, nu, field, beta, harmonic, power, status, rtol=rtol)
   end function cyclo_c_power

   integer(c_int) function cyclo_c_cross_section(count, nu, field, beta, harmonic, rtol, sigma) result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, beta, rtol
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: sigma(count)

      call electron_spectrum(direct_sigma, count, nu, field, beta, harmonic, sigma, status, rtol=rtol)
   end function cyclo_c_cross_section

   integer(c_int) function cyclo_c_power_window(count, nu, field, beta, harmonic, alpha, power) result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, beta, alpha
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: power(count)

      call electron_spectrum(windowed_power, count, nu, field, beta, harmonic, power, status, alpha=alpha)
   end function cyclo_c_power_window

   integer(c_int) function cyclo_c_cross_section_window(count, nu, field, beta, harmonic, alpha, sigma) result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, beta, alpha
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: sigma(count)

      call electron_spectrum(windowed_sigma, count, nu, field, beta, harmonic, sigma, status, alpha=alpha)
   end function cyclo_c_cross_section_window

   integer(c_int) function cyclo_c_power_fit(count, nu, field, beta, harmonic, power) result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, beta
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: power(count)

      call electron_spectrum(fit_power, count, nu, field, beta, harmonic, power, status)
   end function cyclo_c_power_fit

   integer(c_int) function cyclo_c_cross_section_fit(count, nu, field, beta, harmonic, sigma) result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, beta
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: sigma(count)

      call electron_spectrum(fit_sigma, count, nu, field, beta, harmonic, sigma, status)
   end function cyclo_c_cross_section_fit

   integer(c_int) function cyclo_c_thermal(count, nu, field, theta, density, harmonic, rtol, emissivity, absorption) &
      result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, theta, density, rtol
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: emissivity(count), absorption(count)

      call thermal_spectrum(exact_sum, count, nu, field, theta, density, harmonic, emissivity, absorption, status, rtol)
   end function cyclo_c_thermal

   integer(c_int) function cyclo_c_thermal_table(count, nu, field, theta, density, harmonic, emissivity, absorption) &
      result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, theta, density
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: emissivity(count), absorption(count)

      call thermal_spectrum(paper_table, count, nu, field, theta, density, harmonic, emissivity, absorption, status)
   end function cyclo_c_thermal_table

   integer(c_int) function cyclo_c_thermal_fit(count, nu, field, theta, density, harmonic, emissivity, absorption) &
      result(status) bind(c)
      integer(c_int), value, intent(in) :: count, harmonic
      real(c_double), value, intent(in) :: field, theta, density
      real(c_double), intent(in) :: nu(count)
      real(c_double), intent(out) :: emissivity(count), absorption(count)

      call thermal_spectrum(paper_fit, count, nu, field, theta, density, harmonic, emissivity, absorption, status)
   end function cyclo_c_thermal_fit

   integer(c_int) function cyclo_c_population(count, nu, field, kind, given, parameters, density, harmonic, rtol, &
                                              emissivity, absorption) &
      result(status) bind(c)
      integer(c_int), value, intent(in) :: count, kind, given, harmonic
      real(c_double), value, intent(in) :: field, density, rtol
      real(c_double), intent(in) :: nu(count), parameters(given)
      real(c_double), intent(out) :: emissivity(count), absorption(count)

      call tangled_spectrum(count, nu, field, kind, parameters, density, harmonic, emissivity, absorption, status, rtol)
   end function cyclo_c_population

   integer(c_int) function cyclo_c_population_angle(count, nu, field, kind, given, parameters, density, angle, &
                                                    harmonic, rtol, emissivity, absorption) &
      result(status) bind(c)
      integer(c_int), value, intent(in) :: count, kind, given, harmonic
      real(c_double), value, intent(in) :: field, density, angle, rtol
      real(c_double), intent(in) :: nu(count), parameters(given)
      real(c_double), intent(out) :: emissivity(5, count), absorption(5, count)

      call polarized_spectrum(count, nu, field, angle, kind, parameters, density, harmonic, emissivity, absorption, status, rtol)
   end function cyclo_c_population_angle

   integer(c_int) function cyclo_c_slab(emissivity, absorption, depth, intensity) result(status) bind(c)
      real(c_double), value, intent(in) :: emissivity, absorption, depth
      real(c_double), intent(out) :: intensity

      call slab_point(emissivity, absorption, depth, intensity, status)
   end function cyclo_c_slab

   integer(c_int) function cyclo_c_slab_angle(nu, field, angle, emissivity, absorption, depth, intensity) &
      result(status) bind(c)
      real(c_double), value, intent(in) :: nu, field, angle, depth
      real(c_double), intent(in) :: emissivity(5), absorption(5)
      real(c_double), intent(out) :: intensity(5)

      call polarized_slab_point(nu, field, angle, emissivity, absorption, depth, intensity, status)
   end function cyclo_c_slab_angle

   integer(c_int) function cyclo_c_kernel(bins, nu_edges, count, momentum, field, order, power, emission, absorption) &
      result(status) bind(c)
      integer(c_int), value, intent(in) :: bins, count, order
      real(c_double), value, intent(in) :: field
      real(c_double), intent(in) :: nu_edges(bins + 1), momentum(count)
      real(c_double), intent(out) :: power(bins, count), emission(bins, count), absorption(bins, count)

      call kernel_matrices(nu_edges, momentum, field, order, power, emission, absorption, status)
   end function cyclo_c_kernel
end module cyclo_c
