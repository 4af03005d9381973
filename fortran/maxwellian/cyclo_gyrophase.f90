!> The response of a Maxwellian as one integral over the gyrophase t (Trubnikov 1958), in the unit 2 pi e n_e/B.
!>
!> With z = 1/theta, S and C the sine and cosine of the angle, v = 1 - cos t, m = sin t - t, and
!>
!>    r^2 = z^2 - 2 i z s t + s^2 S^2 (2 v - t^2),    k_l = z^2 K_l(r)/(r^l K_2(z)),
!>
!> these are the integrands, from t = 0 to infinity. The absorption is that of the Rayleigh-Jeans limit.
!>
!>    alpha_I:                 the real part of (2 - (1 + C^2) v) k_2 + s^2 S^2 (v^2 - C^2 m^2) k_3
!>    (alpha_Q + i rho_Q)/S^2: v k_2 - s^2 (v^2 + C^2 m^2) k_3
!>    (alpha_V + i rho_V)/C:   2 i (s^2 S^2 m v k_3 - sin t k_2)
module cyclo_gyrophase
   use cyclo_complex, only: complex_exp, complex_sqrt, i_unit, polynomial, reciprocal, sine_and_cosine, squared_size
   use cyclo_constants, only: dp, pi
   use cyclo_macdonald, only: complex_scaled_k, scaled_k2
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   implicit none
   private
   public :: thermal_wave, thermal_wave_of, trigonometry, gyrophase_terms, integrate_from_origin

   type :: thermal_wave
      real(dp) :: s, z, sine, cosine
      !> z^2 exp(-z)/K_2(z)
      real(dp) :: weight
   end type thermal_wave

   !> The two Faraday terms along a straight line from t = 0, as functions of the distance.
   type, extends(integrand) :: straight_path
      type(thermal_wave) :: wave
      complex(dp) :: heading
   contains
      procedure :: sample => sample_straight
   end type straight_path

contains

   pure type(thermal_wave) function thermal_wave_of(s, theta, sine, cosine) result(wave)
      real(dp), intent(in) :: s, theta, sine, cosine

      wave = thermal_wave(s, 1/theta, sine, abs(cosine), 1/(theta**2*scaled_k2(1/theta)))
   end function thermal_wave_of

   !> 1 - cos t, sin t - t and 2 - 2 cos t - t^2, with all their digits.
   pure subroutine trigonometry(t, versine, lag, quartic)
      complex(dp), intent(in) :: t(nodes)
      complex(dp), intent(out) :: versine(nodes), lag(nodes), quartic(nodes)
      integer :: k
      real(dp), parameter :: lag_terms(8) = [((-1)**k/gamma(2*k + 2.0_dp), k=1, 8)]
      real(dp), parameter :: quartic_terms(8) = [(2*(-1)**k/gamma(2*k + 3.0_dp), k=1, 8)]
      complex(dp) :: square(nodes)
      real(dp) :: x(nodes), sine(nodes), cosine(nodes), up(nodes), down(nodes)
      logical :: small(nodes)

      square = t*t
      small = squared_size(t) < 1
      if (any(small)) then
         lag = t*square*polynomial(lag_terms, square)
         quartic = square*square*polynomial(quartic_terms, square)
         versine = (quartic + square)/2
         if (all(small)) return
      end if
      x = aimag(t)
      up = exp(x)/2
      down = 0.25_dp/up
      x = real(t)
      call sine_and_cosine(x, sine, cosine)
      where (.not. small)
         versine = cmplx(1 - cosine*(up + down), sine*(up - down), dp)
         lag = cmplx(sine*(up + down), cosine*(up - down), dp) - t
         quartic = 2*versine - square
      end where
   end subroutine trigonometry

   !> The three integrands at t + 2 pi turns, times exp(lift). For a fraction of a turn, the periodic parts stay at t.
   pure subroutine gyrophase_terms(wave, t, turns, lift, f)
      type(thermal_wave), intent(in) :: wave
      complex(dp), intent(in) :: t(nodes), lift
      real(dp), intent(in) :: turns
      complex(dp), intent(out) :: f(nodes, 3)
      complex(dp), dimension(nodes) :: versine, lag, quartic, sine, rise, r, inverse, k0, k1, k2, k3, scale, across, along
      real(dp) :: shift

      call trigonometry(t, versine, lag, quartic)
      shift = 2*pi*turns
      sine = lag + t
      lag = lag - shift
      rise = (wave%s*wave%sine)**2*(quartic - shift*(2*t + shift)) - i_unit*(2*wave%z*wave%s)*(t + shift)
      r = complex_sqrt(rise + wave%z**2)
      inverse = reciprocal(r)
      call complex_scaled_k(r, inverse, k0, k1)
      scale = complex_exp(lift - rise*reciprocal(r + wave%z))*(inverse*inverse)*wave%weight
      k2 = k0 + 2*(k1*inverse)
      k3 = (k1 + 4*(k2*inverse))*(scale*inverse)*wave%s**2
      k2 = k2*scale
      across = versine*versine
      along = (lag*lag)*wave%cosine**2
      f(:, 1) = (2 - (1 + wave%cosine**2)*versine)*k2 + ((across - along)*wave%sine**2)*k3
      f(:, 2) = versine*k2 - (across + along)*k3
      f(:, 3) = 2*i_unit*((lag*versine*wave%sine**2)*k3 - sine*k2)
   end subroutine gyrophase_terms

   pure subroutine sample_straight(self, count, x, f)
      class(straight_path), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      complex(dp) :: terms(nodes, 3)

      call gyrophase_terms(self%wave, x*self%heading, 0.0_dp, (0.0_dp, 0.0_dp), terms)
      f(:count, :2) = aimag(terms(:count, 2:)*self%heading)
   end subroutine sample_straight

   !> The share of rho_Q/S^2 and rho_V/C from t = 0 to `last`, and the integral of its magnitude.
   pure subroutine integrate_from_origin(wave, last, tolerance, rho, magnitude, converged)
      type(thermal_wave), intent(in) :: wave
      complex(dp), intent(in) :: last
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: rho(2), magnitude(2)
      logical, intent(inout) :: converged
      !> The e-folds of t that one panel can span, where the integrands follow powers of it.
      real(dp), parameter :: widest = 4
      type(straight_path) :: f
      real(dp) :: first
      integer :: panels, k

      f%wave = wave
      f%heading = last/abs(last)
      f%parts = 2
      f%tolerance = tolerance
      rho = 0
      magnitude = 0
      ! Here r starts to leave z, or exp(-r) to fall.
      first = min(min(wave%z, 6.0_dp)/wave%s, abs(last))
      call integrate(f, [0.0_dp, first], rho, magnitude)
      if (first < abs(last)) then
         f%singular = .true.
         panels = ceiling(log(abs(last)/first)/widest)
         call integrate(f, first*(abs(last)/first)**([(k, k=0, panels)]/real(max(panels, 1), dp)), rho, magnitude)
      end if
      converged = converged .and. f%converged
   end subroutine integrate_from_origin
end module cyclo_gyrophase
