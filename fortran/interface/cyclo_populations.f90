!> The public routines for any population, in a tangled field or at an angle, in CGS units.
module cyclo_populations
   use cyclo_any_cell, only: one_cell
   use cyclo_arguments, only: cyclo_options, mode_request, request_for
   use cyclo_by_kind, only: cells_by_kind
   use cyclo_cell_types, only: coefficients
   use cyclo_constants, only: dp
   use cyclo_energy_nodes, only: shared_nodes
   use cyclo_kinds, only: cyclo_kind_thermal, population
   use cyclo_polarization, only: polarizations, stokes_i
   use cyclo_status, only: cyclo_invalid_input
   implicit none
   private
   public :: tangled_coefficients, polarized_coefficients, tangled_by_kind, polarized_by_kind, thermal_at_angle

   interface tangled_coefficients
      module procedure tangled_point, tangled_spectrum
   end interface tangled_coefficients

contains

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, in a tangled field.
   elemental subroutine tangled_point(nu, field, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(coefficients) :: found

      call one_cell(nu, field, electrons, request_for(options), found, status)
      emissivity = found%emission(stokes_i)
      absorption = found%absorption(stokes_i)
   end subroutine tangled_point

   !> The same for a spectrum, whose frequencies share their work.
   pure subroutine tangled_spectrum(nu, field, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(coefficients) :: found
      type(shared_nodes) :: shared
      integer :: i

      emissivity = 0
      absorption = 0
      status = cyclo_invalid_input
      if (any([size(emissivity), size(absorption), size(status)] /= size(nu))) return
      do i = 1, size(nu)
         call one_cell(nu(i), field, electrons, request_for(options), found, status(i), shared=shared)
         emissivity(i) = found%emission(stokes_i)
         absorption(i) = found%absorption(stokes_i)
      end do
   end subroutine tangled_spectrum

   !> Emissivity and absorption at an angle to an ordered field, for I, Q, V, O and X.
   pure subroutine polarized_coefficients(nu, field, angle, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity(polarizations), absorption(polarizations)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(coefficients) :: found

      call one_cell(nu, field, electrons, mode_request(options), found, status, angle)
      emissivity = found%emission
      absorption = found%absorption
   end subroutine polarized_coefficients

   !> Any kind of population in a tangled field: emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm.
   !> @fortran cyclo_population spectrum harmonic
   !> @c cyclo_c_population spectrum harmonic rtol
   pure subroutine tangled_by_kind(nu, field, kind, parameters, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call cells_by_kind(size(emissivity), nu, field, kind, parameters, density, [request_for(options)], status, &
                         j=emissivity, alpha=absorption)
   end subroutine tangled_by_kind

   !> Any kind of population at an angle to the field: emissivity and absorption for I, Q, V, O and X.
   !> @fortran cyclo_population_angle spectrum harmonic
   !> @c cyclo_c_population_angle spectrum harmonic rtol
   pure subroutine polarized_by_kind(nu, field, kind, parameters, density, angle, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), density(:), angle(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call cells_by_kind(size(emissivity, 2), nu, field, kind, parameters, density, [mode_request(options)], status, angle, &
                         emissivity=emissivity, absorption=absorption)
   end subroutine polarized_by_kind

   !> Thermal electrons at an angle to the field: emissivity and absorption for I, Q, V, O and X.
   !> @fortran cyclo_thermal_angle point harmonic
   pure subroutine thermal_at_angle(nu, field, theta, density, angle, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:), angle(:)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call polarized_by_kind(nu, field, cyclo_kind_thermal, spread(theta, 1, 1), density, angle, emissivity, absorption, status, &
                             options)
   end subroutine thermal_at_angle
end module cyclo_populations
