!> The spectrum of one electron at a given pitch angle: eq. 8, over all directions.
!>
!> Harmonic n reaches frequency s at the cosine c = (n0/n - 1)/beta_z in the frame that moves with the
!> guiding centre, where n0 = s (1 + q^2)/gamma and q is the momentum across the field. Then
!>
!>    P = 4 pi^2 s (q/gamma)^2/beta_z  sum (c^2 J^2 + D^2)/x^2,    x^2 = q^2 (1 - c^2)/(1 + q^2).
module cyclo_helix
   use cyclo_bessel, only: bessel_exponent, bessel_squares, smallest_x2
   use cyclo_constants, only: dp, infinity, pi
   use cyclo_elementary, only: whole_above, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_series, only: at_resonance, last_resolved, sum_peak
   use cyclo_spectrum, only: continuum_start, kept_lines, kept_weights
   implicit none
   private
   public :: helix_power

   !> The terms as a function of n - origin.
   type, extends(peaked_integrand) :: helix_series
      real(dp) :: origin, centre, q2, speed
      !> 1 - speed, with all its digits.
      real(dp) :: lag
   contains
      procedure :: sample => sample_helix
      procedure :: envelope => helix_envelope
   end type helix_series

contains

   pure subroutine place(self, x, n, c, x2, t2)
      class(helix_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: n(nodes), c(nodes), x2(nodes), t2(nodes)
      real(dp) :: backward(nodes)

      n = self%origin + x
      c = ((self%centre - self%origin) - x)/(n*self%speed)
      backward = 1 + c
      if (self%speed > 0.5_dp) backward = (self%centre/n - self%lag)/self%speed
      x2 = max(self%q2*(1 - c)*backward/(1 + self%q2), smallest_x2)
      t2 = min((1 + self%q2*c**2)/(1 + self%q2), 1.0_dp)
   end subroutine place

   pure subroutine sample_helix(self, count, x, f)
      class(helix_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: n(nodes), c(nodes), x2(nodes), t2(nodes), jj, dd, jd
      integer :: i

      call place(self, x, n, c, x2, t2)
      do i = 1, count
         call bessel_squares(n(i), x2(i), t2(i), self%tolerance, jj, dd, jd)
         f(i, 1) = (c(i)**2*jj + dd)/x2(i)
      end do
   end subroutine sample_helix

   pure subroutine helix_envelope(self, x, exponent)
      class(helix_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp) :: n(nodes), c(nodes), x2(nodes), t2(nodes)

      call place(self, x, n, c, x2, t2)
      exponent = -log(x2)
      call bessel_exponent(nodes, n, x2, t2, exponent)
   end subroutine helix_envelope

   !> Power in units of e^2 nu_b/c, for a pitch angle with the given cosine (0 or more) and sine.
   pure subroutine helix_power(s, p, cosine, sine, harmonics, smooth, tolerance, power, converged)
      real(dp), intent(in) :: s, p, cosine, sine, tolerance
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: smooth
      real(dp), intent(out) :: power
      logical, intent(inout) :: converged
      type(helix_series) :: f
      type(peak) :: core
      real(dp) :: gamma, below, above, low, total(1), magnitude(1)
      integer :: k

      power = 0
      if (p*sine == 0) return
      gamma = sqrt(1 + p**2)
      f%tolerance = tolerance
      f%q2 = (p*sine)**2
      f%centre = s*(1 + f%q2)/gamma
      if (cosine == 0) f%centre = s*gamma
      f%speed = max(p*cosine/gamma, 1.0e-40_dp)
      f%lag = (1 + f%q2)/(gamma**2*(1 + f%speed))
      below = -f%centre*f%speed/(1 + f%speed)
      above = f%centre*f%speed/f%lag

      if (smooth .or. (f%centre >= last_resolved .and. harmonics%last > f%centre)) then
         f%origin = f%centre
         low = max(below, continuum_start - f%centre)
         if (low < above) then
            core = find_peak(f, low, above, depth_for(tolerance) + 4)
            total = 0
            magnitude = 0
            call integrate(f, [core%low, core%centre, core%high], total, magnitude)
            power = total(1)
         end if
         do k = 1, size(kept_lines)
            call sum_range(f, kept_lines(k), total)
            power = power + kept_weights(k)*total(1)
         end do
      else
         call sum_range(f, harmonics, total)
         power = total(1)
      end if
      power = 4*pi**2*s*f%q2/gamma**2/f%speed*power
      converged = converged .and. f%converged

   contains

      pure subroutine sum_range(f, range, total)
         type(helix_series), intent(inout) :: f
         type(harmonic_range), intent(in) :: range
         real(dp), intent(out) :: total(1)
         real(dp) :: magnitude(1), phase

         total = 0
         magnitude = 0
         if (cosine == 0) then
            ! At 90 degrees nothing spreads the lines.
            if (at_resonance(f%centre, range)) total = infinity
            return
         end if
         f%origin = whole_below(f%centre)
         phase = f%centre - f%origin
         call sum_peak(f, f%origin, max(whole_above(phase + below), range%first - f%origin), &
                       min(whole_below(phase + above), range%last - f%origin), total, magnitude)
      end subroutine sum_range
   end subroutine helix_power
end module cyclo_helix
