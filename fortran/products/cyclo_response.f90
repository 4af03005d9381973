!> Any distribution at an angle, by the fastest way that keeps the tolerance.
module cyclo_response
   use cyclo_blend, only: blend_from_table, faraday_by_blend
   use cyclo_constants, only: dp
   use cyclo_directed, only: integrate_directed
   use cyclo_dispersion, only: faraday_by_dispersion
   use cyclo_distribution, only: distribution, some_segments
   use cyclo_edge_ripple, only: add_edge_ripple
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_interrupt, only: poll
   use cyclo_patches, only: table_tolerance
   use cyclo_polarization, only: polarizations, polarized_from, stokes_q, stokes_v
   use cyclo_schott, only: direction
   use cyclo_stokes_table, only: polarization_error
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
         done = done .and. magnification*(found%error(k) + found%ripple(k)) &
                <= allowance*tolerance*sum(found%magnitude(3*k - 2:3*k - 1))
      end do
   end subroutine from_series

   !> The same from the table of Maxwellians, and rho.
   pure subroutine from_blend(s, view, electrons, tolerance, modes, coefficients, rho, done)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      logical, intent(in) :: modes
      real(dp), intent(out) :: coefficients(polarizations, 2), rho(2)
      logical, intent(out) :: done
      real(dp) :: total(8), shortfall, magnification
      integer :: k

      done = electrons%blend%order > 0 .and. tolerance >= table_tolerance
      if (done) call blend_from_table(s, view, electrons%blend, total, shortfall, done)
      if (.not. done) return
      rho = total(7:)
      do k = 1, 2
         associate (i => total(3*k - 2), q => total(3*k - 1), v => total(3*k))
            call polarized_from([i + q, i - q, abs(v)]/2, s, view%cosine, view%sine, coefficients(:, k), magnification)
         end associate
         if (modes) done = done .and. sqrt(magnification)*polarization_error <= tolerance
      end do
   end subroutine from_blend

   !> The results of integrate_directed, which may itself take a `loose` tolerance.
   pure subroutine modes_at_angle(s, view, electrons, harmonics, tolerance, loose, coefficients, converged)
      real(dp), intent(in) :: s, tolerance, loose
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: coefficients(polarizations, 2)
      logical, intent(inout) :: converged
      real(dp) :: rho(2)
      logical :: done

      if (harmonics%last >= all_harmonics%last .and. electrons%pitch%isotropic .and. may_overlap(s, view, electrons)) then
         call from_blend(s, view, electrons, tolerance, .true., coefficients, rho, done)
         if (done) return
         call from_series(s, view, sum_overlapping(s, view, electrons, tolerance, .false.), tolerance, .true., coefficients, done)
         if (done) return
      end if
      call integrate_directed(s, view, electrons, harmonics, loose, coefficients, converged)
   end subroutine modes_at_angle

   !> The same for I, Q and V alone, and rho_Q and rho_V in the unit of the absorption.
   pure subroutine stokes_at_angle(s, view, electrons, tolerance, coefficients, rho, converged)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      real(dp), intent(out) :: coefficients(polarizations, 2), rho(2)
      logical, intent(inout) :: converged
      type(overlapping_response) :: found
      real(dp) :: left
      logical :: done

      call from_blend(s, view, electrons, tolerance, .false., coefficients, rho, done)
      if (done) return
      found%error = huge(s)/4
      if (may_overlap(s, view, electrons)) then
         found = sum_overlapping(s, view, electrons, tolerance, .true.)
         ! The steps of a narrow distribution nearly cancel what lies between them.
         left = minval(abs(found%value(7:))/max(found%magnitude(7:), tiny(s)))
         if (left < 0.1_dp) found = sum_overlapping(s, view, electrons, max(tolerance*left, 1.0e-13_dp), .true.)
         call from_series(s, view, found, tolerance, .false., coefficients, done)
      end if
      if (.not. done) call integrate_directed(s, view, electrons, all_harmonics, tolerance, coefficients, converged)
      associate (absorption => abs(coefficients(stokes_q:stokes_v, 2)))
         call faraday_from_series(s, view, electrons, found, tolerance, absorption, rho, done)
         if (.not. done .and. electrons%blend%order > 0) then
            call faraday_by_blend(s, direction(abs(view%cosine), view%sine), electrons%blend, tolerance, absorption, rho, converged)
         else if (.not. done) then
            call faraday_by_groups(s, view, electrons, tolerance, absorption, rho, converged)
         end if
      end associate
      rho(2) = merge(sign(1.0_dp, view%cosine)*rho(2), 0.0_dp, view%cosine /= 0)
      if (view%sine == 0) rho(1) = 0
   end subroutine stokes_at_angle

   !> rho_Q and rho_V at |cosine|, if the series has them to the tolerance, beside the size of `others` that they add to.
   pure subroutine faraday_from_series(s, view, electrons, found, tolerance, others, rho, done)
      real(dp), intent(in) :: s, tolerance, others(2)
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(overlapping_response), intent(in) :: found
      real(dp), intent(out) :: rho(2)
      logical, intent(out) :: done
      real(dp) :: factors(2), sizes(2), quiet

      factors = [merge(1.0_dp, 0.0_dp, view%sine > 0), abs(view%cosine)]
      rho = found%value(7:)*factors
      sizes = max(abs(rho), others)
      done = all(factors*(found%error(3:) + found%ripple(2)) <= allowance*tolerance*sizes)
      if (done .or. any(factors*found%error(3:) > allowance*tolerance*sizes)) return
      quiet = minval(tolerance*sizes/max(factors, epsilon(s)), factors > 0)/sqrt(real(size(found%edges), dp))
      call add_edge_ripple(s, view, electrons, pack(found%edges, found%loudness > quiet), tolerance, &
                           max(sizes, 1.0e-6_dp*sizes(1)), rho, done)
   end subroutine faraday_from_series

   !> The Faraday terms are linear in the segments, so each group of them takes the way that serves it.
   pure subroutine faraday_by_groups(s, view, electrons, tolerance, absorption, rho, converged)
      real(dp), intent(in) :: s, tolerance, absorption(2)
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      real(dp), intent(out) :: rho(2)
      logical, intent(inout) :: converged
      type(distribution) :: group
      real(dp) :: whole(2), magnitude(2), share(2), part(2)
      integer :: first, last
      logical :: stopped, done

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
            call faraday_from_series(s, view, group, sum_overlapping(s, view, group, tolerance, .true.), tolerance/2, share, &
                                     part, done)
            if (done) then
               rho = rho + part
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
