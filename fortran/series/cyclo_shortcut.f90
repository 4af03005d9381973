!> A population in a tangled field, by the fastest way that keeps the tolerance.
!>
!> The ripple of one electron's spectrum cancels in an integral over a smooth distribution. So above a cut
!> in gamma s the tabulated smooth spectrum stands in for the sum over harmonics. What the ripple leaves at
!> the cut and at every sharp edge is added, and the cut rises until the error of that is small enough. Below the
!> cut, a second table serves whole periods of the ripple, and the integrator takes what is left.
module cyclo_shortcut
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: cut_above, distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, kinetic_of, log_momentum
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_interrupt, only: poll
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_patches, only: table_tolerance
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_periods, only: add_periods, last_period
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_ripple_average, only: average_ripple
   use cyclo_smooth_table, only: first_harmonic, log_slowest, log_smooth_power
   use cyclo_spectrum, only: ridge_exponent
   use cyclo_tangled, only: tangled_power
   implicit none
   private
   public :: isotropic_coefficients

   !> The cut rises at least by this factor, and at most this often, before the integrator takes all.
   real(dp), parameter :: least_rise = 1.6_dp
   integer, parameter :: attempts = 3
   !> Between these values of s, the ripple at the lowest cut is too coarse, and the periods are cheaper than a second try.
   real(dp), parameter :: coarse_ripple(2) = [8.0_dp, first_harmonic]
   !> Above this s/gamma^2 the spectrum underflows.
   real(dp), parameter :: underflowing = 3000

   !> Emission and absorption as functions of log(p).
   type, extends(peaked_integrand) :: smooth_average
      type(distribution) :: electrons
      real(dp) :: s
      !> Cleared if the smooth table cannot serve some electrons that count.
      logical :: applies = .true.
   contains
      procedure :: sample => sample_average
      procedure :: envelope => average_envelope
   end type smooth_average

contains

   pure subroutine sample_average(self, count, x, f)
      class(smooth_average), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: p(nodes), logarithm(nodes)
      logical :: covered(nodes)

      p = exp(x)
      call evaluate(self%electrons, kinetic_of(p**2), f(:, 1), f(:, 2))
      call log_smooth_power(nodes, spread(self%s, 1, nodes), p, logarithm, covered)
      self%applies = self%applies .and. all(covered)
      f(:, 1) = f(:, 1) + logarithm + 3*x - log(4*pi)
      call exp_or_zero(count, f(:, 1))
      f(:, 2) = f(:, 1)*f(:, 2)
   end subroutine sample_average

   pure subroutine average_envelope(self, x, exponent)
      class(smooth_average), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp) :: p(nodes), fall(nodes)

      p = exp(x)
      call evaluate(self%electrons, kinetic_of(p**2), exponent, fall)
      exponent = exponent + ridge_exponent(self%s, p) + 3*x + log(min(self%s/(1 + p**2), 1.0_dp))/3
   end subroutine average_envelope

   !> The smooth spectrum, averaged over the electrons above a kinetic energy. It does not apply if some of
   !> those that count are too slow for the table, or bunch within less than a harmonic.
   pure subroutine average_above(f, cut, total, magnitude)
      type(smooth_average), intent(inout) :: f
      real(dp), intent(in) :: cut
      real(dp), intent(out) :: total(2), magnitude(2)
      type(peak) :: cores(size(f%electrons%segments))
      real(dp) :: depth, log_g(nodes), fall(nodes), height, ends(2)
      logical :: bunched, stopped
      integer :: i, best

      depth = depth_for(f%tolerance) + f%electrons%margin + f%electrons%flat_margin
      cores = peak(0, 0, 0, -huge(depth))
      do i = 1, size(cores)
         associate (stretch => f%electrons%segments(i))
            if (stretch%high <= cut .or. f%s > underflowing*(1 + stretch%high)**2) cycle
            cores(i) = find_peak(f, log_momentum(max(stretch%low, cut)), log_momentum(stretch%high), depth)
         end associate
      end do
      total = 0
      magnitude = 0
      best = maxloc(cores%height, 1)
      height = max(cores(best)%height, log_smallest)
      do i = 1, size(cores)
         ! Only slower electrons than the brightest can absorb far more than they emit.
         if (cores(i)%height < height - depth + merge(f%electrons%margin - 3, 0.0_dp, i > best)) cycle
         ! A steep stretch that counts from end to end is left to the ripple at its ends.
         ends = log_momentum([max(f%electrons%segments(i)%low, cut), f%electrons%segments(i)%high])
         bunched = cores(i)%high - cores(i)%low < 0.9_dp*(ends(2) - ends(1))
         if (size(cores) == 1 .or. bunched) then
            call evaluate(f%electrons, spread(kinetic_of(exp(2*cores(i)%centre)), 1, nodes), log_g, fall)
            if (abs(fall(1)) > 2*f%s) f%applies = .false.
         end if
         ! A bump has no slope at its top, but spans as few harmonics as that slope would leave.
         ends = kinetic_of(exp(2*[cores(i)%low, cores(i)%high]))
         if (bunched .and. f%s*(ends(2) - ends(1)) < depth/2) f%applies = .false.
         if (cores(i)%high <= log_slowest .and. cores(i)%height < height - depth_for(f%tolerance)) cycle
         if (cores(i)%low < log_slowest) f%applies = .false.
         call poll(stopped)
         if (stopped .or. .not. f%applies) return
         if (bunched .or. cores(i)%high - cores(i)%low > 1) then
            call integrate(f, [cores(i)%low, cores(i)%centre, cores(i)%high], total, magnitude)
         else
            call integrate(f, [cores(i)%low, cores(i)%high], total, magnitude)
         end if
      end do
   end subroutine average_above

   !> The results of integrate_isotropic, with what the steps of the distribution add to the absorption.
   pure subroutine isotropic_coefficients(s, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(2)
      logical, intent(inout) :: converged
      real(dp), parameter :: sides(2) = [-1, 1]
      real(dp) :: g(nodes), fall(nodes), p, power
      integer :: k

      call between_steps(s, electrons, harmonics, tolerance, coefficients, converged)
      do k = 1, 2
         associate (kinetic => electrons%steps(k))
            if (kinetic == 0) cycle
            p = sqrt(kinetic*(2 + kinetic))
            call tangled_power(s, p, harmonics, .false., tolerance, power, converged)
            ! Round numbers hit the logarithmic peak of a line. They get its value a rounding error away.
            if (power > huge(p)) call tangled_power(s*(1 + 16*epsilon(s)), p, harmonics, .false., tolerance, power, converged)
            call evaluate(electrons, spread(kinetic, 1, nodes), g, fall)
            call exp_or_zero(1, g)
            coefficients(2) = coefficients(2) + sides(k)*g(1)*power*((1 + kinetic)*p/(4*pi))
         end associate
      end do
   end subroutine isotropic_coefficients

   pure subroutine between_steps(s, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(2)
      logical, intent(inout) :: converged
      type(smooth_average) :: f
      real(dp) :: cut, rest, lowest, blamed, below(2), magnitude(2)
      integer :: attempt

      if (tolerance >= table_tolerance .and. harmonics%last >= all_harmonics%last) then
         f%electrons = electrons
         f%s = s
         f%parts = 2
         f%tolerance = tolerance
         cut = first_harmonic
         if (s > coarse_ripple(1) .and. s*(1 + electrons%segments(1)%low) < coarse_ripple(2)) cut = last_period
         do attempt = 1, attempts
            lowest = max(cut/s - 1, 0.0_dp)
            call average_above(f, lowest, coefficients, magnitude)
            if (.not. (f%applies .and. f%converged)) exit
            below = 0
            rest = cut
            call add_periods(s, electrons, tolerance, rest, coefficients, magnitude)
            if (rest/s - 1 > electrons%segments(1)%low) then
               call integrate_isotropic(s, cut_above(electrons, rest/s - 1), harmonics, tolerance, below, converged, magnitude)
            end if
            coefficients = coefficients + below
            call average_ripple(s, electrons, lowest, 2*tolerance*(magnitude + abs(below)) + 1.0e-280_dp, coefficients, blamed)
            if (blamed < 0) return
            cut = aint(max(least_rise*cut, s*(1 + blamed) + 2))
         end do
      end if
      call integrate_isotropic(s, electrons, harmonics, tolerance, coefficients, converged)
   end subroutine between_steps
end module cyclo_shortcut
