!> The public routines for one electron, in CGS units. The momentum is gamma beta.
module cyclo_electrons
   use cyclo_arguments, only: area_unit, at_rest, checked, checked_angle, checked_momentum, checked_photon, cyclo_options, &
                              frequency_ratio, largest_input, outcome, request, request_for, worst
   use cyclo_bessel, only: bessel_order
   use cyclo_constants, only: dp, hertz_per_gauss, infinity, pi, power_per_gauss
   use cyclo_helix, only: helix_power
   use cyclo_line, only: line_batch, line_strength
   use cyclo_quadrature, only: nodes
   use cyclo_schott, only: direction, direction_of, power_of_harmonic
   use cyclo_series, only: at_resonance
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_tangled, only: tangled_cross_section, tangled_power
   use cyclo_window, only: window_average
   implicit none
   private
   public :: electron_power, electron_cross_section, harmonic_power, window_power, window_cross_section, pitched_power

   !> The frequency integration is meant for the paper's energies. This is beta = 0.999.
   real(dp), parameter :: fastest_window = 22.35_dp

   !> erg/s/Hz in all directions, averaged over pitch angle. It is infinite at the peak of a line.
   interface electron_power
      module procedure power_at, power_along
   end interface electron_power

   !> Eq. 9 exactly, in cm^2. It has a pole at the peak of a line.
   interface electron_cross_section
      module procedure cross_section_at, cross_section_along
   end interface electron_cross_section

contains

   !> Check one point. s is 0 if there is nothing to compute, because of the status or because the result is 0.
   elemental subroutine admit(nu, field, momentum, asked, s, status)
      real(dp), intent(in) :: nu, field, momentum
      type(request), intent(in) :: asked
      real(dp), intent(out) :: s
      integer, intent(out) :: status

      status = worst(worst(checked_photon(nu, field), checked_momentum(momentum)), asked%status)
      s = 0
      if (status /= cyclo_success) return
      if (momentum > at_rest) s = frequency_ratio(nu, field)
   end subroutine admit

   !> Power, or cross-section if `absorbing`, at up to 16 points.
   pure subroutine evaluate_block(count, nu, field, momentum, asked, absorbing, result, status)
      integer, intent(in) :: count
      real(dp), intent(in) :: nu(count), field(count), momentum(count)
      type(request), intent(in) :: asked
      logical, intent(in) :: absorbing
      real(dp), intent(out) :: result(count)
      integer, intent(out) :: status(count)
      type(line_batch) :: lines
      type(bessel_order) :: order
      real(dp) :: s(nodes), strength(nodes)
      logical :: converged, single
      integer :: i

      call admit(nu, field, momentum, asked, s(:count), status)
      single = asked%harmonics%first == asked%harmonics%last
      if (single) then
         ! One line at many points fills the vector lanes as well as many lines at one point do.
         lines%n = asked%harmonics%first
         lines%s = 1.0e-14_dp
         lines%p = 1
         lines%log_weight = 0
         where (s(:count) > 0)
            lines%s(:count) = s(:count)
            lines%p(:count) = momentum
         end where
         lines%gamma = sqrt(1 + lines%p**2)
         lines%detuning = (lines%s - lines%n)/lines%s + lines%p**2/(1 + lines%gamma)
         call line_strength(order, count, lines, absorbing, asked%tolerance, strength)
         strength = strength/(lines%gamma*lines%p*merge(4*pi, 1.0_dp, absorbing))
      end if
      do i = 1, count
         result(i) = 0
         if (s(i) == 0) cycle
         converged = .true.
         if (single) then
            if (at_resonance(s(i)*lines%gamma(i), asked%harmonics)) strength(i) = infinity
         else if (absorbing) then
            call tangled_cross_section(s(i), momentum(i), asked%harmonics, asked%smooth, asked%tolerance, strength(i), converged)
         else
            call tangled_power(s(i), momentum(i), asked%harmonics, asked%smooth, asked%tolerance, strength(i), converged)
         end if
         result(i) = strength(i)*merge(area_unit(s(i), field(i)), max(power_per_gauss*field(i), tiny(s)), absorbing)
         status(i) = outcome(converged)
      end do
   end subroutine evaluate_block

   pure subroutine evaluate_all(nu, field, momentum, absorbing, result, status, options)
      real(dp), intent(in) :: nu(:), field(:), momentum(:)
      logical, intent(in) :: absorbing
      real(dp), intent(out) :: result(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      integer :: a, b

      if (any([size(field), size(momentum), size(result), size(status)] /= size(nu))) then
         result = 0
         status = cyclo_invalid_input
         return
      end if
      do a = 1, size(nu), nodes
         b = min(a + nodes - 1, size(nu))
         call evaluate_block(b - a + 1, nu(a:b), field(a:b), momentum(a:b), request_for(options), absorbing, &
                             result(a:b), status(a:b))
      end do
   end subroutine evaluate_all

   pure subroutine power_along(nu, field, momentum, power, status, options)
      real(dp), intent(in) :: nu(:), field(:), momentum(:)
      real(dp), intent(out) :: power(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call evaluate_all(nu, field, momentum, .false., power, status, options)
   end subroutine power_along

   pure subroutine cross_section_along(nu, field, momentum, sigma, status, options)
      real(dp), intent(in) :: nu(:), field(:), momentum(:)
      real(dp), intent(out) :: sigma(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call evaluate_all(nu, field, momentum, .true., sigma, status, options)
   end subroutine cross_section_along

   pure subroutine evaluate_one(nu, field, momentum, absorbing, result, status, options)
      real(dp), intent(in) :: nu, field, momentum
      logical, intent(in) :: absorbing
      real(dp), intent(out) :: result
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: results(1)
      integer :: statuses(1)

      call evaluate_block(1, [nu], [field], [momentum], request_for(options), absorbing, results, statuses)
      result = results(1)
      status = statuses(1)
   end subroutine evaluate_one

   elemental subroutine power_at(nu, field, momentum, power, status, options)
      real(dp), intent(in) :: nu, field, momentum
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call evaluate_one(nu, field, momentum, .false., power, status, options)
   end subroutine power_at

   elemental subroutine cross_section_at(nu, field, momentum, sigma, status, options)
      real(dp), intent(in) :: nu, field, momentum
      real(dp), intent(out) :: sigma
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call evaluate_one(nu, field, momentum, .true., sigma, status, options)
   end subroutine cross_section_at

   !> erg/s/Hz in all directions, at one pitch angle.
   elemental subroutine pitched_power(nu, field, momentum, pitch_angle, power, status, options)
      real(dp), intent(in) :: nu, field, momentum, pitch_angle
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      type(direction) :: pitch
      real(dp) :: s
      logical :: converged

      asked = request_for(options)
      asked%status = worst(asked%status, checked_angle(pitch_angle))
      call admit(nu, field, momentum, asked, s, status)
      power = 0
      if (s == 0) return
      converged = .true.
      pitch = direction_of(pitch_angle)
      call helix_power(s, momentum, abs(pitch%cosine), pitch%sine, asked%harmonics, asked%smooth, asked%tolerance, &
                       power, converged)
      power = power*max(power_per_gauss*field, tiny(s))
      status = outcome(converged)
   end subroutine pitched_power

   !> erg/s of harmonic n, to 1e-9: per steradian if `angle` is given, and averaged if `pitch_angle` is not.
   elemental subroutine harmonic_power(n, field, momentum, power, status, pitch_angle, angle)
      integer, intent(in) :: n
      real(dp), intent(in) :: field, momentum
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      real(dp), intent(in), optional :: pitch_angle, angle
      logical :: converged

      power = 0
      status = worst(checked(field, 0.0_dp, largest_input), checked_momentum(momentum))
      if (n < 1 .or. worst(checked_angle(pitch_angle), checked_angle(angle)) /= cyclo_success) status = cyclo_invalid_input
      if (status /= cyclo_success) return
      if (momentum <= at_rest) return
      converged = .true.
      call power_of_harmonic(real(n, dp), momentum, 2.0e-10_dp, power, converged, pitch_angle, angle)
      power = power*power_per_gauss*hertz_per_gauss*field**2
      status = outcome(converged)
   end subroutine harmonic_power

   pure subroutine evaluate_window(nu, field, momentum, alpha, absorbing, result, status, options)
      real(dp), intent(in) :: nu, field, momentum, alpha
      logical, intent(in) :: absorbing
      real(dp), intent(out) :: result
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      real(dp) :: s
      logical :: converged

      asked = request_for(options)
      asked%status = worst(asked%status, worst(checked(alpha, 1.0e-8_dp, 1.0_dp), checked(momentum, 0.0_dp, fastest_window)))
      call admit(nu, field, momentum, asked, s, status)
      result = 0
      if (s == 0) return
      converged = .true.
      call window_average(s, momentum, alpha, asked%harmonics, absorbing, asked%tolerance, result, converged)
      result = result*merge(area_unit(s, field), power_per_gauss*field, absorbing)
      status = outcome(converged)
   end subroutine evaluate_window

   !> erg/s/Hz by frequency integration (section 3.1), over a window of width alpha nu.
   elemental subroutine window_power(nu, field, momentum, alpha, power, status, options)
      real(dp), intent(in) :: nu, field, momentum, alpha
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call evaluate_window(nu, field, momentum, alpha, .false., power, status, options)
   end subroutine window_power

   !> cm^2 by the recipe of section 3.4. It is positive, and does not obey Kirchhoff's law.
   elemental subroutine window_cross_section(nu, field, momentum, alpha, sigma, status, options)
      real(dp), intent(in) :: nu, field, momentum, alpha
      real(dp), intent(out) :: sigma
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call evaluate_window(nu, field, momentum, alpha, .true., sigma, status, options)
   end subroutine window_cross_section
end module cyclo_electrons
