!> A population seen at an angle to an ordered field: each harmonic, integrated along its resonance ellipse.
!>
!> With r = n/s, R^2 = r^2 - sin^2 and b = R/r, the ellipse is gamma = (r + mu R c)/sin^2 for -1 < c < 1:
!>
!>    emission = pi s sum (R^3/sin^4) int g (M^2 + N^2) dc,    M = -c J,  N = D/b,  x^2 = b^2 (1 - c^2).
!>
!> The coordinate is atanh(c). It resolves both the beam at c = 0 and the near end of a long ellipse.
module cyclo_directed
   use cyclo_bessel, only: bessel_exponent, bessel_products, set_order
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate, segment
   use cyclo_elementary, only: exp_or_zero, kinetic_of, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_integrator, only: harmonic_series, sum_harmonics
   use cyclo_peaks, only: peak
   use cyclo_polarization, only: axial_ratio, bracket_parts, bracket_size, polarizations, stokes_and_modes
   use cyclo_quadrature, only: max_parts, nodes
   use cyclo_resonance, only: harmonic_term, resonance
   use cyclo_schott, only: direction
   use cyclo_survey, only: wave
   implicit none
   private
   public :: integrate_directed, ellipse, ellipse_for, ellipse_term

   !> Closer to the field than this, only the first harmonic radiates.
   real(dp), parameter, public :: smallest_sine = 1.0e-30_dp
   !> Below this sine, the faint ordinary mode comes from up to this many e-folds further out on a distribution's tail.
   real(dp), parameter :: near_field = 0.1_dp, tail_margin = 10

   type, extends(resonance) :: ellipse
      real(dp) :: n(nodes), b, ratio, log_size
      !> t^2 at c = 0
      real(dp) :: waist
      !> The kinetic energy at c = -1, and its rise from there to c = 1.
      real(dp) :: nearest, length
      !> Beyond this coordinate the Bessel functions underflow, whatever the distribution.
      real(dp) :: reach
   contains
      procedure :: sample => sample_ellipse
      procedure :: envelope => ellipse_envelope
      procedure :: set_harmonic
      procedure :: bounds
      procedure :: divide
   end type ellipse

   type, extends(harmonic_series) :: ellipse_sum
      type(ellipse) :: path
   contains
      procedure :: load
      procedure :: term
   end type ellipse_sum

contains

   pure subroutine load(self, electrons)
      class(ellipse_sum), intent(inout) :: self
      type(distribution), intent(in) :: electrons

      self%path%electrons = electrons
   end subroutine load

   pure subroutine term(self, n, tolerance, total, unresolved)
      class(ellipse_sum), intent(inout) :: self
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(self%parts), unresolved(self%parts)

      call ellipse_term(self%path, n, tolerance, total, unresolved)
   end subroutine term

   !> The results of harmonic_term, with what the steps of the distribution add to the absorption.
   pure subroutine ellipse_term(path, n, tolerance, total, unresolved)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(path%parts), unresolved(path%parts)
      real(dp), parameter :: sides(2) = [-1, 1]
      real(dp) :: rise, f(nodes, max_parts)
      integer :: k

      call harmonic_term(path, n, tolerance, total, unresolved)
      do k = 1, 2
         rise = path%electrons%steps(k) - path%nearest
         if (path%electrons%steps(k) == 0 .or. rise <= 0 .or. rise >= path%length) cycle
         call path%sample(nodes, spread(log(rise/(path%length - rise))/2, 1, nodes), f)
         total(bracket_size + 1:) = total(bracket_size + 1:) &
                                    + sides(k)*f(1, :bracket_size)*path%length/(2*rise*(path%length - rise))
      end do
   end subroutine ellipse_term

   !> The resonance of a photon with these electrons, which it has yet to load.
   pure type(ellipse) function ellipse_for(s, view, electrons) result(path)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons

      path%photon = wave(s, abs(view%cosine), max(view%sine, smallest_sine))
      path%ratio = axial_ratio(s, path%photon%cosine, path%photon%sine)
      path%parts = merge(1, 2, electrons%theta > 0)*bracket_size
      path%analytic = electrons%analytic
      path%margin = merge(tail_margin, 0.0_dp, view%sine < near_field .and. electrons%theta == 0)
   end function ellipse_for

   pure subroutine set_harmonic(self, n)
      class(ellipse), intent(inout) :: self
      real(dp), intent(in) :: n
      real(dp) :: r, excess, radius

      r = n/self%photon%s
      excess = (n - self%photon%s)*(n + self%photon%s)/self%photon%s**2  ! r^2 - 1
      associate (cosine => self%photon%cosine, sine => self%photon%sine)
         radius = sqrt(max(merge(excess + cosine**2, (r - sine)*(r + sine), sine > 0.7_dp), 1.0e-100_dp))
      end associate
      self%n = n
      self%b = radius/r
      self%waist = min((self%photon%sine/r)**2, 1.0_dp)
      self%nearest = kinetic_of((excess/(r*self%photon%cosine + radius))**2)
      self%length = 2*self%photon%cosine*radius/self%photon%sine**2
      self%log_size = log(pi*self%photon%s*radius**3/self%photon%sine**4)
      ! The exponent falls faster than n t(0) rho^2 and than 2 n rho^3/3 at first, and as 2 n rho in the end.
      self%reach = min(min(sqrt(1200/(n*sqrt(self%waist))), exp(log(1800/n)/3)) + 600/n, 150.0_dp)
   end subroutine set_harmonic

   pure function bounds(self, stretch) result(range)
      class(ellipse), intent(in) :: self
      type(segment), intent(in) :: stretch
      real(dp) :: range(2), rise(2)

      rise = [stretch%low, stretch%high] - self%nearest
      range = 0
      if (rise(2) < 0 .or. rise(1) > self%length .or. (rise(2) == 0 .and. self%length > 0)) return
      range = [-self%reach, self%reach]
      if (self%length == 0) then
         ! At 90 degrees the ellipse has one energy. On the border of two segments it counts in the lower.
         if (rise(1) == 0 .and. (self%electrons%open_below .or. stretch%low > self%electrons%segments(1)%low)) range = 0
         return
      end if
      if (rise(1) > 0) range(1) = max(range(1), log(rise(1)/max(self%length - rise(1), 1.0e-200_dp))/2)
      if (rise(2) < self%length) range(2) = min(range(2), log(rise(2)/(self%length - rise(2)))/2)
   end function bounds

   pure function divide(self, core) result(edges)
      class(ellipse), intent(in) :: self
      type(peak), intent(in) :: core
      real(dp) :: edges(4)

      edges = [core%low, core%centre, core%high, core%high]
      if (self%n(1) < 3 .or. self%tolerance < 1.0e-7_dp) then
         edges(2:3) = (2*core%centre + [core%low, core%high])/3
      end if
   end function divide

   pure subroutine place(self, x, c, across, t2, exponent, fall)
      class(ellipse), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      !> across = 1 - c^2
      real(dp), intent(out) :: c(nodes), across(nodes), t2(nodes), exponent(nodes), fall(nodes)
      real(dp) :: kinetic(nodes), growth, rest, square
      integer :: i

      do i = 1, nodes
         growth = exp(2*x(i))
         rest = 1/(1 + growth)
         square = x(i)**2
         c(i) = merge(x(i)*(1 - square*(1/3.0_dp - square*(2/15.0_dp))), (growth - 1)*rest, square < 1.0e-5_dp)
         across(i) = 4*(growth*rest)*rest
         kinetic(i) = self%nearest + self%length*(growth*rest)
         t2(i) = self%waist + (self%b*c(i))**2
      end do
      call evaluate(self%electrons, kinetic, exponent, fall)
      exponent = exponent + self%log_size
      call bessel_exponent(nodes, self%n, self%b**2*across, t2, exponent)
   end subroutine place

   pure subroutine sample_ellipse(self, count, x, f)
      class(ellipse), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: c(nodes), across(nodes), t2(nodes), scale(nodes), fall(nodes)
      integer :: k

      call place(self, x, c, across, t2, scale, fall)
      call exp_or_zero(count, scale)
      ! The ordinary mode is a small difference of M and N, so they need more digits than the result.
      call set_order(self%order, self%n(1), self%tolerance/50)
      call bessel_products(self%order, nodes, t2, scale*across, f(:, 1), f(:, 2), f(:, 3))
      f(:, 1) = f(:, 1)*c**2
      f(:, 2) = f(:, 2)*(1/self%b**2)
      f(:, 3) = f(:, 3)*c*(-1/self%b)
      call bracket_parts(nodes, self%ratio, f(:, :bracket_size))
      do k = bracket_size + 1, self%parts
         f(:, k) = f(:, k - bracket_size)*fall
      end do
   end subroutine sample_ellipse

   pure subroutine ellipse_envelope(self, x, exponent)
      class(ellipse), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp) :: c(nodes), across(nodes), t2(nodes), fall(nodes)

      call place(self, x, c, across, t2, exponent, fall)
      exponent = exponent + min(1.4_dp - 2*abs(x), 0.0_dp)
      if (self%nearest > 0.1_dp .or. self%electrons%finite_at_rest) return
      ! Where dN/dgamma stays finite at rest, the slope of g makes the absorption outlast the emission.
      exponent = exponent + log(1 + 0.1_dp/max(self%nearest + self%length/(1 + exp(-2*x)), 1.0e-100_dp))
   end subroutine ellipse_envelope

   !> I, Q, V, O and X of the emission (first column) and of the absorption, in the units of cyclo_isotropic.
   !> The absorption of a mode is its share of that of I, which is half of its own coefficient.
   pure subroutine integrate_directed(s, view, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(polarizations, 2)
      logical, intent(inout) :: converged
      type(ellipse_sum) :: f
      type(wave) :: photon
      type(harmonic_range) :: reached
      real(dp) :: top, margin, parts(bracket_size, 2)

      f%path = ellipse_for(s, view, electrons)
      photon = f%path%photon
      margin = f%path%margin
      f%parts = f%path%parts
      f%tolerance = tolerance
      top = electrons%segments(size(electrons%segments))%high
      reached%first = max(harmonics%first, whole_below(s*photon%sine) + 1)
      reached%last = min(harmonics%last, whole_below(s*(1 + top + sqrt(top*(2 + top))*photon%cosine)))
      if (view%sine <= smallest_sine) reached%last = min(reached%last, 1.0_dp)
      call sum_harmonics(f, photon, electrons, reached, margin, parts)
      converged = converged .and. f%converged
      if (electrons%theta > 0) parts(:, 2) = parts(:, 1)/electrons%theta
      coefficients(:, 1) = stokes_and_modes(parts(:, 1), view%cosine, view%sine)
      coefficients(:, 2) = stokes_and_modes(parts(:, 2), view%cosine, view%sine)
   end subroutine integrate_directed
end module cyclo_directed
