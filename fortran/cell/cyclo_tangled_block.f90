!> A block of thermal cells in a tangled field, in CGS units.
module cyclo_tangled_block
   use cyclo_budget, only: request
   use cyclo_constants, only: block_size
   use cyclo_kirchhoff, only: apply_kirchhoff
   use cyclo_polarization, only: stokes_i
   use cyclo_status, only: cyclo_not_converged
   use cyclo_tangled_chooser, only: respond_tangled_thermal
   use cyclo_thermal_block, only: coefficient_block, set_scales, thermal_block
   implicit none
   private
   public :: respond_tangled_block

contains

   !> The emission and, if it is `absorbing`, the absorption. The statuses are those of the checks on entry.
   pure subroutine respond_tangled_block(cells, asked, absorbing, found)
      type(thermal_block), intent(inout) :: cells
      type(request), intent(in) :: asked
      logical, intent(in) :: absorbing
      type(coefficient_block), intent(inout) :: found
      logical :: good(block_size)
      integer :: m

      m = cells%count
      call set_scales(cells)
      associate (j => found%emission(:, stokes_i))
         call respond_tangled_thermal(m, merge(1, m, cells%shared), cells%s, cells%theta, cells%unit, asked, j, good)
         ! A sum vectorises, and `all` does not.
         if (sum(merge(0, 1, good(:m))) > 0) where (.not. good(:m)) found%status(:m) = cyclo_not_converged
         j(:m) = j(:m)*cells%unit(:m)
      end associate
      if (absorbing) call apply_kirchhoff(m, block_size, cells%nu, cells%theta, 1, found%emission, found%absorption)
   end subroutine respond_tangled_block
end module cyclo_tangled_block
