!> Tables of a logarithm as polynomial patches in two variables (docs/tables.md).
!>
!> The first variable is cut into equal slabs. Each slab has edges of its own in the second variable.
module cyclo_patches
   use, intrinsic :: iso_fortran_env, only: int32, int64
   use cyclo_constants, only: dp, log_zero
   use cyclo_elementary, only: locate
   implicit none
   private
   public :: evaluate_patches, across_slab

   !> The tables serve tolerances from this one up. It is that of rtol = 1e-4.
   real(dp), parameter, public :: table_tolerance = 2.0e-5_dp
   integer, parameter :: along = 8, across = 8
   integer, parameter :: not_covered = 0
   real(dp), parameter :: quantum = 1.0e-6_dp

contains

   !> Whether low <= y < high throughout. The sign bits of differences are cheaper to gather than comparisons.
   pure logical function all_within(count, y, low, high)
      integer, intent(in) :: count
      real(dp), intent(in) :: y(count), low, high
      integer(int64) :: signs
      integer :: i

      signs = 0
      do i = 1, count
         signs = ior(signs, ior(transfer(y(i) - low, signs), not(transfer(y(i) - high, signs))))
      end do
      all_within = signs >= 0
   end function all_within

   !> The logarithm at (a, y): log_zero where it underflows, and also where it is not `covered`.
   !> The points may share one value of a.
   pure subroutine evaluate_patches(span, first, edges, patch, terms, count, a, y, logarithm, covered)
      real(dp), intent(in) :: span(2)
      integer(int32), contiguous, intent(in) :: first(:), patch(:)
      real(dp), intent(in) :: edges(size(patch))
      integer(int32), contiguous, intent(in) :: terms(:, :)
      integer, intent(in) :: count
      real(dp), intent(in) :: a(:), y(count)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)
      real(dp) :: c(along), scale, position, shared, v, v2, inverse_width, low, high
      integer :: i, k, last, slab, piece, row

      scale = (size(first) - 1)/(span(2) - span(1))
      covered = .true.
      last = 0
      do while (last < count)
         i = last + 1
         last = i
         shared = a(min(i, size(a)))
         if (shared < span(1) .or. shared > span(2)) then
            logarithm(i) = log_zero
            covered(i) = .false.
            cycle
         end if
         position = (shared - span(1))*scale
         slab = min(int(position) + 1, size(first) - 1)
         piece = first(slab) - 1 + locate(int(first(slab + 1) - first(slab)), edges(first(slab):), y(i))
         row = patch(piece)
         low = edges(piece)
         high = huge(high)
         if (piece + 1 < first(slab + 1)) high = edges(piece + 1)
         ! Along a spectrum, most points fall in the patch of the point before, and then share a vector loop.
         if (i == 1 .and. size(a) == 1) then
            if (all_within(count, y, low, high)) last = count
         end if
         do while (last < count)
            if (y(last + 1) < low .or. y(last + 1) >= high .or. a(min(last + 1, size(a))) /= shared) exit
            last = last + 1
         end do
         if (row <= not_covered) then
            logarithm(i:last) = log_zero
            covered(i:last) = row /= not_covered
            cycle
         end if
         inverse_width = 2/(high - low)
         call contract(terms(:, row), 2*(position - slab) + 1, c)
         do k = i, last
            v = (y(k) - low)*inverse_width - 1
            v2 = v*v
            logarithm(k) = (c(1) + c(2)*v) + v2*((c(3) + c(4)*v) + v2*((c(5) + c(6)*v) + v2*(c(7) + c(8)*v)))
         end do
      end do
   end subroutine evaluate_patches

   !> The polynomial along a patch, at the place v across it. gfortran would unroll the outer loop into scalar code.
   pure subroutine contract(terms, v, c)
      integer(int32), intent(in) :: terms(along, across)
      real(dp), intent(in) :: v
      real(dp), intent(out) :: c(along)
      real(dp) :: total
      integer :: i, k

      !GCC$ unroll 1
      do i = 1, along
         total = terms(i, across)
         do k = across - 1, 1, -1
            total = total*v + terms(i, k)
         end do
         c(i) = quantum*total
      end do
   end subroutine contract

   !> The polynomial across a slab at one y, in powers of a variable from -1 to 1. It is 0 where y is not `covered`.
   pure subroutine across_slab(first, edges, patch, terms, slab, y, c, covered)
      integer(int32), contiguous, intent(in) :: first(:), patch(:)
      real(dp), intent(in) :: edges(size(patch)), y
      integer(int32), contiguous, intent(in) :: terms(:, :)
      integer, intent(in) :: slab
      real(dp), intent(out) :: c(across)
      logical, intent(out) :: covered
      real(dp) :: own(along, across), v
      integer :: piece, k

      piece = first(slab) - 1 + locate(int(first(slab + 1) - first(slab)), edges(first(slab):), y)
      covered = patch(piece) > not_covered
      c = 0
      if (.not. covered) return
      v = 2*(y - edges(piece))/(edges(piece + 1) - edges(piece)) - 1
      do k = 1, across
         own(:, k) = terms(along*(k - 1) + 1:along*k, patch(piece))
      end do
      do k = along, 1, -1
         c = c*v + own(k, :)
      end do
      c = quantum*c
   end subroutine across_slab
end module cyclo_patches
