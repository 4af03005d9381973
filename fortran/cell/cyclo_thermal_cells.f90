!> The check of a block of thermal cells. An empty cell may hold anything else, and one without a field any angle.
module cyclo_thermal_cells
   use cyclo_checks, only: all_inside, checked, checked_amount, checked_angle, checked_photon, is_zero, largest_input, worst
   use cyclo_constants, only: block_size, dp, pi
   use cyclo_points, only: block_of_points
   use cyclo_status, only: cyclo_success
   use cyclo_thermal_block, only: thermal_block
   implicit none
   private
   public :: admit_thermal, admit_angles

contains

   pure subroutine fetch(x, points, values)
      real(dp), intent(in) :: x(:)
      type(block_of_points), intent(in) :: points
      real(dp), intent(out) :: values(points%count)

      if (size(x) == 1) then
         values = x(1)
      else
         values = x(points%first:points%last)
      end if
   end subroutine fetch

   !> Take the cells of a block, for temperatures within `range`.
   pure subroutine admit_thermal(points, nu, field, theta, density, range, cells, status)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:), range(2)
      type(thermal_block), intent(inout) :: cells
      integer, intent(out) :: status(block_size)
      integer :: m, i

      m = points%count
      cells%count = m
      status(:m) = cyclo_success
      call fetch(nu, points, cells%nu)
      call fetch(theta, points, cells%theta)
      cells%shared = size(field) == 1 .and. size(theta) == 1 .and. size(density) == 1
      if (cells%shared) then
         cells%field(1) = field(1)
         cells%density(1) = density(1)
         cells%shared = all(checked_amount([field(1), density(1)]) == cyclo_success) &
                        .and. checked(theta(1), range(1), range(2)) == cyclo_success
         if (cells%shared) cells%shared = all_inside(m, cells%nu, 0.0_dp, largest_input)
         if (cells%shared) return
      end if
      call fetch(field, points, cells%field)
      call fetch(density, points, cells%density)
      if (all_inside(m, cells%nu, 0.0_dp, largest_input) .and. all_inside(m, cells%field, 0.0_dp, largest_input) .and. &
          all_inside(m, cells%density, 0.0_dp, largest_input) .and. all_inside(m, cells%theta, range(1), range(2))) return
      do i = 1, m
         if (.not. is_zero(cells%density(i))) then
            status(i) = worst(worst(checked_photon(cells%nu(i), cells%field(i)), checked_amount(cells%density(i))), &
                              checked(cells%theta(i), range(1), range(2)))
            if (status(i) == cyclo_success) cycle
         end if
         cells%nu(i) = 0
         cells%theta(i) = range(2)
         cells%field(i) = 0
         cells%density(i) = 0
      end do
   end subroutine admit_thermal

   !> Add their angles.
   pure subroutine admit_angles(points, angle, cells, status)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: angle(:)
      type(thermal_block), intent(inout) :: cells
      integer, intent(inout) :: status(block_size)
      integer :: i, own

      call fetch(angle, points, cells%angle)
      if (all_inside(points%count, cells%angle, 0.0_dp, pi)) return
      do i = 1, points%count
         if (checked_angle(cells%angle(i)) == cyclo_success) cycle
         own = merge(1, i, cells%shared)
         if (min(cells%density(own), cells%field(own), cells%nu(i)) > 0) status(i) = checked_angle(cells%angle(i))
         cells%nu(i) = 0
         cells%angle(i) = 0
      end do
   end subroutine admit_angles
end module cyclo_thermal_cells
