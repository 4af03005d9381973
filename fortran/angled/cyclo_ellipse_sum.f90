!> A population seen at an angle to an ordered field: the sum of the harmonics of cyclo_ellipse.
module cyclo_ellipse_sum
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution, step_jump
   use cyclo_elementary, only: whole_below
   use cyclo_ellipse, only: ellipse_for
   use cyclo_ellipse_terms, only: ellipse_sum
   use cyclo_estimate, only: estimate, of_brackets
   use cyclo_harmonic_sum, only: sum_harmonics
   use cyclo_harmonics, only: harmonic_range
   use cyclo_one_energy, only: merged_step
   use cyclo_polarization, only: absorbed, emitted
   use cyclo_wave, only: brackets_of, last_line, place_line, smallest_sine, wave
   implicit none
   private
   public :: by_ellipse_sum

contains

   !> j and alpha of any electrons, for any wave.
   pure type(estimate) function by_ellipse_sum(photon, electrons, harmonics, tolerance) result(found)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: tolerance
      real(dp) :: parts(brackets_of(photon), 2)
      type(ellipse_sum) :: f
      type(harmonic_range) :: reached
      type(distribution) :: rest
      real(dp) :: top, ridge, width, damping, added(brackets_of(photon), 2)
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
            added(:, k) = step_jump(electrons, k)*added(:, k)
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
      found = of_brackets(photon, parts, 0.0_dp, f%converged)
   end function by_ellipse_sum
end module cyclo_ellipse_sum
