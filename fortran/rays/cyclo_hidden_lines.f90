!> How high a line may rise between the nodes of a panel, judged by the samples alone.
!>
!> The logarithm of a line is concave, so between two nodes it lies below the straight lines through their neighbours.
!> Each population is judged by itself, since the continuum of another would cover the wings of its lines.
module cyclo_hidden_lines
   use cyclo_constants, only: dp
   implicit none
   private
   public :: line_strengths, add_strength, hidden_peaks

   !> Populations beyond this many share their places.
   integer, parameter :: most_parts = 3
   !> A panel's own model follows a peak that passes its nodes by up to this factor.
   real(dp), parameter :: followed = exp(1.0_dp)
   !> No bound passes the nodes by more than this factor. A node that has underflowed gives it.
   real(dp), parameter :: steepest = 1.0e150_dp

   !> The sizes of j and of alpha at one node, for each of two channels and each population.
   type :: line_strengths
      integer :: parts
      real(dp), dimension(2, most_parts) :: emission, absorption
   end type line_strengths

   !> The type has no default values, since setting them in every unused panel would take time.
   type(line_strengths), parameter, public :: no_lines = line_strengths(0, 0, 0)

contains

   !> Add the coefficients of population k of a sum.
   pure subroutine add_strength(lines, k, emission, absorption)
      type(line_strengths), intent(inout) :: lines
      integer, intent(in) :: k
      real(dp), intent(in) :: emission(2), absorption(2)
      integer :: place

      place = mod(k - 1, most_parts) + 1
      lines%parts = max(lines%parts, place)
      lines%emission(:, place) = lines%emission(:, place) + min(abs(emission), steepest)
      ! An infinite alpha is a cut-off, and no line.
      lines%absorption(:, place) = lines%absorption(:, place) + merge(abs(absorption), 0.0_dp, abs(absorption) < steepest)
   end subroutine add_strength

   !> The most that a log-concave function reaches within one step past the value `near`, coming from `far`.
   pure real(dp) function extrapolated(far, near)
      real(dp), intent(in) :: far, near

      extrapolated = near*max(near/max(far, near/steepest, tiny(far)), 1.0_dp)
   end function extrapolated

   !> The factor by which such a function may pass the largest of its evenly spaced values.
   pure real(dp) function rise_of(values) result(rise)
      real(dp), intent(in) :: values(:)
      real(dp) :: highest
      integer :: k, n

      n = size(values)
      highest = max(extrapolated(values(3), values(2)), extrapolated(values(n - 2), values(n - 1)))
      do k = 2, n - 2
         highest = max(highest, min(extrapolated(values(k - 1), values(k)), extrapolated(values(k + 2), values(k + 1))))
      end do
      rise = highest/max(maxval(values), tiny(rise))
   end function rise_of

   !> The j and alpha of each channel at a peak that the nodes do not show. They are 0 if there can be none.
   pure subroutine hidden_peaks(nodes, emission, absorption)
      type(line_strengths), intent(in) :: nodes(:)  ! at the first three or all five places of cyclo_panel_model
      real(dp), intent(out) :: emission(2), absorption(2)
      integer, parameter :: three_in_order(3) = [1, 3, 2], five_in_order(5) = [1, 4, 3, 5, 2]
      real(dp) :: values(5), rise
      integer :: part, channel

      emission = 0
      absorption = 0
      do part = 1, maxval(nodes%parts)
         do channel = 1, 2
            if (size(nodes) == 3) values(:3) = nodes(three_in_order)%emission(channel, part)
            if (size(nodes) == 5) values = nodes(five_in_order)%emission(channel, part)
            rise = rise_of(values(:size(nodes)))
            if (rise <= followed) cycle
            emission(channel) = emission(channel) + rise*maxval(values(:size(nodes)))
            absorption(channel) = absorption(channel) + rise*maxval(nodes%absorption(channel, part))
         end do
      end do
   end subroutine hidden_peaks
end module cyclo_hidden_lines
