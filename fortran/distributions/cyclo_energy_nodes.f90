!> A distribution as a short list of energies with weights, which all frequencies share.
!>
!> The range of log(p) is cut into panels of 16 Gauss nodes. A panel can be halved, and its halves are kept for the next
!> frequency that needs them. Where the panels lie depends on the distribution alone, so no result depends on earlier ones.
module cyclo_energy_nodes
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate, smooth_pieces
   use cyclo_elementary, only: exp_or_zero, kinetic_of, log_momentum, sort, take_log
   use cyclo_gauss_data, only: panel_nodes, panel_weights
   use cyclo_knots, only: nodes_of_pieces
   use cyclo_rules, only: largest, nodes, set_legendre, sum_of
   implicit none
   private
   public :: energy_row, node_panel, node_tree, corner_list, shared_nodes, set_row, set_panel, sample_weights
   public :: plant, plant_roots, halve, find_panel, mass_of, move_tree

   !> Sixteen energies, with the factors from which one electron's spectrum follows without a logarithm.
   type :: energy_row
      real(dp) :: p(nodes), gamma(nodes)
      !> E, where the spectrum falls as exp(-s E), and its cube root.
      real(dp) :: decay(nodes), decay_root(nodes)
      !> gamma^(-2/3) and gamma^(-2).
      real(dp) :: inverse_root(nodes), inverse_square(nodes)
   end type energy_row

   type :: node_panel
      !> Its ends in log(p).
      real(dp) :: low, high
      type(energy_row) :: row
      !> The factors on beta P, for one electron's power P, that give the emission and the absorption; and the sums of their sizes.
      real(dp) :: weights(nodes, 2), mass(2)
      !> -d log(g)/dgamma at the nodes.
      real(dp) :: fall(nodes)
      !> The inverse of the width in gamma over which the distribution changes, where no corner tells of it; and its largest value.
      real(dp) :: steepness(nodes), steepest
      !> Whether the weights are exact for any polynomial through the nodes, and not just samples of the distribution.
      logical :: is_exact
      !> If so: the size of the two highest Legendre moments of the distribution.
      real(dp) :: roughness(2)
      !> The place of its lower half in the tree, which the upper half follows, or 0.
      integer :: halves
   end type node_panel

   !> The first `roots` panels cover the whole range, in rising order.
   type :: node_tree
      type(node_panel), allocatable :: panels(:)
      integer :: roots = 0, used = 0
   end type node_tree

   !> The ends of the segments, in rows of sixteen. cyclo_ripple_bound makes it.
   type :: corner_list
      type(energy_row), allocatable :: rows(:)
      !> The jumps of the two weights and of their first two derivatives: (node, weight, derivative, row).
      real(dp), allocatable :: jumps(:, :, :, :)
      !> For each row: the largest sum of those over the derivatives.
      real(dp), allocatable :: greatest(:, :)
      !> The corners at which each segment starts and ends.
      integer, allocatable :: of_segment(:, :)
      !> By how much the two weights drop at the lowest and at the highest energy: (weight, end).
      real(dp) :: drops(2, 2)
      integer :: count = 0
   end type corner_list

   !> All that the frequencies of one population share. It starts empty.
   type :: shared_nodes
      type(node_tree) :: tree
      type(corner_list) :: corners
   end type shared_nodes

contains

   pure subroutine set_row(p, row)
      real(dp), intent(in) :: p(nodes)
      type(energy_row), intent(out) :: row
      !> Below this 1/gamma^2 the closed form of E cancels, and its series is exact to rounding.
      real(dp), parameter :: fast = 1.0e-3_dp
      real(dp) :: logarithms(nodes, 2)

      row%p = p
      row%gamma = sqrt(1 + p**2)
      row%inverse_square = 1/(1 + p**2)
      logarithms(:, 1) = (row%gamma + 1)/p
      call take_log(nodes, logarithms)
      associate (z => row%inverse_square)
         row%decay = 2*merge(z*(1/3.0_dp + z*(1/5.0_dp + z*(1/7.0_dp + z*(1/9.0_dp + z*(1/11.0_dp))))), &
                             row%gamma*logarithms(:, 1) - 1, z < fast)
      end associate
      logarithms(:, 1) = row%decay
      logarithms(:, 2) = row%inverse_square
      call take_log(2*nodes, logarithms)
      logarithms = logarithms*(1/3.0_dp)
      call exp_or_zero(2*nodes, logarithms)
      row%decay_root = logarithms(:, 1)
      row%inverse_root = logarithms(:, 2)
   end subroutine set_row

   !> The two weights for each unit of gamma: g gamma^2/(4 pi), and that times the `fall` of g.
   pure subroutine sample_weights(electrons, kinetic, weights, fall)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: kinetic(nodes)
      real(dp), intent(out) :: weights(nodes, 2), fall(nodes)

      call evaluate(electrons, kinetic, weights(:, 1), fall)
      call exp_or_zero(nodes, weights(:, 1))
      weights(:, 1) = weights(:, 1)*(1 + kinetic)**2*(1/(4*pi))
      weights(:, 2) = weights(:, 1)*fall
   end subroutine sample_weights

   !> The weights of a table: the integrals of the distribution times the polynomials through the nodes.
   !> One electron's spectrum is smooth however rough the table is, so a long or noisy table needs no more nodes.
   pure subroutine integrate_weights(electrons, it)
      type(distribution), intent(in) :: electrons
      type(node_panel), intent(inout) :: it
      real(dp), allocatable :: edges(:)
      real(dp), dimension(nodes) :: kinetic, lengths, x, fall
      real(dp) :: weights(nodes, 2), polynomials(nodes, 0:nodes - 1), moments(nodes, 0:nodes - 1, 2)
      integer :: first, k

      ! A piece spans at most a quarter of the panel, so that its eight nodes follow the polynomials.
      call smooth_pieces(electrons, kinetic_of(exp(2*[it%low, it%high])), min((it%high - it%low)/4, 1.0_dp), edges)
      moments = 0
      do first = 1, size(edges) - 1, 2
         call nodes_of_pieces(edges, first, kinetic, lengths)
         call sample_weights(electrons, kinetic, weights, fall)
         x = kinetic*(2 + kinetic)
         call take_log(nodes, x)
         call set_legendre(min(max((x - (it%low + it%high))*(1/(it%high - it%low)), -1.0_dp), 1.0_dp), polynomials)
         weights(:, 1) = weights(:, 1)*lengths
         weights(:, 2) = weights(:, 2)*lengths
         do k = 0, nodes - 1
            moments(:, k, 1) = moments(:, k, 1) + weights(:, 1)*polynomials(:, k)
            moments(:, k, 2) = moments(:, k, 2) + weights(:, 2)*polynomials(:, k)
         end do
      end do
      it%roughness = [(sum(abs(sum(moments(:, nodes - 2:, k), 1)))*sqrt(2.0_dp*nodes), k=1, 2)]
      call set_legendre(panel_nodes, polynomials)
      it%weights = 0
      do k = 0, nodes - 1
         it%weights(:, 1) = it%weights(:, 1) + ((2*k + 1)*sum_of(moments(:, k, 1)))*polynomials(:, k)*panel_weights
         it%weights(:, 2) = it%weights(:, 2) + ((2*k + 1)*sum_of(moments(:, k, 2)))*polynomials(:, k)*panel_weights
      end do
   end subroutine integrate_weights

   pure subroutine set_panel(electrons, low, high, it)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: low, high
      type(node_panel), intent(out) :: it
      !> Above this gamma, a table is steep only where it has corners. A bump counts with this factor on its curvature.
      real(dp), parameter :: slow = 2, bump = 1.5_dp
      real(dp), dimension(nodes) :: p, kinetic, fall, lengths

      it%low = low
      it%high = high
      it%halves = 0
      it%is_exact = electrons%has_knots
      p = (low + high)/2 + (high - low)/2*panel_nodes
      call exp_or_zero(nodes, p)
      call set_row(p, it%row)
      kinetic = p**2/(1 + it%row%gamma)
      call sample_weights(electrons, kinetic, it%weights, fall)
      it%fall = fall
      if (.not. electrons%has_knots) then
         lengths = (high - low)*panel_weights*p**2/it%row%gamma
         it%weights(:, 1) = it%weights(:, 1)*lengths
         it%weights(:, 2) = it%weights(:, 2)*lengths
         it%steepness(2:) = bump*sqrt(max(fall(2:) - fall(:nodes - 1), 0.0_dp)/max(kinetic(2:) - kinetic(:nodes - 1), 1.0e-100_dp))
         it%steepness(1) = it%steepness(2)
         it%steepness = max(it%steepness, abs(fall))
      else
         call integrate_weights(electrons, it)
         it%steepness = merge(abs(fall), 0.0_dp, it%row%gamma < slow)
      end if
      it%steepest = largest(it%steepness)
      it%mass = [sum_of(abs(it%weights(:, 1))), sum_of(abs(it%weights(:, 2)))]
   end subroutine set_panel

   !> A tree whose roots lie between these values of log(p).
   pure subroutine plant(tree, electrons, edges)
      type(node_tree), intent(out) :: tree
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: edges(:)
      integer, parameter :: spare = 10
      integer :: k

      allocate (tree%panels(size(edges) + spare))
      do k = 1, size(edges) - 1
         if (edges(k + 1) <= edges(k)) cycle
         tree%roots = tree%roots + 1
         call set_panel(electrons, edges(k), edges(k + 1), tree%panels(tree%roots))
      end do
      tree%used = tree%roots
   end subroutine plant

   !> Give panel k its two halves, unless it has them.
   pure subroutine halve(tree, electrons, k)
      type(node_tree), intent(inout) :: tree
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: k
      type(node_panel), allocatable :: fewer(:)
      real(dp) :: low, high

      if (tree%panels(k)%halves > 0) return
      if (tree%used + 2 > size(tree%panels)) then
         call move_alloc(tree%panels, fewer)
         allocate (tree%panels(3*tree%used))
         tree%panels(:tree%used) = fewer(:tree%used)
      end if
      low = tree%panels(k)%low
      high = tree%panels(k)%high
      tree%panels(k)%halves = tree%used + 1
      call set_panel(electrons, low, (low + high)/2, tree%panels(tree%used + 1))
      call set_panel(electrons, (low + high)/2, high, tree%panels(tree%used + 2))
      tree%used = tree%used + 2
   end subroutine halve

   !> A tree for the whole distribution. Its roots part at the `slow_edges` in log(p), and grow longer above the last of those.
   pure subroutine plant_roots(tree, electrons, slow_edges)
      type(node_tree), intent(out) :: tree
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: slow_edges(:)
      !> The e-folds of p that a root spans, unless it is more than twice as far from the slowest electrons.
      real(dp), parameter :: root_width = 4
      integer, parameter :: most_roots = 24
      real(dp) :: edges(most_roots), ends(2), step
      integer :: last

      ends = log_momentum([electrons%segments(1)%low, electrons%segments(size(electrons%segments))%high])
      last = size(slow_edges) + 1
      edges(:last) = [ends(1), min(max(slow_edges, ends(1)), ends(2))]
      do while (edges(last) < ends(2))
         step = max(root_width, (edges(last) - edges(size(slow_edges) + 1))/2)
         edges(last + 1) = merge(ends(2), edges(last) + step, ends(2) - edges(last) < 1.2_dp*step)
         last = last + 1
      end do
      ! Samples of a formula cannot follow a corner.
      if (.not. electrons%has_knots .and. size(electrons%segments) == 2) then
         last = last + 1
         edges(last) = log_momentum(electrons%segments(1)%high)
         call sort(edges(:last))
      end if
      call plant(tree, electrons, edges(:last))
   end subroutine plant_roots

   !> The `place` of the panel between two values of log(p), which are those of a root that was halved some times.
   pure subroutine find_panel(tree, electrons, low, high, place)
      type(node_tree), intent(inout) :: tree
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: low, high
      integer, intent(out) :: place

      place = count(tree%panels(:tree%roots)%low <= low)
      do while (tree%panels(place)%high - tree%panels(place)%low > 1.5_dp*(high - low))
         call halve(tree, electrons, place)
         place = tree%panels(place)%halves
         if (tree%panels(place)%high < (low + high)/2) place = place + 1
      end do
   end subroutine find_panel

   !> The sum of the sizes of all weights, for the emission and for the absorption.
   pure function mass_of(tree) result(mass)
      type(node_tree), intent(in) :: tree
      real(dp) :: mass(2)

      mass = [sum(tree%panels(:tree%roots)%mass(1)), sum(tree%panels(:tree%roots)%mass(2))]
   end function mass_of

   !> Hand a tree on without copying its panels.
   pure subroutine move_tree(from, to)
      type(node_tree), intent(inout) :: from
      type(node_tree), intent(out) :: to

      call move_alloc(from%panels, to%panels)
      to%roots = from%roots
      to%used = from%used
   end subroutine move_tree
end module cyclo_energy_nodes
