!> j and alpha of a table of isotropic electrons at an angle: cyclo_airy_kernel, summed over the nodes of cyclo_energy_nodes.
!>
!> The weights of those nodes take up the knots and corners of the table, and all frequencies share them. The edges and the
!> error budget are those of cyclo_airy_series.
module cyclo_angled_nodes
   use cyclo_airy_kernel, only: energies, kernel_size, near_border, near_end, near_kernel
   use cyclo_airy_series, only: alpha_mm, alpha_mn, alpha_nn, by_airy_series, j_mm, j_mn, j_nn, kapteyn_exponent, &
                                overlapping_response, ripple_let_through
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_energy_nodes, only: find_panel, move_tree, node_tree, plant_roots
   use cyclo_estimate, only: estimate
   use cyclo_node_sums, only: weigh_panel
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes, panel
   implicit none
   private
   public :: by_angled_nodes

   !> After the six parts of cyclo_airy_series come what the kernel leaves out of the emission, and of the absorption.
   integer, parameter :: left_out(2) = [7, 8]
   !> The samples of the kernel are M^2, N^2, M N/C, and the error of those.
   integer, parameter :: of_mm = 1, of_nn = 2, of_mn = 3, of_error = 4
   !> The values of log(p) at which the roots of the tree part.
   real(dp), parameter :: slow_edges(2) = [-3, 0]
   !> A panel that is narrower than this in log(p) is not halved. Its error counts as left out.
   real(dp), parameter :: narrowest = 1.0e-3_dp

   !> The kernel against log(p). Its panels are those of the tree.
   type, extends(integrand) :: shared_kernel
      type(distribution) :: electrons
      type(node_tree) :: tree
      real(dp) :: s, sine
      !> The place in the tree of the panel that is being sampled.
      integer :: place
   contains
      procedure :: sample => sample_kernel
      procedure :: measure => measure_on_tree
   end type shared_kernel

contains

   !> The kernel at the nodes from `first` to `last`, which lie in one piece of its table. The nearest of them stands in for each
   !> of the other nodes, which keep their values.
   pure subroutine fill_piece(f, x, all_nodes, weights, first, last, w)
      class(shared_kernel), intent(in) :: f
      real(dp), intent(in) :: x(nodes), weights(nodes)
      type(energies), intent(in) :: all_nodes
      integer, intent(in) :: first, last
      real(dp), intent(inout) :: w(nodes, of_error)
      type(energies) :: at
      real(dp) :: own(nodes, kernel_size), errors(nodes, 3), own_weights(nodes)
      integer :: places(nodes), k

      if (last < first) return
      places = [(min(max(k, first), last), k=1, nodes)]
      at = energies(all_nodes%kinetic(places), all_nodes%p(places), all_nodes%e(places), all_nodes%root(places), 0)
      own_weights = 0
      own_weights(first:last) = weights(first:last)
      call near_kernel(f%s, f%sine, x(places), at, own_weights, f%tolerance, own, errors)
      w(first:last, :of_mn) = own(first:last, :of_mn)
      w(first:last, of_error) = abs(errors(first:last, 1))
   end subroutine fill_piece

   !> The factors on the weights of a panel, whose momenta are x.
   pure subroutine sample_kernel(self, count, x, f)
      class(shared_kernel), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(energies) :: at
      real(dp), dimension(nodes) :: coordinate, factor, weights
      integer :: beyond, outer, k

      associate (it => self%tree%panels(self%place), s => self%s, sine => self%sine)
         at%p = x
         at%e = it%row%gamma + x
         at%kinetic = x**2/(1 + it%row%gamma)
         coordinate = 8*(s/sine)**2/(x*at%e**3)
         call take_log(nodes, coordinate)
         coordinate = min(coordinate/6, near_end)
         at%root = coordinate
         call exp_or_zero(nodes, at%root)
         ! The coordinate falls with the energy. The nodes beyond the kernel's table come first, then those in its outer piece.
         beyond = sum(merge(1, 0, coordinate >= near_end))
         outer = sum(merge(1, 0, coordinate > near_border))
         factor = -at%root**3*(2/3.0_dp)
         if (beyond > 0) factor = merge(-kapteyn_exponent(s, sine, x, 1/at%e), factor, coordinate >= near_end)
         call exp_or_zero(nodes, factor)
         factor = factor*it%row%inverse_square*(4*pi)
         weights = abs(it%weights(:, 1))*factor
         f(:, :of_mn) = 0
         f(:, of_error) = s*at%e/x
         call fill_piece(self, coordinate, at, weights, beyond + 1, outer, f)
         call fill_piece(self, coordinate, at, weights, outer + 1, count, f)
         f(:, of_error) = f(:, of_error) + abs(f(:, of_nn))*ripple_let_through(s, sine, it%fall)
      end associate
      do k = 1, of_error
         f(:, k) = f(:, k)*factor
      end do
   end subroutine sample_kernel

   pure subroutine measure_on_tree(f, a, b, piece)
      class(shared_kernel), intent(inout) :: f
      real(dp), intent(in) :: a, b
      type(panel), intent(out) :: piece
      integer, parameter :: mm(2) = [j_mm, alpha_mm], nn(2) = [j_nn, alpha_nn], mn(2) = [j_mn, alpha_mn]
      real(dp) :: p(nodes), w(nodes, max_parts), values(2), sizes(2), errors(2)
      integer :: k

      call find_panel(f%tree, f%electrons, a, b, f%place)
      piece = panel(a, b, 0, 0, 0)
      ! At no angle does the spectrum fall more slowly than in a tangled field.
      if (f%s*f%tree%panels(f%place)%row%decay(nodes) > -2*log_smallest) return
      p = f%tree%panels(f%place)%row%p
      call f%sample(nodes, p, w)
      ! N^2 stands for M^2 and M N in the estimate of the error.
      call weigh_panel(f%tree%panels(f%place), w(:, of_nn), values, sizes, errors)
      do k = 1, 2
         associate (weights => f%tree%panels(f%place)%weights(:, k))
            piece%value(mm(k)) = dot_product(weights, w(:, of_mm))
            piece%value(mn(k)) = dot_product(weights, w(:, of_mn))
            piece%value(left_out(k)) = dot_product(abs(weights), w(:, of_error))
         end associate
      end do
      piece%value(nn) = values
      piece%magnitude(mm) = abs(piece%value(mm))
      piece%magnitude(nn) = sizes
      if (b - a > narrowest) piece%error(nn) = errors
      if (b - a <= narrowest) piece%value(left_out) = piece%value(left_out) + errors
   end subroutine measure_on_tree

   !> `tree` keeps the nodes from one frequency to the next.
   pure subroutine by_angled_nodes(tree, s, view, electrons, tolerance, found)
      type(node_tree), intent(inout) :: tree
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      type(estimate), intent(out) :: found
      type(shared_kernel) :: f
      type(overlapping_response) :: sums
      real(dp) :: total(max_parts), magnitude(max_parts)

      if (tree%roots == 0) call plant_roots(tree, electrons, slow_edges)
      if (tree%roots == 0) return
      f%electrons = electrons
      f%s = s
      f%sine = max(view%sine, 1.0e-30_dp)
      f%parts = max_parts
      f%tolerance = tolerance
      total = 0
      magnitude = 0
      call move_tree(tree, f%tree)
      call integrate(f, [f%tree%panels(:f%tree%roots)%low, f%tree%panels(f%tree%roots)%high], total, magnitude)
      call move_tree(f%tree, tree)
      if (.not. f%converged .or. magnitude(j_nn) == 0) return
      sums%value(:alpha_mn) = total(:alpha_mn)
      sums%magnitude(:alpha_mn) = magnitude(:alpha_mn)
      sums%truncation%emission = total(left_out(1))
      sums%truncation%absorption = total(left_out(2))
      found = by_airy_series(s, view, electrons, tolerance, faraday=.false., integrals=sums)
   end subroutine by_angled_nodes
end module cyclo_angled_nodes
