!> A population in a tangled field, by the fastest way that keeps the tolerance.
!>
!> The ripple of one electron's spectrum cancels in an integral over a smooth distribution. So above a cut
!> in gamma s the tabulated smooth spectrum stands in for the sum over harmonics. What the ripple leaves at
!> the cut and at every sharp edge is bounded, and the cut rises until that is within the tolerance.
module cyclo_shortcut
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: cut_above, distribution, evaluate
   use cyclo_elementary, only: exp_or_zero
   use cyclo_integrator, only: kinetic_of, log_momentum
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_patches, only: table_tolerance
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_series, only: all_harmonics, harmonic_range
   use cyclo_smooth_table, only: first_harmonic, log_slowest, log_smooth_power
   use cyclo_spectrum, only: ridge_exponent, ripple_amplitude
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
      real(dp) :: depth, log_g(nodes), fall(nodes), height
      integer :: i

      depth = depth_for(f%tolerance) + f%electrons%margin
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
         if (size(cores) == 1) then
            call evaluate(f%electrons, spread(kinetic_of(exp(2*cores(i)%centre)), 1, nodes), log_g, fall)
            if (abs(fall(1)) > 2*f%s) f%converged = .false.
         end if
         if (cores(i)%high <= log_slowest .and. cores(i)%height < height - depth_for(f%tolerance)) cycle
         if (cores(i)%low < log_slowest) f%converged = .false.
         if (.not. f%converged) return
         call integrate(f, [cores(i)%low, cores(i)%centre, cores(i)%high], total, magnitude)
      end do
   end subroutine average_above

   !> The most that the ripple leaves in emission and absorption if the distribution steps to 0 at this energy.
   pure function leak(f, kinetic) result(bound)
      type(smooth_average), intent(in) :: f
      real(dp), intent(in) :: kinetic
      real(dp) :: bound(2), log_g(nodes), fall(nodes), p

      bound = 0
      p = sqrt(kinetic*(2 + kinetic))
      if (p == 0) return
      call evaluate(f%electrons, spread(kinetic, 1, nodes), log_g, fall)
      if (log_g(1) + ridge_exponent(f%s, p) < log_smallest) return
      bound = exp(max(log_g(1), log_smallest))*ripple_amplitude(f%s, p)/(8*pi**2*f%s)*[1.0_dp, abs(fall(1))]
   end function leak

   !> The lowest cut in gamma s, from `start` up, above which the ripple leaves no more than `allowed`.
   pure real(dp) function safe_cut(f, start, allowed) result(cut)
      type(smooth_average), intent(in) :: f
      real(dp), intent(in) :: start, allowed(2)
      real(dp) :: squares(2), inset, ends(2), kinetic
      logical :: sharp(2)
      integer :: i, k

      cut = start
      squares = 0
      ! The phases at different edges are unrelated, so their leaks add in squares.
      edges: do i = size(f%electrons%segments), 1, -1
         associate (stretch => f%electrons%segments(i))
            inset = 1.0e-9_dp*(stretch%high - stretch%low)
            ends = [stretch%high - inset, stretch%low + inset]
            sharp = [stretch%sharp_high, stretch%sharp_low] .or. f%s*(stretch%high - stretch%low) < 1.5_dp
         end associate
         do k = 1, 2
            if (f%s*(1 + ends(k)) <= start) exit edges
            if (sharp(k)) squares = squares + (min(leak(f, ends(k)), 2*allowed)/allowed)**2
            if (all(squares <= 1)) cycle
            cut = aint(f%s*(1 + ends(k))) + 1
            exit edges
         end do
      end do edges
      ! At a whole gamma s the leading term of the leak is 0, and the next is smaller by this factor.
      do
         kinetic = cut/f%s - 1
         if (kinetic <= f%electrons%segments(1)%low .or. kinetic >= maxval(f%electrons%segments%high)) exit
         if (all(leak(f, kinetic)*(0.3_dp*cut**(-1/3.0_dp) + 0.6_dp*atanh(1/(1.01_dp + kinetic))) <= allowed)) exit
         cut = aint(1.5_dp*cut)
      end do
   end function safe_cut

   !> The results of integrate_isotropic.
   pure subroutine isotropic_coefficients(s, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(2)
      logical, intent(inout) :: converged
      type(smooth_average) :: f
      real(dp) :: cut, needed, above(2), magnitude(2)
      integer :: attempt

      if (tolerance >= table_tolerance .and. harmonics%last >= all_harmonics%last) then
         f%electrons = electrons
         f%s = s
         f%parts = 2
         f%tolerance = tolerance
         cut = first_harmonic + 8
         do attempt = 1, 3
            call average_above(f, max(cut/s - 1, 0.0_dp), above, magnitude)
            if (.not. f%converged) exit
            coefficients = 0
            if (cut > s) then
               call integrate_isotropic(s, cut_above(electrons, cut/s - 1), harmonics, tolerance, coefficients, converged)
            end if
            needed = safe_cut(f, cut, merge(1.0_dp, 1.5_dp, attempt == 1)*tolerance*(magnitude + abs(coefficients)) + 1.0e-290_dp)
            coefficients = coefficients + above
            if (needed == cut) return
            cut = needed
         end do
      end if
      call integrate_isotropic(s, electrons, harmonics, tolerance, coefficients, converged)
   end subroutine isotropic_coefficients
end module cyclo_shortcut
