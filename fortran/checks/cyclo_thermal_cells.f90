!> What the routines for thermal electrons share: the check of a block of cells.
module cyclo_thermal_cells
   use cyclo_arguments, only: highest_s, lowest_s
   use cyclo_checks, only: all_inside, checked, checked_amount, checked_photon, is_zero, largest_input, worst
   use cyclo_constants, only: dp, hertz_per_gauss, power_per_gauss
   use cyclo_points, only: block_of_points, block_size, gather
   use cyclo_status, only: cyclo_success
   implicit none
   private
   public :: thermal_cells, admit_thermal

   !> Where nothing radiates, `unit` is 0 and the rest are harmless.
   type :: thermal_cells
      real(dp) :: nu(block_size), s(block_size), theta(block_size)
      !> n_e e^2 nu_b/c
      real(dp) :: unit(block_size)
      integer :: status(block_size)
   end type thermal_cells

contains

   !> Check the cells of a block, for temperatures within `range`. An empty cell is valid whatever else it holds.
   pure subroutine admit_thermal(points, nu, field, theta, density, range, cells)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:), range(2)
      type(thermal_cells), intent(inout) :: cells
      real(dp) :: fields(block_size), densities(block_size)
      integer :: m, shared, i

      m = points%count
      cells%status(:m) = cyclo_success
      if (size(field) == 1 .and. size(theta) == 1 .and. size(density) == 1 .and. size(nu) > 1) then
         ! A spectrum: the cell is checked once.
         call gather(nu, points, cells%nu)
         call gather(theta, points, cells%theta)
         shared = worst(worst(checked_amount(field(1)), checked_amount(density(1))), checked(theta(1), range(1), range(2)))
         if (shared == cyclo_success .and. all_inside(m, cells%nu, 0.0_dp, largest_input)) then
            call scale_frequency(cells%nu(:m), field(1), density(1), cells%s(:m), cells%unit(:m))
            return
         end if
      end if
      do i = 1, m
         cells%nu(i) = nu(min(points%first - 1 + i, size(nu)))
         cells%theta(i) = theta(min(points%first - 1 + i, size(theta)))
         fields(i) = field(min(points%first - 1 + i, size(field)))
         densities(i) = density(min(points%first - 1 + i, size(density)))
      end do
      if (.not. (all_inside(m, cells%nu, 0.0_dp, largest_input) .and. all_inside(m, fields, 0.0_dp, largest_input) &
                 .and. all_inside(m, densities, 0.0_dp, largest_input) .and. all_inside(m, cells%theta, range(1), range(2)))) then
         do i = 1, m
            if (.not. is_zero(densities(i))) then
               cells%status(i) = worst(worst(checked_photon(cells%nu(i), fields(i)), checked_amount(densities(i))), &
                                       checked(cells%theta(i), range(1), range(2)))
               if (cells%status(i) == cyclo_success) cycle
            end if
            cells%nu(i) = 0
            cells%theta(i) = range(2)
            fields(i) = 0
            densities(i) = 0
         end do
      end if
      call scale_frequency(cells%nu(:m), fields(:m), densities(:m), cells%s(:m), cells%unit(:m))
   end subroutine admit_thermal

   !> It has no branch, and divides by nothing that could be 0.
   elemental subroutine scale_frequency(nu, field, density, s, unit)
      real(dp), intent(in) :: nu, field, density
      real(dp), intent(out) :: s, unit
      real(dp) :: nu_b

      nu_b = hertz_per_gauss*field
      s = max(min(nu, highest_s*nu_b), lowest_s*nu_b, tiny(nu))/max(nu_b, tiny(nu))
      unit = merge(density*(power_per_gauss*field), 0.0_dp, min(highest_s*nu_b - nu, nu - lowest_s*nu_b) > 0)
   end subroutine scale_frequency
end module cyclo_thermal_cells
