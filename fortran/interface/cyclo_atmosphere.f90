!> The samples of a medium that is linear in position, as a profile whose coefficients its cells give.
module cyclo_atmosphere
   use cyclo_budget, only: request
   use cyclo_cell_lines, only: add_layers_of, guess_lines
   use cyclo_cell_types, only: coefficients, eight_of
   use cyclo_any_cell, only: one_cell
   use cyclo_checks, only: worst
   use cyclo_cold_plasma, only: medium_of, modes_of, plasma_mode
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction, direction_of
   use cyclo_elementary, only: sort
   use cyclo_kinds, only: count_parts, part_of_sum, population
   use cyclo_layers, only: fading_edges, line_source
   use cyclo_panel_model, only: alpha_o, alpha_x, j_o, j_x
   use cyclo_polarization, only: absorbed, alpha_i, emitted, j_i, mode_o, mode_x, stokes_i
   use cyclo_profile, only: profile
   use cyclo_rough_lines, only: rough_guess
   use cyclo_samples, only: row_angle, row_background, row_density, row_field, row_nu, row_parameters, row_plasma
   use cyclo_status, only: cyclo_success
   implicit none
   private
   public :: atmosphere, between, layers_of

   type, extends(profile) :: atmosphere
      !> From far to near.
      real(dp), allocatable :: samples(:, :)
      integer :: kind, status = cyclo_success
      type(request) :: asked
   contains
      procedure :: sample => sample_atmosphere
   end type atmosphere

contains

   !> Every row at the share u of an interval. One that does not change keeps its bits, which may be an infinity or a kind.
   pure function between(medium, interval, u) result(rows)
      class(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      real(dp) :: rows(size(medium%samples, 1))

      associate (far => medium%samples(:, interval), near => medium%samples(:, interval + 1))
         rows = merge(near, far, u == 1)
         where (far /= near .and. u > 0 .and. u < 1) rows = min(max((1 - u)*far + u*near, min(far, near)), max(far, near))
      end associate
   end function between

   !> The lines of one population, roughly, if they are a guide to its coefficients.
   pure type(rough_guess) function guess_at(medium, rows, electrons, modes) result(guess)
      type(atmosphere), intent(in) :: medium
      real(dp), intent(in) :: rows(:)
      type(population), intent(in) :: electrons
      type(plasma_mode), intent(in) :: modes(2)
      !> A harmonic is left out below this share of the tolerance.
      real(dp), parameter :: unseen = 5.0e-3_dp
      !> Nearer a cut-off than this n^2, the lines of a vacuum are no guide.
      real(dp), parameter :: refracting = 0.5_dp
      !> A tangled field has the widest lines of any angle, and the strongest.
      type(direction), parameter :: every_angle = direction(1, 1)
      type(direction) :: view

      guess = rough_guess()
      ! A ray in vacuum needs the Faraday terms, which reach far beyond the lines.
      if (.not. (medium%modal .or. medium%tangled)) return
      if (.not. all(modes%exists .and. modes%index2 >= refracting)) return
      view = every_angle
      if (medium%modal) view = direction_of(rows(row_angle))
      guess = guess_lines(rows(row_nu), rows(row_field), view, electrons, unseen*medium%asked%loose)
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

   pure subroutine sample_atmosphere(self, interval, u, exact, values, guesses)
      class(atmosphere), intent(inout) :: self
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      logical, intent(in) :: exact
      real(dp), intent(out) :: values(8), guesses(2)
      real(dp) :: rows(size(self%samples, 1)), own(8)
      type(plasma_mode) :: modes(2)
      type(population) :: electrons
      type(rough_guess) :: guess
      integer :: k, status

      rows = between(self, interval, u)
      values = rows(row_background:row_parameters - 1)
      guesses = 0
      modes = modes_of(medium_of(rows(row_nu), rows(row_field), rows(row_plasma)), direction_of(rows(row_angle)))
      do k = 1, count_parts(self%kind, rows(row_parameters:))
         electrons = part_of_sum(self%kind, rows(row_parameters:), rows(row_density), k)
         guess = guess_at(self, rows, electrons, modes)
         if (guess%holds .and. .not. exact) then
            guesses = guesses + [guess%emission, guess%absorption]
         else
            call exact_values(self, rows, electrons, guess, own, status)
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
   pure function layers_of(medium, interval) result(layers)
      type(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), allocatable :: layers(:)
      type(population) :: electrons(2)
      type(line_source) :: place
      real(dp) :: densities(2)
      integer :: k, side

      allocate (layers(0))
      associate (rows => medium%samples(:, interval:interval + 1))
         place = line_source(rows(row_nu, :), rows(row_field, :), rows(row_plasma, :), rows(row_angle, :))
         ! The lines of a tangled field peak where those across the field do.
         if (medium%tangled) place%angle = pi/2
         do k = 1, count_parts(medium%kind, rows(row_parameters:, 1))
            do side = 1, 2
               electrons(side) = part_of_sum(medium%kind, rows(row_parameters:, side), rows(row_density, side), k)
               densities(side) = electrons(side)%density
               if (densities(side) > 0) cycle
               electrons(side) = part_of_sum(medium%kind, rows(row_parameters:, side), 1.0_dp, k, shape_alone=.true.)
            end do
            if (all(densities == 0)) cycle
            call add_layers_of(place, electrons, layers)
            layers = [layers, fading_edges(densities)]
         end do
         if (.not. medium%tangled) layers = [layers, fading_edges(sin(rows(row_angle, :)))]
      end associate
      call sort(layers)
   end function layers_of
end module cyclo_atmosphere
