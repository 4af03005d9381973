!> The loop that every public routine for a KIND shares, and the public routine for the limits of the theory.
module cyclo_by_kind
   use cyclo_any_cell, only: block_of_cells, nothing
   use cyclo_budget, only: request
   use cyclo_census, only: census
   use cyclo_constants, only: block_size, dp
   use cyclo_points, only: block_of_points, first_block, next_block, report
   use cyclo_polarization, only: alpha_i, alpha_v, j_i, j_v, rho_q, stokes_i, stokes_v
   use cyclo_sums, only: kept_part
   use cyclo_thermal_block, only: coefficient_block
   implicit none
   private
   public :: cells_by_kind, cell_limits

contains

   !> Fill those results that are present, for `count` cells. `j` and `alpha` have I alone, `emissivity` and `absorption`
   !> all five polarisations, and `stokes` the first six or all of the eight coefficients.
   pure subroutine cells_by_kind(count, nu, field, kind, parameters, density, asked, status, angle, plasma, &
                                 j, alpha, index2, emissivity, absorption, stokes, limits)
      integer, intent(in) :: count, kind
      real(dp), intent(in) :: nu(:), field(:), parameters(:, :), density(:)
      type(request), intent(in) :: asked(:)
      integer, intent(out) :: status(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(out), optional :: j(:), alpha(:), index2(:), emissivity(:, :), absorption(:, :), stokes(:, :)
      integer, intent(out), optional :: limits(:)
      type(block_of_points) :: points
      type(kept_part), allocatable :: kept(:)
      type(coefficient_block) :: found
      type(census) :: contents
      integer :: sizes(6), k

      sizes = [size(nu), size(field), size(parameters, 2), size(density), 1, 1]
      if (present(angle)) sizes(5) = size(angle)
      if (present(plasma)) sizes(6) = size(plasma)
      call first_block(count, block_size, sizes, status, points)
      if (points%count == 0) then
         if (present(j)) j = 0
         if (present(alpha)) alpha = 0
         if (present(index2)) index2 = 1
         if (present(emissivity)) emissivity = 0
         if (present(absorption)) absorption = 0
         if (present(stokes)) stokes = 0
         if (present(limits)) limits = 0
      end if
      do while (points%count > 0)
         call block_of_cells(points, nu, field, kind, parameters, density, asked, kept, found, contents, angle, plasma)
         associate (first => points%first, last => points%last, m => points%count)
            if (present(j)) j(first:last) = found%emission(:m, stokes_i)
            if (present(alpha)) alpha(first:last) = found%absorption(:m, stokes_i)
            if (present(index2)) index2(first:last) = found%index2(:m)
            if (present(emissivity)) emissivity(:, first:last) = transpose(found%emission(:m, :))
            if (present(absorption)) absorption(:, first:last) = transpose(found%absorption(:m, :))
            if (present(limits)) limits(first:last) = found%limits(:m)
            do k = 1, merge(m, 0, present(stokes))
               stokes(j_i:j_v, first - 1 + k) = found%emission(k, stokes_i:stokes_v)
               stokes(alpha_i:alpha_v, first - 1 + k) = found%absorption(k, stokes_i:stokes_v)
               if (size(stokes, 1) > alpha_v) stokes(rho_q:, first - 1 + k) = found%rho(k, :)
            end do
         end associate
         call report(found%status, points, status)
         call next_block(points)
      end do
   end subroutine cells_by_kind

   !> The sum of the limits of the theory that each cell has passed. It computes no coefficient. A plasma of 0 is the vacuum.
   !> For a tangled field, give an angle of 60 degrees.
   !> @fortran cyclo_cell_limits cells
   !> @c cyclo_c_cell_limits cells
   pure subroutine cell_limits(nu, field, plasma, angle, kind, parameters, density, limits, status)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      integer, intent(out) :: limits(:)
      integer, intent(out) :: status(:)

      call cells_by_kind(size(limits), nu, field, kind, parameters, density, nothing, status, angle, plasma, limits=limits)
   end subroutine cell_limits
end module cyclo_by_kind
