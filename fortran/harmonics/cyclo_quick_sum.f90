!> The sum over ellipses with few terms, for a distribution that is one formula and a tolerance that is not tight.
!>
!> Terms are added one by one for as long as they change abruptly. The rest is an integral over u = log(n - origin), in
!> which they rise and fall as one smooth bell, with the first correction of Euler and Maclaurin at the join.
!> Whatever it leaves out is estimated from the terms themselves.
module cyclo_quick_sum
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: log_momentum, whole_below
   use cyclo_ellipse, only: ellipse_for
   use cyclo_ellipse_sum, only: ellipse_sum
   use cyclo_estimate, only: share_of, unknown
   use cyclo_pitch, only: evaluate_pitch, pitch_factor
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_survey, only: harmonic_plan, place_step, survey
   use cyclo_wave, only: brackets_of, wave
   implicit none
   private
   public :: sum_quickly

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

   !> The terms times dn/du. It keeps the two outermost samples at each end, the outer one first.
   type, extends(ellipse_sum) :: bell
      real(dp) :: origin = 0
      real(dp) :: places(2, 2) = reshape([1, 1, -1, -1]*huge(1.0_dp), [2, 2])
      real(dp) :: samples(max_parts, 2, 2) = 0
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
      if (x(1) < self%places(1, 1)) call keep(self, 1, [1, 2])
      if (x(count) > self%places(1, 2)) call keep(self, 2, [count, count - 1])

   contains

      pure subroutine keep(self, side, which)
         class(bell), intent(inout) :: self
         integer, intent(in) :: side, which(2)

         self%places(:, side) = x(which)
         self%samples(:self%parts, 1, side) = f(which(1), :self%parts)
         self%samples(:self%parts, 2, side) = f(which(2), :self%parts)
      end subroutine keep
   end subroutine sample_bell

   !> What lies beyond one end, if the samples go on falling as they do, but by at least an e-fold in two units of u.
   pure function beyond(f, side) result(rest)
      type(bell), intent(in) :: f
      integer, intent(in) :: side
      real(dp) :: rest(f%parts)

      associate (outer => abs(f%samples(:f%parts, 1, side)), inner => abs(f%samples(:f%parts, 2, side)))
         rest = outer/max(log((inner + tiny(rest))/(outer + tiny(rest)))/abs(f%places(1, side) - f%places(2, side)), 0.5_dp)
      end associate
   end function beyond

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

   !> Add single terms from `first` up to at least `last`, and on until an integral can take over, from `join`.
   !> `share` is about what is left for that: 0 if nothing, and negative if the terms are too many.
   !> With `skipping`, those before the first are left out, and estimated as a geometric series.
   pure subroutine add_single_terms(f, first, last, peak, skipping, sums, join, share)
      type(bell), intent(inout) :: f
      real(dp), intent(in) :: first, last, peak
      logical, intent(in) :: skipping
      type(tally), intent(inout) :: sums
      real(dp), intent(out) :: join, share
      real(dp), dimension(max_parts) :: term, before, earlier, unresolved, rest, remainder
      !> A tail that only falls is easier to integrate than a bell, as if it were smaller by this factor.
      real(dp), parameter :: falling = 0.4_dp
      real(dp) :: n
      integer :: k, m

      m = f%parts
      term = 0
      before = 0
      earlier = 0
      unresolved = 0
      do k = 0, merge(most_terms, -1, last - first < most_terms)
         n = first + k
         join = n - 0.5_dp
         call f%term(n, f%tolerance, term, unresolved)
         if (k == 1 .and. skipping) sums%error = sums%error + before**2/max(abs(term) - abs(before), abs(before)/100 + tiny(n))
         f%largest = max(f%largest, n*abs(term))
         if (n > last .and. k >= 2) then
            ! The rest, if the terms went on falling at half their rate, and at least as 1/n^2.
            rest(:m) = abs(term(:m))*n/max(n*(1 - abs(term(:m))/(abs(before(:m)) + abs(term(:m))/2 + tiny(n)))/2 - 1, 1.0_dp)
            share = maxval(rest(:m)/(sums%magnitude(:m) + rest(:m) + tiny(n)))
            if (share < f%tolerance .and. n > peak) then
               sums%total = sums%total + term
               share = 0
               return
            end if
            ! The third difference is below the second where the terms are smooth.
            remainder = second_correction*max(abs(term - 2*before + earlier), abs(term - before)/2)
            if (is_resolved(earlier(1), before(1), term(1)) .and. &
                all(remainder(:m) <= f%tolerance*(sums%magnitude(:m) + 3*abs(term(:m))))) then
               sums%total = sums%total + (term - before)/24
               if (term(1) < before(1)) share = share*falling
               return
            end if
         end if
         sums%total = sums%total + term
         sums%magnitude = sums%magnitude + abs(term)
         sums%error = sums%error + unresolved
         earlier = before
         before = term
      end do
      share = -1
   end subroutine add_single_terms

   !> Add the terms of a step down at harmonic n, from `start` on. They have been added up to there.
   pure subroutine add_last_step(f, start, n, width, blurred, sums)
      type(bell), intent(inout) :: f
      real(dp), intent(in) :: start, n, width
      logical, intent(in) :: blurred
      type(tally), intent(inout) :: sums
      !> If the terms fall, and the middle one is about half the first, the trapezoidal rule gives their sum to this share.
      real(dp), parameter :: roughly = 0.1_dp, about_half = 0.38_dp
      real(dp), dimension(max_parts) :: first, middle, area
      real(dp) :: share
      integer :: m
      logical :: rough

      m = f%parts
      first(:m) = f%samples(:m, 1, 2)/(start - f%origin)
      share = maxval(abs(first(:m))*width/(sums%magnitude(:m) + tiny(n)))
      rough = roughly*share < f%tolerance .and. all(abs(f%samples(:m, 1, 2)) < abs(f%samples(:m, 2, 2)))
      middle(:m) = first(:m)/2
      if (rough .and. share > f%tolerance) then
         call f%term(n, f%tolerance, middle, area)
         rough = blurred .and. all(abs(middle(:m) - first(:m)/2) < about_half*abs(first(:m)))
      end if
      if (rough) then
         sums%total(:m) = sums%total(:m) + (first(:m)/2 + middle(:m))*width
      else
         area = sums%magnitude
         call add_stretch(f, start, n + width, min(share, 1.0_dp), sums)
         sums%error(:m) = sums%error(:m) + beyond(f, 2)
         if (.not. blurred) sums%error(:m) = sums%error(:m) + sums%magnitude(:m) - area(:m)
      end if
   end subroutine add_last_step

   !> The results of sum_ellipses for all harmonics, of electrons with one broad peak and no steps that count.
   pure subroutine sum_quickly(photon, electrons, tolerance, parts, error)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: parts(brackets_of(photon), 2), error
      type(bell) :: f
      type(harmonic_plan) :: plan
      type(tally) :: sums
      real(dp) :: ends(2), steps(2), widths(2), threshold, first, start, finish, share
      logical :: stepped(2), blurred(2), open_below
      integer :: k, m

      f%path = ellipse_for(photon, electrons)
      parts = 0
      error = unknown
      if (f%path%margin > 0) return
      plan = survey(photon, electrons, 2 - log(tolerance), tolerance)
      if (plan%height <= log_faintest .or. .not. keeps_ridge(photon, electrons%pitch, plan%momenta)) return
      ends = [electrons%segments(1)%low, electrons%segments(1)%high]
      stepped = [electrons%segments(1)%sharp_low, electrons%segments(1)%sharp_high] &
                .and. abs(plan%momenta - log_momentum(ends)) < 1.0e-13_dp
      steps = 0
      widths = 0
      do k = 1, 2
         if (stepped(k)) call place_step(photon, ends(k), tolerance, steps(k), widths(k))
      end do
      blurred = widths >= merge(smooth_step, smooth_beam, electrons%pitch%isotropic)
      widths = 1 + (widths - 2)*sqrt((2 - log(tolerance))/step_depth)
      f%path%guessing = .true.
      call f%load(electrons)
      f%parts = f%path%parts
      f%tolerance = tolerance
      m = f%parts
      threshold = photon%s*photon%sine
      f%origin = origin_share*threshold
      finish = merge(steps(2) - widths(2), plan%high, stepped(2))

      start = max(plan%low, threshold)
      share = 1
      open_below = merge(blurred(1), plan%marks(1) - start >= smooth_rise, stepped(1)) &
                   .and. start > max(merge(threshold, photon%s + 2, stepped(1)), smooth_rise)
      if (.not. open_below) then
         if ((1 + ends(1))*photon%sine > 1) threshold = photon%s*(1 + ends(1) - photon%cosine*sqrt(ends(1)*(2 + ends(1))))
         ! They must pass the step, and the cusp that slow electrons make at n = s.
         start = max(steps(1) + widths(1), photon%s + merge(1.0_dp, past_cusp, stepped(1)), fewest_terms)
         first = max(whole_below(threshold) + 1, whole_below(merge(steps(1) - widths(1) + 1, plan%low - 1, stepped(1))))
         call add_single_terms(f, first, (start), plan%marks(1), first > threshold + 1, sums, start, share)
      else if (stepped(1)) then
         call add_stretch(f, start, min(steps(1) + widths(1), finish), share, sums)
         start = max(min(steps(1) + widths(1), finish), start)
      end if
      if (share < 0 .or. (share > 0 .and. finish <= start .and. stepped(2))) return
      if (share > 0) then
         finish = max(finish, merge(start, least_span*start, stepped(2)))
         call add_stretch(f, start, finish, share, sums)
         if (open_below) sums%error(:m) = sums%error(:m) + beyond(f, 1)
         if (stepped(2)) then
            call add_last_step(f, finish, steps(2), widths(2), blurred(2), sums)
         else
            sums%error(:m) = sums%error(:m) + beyond(f, 2)
         end if
      end if
      if (.not. f%converged .or. minval(sums%magnitude(:m)) <= exp(log_faintest)) return
      error = maxval(share_of(sums%error(:m) + f%doubt(:m), sums%magnitude(:m)))
      parts(:, 1) = sums%total(:size(parts, 1))
      parts(:, 2) = sums%total(size(parts, 1) + 1:2*size(parts, 1))
      if (electrons%theta > 0) parts(:, 2) = parts(:, 1)/electrons%theta
   end subroutine sum_quickly
end module cyclo_quick_sum
