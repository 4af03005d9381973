!> Free-free absorption in a magnetised hydrogen plasma, for h nu << kT << m c^2.
!>
!>    alpha = 8 e^6 n_e^2 Phi log(Lambda)/(3 sqrt(2 pi) n c nu^2 (m kT)^(3/2)),    Phi = ((1 - n^2)^2 + l^2)/X^2,
!>    log(Lambda) = log(4 kT/(h nu)) - 2 euler - int exp(-x) Re psi(1 + i sqrt(Ry/(x kT))) dx.
module cyclo_collisions
   use cyclo_cold_plasma, only: medium, modes_of, plasma_mode
   use cyclo_constants, only: dp, electron_charge, electron_mass, euler, infinity, light_speed, pi, planck, rest_energy
   use cyclo_direction, only: direction
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   implicit none
   private
   public :: coulomb_offset, unmagnetised_absorption, mode_factors, tangled_factors

   !> Ry/(m c^2)
   real(dp), parameter :: rydberg = (2*pi*electron_charge**2/(planck*light_speed))**2/2

   !> The parts of tangled_factors, as functions of the cosine.
   type, extends(integrand) :: collision_average
      type(medium) :: plasma
   contains
      procedure :: sample => sample_factors
   end type collision_average

contains

   !> Re psi(1 + i y), by the recurrence and Stirling's series, to 1e-11.
   elemental real(dp) function real_digamma(y2) result(psi)
      real(dp), intent(in) :: y2
      integer, parameter :: shift = 9
      real(dp) :: inverse, first, second, third
      integer :: k

      inverse = 1/(shift**2 + y2)
      ! The real parts of 1/z^2, 1/z^4 and 1/z^6.
      first = (shift**2 - y2)*inverse**2
      second = 2*first**2 - inverse**2
      third = 2*first*second - inverse**2*first
      psi = -log(inverse)/2 - shift*inverse/2 - first/12 + second/120 - third/252 + (2*second**2 - inverse**4)/240
      do k = 1, shift - 1
         psi = psi - k/(k**2 + y2)
      end do
   end function real_digamma

   !> log(Lambda) + log(nu), for nu in Hz. The trapezoidal rule in log(x) gives it to 1e-9.
   pure real(dp) function coulomb_offset(theta)
      real(dp), intent(in) :: theta
      integer :: k
      real(dp), parameter :: h = 0.4_dp, x(72) = exp([(3.4_dp - h*k, k=0, 71)]), weights(72) = h*x*exp(-x)

      coulomb_offset = log(4*theta*rest_energy/planck) - 2*euler - sum(weights*real_digamma(rydberg/(theta*x)))
   end function coulomb_offset

   !> alpha for Phi = n = 1. Where the theory has failed, log(Lambda) is held at 1.
   pure real(dp) function unmagnetised_absorption(nu, theta, density, offset) result(alpha)
      real(dp), intent(in) :: nu, theta, density, offset
      real(dp), parameter :: factor = 8*electron_charge**6/(3*sqrt(2*pi)*light_speed*(electron_mass*rest_energy)**1.5_dp)

      alpha = factor*min(density/max(nu, 1.0e-200_dp), 1.0e60_dp)**2*max(offset - log(nu), 1.0_dp)/(theta*sqrt(theta))
   end function unmagnetised_absorption

   !> Phi/n. It is infinite for a mode that does not propagate.
   elemental real(dp) function mode_factors(mode) result(factor)
      type(plasma_mode), intent(in) :: mode

      factor = infinity
      if (mode%exists .and. mode%response < infinity) factor = mode%response**2*(1 + mode%tilt**2)/sqrt(mode%index2)
   end function mode_factors

   pure subroutine sample_factors(self, count, x, f)
      class(collision_average), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(plasma_mode) :: modes(2)
      real(dp) :: factors(2)
      integer :: i

      do i = 1, count
         modes = modes_of(self%plasma, direction(x(i), sqrt((1 - x(i))*(1 + x(i)))))
         factors = merge(mode_factors(modes), 0.0_dp, modes%exists)
         f(i, :2) = [sum(factors), sum(factors*modes%index2)]/2
      end do
   end subroutine sample_factors

   !> The means of Phi/n and of Phi n over both modes and all directions, to which a mode below its cut-off adds 0.
   pure subroutine tangled_factors(plasma, total, converged)
      type(medium), intent(in) :: plasma
      real(dp), intent(out) :: total(2)
      logical, intent(out) :: converged
      real(dp) :: magnitude(2)
      type(collision_average) :: f

      total = infinity
      converged = .true.
      if (plasma%x == 0 .and. abs(plasma%y - 1) < 8*epsilon(total)) return
      f%plasma = plasma
      f%parts = 2
      f%tolerance = 1.0e-10_dp
      total = 0
      magnitude = 0
      call integrate(f, [0.0_dp, min(plasma%y, 0.5_dp), 1.0_dp], total, magnitude)
      converged = f%converged
   end subroutine tangled_factors
end module cyclo_collisions
