!> The modes of a slab, from its coefficients alone. CYCLO_SLAB_ANGLE was released without an argument that names the
!> particles, so it has no other way. Every other routine is told them, and should not call this.
!>
!> It tries each axial ratio T in X - O = (2 T V - (1 - T^2) Q)/(1 + T^2).
module cyclo_inferred_modes
   use cyclo_constants, only: dp, proton_mass_ratio
   use cyclo_elementary, only: first_true
   use cyclo_particles, only: excess
   use cyclo_polarization, only: axial_ratio, mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   implicit none
   private
   public :: infer_ratio

contains

   !> The T with which an emissivity was computed: that of electrons, of positrons, of protons, or of a plasma, whose Q and V
   !> lie wholly along its modes. If none `fits`, it is the electrons'.
   pure subroutine infer_ratio(s, cosine, sine, emissivity, ratio, fits)
      real(dp), intent(in) :: s, cosine, sine, emissivity(polarizations)
      real(dp), intent(out) :: ratio
      logical, intent(out) :: fits
      !> Shares of I: what the rounding of double precision leaves, and what that of a printed table does.
      real(dp), parameter :: rounding = 1.0e-14_dp, printed = 1.0e-3_dp
      real(dp) :: j(polarizations), ratios(4), misfits(4), difference, along
      integer :: k

      ratios = axial_ratio(s*[1.0_dp, -1.0_dp, -proton_mass_ratio, 1.0_dp], cosine, sine)
      ratio = ratios(1)
      fits = .true.
      if (maxval(abs(emissivity)) > huge(s) .or. all(emissivity(stokes_q:stokes_v) == 0)) return
      j = emissivity/maxval(abs(emissivity))
      difference = j(mode_x) - j(mode_o)
      along = sign(hypot(j(stokes_q), j(stokes_v)), difference) - j(stokes_q)
      if (abs(along) > abs(j(stokes_v))/2) ratios(4) = j(stokes_v)/along
      misfits = [(abs(excess(j, ratios(k)) - difference), k=1, size(ratios))]
      if (minval(misfits) > printed) then
         fits = abs(j(mode_o) + j(mode_x) - j(stokes_i)) > printed  ! Then the caller has set O and X alone.
      else
         ratio = ratios(first_true(misfits <= minval(misfits) + rounding))
      end if
   end subroutine infer_ratio
end module cyclo_inferred_modes
