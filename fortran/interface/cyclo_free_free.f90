!> The public routines for the free-free emission and absorption of thermal hydrogen, in CGS units.
!> `density` is that of the thermal electrons, and `plasma` that of all which refract, or 0 for a vacuum.
module cyclo_free_free
   use cyclo_cell_checks, only: admit_setting
   use cyclo_cell_types, only: setting
   use cyclo_checks, only: checked, checked_amount, coldest, hottest, is_zero, outcome, worst
   use cyclo_cold_plasma, only: modes_of, plasma_mode, propagates
   use cyclo_collisions, only: coulomb_offset, mode_factors, tangled_factors, unmagnetised_absorption
   use cyclo_constants, only: dp, frozen, infinity
   use cyclo_kirchhoff, only: kirchhoff
   use cyclo_points, only: at, block_of_points, first_block, next_block, report
   use cyclo_polarization, only: absorbed, emitted
   use cyclo_slab_transfer, only: coefficients_of_modes
   use cyclo_status, only: cyclo_success
   implicit none
   private
   public :: free_free_coefficients, tangled_free_free

contains

   !> Check a cell, and give its emissivity and absorption for Phi = n = 1.
   pure subroutine admit_collisions(nu, field, plasma, theta, density, place, plain, status, angle)
      real(dp), intent(in) :: nu, field, plasma, theta, density
      type(setting), intent(out) :: place
      real(dp), intent(out) :: plain(2)
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle
      real(dp) :: warm

      plain = 0
      call admit_setting(nu, field, density, place, status, angle, plasma)
      if (is_zero(density)) return
      status = worst(status, worst(checked_amount(density), checked(theta, coldest, hottest)))
      if (status /= cyclo_success) return
      if (nu == 0) return
      warm = max(theta, frozen)
      plain(absorbed) = unmagnetised_absorption(nu, warm, density, coulomb_offset(warm))
      plain(emitted) = plain(absorbed)/kirchhoff(1.0_dp, nu, warm)
   end subroutine admit_collisions

   !> 0 if there is nothing, even where the factor is infinite.
   elemental real(dp) function times(amount, factor)
      real(dp), intent(in) :: amount, factor

      times = 0
      if (amount > 0) times = amount*factor
   end function times

   !> Free-free emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, for I, Q, V, O and X.
   !> @fortran cyclo_free_free_angle cells
   !> @c cyclo_c_free_free_angle cells
   pure subroutine free_free_coefficients(nu, field, plasma, angle, theta, density, emissivity, absorption, status)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(block_of_points) :: points
      type(setting) :: place
      type(plasma_mode) :: modes(2)
      real(dp) :: plain(2), factors(2)
      integer :: found(1), i

      emissivity = 0
      absorption = 0
      call first_block(size(emissivity, 2), 1, [size(nu), size(field), size(plasma), size(angle), size(theta), size(density)], &
                       status, points)
      do while (points%count > 0)
         i = points%first
         call admit_collisions(at(nu, i), at(field, i), at(plasma, i), at(theta, i), at(density, i), place, plain, &
                               found(1), at(angle, i))
         if (found(1) == cyclo_success) then
            modes = modes_of(place%plasma, place%view)
            factors = mode_factors(modes)
            call coefficients_of_modes(merge(times(plain(emitted)/2, factors*modes%index2), 0.0_dp, modes%exists), &
                                       merge(times(plain(absorbed), factors), infinity, modes%exists), modes(1)%ratio, &
                                       emissivity(:, i), absorption(:, i))
         end if
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine free_free_coefficients

   !> Free-free emissivity and absorption in a tangled field. A ray carries the emissivity divided by index2, the mean n^2.
   !> @fortran cyclo_free_free_tangled cells
   !> @c cyclo_c_free_free_tangled cells
   elemental subroutine tangled_free_free(nu, field, plasma, theta, density, emissivity, absorption, index2, status)
      real(dp), intent(in) :: nu, field, plasma, theta, density
      real(dp), intent(out) :: emissivity, absorption, index2
      integer, intent(out) :: status
      type(setting) :: place
      real(dp) :: plain(2), factors(2)
      logical :: converged

      emissivity = 0
      absorption = 0
      index2 = 1
      call admit_collisions(nu, field, plasma, theta, density, place, plain, status)
      if (status /= cyclo_success) return
      call tangled_factors(place%plasma, factors, converged)
      status = outcome(converged)
      emissivity = times(plain(emitted), factors(2))
      absorption = merge(times(plain(absorbed), factors(1)), infinity, all(propagates(place%plasma)))
      if (factors(1) > 0 .and. factors(1) < infinity) index2 = factors(2)/factors(1)
   end subroutine tangled_free_free
end module cyclo_free_free
