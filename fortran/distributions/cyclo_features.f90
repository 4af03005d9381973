!> The energies at which a distribution makes lines of its own: its peaks, and a step at its top.
!>
!> They are found on samples of log(dN/dgamma), so a new kind of distribution needs nothing here.
module cyclo_features
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_quadrature, only: nodes
   implicit none
   private
   public :: feature, features_of

   type :: feature
      !> Its kinetic energy, and how far from that dN/dgamma has changed by an e-fold.
      real(dp) :: kinetic, spread
   end type feature

   !> A distribution of one segment gets this many sets of samples, which lie a few percent apart in each decade.
   integer, parameter :: sets_alone = 8
   !> The samples start at this share of a segment's top, if that starts at rest.
   real(dp), parameter :: lowest_share = 1.0e-9_dp
   !> A peak stands this many e-folds above the valleys on both sides.
   real(dp), parameter :: prominence = 0.1_dp
   !> More peaks than this are noise, whose lines overlap. Only the highest are kept.
   integer, parameter :: most_features = 16

contains

   !> log(dN/dgamma) at rising kinetic energies, which are even in the logarithm within each segment.
   pure subroutine sample(electrons, kinetic, height)
      type(distribution), intent(in) :: electrons
      real(dp), allocatable, intent(out) :: kinetic(:), height(:)
      real(dp) :: fall(nodes), low
      integer :: count, first, i, k

      count = nodes*max(sets_alone/size(electrons%segments), 1)
      allocate (kinetic(count*size(electrons%segments)), height(count*size(electrons%segments)))
      do i = 1, size(electrons%segments)
         associate (high => electrons%segments(i)%high)
            low = max(electrons%segments(i)%low, lowest_share*min(high, 1.0_dp))
            kinetic(count*(i - 1) + 1:count*i) = low*(high/low)**([(k, k=0, count - 1)]/(count - 1.0_dp))
         end associate
      end do
      do first = 1, size(kinetic), nodes
         call evaluate(electrons, kinetic(first:first + nodes - 1), height(first:first + nodes - 1), fall)
      end do
      height = height + log((1 + kinetic)**2*kinetic*(2 + kinetic))/2
   end subroutine sample

   !> Walk from sample `top` in steps of `step`, until the height has fallen by an e-fold or has passed that of the top.
   !> The `drop` is the deepest fall on the way. Beyond the last sample there are no electrons.
   pure subroutine descend(height, top, step, last, drop)
      real(dp), intent(in) :: height(:)
      integer, intent(in) :: top, step
      integer, intent(out) :: last
      real(dp), intent(out) :: drop

      drop = 0
      last = top
      do while (drop < 1)
         if (last + step < 1 .or. last + step > size(height)) then
            drop = 1
         else
            last = last + step
            ! Of two equal samples, the later one is the peak.
            if (height(last) > height(top) .or. (height(last) == height(top) .and. step > 0)) return
            drop = max(drop, height(top) - height(last))
         end if
      end do
   end subroutine descend

   !> A distribution that is finite at rest has none: its lines come from electrons of a few kT.
   pure function features_of(electrons) result(features)
      type(distribution), intent(in) :: electrons
      type(feature), allocatable :: features(:)
      real(dp), allocatable :: kinetic(:), height(:), heights(:)
      real(dp) :: drops(2)
      integer :: ends(2), i, last

      allocate (features(0), heights(0))
      if (electrons%finite_at_rest) return
      call sample(electrons, kinetic, height)
      last = size(kinetic)
      do i = 1, last
         if (height(i) < log_smallest) cycle
         call descend(height, i, -1, ends(1), drops(1))
         if (drops(1) < prominence) cycle
         call descend(height, i, 1, ends(2), drops(2))
         if (drops(2) < prominence) cycle
         features = [features, feature(kinetic(i), (kinetic(ends(2)) - kinetic(ends(1)))/2)]
         heights = [heights, height(i)]
         if (size(features) > most_features) then
            features = pack(features, heights > minval(heights))
            heights = pack(heights, heights > minval(heights))
         end if
      end do
      ! Higher harmonics come from ever faster electrons, and so in the end from the top, however few are there.
      if (electrons%segments(size(electrons%segments))%sharp_high) then
         do i = size(height), 2, -1
            if (abs(height(i) - height(last)) > 1) exit
         end do
         features = [features, feature(kinetic(last), kinetic(last) - kinetic(i))]
      end if
   end function features_of
end module cyclo_features
