!> The thermal emissivity of all harmonics together, from tables/thermal_sum.txt.
module cyclo_tangled_table
   use cyclo_constants, only: dp
   use cyclo_patches, only: evaluate_patches
   use cyclo_thermal_sum_data, only: edges, first, patch, span, terms
   implicit none
   private
   public :: log_thermal_sum

contains

   !> The logarithm of the emissivity in units of n_e e^2 nu_b/c. The points may share one temperature.
   pure subroutine log_thermal_sum(count, log_s, log_theta, logarithm, covered)
      integer, intent(in) :: count
      real(dp), intent(in) :: log_s(count), log_theta(:)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)

      call evaluate_patches(span, first, edges, patch, terms, count, log_theta, log_s, logarithm, covered)
   end subroutine log_thermal_sum
end module cyclo_tangled_table
