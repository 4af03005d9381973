!> The coefficients of one cell, without units. Above the choosers, only this folder asks what kind of population it has.
!>
!>    field      plasma    who serves it
!>    ordered    none      cyclo_angled_chooser, or cyclo_one_energy for one energy
!>    ordered    cold      the same for each of its two modes, in cyclo_refracted
!>    tangled    none      cyclo_tangled_chooser, or cyclo_one_electron for one energy
!>    tangled    cold      the mean over angles, in cyclo_refracted; so too with a factor in pitch angle
module cyclo_cell
   use cyclo_angled_chooser, only: respond_kappa, respond_on_nodes, respond_thermal
   use cyclo_budget, only: request
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_cold_plasma, only: modes_of, plasma_mode, propagates
   use cyclo_constants, only: block_size, dp, infinity, pi
   use cyclo_energy_nodes, only: shared_nodes
   use cyclo_estimate, only: computed, estimate, response
   use cyclo_one_electron, only: tangled_cross_section, tangled_power
   use cyclo_one_energy, only: shell_coefficients
   use cyclo_particles, only: set_modes
   use cyclo_polarization, only: absorbed, emitted, mode_o, mode_x, polarizations, rotation, stokes_i, stokes_v
   use cyclo_population_type, only: form_bare_kappa, form_maxwellian, form_one_energy, is_isotropic, population
   use cyclo_refracted, only: in_modes, over_angles
   use cyclo_slab_transfer, only: coefficients_of_modes
   use cyclo_tangled_chooser, only: respond_continuous, respond_tangled, respond_tangled_thermal
   implicit none
   private
   public :: respond_cell

contains

   !> `shared` keeps what one frequency of these electrons can leave for the next. It starts empty.
   pure subroutine respond_cell(place, electrons, wanted, shared, found)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: wanted
      type(shared_nodes), intent(inout) :: shared
      type(coefficients), intent(out) :: found
      type(request) :: asked
      logical :: refracts

      asked = wanted
      asked%continuous = electrons%continuous
      refracts = place%plasma%x > 0
      if (place%tangled .and. (refracts .or. .not. is_isotropic(electrons))) then
         found = mean_over_angles(place, electrons, asked)
      else if (refracts) then
         found = in_plasma(place, electrons, asked)
      else if (place%s == 0) then
         found = coefficients()
      else if (place%tangled) then
         if (electrons%continuous) call tangled_and_continuous(place, electrons, asked, shared, found)
         if (.not. electrons%continuous) call tangled_in_vacuum(place%s, electrons, asked, shared, found)
      else
         call in_vacuum(place, electrons, asked, shared, found)
      end if
      found%converged = found%converged .and. electrons%shape%normalised
   end subroutine respond_cell

   pure subroutine tangled_and_continuous(place, electrons, asked, shared, found)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(coefficients), intent(out) :: found
      type(estimate) :: summed

      call respond_continuous(place%s, electrons%shape, asked, shared, summed)
      if (summed%outcome == computed) then
         found%emission(stokes_i) = summed%coefficients(stokes_i, emitted)
         found%absorption(stokes_i) = summed%coefficients(stokes_i, absorbed)
      else
         found = mean_over_angles(place, electrons, asked)
      end if
   end subroutine tangled_and_continuous

   !> Isotropic particles in a tangled field.
   pure subroutine tangled_in_vacuum(s, electrons, asked, shared, found)
      real(dp), intent(in) :: s
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(coefficients), intent(out) :: found
      real(dp) :: both(2)
      logical :: good(1)
      type(response) :: best

      select case (electrons%form)
      case (form_one_energy)
         associate (p => electrons%momentum)
            call tangled_power(s, p, asked%harmonics, asked%smooth, asked%tolerance, both(emitted), found%converged)
            call tangled_cross_section(s, p, asked%harmonics, asked%smooth, asked%tolerance, both(absorbed), found%converged)
         end associate
         both(emitted) = both(emitted)/(4*pi)
      case (form_maxwellian)
         call respond_tangled_thermal(1, 1, [s], [electrons%shape%theta], [1.0_dp], asked, both(emitted:emitted), good)
         both(absorbed) = both(emitted)/electrons%shape%theta
         found%converged = good(1)
      case default
         call respond_tangled(s, electrons%shape, asked, shared, best)
         both = best%coefficients(stokes_i, :)
         found%converged = best%has_coefficients
      end select
      found%emission(stokes_i) = both(emitted)
      found%absorption(stokes_i) = both(absorbed)
   end subroutine tangled_in_vacuum

   !> One Maxwellian, as a block of one cell.
   pure type(response) function of_maxwellian(place, theta, asked) result(best)
      type(setting), intent(in) :: place
      real(dp), intent(in) :: theta
      type(request), intent(in) :: asked
      real(dp) :: emission(block_size, polarizations), rho(block_size, 2)
      logical :: good(1)

      emission(1, :) = 0
      call respond_thermal(1, [place%s], [theta], [place%view%sine], [place%view%cosine], [1.0_dp], asked, emission, rho, good)
      best%coefficients(:, emitted) = emission(1, :)
      best%coefficients(:, absorbed) = emission(1, :)/theta
      best%rho = rho(1, :)
      best%has_coefficients = good(1)
      best%has_rho = good(1)
   end function of_maxwellian

   !> Any particles at an angle.
   pure subroutine in_vacuum(place, electrons, asked, shared, found)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(coefficients), intent(out) :: found
      type(response) :: best
      type(plasma_mode) :: modes(2)

      select case (electrons%form)
      case (form_one_energy)
         best%has_coefficients = .true.
         best%has_rho = .true.
         call shell_coefficients(place%s, place%view, electrons%momentum, electrons%shape%pitch, asked%harmonics, asked%tolerance, &
                                 best%coefficients, best%has_coefficients)
      case (form_maxwellian)
         best = of_maxwellian(place, electrons%shape%theta, asked)
      case (form_bare_kappa)
         best = respond_kappa(place%s, place%view, electrons%kappa, electrons%width, asked)
      case default
         call respond_on_nodes(place%s, place%view, electrons%shape, asked, shared%tree, best)
      end select
      found = coefficients(best%coefficients(:, emitted), best%coefficients(:, absorbed), best%rho, &
                           converged=best%has_coefficients .and. best%has_rho)
      ! A mode has half of the photon states.
      found%absorption(mode_o:mode_x) = 2*found%absorption(mode_o:mode_x)
      found%emission(stokes_v) = electrons%charge*found%emission(stokes_v)
      found%absorption(stokes_v) = electrons%charge*found%absorption(stokes_v)
      found%rho(rotation) = electrons%charge*found%rho(rotation)
      if (place%in_plasma .and. electrons%charge < 0) then
         ! O and X stay the electrons', as in the cells of the plasma beside this one.
         modes = modes_of(place%plasma, place%view)
         call set_modes(modes(1)%ratio, found%emission, found%absorption)
      end if
   end subroutine in_vacuum

   !> The two modes, added. Below its cut-off a mode has an infinite absorption, with or without particles.
   pure type(coefficients) function in_plasma(place, electrons, asked) result(found)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(plasma_mode) :: modes(2)
      real(dp) :: emission(2), absorption(2)

      modes = modes_of(place%plasma, place%view)
      emission = 0
      absorption = 0
      if (place%s > 0) call in_modes(place, electrons, asked, modes, emission, absorption, found%converged)
      where (.not. modes%exists) absorption = infinity
      call coefficients_of_modes(emission, absorption, modes(1)%ratio, found%emission, found%absorption)
   end function in_plasma

   !> A tangled field mixes the modes, so either cut-off blocks all light.
   pure type(coefficients) function mean_over_angles(place, electrons, asked) result(found)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked

      found = coefficients()
      if (place%s > 0 .and. any(propagates(place%plasma))) found = over_angles(place, electrons, asked)
      if (.not. all(propagates(place%plasma))) found%absorption(stokes_i) = infinity
   end function mean_over_angles
end module cyclo_cell
