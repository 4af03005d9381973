!> The public routines for any population, in a tangled field or at an angle, in CGS units.
module cyclo_populations
   use cyclo_arguments, only: area_unit, cyclo_options, frequency_ratio, request, request_for
   use cyclo_averages, only: averaged_coefficients
   use cyclo_checks, only: checked_angle, checked_photon, is_zero, outcome, same, worst
   use cyclo_chooser, only: respond, response
   use cyclo_cold_plasma, only: medium
   use cyclo_constants, only: dp, pi, power_per_gauss
   use cyclo_direction, only: direction_of
   use cyclo_electrons, only: electron_cross_section, electron_power
   use cyclo_kinds, only: cyclo_kind_thermal, population, population_of
   use cyclo_maxwellian, only: thermal_coefficients
   use cyclo_points, only: at, block_of_points, block_size, first_block, next_block, report
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_v
   use cyclo_shell, only: shell_coefficients
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_tangled_chooser, only: respond_tangled
   use cyclo_thermal_angles, only: admit_directed, directed_cells, modes_of_cells
   implicit none
   private
   public :: tangled_coefficients, polarized_coefficients, tangled_by_kind, polarized_by_kind, thermal_at_angle
   public :: admit, renew

contains

   !> Check one point. s is 0 if there is nothing to compute, because of the status or because the result is 0.
   !> A cell without electrons may hold anything else, and one without a field any angle.
   pure subroutine admit(nu, field, electrons, asked, s, status, angle)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: s
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle

      s = 0
      status = worst(electrons%status, asked%status)
      if (status == cyclo_success .and. electrons%density == 0) return
      status = worst(status, checked_photon(nu, field))
      if (.not. is_zero(field)) status = worst(status, checked_angle(angle))
      if (asked%smooth .and. electrons%momentum > 0 .and. (present(angle) .or. .not. electrons%shape%pitch%isotropic)) then
         status = cyclo_invalid_input
      end if
      if (status == cyclo_success) s = frequency_ratio(nu, field/electrons%mass)
   end subroutine admit

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, in a tangled field.
   elemental subroutine tangled_coefficients(nu, field, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      real(dp) :: s, own_nu, own_field, index2, coefficients(2)
      logical :: converged
      integer :: other, route

      asked = request_for(options)
      call admit(nu, field, electrons, asked, s, status)
      emissivity = 0
      absorption = 0
      if (s == 0) return
      if (.not. electrons%shape%pitch%isotropic) then
         call averaged_coefficients(nu, field, s, medium(0, 0), electrons, asked, emissivity, absorption, index2, status)
         return
      end if
      own_nu = nu/electrons%mass
      own_field = field/electrons%mass**2
      if (electrons%momentum > 0) then
         call electron_power(own_nu, own_field, electrons%momentum, emissivity, status, options)
         call electron_cross_section(own_nu, own_field, electrons%momentum, absorption, other, options)
         emissivity = emissivity/(4*pi)*electrons%density
         absorption = absorption*electrons%density
         status = worst(status, other)
      else if (electrons%shape%theta > 0) then
         call thermal_coefficients(own_nu, own_field, electrons%shape%theta, electrons%density, emissivity, absorption, status, &
                                   options)
      else
         converged = electrons%shape%normalised
         call respond_tangled(s, electrons%shape, asked, coefficients, route, converged)
         emissivity = coefficients(1)*(electrons%density*power_per_gauss*own_field)
         absorption = coefficients(2)*electrons%density*area_unit(s, own_field)
         status = outcome(converged)
      end if
      emissivity = emissivity*electrons%mass
      absorption = absorption/electrons%mass**2
   end subroutine tangled_coefficients

   !> Emissivity and absorption at an angle to an ordered field, for I, Q, V, O and X.
   pure subroutine polarized_coefficients(nu, field, angle, electrons, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity(polarizations), absorption(polarizations)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      type(response) :: best
      real(dp) :: s, own_field, both(polarizations, 2)
      integer :: found(1)
      logical :: converged

      asked = request_for(options)
      call admit(nu, field, electrons, asked, s, status, angle)
      emissivity = 0
      absorption = 0
      if (s == 0) return
      own_field = field/electrons%mass**2
      if (electrons%shape%theta > 0) then
         call thermal_at_angle([nu/electrons%mass], [own_field], [electrons%shape%theta], [electrons%density], [angle], &
                               both(:, 1:1), both(:, 2:2), found, options)
         status = found(1)
      else
         converged = electrons%shape%normalised
         if (electrons%momentum > 0) then
            call shell_coefficients(s, direction_of(angle), electrons%momentum, electrons%shape%pitch, asked%harmonics, &
                                    asked%tolerance, both, converged)
         else
            asked%modes = .true.
            best = respond(s, direction_of(angle), 0.0_dp, asked, electrons%shape)
            both = best%coefficients
            converged = converged .and. best%good(1)
         end if
         both(:, 1) = both(:, 1)*max(power_per_gauss*own_field, tiny(s))*electrons%density
         both(:, 2) = both(:, 2)*electrons%density*area_unit(s, own_field)
         ! A mode has half of the photon states.
         both(mode_o:mode_x, 2) = 2*both(mode_o:mode_x, 2)
         status = outcome(converged)
      end if
      both(stokes_v, :) = both(stokes_v, :)*electrons%charge
      emissivity = both(:, 1)*electrons%mass
      absorption = both(:, 2)/electrons%mass**2
   end subroutine polarized_coefficients

   !> The population at a point. It is kept from the point before for as long as nothing changes.
   pure subroutine renew(kind, parameters, density, point, electrons)
      integer, intent(in) :: kind, point
      real(dp), intent(in) :: parameters(:, :), density(:)
      type(population), intent(inout) :: electrons

      if (point > 1 .and. same(at(density, point), at(density, max(point - 1, 1)))) then
         if (size(parameters, 2) == 1) return
         if (all(same(parameters(:, point), parameters(:, point - 1)))) return
      end if
      electrons = population_of(kind, parameters(:, min(point, size(parameters, 2))), at(density, point))
   end subroutine renew

   !> Any kind of population in a tangled field: emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm.
   !> @fortran cyclo_population spectrum harmonic
   !> @c cyclo_c_population spectrum harmonic rtol
   !> @python tangled
   pure subroutine tangled_by_kind(nu, field, kind, parameters, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      type(population) :: electrons
      integer :: found(1), i

      if (kind == cyclo_kind_thermal .and. size(parameters, 1) == 1) then
         call thermal_coefficients(nu, field, parameters(1, :), density, emissivity, absorption, status, options)
         return
      end if
      emissivity = 0
      absorption = 0
      call first_block(size(emissivity), 1, [size(nu), size(field), size(parameters, 2), size(density)], status, points)
      do while (points%count > 0)
         i = points%first
         call renew(kind, parameters, density, i, electrons)
         call tangled_coefficients(at(nu, i), at(field, i), electrons, emissivity(i), absorption(i), found(1), options)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine tangled_by_kind

   !> Any kind of population at an angle to the field: emissivity and absorption for I, Q, V, O and X.
   !> @fortran cyclo_population_angle spectrum harmonic
   !> @c cyclo_c_population_angle spectrum harmonic rtol
   !> @python polarized
   pure subroutine polarized_by_kind(nu, field, kind, parameters, density, angle, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), density(:), angle(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      type(population) :: electrons
      integer :: found(1), i

      if (kind == cyclo_kind_thermal .and. size(parameters, 1) == 1) then
         call thermal_at_angle(nu, field, parameters(1, :), density, angle, emissivity, absorption, status, options)
         return
      end if
      emissivity = 0
      absorption = 0
      call first_block(size(emissivity, 2), 1, [size(nu), size(field), size(parameters, 2), size(density), size(angle)], &
                       status, points)
      do while (points%count > 0)
         i = points%first
         call renew(kind, parameters, density, i, electrons)
         call polarized_coefficients(at(nu, i), at(field, i), at(angle, i), electrons, emissivity(:, i), absorption(:, i), &
                                     found(1), options)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine polarized_by_kind

   !> Thermal electrons at an angle to the field: emissivity and absorption for I, Q, V, O and X.
   !> @fortran cyclo_thermal_angle point harmonic
   pure subroutine thermal_at_angle(nu, field, theta, density, angle, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:), angle(:)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      type(block_of_points) :: points
      type(directed_cells) :: cells
      real(dp) :: j(block_size, polarizations), alpha(block_size, polarizations)

      asked = request_for(options)
      asked%modes = .true.
      call first_block(size(emissivity, 2), block_size, [size(nu), size(field), size(theta), size(density), size(angle)], &
                       status, points)
      if (asked%status /= cyclo_success .or. points%count == 0) then
         if (asked%status /= cyclo_success) status = asked%status
         emissivity = 0
         absorption = 0
         return
      end if
      do while (points%count > 0)
         call admit_directed(points, nu, field, theta, density, angle, cells)
         call modes_of_cells(points%count, cells, asked, j, alpha)
         emissivity(:, points%first:points%last) = transpose(j(:points%count, :))
         absorption(:, points%first:points%last) = transpose(alpha(:points%count, :))
         call report(cells%status, points, status)
         call next_block(points)
      end do
   end subroutine thermal_at_angle
end module cyclo_populations
