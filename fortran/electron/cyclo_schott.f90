!> Schott's formula (eq. 1, 2), integrated over frequency: the power of one harmonic, in units of e^2 nu_b^2/c.
!>
!> With m = mu - beta mu_p and the Doppler factor k = 1 - beta mu mu_p, the power per steradian is
!>
!>    2 pi n^2 (m^2 J^2 + k^2 D^2)/(gamma^2 k^3 sin^2),    x = beta sin sin_p/k.
module cyclo_schott
   use cyclo_bessel, only: bessel_exponent, bessel_order, bessel_products, set_order, smallest_x2
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction, direction_of
   use cyclo_elementary, only: exp_or_zero
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   implicit none
   private
   public :: schott_power, power_of_harmonic

   !> The power as a function of the photon's angle or of the pitch angle, times that angle's sine.
   type, extends(peaked_integrand) :: cone
      type(bessel_order) :: order
      type(direction) :: fixed
      real(dp) :: p
      logical :: over_pitch
   contains
      procedure :: sample => sample_cone
      procedure :: envelope => cone_envelope
   end type cone

   !> The power in all directions as a function of the pitch angle, times its sine.
   type, extends(integrand) :: sphere
      type(cone) :: inner
   contains
      procedure :: sample => sample_sphere
   end type sphere

contains

   pure subroutine kinematics(p, photon, pitch, m, k, x2, t2)
      real(dp), intent(in) :: p
      type(direction), intent(in) :: photon(nodes), pitch(nodes)
      real(dp), intent(out) :: m(nodes), k(nodes), x2(nodes), t2(nodes)
      real(dp) :: gamma, beta, lag, total(nodes), apart(nodes)

      gamma = sqrt(1 + p**2)
      beta = p/gamma
      lag = 1/(gamma*(gamma + p))
      ! mu - mu_p; near the field the sines know it better than the cosines.
      total = photon%cosine + pitch%cosine
      apart = merge((pitch%sine - photon%sine)*(pitch%sine + photon%sine)/sign(max(abs(total), 1.0_dp), total), &
                    photon%cosine - pitch%cosine, abs(total) > 1)
      m = apart + lag*pitch%cosine
      k = lag + beta*(apart**2 + photon%sine**2 + pitch%sine**2)/2
      x2 = max((beta*photon%sine*pitch%sine/k)**2, smallest_x2)
      t2 = min((m**2 + (photon%sine/gamma)**2)/k**2, 1.0_dp)
   end subroutine kinematics

   !> The power per steradian and, on request, (1/(gamma p)) d(gamma p power)/dgamma at fixed angles (section 3.4).
   pure subroutine schott_power(order, p, photon, pitch, power, slope)
      type(bessel_order), intent(in) :: order
      real(dp), intent(in) :: p
      type(direction), intent(in) :: photon(nodes), pitch(nodes)
      real(dp), intent(out) :: power(nodes)
      real(dp), intent(out), optional :: slope(nodes)
      real(dp) :: m(nodes), k(nodes), x2(nodes), t2(nodes), scale(nodes), jj(nodes), dd(nodes), jd(nodes)
      real(dp) :: gamma, beta, shift(nodes)

      call kinematics(p, photon, pitch, m, k, x2, t2)
      scale = 0
      call bessel_exponent(nodes, spread(order%n, 1, nodes), x2, t2, scale)
      call exp_or_zero(nodes, scale)
      call bessel_products(order, nodes, t2, scale/x2, jj, dd, jd)
      gamma = sqrt(1 + p**2)
      beta = p/gamma
      scale = 2*pi*(order%n*pitch%sine/gamma)**2/k**5
      power = scale*(m**2*jj + k**2*dd)
      if (present(slope)) then
         shift = beta*photon%cosine*pitch%cosine
         slope = (power*(1 + 3*shift/k) &
                  + 2*scale*(order%n*jd*(m**2/k + k*t2) - beta*m*pitch%cosine*jj - k*shift*dd))/gamma**3
      end if
      power = beta**2*power
   end subroutine schott_power

   pure subroutine place(self, x, photon, pitch)
      class(cone), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      type(direction), intent(out) :: photon(nodes), pitch(nodes)

      photon = merge(self%fixed, direction_of(x), self%over_pitch)
      pitch = merge(direction_of(x), self%fixed, self%over_pitch)
   end subroutine place

   pure subroutine sample_cone(self, count, x, f)
      class(cone), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(direction) :: photon(nodes), pitch(nodes)

      call place(self, x, photon, pitch)
      call schott_power(self%order, self%p, photon, pitch, f(:, 1))
      f(:count, 1) = f(:count, 1)*sin(x(:count))
   end subroutine sample_cone

   pure subroutine cone_envelope(self, x, exponent)
      class(cone), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      type(direction) :: photon(nodes), pitch(nodes)
      real(dp) :: m(nodes), k(nodes), x2(nodes), t2(nodes)

      call place(self, min(max(x, 1.0e-30_dp), pi - 1.0e-15_dp), photon, pitch)
      call kinematics(self%p, photon, pitch, m, k, x2, t2)
      exponent = -log(x2)
      call bessel_exponent(nodes, spread(self%order%n, 1, nodes), x2, t2, exponent)
   end subroutine cone_envelope

   !> The integral over the free angle. The beam points at `axis`, and its wings are powers of the angle.
   pure subroutine around(f, integral)
      type(cone), intent(inout) :: f
      real(dp), intent(out) :: integral
      type(peak) :: core
      real(dp) :: axis, total(1), magnitude(1)

      f%singular = .true.
      core = find_peak(f, 0.0_dp, pi, depth_for(f%tolerance) + 12)
      axis = atan2(sqrt(1 + (f%p*f%fixed%sine)**2), f%p*f%fixed%cosine)
      total = 0
      magnitude = 0
      call integrate(f, min(max([core%low, axis/2, axis, 2*axis, core%high], core%low), core%high), total, magnitude)
      integral = total(1)
   end subroutine around

   pure subroutine sample_sphere(self, count, x, f)
      class(sphere), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      integer :: i

      do i = 1, count
         self%inner%fixed = direction_of(x(i))
         call around(self%inner, f(i, 1))
         f(i, 1) = 2*pi*sin(x(i))*f(i, 1)
      end do
   end subroutine sample_sphere

   !> The power of harmonic n: averaged if no pitch angle is given, and over all directions if no angle is.
   pure subroutine power_of_harmonic(n, p, tolerance, power, converged, pitch_angle, angle)
      real(dp), intent(in) :: n, p, tolerance
      real(dp), intent(out) :: power
      logical, intent(inout) :: converged
      real(dp), intent(in), optional :: pitch_angle, angle
      type(sphere) :: f
      real(dp) :: terms(nodes), total(1), magnitude(1)

      f%tolerance = tolerance
      f%inner%tolerance = tolerance
      f%inner%p = p
      f%inner%over_pitch = present(angle)
      call set_order(f%inner%order, n, tolerance)
      if (present(pitch_angle) .and. present(angle)) then
         call schott_power(f%inner%order, p, spread(direction_of(angle), 1, nodes), &
                           spread(direction_of(pitch_angle), 1, nodes), terms)
         power = terms(1)
      else if (present(angle)) then
         f%inner%fixed = direction_of(min(angle, pi - angle))
         call around(f%inner, power)
         power = power/2
      else if (present(pitch_angle)) then
         f%inner%fixed = direction_of(min(pitch_angle, pi - pitch_angle))
         call around(f%inner, power)
         power = 2*pi*power
      else
         f%singular = .true.
         total = 0
         magnitude = 0
         call integrate(f, [0.0_dp, 1/sqrt(1 + p**2), pi/2], total, magnitude)
         power = total(1)
      end if
      converged = converged .and. f%converged .and. f%inner%converged
   end subroutine power_of_harmonic
end module cyclo_schott
