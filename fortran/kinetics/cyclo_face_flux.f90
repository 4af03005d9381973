!> The flux of Chang and Cooper (1970) across the face between two nodes, for a cooling C of either sign and a diffusion D:
!>
!>    F = C ((1 - lean) g_above + lean g_below) + D (g_above - g_below)/h = down g_above - up g_below.
!>
!> With x = h C/D and lean = 1/x - 1/(exp(x) - 1), it vanishes if g falls by exp(-x). Neither `down` nor `up` is negative.
module cyclo_face_flux
   use cyclo_constants, only: dp
   implicit none
   private
   public :: face_flux, flux_across, size_ratio

   type :: face_flux
      real(dp) :: down, up, lean
      !> The derivatives with respect to D: that of `down`, which `up` shares, and that of `lean`.
      real(dp) :: rate_slope, lean_slope
   end type face_flux

contains

   !> The ratio r of the rates at a face's two nodes. The factor 2 r^lean/(1 + r) on the flux turns their mean into their
   !> geometric mean, weighted as g is. Where the bins miss an electron's light its cooling is not smooth, so r is limited.
   elemental real(dp) function size_ratio(below, above) result(ratio)
      real(dp), intent(in) :: below, above
      real(dp), parameter :: largest = 1.0e3_dp

      ratio = 1
      if (max(below, above) > largest*tiny(above)) ratio = max(below, above/largest)/max(above, below/largest)
   end function size_ratio

   elemental type(face_flux) function flux_across(step, cooling, diffusion) result(flux)
      real(dp), intent(in) :: step, cooling, diffusion
      !> Below the first |x| the closed forms cancel, and past the second exp(-|x|) is 0.
      real(dp), parameter :: small = 0.02_dp, large = 690
      real(dp) :: drift, x, against, along

      drift = step*abs(cooling)
      if (max(drift, diffusion) < tiny(x)/epsilon(x)) then
         flux = face_flux(0, 0, 0.5_dp, 1/step, 0)
      else if (drift >= large*diffusion) then
         flux = face_flux(abs(cooling), 0, diffusion/drift, 0, 1/drift)
      else
         x = drift/diffusion
         if (x < small) then
            flux%lean = 0.5_dp - x*(1/12.0_dp - x**2*(1/720.0_dp - x**2/30240))
            against = 1 - x*flux%lean
            flux%lean_slope = x*(1/12.0_dp - x**2/240)/diffusion
         else
            against = x/(exp(x) - 1)
            flux%lean = (1 - against)/x
            flux%lean_slope = (1 - against*(against + x))/drift
         end if
         along = against + x
         flux%down = along*(diffusion/step)
         flux%up = against*(diffusion/step)
         flux%rate_slope = along*against/step
      end if
      if (cooling < 0) flux = face_flux(flux%up, flux%down, 1 - flux%lean, flux%rate_slope, -flux%lean_slope)
   end function flux_across
end module cyclo_face_flux
