!> Sharing the power in some bins out among others, by a monotone cubic through its running sum (Fritsch and Butland).
!>
!> The sum itself is never formed, since a faint bin would be lost in its rounding.
module cyclo_new_bins
   use cyclo_constants, only: dp
   use cyclo_elementary, only: locate
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: share_out, misses_light

   !> An electron's light ends where its exponent has fallen this far, which is 1e-9.
   real(dp), parameter :: dark = 21
   !> Edges that differ by less than this share are the same.
   real(dp), parameter :: rounding = 1.0e-12_dp

contains

   !> The power per hertz at the edge k, from the means on both sides of it.
   pure real(dp) function at_edge(widths, means, k) result(value)
      real(dp), intent(in) :: widths(:), means(:)
      integer, intent(in) :: k
      real(dp) :: share, least
      integer :: own, next

      if (size(means) == 1) then
         value = means(1)
      else if (k == 1 .or. k > size(means)) then
         own = min(k, size(means))
         next = merge(2, own - 1, k == 1)
         value = max(means(own) + (means(own) - means(next))*(widths(own)/(widths(own) + widths(next))), 0.0_dp)
      else
         ! A harmonic mean, in a form that cannot underflow.
         least = min(means(k - 1), means(k))
         value = 0
         if (least == 0) return
         share = (2*widths(k) + widths(k - 1))/(3*(widths(k) + widths(k - 1)))
         value = least/(share*(least/means(k - 1)) + (1 - share)*(least/means(k)))
      end if
   end function at_edge

   !> The power in bin k below and above the share x of its width.
   pure function split(widths, means, k, x) result(parts)
      real(dp), intent(in) :: widths(:), means(:), x
      integer, intent(in) :: k
      real(dp) :: parts(2), ends(2), y

      parts = 0
      if (means(k) == 0) return
      ends = [at_edge(widths, means, k), at_edge(widths, means, k + 1)]
      y = 1 - x
      parts(1) = x*(means(k)*x*(3 - 2*x) + y*(ends(1)*y - ends(2)*x))
      parts(2) = y*(means(k)*y*(3 - 2*y) + x*(ends(2)*x - ends(1)*y))
      parts = widths(k)*max(parts, 0.0_dp)
   end function split

   !> The means over `new_edges`, for each column of means over `edges`. Outside those the power is 0.
   pure subroutine share_out(edges, means, new_edges, new_means)
      real(dp), intent(in) :: edges(:), means(:, :), new_edges(:)
      real(dp), intent(out) :: new_means(:, :)
      real(dp), allocatable :: widths(:), shares(:)
      integer, allocatable :: homes(:)
      real(dp) :: low(2), high(2), total
      integer :: i, k

      widths = edges(2:) - edges(:size(edges) - 1)
      allocate (homes(size(new_edges)), shares(size(new_edges)))
      do k = 1, size(new_edges)
         homes(k) = locate(size(widths), edges, new_edges(k))
         shares(k) = min(max(new_edges(k) - edges(homes(k)), 0.0_dp), widths(homes(k)))/widths(homes(k))
      end do
      do i = 1, size(means, 2)
         high = split(widths, means(:, i), homes(1), shares(1))
         do k = 1, size(new_edges) - 1
            low = high
            high = split(widths, means(:, i), homes(k + 1), shares(k + 1))
            associate (first => homes(k) + 1, last => homes(k + 1) - 1)
               if (homes(k + 1) > homes(k)) then
                  total = low(2) + sum(widths(first:last)*means(first:last, i)) + high(1)
               else if (high(1) < low(2)) then
                  total = max(high(1) - low(1), 0.0_dp)
               else
                  total = max(low(2) - high(2), 0.0_dp)
               end if
            end associate
            new_means(k, i) = total/(new_edges(k + 1) - new_edges(k))
         end do
      end do
   end subroutine share_out

   !> Whether a `wanted` range of s reaches past a `known` one, to where electrons up to this momentum have light.
   pure logical function misses_light(known, wanted, p)
      real(dp), intent(in) :: known(2), wanted(2), p
      real(dp) :: reddest, start

      reddest = 1/(p + sqrt(1 + p**2))
      misses_light = wanted(1) < known(1)*(1 - rounding) .and. min(known(1), wanted(2)) > reddest
      if (wanted(2) <= known(2)*(1 + rounding) .or. wanted(2) <= reddest) return
      start = max(known(2), wanted(1))
      misses_light = misses_light .or. -ridge_exponent(1.0_dp, p)*(start - 1) < dark .or. start < 1/reddest
   end function misses_light
end module cyclo_new_bins
