!> The public routines for polarised transfer along a line of cells, from far to near, in CGS units.
module cyclo_rays
   use cyclo_arguments, only: cyclo_options
   use cyclo_checks, only: all_inside, inside, is_number, largest_input, worst
   use cyclo_constants, only: block_size, dp, infinity
   use cyclo_points, only: block_of_points, first_block, next_block, part_of
   use cyclo_polarization, only: alpha_q, j_q, rho_q
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_success
   use cyclo_step, only: step_in_field
   use cyclo_stokes, only: stokes_cells
   implicit none
   private
   public :: transfer_step, transfer_cells, ray_cells

contains

   !> One cell, with the eight coefficients in the frame of its field. A cell with none may hold anything else.
   pure subroutine advance(c, azimuth, length, stokes, status)
      real(dp), intent(in) :: c(8), azimuth, length
      real(dp), intent(inout) :: stokes(4)
      integer, intent(inout) :: status

      if (all_inside(8, abs(c), 0.0_dp, 0.0_dp)) return
      if (.not. (all_inside(8, abs(c), 0.0_dp, infinity) .and. inside(length, 0.0_dp, largest_input))) then
         status = cyclo_invalid_input
         return
      end if
      if (any(c([j_q, alpha_q, rho_q]) /= 0) .and. .not. inside(abs(azimuth), 0.0_dp, largest_input)) then
         status = cyclo_invalid_input
         return
      end if
      call step_in_field(c, azimuth, length, stokes)
   end subroutine advance

   !> Carry I, Q, U and V, in erg/s/cm^2/Hz/sr, through cells whose eight coefficients are given. The azimuth is that of
   !> the projected field, anticlockwise from the Q axis. The lengths are in cm.
   !> @fortran cyclo_transfer_cells cells
   !> @c cyclo_c_transfer_cells cells
   pure subroutine transfer_cells(coefficients, azimuth, length, incoming, stokes, status)
      real(dp), intent(in) :: coefficients(:, :)  ! (8, count)
      real(dp), intent(in) :: azimuth(:), length(:), incoming(4)
      real(dp), intent(out) :: stokes(4)
      integer, intent(out) :: status
      type(block_of_points) :: points
      real(dp) :: light(4)
      integer :: found(1), i

      light = incoming
      call first_block(size(coefficients, 2), block_size, [size(azimuth), size(length)], found, points)
      status = found(1)
      if (size(coefficients, 1) /= 8 .or. .not. all(is_number(light))) status = cyclo_invalid_input
      do while (points%count > 0 .and. status == cyclo_success)
         do i = points%first, points%last
            call advance(coefficients(:, i), azimuth(min(i, size(azimuth))), length(min(i, size(length))), light, status)
         end do
         call next_block(points)
      end do
      stokes = merge(light, 0.0_dp, status == cyclo_success)
   end subroutine transfer_cells

   !> Carry I, Q, U and V through one cell, for a tracer that has its own geodesics. It is the exact solution.
   !> @fortran cyclo_transfer_step whole
   !> @c cyclo_c_transfer_step whole
   pure subroutine transfer_step(coefficients, azimuth, length, incoming, stokes, status)
      real(dp), intent(in) :: coefficients(8), azimuth, length, incoming(4)
      real(dp), intent(out) :: stokes(4)
      integer, intent(out) :: status
      real(dp) :: light(4)

      light = incoming
      status = merge(cyclo_success, cyclo_invalid_input, all(is_number(light)))
      if (status == cyclo_success) call advance(coefficients, azimuth, length, light, status)
      stokes = merge(light, 0.0_dp, status == cyclo_success)
   end subroutine transfer_step

   !> I, Q, U and V at the near end of a line of cells that hold one kind of population, in erg/s/cm^2/Hz/sr.
   !> @fortran cyclo_ray cells
   !> @c cyclo_c_ray cells rtol
   pure subroutine ray_cells(nu, field, angle, azimuth, length, kind, parameters, density, incoming, stokes, status, options)
      real(dp), intent(in) :: nu(:), field(:), angle(:), azimuth(:), length(:), density(:), incoming(4)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: stokes(4)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      real(dp) :: coefficients(8, block_size), light(4), behind(4)
      integer :: sizes(7), found(1), carried

      sizes = [size(nu), size(field), size(angle), size(azimuth), size(length), size(parameters, 2), size(density)]
      call first_block(merge(maxval(sizes), 0, all(sizes > 0)), block_size, sizes, found, points)
      status = found(1)
      light = incoming
      do while (points%count > 0 .and. any(status == [cyclo_success, cyclo_not_converged]))
         behind = light
         associate (c => coefficients(:, :points%count), last => sizes(6))
            call stokes_cells(part_of(nu, points), part_of(field, points), part_of(angle, points), kind, &
                              parameters(:, min(points%first, last):min(points%last, last)), part_of(density, points), c, &
                              found, options)
            call transfer_cells(c, part_of(azimuth, points), part_of(length, points), behind, light, carried)
         end associate
         status = worst(status, worst(found(1), carried))
         call next_block(points)
      end do
      stokes = merge(light, 0.0_dp, status == cyclo_success .or. status == cyclo_not_converged)
   end subroutine ray_cells
end module cyclo_rays
