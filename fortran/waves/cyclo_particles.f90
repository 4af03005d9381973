!> The two modes of a tenuous gas of electrons, positrons and protons. Each mode is an ellipse, and their axial ratio T
!> fixes how the difference X - O shows in Q and V.
module cyclo_particles
   use cyclo_constants, only: dp, proton_mass_ratio
   use cyclo_polarization, only: axial_ratio, mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   implicit none
   private
   public :: mixed_ratio, set_modes, excess, rotating_share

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

   !> Roughly, the Faraday rotation of particles with this kinetic energy, over that of cold ones. It is log(gamma)/(2 gamma^2)
   !> for fast ones.
   elemental real(dp) function rotating_share(kinetic)
      real(dp), intent(in) :: kinetic

      rotating_share = 1/((1 + kinetic)*(1 + kinetic/3))
   end function rotating_share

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
end module cyclo_particles
