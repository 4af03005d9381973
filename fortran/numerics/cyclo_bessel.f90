!> J = J_n(n x) and D = x J_n'(n x), for every real order n >= 1 and 0 <= x <= 1.
!>
!> One formula serves all orders, so there is no seam: an exponential, which callers merge with their
!> own, times a polynomial in two variables (tables/bessel.txt). Callers give both x^2 and
!> t^2 = 1 - x^2, since at high energy t^2 is below the rounding error of x^2.
module cyclo_bessel
   use cyclo_bessel_data, only: bessel_coarse, bessel_fine, bessel_knee, bessel_medium, bessel_rough
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: bessel_order, set_order, bessel_exponent, bessel_products, products_of_orders, bessel_squares

   !> Counts passed to bessel_products are multiples of this.
   integer, parameter, public :: lanes = 4
   !> The floor for x^2. It makes J^2/x^2 exactly 1/4 at n = 1 and 0 from n = 2 on.
   real(dp), parameter, public :: smallest_x2 = 1.0e-200_dp
   !> The relative errors of the squares, from the three shorter polynomials, with room for a mode that magnifies them.
   real(dp), parameter :: rough_error = 4.0e-4_dp, coarse_error = 1.0e-5_dp, medium_error = 1.0e-7_dp

   !> The polynomials in the argument that remain once the order is fixed.
   type :: bessel_order
      real(dp) :: n = 0, tolerance = 0
      real(dp) :: knee
      integer :: length
      real(dp) :: terms(size(bessel_fine, 1))
      !> n^(-1/3)
      real(dp) :: root
   end type bessel_order

contains

   !> Prepare order n, with the shortest polynomials whose squares are within `tolerance`.
   pure subroutine set_order(order, n, tolerance)
      type(bessel_order), intent(inout) :: order
      real(dp), intent(in) :: n, tolerance
      real(dp) :: h
      integer :: k
      integer, parameter :: rough = size(bessel_rough, 1), coarse = size(bessel_coarse, 1), medium = size(bessel_medium, 1)

      if (order%n == n .and. order%tolerance == tolerance) return
      order%n = n
      order%tolerance = tolerance
      h = exp(-log(n)*(1/3.0_dp))
      order%root = h
      order%knee = bessel_knee(1)*h
      h = 2*h - 1
      if (tolerance > rough_error) then
         order%length = rough
         order%terms(:rough) = 0
         do k = size(bessel_rough, 2), 1, -1
            order%terms(:rough) = order%terms(:rough)*h + bessel_rough(:, k)
         end do
      else if (tolerance >= coarse_error) then
         order%length = coarse
         order%terms(:coarse) = 0
         do k = size(bessel_coarse, 2), 1, -1
            order%terms(:coarse) = order%terms(:coarse)*h + bessel_coarse(:, k)
         end do
      else if (tolerance >= medium_error) then
         order%length = medium
         order%terms(:medium) = 0
         do k = size(bessel_medium, 2), 1, -1
            order%terms(:medium) = order%terms(:medium)*h + bessel_medium(:, k)
         end do
      else
         order%length = size(bessel_fine, 1)
         order%terms = 0
         do k = size(bessel_fine, 2), 1, -1
            order%terms = order%terms*h + bessel_fine(:, k)
         end do
      end if
   end subroutine set_order

   !> 2 (atanh t - t), given u = t^2 and the `direct` value of 2 atanh t. For a small t that cancels, and a series serves.
   elemental real(dp) function decay(t, u, direct)
      real(dp), intent(in), value :: t, u, direct
      real(dp) :: series

      series = t*u*(2/3.0_dp + u*(2/5.0_dp + u*(2/7.0_dp + u*(2/9.0_dp + u*(2/11.0_dp + u*(2/13.0_dp &
               + u*(2/15.0_dp + u*(2/17.0_dp + u*(2/19.0_dp)))))))))
      decay = merge(series, direct - 2*t, u < 0.03_dp)
   end function decay

   !> Add -2 n (atanh t - t), the exponent of J^2, to `exponent`.
   pure subroutine bessel_exponent(count, n, x2, t2, exponent)
      integer, intent(in) :: count
      real(dp), intent(in) :: n(count), x2(count), t2(count)
      real(dp), intent(inout) :: exponent(count)
      real(dp) :: t(nodes), direct(nodes)
      integer :: done, i, length

      do done = 0, count - 1, nodes
         length = min(nodes, count - done)
         do i = 1, length
            t(i) = sqrt(t2(done + i))
            direct(i) = (1 + t(i))**2/max(x2(done + i), smallest_x2)
         end do
         call take_log(length, direct)
         do i = 1, length
            exponent(done + i) = exponent(done + i) - n(done + i)*decay(t(i), t2(done + i), direct(i))
         end do
      end do
   end subroutine bessel_exponent

   !> J^2, D^2 and J D, given `scale`: the exponential of their exponent, times any weight.
   pure subroutine bessel_products(order, count, t2, scale, jj, dd, jd)
      type(bessel_order), intent(in) :: order
      integer, intent(in) :: count
      real(dp), intent(in) :: t2(lanes, count/lanes), scale(lanes, count/lanes)
      real(dp), intent(out) :: jj(lanes, count/lanes), dd(lanes, count/lanes), jd(lanes, count/lanes)
      real(dp) :: t(lanes), inverse(lanes), v(lanes), v2(lanes), factor(lanes)
      real(dp) :: j(lanes), d(lanes), odd_j(lanes), odd_d(lanes)
      integer :: i, k, chain

      chain = order%length/4
      do i = 1, count/lanes
         t = sqrt(t2(:, i))
         inverse = 1/(t + order%knee)
         v = 2*(1 + order%knee)*t*inverse - 1
         v2 = v*v
         ! Even and odd powers apart: four short chains keep the processor busier than two long ones.
         j = 0
         d = 0
         odd_j = 0
         odd_d = 0
         do k = chain, 1, -1
            j = j*v2 + order%terms(k)
            odd_j = odd_j*v2 + order%terms(k + chain)
            d = d*v2 + order%terms(k + 2*chain)
            odd_d = odd_d*v2 + order%terms(k + 3*chain)
         end do
         j = j + v*odd_j
         d = (d + v*odd_d)*(t + order%knee)
         factor = scale(:, i)*(inverse*(1/order%n))
         jj(:, i) = factor*(j*j)
         dd(:, i) = factor*(d*d)
         jd(:, i) = factor*(j*d)
      end do
   end subroutine bessel_products

   !> The two polynomials of a table, at nodes that each have their own order h.
   pure subroutine evaluate_table(rows, orders, table, h, v, j, d)
      integer, intent(in), value :: rows, orders
      real(dp), intent(in) :: table(rows, orders)
      real(dp), intent(in) :: h(nodes), v(nodes)
      real(dp), intent(out) :: j(nodes), d(nodes)
      real(dp) :: of_j, of_d
      integer :: chain, power, row, k, i

      chain = rows/4
      j = 0
      d = 0
      do power = 2*chain - 1, 0, -1
         row = 1 + power/2 + chain*mod(power, 2)
         do i = 1, nodes
            of_j = table(row, orders)
            of_d = table(row + 2*chain, orders)
            !GCC$ unroll 20
            do k = orders - 1, 1, -1
               of_j = of_j*h(i) + table(row, k)
               of_d = of_d*h(i) + table(row + 2*chain, k)
            end do
            j(i) = j(i)*v(i) + of_j
            d(i) = d(i)*v(i) + of_d
         end do
      end do
   end subroutine evaluate_table

   !> The same three products, in columns, for nodes that each have an order of their own. Their factor is weight exp(exponent).
   pure subroutine products_of_orders(n, x2, t2, exponent, weight, tolerance, products)
      real(dp), intent(in) :: n(nodes), x2(nodes), t2(nodes), exponent(nodes), weight(nodes), tolerance
      real(dp), intent(out) :: products(nodes, 3)
      real(dp), dimension(nodes) :: h, t, span, v, j, d
      real(dp) :: both(nodes, 2)

      ! The cube root of n and the exponential share their loops, which mostly wait for their own results.
      t = sqrt(t2)
      both(:, 1) = n
      both(:, 2) = (1 + t)**2/max(x2, smallest_x2)
      call take_log(2*nodes, both)
      both(:, 1) = both(:, 1)*(-1/3.0_dp)
      both(:, 2) = exponent - n*decay(t, t2, both(:, 2))
      call exp_or_zero(2*nodes, both)
      h = both(:, 1)
      span = t + bessel_knee(1)*h
      v = 2*(1 + bessel_knee(1)*h)*t/span - 1
      h = 2*h - 1
      if (tolerance > rough_error) then
         call evaluate_table(size(bessel_rough, 1), size(bessel_rough, 2), bessel_rough, h, v, j, d)
      else if (tolerance >= coarse_error) then
         call evaluate_table(size(bessel_coarse, 1), size(bessel_coarse, 2), bessel_coarse, h, v, j, d)
      else if (tolerance >= medium_error) then
         call evaluate_table(size(bessel_medium, 1), size(bessel_medium, 2), bessel_medium, h, v, j, d)
      else
         call evaluate_table(size(bessel_fine, 1), size(bessel_fine, 2), bessel_fine, h, v, j, d)
      end if
      d = d*span
      span = both(:, 2)*weight/(span*n)
      products(:, 1) = span*(j*j)
      products(:, 2) = span*(d*d)
      products(:, 3) = span*(j*d)
   end subroutine products_of_orders

   !> J^2, D^2 and J D at one node.
   pure subroutine bessel_squares(n, x2, t2, tolerance, jj, dd, jd)
      real(dp), intent(in) :: n, x2, t2, tolerance
      real(dp), intent(out) :: jj, dd, jd
      type(bessel_order) :: order
      real(dp) :: scale(1), products(lanes, 3)

      scale = 0
      call bessel_exponent(1, [n], [x2], [t2], scale)
      call exp_or_zero(1, scale)
      call set_order(order, n, tolerance)
      call bessel_products(order, lanes, spread(t2, 1, lanes), spread(scale(1), 1, lanes), &
                           products(:, 1), products(:, 2), products(:, 3))
      jj = products(1, 1)
      dd = products(1, 2)
      jd = products(1, 3)
   end subroutine bessel_squares
end module cyclo_bessel
