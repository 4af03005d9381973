!> The 16-point rules for one panel of an integral or of a sum, with their error estimate.
module cyclo_rules
   use cyclo_constants, only: dp
   use cyclo_gauss_data, only: panel_nodes, panel_null, panel_weights, short_gauss
   implicit none
   private
   public :: rule, integral_rule, sum_rule, apply_rule, node_weights, sum_of, weigh, largest, apply_short_rule, set_legendre

   integer, parameter, public :: nodes = size(panel_nodes)
   !> Sums of at most this many terms are done term by term.
   integer, parameter, public :: plain_terms = 24
   !> Gauss's rule errs by this share of the last coefficients if a weak singularity, such as x^(3/2), hides under them.
   real(dp), parameter, public :: weak_share = 0.004_dp
   !> The same for a cusp, such as x log|x|.
   real(dp), parameter :: cusp_share = 0.3_dp
   !> What is known of a function within a panel: that it may have cusps anywhere, whose coefficients only seem to decay;
   !> that it has at most a weak singularity; or that it has none.
   integer, parameter, public :: with_cusps = 1, nearly_smooth = 2, wholly_smooth = 3
   integer, parameter :: half = nodes/2
   real(dp), parameter :: legendre_even(4, half) = &
      transpose(reshape([panel_weights(half + 1:), panel_null(half + 1:, 1::2)], [half, 4]))
   real(dp), parameter :: legendre_odd(4, half) = &
      transpose(reshape([panel_weights(half + 1:), panel_null(half + 1:, 2::2)], [half, 4]))

   !> The rule of half the size over [0, 1]. Its null weights give the coefficients of the degrees 2 to 7.
   integer, parameter, public :: short = size(short_gauss, 1)
   real(dp), parameter, public :: short_nodes(short) = short_gauss(:, 1), short_weights(short) = short_gauss(:, 2), &
                                  short_null(short, 6) = short_gauss(:, 3:)

   type :: rule
      real(dp) :: x(nodes)
      !> The length of the panel, or the Jacobian of its mapping.
      real(dp) :: measure(nodes)
      !> For each node of the upper half: its weight, then the weights that give the three highest
      !> coefficients of each parity in the rule's orthonormal polynomials.
      real(dp) :: even(4, half), odd(4, half)
   end type rule

contains

   !> Gauss-Legendre over [a, b]. If the integrand is `singular` at 0, the nodes crowd towards 0.
   pure subroutine integral_rule(a, b, singular, panel)
      real(dp), intent(in) :: a, b
      logical, intent(in) :: singular
      type(rule), intent(out) :: panel
      real(dp), parameter :: v(nodes) = (1 + panel_nodes)/2
      real(dp) :: span

      panel%even = legendre_even
      panel%odd = legendre_odd
      if (singular .and. (a == 0 .or. b == 0)) then
         ! The fourth power tames both log(x) and 1/sqrt(x).
         panel%x = (a + b)*v**4
         panel%measure = 4*(b - a)*v**3
      else if (singular .and. (a > 0 .eqv. b > 0) .and. max(abs(a), abs(b)) > 2*min(abs(a), abs(b))) then
         span = log(b/a)
         panel%x = a*exp(span*v)
         panel%measure = span*panel%x
      else
         panel%x = a + (b - a)*v
         panel%measure = b - a
      end if
   end subroutine integral_rule

   !> The Gauss rule of the sum over a, a + 1, ... b - 1, which has more than plain_terms terms.
   !>
   !> Its nodes are the zeros of a Gram polynomial. It sums every polynomial of degree 31 exactly and
   !> tends to Gauss-Legendre for long sums, so sum and integral have no join.
   pure subroutine sum_rule(a, b, panel)
      real(dp), intent(in) :: a, b
      type(rule), intent(out) :: panel
      integer :: k, step
      real(dp), parameter :: degree(nodes) = [(real(k, dp), k=1, nodes)]
      real(dp) :: coupling(nodes), inverse(nodes), crowding, x(half), change(half)
      real(dp) :: p(half, 0:nodes), slope(half), earlier(half), next(half)

      coupling = degree*sqrt((1 - (degree/(b - a))**2)/(4*degree**2 - 1))
      inverse = 1/coupling
      ! The Legendre nodes draw inwards; the outer ones settle on the outer terms.
      crowding = (nodes/(b - a))**2
      x = panel_nodes(half + 1:)*(1 - crowding*(1/6.0_dp - 0.085_dp*panel_nodes(half + 1:)**2*(1 + crowding)))
      x = min(x, 1 - (2*degree(half:1:-1) - 1)/(b - a))
      do step = 1, 20
         p(:, 0) = 1
         p(:, 1) = x*inverse(1)
         earlier = 0
         slope = inverse(1)
         do k = 2, nodes
            p(:, k) = (x*p(:, k - 1) - coupling(k - 1)*p(:, k - 2))*inverse(k)
            next = (p(:, k - 1) + x*slope - coupling(k - 1)*earlier)*inverse(k)
            earlier = slope
            slope = next
         end do
         change = p(:, nodes)/slope
         if (maxval(abs(change)) < 1.0e-14_dp) exit
         x = x - change
      end do

      panel%x(half:1:-1) = (a + b - 1)/2 - (b - a)/2*x
      panel%x(half + 1:) = (a + b - 1)/2 + (b - a)/2*x
      panel%measure = b - a
      panel%even(1, :) = 1/(coupling(nodes)*slope*p(:, nodes - 1))
      panel%odd(1, :) = panel%even(1, :)
      do k = 2, 4
         panel%even(k, :) = panel%even(1, :)*p(:, nodes - 10 + 2*k)
         panel%odd(k, :) = panel%even(1, :)*p(:, nodes - 9 + 2*k)
      end do
   end subroutine sum_rule

   !> For each column of f: the panel's value, the same for |f|, and an error from the highest coefficients.
   !> The samples themselves have relative errors of about `noise`.
   !> A column that is `trusted` keeps its sign and is as smooth as another, so it needs no error of its own.
   pure subroutine apply_rule(panel, parts, trusted, f, noise, smoothness, value, magnitude, error)
      type(rule), intent(in) :: panel
      integer, intent(in) :: parts, smoothness
      logical, intent(in) :: trusted(parts)
      real(dp), intent(in) :: f(nodes, parts), noise
      real(dp), intent(out) :: value(parts), magnitude(parts), error(parts)
      real(dp) :: sums(half), differences(half), even(4), odd(4), pair(3), decay, weights(nodes), lower, upper
      integer :: i, k

      weights = node_weights(panel)
      do i = 1, parts
         call weigh(f(:, i), weights, value(i), magnitude(i))
         if (trusted(i)) then
            error(i) = 0
            cycle
         end if
         !GCC$ unroll 1
         do k = 1, half
            lower = f(half + 1 - k, i)*panel%measure(half + 1 - k)
            upper = f(half + k, i)*panel%measure(half + k)
            sums(k) = upper + lower
            differences(k) = upper - lower
         end do
         call project(panel%even, sums, even)
         call project(panel%odd, differences, odd)
         pair = abs(even(2:)) + abs(odd(2:))
         decay = 1
         if (pair(3) < pair(2) .and. pair(2) < pair(1)) decay = max(pair(3)/pair(2), pair(2)/pair(1))
         ! The first coefficient that the rule misses is eight pairs further on. Count on six of them at most. Else count
         ! on four, and on no more than a weak singularity hidden under the rest would give.
         error(i) = merge(max(pair(3), pair(2)), pair(3), decay == 1)
         error(i) = error(i)*merge(decay**6, max(decay**4, weak_share), smoothness == wholly_smooth)
         if (smoothness == with_cusps) error(i) = max(error(i), cusp_share*max(pair(3), pair(2)/2))
         ! If one end node carries the panel, the coefficients only seem to decay, and most of it may lie beyond.
         if (panel%even(1, half)*(abs(sums(half)) + abs(differences(half))) > magnitude(i)) error(i) = 4*magnitude(i)
         ! Noise does not decay, and no finer panel would remove it.
         if (max(pair(3), pair(2)) < 4*noise*magnitude(i)) error(i) = min(error(i), noise*magnitude(i)/2)
      end do
   end subroutine apply_rule

   !> The results of apply_rule for the short rule, given the samples times their measure.
   pure subroutine apply_short_rule(g, smoothness, value, magnitude, error)
      real(dp), intent(in) :: g(short)
      integer, intent(in) :: smoothness
      real(dp), intent(out) :: value, magnitude, error
      real(dp) :: coefficients(6), pair(3), decay

      value = sum(short_weights*g)
      magnitude = sum(short_weights*abs(g))
      coefficients = abs(matmul(g, short_null))
      pair = coefficients(1::2) + coefficients(2::2)
      ! The first coefficient that the rule misses is over four pairs further on. Count on three.
      decay = 1
      if (pair(3) < pair(2)) decay = pair(3)/pair(2)
      if (pair(2) < pair(1)) decay = max(decay, pair(2)/pair(1))
      error = merge(max(pair(3), pair(2)), pair(3), pair(3) >= pair(2))*max(decay**3, 0.02_dp)
      if (smoothness == with_cusps) error = max(error, cusp_share*pair(3))
      if (2*short_weights(1)*max(abs(g(1)), abs(g(short))) > magnitude) error = 4*magnitude
   end subroutine apply_short_rule

   pure function node_weights(panel) result(weights)
      type(rule), intent(in) :: panel
      real(dp) :: weights(nodes)

      weights(:half) = panel%measure(:half)*panel%even(1, half:1:-1)
      weights(half + 1:) = panel%measure(half + 1:)*panel%even(1, :)
   end function node_weights

   !> A sum in an order that vectorises without leave to reassociate. Like the next three, it keeps a loop of four,
   !> which gfortran would otherwise unroll into scalar code.
   pure real(dp) function sum_of(x)
      real(dp), intent(in) :: x(4, nodes/4)
      real(dp) :: part(4)
      integer :: k

      !GCC$ unroll 1
      do k = 1, 4
         part(k) = (x(k, 1) + x(k, 2)) + (x(k, 3) + x(k, 4))
      end do
      sum_of = (part(1) + part(3)) + (part(2) + part(4))
   end function sum_of

   !> The sums of x times the weights, and of the sizes of those terms.
   pure subroutine weigh(x, weights, total, magnitude)
      real(dp), intent(in) :: x(4, nodes/4), weights(4, nodes/4)
      real(dp), intent(out) :: total, magnitude
      real(dp) :: part(4), sizes(4), a, b, c, d
      integer :: k

      !GCC$ unroll 1
      do k = 1, 4
         a = x(k, 1)*weights(k, 1)
         b = x(k, 2)*weights(k, 2)
         c = x(k, 3)*weights(k, 3)
         d = x(k, 4)*weights(k, 4)
         part(k) = (a + b) + (c + d)
         sizes(k) = (abs(a) + abs(b)) + (abs(c) + abs(d))
      end do
      total = (part(1) + part(3)) + (part(2) + part(4))
      magnitude = (sizes(1) + sizes(3)) + (sizes(2) + sizes(4))
   end subroutine weigh

   pure real(dp) function largest(x)
      real(dp), intent(in) :: x(4, nodes/4)
      real(dp) :: part(4)
      integer :: k

      !GCC$ unroll 1
      do k = 1, 4
         part(k) = max(max(x(k, 1), x(k, 2)), max(x(k, 3), x(k, 4)))
      end do
      largest = max(max(part(1), part(3)), max(part(2), part(4)))
   end function largest

   !> Legendre's polynomials at sixteen points.
   pure subroutine set_legendre(x, polynomials)
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: polynomials(nodes, 0:nodes - 1)
      integer :: k

      polynomials(:, 0) = 1
      polynomials(:, 1) = x
      do k = 2, nodes - 1
         polynomials(:, k) = (2 - 1.0_dp/k)*x*polynomials(:, k - 1) - (1 - 1.0_dp/k)*polynomials(:, k - 2)
      end do
   end subroutine set_legendre

   pure subroutine project(weights, g, coefficients)
      real(dp), intent(in) :: weights(4, half), g(half)
      real(dp), intent(out) :: coefficients(4)
      integer :: k

      !GCC$ unroll 1
      do k = 1, 4
         coefficients(k) = (weights(k, 1)*g(1) + weights(k, 2)*g(2) + weights(k, 3)*g(3) + weights(k, 4)*g(4)) &
                           + (weights(k, 5)*g(5) + weights(k, 6)*g(6) + weights(k, 7)*g(7) + weights(k, 8)*g(8))
      end do
   end subroutine project
end module cyclo_rules
