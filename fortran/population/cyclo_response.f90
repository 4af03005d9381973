!> Any distribution at an angle, by the fastest way that keeps the tolerance.
module cyclo_response
   use cyclo_constants, only: dp
   use cyclo_directed, only: integrate_directed
   use cyclo_dispersion, only: faraday_by_dispersion
   use cyclo_distribution, only: distribution, some_segments
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_interrupt, only: poll
   use cyclo_polarization, only: polarizations, polarized_from, stokes_q, stokes_v
   use cyclo_schott, only: direction
   use cyclo_synchrotron, only: least_overlap, overlapping_response, sum_overlapping
   implicit none
   private
   public :: modes_at_angle, stokes_at_angle

   !> The errors that sum_overlapping bounds may be this many times the tolerance, which is a fifth of the caller's rtol.
   real(dp), parameter :: allowance = 2.5_dp
   !> The segments of a table that share one transform. Its cost grows with their square.
   integer, parameter :: group_size = 2

contains

   !> Whether the series is worth a try: far below the first harmonic, only the fastest electrons can overlap.
   pure logical function may_overlap(s, view, electrons)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons

      may_overlap = s > least_overlap .or. s*view%sine**2*electrons%segments(1)%low > least_overlap
   end function may_overlap

   !> The results of integrate_directed, from the series if that is `done`. With `modes`, O must keep the tolerance too.
   pure subroutine from_series(s, view, found, tolerance, modes, coefficients, done)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(overlapping_response), intent(in) :: found
      logical, intent(in) :: modes
      real(dp), intent(out) :: coefficients(polarizations, 2)
      logical, intent(out) :: done
      real(dp) :: magnification
      integer :: k

      done = .true.
      do k = 1, 2
         call polarized_from(found%value(3*k - 2:3*k)*[1.0_dp, 1.0_dp, abs(view%cosine)], s, view%cosine, view%sine, &
                             coefficients(:, k), magnification)
         if (.not. modes) magnification = 1
         done = done .and. magnification*found%error(k) <= allowance*tolerance*sum(found%magnitude(3*k - 2:3*k - 1))
      end do
   end subroutine from_series

   !> The results of integrate_directed.
   pure subroutine modes_at_angle(s, view, electrons, harmonics, tolerance, coefficients, converged)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(polarizations, 2)
      logical, intent(inout) :: converged
      logical :: done

      if (harmonics%last >= all_harmonics%last .and. may_overlap(s, view, electrons)) then
         call from_series(s, view, sum_overlapping(s, view, electrons, tolerance, .false.), tolerance, .true., coefficients, done)
         if (done) return
      end if
      call integrate_directed(s, view, electrons, harmonics, tolerance, coefficients, converged)
   end subroutine modes_at_angle

   !> The same for I, Q and V alone, and rho_Q and rho_V in the unit of the absorption.
   pure subroutine stokes_at_angle(s, view, electrons, tolerance, coefficients, rho, converged)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      real(dp), intent(out) :: coefficients(polarizations, 2), rho(2)
      logical, intent(inout) :: converged
      type(overlapping_response) :: found
      logical :: done

      done = .false.
      found%error = huge(s)
      if (may_overlap(s, view, electrons)) then
         found = sum_overlapping(s, view, electrons, tolerance, .true.)
         call from_series(s, view, found, tolerance, .false., coefficients, done)
      end if
      if (.not. done) call integrate_directed(s, view, electrons, all_harmonics, tolerance, coefficients, converged)
      if (faraday_holds(found, view, tolerance, abs(coefficients(stokes_q:stokes_v, 2)))) then
         rho = found%value(7:)*[1.0_dp, view%cosine]
      else
         call faraday_by_groups(s, view, electrons, tolerance, abs(coefficients(stokes_q:stokes_v, 2)), rho, converged)
         rho(2) = merge(sign(1.0_dp, view%cosine)*rho(2), 0.0_dp, view%cosine /= 0)
      end if
      if (view%sine == 0) rho(1) = 0
   end subroutine stokes_at_angle

   !> Whether the series has rho_Q and rho_V to the tolerance, beside the size of `others` that they add to.
   pure logical function faraday_holds(found, view, tolerance, others)
      type(overlapping_response), intent(in) :: found
      type(direction), intent(in) :: view
      real(dp), intent(in) :: tolerance, others(2)
      real(dp) :: factors(2)

      factors = [merge(1.0_dp, 0.0_dp, view%sine > 0), abs(view%cosine)]
      faraday_holds = all(factors*found%error(3:) <= allowance*tolerance*max(factors*abs(found%value(7:)), others))
   end function faraday_holds

   !> The Faraday terms are linear in the segments, so each group of them takes the way that serves it.
   pure subroutine faraday_by_groups(s, view, electrons, tolerance, absorption, rho, converged)
      real(dp), intent(in) :: s, tolerance, absorption(2)
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      real(dp), intent(out) :: rho(2)
      logical, intent(inout) :: converged
      type(distribution) :: group
      type(overlapping_response) :: found
      real(dp) :: whole(2), magnitude(2), share(2)
      integer :: first, last
      logical :: stopped

      rho = 0
      whole = absorption
      last = size(electrons%segments)
      if (last <= group_size) then
         call faraday_by_dispersion(s, view, electrons, tolerance, rho, whole, converged)
         return
      end if
      do first = 1, last, group_size
         call poll(stopped)
         if (stopped) return
         group = some_segments(electrons, first, min(first + group_size - 1, last))
         share = whole/sqrt(real(last, dp))
         if (may_overlap(s, view, group)) then
            found = sum_overlapping(s, view, group, tolerance, .true.)
            if (faraday_holds(found, view, tolerance/2, share)) then
               rho = rho + found%value(7:)*[1.0_dp, abs(view%cosine)]
               whole = max(whole, abs(rho))
               cycle
            end if
         end if
         magnitude = share
         call faraday_by_dispersion(s, view, group, tolerance/2, rho, magnitude, converged)
         whole = max(whole, abs(rho))
      end do
   end subroutine faraday_by_groups
end module cyclo_response
