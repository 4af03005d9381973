!> The paper's frequency integration (section 3.1) and its recipe for the cross-section (section 3.4).
!>
!> The power of each harmonic is integrated over the pairs of angles whose resonance falls within
!> s (1 +- alpha/2), and spread evenly over that window. Only the Bessel functions and the quadrature
!> are shared with direct integration, so the two methods check each other.
module cyclo_window
   use cyclo_bessel, only: bessel_order, set_order
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_direction, only: direction
   use cyclo_elementary, only: sort, whole_above, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_schott, only: schott_power
   use cyclo_series, only: sum_series
   use cyclo_spectrum, only: peak_width, ridge_exponent
   implicit none
   private
   public :: window_average

   !> A function of the photon's cosine.
   type, extends(integrand) :: photon_integrand
      type(bessel_order) :: order
      real(dp) :: p, pitch
      logical :: slope
   contains
      procedure :: sample => sample_photon
   end type photon_integrand

   !> A function of the pitch angle's cosine. The window holds low <= mu mu_p <= high.
   type, extends(integrand) :: pitch_integrand
      type(photon_integrand) :: inner
      real(dp) :: low, high
   contains
      procedure :: sample => sample_pitch
   end type pitch_integrand

   !> A function of the harmonic number. The window's edges resonate at 90 degrees with harmonics `edges`.
   type, extends(integrand) :: window_series
      type(pitch_integrand) :: inner
      real(dp) :: edges(2), beta
   contains
      procedure :: sample => sample_harmonics
   end type window_series

contains

   elemental type(direction) function with_cosine(cosine)
      real(dp), intent(in) :: cosine

      with_cosine = direction(cosine, sqrt(max((1 - cosine)*(1 + cosine), 0.0_dp)))
   end function with_cosine

   pure subroutine sample_photon(self, count, x, f)
      class(photon_integrand), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)

      call schott_power(self%order, self%p, with_cosine(x), spread(with_cosine(self%pitch), 1, nodes), f(:, 1), f(:, 2))
      if (self%slope) f(:count, 1) = f(:count, 2)/(4*pi)
   end subroutine sample_photon

   pure subroutine sample_pitch(self, count, x, f)
      class(pitch_integrand), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: low, high, total(1), magnitude(1)
      integer :: i

      do i = 1, count
         self%inner%pitch = x(i)
         low = max(self%low/x(i), -1.0_dp)
         high = min(self%high/x(i), 1.0_dp)
         total = 0
         magnitude = 0
         if (low < high) call integrate(self%inner, [low, min(max(x(i), low), high), high], total, magnitude)
         f(i, 1) = total(1)
      end do
   end subroutine sample_pitch

   pure subroutine sample_harmonics(self, count, x, f)
      class(window_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: u(2), edges(6), total(1), magnitude(1)
      integer :: i

      do i = 1, count
         u = (1 - x(i)/self%edges)/self%beta
         self%inner%low = u(1)
         self%inner%high = u(2)
         call set_order(self%inner%inner%order, x(i), self%tolerance)
         ! The window's edges meet mu = +-1 at |u|, and the beam at sqrt|u|.
         edges = min([max(u(1), -u(2), 0.0_dp), abs(u), sqrt(abs(u(2))), 0.5_dp, 1.0_dp], 1.0_dp)
         edges = max(edges, edges(1))
         call sort(edges)
         total = 0
         magnitude = 0
         call integrate(self%inner, edges, total, magnitude)
         f(i, 1) = total(1)
      end do
   end subroutine sample_harmonics

   !> The power in units of e^2 nu_b/c or, for `slope`, the recipe's form of (1/(4 pi gamma p)) d(gamma p P)/dgamma.
   pure subroutine window_average(s, p, alpha, harmonics, slope, tolerance, average, converged)
      real(dp), intent(in) :: s, p, alpha, tolerance
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: slope
      real(dp), intent(out) :: average
      logical, intent(inout) :: converged
      type(window_series) :: f
      real(dp) :: gamma, first, last, width, total(1), magnitude(1)

      average = 0
      if (ridge_exponent(s*(1 - alpha/2), p) < log_smallest) return
      gamma = sqrt(1 + p**2)
      f%beta = p/gamma
      f%edges = gamma*s*[1 - alpha/2, 1 + alpha/2]
      f%singular = .true.
      f%tolerance = tolerance
      f%inner%singular = .true.
      f%inner%tolerance = tolerance
      f%inner%inner%tolerance = tolerance
      f%inner%inner%p = p
      f%inner%inner%slope = slope
      width = peak_width(f%edges(2), gamma, 30.0_dp) + 1
      first = max(harmonics%first, whole_above(f%edges(1)*(1 - f%beta)))
      last = min(harmonics%last, whole_below(min(f%edges(2)*(1 + f%beta), max(first, f%edges(2)) + width)))
      total = 0
      magnitude = 0
      call sum_series(f, 0.0_dp, first, last, [f%edges - 8*width, f%edges - width, f%edges, f%edges(1) + width], &
                      total, magnitude)
      average = 2*pi*total(1)/(alpha*s)
      converged = converged .and. f%converged .and. f%inner%converged .and. f%inner%inner%converged
   end subroutine window_average
end module cyclo_window
