!> The compiled calls behind Python's functions for cells and slabs. Each does the whole of one call, and returns flags.
module cyclo_python_cells
   use cyclo_any_cell, only: block_of_cells, nothing
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_by_kind, only: cells_by_kind
   use cyclo_census, only: census, ratio_of_particles
   use cyclo_constants, only: block_size, dp, planck, rest_energy
   use cyclo_direction, only: direction, direction_of
   use cyclo_free_free, only: free_free_coefficients, tangled_free_free
   use cyclo_limits, only: cyclo_limit_classical, is_quantum, limits_of_thermal
   use cyclo_maxwellian, only: thermal_coefficients
   use cyclo_points, only: at, block_of_points, first_block, next_block
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_slab_transfer, only: emergent
   use cyclo_status, only: cyclo_not_converged, cyclo_out_of_memory, cyclo_success
   use cyclo_sums, only: kept_part
   use cyclo_thermal_block, only: coefficient_block
   use cyclo_uniform_source, only: in_plasma, in_vacuum, light_of, needs_faraday_terms, slab_medium
   use cyclo_uniform_sphere, only: flux_of_sphere, own_frequency
   implicit none
   private
   public :: python_cells, python_slabs, python_free_free, python_limits, python_quantum, python_thermal_point
   public :: python_spheres, flag_of, background_at

   !> A point's flags are its limits of cyclo_limits, plus any of these.
   !> @enum cyclo_flag
   integer, parameter, public :: cyclo_flag_refused = 16
   integer, parameter, public :: cyclo_flag_out_of_memory = 32
   integer, parameter, public :: cyclo_flag_unconverged = 64
   integer, parameter, public :: cyclo_flag_planck = 128  ! j/B_nu has overflowed
   integer, parameter, public :: cyclo_flag_infinite_rho = 256
   integer, parameter, public :: cyclo_flag_infinite_light = 512
   integer, parameter, public :: cyclo_flag_saturated = 1024
   integer, parameter, public :: cyclo_flag_weak_faraday = 2048
   integer, parameter, public :: cyclo_flag_other_particles = 4096
   integer, parameter, public :: cyclo_flag_quantum_collisions = 8192
   integer, parameter, public :: cyclo_flag_relativistic_collisions = 16384
   integer, parameter, public :: cyclo_flag_resonant_collisions = 32768
   integer, parameter, public :: cyclo_flag_infinite_cell = 65536
   integer, parameter, public :: cyclo_flag_of_ray = 131072  ! times the result of ray_doubts

   !> The results that Python can ask for, and that a background can add to. The first two have all five polarisations.
   !> @enum cyclo_column
   integer, parameter, public :: cyclo_column_emissivity = 0
   integer, parameter, public :: cyclo_column_absorption = 5
   integer, parameter, public :: cyclo_column_rho = 10
   integer, parameter, public :: cyclo_column_index2 = 12

   !> A real maser saturates before its gain has this many e-folds.
   real(dp), parameter, public :: largest_gain = 15

contains

   elemental integer function flag_of(status) result(flag)
      integer, intent(in) :: status

      flag = merge(cyclo_flag_out_of_memory, cyclo_flag_refused, status == cyclo_out_of_memory)
      if (status == cyclo_not_converged) flag = cyclo_flag_unconverged
      if (status == cyclo_success) flag = 0
   end function flag_of

   !> A request for each run of harmonics, which is its first and its last.
   pure function requests(runs, options) result(asked)
      integer, intent(in) :: runs(:, :)
      type(cyclo_options), intent(in) :: options
      type(request), allocatable :: asked(:)
      type(cyclo_options) :: own
      integer :: k

      allocate (asked(size(runs, 2)))
      own = options
      do k = 1, size(asked)
         own%harmonic = runs(1, k)
         own%last_harmonic = runs(2, k)
         asked(k) = request_for(own)
      end do
   end function requests

   !> Every column of the background at a point, given its rows and their columns.
   pure function background_at(point, rows, columns) result(values)
      integer, intent(in) :: point
      real(dp), intent(in), optional :: rows(:, :)
      integer, intent(in), optional :: columns(:)
      real(dp) :: values(0:cyclo_column_index2 - 1)
      integer :: k

      values = 0
      if (.not. present(columns)) return
      do k = 1, size(columns)
         values(columns(k)) = rows(k, min(point, size(rows, 2)))
      end do
   end function background_at

   !> The flags of the cells of a block.
   pure subroutine flag_cells(asked, found, in_vacuum, flags)
      type(request), intent(in) :: asked
      type(coefficient_block), intent(in) :: found
      logical, intent(in) :: in_vacuum
      integer, contiguous, intent(out) :: flags(:)

      associate (m => size(flags))
         flags = found%limits(:m)
         if (sum(found%status(:m)) > 0) flags = flags + flag_of(found%status(:m))
         if (asked%absorption .and. in_vacuum) then
            flags = flags + merge(cyclo_flag_planck, 0, found%absorption(:m, stokes_i) > huge(1.0_dp) &
                                  .and. found%emission(:m, stokes_i) <= huge(1.0_dp))
         end if
         if (.not. asked%faraday) return
         flags = flags + merge(cyclo_flag_infinite_rho, 0, max(abs(found%rho(:m, 1)), abs(found%rho(:m, 2))) > huge(1.0_dp))
      end associate
   end subroutine flag_cells

   !> The `columns` of the coefficients of any population. The cells are taken `step` at a time.
   !> @python cells
   pure subroutine python_cells(nu, field, angle, plasma, kind, parameters, density, runs, step, columns, values, flags, options)
      real(dp), intent(in) :: nu(:), field(:), density(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      integer, intent(in) :: runs(:, :)  ! (2, runs)
      integer, intent(in) :: kind, step, columns(:)
      real(dp), contiguous, intent(out) :: values(:, :)  ! (count, columns)
      integer, contiguous, intent(out) :: flags(:)
      type(cyclo_options), intent(in) :: options
      type(request), allocatable :: asked(:)
      type(block_of_points) :: points
      type(kept_part), allocatable :: kept(:)
      type(coefficient_block) :: found
      type(census) :: contents
      integer :: status(1), k

      asked = requests(runs, options)
      asked%faraday = any(columns == cyclo_column_rho)
      asked%modes = present(angle) .and. .not. asked%faraday
      asked%absorption = present(angle) .or. any(columns >= cyclo_column_absorption)
      call first_block(size(flags), step, [integer ::], status, points)
      do while (points%count > 0)
         call block_of_cells(points, nu, field, kind, parameters, density, asked, kept, found, contents, angle, plasma)
         call flag_cells(asked(1), found, .not. present(plasma), flags(points%first:points%last))
         do k = 1, size(columns)
            associate (column => columns(k), m => points%count, result => values(points%first:points%last, k))
               if (column < cyclo_column_absorption) then
                  result = found%emission(:m, column + 1)
               else if (column < cyclo_column_rho) then
                  result = found%absorption(:m, column - cyclo_column_absorption + 1)
               else if (column < cyclo_column_index2) then
                  result = found%rho(:m, column - cyclo_column_rho + 1)
               else
                  result = found%index2(:m)
               end if
            end associate
         end do
         call next_block(points)
      end do
   end subroutine python_cells

   !> The light out of slabs. Each cell has several lengths. The `columns` count I, Q, V, O, X, Q/I and V/I from 0.
   !> @python slabs
   pure subroutine python_slabs(nu, field, angle, plasma, kind, parameters, density, background, places, length, runs, step, &
                                columns, values, flags, options)
      real(dp), intent(in) :: nu(:), field(:), density(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(in) :: parameters(:, :), length(:, :)  ! (given, count)
      real(dp), intent(in), optional :: background(:, :)  ! (rows, count)
      integer, intent(in), optional :: places(:)
      integer, intent(in) :: runs(:, :)  ! (2, runs)
      integer, intent(in) :: kind, step, columns(:)
      real(dp), intent(out) :: values(:, :)  ! (slabs, columns)
      integer, intent(out) :: flags(:)
      type(cyclo_options), intent(in) :: options
      type(request), allocatable :: asked(:)
      type(block_of_points) :: points
      type(kept_part), allocatable :: kept(:)
      type(coefficient_block) :: found
      type(census) :: contents
      type(slab_medium) :: medium
      type(direction) :: view
      real(dp) :: more(0:cyclo_column_index2 - 1), light(0:polarizations + 1), ratio
      integer :: status(1), own_flags(block_size), i, k, n, slab
      logical :: polarized

      asked = requests(runs, options)
      asked%modes = present(angle)
      polarized = any(columns > 0)
      slab = 0
      call first_block(size(flags)/size(length, 1), step, [integer ::], status, points)
      do while (points%count > 0)
         call block_of_cells(points, nu, field, kind, parameters, density, asked, kept, found, contents, angle, plasma)
         call flag_cells(asked(1), found, .not. present(plasma), own_flags(:points%count))
         do k = 1, points%count
            i = points%first - 1 + k
            more = background_at(i, background, places)
            if (present(angle)) view = direction_of(at(angle, i))
            associate (j => more(:polarizations - 1), alpha => more(cyclo_column_absorption:cyclo_column_rho - 1), &
                       frequency => at(nu, i), strength => at(field, i))
               if (.not. present(angle)) then
                  medium%j(stokes_i) = found%emission(k, stokes_i)/found%index2(k) + j(stokes_i)
                  medium%alpha(stokes_i) = found%absorption(k, stokes_i) + alpha(stokes_i)
               else if (present(plasma)) then
                  medium = in_plasma(frequency, strength, view, at(plasma, i), found%emission(k, :) + j, &
                                     found%absorption(k, :) + alpha)
               else
                  ratio = ratio_of_particles(contents, k, frequency, strength, view)
                  medium = in_vacuum(frequency, strength, view, ratio, contents%rotating(k), &
                                     found%emission(k, :), found%absorption(k, :), j, alpha)
               end if
            end associate
            do n = 1, size(length, 1)
               slab = slab + 1
               flags(slab) = own_flags(k)
               call one_slab(medium, length(n, min(i, size(length, 2))), present(angle), polarized, light, flags(slab))
               values(slab, :) = light(columns)
            end do
         end do
         call next_block(points)
      end do
   end subroutine python_slabs

   pure subroutine one_slab(medium, length, at_angle, polarized, light, flags)
      type(slab_medium), intent(in) :: medium
      real(dp), intent(in) :: length
      logical, intent(in) :: at_angle, polarized
      real(dp), intent(out) :: light(polarizations + 2)
      integer, intent(inout) :: flags
      real(dp) :: lowest_alpha

      if (at_angle) then
         light(:polarizations) = light_of(medium, length)
         light(polarizations + 1:) = 0
         if (polarized .and. light(stokes_i) > 0 .and. light(stokes_i) <= huge(length)) then
            light(polarizations + 1:) = light(stokes_q:stokes_v)/light(stokes_i)
         end if
         if (needs_faraday_terms(medium, length, light, polarized)) flags = flags + cyclo_flag_weak_faraday
         if (medium%has_other_particles .and. length > 0) flags = flags + cyclo_flag_other_particles
         lowest_alpha = minval(medium%alpha(mode_o:mode_x))
      else
         light(stokes_i) = emergent(medium%j(stokes_i), medium%alpha(stokes_i), length)
         lowest_alpha = medium%alpha(stokes_i)
      end if
      if (light(stokes_i) > huge(length)) then
         flags = flags + cyclo_flag_infinite_light
      else if (lowest_alpha < 0 .and. light(stokes_i) > 0) then
         if (lowest_alpha*length < -largest_gain) flags = flags + cyclo_flag_saturated
      end if
   end subroutine one_slab

   !> The flux of spheres, as the one column.
   !> @python spheres
   pure subroutine python_spheres(nu, field, angle, plasma, kind, parameters, density, background, places, radius, distance, &
                                  redshift, doppler, runs, step, columns, values, flags, options)
      real(dp), intent(in) :: nu(:), field(:), density(:), radius(:), distance(:), redshift(:), doppler(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(in), optional :: background(:, :)  ! (rows, count)
      integer, intent(in), optional :: places(:)
      integer, intent(in) :: runs(:, :)  ! (2, runs)
      integer, intent(in) :: kind, step, columns(:)
      real(dp), intent(out) :: values(:, :)  ! (count, columns)
      integer, contiguous, intent(out) :: flags(:)
      type(cyclo_options), intent(in) :: options
      integer, parameter :: both(2) = [cyclo_column_emissivity, cyclo_column_absorption]
      real(dp), allocatable :: own(:), c(:, :)
      real(dp) :: more(0:cyclo_column_index2 - 1)
      integer :: i

      allocate (own(size(flags)), c(size(flags), 2))
      do i = 1, size(flags)
         own(i) = own_frequency(at(nu, i), at(redshift, i), at(doppler, i))
      end do
      call python_cells(own, field, angle, plasma, kind, parameters, density, runs, step, both, c, flags, options)
      do i = 1, size(flags)
         more = background_at(i, background, places)
         associate (j => c(i, 1) + more(both(1)), alpha => c(i, 2) + more(both(2)), flux => values(i, size(columns)))
            flux = flux_of_sphere(j, alpha, at(radius, i), at(distance, i), at(redshift, i), at(doppler, i))
            if (flux > huge(flux)) then
               flags(i) = flags(i) + cyclo_flag_infinite_light
            else if (alpha < 0 .and. flux > 0) then
               if (2*alpha*at(radius, i) < -largest_gain) flags(i) = flags(i) + cyclo_flag_saturated
            end if
         end associate
      end do
   end subroutine python_spheres

   !> The `columns` of free-free emission and absorption, times a `factor`.
   !> @python free_free
   pure subroutine python_free_free(nu, field, angle, plasma, theta, density, factor, columns, values, flags)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:), factor(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      integer, intent(in) :: columns(:)
      real(dp), intent(out) :: values(:, :)  ! (count, columns)
      integer, intent(out) :: flags(:)
      !> Over m c^2; and the kT/mc^2 from which relativity counts.
      real(dp), parameter :: rydberg = 2.66e-5_dp, relativistic = 0.1_dp
      real(dp) :: row(0:cyclo_column_index2), j(polarizations, 1), alpha(polarizations, 1), refracting
      integer :: status(1), i

      do i = 1, size(flags)
         refracting = 0
         if (present(plasma)) refracting = at(plasma, i)
         associate (frequency => at(nu, i), t => at(theta, i), n => at(density, i))
            if (present(angle)) then
               call free_free_coefficients([frequency], [at(field, i)], [refracting], [at(angle, i)], [t], [n], j, alpha, status)
               row(:cyclo_column_rho - 1) = [j, alpha]*at(factor, i)
            else
               call tangled_free_free(frequency, at(field, i), refracting, t, n, j(1, 1), alpha(1, 1), row(cyclo_column_index2), &
                                      status(1))
               row([cyclo_column_emissivity, cyclo_column_absorption]) = [j(1, 1), alpha(1, 1)]*at(factor, i)
            end if
            values(i, :) = row(columns)
            flags(i) = flag_of(status(1)) + merge(cyclo_flag_resonant_collisions, 0, j(1, 1) > huge(n))
            if (n == 0) cycle
            ! The Coulomb logarithm, here in closed form to a tenth, must be above 2.
            if (4*t*rest_energy*sqrt(t/(t + 10*rydberg)) < 13*planck*frequency) flags(i) = flags(i) + cyclo_flag_quantum_collisions
            if (t > relativistic) flags(i) = flags(i) + cyclo_flag_relativistic_collisions
         end associate
      end do
   end subroutine python_free_free

   !> One point of thermal electrons in a tangled field, for the solver of a differential equation. It needs no array.
   !> @python thermal_point
   pure subroutine python_thermal_point(nu, field, theta, density, emissivity, absorption, flagged)
      real(dp), intent(in) :: nu, field, theta, density
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: flagged

      call thermal_coefficients(nu, field, theta, density, emissivity, absorption, flagged)
      if (flagged /= cyclo_success) return
      if (limits_of_thermal(nu, field, theta, density) > 0 .or. absorption > huge(nu)) flagged = 1
   end subroutine python_thermal_point

   !> The limits alone, for the calls that get their results in another way.
   !> @python limits
   pure subroutine python_limits(nu, field, angle, plasma, kind, parameters, density, flags)
      real(dp), intent(in) :: nu(:), field(:), density(:)
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      integer, intent(in) :: kind
      integer, intent(out) :: flags(:)
      integer :: status(1)

      call cells_by_kind(size(flags), nu, field, kind, parameters, density, nothing, status, angle, plasma, limits=flags)
   end subroutine python_limits

   !> The same for one electron, which has only the classical limit.
   !> @python quantum
   pure subroutine python_quantum(field, kinetic, flags)
      real(dp), intent(in) :: field(:), kinetic(:)
      integer, intent(out) :: flags(:)
      integer :: i

      do i = 1, size(flags)
         flags(i) = merge(cyclo_limit_classical, 0, is_quantum(at(field, i), at(kinetic, i)))
      end do
   end subroutine python_quantum
end module cyclo_python_cells
