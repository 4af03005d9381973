!> The public routines for any population in a cold plasma, in CGS units. `plasma` is the density of all the electrons
!> that refract. Below its cut-off a mode has no emission and an infinite absorption, with or without a population.
module cyclo_plasma
   use cyclo_any_cell, only: one_cell
   use cyclo_arguments, only: cyclo_options, mode_request, request_for
   use cyclo_by_kind, only: cells_by_kind
   use cyclo_cell_checks, only: admit_setting
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_cold_plasma, only: modes_of, plasma_mode
   use cyclo_constants, only: dp
   use cyclo_kinds, only: population
   use cyclo_polarization, only: polarizations, stokes_i
   use cyclo_status, only: cyclo_success
   implicit none
   private
   public :: plasma_coefficients, tangled_plasma_coefficients, plasma_by_kind, tangled_plasma_by_kind, plasma_waves

contains

   !> n^2 of the ordinary and of the extraordinary mode, which is 0 below the cut-off, and the ratio of the axes of their
   !> ellipses: 0 across the field, and 1 if it points at the observer.
   !> @fortran cyclo_waves point
   !> @c cyclo_c_waves point
   elemental subroutine plasma_waves(nu, field, plasma, angle, ordinary, extraordinary, ratio, status)
      real(dp), intent(in) :: nu, field, plasma, angle
      real(dp), intent(out) :: ordinary, extraordinary, ratio
      integer, intent(out) :: status
      type(setting) :: place
      type(plasma_mode) :: modes(2)

      call admit_setting(nu, field, 1.0_dp, place, status, angle, plasma)
      if (status == cyclo_success) modes = modes_of(place%plasma, place%view)
      ordinary = merge(modes(1)%index2, 0.0_dp, modes(1)%exists)
      extraordinary = merge(modes(2)%index2, 0.0_dp, modes(2)%exists)
      ratio = modes(1)%ratio
   end subroutine plasma_waves

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm in a plasma, for I, Q, V, O and X.
   pure subroutine plasma_coefficients(nu, field, plasma, angle, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field, plasma, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity(polarizations), absorption(polarizations)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(coefficients) :: found

      call one_cell(nu, field, electrons, mode_request(options), found, status, angle, plasma)
      emissivity = found%emission
      absorption = found%absorption
   end subroutine plasma_coefficients

   !> Emissivity and absorption in a plasma with a tangled field. A ray carries the emissivity divided by index2, the mean n^2.
   elemental subroutine tangled_plasma_coefficients(nu, field, plasma, electrons, emissivity, absorption, index2, status, options)
      real(dp), intent(in) :: nu, field, plasma
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity, absorption, index2
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(coefficients) :: found

      call one_cell(nu, field, electrons, request_for(options), found, status, plasma=plasma)
      emissivity = found%emission(stokes_i)
      absorption = found%absorption(stokes_i)
      index2 = found%index2
   end subroutine tangled_plasma_coefficients

   !> Any kind of population in a plasma, at an angle to the field: emissivity and absorption for I, Q, V, O and X.
   !> @fortran cyclo_plasma_angle cells
   !> @c cyclo_c_plasma_angle cells rtol
   pure subroutine plasma_by_kind(nu, field, plasma, angle, kind, parameters, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call cells_by_kind(size(emissivity, 2), nu, field, kind, parameters, density, [mode_request(options)], status, angle, &
                         plasma, emissivity=emissivity, absorption=absorption)
   end subroutine plasma_by_kind

   !> Any kind of population in a plasma with a tangled field. A ray carries the emissivity divided by index2, the mean n^2.
   !> @fortran cyclo_plasma_tangled cells
   !> @c cyclo_c_plasma_tangled cells rtol
   pure subroutine tangled_plasma_by_kind(nu, field, plasma, kind, parameters, density, emissivity, absorption, index2, status, &
                                          options)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:), absorption(:), index2(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call cells_by_kind(size(emissivity), nu, field, kind, parameters, density, [request_for(options)], status, &
                         plasma=plasma, j=emissivity, alpha=absorption, index2=index2)
   end subroutine tangled_plasma_by_kind
end module cyclo_plasma
