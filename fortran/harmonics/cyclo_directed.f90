!> A population seen at an angle to an ordered field: the sum of the harmonics of cyclo_ellipse.
module cyclo_directed
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: whole_below
   use cyclo_ellipse, only: ellipse_for
   use cyclo_ellipse_sum, only: ellipse_sum
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_integrator, only: sum_harmonics
   use cyclo_polarization, only: bracket_size, polarizations, stokes_and_modes
   use cyclo_quick_sum, only: sum_quickly
   use cyclo_wave, only: brackets_of, smallest_sine, vacuum_wave, wave
   implicit none
   private
   public :: integrate_directed, sum_ellipses

contains

   !> The brackets of a wave, summed for the emission (first column) and the absorption, in the units of cyclo_isotropic.
   pure subroutine sum_ellipses(photon, electrons, harmonics, tolerance, parts, converged)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: parts(brackets_of(photon), 2)
      logical, intent(inout) :: converged
      logical :: done

      ! Isotropic electrons in vacuum come here only where their own series has found that the lines show.
      done = harmonics%last >= all_harmonics%last .and. (photon%one_mode .or. .not. electrons%pitch%isotropic)
      if (done) call sum_quickly(photon, electrons, tolerance, parts, done)
      if (.not. done) call sum_lines(photon, electrons, harmonics, tolerance, parts, converged)
      if (electrons%theta > 0) parts(:, 2) = parts(:, 1)/electrons%theta
   end subroutine sum_ellipses

   pure subroutine sum_lines(photon, electrons, harmonics, tolerance, parts, converged)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: parts(brackets_of(photon), 2)
      logical, intent(inout) :: converged
      type(ellipse_sum) :: f
      type(harmonic_range) :: reached
      real(dp) :: top

      f%path = ellipse_for(photon, electrons)
      f%parts = f%path%parts
      f%tolerance = tolerance
      top = electrons%segments(size(electrons%segments))%high
      reached%first = max(harmonics%first, whole_below(photon%s*photon%sine) + 1)
      reached%last = min(harmonics%last, whole_below(photon%s*(1 + top + sqrt(top*(2 + top))*photon%cosine)))
      if (photon%true_sine <= smallest_sine) reached%last = min(reached%last, 1.0_dp)
      call sum_harmonics(f, photon, electrons, reached, (f%path%margin), parts)
      converged = converged .and. f%converged
   end subroutine sum_lines

   !> I, Q, V, O and X of those two in vacuum. The absorption of a mode is its share of that of I, which is half of its
   !> own coefficient.
   pure subroutine integrate_directed(s, view, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(polarizations, 2)
      logical, intent(inout) :: converged
      real(dp) :: parts(bracket_size, 2)

      call sum_ellipses(vacuum_wave(s, view), electrons, harmonics, tolerance, parts, converged)
      coefficients(:, 1) = stokes_and_modes(parts(:, 1), view%cosine, view%sine)
      coefficients(:, 2) = stokes_and_modes(parts(:, 2), view%cosine, view%sine)
   end subroutine integrate_directed
end module cyclo_directed
