!> Which route serves isotropic electrons in a tangled field. docs/method.md has the same table.
!>
!> A Maxwellian has a table. For other electrons, the ripple of one electron's spectrum cancels in the integral over energy.
!> So they are parted at a cut in gamma s. Above it the smooth spectrum is averaged, with the ripple that the cut and each
!> sharp edge leave. Below it a table serves whole periods of the ripple, and the sum over lines takes what is left. The cut
!> rises until the ripple's error is within the budget. If it never is, the sum over lines takes all.
module cyclo_tangled_chooser
   use cyclo_budget, only: allowance, request, takes_tables
   use cyclo_constants, only: block_size, dp, frozen, pi
   use cyclo_distribution, only: cut_above, distribution, evaluate, maxwellian
   use cyclo_elementary, only: exp_or_zero, quick_exp, quick_log
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_periods, only: add_periods, last_period
   use cyclo_quadrature, only: nodes
   use cyclo_ripple_average, only: average_ripple
   use cyclo_shortcut, only: average_above, smooth_average
   use cyclo_smooth_table, only: first_harmonic
   use cyclo_tangled, only: tangled_power
   use cyclo_thermal_sum, only: log_thermal_sum
   implicit none
   private
   public :: respond_tangled, respond_tangled_thermal

   !> The routes in a tangled field. Their numbers follow those of cyclo_chooser.
   integer, parameter, public :: route_tangled_table = 11, route_averages = 12, route_periods = 13, route_lines = 14

   !> The cut rises at least by this factor, and at most this often.
   real(dp), parameter :: least_rise = 1.6_dp
   integer, parameter :: attempts = 3
   !> Between these values of s, the ripple at the lowest cut is too coarse, and the periods are cheaper than a second try.
   real(dp), parameter :: coarse_ripple(2) = [8.0_dp, first_harmonic]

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
      if (present(routes)) routes = merge(route_tangled_table, route_lines, good)
      if (sum(merge(0, 1, good)) > 0) call sum_the_rest(count, s, theta, wanted, asked, emission, good)
   end subroutine respond_tangled_thermal

   pure subroutine sum_the_rest(count, s, theta, wanted, asked, emission, good)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), theta(count), wanted(count)
      type(request), intent(in) :: asked
      real(dp), intent(inout) :: emission(count)
      logical, intent(inout) :: good(count)
      type(distribution) :: electrons
      real(dp) :: coefficients(2)
      integer :: i

      do i = 1, count
         if (good(i)) cycle
         emission(i) = 0
         good(i) = .true.
         if (wanted(i) == 0 .or. theta(i) < frozen) cycle
         if (electrons%theta /= theta(i)) electrons = maxwellian(theta(i))
         call integrate_isotropic(s(i), electrons, asked%harmonics, asked%tolerance, coefficients, good(i))
         emission(i) = coefficients(1)
      end do
   end subroutine sum_the_rest

   !> The results of integrate_isotropic, with what the steps of the distribution add to the absorption.
   pure subroutine respond_tangled(s, electrons, asked, coefficients, route, converged)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(2)
      integer, intent(out) :: route
      logical, intent(inout) :: converged
      real(dp), parameter :: sides(2) = [-1, 1]
      real(dp) :: g(nodes), fall(nodes), p, power
      integer :: k
      logical :: done

      route = route_averages
      done = takes_tables(asked) .and. btest(asked%routes, route)
      if (done) call by_averages(s, electrons, asked, coefficients, converged, done)
      if (.not. done) then
         route = route_lines
         call integrate_isotropic(s, electrons, asked%harmonics, asked%tolerance, coefficients, converged)
      end if
      do k = 1, 2
         associate (kinetic => electrons%steps(k), harmonics => asked%harmonics, tolerance => asked%tolerance)
            if (kinetic == 0) cycle
            p = sqrt(kinetic*(2 + kinetic))
            call tangled_power(s, p, harmonics, .false., tolerance, power, converged)
            ! Round numbers hit the logarithmic peak of a line. They get its value a rounding error away.
            if (power > huge(p)) call tangled_power(s*(1 + 16*epsilon(s)), p, harmonics, .false., tolerance, power, converged)
            call evaluate(electrons, spread(kinetic, 1, nodes), g, fall)
            call exp_or_zero(1, g)
            coefficients(2) = coefficients(2) + sides(k)*g(1)*power*((1 + kinetic)*p/(4*pi))
         end associate
      end do
   end subroutine respond_tangled

   pure subroutine by_averages(s, electrons, asked, coefficients, converged, done)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(2)
      logical, intent(inout) :: converged
      logical, intent(out) :: done
      type(smooth_average) :: f
      real(dp) :: cut, rest, lowest, blamed, below(2), magnitude(2)
      integer :: attempt

      f%electrons = electrons
      f%s = s
      f%parts = 2
      f%tolerance = asked%tolerance
      cut = first_harmonic
      if (s > coarse_ripple(1) .and. s*(1 + electrons%segments(1)%low) < coarse_ripple(2)) cut = last_period
      done = .false.
      do attempt = 1, attempts
         lowest = max(cut/s - 1, 0.0_dp)
         call average_above(f, lowest, coefficients, magnitude)
         if (.not. (f%applies .and. f%converged)) return
         below = 0
         rest = cut
         if (btest(asked%routes, route_periods)) call add_periods(s, electrons, asked%tolerance, rest, coefficients, magnitude)
         if (rest/s - 1 > electrons%segments(1)%low) then
            call integrate_isotropic(s, cut_above(electrons, rest/s - 1), asked%harmonics, asked%tolerance, below, converged, &
                                     magnitude)
         end if
         coefficients = coefficients + below
         call average_ripple(s, electrons, lowest, allowance*asked%tolerance*(magnitude + abs(below)) + 1.0e-280_dp, &
                             coefficients, blamed)
         done = blamed < 0
         if (done) return
         cut = aint(max(least_rise*cut, s*(1 + blamed) + 2))
      end do
   end subroutine by_averages
end module cyclo_tangled_chooser
