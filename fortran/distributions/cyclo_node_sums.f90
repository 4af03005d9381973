!> The sums of a kernel over one panel of cyclo_energy_nodes, with errors from the highest Legendre terms.
module cyclo_node_sums
   use cyclo_constants, only: dp
   use cyclo_energy_nodes, only: node_panel
   use cyclo_gauss_data, only: panel_null, panel_weights
   use cyclo_rules, only: nodes, sum_of
   implicit none
   private
   public :: weigh_panel

   !> Gauss's rule doubles the degree, so its relative error is about the square of the highest terms. This is the reserve.
   real(dp), parameter :: reserve = 10
   !> These give the two highest Legendre terms from values that already have their weights.
   real(dp), parameter :: weighted_null(nodes, 2) = panel_null(:, 5:6)/spread(panel_weights, 2, 2)

contains

   !> For both weights, the sums of their products with the kernel: plain, in size, and through the rules for the two highest
   !> Legendre terms. They are written four nodes abreast, which is the order that vectorises.
   pure subroutine add_up(weights, kernel, rules, total, magnitude, highest)
      real(dp), intent(in) :: weights(4, 4, 2), kernel(4, 4), rules(4, 4, 2)
      real(dp), intent(out) :: total(2), magnitude(2), highest(2)
      real(dp) :: sums(4, 2, 4), a, b, c, d
      integer :: i, k

      do i = 1, 2
         !GCC$ unroll 1
         do k = 1, 4
            a = weights(k, 1, i)*kernel(k, 1)
            b = weights(k, 2, i)*kernel(k, 2)
            c = weights(k, 3, i)*kernel(k, 3)
            d = weights(k, 4, i)*kernel(k, 4)
            sums(k, i, 1) = (a + b) + (c + d)
            sums(k, i, 2) = (abs(a) + abs(b)) + (abs(c) + abs(d))
            sums(k, i, 3) = (a*rules(k, 1, 1) + b*rules(k, 2, 1)) + (c*rules(k, 3, 1) + d*rules(k, 4, 1))
            sums(k, i, 4) = (a*rules(k, 1, 2) + b*rules(k, 2, 2)) + (c*rules(k, 3, 2) + d*rules(k, 4, 2))
         end do
      end do
      sums(1, :, :) = (sums(1, :, :) + sums(3, :, :)) + (sums(2, :, :) + sums(4, :, :))
      total = sums(1, :, 1)
      magnitude = sums(1, :, 2)
      highest = abs(sums(1, :, 3)) + abs(sums(1, :, 4))
   end subroutine add_up

   !> For the emission and the absorption: the sum of the weights times a positive `kernel`, its size, and its error.
   pure subroutine weigh_panel(it, kernel, total, magnitude, error)
      type(node_panel), intent(in) :: it
      real(dp), intent(in) :: kernel(nodes)
      real(dp), intent(out) :: total(2), magnitude(2), error(2)
      real(dp) :: highest(2), beyond

      call add_up(it%weights, kernel, weighted_null, total, magnitude, highest)
      error = highest*min(reserve*highest/(magnitude + tiny(highest)), 1.0_dp)
      if (.not. it%is_exact) return
      ! The weights of a table hold for any polynomial, so they miss only what both they and the kernel have beyond that.
      beyond = abs(sum_of(panel_null(:, 5)*kernel)) + abs(sum_of(panel_null(:, 6)*kernel))
      error = min(error + it%roughness*beyond, it%mass*beyond)
      ! Where a table is steep, its weights alternate in sign. The emission shows how much of the sizes is due to that alone.
      magnitude = magnitude*(abs(total(1))/(magnitude(1) + tiny(highest)))
   end subroutine weigh_panel
end module cyclo_node_sums
