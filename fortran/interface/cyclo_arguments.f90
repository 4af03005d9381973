!> The options of a call, and the checks and conversions that every public routine starts with.
module cyclo_arguments
   use cyclo_constants, only: area_times_gauss, dp, hertz_per_gauss, pi
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_out_of_range, cyclo_success
   implicit none
   private
   public :: cyclo_options, request, request_for, checked, worst, checked_photon, checked_momentum, checked_angle
   public :: frequency_ratio, cyclotron_frequency, momentum_of, area_unit, outcome

   real(dp), parameter, public :: largest_gamma = 1.0e8_dp, largest_input = 1.0e60_dp
   real(dp), parameter, public :: coldest = 1.0e-6_dp, hottest = 1.0e4_dp
   !> Slower electrons count as being at rest.
   real(dp), parameter, public :: at_rest = 1.0e-30_dp

   type :: cyclo_options
      !> One harmonic, or 0 for all of them.
      integer :: harmonic = 0
      !> If this is larger, the harmonics up to it are summed.
      integer :: last_harmonic = 0
      !> The relative accuracy, from 1e-9 to 0.1.
      real(dp) :: rtol = 1.0e-4_dp
      !> For one electron: leave out the ripple of the harmonics above the tenth.
      logical :: smooth = .false.
   end type cyclo_options

   !> Options in the form that the integrators take.
   type :: request
      type(harmonic_range) :: harmonics
      real(dp) :: tolerance
      logical :: smooth
      integer :: status
   end type request

contains

   pure type(request) function request_for(options) result(asked)
      type(cyclo_options), intent(in), optional :: options
      type(cyclo_options) :: given

      if (present(options)) given = options
      asked%harmonics = all_harmonics
      if (given%harmonic > 0) asked%harmonics = harmonic_range(given%harmonic, max(given%harmonic, given%last_harmonic))
      ! Up to three integrals nest, and their errors add.
      asked%tolerance = 0.21_dp*min(given%rtol, 1.0e-3_dp)
      asked%smooth = given%smooth
      asked%status = checked(given%rtol, 1.0e-9_dp, 0.1_dp)
      if (given%harmonic < 0 .or. (given%smooth .and. given%harmonic > 0)) asked%status = cyclo_invalid_input
   end function request_for

   !> The status of a quantity that cannot be negative, and that is covered from low to high.
   elemental integer function checked(x, low, high) result(status)
      real(dp), intent(in) :: x, low, high

      status = cyclo_invalid_input
      if (x >= 0 .and. x <= huge(x)) status = merge(cyclo_success, cyclo_out_of_range, x >= low .and. x <= high)
   end function checked

   !> The status that matters more. The lower a failure's number, the more basic it is.
   elemental integer function worst(a, b)
      integer, intent(in) :: a, b

      worst = merge(max(a, b), min(a, b), min(a, b) == cyclo_success)
   end function worst

   elemental integer function checked_photon(nu, field)
      real(dp), intent(in) :: nu, field

      checked_photon = worst(checked(nu, 0.0_dp, largest_input), checked(field, 0.0_dp, largest_input))
   end function checked_photon

   elemental integer function checked_momentum(momentum)
      real(dp), intent(in) :: momentum

      checked_momentum = checked(momentum, 0.0_dp, largest_gamma*(1 + 4*epsilon(momentum)))
   end function checked_momentum

   elemental integer function checked_angle(angle)
      real(dp), intent(in), optional :: angle

      checked_angle = cyclo_success
      if (present(angle)) checked_angle = merge(cyclo_success, cyclo_invalid_input, angle >= 0 .and. angle <= pi)
   end function checked_angle

   elemental integer function outcome(converged)
      logical, intent(in) :: converged

      outcome = merge(cyclo_success, cyclo_not_converged, converged)
   end function outcome

   !> nu_b = e B/(2 pi m c) in Hz, for a field in gauss.
   elemental real(dp) function cyclotron_frequency(field)
      real(dp), intent(in) :: field

      cyclotron_frequency = hertz_per_gauss*field
   end function cyclotron_frequency

   !> s = nu/nu_b, or 0 where no electron in range radiates at all.
   elemental real(dp) function frequency_ratio(nu, field) result(s)
      real(dp), intent(in) :: nu, field
      real(dp) :: nu_b

      nu_b = hertz_per_gauss*field
      s = 0
      if (nu < 1.0e28_dp*nu_b .and. nu > 1.0e-14_dp*nu_b) s = nu/nu_b
   end function frequency_ratio

   !> gamma beta. An impossible speed gives -1, which every routine refuses.
   elemental real(dp) function momentum_of(beta)
      real(dp), intent(in) :: beta

      momentum_of = -1
      if (beta >= 0 .and. beta < 1) momentum_of = beta/sqrt((1 - beta)*(1 + beta))
   end function momentum_of

   !> e^2 nu_b/(2 m c nu^2) in cm^2, the unit of cross-sections.
   elemental real(dp) function area_unit(s, field)
      real(dp), intent(in) :: s, field

      area_unit = area_times_gauss/max(field*s**2, 1.0e-250_dp)
   end function area_unit
end module cyclo_arguments
