!> The public routine for a ray through a medium that is linear in position between its samples, in CGS units.
module cyclo_sampled_rays
   use cyclo_arguments, only: cyclo_options, request_for
   use cyclo_atmosphere, only: atmosphere, between, find_layers
   use cyclo_budget, only: is_whole, request
   use cyclo_checks, only: inside, is_number, largest_input, worst
   use cyclo_constants, only: dp, infinity, pi
   use cyclo_crossing, only: brightest, cross_panel
   use cyclo_mode_transfer, only: cyclo_emerge_circular, enter, in_vacuum, is_coupling, light_in_plasma, magnetised
   use cyclo_plasma, only: plasma_waves
   use cyclo_points, only: at
   use cyclo_profile, only: add_stretch, refine, stretch
   use cyclo_samples, only: fill_samples, row_angle, row_azimuth, row_field, row_nu, row_parameters, row_plasma, row_position
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_out_of_memory, cyclo_success
   implicit none
   private
   public :: ray_samples, ray_samples_and_gain

   !> The field along a ray through samples.
   !> @enum cyclo_field
   integer, parameter, public :: cyclo_field_ordered = 0
   integer, parameter, public :: cyclo_field_tangled = 1  ! the angles and the azimuths do not count

contains

   !> I, Q, U and V, in erg/s/cm^2/Hz/sr, at the largest position of a medium in which everything is linear between the
   !> samples. Their positions, in cm, rise or fall. Without any plasma it is a vacuum, and the background is the eight
   !> coefficients. With one, the background is j_O, j_X, 0, alpha_O, alpha_X, 0, 0, 0; in a tangled field, j over n^2 and alpha
   !> are its first and fourth. The kind may be a sum. What an empty sample lacks, it takes from its neighbour.
   !> @fortran cyclo_ray_samples cells
   !> @c cyclo_c_ray_samples cells rtol
   pure subroutine ray_samples(nu, field, plasma, angle, azimuth, position, kind, parameters, density, background, order, &
                               coupling, incoming, stokes, status, options)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), azimuth(:), position(:), density(:), incoming(4)
      integer, intent(in) :: kind, order, coupling
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(in) :: background(:, :)  ! (8, count)
      real(dp), intent(out) :: stokes(4)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: entering(4), gain

      entering = incoming  ! C may pass one array for the light that enters and the light that leaves.
      call ray_samples_and_gain(nu, field, plasma, angle, azimuth, position, kind, parameters, density, background, order, &
                                coupling, entering, stokes, gain, status, options)
   end subroutine ray_samples

   !> The same, with the largest factor by which a maser multiplies the light, between any two places.
   pure subroutine ray_samples_and_gain(nu, field, plasma, angle, azimuth, position, kind, parameters, density, background, &
                                        order, coupling, incoming, stokes, gain, status, options)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), azimuth(:), position(:), density(:), incoming(4)
      integer, intent(in) :: kind, order, coupling
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(in) :: background(:, :)  ! (8, count)
      real(dp), intent(out) :: stokes(4), gain
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(atmosphere) :: medium
      type(request) :: asked
      logical :: converged
      integer :: i, n, failed

      stokes = 0
      gain = 1
      n = size(position)
      asked = request_for(options)
      associate (sizes => [size(nu), size(field), size(plasma), size(angle), size(azimuth), size(parameters, 2), size(density), &
                           size(background, 2)])
         status = merge(asked%status, cyclo_invalid_input, all(sizes == n .or. sizes == 1) .and. size(background, 1) == 8 &
                        .and. n > 0 .and. is_coupling(coupling) .and. any(order == [cyclo_field_ordered, cyclo_field_tangled]))
      end associate
      if (.not. (all(inside(abs(position), 0.0_dp, largest_input)) .and. all(is_number(incoming)) .and. is_whole(asked))) then
         status = cyclo_invalid_input
      end if
      if (status /= cyclo_success) return
      if (any(position(2:) < position(:n - 1)) .and. any(position(2:) > position(:n - 1))) status = cyclo_invalid_input
      if (status /= cyclo_success) return
      allocate (medium%samples(row_parameters - 1 + size(parameters, 1), n), stat=failed)
      if (failed /= 0) status = cyclo_out_of_memory
      if (failed /= 0) return
      do i = 1, n
         associate (sample => medium%samples(:, merge(i, n + 1 - i, position(n) >= position(1))))
            sample(:row_parameters - 1) = [at(nu, i), at(field, i), at(plasma, i), at(angle, i), at(azimuth, i), position(i), &
                                           at(density, i), background(:, min(i, size(background, 2)))]
            sample(row_parameters:) = parameters(:, min(i, size(parameters, 2)))
         end associate
      end do
      medium%kind = kind
      medium%tangled = order == cyclo_field_tangled
      if (medium%tangled) medium%samples(row_angle:row_azimuth, :) = 0
      call fill_samples(medium%samples, kind, status)
      if (status /= cyclo_success) return
      medium%modal = any(medium%samples(row_plasma, :) > 0) .and. .not. medium%tangled
      medium%coupled = any(medium%samples(row_angle, :) > pi/2) .and. any(medium%samples(row_angle, :) <= pi/2)
      medium%asked = asked
      call lay_panels(medium)
      converged = .true.
      if (any(medium%status == [cyclo_success, cyclo_not_converged])) call refine(medium, incoming(1), asked%tolerance, converged)
      status = worst(medium%status, merge(cyclo_success, cyclo_not_converged, converged))
      if (medium%exhausted) status = cyclo_out_of_memory
      if (any(status == [cyclo_success, cyclo_not_converged])) stokes = carried(medium, incoming, coupling, asked%tolerance)
      gain = medium%gain
   end subroutine ray_samples_and_gain

   !> The share of an interval at which the field reverses, or -1.
   pure real(dp) function reversal(medium, interval)
      type(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval

      reversal = -1
      associate (angles => medium%samples(row_angle, interval:interval + 1))
         if (angles(1) > pi/2 .neqv. angles(2) > pi/2) reversal = (pi/2 - angles(1))/(angles(2) - angles(1))
      end associate
   end function reversal

   !> The first panels end at the samples, at the layers, and where the field reverses.
   pure subroutine lay_panels(medium)
      type(atmosphere), intent(inout) :: medium
      real(dp), allocatable :: edges(:)
      real(dp) :: length, turn
      logical :: joined
      integer :: i, k

      joined = .false.
      do i = 1, size(medium%samples, 2) - 1
         length = medium%samples(row_position, i + 1) - medium%samples(row_position, i)
         if (length == 0) joined = .false.
         if (length == 0) cycle
         turn = max(reversal(medium, i), 0.0_dp)
         call find_layers(medium, i, edges)
         edges = [0.0_dp, pack(edges, edges < turn), turn, pack(edges, edges > turn), 1.0_dp]
         do k = 1, size(edges) - 1
            if (edges(k + 1) <= edges(k)) cycle
            call add_stretch(medium, i, edges(k), edges(k + 1), length, joined)
            if (medium%exhausted) return
            joined = .true.
         end do
      end do
   end subroutine lay_panels

   !> The modes at the share u of an interval, as a cell of no length.
   pure type(magnetised) function modes_at(medium, interval, u) result(cell)
      type(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      real(dp), allocatable :: rows(:)
      real(dp) :: index2(2)
      integer :: status

      allocate (rows(size(medium%samples, 1)))
      rows = between(medium, interval, u)
      cell = magnetised(.true., rows(row_field), rows(row_plasma), rows(row_angle), rows(row_azimuth))
      call plasma_waves(rows(row_nu), cell%field, cell%plasma, cell%angle, index2(1), index2(2), cell%ratio, status)
   end function modes_at

   !> Let the modes couple where an interval reverses the field.
   pure subroutine reverse(medium, interval, coupling, light)
      type(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval, coupling
      type(light_in_plasma), intent(inout) :: light
      type(magnetised) :: sides(2)
      real(dp), allocatable :: rows(:)

      allocate (rows(size(medium%samples, 1)))
      rows = between(medium, interval, reversal(medium, interval))
      sides = modes_at(medium, interval, reversal(medium, interval))
      sides%angle = medium%samples(row_angle, interval:interval + 1)
      sides%distance = (medium%samples(row_position, interval + 1) - medium%samples(row_position, interval))/2
      call enter(rows(row_nu), sides(1), sides(2), coupling, light%stokes, light%modes)
   end subroutine reverse

   pure function carried(medium, incoming, coupling, tolerance) result(stokes)
      type(atmosphere), intent(in) :: medium
      real(dp), intent(in) :: incoming(4), tolerance
      integer, intent(in) :: coupling
      real(dp) :: stokes(4), azimuths(2), allowed
      type(light_in_plasma) :: light
      integer :: i, k

      light%stokes = incoming
      allowed = tolerance*medium%brightness
      k = 1
      do i = 1, size(medium%samples, 2) - 1
         ! A jump has no panel, and a reversal at the very start of an interval has none before it.
         if (light%last%met .and. reversal(medium, i) >= 0) then
            if (medium%samples(row_position, i + 1) == medium%samples(row_position, i) .or. reversal(medium, i) == 0) then
               call reverse(medium, i, mod(coupling, cyclo_emerge_circular), light)
            end if
         end if
         do while (k <= medium%count)
            if (medium%panels(medium%order(k))%interval /= i) exit
            associate (panel => medium%panels(medium%order(k)), turn => medium%samples(row_azimuth, i:i + 1))
               azimuths = turn(1) + (turn(2) - turn(1))*[panel%low, panel%high]
               if (medium%modal) then
                  call cross_in_modes(medium, panel, allowed, light)
                  if (light%last%met .and. panel%high == reversal(medium, i)) then
                     call reverse(medium, i, mod(coupling, cyclo_emerge_circular), light)
                  end if
               else
                  call cross_panel(panel, .false., azimuths, allowed, light%stokes)
               end if
            end associate
            k = k + 1
         end do
      end do
      where (light%modes >= brightest) light%modes = infinity
      stokes = in_vacuum(light, coupling >= cyclo_emerge_circular)
   end function carried

   !> Until the light meets a field, both modes treat it alike, and it keeps its own polarisation.
   pure subroutine cross_in_modes(medium, panel, allowed, light)
      type(atmosphere), intent(in) :: medium
      type(stretch), intent(in) :: panel
      real(dp), intent(in) :: allowed
      type(light_in_plasma), intent(inout) :: light
      !> The ellipses are taken this far inside a panel, since its end may have no field.
      real(dp), parameter :: inset = 1.0e-9_dp
      real(dp), parameter :: none(2) = 0
      real(dp) :: both(4), dark(4), margin
      logical :: has_field

      has_field = any(medium%samples(row_field, panel%interval:panel%interval + 1) > 0)
      margin = inset*(panel%high - panel%low)
      if (has_field .and. .not. light%last%met) then
         call enter(1.0_dp, light%last, modes_at(medium, panel%interval, panel%low + margin), 0, light%stokes, light%modes)
      end if
      if (has_field .and. (panel%high == 1 .or. .not. light%last%met)) then
         light%last = modes_at(medium, panel%interval, panel%high - margin)
      end if
      both = [merge(light%modes, [light%stokes(1), 0.0_dp], light%last%met), none]
      call cross_panel(panel, .true., none, allowed, both)
      light%modes = both(:2)
      if (light%last%met) return
      dark = 0
      call cross_panel(panel, .true., none, allowed, dark)
      light%stokes = [sum(both), light%stokes(2:)*max(both(1) - dark(1), 0.0_dp)/max(light%stokes(1), tiny(allowed))]
   end subroutine cross_in_modes
end module cyclo_sampled_rays
