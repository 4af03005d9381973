!> The smooth spectrum of one electron, summed over the nodes of a distribution:
!>
!>    emission = (1/4 pi) int g P p^3 dlog(p),    absorption = (1/4 pi) int (-dg/dgamma) P p^3 dlog(p),
!>
!> for the power P of cyclo_closed_power, and g = (dN/dgamma)/(gamma p). Each panel's error comes from the highest Legendre
!> terms of its integrand, and the worst panel is halved until the sum is within the tolerance.
module cyclo_shared_nodes
   use cyclo_closed_power, only: frequency, integrated_powers, largest_power, slowest_closed, smooth_powers
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: kinetic_of, log_momentum, sort
   use cyclo_energy_nodes, only: halve, node_panel, node_tree, plant, plant_roots
   use cyclo_estimate, only: computed, declined, estimate, lines_show, of_intensity
   use cyclo_gauss_data, only: panel_nodes
   use cyclo_node_sums, only: weigh_panel
   use cyclo_period_table, only: smooth_share
   use cyclo_rules, only: nodes
   use cyclo_smooth_table, only: log_slowest
   implicit none
   private
   public :: by_shared_nodes

   !> The values of log(p) at which the roots part. At the last two, the power changes its form.
   real(dp), parameter :: slow_edges(5) = [-25.0_dp, -13.0_dp, -7.0_dp, log_slowest, log(slowest_closed)]
   integer, parameter :: most_leaves = 160
   !> A panel is left out, and the lines of steep electrons are, below this share of the tolerance.
   real(dp), parameter :: faint = 0.05_dp
   !> Errors below this do not count: the terms that cause them are at the edge of underflow.
   real(dp), parameter :: negligible = 1.0e-260_dp
   !> The last node lies this share of its panel below the top.
   real(dp), parameter :: gap = (1 - panel_nodes(nodes))/2

   !> One panel's part of the emission and of the absorption.
   type :: leaf
      integer :: panel
      real(dp) :: value(2), size(2), error(2)
      !> The part from electrons whose number changes within one harmonic, and the highest kinetic energy among those.
      real(dp) :: steep(2), steep_up_to
      logical :: covered
      !> Whether it was left out, with the bound on its light as its error.
      logical :: skipped
   end type leaf

contains

   !> A bound on the power in a panel. Its exponent s E falls towards the top, at most as exp(-2 log(p)).
   pure real(dp) function most_power(it, light)
      type(node_panel), intent(in) :: it
      type(frequency), intent(in) :: light
      real(dp) :: exponent

      most_power = largest_power*min(2*light%root*it%row%decay_root(1), 1.0_dp)
      exponent = light%s*it%row%decay(nodes)*(1 - 2*gap*(it%high - it%low))
      if (exponent > 8) most_power = merge(largest_power*exp(max(-exponent, log_smallest)), 0.0_dp, -exponent > log_smallest)
   end function most_power

   !> `start` is the gamma s from which the smooth spectrum takes over, or 0. Errors below `allowed` need no close estimate.
   pure subroutine measure(it, light, start, allowed, part)
      type(node_panel), intent(in) :: it
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: start, allowed(2)
      type(leaf), intent(inout) :: part
      real(dp) :: power(nodes), terms(nodes)
      integer :: k

      part = leaf(part%panel, 0, 0, it%mass*most_power(it, light), 0, 0, covered=.true., skipped=.false.)
      part%skipped = all(part%error <= faint*allowed)
      if (part%skipped) return
      if (light%own_tolerance > 0) then
         call integrated_powers(light, it%row, power, part%covered)
      else
         call smooth_powers(light, it%row, power, part%covered)
      end if
      if (start > 0) power = power*smooth_share(light%s*it%row%gamma, start)
      call weigh_panel(it, power, part%value, part%size, part%error)
      do k = 1, 2
         if (it%steepest <= 2*light%s) exit
         ! Lines that stand apart are taller than their mean, by about 1/beta.
         terms = merge(abs(it%weights(:, k))*power*it%row%gamma/it%row%p, 0.0_dp, it%steepness > 2*light%s)
         part%steep(k) = sum(terms)
         part%steep_up_to = max(part%steep_up_to, maxval(kinetic_of(it%row%p**2), terms > faint*allowed(k)/nodes))
      end do
      ! Far in the cut-off, the light may hide between the last node and the top.
      if (light%s*it%row%decay(nodes)*gap*(it%high - it%low) > 1) part%error = max(part%error, it%mass*gap*most_power(it, light))
   end subroutine measure

   !> The roots from the `first` on. That about the peak comes first, then those above it and then those below, so that the faint
   !> ones can be left out. A long root cannot follow both the peak and the cut-off, so it comes in halves.
   pure subroutine choose_first_leaves(tree, electrons, first, light, leaves, count)
      type(node_tree), intent(inout) :: tree
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: first
      type(frequency), intent(in) :: light
      type(leaf), intent(inout) :: leaves(most_leaves)
      integer, intent(out) :: count
      !> The e-folds of p in a long root, and the exponent s E that lies in the cut-off.
      real(dp), parameter :: long = 3, cut_off = 5
      integer :: middle, k

      count = 0
      if (first > tree%roots) return
      do middle = first, tree%roots - 1
         if (light%s*tree%panels(middle)%row%decay(nodes) < 1) exit
      end do
      count = 1
      leaves(1)%panel = middle
      if (tree%panels(middle)%high - tree%panels(middle)%low > long .and. light%s*tree%panels(middle)%row%decay(1) > cut_off) then
         call halve(tree, electrons, middle)
         count = 2
         leaves(:2)%panel = tree%panels(middle)%halves + [1, 0]
      end if
      do k = middle + 1, tree%roots
         count = count + 1
         leaves(count)%panel = k
      end do
      do k = middle - 1, first, -1
         count = count + 1
         leaves(count)%panel = k
      end do
   end subroutine choose_first_leaves

   !> Add the roots of a tree from the `first` on.
   pure subroutine add_tree(tree, electrons, first, light, start, tolerance, found)
      type(node_tree), intent(inout) :: tree
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: first
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: start, tolerance
      type(estimate), intent(inout) :: found
      type(leaf) :: leaves(most_leaves)
      real(dp) :: sizes(2), errors(2), allowed(2), share, worst_share
      integer :: count, worst, k

      sizes = found%sizes
      call choose_first_leaves(tree, electrons, first, light, leaves, count)
      do k = 1, count
         call measure(tree%panels(leaves(k)%panel), light, start, tolerance*sizes, leaves(k))
         sizes = sizes + max(leaves(k)%size - leaves(k)%error, 0.0_dp)
      end do
      do
         sizes = found%sizes
         errors = 0
         do k = 1, count
            sizes = sizes + leaves(k)%size
            errors = errors + leaves(k)%error
         end do
         allowed = tolerance*sizes + negligible
         if (all(errors <= allowed)) exit
         if (count == most_leaves) then
            found%outcome = declined
            return
         end if
         worst = 1
         worst_share = 0
         do k = 1, count
            share = max(leaves(k)%error(1)/allowed(1), leaves(k)%error(2)/allowed(2))
            if (share > worst_share) worst = k
            worst_share = max(worst_share, share)
         end do
         if (leaves(worst)%skipped) then
            call measure(tree%panels(leaves(worst)%panel), light, start, [0.0_dp, 0.0_dp], leaves(worst))
            cycle
         end if
         call halve(tree, electrons, leaves(worst)%panel)
         count = count + 1
         leaves(worst)%panel = tree%panels(leaves(worst)%panel)%halves
         leaves(count)%panel = leaves(worst)%panel + 1
         allowed = tolerance*max(sizes - errors, 0.0_dp)
         call measure(tree%panels(leaves(count)%panel), light, start, allowed, leaves(count))
         allowed = max(allowed, tolerance*(leaves(count)%size - leaves(count)%error))
         call measure(tree%panels(leaves(worst)%panel), light, start, allowed, leaves(worst))
      end do
      found%sizes = sizes
      do k = 1, count
         associate (it => leaves(k), its_panel => tree%panels(leaves(k)%panel))
            found%coefficients(1, :) = found%coefficients(1, :) + it%value
            ! Electrons that the tables do not cover must add nothing.
            if (.not. it%covered) then
               if (any(its_panel%mass*most_power(its_panel, light) > faint*allowed)) found%outcome = declined
            end if
            if (all(it%steep <= faint*allowed)) cycle
            if (found%outcome == computed) found%outcome = lines_show
            found%lines_up_to = max(found%lines_up_to, it%steep_up_to)
         end associate
      end do
   end subroutine add_tree

   !> The smooth spectrum of the electrons above the kinetic energy `lowest`. If `start` is not 0, that is the end of a
   !> hand-over from this gamma s, which is included. It declines if some that count are too slow for the tables.
   !> The lines show if some bunch within one harmonic.
   pure subroutine by_shared_nodes(tree, electrons, light, lowest, start, tolerance, found)
      type(node_tree), intent(inout) :: tree
      type(distribution), intent(in) :: electrons
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: lowest, start, tolerance
      type(estimate), intent(out) :: found
      real(dp), parameter :: none(2) = 0
      type(node_tree) :: own
      real(dp) :: edges(3)
      real(dp), allocatable :: ends(:)
      integer :: first

      if (tree%roots == 0) call plant_roots(tree, electrons, slow_edges)
      found = of_intensity(none, none, converged=.true.)
      if (tree%roots == 0) found%outcome = declined
      if (tree%roots == 0) return
      first = 1
      if (lowest > 0) then
         edges(:2) = log_momentum([merge(start/light%s - 1, lowest, start > 0), lowest])
         first = count(tree%panels(:tree%roots)%low < edges(2)) + 1
      end if
      call add_tree(tree, electrons, first, light, 0.0_dp, tolerance, found)
      if (first == 1 .or. found%outcome == declined) return
      ! The cut depends on the frequency, so the panels beside it are not shared.
      edges(3) = tree%panels(first - 1)%high
      ends = edges
      if (.not. electrons%has_knots) ends = [edges, log_momentum(electrons%segments(1)%high)]
      ends = min(max(ends, tree%panels(1)%low, edges(1)), edges(3))
      call sort(ends)
      call plant(own, electrons, ends)
      call add_tree(own, electrons, 1, light, start, tolerance, found)
   end subroutine by_shared_nodes
end module cyclo_shared_nodes
