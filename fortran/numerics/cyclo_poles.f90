!> Principal values of integrals over a real order a, across a pole at every whole number from 1 up.
!>
!> On each panel the smooth factor is interpolated by Legendre polynomials, whose integrals against the poles are known.
!> A panel either lies within one unit cell, from n - 1/2 to n + 1/2, and has the weight 1/(a - n); or it spans whole
!> cells, and has the weight pi cot(pi a). Integration by parts then leaves only a term at each end. At an `open` end
!> that term is left out, which stands for the rest of a smooth function out to infinity.
module cyclo_poles
   use cyclo_constants, only: dp, pi
   use cyclo_elementary, only: log_one_plus, sort, whole_below
   use cyclo_gauss_data, only: panel_nodes, panel_weights
   use cyclo_interrupt, only: poll
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes, panel
   use cyclo_rules, only: weak_share
   implicit none
   private
   public :: pole_integrand, integrate_poles

   integer, parameter :: top = nodes - 1
   !> Dirichlet's eta function at 1, 3, ... 15: the periodic integrals of the cotangent, halfway between its poles.
   real(dp), parameter :: eta(0:7) = [0.6931471805599453_dp, 0.9015426773696957_dp, 0.9721197704469093_dp, &
                                      0.9925938199228302_dp, 0.9980942975416054_dp, 0.9995171434980607_dp, &
                                      0.9998785427632652_dp, 0.9999695512130993_dp]
   !> Past this many half-lengths from a panel's middle, a pole changes Gauss's rule by less than 1e-13.
   real(dp), parameter :: distant = 1.5_dp
   !> An edge that falls on a pole is taken to lie this far from it. The panels on its two sides agree, so this drops out.
   real(dp), parameter :: nearest_miss = 1.0e-40_dp
   !> The coefficients that the rule leaves out act as this many of the first, and are not trusted to fall faster than so.
   real(dp), parameter :: left_out = 3, least_decay = 0.2_dp
   !> An open panel is not split below this many cells. It lies in a smooth stretch, so what it has left is noise.
   real(dp), parameter, public :: fewest_open = 8

   !> The order is a = whole + offset + slope x. The samples are the factor of pi cot(pi a), or else that of 1/(a - n).
   type, abstract, extends(integrand) :: pole_integrand
      real(dp) :: whole = 0, offset = 0, slope = 1
      logical :: cotangent = .true.
      !> The x of the open ends.
      real(dp) :: open_ends(2) = huge(pi)
      !> n - whole, for the panel that is being sampled.
      real(dp) :: pole = 0
   contains
      procedure :: measure => measure_with_poles
      procedure :: split_point => split_between_cells
   end type pole_integrand

contains

   !> Add the integral over x from `low` to `high`. The function is not smooth at the `marks`.
   !> An end that is open must lie halfway between two poles, and its panel takes no mark.
   pure subroutine integrate_poles(f, low, high, marks, total, magnitude)
      class(pole_integrand), intent(inout) :: f
      real(dp), intent(in) :: low, high, marks(:)
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      real(dp) :: edges(3*size(marks) + 6 + merge(0, nint(f%slope*(high - low)) + 1, f%cotangent)), below
      integer :: count, given, k

      if (high <= low) return
      edges(:2) = [low, high]
      count = 2
      do k = 1, size(marks)
         if (all(abs(marks(k) - f%open_ends) > (2*fewest_open - 0.5_dp)/f%slope)) call insert(marks(k), edges, count)
      end do
      given = count
      do k = 1, given
         below = whole_below(f%offset + f%slope*edges(k) + 0.5_dp) - 0.5_dp - f%offset
         if (is_border(f, edges(k))) cycle
         call insert(below/f%slope, edges, count)
         call insert((below + 1)/f%slope, edges, count)
      end do
      below = whole_below(f%offset + f%slope*low + 0.5_dp) - 0.5_dp - f%offset
      do k = 1, size(edges) - 3*size(marks) - 6
         call insert((below + k)/f%slope, edges, count)
      end do
      call sort(edges(:count))
      call integrate(f, edges(:count), total, magnitude)
   end subroutine integrate_poles

   !> Whether x lies halfway between two poles, to within its rounding.
   pure logical function is_border(f, x)
      class(pole_integrand), intent(in) :: f
      real(dp), intent(in) :: x

      associate (a => f%offset + f%slope*x)
         is_border = abs(a - whole_below(a) - 0.5_dp) <= 8*epsilon(x)*(1 + abs(a))
      end associate
   end function is_border

   !> Add an edge, if it lies between the first two.
   pure subroutine insert(x, edges, count)
      real(dp), intent(in) :: x
      real(dp), intent(inout) :: edges(:)
      integer, intent(inout) :: count

      if (x <= edges(1) .or. x >= edges(2) .or. any(abs(edges(:count) - x) <= 8*epsilon(x)*abs(x))) return
      count = count + 1
      edges(count) = x
   end subroutine insert

   !> A `singular` function follows powers of x, so its nodes are even in log(x) wherever that differs from x.
   pure logical function is_logarithmic(f, a, b)
      class(pole_integrand), intent(in) :: f
      real(dp), intent(in) :: a, b

      is_logarithmic = f%singular .and. ((a > 0 .and. b > 2*a) .or. (b < 0 .and. a < 2*b))
   end function is_logarithmic

   pure real(dp) function split_between_cells(f, a, b) result(cut)
      class(pole_integrand), intent(in) :: f
      real(dp), intent(in) :: a, b

      cut = (a + b)/2
      if (f%slope*(b - a) > 1.5_dp) then
         cut = (anint(f%offset + f%slope*cut - 0.25_dp) + 0.5_dp - f%offset)/f%slope
         if (f%slope*(b - cut) < 0.5_dp) cut = cut - 1/f%slope
      else if (is_logarithmic(f, a, b)) then
         cut = a*sqrt(b/a)
      else if (f%singular .and. (a == 0 .or. b == 0)) then
         cut = (a + b)/8
      end if
   end function split_between_cells

   !> The integrals of P_k(u)/(u - pole) from -1 to 1, given the pole's distances from the two ends.
   pure function pole_moments(pole, distances) result(moments)
      real(dp), intent(in) :: pole, distances(2)
      real(dp) :: moments(0:top)
      integer :: k

      moments(0) = log(distances(2)/distances(1))
      moments(1) = 2 + pole*moments(0)
      do k = 2, top
         moments(k) = ((2*k - 1)*pole*moments(k - 1) - (k - 1)*moments(k - 2))/k
      end do
   end function pole_moments

   !> The integrals of P_k pi cot(pi a) over a, for a panel of whole cells.
   pure function cotangent_moments(cells, closed) result(moments)
      real(dp), intent(in) :: cells
      logical, intent(in) :: closed(2)
      real(dp) :: moments(0:top), slope, upper
      integer :: k, m

      do k = 0, top
         slope = 1  ! the derivative of order 2m at the upper end, times (-1)^m/(2 pi)^2m
         upper = 0
         do m = 0, k/2
            upper = upper + eta(m)*slope
            slope = -slope*((k + 2*m + 1)*(k + 2*m + 2)*(k - 2*m)*(k - 2*m - 1))/((2*m + 1)*(2*m + 2)*(2*pi*cells)**2)
         end do
         moments(k) = 0
         if (closed(2)) moments(k) = upper
         if (closed(1)) moments(k) = moments(k) - (-1)**k*upper
      end do
   end function cotangent_moments

   !> The nodes of a panel within one cell, the factor that leaves its samples smooth, and the moments of what remains.
   pure subroutine cell_rule(f, a, b, x, factor, moments)
      class(pole_integrand), intent(in) :: f
      real(dp), intent(in) :: a, b
      real(dp), intent(out) :: x(nodes), factor(nodes), moments(0:top)
      real(dp) :: place, distances(2), half, pole, detuning(nodes)

      place = (f%pole - f%offset)/f%slope
      distances = [a, b] - place
      pole = 2*distant
      if (is_logarithmic(f, a, b)) then
         half = log(b/a)/2
         x = a*exp(half*(1 + panel_nodes))
         factor = half*x
         if (place/a > 0) pole = log(place/a)/half - 1
         if (abs(pole) < distant) then
            distances = max(distances/place, -0.5_dp)  ! Those beyond are replaced.
            call log_one_plus(2, distances)
            where (abs([a, b]) < abs(place)/2) distances = log([a, b]/place)
            distances = max(abs(distances), nearest_miss/abs(place))
         end if
      else
         half = (b - a)/2
         x = a + half*(1 + panel_nodes)
         factor = half
         if (abs(place - a - half) < distant*half) pole = (place - a)/half - 1
         distances = max(abs(distances), nearest_miss)
      end if
      detuning = f%slope*(x - place)
      where (detuning == 0) detuning = nearest_miss
      if (f%cotangent) factor = factor*pi*detuning/tan(pi*detuning)
      if (abs(pole) >= distant) then
         factor = factor/detuning
         moments = 0
         moments(0) = 2
         return
      end if
      moments = pole_moments(pole, distances)
      if (is_logarithmic(f, a, b)) then
         factor = factor/(f%slope*place*half)*rise_ratio(half*(panel_nodes - pole))
      else
         factor = factor/(f%slope*half)
      end if
   end subroutine cell_rule

   !> y/(exp(y) - 1)
   elemental real(dp) function rise_ratio(y)
      real(dp), intent(in) :: y

      rise_ratio = 1
      if (y /= 0) rise_ratio = y/2*exp(-y/2)/sinh(y/2)
   end function rise_ratio

   pure recursive subroutine measure_with_poles(f, a, b, piece)
      class(pole_integrand), intent(inout) :: f
      real(dp), intent(in) :: a, b
      type(panel), intent(out) :: piece
      real(dp) :: x(nodes), factor(nodes), samples(nodes, max_parts), legendre(nodes, 0:top), moments(0:top), c(0:top)
      real(dp) :: tail(3), decay, reach
      logical :: stopped
      integer :: k
      real(dp), parameter :: norms(0:top) = [(2*k + 1, k=0, top)]

      piece = panel(a, b, 0, 0, 0)
      call poll(stopped)
      if (stopped .or. b <= a) return
      f%pole = max(anint(f%offset + f%slope*(a + b)/2), 1 - f%whole)
      if (f%slope*(b - a) > 1.5_dp) then
         x = a + (b - a)/2*(1 + panel_nodes)
         factor = 1/f%slope
         moments = cotangent_moments(anint(f%slope*(b - a)), [a, b] /= f%open_ends)
      else
         call cell_rule(f, a, b, x, factor, moments)
      end if
      call f%sample(nodes, x, samples)
      legendre(:, 0) = panel_weights
      legendre(:, 1) = panel_weights*panel_nodes
      do k = 2, top
         legendre(:, k) = (2 - 1.0_dp/k)*panel_nodes*legendre(:, k - 1) - (1 - 1.0_dp/k)*legendre(:, k - 2)
      end do
      reach = max(abs(moments(top - 1)), abs(moments(top)))
      do k = 1, f%parts
         samples(:, k) = samples(:, k)*factor
         c = matmul(samples(:, k), legendre)*norms
         piece%value(k) = sum(c*moments)
         piece%magnitude(k) = sum(abs(samples(:, k))*panel_weights)
         if (f%trusted(k)) cycle
         ! The error is the next coefficients times their moments, and what Gauss's rule would leave: as in cyclo_rules.
         tail = abs(c(top - 5::2)) + abs(c(top - 4::2))
         decay = 1
         if (tail(3) < tail(2) .and. tail(2) < tail(1)) decay = max(tail(3)/tail(2), tail(2)/tail(1))
         piece%error(k) = merge(maxval(tail(2:)), tail(3), decay == 1) &
                          *(reach*(left_out*max(decay, least_decay)) + max(decay**4, weak_share))
         if (2*panel_weights(1)*maxval(abs(samples([1, nodes], k))) > piece%magnitude(k)) piece%error(k) = 4*piece%magnitude(k)
      end do
      if (any([a, b] == f%open_ends) .and. f%slope*(b - a) < 1.5_dp*fewest_open) piece%error = 0
      if (b - a <= 64*epsilon(a)*max(abs(a), abs(b))) piece%error = 0
   end subroutine measure_with_poles
end module cyclo_poles
