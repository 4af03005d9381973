!> Which route serves isotropic electrons in a tangled field. docs/method.md has the same table.
!>
!> A Maxwellian has a table. For other electrons, the ripple of one electron's spectrum cancels in the integral over energy.
!> So they are parted at a cut in gamma s. Above it the smooth spectrum is averaged, with the ripple that each corner leaves.
!> Below it a table serves whole periods of the ripple, and the sum over lines takes what is left. At first the cut is a gradual
!> hand-over, which leaves no ripple. If the ripple's error is not within the budget, the cut is a step, and rises until it is.
!> If it never is, the sum over lines takes all.
module cyclo_tangled_chooser
   use cyclo_budget, only: allowance, request, takes_tables
   use cyclo_constants, only: block_size, dp, frozen, pi
   use cyclo_distribution, only: between, distribution, evaluate, maxwellian
   use cyclo_elementary, only: exp_or_zero, quick_exp, quick_log
   use cyclo_few_lines, only: add_few_lines
   use cyclo_line_sum, only: sum_tangled_lines
   use cyclo_one_electron, only: tangled_power
   use cyclo_period_table, only: add_periods, first_covered, hand_over, last_period
   use cyclo_quadrature, only: nodes
   use cyclo_ripple_average, only: average_ripple
   use cyclo_smooth_average, only: average_above, average_hand_over, smooth_average
   use cyclo_smooth_table, only: first_harmonic
   use cyclo_tangled_table, only: log_thermal_sum
   implicit none
   private
   public :: respond_tangled, respond_tangled_thermal, bright_thermal, step_weight

   !> The routes in a tangled field. Their numbers follow those of cyclo_angled_chooser.
   integer, parameter, public :: route_tangled_table = 12, route_smooth_average = 13, route_period_table = 14, route_line_sum = 15
   !> The Maxwellian's table leaves out lines whose emission is below this.
   real(dp), parameter, public :: faintest_thermal = 1.0e-37_dp

   !> The cut rises at least by this factor, and at most this often.
   real(dp), parameter :: least_rise = 1.6_dp
   integer, parameter :: attempts = 3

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
      if (present(routes)) routes = merge(route_tangled_table, route_line_sum, good)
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
      real(dp) :: coefficients(2)
      integer :: i

      do i = 1, count
         if (good(i)) cycle
         emission(i) = 0
         good(i) = .true.
         if (wanted(i) == 0 .or. theta(i) < frozen) cycle
         if (electrons%theta /= theta(i)) electrons = maxwellian(theta(i))
         call sum_tangled_lines(s(i), electrons, asked%harmonics, asked%tolerance, coefficients, good(i))
         emission(i) = coefficients(1)
      end do
   end subroutine sum_the_rest

   !> A step adds the power of one electron of its energy to the absorption, times -+ g gamma p/(4 pi) for the lower and the upper.
   pure real(dp) function step_weight(electrons, side) result(weight)
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: side
      real(dp), parameter :: signs(2) = [-1, 1]
      real(dp) :: g(nodes), fall(nodes)

      associate (kinetic => electrons%steps(side))
         call evaluate(electrons, spread(kinetic, 1, nodes), g, fall)
         call exp_or_zero(1, g)
         weight = signs(side)*g(1)*((1 + kinetic)*sqrt(kinetic*(2 + kinetic))/(4*pi))
      end associate
   end function step_weight

   !> The results of sum_tangled_lines, with what the steps of the distribution add to the absorption.
   pure subroutine respond_tangled(s, electrons, asked, coefficients, route, converged)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(2)
      integer, intent(out) :: route
      logical, intent(inout) :: converged
      real(dp) :: p, power
      integer :: k
      logical :: done

      route = route_smooth_average
      done = takes_tables(asked) .and. btest(asked%routes, route)
      if (done) call by_averages(s, electrons, asked, coefficients, converged, done)
      if (.not. done) then
         route = route_line_sum
         call sum_tangled_lines(s, electrons, asked%harmonics, asked%tolerance, coefficients, converged)
      end if
      do k = 1, 2
         associate (kinetic => electrons%steps(k), harmonics => asked%harmonics, tolerance => asked%tolerance)
            if (kinetic == 0) cycle
            p = sqrt(kinetic*(2 + kinetic))
            call tangled_power(s, p, harmonics, .false., tolerance, power, converged)
            ! Round numbers hit the logarithmic peak of a line. They get its value a rounding error away.
            if (power > huge(p)) call tangled_power(s*(1 + 16*epsilon(s)), p, harmonics, .false., tolerance, power, converged)
            coefficients(2) = coefficients(2) + step_weight(electrons, k)*power
         end associate
      end do
   end subroutine respond_tangled

   !> Add the electrons below a cut in gamma s, line by line, but for the periods that were `served`.
   pure subroutine add_lines(s, electrons, asked, cut, served, total, magnitude, converged)
      real(dp), intent(in) :: s, cut
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      logical, intent(in) :: served(last_period)
      real(dp), intent(inout) :: total(2), magnitude(2)
      logical, intent(inout) :: converged
      real(dp) :: low(last_period), high(last_period), part(2)
      type(distribution) :: rest
      logical :: done
      integer :: k, runs

      runs = 1
      low(1) = 0
      do k = 2, last_period
         if (served(k) .and. .not. served(k - 1)) high(runs) = k
         if (served(k) .or. .not. served(k - 1)) cycle
         runs = runs + 1
         low(runs) = k
      end do
      high(runs) = cut
      if (low(runs) >= cut) runs = runs - 1
      rest = between(electrons, low(:runs)/s - 1, high(:runs)/s - 1)
      call add_few_lines(s, rest, asked%tolerance, total, magnitude, converged, done)
      if (done) return
      call sum_tangled_lines(s, rest, asked%harmonics, asked%tolerance, part, converged, magnitude)
      total = total + part
      magnitude = magnitude + abs(part)
   end subroutine add_lines

   !> The coefficients, with the electrons parted at this cut in gamma s. If that is too low, `blamed` is the kinetic energy
   !> that it must pass. Otherwise it is negative.
   pure subroutine part_at(f, asked, cut, coefficients, blamed, converged)
      type(smooth_average), intent(inout) :: f
      type(request), intent(in) :: asked
      real(dp), intent(in) :: cut
      real(dp), intent(out) :: coefficients(2), blamed
      logical, intent(inout) :: converged
      real(dp) :: lowest, magnitude(2)
      logical, allocatable :: counts(:)
      logical :: served(last_period)

      allocate (counts(size(f%electrons%segments)))
      lowest = max(cut/f%s - 1, 0.0_dp)
      call average_above(f, lowest, coefficients, magnitude, counts, blamed)
      if (blamed >= 0 .or. .not. (f%applies .and. f%converged)) return
      if (f%start > 0) then
         call average_hand_over(f, coefficients, magnitude)
         counts = counts .or. f%electrons%segments%low < lowest
         lowest = f%start/f%s - 1
      end if
      if (f%s*(1 + f%electrons%segments(1)%low) < cut) then
         served = .false.
         if (btest(asked%routes, route_period_table)) then
            call add_periods(f%s, f%electrons, f%start, cut, asked%tolerance, coefficients, magnitude, served)
         end if
         if (f%start > 0) then
            ! The lines cannot take a share of a hand-over.
            if (.not. all(served(nint(f%start):nint(cut) - 1))) blamed = 0
            if (blamed >= 0) return
         end if
         call add_lines(f%s, f%electrons, asked, cut, served, coefficients, magnitude, converged)
      end if
      call average_ripple(f%s, f%electrons, lowest, f%start, counts, allowance*asked%tolerance*magnitude + 1.0e-280_dp, &
                          coefficients, blamed)
   end subroutine part_at

   pure subroutine by_averages(s, electrons, asked, coefficients, converged, done)
      real(dp), intent(in) :: s
      type(distribution), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(2)
      logical, intent(inout) :: converged
      logical, intent(out) :: done
      type(smooth_average) :: f
      real(dp) :: cut, blamed, reach(2)
      integer :: attempt

      f%electrons = electrons
      f%s = s
      f%parts = 2
      f%tolerance = asked%tolerance
      reach = s*(1 + [electrons%segments(1)%low, electrons%segments(size(electrons%segments))%high])
      cut = first_harmonic
      if (reach(1) < first_harmonic .and. btest(asked%routes, route_period_table)) then
         f%start = max(first_harmonic, first_covered(s))
         cut = f%start + hand_over
         if (reach(2) < last_period) then
            f%start = 0
            cut = aint(reach(2)) + 1
         end if
      end if
      done = .false.
      do attempt = 1, attempts
         call part_at(f, asked, cut, coefficients, blamed, converged)
         if (.not. (f%applies .and. f%converged)) return
         done = blamed < 0
         if (done) return
         cut = aint(max(least_rise*cut, s*(1 + blamed) + 2))
         f%start = 0
      end do
   end subroutine by_averages
end module cyclo_tangled_chooser
