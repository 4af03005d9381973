!> Any population in a plasma, at an angle; and the average over angles that a plasma or a factor in pitch angle needs.
module cyclo_refracted
   use cyclo_budget, only: request
   use cyclo_chooser, only: respond_in_wave
   use cyclo_cold_plasma, only: medium, modes_of, plasma_mode
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: sort
   use cyclo_pitch, only: narrow_parts
   use cyclo_polarization, only: bracket_size, faintest_mode
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_shell, only: sum_shell
   use cyclo_wave, only: brackets_of, mode_wave, smallest_sine, vacuum_wave, wave, without_pedestal
   implicit none
   private
   public :: emitter, in_modes, over_angles

   !> Particles in a plasma. As an integrand over the angle from 90 degrees, its parts are those of over_angles.
   type, extends(integrand) :: emitter
      type(medium) :: plasma
      !> The frequency over the particles' own nu_b, and their charge in units of the electron's.
      real(dp) :: s, charge
      !> Positive if they all have this momentum.
      real(dp) :: momentum
      type(distribution) :: shape
      type(request) :: asked
   contains
      procedure :: sample => sample_angles
   end type emitter

contains

   pure subroutine sum_wave(f, photon, parts)
      class(emitter), intent(inout) :: f
      type(wave), intent(in) :: photon
      real(dp), intent(out) :: parts(brackets_of(photon), 2)
      integer :: route
      logical :: good

      if (f%momentum > 0) then
         call sum_shell(photon, f%momentum, f%shape%pitch, f%asked%harmonics, f%tolerance, parts, f%converged)
      else
         call respond_in_wave(photon, f%shape, f%asked, parts, route, good)
         f%converged = f%converged .and. good
      end if
   end subroutine sum_wave

   !> For O and X: the emission over n^2, and half of the absorption, in the units of cyclo_estimate.
   pure subroutine in_modes(f, view, modes, values, resolved)
      class(emitter), intent(inout) :: f
      type(direction), intent(in) :: view
      type(plasma_mode), intent(in) :: modes(2)
      real(dp), intent(out) :: values(2, 2)
      !> Whether rounding has left each its tolerance. A mean over angles does not need that.
      logical, intent(out) :: resolved(2)
      type(wave) :: photon
      real(dp) :: lag, parts(2*bracket_size)
      integer :: k

      values = 0
      resolved = .true.
      do k = 1, 2
         ! Along the field a mode is circular, and only the one that turns with the particles meets them.
         if (.not. modes(k)%exists .or. (view%sine <= smallest_sine .and. modes(k)%a*f%charge < 0)) cycle
         lag = 0
         if (f%plasma%x > 0) lag = f%plasma%x*modes(k)%response
         photon = mode_wave(f%s, view, modes(k)%index2, lag, modes(k)%a, f%charge*modes(k)%b, lag*modes(k)%tilt, f%tolerance)
         call sum_wave(f, photon, parts)
         call without_pedestal(photon, parts, values(k, :), resolved(k))
         values(k, :) = values(k, :)/modes(k)%index2
      end do
      where (values(:, 1) < faintest_mode*sum(values(:, 1))) resolved = .true.
   end subroutine in_modes

   pure subroutine sample_angles(self, count, x, f)
      class(emitter), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(plasma_mode) :: modes(2)
      type(direction) :: view
      real(dp) :: values(2, 2), parts(bracket_size, 2)
      logical :: resolved(2)
      integer :: i, side, sides

      sides = merge(1, 2, self%shape%pitch%symmetric)
      f(:, :3) = 0
      do i = 1, count
         do side = 1, sides
            view = direction((3 - 2*side)*sin(x(i)), cos(x(i)))
            if (self%plasma%x == 0) then
               call sum_wave(self, vacuum_wave(self%s, view), parts)
               f(i, :3) = f(i, :3) + (parts(1, [1, 2, 1]) + parts(2, [1, 2, 1]))*view%sine/sides
            else
               modes = modes_of(self%plasma, view)
               call in_modes(self, view, modes, values, resolved)
               f(i, :3) = f(i, :3) + [sum(values(:, 1)*modes%index2), sum(values(:, 2)), sum(values(:, 1))]*view%sine/sides
            end if
         end do
      end do
   end subroutine sample_angles

   !> The angles from 90 degrees at which the nearest lines of one energy end, if they stand apart.
   pure function line_ends(f, kinetic) result(angles)
      type(emitter), intent(in) :: f
      real(dp), intent(in) :: kinetic
      real(dp), allocatable :: angles(:)
      !> Past this harmonic, a line has died out long before it ends.
      real(dp), parameter :: last_sharp = 12
      real(dp) :: n0

      n0 = f%s*(1 + kinetic)
      angles = [real(dp) ::]
      if (kinetic == 0 .or. n0 > last_sharp) return
      angles = [n0 - aint(n0), aint(n0) + 1 - n0]/(f%s*sqrt(kinetic*(2 + kinetic)*max(1 - f%plasma%x, epsilon(n0))))
      angles = asin(pack(angles, angles < 1))
   end function line_ends

   !> The mean over all directions of the emission, the absorption, and the emission over n^2.
   pure subroutine over_angles(f, total)
      type(emitter), intent(inout) :: f
      real(dp), intent(out) :: total(3)
      !> Lines are sharp within this angle of 90 degrees.
      real(dp), parameter :: near_across = 0.15_dp
      real(dp), allocatable :: edges(:)
      real(dp) :: magnitude(3)

      if (f%momentum > 0) then
         edges = line_ends(f, f%momentum**2/(1 + sqrt(1 + f%momentum**2)))
      else
         edges = [line_ends(f, f%shape%segments(1)%low), line_ends(f, f%shape%segments(size(f%shape%segments))%high)]
      end if
      edges = [0.0_dp, near_across, edges, pi/2]
      ! Fast particles shine along their own pitch angle.
      if (.not. f%shape%pitch%isotropic) edges = [edges, asin(abs(narrow_parts(f%shape%pitch)))]
      call sort(edges)
      f%parts = 3
      f%singular = .true.
      total = 0
      magnitude = 0
      call integrate(f, edges, total, magnitude)
   end subroutine over_angles
end module cyclo_refracted
