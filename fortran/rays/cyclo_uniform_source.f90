!> The light of a uniform slab, and where its model fails. In CGS units.
!>
!> At an angle the two modes travel separately. That needs strong Faraday rotation.
module cyclo_uniform_source
   use cyclo_cold_plasma, only: medium_of, modes_of, plasma_mode
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_particles, only: set_modes
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_ray_limits, only: faraday_rate
   use cyclo_slab_transfer, only: emergent, emergent_modes
   implicit none
   private
   public :: slab_medium, in_vacuum, in_plasma, light_of, needs_faraday_terms

   !> An error counts from this share of the intensity.
   real(dp), parameter :: noticed = 0.05_dp
   real(dp), parameter :: vast = 1.0e100_dp

   !> The matter of a slab at an angle.
   type :: slab_medium
      !> Of the particles and of the background together. In a plasma, the emission of a mode is over its n^2.
      real(dp) :: j(polarizations), alpha(polarizations)
      !> The axial ratio of the modes, and roughly the radians by which they part in each cm.
      real(dp) :: ratio = 0, rotation = 0
      logical :: refracts = .false.
      !> Whether the background is emitted mostly in the ordinary mode. Particles of the slab's own charge favour the other.
      logical :: has_other_particles = .false.
   end type slab_medium

contains

   !> The background has only I, Q and V. It is taken into the modes of the particles, whose `rotating` density is that of
   !> cold electrons with the same Faraday rotation.
   pure type(slab_medium) function in_vacuum(nu, field, view, ratio, rotating, j, alpha, more_j, more_alpha) result(medium)
      real(dp), intent(in) :: nu, field, ratio, rotating
      type(direction), intent(in) :: view
      real(dp), dimension(polarizations), intent(in) :: j, alpha, more_j, more_alpha

      if (all(more_j == 0 .and. more_alpha == 0)) then
         medium = slab_medium(j, alpha, ratio)
         if (field > 0 .and. nu > 0) medium%rotation = faraday_rate(nu, medium_of(nu, field, abs(rotating)), view)
         return
      end if
      ! The gas of a background rotates the light too, by an amount that is not known.
      medium = slab_medium(more_j, more_alpha, ratio, rotation=vast)
      call set_modes(ratio, medium%j, medium%alpha)
      medium%has_other_particles = medium%j(mode_o) - medium%j(mode_x) > noticed*(more_j(stokes_i) + j(stokes_i))
      medium%j = medium%j + j
      medium%alpha = medium%alpha + alpha
   end function in_vacuum

   !> The coefficients include the background. Only O and X count.
   pure type(slab_medium) function in_plasma(nu, field, view, plasma, j, alpha) result(medium)
      real(dp), intent(in) :: nu, field, plasma, j(polarizations), alpha(polarizations)
      type(direction), intent(in) :: view
      type(plasma_mode) :: modes(2)

      modes = modes_of(medium_of(nu, field, plasma), view)
      medium = slab_medium(j, alpha, modes(1)%ratio, vast, refracts=.true.)
      where (modes%exists) medium%j(mode_o:mode_x) = j(mode_o:mode_x)/modes%index2
      if (field > 0 .and. plasma > 0 .and. nu > 0) medium%rotation = faraday_rate(nu, medium_of(nu, field, plasma), view)
   end function in_plasma

   !> I, Q, V, O and X out of the slab.
   pure function light_of(medium, length) result(intensity)
      type(slab_medium), intent(in) :: medium
      real(dp), intent(in) :: length
      real(dp) :: intensity(polarizations), modes(2)

      modes = emergent(max(medium%j(mode_o:mode_x), 0.0_dp), medium%alpha(mode_o:mode_x), length)
      intensity = emergent_modes(modes(1), modes(2), medium%ratio)
   end function light_of

   !> Whether the modes part by less than a radian on the path that is seen, and the `intensity` is then far from what it
   !> would be without any rotation. Q and V count only if the caller wants the light `polarized`.
   pure logical function needs_faraday_terms(medium, length, intensity, polarized) result(needs)
      type(slab_medium), intent(in) :: medium
      real(dp), intent(in) :: length, intensity(polarizations)
      logical, intent(in) :: polarized
      real(dp) :: degree, axis(2), halves(2), errors(3)

      needs = .false.
      if (.not. (intensity(stokes_i) > 0 .and. all(max(abs(medium%j), abs(medium%alpha), abs(intensity)) < vast))) return
      associate (j => medium%j, alpha => medium%alpha)
         if (min(medium%rotation, vast)*length >= max(minval(alpha(mode_o:mode_x))*length, 1.0_dp)) return
         if (medium%refracts) then
            ! The coefficients are already those of the modes, so only the optical depth tells whether I depends on them.
            needs = polarized .or. maxval(alpha(mode_o:mode_x))*length > 1
            return
         end if
         ! In a thin slab, I is j times the length whatever the modes are.
         if (.not. polarized .and. maxval(abs(alpha))*length < noticed) return
         degree = hypot(j(stokes_q), j(stokes_v))
         if (degree == 0) return
         ! Without rotation, the two polarisations that travel separately are those of the emission itself.
         axis = j(stokes_q:stokes_v)/degree
         halves = emergent(max(j(stokes_i) + [-1, 1]*degree, 0.0_dp)/2, &
                           alpha(stokes_i) + [-1, 1]*dot_product(alpha(stokes_q:stokes_v), axis), length)
      end associate
      halves = min(halves, vast)
      errors = abs([sum(halves), (halves(2) - halves(1))*axis] - intensity(stokes_i:stokes_v))
      needs = maxval(errors(:merge(3, 1, polarized))) > noticed*intensity(stokes_i)
   end function needs_faraday_terms
end module cyclo_uniform_source
