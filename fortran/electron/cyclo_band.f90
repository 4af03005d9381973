!> The power of one electron in a band of frequencies. Each line is integrated apart, so none is missed.
module cyclo_band
   use cyclo_bessel, only: bessel_order
   use cyclo_budget, only: allowance
   use cyclo_constants, only: dp, log_smallest
   use cyclo_elementary, only: exp_or_zero, sinh_of, whole_above, whole_below
   use cyclo_line, only: line_batch, line_exponent, line_strength
   use cyclo_patches, only: table_tolerance
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_ripple, only: ripple, ripple_amplitude, ripple_integral, ripple_of
   use cyclo_series, only: last_resolved, sum_series
   use cyclo_smooth_table, only: first_harmonic, log_slowest, log_smooth_power
   use cyclo_spectrum, only: peak_width, ridge_exponent
   implicit none
   private
   public :: band_power

   !> s Q of one harmonic, as a function of log(s/peak).
   type, extends(integrand) :: line_profile
      type(line_batch) :: lines
      type(bessel_order) :: order
   contains
      procedure :: sample => sample_profile
   end type line_profile

   !> The integral of Q over the band, as a function of the harmonic number.
   type, extends(peaked_integrand) :: band_series
      type(line_profile) :: inner
      real(dp) :: low, high, p, gamma
   contains
      procedure :: sample => sample_band
      procedure :: envelope => band_envelope
   end type band_series

   !> The smooth power as a function of s.
   type, extends(integrand) :: smooth_curve
      real(dp) :: p
   contains
      procedure :: sample => sample_smooth
   end type smooth_curve

contains

   pure subroutine sample_profile(self, count, x, f)
      class(line_profile), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: half(nodes), root(nodes)

      half = x/2
      root = exp(half)
      call sinh_of(nodes, half)
      self%lines%s = self%lines%n/self%lines%gamma*root**2
      self%lines%detuning = 2*self%lines%gamma*half/root
      call line_strength(self%order, count, self%lines, .false., self%tolerance, f(:, 1), self%weights)
      f(:, 1) = f(:, 1)*self%lines%s
   end subroutine sample_profile

   pure subroutine sample_band(self, count, x, f)
      class(band_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: red, blue, low, high, core, total(1), magnitude(1)
      integer :: i

      red = asinh(self%p) - log(self%gamma)
      blue = asinh(self%p) + log(self%gamma)
      do i = 1, count
         self%inner%lines%n = x(i)
         core = 2*peak_width(x(i), self%gamma, depth_for(self%tolerance))/x(i)
         low = max(log(self%low*self%gamma/x(i)), -red)
         high = min(log(self%high*self%gamma/x(i)), blue)
         low = max(low, min(high, 0.0_dp) - core)
         total = 0
         magnitude = 0
         if (low < high) call integrate(self%inner, min(max([low, 0.0_dp, core, high], low), high), total, magnitude)
         f(i, 1) = total(1)
      end do
   end subroutine sample_band

   pure subroutine band_envelope(self, x, exponent)
      class(band_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      type(line_batch) :: lines

      lines = self%inner%lines
      lines%n = x
      lines%s = self%low
      lines%detuning = self%gamma - x/self%low
      call line_exponent(lines, exponent)
   end subroutine band_envelope

   pure subroutine sample_smooth(self, count, x, f)
      class(smooth_curve), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      logical :: covered(nodes)

      call log_smooth_power(count, x, spread(self%p, 1, nodes), f(:, 1), covered)
      call exp_or_zero(count, f(:, 1))
   end subroutine sample_smooth

   !> The power between s = low and s = high, in units of e^2 nu_b^2/c.
   pure subroutine band_power(low, high, p, tolerance, power, converged)
      real(dp), intent(in) :: low, high, p, tolerance
      real(dp), intent(out) :: power
      logical, intent(inout) :: converged
      type(smooth_curve) :: curve
      type(band_series) :: f
      type(peak) :: core
      type(ripple) :: ends(2)
      real(dp), parameter :: nudge = 1.0e-5_dp
      real(dp) :: rates(2), excess(2), errors(2)
      real(dp) :: gamma, top, first, last, width(2), peaks(2), total(1), magnitude(1)

      power = 0
      gamma = sqrt(1 + p**2)
      if (ridge_exponent(low, p) < log_smallest) return
      top = min(high, max(low, 1.0_dp) - (depth_for(tolerance) + 8)/ridge_exponent(1.0_dp, p) + 2)

      if (tolerance >= table_tolerance .and. gamma*low >= first_harmonic .and. log(p) >= log_slowest) then
         curve%p = p
         curve%singular = .true.
         curve%tolerance = tolerance
         total = 0
         magnitude = 0
         call integrate(curve, [low, top], total, magnitude)
         ends = ripple_of([low, top], p)
         rates = (ripple_amplitude([low, top]*(1 + nudge), p) - ends%a0)/(nudge*ends%n0)
         call ripple_integral(ends, gamma, rates, excess, errors)
         power = total(1)
         if (ends(2)%n0 < last_resolved) power = power + (excess(2) - excess(1))/(gamma**2*p)
         if (curve%converged .and. sum(errors)/(gamma**2*p) <= allowance*tolerance*power) return
      end if

      f%low = low
      f%high = top
      f%p = p
      f%gamma = gamma
      f%singular = .true.
      f%tolerance = tolerance
      f%inner%singular = .true.
      f%inner%tolerance = tolerance
      f%inner%lines%p = p
      f%inner%lines%gamma = gamma
      f%inner%lines%log_weight = 0
      peaks = gamma*[low, top]
      width = peak_width(peaks, gamma, depth_for(tolerance))
      first = max(1.0_dp, whole_above(low/(gamma + p)))
      last = whole_below(min(top*(gamma + p), peaks(2) + width(2) + 1))
      if (peaks(1) > first + nodes) then
         core = find_peak(f, first, peaks(1), depth_for(tolerance) + 1)
         first = max(first, whole_below(core%low))
      end if
      total = 0
      magnitude = 0
      call sum_series(f, 0.0_dp, first, last, [peaks, peaks(1) + width(1), peaks - width], total, magnitude)
      power = total(1)/(gamma*p)
      converged = converged .and. f%converged .and. f%inner%converged
   end subroutine band_power
end module cyclo_band
