!> One harmonic's term: the integral along its resonance, which a type that extends `resonance` describes.
!> Emission, absorption and the polarisations are parts of the same integral.
module cyclo_resonance
   use cyclo_bessel, only: bessel_order
   use cyclo_constants, only: dp, log_smallest, log_zero
   use cyclo_distribution, only: distribution, segment
   use cyclo_peaks, only: depth_for, find_peak, integrate_bell, peak, peaked_integrand
   use cyclo_quadrature, only: integrate, max_parts
   use cyclo_wave, only: wave
   implicit none
   private
   public :: resonance, harmonic_term

   !> More than the first number of edges means that the integrand has a corner.
   integer, parameter, public :: plain_edges = 4, most_edges = 8
   !> One resonance spans few e-folds of energy in which its Bessel functions count, so it needs no wider margin.
   real(dp), parameter :: widest_margin = 6
   !> Terms that are all rounding error, beside a zero of a table, cannot converge. After this many, each gets less effort.
   integer, parameter :: most_failures = 64

   !> The electrons that radiate a photon in harmonic n, along a coordinate of the extension's choice.
   type, abstract, extends(peaked_integrand) :: resonance
      type(wave) :: photon
      type(distribution) :: electrons
      type(bessel_order) :: order
      !> Extra e-folds to follow, for a part that is far fainter than the envelope.
      real(dp) :: margin = 0
      !> Whether the integrand has no singularity within a segment.
      logical :: analytic = .false.
      !> The peak of the harmonic before, near which that of the next is likely to be.
      type(peak) :: latest = peak(0, 0, 0, 0)
      integer :: failures = 0
   contains
      procedure(harmonic_setter), deferred :: set_harmonic
      procedure(bounder), deferred :: bounds
      procedure(divider), deferred :: divide
   end type resonance

   abstract interface
      pure subroutine harmonic_setter(self, n)
         import :: dp, resonance
         implicit none
         class(resonance), intent(inout) :: self
         real(dp), intent(in) :: n
      end subroutine harmonic_setter

      !> The range of the coordinate within a segment. It is empty unless range(1) < range(2).
      pure function bounder(self, stretch) result(range)
         import :: dp, resonance, segment
         implicit none
         class(resonance), intent(in) :: self
         type(segment), intent(in) :: stretch
         real(dp) :: range(2)
      end function bounder

      !> The edges of the first panels.
      pure subroutine divider(self, core, edges, count)
         import :: dp, most_edges, peak, resonance
         implicit none
         class(resonance), intent(in) :: self
         type(peak), intent(in) :: core
         real(dp), intent(out) :: edges(most_edges)
         integer, intent(out) :: count
      end subroutine divider
   end interface

contains

   !> The integral along harmonic n, segment by segment, the strongest first. `unresolved` is the error that is left
   !> if it stopped short of the tolerance, and 0 otherwise.
   pure subroutine harmonic_term(path, n, tolerance, total, unresolved)
      class(resonance), intent(inout) :: path
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(path%parts), unresolved(path%parts)
      type(peak) :: cores(size(path%electrons%segments))
      real(dp) :: range(2), depth, magnitude(max_parts), edges(most_edges)
      integer :: i, best, count
      logical :: done

      path%tolerance = tolerance
      path%unresolved = 0
      path%converged = path%failures < most_failures
      call path%set_harmonic(n)
      depth = depth_for(path%tolerance) + min(path%electrons%margin, widest_margin) + path%electrons%flat_margin + path%margin
      best = 1
      do i = 1, size(cores)
         cores(i)%height = log_zero
         range = path%bounds(path%electrons%segments(i))
         if (range(1) < range(2)) cores(i) = find_peak(path, range(1), range(2), depth, path%latest)
         if (cores(i)%height > cores(best)%height) best = i
      end do
      total = 0
      magnitude = 0
      unresolved = 0
      if (cores(best)%height < log_smallest) return
      call path%divide(cores(best), edges, count)
      if (size(cores) == 1) then
         path%latest = cores(1)
         if (path%analytic .and. count == plain_edges .and. cores(1)%low > range(1) .and. cores(1)%high < range(2)) then
            call integrate_bell(path, cores(1), total, magnitude, done)
            if (done) return
            total = 0
            magnitude = 0
         end if
      end if
      call integrate(path, edges(:count), total, magnitude)
      do i = 1, size(cores)
         ! A narrow peak may hold less than a low, wide one, so the cut is generous.
         if (i == best .or. cores(i)%height < cores(best)%height - 2*depth) cycle
         call path%divide(cores(i), edges, count)
         call integrate(path, edges(:count), total, magnitude)
      end do
      unresolved = path%unresolved(:path%parts)
      if (any(unresolved > 0)) path%failures = path%failures + 1
   end subroutine harmonic_term
end module cyclo_resonance
