!> The ripple that the peaks of the lines leave on one electron's spectrum.
!>
!> Near n0 = gamma s the terms of Q are -(a0 + a1 (n - n0) + ...) log|n - n0| plus something smooth.
!> By Poisson's formula, their sum exceeds their integral by
!>
!>    -a0 log|2 sin(pi n0)| - a1 Cl2(2 pi n0)/(2 pi) + ...
!>
!> Each further term is smaller by about a1/(2 pi a0), which falls as 1/gamma and as n0^(-1/3).
module cyclo_ripple
   use cyclo_bessel, only: bessel_squares
   use cyclo_constants, only: dp, pi
   implicit none
   private
   public :: ripple, ripple_of, ripple_amplitude, ripple_value, ripple_error, ripple_integral, leading_integral

   !> The width of the Airy functions in units of n^(-1/3), and the share of it over which a1 is differenced.
   real(dp), parameter :: airy_width = 0.75_dp, difference = 1.0e-3_dp
   !> The tolerance of Bessel functions that are differenced.
   real(dp), parameter :: differenced = 1.0e-7_dp
   !> The factors of the first terms that are left out, measured against the sum of the lines: of the ripple itself, and of
   !> its integral, from the periods alone and from the curvature of the amplitude.
   real(dp), parameter :: next_ripple = 0.3_dp, next_periods = 0.02_dp, next_curvature = 4.5_dp
   !> The sum of 1/m^4 over the Fourier terms of the ripple, with room to spare.
   real(dp), parameter, public :: all_waves = 1.5_dp

   type :: ripple
      real(dp) :: n0, a0, a1
   end type ripple

contains

   !> The coefficient of the logarithm in harmonic n0 + offset: 4 pi^2 s (p^2 G - J^2) at 90 degrees.
   elemental real(dp) function coefficient(s, p, offset, tolerance)
      real(dp), intent(in) :: s, p, offset, tolerance
      real(dp) :: gamma2, n0, x2, t2, jj, dd, jd

      gamma2 = 1 + p**2
      n0 = max(s*sqrt(gamma2), 1.0_dp)
      x2 = p**2/gamma2*(n0/(n0 + offset))**2
      t2 = 1/gamma2 + p**2/gamma2*offset*(2*n0 + offset)/(n0 + offset)**2
      call bessel_squares(n0 + offset, x2, t2, tolerance, jj, dd, jd)
      coefficient = 4*pi**2*s*(p**2*dd + (p**2*t2 - x2)*jj)/x2
   end function coefficient

   !> a0
   elemental real(dp) function ripple_amplitude(s, p, tolerance)
      real(dp), intent(in) :: s, p
      real(dp), intent(in), optional :: tolerance

      if (present(tolerance)) then
         ripple_amplitude = coefficient(s, p, 0.0_dp, tolerance)
      else
         ripple_amplitude = coefficient(s, p, 0.0_dp, differenced)
      end if
   end function ripple_amplitude

   !> The small parameter of the expansion.
   elemental real(dp) function coarseness(n0, gamma)
      real(dp), intent(in) :: n0, gamma

      coarseness = 1/gamma + airy_width*n0**(-1/3.0_dp)
   end function coarseness

   elemental type(ripple) function ripple_of(s, p) result(found)
      real(dp), intent(in) :: s, p
      real(dp) :: step

      found%n0 = s*sqrt(1 + p**2)
      found%a0 = coefficient(s, p, 0.0_dp, differenced)
      step = difference/coarseness(found%n0, sqrt(1 + p**2))
      found%a1 = (coefficient(s, p, step, differenced) - found%a0)/step
   end function ripple_of

   !> A bound on what ripple_value leaves out, relative to the smooth spectrum.
   elemental real(dp) function ripple_error(n0, gamma)
      real(dp), intent(in) :: n0, gamma

      ripple_error = next_ripple*coarseness(n0, gamma)**4
   end function ripple_error

   !> Clausen's function, sum sin(2 pi m x)/m^2, to 1e-4.
   elemental real(dp) function clausen(x)
      real(dp), intent(in) :: x
      real(dp) :: angle, square

      angle = 2*pi*(x - anint(x))
      square = angle**2
      clausen = angle*(1 - log(max(abs(angle), tiny(x))) &
                       + square*(1/72.0_dp + square*(1/14400.0_dp + square*(1/1270080.0_dp + square/87091200.0_dp))))
   end function clausen

   !> The ripple on Q, away from a peak.
   elemental real(dp) function ripple_value(r)
      type(ripple), intent(in) :: r

      ripple_value = -r%a0*log(2*abs(sin(pi*(r%n0 - anint(r%n0))))) - r%a1*clausen(r%n0)/(2*pi)
   end function ripple_value

   !> The indefinite integral of the ripple over n0, along a path on which a0 changes at this `rate`.
   !> Whole periods cancel, so it depends on the end alone. `error` bounds the terms that are left out.
   elemental subroutine ripple_integral(r, gamma, rate, integral, error)
      type(ripple), intent(in) :: r
      real(dp), intent(in) :: gamma, rate
      real(dp), intent(out) :: integral, error
      integer :: m
      real(dp), parameter :: waves(8) = [(real(m, dp), m=1, 8)]

      integral = r%a0*clausen(r%n0)/(2*pi) + (rate + r%a1)*sum(cos(2*pi*waves*(r%n0 - anint(r%n0)))/waves**3)/(4*pi**2)
      ! They go as the curvature of the amplitude, which remains where its slopes vanish.
      error = abs(r%a0)*(next_periods + next_curvature*coarseness(r%n0, gamma)**2)
      if (r%a0 /= 0) error = error + all_waves*abs(r%a0)*((abs(rate) + abs(r%a1))/r%a0)**2
      error = error/(8*pi**3)
   end subroutine ripple_integral

   !> The leading term of that integral, which is much cheaper.
   elemental real(dp) function leading_integral(s, p, tolerance)
      real(dp), intent(in) :: s, p, tolerance

      leading_integral = ripple_amplitude(s, p, tolerance)*clausen(s*sqrt(1 + p**2))/(2*pi)
   end function leading_integral
end module cyclo_ripple
