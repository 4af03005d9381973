!> A population in a tangled field in vacuum, over bins of frequency and over all of it, in CGS units.
module cyclo_cell_bins
   use cyclo_band, only: all_moments, band_powers, of_power, over_s, over_s_squared
   use cyclo_band_slope, only: band_cross_sections
   use cyclo_bin_by_energy, only: bin_by_energy, has_many_cusps
   use cyclo_bin_integrals, only: bin_absorption, bin_emission, bin_parts, bin_photons, bin_sum, integrate_bins, spectrum
   use cyclo_budget, only: allowance, request, takes_tables
   use cyclo_cell, only: respond_cell
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_constants, only: dp, electron_charge, frozen, hertz_per_gauss, infinity, light_speed, pi, planck, &
                              power_per_gauss, rest_energy
   use cyclo_elementary, only: escape_fraction, kinetic_of
   use cyclo_energy_nodes, only: shared_nodes
   use cyclo_moments, only: mean_over, of_energy, of_loss, pitch_loss
   use cyclo_polarization, only: stokes_i
   use cyclo_population_type, only: form_maxwellian, form_one_energy, is_isotropic, population
   use cyclo_quadrature, only: nodes
   use cyclo_scales, only: area_unit, highest_s, lowest_s
   use cyclo_tangled_chooser, only: bright_thermal, faintest_thermal, step_weight
   implicit none
   private
   public :: respond_bins, power_density, kinetic_density

   !> Planck's factor on the absorption stops at this logarithm, and the bin is then infinite.
   real(dp), parameter :: overflowing = 600
   !> sigma_T c/(6 pi), which is Larmor's power over (p B)^2.
   real(dp), parameter :: larmor = 4*light_speed*(electron_charge**2/rest_energy)**2/9

   !> The emission of a cell, and its absorption over s^2.
   type, extends(spectrum) :: cell_spectrum
      type(population) :: electrons
      type(shared_nodes) :: shared
      type(request) :: asked
      !> h nu_b/kT of a Maxwellian, or 0.
      real(dp) :: quantum = 0
      !> The lowest s at which a Maxwellian's faint light was left out.
      real(dp) :: dark_from = infinity
      logical :: points_converged = .true.
   contains
      procedure :: at => cell_points
   end type cell_spectrum

contains

   pure subroutine cell_points(self, count, s, emission, absorption)
      class(cell_spectrum), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: s(nodes)
      real(dp), intent(out) :: emission(nodes), absorption(nodes)
      type(coefficients) :: found
      real(dp) :: x
      logical :: covered(nodes)
      integer :: i

      if (self%cheap) then
         call bright_thermal(count, s, self%electrons%shape%theta, self%asked, emission, covered)
         self%dark_from = min(self%dark_from, minval(s(:count), .not. covered(:count)))
         absorption(:count) = emission(:count)/self%electrons%shape%theta
      else
         do i = 1, count
            call respond_cell(setting(s=s(i)), self%electrons, self%asked, self%shared, found)
            emission(i) = found%emission(stokes_i)
            absorption(i) = found%absorption(stokes_i)
            self%points_converged = self%points_converged .and. found%converged
         end do
      end if
      do i = 1, count
         absorption(i) = absorption(i)/s(i)**2
         x = self%quantum*s(i)
         if (x > epsilon(x) .and. absorption(i) > 0) absorption(i) = with_planck(absorption(i), x)
      end do
   end subroutine cell_points

   !> The classical absorption times (exp(x) - 1)/x, for x = h nu/kT.
   elemental real(dp) function with_planck(absorption, x)
      real(dp), intent(in) :: absorption, x

      if (x < 0.01_dp) then
         with_planck = absorption*escape_fraction(-x)
      else
         with_planck = exp(min(log(absorption) + log(escape_fraction(x)) + x, overflowing))
      end if
   end function with_planck

   !> A step absorbs as one electron emits, with a peak wherever gamma s is whole. So it is integrated as one electron is.
   pure subroutine add_steps(edges, electrons, asked, absorption, converged)
      real(dp), intent(in) :: edges(:)
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(inout) :: absorption(:)
      logical, intent(inout) :: converged
      real(dp), allocatable :: moments(:, :)
      integer :: side

      allocate (moments(all_moments, size(absorption)))
      do side = 1, 2
         associate (kinetic => electrons%shape%steps(side))
            if (kinetic == 0) cycle
            call band_powers(size(absorption), edges, sqrt(kinetic*(2 + kinetic)), all_moments, asked%tolerance, moments, converged)
            absorption = absorption + step_weight(electrons%shape, side)*moments(over_s_squared, :)
         end associate
      end do
   end subroutine add_steps

   !> A bin is a double integral. The outer one is over frequency, unless the spectrum has many cusps in the bin: then it is over
   !> energy. has_many_cusps predicts the costly cases. The others show themselves when a few panels do not converge.
   pure subroutine integrate_in_either_order(f, edges, totals, converged)
      type(cell_spectrum), intent(inout) :: f
      real(dp), intent(in) :: edges(:)
      real(dp), intent(out) :: totals(:, :)
      logical, intent(inout) :: converged
      integer, parameter :: few_splits = 6
      type(bin_sum), allocatable :: bins(:)
      logical :: has_choice
      integer :: first, k

      associate (electrons => f%electrons%shape)
         has_choice = is_isotropic(f%electrons) .and. takes_tables(f%asked) .and. electrons%segments(1)%low > 0 &
                      .and. .not. f%electrons%continuous
         if (has_choice) f%most_splits = few_splits
         allocate (bins(size(totals, 2)))
         first = 1
         do k = 1, merge(size(bins), 0, has_choice)
            if (.not. has_many_cusps(electrons, edges(k))) cycle
            if (k > first) call integrate_bins(f, electrons, edges(first:k), bins(first:k - 1))
            bins(k)%resolved = .false.
            first = k + 1
         end do
         if (first <= size(bins)) call integrate_bins(f, electrons, edges(first:), bins(first:))
         do k = 1, size(bins)
            totals(:, k) = bins(k)%total
            if (bins(k)%resolved) cycle
            if (has_choice) then
               call bin_by_energy(edges(k:k + 1), electrons, f%asked%tolerance, totals(:, k), converged)
            else
               converged = .false.
            end if
         end do
      end associate
      converged = converged .and. f%points_converged
   end subroutine integrate_in_either_order

   !> The integrals over s of a distribution's emission, of its absorption over s^2, and of its emission over s.
   pure subroutine integrate_distribution(edges, nu_b, electrons, asked, totals, converged)
      real(dp), intent(in) :: edges(:), nu_b
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: totals(:, :)
      logical, intent(inout) :: converged
      type(cell_spectrum) :: f
      real(dp) :: probe(1), width
      logical :: covered(1)
      integer :: k

      totals = 0
      if (electrons%form == form_maxwellian) then
         if (electrons%shape%theta < frozen) return
         f%quantum = planck/rest_energy*nu_b/(electrons%shape%theta*electrons%mass)
         call bright_thermal(1, [1.0_dp], electrons%shape%theta, asked, probe, covered)
         f%cheap = covered(1)
      end if
      f%electrons = electrons
      if (is_isotropic(electrons)) f%electrons%shape%steps = 0
      f%asked = asked
      f%tolerance = merge(1.0_dp, allowance, f%cheap)*asked%tolerance
      ! The lower step cancels most of the absorption. Tight tolerances have enough in reserve for that.
      if (electrons%shape%steps(1) > 0 .and. takes_tables(asked)) f%tolerance = f%tolerance/8
      call integrate_in_either_order(f, edges, totals, converged)
      if (is_isotropic(electrons)) call add_steps(edges, electrons, asked, totals(bin_absorption, :), converged)
      do k = 1, size(totals, 2)
         width = edges(k + 1) - edges(k)
         ! Where the light that was left out may pass the tolerance, nothing is better than a part.
         if (edges(k + 1) > f%dark_from .and. totals(bin_emission, k)*asked%tolerance < faintest_thermal*min(width, 1.0_dp)) then
            totals(:, k) = 0
         end if
         if (totals(bin_absorption, k) > exp(overflowing - 50)) totals(bin_absorption, k) = infinity
      end do
   end subroutine integrate_distribution

   !> The means of the emissivity and of the absorption over each bin, and the photons in 1/s/cm^3/sr.
   !> There are particles and a field, and particles of one energy are isotropic.
   pure subroutine respond_bins(nu_edges, field, electrons, asked, emissivity, absorption, photons, converged)
      real(dp), intent(in) :: nu_edges(:), field
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emissivity(:), absorption(:), photons(:)
      logical, intent(inout) :: converged
      real(dp), allocatable :: edges(:), totals(:, :), moments(:, :), shares(:)
      real(dp) :: nu_b, power
      integer :: bins

      bins = size(emissivity)
      nu_b = hertz_per_gauss*field/electrons%mass
      edges = min(max(nu_edges, lowest_s*nu_b), highest_s*nu_b)/nu_b
      allocate (totals(bin_parts, bins))
      if (electrons%form == form_one_energy) then
         allocate (moments(over_s, bins))
         call band_powers(bins, edges, electrons%momentum, over_s, asked%tolerance, moments, converged)
         call band_cross_sections(bins, edges, electrons%momentum, asked%tolerance, absorption, converged)
         totals(bin_emission, :) = moments(of_power, :)/(4*pi)
         totals(bin_photons, :) = moments(over_s, :)/(4*pi)
         totals(bin_absorption, :) = absorption
      else
         call integrate_distribution(edges, nu_b, electrons, asked, totals, converged)
      end if
      converged = converged .and. electrons%shape%normalised
      ! The units are those of cyclo_units. A bin may reach past the range of s, where there is no light.
      shares = min(nu_b, highest_s*(nu_edges(2:) - nu_edges(:bins)))/(nu_edges(2:) - nu_edges(:bins))
      power = electrons%density*power_per_gauss*field/electrons%mass
      emissivity = totals(bin_emission, :)*shares*power
      absorption = totals(bin_absorption, :)
      where (absorption < infinity) absorption = absorption*shares*electrons%density*area_unit(1.0_dp, field)
      photons = totals(bin_photons, :)*(power/planck)
   end subroutine respond_bins

   !> The mean of a `quantity` of cyclo_moments.
   pure subroutine mean_of(electrons, quantity, mean, converged)
      type(population), intent(in) :: electrons
      integer, intent(in) :: quantity
      real(dp), intent(out) :: mean
      logical, intent(inout) :: converged

      mean = 0
      if (electrons%form /= form_one_energy) then
         if (electrons%form == form_maxwellian .and. electrons%shape%theta < frozen) return
         call mean_over(electrons%shape, quantity, mean, converged)
      else if (quantity == of_energy) then
         mean = kinetic_of(electrons%momentum**2)
      else
         call pitch_loss(electrons%shape%pitch, kinetic_of(electrons%momentum**2), mean, converged)
         mean = mean*electrons%momentum**2
      end if
   end subroutine mean_of

   !> Larmor's power of some particles, in erg/s/cm^3.
   pure subroutine power_density(field, electrons, power, converged)
      real(dp), intent(in) :: field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: power
      logical, intent(inout) :: converged

      call mean_of(electrons, of_loss, power, converged)
      if (power < infinity) power = power*electrons%density*larmor*(field/electrons%mass)**2
   end subroutine power_density

   !> Their kinetic energy, in erg/cm^3.
   pure subroutine kinetic_density(electrons, energy, converged)
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: energy
      logical, intent(inout) :: converged

      call mean_of(electrons, of_energy, energy, converged)
      if (energy < infinity) energy = energy*electrons%density*electrons%mass*rest_energy
   end subroutine kinetic_density
end module cyclo_cell_bins
