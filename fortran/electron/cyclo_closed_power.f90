!> One electron's smooth power P in a tangled field, at sixteen energies. Where the lines overlap well, it is
!>
!>    beta P = exp(-x) u R(u, w),    x = s E,    u = x^(1/3)/(1 + x^(1/3)),    w = (gamma s)^(-2/3) + gamma^(-2),
!>
!> for the polynomial R of tables/closed_power.txt. Elsewhere it comes from cyclo_smooth_table, or on request from the lines.
module cyclo_closed_power
   use cyclo_closed_power_data, only: closed_degrees, closed_limits, closed_terms
   use cyclo_constants, only: dp
   use cyclo_elementary, only: quick_exp
   use cyclo_energy_nodes, only: energy_row
   use cyclo_rules, only: nodes
   use cyclo_smooth_table, only: last_continuous, log_continuous_power, log_smooth_power
   use cyclo_spectrum, only: smooth_lines
   implicit none
   private
   public :: frequency, frequency_of, smooth_powers, integrated_powers

   !> The closed form holds from this s and from this momentum up.
   real(dp), parameter, public :: lowest_closed = closed_limits(1), slowest_closed = sqrt(closed_limits(2)**2 - 1)
   !> beta P is below this times exp(-x), and below twice this times x^(1/3).
   real(dp), parameter, public :: largest_power = 20

   type :: frequency
      !> s, s^(1/3) and s^(-2/3).
      real(dp) :: s, root, inverse_root
      !> Whether the power is the integral over every real order from 1 up.
      logical :: continuous
      !> If this is not 0, the tables are not good enough, and the power is integrated to this tolerance.
      real(dp) :: own_tolerance = 0
   end type frequency

contains

   pure type(frequency) function frequency_of(s, continuous) result(light)
      real(dp), intent(in) :: s
      logical, intent(in) :: continuous

      light%s = s
      light%root = exp(log(s)*(1/3.0_dp))
      light%inverse_root = light%root/s
      light%continuous = continuous .and. s < last_continuous
   end function frequency_of

   !> beta P in units of e^2 nu_b/c. It is 0 where it is not `covered`. The energies rise.
   pure subroutine smooth_powers(light, row, power, covered)
      type(frequency), intent(in) :: light
      type(energy_row), intent(in) :: row
      real(dp), intent(out) :: power(nodes)
      logical, intent(out) :: covered
      integer :: m, k
      integer, parameter :: powers_of_w(*) = [(count(closed_degrees >= m - 1), m=1, size(closed_terms, 1))]
      real(dp), dimension(nodes) :: u, v, w, factor, total, s
      logical :: each(nodes)

      covered = light%s >= lowest_closed .and. row%p(1) >= slowest_closed .and. .not. light%continuous
      if (covered) then
         power = -light%s*row%decay
         call quick_exp(nodes, power)
         u = light%root*row%decay_root
         u = u/(1 + u)
         v = 2*u - 1
         w = light%inverse_root*row%inverse_root + row%inverse_square
         total = 0
         !GCC$ unroll 16
         do m = size(closed_terms, 1), 1, -1
            factor = closed_terms(m, powers_of_w(m))
            do k = powers_of_w(m) - 1, 1, -1
               factor = factor*w + closed_terms(m, k)
            end do
            total = total*v + factor
         end do
         power = power*u*total
         return
      end if
      s = light%s
      if (light%continuous) call log_continuous_power(s, row%p, power, each)
      if (.not. light%continuous) call log_smooth_power(nodes, s, row%p, power, each)
      call quick_exp(nodes, power)
      power = power*row%p/row%gamma
      covered = all(each)
   end subroutine smooth_powers

   !> The same from the lines, to the frequency's own tolerance.
   pure subroutine integrated_powers(light, row, power, converged)
      type(frequency), intent(in) :: light
      type(energy_row), intent(in) :: row
      real(dp), intent(out) :: power(nodes)
      logical, intent(out) :: converged
      integer :: k

      converged = .true.
      do k = 1, nodes
         call smooth_lines(light%s, row%p(k), 0.0_dp, light%own_tolerance, power(k), converged)
      end do
      power = power*row%inverse_square
   end subroutine integrated_powers
end module cyclo_closed_power
