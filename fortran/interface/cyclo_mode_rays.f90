!> The public routines for transfer in a plasma, whose two modes travel separately, in CGS units.
module cyclo_mode_rays
   use cyclo_cell_checks, only: admit_setting
   use cyclo_cell_types, only: setting
   use cyclo_checks, only: all_inside, inside, is_number, is_zero, largest_input
   use cyclo_constants, only: dp, infinity
   use cyclo_mode_transfer, only: cross_cell, cyclo_emerge_circular, in_vacuum, is_coupling, light_in_plasma, magnetised
   use cyclo_points, only: at, block_of_points, first_block, next_block
   use cyclo_polarization, only: mode_o, mode_x
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: transfer_modes

contains

   !> I, Q, U and V, in erg/s/cm^2/Hz/sr, in the vacuum at the near end of a line of cells in a plasma. Of the emissivity
   !> and the absorption, O and X count. The polarisation is that of the modes in the last cell that has a field.
   !> @fortran cyclo_transfer_modes cells
   !> @c cyclo_c_transfer_modes cells
   pure subroutine transfer_modes(nu, field, plasma, angle, azimuth, length, emissivity, absorption, coupling, incoming, stokes, &
                                  status)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), azimuth(:), length(:), incoming(4)
      real(dp), intent(in) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(in) :: coupling
      real(dp), intent(out) :: stokes(4)
      integer, intent(out) :: status
      type(block_of_points) :: points
      type(light_in_plasma) :: light
      type(setting) :: place
      type(magnetised) :: cell
      real(dp) :: j(2), alpha(2)
      integer :: found(1), i

      light%stokes = incoming
      stokes = 0
      call first_block(size(emissivity, 2), 1, [size(nu), size(field), size(plasma), size(angle), size(azimuth), size(length), &
                                                size(absorption, 2)], found, points)
      status = found(1)
      if (.not. all(is_number(incoming)) .or. .not. is_coupling(coupling)) status = cyclo_invalid_input
      do while (points%count > 0 .and. status == cyclo_success)
         i = points%first
         call next_block(points)
         j = emissivity(mode_o:mode_x, i)
         alpha = absorption(mode_o:mode_x, min(i, size(absorption, 2)))
         if (all(is_zero([j, alpha])) .and. .not. inside(at(plasma, i), tiny(j), huge(j))) then
            if (inside(at(length, i), 0.0_dp, largest_input)) light%last%distance = light%last%distance + at(length, i)
            cycle
         end if
         call admit_setting(at(nu, i), at(field, i), 1.0_dp, place, status, at(angle, i), at(plasma, i))
         if (.not. (all_inside(4, abs([j, alpha]), 0.0_dp, infinity) .and. inside(at(length, i), 0.0_dp, largest_input) .and. &
                    (is_zero(at(field, i)) .or. inside(abs(at(azimuth, i)), 0.0_dp, largest_input)))) status = cyclo_invalid_input
         if (status /= cyclo_success) return
         cell = magnetised(.true., at(field, i), at(plasma, i), at(angle, i), at(azimuth, i), distance=at(length, i)/2)
         call cross_cell(place%nu, place%plasma, place%view, cell, j, alpha, mod(coupling, cyclo_emerge_circular), light)
      end do
      if (status == cyclo_success) stokes = in_vacuum(light, coupling >= cyclo_emerge_circular)
   end subroutine transfer_modes
end module cyclo_mode_rays
