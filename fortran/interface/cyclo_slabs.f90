!> The public routines for a uniform slab, in CGS units. A slab that does not emit may hold anything else.
module cyclo_slabs
   use cyclo_checks, only: checked_amount, checked_angle, checked_photon, inside, is_number, is_zero, outcome, worst
   use cyclo_constants, only: dp, infinity, not_a_number
   use cyclo_direction, only: direction, direction_of
   use cyclo_inferred_modes, only: infer_ratio
   use cyclo_particles, only: mixed_ratio, set_modes
   use cyclo_points, only: at, block_of_points, first_block, next_block, report
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_q, stokes_v
   use cyclo_scales, only: frequency_ratio, lowest_s
   use cyclo_slab_transfer, only: emergent, emergent_modes
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: polarized_slab, checked_slab, checked_polarized_slab, stokes_of_modes, mixed_waves, modes_of_ratio

   interface polarized_slab
      module procedure slab_alone, slab_and_status
   end interface polarized_slab

contains

   !> I, Q, V, O and X out of a slab, in erg/s/cm^2/Hz/sr, from the coefficients of one kind of particle or of a plasma.
   !> Those of a mixture do not tell its modes, so Q and V are then NaN.
   pure function slab_alone(nu, field, angle, emissivity, absorption, depth) result(intensity)
      real(dp), intent(in) :: nu, field, angle, emissivity(polarizations), absorption(polarizations), depth
      real(dp) :: intensity(polarizations)
      logical :: fits

      call inferred_slab(nu, field, angle, emissivity, absorption, depth, intensity, fits)
      if (.not. fits) intensity(stokes_q:stokes_v) = not_a_number
   end function slab_alone

   !> The same with the status of CYCLO_SLAB_ANGLE, which is 3 for a mixture. A function that sets an argument cannot be pure.
   function slab_and_status(nu, field, angle, emissivity, absorption, depth, status) result(intensity)
      real(dp), intent(in) :: nu, field, angle, emissivity(polarizations), absorption(polarizations), depth
      integer, intent(out) :: status
      real(dp) :: intensity(polarizations), column(polarizations, 1)
      integer :: found(1)

      call checked_polarized_slab([nu], [field], [angle], spread(emissivity, 2, 1), spread(absorption, 2, 1), [depth], &
                                  column, found)
      intensity = column(:, 1)
      status = found(1)
   end function slab_and_status

   pure subroutine inferred_slab(nu, field, angle, emissivity, absorption, depth, intensity, fits)
      real(dp), intent(in) :: nu, field, angle, emissivity(polarizations), absorption(polarizations), depth
      real(dp), intent(out) :: intensity(polarizations)
      logical, intent(out) :: fits
      real(dp) :: modes(2), ratio
      type(direction) :: view

      intensity = 0
      fits = .true.
      modes = emergent(emissivity(mode_o:mode_x), absorption(mode_o:mode_x), depth)
      if (all(modes == 0)) return
      view = direction_of(angle)
      call infer_ratio(max(frequency_ratio(nu, field), lowest_s), view%cosine, view%sine, emissivity, ratio, fits)
      intensity = emergent_modes(modes(1), modes(2), ratio)
   end subroutine inferred_slab

   !> In a dense plasma the ratio may pass 1.
   elemental logical function is_ratio(ratio)
      real(dp), intent(in) :: ratio

      is_ratio = inside(abs(ratio), 0.0_dp, sqrt(huge(ratio))/2)
   end function is_ratio

   !> The axial ratio of the modes in a tenuous mixture with these three densities.
   !> @fortran cyclo_mixed_waves point
   !> @c cyclo_c_mixed_waves point
   elemental subroutine mixed_waves(nu, field, angle, electrons, positrons, protons, ratio, status)
      real(dp), intent(in) :: nu, field, angle, electrons, positrons, protons
      real(dp), intent(out) :: ratio
      integer, intent(out) :: status
      type(direction) :: view

      ratio = 0
      status = cyclo_success
      if (all(is_zero([electrons, positrons, protons]))) return
      status = worst(worst(checked_amount(electrons), checked_amount(positrons)), &
                     worst(checked_amount(protons), checked_photon(nu, field)))
      if (is_zero(field)) return
      status = worst(status, checked_angle(angle))
      if (status /= cyclo_success) return
      view = direction_of(angle)
      ratio = mixed_ratio(max(frequency_ratio(nu, field), lowest_s), view%cosine, view%sine, electrons, positrons, protons)
   end subroutine mixed_waves

   !> The emissivity and the absorption of the modes with this axial ratio, from those of I, Q and V.
   !> @fortran cyclo_modes point
   !> @c cyclo_c_modes point
   pure subroutine modes_of_ratio(ratio, summed_j, summed_alpha, emissivity, absorption, status)
      real(dp), intent(in) :: ratio(:)
      real(dp), intent(in) :: summed_j(:, :), summed_alpha(:, :)  ! (5, count)
      real(dp), intent(out) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(block_of_points) :: points
      integer :: i

      emissivity = 0
      absorption = 0
      call first_block(size(emissivity, 2), 1, [size(ratio), size(summed_j, 2), size(summed_alpha, 2)], status, points)
      do while (points%count > 0)
         i = points%first
         associate (j => summed_j(:, min(i, size(summed_j, 2))), alpha => summed_alpha(:, min(i, size(summed_alpha, 2))))
            if (is_ratio(at(ratio, i)) .and. all(is_number(j(:stokes_v)) .and. is_number(alpha(:stokes_v)))) then
               emissivity(:, i) = j
               absorption(:, i) = alpha
               call set_modes(at(ratio, i), emissivity(:, i), absorption(:, i))
            else
               call report([cyclo_invalid_input], points, status)
            end if
         end associate
         call next_block(points)
      end do
   end subroutine modes_of_ratio

   !> Q and V of the intensities of two modes with this axial ratio.
   !> @fortran cyclo_stokes_of_modes point
   !> @c cyclo_c_stokes_of_modes point
   elemental subroutine stokes_of_modes(ordinary, extraordinary, ratio, linear, circular, status)
      real(dp), intent(in) :: ordinary, extraordinary, ratio
      real(dp), intent(out) :: linear, circular
      integer, intent(out) :: status
      real(dp) :: values(polarizations)

      values = 0
      status = merge(cyclo_success, cyclo_invalid_input, is_number(ordinary) .and. is_number(extraordinary) .and. is_ratio(ratio))
      if (status == cyclo_success) values = emergent_modes(ordinary, extraordinary, ratio)
      linear = values(stokes_q)
      circular = values(stokes_v)
   end subroutine stokes_of_modes

   !> The intensity out of a uniform slab in a tangled field, in erg/s/cm^2/Hz/sr.
   !> @fortran cyclo_slab point
   !> @c cyclo_c_slab point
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
   !> The status is 3 if the coefficients are a sum over different particles, whose modes they do not tell.
   !> @fortran cyclo_slab_angle point
   !> @c cyclo_c_slab_angle point
   pure subroutine checked_polarized_slab(nu, field, angle, emissivity, absorption, depth, intensity, status)
      real(dp), intent(in) :: nu(:), field(:), angle(:), depth(:)
      real(dp), intent(in) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      real(dp), intent(out) :: intensity(:, :)  ! (5, count)
      integer, intent(out) :: status(:)
      type(block_of_points) :: points
      integer :: found(1), i
      logical :: fits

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
                  call inferred_slab(at(nu, i), at(field, i), at(angle, i), j, alpha, at(depth, i), intensity(:, i), fits)
                  found = outcome(fits)
               end if
               call report(found, points, status)
            end if
         end associate
         call next_block(points)
      end do
   end subroutine checked_polarized_slab
end module cyclo_slabs
