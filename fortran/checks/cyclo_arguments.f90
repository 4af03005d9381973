!> The options of a call, and the conversions from CGS units that every public routine starts with.
module cyclo_arguments
   use cyclo_budget, only: is_whole, request, set_budget
   use cyclo_checks, only: checked, inside
   use cyclo_constants, only: area_times_gauss, dp, hertz_per_gauss
   use cyclo_harmonics, only: harmonic_range
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: cyclo_options, request, request_for, frequency_ratio, cyclotron_frequency, momentum_of, area_unit

   !> Outside these values of nu/nu_b, every coefficient is 0.
   real(dp), parameter, public :: lowest_s = 1.0e-14_dp, highest_s = 1.0e41_dp

   type :: cyclo_options
      !> One harmonic, or 0 for all of them.
      integer :: harmonic = 0
      !> If this is larger, the harmonics up to it are summed: from the first, if `harmonic` is 0.
      integer :: last_harmonic = 0
      !> The relative accuracy, from 1e-9 to 0.1.
      real(dp) :: rtol = 1.0e-4_dp
      !> For one energy in a tangled field: leave out the ripple of the harmonics above the tenth. A distribution has none.
      logical :: smooth = .false.
   end type cyclo_options

contains

   pure type(request) function request_for(options) result(asked)
      type(cyclo_options), intent(in), optional :: options
      type(cyclo_options) :: given

      if (present(options)) given = options
      if (max(given%harmonic, given%last_harmonic) > 0) then
         asked%harmonics = harmonic_range(max(given%harmonic, 1), max(given%harmonic, given%last_harmonic))
      end if
      asked%smooth = given%smooth
      asked%status = checked(given%rtol, 1.0e-9_dp, 0.1_dp)
      if (asked%status == cyclo_success) call set_budget(asked, given%rtol)
      if (given%harmonic < 0 .or. (given%smooth .and. .not. is_whole(asked))) asked%status = cyclo_invalid_input
   end function request_for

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
      if (nu < highest_s*nu_b .and. nu > lowest_s*nu_b) s = nu/nu_b
   end function frequency_ratio

   !> The momentum gamma beta of a speed. An impossible speed gives -1, which every routine refuses.
   elemental real(dp) function momentum_of(beta)
      real(dp), intent(in) :: beta

      momentum_of = -1
      if (inside(beta, 0.0_dp, nearest(1.0_dp, -1.0_dp))) momentum_of = beta/sqrt((1 - beta)*(1 + beta))
   end function momentum_of

   !> e^2 nu_b/(2 m c nu^2) in cm^2, the unit of cross-sections.
   elemental real(dp) function area_unit(s, field)
      real(dp), intent(in) :: s, field

      area_unit = area_times_gauss/max(field*s**2, 1.0e-250_dp)
   end function area_unit
end module cyclo_arguments
