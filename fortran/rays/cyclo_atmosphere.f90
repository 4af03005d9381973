!> The samples of a medium that is linear in position, as a profile whose coefficients its cells give.
module cyclo_atmosphere
   use cyclo_any_cell, only: one_cell
   use cyclo_budget, only: request
   use cyclo_cell_lines, only: add_layers_of, guess_lines
   use cyclo_cell_types, only: coefficients, eight_of
   use cyclo_checks, only: same, worst
   use cyclo_cold_plasma, only: medium_of, modes_of, plasma_mode
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction, direction_of
   use cyclo_elementary, only: sort
   use cyclo_hidden_lines, only: add_strength, line_strengths, no_lines
   use cyclo_kinds, only: no_electrons, population
   use cyclo_layers, only: fading_edges, line_source
   use cyclo_panel_model, only: alpha_o, alpha_x, j_o, j_x
   use cyclo_polarization, only: absorbed, alpha_i, emitted, j_i, mode_o, mode_x, stokes_i
   use cyclo_profile, only: profile
   use cyclo_rough_lines, only: rough_guess
   use cyclo_routes, only: route_rough_lines
   use cyclo_samples, only: row_angle, row_background, row_density, row_field, row_nu, row_parameters, row_plasma
   use cyclo_status, only: cyclo_success
   use cyclo_sums, only: count_parts, density_of_part, parameters_of_part, part_of_sum
   implicit none
   private
   public :: atmosphere, between, find_layers

   !> A tangled field has the widest lines of any angle, and the strongest.
   type(direction), parameter :: every_angle = direction(1, 1)

   !> One population of a sum, as it was last made: with these `parameters`, and a density that is `unit` times its factor.
   type :: kept_shape
      real(dp), allocatable :: parameters(:)
      real(dp) :: unit = 0
      type(population) :: electrons
   end type kept_shape

   type, extends(profile) :: atmosphere
      !> From far to near.
      real(dp), allocatable :: samples(:, :)
      integer :: kind, status = cyclo_success
      type(request) :: asked
      type(kept_shape), allocatable :: parts(:)
      !> Those of the last place that was sampled.
      real(dp) :: angle = 0
      type(direction) :: view = direction(1, 0)
   contains
      procedure :: sample => sample_atmosphere
   end type atmosphere

contains

   !> Every row at the share u of an interval. One that does not change keeps its bits, which may be an infinity or a kind.
   pure function between(medium, interval, u) result(rows)
      class(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      real(dp), allocatable :: rows(:)

      allocate (rows(size(medium%samples, 1)))
      associate (far => medium%samples(:, interval), near => medium%samples(:, interval + 1))
         rows = merge(near, far, u == 1)
         where (far /= near .and. u > 0 .and. u < 1) rows = min(max((1 - u)*far + u*near, min(far, near)), max(far, near))
      end associate
   end function between

   !> Bring population k up to these rows. Making its shape may cost more than its coefficients, so that is kept if it can be.
   pure subroutine renew_part(medium, rows, k)
      class(atmosphere), intent(inout) :: medium
      real(dp), intent(in) :: rows(:)
      integer, intent(in) :: k
      real(dp) :: factor, made
      integer :: places(2)
      logical :: kept

      if (.not. allocated(medium%parts)) allocate (medium%parts(count_parts(medium%kind, rows(row_parameters:))))
      places = row_parameters - 1 + parameters_of_part(medium%kind, rows(row_parameters:), k)
      factor = density_of_part(medium%kind, rows(row_parameters:), rows(row_density), k)
      associate (part => medium%parts(k), own => rows(places(1):places(2)))
         kept = allocated(part%parameters)
         if (kept) kept = all(same(part%parameters, own))
         if (.not. kept) then
            part%parameters = own
            made = merge(factor, 1.0_dp, factor > 0)
            part%electrons = part_of_sum(medium%kind, rows(row_parameters:), made, k, shape_alone=.true.)
            part%unit = part%electrons%density/made
         end if
         part%electrons%density = part%unit*factor
      end associate
   end subroutine renew_part

   !> The lines of one population, roughly, if they are a guide to its coefficients.
   pure type(rough_guess) function guess_at(medium, rows, view, electrons, modes) result(guess)
      type(atmosphere), intent(in) :: medium
      real(dp), intent(in) :: rows(:)
      type(direction), intent(in) :: view
      type(population), intent(in) :: electrons
      type(plasma_mode), intent(in) :: modes(2)
      !> A harmonic is left out below this share of the tolerance.
      real(dp), parameter :: unseen = 5.0e-3_dp
      !> Nearer a cut-off than this n^2, the lines of a vacuum are no guide.
      real(dp), parameter :: refracting = 0.5_dp

      guess = rough_guess()
      if (.not. btest(medium%asked%routes, route_rough_lines)) return
      ! A ray in vacuum needs the Faraday terms, which reach far beyond the lines.
      if (.not. (medium%modal .or. medium%tangled)) return
      if (.not. all(modes%exists .and. modes%index2 >= refracting)) return
      guess = guess_lines(rows(row_nu), rows(row_field), merge(view, every_angle, medium%modal), electrons, &
                          unseen*medium%asked%loose)
   end function guess_at

   !> The exact coefficients of one population, in the places of cyclo_panel_model.
   pure subroutine exact_values(medium, rows, electrons, guess, values, status)
      type(atmosphere), intent(in) :: medium
      real(dp), intent(in) :: rows(:)
      type(population), intent(in) :: electrons
      type(rough_guess), intent(in) :: guess
      real(dp), intent(out) :: values(8)
      integer, intent(out) :: status
      type(coefficients) :: found
      type(request) :: asked

      asked = medium%asked
      values = 0
      associate (nu => rows(row_nu), field => rows(row_field), plasma => rows(row_plasma), angle => rows(row_angle))
         if (medium%modal) then
            asked%modes = .true.
            if (guess%holds) asked%harmonics = guess%harmonics
            call one_cell(nu, field, electrons, asked, found, status, angle, plasma)
            values(j_o:j_x) = found%emission(mode_o:mode_x)
            values(alpha_o:alpha_x) = found%absorption(mode_o:mode_x)
         else if (medium%tangled) then
            call one_cell(nu, field, electrons, asked, found, status, plasma=plasma)
            values(j_i) = found%emission(stokes_i)/found%index2
            values(alpha_i) = found%absorption(stokes_i)
         else
            asked%faraday = .true.
            call one_cell(nu, field, electrons, asked, found, status, angle)
            values = eight_of(found)
         end if
      end associate
   end subroutine exact_values

   pure subroutine sample_atmosphere(self, interval, u, exact, values, guesses, lines)
      class(atmosphere), intent(inout) :: self
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      logical, intent(in) :: exact
      real(dp), intent(out) :: values(8), guesses(2)
      type(line_strengths), intent(out) :: lines
      real(dp), allocatable :: rows(:)
      real(dp) :: own(8)
      type(plasma_mode) :: modes(2)
      type(rough_guess) :: guess
      integer :: k, status

      allocate (rows(size(self%samples, 1)))
      rows = between(self, interval, u)
      values = rows(row_background:row_parameters - 1)
      guesses = 0
      lines = no_lines
      if (rows(row_angle) /= self%angle) self%view = direction_of(rows(row_angle))
      self%angle = rows(row_angle)
      modes = modes_of(medium_of(rows(row_nu), rows(row_field), rows(row_plasma)), self%view)
      do k = 1, count_parts(self%kind, rows(row_parameters:))
         ! An empty cell may hold any parameters, but its plasma still has cut-offs.
         if (density_of_part(self%kind, rows(row_parameters:), rows(row_density), k) == 0) then
            call exact_values(self, rows, no_electrons(), rough_guess(), own, status)
            values = values + own
            self%status = worst(self%status, status)
            cycle
         end if
         call renew_part(self, rows, k)
         guess = guess_at(self, rows, self%view, self%parts(k)%electrons, modes)
         if (guess%holds .and. .not. exact) then
            guesses = guesses + [guess%emission, guess%absorption]
         else
            call exact_values(self, rows, self%parts(k)%electrons, guess, own, status)
            ! The lines that have a guess peak at whole harmonics, so they cannot hide.
            if (self%modal .and. .not. guess%holds) then
               call add_strength(lines, k, own(j_o:j_x), own(alpha_o:alpha_x))
            else if (.not. guess%holds) then
               call add_strength(lines, k, [1, 1]*own(j_i), [1, 1]*own(alpha_i))
            end if
            values = values + own
            self%status = worst(self%status, status)
         end if
      end do
      if (self%modal) then
         values(j_o:j_x) = (values(j_o:j_x) + guesses(emitted))/modes%index2
         values(alpha_o:alpha_x) = values(alpha_o:alpha_x) + guesses(absorbed)
      else
         values([j_i, alpha_i]) = values([j_i, alpha_i]) + guesses
      end if
   end subroutine sample_atmosphere

   !> The shares of an interval at which the lines of any of its populations peak or may peak, in order.
   pure subroutine find_layers(medium, interval, layers)
      type(atmosphere), intent(inout) :: medium
      integer, intent(in) :: interval
      real(dp), allocatable, intent(out) :: layers(:)
      type(population) :: electrons(2)
      type(line_source) :: place
      real(dp), allocatable :: rows(:, :)
      real(dp) :: densities(2)
      integer :: k, side

      allocate (rows(size(medium%samples, 1), 2))
      allocate (layers(0))
      rows = medium%samples(:, interval:interval + 1)
      place = line_source(rows(row_nu, :), rows(row_field, :), rows(row_plasma, :), rows(row_angle, :))
      ! The lines of a tangled field peak where those across the field do.
      if (medium%tangled) place%angle = pi/2
      do k = 1, count_parts(medium%kind, rows(row_parameters:, 1))
         densities = [(density_of_part(medium%kind, rows(row_parameters:, side), rows(row_density, side), k), side=1, 2)]
         if (all(densities == 0)) cycle
         do side = 1, 2
            call renew_part(medium, rows(:, side), k)
            densities(side) = medium%parts(k)%electrons%density
            electrons(side) = medium%parts(k)%electrons
            electrons(side)%density = medium%parts(k)%unit  ! Where it has none, its shape still places the lines.
         end do
         if (all(densities == 0)) cycle
         call add_layers_of(place, electrons, layers)
         if (densities(1) /= densities(2)) layers = [layers, fading_edges(densities)]
      end do
      if (place%angle(1) /= place%angle(2)) layers = [layers, fading_edges(sin(place%angle))]
      call sort(layers)
   end subroutine find_layers
end module cyclo_atmosphere
