!> Tables of a logarithm as polynomial patches in two variables (docs/tables.md).
!>
!> The first variable is cut into equal slabs. Each slab has edges of its own in the second variable.
module cyclo_patches
   use, intrinsic :: iso_fortran_env, only: int32
   use cyclo_constants, only: dp, log_zero
   use cyclo_elementary, only: locate
   implicit none
   private
   public :: evaluate_patches

   !> The tables serve tolerances from this one up. It is that of rtol = 1e-4.
   real(dp), parameter, public :: table_tolerance = 2.0e-5_dp
   integer, parameter :: along = 8, across = 8
   integer, parameter :: not_covered = 0
   real(dp), parameter :: quantum = 1.0e-6_dp

contains

   !> The logarithm at (a, y): log_zero where it underflows, and also where it is not `covered`.
   pure subroutine evaluate_patches(span, first, edges, patch, terms, count, a, y, logarithm, covered)
      real(dp), intent(in) :: span(2)
      integer(int32), contiguous, intent(in) :: first(:), patch(:)
      real(dp), intent(in) :: edges(size(patch))
      integer(int32), contiguous, intent(in) :: terms(:, :)
      integer, intent(in) :: count
      real(dp), intent(in) :: a(count), y(count)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)
      real(dp) :: c(along), last, scale, position, v, v2, inverse_width, low, high
      integer :: i, k, slab, piece, row

      scale = (size(first) - 1)/(span(2) - span(1))
      last = log_zero
      low = 0
      high = 0
      c = 0
      inverse_width = 0
      do i = 1, count
         ! Along a spectrum, most points fall in the patch of the point before.
         if (a(i) /= last .or. y(i) < low .or. y(i) >= high) then
            last = log_zero
            logarithm(i) = log_zero
            covered(i) = a(i) >= span(1) .and. a(i) <= span(2)
            if (.not. covered(i)) cycle
            position = (a(i) - span(1))*scale
            slab = min(int(position) + 1, size(first) - 1)
            piece = first(slab) - 1 + locate(first(slab + 1) - first(slab), edges(first(slab):), y(i))
            row = patch(piece)
            covered(i) = row /= not_covered
            if (row <= not_covered) cycle
            last = a(i)
            low = edges(piece)
            high = edges(piece + 1)
            inverse_width = 2/(high - low)
            v = 2*(position - slab) + 1
            c = terms(along*(across - 1) + 1:along*across, row)
            do k = across - 1, 1, -1
               c = c*v + terms(along*(k - 1) + 1:along*k, row)
            end do
         end if
         covered(i) = .true.
         v = (y(i) - low)*inverse_width - 1
         v2 = v*v
         logarithm(i) = quantum*((c(1) + c(2)*v + (c(3) + c(4)*v)*v2) + (c(5) + c(6)*v + (c(7) + c(8)*v)*v2)*(v2*v2))
      end do
   end subroutine evaluate_patches
end module cyclo_patches
