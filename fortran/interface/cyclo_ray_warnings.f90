!> The public routine that says where the model of a ray fails, in CGS units.
module cyclo_ray_warnings
   use cyclo_cell_checks, only: admit_setting
   use cyclo_cell_types, only: setting
   use cyclo_checks, only: all_inside, checked, checked_amount, coldest, hottest, inside, is_number, is_zero, largest_input, worst
   use cyclo_constants, only: dp, pi
   use cyclo_points, only: at
   use cyclo_ray_limits, only: faraday_depth, leaves_its_modes, misses_a_layer, mixed, ray_cell
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: ray_doubts

   !> What may be wrong with a ray. Those that hold are added.
   !> @enum cyclo_doubt
   integer, parameter, public :: cyclo_doubt_layer = 1  ! a thermal line that would show falls between two cells
   integer, parameter, public :: cyclo_doubt_phase = 2  ! the plasma is too thin for its two modes to lose their phase
   integer, parameter, public :: cyclo_doubt_modes = 4  ! the light that enters a plasma is no sum of its two modes
   integer, parameter, public :: cyclo_doubt_across = 8  ! two cells are at 90 degrees, where one energy's lines have no width

   !> Within this angle of 90 degrees, a Doppler width is lost in rounding.
   real(dp), parameter :: across = 1.0e-9_dp

contains

   !> Check one cell. What it may lack becomes 0.
   pure subroutine admit(given, cell, status)
      type(ray_cell), intent(in) :: given
      type(ray_cell), intent(out) :: cell
      integer, intent(inout) :: status
      type(setting) :: place
      integer :: found

      call admit_setting(given%nu, given%field, given%density, place, found, given%angle, given%plasma)
      status = worst(status, found)
      if (found /= cyclo_success .or. place%nu == 0) return
      found = maxval(checked_amount([given%length, given%density]))
      if (.not. is_zero(given%density)) found = worst(found, checked(given%theta, coldest, hottest))
      if (place%field > 0) found = worst(found, checked_amount(abs(given%azimuth)))
      status = worst(status, found)
      if (found /= cyclo_success) return
      cell = ray_cell(place%nu, place%field, given%plasma, length=given%length, density=given%density)
      if (cell%density > 0) cell%theta = given%theta
      if (cell%field > 0) cell%angle = given%angle
      if (cell%field > 0) cell%azimuth = given%azimuth
   end subroutine admit

   !> The sum of the doubts about a ray through uniform cells, given the light that entered it and the light that left.
   !> theta is that of its thermal particles, or 1 for others, and their mass is in electron masses.
   !> @fortran cyclo_ray_doubts cells
   !> @c cyclo_c_ray_doubts cells
   pure subroutine ray_doubts(nu, field, plasma, angle, azimuth, length, theta, density, mass, incoming, outgoing, doubts, status)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), azimuth(:), length(:), theta(:), density(:)
      real(dp), intent(in) :: mass, incoming(4), outgoing(4)
      integer, intent(out) :: doubts
      integer, intent(out) :: status
      !> An infinite intensity counts as this.
      real(dp), parameter :: brightest = 1.0e300_dp
      type(ray_cell) :: cell, nearer, first_with_field
      real(dp) :: ahead, emission, exposed
      integer :: sizes(8), cells_across, i
      logical :: in_plasma

      doubts = 0
      sizes = [size(nu), size(field), size(plasma), size(angle), size(azimuth), size(length), size(theta), size(density)]
      status = cyclo_invalid_input
      if (.not. (all(sizes == maxval(sizes) .or. sizes == 1) .and. inside(mass, 1.0_dp, largest_input) &
                 .and. all_inside(4, abs(incoming), 0.0_dp, huge(mass)) .and. is_number(outgoing(1)))) return
      status = cyclo_success
      in_plasma = .false.
      cells_across = 0
      ! From near to far: the Faraday depth `ahead` of each cell, and the `emission` that is `exposed` by too little of it.
      ahead = 0
      emission = 0
      exposed = 0
      do i = maxval(sizes), 1, -1
         call admit(ray_cell(at(nu, i), at(field, i), at(plasma, i), at(angle, i), at(azimuth, i), at(length, i), at(theta, i), &
                             at(density, i)), cell, status)
         if (misses_a_layer(cell, nearer, mass, min(outgoing(1), brightest))) doubts = cyclo_doubt_layer
         if (abs(cell%angle - pi/2) < across) cells_across = cells_across + 1
         if (cell%field > 0) first_with_field = cell
         nearer = cell
         in_plasma = in_plasma .or. cell%plasma > 0
         if (cell%plasma > 0) ahead = ahead + faraday_depth(cell)
         emission = emission + cell%density*cell%field*cell%length
         if (ahead < mixed) exposed = emission
      end do
      if (cells_across > 1) doubts = doubts + cyclo_doubt_across
      if (in_plasma .and. first_with_field%field > 0) then
         if (2*exposed > emission .or. (ahead < mixed .and. any(incoming(2:) /= 0))) doubts = doubts + cyclo_doubt_phase
         if (leaves_its_modes(first_with_field, incoming)) doubts = doubts + cyclo_doubt_modes
      end if
      if (status /= cyclo_success) doubts = 0
   end subroutine ray_doubts
end module cyclo_ray_warnings
