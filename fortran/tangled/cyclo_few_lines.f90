!> The integrals of cyclo_line_sum for a short range of energies, which reaches a frequency in a few harmonics.
!>
!> That is what the table of periods leaves. It is seldom all of a result, so it needs no survey: each harmonic in each segment
!> has a cheap bound, and is integrated only as well as the whole requires.
module cyclo_few_lines
   use cyclo_budget, only: knot_reserve
   use cyclo_constants, only: dp, log_smallest, log_zero, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_estimate, only: estimate, of_intensity
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_line, only: line_batch, line_exponent
   use cyclo_line_sum, only: line_path
   use cyclo_peaks, only: depth_for, find_peak, peak
   use cyclo_quadrature, only: integrate, nodes
   use cyclo_resonance, only: most_edges
   use cyclo_spectrum, only: lines_that_count
   use cyclo_wave, only: wave
   implicit none
   private
   public :: by_few_lines

   integer, parameter :: most_lines = 4*nodes, most_segments = 48
   !> Q is below this times gamma + p times the exponential of its exponent, on average over its peak.
   real(dp), parameter :: tallest = 30
   !> The shares of the allowed error that one integral may have, and that one may be left out with.
   real(dp), parameter :: own_share = 0.5_dp, omitted_share = 0.05_dp
   !> The integrals whose bounds are within this many e-folds of the largest come first, so that the rest are cheap.
   real(dp), parameter :: bright = 3
   !> Over this many e-folds, one panel sees all of an integrand.
   real(dp), parameter :: plain_range = 12

   !> The logarithms of the integrals of g and of |dg/dgamma| over a segment, and the e-folds by which g changes there.
   type :: weight
      real(dp) :: logarithm(2), range
   end type weight

contains

   !> From above, if g is monotonic between the points.
   pure type(weight) function weight_of(electrons, i) result(found)
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: i
      integer :: k
      real(dp), parameter :: grid(nodes) = [1.0e-9_dp, ((k/(nodes - 1.0_dp))**2, k=1, nodes - 2), 1 - 1.0e-9_dp]
      real(dp) :: kinetic(nodes), log_g(nodes), fall(nodes)

      associate (low => electrons%segments(i)%low, high => electrons%segments(i)%high)
         kinetic = low + (high - low)*grid
         call evaluate(electrons, kinetic, log_g, fall)
         found%logarithm = maxval(log_g) + log((high - low)*[1.0_dp, maxval(abs(fall)) + tiny(low)] + tiny(low))
      end associate
      found%range = maxval(log_g) - minval(log_g)
   end function weight_of

   !> The exponents of the harmonics from `first` on, for one energy. Each rises with the energy.
   pure subroutine exponents_at(s, kinetic, first, count, exponents)
      real(dp), intent(in) :: s, kinetic, first
      integer, intent(in) :: count
      real(dp), intent(out) :: exponents(most_lines)
      integer :: k
      real(dp), parameter :: steps(nodes) = [(real(k, dp), k=0, nodes - 1)]
      type(line_batch) :: lines

      lines%s = s
      lines%p = max(sqrt(kinetic*(2 + kinetic)), 1.0e-50_dp)
      lines%gamma = 1 + kinetic
      lines%log_weight = 0
      do k = 0, count - 1, nodes
         lines%n = first + k + steps
         lines%detuning = (s - lines%n)/s + kinetic
         call line_exponent(lines, exponents(k + 1:k + nodes))
      end do
   end subroutine exponents_at

   !> Add one harmonic in one segment, over which the integrand changes by about this many e-folds.
   pure subroutine add_line(path, n, i, efolds, total, magnitude)
      type(line_path), intent(inout) :: path
      real(dp), intent(in) :: n, efolds
      integer, intent(in) :: i
      real(dp), intent(inout) :: total(2), magnitude(2)
      real(dp) :: range(2), edges(most_edges), floor(2)
      type(peak) :: core
      integer :: count

      call path%set_harmonic(n)
      range = path%bounds(path%electrons%segments(i))
      if (range(1) >= range(2)) return
      core = peak(range(1), range(1), range(2), 0)
      if (efolds > plain_range) core = find_peak(path, range(1), range(2), depth_for(path%tolerance) + path%margin)
      call path%divide(core, edges, count)
      floor = own_share*magnitude
      magnitude = magnitude - floor
      if (edges(1) >= 0 .or. edges(count) <= 0) then
         call integrate(path, edges([1, count]), total, floor)
      else
         call integrate(path, edges(:count), total, floor)
      end if
      magnitude = magnitude + floor
   end subroutine add_line

   !> It declines if there are too many harmonics or segments. `others` is the size of what the results add to.
   pure type(estimate) function by_few_lines(s, electrons, tolerance, others) result(found)
      real(dp), intent(in) :: s, tolerance, others(2)
      type(distribution), intent(in) :: electrons
      real(dp) :: total(2), magnitude(2)
      type(line_path) :: path
      type(harmonic_range) :: reached
      type(weight) :: weights(most_segments)
      real(dp) :: below(most_lines, most_segments), above(most_lines, most_segments), brightest, least(2), top
      integer :: count, last, sweep, i, k

      last = size(electrons%segments)
      if (last == 0 .or. last > most_segments) return
      top = electrons%segments(last)%high
      reached = lines_that_count(s, sqrt(top*(2 + top)), all_harmonics, tolerance)
      if (reached%last - reached%first >= most_lines) return
      total = 0
      magnitude = others
      found = of_intensity(total, total, converged=.true.)
      if (reached%last < reached%first) return
      count = nint(reached%last - reached%first) + 1

      brightest = log_zero
      do i = 1, last
         associate (stretch => electrons%segments(i))
            weights(i) = weight_of(electrons, i)
            weights(i)%logarithm = weights(i)%logarithm + log(tallest*2*(1 + stretch%high)/(4*pi))
            call exponents_at(s, stretch%low, reached%first, count, below(:, i))
            call exponents_at(s, stretch%high, reached%first, count, above(:, i))
         end associate
         brightest = max(brightest, maxval(above(:count, i)) + weights(i)%logarithm(1))
      end do

      path%electrons = electrons
      path%photon = wave(s, tangled=.true.)
      path%parts = 2
      path%singular = .true.
      path%least_tolerance = tolerance
      path%tolerance = tolerance/merge(1.0_dp, knot_reserve, electrons%analytic)
      path%margin = min(electrons%margin, 6.0_dp) + electrons%flat_margin
      do sweep = 1, 2
         least = max(log(omitted_share*tolerance*magnitude + tiny(s)), log_smallest)
         do k = 1, count
            do i = 1, last
               if ((above(k, i) + weights(i)%logarithm(1) >= brightest - bright) .neqv. sweep == 1) cycle
               if (all(above(k, i) + weights(i)%logarithm < least)) cycle
               call add_line(path, reached%first + (k - 1), i, efolds(k, i), total, magnitude)
            end do
         end do
      end do
      found = of_intensity(total, max(magnitude - others, 0.0_dp), path%converged)

   contains

      !> A line that starts within the segment rises as a power of about twice its order, which a panel follows.
      pure real(dp) function efolds(line, segment)
         integer, intent(in) :: line, segment

         efolds = weights(segment)%range + min(above(line, segment) - below(line, segment), reached%first + line)
      end function efolds
   end function by_few_lines
end module cyclo_few_lines
