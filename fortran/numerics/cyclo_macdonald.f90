!> exp(r) K_0(r) and exp(r) K_1(r), from tables/macdonald.txt.
module cyclo_macdonald
   use cyclo_complex, only: complex_exp, complex_log, complex_sqrt, polynomial, reciprocal, squared_size
   use cyclo_constants, only: dp
   use cyclo_macdonald_data, only: far => macdonald_far, macdonald_radius, near => macdonald_near
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: scaled_k, complex_scaled_k, scaled_k2

   real(dp), parameter :: radius = macdonald_radius(1)
   integer, parameter :: terms = size(far, 1)

contains

   !> For positive z. Each form is skipped if no z needs it. The loops have no branch, so they vectorise.
   pure subroutine scaled_k(count, z, k0, k1)
      integer, intent(in) :: count
      real(dp), intent(in) :: z(count)
      real(dp), intent(out) :: k0(count), k1(count)
      real(dp) :: small, u, a, b, c, d, logarithm, growth
      integer :: i, k, inside

      inside = sum(merge(1, 0, z < radius))
      k0 = 0
      k1 = 0
      if (inside < count) then
         do i = 1, count
            small = min(1/z(i), 1/radius)
            u = radius*small
            a = 0
            c = 0
            !GCC$ unroll 19
            do k = terms, 1, -1
               a = a*u + far(k, 1)
               c = c*u + far(k, 2)
            end do
            k0(i) = a*sqrt(small)
            k1(i) = c*sqrt(small)
         end do
      end if
      if (inside > 0) then
         do i = 1, count
            small = min(z(i), radius)
            u = small**2/4
            a = 0
            b = 0
            c = 0
            d = 0
            !GCC$ unroll 19
            do k = terms, 1, -1
               a = a*u + near(k, 1)
               b = b*u + near(k, 2)
               c = c*u + near(k, 3)
               d = d*u + near(k, 4)
            end do
            logarithm = log(small/2)
            growth = exp(small)
            a = (b - a*logarithm)*growth
            c = (1/small + (c*logarithm - d)*small/2)*growth
            k0(i) = merge(a, k0(i), z(i) < radius)
            k1(i) = merge(c, k1(i), z(i) < radius)
         end do
      end if
   end subroutine scaled_k

   !> exp(z) K_2(z), which normalises a Maxwellian.
   pure real(dp) function scaled_k2(z)
      real(dp), intent(in) :: z
      real(dp) :: k0(1), k1(1)

      call scaled_k(1, [z], k0, k1)
      scaled_k2 = k0(1) + 2*k1(1)/z
   end function scaled_k2

   !> For Re r >= 0, given 1/r too.
   pure subroutine complex_scaled_k(r, inverse, k0, k1)
      complex(dp), intent(in) :: r(nodes), inverse(nodes)
      complex(dp), intent(out) :: k0(nodes), k1(nodes)
      complex(dp) :: w(nodes), u(nodes), factor(nodes), logarithm(nodes)
      logical :: inside(nodes)

      inside = squared_size(r) < radius**2
      k0 = 0
      k1 = 0
      if (.not. all(inside)) then
         w = merge((1.0_dp, 0.0_dp), radius*inverse, inside)
         factor = complex_sqrt(inverse)
         k0 = factor*polynomial(far(:, 1), w)
         k1 = factor*polynomial(far(:, 2), w)
      end if
      if (.not. any(inside)) return
      w = merge(r, (1.0_dp, 0.0_dp), inside)
      u = w*w/4
      logarithm = complex_log(w/2)
      factor = complex_exp(w)
      k0 = merge(factor*(polynomial(near(:, 2), u) - logarithm*polynomial(near(:, 1), u)), k0, inside)
      k1 = merge(factor*(reciprocal(w) + (logarithm*polynomial(near(:, 3), u) - polynomial(near(:, 4), u))*w/2), k1, inside)
   end subroutine complex_scaled_k
end module cyclo_macdonald
