!> Power and cross-section of one electron in a tangled field, each by the fastest way that keeps the tolerance.
module cyclo_one_electron
   use cyclo_budget, only: table_tolerance
   use cyclo_constants, only: dp, infinity, log_smallest, pi
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_ripple, only: ripple_amplitude, ripple_error, ripple_of, ripple_value
   use cyclo_series, only: at_resonance, last_resolved
   use cyclo_smooth_table, only: log_smooth_power
   use cyclo_spectrum, only: continuum_slope, kept_lines, kept_weights, lines_that_count, smooth_lines, sum_few_lines, sum_lines
   implicit none
   private
   public :: tangled_spectrum, tangled_power, tangled_cross_section

   !> The poles of the cross-section fade out between these values of gamma s. Beyond them a change of
   !> one part in 1e8 in the field, the frequency or the energy passes through a whole period.
   real(dp), parameter :: fade(2) = [1.0e7_dp, 1.0e8_dp]
   !> Up to this many lines cost less one by one than by a rule for sums.
   integer, parameter :: few_lines = 48

contains

   !> The smooth spectrum, from its table where that reaches.
   pure subroutine smooth_power(s, p, tolerance, power, converged)
      real(dp), intent(in) :: s, p, tolerance
      real(dp), intent(out) :: power
      logical, intent(inout) :: converged
      real(dp) :: value(1)
      logical :: covered(1)

      if (tolerance >= table_tolerance) then
         call log_smooth_power(1, [s], [p], value, covered)
         power = merge(exp(max(value(1), log_smallest)), 0.0_dp, value(1) > log_smallest)
         if (covered(1)) return
      end if
      call smooth_lines(s, p, 0.0_dp, tolerance, power, converged)
      power = power/(p*sqrt(1 + p**2))
   end subroutine smooth_power

   !> tangled_power, or tangled_cross_section if `absorbing`, at many points. A point with s = 0 gets 0.
   pure subroutine tangled_spectrum(count, s, p, harmonics, smooth, absorbing, tolerance, values, converged)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), p(count), tolerance
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: smooth, absorbing
      real(dp), intent(out) :: values(count)
      logical, intent(out) :: converged(count)
      type(harmonic_range) :: lines(count)
      real(dp) :: gamma(count)
      logical :: few(count)
      integer :: i

      gamma = sqrt(1 + p**2)
      if (harmonics%first == harmonics%last) then
         lines = harmonics
         few = s > 0
      else
         ! Slopes cancel, and sum_lines knows what to do about that.
         lines = lines_that_count(s, p, harmonics, tolerance)
         few = s > 0 .and. lines%last - lines%first < few_lines .and. lines%last < last_resolved .and. .not. (smooth .or. absorbing)
      end if
      where (.not. few) lines%last = 0
      call sum_few_lines(count, s, p, lines, absorbing, tolerance, values)
      converged = .true.
      do i = 1, count
         if (few(i)) then
            values(i) = values(i)/(gamma(i)*p(i)*merge(4*pi, 1.0_dp, absorbing))
            if (at_resonance(gamma(i)*s(i), harmonics)) values(i) = infinity
         else if (s(i) > 0 .and. absorbing) then
            call tangled_cross_section(s(i), p(i), harmonics, smooth, tolerance, values(i), converged(i))
         else if (s(i) > 0) then
            call tangled_power(s(i), p(i), harmonics, smooth, tolerance, values(i), converged(i))
         end if
      end do
   end subroutine tangled_spectrum

   !> Power in units of e^2 nu_b/c.
   pure subroutine tangled_power(s, p, harmonics, smooth, tolerance, power, converged)
      real(dp), intent(in) :: s, p, tolerance
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: smooth
      real(dp), intent(out) :: power
      logical, intent(inout) :: converged
      real(dp) :: gamma, n0

      gamma = sqrt(1 + p**2)
      n0 = gamma*s
      if (smooth) then
         power = infinity
         if (.not. at_resonance(n0, harmonic_range(1, 11))) call smooth_power(s, p, tolerance, power, converged)
      else if (harmonics%last >= all_harmonics%last .and. ripple_error(n0, gamma) < tolerance) then
         call smooth_power(s, p, tolerance, power, converged)
         if (n0 >= last_resolved .or. power == 0 .or. min(gamma**2, n0**(2/3.0_dp))*tolerance > 100) return
         if (.not. at_resonance(n0, harmonics)) then
            power = power + ripple_value(ripple_of(s, p))/(gamma*p)
         else if (ripple_amplitude(s, p)/(gamma*p)*log(1/(8*pi*epsilon(n0)*n0)) > tolerance*power) then
            ! A weaker peak passes the tolerance only within the rounding error of the frequency.
            power = infinity
         end if
      else if (at_resonance(n0, harmonics)) then
         power = infinity
      else
         call sum_lines(s, p, harmonics, .false., tolerance, power, converged)
         power = power/(gamma*p)
      end if
   end subroutine tangled_power

   !> Eq. 9, as (1/(4 pi gamma p)) d(gamma p P)/dgamma. At a pole it is +infinity, the limit from below.
   pure subroutine tangled_cross_section(s, p, harmonics, smooth, tolerance, sigma, converged)
      real(dp), intent(in) :: s, p, tolerance
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: smooth
      real(dp), intent(out) :: sigma
      logical, intent(inout) :: converged
      real(dp) :: gamma, share, part, slope
      integer :: k

      gamma = sqrt(1 + p**2)
      share = merge(1, 0, smooth)
      if (.not. smooth .and. harmonics%last >= all_harmonics%last .and. gamma*s > fade(1)) then
         share = min(log(gamma*s/fade(1))/log(fade(2)/fade(1)), 1.0_dp)
      end if
      sigma = infinity
      if (at_resonance(gamma*s, merge(harmonics, harmonic_range(1, 11), share < 1))) return

      slope = 0
      if (share < 1) then
         call sum_lines(s, p, harmonics, .true., tolerance, part, converged)
         slope = (1 - share)*part
      end if
      if (share > 0) then
         call continuum_slope(s, p, tolerance, part, converged)
         slope = slope + share*part
         do k = 1, size(kept_lines)
            call sum_lines(s, p, kept_lines(k), .true., tolerance, part, converged)
            slope = slope + share*kept_weights(k)*part
         end do
      end if
      sigma = slope/(4*pi*gamma*p)
   end subroutine tangled_cross_section
end module cyclo_one_electron
