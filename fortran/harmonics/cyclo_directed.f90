!> A population seen at an angle to an ordered field: the sum of the harmonics of cyclo_ellipse.
module cyclo_directed
   use cyclo_constants, only: dp, log_smallest
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: whole_below
   use cyclo_ellipse, only: ellipse_for
   use cyclo_ellipse_sum, only: ellipse_sum
   use cyclo_estimate, only: estimate, unknown
   use cyclo_harmonics, only: harmonic_range
   use cyclo_integrator, only: sum_harmonics
   use cyclo_peaks, only: depth_for
   use cyclo_polarization, only: bracket_parts, bracket_size, polarizations, stokes_and_modes, stokes_v
   use cyclo_survey, only: harmonic_plan, survey
   use cyclo_wave, only: brackets_of, last_line, smallest_sine, vacuum_wave, wave
   implicit none
   private
   public :: sum_ellipses, estimate_of

contains

   !> Near 90 degrees a step absorbs in a band of harmonics that rounding cannot resolve. If all the lines that count are
   !> merged, I and Q are even in the cosine and V is odd, so a wave a little further off serves as well.
   pure type(wave) function for_merged_steps(photon, electrons, tolerance) result(tilted)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      type(harmonic_plan) :: plan
      real(dp) :: square

      tilted = photon
      square = tolerance/(-log_smallest)  ! The exponent of the emission goes as 1/S, and may be this large.
      if (photon%cosine**2 >= square .or. photon%one_mode) return
      if (all(electrons%steps == 0) .or. .not. electrons%pitch%symmetric) return
      plan = survey(photon, electrons, depth_for(tolerance), tolerance)
      if (plan%low > last_line) tilted = vacuum_wave(photon%s, direction(sqrt(square), sqrt(1 - square)))
   end function for_merged_steps

   pure subroutine untilt(photon, tilted, parts)
      type(wave), intent(in) :: photon, tilted
      real(dp), intent(inout) :: parts(bracket_size, 2)
      real(dp) :: values(polarizations)
      integer :: k

      do k = 1, 2
         values = stokes_and_modes(parts(:, k), tilted%cosine, tilted%sine)
         parts(3, k) = values(stokes_v)/2*(photon%cosine/tilted%cosine)
         call bracket_parts(1, photon%ratio, parts(:, k))
      end do
   end subroutine untilt

   !> The brackets of a wave, summed for the emission (first column) and the absorption, in the units of cyclo_estimate.
   !> The error is 0 if the sum converged, and else unknown.
   pure subroutine sum_ellipses(photon, electrons, harmonics, tolerance, parts, error)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: parts(brackets_of(photon), 2), error
      type(ellipse_sum) :: f
      type(harmonic_range) :: reached
      type(wave) :: tilted
      real(dp) :: top

      tilted = for_merged_steps(photon, electrons, tolerance)
      f%path = ellipse_for(tilted, electrons)
      f%parts = f%path%parts
      f%tolerance = tolerance
      top = electrons%segments(size(electrons%segments))%high
      reached%first = max(harmonics%first, whole_below(tilted%s*tilted%sine) + 1)
      reached%last = min(harmonics%last, whole_below(tilted%s*(1 + top + sqrt(top*(2 + top))*tilted%cosine)))
      if (tilted%true_sine <= smallest_sine) reached%last = min(reached%last, 1.0_dp)
      call sum_harmonics(f, tilted, electrons, reached, (f%path%margin), parts)
      if (tilted%cosine > photon%cosine) call untilt(photon, tilted, parts)
      if (electrons%theta > 0) parts(:, 2) = parts(:, 1)/electrons%theta
      error = merge(0.0_dp, unknown, f%converged)
   end subroutine sum_ellipses

   !> The brackets of a vacuum as an estimate. The ordinary mode is one of them, and so no difference.
   pure type(estimate) function estimate_of(view, parts, error) result(found)
      type(direction), intent(in) :: view
      real(dp), intent(in) :: parts(bracket_size, 2), error

      found%coefficients(:, 1) = stokes_and_modes(parts(:, 1), view%cosine, view%sine)
      found%coefficients(:, 2) = stokes_and_modes(parts(:, 2), view%cosine, view%sine)
      found%error = error
      found%mode_error = error
   end function estimate_of
end module cyclo_directed
