!> A Maxwellian's Faraday terms where its lines show: the gyrophase integral, gyration by gyration.
!>
!> The path leaves 0 at 30 degrees, and goes on parallel to the real axis. The gyrations oscillate, and decay slowly
!> or not at all. A smooth window ends their sum. It blurs the spectrum over 1/gyrations of a harmonic, with an error
!> that is exponentially small once that is less than the distance to the nearest sharp feature.
module cyclo_gyration_sum
   use cyclo_complex, only: i_unit
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction
   use cyclo_estimate, only: computed, estimate
   use cyclo_gyrophase, only: gyrophase_terms, integrate_from_origin, thermal_wave, thermal_wave_of
   use cyclo_peaks, only: depth_for
   use cyclo_quadrature, only: integrand, max_parts, nodes
   use cyclo_rules, only: integral_rule, node_weights, rule
   use cyclo_series, only: sum_series
   use cyclo_wave, only: smallest_sine
   implicit none
   private
   public :: by_gyration_sum

   !> Where the path bends. Higher up the terms would grow, and lower down they would pass too near the branch points of r.
   complex(dp), parameter :: corner = 1.2_dp*cmplx(sqrt(3.0_dp), 1, dp)
   !> The oscillations that one panel integrates to rounding.
   real(dp), parameter :: cycles_per_panel = 3.5_dp
   !> The terms are often this much larger than their sum. If they are more, the error says so.
   real(dp), parameter :: cancellation = 100
   !> A gyration falls as exp(-r) over this power of r, at least.
   real(dp), parameter :: power_of_r = 2.5_dp
   !> Its amplitudes have two harmonics. This is their frequency, with room to spare.
   real(dp), parameter :: amplitude_cycles = 2.5_dp
   !> Once s S^2 gyrations passes this many times 1/theta, the frequency has settled on its last value.
   real(dp), parameter :: settled = 1.0e3_dp
   !> The e-folds that the window must fall beyond those of the tolerance, since the gyrations under it add up.
   real(dp), parameter :: window_margin = 1.5_dp
   !> Past this many gyrations, rounding hides their phase.
   real(dp), parameter :: most_gyrations = 1.0e14_dp

   !> The integral over one gyration, as a function of its number.
   type, extends(integrand) :: gyration_series
      type(thermal_wave) :: wave
      !> The harmonic whose oscillation is taken out, so that the terms are smooth between whole gyrations.
      real(dp) :: harmonic
      !> The middle of the window's slope, and its width.
      real(dp) :: centre, width
   contains
      procedure :: sample => sample_gyrations
   end type gyration_series

contains

   !> The frequency and the size of r after some gyrations, without its periodic part.
   pure subroutine secular(wave, gyrations, frequency, r)
      type(thermal_wave), intent(in) :: wave
      real(dp), intent(in) :: gyrations
      real(dp), intent(out) :: frequency
      complex(dp), intent(out) :: r
      complex(dp) :: t

      t = corner + 2*pi*gyrations
      r = sqrt(wave%z**2 - 2*i_unit*wave%z*wave%s*t - (wave%s*wave%sine*t)**2)
      frequency = real(wave%s*(wave%z - i_unit*wave%s*wave%sine**2*t)/r)
   end subroutine secular

   pure subroutine sample_gyrations(self, count, x, f)
      class(gyration_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(rule) :: gauss
      complex(dp) :: terms(nodes, 3), r, lift
      real(dp) :: frequency, weights(nodes)
      integer :: i, k, panels

      call integral_rule(0.0_dp, 2*pi, .false., gauss)
      weights = node_weights(gauss)
      f(:, :2) = 0
      do i = 1, count
         call secular(self%wave, x(i), frequency, r)
         ! The periodic part of r^2, of the size 4 (s S)^2, adds to the frequency.
         panels = ceiling((frequency + amplitude_cycles + 4*(self%wave%s*self%wave%sine)**2/max(abs(r), 1.0_dp))/cycles_per_panel)
         lift = -2*pi*i_unit*modulo(self%harmonic*modulo(x(i), 1.0_dp), 1.0_dp)
         do k = 0, panels - 1
            call gyrophase_terms(self%wave, corner + (gauss%x + 2*pi*k)/panels, x(i), lift, terms)
            f(i, :2) = f(i, :2) + matmul(weights, aimag(terms(:, 2:)))
         end do
         f(i, :2) = f(i, :2)*erfc((x(i) - self%centre)/self%width)/(2*panels)
      end do
   end subroutine sample_gyrations

   !> The number of gyrations after which every later stretch has died, or oscillates fast enough for the window.
   pure real(dp) function gyrations_needed(wave, depth) result(needed)
      type(thermal_wave), intent(in) :: wave
      real(dp), intent(in) :: depth
      complex(dp) :: r, first
      real(dp) :: gyrations, frequency, detuning, decay

      call secular(wave, 0.0_dp, frequency, first)
      needed = 2*depth/pi
      gyrations = needed
      do while (gyrations < most_gyrations)
         call secular(wave, gyrations/2, frequency, r)
         ! Each gyration is weaker, but there are more of them.
         decay = real(r) - real(first) + power_of_r*log(abs(r/first)) - log(gyrations)
         detuning = abs(frequency - anint(frequency))
         ! For want of oscillation, the window must pass beyond this stretch.
         if (decay < depth .and. pi*gyrations*detuning < 2*depth) needed = sqrt(2.0_dp)*gyrations
         if (decay > 2*depth .or. (wave%s*wave%sine**2*gyrations > settled*wave%z .and. pi*gyrations*detuning > 4*depth)) exit
         gyrations = sqrt(2.0_dp)*gyrations
      end do
   end function gyrations_needed

   !> rho alone. Its errors may be the tolerance times the `absorption`, too.
   pure type(estimate) function by_gyration_sum(s, view, theta, tolerance, absorption) result(found)
      real(dp), intent(in) :: s, theta, tolerance, absorption(2)
      type(direction), intent(in) :: view
      !> Rounding allows no finer tolerance.
      real(dp), parameter :: finest = 1.0e-11_dp
      type(gyration_series) :: f
      complex(dp) :: r
      real(dp) :: factors(2), magnitude(2), depth, gyrations

      f%wave = thermal_wave_of(s, theta, max(view%sine, smallest_sine), view%cosine)
      f%parts = 2
      f%singular = .true.
      f%tolerance = max(tolerance/cancellation, finest)
      depth = depth_for(tolerance) + window_margin
      gyrations = gyrations_needed(f%wave, depth)
      if (gyrations >= most_gyrations) return
      call integrate_from_origin(f%wave, corner, f%tolerance, found%rho, magnitude, f%converged)
      f%centre = gyrations/2
      f%width = f%centre/sqrt(depth)
      call secular(f%wave, f%centre, f%harmonic, r)
      f%harmonic = anint(f%harmonic)
      factors = 2*s**2*[view%sine**2, view%cosine]
      where (factors /= 0) magnitude = magnitude + absorption/abs(factors)
      call sum_series(f, 0.0_dp, 0.0_dp, aint(gyrations), [real(dp) ::], found%rho, magnitude)
      found%rho = found%rho*factors
      if (.not. f%converged) return
      found%outcome = computed
      found%rho_error = f%tolerance*magnitude*abs(factors)
   end function by_gyration_sum
end module cyclo_gyration_sum
