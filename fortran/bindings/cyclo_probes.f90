!> Inner results that Python needs to make the tables and to test the numerics. They are dimensionless, and not public.
module cyclo_probes
   use, intrinsic :: iso_c_binding, only: c_int
   use cyclo_angled_chooser, only: respond_in_wave, respond_on_nodes, respond_thermal
   use cyclo_bessel, only: bessel_squares
   use cyclo_budget, only: request, set_budget
   use cyclo_checks, only: outcome
   use cyclo_cold_plasma, only: medium, modes_of, plasma_mode
   use cyclo_constants, only: block_size, dp, electron_charge, electron_mass, hertz_per_gauss, light_speed, log_zero, planck, &
                              proton_mass_ratio
   use cyclo_direction, only: direction, direction_of
   use cyclo_distribution, only: distribution, maxwellian, scaled
   use cyclo_energy_nodes, only: shared_nodes
   use cyclo_estimate, only: computed, estimate, response
   use cyclo_gyrophase, only: thermal_wave_of
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_kinds, only: population, population_of
   use cyclo_line, only: line_batch, line_order, line_strength
   use cyclo_line_sum, only: by_line_sum
   use cyclo_points, only: at
   use cyclo_polarization, only: polarizations
   use cyclo_population_type, only: has_distribution
   use cyclo_quadrature, only: nodes
   use cyclo_ripple, only: ripple_amplitude
   use cyclo_saddle, only: smooth_response, through_saddle
   use cyclo_spectrum, only: continuum, ridge_exponent, smooth_lines
   use cyclo_status, only: cyclo_not_converged, cyclo_success
   use cyclo_sums, only: kept_part, renew
   use cyclo_survey, only: harmonic_plan, survey
   use cyclo_tangled_chooser, only: respond_tangled, respond_tangled_thermal
   use cyclo_wave, only: mode_wave, wave
   implicit none
   private
   public :: saddle_probe, bessel_probe, log_thermal, log_smooth, log_continuous, survey_probe, density_probe
   public :: constants_probe, processor_probe, route_probe, line_probe

   !> What route_probe computes: the eight coefficients, the modes of a vacuum, a tangled field, or the extraordinary mode
   !> by itself, as a plasma takes it. TASKS in pycyclo/engine/routes.py has the same numbers.
   integer, parameter :: task_stokes = 1, task_modes = 2, task_tangled = 3, task_wave = 4

   interface
      integer(c_int) function cyclo_widest_build() bind(c)
         import :: c_int
         implicit none
      end function cyclo_widest_build
   end interface

contains

   !> @python widest_build
   subroutine processor_probe(answer)
      integer, intent(out) :: answer

      answer = cyclo_widest_build()
   end subroutine processor_probe

   !> Q of the real harmonic centre + offset, at gamma s = centre, and the coefficient of its logarithm at offset = 0.
   !> @python line_at
   elemental subroutine line_probe(centre, offset, p, strength, amplitude, status)
      real(dp), intent(in) :: centre, offset, p
      real(dp), intent(out) :: strength, amplitude
      integer, intent(out) :: status
      type(line_order) :: order
      real(dp) :: gamma, s, strengths(nodes)

      gamma = sqrt(1 + p**2)
      s = centre/gamma
      call line_strength(order, 1, line_batch(centre + offset, s, p, gamma, -offset/s, 0), .false., 1.0e-8_dp, strengths)
      strength = strengths(1)
      amplitude = ripple_amplitude(s, p)
      status = cyclo_success
   end subroutine line_probe

   !> One cell with only the `allowed` routes, a bit for each.
   !> The values are ten of cyclo_estimate and rho, then a bit for each route of j and alpha, and the route of rho.
   !> Those are 0 where no route kept the tolerance.
   !> @python route
   pure subroutine route_probe(s, angle, kind, parameters, task, rtol, allowed, forced, values, status)
      real(dp), intent(in) :: s(:), angle(:), rtol
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      integer, intent(in) :: kind, task, allowed, forced
      real(dp), intent(out) :: values(:, :)  ! (14, count)
      integer, intent(out) :: status(:)
      type(request) :: asked
      type(kept_part) :: kept
      type(response) :: best
      integer :: i

      asked = request(modes=task == task_modes, faraday=task == task_stokes, routes=allowed, forced=forced /= 0)
      call set_budget(asked, rtol)
      status = cyclo_success
      do i = 1, size(values, 2)
         call renew(kept, kind, parameters(:, min(i, size(parameters, 2))), 1.0_dp, 1, shared=size(parameters, 2) == 1)
         values(:, i) = 0
         if (kept%electrons%density == 0 .or. .not. has_distribution(kept%electrons)) cycle
         best = any_response(at(s, i), direction_of(at(angle, i)), kept%electrons%shape, task, asked)
         values(:, i) = [best%coefficients, best%rho, &
                         merge([best%routes, best%rho_route], 0, [best%has_coefficients, best%has_rho])*1.0_dp]
         if (.not. (best%has_coefficients .and. best%has_rho)) status = cyclo_not_converged
      end do
   end subroutine route_probe

   pure type(response) function any_response(s, view, shape, task, asked) result(best)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: shape
      integer, intent(in) :: task
      type(request), intent(in) :: asked
      type(plasma_mode) :: modes(2)
      type(wave) :: photon
      type(shared_nodes) :: shared
      logical :: good(1)
      integer :: routes(2)
      real(dp) :: emission(block_size, polarizations), rho(block_size, 2)

      best = response(error=0, rho_error=0, has_coefficients=.true., has_rho=.true.)
      if (task == task_wave) then
         modes = modes_of(medium(0, 1/s), view)
         photon = mode_wave(s, view, 1.0_dp, 0.0_dp, modes(2)%a, modes(2)%b, 0.0_dp, asked%loose)
         best = respond_in_wave(photon, shape, asked)
      else if (shape%theta == 0) then
         if (task == task_tangled) then
            call respond_tangled(s, shape, asked, shared, best)
         else
            call respond_on_nodes(s, view, shape, asked, shared%tree, best)
         end if
      else
         emission(1, :) = 0
         rho(1, :) = 0
         routes = 0
         if (task == task_tangled) then
            call respond_tangled_thermal(1, 1, [s], [shape%theta], [1.0_dp], asked, emission, good, routes)
         else
            call respond_thermal(1, [s], [shape%theta], [view%sine], [view%cosine], [1.0_dp], asked, emission, rho, good, routes)
         end if
         best%coefficients = reshape([emission(1, :), emission(1, :)/shape%theta], [polarizations, 2])
         best%rho = rho(1, :)
         best%routes = routes(1)
         best%rho_route = routes(2)
         best%has_coefficients = good(1)
      end if
   end function any_response

   !> @python bessel
   elemental subroutine bessel_probe(order, x2, t2, tolerance, jj, dd, jd)
      real(dp), intent(in) :: order, x2, t2, tolerance
      real(dp), intent(out) :: jj, dd, jd

      call bessel_squares(order, x2, t2, tolerance, jj, dd, jd)
   end subroutine bessel_probe

   !> The logarithm of the thermal emissivity of harmonic n, or of all for 0. The tables need it some way past underflow.
   !> @python log_thermal
   elemental subroutine log_thermal(s, theta, n, tolerance, logarithm, status)
      real(dp), intent(in) :: s, theta, n, tolerance
      real(dp), intent(out) :: logarithm
      integer, intent(out) :: status
      type(estimate) :: found
      type(distribution) :: electrons
      logical :: converged
      integer :: shift

      electrons = maxwellian(theta)
      logarithm = log_zero
      converged = .true.
      do shift = 0, 1000, 500
         found = by_line_sum(s, scaled(electrons, real(shift, dp)), merge(harmonic_range(n, n), all_harmonics, n > 0), tolerance)
         converged = converged .and. found%outcome == computed
         if (found%coefficients(1, 1) <= exp(-550.0_dp)) cycle
         logarithm = log(found%coefficients(1, 1)) - shift
         exit
      end do
      status = outcome(converged)
   end subroutine log_thermal

   !> The logarithm of one electron's power without its ripple.
   !> @python log_smooth
   elemental subroutine log_smooth(s, p, tolerance, logarithm, status)
      real(dp), intent(in) :: s, p, tolerance
      real(dp), intent(out) :: logarithm
      integer, intent(out) :: status
      logical :: converged

      converged = .true.
      call smooth_lines(s, p, -ridge_exponent(s, p), tolerance, logarithm, converged)
      logarithm = log(logarithm/(p*sqrt(1 + p**2))) + ridge_exponent(s, p)
      status = outcome(converged)
   end subroutine log_smooth

   !> The same for the integral over every real order.
   !> @python log_continuous
   elemental subroutine log_continuous(s, p, tolerance, logarithm, status)
      real(dp), intent(in) :: s, p, tolerance
      real(dp), intent(out) :: logarithm
      integer, intent(out) :: status
      logical :: converged

      converged = .true.
      call continuum(1.0_dp, s, p, -ridge_exponent(s, p), tolerance, logarithm, converged)
      logarithm = log(logarithm/(p*sqrt(1 + p**2))) + ridge_exponent(s, p)
      status = outcome(converged)
   end subroutine log_continuous

   !> A Maxwellian's smooth_response, with the largest share that the second saddle has in its absorption.
   !> @python saddle
   elemental subroutine saddle_probe(s, theta, sine, tolerance, exponent, alpha_i, alpha_q, alpha_v, rho_q, rho_v, ripple, status)
      real(dp), intent(in) :: s, theta, sine, tolerance
      real(dp), intent(out) :: exponent, alpha_i, alpha_q, alpha_v, rho_q, rho_v, ripple
      integer, intent(out) :: status
      type(smooth_response) :: found

      found = through_saddle(thermal_wave_of(s, theta, sine, sqrt((1 - sine)*(1 + sine))), tolerance, .true.)
      exponent = found%exponent
      alpha_i = found%absorption(1)
      alpha_q = found%absorption(2)*sine**2
      alpha_v = found%absorption(3)
      rho_q = found%rho(1)
      rho_v = found%rho(2)
      ripple = maxval(found%ripple/max(abs(found%absorption), tiny(s)))
      status = outcome(found%converged)
   end subroutine saddle_probe

   !> The height of a survey, and its lowest and highest harmonic.
   !> @python survey
   pure subroutine survey_probe(s, angle, kind, parameters, depth, height, low, high)
      real(dp), intent(in) :: s, angle, parameters(:), depth
      integer, intent(in) :: kind
      real(dp), intent(out) :: height, low, high
      type(population) :: electrons
      type(harmonic_plan) :: plan

      electrons = population_of(kind, parameters, 1.0_dp)
      plan = survey(wave(s, cos(angle), sin(angle)), electrons%shape, depth, 1.0e-4_dp)
      height = plan%height
      low = plan%low
      high = plan%high
   end subroutine survey_probe

   !> @python number_density
   pure subroutine density_probe(kind, parameters, density)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:)
      real(dp), intent(out) :: density
      type(population) :: electrons

      electrons = population_of(kind, parameters, 1.0_dp)
      density = electrons%density
   end subroutine density_probe

   !> @python constants
   pure subroutine constants_probe(values)
      real(dp), intent(out) :: values(:)

      values = reshape([light_speed, electron_charge, electron_mass, planck, hertz_per_gauss, proton_mass_ratio], &
                       shape(values), pad=[0.0_dp])
   end subroutine constants_probe
end module cyclo_probes
