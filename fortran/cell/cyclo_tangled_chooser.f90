!> Which route serves isotropic electrons in a tangled field. docs/maintainers/method.md has the same table.
!>
!> A Maxwellian has a table. For other electrons, the ripple of one electron's spectrum cancels in the integral over energy.
!> So they are parted at a cut in gamma s. Above it the smooth spectrum is summed over shared nodes, with
!> the ripple that each corner leaves.
!> Below it a table serves whole periods of the ripple, and the sum over lines takes what is left. At first the cut is a gradual
!> hand-over, which leaves no ripple. If the ripple's error is not within the budget, the cut is a step, and rises until it is.
!> If it never is, the sum over lines takes all.
module cyclo_tangled_chooser
   use cyclo_budget, only: allowance, request, table_tolerance, takes_tables
   use cyclo_closed_power, only: frequency, frequency_of, lowest_closed, smooth_powers
   use cyclo_constants, only: block_size, dp, frozen, pi
   use cyclo_distribution, only: between, distribution, maxwellian, step_jump
   use cyclo_elementary, only: quick_exp, quick_log
   use cyclo_energy_nodes, only: energy_row, mass_of, set_row, shared_nodes
   use cyclo_estimate, only: add_part, computed, declined, estimate, lines_show, response
   use cyclo_few_lines, only: by_few_lines
   use cyclo_line_sum, only: by_line_sum
   use cyclo_one_electron, only: tangled_power
   use cyclo_period_table, only: by_period_table, first_covered, hand_over, last_period
   use cyclo_polarization, only: absorbed, emitted, stokes_i
   use cyclo_ripple_average, only: ripple_of_corners
   use cyclo_ripple_bound, only: bound_ripple, bright_segments, ripple_of_ends
   use cyclo_routes, only: route_few_lines, route_line_sum, route_period_table, route_sampled_periods, route_shared_nodes, &
                           route_tangled_table
   use cyclo_rules, only: nodes
   use cyclo_sampled_periods, only: by_sampled_periods, most_periods
   use cyclo_shared_nodes, only: by_shared_nodes
   use cyclo_smooth_table, only: first_continuous, first_harmonic
   use cyclo_tangled_table, only: log_thermal_sum
   implicit none
   private
   public :: respond_tangled, respond_continuous, respond_tangled_thermal, bright_thermal, step_weight

   !> The Maxwellian's table leaves out lines whose emission is below this.
   real(dp), parameter, public :: faintest_thermal = 1.0e-37_dp

   !> The cut rises at least by this factor, and at most this often.
   real(dp), parameter :: least_rise = 1.6_dp
   integer, parameter :: attempts = 3
   !> The cancellation in the absorption that the reserve of the budget bears, and the most by which the tolerance shrinks for it.
   real(dp), parameter :: borne = 4, most_cancelled = 100

contains

   !> The emission of a block of Maxwellians, of which the first `distinct` temperatures stand for all.
   pure subroutine respond_tangled_thermal(count, distinct, s, theta, wanted, asked, emission, good, routes)
      integer, intent(in) :: count, distinct
      real(dp), intent(in) :: s(count), theta(count), wanted(count)
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emission(count)
      logical, intent(out) :: good(count)
      integer, intent(out), optional :: routes(count)
      real(dp) :: log_s(block_size), log_theta(block_size)

      good = .false.
      if (takes_tables(asked) .and. btest(asked%routes, route_tangled_table)) then
         emission(:distinct) = max(theta(:distinct), frozen)
         call quick_log(distinct, emission, log_theta)
         call quick_log(count, s, log_s)
         call log_thermal_sum(count, log_s, log_theta(:distinct), emission, good)
         call quick_exp(count, emission)
      end if
      if (present(routes)) routes = ibset(0, merge(route_tangled_table, route_line_sum, good))
      if (sum(merge(0, 1, good)) > 0) call sum_the_rest(count, s, theta, wanted, asked, emission, good)
   end subroutine respond_tangled_thermal

   !> The emission of one Maxwellian from its table alone, and 0 where it is not `covered`.
   pure subroutine bright_thermal(count, s, theta, asked, emission, covered)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), theta
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emission(count)
      logical, intent(out) :: covered(count)
      real(dp) :: log_s(count)

      emission = 0
      covered = .false.
      if (.not. takes_tables(asked)) return
      call quick_log(count, s, log_s)
      call log_thermal_sum(count, log_s, [log(theta)], emission, covered)
      call quick_exp(count, emission)
   end subroutine bright_thermal

   pure subroutine sum_the_rest(count, s, theta, wanted, asked, emission, good)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), theta(count), wanted(count)
      type(request), intent(in) :: asked
      real(dp), intent(inout) :: emission(count)
      logical, intent(inout) :: good(count)
      type(distribution) :: electrons
      type(estimate) :: found
      integer :: i

      do i = 1, count
         if (good(i)) cycle
         emission(i) = 0
         good(i) = .true.
         if (wanted(i) == 0 .or. theta(i) < frozen) cycle
         if (electrons%theta /= theta(i)) electrons = maxwellian(theta(i))
         found = by_line_sum(s(i), electrons, asked%harmonics, asked%tolerance)
         emission(i) = found%coefficients(stokes_i, emitted)
         good(i) = found%outcome == computed
      end do
   end subroutine sum_the_rest

   !> A step adds the power of one electron of its energy to the absorption, times -+ g gamma p/(4 pi) for the lower and the upper.
   pure real(dp) function step_weight(electrons, side) result(weight)
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: side

      associate (kinetic => electrons%steps(side))
         weight = step_jump(electrons, side)*((1 + kinetic)*sqrt(kinetic*(2 + kinetic))/(4*pi))
      end associate
   end function step_weight

   !> Electrons that are no Maxwellian. `shared` keeps their nodes from one frequency to the next.
   pure subroutine respond_tangled(s, electrons, asked, shared, best)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(response), intent(out) :: best
      !> The sum over lines bears a cancellation by this factor.
      real(dp), parameter :: borne_by_lines = 10
      real(dp) :: left

      left = 1
      if (takes_tables(asked) .and. btest(asked%routes, route_shared_nodes)) then
         call above_and_below_a_cut(frequency_of(s, continuous=.false.), electrons, asked, shared, best)
         if (best%outcome == computed) left = left_of_absorption(best)
         if (left < 1/borne) call mind_cancellation(s, electrons, asked, left, shared, best)
      end if
      if (best%outcome == declined .or. best%outcome == lines_show) then
         best%estimate = by_line_sum(s, electrons, asked%harmonics, asked%tolerance*min(borne_by_lines*left, 1.0_dp))
         best%routes = ibset(0, route_line_sum)
      end if
      best%has_coefficients = best%outcome == computed
      best%has_rho = .true.
      call add_steps(s, electrons, asked, best)
   end subroutine respond_tangled

   !> The share of the absorption's size that is left when slopes of both signs have cancelled.
   pure real(dp) function left_of_absorption(best) result(left)
      type(response), intent(in) :: best

      left = 1
      associate (net => abs(best%coefficients(stokes_i, absorbed)), whole => best%sizes(absorbed))
         if (whole > net) left = max(net/whole, 1/most_cancelled)
      end associate
   end function left_of_absorption

   !> Where slopes of both signs cancel in the absorption, as in a narrow bump, it measures the slope of one electron's spectrum.
   !> The closed form has that to the tolerance, given finer integrals. The patches of the tables have not, so the power at the
   !> nodes is then integrated anew.
   pure subroutine mind_cancellation(s, electrons, asked, left, shared, best)
      real(dp), intent(in) :: s, left
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(response), intent(inout) :: best
      type(request) :: finer
      type(frequency) :: light

      finer = asked
      finer%tolerance = asked%tolerance*left
      finer%loose = asked%loose*left
      light = frequency_of(s, continuous=.false.)
      if (s >= lowest_closed .or. table_tolerance <= borne*finer%tolerance) then
         call above_and_below_a_cut(light, electrons, finer, shared, best)
      else if (s*(1 + electrons%segments(1)%low) >= first_harmonic) then
         light%own_tolerance = finer%tolerance
         call part_at(light, electrons, finer, 0.0_dp, first_harmonic, shared, best)
      else
         best%outcome = lines_show
      end if
   end subroutine mind_cancellation

   !> Any electrons whose harmonics are continuous. They have no ripple, and so no cut. If it declines, the caller takes the
   !> mean over angles.
   pure subroutine respond_continuous(s, electrons, asked, shared, found)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(estimate), intent(out) :: found
      type(frequency) :: light
      type(energy_row) :: row
      real(dp) :: power(nodes)
      logical :: covered
      integer :: k

      if (.not. (takes_tables(asked) .and. btest(asked%routes, route_shared_nodes)) .or. s < first_continuous) return
      light = frequency_of(s, continuous=.true.)
      call by_shared_nodes(shared%tree, electrons, light, 0.0_dp, 0.0_dp, asked%tolerance, found)
      if (found%outcome == lines_show) found%outcome = computed
      do k = 1, 2
         if (electrons%steps(k) == 0) cycle
         call set_row(spread(sqrt(electrons%steps(k)*(2 + electrons%steps(k))), 1, nodes), row)
         call smooth_powers(light, row, power, covered)
         if (.not. covered) found%outcome = declined
         associate (absorption => found%coefficients(stokes_i, absorbed))
            absorption = absorption + step_weight(electrons, k)*power(1)*row%gamma(1)/row%p(1)
         end associate
      end do
   end subroutine respond_continuous

   !> Add what the steps of the distribution add to the absorption.
   pure subroutine add_steps(s, electrons, asked, best)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(response), intent(inout) :: best
      real(dp) :: p, power
      integer :: k

      do k = 1, 2
         associate (kinetic => electrons%steps(k), harmonics => asked%harmonics, tolerance => asked%tolerance, &
                    converged => best%has_coefficients)
            if (kinetic == 0) cycle
            p = sqrt(kinetic*(2 + kinetic))
            call tangled_power(s, p, harmonics, .false., tolerance, power, converged)
            ! Round numbers hit the logarithmic peak of a line. They get its value a rounding error away.
            if (power > huge(p)) call tangled_power(s*(1 + 16*epsilon(s)), p, harmonics, .false., tolerance, power, converged)
            best%coefficients(stokes_i, absorbed) = best%coefficients(stokes_i, absorbed) + step_weight(electrons, k)*power
         end associate
      end do
   end subroutine add_steps

   !> Add what a route gives for some of the electrons.
   pure subroutine take(best, route, part)
      type(response), intent(inout) :: best
      integer, intent(in) :: route
      type(estimate), intent(in) :: part

      call add_part(best%estimate, part)
      if (any(part%sizes > 0)) best%routes = ibset(best%routes, route)
   end subroutine take

   !> Add the electrons below a cut in gamma s, line by line, but for the periods that were `served`.
   !> The last element of `served` must be false.
   pure subroutine add_lines(s, electrons, asked, cut, served, best)
      real(dp), intent(in) :: s, cut
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      logical, intent(in) :: served(:)
      type(response), intent(inout) :: best
      real(dp), allocatable :: low(:), high(:)
      type(distribution) :: rest
      type(estimate) :: found
      integer :: k, runs

      runs = count(served(:size(served) - 1) .and. .not. served(2:)) + 1
      allocate (low(runs), high(runs))
      runs = 1
      low(1) = 0
      if (served(1)) high(1) = 1
      do k = 2, size(served)
         if (served(k) .and. .not. served(k - 1)) high(runs) = k
         if (served(k) .or. .not. served(k - 1)) cycle
         runs = runs + 1
         low(runs) = k
      end do
      high(runs) = cut
      if (low(runs) >= cut) runs = runs - 1
      rest = between(electrons, low(:runs)/s - 1, high(:runs)/s - 1)
      if (btest(asked%routes, route_few_lines)) found = by_few_lines(s, rest, asked%loose, best%sizes)
      if (found%outcome /= declined) then
         call take(best, route_few_lines, found)
      else
         call take(best, route_line_sum, by_line_sum(s, rest, asked%harmonics, asked%tolerance, best%sizes))
      end if
   end subroutine add_lines

   !> Add the ripple of the electrons above the kinetic energy `lowest`, unless its bound shows that it does not count.
   pure subroutine add_ripple(light, electrons, asked, lowest, start, shared, best)
      type(frequency), intent(in) :: light
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(in) :: lowest, start
      type(shared_nodes), intent(inout) :: shared
      type(response), intent(inout) :: best
      type(estimate) :: ripple
      logical, allocatable :: counts(:)
      real(dp) :: allowed(2), share, weight
      logical :: has_step

      allowed = asked%loose*best%sizes + 1.0e-280_dp
      call bound_ripple(shared%corners, electrons, light, lowest, start, allowed, share)
      has_step = start == 0 .and. lowest > electrons%segments(1)%low
      ! It fades in, so that a fit meets no jump. Until then, the leading term at the ends stands in for it.
      weight = merge(1.0_dp, min(max(2*share - 1, 0.0_dp), 1.0_dp), has_step)
      associate (total => best%coefficients(stokes_i, :))
         if (weight < 1) total = total + (1 - weight)*ripple_of_ends(shared%corners, light, lowest, start, allowed)
      end associate
      if (weight == 0) return
      call bright_segments(shared%corners, light, lowest, start, allowed, counts)
      if (has_step) counts = counts .or. electrons%segments%low <= lowest
      ripple = ripple_of_corners(light%s, electrons, lowest, start, counts, best%sizes, allowance*asked%loose)
      ripple%coefficients = weight*ripple%coefficients
      call add_part(best%estimate, ripple)
   end subroutine add_ripple

   !> The coefficients, with the electrons parted at this `cut` in gamma s. If that is too low, the lines show.
   !> The cut is the end of a hand-over from `start` on, or a step if that is 0.
   pure subroutine part_at(light, electrons, asked, start, cut, shared, best)
      type(frequency), intent(in) :: light
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(in) :: start, cut
      type(shared_nodes), intent(inout) :: shared
      type(response), intent(out) :: best
      type(estimate) :: periods
      real(dp) :: lowest
      logical, allocatable :: served(:)

      lowest = cut/light%s - 1
      if (lowest <= electrons%segments(1)%low) lowest = 0
      call by_shared_nodes(shared%tree, electrons, light, lowest, start, asked%tolerance, best%estimate)
      if (best%outcome /= computed) return
      best%routes = ibset(0, route_shared_nodes)
      if (lowest > 0) then
         allocate (served(max(nint(min(cut, real(most_periods, dp))), last_period)), source=.false.)
         if (btest(asked%routes, route_period_table)) then
            call by_period_table(light%s, electrons, start, cut, asked%loose, best%sizes, periods, served(:last_period))
         end if
         if (periods%outcome == computed) call take(best, route_period_table, periods)
         if (btest(asked%routes, route_sampled_periods) .and. electrons%has_knots) then
            call by_sampled_periods(light%s, electrons, mass_of(shared%tree), start, cut, asked%loose, best%sizes, periods, served)
            if (periods%outcome == computed) call take(best, route_sampled_periods, periods)
         end if
         if (start > 0) then
            ! The lines cannot take a share of a hand-over.
            if (.not. all(served(nint(start):nint(cut) - 1))) best%outcome = lines_show
            if (best%outcome == lines_show) return
            lowest = start/light%s - 1
         end if
         call add_lines(light%s, electrons, asked, cut, served, best)
      end if
      call add_ripple(light, electrons, asked, lowest, start, shared, best)
   end subroutine part_at

   pure subroutine above_and_below_a_cut(light, electrons, asked, shared, best)
      type(frequency), intent(in) :: light
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(shared_nodes), intent(inout) :: shared
      type(response), intent(out) :: best
      real(dp) :: start, cut, reach(2)
      integer :: attempt

      reach = light%s*(1 + [electrons%segments(1)%low, electrons%segments(size(electrons%segments))%high])
      start = 0
      cut = first_harmonic
      if (reach(1) < first_harmonic .and. btest(asked%routes, route_period_table)) then
         start = max(first_harmonic, first_covered(light%s))
         cut = start + hand_over
         if (reach(2) < last_period) then
            start = 0
            cut = aint(reach(2)) + 1
         end if
      end if
      do attempt = 1, attempts
         call part_at(light, electrons, asked, start, cut, shared, best)
         if (best%outcome /= lines_show) return
         cut = aint(max(least_rise*cut, light%s*(1 + best%lines_up_to) + 2))
         ! A step just below the fastest electrons would save little, and would leave a ripple of its own.
         if (least_rise*cut > reach(2)) cut = max(cut, aint(reach(2)) + 1)
         start = 0
      end do
   end subroutine above_and_below_a_cut
end module cyclo_tangled_chooser
