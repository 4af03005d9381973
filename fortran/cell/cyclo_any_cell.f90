!> The one way from a population to its coefficients: check, cell, units, status.
!>
!> An `angle` orders the field, and a `plasma` refracts. A block of cells may hold any kind, sums included.
module cyclo_any_cell
   use cyclo_angled_block, only: respond_angled_block
   use cyclo_budget, only: request
   use cyclo_cell, only: respond_cell
   use cyclo_cell_checks, only: admit_cell
   use cyclo_cell_types, only: coefficients, setting
   use cyclo_census, only: census, count_population, count_thermal, is_mixture, ratio_of_particles, refracting_density, start_census
   use cyclo_checks, only: coldest, has_result, hottest, is_zero, outcome, worst
   use cyclo_constants, only: block_size, dp
   use cyclo_direction, only: direction_of
   use cyclo_energy_nodes, only: shared_nodes
   use cyclo_interrupt, only: poll
   use cyclo_kinds, only: bare_kappa_electrons, cyclo_kind_kappa, cyclo_kind_sum, cyclo_kind_thermal, population
   use cyclo_limits, only: limit_of_vacuum, limits_of_block, limits_of_population
   use cyclo_particles, only: set_modes
   use cyclo_points, only: at, block_of_points
   use cyclo_polarization, only: polarizations, stokes_i, stokes_v
   use cyclo_status, only: cyclo_success
   use cyclo_sums, only: count_parts, density_of_part, kept_part, kind_of_part, parameters_of_part, renew
   use cyclo_tangled_block, only: respond_tangled_block
   use cyclo_thermal_block, only: coefficient_block, thermal_block
   use cyclo_thermal_cells, only: admit_angles, admit_thermal
   use cyclo_units, only: in_cgs
   implicit none
   private
   public :: one_cell, block_of_cells, nothing

   !> Ask for this in place of any request, to get the limits alone.
   type(request), parameter :: nothing(0) = request()

contains

   !> One cell of one population, in CGS units. Calls for the same electrons may pass on what they have `shared`.
   pure subroutine one_cell(nu, field, electrons, asked, found, status, angle, plasma, shared)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(coefficients), intent(out) :: found
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle, plasma
      type(shared_nodes), intent(inout), optional :: shared
      type(setting) :: place
      type(shared_nodes) :: own

      call admit_cell(nu, field, electrons, asked, place, status, angle, plasma)
      if (status /= cyclo_success) return
      if (present(shared)) call respond_cell(place, electrons, asked, shared, found)
      if (.not. present(shared)) call respond_cell(place, electrons, asked, own, found)
      found = in_cgs(found, place, electrons)
      status = outcome(found%converged)
   end subroutine one_cell

   !> The cells of one block. The results of all the requests are added, as for several runs of harmonics.
   !> `kept` holds the parts between blocks. The `contents` are counted for a sum, and at an angle.
   pure subroutine block_of_cells(points, nu, field, kind, parameters, density, asked, kept, found, contents, angle, plasma)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), parameters(:, :), density(:)
      integer, intent(in) :: kind
      type(request), intent(in) :: asked(:)
      type(kept_part), allocatable, intent(inout) :: kept(:)
      type(coefficient_block), intent(inout) :: found
      type(census), intent(out) :: contents
      real(dp), intent(in), optional :: angle(:), plasma(:)
      type(coefficient_block) :: more
      integer :: parts, part, m, i, k

      m = points%count
      parts = 1
      do i = min(points%first, size(parameters, 2)), min(points%last, size(parameters, 2))
         parts = max(parts, count_parts(kind, parameters(:, i)))
         if (kind /= cyclo_kind_sum) exit
      end do
      if (allocated(kept)) then
         if (size(kept) < parts) deallocate (kept)
      end if
      if (.not. allocated(kept)) allocate (kept(parts))
      call start_census(m, parts > 1 .or. present(angle), contents)
      call one_part(points, nu, field, kind, parameters, density, 1, asked, kept(1), found, contents, angle, plasma)
      do part = 2, parts
         call one_part(points, nu, field, kind, parameters, density, part, asked, kept(part), more, contents, angle, plasma)
         if (size(asked) > 0) call add_block(m, asked(1), present(angle), more, found)
         found%status(:m) = worst(found%status(:m), more%status(:m))
         found%limits(:m) = ior(found%limits(:m), more%limits(:m))
      end do
      if (parts == 1) return
      do k = 1, m
         i = points%first - 1 + k
         ! Without particles, the other arguments were not checked.
         if (refracting_density(contents, k) == 0 .or. .not. is_vacuum(i, plasma)) cycle
         found%limits(k) = ior(found%limits(k), limit_of_vacuum(at(nu, i), at(field, i), refracting_density(contents, k)))
      end do
      if (size(asked) > 0) call finish_sum(points, nu, field, asked(1), contents, found, angle, plasma)
   end subroutine block_of_cells

   pure logical function is_vacuum(point, plasma)
      integer, intent(in) :: point
      real(dp), intent(in), optional :: plasma(:)

      is_vacuum = .true.
      if (present(plasma)) is_vacuum = is_zero(at(plasma, point))
   end function is_vacuum

   !> One part of the sum. Thermal electrons in vacuum are done together, in vector loops.
   pure subroutine one_part(points, nu, field, kind, parameters, density, part, asked, kept, found, contents, angle, plasma)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), parameters(:, :), density(:)
      integer, intent(in) :: kind, part
      type(request), intent(in) :: asked(:)
      type(kept_part), intent(inout) :: kept
      type(coefficient_block), intent(inout) :: found
      type(census), intent(inout) :: contents
      real(dp), intent(in), optional :: angle(:), plasma(:)
      type(thermal_block) :: cells
      real(dp), allocatable :: own_angle, own_plasma
      logical :: is_thermal, stopped
      integer :: i, k

      is_thermal = size(asked) <= 1 .and. all(asked%status == cyclo_success) .and. .not. present(plasma)
      if (is_thermal) call take_thermal(points, nu, field, kind, parameters, density, part, cells, found%status, is_thermal)
      if (is_thermal) then
         call limits_of_block(cells, found%limits)
         call count_thermal(cells, contents)
         if (present(angle)) call admit_angles(points, angle, cells, found%status)
         if (size(asked) == 0) return
         if (present(angle)) call respond_angled_block(cells, asked(1), found)
         if (.not. present(angle)) call respond_tangled_block(cells, asked(1), asked(1)%absorption, found)
         found%index2(:points%count) = 1
         return
      end if
      stopped = .false.
      do k = 1, points%count
         i = points%first - 1 + k
         associate (own => parameters(:, min(i, size(parameters, 2))))
            if (stopped .or. (part > 1 .and. part > count_parts(kind, own))) then
               call put_cell(coefficients(), cyclo_success, k, found)
               cycle
            end if
            if (kind == cyclo_kind_kappa .and. size(own) == 2 .and. present(angle) .and. .not. any(asked%modes)) then
               kept%electrons = bare_kappa_electrons(own(1), own(2), at(density, i))
            else
               call renew(kept, kind, own, at(density, i), part, shared=size(parameters, 2) == 1)
            end if
         end associate
         ! One that is not allocated is absent.
         if (present(angle)) own_angle = at(angle, i)
         if (present(plasma)) own_plasma = at(plasma, i)
         call any_other(at(nu, i), at(field, i), kept, asked, k, found, contents, own_angle, own_plasma)
         call poll(stopped)
      end do
   end subroutine one_part

   !> Check a part as a block of thermal cells, if it `is_thermal` in all of them.
   pure subroutine take_thermal(points, nu, field, kind, parameters, density, part, cells, status, is_thermal)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:), parameters(:, :), density(:)
      integer, intent(in) :: kind, part
      type(thermal_block), intent(inout) :: cells
      integer, intent(out) :: status(block_size)
      logical, intent(out) :: is_thermal
      real(dp), dimension(block_size) :: theta, own_density
      integer :: places(2), count, i, k

      is_thermal = kind == cyclo_kind_thermal .and. size(parameters, 1) == 1
      if (is_thermal) call admit_thermal(points, nu, field, parameters(1, :), density, [coldest, hottest], cells, status)
      if (is_thermal) return
      count = merge(1, points%count, size(parameters, 2) == 1 .and. size(density) == 1)
      do k = 1, count
         i = points%first - 1 + k
         associate (own => parameters(:, min(i, size(parameters, 2))))
            if (part > count_parts(kind, own)) return
            places = parameters_of_part(kind, own, part)
            if (kind_of_part(kind, own, part) /= cyclo_kind_thermal .or. places(1) /= places(2)) return
            theta(k) = own(places(1))
            own_density(k) = density_of_part(kind, own, at(density, i), part)
         end associate
      end do
      is_thermal = .true.
      call admit_thermal(block_of_points(1, points%count, points%count, points%count, points%count), &
                         nu(min(points%first, size(nu)):min(points%last, size(nu))), &
                         field(min(points%first, size(field)):min(points%last, size(field))), &
                         theta(:count), own_density(:count), [coldest, hottest], cells, status)
   end subroutine take_thermal

   !> Cell k of a block, for a part that is not done in vector loops.
   pure subroutine any_other(nu, field, kept, asked, k, found, contents, angle, plasma)
      real(dp), intent(in) :: nu, field
      type(kept_part), intent(inout) :: kept
      type(request), intent(in) :: asked(:)
      integer, intent(in) :: k
      type(coefficient_block), intent(inout) :: found
      type(census), intent(inout) :: contents
      real(dp), intent(in), optional :: angle, plasma
      type(coefficients) :: total, cell
      type(setting) :: place
      integer :: status, run

      associate (electrons => kept%electrons)
         if (size(asked) == 0) call admit_cell(nu, field, electrons, request(), place, status, angle, plasma)
         do run = 1, size(asked)
            call admit_cell(nu, field, electrons, asked(run), place, status, angle, plasma)
            if (status /= cyclo_success) exit
            call respond_cell(place, electrons, asked(run), kept%nodes, cell)
            cell = in_cgs(cell, place, electrons)
            if (run == 1) total = cell
            if (run > 1) call add_run(cell, total)
         end do
         if (status /= cyclo_success) call put_cell(coefficients(), status, k, found)
         if (status /= cyclo_success) return
         call put_cell(total, outcome(total%converged), k, found)
         if (electrons%density == 0) return
         found%limits(k) = limits_of_population(place, electrons)
         call count_population(electrons, k, contents)
      end associate
   end subroutine any_other

   !> The mean n^2 of two emissions together. That of each divides it along a ray.
   elemental real(dp) function mean_index(one, its_index, other, others_index)
      real(dp), intent(in) :: one, its_index, other, others_index

      mean_index = 1
      if (one + other > 0 .and. max(one, other) <= huge(one)) mean_index = (one + other)/(one/its_index + other/others_index)
   end function mean_index

   pure subroutine add_run(cell, total)
      type(coefficients), intent(in) :: cell
      type(coefficients), intent(inout) :: total

      total%index2 = mean_index(total%emission(stokes_i), total%index2, cell%emission(stokes_i), cell%index2)
      total%emission = total%emission + cell%emission
      total%absorption = total%absorption + cell%absorption
      total%converged = total%converged .and. cell%converged
   end subroutine add_run

   pure subroutine put_cell(cell, status, k, found)
      type(coefficients), intent(in) :: cell
      integer, intent(in) :: status, k
      type(coefficient_block), intent(inout) :: found

      found%emission(k, :) = cell%emission
      found%absorption(k, :) = cell%absorption
      found%rho(k, :) = cell%rho
      found%index2(k) = cell%index2
      found%status(k) = status
      found%limits(k) = 0
   end subroutine put_cell

   !> Add the columns that were asked for. The others may be undefined.
   pure subroutine add_block(m, asked, at_angle, more, found)
      integer, intent(in) :: m
      type(request), intent(in) :: asked
      logical, intent(in) :: at_angle
      type(coefficient_block), intent(in) :: more
      type(coefficient_block), intent(inout) :: found
      integer :: last

      last = merge(merge(polarizations, stokes_v, asked%modes), stokes_i, at_angle)
      if (any(found%index2(:m) /= 1 .or. more%index2(:m) /= 1)) then
         found%index2(:m) = mean_index(found%emission(:m, stokes_i), found%index2(:m), more%emission(:m, stokes_i), more%index2(:m))
      end if
      found%emission(:m, :last) = found%emission(:m, :last) + more%emission(:m, :last)
      if (asked%absorption) found%absorption(:m, :last) = found%absorption(:m, :last) + more%absorption(:m, :last)
      if (asked%faraday) found%rho(:m, :) = found%rho(:m, :) + more%rho(:m, :)
   end subroutine add_block

   !> A cell of which any part was refused gives 0. In vacuum each kind of particle has modes of its own, so those of a
   !> mixture come from I, Q and V.
   pure subroutine finish_sum(points, nu, field, asked, contents, found, angle, plasma)
      type(block_of_points), intent(in) :: points
      real(dp), intent(in) :: nu(:), field(:)
      type(request), intent(in) :: asked
      type(census), intent(in) :: contents
      type(coefficient_block), intent(inout) :: found
      real(dp), intent(in), optional :: angle(:), plasma(:)
      real(dp) :: j(polarizations), alpha(polarizations)
      integer :: i, k

      do k = 1, points%count
         i = points%first - 1 + k
         if (.not. has_result(found%status(k))) then
            call put_cell(coefficients(), (found%status(k)), k, found)
         else if (asked%modes .and. present(angle) .and. .not. present(plasma) .and. is_mixture(contents, k)) then
            j = found%emission(k, :)
            alpha = found%absorption(k, :)
            call set_modes(ratio_of_particles(contents, k, at(nu, i), at(field, i), direction_of(at(angle, i))), j, alpha)
            found%emission(k, :) = j
            found%absorption(k, :) = alpha
         end if
      end do
   end subroutine finish_sum
end module cyclo_any_cell
