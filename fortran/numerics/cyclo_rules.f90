!> The 16-point rules for one panel of an integral or of a sum, with their error estimate.
module cyclo_rules
   use cyclo_constants, only: dp
   use cyclo_gauss_data, only: panel_nodes, panel_null, panel_weights
   implicit none
   private
   public :: rule, integral_rule, sum_rule, apply_rule

   integer, parameter, public :: nodes = size(panel_nodes)
   !> Sums of at most this many terms are done term by term.
   integer, parameter, public :: plain_terms = 24
   integer, parameter :: nulls = size(panel_null, 2), half = nodes/2

   type :: rule
      real(dp) :: x(nodes)
      !> The length of the panel, or the Jacobian of its mapping.
      real(dp) :: measure(nodes)
      real(dp) :: weight(nodes)
      !> Weights that give the highest coefficients in the rule's orthonormal polynomials.
      real(dp) :: null(nodes, nulls)
   end type rule

contains

   !> Gauss-Legendre over [a, b]. If the integrand is `singular` at 0, the nodes crowd towards 0.
   pure subroutine integral_rule(a, b, singular, panel)
      real(dp), intent(in) :: a, b
      logical, intent(in) :: singular
      type(rule), intent(out) :: panel
      real(dp), parameter :: v(nodes) = (1 + panel_nodes)/2
      real(dp) :: span

      panel%weight = panel_weights
      panel%null = panel_null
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
      real(dp), parameter :: parity(nulls) = [((-1.0_dp)**k, k=nodes - nulls, nodes - 1)]
      real(dp) :: coupling(nodes), inverse(nodes), crowding, x(half), change(half), weight(half)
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
      weight = 1/(coupling(nodes)*slope*p(:, nodes - 1))

      panel%x(:half) = (a + b - 1)/2 - (b - a)/2*x
      panel%x(half + 1:) = (a + b - 1)/2 + (b - a)/2*x
      panel%measure = b - a
      panel%weight(:half) = weight
      panel%weight(half + 1:) = weight
      do k = 1, nulls
         panel%null(half + 1:, k) = weight*p(:, nodes - nulls - 1 + k)
         panel%null(:half, k) = parity(k)*panel%null(half + 1:, k)
      end do
   end subroutine sum_rule

   !> The panel's value, the same for |f|, and an error from the decay of the highest coefficients.
   pure subroutine apply_rule(panel, f, value, magnitude, error)
      type(rule), intent(in) :: panel
      real(dp), intent(in) :: f(nodes)
      real(dp), intent(out) :: value, magnitude, error
      real(dp) :: g(nodes), coefficient(nulls), pair(3), decay
      integer :: k

      g = f*panel%measure
      value = dot(panel%weight, g)
      magnitude = dot(panel%weight, abs(g))
      do k = 1, nulls
         coefficient(k) = abs(dot(panel%null(:, k), g))
      end do
      pair = coefficient(1::2) + coefficient(2::2)
      if (pair(3) >= pair(2) .or. pair(2) >= pair(1)) then
         error = max(pair(3), pair(2))
      else
         ! The first coefficient that the rule misses is eight pairs further on. Count on only
         ! four, and on no more than a weak singularity hidden under the rest would give.
         decay = max(pair(3)/pair(2), pair(2)/pair(1))
         error = pair(3)*max(decay**4, 0.004_dp)
      end if
   end subroutine apply_rule

   !> A dot product in an order that vectorises without leave to reassociate.
   pure real(dp) function dot(a, b)
      real(dp), intent(in) :: a(nodes), b(nodes)
      real(dp) :: part(4)

      part = (a(1:4)*b(1:4) + a(5:8)*b(5:8)) + (a(9:12)*b(9:12) + a(13:16)*b(13:16))
      dot = (part(1) + part(3)) + (part(2) + part(4))
   end function dot
end module cyclo_rules
