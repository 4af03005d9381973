!> The public routines for any population in a cold plasma, in CGS units. `plasma` is the density of all the electrons
!> that refract. Below its cut-off a mode has no emission and an infinite absorption, with or without a population.
module cyclo_plasma
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_averages, only: averaged_coefficients, emitter_of, to_units
   use cyclo_checks, only: checked_amount, checked_angle, checked_photon, inside, is_zero, outcome, worst
   use cyclo_cold_plasma, only: medium, medium_of, modes_of, plasma_mode, propagates
   use cyclo_constants, only: dp, infinity
   use cyclo_direction, only: direction, direction_of
   use cyclo_kinds, only: population
   use cyclo_particles, only: set_modes
   use cyclo_points, only: at, block_of_points, first_block, next_block, report
   use cyclo_polarization, only: polarizations
   use cyclo_populations, only: admit, polarized_coefficients, renew, tangled_coefficients
   use cyclo_refracted, only: emitter, in_modes
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_transfer, only: coefficients_of_modes
   implicit none
   private
   public :: plasma_coefficients, tangled_plasma_coefficients, plasma_by_kind, tangled_plasma_by_kind, plasma_waves
   public :: admit_plasma

contains

   !> Check the plasma of a cell that holds `others` too. An empty cell is a vacuum, and one without a field has no angle.
   pure subroutine admit_plasma(nu, field, plasma, others, waves, view, status, angle)
      real(dp), intent(in) :: nu, field, plasma, others
      type(medium), intent(out) :: waves
      type(direction), intent(out) :: view
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle

      waves = medium(0, 0)
      view = direction(0, 1)
      status = cyclo_success
      if (is_zero(others) .and. .not. inside(plasma, tiny(nu), huge(nu))) return
      status = worst(checked_amount(plasma), checked_photon(nu, field))
      if (.not. is_zero(field)) status = worst(status, checked_angle(angle))
      if (status /= cyclo_success) return
      waves = medium_of(nu, field, plasma)
      if (present(angle) .and. field > 0) view = direction_of(angle)
   end subroutine admit_plasma

   !> n^2 of the ordinary and of the extraordinary mode, which is 0 below the cut-off, and the ratio of the axes of their
   !> ellipses: 0 across the field, and 1 if it points at the observer.
   !> @fortran cyclo_waves point
   !> @c cyclo_c_waves point
   !> @python waves
   elemental subroutine plasma_waves(nu, field, plasma, angle, ordinary, extraordinary, ratio, status)
      real(dp), intent(in) :: nu, field, plasma, angle
      real(dp), intent(out) :: ordinary, extraordinary, ratio
      integer, intent(out) :: status
      type(medium) :: waves
      type(direction) :: view
      type(plasma_mode) :: modes(2)

      call admit_plasma(nu, field, plasma, 1.0_dp, waves, view, status, angle)
      if (status == cyclo_success) modes = modes_of(waves, view)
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
      type(request) :: asked
      type(medium) :: waves
      type(direction) :: view
      type(plasma_mode) :: modes(2)
      type(emitter) :: f
      real(dp) :: s, values(2, 2)
      logical :: resolved(2)
      integer :: other

      asked = request_for(options)
      call admit(nu, field, electrons, asked, s, status, angle)
      call admit_plasma(nu, field, plasma, electrons%density, waves, view, other, angle)
      status = worst(status, other)
      emissivity = 0
      absorption = 0
      if (status /= cyclo_success) return
      modes = modes_of(waves, view)
      if (s > 0 .and. waves%x == 0) then
         ! Without a plasma, Q and V are not those of the modes alone. O and X stay the electrons', as in the cells beside it.
         call polarized_coefficients(nu, field, angle, electrons, emissivity, absorption, status, options)
         if (electrons%charge < 0) call set_modes(modes(1)%ratio, emissivity, absorption)
         return
      end if
      values = 0
      if (s > 0) then
         f = emitter_of(s, waves, electrons, asked)
         call in_modes(f, view, modes, values, resolved)
         call to_units(nu, field, s, electrons, values(:, 1), values(:, 2))
         status = outcome(f%converged .and. all(resolved))
      end if
      call coefficients_of_modes(values(:, 1)*modes%index2, merge(2*values(:, 2), infinity, modes%exists), modes(1)%ratio, &
                                 emissivity, absorption)
   end subroutine plasma_coefficients

   !> Emissivity and absorption in a plasma with a tangled field. A ray carries the emissivity divided by index2, the mean n^2.
   elemental subroutine tangled_plasma_coefficients(nu, field, plasma, electrons, emissivity, absorption, index2, status, options)
      real(dp), intent(in) :: nu, field, plasma
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity, absorption, index2
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      type(medium) :: waves
      type(direction) :: view
      real(dp) :: s
      integer :: other

      asked = request_for(options)
      call admit(nu, field, electrons, asked, s, status)
      call admit_plasma(nu, field, plasma, electrons%density, waves, view, other)
      status = worst(status, other)
      emissivity = 0
      absorption = 0
      index2 = 1
      if (status /= cyclo_success) return
      if (s > 0 .and. waves%x == 0) then
         call tangled_coefficients(nu, field, electrons, emissivity, absorption, status, options)
      else if (s > 0 .and. asked%smooth .and. electrons%momentum > 0) then
         status = cyclo_invalid_input
         return
      else if (s > 0 .and. any(propagates(waves))) then
         call averaged_coefficients(nu, field, s, waves, electrons, asked, emissivity, absorption, index2, status)
      end if
      if (.not. all(propagates(waves))) absorption = infinity
   end subroutine tangled_plasma_coefficients

   !> Any kind of population in a plasma, at an angle to the field: emissivity and absorption for I, Q, V, O and X.
   !> @fortran cyclo_plasma_angle cells
   !> @c cyclo_c_plasma_angle cells rtol
   !> @python polarized_plasma
   pure subroutine plasma_by_kind(nu, field, plasma, angle, kind, parameters, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      type(population) :: electrons
      integer :: found(1), i

      emissivity = 0
      absorption = 0
      call first_block(size(emissivity, 2), 1, [size(nu), size(field), size(plasma), size(angle), size(parameters, 2), &
                                                size(density)], status, points)
      do while (points%count > 0)
         i = points%first
         call renew(kind, parameters, density, i, electrons)
         call plasma_coefficients(at(nu, i), at(field, i), at(plasma, i), at(angle, i), electrons, emissivity(:, i), &
                                  absorption(:, i), found(1), options)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine plasma_by_kind

   !> Any kind of population in a plasma with a tangled field. A ray carries the emissivity divided by index2, the mean n^2.
   !> @fortran cyclo_plasma_tangled cells
   !> @c cyclo_c_plasma_tangled cells rtol
   !> @python tangled_plasma
   pure subroutine tangled_plasma_by_kind(nu, field, plasma, kind, parameters, density, emissivity, absorption, index2, status, &
                                          options)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:), absorption(:), index2(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      type(population) :: electrons
      integer :: found(1), i

      emissivity = 0
      absorption = 0
      index2 = 1
      call first_block(size(emissivity), 1, [size(nu), size(field), size(plasma), size(parameters, 2), size(density)], status, &
                       points)
      do while (points%count > 0)
         i = points%first
         call renew(kind, parameters, density, i, electrons)
         call tangled_plasma_coefficients(at(nu, i), at(field, i), at(plasma, i), electrons, emissivity(i), absorption(i), &
                                          index2(i), found(1), options)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine tangled_plasma_by_kind
end module cyclo_plasma
