!> What the ripple of one electron's spectrum leaves in an integral over a distribution, with a bound on its error.
!>
!> Whole periods cancel, so the ripple leaves a term only where the weights on it, or their derivatives, jump.
!> A segment in which they change within a few periods is integrated.
module cyclo_ripple_average
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero
   use cyclo_interrupt, only: poll
   use cyclo_period_table, only: smooth_share
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_ripple, only: all_waves, ripple, ripple_amplitude, ripple_integral, ripple_of, ripple_value
   use cyclo_series, only: last_resolved
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: average_ripple

   !> In fewer periods than this, a segment may change too fast for terms at its ends. One between two others does not, if it has
   !> at least the second number of periods, and the slope of log(g) changes by less than the third in each.
   real(dp), parameter :: short = 4, shortest = 0.3_dp, gentle = 1
   !> Differences are taken over this share of a period, or of the energy if rounding would swamp that.
   real(dp), parameter :: period_share = 0.02_dp, energy_share = 1.0e-5_dp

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

   !> Add the ripple above a kinetic energy to the smooth `total`, whose error may be `allowed`. If that cannot
   !> be kept, `blamed` is the energy above which it can. Otherwise it is negative.
   pure subroutine average_ripple(s, electrons, lowest, start, counts, allowed, total, blamed)
      real(dp), intent(in) :: s, lowest, start, allowed(2)
      type(distribution), intent(in) :: electrons
      !> Whether each segment is bright enough to leave a ripple.
      logical, intent(in) :: counts(:)
      real(dp), intent(inout) :: total(2)
      real(dp), intent(out) :: blamed
      type(weighted_ripple) :: f
      real(dp) :: squares(2), ends(2), integral(2), error(2), drop(2, 0:2)
      !> For each segment, and for an empty one past each end.
      logical, allocatable :: integrated(:), by_ends(:), joins_next(:)
      logical :: stopped, needed
      integer :: i, last

      allocate (integrated(0:size(counts) + 1), by_ends(0:size(counts) + 1), joins_next(0:size(counts)))
      f%electrons = electrons
      f%s = s
      f%start = start
      f%parts = 2
      f%singular = .true.
      last = size(counts)
      joins_next = [.false., electrons%segments(:last - 1)%high == electrons%segments(2:)%low, .false.]
      integrated = .false.
      by_ends = .false.
      do i = 1, last
         if (electrons%segments(i)%high <= lowest) cycle
         if (counts(i)) integrated(i) = is_short(f, ends_of(i), joins_next(i - 1) .and. joins_next(i))
         by_ends(i) = .not. integrated(i)
      end do

      squares = 0
      blamed = -1
      do i = last, 1, -1
         call poll(stopped)
         if (electrons%segments(i)%high <= lowest .or. stopped) return
         ends = ends_of(i)
         ! The upper end, where the next segment may start.
         if (joins_next(i) .and. by_ends(i + 1)) then
            needed = integrated(i) .or. (electrons%segments(i)%sharp_high .and. any(counts(i:i + 1)))
         else
            needed = (counts(i) .and. electrons%segments(i)%sharp_high) .or. (joins_next(i) .and. integrated(i + 1))
            needed = needed .and. by_ends(i)
         end if
         if (needed) then
            drop = 0
            if (by_ends(i)) drop = one_sided(f, ends(2), ends(1) - ends(2))
            if (joins_next(i) .and. by_ends(i + 1)) drop = drop - one_sided(f, ends(2), electrons%segments(i + 1)%high - ends(2))
            call add_end(f, ends(2), drop, total, squares, blamed)
         end if
         if (integrated(i) .and. blamed < 0) then
            call short_term(f, ends, .not. joins_next(i - 1:i), allowed/(f%tolerance*sqrt(10.0_dp*last)), integral, error)
            total = total + integral
            squares = squares + (min(error, 2*allowed)/allowed)**2
            if (any(squares > 1) .or. .not. f%converged) blamed = ends(2)
         else if (counts(i) .and. blamed < 0 .and. starts_here(i)) then
            call add_end(f, ends(1), -one_sided(f, ends(1), ends(2) - ends(1)), total, squares, blamed)
         end if
         if (blamed >= 0) return
      end do

   contains

      pure function ends_of(k) result(range)
         integer, intent(in) :: k
         real(dp) :: range(2)

         range = [max(electrons%segments(k)%low, lowest), electrons%segments(k)%high]
      end function ends_of

      !> Whether the weights rise from 0 with a step or a corner. A hand-over starts with neither.
      pure logical function starts_here(k)
         integer, intent(in) :: k

         if (electrons%segments(k)%low <= lowest .and. lowest > 0) then
            starts_here = start == 0
         else
            starts_here = electrons%segments(k)%sharp_low .and. .not. joins_next(k - 1)
         end if
      end function starts_here

      pure subroutine add_end(g, kinetic, jump, sum, sum_of_squares, culprit)
         type(weighted_ripple), intent(inout) :: g
         real(dp), intent(in) :: kinetic, jump(2, 0:2)
         real(dp), intent(inout) :: sum(2), sum_of_squares(2), culprit
         real(dp) :: term(2), bound(2)

         if (kinetic == 0 .or. s*(1 + kinetic) > last_resolved) return
         if (ridge_exponent(s, sqrt(kinetic*(2 + kinetic))) < log_smallest) return
         call end_term(g, kinetic, jump, term, bound)
         sum = sum + term
         ! The phases at different ends are unrelated, so their errors add in squares.
         sum_of_squares = sum_of_squares + (min(bound, 2*allowed)/allowed)**2
         if (any(sum_of_squares > 1)) culprit = kinetic
      end subroutine add_end
   end subroutine average_ripple
end module cyclo_ripple_average
