!> A distribution in a tangled field, where gamma s is too low for the smooth spectrum.
!>
!> Between two whole values of gamma s, the spectrum Q has a logarithmic peak at each end. tables/periods.txt holds the
!> polynomial with the same first eight moments, which a smooth g cannot tell from it. Eight Gauss nodes then do the period,
!> or each piece of it between corners of g. The error is what g has of the moments that follow.
module cyclo_period_table
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, whole_above
   use cyclo_estimate, only: estimate, of_intensity
   use cyclo_patches, only: across_slab
   use cyclo_periods_data, only: edges, first, patch, span, terms
   use cyclo_rules, only: nodes, short, short_nodes, short_null, short_weights
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: by_period_table, first_covered, smooth_share

   !> The table ends at this gamma s.
   integer, parameter, public :: last_period = nint(span(2))
   !> The number of periods over which the smooth spectrum takes over.
   real(dp), parameter, public :: hand_over = 8
   !> The factor that the table leaves out, and the largest 1/gamma that it covers.
   real(dp), parameter :: scale = 16, slowest = 0.8_dp
   !> The moments of Q that the table lacks are below this share of its mean. After a corner, about this many of them count.
   real(dp), parameter :: unknown_moment = 0.05_dp, slow_decay = 2
   !> A table may have a bump within one period, which those moments tell of less well.
   real(dp), parameter :: table_reserve = 6

   !> Emission and absorption of one period, and what is needed for their errors.
   type :: period
      !> Q in powers of a variable from -1 to 1, and the logarithm of its unit.
      real(dp) :: powers(short), log_unit
      real(dp) :: value(2), magnitude(2), error(2), hidden(2)
      !> The moments 8 and 9 of the weights, if the period comes in pieces.
      real(dp) :: moments(2, 2)
      logical :: covered
   end type period

   !> A part of period k, between two values of gamma s - k.
   type :: piece
      integer :: k
      real(dp) :: low, high
   end type piece

contains

   !> The lowest gamma s from which the table covers a frequency.
   elemental real(dp) function first_covered(s)
      real(dp), intent(in) :: s

      first_covered = max(span(1), aint(s/slowest) + 1)
   end function first_covered

   !> The share of the smooth spectrum at gamma s = n0, in a hand-over from `start` on, or 1 if that is 0. Three
   !> derivatives vanish at each end, so it keeps 3e-4 of the ripple that a step would leave.
   elemental real(dp) function smooth_share(n0, start)
      real(dp), intent(in) :: n0, start
      real(dp) :: x

      x = min(max((n0 - start)*(1/hand_over), 0.0_dp), 1.0_dp)
      smooth_share = merge(x**4*(35 + x*(-84 + x*(70 - 20*x))), 1.0_dp, start > 0)
   end function smooth_share

   pure subroutine start_period(s, k, found)
      real(dp), intent(in) :: s
      integer, intent(in) :: k
      type(period), intent(out) :: found
      real(dp) :: middle

      call across_slab(first, edges, patch, terms, k - nint(span(1)) + 1, s/k, found%powers, found%covered)
      middle = (k + 0.5_dp)/s
      found%log_unit = ridge_exponent(s, sqrt((middle - 1)*(middle + 1)))
      found%value = 0
      found%magnitude = 0
      found%error = 0
      found%hidden = 0
      found%moments = 0
   end subroutine start_period

   !> The Legendre polynomials of the degrees 8 and 9, with a mean square of 1.
   pure function next_polynomials(x) result(last)
      real(dp), intent(in) :: x(short)
      real(dp) :: last(short, 2), next(short)
      integer :: k

      last(:, 1) = 1
      last(:, 2) = x
      do k = 2, short + 1
         next = (2 - 1.0_dp/k)*x*last(:, 2) - (1 - 1.0_dp/k)*last(:, 1)
         last(:, 1) = last(:, 2)
         last(:, 2) = next
      end do
      last(:, 1) = sqrt(2*short + 1.0_dp)*last(:, 1)
      last(:, 2) = sqrt(2*short + 3.0_dp)*last(:, 2)
   end function next_polynomials

   !> Add a piece to its period, given g and its fall at the nodes.
   pure subroutine add_piece(part, g, fall, whole)
      type(piece), intent(in) :: part
      real(dp), intent(in) :: g(short), fall(short)
      type(period), intent(inout) :: whole
      real(dp) :: x(short), q(short), f(short, 2)
      integer :: k

      x = 2*(part%low + (part%high - part%low)*short_nodes) - 1
      q = 0
      do k = short, 1, -1
         q = q*x + whole%powers(k)
      end do
      f(:, 1) = g*(part%high - part%low)
      f(:, 2) = f(:, 1)*fall
      do k = 1, 2
         whole%value(k) = whole%value(k) + sum(short_weights*q*f(:, k))
         whole%magnitude(k) = whole%magnitude(k) + sum(short_weights*abs(q*f(:, k)))
         whole%error(k) = whole%error(k) + abs(sum(short_null(:, 6)*f(:, k))) + abs(sum(short_null(:, 5)*f(:, k)))/4
         f(:, k) = f(:, k)*short_weights
      end do
      if (part%high - part%low < 1) whole%moments = whole%moments + matmul(transpose(f), next_polynomials(x))
   end subroutine add_piece

   !> Where g is too steep for the nodes, most of a piece may lie between its end and the outermost one. This is about how much.
   pure function hidden_at_ends(s, part, log_g, fall) result(hidden)
      real(dp), intent(in) :: s, log_g(short), fall(short)
      type(piece), intent(in) :: part
      real(dp) :: hidden(2)
      !> The nodes follow g while it rises by fewer e-folds than this from the outermost one to the end.
      real(dp), parameter :: steepest = 0.4_dp
      !> Above any g that is normalised, and far from overflow.
      real(dp), parameter :: highest_log = 200
      integer, parameter :: outermost(2) = [1, short], outward(2) = [-1, 1]
      real(dp) :: gap, rise
      integer :: side

      hidden = 0
      gap = (part%high - part%low)*short_nodes(1)
      do side = 1, 2
         associate (node => outermost(side))
            rise = -outward(side)*fall(node)*gap/s
            if (rise < steepest) cycle
            hidden = hidden + exp(min(log_g(node) + rise, highest_log))*(gap/rise)*[1.0_dp, abs(fall(node))]
         end associate
      end do
      hidden = hidden*(scale*part%k/(4*pi*s**2))
   end function hidden_at_ends

   !> Two pieces fill the nodes of one call of `evaluate`.
   pure subroutine add_pieces(s, electrons, start, count, parts, periods)
      real(dp), intent(in) :: s, start
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: count
      type(piece), intent(in) :: parts(2)
      type(period), intent(inout) :: periods(last_period)
      real(dp) :: n0(short, 2), kinetic(short, 2), g(short, 2), fall(short, 2)
      integer :: i

      do i = 1, 2
         associate (part => parts(min(i, count)))
            n0(:, i) = part%k + part%low + (part%high - part%low)*short_nodes
         end associate
      end do
      kinetic = (n0 - s)*(1/s)
      call evaluate(electrons, kinetic, g, fall)
      do i = 1, count
         g(:, i) = g(:, i) + periods(parts(i)%k)%log_unit
         periods(parts(i)%k)%hidden = periods(parts(i)%k)%hidden + hidden_at_ends(s, parts(i), g(:, i), fall(:, i))
      end do
      call exp_or_zero(nodes, g)
      do i = 1, count
         g(:, i) = g(:, i)*(scale*parts(i)%k/(4*pi*s**2))
         if (start > 0 .and. parts(i)%k >= start) g(:, i) = g(:, i)*(1 - smooth_share(n0(:, i), start))
         call add_piece(parts(i), g(:, i), fall(:, i), periods(parts(i)%k))
      end do
   end subroutine add_pieces

   !> Fill the periods from gamma s = `low` to `high`, stretch by stretch between the corners of g.
   pure subroutine fill_periods(s, electrons, start, low, high, periods)
      real(dp), intent(in) :: s, start
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: low, high
      type(period), intent(inout) :: periods(last_period)
      type(piece) :: parts(2)
      real(dp) :: from, to
      integer :: i, k, count

      count = 0
      from = low
      do i = 1, size(electrons%segments)
         associate (stretch => electrons%segments(i))
            if (stretch%sharp_low .or. i == 1) from = max(s*(1 + stretch%low), real(low, dp))
            if (.not. stretch%sharp_high .and. i < size(electrons%segments)) cycle
            to = min(s*(1 + stretch%high), real(high, dp))
         end associate
         if (from >= high) exit
         if (to <= from) cycle
         do k = int(from), nint(whole_above(to)) - 1
            count = count + 1
            parts(count) = piece(k, max(from - k, 0.0_dp), min(to - k, 1.0_dp))
            if (count < 2) cycle
            call add_pieces(s, electrons, start, count, parts, periods)
            count = 0
         end do
      end do
      if (count > 0) call add_pieces(s, electrons, start, count, parts, periods)
   end subroutine fill_periods

   !> The periods below gamma s = `cut`, as far as the table and the tolerance allow. `served` tells which those are, by their
   !> start. Each leaves out its smooth_share of a hand-over from `start` on. `others` is the size of what the results add to.
   pure subroutine by_period_table(s, electrons, start, cut, tolerance, others, found, served)
      real(dp), intent(in) :: s, start, cut, tolerance, others(2)
      type(distribution), intent(in) :: electrons
      type(estimate), intent(out) :: found
      logical, intent(out) :: served(last_period)
      type(period) :: periods(last_period)
      real(dp) :: shares(last_period), allowed(2), total(2), magnitude(2), mean
      integer :: k, low, high

      served = .false.
      if (first_covered(s) >= min(cut, span(2))) return
      low = nint(first_covered(s))
      high = nint(min(cut, span(2)))
      do k = low, high - 1
         call start_period(s, k, periods(k))
      end do
      call fill_periods(s, electrons, start, low, high, periods)
      allowed = others + tiny(s)
      do k = low, high - 1
         allowed = allowed + periods(k)%magnitude
      end do
      shares = 0
      do k = low, high - 1
         associate (it => periods(k))
            served(k) = it%covered
            mean = it%powers(1) + it%powers(3)/3 + it%powers(5)/5 + it%powers(7)/7
            it%error = unknown_moment*mean*(it%error + slow_decay*(abs(it%moments(:, 1)) + abs(it%moments(:, 2))))
            it%error = it%error*merge(table_reserve, 1.0_dp, electrons%has_knots) + mean*it%hidden
            shares(k) = maxval(min(it%error, allowed)/allowed)/tolerance
         end associate
      end do
      ! The errors of the periods are unrelated, so they add in squares. The worst are given up until the rest fit.
      do while (sum(shares**2) > 1)
         k = maxloc(shares, 1)
         served(k) = .false.
         shares(k) = 0
      end do
      total = 0
      magnitude = 0
      do k = low, high - 1
         if (.not. served(k)) cycle
         total = total + periods(k)%value
         magnitude = magnitude + periods(k)%magnitude
      end do
      if (.not. any(served)) return
      found = of_intensity(total, magnitude, converged=.true.)
      found%error = tolerance*norm2(shares)
   end subroutine by_period_table
end module cyclo_period_table
