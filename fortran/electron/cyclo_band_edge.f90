!> What the ripple of one electron's spectrum leaves at the edge of a band, from tables/band_edges.txt.
!>
!> Whole periods cancel, so the integral of the ripple over n0 = gamma s depends on its end alone. It is a0 of cyclo_ripple
!> times a function of the phase, which has the form A log|x| + B about the nearest peak.
module cyclo_band_edge
   use cyclo_band_edges_data, only: edge_limits, edge_terms
   use cyclo_bessel_data, only: bessel_knee
   use cyclo_constants, only: dp
   implicit none
   private
   public :: edge_ripple

   !> The least momentum that the table covers, and its error in units of a0.
   real(dp), parameter, public :: slowest_edge = edge_limits(1), edge_error = 3.0e-5_dp
   !> The terms of A, those of A and B, and those of each in either variable.
   integer, parameter :: singular = 5, phase_terms = size(edge_terms, 1), terms = 8

contains

   !> The integral in units of a0, from n0 = first_harmonic up. `rate` is asinh(1/p).
   pure real(dp) function edge_ripple(n0, rate)
      real(dp), intent(in) :: n0, rate
      real(dp) :: width, q, w, c(phase_terms), row, x, a, b
      integer :: i, j, k

      width = rate + bessel_knee(1)*exp(-log(n0)*(1/3.0_dp))
      q = 2*rate/width - 1
      w = 2*width/edge_limits(2) - 1
      c = 0
      do i = terms, 1, -1
         !GCC$ unroll 1
         do j = 1, phase_terms
            row = edge_terms(j, terms*i)
            !GCC$ unroll 8
            do k = 1, terms - 1
               row = row*w + edge_terms(j, terms*i - k)
            end do
            c(j) = c(j)*q + row
         end do
      end do
      x = 2*(n0 - anint(n0))
      a = 0
      do j = singular, 1, -1
         a = (a + c(j))*x
      end do
      b = 0
      do j = phase_terms, singular + 1, -1
         b = b*x + c(j)
      end do
      edge_ripple = a*log(max(abs(x), tiny(x))) + b
   end function edge_ripple
end module cyclo_band_edge
