!> The first panels of an integral over energy, placed so that none can step over a narrow part of a distribution.
!>
!> Between its bends a distribution follows powers of the energy. Those are exponentials of the rapidity for fast
!> electrons, and of its logarithm for slow ones.
module cyclo_energy_panels
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: rapidity_of
   implicit none
   private
   public :: rapidity_edges, energy_rounding

   integer, parameter, public :: most_rapidities = 48
   !> The e-folds of energy that one panel spans at most. A law of index 100 then still shows at the outer nodes.
   real(dp), parameter :: widest = 5
   !> The rapidity that parts the slow electrons from the fast.
   real(dp), parameter :: relativistic = 0.5_dp

contains

   !> The edges between two kinetic energies. The first `slow` of them are for an integrand that is `singular`.
   pure subroutine rapidity_edges(electrons, low, high, edges, slow, count)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: low, high
      real(dp), intent(out) :: edges(most_rapidities)
      integer, intent(out) :: slow, count
      integer :: k

      edges(1) = rapidity_of(low)
      count = 1
      slow = 1
      do k = 1, size(electrons%bends)
         if (electrons%bends(k) > low .and. electrons%bends(k) < high) call reach(electrons%bends(k), edges, slow, count)
      end do
      call reach(high, edges, slow, count)
   end subroutine rapidity_edges

   !> What the rounding of a node's energy changes g by, where that is steepest. It shows where a step cancels the slope.
   pure real(dp) function energy_rounding(electrons)
      type(distribution), intent(in) :: electrons

      associate (first => electrons%segments(1))
         energy_rounding = epsilon(first%low)*first%low &
                           /(merge(electrons%bends(1), first%high, electrons%bends(1) > first%low) - first%low)
      end associate
      if (electrons%steps(1) == 0) energy_rounding = 0
   end function energy_rounding

   !> Add edges up to a kinetic energy.
   pure subroutine reach(kinetic, edges, slow, count)
      real(dp), intent(in) :: kinetic
      real(dp), intent(inout) :: edges(most_rapidities)
      integer, intent(inout) :: slow, count
      real(dp) :: last, start, finish
      integer :: panels, k

      last = rapidity_of(kinetic)
      start = edges(count)
      finish = min(last, relativistic)
      ! From rest itself no scale is in the way, and over less than a factor 2 a logarithm gains nothing.
      if (start > 0 .and. 2*start < finish) then
         panels = ceiling(2*log(finish/start)/widest)
         do k = 1, panels
            edges(count + k) = finish*(start/finish)**(real(panels - k, dp)/panels)
         end do
         count = count + panels
         slow = count
      end if
      start = edges(count)
      panels = max(ceiling((last - start)/widest), 0)
      do k = 1, panels
         edges(count + k) = last - (last - start)*(panels - k)/panels
      end do
      count = count + panels
   end subroutine reach
end module cyclo_energy_panels
