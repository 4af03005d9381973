!> The integral across a line, from tables/lines.txt. One polynomial serves every real order, so it has no seam.
!>
!> With y = w/(1 - |u|), the integral of cyclo_line is over dy/sqrt(y^2 + kappa^2), for kappa = 2 sqrt|u|/(1 - |u|). It
!> has three terms, I1, I2 and I3, which depend on n, kappa and the Bessel functions' argument at y = 0 alone. Each is
!>
!>    P asinh(z^(-1/2)) + R/sqrt(1 + z),    z = a kappa^2,
!>
!> where 1/a is about the width in y^2. That form has the logarithmic peak, and leaves P and R smooth.
module cyclo_line_table
   use cyclo_bessel_data, only: bessel_knee
   use cyclo_constants, only: dp
   use cyclo_elementary, only: quick_log
   use cyclo_lines_data, only: line_stretch, line_terms
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: tabled_order, tabled_integral

   !> The terms of P or of R in 1/(1 + z), those of both, and the powers of the argument.
   integer, parameter :: distance_terms = 4, both = 2*distance_terms, argument_terms = 12
   !> Below this 1/(1 + z) the logarithm would lose its digits, and two terms of its series have them.
   real(dp), parameter :: far_wing = 1.0e-5_dp

   !> What remains of the table once the order is fixed.
   type :: tabled_order
      real(dp) :: terms(3*both, argument_terms)
      real(dp) :: n = 0, knee = 1
   end type tabled_order

contains

   pure real(dp) function knee_of(n)
      real(dp), intent(in) :: n

      knee_of = bessel_knee(1)*exp(-log(n)*(1/3.0_dp))
   end function knee_of

   !> The polynomials at the order that has this knee.
   pure subroutine reduce(knee, terms)
      real(dp), intent(in) :: knee
      real(dp), intent(out) :: terms(size(line_terms, 1))
      real(dp) :: h, term
      integer :: i, k

      h = 2*knee/bessel_knee(1) - 1
      do i = 1, size(terms)
         term = line_terms(i, size(line_terms, 2))
         !GCC$ unroll 8
         do k = size(line_terms, 2) - 1, 1, -1
            term = term*h + line_terms(i, k)
         end do
         terms(i) = term
      end do
   end subroutine reduce

   !> P and R of first I1 + second I2 + third I3, at the argument q.
   pure subroutine combine(terms, q, first, second, third, mixed)
      real(dp), intent(in) :: terms(both, 3, argument_terms), q, first, second, third
      real(dp), intent(out) :: mixed(both)
      real(dp) :: i1, i2, i3
      integer :: j, k

      !GCC$ unroll 1
      do j = 1, both
         i1 = terms(j, 1, argument_terms)
         i2 = terms(j, 2, argument_terms)
         i3 = terms(j, 3, argument_terms)
         !GCC$ unroll 12
         do k = argument_terms - 1, 1, -1
            i1 = i1*q + terms(j, 1, k)
            i2 = i2*q + terms(j, 2, k)
            i3 = i3*q + terms(j, 3, k)
         end do
         mixed(j) = first*i1 + second*i2 + third*i3
      end do
   end subroutine combine

   !> The integral over tau of p^2 (gap - w^2/2) G - J^2, where gap = 1 - |u|, and x2 and t2 are those at w = 0.
   !> `scale` is the exponential of the Bessel exponent there, times any weight. Lines of one order should stand together.
   pure subroutine tabled_integral(order, count, n, p, u, gap, x2, t2, scale, integral)
      type(tabled_order), intent(inout) :: order
      integer, intent(in) :: count
      real(dp), intent(in), dimension(nodes) :: n, p, u, gap, x2, t2, scale
      real(dp), intent(out) :: integral(nodes)
      real(dp), dimension(nodes) :: knee, q, first, second, third, v, root, ratio, logarithm
      real(dp) :: mixed(both, nodes), t, width, stretch, near, inverse, last_n, last_knee
      integer :: i

      last_n = order%n
      last_knee = order%knee
      knee = 1
      do i = 1, count
         if (n(i) /= last_n) last_knee = knee_of(n(i))
         last_n = n(i)
         knee(i) = last_knee
      end do
      do i = 1, nodes
         t = sqrt(t2(i))
         width = t + knee(i)
         stretch = 1 + line_stretch(1)*(n(i) - 1)*width
         inverse = 1/width
         q(i) = 2*(1 + knee(i))*t*inverse - 1
         third(i) = -scale(i)*inverse
         first(i) = scale(i)/(x2(i)*stretch)*(p(i)**2*gap(i)*width)
         second(i) = -first(i)*gap(i)/2
         first(i) = first(i)*stretch
         near = 4*u(i)*stretch
         inverse = 1/(gap(i)**2 + near)
         v(i) = gap(i)**2*inverse
         root(i) = sqrt(v(i))
         ratio(i) = (1 + root(i))**2/(near*inverse)
      end do
      mixed(:, count + 1:) = 0
      do i = 1, count
         if (order%n /= n(i)) then
            order%n = n(i)
            order%knee = knee(i)
            call reduce(order%knee, order%terms)
         end if
         call combine(order%terms, q(i), first(i), second(i), third(i), mixed(:, i))
      end do
      call quick_log(nodes, ratio, logarithm)
      do i = 1, nodes
         logarithm(i) = merge(root(i)*(1 + v(i)*(1/3.0_dp)), logarithm(i)/2, v(i) < far_wing)
         integral(i) = (logarithm(i)*(mixed(1, i) + v(i)*(mixed(2, i) + v(i)*(mixed(3, i) + v(i)*mixed(4, i)))) &
                        + root(i)*(mixed(5, i) + v(i)*(mixed(6, i) + v(i)*(mixed(7, i) + v(i)*mixed(8, i)))))/n(i)
      end do
   end subroutine tabled_integral
end module cyclo_line_table
