!> What a cell is given, and what it returns.
module cyclo_cell_types
   use cyclo_cold_plasma, only: medium
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_polarization, only: conversion, polarizations, rotation, stokes_i, stokes_v
   implicit none
   private
   public :: setting, coefficients, eight_of

   !> A photon in a field, and perhaps in a plasma.
   type :: setting
      !> In Hz and gauss. Only cyclo_units needs these.
      real(dp) :: nu = 0, field = 0
      !> nu over the particles' own nu_b, or 0 if they do not radiate.
      real(dp) :: s = 0
      logical :: tangled = .true.
      type(direction) :: view = direction(0, 1)
      !> Whether O and X are the modes of a plasma of electrons, however thin, or those of the particles themselves.
      logical :: in_plasma = .false.
      type(medium) :: plasma = medium(0, 0)
   end type setting

   !> The cell gives the emission in e^2 nu_b/c for one particle, and the rest in the unit of cross-sections. cyclo_units turns
   !> them into erg/s/cm^3/Hz/sr and 1/cm. A tangled field has I alone.
   type :: coefficients
      real(dp) :: emission(polarizations) = 0, absorption(polarizations) = 0
      !> Faraday's conversion, rho_Q, and rotation, rho_V.
      real(dp) :: rho(2) = 0
      !> The mean n^2 of the emission, in a tangled plasma.
      real(dp) :: index2 = 1
      logical :: converged = .true.
   end type coefficients

contains

   !> The public order: j_I, j_Q, j_V, alpha_I, alpha_Q, alpha_V, rho_Q and rho_V.
   pure function eight_of(found) result(eight)
      type(coefficients), intent(in) :: found
      real(dp) :: eight(8)

      eight = [found%emission(stokes_i:stokes_v), found%absorption(stokes_i:stokes_v), found%rho(conversion:rotation)]
   end function eight_of
end module cyclo_cell_types
