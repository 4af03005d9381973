!> The power of one electron in bands of frequencies.
!>
!> From gamma s = 24 up it is the integral of the smooth spectrum, with what the ripple leaves at the two edges. Below that,
!> for slow electrons and for tight tolerances, each line is integrated apart, so none is missed.
module cyclo_band
   use cyclo_band_edge, only: edge_error, edge_ripple, slowest_edge
   use cyclo_budget, only: allowance, table_tolerance
   use cyclo_constants, only: dp, log_smallest
   use cyclo_elementary, only: quick_exp, sinh_of, whole_above, whole_below
   use cyclo_interrupt, only: poll
   use cyclo_line, only: line_batch, line_exponent, line_order, line_strength
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_ripple, only: ripple_amplitude
   use cyclo_series, only: last_resolved, sum_series
   use cyclo_smooth_table, only: first_harmonic, log_smooth_power
   use cyclo_spectrum, only: peak_width, ridge_exponent
   implicit none
   private
   public :: band_powers

   !> A line may have the error of one that is this share of the brightest.
   real(dp), parameter :: least_share = 0.1_dp
   !> The e-folds by which the spectrum may fall less than its exponent does.
   real(dp), parameter :: prefactors = 4
   !> The ripple's integral changes by this times a0 for a unit slope of log(weight) in gamma s: zeta(3)/(4 pi^2).
   real(dp), parameter :: by_slope = 0.031_dp
   !> More harmonics than this below the lower edge are worth a search for those that count.
   integer, parameter :: few_below = 4
   !> The moments of a band are the integrals of the power, of the power over s, and of the power over s^2.
   integer, parameter, public :: of_power = 1, over_s = 2, over_s_squared = 3, all_moments = 3

   !> The integral of the ripple up to a frequency, and its error, for each moment.
   type :: band_edge
      real(dp) :: s, ripple(all_moments), error(all_moments)
   end type band_edge

   !> s Q of one harmonic, as a function of log(s/peak). In each of these integrands, the parts are the moments.
   type, extends(integrand) :: line_profile
      type(line_batch) :: lines
      type(line_order) :: order
   contains
      procedure :: sample => sample_profile
   end type line_profile

   !> The integral of Q over the band, as a function of the harmonic number.
   type, extends(peaked_integrand) :: band_series
      type(line_profile) :: inner
      real(dp) :: low, high, p, gamma
      !> How far a line reaches below and above its peak, in log(s).
      real(dp) :: red, blue
      real(dp) :: brightest(all_moments) = 0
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

   !> Fill the higher moments of some samples from the first.
   pure subroutine add_moments(s, moments, f)
      real(dp), intent(in) :: s(nodes)
      integer, intent(in) :: moments
      real(dp), intent(inout) :: f(nodes, max_parts)
      integer :: k

      do k = 2, moments
         f(:, k) = f(:, k - 1)/s
      end do
   end subroutine add_moments

   pure subroutine sample_profile(self, count, x, f)
      class(line_profile), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: half(nodes), root(nodes)

      half = x/2
      call sinh_of(nodes, half)
      root = abs(half) + sqrt(1 + half**2)
      root = merge(root, 1/root, half > 0)
      self%lines%s = self%lines%n/self%lines%gamma*root**2
      self%lines%detuning = 2*self%lines%gamma*half/root
      call line_strength(self%order, count, self%lines, .false., self%tolerance, f(:, 1), self%weights)
      f(:, 1) = f(:, 1)*self%lines%s
      call add_moments(self%lines%s, self%parts, f)
   end subroutine sample_profile

   pure subroutine sample_band(self, count, x, f)
      class(band_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: low, high, core, total(all_moments), magnitude(all_moments)
      integer :: i

      do i = 1, count
         self%inner%lines%n = x(i)
         core = 2*peak_width(x(i), self%gamma, depth_for(self%tolerance))/x(i)
         low = max(log(self%low*self%gamma/x(i)), -self%red)
         high = min(log(self%high*self%gamma/x(i)), self%blue)
         low = max(low, min(high, 0.0_dp) - core)
         total = 0
         magnitude = least_share*self%brightest
         if (low < high) call integrate(self%inner, min(max([low, 0.0_dp, core, high], low), high), total, magnitude)
         f(i, :all_moments) = total
         self%brightest = max(self%brightest, total)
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
      call quick_exp(count, f(:, 1))
      f(count + 1:, 1) = 0
      call add_moments(x, self%parts, f)
   end subroutine sample_smooth

   !> The moments of the power between s = low and s = high, line by line.
   pure subroutine sum_of_lines(low, high, p, moments, tolerance, power, converged)
      real(dp), intent(in) :: low, high, p, tolerance
      integer, intent(in) :: moments
      real(dp), intent(out) :: power(moments)
      logical, intent(inout) :: converged
      type(band_series) :: f
      type(peak) :: core
      real(dp) :: gamma, first, last, start, width(2), peaks(2), total(all_moments), magnitude(all_moments)

      gamma = sqrt(1 + p**2)
      f%low = low
      f%high = high
      f%p = p
      f%gamma = gamma
      f%red = asinh(p) - log(gamma)
      f%blue = asinh(p) + log(gamma)
      f%singular = .true.
      f%tolerance = tolerance
      f%parts = moments
      f%inner%parts = moments
      f%inner%singular = .true.
      f%inner%tolerance = tolerance
      f%inner%lines%p = p
      f%inner%lines%gamma = gamma
      f%inner%lines%log_weight = 0
      peaks = gamma*[low, high]
      width = peak_width(peaks, gamma, depth_for(tolerance))
      first = max(1.0_dp, whole_above(low/(gamma + p)))
      last = whole_below(min(high*(gamma + p), peaks(2) + width(2) + 1))
      if (peaks(1) > first + few_below) then
         core = find_peak(f, first, peaks(1), depth_for(tolerance) + 1)
         first = max(first, whole_below(core%low))
      end if
      total = 0
      magnitude = 0
      ! The lines about the lower edge are the brightest. They come first, so that the rest are cheap.
      start = min(max(whole_below(peaks(1)), first), last + 1)
      call sum_series(f, 0.0_dp, start, last, [peaks, peaks(1) + width(1), peaks(2) - width(2)], total, magnitude)
      call sum_series(f, 0.0_dp, first, start - 1, peaks - width, total, magnitude)
      power = total(:moments)/(gamma*p)
      converged = converged .and. f%converged .and. f%inner%converged
   end subroutine sum_of_lines

   !> `rate` is asinh(1/p).
   pure type(band_edge) function edge_at(s, p, rate) result(edge)
      real(dp), intent(in) :: s, p, rate
      real(dp) :: gamma, amplitude(all_moments)

      edge = band_edge(s, 0, 0)
      gamma = sqrt(1 + p**2)
      if (gamma*s >= last_resolved) return
      amplitude = ripple_amplitude(s, p, table_tolerance)/(gamma**2*p)/[1.0_dp, s, s**2]
      edge = band_edge(s, amplitude*edge_ripple(gamma*s, rate), abs(amplitude)*(edge_error + [0, 1, 2]*by_slope/(gamma*s)))
   end function edge_at

   !> The first `moments` between each two edges in s. The first is the power, in units of e^2 nu_b^2/c.
   pure subroutine band_powers(bins, edges, p, moments, tolerance, power, converged)
      integer, intent(in) :: bins, moments
      real(dp), intent(in) :: edges(bins + 1), p, tolerance
      real(dp), intent(out) :: power(moments, bins)
      logical, intent(inout) :: converged
      type(smooth_curve) :: curve
      type(band_edge) :: below, above
      real(dp) :: gamma, rate, fall, low, high, total(all_moments), magnitude(all_moments), error(all_moments)
      logical :: stopped
      integer :: k

      power = 0
      gamma = sqrt(1 + p**2)
      rate = asinh(1/p)
      fall = -ridge_exponent(1.0_dp, p)
      curve%p = p
      curve%parts = moments
      curve%singular = .true.
      curve%tolerance = tolerance
      above = band_edge(-1, 0, 0)
      do k = 1, bins
         call poll(stopped)
         if (stopped .or. fall*edges(k) > -log_smallest) return
         low = edges(k)
         high = min(edges(k + 1), max(low, 1.0_dp) + (depth_for(tolerance) + prefactors)/fall + 2)
         if (high <= max(low, 1/(gamma + p))) cycle
         if (tolerance >= table_tolerance .and. gamma*low >= first_harmonic .and. p >= slowest_edge) then
            curve%brief = high < 1.5_dp*low .and. fall*(high - low) < 4
            curve%converged = .true.
            total = 0
            magnitude = 0
            call integrate(curve, [low, high], total, magnitude)
            below = above
            if (below%s /= low) below = edge_at(low, p, rate)
            above = edge_at(high, p, rate)
            total = total + (above%ripple - below%ripple)
            error = below%error + above%error
            power(:, k) = total(:moments)
            if (curve%converged .and. all(error(:moments) <= allowance*tolerance*power(:, k))) cycle
         end if
         call sum_of_lines(low, high, p, moments, tolerance, power(:, k), converged)
      end do
   end subroutine band_powers
end module cyclo_band
