!> Which route serves a cell at an angle. docs/method.md has the same table, and a picture of it.
!>
!> The routes are tried in the order of their numbers, from the cheapest. One is tried if it `applies` to the electrons and is
!> `promising` at the point. Its j and alpha, and its rho, are each taken if their error is within cyclo_budget. The two sums,
!> over ellipses and closed, apply to everything and come last. If no route is within the budget, the last result stands.
module cyclo_angled_chooser
   use cyclo_airy_series, only: by_airy_series
   use cyclo_angled_table, only: look_up_stokes
   use cyclo_budget, only: allowance, is_whole, knot_reserve, request, takes_tables
   use cyclo_closed_sum, only: by_closed_sum
   use cyclo_cold_plasma, only: cold_response
   use cyclo_constants, only: block_size, dp, frozen
   use cyclo_continuous, only: integrate_orders
   use cyclo_contour, only: by_contour
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution, joined, kappa_law, maxwellian
   use cyclo_ellipse_sum, only: estimate_of, sum_ellipses
   use cyclo_estimate, only: estimate, set_tabulated, unknown
   use cyclo_gyration_sum, only: by_gyration_sum
   use cyclo_kappa_mixture, only: by_kappa_mixture
   use cyclo_line_series, only: by_line_series, mode_by_line_series
   use cyclo_polarization, only: absorbed, bracket_size, emitted, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_quick_sum, only: sum_quickly
   use cyclo_saddle, only: by_saddle
   use cyclo_wave, only: brackets_of, vacuum_wave, wave
   implicit none
   private
   public :: response, respond, respond_thermal, respond_kappa, respond_in_wave

   !> The routes at an angle.
   integer, parameter, public :: route_angled_table = 1, route_cold_plasma = 2, route_line_series = 3, route_contour = 4, route_saddle = 5, &
                                 route_kappa_mixture = 6, route_airy_series = 7, route_quick_sum = 8, route_ellipse_sum = 9, &
                                 route_gyration_sum = 10, route_closed_sum = 11

   !> Past these limits on s and on s theta, the terms of the line series cancel to nothing. A `warm` gas has a lower limit.
   real(dp), parameter :: series_s = 60, series_heat = 2.5_dp, warm = 0.25_dp, warm_series_heat = 0.6_dp
   !> Below this sine, the ordinary mode is too faint for the difference that the line series leave.
   real(dp), parameter :: series_sine = 1.0e-3_dp
   !> Outside this range of s, and above this theta, rounding swamps the contour.
   real(dp), parameter :: contour_range(2) = [1.0e-6_dp, 1.0e3_dp], contour_theta = 1.0e3_dp
   !> Past this s or this s theta S^2, its series grow long, and the saddle is faster. Below this theta, its alpha drowns.
   real(dp), parameter :: contour_s = 20, contour_heat = 6, contour_cool = 0.03_dp
   !> Below this s, the lines of a kappa's coldest Maxwellians may count. Below this width, its normalisation cancels.
   real(dp), parameter :: mixture_s = 30, mixture_width = 0.05_dp
   !> Harmonics can overlap from this one up. Slow electrons radiate at s, and fast ones at s gamma S^2.
   real(dp), parameter :: overlap = 4
   !> A Maxwellian has electrons up to this many kT.
   real(dp), parameter :: thermal_tail = 30
   !> If all electrons resonate below this order, the gyrations cancel. Their cost grows with s, up to this limit.
   real(dp), parameter :: gyration_order = 1.0e-2_dp, gyration_s = 100
   !> The quick sum's estimates hold down to this tolerance and this sine. Nearer the field, a tail can have two peaks.
   real(dp), parameter :: quick_tolerance = 2.0e-6_dp, quick_sine = 0.35_dp

   !> The best estimate so far, and the routes of its j and alpha, and of its rho.
   type, extends(estimate) :: response
      integer :: route = 0, rho_route = 0
      !> Whether those are within the budget, or not wanted.
      logical :: has_coefficients = .false., has_rho = .false.
   end type response

contains

   !> Whether a route can give anything that is still needed. theta is 0 unless the electrons are one Maxwellian.
   pure logical function applies(route, s, view, theta, asked, best, electrons)
      integer, intent(in) :: route
      real(dp), intent(in) :: s, theta
      type(direction), intent(in) :: view
      type(request), intent(in) :: asked
      type(response), intent(in) :: best
      type(distribution), intent(in), optional :: electrons

      applies = .false.
      select case (route)
      case (route_cold_plasma)
         applies = theta > 0 .and. theta < frozen
      case (route_line_series)
         applies = .not. best%has_coefficients .and. theta > 0 .and. view%sine > series_sine
      case (route_contour)
         applies = theta > 0 .and. theta < contour_theta .and. s > contour_range(1) .and. s < contour_range(2) .and. is_whole(asked)
      case (route_saddle)
         applies = theta > 0 .and. is_whole(asked) .and. (view%sine > 0 .or. asked%faraday)
      case (route_kappa_mixture)
         if (theta == 0) applies = electrons%kappa > 0 .and. can_mix(s, electrons%kappa_width, asked)
      case (route_airy_series)
         if (theta == 0) applies = electrons%pitch%isotropic .and. is_whole(asked)
      case (route_quick_sum)
         if (theta == 0 .and. .not. best%has_coefficients) applies = can_sum_quickly(view%sine, electrons, asked)
      case (route_ellipse_sum)
         applies = .not. best%has_coefficients
      case (route_gyration_sum)
         applies = .not. best%has_rho .and. theta > 0 .and. s < gyration_s
      case (route_closed_sum)
         applies = .not. best%has_rho
      case default
      end select
      ! Where the other routes leave no ripple, their sum is the integral over real orders too.
      if (asked%continuous) applies = applies .and. route /= route_line_series .and. route /= route_contour
      applies = applies .and. btest(asked%routes, route)
   end function applies

   pure logical function can_mix(s, width, asked)
      real(dp), intent(in) :: s, width
      type(request), intent(in) :: asked

      can_mix = takes_tables(asked) .and. s >= mixture_s .and. width >= mixture_width .and. btest(asked%routes, route_kappa_mixture)
   end function can_mix

   pure logical function can_sum_quickly(sine, electrons, asked)
      real(dp), intent(in) :: sine
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked

      can_sum_quickly = is_whole(asked) .and. asked%loose >= quick_tolerance .and. sine >= quick_sine &
                        .and. electrons%one_peak .and. electrons%pitch%broad .and. all(electrons%steps == 0) &
                        .and. .not. asked%continuous
   end function can_sum_quickly

   pure logical function series_converge(s, theta)
      real(dp), intent(in) :: s, theta

      series_converge = s < series_s .and. s*theta < merge(series_heat, warm_series_heat, theta < warm)
   end function series_converge

   !> Whether a route that applies is likely enough to succeed. This only saves time.
   pure logical function promising(route, s, view, theta, asked, electrons)
      integer, intent(in) :: route
      real(dp), intent(in) :: s, theta
      type(direction), intent(in) :: view
      type(request), intent(in) :: asked
      type(distribution), intent(in), optional :: electrons

      select case (route)
      case (route_line_series)
         promising = series_converge(s, theta)
      case (route_contour)
         promising = s < contour_s .and. s*theta*view%sine**2 < contour_heat .and. (asked%faraday .or. theta > contour_cool)
      case (route_saddle)
         promising = s > overlap .or. s*view%sine**2*thermal_tail*theta > overlap
      case (route_airy_series)
         promising = s > overlap .or. s*view%sine**2*electrons%segments(1)%low > overlap
      case (route_gyration_sum)
         promising = theta >= warm .and. s*thermal_tail*theta > gyration_order  ! The closed sum is faster for cooler ones.
      case (route_quick_sum)
         ! Isotropic electrons get this far only where their lines show.
         promising = .not. electrons%pitch%isotropic
      case default
         promising = .true.
      end select
   end function promising

   !> Take what is still needed of an estimate.
   pure subroutine judge(route, found, asked, best)
      integer, intent(in) :: route
      type(estimate), intent(in) :: found
      type(request), intent(in) :: asked
      type(response), intent(inout) :: best
      real(dp) :: allowed

      allowed = allowance*merge(asked%loose, asked%tolerance, route == route_quick_sum)
      if (.not. best%has_coefficients .and. (found%error < unknown .or. route == route_ellipse_sum)) then
         best%has_coefficients = merge(found%mode_error, found%error, asked%modes) <= allowed
         best%coefficients = found%coefficients
         best%error = found%error
         best%mode_error = found%mode_error
         best%route = route
      end if
      if (best%has_rho) return
      if (all(found%rho_error < unknown) .or. (route == route_closed_sum .and. best%rho_route == 0)) then
         best%rho = found%rho
         best%rho_error = found%rho_error
         best%rho_route = route
      end if
      best%has_rho = all(best%rho_error <= allowance*asked%tolerance*abs(best%rho))
      if (best%has_rho .or. .not. best%has_coefficients) return
      best%has_rho = all(best%rho_error <= allowance*asked%tolerance*max(abs(best%rho), sure_absorption(best, asked)))
   end subroutine judge

   !> What is certain of the sizes of alpha_Q and alpha_V, beside which the errors of rho count.
   pure function sure_absorption(best, asked) result(sizes)
      type(response), intent(in) :: best
      type(request), intent(in) :: asked
      real(dp) :: sizes(2)

      associate (alpha => abs(best%coefficients(:, absorbed)))
         sizes = max(alpha(stokes_q:stokes_v) - asked%loose*alpha(stokes_i), 0.0_dp)
      end associate
   end function sure_absorption

   !> The response of one cell in vacuum. A Maxwellian may come as its `theta` alone.
   pure type(response) function respond(s, view, theta, asked, electrons) result(best)
      real(dp), intent(in) :: s, theta
      type(direction), intent(in) :: view
      type(request), intent(in) :: asked
      type(distribution), intent(in), optional :: electrons
      type(estimate) :: found
      integer :: route

      best%has_rho = .not. asked%faraday
      do route = route_cold_plasma, route_closed_sum
         if (.not. applies(route, s, view, theta, asked, best, electrons)) cycle
         if (.not. (asked%forced .or. promising(route, s, view, theta, asked, electrons))) cycle
         associate (tolerance => asked%tolerance)
            select case (route)
            case (route_cold_plasma)
               found = estimate(rho=cold_response(s, view), error=0, mode_error=0, rho_error=0)
            case (route_line_series)
               found = by_line_series(s, view, theta, asked%harmonics, tolerance, asked%modes)
            case (route_contour)
               found = by_contour(s, view, theta, allowance*tolerance, theta > contour_cool .and. .not. best%has_coefficients, &
                                  asked%modes, asked%faraday, sure_absorption(best, asked))
            case (route_saddle)
               found = by_saddle(s, view, theta, tolerance, asked%modes, asked%faraday)
            case (route_kappa_mixture)
               found = by_kappa_mixture(s, view, electrons%kappa, electrons%kappa_width, asked%modes)
            case (route_airy_series)
               found = by_airy_series(s, view, electrons, tolerance, asked%faraday)
            case (route_gyration_sum)
               found = by_gyration_sum(s, view, theta, tolerance, sure_absorption(best, asked))
            case default
               if (theta > 0) found = by_sum(route, s, view, maxwellian(theta), asked, sure_absorption(best, asked))
               if (theta == 0) found = by_sum(route, s, view, electrons, asked, sure_absorption(best, asked))
            end select
         end associate
         call judge(route, found, asked, best)
         if (best%has_coefficients .and. best%has_rho) exit
      end do
      if (theta == 0) best%has_coefficients = best%has_coefficients .and. electrons%normalised
   end function respond

   !> The routes that take any distribution.
   pure type(estimate) function by_sum(route, s, view, electrons, asked, absorption) result(found)
      integer, intent(in) :: route
      real(dp), intent(in) :: s, absorption(2)
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp) :: parts(bracket_size, 2), error

      if (route == route_closed_sum) then
         found = by_closed_sum(vacuum_wave(s, view), electrons, asked%tolerance, absorption)
         return
      end if
      call sum_brackets(route, vacuum_wave(s, view), electrons, asked, parts, error)
      found = estimate_of(view, parts, error)
   end function by_sum

   !> One of the two sums over ellipses, or the integral over real orders.
   !> At a loose tolerance, a table without features is taken in one piece.
   pure recursive subroutine sum_brackets(route, photon, electrons, asked, parts, error)
      integer, intent(in) :: route
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: parts(brackets_of(photon), 2), error
      real(dp) :: tolerance

      tolerance = asked%loose
      if (.not. electrons%analytic) tolerance = tolerance/knot_reserve
      if (electrons%one_peak .and. size(electrons%segments) > 1 .and. asked%loose >= quick_tolerance) then
         call sum_brackets(route, photon, joined(electrons), asked, parts, error)
      else if (asked%continuous) then
         call integrate_orders(photon, electrons, tolerance, parts, error)
      else if (route == route_quick_sum) then
         call sum_quickly(photon, electrons, tolerance, parts, error)
      else
         call sum_ellipses(photon, electrons, asked%harmonics, tolerance, parts, error)
      end if
   end subroutine sum_brackets

   !> A block of Maxwellians. The table serves those that it covers in vector loops. The emission has I, Q and V, and for
   !> `modes` also O and X. Cells whose `wanted` is 0 get 0.
   pure subroutine respond_thermal(count, s, theta, sine, cosine, wanted, asked, emission, rho, good, routes)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), theta(count), sine(count), cosine(count), wanted(count)
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emission(block_size, merge(polarizations, 3, asked%modes)), rho(block_size, 2)
      logical, intent(out) :: good(count)
      integer, intent(out), optional :: routes(2, count)
      type(response) :: best
      real(dp) :: modes(polarizations), mode_error
      integer :: i

      good = .false.
      if (present(routes)) routes = route_angled_table
      if (takes_tables(asked) .and. btest(asked%routes, route_angled_table)) then
         call look_up_stokes(count, s, theta, sine, cosine, emission(:, :3), rho, good)
      end if
      do i = 1, count
         if (wanted(i) == 0) then
            emission(i, :) = 0
            rho(i, :) = 0
            good(i) = .true.
         else if (good(i) .and. asked%modes) then
            call set_tabulated(s(i), direction(cosine(i), sine(i)), emission(i, :3), modes, mode_error)
            emission(i, :) = modes
            good(i) = mode_error <= allowance*asked%tolerance
         end if
         if (good(i)) cycle
         best = respond(s(i), direction(cosine(i), sine(i)), max(theta(i), frozen/2), asked)
         emission(i, :) = best%coefficients(:size(emission, 2), emitted)
         rho(i, :) = best%rho
         good(i) = best%has_coefficients .and. best%has_rho
         if (present(routes)) routes(:, i) = merge([best%route, best%rho_route], 0, [best%has_coefficients, best%has_rho])
      end do
   end subroutine respond_thermal

   !> A kappa distribution. A ray tracer brings a new one in every cell, and the mixture costs less than making it.
   pure type(response) function respond_kappa(s, view, kappa, width, asked) result(best)
      real(dp), intent(in) :: s, kappa, width
      type(direction), intent(in) :: view
      type(request), intent(in) :: asked
      type(request) :: rest

      best%has_rho = .not. asked%faraday
      if (can_mix(s, width, asked)) call judge(route_kappa_mixture, by_kappa_mixture(s, view, kappa, width, asked%modes), asked, best)
      if (best%has_coefficients .and. best%has_rho) return
      rest = asked
      rest%routes = ibclr(asked%routes, route_kappa_mixture)
      best = respond(s, view, 0.0_dp, rest, kappa_law(kappa, width))
   end function respond_kappa

   pure logical function has_line_series(photon, electrons, asked)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked

      has_line_series = photon%one_mode .and. photon%true_sine > series_sine .and. electrons%theta >= frozen &
                  .and. electrons%pitch%isotropic .and. .not. asked%continuous
   end function has_line_series

   !> The brackets of any wave, such as a mode of a plasma. Only the line series and the two sums over ellipses know those.
   pure subroutine respond_in_wave(photon, electrons, asked, parts, route, good)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: parts(brackets_of(photon), 2)
      integer, intent(out) :: route
      logical, intent(out) :: good
      real(dp) :: error

      error = unknown
      parts = 0
      route = route_line_series
      if (btest(asked%routes, route) .and. has_line_series(photon, electrons, asked)) then
         if (asked%forced .or. series_converge(photon%s, electrons%theta)) then
            call mode_by_line_series(photon, electrons, asked%harmonics, asked%tolerance, parts(1, emitted), error)
            parts(1, absorbed) = parts(1, emitted)/electrons%theta
            good = error <= allowance*asked%tolerance
            if (good) return
            error = unknown
         end if
      end if
      route = route_quick_sum
      if (btest(asked%routes, route) .and. can_sum_quickly(photon%true_sine, electrons, asked)) then
         call sum_brackets(route, photon, electrons, asked, parts, error)
      end if
      if (error > allowance*asked%loose .and. btest(asked%routes, route_ellipse_sum)) then
         route = route_ellipse_sum
         call sum_brackets(route, photon, electrons, asked, parts, error)
      end if
      good = error <= allowance*asked%loose
   end subroutine respond_in_wave
end module cyclo_angled_chooser
