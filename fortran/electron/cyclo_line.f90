!> The line of one harmonic of one electron, averaged over pitch angle: direct integration, section 3.2.
!>
!> With s = nu/nu_b, the resonance is the hyperbola mu mu_p = u = (gamma - n/s)/p. The Bessel functions
!> depend on the two cosines through w = |mu| - |mu_p| = 2 sqrt|u| sinh(tau) alone, which turns eq. 8 into
!>
!>    Q = gamma p P = 8 pi^2 s  int_0^(w = 1 - |u|)  dtau  [p^2 (1 - |u| - w^2/2) G - J^2],
!>    G = (D^2 + t^2 J^2)/x^2,    x^2 = (s p/n)^2 ((1 - |u|)^2 - w^2),
!>
!> for the power P in units of e^2 nu_b/c. The integrand is even in tau and falls away from 0.
!> cyclo_line_table has the integral to the default tolerance. Tighter ones, and the slope, take a Gauss rule.
module cyclo_line
   use cyclo_bessel, only: bessel_exponent, bessel_order, bessel_products, lanes, set_order, smallest_x2
   use cyclo_budget, only: table_tolerance
   use cyclo_constants, only: dp, log_smallest, log_zero, pi
   use cyclo_elementary, only: exp_or_zero, log_one_plus, quick_exp, sinh_of
   use cyclo_gauss_data, only: even_nodes, even_weights
   use cyclo_line_table, only: tabled_integral, tabled_order
   use cyclo_quadrature, only: nodes
   implicit none
   private
   public :: line_batch, line_order, line_exponent, line_strength

   integer, parameter :: largest_rule = 96, capacity = nodes*largest_rule
   !> This floor on |u| keeps the logarithm finite at the peak itself.
   real(dp), parameter :: least_u = 1.0e-60_dp
   !> The e-folds that a slope loses to cancellation, and the fewest that any line is followed for.
   real(dp), parameter :: slope_depth = 4, least_depth = 4
   !> The powers of a line's exponent and of its weight that give its share of the error. They bracket the square root.
   real(dp), parameter :: by_exponent = 0.6_dp, by_weight = 0.45_dp
   !> The nodes that a rule needs are (a depth + b) sqrt(c + d reach), with d for Q and for its slope. That is calibrated on
   !> random lines for half the tolerance, and tests/physics/test_electron.py holds it to the reference.
   real(dp), parameter :: rule_a = 0.55_dp, rule_b = 0.45_dp, rule_c = 0.8_dp, rule_d(2) = [0.55_dp, 1.6_dp]

   !> Up to 16 lines that are computed together. Every element must be set, also past the count in use.
   type :: line_batch
      real(dp) :: n(nodes), s(nodes), p(nodes), gamma(nodes)
      !> gamma - n/s, which callers know more precisely than this difference.
      real(dp) :: detuning(nodes)
      !> The logarithm of a factor on the result. Merged with the Bessel exponent, it cannot underflow alone.
      real(dp) :: log_weight(nodes)
   end type line_batch

   !> What was prepared for the latest order, which the next lines are likely to share.
   type :: line_order
      type(bessel_order) :: bessel
      type(tabled_order) :: tabled
   end type line_order

   !> Each line at w = 0, where its Bessel functions are largest.
   type :: vertex
      real(dp) :: gap(nodes), x2(nodes), t2(nodes), exponent(nodes)
   end type vertex

contains

   !> The weighted exponent of each line, as a cheap measure of its logarithm.
   pure subroutine line_exponent(lines, exponent)
      type(line_batch), intent(in) :: lines
      real(dp), intent(out) :: exponent(nodes)
      type(vertex) :: top

      call find_vertex(lines, top)
      exponent = top%exponent
   end subroutine line_exponent

   pure subroutine find_vertex(lines, top)
      type(line_batch), intent(in) :: lines
      type(vertex), intent(out) :: top
      real(dp) :: r, inverse_r, blue, room, x, deficit
      integer :: i

      do i = 1, nodes
         r = lines%n(i)/lines%s(i)
         inverse_r = lines%s(i)/lines%n(i)
         blue = 1/(lines%gamma(i) + lines%p(i))
         ! p (1 - |u|) and 1 - x, each in the form that does not cancel.
         room = merge(r - blue, lines%p(i) - abs(lines%detuning(i)), lines%detuning(i) > 0 .and. lines%p(i) > 2)
         deficit = min((blue + 2*max(-lines%detuning(i), 0.0_dp))*inverse_r, 1.0_dp)
         x = max(room, 0.0_dp)*inverse_r
         top%gap(i) = room/lines%p(i)
         top%x2(i) = x**2
         top%t2(i) = deficit*(2 - deficit)
      end do
      top%exponent = lines%log_weight
      call bessel_exponent(nodes, lines%n, top%x2, top%t2, top%exponent)
      top%exponent = merge(top%exponent, log_zero, top%gap > 0)
   end subroutine find_vertex

   !> Where to stop in tau, and the size of the Gauss rule that reaches the tolerance there.
   pure subroutine plan(lines, top, slope, tolerance, root_u, reach, points, weights)
      type(line_batch), intent(in) :: lines
      type(vertex), intent(in) :: top
      logical, intent(in) :: slope
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: root_u(nodes), reach(nodes)
      integer, intent(out) :: points(nodes)
      real(dp), intent(in), optional :: weights(nodes)
      real(dp) :: depth(nodes), share(nodes), t3, growth, root, y2, sine, rise
      integer :: i

      depth = 0.5_dp - log(tolerance)
      if (slope) then
         depth = depth + slope_depth
      else if (present(weights)) then
         ! In a sum, a line that is a share q of the largest may have about 1/sqrt(q) times its relative error.
         share = by_exponent*top%exponent + by_weight*log(max(weights*(1/maxval(weights)), 1.0e-3_dp))
         depth = max(depth - (maxval(share) - share), least_depth)
      end if
      do i = 1, nodes
         ! The exponent falls by at least 2 n (t^3 - t0^3)/(3 x0^2); y = w/(1 - |u|).
         t3 = top%t2(i)*sqrt(top%t2(i))
         growth = 1.5_dp*depth(i)*max(top%x2(i), smallest_x2)/(lines%n(i)*t3)
         root = exp(log(1 + growth)*(1/3.0_dp))
         y2 = min(1.5_dp*depth(i)*top%t2(i)*(root + 1)/(lines%n(i)*t3*(root**2 + root + 1)), 1.0_dp)
         root_u(i) = sqrt(max(abs(lines%detuning(i))/lines%p(i), least_u))
         sine = max(top%gap(i), 0.0_dp)*sqrt(y2)/(2*root_u(i))
         reach(i) = sine + sine**2/(1 + sqrt(1 + sine**2))
      end do
      call log_one_plus(nodes, reach)
      rise = rule_d(merge(2, 1, slope))
      do i = 1, nodes
         points(i) = lanes*min(int((rule_a*depth(i) + rule_b)*sqrt(rule_c + rise*reach(i))/lanes) + 1, largest_rule/lanes)
         points(i) = merge(points(i), 0, top%exponent(i) > log_smallest)
      end do
   end subroutine plan

   !> The weighted Q of the first `count` lines or, for `slope`, dQ/dgamma at fixed n and s (eq. 9).
   pure subroutine line_strength(order, count, lines, slope, tolerance, strength, weights)
      type(line_order), intent(inout) :: order
      integer, intent(in) :: count
      type(line_batch), intent(in) :: lines
      logical, intent(in) :: slope
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: strength(nodes)
      !> Given if the lines are terms of one sum, with these weights.
      real(dp), intent(in), optional :: weights(nodes)
      type(vertex) :: top
      real(dp) :: u(nodes)

      call find_vertex(lines, top)
      if (slope .or. tolerance < table_tolerance) then
         call integrate_lines(order%bessel, count, lines, top, slope, tolerance, strength, weights)
      else
         call quick_exp(nodes, top%exponent)
         u = max(abs(lines%detuning)/lines%p, least_u)
         top%gap = max(top%gap, 0.0_dp)
         top%x2 = max(top%x2, smallest_x2)
         call tabled_integral(order%tabled, count, lines%n, lines%p, u, top%gap, top%x2, top%t2, top%exponent, strength)
         strength = 8*pi**2*lines%s*strength
      end if
   end subroutine line_strength

   pure subroutine integrate_lines(order, count, lines, top, slope, tolerance, strength, weights)
      type(bessel_order), intent(inout) :: order
      integer, intent(in) :: count
      type(line_batch), intent(in) :: lines
      type(vertex), intent(in) :: top
      logical, intent(in) :: slope
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: strength(nodes)
      real(dp), intent(in), optional :: weights(nodes)
      real(dp) :: root_u(nodes), reach(nodes), inverse_gap, y2
      real(dp) :: w(capacity), n(capacity), x2(capacity), t2(capacity), scale(capacity)
      real(dp) :: jj(largest_rule), dd(largest_rule), jd(largest_rule), term(largest_rule), part(lanes)
      integer :: points(nodes), start(nodes + 1), i, k, a, m, offset

      call plan(lines, top, slope, tolerance, root_u, reach, points, weights)

      ! The nodes of all lines stand in one row, so that exp and log run in long vector loops.
      start(1) = 0
      do i = 1, count
         a = start(i)
         m = points(i)
         start(i + 1) = a + m
         offset = m*(m - lanes)/(2*lanes)
         do k = 0, m - lanes, lanes
            w(a + k + 1:a + k + lanes) = reach(i)*even_nodes(offset + k + 1:offset + k + lanes)
            n(a + k + 1:a + k + lanes) = lines%n(i)
            scale(a + k + 1:a + k + lanes) = lines%log_weight(i)
         end do
      end do
      call sinh_of(start(count + 1), w)
      do i = 1, count
         if (points(i) == 0) cycle
         inverse_gap = 1/top%gap(i)
         do a = start(i), start(i + 1) - lanes, lanes
            do k = a + 1, a + lanes
               w(k) = 2*root_u(i)*w(k)
               y2 = (w(k)*inverse_gap)**2
               x2(k) = max(top%x2(i)*(1 - y2), smallest_x2)
               t2(k) = top%t2(i) + top%x2(i)*y2
            end do
         end do
      end do
      call bessel_exponent(start(count + 1), n, x2, t2, scale)
      call exp_or_zero(start(count + 1), scale)

      strength = 0
      do i = 1, count
         a = start(i)
         m = points(i)
         if (m == 0) cycle
         call set_order(order, lines%n(i), tolerance)
         call bessel_products(order, m, t2(a + 1:), scale(a + 1:), jj, dd, jd)
         if (slope) then
            call slope_terms(lines, i, top%gap(i), root_u(i)**2, m, w(a + 1:), x2(a + 1:), t2(a + 1:), jj, dd, jd, term)
         else
            do k = 0, m - lanes, lanes
               associate (b => a + k + 1, e => a + k + lanes, j2 => jj(k + 1:k + lanes), d2 => dd(k + 1:k + lanes))
                  term(k + 1:k + lanes) = lines%p(i)**2*(top%gap(i) - w(b:e)**2/2)*((d2 + t2(b:e)*j2)/x2(b:e)) - j2
               end associate
            end do
         end if
         offset = m*(m - lanes)/(2*lanes)
         part = 0
         do k = 0, m - lanes, lanes
            part = part + term(k + 1:k + lanes)*even_weights(offset + k + 1:offset + k + lanes)
         end do
         strength(i) = 8*pi**2*lines%s(i)*reach(i)*sum(part)
      end do
   end subroutine integrate_lines

   !> The integrand of dQ/dgamma. It is taken at fixed w/(1 - |u|), which leaves no term from the limit.
   pure subroutine slope_terms(lines, i, gap, u, count, w, x2, t2, jj, dd, jd, term)
      type(line_batch), intent(in) :: lines
      integer, intent(in) :: i, count
      real(dp), intent(in) :: gap, u, w(count), x2(count), t2(count), jj(count), dd(count), jd(count)
      real(dp), intent(out) :: term(count)
      real(dp) :: u_rate, x_rate, lever, g, g_rate
      integer :: k

      associate (n => lines%n(i), p => lines%p(i), gamma => lines%gamma(i), detuning => lines%detuning(i))
         ! d|u|/dgamma and d log(x)/dgamma
         u_rate = merge(gamma*n/lines%s(i) - 1, p**2 - gamma*detuning, p > 2)/sign(p**3, detuning)
         x_rate = merge(1/(gamma + p), gamma + p, detuning > 0)/(p**2*gap)
         do k = 1, count
            lever = p**2*(gap - w(k)**2/2)
            g = (dd(k) + t2(k)*jj(k))/x2(k)
            g_rate = 2*(2*n*t2(k)*jd(k) - dd(k) - jj(k))/x2(k)
            term(k) = (2*gamma*lever/p**2 + p**2*u_rate*(w(k)**2/gap - 1))*g + x_rate*(lever*g_rate - 2*n*jd(k)) &
                      - (lever*g - jj(k))*(2*u_rate*(1 + u)/(gap*(w(k)**2 + 4*u)))
         end do
      end associate
   end subroutine slope_terms
end module cyclo_line
