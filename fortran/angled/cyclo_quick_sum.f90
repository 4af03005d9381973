!> The sum over ellipses with few terms, for a distribution with one broad peak and a tolerance that is not tight.
!>
!> The terms T(n) are added one by one for as long as they change abruptly. From a join at n = J - 1/2 on,
!>
!>    sum T(n) = int T dn + (T(J) - T(J - 1))/24 + ...
!>
!> by Euler and Maclaurin. In u = log(n - origin) that integrand is one smooth bell. If the distribution ends in a step,
!> the terms drop over a few Doppler widths, which are a stretch of their own. What is left out is estimated from the terms.
module cyclo_quick_sum
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution, segment
   use cyclo_elementary, only: log_momentum, whole_below
   use cyclo_ellipse, only: ellipse_for
   use cyclo_ellipse_terms, only: ellipse_sum
   use cyclo_estimate, only: estimate, of_brackets, share_of
   use cyclo_pitch, only: evaluate_pitch, pitch_factor
   use cyclo_polarization, only: absorbed, emitted
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_survey, only: harmonic_plan, place_step, survey
   use cyclo_wave, only: brackets_of, wave
   implicit none
   private
   public :: by_quick_sum

   !> Fainter results are left to the general sum, which keeps them from underflow.
   real(dp), parameter :: log_faintest = log_smallest/2
   !> A rise over the first number of harmonics leaves no ripple, nor does a step of the second width: their Fourier
   !> transforms at one harmonic are below 1e-8. A factor in pitch angle can narrow a step, and needs the third.
   real(dp), parameter :: smooth_rise = 7, smooth_step = 14, smooth_beam = 24
   !> The survey knows no factor in pitch angle, so the ridge must be where that is within this many e-folds of 1.
   real(dp), parameter :: deepest_factor = 4
   !> Past this many single terms, the general sum is no slower.
   integer, parameter :: most_terms = 40
   !> The errors, relative to a bell, that the short rule and the long one can be expected to confirm.
   real(dp), parameter :: short_reach = 7.0e-3_dp, long_reach = 3.0e-5_dp
   !> The origin of u, as a share of the threshold s sin(angle), below which no harmonic radiates.
   real(dp), parameter :: origin_share = 0.8_dp
   !> A bell rises faster than it falls, so two panels part at this share of its length.
   real(dp), parameter :: parting = 0.45_dp
   !> The second correction of Euler and Maclaurin to the midpoint rule: 17/5760 of the third difference.
   real(dp), parameter :: second_correction = 0.003_dp
   !> Single terms run to this harmonic at least, and this many past the cusp that electrons at rest make at n = s.
   real(dp), parameter :: fewest_terms = 4, past_cusp = 5
   !> An integral that has no step ahead spans at least this ratio of harmonics.
   real(dp), parameter :: least_span = 1.5_dp
   !> The e-folds that the widths of place_step reach down.
   real(dp), parameter :: step_depth = 20

   !> The outermost sample at one end of a bell, and the one inside it.
   type :: flank
      real(dp) :: outer_place, inner_place
      real(dp) :: outer(max_parts) = 0, inner(max_parts) = 0
   end type flank

   !> Where an end of the distribution shows among the harmonics.
   type :: step
      !> Whether it is sharp, and its electrons count.
      logical :: shows = .false.
      !> Whether the Doppler shift spreads it so far that it leaves no ripple.
      logical :: blurred = .false.
      !> The terms change from `middle` - `width` to `middle` + `width`.
      real(dp) :: middle = 0, width = 0
   end type step

   !> How the single terms end: the rest does not count; an integral takes it; or they are too many.
   integer, parameter :: nothing_left = 1, integral_left = 2, too_many = 3

   !> What is left after the single terms.
   type :: remainder
      integer :: outcome
      !> For an integral: where it starts, and about what share of the whole it is.
      real(dp) :: start = 0, share = 1
   end type remainder

   !> The terms times dn/du.
   type, extends(ellipse_sum) :: bell
      real(dp) :: origin = 0
      type(flank) :: lower = flank(huge(1.0_dp), huge(1.0_dp)), upper = flank(-huge(1.0_dp), -huge(1.0_dp))
   contains
      procedure :: sample => sample_bell
   end type bell

   !> The sum so far, that of the terms' sizes, and the error that is known.
   type :: tally
      real(dp), dimension(max_parts) :: total = 0, magnitude = 0, error = 0
   end type tally

contains

   pure subroutine sample_bell(self, count, x, f)
      class(bell), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: distance(nodes)
      integer :: k

      distance = exp(x)
      call self%ellipse_sum%sample(count, self%origin + distance, f)
      do k = 1, self%parts
         f(:count, k) = f(:count, k)*distance(:count)
      end do
      if (x(1) < self%lower%outer_place) self%lower = flank_of(x, f, self%parts, 1, 2)
      if (x(count) > self%upper%outer_place) self%upper = flank_of(x, f, self%parts, count, count - 1)
   end subroutine sample_bell

   pure type(flank) function flank_of(x, f, parts, outer, inner) result(found)
      real(dp), intent(in) :: x(nodes), f(nodes, max_parts)
      integer, intent(in) :: parts, outer, inner

      found = flank(x(outer), x(inner))
      found%outer(:parts) = f(outer, :parts)
      found%inner(:parts) = f(inner, :parts)
   end function flank_of

   !> What lies beyond a flank, if the samples go on falling as they do.
   pure function beyond(side) result(rest)
      type(flank), intent(in) :: side
      !> They are taken to fall by at least this many e-folds in a unit of u.
      real(dp), parameter :: slowest = 0.5_dp
      real(dp) :: rest(max_parts), rate(max_parts)

      rate = log(abs(side%inner) + tiny(rate)) - log(abs(side%outer) + tiny(rate))
      rest = abs(side%outer)/max(rate/max(abs(side%outer_place - side%inner_place), epsilon(rate)), slowest)
   end function beyond

   !> Whether the factor in pitch angle leaves electrons on the ridge, from the least log(p) that counts to the greatest.
   pure logical function keeps_ridge(photon, pitch, log_p)
      type(wave), intent(in) :: photon
      type(pitch_factor), intent(in) :: pitch
      real(dp), intent(in) :: log_p(2)
      real(dp), dimension(nodes) :: p, kinetic, log_g, fall

      keeps_ridge = pitch%isotropic
      if (keeps_ridge) return
      p = exp(log_p(1))
      p(nodes) = exp(log_p(2))
      kinetic = p**2/(1 + sqrt(1 + p**2))
      log_g = 0
      fall = 0
      call evaluate_pitch(pitch, photon%cosine, photon%facing, kinetic, photon%cosine*p**2/(1 + kinetic), log_g, fall)
      keeps_ridge = min(log_g(1), log_g(nodes)) > -deepest_factor
   end function keeps_ridge

   !> Add the integral from harmonic `low` to `high`, which is about this `share` of the whole.
   pure subroutine add_stretch(f, low, high, share, sums)
      type(bell), intent(inout) :: f
      real(dp), intent(in) :: low, high, share
      type(tally), intent(inout) :: sums
      real(dp) :: ends(2)

      if (high <= low) return
      ends = log([low, high] - f%origin)
      f%brief = share*short_reach < f%tolerance
      if (share*long_reach < f%tolerance) then
         call integrate(f, ends, sums%total, sums%magnitude)
      else
         call integrate(f, [ends(1), ends(1) + parting*(ends(2) - ends(1)), ends(2)], sums%total, sums%magnitude)
      end if
   end subroutine add_stretch

   !> Whether three terms in a row are smooth enough for an integral to take over: neither a fall nor the bell ahead may be
   !> over within a harmonic.
   pure logical function is_resolved(a, b, c)
      real(dp), intent(in) :: a, b, c
      !> From one term to the next, the most that they may fall by, that they may rise by, and that they may bend by.
      real(dp), parameter :: fall = 3, rise = 2, bend = 0.25_dp

      is_resolved = (a > b .and. b > c .and. fall*c > b) .or. (abs(a - 2*b + c) < bend*c .and. c < rise*b .and. b < rise*a)
   end function is_resolved

   !> The sum of the terms after harmonic n, if they went on falling at half their rate, and at least as 1/n^2.
   elemental real(dp) function sum_after(n, before, term)
      real(dp), intent(in) :: n, before, term
      real(dp) :: fall

      fall = 1 - abs(term)/(abs(before) + abs(term)/2 + tiny(n))
      sum_after = abs(term)*n/max(n*fall/2 - 1, 1.0_dp)
   end function sum_after

   !> Whether an integral can take over before the last of three terms, given the size of the sum so far.
   pure logical function can_join(earlier, before, term, magnitude, tolerance)
      real(dp), intent(in) :: earlier(:), before(:), term(:), magnitude(:), tolerance
      !> The integral is at least this many times its first term.
      real(dp), parameter :: least_rest = 3

      ! The next correction goes as the third difference, which is below the second where the terms are smooth.
      associate (difference => max(abs(term - 2*before + earlier), abs(term - before)/2))
         can_join = is_resolved(earlier(1), before(1), term(1)) &
                    .and. all(second_correction*difference <= tolerance*(magnitude + least_rest*abs(term)))
      end associate
   end function can_join

   !> Add single terms from `first` up to at least `last`, and on until they have passed their `peak` and died out, or an
   !> integral can take over. With `skipping`, those before the first are left out, and estimated as a geometric series.
   pure subroutine add_single_terms(f, first, last, peak, skipping, sums, left)
      type(bell), intent(inout) :: f
      real(dp), intent(in) :: first, last, peak
      logical, intent(in) :: skipping
      type(tally), intent(inout) :: sums
      type(remainder), intent(out) :: left
      !> A tail that only falls is easier to integrate than a bell, as if it were smaller by this factor.
      real(dp), parameter :: falling = 0.4_dp
      !> The terms that are skipped rise by at least this share from each to the next.
      real(dp), parameter :: least_rise = 0.01_dp
      real(dp), dimension(max_parts) :: term, before, earlier, unresolved, rest
      real(dp) :: n, share
      integer :: k, m

      left = remainder(too_many)
      if (last - first >= most_terms) return
      m = f%parts
      term = 0
      before = 0
      earlier = 0
      unresolved = 0
      do k = 0, most_terms
         n = first + k
         call f%term(n, f%tolerance, term, unresolved)
         if (k == 1 .and. skipping) then
            sums%error = sums%error + before**2/max(abs(term) - abs(before), least_rise*abs(before) + tiny(n))
         end if
         f%largest = max(f%largest, n*abs(term))
         if (n > last .and. k >= 2) then
            rest(:m) = sum_after(n, before(:m), term(:m))
            share = maxval(rest(:m)/(sums%magnitude(:m) + rest(:m) + tiny(n)))
            if (share < f%tolerance .and. n > peak) then
               sums%total = sums%total + term
               left = remainder(nothing_left)
               return
            end if
            if (can_join(earlier(:m), before(:m), term(:m), sums%magnitude(:m), f%tolerance)) then
               sums%total = sums%total + (term - before)/24
               if (term(1) < before(1)) share = share*falling
               left = remainder(integral_left, n - 0.5_dp, share)
               return
            end if
         end if
         sums%total = sums%total + term
         sums%magnitude = sums%magnitude + abs(term)
         sums%error = sums%error + unresolved
         earlier = before
         before = term
      end do
   end subroutine add_single_terms

   !> Add the terms of the step at the `top` of the distribution. They have been added up to its `start`.
   pure subroutine add_last_step(f, start, top, sums)
      type(bell), intent(inout) :: f
      real(dp), intent(in) :: start
      type(step), intent(in) :: top
      type(tally), intent(inout) :: sums
      !> If the terms fall, and the middle one is about half the first, the trapezoidal rule gives their sum to this share.
      real(dp), parameter :: roughly = 0.1_dp, about_half = 0.38_dp
      real(dp), dimension(max_parts) :: first, middle, unresolved, before
      real(dp) :: share
      integer :: m
      logical :: rough

      m = f%parts
      first = f%upper%outer/(start - f%origin)
      middle = first/2
      share = maxval(abs(first(:m))*top%width/(sums%magnitude(:m) + tiny(share)))
      rough = roughly*share < f%tolerance .and. all(abs(f%upper%outer(:m)) < abs(f%upper%inner(:m)))
      if (rough .and. share > f%tolerance) then
         call f%term(top%middle, f%tolerance, middle, unresolved)
         rough = top%blurred .and. all(abs(middle(:m) - first(:m)/2) < about_half*abs(first(:m)))
      end if
      if (rough) then
         sums%total = sums%total + (first/2 + middle)*top%width
         return
      end if
      before = sums%magnitude
      call add_stretch(f, start, top%middle + top%width, min(share, 1.0_dp), sums)
      sums%error = sums%error + beyond(f%upper)
      ! An integral knows nothing of the ripple that a sharp step leaves.
      if (.not. top%blurred) sums%error = sums%error + (sums%magnitude - before)
   end subroutine add_last_step

   !> The step at a kinetic energy, which is `sharp` or not. The survey `reached` this log(p) on that side.
   pure type(step) function step_at(photon, pitch, kinetic, sharp, reached, tolerance) result(found)
      type(wave), intent(in) :: photon
      type(pitch_factor), intent(in) :: pitch
      real(dp), intent(in) :: kinetic, reached, tolerance
      logical, intent(in) :: sharp
      !> The rounding of a log(p).
      real(dp), parameter :: rounding = 1.0e-13_dp

      found%shows = sharp .and. abs(reached - log_momentum(kinetic)) < rounding
      if (found%shows) call place_step(photon, kinetic, tolerance, found%middle, found%width)
      found%blurred = found%width >= merge(smooth_step, smooth_beam, pitch%isotropic)
      ! place_step gives two harmonics, and a Gaussian's reach for step_depth. One harmonic and the reach for this depth do.
      found%width = 1 + (found%width - 2)*sqrt(depth_of(tolerance)/step_depth)
   end function step_at

   !> The e-folds below its peak to which the bell is followed.
   pure real(dp) function depth_of(tolerance)
      real(dp), intent(in) :: tolerance

      depth_of = 2 - log(tolerance)
   end function depth_of

   !> Whether the terms rise from nothing so smoothly that an integral can take them all, from harmonic `start`.
   pure logical function starts_smoothly(photon, plan, bottom, start)
      type(wave), intent(in) :: photon
      type(harmonic_plan), intent(in) :: plan
      type(step), intent(in) :: bottom
      real(dp), intent(in) :: start
      !> Electrons at rest make a cusp at n = s, which must lie this far below.
      real(dp), parameter :: clear_of_cusp = 2

      if (bottom%shows) then
         starts_smoothly = bottom%blurred .and. start > max(photon%s*photon%sine, smooth_rise)
      else
         starts_smoothly = plan%marks(1) - start >= smooth_rise .and. start > max(photon%s + clear_of_cusp, smooth_rise)
      end if
   end function starts_smoothly

   !> Add the lowest terms one by one, past the step at the `lowest` kinetic energy, and past the cusp of slow electrons.
   pure subroutine add_lowest_terms(f, plan, lowest, bottom, sums, left)
      type(bell), intent(inout) :: f
      type(harmonic_plan), intent(in) :: plan
      real(dp), intent(in) :: lowest
      type(step), intent(in) :: bottom
      type(tally), intent(inout) :: sums
      type(remainder), intent(out) :: left
      real(dp) :: threshold, first, last

      ! No harmonic radiates below s sin(angle), nor below the order of the slowest electrons if those are past 1/sin(angle).
      associate (s => f%path%photon%s, sine => f%path%photon%sine, cosine => f%path%photon%cosine)
         threshold = s*sine
         if ((1 + lowest)*sine > 1) threshold = s*(1 + lowest - cosine*sqrt(lowest*(2 + lowest)))
         if (bottom%shows) then
            first = bottom%middle - bottom%width + 1
            last = max(bottom%middle + bottom%width, s + 1)
         else
            first = plan%low - 1
            last = s + past_cusp
         end if
      end associate
      first = max(whole_below(threshold) + 1, whole_below(first))
      call add_single_terms(f, first, max(last, fewest_terms), plan%marks(1), first > threshold + 1, sums, left)
   end subroutine add_lowest_terms

   !> Add all the terms of a plan. They are not `done` if they have no bell to integrate.
   pure subroutine add_terms(f, plan, stretch, sums, done)
      type(bell), intent(inout) :: f
      type(harmonic_plan), intent(in) :: plan
      type(segment), intent(in) :: stretch
      type(tally), intent(inout) :: sums
      logical, intent(out) :: done
      type(step) :: bottom, top
      type(remainder) :: left
      real(dp) :: start, finish
      logical :: smooth_start

      associate (photon => f%path%photon, pitch => f%path%electrons%pitch)
         bottom = step_at(photon, pitch, stretch%low, stretch%sharp_low, plan%momenta(1), f%tolerance)
         top = step_at(photon, pitch, stretch%high, stretch%sharp_high, plan%momenta(2), f%tolerance)
         f%origin = origin_share*photon%s*photon%sine
         start = max(plan%low, photon%s*photon%sine)
         smooth_start = starts_smoothly(photon, plan, bottom, start)
      end associate
      finish = plan%high
      if (top%shows) finish = top%middle - top%width

      left = remainder(integral_left, start)
      if (.not. smooth_start) then
         call add_lowest_terms(f, plan, stretch%low, bottom, sums, left)
      else if (bottom%shows) then
         left%start = max(min(bottom%middle + bottom%width, finish), start)
         call add_stretch(f, start, left%start, 1.0_dp, sums)
      end if
      done = left%outcome == nothing_left
      if (left%outcome /= integral_left) return
      if (top%shows .and. finish <= left%start) return

      if (.not. top%shows) finish = max(finish, least_span*left%start)
      call add_stretch(f, left%start, finish, left%share, sums)
      if (smooth_start) sums%error = sums%error + beyond(f%lower)
      if (top%shows) then
         call add_last_step(f, finish, top, sums)
      else
         sums%error = sums%error + beyond(f%upper)
      end if
      done = .true.
   end subroutine add_terms

   !> The sum over all harmonics, of electrons with one broad peak and no steps that count.
   pure type(estimate) function by_quick_sum(photon, electrons, tolerance) result(found)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      real(dp) :: parts(brackets_of(photon), 2), error
      type(bell) :: f
      type(harmonic_plan) :: plan
      type(tally) :: sums
      logical :: done
      integer :: m

      f%path = ellipse_for(photon, electrons)
      ! A faint mode comes from further out than the survey looks.
      if (f%path%margin > 0) return
      plan = survey(photon, electrons, depth_of(tolerance), tolerance)
      if (plan%height <= log_faintest .or. .not. keeps_ridge(photon, electrons%pitch, plan%momenta)) return
      f%path%guessing = .true.
      call f%load(electrons)
      f%parts = f%path%parts
      f%tolerance = tolerance
      call add_terms(f, plan, electrons%segments(1), sums, done)
      m = f%parts
      if (.not. (done .and. f%converged) .or. minval(sums%magnitude(:m)) <= exp(log_faintest)) return
      error = maxval(share_of(sums%error(:m) + f%shortfalls(:m), sums%magnitude(:m)))
      m = size(parts, 1)
      parts(:, emitted) = sums%total(:m)
      parts(:, absorbed) = sums%total(m + 1:2*m)
      if (electrons%theta > 0) parts(:, absorbed) = parts(:, emitted)/electrons%theta
      found = of_brackets(photon, parts, error, converged=.true.)
   end function by_quick_sum
end module cyclo_quick_sum
