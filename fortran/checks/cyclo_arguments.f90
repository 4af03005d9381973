!> The options of a call, checked and turned into a request.
module cyclo_arguments
   use cyclo_budget, only: is_whole, request, set_budget
   use cyclo_checks, only: checked, inside
   use cyclo_constants, only: dp
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: cyclo_options, request, harmonics_of, request_for, whole_request, mode_request, momentum_of

   type :: cyclo_options
      !> One harmonic, or 0 for all of them.
      integer :: harmonic = 0
      !> If this is larger, the harmonics up to it are summed: from the first, if `harmonic` is 0.
      integer :: last_harmonic = 0
      !> The relative accuracy, from 1e-9 to 0.1.
      real(dp) :: rtol = 1.0e-4_dp
      !> For one energy in a tangled field: leave out the ripple of the harmonics above the tenth. A distribution has none.
      logical :: smooth = .false.
      !> For the library's own benchmarks: a bit for each route of cyclo_routes that may not serve.
      integer :: barred_routes = 0
   end type cyclo_options

contains

   pure type(harmonic_range) function harmonics_of(options) result(harmonics)
      type(cyclo_options), intent(in) :: options

      harmonics = all_harmonics
      if (max(options%harmonic, options%last_harmonic) <= 0) return
      harmonics = harmonic_range(max(options%harmonic, 1), max(options%harmonic, options%last_harmonic))
   end function harmonics_of

   pure type(request) function request_for(options) result(asked)
      type(cyclo_options), intent(in), optional :: options
      type(cyclo_options) :: given

      if (present(options)) given = options
      asked%harmonics = harmonics_of(given)
      asked%smooth = given%smooth
      asked%routes = not(given%barred_routes)
      asked%status = checked(given%rtol, 1.0e-9_dp, 0.1_dp)
      if (asked%status == cyclo_success) call set_budget(asked, given%rtol)
      if (given%harmonic < 0 .or. (given%smooth .and. .not. is_whole(asked))) asked%status = cyclo_invalid_input
   end function request_for

   !> The same for the eight coefficients, or for six without `faraday`. Every harmonic adds to rho, so none may be chosen.
   pure type(request) function whole_request(options, faraday) result(asked)
      type(cyclo_options), intent(in), optional :: options
      logical, intent(in) :: faraday

      asked = request_for(options)
      asked%faraday = faraday
      if (.not. is_whole(asked)) asked%status = cyclo_invalid_input
   end function whole_request

   !> The same for I, Q, V and both modes.
   pure type(request) function mode_request(options) result(asked)
      type(cyclo_options), intent(in), optional :: options

      asked = request_for(options)
      asked%modes = .true.
   end function mode_request

   !> The momentum gamma beta of a speed. An impossible speed gives -1, which every routine refuses.
   elemental real(dp) function momentum_of(beta)
      real(dp), intent(in) :: beta

      momentum_of = -1
      if (inside(beta, 0.0_dp, nearest(1.0_dp, -1.0_dp))) momentum_of = beta/sqrt((1 - beta)*(1 + beta))
   end function momentum_of
end module cyclo_arguments
