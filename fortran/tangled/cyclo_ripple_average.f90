!> What the ripple of one electron's spectrum leaves in an integral over a distribution, with a bound on its error.
!>
!> Whole periods cancel, so the ripple leaves a term only where the weights on it, or their derivatives, jump.
!> A segment in which they change within a few periods is integrated.
module cyclo_ripple_average
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero
   use cyclo_estimate, only: estimate, lines_show, of_intensity
   use cyclo_interrupt, only: poll
   use cyclo_period_table, only: smooth_share
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_ripple, only: all_waves, ripple, ripple_amplitude, ripple_integral, ripple_of, ripple_value
   use cyclo_series, only: last_resolved
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: ripple_of_corners

   !> In fewer periods than this, a segment may change too fast for terms at its ends. One between two others does not, if it has
   !> at least the second number of periods, and the slope of log(g) changes by less than the third in each.
   real(dp), parameter :: short = 4, shortest = 0.3_dp, gentle = 1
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

   !> The ripple of emission and absorption, as a function of gamma s less the whole number `peak`.
   type, extends(integrand) :: weighted_ripple
      type(distribution) :: electrons
      real(dp) :: s, peak
      !> The gamma s from which the smooth spectrum takes over from the periods, or 0.
      real(dp) :: start
      !> The ripple at one point nearby, and the logarithmic rate of its amplitude there.
      type(ripple) :: local
      real(dp) :: growth
   contains
      procedure :: sample => sample_ripple
   end type weighted_ripple

contains

   !> The factors on Q d(gamma s) in emission and in absorption.
   pure function weights_at(f, kinetic) result(weights)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: kinetic(nodes)
      real(dp) :: weights(nodes, 2)

      call evaluate(f%electrons, kinetic, weights(:, 1), weights(:, 2))
      call exp_or_zero(nodes, weights(:, 1))
      weights(:, 1) = weights(:, 1)*smooth_share(f%s*(1 + kinetic), f%start)/(4*pi*f%s)
      weights(:, 2) = weights(:, 1)*weights(:, 2)
   end function weights_at

   !> Set the local ripple, for electrons of this energy.
   pure subroutine move_to(f, kinetic)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: kinetic
      !> A shorter step would magnify rounding past what the differences of a fitter can bear.
      real(dp), parameter :: nudge = 1.0e-3_dp
      real(dp) :: k(2), p(2)

      k = kinetic*[1.0_dp, 1 + nudge]
      p = sqrt(k*(2 + k))
      f%local = ripple_of(f%s, p(1))
      f%growth = 0
      if (f%local%a0 > tiny(p)/epsilon(p)) f%growth = log(ripple_amplitude(f%s, p(2))/f%local%a0)/(f%s*nudge*kinetic)
   end subroutine move_to

   pure subroutine sample_ripple(self, count, x, f)
      class(weighted_ripple), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: height(nodes)
      integer :: i

      f(:, :2) = weights_at(self, ((self%peak - self%s) + x)/self%s)
      height = exp(self%growth*(x - (self%local%n0 - self%peak)))
      do i = 1, count
         f(i, :2) = f(i, :2)*height(i)*ripple_value(ripple(x(i), self%local%a0, self%local%a1))
      end do
   end subroutine sample_ripple

   !> The weights and their two derivatives in gamma s, at one end of a stretch that reaches `inwards` in energy from it.
   pure function one_sided(f, kinetic, inwards) result(terms)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: kinetic, inwards
      real(dp) :: terms(2, 0:2)
      integer :: k
      real(dp), parameter :: steps(nodes) = [1.0e-6_dp, (real(min(k, 2), dp), k=1, nodes - 1)]
      real(dp) :: weights(nodes, 2), step

      step = sign(min(max(period_share/f%s, energy_share*kinetic), abs(inwards)/4), inwards)
      weights = weights_at(f, kinetic + step*steps)
      terms(:, 0) = weights(1, :)
      terms(:, 2) = (weights(1, :) - 2*weights(2, :) + weights(3, :))/(f%s*step)**2
      terms(:, 1) = (weights(2, :) - weights(1, :))/(f%s*step) - terms(:, 2)*f%s*step/2
   end function one_sided

   !> What the ripple leaves where the weights and their derivatives drop by these amounts.
   pure subroutine end_term(f, kinetic, drop, integral, error)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: kinetic, drop(2, 0:2)
      real(dp), intent(out) :: integral(2), error(2)
      real(dp) :: plain, bound

      call move_to(f, kinetic)
      associate (r => f%local, w => drop(:, 0), rate => drop(:, 1), curvature => drop(:, 2))
         call ripple_integral(r, 1 + kinetic, r%a0*f%growth, plain, bound)
         call ripple_integral(ripple(r%n0, 0, 0), 1 + kinetic, r%a0*rate, integral, error)
         integral = integral + w*plain
         ! The next term goes as the curvature of weight times amplitude.
         error = abs(w)*bound + all_waves*(r%a0*abs(curvature) + 2*abs(rate)*(abs(r%a0*f%growth) + abs(r%a1)))/(8*pi**3)
      end associate
   end subroutine end_term

   !> The integral over a short stretch, to the tolerance of `share`. Its error is that of the ripple itself, which
   !> oscillates, and so shows only where the weights change: within the stretch, and at the ends that are `steps`.
   pure subroutine short_term(f, ends, steps, share, integral, error)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: ends(2), share(2)
      logical, intent(in) :: steps(2)
      real(dp), intent(out) :: integral(2), error(2)
      integer :: k
      real(dp), parameter :: grid(nodes) = [((k - 0.5_dp)/nodes, k=1, nodes)]
      real(dp) :: weights(nodes, 2), magnitude(2), x(2), plain, bound, largest

      integral = 0
      largest = 0
      f%peak = anint(f%s*(1 + ends(1)))
      do
         x = min(max(f%s*ends + (f%s - f%peak), -0.5_dp), 0.5_dp)
         if (x(1) < x(2)) then
            call move_to(f, ((f%peak - f%s) + sum(x)/2)/f%s)
            magnitude = share
            call integrate(f, [x(1), min(max(0.0_dp, x(1)), x(2)), x(2)], integral, magnitude)
            call ripple_integral(f%local, f%local%n0/f%s, f%local%a0*f%growth, plain, bound)
            largest = max(largest, bound)
         end if
         if (x(2) < 0.5_dp) exit
         f%peak = f%peak + 1
      end do
      weights = weights_at(f, ends(1) + (ends(2) - ends(1))*grid)
      error = (maxval(weights, 1) - minval(weights, 1))*min(2*pi*f%s*(ends(2) - ends(1)), 2.0_dp)
      error = largest*(error + count(steps)*maxval(abs(weights), 1))
   end subroutine short_term

   !> Whether the ripple must be integrated over a stretch of kinetic energy, which may be `joined` to others at both ends.
   pure logical function is_short(f, ends, joined)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: ends(2)
      logical, intent(in) :: joined
      integer :: k
      real(dp), parameter :: grid(nodes) = [((k - 0.5_dp)/nodes, k=1, nodes)]
      real(dp) :: periods, log_g(nodes), fall(nodes)

      periods = f%s*(ends(2) - ends(1))
      is_short = periods < short .and. f%s*(1 + ends(2)) < last_resolved
      if (.not. (is_short .and. joined .and. periods > shortest)) return
      call evaluate(f%electrons, ends(1) + (ends(2) - ends(1))*grid, log_g, fall)
      is_short = maxval(abs(fall(2:) - fall(:nodes - 1))) > gentle*f%s*periods/nodes
   end function is_short

   !> The segments above a kinetic energy, with an absent one past each end. `counts` says which are bright enough.
   pure subroutine plan_stretches(f, lowest, counts, stretches)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: lowest
      logical, intent(in) :: counts(:)
      type(stretch), intent(out) :: stretches(0:)
      integer :: i

      do i = 1, size(counts)
         associate (it => stretches(i), own => f%electrons%segments(i))
            if (i < size(counts)) it%joins_next = own%high == f%electrons%segments(i + 1)%low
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
            if (is_short(f, [it%low, it%high], stretches(i - 1)%joins_next .and. it%joins_next)) it%treatment = integrated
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
      type(weighted_ripple), intent(inout) :: f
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
   pure subroutine add_upper_end(f, this, next, sums)
      type(weighted_ripple), intent(inout) :: f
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
      if (this%treatment /= integrated) drop = one_sided(f, this%high, this%low - this%high)
      if (above == faint .or. above == by_ends) drop = drop - one_sided(f, this%high, next%high - this%high)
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

      f%electrons = electrons
      f%s = s
      f%start = start
      f%parts = 2
      f%singular = .true.
      allocate (stretches(0:size(counts) + 1))
      call plan_stretches(f, lowest, counts, stretches)
      sums%allowed = tolerance*sizes + 1.0e-280_dp
      reached = 0
      do i = size(counts), 1, -1
         associate (it => stretches(i))
            call poll(stopped)
            if (it%treatment == absent .or. stopped) exit
            reached = it%high
            call add_upper_end(f, it, stretches(i + 1), sums)
            if (it%treatment == integrated .and. all(sums%squares <= 1)) then
               call short_term(f, [it%low, it%high], .not. stretches(i - 1:i)%joins_next, &
                               sums%allowed/(f%tolerance*sqrt(10.0_dp*size(counts))), integral, error)
               call add(sums, integral, error)
            else if (it%treatment == by_ends .and. it%sharp_low .and. all(sums%squares <= 1)) then
               reached = it%low
               call add_end(f, it%low, -one_sided(f, it%low, it%high - it%low), sums)
            end if
         end associate
         if (any(sums%squares > 1) .or. .not. f%converged) then
            found = estimate(lines_show, lines_up_to=reached)
            return
         end if
      end do
      found = of_intensity(sums%total, none, converged=.true.)
      found%error = tolerance*sqrt(maxval(sums%squares))
   end function ripple_of_corners
end module cyclo_ripple_average
