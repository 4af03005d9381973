!> Thermal electrons at an angle, a block of cells at a time, in CGS units.
module cyclo_thermal_angles
   use cyclo_arguments, only: request
   use cyclo_checks, only: all_inside, checked_angle, coldest, hottest
   use cyclo_chooser, only: respond_thermal
   use cyclo_constants, only: dp, electron_mass, pi
   use cyclo_kirchhoff, only: apply_kirchhoff
   use cyclo_points, only: block_of_points, block_size
   use cyclo_polarization, only: mode_o, mode_x, polarizations
   use cyclo_status, only: cyclo_not_converged, cyclo_success
   use cyclo_thermal_cells, only: admit_thermal, thermal_cells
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
      logical :: good(block_size)
      integer :: k

      call respond_thermal(m, cells%s, cells%theta, cells%sine, cells%cosine, cells%unit, asked, coefficients(:, :3), &
                           coefficients(:, 7:), good)
      where (.not. good(:m)) cells%status(:m) = cyclo_not_converged
      do k = 1, 3
         coefficients(:m, k) = coefficients(:m, k)*cells%unit(:m)
      end do
      call apply_kirchhoff(m, block_size, cells%nu, cells%theta, 3, coefficients(:, :3), coefficients(:, 4:6))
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
      logical :: good(block_size)
      integer :: k

      call respond_thermal(m, cells%s, cells%theta, cells%sine, cells%cosine, cells%unit, asked, emissivity, absorption(:, :2), &
                           good)
      where (.not. good(:m)) cells%status(:m) = cyclo_not_converged
      do k = 1, polarizations
         emissivity(:m, k) = emissivity(:m, k)*cells%unit(:m)
      end do
      call apply_kirchhoff(m, block_size, cells%nu, cells%theta, polarizations, emissivity, absorption)
      ! A mode has half of the photon states.
      absorption(:m, mode_o:mode_x) = 2*absorption(:m, mode_o:mode_x)
   end subroutine modes_of_cells
end module cyclo_thermal_angles
