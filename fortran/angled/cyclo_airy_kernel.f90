!> The response of electrons of one energy whose harmonics overlap, from the two series of tables/airy_kernel.txt.
!>
!> With g of cyclo_distribution, the emission is the integral of g W over gamma, and the absorption and the Faraday
!> terms are that of -dg/dgamma W. The unit is that of cyclo_estimate. With e = gamma + p, the variables are
!>
!>    X^3 = 8 s^2/(p e^3 S^2),    eta = (X e/s)^2.
!>
!> X^(3/2) is the frequency over the critical one, and eta^(-3/2) the harmonic number, each up to a factor.
!> Up to X = 16, W is a series in eta of Airy's and Scorer's functions. Beyond, only rho is left: a series in 1/s^2.
module cyclo_airy_kernel
   use cyclo_airy_kernel_data, only: airy_coarse, airy_edges, airy_fine, far_q, far_v
   use cyclo_constants, only: dp, euler
   use cyclo_rules, only: nodes, sum_of
   implicit none
   private
   public :: energies, far_series, place_near, near_kernel, far_series_of, far_kernel, near_coordinate

   !> M^2, N^2, M N/C, rho_Q and rho_V/C
   integer, parameter, public :: kernel_size = 5
   !> The coordinate is log(X)/2. These are where the table's pieces meet, and where it ends.
   real(dp), parameter, public :: near_border = log(airy_edges(2)), near_end = log(airy_edges(3))
   integer, parameter, public :: last_order = 5
   !> The errors that the short and the long polynomials leave in an integral.
   real(dp), parameter, public :: coarse_error = 5.0e-6_dp, fine_error = 1.0e-10_dp
   integer, parameter :: far_orders = 4, far_length = size(far_q, 1)

   type :: energies
      real(dp), dimension(nodes) :: kinetic, p, e
      !> sqrt(X), and the rate of gamma along the coordinate.
      real(dp), dimension(nodes) :: root, measure
   end type energies

   !> For rho_Q and rho_V: the corrections as a polynomial in p^2/s, and the last of them alone.
   type :: far_series
      real(dp) :: whole(far_length, 2), last(far_length, 2)
   end type far_series

contains

   pure real(dp) function near_coordinate(s, sine, kinetic)
      real(dp), intent(in) :: s, sine, kinetic
      real(dp) :: p

      p = sqrt(max(kinetic*(2 + kinetic), 1.0e-60_dp))
      near_coordinate = log(8*(s/sine)**2/(p*(1 + kinetic + p)**3))/6
   end function near_coordinate

   pure subroutine place_near(s, sine, x, at)
      real(dp), intent(in) :: s, sine, x(nodes)
      type(energies), intent(out) :: at
      real(dp) :: cubic, rise, e, share
      integer :: i

      do i = 1, nodes
         at%root(i) = exp(x(i))
         cubic = at%root(i)**3*(sine/(8*s))
         rise = 1/(2*cubic*(cubic + sqrt(cubic**2 + 1)))  ! e^2 - 1
         e = sqrt(1 + rise)
         share = rise/(2*e*(e + 1)**2*(4*rise + 2))
         at%e(i) = e
         at%p(i) = share*((e + 1)**2*(4*rise + 2))
         at%kinetic(i) = share*(rise*(4*rise + 2))
         at%measure(i) = 12*at%p(i)*(share*(e*(e + 1)**2))
      end do
   end subroutine place_near

   !> One order's functions, whose polynomials in S^2 start at `rows`.
   pure subroutine order_terms(length, order, rows, sine2, v, terms)
      integer, intent(in) :: length, order
      real(dp), intent(in) :: rows(length*kernel_size, 0:order), sine2, v(nodes)
      real(dp), intent(out) :: terms(nodes, kernel_size)
      real(dp) :: c(size(airy_fine, 1)), a1, a2, a3, a4, a5
      integer :: i, j, k

      c(:size(rows, 1)) = rows(:, order)
      do j = order - 1, 0, -1
         c(:size(rows, 1)) = c(:size(rows, 1))*sine2 + rows(:, j)
      end do
      terms = 0
      ! Eight powers at a time, in five chains, keep the sums in registers.
      do j = length - 8, 0, -8
         !GCC$ unroll 1
         do i = 1, nodes
            a1 = terms(i, 1)
            a2 = terms(i, 2)
            a3 = terms(i, 3)
            a4 = terms(i, 4)
            a5 = terms(i, 5)
            !GCC$ unroll 8
            do k = 8, 1, -1
               a1 = a1*v(i) + c(j + k)
               a2 = a2*v(i) + c(j + k + length)
               a3 = a3*v(i) + c(j + k + 2*length)
               a4 = a4*v(i) + c(j + k + 3*length)
               a5 = a5*v(i) + c(j + k + 4*length)
            end do
            terms(i, :) = [a1, a2, a3, a4, a5]
         end do
      end do
   end subroutine order_terms

   !> W at coordinates x within one piece, and the size of its error. The first three lack their factor exp(-2 X^1.5/3).
   !> Orders are added until one changes the sums by less than the tolerance, with these `weights` on the nodes.
   pure subroutine near_kernel(s, sine, x, at, weights, tolerance, w, error)
      real(dp), intent(in) :: s, sine, x(nodes), weights(nodes), tolerance
      type(energies), intent(in) :: at
      real(dp), intent(out) :: w(nodes, kernel_size), error(nodes, 3)
      integer, parameter :: rows_per_piece = size(airy_fine, 2)/2
      real(dp), dimension(nodes) :: v, eta, power, scale, inverse, logarithm, earlier
      real(dp) :: terms(nodes, kernel_size), allowed
      integer :: order, row, k

      row = 1
      v = at%root*(2/airy_edges(2)) - 1
      if (x(1) + x(nodes) > 2*near_border) then
         row = 1 + rows_per_piece
         v = (x - near_border)*(2/(near_end - near_border)) - 1
      end if
      scale = at%root**2*at%e/s
      eta = scale**2
      power = 1
      allowed = 0
      earlier = 0
      w = 0
      do order = 0, last_order
         if (tolerance >= 2*coarse_error) then
            call order_terms(size(airy_coarse, 1)/kernel_size, order, airy_coarse(:, row:), sine**2, v, terms)
         else
            call order_terms(size(airy_fine, 1)/kernel_size, order, airy_fine(:, row:), sine**2, v, terms)
         end if
         row = row + order + 1
         do k = 1, kernel_size
            w(:, k) = w(:, k) + power*terms(:, k)
         end do
         if (order == 0) then
            allowed = tolerance*sum_of(weights*terms(:, 2))
            earlier = terms(:, 2)
            ! The first correction is below eta (3 + X^1.5) of each function, where that does not vanish.
            inverse = eta*(3 + at%root**3)
            if (max(inverse(1), inverse(nodes)) <= tolerance/2) then
               error(:, 1) = inverse*terms(:, 2)
               error(:, 2) = eta*abs(terms(:, 4))
               error(:, 3) = eta*abs(terms(:, 5))
               exit
            end if
         else
            ! The next order is smaller by about the ratio of this one to the one before, and by eta/2 at least.
            inverse = power*(abs(terms(:, 1)) + abs(terms(:, 2)) + abs(terms(:, 3)))
            error(:, 1) = inverse*min(max(inverse/max(earlier, tiny(s)), eta/2), 1.0_dp + eta)
            earlier = inverse
            error(:, 2) = power*abs(terms(:, 4))*min(eta, 1.0_dp)
            error(:, 3) = power*abs(terms(:, 5))*min(eta, 1.0_dp)
            if (sum_of(weights*error(:, 1)) <= allowed/4 .and. all(error(:, 2) + error(:, 3) <= tolerance/2)) exit
         end if
         power = power*eta
      end do
      ! The half of the response that travels against the electron adds to rho alone.
      logarithm = -euler - 2*(x + log(at%e))
      inverse = 1/(scale*at%e*(1 + at%root**2)**2)
      v = 2*at%p*inverse*at%e
      inverse = inverse*scale*(1 + at%root**2)**2
      scale = v*(1 + at%root**2)**2
      w(:, 1) = w(:, 1)*scale
      w(:, 2) = w(:, 2)*scale
      w(:, 3) = w(:, 3)*(2*at%p)
      w(:, 4) = w(:, 4)*v + (at%p*inverse*(1 + at%p*inverse) + logarithm)*(sine**2/(4*s))
      w(:, 5) = w(:, 5)*(2*at%p) - 2*((1 + at%kinetic)*logarithm + at%e)
      error(:, 1) = error(:, 1)*scale
      error(:, 2) = error(:, 2)*v + (inverse/s)**2*(sine**2/s)
      error(:, 3) = error(:, 3)*(2*at%p) + at%e*(inverse/s)**2
   end subroutine near_kernel

   pure type(far_series) function far_series_of(s, sine) result(series)
      real(dp), intent(in) :: s, sine
      real(dp) :: powers(-2*far_orders:0)
      integer :: j, k, row

      powers(0) = 1
      do k = -1, -2*far_orders, -1
         powers(k) = merge(powers(k + 1)/s, 0.0_dp, powers(k + 1) > 1.0e-200_dp*s)
      end do
      series%whole = 0
      do k = 1, far_orders
         series%last = 0
         do j = k, 0, -1
            row = (far_orders + 1)*(k - 1) + j + 1
            series%last(:, 1) = series%last(:, 1)*sine**2 + far_q(:, row)
            series%last(:, 2) = series%last(:, 2)*sine**2 + far_v(:, row)
         end do
         do j = 1, 2
            series%last(:2*k + 1, j) = series%last(:2*k + 1, j)*powers(-2*k:)
         end do
         series%whole = series%whole + series%last
      end do
   end function far_series_of

   !> rho_Q and rho_V/C beyond the table's end, with their errors, given the `rapidity` log(e).
   pure subroutine far_kernel(s, sine, series, rapidity, p, gamma, w, error)
      real(dp), intent(in) :: s, sine, rapidity(nodes), p(nodes), gamma(nodes)
      type(far_series), intent(in) :: series
      real(dp), intent(out) :: w(nodes, 2), error(nodes, 2)
      !> Below this p^2, the closed forms cancel.
      real(dp), parameter :: slow = 1.0e-3_dp
      real(dp) :: p2, p3, u, q, v, last_q, last_v, excess_q, excess_v
      integer :: i, k

      !GCC$ unroll 1
      do i = 1, nodes
         p2 = p(i)**2
         p3 = p2*p(i)
         u = min(p2*(1/s), 1.0e25_dp)
         q = 0
         v = 0
         last_q = 0
         last_v = 0
         !GCC$ unroll 9
         do k = far_length, 1, -1
            q = q*u + series%whole(k, 1)
            v = v*u + series%whole(k, 2)
            last_q = last_q*u + series%last(k, 1)
            last_v = last_v*u + series%last(k, 2)
         end do
         u = min(p2, slow)
         excess_q = merge(p3*(2/3.0_dp - u*(1/5.0_dp - u*(3/28.0_dp - u*(5/72.0_dp)))), gamma(i)*p(i) - rapidity(i), p2 < slow)
         excess_v = merge(p3*(1/3.0_dp - u*(2/15.0_dp - u*(8/105.0_dp - u*(16/315.0_dp)))), gamma(i)*rapidity(i) - p(i), p2 < slow)
         w(i, 1) = (gamma(i)*p3*(2*q - 1) + excess_q/2)*(sine**2/s)
         w(i, 2) = 4*excess_v + 2*p3*v
         error(i, 1) = gamma(i)*p3*abs(last_q)*(2*sine**2/s)
         error(i, 2) = 2*p3*abs(last_v)
      end do
   end subroutine far_kernel
end module cyclo_airy_kernel
