!> Any distribution at an angle, by the fastest way that keeps the tolerance.
module cyclo_response
   use cyclo_blend, only: blend_from_table
   use cyclo_closed_sum, only: closed_sum
   use cyclo_constants, only: dp
   use cyclo_directed, only: integrate_directed
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution, with_steps
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_patches, only: table_tolerance
   use cyclo_polarization, only: polarizations, polarized_from, stokes_q, stokes_v
   use cyclo_stokes_table, only: polarization_error
   use cyclo_synchrotron, only: least_overlap, overlapping_response, sum_overlapping
   use cyclo_wave, only: vacuum_wave
   implicit none
   private
   public :: modes_at_angle, stokes_at_angle

   !> The errors that sum_overlapping bounds may be this many times the tolerance, which is a fifth of the caller's rtol.
   real(dp), parameter :: allowance = 2.5_dp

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
      if (electrons%pitch%isotropic .and. may_overlap(s, view, electrons)) then
         found = sum_overlapping(s, view, electrons, tolerance, .true.)
         ! The steps of a narrow distribution nearly cancel what lies between them.
         left = minval(abs(found%value(7:))/max(found%magnitude(7:), tiny(s)))
         if (left < 0.1_dp) found = sum_overlapping(s, view, electrons, max(tolerance*left, 1.0e-13_dp), .true.)
         call from_series(s, view, found, tolerance, .false., coefficients, done)
      end if
      if (.not. done) call integrate_directed(s, view, electrons, all_harmonics, tolerance, coefficients, converged)
      rho = found%value(7:)*[merge(1.0_dp, 0.0_dp, view%sine > 0), view%cosine]
      associate (absorption => abs(coefficients(stokes_q:stokes_v, 2)))
         if (all([merge(1.0_dp, 0.0_dp, view%sine > 0), abs(view%cosine)]*(found%error(3:) + found%ripple(2:)) &
                 <= allowance*tolerance*max(abs(rho), absorption))) return
         if (electrons%pitch%isotropic) then
            call closed_sum(vacuum_wave(s, view), electrons, tolerance, absorption, rho, converged)
         else
            call closed_sum(vacuum_wave(s, view), with_steps(electrons), tolerance, absorption, rho, converged)
         end if
      end associate
   end subroutine stokes_at_angle
end module cyclo_response
