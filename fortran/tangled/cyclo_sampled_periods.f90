!> The periods of gamma s in which a distribution is too rough for cyclo_period_table.
!>
!> One electron's spectrum is summed over its lines at 16 energies of each period. cyclo_period_curve does the rest, so the
!> cost does not grow with the product of the lines and the knots of a table.
module cyclo_sampled_periods
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution
   use cyclo_estimate, only: estimate, of_intensity
   use cyclo_harmonics, only: all_harmonics
   use cyclo_period_curve, only: add_period, curve_through, period_curve, period_sums, ripple_at, sample_places
   use cyclo_period_table, only: last_period, smooth_share
   use cyclo_rules, only: nodes
   use cyclo_spectrum, only: lines_that_count, sum_few_lines
   implicit none
   private
   public :: by_sampled_periods

   !> The cost of a period grows with its gamma s, so they end here.
   integer, parameter, public :: most_periods = 200
   !> Below the first gamma, the spectrum changes too much within a period. Below the second, single lines are cheaper for a
   !> table that has only a few segments.
   real(dp), parameter :: slowest(2) = [1.1_dp, 1.25_dp]
   integer, parameter :: few_segments = 24

contains

   pure subroutine below_hand_over(n0, start, factor)
      real(dp), intent(in) :: n0(nodes), start
      real(dp), intent(out) :: factor(nodes)

      factor = merge(1 - smooth_share(n0, start), 1.0_dp, start > 0)
   end subroutine below_hand_over

   pure type(period_curve) function summed_lines(s, k, tolerance) result(curve)
      real(dp), intent(in) :: s, k, tolerance
      real(dp) :: p(nodes), q(nodes)

      p = (k - s + sample_places)/s
      p = sqrt(p*(2 + p))
      call sum_few_lines(nodes, spread(s, 1, nodes), p, lines_that_count(s, p, all_harmonics, tolerance/10), .false., tolerance, q)
      curve = curve_through(k, [ripple_at(s, (k - s)/s), ripple_at(s, (k + 1 - s)/s)], q)
   end function summed_lines

   !> Those periods below gamma s = `cut` that are not yet `served`, as far as the tolerance allows. The other arguments are those
   !> of by_period_table.
   pure subroutine by_sampled_periods(s, electrons, start, cut, tolerance, others, found, served)
      real(dp), intent(in) :: s, start, cut, tolerance, others(2)
      type(distribution), intent(in) :: electrons
      type(estimate), intent(out) :: found
      logical, intent(inout) :: served(most_periods)
      type(period_sums) :: sums(most_periods)
      type(period_curve) :: curve
      real(dp) :: errors(2, most_periods), shares(most_periods), ends(2), total(2), magnitude(2), first
      logical :: tried(most_periods)
      integer :: k

      ! For a few segments and many periods, single lines are cheaper. But they cannot take a share of a hand-over.
      if (start == 0 .and. cut > last_period .and. size(electrons%segments) <= few_segments) return
      tried = .false.
      errors = 0
      magnitude = 0
      first = s*slowest(merge(2, 1, size(electrons%segments) <= few_segments))
      do k = ceiling(min(first, real(most_periods, dp))), nint(min(cut, real(most_periods, dp))) - 1
         ends = min(max(([k, k + 1] - s)/s, electrons%segments(1)%low), electrons%segments(size(electrons%segments))%high)
         if (served(k) .or. ends(2) <= ends(1)) cycle
         curve = summed_lines(s, real(k, dp), tolerance)
         call add_period(curve, s, electrons, ends, below_hand_over, start, sums(k))
         ! The highest terms are largest at the ends of the period. Their mean size is a fifth of that.
         errors(:, k) = sums(k)%mass*sum(abs(curve%terms(nodes - 2:)))/5
         magnitude = magnitude + sums(k)%magnitude
         tried(k) = .true.
      end do
      if (.not. any(tried)) return
      associate (allowed => others + magnitude + tiny(s))
         shares = max(min(errors(1, :), allowed(1))/allowed(1), min(errors(2, :), allowed(2))/allowed(2))/tolerance
      end associate
      do while (sum(shares**2) > 1)
         k = maxloc(shares, 1)
         tried(k) = .false.
         shares(k) = 0
      end do
      total = [sum(sums%total(1), tried), sum(sums%total(2), tried)]
      magnitude = [sum(sums%magnitude(1), tried), sum(sums%magnitude(2), tried)]
      served = served .or. tried
      found = of_intensity(total, magnitude, converged=.true.)
      found%error = tolerance*norm2(shares)
   end subroutine by_sampled_periods
end module cyclo_sampled_periods
