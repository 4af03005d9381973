!> A population in a tangled field, by the fastest way that keeps the tolerance.
!>
!> The ripple of one electron's spectrum cancels in an integral over a smooth distribution. So above a cut
!> in gamma s the tabulated smooth spectrum stands in for the sum over harmonics. What the ripple leaves at
!> the cut and at every sharp edge is added, and the cut rises until the error of that is small enough.
module cyclo_shortcut
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: cut_above, distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, kinetic_of, log_momentum
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_patches, only: table_tolerance
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_ripple, only: ripple, ripple_amplitude, ripple_integral, ripple_of
   use cyclo_series, only: all_harmonics, harmonic_range, last_resolved
   use cyclo_smooth_table, only: first_harmonic, log_slowest, log_smooth_power
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: isotropic_coefficients

   !> Emission and absorption as functions of log(p).
   type, extends(peaked_integrand) :: smooth_average
      type(distribution) :: electrons
      real(dp) :: s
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
      self%converged = self%converged .and. all(covered)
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

   !> The smooth spectrum, averaged over the electrons above a kinetic energy. If some of those that count
   !> are too slow for the table, or bunch within less than a harmonic, f%converged is cleared.
   pure subroutine average_above(f, cut, total, magnitude)
      type(smooth_average), intent(inout) :: f
      real(dp), intent(in) :: cut
      real(dp), intent(out) :: total(2), magnitude(2)
      type(peak) :: cores(size(f%electrons%segments))
      real(dp) :: depth, log_g(nodes), fall(nodes), height, ends(2)
      logical :: bunched
      integer :: i

      depth = depth_for(f%tolerance) + f%electrons%margin + f%electrons%flat_margin
      cores = peak(0, 0, 0, -huge(depth))
      do i = 1, size(cores)
         associate (stretch => f%electrons%segments(i))
            if (stretch%high > cut) cores(i) = find_peak(f, log_momentum(max(stretch%low, cut)), log_momentum(stretch%high), depth)
         end associate
      end do
      total = 0
      magnitude = 0
      height = max(maxval(cores%height), log_smallest)
      do i = 1, size(cores)
         if (cores(i)%height < height - depth) cycle
         ! A steep stretch that counts from end to end is left to the ripple at its ends.
         ends = log_momentum([max(f%electrons%segments(i)%low, cut), f%electrons%segments(i)%high])
         bunched = cores(i)%high - cores(i)%low < 0.9_dp*(ends(2) - ends(1))
         if (size(cores) == 1 .or. bunched) then
            call evaluate(f%electrons, spread(kinetic_of(exp(2*cores(i)%centre)), 1, nodes), log_g, fall)
            if (abs(fall(1)) > 2*f%s) f%converged = .false.
         end if
         ! A bump has no slope at its top, but spans as few harmonics as that slope would leave.
         ends = kinetic_of(exp(2*[cores(i)%low, cores(i)%high]))
         if (bunched .and. f%s*(ends(2) - ends(1)) < depth/2) f%converged = .false.
         if (cores(i)%high <= log_slowest .and. cores(i)%height < height - depth_for(f%tolerance)) cycle
         if (cores(i)%low < log_slowest) f%converged = .false.
         if (.not. f%converged) return
         call integrate(f, [cores(i)%low, cores(i)%centre, cores(i)%high], total, magnitude)
      end do
   end subroutine average_above

   !> The ripple's indefinite integral in emission and absorption, at the end of a stretch of electrons that
   !> lies on the given `side` of this energy, and a bound on its error.
   pure subroutine ripple_at_end(f, kinetic, side, integral, error)
      type(smooth_average), intent(in) :: f
      real(dp), intent(in) :: kinetic, side
      real(dp), intent(out) :: integral(2), error(2)
      real(dp) :: energies(nodes), log_g(nodes), fall(nodes), p(2), weights(2, 2), amplitudes(2)
      type(ripple) :: plain
      integer :: k

      integral = 0
      error = 0
      if (kinetic == 0) return
      energies = kinetic*(1 + side*1.0e-6_dp)
      energies(1) = kinetic*(1 + side*1.0e-14_dp)
      p = sqrt(energies(:2)*(2 + energies(:2)))
      call evaluate(f%electrons, energies, log_g, fall)
      if (log_g(1) + ridge_exponent(f%s, p(1)) < log_smallest .or. f%s*(1 + kinetic) > last_resolved) return
      plain = ripple_of(f%s, p(1))
      amplitudes = [plain%a0, ripple_amplitude(f%s, p(2))]
      weights(:, 1) = exp(max(log_g(:2), log_smallest))/(4*pi*f%s)
      weights(:, 2) = weights(:, 1)*fall(:2)
      do k = 1, 2
         associate (a0 => weights(:, k)*amplitudes)
            call ripple_integral(ripple(plain%n0, a0(1), weights(1, k)*plain%a1), 1 + kinetic, &
                                 (a0(2) - a0(1))/(f%s*(energies(2) - energies(1))), integral(k), error(k))
         end associate
      end do
   end subroutine ripple_at_end

   !> Add what the ripple leaves at the cut and at every sharp edge above it. If the error of that passes what
   !> is `allowed`, raise the cut to above the edge that is to blame.
   pure subroutine add_ripple(f, allowed, cut, total)
      type(smooth_average), intent(in) :: f
      real(dp), intent(in) :: allowed(2)
      real(dp), intent(inout) :: cut, total(2)
      real(dp), parameter :: sides(2) = [-1, 1]
      real(dp) :: squares(2), lowest, ends(2), integral(2), error(2)
      logical :: sharp(2)
      integer :: i, k

      lowest = cut/f%s - 1
      squares = 0
      do i = size(f%electrons%segments), 1, -1
         associate (stretch => f%electrons%segments(i))
            if (stretch%high <= lowest) return
            ends = [stretch%high, max(stretch%low, lowest)]
            sharp = [stretch%sharp_high, stretch%sharp_low .or. stretch%low < lowest]
            ! A stretch shorter than a period has no whole periods to cancel.
            if (f%s*(stretch%high - stretch%low) < 1.5_dp) sharp = .true.
         end associate
         do k = 1, 2
            if (.not. sharp(k)) cycle
            call ripple_at_end(f, ends(k), sides(k), integral, error)
            total = total - sides(k)*integral
            ! The phases at different edges are unrelated, so their errors add in squares.
            squares = squares + (min(error, 2*allowed)/allowed)**2
            if (all(squares <= 1)) cycle
            cut = max(1.6_dp*cut, f%s*(1 + ends(k)) + 1)
            return
         end do
      end do
   end subroutine add_ripple

   !> The results of integrate_isotropic.
   pure subroutine isotropic_coefficients(s, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(2)
      logical, intent(inout) :: converged
      type(smooth_average) :: f
      real(dp) :: cut, tried, below(2), magnitude(2)
      integer :: attempt

      if (tolerance >= table_tolerance .and. harmonics%last >= all_harmonics%last) then
         f%electrons = electrons
         f%s = s
         f%parts = 2
         f%tolerance = tolerance
         cut = first_harmonic
         do attempt = 1, 3
            call average_above(f, max(cut/s - 1, 0.0_dp), coefficients, magnitude)
            if (.not. f%converged) exit
            below = 0
            if (cut > s) call integrate_isotropic(s, cut_above(electrons, cut/s - 1), harmonics, tolerance, below, converged)
            coefficients = coefficients + below
            tried = cut
            call add_ripple(f, 2*tolerance*(magnitude + abs(below)) + 1.0e-280_dp, cut, coefficients)
            if (cut == tried) return
         end do
      end if
      call integrate_isotropic(s, electrons, harmonics, tolerance, coefficients, converged)
   end subroutine isotropic_coefficients
end module cyclo_shortcut
