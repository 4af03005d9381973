!> The samples of a medium that is linear in position, as a profile whose coefficients the public routines give.
module cyclo_atmosphere
   use cyclo_arguments, only: cyclo_options
   use cyclo_checks, only: worst
   use cyclo_constants, only: dp, pi
   use cyclo_elementary, only: sort
   use cyclo_features, only: feature, features_of
   use cyclo_kinds, only: count_parts, part_of_sum, population
   use cyclo_layers, only: fading_edges, layers_between, line_source
   use cyclo_pitch, only: narrow_peaks
   use cyclo_plasma, only: plasma_coefficients, plasma_waves, tangled_plasma_coefficients
   use cyclo_polarization, only: mode_o, mode_x, polarizations
   use cyclo_profile, only: profile
   use cyclo_rough_lines, only: rough_coefficients
   use cyclo_samples, only: row_angle, row_background, row_density, row_field, row_nu, row_parameters, row_plasma
   use cyclo_status, only: cyclo_success
   use cyclo_stokes, only: stokes_coefficients
   implicit none
   private
   public :: atmosphere, between, layers_of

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

   !> Add the layers of a source, for each narrow peak of its pitch angles too. Those move from one sample's to the other's.
   pure subroutine add_source(source, electrons, layers)
      type(line_source), intent(in) :: source
      type(population), intent(in) :: electrons(2)
      real(dp), allocatable, intent(inout) :: layers(:)
      type(line_source) :: beam
      real(dp), allocatable :: far(:), near(:), pitches(:, :)
      integer :: k, mode

      layers = [layers, layers_between(source)]
      beam = source
      call narrow_peaks(electrons(1)%shape%pitch, source%kinetic(1), far, beam%pitch_width(1))
      call narrow_peaks(electrons(2)%shape%pitch, source%kinetic(2), near, beam%pitch_width(2))
      pitches = acos(paths(far, near))
      do k = 1, size(pitches, 2)
         beam%pitch = pitches(:, k)
         do mode = 1, merge(2, 1, any(source%plasma > 0))
            beam%mode = mode
            layers = [layers, layers_between(beam)]
         end do
      end do
   end subroutine add_source

   !> The ways in which the peaks of one sample may turn into those of the next, a column for each. A formula's peaks move.
   !> A table's stay where they are, and fade.
   pure function paths(far, near) result(ends)
      real(dp), intent(in) :: far(:), near(:)
      real(dp), allocatable :: ends(:, :)

      ends = spread([far, near], 1, 2)
      if (size(far) /= size(near)) return
      if (all(far == near)) then
         ends = spread(far, 1, 2)
      else
         ends = reshape([ends, transpose(reshape([far, near], [size(far), 2]))], [2, 3*size(far)])
      end if
   end function paths

   !> Add the layers of one population, given at both samples: those of its slowest electrons, and of its features.
   pure subroutine add_population(place, electrons, layers)
      type(line_source), intent(in) :: place
      type(population), intent(in) :: electrons(2)
      real(dp), allocatable, intent(inout) :: layers(:)
      type(line_source) :: source
      type(feature), allocatable :: far(:), near(:)
      real(dp), allocatable :: energies(:, :), spreads(:)
      integer :: side, k

      source = place
      source%momentum = electrons%momentum
      if (any(electrons%momentum > 0)) then
         call add_source(source, electrons, layers)
         return
      end if
      do side = 1, 2
         source%kinetic(side) = electrons(side)%shape%segments(1)%low
         if (electrons(side)%shape%finite_at_rest) source%heat(side) = electrons(side)%shape%bends(1)
      end do
      call add_source(source, electrons, layers)
      far = features_of(electrons(1)%shape)
      near = features_of(electrons(2)%shape)
      energies = paths(far%kinetic, near%kinetic)
      spreads = [far%spread, near%spread, far%spread]
      do k = 1, size(energies, 2)
         source%kinetic = energies(:, k)
         source%spread = spreads(k)
         call add_source(source, electrons, layers)
      end do
   end subroutine add_population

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
            ! A table of zeros has no shape, and electrons at rest no momentum.
            if (electrons(1)%density == 0) electrons(1) = without_speed(electrons(2))
            if (electrons(2)%density == 0) electrons(2) = without_speed(electrons(1))
            place%mass = electrons(1)%mass
            call add_population(place, electrons, layers)
            layers = [layers, fading_edges(densities)]
         end do
         if (.not. medium%tangled) layers = [layers, fading_edges(sin(rows(row_angle, :)))]
      end associate
      call sort(layers)
   end function layers_of

   pure type(population) function without_speed(electrons)
      type(population), intent(in) :: electrons

      without_speed = electrons
      without_speed%momentum = 0
   end function without_speed
end module cyclo_atmosphere
