!> The samples of a medium, checked, with what an empty one lacks taken from its neighbours.
!>
!> A sample that lacks anything becomes two at one position, since the two intervals that meet there each fill it in their own way.
module cyclo_samples
   use cyclo_checks, only: checked_amount, checked_angle, inside, is_number, is_zero, largest_input, worst
   use cyclo_constants, only: dp
   use cyclo_kinds, only: population
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_memory, cyclo_success
   use cyclo_sums, only: count_parts, parameters_of_part, part_of_sum
   implicit none
   private
   public :: fill_samples

   !> The rows of a sample. The background takes eight, and the parameters all that follow.
   integer, parameter, public :: row_nu = 1, row_field = 2, row_plasma = 3, row_angle = 4, row_azimuth = 5, row_position = 6, &
                                 row_density = 7, row_background = 8, row_parameters = 16

contains

   !> Which rows a sample lacks, and the status of those that it needs.
   pure subroutine find_gaps(sample, kind, gaps, status)
      real(dp), intent(in) :: sample(:)
      integer, intent(in) :: kind
      logical, intent(out) :: gaps(size(sample))
      integer, intent(out) :: status
      type(population) :: electrons
      integer :: found(row_azimuth), places(2), k
      logical :: empty

      gaps = .false.
      status = checked_amount(sample(row_density))
      if (.not. all(is_number(sample(row_background:row_parameters - 1)))) status = cyclo_invalid_input
      if (status /= cyclo_success) return
      empty = .true.
      do k = 1, count_parts(kind, sample(row_parameters:))
         electrons = part_of_sum(kind, sample(row_parameters:), sample(row_density), k)
         status = worst(status, electrons%status)
         empty = empty .and. electrons%density == 0
         if (electrons%density > 0 .or. status /= cyclo_success) cycle
         electrons = part_of_sum(kind, sample(row_parameters:), 1.0_dp, k, shape_alone=.true.)
         places = row_parameters - 1 + parameters_of_part(kind, sample(row_parameters:), k)
         gaps(places(1):places(2)) = electrons%status /= cyclo_success
      end do
      found(:row_plasma) = checked_amount(sample(:row_plasma))
      found(row_angle) = checked_angle(sample(row_angle))
      found(row_azimuth) = merge(cyclo_success, cyclo_invalid_input, inside(abs(sample(row_azimuth)), 0.0_dp, largest_input))
      gaps(:row_azimuth) = found /= cyclo_success
      if (empty .and. .not. inside(sample(row_plasma), tiny(sample), huge(sample))) return
      if (is_zero(sample(row_field))) found(row_angle:) = cyclo_success
      do k = 1, size(found)
         status = worst(status, found(k))
      end do
   end subroutine find_gaps

   !> A sample as the interval to one neighbour sees it. What both lack does not count there, and becomes 0.
   pure function filled(sample, gaps, neighbour, neighbours_gaps) result(rows)
      real(dp), intent(in) :: sample(:), neighbour(:)
      logical, intent(in) :: gaps(:), neighbours_gaps(:)
      real(dp), allocatable :: rows(:)

      allocate (rows(size(sample)))
      rows = sample
      where (gaps) rows = neighbour
      where (gaps .and. neighbours_gaps) rows = 0
   end function filled

   !> Check the samples, a column for each, and fill their gaps.
   pure subroutine fill_samples(samples, kind, status)
      real(dp), allocatable, intent(inout) :: samples(:, :)
      integer, intent(in) :: kind
      integer, intent(out) :: status
      real(dp), allocatable :: given(:, :)
      logical, allocatable :: gaps(:, :)
      integer :: found, failed, i, other, used

      status = cyclo_out_of_memory
      allocate (gaps(size(samples, 1), size(samples, 2)), stat=failed)
      if (failed /= 0) return
      status = cyclo_success
      used = size(samples, 2)
      do i = 1, size(samples, 2)
         call find_gaps(samples(:, i), kind, gaps(:, i), found)
         status = worst(status, found)
         if (any(gaps(:, i))) used = used + 1
      end do
      if (status /= cyclo_success .or. used == size(samples, 2)) return
      call move_alloc(samples, given)
      allocate (samples(size(given, 1), used), stat=failed)
      if (failed /= 0) status = cyclo_out_of_memory
      if (failed /= 0) return
      used = 0
      do i = 1, size(given, 2)
         other = max(i - 1, 1)
         used = used + 1
         samples(:, used) = filled(given(:, i), gaps(:, i), given(:, other), gaps(:, other))
         if (.not. any(gaps(:, i))) cycle
         other = min(i + 1, size(given, 2))
         used = used + 1
         samples(:, used) = filled(given(:, i), gaps(:, i), given(:, other), gaps(:, other))
      end do
   end subroutine fill_samples
end module cyclo_samples
