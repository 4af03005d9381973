!> Tables of a logarithm as polynomial patches in two variables (docs/maintainers/tables.md).
!>
!> The first variable is cut into equal slabs. Each slab has edges of its own in the second variable.
module cyclo_patches
   use, intrinsic :: iso_fortran_env, only: int32, int64
   use cyclo_constants, only: block_size, dp, log_zero
   use cyclo_elementary, only: locate
   implicit none
   private
   public :: evaluate_patches, across_slab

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
   !> There is at most a block of points. Each has a value of a, or all share one.
   pure subroutine evaluate_patches(span, first, edges, patch, terms, count, a, y, logarithm, covered)
      real(dp), intent(in) :: span(2)
      integer(int32), contiguous, intent(in) :: first(:), patch(:)
      real(dp), intent(in) :: edges(size(patch))
      integer(int32), contiguous, intent(in) :: terms(:, :)
      integer, intent(in) :: count
      real(dp), intent(in) :: a(:), y(count)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)
      real(dp) :: positions(block_size), c(along, block_size), v(block_size)
      integer :: slabs(block_size), pieces(block_size), i, done, last

      do i = 1, size(a)
         positions(i) = (min(max(a(i), span(1)), span(2)) - span(1))*((size(first) - 1)/(span(2) - span(1)))
         slabs(i) = min(int(positions(i)) + 1, size(first) - 1)
         positions(i) = 2*(positions(i) - slabs(i)) + 1
      end do
      ! Spectra come first, for as long as several points share a value of a.
      done = 0
      do while (done < count)
         i = done + 1
         last = count
         if (size(a) > 1) then
            do last = i, count - 1
               if (a(last + 1) /= a(i)) exit
            end do
            if (last == i) exit
         end if
         associate (low => first(slabs(i)), high => first(slabs(i) + 1) - 1)
            call along_slab(edges(low:high), patch(low:high), terms, positions(i), last - done, y(i:), logarithm(i:), covered(i:))
         end associate
         if (a(i) < span(1) .or. a(i) > span(2)) then
            logarithm(i:last) = log_zero
            covered(i:last) = .false.
         end if
         done = last
      end do
      ! The rest are scattered. Each step has a loop of its own, so that the processor can overlap the points.
      do i = done + 1, count
         pieces(i) = first(slabs(i)) - 1 + locate(int(first(slabs(i) + 1) - first(slabs(i))), edges(first(slabs(i)):), y(i))
      end do
      do i = done + 1, count
         v(i) = 0
         if (patch(pieces(i)) > not_covered) v(i) = 2*(y(i) - edges(pieces(i)))/(edges(pieces(i) + 1) - edges(pieces(i))) - 1
         call contract(terms(:, max(patch(pieces(i)), 1)), positions(i), c(:, i))
      end do
      do i = done + 1, count
         logarithm(i) = polynomial(c(:, i), v(i))
         covered(i) = patch(pieces(i)) /= not_covered .and. a(i) >= span(1) .and. a(i) <= span(2)
         if (patch(pieces(i)) <= not_covered .or. .not. covered(i)) logarithm(i) = log_zero
      end do
   end subroutine evaluate_patches

   pure real(dp) function polynomial(c, v)
      real(dp), intent(in) :: c(along), v
      real(dp) :: v2

      v2 = v*v
      polynomial = (c(1) + c(2)*v) + v2*((c(3) + c(4)*v) + v2*((c(5) + c(6)*v) + v2*(c(7) + c(8)*v)))
   end function polynomial

   !> The points of a spectrum, which share their `position` across one slab. Those in one patch share a vector loop.
   pure subroutine along_slab(edges, patch, terms, position, count, y, logarithm, covered)
      real(dp), contiguous, intent(in) :: edges(:)
      integer(int32), contiguous, intent(in) :: patch(:), terms(:, :)
      integer, intent(in) :: count
      real(dp), intent(in) :: position, y(count)
      real(dp), intent(out) :: logarithm(count)
      logical, intent(out) :: covered(count)
      real(dp) :: c(along), inverse_width, low, high
      integer :: i, k, last, piece

      last = 0
      do while (last < count)
         i = last + 1
         last = i
         piece = locate(size(edges), edges, y(i))
         low = edges(piece)
         high = huge(high)
         if (piece < size(edges)) high = edges(piece + 1)
         if (i == 1) then
            if (all_within(count, y, low, high)) last = count
         end if
         do while (last < count)
            if (y(last + 1) < low .or. y(last + 1) >= high) exit
            last = last + 1
         end do
         covered(i:last) = patch(piece) /= not_covered
         if (patch(piece) <= not_covered) then
            logarithm(i:last) = log_zero
            cycle
         end if
         inverse_width = 2/(high - low)
         call contract(terms(:, patch(piece)), position, c)
         do k = i, last
            logarithm(k) = polynomial(c, (y(k) - low)*inverse_width - 1)
         end do
      end do
   end subroutine along_slab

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
