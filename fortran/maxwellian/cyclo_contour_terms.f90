!> The integrands of cyclo_contour: a Maxwellian's response at a complex order a, summed over all harmonics.
!>
!> With S and C the sine and cosine of the angle and z = 1/theta, let a = s S cosh(u), p = sinh(u), L = z C p/S and
!> d = u - asinh(C/S). Along the ellipse of that order, the Maxwellian is exp(-z (cosh(d) - 1) - L (1 + c)), for -1 < c < 1.
!> The sum of the Bessel functions is one power series in 1 - c^2, and each of its terms has the integral
!>
!>    m_k = int (1 - c^2)^k exp(-L (1 + c)) dc,    t_k = m_k/(2 k m_(k-1)) = 1/(2 k + 1 + L^2 t_(k+1)).
!>
!> With T_0 = 1 and T_k = T_(k-1) (2 k - 1) t_k (s S p)^2/(a^2 - k^2), and sums from k = 1, the integrands are
!>
!>    I: sum T_k (2 k^2/(s S)^2 - 1)
!>    Q: the mean of (p (1 + c) - S sinh(d))^2, less sum T_k (1 + 2 p^2 t_(k+1))
!>    V: (2 p L/(s S)) sum T_k k t_(k+1)
!>
!> each times p^2 exp(-z (cosh(d) - 1)) m_0/a. The harmonics are their poles.
!> No complex expression in a loop has parentheses, since gfortran 12 does not vectorise those.
module cyclo_contour_terms
   use cyclo_complex, only: complex_exp, complex_sqrt
   use cyclo_constants, only: dp
   use cyclo_gyrophase, only: thermal_wave, trigonometry
   use cyclo_polarization, only: stokes_i, stokes_q, stokes_v
   use cyclo_rules, only: largest, nodes
   implicit none
   private
   public :: split, series_plan, contour_terms

   !> Where the series end, and what that has cost so far.
   type :: series_plan
      !> A series ends once its terms are below this share of the `first`.
      real(dp) :: cut
      !> Debye's expansion is that accurate where its root is above this.
      real(dp) :: least_root
      !> The squares of the largest first term of Q at any node so far, and of the largest term of all.
      real(dp) :: first = 0, peak = 0
      logical :: converged = .true.
   end type series_plan

   !> Complex values at the nodes. With their parts apart, a loop over them vectorises without shuffles.
   type :: split
      real(dp) :: re(nodes), im(nodes)
   end type split

   type :: ellipses
      !> p, S sinh(d), L, and the factor on the integrands.
      type(split) :: p, lag, length, scale
      !> L^2, (s S p)^2 and a^2 - s^2.
      type(split) :: length2, argument2, detuning
   end type ellipses

   !> The sums of T_k, of k^2 T_k, of t_(k+1) T_k and of k t_(k+1) T_k; and t_1.
   type :: series_sums
      type(split) :: plain, squared, next, order_next, ratio
   end type series_sums

   !> Past this many terms, the closed sum is faster. Past this growth of their squares, they cancel to nothing.
   integer, parameter :: most_terms = 600
   real(dp), parameter :: most_growth = 1.0e24_dp
   !> Past this L, the far end of an ellipse is below rounding.
   real(dp), parameter :: long_ellipse = 20

contains

   pure type(split) function split_of(z)
      complex(dp), intent(in) :: z(nodes)

      split_of = split(real(z), aimag(z))
   end function split_of

   pure function joined(z)
      type(split), intent(in) :: z
      complex(dp) :: joined(nodes)

      joined = cmplx(z%re, z%im, dp)
   end function joined

   pure complex(dp) function at(z, i)
      type(split), intent(in) :: z
      integer, intent(in) :: i

      at = cmplx(z%re(i), z%im(i), dp)
   end function at

   pure subroutine put(z, i, value)
      type(split), intent(inout) :: z
      integer, intent(in) :: i
      complex(dp), intent(in) :: value

      z%re(i) = real(value)
      z%im(i) = aimag(value)
   end subroutine put

   !> A real number times a complex one, and plus one. Fortran would first give it an imaginary part, at twice the cost.
   elemental complex(dp) function times(x, z)
      real(dp), intent(in) :: x
      complex(dp), intent(in) :: z

      times = cmplx(x*real(z), x*aimag(z), dp)
   end function times

   elemental complex(dp) function plus(x, z)
      real(dp), intent(in) :: x
      complex(dp), intent(in) :: z

      plus = cmplx(x + real(z), aimag(z), dp)
   end function plus

   !> A real number over a complex one, without the branches that guard against overflow.
   elemental complex(dp) function over(x, z)
      real(dp), intent(in) :: x
      complex(dp), intent(in) :: z

      over = times(x/(real(z)**2 + aimag(z)**2), conjg(z))
   end function over

   !> How many terms count, from their squares alone.
   pure subroutine count_terms(s, path, plan, top)
      real(dp), intent(in) :: s
      type(ellipses), intent(in) :: path
      type(series_plan), intent(inout) :: plan
      integer, intent(out) :: top
      real(dp), dimension(nodes) :: term, length2, argument4
      real(dp) :: highest, fewest

      length2 = path%length%re**2 + path%length%im**2
      ! For a smaller L, the recurrence must damp Debye's error, which it does by about exp(-k^2/L).
      fewest = 1
      if (-largest(-length2) < plan%least_root**2) fewest = sqrt(plan%least_root)
      argument4 = path%argument2%re**2 + path%argument2%im**2
      ! About the square of m_0 (1 + p^2 t_k), which is what multiplies T_k in Q.
      term = (path%scale%re**2 + path%scale%im**2)*(1 + length2 + (path%p%re**2 + path%p%im**2)**2)/(1 + length2)**2
      do top = 1, most_terms
         ! The first factor of the divisor is a lower bound on 1/|t_k|^2.
         term = term*((2*top - 1.0_dp)**2*argument4) &
                /(max((2*top + 1.0_dp)**2 + path%length2%re, length2) &
                  *(((s - top)*(s + top) + path%detuning%re)**2 + path%detuning%im**2))
         highest = largest(term)
         if (top == 1) plan%first = max(plan%first, highest)
         plan%peak = max(plan%peak, highest)
         if (highest*top**2 <= plan%cut**2*plan%first .and. top >= fewest) return
         if (highest > most_growth*plan%first) exit
      end do
      plan%converged = .false.
   end subroutine count_terms

   !> t_(k+1), by Debye's expansion. Its relative error goes as the fifth power of 1/root.
   pure function last_ratio(k, length2) result(t)
      integer, intent(in) :: k
      type(split), intent(in) :: length2
      type(split) :: t, root
      complex(dp) :: inverse, x, series
      real(dp) :: order
      integer :: i

      order = k + 0.5_dp
      root = split_of(complex_sqrt(plus(order**2, joined(length2))))
      do i = 1, nodes
         inverse = over(1.0_dp, at(root, i))
         x = times(order**2, inverse*inverse)
         series = plus(25/128.0_dp, x*plus(-531/128.0_dp, x*plus(1547/128.0_dp, times(-1105/128.0_dp, x))))
         series = plus(1/8.0_dp, x*plus(-3/2.0_dp, times(15/8.0_dp, x))) + inverse*series
         series = plus(1/8.0_dp, times(-5/8.0_dp, x)) + inverse*series
         call put(t, i, over(1.0_dp, plus(order, at(root, i))) - inverse*inverse*plus(0.5_dp, inverse*series))
      end do
   end function last_ratio

   !> Horner's scheme, down from the term `top`, which is the stable direction for t_k.
   pure subroutine sum_series(s, path, top, sums)
      real(dp), intent(in) :: s
      type(ellipses), intent(in) :: path
      integer, intent(in) :: top
      type(series_sums), intent(out) :: sums
      complex(dp) :: next, t, factor, inner
      real(dp) :: k
      integer :: order, i

      sums = series_sums(split(0, 0), split(0, 0), split(0, 0), split(0, 0), last_ratio(top, path%length2))
      do order = top, 1, -1
         k = order
         do i = 1, nodes
            next = at(sums%ratio, i)
            t = over(1.0_dp, plus(2*k + 1, at(path%length2, i)*next))
            factor = at(path%argument2, i)*over(2*k - 1, plus((s - k)*(s + k), at(path%detuning, i)))*t
            call put(sums%plain, i, factor*plus(1.0_dp, at(sums%plain, i)))
            call put(sums%squared, i, factor*plus(k*k, at(sums%squared, i)))
            inner = next + at(sums%next, i)
            call put(sums%next, i, factor*inner)
            inner = times(k, next) + at(sums%order_next, i)
            call put(sums%order_next, i, factor*inner)
            call put(sums%ratio, i, t)
         end do
      end do
   end subroutine sum_series

   !> The ellipses at the nodes d. Their `scale` is the factor on the integrands, with these `weights` and without m_0.
   pure type(ellipses) function ellipses_at(wave, d, weights) result(path)
      type(thermal_wave), intent(in) :: wave
      complex(dp), intent(in) :: d(nodes), weights(nodes)
      complex(dp), dimension(nodes) :: versine, lag, quartic, boltzmann
      complex(dp) :: sinh_d, p, length, shift
      integer :: i

      ! At i d, the versine is 1 - cosh(d), and the lag is i (sinh(d) - d).
      call trigonometry(cmplx(-aimag(d), real(d), dp), versine, lag, quartic)
      boltzmann = complex_exp(times(wave%z, versine))
      do i = 1, nodes
         sinh_d = d(i) + cmplx(aimag(lag(i)), -real(lag(i)), dp)
         p = times(1/wave%sine, sinh_d + times(wave%cosine, plus(1.0_dp, -versine(i))))
         shift = times(wave%s, times(wave%cosine, sinh_d) - versine(i))  ! a - s, whose digits a cold line needs
         length = times(wave%z*wave%cosine/wave%sine, p)
         call put(path%p, i, p)
         call put(path%lag, i, times(wave%sine, sinh_d))
         call put(path%length, i, length)
         call put(path%length2, i, length*length)
         call put(path%argument2, i, times((wave%s*wave%sine)**2, p*p))
         call put(path%detuning, i, shift*plus(2*wave%s, shift))
         call put(path%scale, i, p*p*weights(i)*boltzmann(i)*over(1.0_dp, plus(wave%s, shift)))
      end do
   end function ellipses_at

   !> m_0, and the means of 1 + c and of its square, from L and t_1. Each takes the form that does not cancel.
   pure subroutine moments(lengths, ratio, m0, once, twice)
      type(split), intent(in) :: lengths, ratio
      type(split), intent(out) :: m0, once, twice
      complex(dp) :: far_end(nodes), length, t, doubled, beyond, inverse, short(2), long(2)
      real(dp) :: is_long(nodes), is_near(nodes)
      integer :: i

      is_long = merge(1.0_dp, 0.0_dp, lengths%re**2 + lengths%im**2 >= 1)
      is_near = merge(is_long, 0.0_dp, lengths%re < long_ellipse)
      far_end = 0
      if (largest(is_near) > 0) far_end = times(is_near, complex_exp(times(-2*is_near, joined(lengths))))
      do i = 1, nodes
         length = at(lengths, i)
         t = at(ratio, i)
         doubled = plus(1.0_dp, length*plus(1.0_dp, length*t))  ! 2/m_0
         short(1) = plus(1.0_dp, -length*t)
         short(2) = times(2.0_dp, short(1) - t)
         inverse = over(is_long(i), plus(1 - is_long(i), length))
         beyond = far_end(i)*doubled
         long(1) = inverse*plus(1.0_dp, -beyond)
         long(2) = inverse*times(2.0_dp, long(1) - beyond)
         call put(m0, i, over(2.0_dp, doubled))
         call put(once, i, long(1) + times(1 - is_long(i), short(1)))
         call put(twice, i, long(2) + times(1 - is_long(i), short(2)))
      end do
   end subroutine moments

   !> The three integrands at the nodes d, times their `weights`.
   pure subroutine contour_terms(wave, d, weights, plan, f)
      type(thermal_wave), intent(in) :: wave
      complex(dp), intent(in) :: d(nodes), weights(nodes)
      type(series_plan), intent(inout) :: plan
      type(split), intent(out) :: f(stokes_v)
      type(ellipses) :: path
      type(series_sums) :: sums
      type(split) :: m0, once, twice
      complex(dp) :: p, lag, scale, bracket
      real(dp) :: inverse
      integer :: top, i

      path = ellipses_at(wave, d, weights)
      call count_terms(wave%s, path, plan, top)
      if (.not. plan%converged) return
      call sum_series(wave%s, path, top, sums)
      call moments(path%length, sums%ratio, m0, once, twice)
      inverse = 1/(wave%s*wave%sine)
      do i = 1, nodes
         p = at(path%p, i)
         lag = at(path%lag, i)
         scale = at(path%scale, i)*at(m0, i)
         bracket = times(2*inverse**2, at(sums%squared, i)) - at(sums%plain, i)
         call put(f(stokes_i), i, scale*bracket)
         bracket = at(twice, i) - times(2.0_dp, at(sums%next, i))
         bracket = p*bracket - times(2.0_dp, lag*at(once, i))
         bracket = p*bracket + lag*lag - at(sums%plain, i)
         call put(f(stokes_q), i, scale*bracket)
         call put(f(stokes_v), i, scale*times(2*inverse, p)*at(path%length, i)*at(sums%order_next, i))
      end do
   end subroutine contour_terms
end module cyclo_contour_terms
