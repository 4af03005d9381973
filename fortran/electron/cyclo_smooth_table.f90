!> The smooth spectrum of one electron, from tables/smooth_power.txt, and its integral over real orders.
module cyclo_smooth_table
   use cyclo_constants, only: block_size, dp
   use cyclo_continuous_power_data, only: real_edges => edges, real_first => first, real_patch => patch, real_span => span, &
                                          real_terms => terms
   use cyclo_patches, only: evaluate_patches
   use cyclo_rules, only: nodes
   use cyclo_smooth_power_data, only: edges, first, patch, span, terms
   implicit none
   private
   public :: log_smooth_power, log_continuous_power

   !> The table covers gamma s from first_harmonic up, for momenta from exp(log_slowest) up.
   real(dp), parameter, public :: first_harmonic = 24, log_slowest = span(1)
   !> The table of real orders covers these values of s. Above them it is the smooth spectrum, to 1e-5.
   real(dp), parameter, public :: first_continuous = 1.9_dp, last_continuous = 64
   !> Below this log(s/(2 gamma^2)), the cube root is exact to 1e-11.
   real(dp), parameter :: log_cube_root = -40

contains

   !> The logarithm of the power in units of e^2 nu_b/c.
   pure subroutine log_smooth_power(count, s, p, logarithm, covered)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), p(count)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)
      real(dp), dimension(block_size) :: a, y, beyond
      integer :: i

      do i = 1, count
         ! The lowest harmonics end at whole values of s/(gamma + p), so there the patches can end too.
         a(i) = log(p(i))
         y(i) = log(s(i)/(p(i) + sqrt(1 + p(i)**2)))
         ! Faster electrons have the spectrum of the fastest in the table, against s/gamma^2. It starts as the cube root.
         beyond(i) = merge(min(y(i) - a(i) - log_cube_root, 0.0_dp), 0.0_dp, a(i) > span(2))
         y(i) = y(i) - max(a(i) - span(2), 0.0_dp) - beyond(i)
         a(i) = min(a(i), span(2))
      end do
      call evaluate_patches(span, first, edges, patch, terms, count, a(:count), y, logarithm, covered)
      logarithm = logarithm + beyond(:count)*(1/3.0_dp)
   end subroutine log_smooth_power

   !> The same for the integral over every real order from 1 up. For the fastest electrons, that too is the smooth spectrum.
   pure subroutine log_continuous_power(s, p, logarithm, covered)
      real(dp), intent(in) :: s(nodes), p(nodes)
      real(dp), intent(out) :: logarithm(nodes)
      logical, intent(out) :: covered(nodes)
      real(dp) :: a(nodes), smooth(nodes)
      logical :: is_smooth(nodes)

      a = log(p)
      call evaluate_patches(real_span, real_first, real_edges, real_patch, real_terms, nodes, a, log(s/(p + sqrt(1 + p**2))), &
                            logarithm, covered)
      if (all(a <= real_span(2))) return
      call log_smooth_power(nodes, s, p, smooth, is_smooth)
      logarithm = merge(smooth, logarithm, a > real_span(2))
      covered = merge(is_smooth, covered, a > real_span(2))
   end subroutine log_continuous_power
end module cyclo_smooth_table
