!> The samples of a medium that is linear in position, as a profile whose coefficients the public routines give.
module cyclo_atmosphere
   use cyclo_arguments, only: cyclo_options
   use cyclo_checks, only: worst
   use cyclo_constants, only: dp, hertz_per_gauss
   use cyclo_elementary, only: kinetic_of, sort
   use cyclo_kinds, only: count_parts, part_of_sum, population
   use cyclo_layers, only: fading_edges, find_layers, layer_ends, most_layers, rough_coefficients
   use cyclo_plasma, only: plasma_coefficients, plasma_waves, tangled_plasma_coefficients
   use cyclo_polarization, only: mode_o, mode_x, polarizations
   use cyclo_profile, only: profile
   use cyclo_status, only: cyclo_success
   use cyclo_stokes, only: stokes_coefficients
   implicit none
   private
   public :: atmosphere, between, layers_of

   !> The rows of `samples`. The background takes eight, and the parameters all that follow.
   integer, parameter, public :: row_nu = 1, row_field = 2, row_plasma = 3, row_angle = 4, row_azimuth = 5, row_position = 6, &
                                 row_density = 7, row_background = 8, row_parameters = 16

   type, extends(profile) :: atmosphere
      !> From far to near.
      real(dp), allocatable :: samples(:, :)
      integer :: kind, status = cyclo_success
      type(cyclo_options) :: options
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

   !> Rough values of j over n^2 and of alpha, in either mode or in a tangled field. They are negative if there are none.
   !> The `options` of the exact values are narrowed to the harmonics that count.
   pure subroutine guess(medium, rows, electrons, index2, values, options)
      type(atmosphere), intent(in) :: medium
      real(dp), intent(in) :: rows(:), index2(2)
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: values(2)
      type(cyclo_options), intent(inout) :: options
      !> A harmonic is left out below this share of the tolerance.
      real(dp), parameter :: unseen = 1.0e-3_dp
      !> Nearer a cut-off than this n^2, the lines of a vacuum are no guide.
      real(dp), parameter :: refracting = 0.5_dp
      real(dp) :: view(2)
      integer :: harmonics(2)

      values = -1
      if (electrons%density == 0 .or. rows(row_field) <= 0 .or. minval(index2) < refracting) return
      if (.not. electrons%shape%pitch%isotropic) return
      ! A tangled field has the widest lines of any angle, and the strongest.
      view = merge(1.0_dp, abs([cos(rows(row_angle)), sin(rows(row_angle))]), medium%tangled)
      call rough_coefficients(rows(row_nu), rows(row_field), view(1), view(2), electrons%shape%theta, electrons%density, &
                              electrons%mass, unseen*options%rtol, values, harmonics)
      if (values(2) >= 0 .and. medium%modal) then
         options = cyclo_options(rtol=options%rtol, harmonic=harmonics(1), last_harmonic=harmonics(2))
      end if
   end subroutine guess

   pure subroutine sample_atmosphere(self, interval, u, exact, values, guesses)
      class(atmosphere), intent(inout) :: self
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      logical, intent(in) :: exact
      real(dp), intent(out) :: values(8), guesses(2)
      real(dp) :: rows(size(self%samples, 1)), c(8), j(polarizations), alpha(polarizations), index2(2), mean, ratio, rough(2)
      type(population) :: electrons
      type(cyclo_options) :: options
      integer :: k, status

      rows = between(self, interval, u)
      values = rows(row_background:row_parameters - 1)
      associate (nu => rows(row_nu), field => rows(row_field), plasma => rows(row_plasma), angle => rows(row_angle))
         guesses = 0
         call plasma_waves(nu, field, plasma, merge(0.0_dp, angle, self%tangled), index2(1), index2(2), ratio, status)
         do k = 1, count_parts(self%kind, rows(row_parameters:))
            electrons = part_of_sum(self%kind, rows(row_parameters:), rows(row_density), k)
            c = 0
            rough = -1
            options = self%options
            ! A ray in vacuum needs the Faraday terms, which reach far beyond the lines.
            if (self%modal .or. self%tangled) call guess(self, rows, electrons, index2, rough, options)
            if (rough(2) >= 0 .and. .not. exact) then
               guesses = guesses + rough
               c([1, 4]) = rough
               if (self%modal) c([2, 5]) = rough
               status = cyclo_success
            else if (self%modal) then
               call plasma_coefficients(nu, field, plasma, angle, electrons, j, alpha, status, options)
               c([1, 2, 4, 5]) = [j(mode_o:mode_x), alpha(mode_o:mode_x)]
            else if (self%tangled) then
               call tangled_plasma_coefficients(nu, field, plasma, electrons, c(1), c(4), mean, status, options)
               c(1) = c(1)/mean
            else
               call stokes_coefficients(nu, field, angle, electrons, c, status, options)
            end if
            values = values + c
            self%status = worst(self%status, status)
         end do
         where (self%modal .and. index2 > 0) values(:2) = values(:2)/index2
      end associate
   end subroutine sample_atmosphere

   !> The shares of an interval at which the lines of any of its populations peak or may peak, in order.
   pure function layers_of(medium, interval) result(layers)
      type(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), allocatable :: layers(:)
      type(population) :: electrons
      type(layer_ends) :: ends
      real(dp) :: found(most_layers), densities(2)
      integer :: k, side, count

      allocate (layers(0))
      associate (rows => medium%samples(:, interval:interval + 1))
         do k = 1, count_parts(medium%kind, rows(row_parameters:, 1))
            if (all(rows(row_density, :) == 0)) exit
            ! The lines of a tangled field peak where those across the field do.
            ends = layer_ends(rows(row_nu, :), 0, merge(acos(0.0_dp), rows(row_angle, :), medium%tangled), 0, 0)
            do side = 1, 2
               electrons = part_of_sum(medium%kind, rows(row_parameters:, side), rows(row_density, side), k)
               densities(side) = electrons%density
               if (densities(side) == 0) then
                  electrons = part_of_sum(medium%kind, rows(row_parameters:, side), 1.0_dp, k, shape_alone=.true.)
               end if
               ends%nu_b(side) = hertz_per_gauss*rows(row_field, side)/electrons%mass
               if (electrons%momentum > 0) then
                  ends%kinetic(side) = kinetic_of(electrons%momentum**2)
               else if (electrons%density > 0) then
                  ends%kinetic(side) = electrons%shape%segments(1)%low
                  if (electrons%shape%finite_at_rest) ends%heat(side) = electrons%shape%bends(1)
               end if
            end do
            call find_layers(ends, found, count)
            if (any(densities > 0)) layers = [layers, found(:count), fading_edges(densities)]
         end do
         if (.not. medium%tangled) layers = [layers, fading_edges(sin(rows(row_angle, :)))]
      end associate
      call sort(layers)
   end function layers_of
end module cyclo_atmosphere
