!> The public routines for a uniform slab, in CGS units. A slab that does not emit may hold anything else.
module cyclo_slabs
   use cyclo_arguments, only: frequency_ratio, lowest_s
   use cyclo_checks, only: checked_angle, checked_photon, inside, is_number, is_zero, worst
   use cyclo_constants, only: dp, infinity
   use cyclo_points, only: at, block_of_points, first_block, next_block, report
   use cyclo_polarization, only: axial_ratio, mode_o, mode_x, polarizations, stokes_q, stokes_v
   use cyclo_schott, only: direction, direction_of
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_transfer, only: emergent, emergent_modes
   implicit none
   private
   public :: polarized_slab, checked_slab, checked_polarized_slab, stokes_of_modes

contains

   !> I, Q, V, O and X out of a slab, in erg/s/cm^2/Hz/sr, from the results of polarized_coefficients.
   pure function polarized_slab(nu, field, angle, emissivity, absorption, depth) result(intensity)
      real(dp), intent(in) :: nu, field, angle, emissivity(polarizations), absorption(polarizations), depth
      real(dp) :: intensity(polarizations), modes(2)
      type(direction) :: view

      intensity = 0
      modes = emergent(emissivity(mode_o:mode_x), absorption(mode_o:mode_x), depth)
      if (all(modes == 0)) return
      view = direction_of(angle)
      intensity = emergent_modes(modes(1), modes(2), axial_ratio(max(frequency_ratio(nu, field), lowest_s), view%cosine, view%sine))
   end function polarized_slab

   !> Q and V of two modes whose ellipses have this axial ratio.
   !> @python stokes_of_modes
   elemental subroutine stokes_of_modes(ordinary, extraordinary, ratio, linear, circular)
      real(dp), intent(in) :: ordinary, extraordinary, ratio
      real(dp), intent(out) :: linear, circular
      real(dp) :: values(polarizations)

      values = emergent_modes(ordinary, extraordinary, ratio)
      linear = values(stokes_q)
      circular = values(stokes_v)
   end subroutine stokes_of_modes

   !> The intensity out of a uniform slab in a tangled field, in erg/s/cm^2/Hz/sr.
   !> @fortran cyclo_slab point
   !> @c cyclo_c_slab point
   !> @python tangled_slab
   elemental subroutine checked_slab(emissivity, absorption, depth, intensity, status)
      real(dp), intent(in) :: emissivity, absorption, depth
      real(dp), intent(out) :: intensity
      integer, intent(out) :: status

      intensity = 0
      status = cyclo_success
      if (is_zero(emissivity) .and. is_zero(absorption)) return
      if (inside(emissivity, 0.0_dp, infinity) .and. is_number(absorption) .and. inside(depth, 0.0_dp, huge(depth))) then
         intensity = emergent(emissivity, absorption, depth)
      else
         status = cyclo_invalid_input
      end if
   end subroutine checked_slab

   !> The intensity out of a uniform slab at an angle to the field, for I, Q, V, O and X, in erg/s/cm^2/Hz/sr.
   !> @fortran cyclo_slab_angle point
   !> @c cyclo_c_slab_angle point
   pure subroutine checked_polarized_slab(nu, field, angle, emissivity, absorption, depth, intensity, status)
      real(dp), intent(in) :: nu(:), field(:), angle(:), depth(:)
      real(dp), intent(in) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      real(dp), intent(out) :: intensity(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(block_of_points) :: points
      integer :: found(1), i

      intensity = 0
      call first_block(size(intensity, 2), 1, [size(nu), size(field), size(angle), size(emissivity, 2), size(absorption, 2), &
                                               size(depth)], status, points)
      do while (points%count > 0)
         i = points%first
         associate (j => emissivity(:, min(i, size(emissivity, 2))), alpha => absorption(:, min(i, size(absorption, 2))))
            if (.not. all(is_zero(j) .and. is_zero(alpha))) then
               found = worst(checked_photon(at(nu, i), at(field, i)), checked_angle(at(angle, i)))
               if (.not. (all(is_number(j) .and. is_number(alpha)) .and. inside(at(depth, i), 0.0_dp, huge(nu)))) then
                  found = cyclo_invalid_input
               end if
               if (found(1) == cyclo_success) then
                  intensity(:, i) = polarized_slab(at(nu, i), at(field, i), at(angle, i), j, alpha, at(depth, i))
               end if
               call report(found, points, status)
            end if
         end associate
         call next_block(points)
      end do
   end subroutine checked_polarized_slab
end module cyclo_slabs
