!> One electron's spectrum Q, or its ripple, over one period of gamma s, and its integral against any distribution.
!>
!> With x = gamma s - k from 0 to 1, the curve has a logarithmic peak at each end:
!>
!>    Q = R(x) - (a + b x) log(x) - (a' - b' (1 - x)) log(1 - x).
!>
!> The peaks are known in closed form. The rest is smooth, so 16 samples give R. The distribution may then be as rough as it
!> likes: eight Gauss nodes do each of its smooth pieces.
module cyclo_period_curve
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate, smooth_pieces
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_gauss_data, only: panel_nodes, panel_weights
   use cyclo_knots, only: nodes_of_pieces
   use cyclo_ripple, only: ripple, ripple_amplitude, ripple_of
   use cyclo_rules, only: nodes, set_legendre, short, sum_of
   implicit none
   private
   public :: ripple_point, ripple_at, period_curve, period_sums, curve_through, add_period

   !> The values of x at which a curve is sampled.
   real(dp), parameter, public :: sample_places(nodes) = (1 + panel_nodes)/2

   !> The ripple at one energy, and the logarithmic rate of its amplitude against gamma s.
   type, extends(ripple) :: ripple_point
      real(dp) :: growth = 0
   end type ripple_point

   type :: period_curve
      real(dp) :: k = -1
      !> The Legendre terms of R; and a and b at both ends.
      real(dp) :: terms(0:nodes - 1), height(2), slope(2)
   end type period_curve

   !> For the emission and the absorption: the integrals of the curve times their weights, of the size of that, and of
   !> the size of the weights alone; and the range of the weights.
   type :: period_sums
      real(dp) :: total(2) = 0, magnitude(2) = 0, mass(2) = 0, least(2) = huge(1.0_dp), most(2) = -huge(1.0_dp)
   end type period_sums

   abstract interface
      !> A factor on the weights at these values of gamma s.
      pure subroutine weight_factor(n0, start, factor)
         import :: dp, nodes
         implicit none
         real(dp), intent(in) :: n0(nodes), start
         real(dp), intent(out) :: factor(nodes)
      end subroutine weight_factor
   end interface

contains

   pure type(ripple_point) function ripple_at(s, kinetic) result(point)
      real(dp), intent(in) :: s, kinetic
      !> A shorter step would magnify rounding past what the differences of a fitter can bear.
      real(dp), parameter :: nudge = 1.0e-3_dp
      real(dp) :: k(2), p(2)

      k = kinetic*[1.0_dp, 1 + nudge]
      p = sqrt(k*(2 + k))
      point%ripple = ripple_of(s, p(1))
      if (point%a0 > tiny(p)/epsilon(p)) point%growth = log(ripple_amplitude(s, p(2))/point%a0)/(s*nudge*kinetic)
   end function ripple_at

   !> The peaks of a curve, and the logarithms of x and of 1 - x.
   pure subroutine peaks_at(curve, x, peaks, logarithms)
      type(period_curve), intent(in) :: curve
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: peaks(nodes), logarithms(nodes, 2)

      logarithms(:, 1) = max(x, tiny(x))
      logarithms(:, 2) = max(1 - x, tiny(x))
      call take_log(2*nodes, logarithms)
      peaks = -(curve%height(1) + curve%slope(1)*x)*logarithms(:, 1) - (curve%height(2) - curve%slope(2)*(1 - x))*logarithms(:, 2)
   end subroutine peaks_at

   !> The curve of period k, given the ripple at its two `ends` and its `values` at the sample_places.
   pure type(period_curve) function curve_through(k, ends, values) result(curve)
      real(dp), intent(in) :: k, values(nodes)
      type(ripple_point), intent(in) :: ends(2)
      real(dp) :: rest(nodes), logarithms(nodes, 2), polynomials(nodes, 0:nodes - 1)
      integer :: m

      curve%k = k
      curve%height = ends%a0
      curve%slope = ends%a0*ends%growth - ends%a1
      call peaks_at(curve, sample_places, rest, logarithms)
      rest = (values - rest)*panel_weights
      call set_legendre(panel_nodes, polynomials)
      do m = 0, nodes - 1
         curve%terms(m) = (2*m + 1)*sum_of(rest*polynomials(:, m))
      end do
   end function curve_through

   !> What Gauss's rule misses of the integral of a logarithm over a piece from `near` to `far`, if it starts close to the peak.
   pure real(dp) function missed(near, far, lengths, logarithms)
      real(dp), intent(in) :: near, far, lengths(short), logarithms(short)

      missed = 0
      if (3*near >= far) return
      missed = far*(log(far) - 1) - sum(lengths*logarithms)
      if (near > 0) missed = missed - near*(log(near) - 1)
   end function missed

   !> Add the integral of a curve between two kinetic energies within its period. The weights are those on Q d(gamma s), times
   !> the `factor` that is known by `start`.
   pure subroutine add_period(curve, s, electrons, ends, factor, start, sums)
      type(period_curve), intent(in) :: curve
      real(dp), intent(in) :: s, ends(2), start
      type(distribution), intent(in) :: electrons
      procedure(weight_factor) :: factor
      type(period_sums), intent(inout) :: sums
      !> The distance from the end of a piece to its first node, over that from the first to the second.
      real(dp), parameter :: beyond = 0.2427_dp
      real(dp), allocatable :: edges(:)
      real(dp), dimension(nodes) :: kinetic, lengths, x, q, share
      real(dp) :: weights(nodes, 2), logarithms(nodes, 2), polynomials(nodes, 0:nodes - 1), limits(2)
      integer :: first, piece, a, b, m

      if (ends(2) <= ends(1)) return
      call smooth_pieces(electrons, ends, 0.25_dp, edges)
      do first = 1, size(edges) - 1, 2
         call nodes_of_pieces(edges, first, kinetic, lengths)
         lengths = lengths*s
         x = min(max(s*kinetic + (s - curve%k), 0.0_dp), 1.0_dp)
         call evaluate(electrons, kinetic, weights(:, 1), weights(:, 2))
         call exp_or_zero(nodes, weights(:, 1))
         call factor(curve%k + x, start, share)
         weights(:, 1) = weights(:, 1)*share*(1/(4*pi*s))
         weights(:, 2) = weights(:, 1)*weights(:, 2)
         call peaks_at(curve, x, q, logarithms)
         call set_legendre(2*x - 1, polynomials)
         do m = 0, nodes - 1
            q = q + curve%terms(m)*polynomials(:, m)
         end do
         do m = 1, 2
            sums%total(m) = sums%total(m) + sum_of(weights(:, m)*lengths*q)
            sums%magnitude(m) = sums%magnitude(m) + sum_of(abs(weights(:, m)*q)*lengths)
            sums%mass(m) = sums%mass(m) + sum_of(abs(weights(:, m))*lengths)
         end do
         do piece = first, min(first + 1, size(edges) - 1)
            a = short*(piece - first) + 1
            b = a + short - 1
            limits = min(max(s*edges(piece:piece + 1) + (s - curve%k), 0.0_dp), 1.0_dp)
            sums%total = sums%total - curve%height(1)*(weights(a, :) + beyond*(weights(a, :) - weights(a + 1, :))) &
                         *missed(limits(1), limits(2), lengths(a:b), logarithms(a:b, 1))
            sums%total = sums%total - curve%height(2)*(weights(b, :) + beyond*(weights(b, :) - weights(b - 1, :))) &
                         *missed(1 - limits(2), 1 - limits(1), lengths(a:b), logarithms(a:b, 2))
            sums%least = min(sums%least, weights(a, :), weights(a + short/2, :), weights(b, :))
            sums%most = max(sums%most, weights(a, :), weights(a + short/2, :), weights(b, :))
         end do
      end do
   end subroutine add_period
end module cyclo_period_curve
