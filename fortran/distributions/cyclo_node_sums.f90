!> The sums of a kernel over one panel of cyclo_energy_nodes, with errors from the highest Legendre terms.
module cyclo_node_sums
   use cyclo_constants, only: dp
   use cyclo_energy_nodes, only: node_panel
   use cyclo_gauss_data, only: panel_null, panel_weights
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: weigh_panel

   !> Gauss's rule doubles the degree, so its relative error is about the square of the highest terms. This is the reserve.
   real(dp), parameter :: reserve = 10
   !> These give the two highest Legendre terms from values that already have their weights.
   real(dp), parameter :: weighted_null(nodes, 2) = panel_null(:, 5:6)/spread(panel_weights, 2, 2)

contains

   !> The sums of weights times values: plain, in size, and through the two rules for the highest Legendre terms.
   !> They are written four nodes abreast, which is the order that vectorises.
   pure subroutine add_up(weights, values, rules, total, magnitude, highest)
      real(dp), intent(in) :: weights(4, 4), values(4, 4), rules(4, 4, 2)
      real(dp), intent(out) :: total, magnitude, highest
      real(dp) :: sums(4, 4), a, b, c, d
      integer :: k

      !GCC$ unroll 1
      do k = 1, 4
         a = weights(k, 1)*values(k, 1)
         b = weights(k, 2)*values(k, 2)
         c = weights(k, 3)*values(k, 3)
         d = weights(k, 4)*values(k, 4)
         sums(k, 1) = (a + b) + (c + d)
         sums(k, 2) = (abs(a) + abs(b)) + (abs(c) + abs(d))
         sums(k, 3) = (a*rules(k, 1, 1) + b*rules(k, 2, 1)) + (c*rules(k, 3, 1) + d*rules(k, 4, 1))
         sums(k, 4) = (a*rules(k, 1, 2) + b*rules(k, 2, 2)) + (c*rules(k, 3, 2) + d*rules(k, 4, 2))
      end do
      sums(1, :) = (sums(1, :) + sums(3, :)) + (sums(2, :) + sums(4, :))
      total = sums(1, 1)
      magnitude = sums(1, 2)
      highest = abs(sums(1, 3)) + abs(sums(1, 4))
   end subroutine add_up

   !> For the emission and the absorption: the sum of the weights times a positive `kernel`, its size, and its error.
   pure subroutine weigh_panel(it, kernel, total, magnitude, error)
      type(node_panel), intent(in) :: it
      real(dp), intent(in) :: kernel(nodes)
      real(dp), intent(out) :: total(2), magnitude(2), error(2)
      real(dp) :: highest, beyond, unused(2)
      integer :: k

      beyond = 0
      if (it%is_exact) call add_up(panel_weights, kernel, weighted_null, unused(1), unused(2), beyond)
      do k = 1, 2
         call add_up(it%weights(:, k), kernel, weighted_null, total(k), magnitude(k), highest)
         error(k) = highest*min(reserve*highest/(magnitude(k) + tiny(highest)), 1.0_dp)
         ! The weights of a table hold for any polynomial, so they miss only what both they and the kernel have beyond that.
         if (it%is_exact) error(k) = min(error(k) + it%roughness(k)*beyond, it%mass(k)*beyond)
      end do
      ! Where a table is steep, its weights alternate in sign. The emission shows how much of the sizes is due to that alone.
      if (it%is_exact) magnitude = magnitude*(abs(total(1))/(magnitude(1) + tiny(highest)))
   end subroutine weigh_panel
end module cyclo_node_sums
