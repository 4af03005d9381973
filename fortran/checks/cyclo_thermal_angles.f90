!> Thermal electrons at an angle, a block of cells at a time, in CGS units.
module cyclo_thermal_angles
   use cyclo_arguments, only: request
   use cyclo_checks, only: all_inside, checked_angle, coldest, hottest, outcome
   use cyclo_constants, only: dp, electron_mass, pi
   use cyclo_direction, only: direction
   use cyclo_harmonics, only: all_harmonics
   use cyclo_patches, only: table_tolerance
   use cyclo_points, only: block_of_points, block_size
   use cyclo_polarization, only: mode_o, mode_x, polarizations, polarized_from
   use cyclo_status, only: cyclo_success
   use cyclo_stokes_table, only: look_up_stokes, polarization_error
   use cyclo_thermal_cells, only: admit_thermal, apply_kirchhoff, thermal_cells
   use cyclo_thermal_response, only: thermal_modes, thermal_stokes
   implicit none
   private
   public :: directed_cells, admit_directed, stokes_of_cells, modes_of_cells

   type, extends(thermal_cells) :: directed_cells
      real(dp) :: sine(block_size), cosine(block_size)
   end type directed_cells

contains

   !> As admit_thermal. A cell that cannot radiate may have any angle.
   pure subroutine admit_directed(points, nu, field, theta, density, angle, cells)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:), angle(:)
      type(directed_cells), intent(inout) :: cells
      real(dp) :: angles(block_size)
      integer :: m, i

      m = points%count
      call admit_thermal(points, nu, field, theta, density, [coldest, hottest], cells%thermal_cells)
      if (size(angle) == 1) then
         angles(:m) = angle(1)
      else
         angles(:m) = angle(points%first:points%last)
      end if
      if (.not. all_inside(m, angles, 0.0_dp, pi)) then
         do i = 1, m
            if (checked_angle(angles(i)) == cyclo_success) cycle
            if (cells%unit(i) > 0) cells%status(i) = checked_angle(angles(i))
            cells%unit(i) = 0
            angles(i) = 0
         end do
      end if
      ! As in direction_of, but in vector loops.
      cells%cosine(:m) = sin(pi/2 - angles(:m))
      cells%sine(:m) = sin(max(min(angles(:m), pi - angles(:m)), 0.0_dp))
   end subroutine admit_directed

   !> j_I, j_Q, j_V, alpha_I, alpha_Q, alpha_V, rho_Q and rho_V of each cell.
   pure subroutine stokes_of_cells(m, cells, asked, coefficients)
      integer, intent(in) :: m
      type(directed_cells), intent(inout) :: cells
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(block_size, 8)
      logical :: covered(block_size), converged
      integer :: i, k

      covered(:m) = .false.
      if (asked%tolerance >= table_tolerance) then
         call look_up_stokes(m, cells%s, cells%theta, cells%sine, cells%cosine, coefficients(:, :3), coefficients(:, 7:), covered)
      end if
      do i = 1, m
         if (cells%unit(i) == 0) then
            coefficients(i, :) = 0
         else if (.not. covered(i)) then
            converged = .true.
            call thermal_stokes(cells%s(i), cells%theta(i), direction(cells%cosine(i), cells%sine(i)), asked%tolerance, &
                                coefficients(i, :3), coefficients(i, 7:), converged)
            cells%status(i) = outcome(converged)
         end if
      end do
      do k = 1, 3
         coefficients(:m, k) = coefficients(:m, k)*cells%unit(:m)
      end do
      call apply_kirchhoff(m, cells%thermal_cells, 3, coefficients(:, :3), coefficients(:, 4:6))
      do k = 7, 8
         coefficients(:m, k) = coefficients(:m, k)*(cells%unit(:m)/max(2*electron_mass*cells%nu(:m)**2, 1.0e-250_dp))
      end do
   end subroutine stokes_of_cells

   !> I, Q, V, O and X of the emissivity and the absorption of each cell.
   pure subroutine modes_of_cells(m, cells, asked, emissivity, absorption)
      integer, intent(in) :: m
      type(directed_cells), intent(inout) :: cells
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emissivity(block_size, polarizations), absorption(block_size, polarizations)
      real(dp) :: j(polarizations), magnification
      logical :: covered(block_size), converged
      integer :: i

      covered(:m) = .false.
      if (asked%tolerance >= table_tolerance .and. asked%harmonics%last >= all_harmonics%last) then
         call look_up_stokes(m, cells%s, cells%theta, cells%sine, cells%cosine, emissivity(:, :3), absorption(:, :2), covered)
      end if
      do i = 1, m
         j = 0
         if (covered(i)) then
            j(:3) = emissivity(i, :3)
            call polarized_from([j(1) + j(2), j(1) - j(2), abs(j(3))]/2, cells%s(i), cells%cosine(i), cells%sine(i), j, &
                                magnification)
            covered(i) = sqrt(magnification)*polarization_error <= asked%tolerance
         end if
         if (cells%unit(i) > 0 .and. .not. covered(i)) then
            converged = .true.
            call thermal_modes(cells%s(i), cells%theta(i), direction(cells%cosine(i), cells%sine(i)), asked%harmonics, &
                               asked%tolerance, j, converged)
            cells%status(i) = outcome(converged)
         end if
         emissivity(i, :) = j*cells%unit(i)
      end do
      call apply_kirchhoff(m, cells%thermal_cells, polarizations, emissivity, absorption)
      ! A mode has half of the photon states.
      absorption(:m, mode_o:mode_x) = 2*absorption(:m, mode_o:mode_x)
   end subroutine modes_of_cells
end module cyclo_thermal_angles
