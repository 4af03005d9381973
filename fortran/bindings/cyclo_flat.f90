!> The public routines with flat arguments and one status, as the Fortran 77 and C entry points need them.
module cyclo_flat
   use cyclo, only: cyclo_invalid_input, cyclo_options, cyclo_success, electron_cross_section, electron_power, &
                    fitted_cross_section, fitted_power, fitted_thermal, kappa_electrons, momentum_of, &
                    monoenergetic_electrons, polarizations, polarized_coefficients, polarized_slab, population, &
                    power_law_electrons, tabulated_electrons, tabulated_thermal, tangled_coefficients, tangled_slab, &
                    thermal_coefficients, thermal_electrons, window_cross_section, window_power
   use cyclo_arguments, only: checked, checked_angle, checked_photon, largest_input, worst
   use cyclo_constants, only: dp
   use cyclo_maxwellian, only: block_size
   implicit none
   private
   public :: electron_point, electron_spectrum, thermal_point, thermal_spectrum
   public :: population_of, tangled_spectrum, polarized_spectrum, slab_point, polarized_slab_point

   integer, parameter, public :: direct_power = 1, fit_power = 2, windowed_power = 3
   integer, parameter, public :: direct_sigma = 4, fit_sigma = 5, windowed_sigma = 6
   integer, parameter, public :: exact_sum = 1, paper_table = 2, paper_fit = 3
   integer, parameter, public :: thermal_kind = 1, power_law_kind = 2, kappa_kind = 3, tabulated_kind = 4, shell_kind = 5

contains

   pure type(cyclo_options) function options_for(harmonic, rtol) result(options)
      integer, intent(in) :: harmonic
      real(dp), intent(in), optional :: rtol

      options%harmonic = harmonic
      if (present(rtol)) options%rtol = rtol
   end function options_for

   pure subroutine include_worst(statuses, status)
      integer, intent(in) :: statuses(:)
      integer, intent(inout) :: status

      if (any(statuses /= cyclo_success)) status = worst(status, minval(statuses, statuses /= cyclo_success))
   end subroutine include_worst

   pure subroutine electron_spectrum(method, count, nu, field, beta, harmonic, result, status, rtol, alpha)
      integer, intent(in) :: method, count, harmonic
      real(dp), intent(in) :: nu(count), field, beta
      real(dp), intent(out) :: result(count)
      integer, intent(out) :: status
      real(dp), intent(in), optional :: rtol, alpha
      type(cyclo_options) :: options
      real(dp) :: fields(block_size), speeds(block_size)
      integer :: statuses(block_size), a, b, m

      options = options_for(harmonic, rtol)
      status = merge(cyclo_success, cyclo_invalid_input, count >= 0)
      m = min(count, block_size)
      fields(:m) = field
      speeds(:m) = merge(beta, momentum_of(beta), method == fit_power .or. method == fit_sigma)
      do a = 1, count, block_size
         b = min(a + block_size - 1, count)
         m = b - a + 1
         select case (method)
         case (direct_power)
            call electron_power(nu(a:b), fields(:m), speeds(:m), result(a:b), statuses(:m), options)
         case (direct_sigma)
            call electron_cross_section(nu(a:b), fields(:m), speeds(:m), result(a:b), statuses(:m), options)
         case (fit_power)
            call fitted_power(nu(a:b), fields, speeds, result(a:b), statuses, options)
         case (fit_sigma)
            call fitted_cross_section(nu(a:b), fields, speeds, result(a:b), statuses, options)
         case (windowed_power)
            call window_power(nu(a:b), field, speeds(1), alpha, result(a:b), statuses(:m), options)
         case default
            call window_cross_section(nu(a:b), field, speeds(1), alpha, result(a:b), statuses(:m), options)
         end select
         call include_worst(statuses(:m), status)
      end do
   end subroutine electron_spectrum

   pure subroutine electron_point(method, nu, field, beta, harmonic, result, status, rtol, alpha)
      integer, intent(in) :: method, harmonic
      real(dp), intent(in) :: nu, field, beta
      real(dp), intent(out) :: result
      integer, intent(out) :: status
      real(dp), intent(in), optional :: rtol, alpha
      real(dp) :: results(1)

      call electron_spectrum(method, 1, [nu], field, beta, harmonic, results, status, rtol, alpha)
      result = results(1)
   end subroutine electron_point

   pure subroutine thermal_spectrum(method, count, nu, field, theta, density, harmonic, emissivity, absorption, status, rtol)
      integer, intent(in) :: method, count, harmonic
      real(dp), intent(in) :: nu(count), field, theta, density
      real(dp), intent(out) :: emissivity(count), absorption(count)
      integer, intent(out) :: status
      real(dp), intent(in), optional :: rtol
      type(cyclo_options) :: options
      real(dp) :: fields(block_size), thetas(block_size), densities(block_size)
      integer :: statuses(block_size), a, b, m

      options = options_for(harmonic, rtol)
      status = merge(cyclo_success, cyclo_invalid_input, count >= 0)
      m = min(count, block_size)
      fields(:m) = field
      thetas(:m) = theta
      densities(:m) = density
      do a = 1, count, block_size
         b = min(a + block_size - 1, count)
         m = b - a + 1
         select case (method)
         case (exact_sum)
            call thermal_coefficients(nu(a:b), fields(:m), thetas(:m), densities(:m), emissivity(a:b), absorption(a:b), &
                                      statuses(:m), options)
         case (paper_table)
            call tabulated_thermal(nu(a:b), fields, thetas, densities, emissivity(a:b), absorption(a:b), statuses, options)
         case default
            call fitted_thermal(nu(a:b), fields, thetas, densities, emissivity(a:b), absorption(a:b), statuses, options)
         end select
         call include_worst(statuses(:m), status)
      end do
   end subroutine thermal_spectrum

   pure subroutine thermal_point(method, nu, field, theta, density, harmonic, emissivity, absorption, status)
      integer, intent(in) :: method, harmonic
      real(dp), intent(in) :: nu, field, theta, density
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      real(dp) :: results(1, 2)

      call thermal_spectrum(method, 1, [nu], field, theta, density, harmonic, results(:, 1), results(:, 2), status)
      emissivity = results(1, 1)
      absorption = results(1, 2)
   end subroutine thermal_point

   !> A population from its kind and its parameters. With an unknown kind or a wrong count it is invalid.
   pure type(population) function population_of(kind, parameters, density) result(electrons)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:), density
      integer :: given

      given = size(parameters)
      if (kind == thermal_kind .and. given == 1) then
         electrons = thermal_electrons(parameters(1), density)
      else if (kind == power_law_kind .and. given == 3) then
         electrons = power_law_electrons(parameters(1), parameters(2), parameters(3), density)
      else if (kind == kappa_kind .and. given == 2) then
         electrons = kappa_electrons(parameters(1), parameters(2), density)
      else if (kind == tabulated_kind .and. density >= 0) then
         electrons = tabulated_electrons(parameters(:given/2), density*parameters(given/2 + 1:))
      else if (kind == shell_kind .and. given == 1) then
         electrons = monoenergetic_electrons(parameters(1), density)
      end if
   end function population_of

   pure subroutine tangled_spectrum(count, nu, field, kind, parameters, density, harmonic, emissivity, absorption, status, rtol)
      integer, intent(in) :: count, kind, harmonic
      real(dp), intent(in) :: nu(count), field, parameters(:), density
      real(dp), intent(out) :: emissivity(count), absorption(count)
      integer, intent(out) :: status
      real(dp), intent(in), optional :: rtol
      type(population) :: electrons
      integer :: i, point

      electrons = population_of(kind, parameters, density)
      status = merge(cyclo_success, cyclo_invalid_input, count >= 0)
      do i = 1, count
         call tangled_coefficients(nu(i), field, electrons, emissivity(i), absorption(i), point, options_for(harmonic, rtol))
         status = worst(status, point)
      end do
   end subroutine tangled_spectrum

   pure subroutine polarized_spectrum(count, nu, field, angle, kind, parameters, density, harmonic, &
                                      emissivity, absorption, status, rtol)
      integer, intent(in) :: count, kind, harmonic
      real(dp), intent(in) :: nu(count), field, angle, parameters(:), density
      real(dp), intent(out) :: emissivity(polarizations, count), absorption(polarizations, count)
      integer, intent(out) :: status
      real(dp), intent(in), optional :: rtol
      type(population) :: electrons
      integer :: i, point

      electrons = population_of(kind, parameters, density)
      status = merge(cyclo_success, cyclo_invalid_input, count >= 0)
      do i = 1, count
         call polarized_coefficients(nu(i), field, angle, electrons, emissivity(:, i), absorption(:, i), point, &
                                     options_for(harmonic, rtol))
         status = worst(status, point)
      end do
   end subroutine polarized_spectrum

   pure subroutine slab_point(emissivity, absorption, depth, intensity, status)
      real(dp), intent(in) :: emissivity, absorption, depth
      real(dp), intent(out) :: intensity
      integer, intent(out) :: status

      intensity = 0
      status = checked(depth, 0.0_dp, largest_input)
      if (.not. (emissivity >= 0 .and. abs(absorption) >= 0)) status = cyclo_invalid_input
      if (status == cyclo_success) intensity = tangled_slab(emissivity, absorption, depth)
   end subroutine slab_point

   pure subroutine polarized_slab_point(nu, field, angle, emissivity, absorption, depth, intensity, status)
      real(dp), intent(in) :: nu, field, angle, emissivity(polarizations), absorption(polarizations), depth
      real(dp), intent(out) :: intensity(polarizations)
      integer, intent(out) :: status

      intensity = 0
      status = worst(worst(checked_photon(nu, field), checked_angle(angle)), checked(depth, 0.0_dp, largest_input))
      if (.not. all(abs(emissivity) >= 0 .and. abs(absorption) >= 0)) status = cyclo_invalid_input
      if (status == cyclo_success) intensity = polarized_slab(nu, field, angle, emissivity, absorption, depth)
   end subroutine polarized_slab_point
end module cyclo_flat
