!> The dielectric tensor's sum over harmonics, closed by Newberger's rule: what one electron adds to rho_Q and rho_V.
!>
!> With S and C of the angle, the electron resonates with the real order a = s r, where r = gamma - C p_z. Its Bessel
!> functions have the argument z = a x, with x = S p_perp/r and t^2 = 1 - x^2. With N = C gamma - p_z, r t = hypot(S, N), and
!>
!>    rho = s^2 int K (-Df) dgamma dp_z,    K_Q = x^2 (p_perp^2 F - H),    K_V = 2 p_perp^2 (N/r) E,
!>
!> in the unit of the absorption. Df is the slope of the distribution along d(p_z) = C d(gamma), and H, F and E are
!> the sums of tables/bessel_products.txt. Each is a smooth function of a plus pi cot(pi a) times the absorption of that
!> order. Below the table's lowest order the two parts cancel, so there they are taken together, as one power series.
module cyclo_closed_kernel
   use cyclo_bessel, only: bessel_exponent, bessel_order, bessel_products
   use cyclo_bessel_products_data, only: product_coarse, product_fine, product_limits, product_patches
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_quadrature, only: integrand
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: low_order, low_order_of, whole_kernel, ripple_kernel, smooth_kernel
   public :: set_faraday_parts

   !> The order that parts the power series from the table. It lies halfway between two poles.
   real(dp), parameter, public :: split_order = product_limits(1)
   real(dp), parameter :: knee = product_limits(2)
   !> From this tolerance up, the short polynomials serve. Their errors change sign many times within any integral.
   real(dp), parameter :: coarse_tolerance = 2.0e-6_dp
   !> At the split, the next term of the series is 1e-14 of the largest.
   integer, parameter :: most_terms = 18

   !> The series of H/a, -F/a and E in z^2, each times a - n.
   type :: low_order
      real(dp) :: a, detuning
      integer :: length
      real(dp) :: terms(3, most_terms)
   end type low_order

   !> The parts of an integral of this kernel: rho_Q, rho_V, and the rounding error of rho_V over the tolerance.
   integer, parameter, public :: part_q = 1, part_v = 2, part_noise = 3, faraday_parts = 3

contains

   !> Give an integrand those parts.
   pure subroutine set_faraday_parts(f, tolerance)
      class(integrand), intent(inout) :: f
      real(dp), intent(in) :: tolerance

      f%parts = faraday_parts
      f%noisy_part = part_v
      f%trusted(part_noise) = .true.
      f%tolerance = tolerance
   end subroutine set_faraday_parts

   !> `detuning` is a - n, for the nearest pole n. z^2 is at most `widest`.
   pure type(low_order) function low_order_of(a, n, detuning, widest, tolerance) result(order)
      real(dp), intent(in) :: a, n, detuning, widest, tolerance
      real(dp) :: c, size_of_term, ratio
      integer :: k

      order%a = a
      order%detuning = detuning
      c = 1
      size_of_term = 1
      do k = 1, most_terms
         ratio = (2*k - 1)/(2*k*(a + k)*merge(1.0_dp, detuning + (n - k), k == n))
         c = c*ratio
         order%length = k
         order%terms(:, k) = c*merge(detuning, 1.0_dp, k < n)*[1.0_dp, 1/(k + 1.0_dp), real(k, dp)]
         if (k > n) size_of_term = size_of_term*abs(ratio)*widest
         if (size_of_term < tolerance/1000) exit
      end do
   end function low_order_of

   !> K_Q and K_V times a - n, below the split.
   pure subroutine whole_kernel(order, r, sine, across2, lag, kernel)
      type(low_order), intent(in) :: order
      !> p_perp^2, and N.
      real(dp), intent(in) :: r, sine, across2(nodes), lag(nodes)
      real(dp), intent(out) :: kernel(nodes, 2)
      real(dp), dimension(nodes) :: x2, z2, t, h, f, e, debye
      integer :: k

      x2 = across2*(sine/r)**2
      z2 = x2*order%a**2
      h = 0
      f = 0
      e = 0
      do k = order%length, 1, -1
         h = h*z2 + order%terms(1, k)
         f = f*z2 + order%terms(2, k)
         e = e*z2 + order%terms(3, k)
      end do
      t = sqrt(sine**2 + lag**2)*(1/r)
      debye = (order%detuning/order%a)/(t*(1 + t)**2)
      kernel(:, 1) = x2*(across2*(debye*t - order%a*f) + debye*(1 + t) - order%a*h)
      kernel(:, 2) = across2*lag*e*(2/r)
   end subroutine whole_kernel

   !> The factors of pi cot(pi a) in K_Q and K_V, from the split up.
   pure subroutine ripple_kernel(order, r, sine, across2, lag, kernel)
      type(bessel_order), intent(in) :: order
      real(dp), intent(in) :: r, sine, across2(nodes), lag(nodes)
      real(dp), intent(out) :: kernel(nodes, 2)
      real(dp), dimension(nodes) :: t2, scale, jj, dd, jd

      t2 = min((sine**2 + lag**2)*(1/r**2), 1.0_dp)
      scale = -2*log(sine)
      jj = order%n
      call bessel_exponent(nodes, jj, across2*(sine/r)**2, t2, scale)
      call exp_or_zero(nodes, scale)
      call bessel_products(order, nodes, t2, scale, jj, dd, jd)
      kernel(:, 1) = lag**2*jj - r**2*dd
      kernel(:, 2) = (2*r)*lag*jd
   end subroutine ripple_kernel

   !> The rest of K_Q and K_V, from the split up, where every node has an order of its own. `width` is r t.
   pure subroutine smooth_kernel(s, sine, across2, lag, width, tolerance, kernel)
      real(dp), intent(in) :: s, sine, tolerance, across2(nodes), lag(nodes), width(nodes)
      real(dp), intent(out) :: kernel(nodes, 2)
      real(dp), dimension(nodes) :: inverse, x2, t, h, w, cube
      real(dp) :: values(nodes, 3)

      inverse = 1/sqrt(width**2 + sine**2*across2)  ! 1/r
      x2 = across2*(sine*inverse)**2
      t = width*inverse
      h = inverse*(1/s)
      call take_log(nodes, h)
      h = h*(1/3.0_dp)
      call exp_or_zero(nodes, h)
      w = 1/(t + knee*h*sqrt(x2))
      call look_up(h, t*w, tolerance, values)
      cube = (h*w)**3
      kernel(:, 1) = x2*cube**2*h**3*(across2*values(:, 2)/w - values(:, 1)*(5 - t**2)/t)
      kernel(:, 2) = 2*across2*lag*inverse*cube*h**3*values(:, 3)
   end subroutine smooth_kernel

   pure subroutine look_up(h, v, tolerance, values)
      real(dp), intent(in) :: h(nodes), v(nodes), tolerance
      real(dp), intent(out) :: values(nodes, 3)
      integer, parameter :: patches = product(product_patches), short = size(product_coarse, 1), long = size(product_fine, 1)
      integer, parameter :: few = size(product_coarse, 2)/patches, many = size(product_fine, 2)/patches
      real(dp) :: along(nodes), across(nodes), coarse(short, nodes), fine(long, nodes)
      integer :: slab(nodes), patch(nodes), i, k

      along = h*(product_patches(1)*split_order**(1/3.0_dp))
      across = v*product_patches(2)
      slab = min(int(along), product_patches(1) - 1)
      patch = min(int(across), product_patches(2) - 1)
      along = 2*(along - slab) - 1
      across = 2*(across - patch) - 1
      patch = patch + product_patches(2)*slab + 1
      ! The sizes are constants in each branch, which lets the sums stay in registers.
      if (tolerance >= coarse_tolerance) then
         do i = 1, nodes
            coarse(:, i) = product_coarse(:, few*patch(i))
            do k = 1, few - 1
               coarse(:, i) = coarse(:, i)*along(i) + product_coarse(:, few*patch(i) - k)
            end do
         end do
         do i = 1, nodes
            values(i, :) = coarse(short/3::short/3, i)
            do k = 1, short/3 - 1
               values(i, :) = values(i, :)*across(i) + coarse(short/3 - k::short/3, i)
            end do
         end do
      else
         do i = 1, nodes
            fine(:, i) = product_fine(:, many*patch(i))
            do k = 1, many - 1
               fine(:, i) = fine(:, i)*along(i) + product_fine(:, many*patch(i) - k)
            end do
            values(i, :) = fine(long/3::long/3, i)
            do k = 1, long/3 - 1
               values(i, :) = values(i, :)*across(i) + fine(long/3 - k::long/3, i)
            end do
         end do
      end if
   end subroutine look_up
end module cyclo_closed_kernel
