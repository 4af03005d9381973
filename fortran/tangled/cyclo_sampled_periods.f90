!> The periods of gamma s in which a distribution is too rough for cyclo_period_table.
!>
!> cyclo_period_samples finds one electron's spectrum at 16 places in each period. cyclo_period_curve does the rest, so the
!> cost does not grow with the product of the lines and the knots of a table.
module cyclo_sampled_periods
   use cyclo_closed_power, only: largest_power
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution
   use cyclo_estimate, only: estimate, of_intensity
   use cyclo_interrupt, only: poll
   use cyclo_period_curve, only: add_period, curve_through, period_curve, period_sums, ripple_at, ripple_point
   use cyclo_period_samples, only: exponent_of_period, sample_periods
   use cyclo_period_table, only: smooth_share
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: by_sampled_periods

   !> The periods end at this gamma s, which limits the time and the memory.
   integer, parameter, public :: most_periods = 20000
   !> Below the first gamma, the spectrum changes too much within a period. Below the second, single lines are cheaper for a
   !> table that has only a few segments.
   real(dp), parameter :: slowest(2) = [1.1_dp, 1.25_dp]
   integer, parameter :: few_segments = 24
   !> Periods are sampled together for as long as one electron's spectrum falls by at most so many e-folds.
   real(dp), parameter :: run_depth = 30
   !> The slowest electrons are left out if their light is below this share of the tolerance.
   real(dp), parameter :: faint = 0.05_dp

   !> What one period adds to the emission and to the absorption.
   type :: period_part
      real(dp) :: total(2) = 0, magnitude(2) = 0, error(2) = 0
      logical :: tried = .false.
   end type period_part

contains

   pure subroutine below_hand_over(n0, start, factor)
      real(dp), intent(in) :: n0(nodes), start
      real(dp), intent(out) :: factor(nodes)

      factor = merge(1 - smooth_share(n0, start), 1.0_dp, start > 0)
   end subroutine below_hand_over

   !> The lowest period that is sampled together with the `last`. Both are wanted.
   pure integer function start_of_run(s, bottom, last, served) result(first)
      real(dp), intent(in) :: s
      integer, intent(in) :: bottom, last
      logical, intent(in) :: served(:)
      real(dp) :: lowest
      integer :: k

      lowest = exponent_of_period(s, last) - run_depth
      first = last
      do k = last - 1, bottom, -1
         if (exponent_of_period(s, k) < lowest) exit
         if (.not. served(k)) first = k
      end do
   end function start_of_run

   !> The `parts` of the periods that are not yet `served`, from the top down, for electrons between the kinetic energies `reach`.
   !> It stops where all the electrons together would be faint. The periods below that count as served.
   pure subroutine integrate_periods(s, electrons, mass, reach, start, tolerance, others, served, parts)
      real(dp), intent(in) :: s, mass(2), reach(2), start, tolerance, others(2)
      type(distribution), intent(in) :: electrons
      logical, intent(inout) :: served(:)
      type(period_part), allocatable, intent(inout) :: parts(:)
      real(dp), allocatable :: q(:, :)
      real(dp) :: magnitude(2)
      type(ripple_point) :: ends(2)
      type(period_curve) :: curve
      type(period_sums) :: sums
      logical :: stopped
      integer :: first, k

      magnitude = others
      first = ubound(parts, 1) + 1
      do k = ubound(parts, 1), lbound(parts, 1), -1
         if (served(k)) cycle
         if (all(mass*largest_power*exp(max(exponent_of_period(s, k + 1), log_smallest)) < faint*tolerance*magnitude)) then
            served(:k) = .true.
            return
         end if
         if (k < first) then
            call poll(stopped)
            if (stopped .or. exponent_of_period(s, k) < log_smallest + 2*run_depth) return
            first = start_of_run(s, lbound(parts, 1), k, served)
            call sample_periods(s, first, k, tolerance, q)
         end if
         if (curve%k == k + 1) ends(2) = ends(1)
         if (curve%k /= k + 1) ends(2) = ripple_at(s, (k + 1 - s)/s)
         ends(1) = ripple_at(s, (k - s)/s)
         curve = curve_through(real(k, dp), ends, q(:, k))
         sums = period_sums()
         call add_period(curve, s, electrons, min(max(([k, k + 1] - s)/s, reach(1)), reach(2)), below_hand_over, start, sums)
         ! The highest terms are largest at the ends of the period. Their mean size is a fifth of that.
         parts(k) = period_part(sums%total, sums%magnitude, sums%mass*sum(abs(curve%terms(nodes - 2:)))/5, tried=.true.)
         magnitude = magnitude + sums%magnitude
      end do
   end subroutine integrate_periods

   !> Those periods below gamma s = `cut` that are not yet `served`, as far as the tolerance allows. `mass` is the sum of the
   !> sizes of all the weights of cyclo_energy_nodes. The other arguments are those of by_period_table.
   pure subroutine by_sampled_periods(s, electrons, mass, start, cut, tolerance, others, found, served)
      real(dp), intent(in) :: s, mass(2), start, cut, tolerance, others(2)
      type(distribution), intent(in) :: electrons
      type(estimate), intent(out) :: found
      logical, intent(inout) :: served(:)
      type(period_part), allocatable :: parts(:)
      real(dp), allocatable :: shares(:)
      real(dp) :: reach(2), total(2), magnitude(2), lowest
      integer :: first, last, k

      reach = [electrons%segments(1)%low, electrons%segments(size(electrons%segments))%high]
      lowest = max(s*slowest(merge(2, 1, size(electrons%segments) <= few_segments)), aint(s*(1 + reach(1))))
      if (lowest >= size(served)) return
      first = ceiling(lowest)
      last = ceiling(min(s*(1 + reach(2)), cut, real(size(served), dp))) - 1
      if (last < first) return
      allocate (parts(first:last))
      call integrate_periods(s, electrons, mass, reach, start, tolerance, others, served, parts)
      if (.not. any(parts%tried)) return
      magnitude = [sum(parts%magnitude(1)), sum(parts%magnitude(2))]
      associate (allowed => others + magnitude + tiny(s))
         shares = max(min(parts%error(1), allowed(1))/allowed(1), min(parts%error(2), allowed(2))/allowed(2))/tolerance
      end associate
      do while (sum(shares**2) > 1)
         k = maxloc(shares, 1)
         parts(first - 1 + k) = period_part()
         shares(k) = 0
      end do
      total = [sum(parts%total(1)), sum(parts%total(2))]
      magnitude = [sum(parts%magnitude(1)), sum(parts%magnitude(2))]
      served(first:last) = served(first:last) .or. parts%tried
      found = of_intensity(total, magnitude, converged=.true.)
      found%error = tolerance*norm2(shares)
   end subroutine by_sampled_periods
end module cyclo_sampled_periods
