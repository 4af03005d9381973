!> What a ray through samples must know of a population's lines before it computes any: where they are, and roughly how strong.
module cyclo_cell_lines
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_features, only: feature, features_of
   use cyclo_layers, only: even_cuts, layers_between, line_source
   use cyclo_pitch, only: narrow_peaks
   use cyclo_population_type, only: form_maxwellian, form_one_energy, is_isotropic, population
   use cyclo_rough_lines, only: rough_coefficients, rough_guess
   implicit none
   private
   public :: add_layers_of, guess_lines

contains

   !> Only a cool Maxwellian has a guess. The harmonics that count have over this `share` of it.
   pure type(rough_guess) function guess_lines(nu, field, view, electrons, share) result(guess)
      real(dp), intent(in) :: nu, field, share
      type(direction), intent(in) :: view
      type(population), intent(in) :: electrons

      guess = rough_guess()
      if (electrons%form /= form_maxwellian .or. electrons%continuous .or. field == 0) return
      guess = rough_coefficients(nu, field, view, electrons%shape%theta, electrons%density, electrons%mass, share)
   end function guess_lines

   !> Add the layers of a source, for each narrow peak of its pitch angles too. Those move from one sample's to the other's.
   pure subroutine add_source(source, electrons, layers)
      type(line_source), intent(in) :: source
      type(population), intent(in) :: electrons(2)
      real(dp), allocatable, intent(inout) :: layers(:)
      type(line_source) :: beam
      real(dp), allocatable :: far(:), near(:), pitches(:, :)
      integer :: k

      layers = [layers, layers_between(source)]
      if (all(is_isotropic(electrons))) return
      beam = source
      call narrow_peaks(electrons(1)%shape%pitch, source%kinetic(1), far, beam%pitch_width(1))
      call narrow_peaks(electrons(2)%shape%pitch, source%kinetic(2), near, beam%pitch_width(2))
      pitches = acos(paths(far, near))
      do k = 1, size(pitches, 2)
         beam%pitch = pitches(:, k)
         beam%mode = 1
         layers = [layers, layers_between(beam)]
         ! Only a plasma gives the other mode a Doppler shift of its own.
         beam%mode = 2
         if (any(source%plasma > 0)) layers = [layers, layers_between(beam)]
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

   !> Add the layers of one population, given at both samples.
   pure subroutine add_layers_of(place, electrons, layers)
      type(line_source), intent(in) :: place
      type(population), intent(in) :: electrons(2)
      real(dp), allocatable, intent(inout) :: layers(:)
      type(line_source) :: moving
      type(population) :: both(2)

      moving = place
      moving%momentum = electrons%momentum
      moving%mass = electrons(1)%mass
      ! The predicted layers of a Maxwellian are at whole harmonics, and so are even cuts already.
      if (any(electrons%form /= form_maxwellian)) layers = [layers, even_cuts(moving)]
      if (all(electrons%density > 0)) then
         call add_features(moving, electrons, layers)
      else
         ! A table of zeros has no shape, and electrons at rest no momentum.
         both = electrons(maxloc(electrons%density, 1))
         call add_features(moving, both, layers)
      end if
   end subroutine add_layers_of

   !> The layers of the slowest electrons, and of each feature.
   pure subroutine add_features(place, electrons, layers)
      type(line_source), intent(in) :: place
      type(population), intent(in) :: electrons(2)
      real(dp), allocatable, intent(inout) :: layers(:)
      type(line_source) :: source
      type(feature), allocatable :: far(:), near(:)
      real(dp), allocatable :: energies(:, :), spreads(:)
      integer :: side, k

      source = place
      if (any(electrons%form == form_one_energy)) then
         call add_source(source, electrons, layers)
         return
      end if
      do side = 1, 2
         source%kinetic(side) = electrons(side)%shape%segments(1)%low
         if (electrons(side)%shape%finite_at_rest) source%heat(side) = electrons(side)%shape%bends(1)
      end do
      call add_source(source, electrons, layers)
      if (all(electrons%form == form_maxwellian)) return
      far = features_of(electrons(1)%shape)
      near = features_of(electrons(2)%shape)
      energies = paths(far%kinetic, near%kinetic)
      spreads = [far%spread, near%spread, far%spread]
      do k = 1, size(energies, 2)
         source%kinetic = energies(:, k)
         source%spread = spreads(k)
         call add_source(source, electrons, layers)
      end do
   end subroutine add_features
end module cyclo_cell_lines
