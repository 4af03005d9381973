!> The checks of a kinetic code's grids, and of what it keeps on them.
module cyclo_grid_checks
   use, intrinsic :: iso_fortran_env, only: int64
   use cyclo_checks, only: at_rest, checked_amount, checked_momentum, inside, is_number, largest_input, worst
   use cyclo_constants, only: dp, infinity
   use cyclo_momentum_grid, only: cyclo_order_log
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   implicit none
   private
   public :: checked_edges, checked_grids, checked_order, checked_power, checked_solution

   !> A solver's values may be below 0 by this share of their largest.
   real(dp), parameter :: undershoot = 1.0e-3_dp

contains

   pure logical function rises(x)
      real(dp), intent(in) :: x(:)

      rises = size(x) >= 2 .and. all(is_number(x))
      if (rises) rises = all(x(2:) > x(:size(x) - 1))
   end function rises

   pure integer function checked_edges(nu_edges, lowest) result(status)
      real(dp), intent(in) :: nu_edges(:), lowest

      status = cyclo_invalid_input
      if (.not. rises(nu_edges)) return
      if (nu_edges(1) >= lowest) status = checked_amount(nu_edges(size(nu_edges)))
   end function checked_edges

   !> The momenta may start at 0.
   pure integer function checked_grids(nu_edges, momentum) result(status)
      real(dp), intent(in) :: nu_edges(:), momentum(:)

      status = cyclo_invalid_input
      if (.not. rises(momentum)) return
      if (momentum(merge(2, 1, momentum(1) == 0)) <= at_rest) return
      status = worst(checked_edges(nu_edges, 1/largest_input), checked_momentum(momentum(size(momentum))))
   end function checked_grids

   elemental integer function checked_order(order)
      integer, intent(in) :: order

      checked_order = merge(cyclo_success, cyclo_invalid_input, any(order == [cyclo_order_log, 2, 4]))
   end function checked_order

   !> It is read at every step of a kinetic code. As integers, the bits of a finite number from 0 up lie below those of
   !> infinity, and their test vectorises and traps no NaN.
   pure integer function checked_power(power)
      real(dp), intent(in) :: power(:, :)
      integer(int64), parameter :: endless = transfer(infinity, 0_int64)
      integer(int64) :: bits, signs
      integer :: i, k

      signs = 0
      do i = 1, size(power, 2)
         do k = 1, size(power, 1)
            bits = transfer(power(k, i), bits)
            signs = ior(signs, ior(bits, endless - 1 - iand(bits, huge(bits))))
         end do
      end do
      checked_power = cyclo_success
      if (signs >= 0) return
      ! A -0 gets here too.
      if (.not. all(inside(power, 0.0_dp, huge(power)))) checked_power = cyclo_invalid_input
   end function checked_power

   !> Numbers of electrons, or intensities.
   pure integer function checked_solution(values) result(status)
      real(dp), intent(in) :: values(:)

      status = cyclo_invalid_input
      if (.not. all(inside(abs(values), 0.0_dp, huge(values)))) return
      if (any(values < -undershoot*max(maxval(values), 0.0_dp))) return
      status = merge(cyclo_out_of_range, cyclo_success, any(values > largest_input))
   end function checked_solution
end module cyclo_grid_checks
