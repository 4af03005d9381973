!> The two modes of a tenuous gas of electrons, positrons and protons. Each mode is an ellipse, and their axial ratio T
!> fixes how the difference X - O shows in Q and V.
module cyclo_particles
   use cyclo_constants, only: dp, proton_mass_ratio
   use cyclo_polarization, only: axial_ratio, mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   implicit none
   private
   public :: mixed_ratio, set_modes, infer_ratio

contains

   !> T follows from Faraday rotation over conversion, to which each kind of particle adds as a cold plasma does.
   pure real(dp) function mixed_ratio(s, cosine, sine, electrons, positrons, protons)
      real(dp), intent(in) :: s, cosine, sine, electrons, positrons, protons
      real(dp) :: conversion, rotation

      conversion = electrons + positrons + protons/proton_mass_ratio**3
      rotation = 1
      if (conversion > 0) rotation = (electrons - positrons - protons/proton_mass_ratio**2)/conversion
      mixed_ratio = 0
      if (sine**2 + abs(rotation*s) > 0) mixed_ratio = axial_ratio(s*rotation, cosine, sine)
   end function mixed_ratio

   !> The part of Q and V that lies along the modes: X - O of an emissivity, and half of that of an absorption.
   pure real(dp) function excess(values, ratio)
      real(dp), intent(in) :: values(polarizations), ratio

      excess = 0
      if (abs(values(stokes_i)) > huge(ratio)) return
      excess = values(stokes_v)*(2*ratio/(1 + ratio**2)) - values(stokes_q)*((1 - ratio**2)/(1 + ratio**2))
   end function excess

   !> Set O and X from I, Q and V.
   pure subroutine set_modes(ratio, emissivity, absorption)
      real(dp), intent(in) :: ratio
      real(dp), intent(inout) :: emissivity(polarizations), absorption(polarizations)

      emissivity(mode_o:mode_x) = (emissivity(stokes_i) + [-1, 1]*excess(emissivity, ratio))/2
      absorption(mode_o:mode_x) = absorption(stokes_i) + [-1, 1]*excess(absorption, ratio)
   end subroutine set_modes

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
         ratio = ratios(findloc(misfits <= minval(misfits) + rounding, .true., dim=1))
      end if
   end subroutine infer_ratio
end module cyclo_particles
