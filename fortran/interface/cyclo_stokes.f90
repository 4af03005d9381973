!> The public routines for the eight coefficients of polarised transfer, in CGS units.
module cyclo_stokes
   use cyclo_arguments, only: area_unit, cyclo_options, frequency_ratio, request, request_for
   use cyclo_blend, only: kappa_from_table
   use cyclo_checks, only: all_inside, inside, largest_input, outcome, widest
   use cyclo_constants, only: dp, pi, power_per_gauss
   use cyclo_direction, only: direction_of
   use cyclo_harmonics, only: all_harmonics
   use cyclo_kinds, only: cyclo_kind_kappa, cyclo_kind_thermal, population, population_of
   use cyclo_patches, only: table_tolerance
   use cyclo_points, only: at, block_of_points, block_size, first_block, next_block, report
   use cyclo_polarization, only: polarizations
   use cyclo_populations, only: admit, renew
   use cyclo_response, only: stokes_at_angle
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_thermal_angles, only: admit_directed, directed_cells, stokes_of_cells
   implicit none
   private
   public :: stokes_coefficients, stokes_cells

contains

   !> The options, without a choice of harmonics: every one of them adds to rho.
   pure type(request) function whole_request(options) result(asked)
      type(cyclo_options), intent(in), optional :: options

      asked = request_for(options)
      if (asked%harmonics%last < all_harmonics%last) asked%status = cyclo_invalid_input
   end function whole_request

   pure function in_units(values, s, field, density) result(coefficients)
      real(dp), intent(in) :: values(8), s, field, density
      real(dp) :: coefficients(8)

      coefficients(:3) = values(:3)*max(power_per_gauss*field, tiny(s))*density
      coefficients(4:) = values(4:)*density*area_unit(s, field)
   end function in_units

   !> j_I, j_Q and j_V in erg/s/cm^3/Hz/sr, then alpha_I, alpha_Q, alpha_V, rho_Q and rho_V in 1/cm.
   pure subroutine stokes_coefficients(nu, field, angle, electrons, coefficients, status, options)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: coefficients(8)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      real(dp) :: s, both(polarizations, 2), rho(2), cell(8, 1)
      integer :: found(1)
      logical :: converged

      asked = whole_request(options)
      call admit(nu, field, electrons, asked, s, status, angle)
      coefficients = 0
      if (s == 0) return
      if (electrons%momentum > 0) then
         status = cyclo_out_of_range
      else if (electrons%shape%theta > 0) then
         call thermal_cells([nu/electrons%mass], [field/electrons%mass**2], [angle], [electrons%shape%theta], &
                            [electrons%density], asked, cell, found)
         coefficients = cell(:, 1)
         status = found(1)
      else
         converged = electrons%shape%normalised
         call stokes_at_angle(s, direction_of(angle), electrons%shape, asked%tolerance, both, rho, converged)
         coefficients = in_units([both(:3, :), rho], s, field/electrons%mass**2, electrons%density)
         status = outcome(converged)
      end if
      coefficients(:3) = coefficients(:3)*electrons%mass
      coefficients(4:) = coefficients(4:)*(1/electrons%mass**2)
      coefficients([3, 6, 8]) = coefficients([3, 6, 8])*electrons%charge
   end subroutine stokes_coefficients

   pure subroutine thermal_cells(nu, field, angle, theta, density, asked, coefficients, status)
      real(dp), intent(in) :: nu(:), field(:), angle(:), theta(:), density(:)
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(:, :)
      integer, intent(out) :: status(:)
      type(block_of_points) :: points
      type(directed_cells) :: cells
      real(dp) :: columns(block_size, 8)
      integer :: i

      call first_block(size(coefficients, 2), block_size, [size(nu), size(field), size(angle), size(theta), size(density)], &
                       status, points)
      if (points%count == 0) coefficients = 0
      do while (points%count > 0)
         call admit_directed(points, nu, field, theta, density, angle, cells)
         call stokes_of_cells(points%count, cells, asked, columns)
         do i = 1, points%count
            coefficients(:8, points%first - 1 + i) = columns(i, :)
         end do
         call report(cells%status, points, status)
         call next_block(points)
      end do
   end subroutine thermal_cells

   !> The eight coefficients of each cell: j_I, j_Q and j_V in erg/s/cm^3/Hz/sr, then alpha_I, alpha_Q, alpha_V, rho_Q
   !> and rho_V in 1/cm. Every kind but one energy has them.
   !> @fortran cyclo_cells cells
   !> @c cyclo_c_cells cells rtol
   !> @python stokes
   pure subroutine stokes_cells(nu, field, angle, kind, parameters, density, coefficients, status, options)
      real(dp), intent(in) :: nu(:), field(:), angle(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: coefficients(:, :)  ! (8, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked

      asked = whole_request(options)
      if (size(coefficients, 1) /= 8) asked%status = cyclo_invalid_input
      if (asked%status /= cyclo_success) then
         coefficients = 0
         status = asked%status
      else if (kind == cyclo_kind_thermal .and. size(parameters, 1) == 1) then
         call thermal_cells(nu, field, angle, parameters(1, :), density, asked, coefficients, status)
      else if (kind == cyclo_kind_kappa .and. size(parameters, 1) == 2 .and. asked%tolerance >= table_tolerance) then
         call kappa_cells(nu, field, angle, parameters, density, coefficients, status, options)
      else
         call other_cells(nu, field, angle, kind, parameters, density, coefficients, status, options)
      end if
   end subroutine stokes_cells

   !> A ray tracer brings new parameters in every cell. The usual ones are cheaper to look up than to make a population of.
   pure subroutine kappa_cells(nu, field, angle, parameters, density, coefficients, status, options)
      real(dp), intent(in) :: nu(:), field(:), angle(:), parameters(:, :), density(:)
      real(dp), intent(out) :: coefficients(:, :)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      real(dp), parameter :: usual_kappa(2) = [2.1_dp, 1.0e3_dp], least_width = 0.05_dp
      type(block_of_points) :: points
      real(dp) :: amounts(3), shape(2), view, s, total(8)
      integer :: found(1), i
      logical :: done

      call first_block(size(coefficients, 2), 1, [size(nu), size(field), size(angle), size(parameters, 2), size(density)], &
                       status, points)
      if (points%count == 0) coefficients = 0
      do while (points%count > 0)
         i = points%first
         amounts = [nu(min(i, size(nu))), field(min(i, size(field))), density(min(i, size(density)))]
         shape = parameters(:, min(i, size(parameters, 2)))
         view = angle(min(i, size(angle)))
         done = all_inside(3, amounts, tiny(s), largest_input) .and. inside(view, 0.0_dp, pi) &
                .and. inside(shape(1), usual_kappa(1), usual_kappa(2)) .and. inside(shape(2), least_width, widest)
         if (done) s = frequency_ratio(amounts(1), amounts(2))
         if (done) call kappa_from_table(s, direction_of(view), shape(1), shape(2), total, done)
         if (done) then
            coefficients(:, i) = in_units(total, s, amounts(2), amounts(3))
         else
            call stokes_coefficients(amounts(1), amounts(2), view, population_of(cyclo_kind_kappa, shape, amounts(3)), &
                                     coefficients(:, i), found(1), options)
            call report(found, points, status)
         end if
         call next_block(points)
      end do
   end subroutine kappa_cells

   pure subroutine other_cells(nu, field, angle, kind, parameters, density, coefficients, status, options)
      real(dp), intent(in) :: nu(:), field(:), angle(:), parameters(:, :), density(:)
      integer, intent(in) :: kind
      real(dp), intent(out) :: coefficients(:, :)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      type(population) :: electrons
      integer :: found(1), i

      call first_block(size(coefficients, 2), 1, [size(nu), size(field), size(angle), size(parameters, 2), size(density)], &
                       status, points)
      if (points%count == 0) coefficients = 0
      do while (points%count > 0)
         i = points%first
         call renew(kind, parameters, density, i, electrons)
         call stokes_coefficients(at(nu, i), at(field, i), at(angle, i), electrons, coefficients(:, i), found(1), options)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine other_cells
end module cyclo_stokes
