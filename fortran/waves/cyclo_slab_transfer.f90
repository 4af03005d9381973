!> Radiative transfer through a uniform slab.
module cyclo_slab_transfer
   use cyclo_constants, only: dp, infinity
   use cyclo_elementary, only: escape_fraction
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   implicit none
   private
   public :: emergent, emergent_modes, coefficients_of_modes

contains

   !> The intensity out of a uniform slab, (j/alpha) (1 - exp(-alpha depth)), with all its digits at any optical depth.
   !> A maser may overflow.
   elemental real(dp) function emergent(emissivity, absorption, depth)
      real(dp), intent(in) :: emissivity, absorption, depth
      real(dp), parameter :: vast = 1.0e300_dp
      real(dp) :: tau, path

      emergent = 0
      if (emissivity == 0 .or. depth == 0) return
      emergent = infinity
      if (emissivity > huge(tau)) return
      ! No product may overflow, as a caller may trap that.
      tau = sign(min(abs(absorption), vast/max(depth, 1.0_dp)), absorption)*depth
      if (tau <= -700) return
      if (tau > 50) then
         path = 1/absorption
      else
         path = escape_fraction(tau)
         if (path > huge(tau)/2/max(depth, 1.0_dp)) return
         path = path*depth
      end if
      if (abs(emissivity) < huge(tau)/2/max(path, 1.0_dp)) emergent = emissivity*path
   end function emergent

   !> I, Q, V, O and X, when the two modes, whose ellipses have the axial `ratio`, travel separately.
   pure function emergent_modes(ordinary, extraordinary, ratio) result(values)
      real(dp), intent(in) :: ordinary, extraordinary, ratio
      real(dp) :: values(polarizations), excess

      excess = 0
      if (ordinary /= extraordinary) excess = (extraordinary - ordinary)/(1 + ratio**2)
      values = 0
      values(stokes_i) = ordinary + extraordinary
      if (abs(ratio) /= 1) values(stokes_q) = -excess*(1 - ratio)*(1 + ratio)
      if (ratio /= 0) values(stokes_v) = 2*excess*ratio
      values(mode_o) = ordinary
      values(mode_x) = extraordinary
   end function emergent_modes

   !> I, Q, V, O and X of the emission and the absorption, given those of O and X. A mode has half of the photon states.
   pure subroutine coefficients_of_modes(j, alpha, ratio, emissivity, absorption)
      real(dp), intent(in) :: j(2), alpha(2), ratio
      real(dp), intent(out) :: emissivity(polarizations), absorption(polarizations)

      emissivity = emergent_modes(j(1), j(2), ratio)
      absorption = emergent_modes(alpha(1)/2, alpha(2)/2, ratio)
      absorption(mode_o:mode_x) = alpha
   end subroutine coefficients_of_modes
end module cyclo_slab_transfer
