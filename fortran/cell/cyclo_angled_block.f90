!> A block of thermal cells at an angle, in CGS units.
module cyclo_angled_block
   use cyclo_angled_chooser, only: respond_thermal
   use cyclo_budget, only: request
   use cyclo_constants, only: block_size, dp, electron_mass, pi
   use cyclo_kirchhoff, only: apply_kirchhoff
   use cyclo_polarization, only: conversion, mode_o, mode_x, polarizations, rotation, stokes_v
   use cyclo_scales, only: least_divisor
   use cyclo_status, only: cyclo_not_converged
   use cyclo_thermal_block, only: coefficient_block, set_scales, thermal_block
   implicit none
   private
   public :: respond_angled_block

contains

   !> I, Q and V; and O and X, or rho, if those are asked for. The statuses are those of the checks on entry.
   pure subroutine respond_angled_block(cells, asked, found)
      type(thermal_block), intent(inout) :: cells
      type(request), intent(in) :: asked
      type(coefficient_block), intent(inout) :: found
      real(dp) :: sine(block_size), cosine(block_size)
      logical :: good(block_size)
      integer :: m, last, k

      m = cells%count
      call set_scales(cells)
      ! As in direction_of, but in vector loops.
      cosine(:m) = sin(pi/2 - cells%angle(:m))
      sine(:m) = sin(max(min(cells%angle(:m), pi - cells%angle(:m)), 0.0_dp))
      call respond_thermal(m, cells%s, cells%theta, sine, cosine, cells%unit, asked, found%emission, found%rho, good)
      where (.not. good(:m)) found%status(:m) = cyclo_not_converged
      last = merge(polarizations, stokes_v, asked%modes)
      do k = 1, last
         found%emission(:m, k) = found%emission(:m, k)*cells%unit(:m)
      end do
      call apply_kirchhoff(m, block_size, cells%nu, cells%theta, last, found%emission, found%absorption)
      ! A mode has half of the photon states.
      if (asked%modes) found%absorption(:m, mode_o:mode_x) = 2*found%absorption(:m, mode_o:mode_x)
      if (.not. asked%faraday) return
      do k = conversion, rotation
         found%rho(:m, k) = found%rho(:m, k)*(cells%unit(:m)/max(2*electron_mass*cells%nu(:m)**2, least_divisor))
      end do
   end subroutine respond_angled_block
end module cyclo_angled_block
