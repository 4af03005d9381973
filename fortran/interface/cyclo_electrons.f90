!> The public routines for one electron, in CGS units. The momentum is gamma beta.
module cyclo_electrons
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_checks, only: at_rest, checked, checked_amount, checked_angle, checked_momentum, checked_photon, outcome, worst
   use cyclo_constants, only: block_size, dp, hertz_per_gauss, power_per_gauss
   use cyclo_direction, only: direction, direction_of
   use cyclo_helix, only: helix_power
   use cyclo_one_electron, only: tangled_spectrum
   use cyclo_points, only: block_of_points, first_block, gather, next_block, report
   use cyclo_scales, only: area_unit, frequency_ratio
   use cyclo_schott, only: power_of_harmonic
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_window, only: window_average
   implicit none
   private
   public :: electron_power, electron_cross_section, harmonic_power, window_power, window_cross_section, pitched_power
   public :: power_along, cross_section_along

   !> The frequency integration is meant for the paper's energies. This is beta = 0.999.
   real(dp), parameter :: fastest_window = 22.35_dp

   interface electron_power
      module procedure power_at, power_along
   end interface electron_power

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

   !> Power, or cross-section if `absorbing`, at the points of one block.
   pure subroutine evaluate_block(count, nu, field, momentum, asked, absorbing, result, status)
      integer, intent(in) :: count
      real(dp), intent(in) :: nu(count), field(count), momentum(count)
      type(request), intent(in) :: asked
      logical, intent(in) :: absorbing
      real(dp), intent(out) :: result(count)
      integer, intent(out) :: status(count)
      real(dp) :: s(count)
      logical :: converged(count)
      integer :: i

      call admit(nu, field, momentum, asked, s, status)
      call tangled_spectrum(count, s, merge(momentum, 0.0_dp, s > 0), asked%harmonics, asked%smooth, absorbing, &
                            asked%tolerance, result, converged)
      do i = 1, count
         if (s(i) == 0) cycle
         if (absorbing) then
            result(i) = result(i)*area_unit(s(i), field(i))
         else
            result(i) = result(i)*max(power_per_gauss*field(i), tiny(s))
         end if
         status(i) = outcome(converged(i))
      end do
   end subroutine evaluate_block

   pure subroutine evaluate_all(nu, field, momentum, absorbing, result, status, options)
      real(dp), intent(in) :: nu(:), field(:), momentum(:)
      logical, intent(in) :: absorbing
      real(dp), intent(out) :: result(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      real(dp) :: frequencies(block_size), fields(block_size), momenta(block_size)
      integer :: found(block_size)

      result = 0
      call first_block(size(result), block_size, [size(nu), size(field), size(momentum)], status, points)
      do while (points%count > 0)
         call gather(nu, points, frequencies)
         call gather(field, points, fields)
         call gather(momentum, points, momenta)
         call evaluate_block(points%count, frequencies, fields, momenta, request_for(options), absorbing, &
                             result(points%first:points%last), found)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine evaluate_all

   !> One electron's exact power in erg/s/Hz, over all directions and pitch angles. It is infinite at the peak of a line.
   !> @fortran cyclo_power point beta harmonic
   !> @fortran cyclo_power_array spectrum beta harmonic
   !> @fortran cyclo_power_real real beta harmonic
   !> @fortran cyclo_power_direct point beta harmonic rtol
   !> @c cyclo_c_power spectrum beta harmonic rtol
   !> @python electron_power
   pure subroutine power_along(nu, field, momentum, power, status, options)
      real(dp), intent(in) :: nu(:), field(:), momentum(:)
      real(dp), intent(out) :: power(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call evaluate_all(nu, field, momentum, .false., power, status, options)
   end subroutine power_along

   !> One electron's exact cross-section in cm^2, which obeys Kirchhoff's law. It has a pole at the peak of a line.
   !> @fortran cyclo_cross_section point beta harmonic
   !> @fortran cyclo_cross_section_array spectrum beta harmonic
   !> @fortran cyclo_cross_section_real real beta harmonic
   !> @c cyclo_c_cross_section spectrum beta harmonic rtol
   !> @python electron_cross_section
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

   !> One electron's power in erg/s/Hz, over all directions, at one pitch angle.
   !> @python pitched_power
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

   !> One electron's power in harmonic n in erg/s, to 1e-9: per steradian if `angle` is given, and averaged if `pitch_angle` is not.
   !> @python harmonic_power
   elemental subroutine harmonic_power(n, field, momentum, power, status, pitch_angle, angle)
      integer, intent(in) :: n
      real(dp), intent(in) :: field, momentum
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      real(dp), intent(in), optional :: pitch_angle, angle
      logical :: converged

      power = 0
      status = worst(checked_amount(field), checked_momentum(momentum))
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
      if (asked%smooth) asked%status = cyclo_invalid_input
      call admit(nu, field, momentum, asked, s, status)
      result = 0
      if (s == 0) return
      converged = .true.
      call window_average(s, momentum, alpha, asked%harmonics, absorbing, asked%tolerance, result, converged)
      result = result*merge(area_unit(s, field), power_per_gauss*field, absorbing)
      status = outcome(converged)
   end subroutine evaluate_window

   !> One electron's power in erg/s/Hz, averaged over a window of width alpha nu, as in the paper's section 3.1.
   !> @fortran cyclo_power_window point beta harmonic alpha
   !> @c cyclo_c_power_window spectrum beta harmonic alpha
   !> @python window_power
   elemental subroutine window_power(nu, field, momentum, alpha, power, status, options)
      real(dp), intent(in) :: nu, field, momentum, alpha
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call evaluate_window(nu, field, momentum, alpha, .false., power, status, options)
   end subroutine window_power

   !> One electron's cross-section in cm^2 by the paper's section 3.4. It is positive, and does not obey Kirchhoff's law.
   !> @fortran cyclo_cross_section_window point beta harmonic alpha
   !> @c cyclo_c_cross_section_window spectrum beta harmonic alpha
   !> @python window_cross_section
   elemental subroutine window_cross_section(nu, field, momentum, alpha, sigma, status, options)
      real(dp), intent(in) :: nu, field, momentum, alpha
      real(dp), intent(out) :: sigma
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call evaluate_window(nu, field, momentum, alpha, .true., sigma, status, options)
   end subroutine window_cross_section
end module cyclo_electrons
