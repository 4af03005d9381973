!> A block of thermal electrons in vacuum. For those, cyclo_tangled_block and cyclo_angled_block do the work of cyclo_cell and
!> cyclo_units in vector loops. They are apart, so that a program links only the routes that it needs.
module cyclo_thermal_block
   use cyclo_constants, only: block_size, dp, hertz_per_gauss, power_per_gauss
   use cyclo_polarization, only: polarizations
   use cyclo_scales, only: highest_s, lowest_s
   implicit none
   private
   public :: thermal_block, coefficient_block, set_scales

   !> The first `count` cells are in use. One that is empty, or was refused, has a density of 0 and harmless values.
   type :: thermal_block
      integer :: count
      !> Whether all have the first field, density and temperature, as in a spectrum. The temperatures are set even so.
      logical :: shared
      real(dp), dimension(block_size) :: nu, field, theta, density, angle
      !> nu/nu_b, and the unit n_e e^2 nu_b/c of the emission. That is 0 where nothing radiates.
      real(dp), dimension(block_size) :: s, unit
   end type thermal_block

   !> The components of `coefficients` in CGS units, with a row for each cell.
   type :: coefficient_block
      real(dp) :: emission(block_size, polarizations), absorption(block_size, polarizations), rho(block_size, 2)
      real(dp) :: index2(block_size)
      !> The status, and the sum of the limits of cyclo_limits that the cell has passed.
      integer :: status(block_size), limits(block_size)
   end type coefficient_block

contains

   pure subroutine set_scales(cells)
      type(thermal_block), intent(inout) :: cells

      associate (m => cells%count)
         if (cells%shared) then
            call scale_frequency(cells%nu(:m), cells%field(1), cells%density(1), cells%s(:m), cells%unit(:m))
         else
            call scale_frequency(cells%nu(:m), cells%field(:m), cells%density(:m), cells%s(:m), cells%unit(:m))
         end if
      end associate
   end subroutine set_scales

   !> It has no branch, and divides by nothing that could be 0.
   elemental subroutine scale_frequency(nu, field, density, s, unit)
      real(dp), intent(in) :: nu, field, density
      real(dp), intent(out) :: s, unit
      real(dp) :: nu_b

      nu_b = hertz_per_gauss*field
      s = max(min(nu, highest_s*nu_b), lowest_s*nu_b, tiny(nu))/max(nu_b, tiny(nu))
      unit = merge(density*(power_per_gauss*field), 0.0_dp, min(highest_s*nu_b - nu, nu - lowest_s*nu_b) > 0)
   end subroutine scale_frequency
end module cyclo_thermal_block
