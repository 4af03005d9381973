!> The compiled call behind Python's `ray`. The rays follow each other, and each has the same number of cells or samples.
module cyclo_python_rays
   use cyclo_arguments, only: cyclo_options, mode_request, request_for, whole_request
   use cyclo_by_kind, only: cells_by_kind
   use cyclo_checks, only: largest_input, worst
   use cyclo_constants, only: dp, pi, proton_mass_ratio
   use cyclo_kinds, only: cyclo_kind_beam, cyclo_kind_loss_cone, cyclo_kind_positrons, cyclo_kind_protons, cyclo_kind_steps, &
                          cyclo_kind_thermal
   use cyclo_limits, only: cyclo_limit_cold_modes
   use cyclo_mode_rays, only: transfer_modes
   use cyclo_panel_model, only: alpha_o, alpha_x, j_o, j_x
   use cyclo_points, only: at, block_of_points, part_of
   use cyclo_polarization, only: alpha_i, alpha_q, alpha_v, j_i, mode_o, mode_x, polarizations
   use cyclo_python_cells, only: background_at, cyclo_column_absorption, cyclo_column_index2, cyclo_column_rho, &
                                 cyclo_flag_infinite_cell, cyclo_flag_infinite_light, cyclo_flag_of_ray, cyclo_flag_saturated, &
                                 flag_of, largest_gain, python_limits
   use cyclo_ray_warnings, only: cyclo_doubt_layer, ray_doubts
   use cyclo_rays, only: transfer_cells
   use cyclo_sampled_rays, only: cyclo_field_ordered, cyclo_field_tangled, ray_samples_and_gain
   use cyclo_status, only: cyclo_success
   use cyclo_sums, only: count_parts, density_of_part, kind_of_part, parameters_of_part
   implicit none
   private
   public :: python_cell_rays, python_sampled_rays

   !> Where the eight coefficients stand among the columns of a background, and where j and alpha of the two modes do.
   integer, parameter :: of_eight(8) = [0, 1, 2, 5, 6, 7, cyclo_column_rho, cyclo_column_rho + 1], of_modes(4) = [3, 4, 8, 9]

   !> The cells of one ray, from far to near, for its warnings. What is absent has the value that stands in for it.
   type :: path
      real(dp), allocatable, dimension(:) :: nu, field, plasma, angle, azimuth, length
   end type path

contains

   !> The arrays keep their memory from ray to ray.
   pure subroutine set_path(cells, nu, field, angle, plasma, azimuth, own)
      type(block_of_points), intent(in) :: cells
      real(dp), intent(in) :: nu(:), field(:), azimuth(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      type(path), intent(inout) :: own

      call take(nu, own%nu)
      call take(field, own%field)
      call take(azimuth, own%azimuth)
      ! A tangled field's lines are about as wide as those at 60 degrees.
      if (.not. present(angle)) own%angle = [pi/3]
      if (.not. present(plasma)) own%plasma = [0.0_dp]
      if (present(angle)) call take(angle, own%angle)
      if (present(plasma)) call take(plasma, own%plasma)

   contains

      pure subroutine take(values, part)
         real(dp), intent(in) :: values(:)
         real(dp), allocatable, intent(inout) :: part(:)

         part = values(min(cells%first, size(values)):min(cells%last, size(values)))
      end subroutine take
   end subroutine set_path

   pure type(block_of_points) function cells_of(ray, count)
      integer, intent(in) :: ray, count

      cells_of = block_of_points((ray - 1)*count + 1, ray*count, count, count, count)
   end function cells_of

   !> Those warnings of ray_doubts that are `wanted`, as flags.
   pure integer function warnings_of(own, theta, density, mass, incoming, outgoing, wanted) result(flags)
      type(path), intent(in) :: own
      real(dp), intent(in) :: theta(:), density(:), mass, incoming(4), outgoing(4)
      integer, intent(in) :: wanted
      integer :: status

      call ray_doubts(own%nu, own%field, own%plasma, own%angle, own%azimuth, own%length, theta, density, mass, incoming, outgoing, &
                      flags, status)
      flags = cyclo_flag_of_ray*iand(flags, wanted)
   end function warnings_of

   !> The row of a part's temperature among the parameters, or 0 if it has none; and the mass of its particles.
   pure subroutine find_temperature(kind, parameters, part, row, mass)
      integer, intent(in) :: kind, part
      real(dp), intent(in) :: parameters(:)
      integer, intent(out) :: row
      real(dp), intent(out) :: mass
      integer :: places(2), own

      places = parameters_of_part(kind, parameters, part)
      own = kind_of_part(kind, parameters, part)
      row = places(1)
      mass = 1
      do while (any(own == [cyclo_kind_steps, cyclo_kind_positrons, cyclo_kind_protons, cyclo_kind_loss_cone, cyclo_kind_beam]))
         if (own == cyclo_kind_protons) mass = proton_mass_ratio
         if (own == cyclo_kind_loss_cone .or. own == cyclo_kind_beam) row = row + 2
         own = nint(parameters(row))
         row = row + 1
      end do
      if (own /= cyclo_kind_thermal) row = 0
   end subroutine find_temperature

   !> The flag of a thermal line that falls between two cells of a ray.
   pure integer function missed_layers(own, cells, kind, parameters, density, incoming, outgoing) result(flags)
      type(path), intent(in) :: own
      type(block_of_points), intent(in) :: cells
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :), density(:), incoming(4), outgoing(4)
      !> From this temperature no line can fall between two cells.
      real(dp), parameter :: broad_theta = 0.1_dp
      real(dp), allocatable :: theta(:), densities(:)
      real(dp) :: mass
      integer :: part, row, i

      flags = 0
      do part = 1, count_parts(kind, parameters(:, 1))
         call find_temperature(kind, parameters(:, 1), part, row, mass)
         if (row == 0) cycle
         theta = part_of(parameters(row, :), cells)
         if (.not. any(theta < broad_theta)) cycle
         densities = [(density_of_part(kind, parameters(:, min(i, size(parameters, 2))), at(density, i), part), &
                       i=cells%first, cells%last)]
         flags = ior(flags, warnings_of(own, theta, densities, mass, incoming, outgoing, cyclo_doubt_layer))
      end do
   end function missed_layers

   !> The most e-folds by which light grows between any two places, given the optical depth of each cell.
   pure real(dp) function gain_of(alpha, length) result(gain)
      real(dp), intent(in) :: alpha(:), length(:)
      real(dp), parameter :: opaque = 1.0e200_dp
      real(dp) :: so_far
      integer :: i

      gain = 0
      so_far = 0
      do i = 1, size(alpha)
         so_far = max(so_far - min(max(alpha(i), -opaque), opaque)*length(i), 0.0_dp)
         gain = max(gain, so_far)
      end do
   end function gain_of

   !> Rays through uniform cells. `limits` has the flags of each cell, and `flags` those of each ray. `wanted` says which
   !> results of ray_doubts count for all its particles together, whose density is `total`.
   !> @python cell_rays
   pure subroutine python_cell_rays(nu, field, angle, plasma, kind, parameters, density, total, background, places, azimuth, &
                                    length, coupling, wanted, incoming, stokes, limits, flags, options)
      real(dp), intent(in) :: nu(:), field(:), density(:), total(:), azimuth(:), length(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(in), optional :: background(:, :)  ! (rows, count)
      integer, intent(in), optional :: places(:)
      integer, intent(in) :: kind, coupling, wanted
      real(dp), intent(in) :: incoming(:, :)  ! (4, rays)
      real(dp), intent(out) :: stokes(:, :)  ! (4, rays)
      integer, intent(out) :: limits(:), flags(:)
      type(cyclo_options), intent(in) :: options
      real(dp), allocatable :: c(:, :), index2(:), weakest(:)
      integer, allocatable :: statuses(:)
      real(dp) :: more(0:cyclo_column_index2 - 1), gain
      type(block_of_points) :: cells
      type(path) :: own
      logical :: modal
      integer :: n, ray, i, status

      n = size(limits)
      modal = present(angle) .and. present(plasma)
      allocate (c(merge(2*polarizations, 8, modal), n), statuses(n), own%length(n/size(flags)))
      if (modal) then
         call cells_by_kind(n, nu, field, kind, parameters, density, [mode_request(options)], statuses, angle, plasma, &
                            emissivity=c(:polarizations, :), absorption=c(polarizations + 1:, :), limits=limits)
      else if (present(angle)) then
         call cells_by_kind(n, nu, field, kind, parameters, density, [whole_request(options, .true.)], statuses, angle, &
                            stokes=c, limits=limits)
      else
         allocate (index2(n))
         c = 0
         call cells_by_kind(n, nu, field, kind, parameters, density, [request_for(options)], statuses, plasma=plasma, &
                            j=c(j_i, :), alpha=c(alpha_i, :), index2=index2, limits=limits)
         c(j_i, :) = c(j_i, :)/index2
      end if
      do ray = 1, size(flags)
         cells = cells_of(ray, n/size(flags))
         call set_path(cells, nu, field, angle, plasma, azimuth, own)
         do i = 1, cells%count
            own%length(i) = at(length, cells%first - 1 + i)
         end do
         associate (its => c(:, cells%first:cells%last), light => incoming(:, min(ray, size(incoming, 2))))
            flags(ray) = 0
            if (.not. present(plasma)) flags(ray) = merge(cyclo_flag_infinite_cell, 0, any(abs(its) > huge(gain)))
            do i = 1, merge(cells%count, 0, present(places))
               more = background_at(cells%first - 1 + i, background, places)
               if (modal) its(:, i) = its(:, i) + more(:cyclo_column_rho - 1)
               if (.not. modal) its(:, i) = its(:, i) + more(of_eight)
            end do
            if (modal) then
               call transfer_modes(own%nu, own%field, own%plasma, own%angle, own%azimuth, own%length, its(:polarizations, :), &
                                   its(polarizations + 1:, :), coupling, light, stokes(:, ray), status)
               gain = max(gain_of(its(polarizations + mode_o, :), own%length), gain_of(its(polarizations + mode_x, :), own%length))
            else
               call transfer_cells(its, own%azimuth, own%length, light, stokes(:, ray), status)
               weakest = its(alpha_i, :) - min(sqrt(its(alpha_q, :)**2 + its(alpha_v, :)**2), abs(its(alpha_q, :)) &
                                               + abs(its(alpha_v, :)), huge(gain))
               where (weakest >= -1.0e-3_dp*abs(its(alpha_i, :))) weakest = 0
               gain = gain_of(weakest, own%length)
            end if
            do i = cells%first, cells%last
               status = worst(status, statuses(i))
            end do
            flags(ray) = ior(flags(ray), flag_of(status))
            if (wanted > 0) flags(ray) = flags(ray) + warnings_of(own, [1.0_dp], part_of(total, cells), 1.0_dp, light, &
                                                                  stokes(:, ray), wanted)
            own%plasma = [0.0_dp]
            if (cells%count > 1) flags(ray) = flags(ray) + missed_layers(own, cells, kind, parameters, density, light, &
                                                                         stokes(:, ray))
         end associate
         call flag_light(stokes(1, ray), gain, flags(ray))
      end do
   end subroutine python_cell_rays

   !> An infinite intensity has one flag, whatever caused it.
   pure subroutine flag_light(intensity, gain, flags)
      real(dp), intent(in) :: intensity, gain
      integer, intent(inout) :: flags

      if (intensity > huge(intensity)) then
         flags = iand(flags, not(cyclo_flag_infinite_cell)) + cyclo_flag_infinite_light
      else if (gain > largest_gain .and. intensity > 0) then
         flags = flags + cyclo_flag_saturated
      end if
   end subroutine flag_light

   !> The same through samples, whose positions take the place of the lengths.
   !> @python sampled_rays
   pure subroutine python_sampled_rays(nu, field, angle, plasma, kind, parameters, density, total, background, places, azimuth, &
                                       position, coupling, wanted, incoming, stokes, limits, flags, options)
      real(dp), intent(in) :: nu(:), field(:), density(:), total(:), azimuth(:), position(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(in), optional :: background(:, :)  ! (rows, count)
      integer, intent(in), optional :: places(:)
      integer, intent(in) :: kind, coupling, wanted
      real(dp), intent(in) :: incoming(:, :)  ! (4, rays)
      real(dp), intent(out) :: stokes(:, :)  ! (4, rays)
      integer, intent(out) :: limits(:), flags(:)
      type(cyclo_options), intent(in) :: options
      real(dp), allocatable :: others(:, :), x(:), densities(:)
      real(dp) :: more(0:cyclo_column_index2 - 1), gain
      type(block_of_points) :: cells
      type(path) :: own
      integer :: m, ray, i, last, status

      m = size(limits)/size(flags)
      last = size(parameters, 2)
      call python_limits(nu, field, angle, plasma, kind, parameters, density, limits)
      allocate (others(8, merge(m, 1, present(places))), source=0.0_dp)
      do ray = 1, size(flags)
         cells = cells_of(ray, m)
         ! The ray crosses whole lines, unless it starts or ends within one.
         limits(cells%first + 1:cells%last - 1) = iand(limits(cells%first + 1:cells%last - 1), not(cyclo_limit_cold_modes))
         call set_path(cells, nu, field, angle, plasma, azimuth, own)
         x = part_of(position, cells)
         do i = 1, merge(m, 0, present(places))
            more = background_at(cells%first - 1 + i, background, places)
            others(:, i) = more(of_eight)
            if (present(angle) .and. present(plasma)) others([j_o, j_x, alpha_o, alpha_x], i) = more(of_modes)
         end do
         associate (light => incoming(:, min(ray, size(incoming, 2))))
            call ray_samples_and_gain(own%nu, own%field, own%plasma, own%angle, own%azimuth, x, kind, &
                                      parameters(:, min(cells%first, last):min(cells%last, last)), part_of(density, cells), &
                                      others, merge(cyclo_field_ordered, cyclo_field_tangled, present(angle)), coupling, light, &
                                      stokes(:, ray), gain, status, options)
            flags(ray) = flag_of(status)
            if (wanted > 0 .and. status == cyclo_success) then
               densities = part_of(total, cells)
               call as_cells(x, own, densities)
               flags(ray) = flags(ray) + warnings_of(own, [1.0_dp], densities, 1.0_dp, light, stokes(:, ray), wanted)
            end if
         end associate
         call flag_light(stokes(1, ray), log(gain), flags(ray))
      end do
   end subroutine python_sampled_rays

   !> Turn samples into uniform cells from far to near, each of which reaches halfway to its neighbours.
   pure subroutine as_cells(position, own, density)
      real(dp), intent(in) :: position(:)
      type(path), intent(inout) :: own
      real(dp), intent(inout) :: density(:)
      integer :: i, m

      m = size(position)
      own%length = [(min(abs(position(min(i + 1, m)) - position(max(i - 1, 1)))/2, largest_input), i=1, m)]
      if (position(m) >= position(1)) return
      own = path(reversed(own%nu), reversed(own%field), reversed(own%plasma), reversed(own%angle), reversed(own%azimuth), &
                 reversed(own%length))
      density = reversed(density)
   end subroutine as_cells

   pure function reversed(values)
      real(dp), intent(in) :: values(:)
      real(dp), allocatable :: reversed(:)

      reversed = values(size(values):1:-1)
   end function reversed
end module cyclo_python_rays
