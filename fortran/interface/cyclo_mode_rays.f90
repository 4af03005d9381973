!> The public routines for transfer in a plasma, whose two modes travel separately, in CGS units.
!>
!> Each mode carries its intensity over n^2. Where the field reverses along the ray, a share of each turns into the other:
!>
!>    q = exp(-e^5 n_e B^3/(32 pi^2 m^4 c^4 nu^4 |d angle/dl|)).
module cyclo_mode_rays
   use cyclo_checks, only: all_inside, inside, is_number, is_zero, largest_input, worst
   use cyclo_cold_plasma, only: medium, modes_of, plasma_mode
   use cyclo_constants, only: dp, electron_charge, electron_mass, infinity, light_speed, pi
   use cyclo_direction, only: direction
   use cyclo_plasma, only: admit_plasma
   use cyclo_points, only: at, block_of_points, first_block, next_block, part_of
   use cyclo_polarization, only: mode_o, mode_x, polarizations, stokes_i, stokes_q, stokes_v
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_step, only: step
   use cyclo_transfer, only: emergent_modes
   implicit none
   private
   public :: transfer_modes, transfer_mode_rays

   !> How the modes couple where the field reverses.
   !> @enum cyclo_coupling
   integer, parameter, public :: cyclo_coupling_exact = 0
   integer, parameter, public :: cyclo_coupling_weak = 1  ! q = 0: the circular polarisation turns with the field
   integer, parameter, public :: cyclo_coupling_strong = 2  ! q = 1: it stays as it was

   !> The last cell that had a field.
   type :: magnetised
      logical :: met = .false.
      real(dp) :: field = 0, plasma = 0, angle = 0, azimuth = 0, ratio = 0
      !> From its centre to the end of the ray so far.
      real(dp) :: distance = 0
   end type magnetised

contains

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

   !> I, Q, U and V, in erg/s/cm^2/Hz/sr, in the vacuum at the near end of a line of cells in a plasma. Of the emissivity
   !> and the absorption, O and X count. The polarisation is that of the modes in the last cell that has a field.
   !> @fortran cyclo_transfer_modes cells
   !> @c cyclo_c_transfer_modes cells
   pure subroutine transfer_modes(nu, field, plasma, angle, azimuth, length, emissivity, absorption, coupling, incoming, stokes, &
                                  status)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), azimuth(:), length(:), incoming(4)
      real(dp), intent(in) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(in) :: coupling
      real(dp), intent(out) :: stokes(4)
      integer, intent(out) :: status
      type(block_of_points) :: points
      type(magnetised) :: last, cell
      type(medium) :: waves
      type(direction) :: view
      type(plasma_mode) :: kinds(2)
      real(dp) :: light(4), modes(2), j(2), alpha(2), values(polarizations)
      integer :: found(1), i, k

      light = incoming
      stokes = 0
      modes = 0
      call first_block(size(emissivity, 2), 1, [size(nu), size(field), size(plasma), size(angle), size(azimuth), size(length), &
                                                size(absorption, 2)], found, points)
      status = found(1)
      if (.not. all(is_number(light)) .or. coupling < cyclo_coupling_exact .or. coupling > cyclo_coupling_strong) then
         status = cyclo_invalid_input
      end if
      do while (points%count > 0 .and. status == cyclo_success)
         i = points%first
         call next_block(points)
         j = emissivity(mode_o:mode_x, i)
         alpha = absorption(mode_o:mode_x, min(i, size(absorption, 2)))
         if (all(is_zero([j, alpha])) .and. .not. inside(at(plasma, i), tiny(j), huge(j))) then
            if (inside(at(length, i), 0.0_dp, largest_input)) last%distance = last%distance + at(length, i)
            cycle
         end if
         call admit_plasma(at(nu, i), at(field, i), at(plasma, i), 1.0_dp, waves, view, status, at(angle, i))
         if (.not. (all_inside(4, abs([j, alpha]), 0.0_dp, infinity) .and. inside(at(length, i), 0.0_dp, largest_input) .and. &
                    (is_zero(at(field, i)) .or. inside(abs(at(azimuth, i)), 0.0_dp, largest_input)))) status = cyclo_invalid_input
         if (status /= cyclo_success) return
         kinds = modes_of(waves, view)
         j = j/kinds%index2
         alpha = merge(alpha, infinity, kinds%exists)
         if (waves%y > 0) then
            cell = magnetised(.true., at(field, i), at(plasma, i), at(angle, i), at(azimuth, i), kinds(1)%ratio, at(length, i)/2)
            call enter(at(nu, i), last, cell, coupling, light, modes)
            last = cell
         else
            last%distance = last%distance + at(length, i)
            if (.not. last%met) call dim_and_add(sum(j), maxval(alpha), at(length, i), light)
         end if
         do k = 1, 2
            call dim_and_add(j(k), alpha(k), at(length, i), modes(k:k))
         end do
      end do
      if (status /= cyclo_success) return
      stokes = light
      if (.not. last%met) return
      stokes = [infinity, 0.0_dp, 0.0_dp, 0.0_dp]
      if (any(modes == infinity)) return
      values = emergent_modes(modes(1), modes(2), last%ratio)
      ! One mode alone is wholly polarised, and rounding must not make it more.
      values(stokes_q:stokes_v) = values(stokes_q:stokes_v)*(1 - 4*epsilon(j))
      stokes = [values(stokes_i), values(stokes_q)*[cos(2*last%azimuth), sin(2*last%azimuth)], values(stokes_v)]
   end subroutine transfer_modes

   !> transfer_modes for several rays of one length, which follow each other.
   !> @python transfer_modes
   pure subroutine transfer_mode_rays(nu, field, plasma, angle, azimuth, length, emissivity, absorption, coupling, incoming, &
                                      stokes, status)
      real(dp), intent(in) :: nu(:), field(:), plasma(:), angle(:), azimuth(:), length(:)
      real(dp), intent(in) :: emissivity(:, :), absorption(:, :)  ! (5, count)
      integer, intent(in) :: coupling
      real(dp), intent(in) :: incoming(:, :)  ! (4, rays)
      real(dp), intent(out) :: stokes(:, :)  ! (4, rays)
      integer, intent(out) :: status
      type(block_of_points) :: cells
      integer :: found(1), ray

      call first_block(size(emissivity, 2), size(emissivity, 2)/size(stokes, 2), [integer ::], found, cells)
      status = cyclo_success
      do ray = 1, size(stokes, 2)
         call transfer_modes(part_of(nu, cells), part_of(field, cells), part_of(plasma, cells), part_of(angle, cells), &
                             part_of(azimuth, cells), part_of(length, cells), emissivity(:, cells%first:cells%last), &
                             absorption(:, cells%first:cells%last), coupling, incoming(:, min(ray, size(incoming, 2))), &
                             stokes(:, ray), found(1))
         status = worst(status, found(1))
         call next_block(cells)
      end do
   end subroutine transfer_mode_rays
end module cyclo_mode_rays
