!> Electrons of one energy, integrated over every real order from 1 up. Each order selects one pitch cosine xi, so that is
!> an integral over pitch angle, with the brackets of cyclo_one_energy:
!>
!>    gamma p emission = (pi s^2 p/sin^2) int (M^2 + N^2) dxi,    M = m J,  N = r D,  n = s r.
!>
!> The coordinate u is the rapidity of xi, counted from that of beta mu. With T = tanh(u), G^2 = 1 + p^2 sin^2 and
!> w = gamma + mu p T,
!>
!>    r = G^2/w,    m = (mu - gamma p T sin^2)/w,    xi = (mu p + gamma T)/w,    x = p sin/(G cosh(u)).
module cyclo_pitch_integral
   use cyclo_bessel, only: bessel_exponent, products_of_orders
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_elementary, only: exp_or_zero, sort
   use cyclo_peaks, only: depth_for, find_peak, integrate_bell, peak, peaked_integrand
   use cyclo_pitch, only: evaluate_pitch, pitch_factor
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_rules, only: largest
   use cyclo_wave, only: set_brackets, wave
   implicit none
   private
   public :: pitch_integrand, expected_peaks, integrate_pitch

   !> The measure 1/cosh(u)^2 leaves nothing beyond this.
   real(dp), parameter :: furthest = 40

   !> The brackets, and for anisotropic electrons what their slope in pitch angle makes of them.
   type, extends(peaked_integrand) :: pitch_integrand
      type(wave) :: photon
      type(pitch_factor) :: pitch
      !> The energy, G^2, and the logarithm of a factor on the result.
      real(dp) :: p, gamma, g2, log_scale
      !> Of the first bracket: the largest sample so far, and the outermost ones with their places.
      real(dp) :: highest = 0, ends(2) = 0, outermost(2) = 0
   contains
      procedure :: sample => sample_pitch
      procedure :: envelope => pitch_envelope
   end type pitch_integrand

contains

   !> Where the Bessel functions of each momentum peak, and where they have fallen by `depth` e-folds, roughly.
   pure function expected_peaks(photon, p, depth) result(cores)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: p(nodes), depth
      type(peak) :: cores(nodes)
      !> The stretch is this many times a Gaussian's, towards the high orders and towards the low, which fall more slowly.
      real(dp), parameter :: room(2) = [1.15_dp, 1.4_dp]
      !> Further out than this 1/cosh(u)^2, the last term describes the peak.
      real(dp), parameter :: flattest = 0.25_dp
      real(dp), dimension(nodes) :: gamma, g2, x2, t2, excess, drift, centre, n, height, reach

      gamma = sqrt(1 + p**2)
      g2 = 1 + (p*photon%sine)**2
      t2 = photon%deficit + photon%share/g2
      x2 = photon%share*(p*photon%sine)**2/g2
      excess = 0
      call bessel_exponent(nodes, -0.5_dp/sqrt(t2), x2, t2, excess)  ! atanh(t)/t - 1
      ! The exponent is flat where T (1 + drift T) = excess drift (1 - T^2).
      drift = photon%cosine*p/gamma
      centre = 2*excess*drift/(1 + sqrt(1 + 4*excess*(1 + excess)*drift**2))
      n = photon%s*g2/(gamma*(1 + drift*centre))
      x2 = x2*(1 - centre**2)
      t2 = t2 + photon%share*(1 - 1/g2)*centre**2
      height = 0
      call bessel_exponent(nodes, max(n, 1.0_dp), x2, t2, height)
      ! The exponent falls as n t u^2/cosh(u)^2, as 2 n u^3/3 where t is small, and in the end as 2 n u.
      n = n + 1
      reach = sqrt(depth/(n*(sqrt(t2) + exp(-log(n)/3))*max(1 - centre**2, flattest))) + depth/(4*n)
      centre = log((1 + centre)/(1 - centre))/2
      cores%low = centre - room(1)*reach
      cores%centre = centre
      cores%high = centre + room(2)*reach
      cores%height = height
   end function expected_peaks

   !> `exponent` is that of the electrons, and `measure` is dxi/du.
   pure subroutine place(self, u, r, m, parallel, x2, t2, measure, exponent, fall)
      class(pitch_integrand), intent(in) :: self
      real(dp), intent(in) :: u(nodes)
      real(dp), dimension(nodes), intent(out) :: r, m, parallel, x2, t2, measure, exponent, fall
      real(dp) :: b2, ahead, rest, rise, tangent, inverse
      integer :: i

      associate (mu => self%photon%cosine, sine => self%photon%sine, p => self%p, gamma => self%gamma)
         b2 = self%photon%share*(p*sine)**2/self%g2
         ahead = self%g2/(gamma + mu*p)  ! gamma - mu p
         x2 = 2*u
         call exp_or_zero(nodes, x2)
         do i = 1, nodes
            rest = 1/(1 + x2(i))
            rise = 2*x2(i)*rest  ! 1 + T
            tangent = merge(u(i)*(1 - u(i)**2*(1/3.0_dp - u(i)**2*(2/15.0_dp))), rise - 1, abs(u(i)) < 3.0e-3_dp)
            inverse = 1/(ahead + mu*p*rise)
            r(i) = self%g2*inverse
            m(i) = (mu - gamma*p*sine**2*tangent)*inverse
            parallel(i) = p*(mu*p + gamma*tangent)*inverse
            measure(i) = r(i)*inverse*(2*rise*rest)
            x2(i) = b2*(2*rise*rest)
            t2(i) = self%photon%deficit + self%photon%share/self%g2 + b2*tangent**2
         end do
      end associate
      exponent = self%log_scale
      fall = 0
      if (.not. self%pitch%isotropic) then
         call evaluate_pitch(self%pitch, self%photon%cosine, self%photon%facing, spread(self%p**2/(1 + self%gamma), 1, nodes), &
                             parallel, exponent, fall)
      end if
   end subroutine place

   pure subroutine sample_pitch(self, count, x, f)
      class(pitch_integrand), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: r, m, parallel, x2, t2, measure, exponent, fall, gamma, n

      call place(self, x, r, m, parallel, x2, t2, measure, exponent, fall)
      n = max(self%photon%s*r, 1.0_dp)
      call products_of_orders(n, x2, t2, exponent, measure, self%tolerance/self%photon%cancellation, f)
      gamma = self%gamma
      call set_brackets(self%photon, m, r, parallel, gamma, fall, self%parts, f)
      self%highest = max(self%highest, largest(f(:, 1)))
      if (x(1) < self%outermost(1)) self%ends(1) = f(1, 1)
      if (x(count) > self%outermost(2)) self%ends(2) = f(count, 1)
      self%outermost = [min(self%outermost(1), x(1)), max(self%outermost(2), x(count))]
   end subroutine sample_pitch

   pure subroutine pitch_envelope(self, x, exponent)
      class(pitch_integrand), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp), dimension(nodes) :: r, m, parallel, x2, t2, measure, fall

      call place(self, x, r, m, parallel, x2, t2, measure, exponent, fall)
      call bessel_exponent(nodes, self%photon%s*r, x2, t2, exponent)
      exponent = exponent + log(measure*r**2)
   end subroutine pitch_envelope

   !> u at T = above/below, for a positive `below`, kept within reach.
   elemental real(dp) function rapidity(above, below) result(u)
      real(dp), intent(in) :: above, below

      u = sign(furthest, above)
      if (abs(above) < below) u = log((below + above)/(below - above))/2
   end function rapidity

   !> The edges from `low` to `high`, with the corners of the factor in pitch angle between them. The rest repeat the last.
   pure function edges_within(f, low, high) result(edges)
      type(pitch_integrand), intent(in) :: f
      real(dp), intent(in) :: low, high
      real(dp), allocatable :: edges(:)

      edges = [low, high]
      if (f%pitch%isotropic) return
      associate (xi => f%photon%facing*f%pitch%corners, drift => f%photon%cosine*f%p)
         edges = [low, min(max(rapidity(f%gamma*xi - drift, f%gamma - drift*xi), low), high), high]
      end associate
      call sort(edges)
   end function edges_within

   !> The integral over the `expected` peak, up to the `last` u. It is `done` if it has died out at the peak's ends.
   pure subroutine integrate_expected(f, expected, last, total, done)
      type(pitch_integrand), intent(inout) :: f
      type(peak), intent(in) :: expected
      real(dp), intent(in) :: last
      real(dp), intent(out) :: total(f%parts)
      logical, intent(out) :: done
      real(dp) :: magnitude(max_parts)

      f%highest = 0
      f%outermost = [furthest, -furthest]
      f%ends = 0
      done = f%pitch%isotropic .and. expected%high < last
      if (done) call integrate_bell(f, expected, total, magnitude, done)
      if (.not. done) then
         total = 0
         magnitude = 0
         call integrate(f, edges_within(f, expected%low, min(expected%high, last)), total, magnitude)
      end if
      if (expected%high >= last) f%ends(2) = 0
      done = maxval(f%ends) <= f%tolerance*f%highest
   end subroutine integrate_expected

   !> gamma p emission at the momentum p, times exp(log_factor). Without an `expected` peak that holds, it searches.
   pure subroutine integrate_pitch(f, p, log_factor, expected, total)
      type(pitch_integrand), intent(inout) :: f
      real(dp), intent(in) :: p, log_factor
      type(peak), intent(in) :: expected
      real(dp), intent(out) :: total(f%parts)
      !> A faint mode may peak this many e-folds down the flank of the Bessel functions.
      real(dp), parameter :: margin = 3
      type(peak) :: core
      real(dp), allocatable :: edges(:)
      real(dp) :: magnitude(max_parts), last
      logical :: done
      integer :: k

      f%p = p
      f%gamma = sqrt(1 + p**2)
      f%g2 = 1 + (p*f%photon%sine)**2
      f%log_scale = log_factor + log(pi*p*(f%photon%s/f%photon%sine)**2)
      last = rapidity(f%photon%s*f%g2 - f%gamma, f%photon%cosine*p)  ! where n = 1
      done = f%pitch%broad .and. expected%centre < last
      if (done) call integrate_expected(f, expected, last, total, done)
      if (done) return
      total = 0
      magnitude = 0
      edges = edges_within(f, -furthest, last)
      do k = 1, size(edges) - 1
         if (edges(k + 1) <= edges(k)) cycle
         core = find_peak(f, edges(k), edges(k + 1), depth_for(f%tolerance) + margin)
         if (core%height > log_smallest) call integrate(f, [core%low, core%centre, core%high], total, magnitude)
      end do
   end subroutine integrate_pitch
end module cyclo_pitch_integral
