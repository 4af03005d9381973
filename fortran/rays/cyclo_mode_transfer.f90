!> Transfer in a plasma, whose two modes travel separately, in CGS units.
!>
!> Each mode carries its intensity over n^2. Where the field reverses along the ray, a share of each turns into the other:
!>
!>    q = exp(-e^5 n_e B^3/(32 pi^2 m^4 c^4 nu^4 |d angle/dl|)).
module cyclo_mode_transfer
   use cyclo_cold_plasma, only: medium, modes_of, plasma_mode
   use cyclo_constants, only: dp, electron_charge, electron_mass, infinity, light_speed, pi
   use cyclo_direction, only: direction
   use cyclo_polarization, only: polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_slab_transfer, only: emergent_modes
   use cyclo_step, only: step
   implicit none
   private
   public :: light_in_plasma, magnetised, cross_cell, in_vacuum, enter, is_coupling

   !> How the modes couple where the field reverses.
   !> @enum cyclo_coupling
   integer, parameter, public :: cyclo_coupling_exact = 0
   integer, parameter, public :: cyclo_coupling_weak = 1  ! q = 0: the circular polarisation turns with the field
   integer, parameter, public :: cyclo_coupling_strong = 2  ! q = 1: it stays as it was

   !> How the modes leave the plasma.
   !> @enum cyclo_emerge
   integer, parameter, public :: cyclo_emerge_elliptical = 0  ! with the ellipses that they last had
   integer, parameter, public :: cyclo_emerge_circular = 4  ! as from a corona that thins out slowly; add it to the coupling

   !> The last cell that had a field.
   type :: magnetised
      logical :: met = .false.
      real(dp) :: field = 0, plasma = 0, angle = 0, azimuth = 0, ratio = 0
      !> From its centre to the end of the ray so far.
      real(dp) :: distance = 0
   end type magnetised

   !> The light along a ray. It has its own Stokes parameters until it meets a field, and from then on the two modes.
   type :: light_in_plasma
      real(dp) :: stokes(4) = 0, modes(2) = 0
      type(magnetised) :: last
   end type light_in_plasma

contains

   !> Whether a number is a coupling, perhaps plus cyclo_emerge_circular.
   pure logical function is_coupling(code)
      integer, intent(in) :: code

      is_coupling = code >= 0 .and. code < 2*cyclo_emerge_circular .and. mod(code, cyclo_emerge_circular) <= cyclo_coupling_strong
   end function is_coupling

   !> q, between the centres of two cells.
   pure real(dp) function converted_share(nu, before, after, coupling) result(q)
      real(dp), intent(in) :: nu
      type(magnetised), intent(in) :: before, after
      integer, intent(in) :: coupling
      real(dp), parameter :: log_factor = log(electron_charge**5/(32*pi**2)) - 4*log(electron_mass*light_speed)
      real(dp) :: amounts(4)

      q = merge(0, 1, coupling == cyclo_coupling_weak)
      amounts = [(before%plasma + after%plasma)/2, (before%field + after%field)/2, before%distance + after%distance, nu]
      if (coupling /= cyclo_coupling_exact .or. any(amounts == 0)) return
      q = exp(-exp(min(log_factor + sum([1, 3, 1, -4]*log(amounts)) - log(abs(after%angle - before%angle)), 6.5_dp)))
   end function converted_share

   !> Turn the light into the modes of a cell that it enters. Until the first field, it keeps its own polarisation.
   pure subroutine enter(nu, before, cell, coupling, stokes, modes)
      real(dp), intent(in) :: nu, stokes(4)
      type(magnetised), intent(in) :: before, cell
      integer, intent(in) :: coupling
      real(dp), intent(inout) :: modes(2)
      real(dp) :: excess, q

      if (.not. before%met) then
         excess = (2*cell%ratio*stokes(4) - (1 - cell%ratio**2)*(stokes(2)*cos(2*cell%azimuth) + stokes(3)*sin(2*cell%azimuth))) &
                  /(1 + cell%ratio**2)
         modes = max((stokes(1) + [-excess, excess])/2, 0.0_dp)
      else if (before%angle > pi/2 .neqv. cell%angle > pi/2) then
         q = converted_share(nu, before, cell, coupling)
         if (q == 1) modes = modes([2, 1])
         if (q > 0 .and. q < 1) modes = (1 - q)*modes + q*modes([2, 1])
      end if
   end subroutine enter

   !> One mode, or light of any polarisation that a cell treats alike.
   pure subroutine dim_and_add(emissivity, absorption, length, light)
      real(dp), intent(in) :: emissivity, absorption, length
      real(dp), intent(inout) :: light(:)
      real(dp), parameter :: none(3) = 0
      real(dp) :: stokes(4)

      stokes = 0
      stokes(:size(light)) = light
      call step([emissivity, none], [absorption, none], none, length, stokes)
      light = stokes(:size(light))
   end subroutine dim_and_add

   !> Carry the light through a `cell`, whose distance is half its length, given the coefficients of O and X.
   pure subroutine cross_cell(nu, waves, view, cell, emissivity, absorption, coupling, light)
      real(dp), intent(in) :: nu, emissivity(2), absorption(2)
      type(medium), intent(in) :: waves
      type(direction), intent(in) :: view
      type(magnetised), intent(in) :: cell
      integer, intent(in) :: coupling
      type(light_in_plasma), intent(inout) :: light
      type(plasma_mode) :: kinds(2)
      type(magnetised) :: entered
      real(dp) :: j(2), alpha(2), length
      integer :: k

      kinds = modes_of(waves, view)
      j = emissivity/kinds%index2
      alpha = merge(absorption, infinity, kinds%exists)
      length = 2*cell%distance
      if (waves%y > 0) then
         entered = cell
         entered%ratio = kinds(1)%ratio
         call enter(nu, light%last, entered, coupling, light%stokes, light%modes)
         light%last = entered
      else
         light%last%distance = light%last%distance + length
         if (.not. light%last%met) call dim_and_add(sum(j), maxval(alpha), length, light%stokes)
      end if
      do k = 1, 2
         call dim_and_add(j(k), alpha(k), length, light%modes(k:k))
      end do
   end subroutine cross_cell

   !> I, Q, U and V outside. The modes keep the ellipses of the last cell that had a field, unless they turn `circular`.
   pure function in_vacuum(light, circular) result(stokes)
      type(light_in_plasma), intent(in) :: light
      logical, intent(in) :: circular
      real(dp) :: stokes(4), values(polarizations)

      stokes = light%stokes
      if (.not. light%last%met) return
      stokes = [infinity, 0.0_dp, 0.0_dp, 0.0_dp]
      if (any(light%modes == infinity)) return
      values = emergent_modes(light%modes(1), light%modes(2), &
                              merge(sign(1.0_dp, pi/2 - light%last%angle), light%last%ratio, circular))
      ! One mode alone is wholly polarised, and rounding must not make it more.
      values(stokes_q:stokes_v) = values(stokes_q:stokes_v)*(1 - 4*epsilon(values))
      stokes = [values(stokes_i), values(stokes_q)*[cos(2*light%last%azimuth), sin(2*light%last%azimuth)], values(stokes_v)]
   end function in_vacuum
end module cyclo_mode_transfer
