!> A population seen at an angle to an ordered field: the sum of the harmonics of cyclo_ellipse.
module cyclo_ellipse_sum
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, whole_below
   use cyclo_ellipse, only: ellipse_for
   use cyclo_ellipse_terms, only: ellipse_sum
   use cyclo_estimate, only: estimate, unknown
   use cyclo_harmonic_sum, only: sum_harmonics
   use cyclo_harmonics, only: harmonic_range
   use cyclo_one_energy, only: merged_step
   use cyclo_polarization, only: absorbed, bracket_size, emitted, stokes_and_modes
   use cyclo_quadrature, only: nodes
   use cyclo_wave, only: brackets_of, last_line, place_line, smallest_sine, wave
   implicit none
   private
   public :: sum_ellipses, estimate_of

contains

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
      type(distribution) :: rest
      real(dp) :: top, ridge, width, damping, added(brackets_of(photon), 2), g(nodes), fall(nodes)
      real(dp), parameter :: sides(2) = [-1, 1]
      integer :: k

      ! Where the lines of a step are merged, rounding hides which ellipses it crosses. It is then taken by itself.
      rest = electrons
      added = 0
      do k = 1, 2
         associate (kinetic => electrons%steps(k))
            if (kinetic == 0) cycle
            call place_line(photon, kinetic, ridge, width, damping)
            if (ridge <= last_line) cycle
            rest%steps(k) = 0
            call merged_step(photon, sqrt(kinetic*(2 + kinetic)), electrons%pitch, harmonics, tolerance, added(:, k), f%converged)
            call evaluate(electrons, spread(kinetic, 1, nodes), g, fall)
            call exp_or_zero(1, g)
            added(:, k) = sides(k)*g(1)*added(:, k)
         end associate
      end do
      f%path = ellipse_for(photon, electrons)
      f%parts = f%path%parts
      f%tolerance = tolerance
      top = electrons%segments(size(electrons%segments))%high
      reached%first = max(harmonics%first, whole_below(photon%s*photon%sine) + 1)
      reached%last = min(harmonics%last, whole_below(photon%s*(1 + top + sqrt(top*(2 + top))*photon%cosine)))
      if (photon%true_sine <= smallest_sine) reached%last = min(reached%last, 1.0_dp)
      call sum_harmonics(f, photon, rest, reached, (f%path%margin), parts)
      if (electrons%theta > 0) parts(:, absorbed) = parts(:, emitted)/electrons%theta
      parts(:, absorbed) = parts(:, absorbed) + sum(added, 2)
      error = merge(0.0_dp, unknown, f%converged)
   end subroutine sum_ellipses

   !> The brackets of a vacuum as an estimate. The ordinary mode is one of them, and so no difference.
   pure type(estimate) function estimate_of(view, parts, error) result(found)
      type(direction), intent(in) :: view
      real(dp), intent(in) :: parts(bracket_size, 2), error

      found%coefficients(:, emitted) = stokes_and_modes(parts(:, emitted), view%cosine, view%sine)
      found%coefficients(:, absorbed) = stokes_and_modes(parts(:, absorbed), view%cosine, view%sine)
      found%error = error
      found%mode_error = error
   end function estimate_of
end module cyclo_ellipse_sum
