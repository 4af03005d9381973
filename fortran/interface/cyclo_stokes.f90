!> The public routines for the eight coefficients of polarised transfer, in CGS units.
module cyclo_stokes
   use cyclo_any_cell, only: one_cell
   use cyclo_arguments, only: cyclo_options, request, whole_request
   use cyclo_by_kind, only: cells_by_kind
   use cyclo_cell_types, only: cell_coefficients => coefficients, eight_of
   use cyclo_constants, only: dp
   use cyclo_kinds, only: population
   use cyclo_polarization, only: alpha_v, rho_v
   use cyclo_status, only: cyclo_invalid_input
   implicit none
   private
   public :: stokes_coefficients, stokes_cells, cells_without_rho

contains

   !> j_I, j_Q and j_V in erg/s/cm^3/Hz/sr, then alpha_I, alpha_Q, alpha_V, rho_Q and rho_V in 1/cm.
   pure subroutine stokes_coefficients(nu, field, angle, electrons, coefficients, status, options)
      real(dp), intent(in) :: nu, field, angle
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: coefficients(8)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(cell_coefficients) :: found

      call one_cell(nu, field, electrons, whole_request(options, .true.), found, status, angle)
      coefficients = eight_of(found)
   end subroutine stokes_coefficients

   !> The eight coefficients of each cell: j_I, j_Q and j_V in erg/s/cm^3/Hz/sr, then alpha_I, alpha_Q, alpha_V, rho_Q
   !> and rho_V in 1/cm. Every kind but one energy has them.
   !> @fortran cyclo_cells cells
   !> @c cyclo_c_cells cells rtol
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

      if (size(coefficients, 1) == merge(rho_v, alpha_v, asked%faraday)) then
         call cells_by_kind(size(coefficients, 2), nu, field, kind, parameters, density, [asked], status, angle, &
                            stokes=coefficients)
      else
         status = cyclo_invalid_input
         coefficients = 0
      end if
   end subroutine any_cells
end module cyclo_stokes
