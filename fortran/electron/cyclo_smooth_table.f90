!> The smooth spectrum of one electron, from tables/smooth_power.txt.
module cyclo_smooth_table
   use cyclo_constants, only: dp
   use cyclo_patches, only: evaluate_patches
   use cyclo_smooth_power_data, only: edges, first, patch, span, terms
   implicit none
   private
   public :: log_smooth_power

   !> The table covers gamma s from first_harmonic up, for momenta from exp(log_slowest) up.
   real(dp), parameter, public :: first_harmonic = 24, log_slowest = span(1)

contains

   !> The logarithm of the power in units of e^2 nu_b/c.
   pure subroutine log_smooth_power(count, s, p, logarithm, covered)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), p(count)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)

      ! The lowest harmonics end at whole values of s/(gamma + p), so there the patches can end too.
      call evaluate_patches(span, first, edges, patch, terms, count, log(p), log(s/(p + sqrt(1 + p**2))), &
                            logarithm, covered)
   end subroutine log_smooth_power
end module cyclo_smooth_table
