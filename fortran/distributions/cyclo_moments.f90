!> Means over a distribution: of the kinetic energy gamma - 1, and of Larmor's (3/2) p^2 sin^2(pitch angle).
module cyclo_moments
   use cyclo_constants, only: dp, infinity
   use cyclo_distribution, only: distribution, evaluate, highest
   use cyclo_elementary, only: exp_or_zero, sort
   use cyclo_energy_panels, only: most_rapidities, rapidity_edges
   use cyclo_pitch, only: evaluate_pitch, narrow_parts, pitch_factor
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   implicit none
   private
   public :: mean_over, pitch_loss

   integer, parameter, public :: of_energy = 1, of_loss = 2
   real(dp), parameter :: tolerance = 2.0e-7_dp
   !> A tail whose integrand falls by fewer e-folds than this in each one of energy has no integral.
   real(dp), parameter :: flat = 1.0e-9_dp

   !> The integrand over kinetic energy.
   type, extends(integrand) :: weighted_number
      type(distribution) :: electrons
      integer :: quantity
   contains
      procedure :: sample => sample_number
   end type weighted_number

   !> (3/4) G (1 - xi^2), against the pitch cosine xi.
   type, extends(integrand) :: weighted_pitch
      type(pitch_factor) :: pitch
      real(dp) :: kinetic
   contains
      procedure :: sample => sample_pitch
   end type weighted_pitch

contains

   pure subroutine sample_pitch(self, count, x, f)
      class(weighted_pitch), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)

      f(:, :2) = 0
      call evaluate_pitch(self%pitch, 0.0_dp, 1.0_dp, spread(self%kinetic, 1, nodes), x*sqrt(self%kinetic*(2 + self%kinetic)), &
                          f(:, 1), f(:, 2))
      call exp_or_zero(count, f(:, 1))
      f(:, 1) = 0.75_dp*f(:, 1)*(1 - x**2)
   end subroutine sample_pitch

   !> Larmor's power over that of isotropic electrons, at one kinetic energy.
   pure subroutine pitch_loss(pitch, kinetic, share, converged)
      type(pitch_factor), intent(in) :: pitch
      real(dp), intent(in) :: kinetic
      real(dp), intent(out) :: share
      logical, intent(inout) :: converged
      type(weighted_pitch) :: f
      real(dp), allocatable :: edges(:)
      real(dp) :: total(1), magnitude(1)

      share = 1
      if (pitch%isotropic) return
      f%pitch = pitch
      f%kinetic = max(kinetic, 1.0e-50_dp)
      f%tolerance = tolerance
      edges = [-1.0_dp, pitch%features, narrow_parts(pitch), 1.0_dp]
      call sort(edges)
      total = 0
      magnitude = 0
      call integrate(f, edges, total, magnitude)
      share = total(1)
      converged = converged .and. f%converged
   end subroutine pitch_loss

   pure subroutine sample_number(self, count, x, f)
      class(weighted_number), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: share
      integer :: i

      call evaluate(self%electrons, x, f(:, 1), f(:, 2))
      call exp_or_zero(count, f(:, 1))
      f(:, 1) = f(:, 1)*(1 + x)*sqrt(x*(2 + x))*x
      if (self%quantity == of_energy) return
      do i = 1, count
         call pitch_loss(self%electrons%pitch, x(i), share, self%converged)
         f(i, 1) = f(i, 1)*(2 + x(i))*share
      end do
   end subroutine sample_number

   !> The mean of a `quantity`. It is infinite if a tail without end falls too slowly.
   pure subroutine mean_over(electrons, quantity, mean, converged)
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: quantity
      real(dp), intent(out) :: mean
      logical, intent(inout) :: converged
      type(weighted_number) :: f
      real(dp) :: edges(most_rapidities), total(1), magnitude(1), last(nodes, max_parts), decline
      integer :: i, slow, count

      f%electrons = electrons
      f%quantity = quantity
      f%singular = .true.
      f%tolerance = tolerance
      total = 0
      magnitude = 0
      do i = 1, size(electrons%segments)
         associate (low => electrons%segments(i)%low, high => electrons%segments(i)%high)
            call rapidity_edges(electrons, low, high, edges, slow, count)
            call integrate(f, [low, min(max(2*sinh(edges(2:count - 1)/2)**2, low), high), high], total, magnitude)
         end associate
      end do
      mean = total(1)
      converged = converged .and. f%converged
      if (electrons%segments(size(electrons%segments))%high < highest) return
      ! Beyond the highest energy the integrand is a power: g, times gamma p, times gamma or its square.
      call f%sample(1, spread(highest, 1, nodes), last)
      if (last(1, 1) == 0) return
      decline = highest*last(1, 2) - merge(4, 5, quantity == of_energy)
      mean = infinity
      if (decline > flat) mean = total(1) + last(1, 1)*highest/decline
   end subroutine mean_over
end module cyclo_moments
