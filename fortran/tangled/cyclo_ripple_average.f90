!> What the ripple of one electron's spectrum leaves in an integral over a distribution, with a bound on its error.
!>
!> Whole periods cancel, so the ripple leaves a term only where the weights on it, or their derivatives, jump.
!> A segment in which they change within a few periods is integrated.
module cyclo_ripple_average
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero
   use cyclo_estimate, only: estimate, lines_show, of_intensity, unknown
   use cyclo_interrupt, only: poll
   use cyclo_period_curve, only: add_period, curve_through, period_curve, period_sums, ripple_at, ripple_point, sample_places
   use cyclo_period_table, only: smooth_share
   use cyclo_ripple, only: all_waves, ripple, ripple_integral, ripple_value
   use cyclo_rules, only: nodes
   use cyclo_series, only: last_resolved
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: ripple_of_corners

   !> In fewer periods than this, a segment may change too fast for terms at its ends.
   real(dp), parameter :: short = 3
   !> Differences are taken over this share of a period, or of the energy if rounding would swamp that.
   real(dp), parameter :: period_share = 0.02_dp, energy_share = 1.0e-5_dp

   !> How a segment's ripple is found. It has none; or it is too faint, but has the drop to a neighbour that counts;
   !> or it leaves terms at its ends; or it is integrated.
   integer, parameter :: absent = 0, faint = 1, by_ends = 2, integrated = 3

   !> A segment above the cut, as the ripple sees it.
   type :: stretch
      integer :: treatment = absent
      real(dp) :: low = 0, high = 0
      !> Whether the weights or their slopes jump at each end, and whether the next segment starts at the upper one.
      logical :: sharp_low = .false., sharp_high = .false., joins_next = .false.
   end type stretch

   !> The ripple so far, and the sum of the squares of its errors, in units of those that are `allowed`.
   type :: tally
      real(dp) :: allowed(2), total(2) = 0, squares(2) = 0
   end type tally

   !> The ripple of emission and absorption at one frequency.
   type :: weighted_ripple
      real(dp) :: s
      !> The gamma s from which the smooth spectrum takes over from the periods, or 0.
      real(dp) :: start
      !> The period that was last integrated, the ripple at its ends, and the error of its integral for a unit weight.
      type(period_curve) :: curve
      type(ripple_point) :: ends(2)
      real(dp) :: bound = 0
      !> The ripple at the sample_places for a unit a0, and for a unit a1.
      real(dp) :: of_a0(nodes), of_a1(nodes)
   end type weighted_ripple

contains

   !> The factors on Q d(gamma s) in emission and in absorption.
   pure function weights_at(f, electrons, kinetic) result(weights)
      type(weighted_ripple), intent(in) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: kinetic(nodes)
      real(dp) :: weights(nodes, 2)

      call evaluate(electrons, kinetic, weights(:, 1), weights(:, 2))
      call exp_or_zero(nodes, weights(:, 1))
      weights(:, 1) = weights(:, 1)*smooth_share(f%s*(1 + kinetic), f%start)/(4*pi*f%s)
      weights(:, 2) = weights(:, 1)*weights(:, 2)
   end function weights_at

   pure subroutine above_hand_over(n0, start, factor)
      real(dp), intent(in) :: n0(nodes), start
      real(dp), intent(out) :: factor(nodes)

      factor = smooth_share(n0, start)
   end subroutine above_hand_over

   !> Set the curve of the ripple in period k. Between its ends, log(a0) is a cubic and a1/a0 is linear.
   pure subroutine move_to(f, k)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: k
      real(dp) :: amplitude(nodes), values(nodes), rise, plain
      integer :: i

      if (k == f%curve%k) return
      if (f%curve%k < 0) then
         f%of_a0 = [(ripple_value(ripple(sample_places(i), 1, 0)), i=1, nodes)]
         f%of_a1 = [(ripple_value(ripple(sample_places(i), 0, 1)), i=1, nodes)]
      end if
      if (k == f%curve%k - 1) then
         f%ends = [ripple_at(f%s, (k - f%s)/f%s), f%ends(1)]
      else
         f%ends = [ripple_at(f%s, (k - f%s)/f%s), ripple_at(f%s, (k + 1 - f%s)/f%s)]
      end if
      associate (x => sample_places, low => f%ends(1), high => f%ends(2))
         if (min(low%a0, high%a0) > tiny(k)/epsilon(k)) then
            rise = log(high%a0/low%a0)
            amplitude = x*rise + x*(1 - x)*((low%growth - rise)*(1 - x) - (high%growth - rise)*x)
            call exp_or_zero(nodes, amplitude)
            values = low%a0*amplitude*(f%of_a0 + (low%a1/low%a0*(1 - x) + high%a1/high%a0*x)*f%of_a1)
            f%curve = curve_through(k, f%ends, values)
         else
            f%curve = period_curve(k, 0, 0, 0)
         end if
         call ripple_integral(high%ripple, high%n0/f%s, high%a0*high%growth, plain, f%bound)
      end associate
   end subroutine move_to

   !> The weights and their two derivatives in gamma s, at one end of a stretch that reaches `inwards` in energy from it.
   pure function one_sided(f, electrons, kinetic, inwards) result(terms)
      type(weighted_ripple), intent(in) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: kinetic, inwards
      real(dp) :: terms(2, 0:2)
      integer :: k
      real(dp), parameter :: steps(nodes) = [1.0e-6_dp, (real(min(k, 2), dp), k=1, nodes - 1)]
      real(dp) :: weights(nodes, 2), step

      step = sign(min(max(period_share/f%s, energy_share*kinetic), abs(inwards)/4), inwards)
      weights = weights_at(f, electrons, kinetic + step*steps)
      terms(:, 0) = weights(1, :)
      terms(:, 2) = (weights(1, :) - 2*weights(2, :) + weights(3, :))/(f%s*step)**2
      terms(:, 1) = (weights(2, :) - weights(1, :))/(f%s*step) - terms(:, 2)*f%s*step/2
   end function one_sided

   !> What the ripple leaves where the weights and their derivatives drop by these amounts.
   pure subroutine end_term(f, kinetic, drop, integral, error)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: kinetic, drop(2, 0:2)
      real(dp), intent(out) :: integral(2), error(2)
      type(ripple_point) :: r
      real(dp) :: plain, bound

      r = ripple_at(f%s, kinetic)
      associate (w => drop(:, 0), rate => drop(:, 1), curvature => drop(:, 2))
         call ripple_integral(r%ripple, 1 + kinetic, r%a0*r%growth, plain, bound)
         call ripple_integral(ripple(r%n0, 0, 0), 1 + kinetic, r%a0*rate, integral, error)
         integral = integral + w*plain
         ! The next term goes as the curvature of weight times amplitude.
         error = abs(w)*bound + all_waves*(r%a0*abs(curvature) + 2*abs(rate)*(abs(r%a0*r%growth) + abs(r%a1)))/(8*pi**3)
      end associate
   end subroutine end_term

   !> The integral over a short stretch. Its error is that of the ripple itself, which oscillates, and so shows only where the
   !> weights change: within the stretch, and at the ends that are `steps`. Electrons that are almost at rest have no such curve.
   pure subroutine short_term(f, electrons, ends, steps, integral, error)
      type(weighted_ripple), intent(inout) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: ends(2)
      logical, intent(in) :: steps(2)
      real(dp), intent(out) :: integral(2), error(2)
      type(period_sums) :: sums
      real(dp) :: k, within(2), phase, largest

      integral = 0
      error = unknown
      if (aint(f%s*(1 + ends(1))) <= f%s) return
      largest = 0
      k = aint(f%s*(1 + ends(2)))
      do while (k + 1 > f%s*(1 + ends(1)))
         call move_to(f, k)
         within = min(max(([k, k + 1] - f%s)/f%s, ends(1)), ends(2))
         call add_period(f%curve, f%s, electrons, within, above_hand_over, f%start, sums)
         largest = max(largest, f%bound)
         k = k - 1
      end do
      integral = sums%total
      error = 0
      if (all(sums%mass == 0)) return
      phase = 2*pi*f%s*(ends(2) - ends(1))
      error = (sums%most - sums%least)*min(phase, 2.0_dp)
      ! Beside a gap, a table falls to 0 along a straight line. The weights of the absorption then jump at both ends.
      if (any(steps)) error = error + 2*max(sums%most, -sums%least)*min(phase, 1.0_dp)
      error = largest*error
   end subroutine short_term

   !> The segments above a kinetic energy, with an absent one past each end. `counts` says which are bright enough.
   pure subroutine plan_stretches(f, electrons, lowest, counts, stretches)
      type(weighted_ripple), intent(in) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: lowest
      logical, intent(in) :: counts(:)
      type(stretch), intent(out) :: stretches(0:)
      integer :: i

      do i = 1, size(counts)
         associate (it => stretches(i), own => electrons%segments(i))
            if (i < size(counts)) it%joins_next = own%high == electrons%segments(i + 1)%low
            if (own%high <= lowest) cycle
            it%low = max(own%low, lowest)
            it%high = own%high
            it%sharp_high = own%sharp_high
            it%sharp_low = own%sharp_low .and. .not. stretches(i - 1)%joins_next
            ! The cut is a step, unless it is a hand-over.
            if (own%low <= lowest .and. lowest > 0) it%sharp_low = f%start == 0
            it%treatment = faint
            if (.not. counts(i)) cycle
            it%treatment = by_ends
            if (f%s*(it%high - it%low) < short .and. f%s*(1 + it%high) < last_resolved) it%treatment = integrated
         end associate
      end do
   end subroutine plan_stretches

   !> The phases at different places are unrelated, so their errors add in squares.
   pure subroutine add(sums, term, error)
      type(tally), intent(inout) :: sums
      real(dp), intent(in) :: term(2), error(2)

      sums%total = sums%total + term
      sums%squares = sums%squares + (min(error, 2*sums%allowed)/sums%allowed)**2
   end subroutine add

   pure subroutine add_end(f, kinetic, drop, sums)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: kinetic, drop(2, 0:2)
      type(tally), intent(inout) :: sums
      real(dp) :: term(2), error(2)

      if (kinetic == 0 .or. f%s*(1 + kinetic) > last_resolved) return
      if (ridge_exponent(f%s, sqrt(kinetic*(2 + kinetic))) < log_smallest) return
      call end_term(f, kinetic, drop, term, error)
      call add(sums, term, error)
   end subroutine add_end

   !> Add the term at the upper end of a stretch, where the `next` may start. An integrated stretch has no terms of its own,
   !> so beside it those of its neighbour count even where g is smooth.
   pure subroutine add_upper_end(f, electrons, this, next, sums)
      type(weighted_ripple), intent(in) :: f
      type(distribution), intent(in) :: electrons
      type(stretch), intent(in) :: this, next
      type(tally), intent(inout) :: sums
      real(dp) :: drop(2, 0:2)
      integer :: above
      logical :: is_corner, one_is_integrated

      above = merge(next%treatment, absent, this%joins_next)
      is_corner = this%sharp_high .and. any([this%treatment, above] == by_ends)
      one_is_integrated = above /= absent .and. (this%treatment == integrated .neqv. above == integrated)
      if (.not. (is_corner .or. one_is_integrated)) return
      drop = 0
      if (this%treatment /= integrated) drop = one_sided(f, electrons, this%high, this%low - this%high)
      if (above == faint .or. above == by_ends) drop = drop - one_sided(f, electrons, this%high, next%high - this%high)
      call add_end(f, this%high, drop, sums)
   end subroutine add_upper_end

   !> The ripple above the kinetic energy `lowest`. It adds to a spectrum of these `sizes`, and may err by the `tolerance`
   !> of that. The segments are taken from the top down, so the first that passes it tells how far up the lines show.
   pure type(estimate) function ripple_of_corners(s, electrons, lowest, start, counts, sizes, tolerance) result(found)
      real(dp), intent(in) :: s, lowest, start, sizes(2), tolerance
      type(distribution), intent(in) :: electrons
      !> Whether each segment is bright enough to leave a ripple.
      logical, intent(in) :: counts(:)
      real(dp), parameter :: none(2) = 0
      type(weighted_ripple) :: f
      type(stretch), allocatable :: stretches(:)
      type(tally) :: sums
      real(dp) :: integral(2), error(2), reached
      logical :: stopped
      integer :: i

      f%s = s
      f%start = start
      allocate (stretches(0:size(counts) + 1))
      call plan_stretches(f, electrons, lowest, counts, stretches)
      sums%allowed = tolerance*sizes + 1.0e-280_dp
      reached = 0
      do i = size(counts), 1, -1
         associate (it => stretches(i))
            call poll(stopped)
            if (it%treatment == absent .or. stopped) exit
            reached = it%high
            call add_upper_end(f, electrons, it, stretches(i + 1), sums)
            if (it%treatment == integrated .and. all(sums%squares <= 1)) then
               call short_term(f, electrons, [it%low, it%high], .not. stretches(i - 1:i)%joins_next, integral, error)
               call add(sums, integral, error)
            else if (it%treatment == by_ends .and. it%sharp_low .and. all(sums%squares <= 1)) then
               reached = it%low
               call add_end(f, it%low, -one_sided(f, electrons, it%low, it%high - it%low), sums)
            end if
         end associate
         if (any(sums%squares > 1)) then
            found = estimate(lines_show, lines_up_to=reached)
            return
         end if
      end do
      found = of_intensity(sums%total, none, converged=.true.)
      found%error = tolerance*sqrt(maxval(sums%squares))
   end function ripple_of_corners
end module cyclo_ripple_average
