!> Finding the part of a range that matters, before any costly node is spent on it.
module cyclo_peaks
   use cyclo_constants, only: dp, log_zero
   use cyclo_quadrature, only: integrand, nodes
   implicit none
   private
   public :: peaked_integrand, peak, find_peak, depth_for

   !> An integrand with one maximum, whose logarithm is cheap to estimate.
   type, abstract, extends(integrand) :: peaked_integrand
   contains
      procedure(estimator), deferred :: envelope
   end type peaked_integrand

   abstract interface
      pure subroutine estimator(self, x, exponent)
         import :: dp, nodes, peaked_integrand
         implicit none
         class(peaked_integrand), intent(in) :: self
         real(dp), intent(in) :: x(nodes)
         real(dp), intent(out) :: exponent(nodes)
      end subroutine estimator
   end interface

   type :: peak
      real(dp) :: low, centre, high
      real(dp) :: height
   end type peak

contains

   !> How many e-folds below its peak an integrand may be cut off.
   pure real(dp) function depth_for(tolerance)
      real(dp), intent(in) :: tolerance

      depth_for = 2.5_dp - log(tolerance)
   end function depth_for

   !> Zoom in on the part of [low, high] where the envelope is within `depth` of its maximum.
   pure type(peak) function find_peak(f, low, high, depth) result(found)
      class(peaked_integrand), intent(in) :: f
      real(dp), intent(in) :: low, high, depth
      integer :: pass, top, first, last, k
      real(dp), parameter :: grid(nodes) = [(real(k, dp)/(nodes - 1), k=0, nodes - 1)]
      real(dp) :: x(nodes), exponent(nodes)

      found = peak(low, low, high, log_zero)
      do pass = 1, 60
         x = found%low*(1 - grid) + found%high*grid
         call f%envelope(x, exponent)
         top = 1
         do k = 2, nodes
            if (exponent(k) > exponent(top)) top = k
         end do
         do first = 1, top - 1
            if (exponent(first + 1) >= exponent(top) - depth) exit
         end do
         do last = nodes, top + 1, -1
            if (exponent(last - 1) >= exponent(top) - depth) exit
         end do
         found = peak(x(first), x(top), x(last), exponent(top))
         if (last - first >= 7) exit
      end do
   end function find_peak
end module cyclo_peaks
