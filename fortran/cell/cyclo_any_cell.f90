!> What the public routines for a population share: check, cell, status. An `angle` orders the field, and a `plasma` refracts.
module cyclo_any_cell
   use cyclo_angled_block, only: respond_angled_block
   use cyclo_budget, only: request
   use cyclo_cell, only: respond_cell
   use cyclo_cell_checks, only: admit_cell
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_checks, only: coldest, hottest, outcome, same
   use cyclo_constants, only: dp
   use cyclo_interrupt, only: poll
   use cyclo_kinds, only: bare_kappa_electrons, cyclo_kind_kappa, cyclo_kind_thermal, population, population_of
   use cyclo_points, only: at, block_of_points
   use cyclo_status, only: cyclo_success
   use cyclo_tangled_block, only: respond_tangled_block
   use cyclo_thermal_block, only: coefficient_block, thermal_block
   use cyclo_thermal_cells, only: admit_angles, admit_thermal
   use cyclo_units, only: in_cgs
   implicit none
   private
   public :: one_cell, block_of_cells, renew

contains

   !> One cell, in CGS units.
   pure subroutine one_cell(nu, field, electrons, asked, found, status, angle, plasma)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(coefficients), intent(out) :: found
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle, plasma
      type(setting) :: place

      call admit_cell(nu, field, electrons, asked, place, status, angle, plasma)
      if (status /= cyclo_success) return
      found = in_cgs(respond_cell(place, electrons, asked), place, electrons)
      status = outcome(found%converged)
   end subroutine one_cell

   !> The population at a point. It is kept from the point before for as long as nothing changes.
   pure subroutine renew(kind, parameters, density, point, electrons)
      integer, intent(in) :: kind, point
      real(dp), intent(in) :: parameters(:, :), density(:)
      type(population), intent(inout) :: electrons

      if (point > 1 .and. same(at(density, point), at(density, max(point - 1, 1)))) then
         if (size(parameters, 2) == 1) return
         if (all(same(parameters(:, point), parameters(:, point - 1)))) return
      end if
      electrons = population_of(kind, parameters(:, min(point, size(parameters, 2))), at(density, point))
   end subroutine renew

   !> The cells of one block, whose population comes as a kind and its parameters. `electrons` keeps that between blocks.
   pure subroutine block_of_cells(points, nu, field, kind, parameters, density, asked, electrons, found, angle, plasma)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), parameters(:, :), density(:)
      integer, intent(in) :: kind
      type(request), intent(in) :: asked
      type(population), intent(inout) :: electrons
      type(coefficient_block), intent(inout) :: found
      real(dp), intent(in), optional :: angle(:), plasma(:)
      type(coefficients) :: cell
      real(dp), allocatable :: own_angle, own_plasma
      logical :: stopped
      integer :: i, k

      if (kind == cyclo_kind_thermal .and. size(parameters, 1) == 1 .and. .not. present(plasma) &
          .and. asked%status == cyclo_success) then
         call thermal_cells(points, nu, field, parameters(1, :), density, asked, found, angle)
         return
      end if
      stopped = .false.
      do k = 1, points%count
         i = points%first - 1 + k
         if (kind == cyclo_kind_kappa .and. size(parameters, 1) == 2 .and. present(angle) .and. .not. asked%modes) then
            electrons = bare_kappa_electrons(at(parameters(1, :), i), at(parameters(2, :), i), at(density, i))
         else
            call renew(kind, parameters, density, i, electrons)
         end if
         ! One that is not allocated is absent.
         if (present(angle)) own_angle = at(angle, i)
         if (present(plasma)) own_plasma = at(plasma, i)
         if (.not. stopped) call one_cell(at(nu, i), at(field, i), electrons, asked, cell, found%status(k), own_angle, own_plasma)
         if (stopped) found%status(k) = cyclo_success
         found%emission(k, :) = cell%emission
         found%absorption(k, :) = cell%absorption
         found%rho(k, :) = cell%rho
         found%index2(k) = cell%index2
         call poll(stopped)
      end do
   end subroutine block_of_cells

   pure subroutine thermal_cells(points, nu, field, theta, density, asked, found, angle)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      type(request), intent(in) :: asked
      type(coefficient_block), intent(inout) :: found
      real(dp), intent(in), optional :: angle(:)
      type(thermal_block) :: cells

      call admit_thermal(points, nu, field, theta, density, [coldest, hottest], cells, found%status)
      if (present(angle)) then
         call admit_angles(points, angle, cells, found%status)
         call respond_angled_block(cells, asked, found)
      else
         call respond_tangled_block(cells, asked, .true., found)
      end if
   end subroutine thermal_cells
end module cyclo_any_cell
