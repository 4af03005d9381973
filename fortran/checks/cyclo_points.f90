!> Routines for many points. Each argument has one value for every point, or one for all of them.
!> So has the status: a single one gets the most basic fault among the points.
module cyclo_points
   use cyclo_checks, only: worst
   use cyclo_constants, only: dp
   use cyclo_interrupt, only: poll
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: block_of_points, first_block, next_block, at, part_of, gather, report

   type :: block_of_points
      integer :: first, last, count
      integer :: length, total
   end type block_of_points

contains

   !> Start on `total` points, `length` at a time. There are none if the `sizes` of the arguments do not fit.
   pure subroutine first_block(total, length, sizes, status, points)
      integer, intent(in) :: total, length, sizes(:)
      integer, intent(out) :: status(:)
      type(block_of_points), intent(out) :: points
      logical :: fit

      fit = all(sizes == total .or. sizes == 1) .and. (size(status) == total .or. size(status) == 1)
      status = merge(cyclo_success, cyclo_invalid_input, fit)
      points = block_of_points(1, min(length, total), merge(min(length, total), 0, fit), length, total)
   end subroutine first_block

   !> The count is 0 after the last block, and once the host has asked to stop.
   pure subroutine next_block(points)
      type(block_of_points), intent(inout) :: points
      logical :: stopped

      points%count = min(points%length, points%total - points%last)
      if (points%count == 0) return
      points%first = points%last + 1
      points%last = points%last + points%count
      call poll(stopped)
      if (stopped) points%count = 0
   end subroutine next_block

   pure real(dp) function at(x, point)
      real(dp), intent(in) :: x(:)
      integer, intent(in) :: point

      at = x(min(point, size(x)))
   end function at

   !> An argument for a routine that takes the points of one block.
   pure function part_of(x, points) result(values)
      real(dp), intent(in) :: x(:)
      type(block_of_points), intent(in) :: points
      real(dp), allocatable :: values(:)

      values = x(min(points%first, size(x)):min(points%last, size(x)))
   end function part_of

   !> The values of an argument at the points of a block. One that all points share is filled in for the first alone.
   pure subroutine gather(x, points, values)
      real(dp), intent(in) :: x(:)
      type(block_of_points), intent(in) :: points
      real(dp), intent(inout) :: values(points%count)

      if (size(x) > 1) then
         values = x(points%first:points%last)
      else if (points%first == 1) then
         values = x(1)
      end if
   end subroutine gather

   pure subroutine report(found, points, status)
      type(block_of_points), intent(in) :: points
      integer, intent(in) :: found(points%count)
      integer, intent(inout) :: status(:)

      if (sum(found) == cyclo_success) return
      if (size(status) == 1) then
         status = worst(status, minval(found, found /= cyclo_success))
      else
         status(points%first:points%last) = found
      end if
   end subroutine report
end module cyclo_points
