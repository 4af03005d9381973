!> The results of the sum over ellipses where the harmonics overlap, as an integral over energy and pitch angle.
!>
!> With the harmonic number n continuous, and m and r of cyclo_shell,
!>
!>    emission = (pi s^2/sin^2) int dgamma g int dp_z (M^2 + N^2),    M = m J,  N = r D.
!>
!> The ends of a distribution are then limits of the integral, and cost nothing. What is left out is the ripple of the
!> lines. The Doppler shift across the beam damps it, and so does a g that is smooth over a harmonic.
module cyclo_continuum
   use cyclo_bessel, only: bessel_exponent, bessel_products_each, smallest_x2
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, kinetic_of, log_momentum, sort
   use cyclo_ellipse, only: past_corners, whole_peak
   use cyclo_peaks, only: depth_for, find_peak, integrate_bell, peak, peaked_integrand
   use cyclo_pitch, only: evaluate_pitch, pitch_factor
   use cyclo_quadrature, only: brief_from, integrand, integrate, max_parts, nodes
   use cyclo_survey, only: harmonic_plan, survey
   use cyclo_wave, only: brackets_of, set_brackets, wave
   implicit none
   private
   public :: integrate_continuum

   !> The estimates of the ripple were tried on random points down to this tolerance, and this sine of the angle.
   real(dp), parameter :: least_tolerance = 2.0e-6_dp, least_sine = 0.15_dp
   !> The ripple is seldom small enough below this many harmonics for each e-fold of the tolerance.
   real(dp), parameter :: harmonics_per_fold = 0.6_dp
   !> Fainter results are left to the sum, which keeps them from underflow.
   real(dp), parameter :: log_faintest = log_smallest/2

   !> The electrons of one energy, as a function of their pitch cosine less that of the ridge, which is beta mu.
   type, extends(peaked_integrand) :: circle
      type(wave) :: photon
      type(pitch_factor) :: pitch
      real(dp) :: p, kinetic, log_g, fall
      !> The ridge's pitch cosine, 1 less that, and its n/s.
      real(dp) :: ridge, room, r
      type(peak) :: latest = peak(0, 0, 0, 0)
   contains
      procedure :: sample => sample_circle
      procedure :: envelope => circle_envelope
   end type circle

   !> The circles, as a function of log(p). It keeps what the first and the last node so far say about the ends.
   type, extends(integrand) :: circles
      type(circle) :: inner
      type(distribution) :: electrons
      !> For the emission and the absorption: the largest ripple within a segment.
      real(dp) :: ripple(2) = 0
      !> At each end: log(p), the size of both integrands, and the share of that which a step there would leave as ripple.
      real(dp) :: places(2), sizes(2, 2), shares(2)
   contains
      procedure :: sample => sample_circles
   end type circles

contains

   pure subroutine place(self, x, r, parallel, m, t2, exponent, fall)
      class(circle), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), dimension(nodes), intent(out) :: r, parallel, m, t2, exponent, fall
      real(dp), dimension(nodes) :: inverse, x2, n, kinetic

      associate (photon => self%photon, p => self%p)
         parallel = p*(self%ridge + x)
         m = photon%cosine/(1 + self%kinetic) - p*x
         r = self%r - photon%cosine*p*x
         inverse = 1/r**2
         x2 = max((self%room - x)*(1 + self%ridge + x)*inverse*(photon%share*(p*photon%sine)**2), smallest_x2)
         t2 = photon%deficit + photon%share*min((m**2 + photon%sine**2)*inverse, 1.0_dp)
         n = max(photon%s*r, 1.0_dp)
         exponent = self%log_g
         fall = self%fall
         kinetic = self%kinetic
         if (.not. self%pitch%isotropic) then
            call evaluate_pitch(self%pitch, photon%cosine, photon%facing, kinetic, parallel, exponent, fall)
         end if
         call bessel_exponent(nodes, n, x2, t2, exponent)
      end associate
   end subroutine place

   pure subroutine circle_envelope(self, x, exponent)
      class(circle), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp), dimension(nodes) :: r, parallel, m, t2, fall

      call place(self, x, r, parallel, m, t2, exponent, fall)
   end subroutine circle_envelope

   pure subroutine sample_circle(self, count, x, f)
      class(circle), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: r, parallel, m, t2, scale, fall, n

      call place(self, x, r, parallel, m, t2, scale, fall)
      call exp_or_zero(count, scale)
      n = max(self%photon%s*r, 1.0_dp)
      call bessel_products_each(n, t2, scale, self%tolerance/self%photon%cancellation, f(:, 1), f(:, 2), f(:, 3))
      scale = 1 + self%kinetic
      call set_brackets(self%photon, m, r, parallel, scale, fall, self%tolerance, self%parts, f)
   end subroutine sample_circle

   !> The integral over the pitch cosine. `cornered` tells whether a corner of the factor lies within the beam.
   pure subroutine go_round(f, total, magnitude, cornered)
      type(circle), intent(inout) :: f
      real(dp), intent(out) :: total(f%parts), magnitude(f%parts)
      logical, intent(out) :: cornered
      real(dp) :: edges(5), gamma
      integer :: count, k
      logical :: done

      gamma = 1 + f%kinetic
      f%ridge = f%p/gamma*f%photon%cosine
      f%r = (1 + (f%p*f%photon%sine)**2)/gamma
      f%room = f%r/(gamma*(1 + f%ridge))
      f%latest = find_peak(f, -1 - f%ridge, f%room, depth_for(f%tolerance), f%latest)
      edges(:2) = [f%latest%low, f%latest%high]
      count = 2
      if (.not. f%pitch%isotropic) then
         do k = 1, size(f%pitch%corners)
            edges(count + 1) = f%photon%facing*f%pitch%corners(k) - f%ridge
            if (edges(count + 1) > edges(1) .and. edges(count + 1) < edges(2)) count = count + 1
         end do
      end if
      cornered = count > 2
      if (f%tolerance >= past_corners) count = 2
      if (count == 2) then
         call integrate_bell(f, f%latest, total, magnitude, done)
         if (done) return
      end if
      if (f%tolerance < whole_peak/10) then
         count = count + 1
         edges(count) = f%latest%centre
      end if
      call sort(edges(:count))
      total = 0
      magnitude = 0
      call integrate(f, edges(:count), total, magnitude)
   end subroutine go_round

   !> The share of the first Fourier term of the lines that the Doppler shift leaves. It would be exp(-k^2/2) for a
   !> Gaussian beam. Low harmonics end with a power of the distance, and a corner in the factor falls as a power of k.
   pure real(dp) function doppler_damping(f, cornered) result(damping)
      type(circle), intent(in) :: f
      logical, intent(in) :: cornered
      real(dp) :: k

      k = pi*f%photon%s*f%photon%cosine*f%p*(f%latest%high - f%latest%low)/sqrt(2*depth_for(f%tolerance))
      damping = exp(-min(k**2/4, 1.5_dp*k, f%photon%s*f%r, 100.0_dp))
      if (cornered) damping = damping + 0.1_dp/(1 + k**2)
   end function doppler_damping

   pure subroutine sample_circles(self, count, x, f)
      class(circles), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: p, kinetic, log_g, fall
      real(dp) :: total(max_parts), magnitude(max_parts), sizes(2), damping, rate, smoothing
      integer :: i, width
      logical :: cornered

      p = exp(x)
      kinetic = kinetic_of(p**2)
      call evaluate(self%electrons, kinetic, log_g, fall)
      log_g = log_g + log(pi*(self%inner%photon%s/self%inner%photon%sine)**2*p**3/(1 + kinetic))
      width = brackets_of(self%inner%photon)
      ! The phase of the lines turns at this rate along gamma.
      rate = 2*pi*self%inner%photon%s*self%inner%photon%sine**2
      do i = 1, count
         self%inner%p = p(i)
         self%inner%kinetic = kinetic(i)
         self%inner%log_g = log_g(i)
         self%inner%fall = fall(i)
         call go_round(self%inner, total, magnitude, cornered)
         f(i, :self%parts) = total(:self%parts)
         sizes = [magnitude(min(2, width)), magnitude(self%parts - width + min(2, width))]
         damping = doppler_damping(self%inner, cornered)
         smoothing = fall(i)**2/(fall(i)**2 + rate**2)
         self%ripple = max(self%ripple, sizes*(damping*smoothing**int(min(self%inner%photon%s*self%inner%r/2, 4.0_dp))))
         if (x(i) < self%places(1)) call note(self, 1)
         if (x(i) > self%places(2)) call note(self, 2)
      end do

   contains

      pure subroutine note(self, side)
         class(circles), intent(inout) :: self
         integer, intent(in) :: side

         self%places(side) = x(i)
         self%sizes(:, side) = sizes
         self%shares(side) = 3*damping*(1 + kinetic(i))/(rate*p(i)**2)
      end subroutine note
   end subroutine sample_circles

   !> The results of sum_ellipses for all harmonics, if they are `done` to the tolerance.
   pure subroutine integrate_continuum(photon, electrons, tolerance, parts, done)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: parts(brackets_of(photon), 2)
      logical, intent(out) :: done
      type(circles) :: f
      type(harmonic_plan) :: plan
      real(dp) :: total(max_parts), magnitude(max_parts), limits(2), ends(2), error(2)
      logical :: sharp(2)
      integer :: i, k, width

      done = tolerance >= least_tolerance .and. photon%true_sine >= least_sine .and. electrons%pitch%broad &
             .and. all(electrons%steps == 0) &
             .and. photon%s*photon%sine*(1 + electrons%segments(1)%low*photon%sine) > -harmonics_per_fold*log(tolerance)
      if (.not. done) return
      plan = survey(photon, electrons, depth_for(tolerance) + max(electrons%margin - 3, 0.0_dp) + electrons%flat_margin, tolerance)
      done = plan%height > log_faintest
      if (.not. done) return
      width = brackets_of(photon)
      f%electrons = electrons
      f%parts = merge(1, 2, electrons%theta > 0)*width
      f%tolerance = tolerance
      f%brief = tolerance >= brief_from
      f%inner%photon = photon
      f%inner%pitch = electrons%pitch
      f%inner%parts = f%parts
      f%inner%tolerance = tolerance
      total = 0
      magnitude = 0
      error = 0
      do i = 1, size(electrons%segments)
         ends = log_momentum([electrons%segments(i)%low, electrons%segments(i)%high])
         sharp = [electrons%segments(i)%sharp_low, electrons%segments(i)%sharp_high]
         limits = min(max(plan%momenta, ends(1)), ends(2))
         if (limits(1) >= limits(2)) cycle
         f%places = [huge(error), -huge(error)]
         call integrate(f, limits, total, magnitude)
         do k = 1, 2
            ! Where the survey set a limit, what lies beyond is a fraction of an e-fold of the last node.
            if (abs(limits(k) - ends(k)) > 1.0e-13_dp) then
               error = error + f%sizes(:, k)/4
            else if (sharp(k)) then
               error = error + f%sizes(:, k)*f%shares(k)
            end if
         end do
      end do
      done = f%converged .and. f%inner%converged .and. magnitude(min(2, width)) > exp(log_faintest) &
             .and. all(error + f%ripple <= 2*tolerance*magnitude([0, f%parts - width] + min(2, width)))
      parts(:, 1) = total(:width)
      parts(:, 2) = total(width + 1:2*width)
   end subroutine integrate_continuum
end module cyclo_continuum
