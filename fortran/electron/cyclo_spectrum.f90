!> The spectrum of one electron in a tangled field: its lines, summed over harmonics.
!>
!> As a function of n, the terms have a logarithmic peak at n0 = gamma s, and follow powers of n and of
!> n0 - n on the way there. The peaks leave a ripple on the sum, with period 1 in n0.
module cyclo_spectrum
   use cyclo_constants, only: dp, infinity, log_smallest
   use cyclo_derivative, only: differentiate
   use cyclo_elementary, only: whole_above, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_line, only: line_batch, line_exponent, line_order, line_strength
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_rules, only: plain_terms
   use cyclo_series, only: sum_series
   implicit none
   private
   public :: sum_lines, lines_that_count, sum_few_lines, smooth_lines, continuum, continuum_slope, ridge_exponent, peak_width

   !> The smooth spectrum keeps the first ten harmonics as lines, and integrates over n from 10.5 up.
   !> The midpoint rule's leading error, f'(10.5)/24, is taken from lines 10 and 11.
   real(dp), parameter, public :: continuum_start = 10.5_dp
   type(harmonic_range), parameter, public :: kept_lines(3) = &
      [harmonic_range(1, 9), harmonic_range(10, 10), harmonic_range(11, 11)]
   real(dp), parameter, public :: kept_weights(3) = [24, 23, 1]/24.0_dp
   !> Past their peak, the terms of fast electrons fall by k e-folds within (this k^2 n0)^(1/3) harmonics.
   real(dp), parameter :: airy_fall = 0.06_dp
   !> Above this Doppler factor the highest harmonic is far past the peak, and below this s over its square the lowest count.
   real(dp), parameter :: fast = 1.0e4_dp, flat_spectrum = 1.0e-3_dp
   !> The harmonics on both sides of the logarithmic peak that are added one by one.
   real(dp), parameter :: about_peak(2) = [-7, 9]
   !> A difference of two continua needs each to this share of the tolerance, and changes their exponent by the second.
   real(dp), parameter :: difference_share = 1.0e-3_dp, exponent_step = 0.1_dp

   !> Q or its slope as a function of x = n - origin.
   type, extends(peaked_integrand) :: line_series
      type(line_batch) :: lines
      type(line_order) :: order
      real(dp) :: origin, centre
      logical :: slope
   contains
      procedure :: sample => sample_lines
      procedure :: envelope => line_envelope
   end type line_series

   !> The continuum's Q as a function of the relative change of momentum.
   type, extends(integrand) :: continuum_curve
      real(dp) :: s, p
   contains
      procedure :: sample => sample_continuum
   end type continuum_curve

contains

   pure type(line_series) function series_for(s, p, slope, log_weight, tolerance) result(f)
      real(dp), intent(in) :: s, p, log_weight, tolerance
      logical, intent(in) :: slope

      f%lines%s = s
      f%lines%p = p
      f%lines%gamma = sqrt(1 + p**2)
      f%lines%log_weight = log_weight
      f%centre = s*f%lines%gamma(1)
      f%origin = 0
      f%slope = slope
      f%tolerance = tolerance
      f%singular = .true.
   end function series_for

   pure subroutine place(self, x, lines)
      class(line_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      type(line_batch), intent(out) :: lines

      lines = self%lines
      lines%n = max(self%origin + x, 1.0_dp)
      lines%detuning = ((self%centre - self%origin) - x)/lines%s
   end subroutine place

   pure subroutine sample_lines(self, count, x, f)
      class(line_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(line_batch) :: lines

      call place(self, x, lines)
      call line_strength(self%order, count, lines, self%slope, self%tolerance, f(:, 1), self%weights)
   end subroutine sample_lines

   pure subroutine line_envelope(self, x, exponent)
      class(line_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      type(line_batch) :: lines

      call place(self, x, lines)
      call line_exponent(lines, exponent)
   end subroutine line_envelope

   !> The largest exponent among the lines at frequency s, which is that of the peak.
   elemental real(dp) function ridge_exponent(s, p)
      real(dp), intent(in) :: s, p
      real(dp) :: gamma

      gamma = sqrt(1 + p**2)
      if (gamma > 100) then
         ridge_exponent = -2*s/gamma**2*(1/3.0_dp + 1/(5*gamma**2))
      else
         ridge_exponent = -2*s*(gamma*log((gamma + 1)/p) - 1)
      end if
   end function ridge_exponent

   !> How many harmonics above n0 it takes for the terms to fall by `depth` e-folds.
   elemental real(dp) function peak_width(n0, gamma, depth)
      real(dp), intent(in) :: n0, gamma, depth

      peak_width = min(depth*gamma/4, (airy_fall*depth**2*n0)**(1/3.0_dp) + 1)
   end function peak_width

   !> Sum (or integrate) the series from harmonic `first` to `last`.
   pure subroutine accumulate(f, first, last, total, magnitude)
      type(line_series), intent(inout) :: f
      real(dp), intent(in) :: first, last
      real(dp), intent(out) :: total(1), magnitude(1)
      real(dp) :: low, high, middle, width, depth, blue
      type(peak) :: core

      total = 0
      magnitude = 0
      if (ridge_exponent(f%lines%s(1), f%lines%p(1)) + f%lines%log_weight(1) < log_smallest) return
      blue = f%lines%gamma(1) + f%lines%p(1)
      depth = depth_for(f%tolerance) + merge(4, 0, f%slope)
      width = peak_width(f%centre, f%lines%gamma(1), depth)
      f%origin = merge(whole_below(f%centre), f%centre, f%discrete)
      low = max(first, f%lines%s(1)/blue)
      high = min(last, f%lines%s(1)*blue) - f%origin
      if (blue > fast) high = min(last - f%origin, f%centre/2 + 100)
      high = min(high, max(low - f%origin, 0.0_dp) + width + 2)
      if (min(high, 0.0_dp) - (low - f%origin) > plain_terms .and. last > f%centre/2 &
          .and. f%lines%s(1) > flat_spectrum*blue**2) then
         core = find_peak(f, low - f%origin, min(high, 0.0_dp), depth + 1)
         low = max(low, f%origin + core%low - 1)
      end if
      ! The terms at low n add up to no more than (n/n0)^(4/3) of the whole.
      if (.not. f%slope) low = max(low, 0.01_dp*f%tolerance*min(last, f%centre))

      ! Count from n0 near the peak and from 0 near the start, to keep the digits of both distances.
      middle = max(low, whole_below(f%centre/2))
      if (f%centre - low < 3*plain_terms .or. low > f%centre/3) middle = low
      if (f%discrete) then
         low = whole_above(low)
         middle = whole_above(middle)
         call sum_series(f, f%origin, middle - f%origin, whole_below(high), about_peak, total, magnitude)
         high = min(middle - 1, last)
         f%origin = 0
         call sum_series(f, f%origin, low, high, [real(dp) ::], total, magnitude)
      else
         middle = middle - f%origin
         call integrate(f, min(max([middle, -width, 0.0_dp, high], middle), high), total, magnitude)
         high = f%origin + middle
         f%origin = 0
         if (high > 1.001_dp*low) call integrate(f, [low, high], total, magnitude)
      end if
   end subroutine accumulate

   !> The sum of Q, or of its `slope` in gamma, over a range of harmonics, none of which is at its peak.
   pure subroutine sum_lines(s, p, harmonics, slope, tolerance, total, converged)
      real(dp), intent(in) :: s, p, tolerance
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: slope
      real(dp), intent(out) :: total
      logical, intent(inout) :: converged
      type(line_series) :: f
      real(dp) :: value(1), magnitude(1), goal
      integer :: attempt

      goal = tolerance
      do attempt = 1, 2
         f = series_for(s, p, slope, 0.0_dp, goal)
         f%discrete = .true.
         call accumulate(f, harmonics%first, harmonics%last, value, magnitude)
         if (magnitude(1) <= 2*abs(value(1))) exit
         ! Slopes of both signs cancel, so each is needed more precisely than their sum.
         goal = max(tolerance*abs(value(1))/magnitude(1), 1.0e-12_dp)
      end do
      total = value(1)
      converged = converged .and. f%converged
   end subroutine sum_lines

   !> The harmonics of a range that reach a frequency, less those that are too far past the peak to count.
   elemental type(harmonic_range) function lines_that_count(s, p, harmonics, tolerance) result(lines)
      real(dp), intent(in) :: s, p, tolerance
      type(harmonic_range), intent(in) :: harmonics
      real(dp) :: gamma

      gamma = sqrt(1 + p**2)
      lines%first = max(harmonics%first, whole_above(s/(gamma + p)))
      lines%last = min(harmonics%last, whole_below(s*(gamma + p)))
      ! This is peak_width without its cube root, which would cost more here than the lines that it saves.
      lines%last = min(lines%last, aint(max(lines%first, gamma*s) + depth_for(tolerance)*gamma/4 + 2))
   end function lines_that_count

   !> The sums of Q or of its `slope` at many points, term by term. Points that share a harmonic share a batch.
   pure subroutine sum_few_lines(count, s, p, harmonics, slope, tolerance, total)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), p(count), tolerance
      !> A point with an empty range gets 0.
      type(harmonic_range), intent(in) :: harmonics(count)
      logical, intent(in) :: slope
      real(dp), intent(out) :: total(count)
      type(line_batch) :: lines
      type(line_order) :: order
      real(dp) :: n, next(count), strength(nodes)
      integer :: owner(nodes), used, i, k

      total = 0
      lines = line_batch(n=1, s=1, p=1, gamma=1, detuning=1, log_weight=0)
      next = merge(harmonics%first, infinity, harmonics%first <= harmonics%last)
      used = 0
      n = minval(next)
      i = 0
      do
         do while (used < nodes .and. n < infinity)
            i = i + 1
            if (next(i) == n) then
               used = used + 1
               owner(used) = i
               lines%n(used) = n
               lines%s(used) = s(i)
               lines%p(used) = p(i)
               next(i) = merge(n + 1, infinity, n < harmonics(i)%last)
            end if
            if (i < count) cycle
            i = 0
            n = minval(next)
         end do
         if (used == 0) return
         lines%gamma = sqrt(1 + lines%p**2)
         lines%detuning = (lines%s - lines%n)/lines%s + lines%p**2/(1 + lines%gamma)
         call line_strength(order, used, lines, slope, tolerance, strength)
         do k = 1, used
            total(owner(k)) = total(owner(k)) + strength(k)
         end do
         used = 0
      end do
   end subroutine sum_few_lines

   !> The integral of Q over n, from `first` up, times exp(log_weight).
   pure subroutine continuum(first, s, p, log_weight, tolerance, total, converged)
      real(dp), intent(in) :: first, s, p, log_weight, tolerance
      real(dp), intent(out) :: total
      logical, intent(inout) :: converged
      type(line_series) :: f
      real(dp) :: value(1), magnitude(1)

      f = series_for(s, p, .false., log_weight, tolerance)
      call accumulate(f, first, infinity, value, magnitude)
      total = value(1)
      converged = converged .and. f%converged
   end subroutine continuum

   !> Q of the smooth spectrum times exp(log_weight), away from the peaks of the lines that it keeps.
   pure subroutine smooth_lines(s, p, log_weight, tolerance, total, converged)
      real(dp), intent(in) :: s, p, log_weight, tolerance
      real(dp), intent(out) :: total
      logical, intent(inout) :: converged
      integer :: k
      real(dp), parameter :: kept(nodes) = [(real(min(k, 11), dp), k=1, nodes)]
      type(line_series) :: f
      real(dp) :: terms(nodes, max_parts)

      call continuum(continuum_start, s, p, log_weight, tolerance, total, converged)
      f = series_for(s, p, .false., log_weight, tolerance)
      if (f%centre*tolerance > 100) return
      call f%sample(11, kept, terms)
      total = total + sum([sum(terms(:9, 1)), terms(10:11, 1)]*kept_weights)
   end subroutine smooth_lines

   pure subroutine sample_continuum(self, count, x, f)
      class(continuum_curve), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      integer :: i

      do i = 1, count
         call continuum(continuum_start, self%s, self%p*(1 + x(i)), 0.0_dp, max(difference_share*self%tolerance, 1.0e-12_dp), &
                        f(i, 1), self%converged)
      end do
   end subroutine sample_continuum

   !> d/dgamma of the continuum. Term by term, it would be a small difference of poles.
   pure subroutine continuum_slope(s, p, tolerance, slope, converged)
      real(dp), intent(in) :: s, p, tolerance
      real(dp), intent(out) :: slope
      logical, intent(inout) :: converged
      type(continuum_curve) :: f
      real(dp) :: gamma, step, rate(1)

      f%s = s
      f%p = p
      f%tolerance = tolerance
      gamma = sqrt(1 + p**2)
      ! The step keeps clear of the kink where the peak crosses the lower limit.
      step = min(exponent_step/(1 - ridge_exponent(s, p)), max(abs(1 - continuum_start/(s*gamma))/2, 1.0e-4_dp))
      call differentiate(f, step, 1.0_dp, rate)
      slope = rate(1)*gamma/p**2
      converged = converged .and. f%converged
   end subroutine continuum_slope
end module cyclo_spectrum
