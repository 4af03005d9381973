!> A population in a tangled field: each harmonic's line, integrated over energy.
!>
!>    emission = (1/4 pi) sum int g Q dgamma,    absorption = (1/4 pi) sum int (-dg/dgamma) Q dgamma.
!>
!> The second is eq. 9 integrated by parts. The coordinate is the rapidity, counted from the line's peak.
module cyclo_line_sum
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate, segment
   use cyclo_elementary, only: inverse_sinh, sinh_of, whole_above, whole_below
   use cyclo_estimate, only: estimate, of_intensity
   use cyclo_harmonic_sum, only: harmonic_series, sum_harmonics
   use cyclo_harmonics, only: harmonic_range
   use cyclo_line, only: line_batch, line_exponent, line_order, line_strength
   use cyclo_peaks, only: depth_for, find_peak, peak
   use cyclo_quadrature, only: max_parts, nodes
   use cyclo_resonance, only: harmonic_term, most_edges, plain_edges, resonance
   use cyclo_wave, only: wave
   implicit none
   private
   public :: by_line_sum, line_path

   !> Above this harmonic the peak is far narrower than the line, and above this ratio it needs a panel on its far side too.
   real(dp), parameter :: high_harmonic = 30, lopsided = 30
   !> Below this tolerance the peak gets a panel of its own, of this share of the line.
   real(dp), parameter :: tight = 1.0e-5_dp, peak_share = 0.1_dp

   type, extends(resonance) :: line_path
      real(dp) :: n
      type(line_order) :: prepared
      !> What the lines need. A tighter tolerance only guards the quadrature against the knots of a table.
      real(dp) :: least_tolerance
      !> The electron at the origin: the one at the peak, or one at rest if the line has no peak.
      real(dp) :: kinetic, p, detuning
      !> The slowest electron that reaches the frequency.
      real(dp) :: threshold
   contains
      procedure :: sample => sample_path
      procedure :: envelope => path_envelope
      procedure :: set_harmonic
      procedure :: bounds
      procedure :: divide
   end type line_path

   type, extends(harmonic_series) :: line_sum
      type(line_path) :: path
   contains
      procedure :: load
      procedure :: term
   end type line_sum

contains

   pure subroutine load(self, electrons)
      class(line_sum), intent(inout) :: self
      type(distribution), intent(in) :: electrons

      self%path%electrons = electrons
   end subroutine load

   pure subroutine term(self, n, tolerance, total, unresolved)
      class(line_sum), intent(inout) :: self
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(self%parts), unresolved(self%parts)

      call harmonic_term(self%path, n, tolerance, total, unresolved)
   end subroutine term

   pure subroutine set_harmonic(self, n)
      class(line_path), intent(inout) :: self
      real(dp), intent(in) :: n

      self%n = n
      self%kinetic = max(n - self%photon%s, 0.0_dp)/self%photon%s
      self%detuning = max(self%photon%s - n, 0.0_dp)/self%photon%s
      self%p = sqrt(self%kinetic*(2 + self%kinetic))
      if (n > self%photon%s) then
         self%threshold = -log(1 + self%p/(1 + self%kinetic))
      else
         self%threshold = asinh((self%photon%s - n)*(self%photon%s + n)/(2*n*self%photon%s))
      end if
   end subroutine set_harmonic

   pure function bounds(self, stretch) result(range)
      class(line_path), intent(in) :: self
      type(segment), intent(in) :: stretch
      real(dp) :: range(2), k(2)

      k = [stretch%low, stretch%high]
      range = (k - self%kinetic)*(2 + k + self%kinetic)/max(sqrt(k*(2 + k))*(1 + self%kinetic) + (1 + k)*self%p, tiny(k))
      ! An end at the peak must not fall to either side by rounding, since the panels differ.
      range = merge(0.0_dp, inverse_sinh(range), abs(k - self%kinetic) <= 8*epsilon(k)*(1 + k) .and. self%kinetic > 1.0e-8_dp)
      range(1) = max(range(1), self%threshold)
   end function bounds

   pure subroutine divide(self, core, edges, count)
      class(line_path), intent(in) :: self
      type(peak), intent(in) :: core
      real(dp), intent(out) :: edges(most_edges)
      integer, intent(out) :: count
      type(peak) :: below

      count = plain_edges
      edges(:count) = min(max([core%low, 0.0_dp, 0.0_dp, core%high], core%low), core%high)
      if (core%low < 0 .and. core%high > 0 .and. self%n > high_harmonic) then
         ! A high harmonic dies out just below its peak, and changes its shape as far above.
         below = find_peak(self, core%low, 0.0_dp, depth_for(self%tolerance))
         edges(1) = below%low
         if (-lopsided*below%low < core%high) edges(3) = -below%low
      else if (core%low < 0 .and. self%p < 0.5_dp .and. self%parts == 2) then
         ! A line that starts almost at rest meets the 1/p^2 in the slope of a power law.
         edges(2) = min(max(self%threshold + self%p**1.5_dp/2, edges(1)), edges(3))
      end if
      ! One panel cannot hold both the peak and the fall beyond it to this tolerance, so do not try.
      if (self%tolerance < tight .and. edges(3) == 0 .and. edges(2) == 0) edges(3) = peak_share*core%high
   end subroutine divide

   pure subroutine place(self, x, lines, fall)
      class(line_path), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      type(line_batch), intent(out) :: lines
      real(dp), intent(out) :: fall(nodes)
      real(dp) :: half(nodes), cosh_less_one(nodes), sinh_x(nodes), rise(nodes)

      half = x/2
      call sinh_of(nodes, half)
      cosh_less_one = 2*half**2
      sinh_x = 2*half*sqrt(1 + half**2)
      rise = (1 + self%kinetic)*cosh_less_one + self%p*sinh_x
      lines%n = self%n
      lines%s = self%photon%s
      lines%p = max(self%p*(1 + cosh_less_one) + (1 + self%kinetic)*sinh_x, 1.0e-50_dp)
      lines%gamma = 1 + self%kinetic + rise
      lines%detuning = self%detuning + rise
      call evaluate(self%electrons, lines%p**2/(1 + lines%gamma), lines%log_weight, fall)
   end subroutine place

   pure subroutine sample_path(self, count, x, f)
      class(line_path), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(line_batch) :: lines

      call place(self, x, lines, f(:, 2))
      call line_strength(self%prepared, count, lines, .false., max(self%tolerance, self%least_tolerance), f(:, 1), self%weights)
      f(:, 1) = f(:, 1)*lines%p/(4*pi)
      f(:, 2) = f(:, 1)*f(:, 2)
   end subroutine sample_path

   pure subroutine path_envelope(self, x, exponent)
      class(line_path), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      type(line_batch) :: lines
      real(dp) :: fall(nodes)

      call place(self, x, lines, fall)
      call line_exponent(lines, exponent)
      exponent = exponent + log(lines%p)
   end subroutine path_envelope

   !> The emission, in units of n_e e^2 nu_b/c, and the absorption, in the same unit over 2 m nu^2.
   pure type(estimate) function by_line_sum(s, electrons, harmonics, tolerance, others) result(found)
      real(dp), intent(in) :: s, tolerance
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      !> The size of what the results add to.
      real(dp), intent(in), optional :: others(2)
      type(line_sum) :: f
      type(harmonic_range) :: reached
      real(dp) :: coefficients(2), top, blue

      coefficients = 0
      found = of_intensity(coefficients, coefficients, converged=.true.)
      if (size(electrons%segments) == 0) return
      f%parts = merge(1, 2, electrons%theta > 0)
      f%tolerance = tolerance
      if (present(others)) f%others(:2) = others
      f%path%photon = wave(s, tangled=.true.)
      f%path%parts = f%parts
      f%path%least_tolerance = tolerance
      f%path%singular = .true.
      top = electrons%segments(size(electrons%segments))%high
      blue = 1 + top + sqrt(top*(2 + top))
      reached = harmonic_range(max(harmonics%first, whole_above(s/blue)), min(harmonics%last, whole_below(s*blue)))
      call sum_harmonics(f, wave(s, tangled=.true.), electrons, reached, 0.0_dp, coefficients)
      if (electrons%theta > 0) coefficients(2) = coefficients(1)/electrons%theta
      found = of_intensity(coefficients, abs(coefficients), f%converged)
   end function by_line_sum
end module cyclo_line_sum
