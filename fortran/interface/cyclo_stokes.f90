!> The public routines for the eight coefficients of polarised transfer, in CGS units.
module cyclo_stokes
   use cyclo_arguments, only: area_unit, cyclo_options, request, request_for
   use cyclo_budget, only: is_whole
   use cyclo_checks, only: outcome
   use cyclo_chooser, only: respond, respond_kappa, response
   use cyclo_constants, only: dp, power_per_gauss
   use cyclo_direction, only: direction_of
   use cyclo_kinds, only: cyclo_kind_kappa, cyclo_kind_thermal, population
   use cyclo_points, only: at, block_of_points, block_size, first_block, next_block, report
   use cyclo_population_type, only: admit_kappa
   use cyclo_populations, only: admit, renew
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_thermal_angles, only: admit_directed, directed_cells, stokes_of_cells
   implicit none
   private
   public :: stokes_coefficients, stokes_cells, cells_without_rho

contains

   !> The options, without a choice of harmonics: every one of them adds to rho.
   pure type(request) function whole_request(options, faraday) result(asked)
      type(cyclo_options), intent(in), optional :: options
      logical, intent(in) :: faraday

      asked = request_for(options)
      asked%faraday = faraday
      if (.not. is_whole(asked)) asked%status = cyclo_invalid_input
   end function whole_request

   pure function in_units(best, s, field, density) result(coefficients)
      type(response), intent(in) :: best
      real(dp), intent(in) :: s, field, density
      real(dp) :: coefficients(8)

      coefficients(:3) = best%coefficients(:3, 1)*max(power_per_gauss*field, tiny(s))*density
      coefficients(4:6) = best%coefficients(:3, 2)
      coefficients(7:) = best%rho
      coefficients(4:) = coefficients(4:)*density*area_unit(s, field)
   end function in_units

   !> j_I, j_Q and j_V in erg/s/cm^3/Hz/sr, then alpha_I, alpha_Q, alpha_V, rho_Q and rho_V in 1/cm.
   pure subroutine stokes_coefficients(nu, field, angle, electrons, coefficients, status, options)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: coefficients(8)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options

      call one_cell(nu, field, angle, electrons, whole_request(options, .true.), coefficients, status)
   end subroutine stokes_coefficients

   pure subroutine one_cell(nu, field, angle, electrons, asked, coefficients, status)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(8)
      integer, intent(out) :: status
      real(dp) :: s, cell(8, 1)
      integer :: found(1)
      type(response) :: best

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
         associate (kappa => electrons%shape%kappa)
            if (kappa(1) > 0) best = respond_kappa(s, direction_of(angle), kappa(1), kappa(2), asked)
            if (kappa(1) == 0) best = respond(s, direction_of(angle), 0.0_dp, asked, electrons%shape)
         end associate
         coefficients = in_units(best, s, field/electrons%mass**2, electrons%density)
         status = outcome(all(best%good))
      end if
      coefficients(:3) = coefficients(:3)*electrons%mass
      coefficients(4:) = coefficients(4:)*(1/electrons%mass**2)
      coefficients([3, 6, 8]) = coefficients([3, 6, 8])*electrons%charge
   end subroutine one_cell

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
            coefficients(:, points%first - 1 + i) = columns(i, :size(coefficients, 1))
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

      call any_cells(nu, field, angle, kind, parameters, density, whole_request(options, .true.), coefficients, status)
   end subroutine stokes_cells

   !> Each cell's j and alpha in I, Q and V, without the Faraday terms, which are most of the cost where harmonics show.
   !> @fortran cyclo_cells_without_rho cells
   !> @c cyclo_c_cells_without_rho cells rtol
   pure subroutine cells_without_rho(nu, field, angle, kind, parameters, density, coefficients, status, options)
      real(dp), intent(in) :: nu(:), field(:), angle(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: coefficients(:, :)  ! (6, count)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options

      call any_cells(nu, field, angle, kind, parameters, density, whole_request(options, .false.), coefficients, status)
   end subroutine cells_without_rho

   pure subroutine any_cells(nu, field, angle, kind, parameters, density, asked, coefficients, status)
      real(dp), intent(in) :: nu(:), field(:), angle(:), parameters(:, :), density(:)
      integer, intent(in) :: kind
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(:, :)
      integer, intent(out) :: status(:)

      if (asked%status /= cyclo_success .or. size(coefficients, 1) /= merge(8, 6, asked%faraday)) then
         coefficients = 0
         status = merge(asked%status, cyclo_invalid_input, size(coefficients, 1) == merge(8, 6, asked%faraday))
      else if (kind == cyclo_kind_thermal .and. size(parameters, 1) == 1) then
         call thermal_cells(nu, field, angle, parameters(1, :), density, asked, coefficients, status)
      else
         call other_cells(nu, field, angle, kind, parameters, density, asked, coefficients, status)
      end if
   end subroutine any_cells

   pure subroutine other_cells(nu, field, angle, kind, parameters, density, asked, coefficients, status)
      real(dp), intent(in) :: nu(:), field(:), angle(:), parameters(:, :), density(:)
      integer, intent(in) :: kind
      type(request), intent(in) :: asked
      real(dp), intent(out) :: coefficients(:, :)
      integer, intent(out) :: status(:)
      type(block_of_points) :: points
      type(population) :: electrons
      real(dp) :: cell(8)
      integer :: found(1), i

      call first_block(size(coefficients, 2), 1, [size(nu), size(field), size(angle), size(parameters, 2), size(density)], &
                       status, points)
      if (points%count == 0) coefficients = 0
      do while (points%count > 0)
         i = points%first
         if (kind == cyclo_kind_kappa .and. size(parameters, 1) == 2) then
            call admit_kappa(parameters(1, min(i, size(parameters, 2))), parameters(2, min(i, size(parameters, 2))), &
                             at(density, i), electrons)
         else
            call renew(kind, parameters, density, i, electrons)
         end if
         call one_cell(at(nu, i), at(field, i), at(angle, i), electrons, asked, cell, found(1))
         coefficients(:, i) = cell(:size(coefficients, 1))
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine other_cells
end module cyclo_stokes
