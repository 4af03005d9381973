!> A Maxwellian at an angle, without the table: by the fastest way that keeps the tolerance.
module cyclo_thermal_response
   use cyclo_constants, only: dp, frozen, infinity, log_smallest
   use cyclo_directed, only: integrate_directed
   use cyclo_direction, only: direction
   use cyclo_distribution, only: maxwellian
   use cyclo_gyrophase, only: thermal_wave, thermal_wave_of
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_humps, only: sum_humps
   use cyclo_polarization, only: polarizations, polarized_from, stokes_i, stokes_q, stokes_v
   use cyclo_saddle, only: smooth_response, through_saddle
   use cyclo_turns, only: faraday_by_turns
   use cyclo_wave, only: smallest_sine
   implicit none
   private
   public :: thermal_modes, thermal_stokes

   !> The closed forms of the harmonics are tried first up to this s, and this s theta.
   real(dp), parameter :: hump_s = 60, hump_heat = 2.5_dp, hump_theta = 0.25_dp
   !> Closer to the field, the ordinary mode is too faint for any difference.
   real(dp), parameter :: least_sine = 1.0e-3_dp

contains

   !> The emission from the closed forms of the harmonics, if that is `done`.
   pure subroutine by_humps(wave, view, harmonics, tolerance, modes, emission, done)
      type(thermal_wave), intent(in) :: wave
      type(direction), intent(in) :: view
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: tolerance
      logical, intent(in) :: modes
      real(dp), intent(out) :: emission(polarizations)
      logical, intent(out) :: done
      real(dp) :: parts(3), error, magnification

      emission = 0
      done = wave%s < hump_s .and. wave%s < hump_heat*wave%z .and. hump_theta*wave%z > 1 .and. view%sine > least_sine
      if (.not. done) return
      call sum_humps(wave, harmonics, tolerance*merge(view%sine**2, 1.0_dp, modes), parts, error)
      call polarized_from(parts, wave%s, view%cosine, view%sine, emission, magnification)
      if (.not. modes) magnification = 1
      done = error <= 2*tolerance*emission(stokes_i)/magnification
   end subroutine by_humps

   !> The emission from the first saddle, if the others are too small to count.
   pure subroutine from_saddle(wave, view, found, tolerance, emission, magnification, done)
      type(thermal_wave), intent(in) :: wave
      type(direction), intent(in) :: view
      type(smooth_response), intent(in) :: found
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: emission(polarizations), magnification
      logical, intent(out) :: done
      real(dp) :: factors(3), stokes(3), logarithm

      factors = [1.0_dp, wave%sine**2, wave%cosine]
      stokes = found%absorption*factors
      call polarized_from([stokes(1) + stokes(2), stokes(1) - stokes(2), stokes(3)]/2, wave%s, view%cosine, view%sine, &
                          emission, magnification)
      if (stokes(1) > 0) then
         logarithm = log(2*wave%s**2/wave%z*stokes(1)) - found%exponent
         emission = emission/stokes(1)*merge(exp(min(max(logarithm, log_smallest), 0 - log_smallest)), 0.0_dp, &
                                             logarithm > log_smallest)
      end if
      done = found%converged .and. all(found%ripple*factors <= tolerance*stokes(1))
      ! Lines that all underflow do not count.
      if (found%exponent > 50 - log_smallest + log(max(wave%s**2*maxval(found%ripple*factors), 1.0_dp))) then
         emission = 0
         magnification = 1
         done = .true.
      end if
   end subroutine from_saddle

   pure subroutine by_ellipses(s, theta, view, harmonics, tolerance, emission, converged)
      real(dp), intent(in) :: s, theta, tolerance
      type(direction), intent(in) :: view
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: emission(polarizations)
      logical, intent(inout) :: converged
      real(dp) :: coefficients(polarizations, 2)

      call integrate_directed(s, view, maxwellian(theta), harmonics, tolerance, coefficients, converged)
      emission = coefficients(:, 1)
   end subroutine by_ellipses

   !> I, Q, V, O and X of the emission, in the unit of cyclo_directed.
   pure subroutine thermal_modes(s, theta, view, harmonics, tolerance, emission, converged)
      real(dp), intent(in) :: s, theta, tolerance
      type(direction), intent(in) :: view
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: emission(polarizations)
      logical, intent(inout) :: converged
      !> The saddle is integrated this much more finely, which the ordinary mode may use up.
      real(dp), parameter :: reserve = 100
      type(thermal_wave) :: wave
      type(smooth_response) :: found
      real(dp) :: magnification
      logical :: done

      emission = 0
      if (theta < frozen) return
      wave = thermal_wave_of(s, theta, max(view%sine, smallest_sine), view%cosine)
      call by_humps(wave, view, harmonics, tolerance, .true., emission, done)
      if (done) return
      if (harmonics%last >= all_harmonics%last .and. view%sine > 0) then
         found = through_saddle(wave, max(tolerance/reserve, 1.0e-11_dp), .false.)
         call from_saddle(wave, view, found, tolerance, emission, magnification, done)
         if (done) call from_saddle(wave, view, found, tolerance/magnification, emission, magnification, done)
         if (done .and. magnification*max(tolerance/reserve, 1.0e-11_dp) <= 2*tolerance) return
      end if
      call by_ellipses(s, theta, view, harmonics, tolerance, emission, converged)
   end subroutine thermal_modes

   !> I, Q and V of the emission, and rho_Q and rho_V in the unit of cyclo_directed's absorption.
   pure recursive subroutine thermal_stokes(s, theta, view, tolerance, stokes, rho, converged)
      real(dp), intent(in) :: s, theta, tolerance
      type(direction), intent(in) :: view
      real(dp), intent(out) :: stokes(3), rho(2)
      logical, intent(inout) :: converged
      type(thermal_wave) :: wave
      type(smooth_response) :: found
      real(dp) :: emission(polarizations), factors(2), absorption(2), magnification, sharpness, static
      logical :: done

      factors = 2*[view%sine**2, view%cosine]
      if (theta < frozen) then
         stokes = 0
         rho = merge(sign(infinity, [-1, 1]*factors), 0.0_dp, factors /= 0)
         if (s /= 1) rho = factors*[-1/s, 2.0_dp]*(s/(s - 1))*(s/(s + 1))
         return
      end if
      ! Far below every resonance the integrals cancel, while rho_V and rho_Q s change only as the square of s gamma.
      static = sqrt(tolerance)/(2 + 14*theta)
      if (s < static) then
         call thermal_stokes(static, theta, view, tolerance, stokes, rho, converged)
         stokes = 0
         rho = rho*[s/static, (s/static)**2]
         return
      end if
      wave = thermal_wave_of(s, theta, max(view%sine, smallest_sine), view%cosine)
      found = through_saddle(wave, tolerance, .true.)
      call from_saddle(wave, view, found, tolerance, emission, magnification, done)
      if (.not. done) call by_humps(wave, view, all_harmonics, tolerance, .false., emission, done)
      if (.not. done) call by_ellipses(s, theta, view, all_harmonics, tolerance, emission, converged)
      stokes = emission(stokes_i:stokes_v)
      absorption = 0
      where (factors /= 0) absorption = abs(emission(stokes_q:stokes_v)/factors)*wave%z/s**2
      ! A line that is narrower than a harmonic stands that much higher than its mean.
      sharpness = 1 + 1/(s*(theta + wave%cosine*sqrt(theta)))
      rho = found%rho
      if (.not. (found%converged .and. all(sharpness*found%ripple(2:)*exp(max(-found%exponent, log_smallest)) &
                                           <= tolerance*abs(rho)))) then
         call faraday_by_turns(wave, tolerance, absorption, rho, converged)
      end if
      rho = rho*s**2*factors
   end subroutine thermal_stokes
end module cyclo_thermal_response
