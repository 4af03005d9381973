!> Electrons of one energy, seen at an angle. Each harmonic selects one pitch angle, so no integral is left.
!>
!> With r = n/s and m = gamma mu - p_z = (gamma mu^2 - gamma + r)/mu,
!>
!>    gamma p emission = pi s/(mu sin^2) sum (M^2 + N^2),    M = m J,  N = r D,  t^2 = (m^2 + sin^2)/r^2.
module cyclo_one_energy
   use cyclo_bessel, only: bessel_exponent, bessel_squares, smallest_x2
   use cyclo_constants, only: dp, infinity, pi
   use cyclo_derivative, only: differentiate
   use cyclo_direction, only: direction
   use cyclo_elementary, only: exp_or_zero, whole_above, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_peaks, only: peaked_integrand
   use cyclo_pitch, only: evaluate_pitch, pitch_factor
   use cyclo_polarization, only: bracket_size, polarizations, stokes_and_modes, stokes_q, stokes_v
   use cyclo_quadrature, only: integrand, max_parts, nodes
   use cyclo_series, only: at_resonance, last_resolved, sum_peak
   use cyclo_wave, only: brackets_of, set_brackets, smallest_sine, vacuum_wave, wave
   implicit none
   private
   public :: shell_coefficients, sum_shell, merged_step

   !> The absorption is a difference of sums, so they get this share of the tolerance, and the difference the second.
   real(dp), parameter :: sum_share = 1.0e-4_dp, slope_share = 0.1_dp
   !> The cosine that merges lines which rounding cannot tell apart. Its effect is of second order.
   real(dp), parameter :: merging_tilt = 1.0e-6_dp
   !> A first step changes the exponent by this much, and moves a line by this share of its Doppler width.
   real(dp), parameter :: exponent_step = 0.05_dp, line_step = 0.2_dp
   !> Lines stand apart below this Doppler width in harmonics, and show their corners up to this harmonic.
   real(dp), parameter :: apart = 4, last_corner = 8

   !> The terms as a function of n - origin: the brackets, and then what the slope in pitch angle makes of them.
   type, extends(peaked_integrand) :: shell_series
      type(wave) :: photon
      type(pitch_factor) :: pitch
      !> The cosine may be tilted from the photon's.
      real(dp) :: s, p, gamma, cosine, sine, origin, phase
   contains
      procedure :: sample => sample_shell
      procedure :: envelope => shell_envelope
   end type shell_series

   !> The sum as a function of the relative change of momentum.
   type, extends(integrand) :: shell_curve
      type(shell_series) :: series
      type(harmonic_range) :: harmonics
      real(dp) :: p
   contains
      procedure :: sample => sample_curve
   end type shell_curve

contains

   pure subroutine place(self, x, r, m, x2, t2, log_g, fall)
      class(shell_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: r(nodes), m(nodes), x2(nodes), t2(nodes), log_g(nodes), fall(nodes)
      real(dp) :: ahead

      r = (self%origin + x)/self%s
      m = self%cosine/self%gamma + (x - self%phase)/(self%s*self%cosine)
      ahead = self%gamma*self%sine**2/(1 + self%cosine) - 1/(self%gamma + self%p)  ! p - gamma mu
      x2 = max((ahead + m)*(self%p + self%gamma*self%cosine - m)*(self%sine/r)**2*self%photon%share, smallest_x2)
      t2 = self%photon%deficit + self%photon%share*min((m**2 + self%sine**2)/r**2, 1.0_dp)
      log_g = 0
      fall = 0
      if (self%pitch%isotropic) return
      call evaluate_pitch(self%pitch, self%cosine, self%photon%facing, spread(self%p**2/(1 + self%gamma), 1, nodes), &
                          self%gamma*self%cosine - m, log_g, fall)
   end subroutine place

   pure subroutine sample_shell(self, count, x, f)
      class(shell_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: r, m, x2, t2, g, fall
      integer :: i

      call place(self, x, r, m, x2, t2, g, fall)
      call exp_or_zero(nodes, g)
      f = 0
      do i = 1, count
         call bessel_squares(self%origin + x(i), x2(i), t2(i), self%tolerance, f(i, 1), f(i, 2), f(i, 3))
         f(i, :3) = f(i, :3)*(g(i)*pi*self%s/(self%cosine*self%sine**2))
      end do
      call set_brackets(self%photon, m, r, self%gamma*self%cosine - m, spread(self%gamma, 1, nodes), fall, self%parts, f)
   end subroutine sample_shell

   pure subroutine shell_envelope(self, x, exponent)
      class(shell_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp) :: r(nodes), m(nodes), x2(nodes), t2(nodes), fall(nodes)

      call place(self, x, r, m, x2, t2, exponent, fall)
      call bessel_exponent(nodes, self%origin + x, x2, t2, exponent)
   end subroutine shell_envelope

   pure subroutine sample_curve(self, count, x, f)
      class(shell_curve), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: centre, below, above, total(self%series%parts), magnitude(self%series%parts)
      integer :: i

      do i = 1, count
         associate (terms => self%series, s => self%series%s, mu => self%series%cosine)
            terms%p = self%p*(1 + x(i))
            terms%gamma = sqrt(1 + terms%p**2)
            centre = s*(1 + (terms%p*terms%sine)**2)/terms%gamma
            terms%origin = whole_below(centre)
            terms%phase = centre - terms%origin
            above = s*terms%p*mu*(1 + terms%p*mu/terms%gamma)
            below = -s*terms%p*mu*(centre/(s*terms%gamma))/(1 + terms%p*mu/terms%gamma)
            total = 0
            magnitude = 0
            call sum_peak(terms, terms%origin, max(whole_above(terms%phase + below), self%harmonics%first - terms%origin), &
                          min(whole_below(terms%phase + above), self%harmonics%last - terms%origin), total, magnitude)
         end associate
         f(i, :size(total)) = total
      end do
   end subroutine sample_curve

   pure type(shell_curve) function curve_of(photon, p, pitch, harmonics, tolerance) result(f)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: p, tolerance
      type(pitch_factor), intent(in) :: pitch
      type(harmonic_range), intent(in) :: harmonics

      f%p = p
      f%harmonics = harmonics
      if (photon%true_sine <= smallest_sine) f%harmonics%last = min(harmonics%last, 1.0_dp)
      f%parts = brackets_of(photon)
      f%tolerance = max(slope_share*tolerance, 2.0e-10_dp)
      f%series%photon = photon
      f%series%pitch = pitch
      f%series%parts = merge(1, 2, pitch%isotropic)*f%parts
      f%series%tolerance = max(sum_share*tolerance, 1.0e-12_dp)
      f%series%s = photon%s
      f%series%cosine = max(photon%cosine, merge(merging_tilt, 0.0_dp, sqrt(1 + p**2)*photon%s >= last_resolved))
      f%series%sine = photon%sine
   end function curve_of

   !> What a step down by g = 1 adds to the absorption, if its lines count as merged: gamma p times its emission.
   pure subroutine merged_step(photon, p, pitch, harmonics, tolerance, parts, converged)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: p, tolerance
      type(pitch_factor), intent(in) :: pitch
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: parts(brackets_of(photon))
      logical, intent(inout) :: converged
      !> The Doppler shift of this cosine spreads the harmonic last_line over ten periods.
      real(dp), parameter :: blurring = 1.0e-5_dp
      type(shell_curve) :: f
      real(dp) :: samples(nodes, max_parts)

      f = curve_of(photon, p, pitch, harmonics, tolerance)
      f%series%cosine = max(photon%cosine, blurring)
      f%series%tolerance = tolerance/10
      call f%sample(1, spread(0.0_dp, 1, nodes), samples)
      parts = samples(1, :f%parts)
      converged = converged .and. f%series%converged
   end subroutine merged_step

   !> The same results as sum_ellipses. The absorption is eq. 9 at a fixed angle.
   pure subroutine sum_shell(photon, p, pitch, harmonics, tolerance, parts, converged)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: p, tolerance
      type(pitch_factor), intent(in) :: pitch
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: parts(brackets_of(photon), 2)
      logical, intent(inout) :: converged
      type(shell_curve) :: f
      real(dp) :: gamma, samples(nodes, max_parts), origin(nodes)

      gamma = sqrt(1 + p**2)
      if (photon%cosine == 0 .and. gamma*photon%s < last_resolved) then
         ! At 90 degrees nothing spreads the lines.
         parts = merge(infinity, 0.0_dp, at_resonance(gamma*photon%s, harmonics))
         return
      end if
      f = curve_of(photon, p, pitch, harmonics, tolerance)
      origin = 0
      call f%sample(1, origin, samples)
      parts(:, 1) = samples(1, :f%parts)/(gamma*p)
      parts(:, 2) = 0
      f%series%parts = f%parts
      if (any(parts(:, 1) > 0)) call differentiate(f, first_step(f%series), 1.0_dp, parts(:, 2))
      parts(:, 2) = parts(:, 2)/p**3
      if (.not. pitch%isotropic) parts(:, 2) = parts(:, 2) + samples(1, f%parts + 1:2*f%parts)/(gamma*p)
      converged = converged .and. f%converged .and. f%series%converged
   end subroutine sum_shell

   !> The same results as the sum over ellipses gives in vacuum.
   pure subroutine shell_coefficients(s, view, p, pitch, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, p, tolerance
      type(direction), intent(in) :: view
      type(pitch_factor), intent(in) :: pitch
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(polarizations, 2)
      logical, intent(inout) :: converged
      real(dp) :: parts(bracket_size, 2)

      call sum_shell(vacuum_wave(s, view), p, pitch, harmonics, tolerance, parts, converged)
      if (parts(1, 1) == infinity) then
         coefficients = infinity
         coefficients(stokes_q, :) = -infinity
         coefficients(stokes_v, :) = 0
      else
         coefficients(:, 1) = stokes_and_modes(parts(:, 1), view%cosine, view%sine)
         coefficients(:, 2) = stokes_and_modes(parts(:, 2), view%cosine, view%sine)
      end if
   end subroutine shell_coefficients

   !> A relative change of momentum over which the sum is smooth.
   pure real(dp) function first_step(f) result(step)
      type(shell_series), intent(in) :: f
      real(dp) :: n, across, spread, ends(2)

      n = max(f%origin + f%phase, 1.0_dp)
      across = sqrt(1 + (f%p*f%sine)**2)
      step = exponent_step/(1 + n/across**3)
      ! Where lines stand apart, stay within one.
      spread = n*f%cosine*f%p/f%gamma*min(n**(-1/3.0_dp), sqrt(across/n))
      if (spread < apart) step = min(step, line_step*spread*f%gamma**2/(n*f%p**2))
      ! The lowest harmonics start and end with a corner.
      ends = f%s*[across**2/(f%gamma + f%p*f%cosine), f%gamma + f%p*f%cosine]
      step = min(step, max(minval(abs(1 - min(max(anint(ends), 1.0_dp), last_corner)/ends))*f%gamma/(3*f%p), 1.0e-7_dp))
   end function first_step
end module cyclo_one_energy
