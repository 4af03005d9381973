!> Any population in a plasma, at an angle; and the mean over angles that a plasma or a factor in pitch angle needs.
module cyclo_refracted
   use cyclo_angled_chooser, only: respond_in_wave
   use cyclo_budget, only: request
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_cold_plasma, only: modes_of, plasma_mode
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction
   use cyclo_elementary, only: kinetic_of, sort
   use cyclo_estimate, only: computed, estimate, of_brackets, response, unconverged
   use cyclo_one_energy, only: sum_shell
   use cyclo_pitch, only: narrow_parts
   use cyclo_polarization, only: absorbed, bracket_size, emitted, pedestal_o, stokes_i
   use cyclo_population_type, only: form_one_energy, is_isotropic, population
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_wave, only: mode_wave, smallest_sine, vacuum_wave, wave
   implicit none
   private
   public :: in_modes, over_angles

   !> The parts of the integral over angles: those of cyclo_polarization, and then the emission over n^2.
   integer, parameter :: reduced = 3

   !> The coefficients as a function of the angle from 90 degrees.
   type, extends(integrand) :: by_angle
      type(setting) :: place
      type(population) :: electrons
      type(request) :: asked
   contains
      procedure :: sample => sample_angles
   end type by_angle

contains

   !> The emission and the absorption of a wave, in the place of I.
   pure type(estimate) function of_wave(photon, electrons, asked) result(found)
      type(wave), intent(in) :: photon
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(response) :: best
      real(dp) :: parts(2*bracket_size)
      logical :: converged

      if (electrons%form == form_one_energy) then
         converged = .true.
         call sum_shell(photon, electrons%momentum, electrons%shape%pitch, asked%harmonics, asked%loose, parts, converged)
         found = of_brackets(photon, parts, 0.0_dp, converged)
      else
         best = respond_in_wave(photon, electrons%shape, asked)
         found = best%estimate
         found%outcome = merge(computed, unconverged, best%has_coefficients)
      end if
   end function of_wave

   !> The emission and the absorption of O and X, and the emissions below which rounding costs them their tolerance.
   pure subroutine sum_modes(place, electrons, asked, modes, emission, absorption, floors, converged)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(plasma_mode), intent(in) :: modes(2)
      real(dp), intent(out) :: emission(2), absorption(2), floors(2)
      logical, intent(inout) :: converged
      type(wave) :: photon
      type(estimate) :: found
      real(dp) :: lag
      integer :: k

      emission = 0
      absorption = 0
      floors = 0
      do k = 1, 2
         associate (mode => modes(k), charge => electrons%charge)
            ! Along the field a mode is circular, and only the one that turns with the particles meets them.
            if (.not. mode%exists .or. (place%view%sine <= smallest_sine .and. mode%a*charge < 0)) cycle
            lag = place%plasma%x*mode%response
            photon = mode_wave(place%s, place%view, mode%index2, lag, mode%a, charge*mode%b, lag*mode%tilt, asked%loose)
            found = of_wave(photon, electrons, asked)
            converged = converged .and. found%outcome == computed
            floors(k) = found%floor
            emission(k) = found%coefficients(stokes_i, emitted)
            ! A mode has half of the photon states, times n^2.
            absorption(k) = 2*found%coefficients(stokes_i, absorbed)/mode%index2
         end associate
      end do
   end subroutine sum_modes

   !> The same for a caller who sees each mode by itself.
   pure subroutine in_modes(place, electrons, asked, modes, emission, absorption, converged)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(plasma_mode), intent(in) :: modes(2)
      real(dp), intent(out) :: emission(2), absorption(2)
      logical, intent(inout) :: converged
      real(dp) :: floors(2)

      call sum_modes(place, electrons, asked, modes, emission, absorption, floors, converged)
      ! As in vacuum, a faint mode is judged against a small share of I.
      converged = converged .and. all(floors <= max(emission, pedestal_o*sum(emission)))
   end subroutine in_modes

   !> The parts of the integral in one direction.
   pure subroutine sample_direction(f, view, values)
      class(by_angle), intent(inout) :: f
      type(direction), intent(in) :: view
      real(dp), intent(out) :: values(reduced)
      type(plasma_mode) :: modes(2)
      type(estimate) :: found
      real(dp) :: emission(2), absorption(2), floors(2)

      f%place%view = view
      if (f%place%plasma%x == 0) then
         found = of_wave(vacuum_wave(f%place%s, view), f%electrons, f%asked)
         f%converged = f%converged .and. found%outcome == computed
         values(:absorbed) = found%coefficients(stokes_i, :)
         values(reduced) = values(emitted)
      else
         modes = modes_of(f%place%plasma, view)
         call sum_modes(f%place, f%electrons, f%asked, modes, emission, absorption, floors, f%converged)
         values = [sum(emission), sum(absorption)/2, sum(emission/modes%index2)]
      end if
   end subroutine sample_direction

   pure subroutine sample_angles(self, count, x, f)
      class(by_angle), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: ahead(reduced), behind(reduced)
      integer :: i

      f(:, :reduced) = 0
      do i = 1, count
         call sample_direction(self, direction(sin(x(i)), cos(x(i))), ahead)
         behind = ahead
         if (.not. self%electrons%shape%pitch%symmetric) call sample_direction(self, direction(-sin(x(i)), cos(x(i))), behind)
         f(i, :reduced) = (ahead + behind)/2*cos(x(i))
      end do
   end subroutine sample_angles

   !> The angles from 90 degrees at which the nearest lines of one energy end, if they stand apart.
   pure function line_ends(place, kinetic) result(angles)
      type(setting), intent(in) :: place
      real(dp), intent(in) :: kinetic
      real(dp), allocatable :: angles(:)
      !> Past this harmonic, a line has died out long before it ends.
      real(dp), parameter :: last_sharp = 12
      real(dp) :: n0

      n0 = place%s*(1 + kinetic)
      angles = [real(dp) ::]
      if (kinetic == 0 .or. n0 > last_sharp) return
      angles = [n0 - aint(n0), aint(n0) + 1 - n0]/(place%s*sqrt(kinetic*(2 + kinetic)*max(1 - place%plasma%x, epsilon(n0))))
      angles = asin(pack(angles, angles < 1))
   end function line_ends

   !> The mean over all directions.
   pure type(coefficients) function over_angles(place, electrons, asked) result(found)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      !> Lines are sharp within this angle of 90 degrees.
      real(dp), parameter :: near_across = 0.15_dp
      type(by_angle) :: f
      real(dp), allocatable :: edges(:)
      real(dp) :: total(reduced), magnitude(reduced)

      if (electrons%form == form_one_energy) then
         edges = line_ends(place, kinetic_of(electrons%momentum**2))
      else
         associate (segments => electrons%shape%segments)
            edges = [line_ends(place, segments(1)%low), line_ends(place, segments(size(segments))%high)]
         end associate
      end if
      edges = [0.0_dp, near_across, edges, pi/2]
      ! Fast particles shine along their own pitch angle.
      if (.not. is_isotropic(electrons)) edges = [edges, asin(abs(narrow_parts(electrons%shape%pitch)))]
      call sort(edges)
      f%parts = reduced
      f%singular = .true.
      f%tolerance = asked%loose
      f%place = place
      f%electrons = electrons
      f%asked = asked
      total = 0
      magnitude = 0
      call integrate(f, edges, total, magnitude)
      found%emission(stokes_i) = total(emitted)
      found%absorption(stokes_i) = total(absorbed)
      if (min(total(emitted), total(reduced)) > 0) found%index2 = total(emitted)/total(reduced)
      found%converged = f%converged
   end function over_angles
end module cyclo_refracted
