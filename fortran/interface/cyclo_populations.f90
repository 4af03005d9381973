!> The public routines for any population, in a tangled field or at an angle, in CGS units.
module cyclo_populations
   use cyclo_arguments, only: area_unit, at_rest, checked, checked_angle, checked_momentum, checked_photon, coldest, &
                              cyclo_options, frequency_ratio, hottest, largest_gamma, largest_input, outcome, request, &
                              request_for, worst
   use cyclo_constants, only: dp, pi, power_per_gauss
   use cyclo_directed, only: integrate_directed
   use cyclo_distribution, only: distribution, interpolated, kappa_law, maxwellian, power_law
   use cyclo_electrons, only: electron_cross_section, electron_power
   use cyclo_maxwellian, only: kirchhoff, thermal_coefficients
   use cyclo_polarization, only: axial_ratio, mode_o, mode_x, polarizations
   use cyclo_schott, only: direction, direction_of
   use cyclo_shell, only: shell_coefficients
   use cyclo_shortcut, only: isotropic_coefficients
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_transfer, only: emergent, emergent_modes
   implicit none
   private
   public :: population, thermal_electrons, monoenergetic_electrons, power_law_electrons, kappa_electrons
   public :: tabulated_electrons, number_density, tangled_coefficients, polarized_coefficients, polarized_slab

   !> Isotropic electrons. A constructor that is given bad input leaves its status for the routine that uses it.
   type :: population
      private
      integer :: status = cyclo_invalid_input
      real(dp) :: density = 0
      !> Positive if all the electrons have this momentum.
      real(dp) :: momentum = 0
      type(distribution) :: shape
   end type population

contains

   pure type(population) function admitted(density, status) result(electrons)
      real(dp), intent(in) :: density
      integer, intent(in) :: status

      electrons%status = worst(status, checked(density, 0.0_dp, largest_input))
      if (electrons%status == cyclo_success) electrons%density = density
   end function admitted

   !> A relativistic Maxwellian with theta = kT/mc^2. Every density is in 1/cm^3.
   pure type(population) function thermal_electrons(theta, density) result(electrons)
      real(dp), intent(in) :: theta, density

      electrons = admitted(density, checked(theta, coldest, hottest))
      if (electrons%density > 0) electrons%shape = maxwellian(theta)
   end function thermal_electrons

   pure type(population) function monoenergetic_electrons(momentum, density) result(electrons)
      real(dp), intent(in) :: momentum, density

      electrons = admitted(density, checked_momentum(momentum))
      if (electrons%density == 0) return
      electrons%momentum = momentum
      if (momentum <= at_rest) electrons%density = 0
   end function monoenergetic_electrons

   !> dN/dgamma ~ gamma^-index
   pure type(population) function power_law_electrons(index, gamma_min, gamma_max, density) result(electrons)
      real(dp), intent(in) :: index, gamma_min, gamma_max, density

      electrons = admitted(density, merge(worst(checked(abs(index), 0.0_dp, 100.0_dp), checked(gamma_max, 1.0_dp, largest_gamma)), &
                                          cyclo_invalid_input, gamma_min >= 1 .and. gamma_max > gamma_min))
      if (electrons%density > 0) electrons%shape = power_law(index, gamma_min, gamma_max)
   end function power_law_electrons

   !> dN/d^3p ~ (1 + (gamma - 1)/(kappa width))^-(kappa + 1)
   pure type(population) function kappa_electrons(kappa, width, density) result(electrons)
      real(dp), intent(in) :: kappa, width, density

      electrons = admitted(density, merge(worst(checked(kappa, 2.0_dp, 1.0e12_dp), checked(width, coldest, hottest)), &
                                          cyclo_invalid_input, kappa > 2))
      if (electrons%density > 0) electrons%shape = kappa_law(kappa, width)
   end function kappa_electrons

   !> dN/dgamma in 1/cm^3 at rising values of gamma.
   pure type(population) function tabulated_electrons(gamma, dn_dgamma) result(electrons)
      real(dp), intent(in) :: gamma(:), dn_dgamma(:)
      real(dp) :: log_density
      integer :: last

      last = size(gamma)
      if (last < 2 .or. size(dn_dgamma) /= last) return
      if (.not. (gamma(1) >= 1 .and. all(gamma(2:) > gamma(:last - 1)))) return
      if (.not. all(dn_dgamma >= 0 .and. dn_dgamma <= huge(gamma))) return
      electrons%status = checked(gamma(last), 1.0_dp, largest_gamma)
      if (maxval(dn_dgamma) > largest_input) electrons%status = worst(electrons%status, cyclo_out_of_range)
      if (electrons%status /= cyclo_success .or. all(dn_dgamma == 0)) return
      call interpolated(gamma, dn_dgamma, electrons%shape, log_density)
      electrons%density = exp(log_density)
   end function tabulated_electrons

   elemental real(dp) function number_density(electrons)
      type(population), intent(in) :: electrons

      number_density = electrons%density
   end function number_density

   !> Check one point. s is 0 if there is nothing to compute, because of the status or because the result is 0.
   pure subroutine admit(nu, field, electrons, asked, s, status)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: s
      integer, intent(out) :: status

      status = worst(worst(checked_photon(nu, field), electrons%status), asked%status)
      s = 0
      if (status == cyclo_success .and. electrons%density > 0) s = frequency_ratio(nu, field)
   end subroutine admit

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, in a tangled field.
   elemental subroutine tangled_coefficients(nu, field, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      real(dp) :: s, coefficients(2)
      logical :: converged
      integer :: other

      asked = request_for(options)
      call admit(nu, field, electrons, asked, s, status)
      emissivity = 0
      absorption = 0
      if (s == 0) return
      if (electrons%momentum > 0) then
         call electron_power(nu, field, electrons%momentum, emissivity, status, options)
         call electron_cross_section(nu, field, electrons%momentum, absorption, other, options)
         emissivity = emissivity/(4*pi)*electrons%density
         absorption = absorption*electrons%density
         status = worst(status, other)
      else if (electrons%shape%theta > 0) then
         call thermal_coefficients(nu, field, electrons%shape%theta, electrons%density, emissivity, absorption, status, options)
      else
         converged = .true.
         call isotropic_coefficients(s, electrons%shape, asked%harmonics, asked%tolerance, coefficients, converged)
         emissivity = coefficients(1)*(electrons%density*power_per_gauss*field)
         absorption = coefficients(2)*electrons%density*area_unit(s, field)
         status = outcome(converged)
      end if
   end subroutine tangled_coefficients

   !> The same at an angle to an ordered field, for I, Q, V, O and X.
   pure subroutine polarized_coefficients(nu, field, angle, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity(polarizations), absorption(polarizations)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      real(dp) :: s, coefficients(polarizations, 2)
      logical :: converged

      asked = request_for(options)
      asked%status = worst(asked%status, checked_angle(angle))
      call admit(nu, field, electrons, asked, s, status)
      emissivity = 0
      absorption = 0
      if (s == 0) return
      converged = .true.
      if (electrons%momentum > 0) then
         call shell_coefficients(s, direction_of(angle), electrons%momentum, asked%harmonics, asked%tolerance, &
                                 coefficients, converged)
      else
         call integrate_directed(s, direction_of(angle), electrons%shape, asked%harmonics, asked%tolerance, &
                                 coefficients, converged)
      end if
      emissivity = coefficients(:, 1)*max(power_per_gauss*field, tiny(s))*electrons%density
      if (electrons%shape%theta > 0) then
         absorption = kirchhoff(emissivity, nu, electrons%shape%theta)
      else
         absorption = coefficients(:, 2)*electrons%density*area_unit(s, field)
      end if
      ! A mode has half of the photon states.
      absorption(mode_o:mode_x) = 2*absorption(mode_o:mode_x)
      status = outcome(converged)
   end subroutine polarized_coefficients

   !> I, Q, V, O and X out of a slab, in erg/s/cm^2/Hz/sr, from the results of polarized_coefficients.
   pure function polarized_slab(nu, field, angle, emissivity, absorption, depth) result(intensity)
      real(dp), intent(in) :: nu, field, angle, emissivity(polarizations), absorption(polarizations), depth
      real(dp) :: intensity(polarizations), modes(2)
      type(direction) :: view

      intensity = 0
      modes = emergent(emissivity(mode_o:mode_x), absorption(mode_o:mode_x), depth)
      if (all(modes == 0)) return
      view = direction_of(angle)
      intensity = emergent_modes(modes(1), modes(2), axial_ratio(max(frequency_ratio(nu, field), 1.0e-14_dp), &
                                                                 view%cosine, view%sine))
   end function polarized_slab
end module cyclo_populations
