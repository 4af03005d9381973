!> A Maxwellian's response where its harmonics overlap: the gyrophase integral through its first saddle.
!>
!> The path runs up the imaginary axis, which adds to rho alone, to t = i y with sinh y - y = 1/lambda, where
!> lambda = s theta S^2. It then descends to pi + i infinity. The lines come from the saddles near 2 pi k.
module cyclo_saddle
   use cyclo_complex, only: i_unit
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_direction, only: direction
   use cyclo_estimate, only: computed, estimate, set_thermal, share_of
   use cyclo_gyrophase, only: gyrophase_terms, integrate_from_origin, thermal_wave, thermal_wave_of
   use cyclo_peaks, only: depth_for
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_wave, only: smallest_sine
   implicit none
   private
   public :: smooth_response, through_saddle, by_saddle

   !> Each panel of the descent ends this many times further out than it starts.
   real(dp), parameter :: growth = 2.5_dp
   !> Where the search for the second saddle starts. It converges from anywhere nearby.
   real(dp), parameter :: start_near(2) = [1.2_dp, 2.8_dp]

   type :: smooth_response
      !> r - z at the saddle. `absorption` and `ripple` lack a factor exp(-exponent).
      real(dp) :: exponent = 0
      !> alpha_I, alpha_Q/S^2 and alpha_V/C, and the size of what the second saddle would add to each.
      real(dp) :: absorption(3) = 0, ripple(3) = 0
      !> rho_Q/S^2 and rho_V/C
      real(dp) :: rho(2) = 0
      logical :: converged = .true.
   end type smooth_response

   !> Past this exponent no factor can keep the absorption from underflow.
   real(dp), parameter, public :: last_exponent = 150 - log_smallest
   !> The path rises by the square root of this for each step to the right, a little less than the steepest one does.
   real(dp), parameter :: climb = 2/3.0_dp
   !> A generous width for a saddle whose height alone is known.
   real(dp), parameter :: width = 6

   type, extends(integrand) :: descent
      type(thermal_wave) :: wave
      real(dp) :: height, exponent
      !> The furthest node so far, and the size of the first integrand there.
      real(dp) :: furthest = 0, remainder = 0
   contains
      procedure :: sample => sample_descent
   end type descent

contains

   !> The saddle's y, its exponent, and the curvature of r there.
   pure subroutine find_saddle(wave, y, exponent, curvature)
      type(thermal_wave), intent(in) :: wave
      real(dp), intent(out) :: y, exponent, curvature
      real(dp) :: goal, quartic, rise, r
      integer :: step

      goal = wave%z/(wave%s*wave%sine**2)
      y = (6*goal)**(1/3.0_dp)
      if (y < 0.1_dp) then
         y = y*(1 - y**2/60 + y**4/1400)
         quartic = y**4/12*(1 + y**2/30*(1 + y**2/56))
      else
         y = min(y, asinh(goal + y))
         do step = 1, 4
            y = y - (sinh(y) - y - goal)/(cosh(y) - 1)
         end do
         quartic = 2*cosh(y) - 2 - y**2
      end if
      rise = (wave%s*wave%sine)**2*(2*goal*y - quartic)
      r = sqrt(wave%z**2 + rise)
      exponent = rise/(r + wave%z)
      curvature = (wave%s*wave%sine)**2*(quartic + y**2)/(2*r)
   end subroutine find_saddle

   !> The integrands at the saddle near 2 pi, where sin t - t = i/lambda, times its width.
   pure function second_saddle(wave, exponent) result(ripple)
      type(thermal_wave), intent(in) :: wave
      real(dp), intent(in) :: exponent
      real(dp) :: ripple(3)
      complex(dp) :: t, terms(nodes, 3)
      integer :: step

      t = cmplx(start_near(1), start_near(2), dp)
      do step = 1, 3
         t = i_unit*log(2*(wave%z/(wave%s*wave%sine**2) - i_unit*(t + 2*pi)))
      end do
      call gyrophase_terms(wave, spread(t, 1, nodes), 1.0_dp, cmplx(exponent, 0, dp), terms)
      ripple = width*abs(terms(1, :))
   end function second_saddle

   pure subroutine sample_descent(self, count, x, f)
      class(descent), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      complex(dp) :: terms(nodes, 3), slope(nodes)
      real(dp) :: bend(nodes), y(nodes)
      integer :: k

      bend = 1/sqrt(1 + (x/pi)**2)
      y = sqrt(self%height**2 + climb*x**2)
      slope = cmplx(bend**3, climb*x/y, dp)
      call gyrophase_terms(self%wave, cmplx(x*bend, y, dp), 0.0_dp, cmplx(self%exponent, 0, dp), terms)
      do k = 1, 3
         terms(:, k) = terms(:, k)*slope
      end do
      f(:, :3) = real(terms)
      f(:, 4:5) = aimag(terms(:, 2:))
      if (x(count) < self%furthest) return
      self%furthest = x(count)
      self%remainder = abs(terms(count, 1))
   end subroutine sample_descent

   !> Everything that comes from the first saddle. Without `faraday`, rho is left out.
   pure type(smooth_response) function through_saddle(wave, tolerance, faraday) result(found)
      type(thermal_wave), intent(in) :: wave
      real(dp), intent(in) :: tolerance
      logical, intent(in) :: faraday
      !> The fall of exp(-r) along the axis that leaves nothing of the powers of t beside it.
      real(dp), parameter :: spent = 50
      integer, parameter :: most_panels = 60
      !> Above this height the saddles stand in a row, and the descent would not end. The first then counts as a ripple too.
      real(dp), parameter :: deep = 10
      type(descent) :: f
      complex(dp) :: terms(nodes, 3)
      real(dp) :: curvature, reach, start, total(5), magnitude(5)
      integer :: panel

      call find_saddle(wave, f%height, f%exponent, curvature)
      found%exponent = f%exponent
      if (faraday) then
         reach = spent*(spent + 2*wave%z)/(1.5_dp*wave%z*wave%s)
         if (reach > 1) reach = f%height
         call integrate_from_origin(wave, i_unit*min(reach, f%height), tolerance, found%rho, magnitude(:2), found%converged)
      end if
      if (f%exponent > last_exponent) return
      found%ripple = second_saddle(wave, f%exponent)
      if (f%height > deep) then
         call gyrophase_terms(wave, spread(i_unit*f%height, 1, nodes), 0.0_dp, cmplx(f%exponent, 0, dp), terms)
         found%ripple = found%ripple + width*abs(terms(1, :))
         return
      end if
      f%wave = wave
      f%parts = merge(5, 3, faraday)
      f%tolerance = tolerance
      total = 0
      magnitude = 0
      if (faraday) magnitude(4:) = abs(found%rho)*exp(min(f%exponent, spent))
      start = 0
      reach = min(sqrt(2*depth_for(tolerance)/curvature), 2*f%height, pi)
      do panel = 1, most_panels
         call integrate(f, [start, reach], total, magnitude)
         if (f%remainder*reach <= tolerance*magnitude(1)) exit
         start = reach
         reach = growth*reach
         if (reach > -log_smallest/4) exit
      end do
      found%converged = found%converged .and. f%converged .and. f%remainder*reach <= tolerance*magnitude(1)
      found%absorption = total(:3)
      found%rho = found%rho + total(4:)*exp(max(-f%exponent, log_smallest))
   end function through_saddle

   !> The first saddle as an estimate, whose error is the second.
   pure type(estimate) function by_saddle(s, view, theta, tolerance, modes, faraday) result(found)
      real(dp), intent(in) :: s, theta, tolerance
      type(direction), intent(in) :: view
      logical, intent(in) :: modes, faraday
      !> For the modes the saddle is integrated this much more finely, which the ordinary one may use up.
      real(dp), parameter :: reserve = 100, finest = 1.0e-11_dp
      !> The e-folds by which powers of the frequency can lift a line.
      real(dp), parameter :: lift = 50
      type(thermal_wave) :: wave
      type(smooth_response) :: first
      real(dp) :: factors(3), stokes(3), asked, logarithm, sharpness

      wave = thermal_wave_of(s, theta, max(view%sine, smallest_sine), view%cosine)
      asked = merge(max(tolerance/reserve, finest), tolerance, modes)
      first = through_saddle(wave, asked, faraday)
      factors = [1.0_dp, wave%sine**2, wave%cosine]
      if (first%exponent > lift - log_smallest + log(max(s**2*maxval(first%ripple*factors), 1.0_dp))) then
         found = estimate(computed, error=0, mode_error=0)  ! Every line underflows.
      else if (first%converged .and. first%absorption(1) > 0) then
         logarithm = log(2*s**2*theta*first%absorption(1)) - first%exponent
         stokes = first%absorption*factors/first%absorption(1)
         if (logarithm < log_smallest) stokes = 0
         stokes = stokes*exp(min(max(logarithm, log_smallest), -log_smallest))
         call set_thermal(found, s, view, theta, [stokes(1) + stokes(2), stokes(1) - stokes(2), stokes(3)]/2, &
                          share_of(maxval(first%ripple*factors), first%absorption(1)) + merge(asked, 0.0_dp, modes))
      end if
      if (.not. (faraday .and. first%converged)) return
      ! A line that is narrower than a harmonic stands that much higher than its mean.
      sharpness = 1 + 1/(s*(theta + wave%cosine*sqrt(theta)))
      factors(2:) = 2*s**2*[view%sine**2, view%cosine]
      found%outcome = computed
      found%rho = first%rho*factors(2:)
      found%rho_error = min(sharpness*first%ripple(2:)*exp(max(-first%exponent, log_smallest)), 1.0e100_dp)*abs(factors(2:))
   end function by_saddle
end module cyclo_saddle
