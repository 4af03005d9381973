!> Which route serves a cell at an angle. docs/maintainers/method.md has the same table, and a picture of it.
!>
!> The routes are tried from the cheapest. One is tried if it `applies` to the electrons and is `promising` at the point.
!> Its j and alpha, and its rho, are each taken if their error is within cyclo_budget. The ellipse sum and the closed sum
!> apply to everything and come last. If no route is within the budget, the last result stands.
module cyclo_angled_chooser
   use cyclo_airy_series, only: by_airy_series
   use cyclo_angled_nodes, only: by_angled_nodes
   use cyclo_angled_table, only: look_up_stokes
   use cyclo_budget, only: allowance, is_whole, knot_reserve, request, takes_tables
   use cyclo_closed_sum, only: by_closed_sum
   use cyclo_cold_plasma, only: cold_response
   use cyclo_constants, only: block_size, dp, frozen
   use cyclo_continuous, only: by_continuous
   use cyclo_contour, only: by_contour
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution, joined, kappa_law, maxwellian
   use cyclo_ellipse_sum, only: by_ellipse_sum
   use cyclo_energy_nodes, only: node_tree
   use cyclo_estimate, only: computed, declined, estimate, response, set_tabulated, unknown
   use cyclo_gyration_sum, only: by_gyration_sum
   use cyclo_kappa_mixture, only: by_kappa_mixture
   use cyclo_line_series, only: by_line_series, mode_by_line_series
   use cyclo_polarization, only: absorbed, emitted, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_quick_sum, only: by_quick_sum
   use cyclo_routes, only: route_airy_series, route_angled_nodes, route_angled_table, route_closed_sum, route_cold_plasma, &
                           route_continuous, route_contour, route_ellipse_sum, route_gyration_sum, route_kappa_mixture, &
                           route_line_series, route_quick_sum, route_saddle
   use cyclo_saddle, only: by_saddle
   use cyclo_wave, only: vacuum_wave, wave
   implicit none
   private
   public :: respond_on_nodes, respond_thermal, respond_kappa, respond_in_wave

   !> The routes in their order: for a Maxwellian in vacuum that its table does not cover, for other electrons in vacuum,
   !> and for any wave, such as a mode of a plasma.
   integer, parameter :: thermal_routes(*) = [route_cold_plasma, route_line_series, route_contour, route_saddle, &
                                              route_ellipse_sum, route_continuous, route_gyration_sum, route_closed_sum]
   integer, parameter :: other_routes(*) = [route_kappa_mixture, route_airy_series, route_quick_sum, route_ellipse_sum, &
                                            route_continuous, route_closed_sum]
   integer, parameter :: wave_routes(*) = [route_line_series, route_quick_sum, route_ellipse_sum, route_continuous]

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

   !> Where the coefficients are wanted. theta is that of a Maxwellian, for the routes that take nothing else.
   type :: point
      real(dp) :: s
      type(direction) :: view
      real(dp) :: theta
      logical :: is_vacuum = .true.
   end type point

contains

   !> Whether a route can give anything that is still needed. The routes for a Maxwellian need no `electrons`.
   pure logical function applies(route, at, asked, best, electrons)
      integer, intent(in) :: route
      type(point), intent(in) :: at
      type(request), intent(in) :: asked
      type(response), intent(in) :: best
      type(distribution), intent(in), optional :: electrons

      select case (route)
      case (route_cold_plasma)
         applies = at%theta < frozen
      case (route_line_series)
         applies = .not. (best%has_coefficients .or. asked%continuous) .and. at%theta >= frozen .and. at%view%sine > series_sine
      case (route_contour)
         applies = at%theta < contour_theta .and. at%s > contour_range(1) .and. at%s < contour_range(2) .and. is_whole(asked) &
                   .and. .not. asked%continuous
      case (route_saddle)
         ! Where this route and Airy's leave no ripple, their sum is the integral over real orders too.
         applies = is_whole(asked) .and. (at%view%sine > 0 .or. asked%faraday)
      case (route_kappa_mixture)
         applies = electrons%kappa > 0 .and. can_mix(at%s, electrons%kappa_width, asked)
      case (route_airy_series)
         applies = electrons%pitch%isotropic .and. is_whole(asked)
      case (route_angled_nodes)
         applies = electrons%has_knots .and. electrons%pitch%isotropic .and. is_whole(asked) .and. takes_tables(asked) &
                   .and. .not. asked%faraday
      case (route_quick_sum)
         applies = .not. best%has_coefficients .and. can_sum_quickly(at%view%sine, electrons, asked)
      case (route_ellipse_sum)
         applies = .not. (best%has_coefficients .or. asked%continuous)
      case (route_continuous)
         applies = .not. best%has_coefficients .and. asked%continuous
      case (route_gyration_sum)
         applies = .not. best%has_rho .and. at%s < gyration_s
      case default
         applies = .not. best%has_rho
      end select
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

   !> Whether a route that applies is likely enough to succeed. This only saves time.
   pure logical function promising(route, at, asked, electrons)
      integer, intent(in) :: route
      type(point), intent(in) :: at
      type(request), intent(in) :: asked
      type(distribution), intent(in), optional :: electrons

      associate (s => at%s, theta => at%theta, sine => at%view%sine)
         select case (route)
         case (route_line_series)
            promising = s < series_s .and. s*theta < merge(series_heat, warm_series_heat, theta < warm)
         case (route_contour)
            promising = s < contour_s .and. s*theta*sine**2 < contour_heat .and. (asked%faraday .or. theta > contour_cool)
         case (route_saddle)
            promising = s > overlap .or. s*sine**2*thermal_tail*theta > overlap
         case (route_airy_series, route_angled_nodes)
            promising = s > overlap .or. s*sine**2*electrons%segments(1)%low > overlap
         case (route_gyration_sum)
            promising = theta >= warm .and. s*thermal_tail*theta > gyration_order  ! The closed sum is faster for cooler ones.
         case (route_quick_sum)
            ! In vacuum, isotropic electrons get this far only where their lines show.
            promising = .not. (electrons%pitch%isotropic .and. at%is_vacuum)
         case default
            promising = .true.
         end select
      end associate
      promising = promising .or. asked%forced
   end function promising

   !> Take what is still needed of an estimate.
   pure subroutine judge(route, found, asked, best)
      integer, intent(in) :: route
      type(estimate), intent(in) :: found
      type(request), intent(in) :: asked
      type(response), intent(inout) :: best
      real(dp) :: allowed

      if (found%outcome == declined) return
      allowed = allowance*merge(asked%loose, asked%tolerance, route == route_quick_sum)
      if (.not. best%has_coefficients .and. found%error < unknown) then
         best%has_coefficients = found%outcome == computed .and. merge(found%mode_error, found%error, asked%modes) <= allowed
         best%coefficients = found%coefficients
         best%floor = found%floor
         best%routes = ibset(0, route)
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

   !> Try some routes in their order. A Maxwellian may come without `electrons`, and a vacuum without a `photon`.
   pure type(response) function choose(routes, at, asked, electrons, photon) result(best)
      integer, intent(in) :: routes(:)
      type(point), intent(in) :: at
      type(request), intent(in) :: asked
      type(distribution), intent(in), optional :: electrons
      type(wave), intent(in), optional :: photon
      type(estimate) :: found
      integer :: k

      best%has_rho = .not. asked%faraday
      do k = 1, size(routes)
         if (.not. applies(routes(k), at, asked, best, electrons)) cycle
         if (.not. promising(routes(k), at, asked, electrons)) cycle
         if (.not. present(photon)) then
            found = in_vacuum(routes(k), at, asked, best, electrons)
         else if (routes(k) == route_line_series) then
            found = mode_by_line_series(photon, electrons, asked%harmonics, asked%tolerance)
         else
            found = over_ellipses(routes(k), photon, electrons, asked)
         end if
         call judge(routes(k), found, asked, best)
         if (best%has_coefficients .and. best%has_rho) exit
      end do
   end function choose

   pure recursive type(estimate) function in_vacuum(route, at, asked, best, electrons) result(found)
      integer, intent(in) :: route
      type(point), intent(in) :: at
      type(request), intent(in) :: asked
      type(response), intent(in) :: best
      type(distribution), intent(in), optional :: electrons

      associate (s => at%s, view => at%view, theta => at%theta, tolerance => asked%tolerance)
         select case (route)
         case (route_cold_plasma)
            found = estimate(computed, rho=cold_response(s, view), error=0, mode_error=0, rho_error=0)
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
            if (.not. present(electrons)) then
               found = in_vacuum(route, at, asked, best, maxwellian(theta))
            else if (route == route_closed_sum) then
               found = by_closed_sum(vacuum_wave(s, view), electrons, tolerance, sure_absorption(best, asked))
            else
               found = over_ellipses(route, vacuum_wave(s, view), electrons, asked)
            end if
         end select
      end associate
   end function in_vacuum

   !> The routes that take any distribution and any wave. At a loose tolerance, a table without features is one piece.
   pure recursive type(estimate) function over_ellipses(route, photon, electrons, asked) result(found)
      integer, intent(in) :: route
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp) :: tolerance

      tolerance = asked%loose
      if (.not. electrons%analytic) tolerance = tolerance/knot_reserve
      if (electrons%one_peak .and. size(electrons%segments) > 1 .and. asked%loose >= quick_tolerance) then
         found = over_ellipses(route, photon, joined(electrons), asked)
      else if (route == route_continuous) then
         found = by_continuous(photon, electrons, tolerance)
      else if (route == route_quick_sum) then
         found = by_quick_sum(photon, electrons, tolerance)
      else
         found = by_ellipse_sum(photon, electrons, asked%harmonics, tolerance)
      end if
   end function over_ellipses

   !> One cell in vacuum, of electrons that are no Maxwellian.
   pure type(response) function respond(s, view, electrons, asked) result(best)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked

      best = choose(other_routes, point(s, view, 0), asked, electrons)
      best%has_coefficients = best%has_coefficients .and. electrons%normalised
   end function respond

   !> The same, but a table tries the angled nodes first. `tree` keeps them from one frequency to the next.
   pure subroutine respond_on_nodes(s, view, electrons, asked, tree, best)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(node_tree), intent(inout) :: tree
      type(response), intent(out) :: best
      type(point) :: at
      type(estimate) :: found

      at = point(s, view, 0)
      if (applies(route_angled_nodes, at, asked, best, electrons) .and. promising(route_angled_nodes, at, asked, electrons)) then
         call by_angled_nodes(tree, s, view, electrons, asked%tolerance, found)
         best%has_rho = .true.
         call judge(route_angled_nodes, found, asked, best)
      end if
      if (.not. (best%has_coefficients .and. electrons%normalised)) best = respond(s, view, electrons, asked)
   end subroutine respond_on_nodes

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
      if (present(routes)) routes = spread([ibset(0, route_angled_table), route_angled_table], 2, count)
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
         best = choose(thermal_routes, point(s(i), direction(cosine(i), sine(i)), max(theta(i), frozen/2)), asked)
         emission(i, :) = best%coefficients(:size(emission, 2), emitted)
         rho(i, :) = best%rho
         good(i) = best%has_coefficients .and. best%has_rho
         if (present(routes)) routes(:, i) = merge([best%routes, best%rho_route], 0, [best%has_coefficients, best%has_rho])
      end do
   end subroutine respond_thermal

   !> A kappa distribution. A ray tracer brings a new one in every cell, and the mixture costs less than making it.
   pure type(response) function respond_kappa(s, view, kappa, width, asked) result(best)
      real(dp), intent(in) :: s, kappa, width
      type(direction), intent(in) :: view
      type(request), intent(in) :: asked
      type(request) :: rest

      best%has_rho = .not. asked%faraday
      if (can_mix(s, width, asked)) then
         call judge(route_kappa_mixture, by_kappa_mixture(s, view, kappa, width, asked%modes), asked, best)
      end if
      if (best%has_coefficients .and. best%has_rho) return
      rest = asked
      rest%routes = ibclr(asked%routes, route_kappa_mixture)
      best = respond(s, view, kappa_law(kappa, width), rest)
   end function respond_kappa

   !> j and alpha for any wave. A mode of a plasma has them in the place of I.
   pure type(response) function respond_in_wave(photon, electrons, asked) result(best)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(point) :: at

      at = point(photon%s, direction(photon%facing*photon%cosine, photon%true_sine), electrons%theta, is_vacuum=.false.)
      if (.not. photon%one_mode) at%theta = 0  ! The line series of a wave are those of one mode.
      best = choose(wave_routes, at, asked, electrons, photon)
   end function respond_in_wave
end module cyclo_angled_chooser
