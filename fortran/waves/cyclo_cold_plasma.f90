!> The ordinary and the extraordinary wave of a cold magnetised plasma of electrons, above their cut-offs.
!>
!> With X = (nu_p/nu)^2, Y = nu_b/nu, and S and C the sine and cosine of the angle,
!>
!>    w = Y S^2/2 + sqrt(Y^2 S^4/4 + (1 - X)^2 C^2),    r = (1 - X) C/w,
!>    1 - n^2 = X/(1 + Y C r) for O,    X (1 - X)/(1 - X - Y w) for X.
!>
!> The electric vector has a across k in the plane of k and B, i b out of that plane, and l along k.
module cyclo_cold_plasma
   use cyclo_constants, only: dp, electron_charge, electron_mass, hertz_per_gauss, infinity, pi
   use cyclo_direction, only: direction
   implicit none
   private
   public :: cold_response, medium, medium_of, plasma_mode, modes_of, propagates

   !> X and Y. With X = 0 the modes are those of a vacuum, which has no cut-off.
   type :: medium
      real(dp) :: x, y
   end type medium

   type :: plasma_mode
      logical :: exists = .false.
      !> n^2, and (1 - n^2)/X. The second is infinite where a vacuum has its cyclotron resonance.
      real(dp) :: index2 = 1, response = 0
      !> The electric vector at |C|, with l over 1 - n^2.
      real(dp) :: a = 0, b = 0, tilt = 0
      !> r, with the sign of C.
      real(dp) :: ratio = 0
   end type plasma_mode

   !> X and Y are cut to this.
   real(dp), parameter :: largest = 1.0e30_dp

contains

   pure type(medium) function medium_of(nu, field, density) result(plasma)
      real(dp), intent(in) :: nu, field, density
      real(dp), parameter :: hertz = sqrt(electron_charge**2/(pi*electron_mass))

      plasma%x = (hertz*sqrt(density)/max(nu, hertz*sqrt(density)/largest, tiny(nu)))**2
      plasma%y = hertz_per_gauss*field/max(nu, hertz_per_gauss*field/largest, tiny(nu))
   end function medium_of

   !> Whether O and X are above their cut-offs, which do not depend on the angle.
   pure function propagates(plasma)
      type(medium), intent(in) :: plasma
      logical :: propagates(2)

      propagates = plasma%x == 0 .or. [0.0_dp, plasma%y] < 1 - plasma%x
   end function propagates

   !> O, then X.
   pure function modes_of(plasma, view) result(modes)
      type(medium), intent(in) :: plasma
      type(direction), intent(in) :: view
      type(plasma_mode) :: modes(2)
      real(dp) :: room, cosine, half, w, r, norm, gap

      modes%exists = propagates(plasma)
      if (.not. modes(1)%exists) return
      room = 1 - plasma%x
      cosine = abs(view%cosine)
      half = plasma%y*view%sine**2/2
      w = half + sqrt(half**2 + (room*cosine)**2)
      r = 0
      if (cosine > 0) r = room*cosine/w
      norm = 1/sqrt(1 + r**2)
      modes%ratio = sign(r, view%cosine)
      modes%a = [-norm, r*norm]
      modes%b = [r*norm, norm]
      modes%tilt = modes%b*plasma%y*view%sine/room
      modes(1)%response = 1/(1 + plasma%y*cosine*r)
      modes(1)%index2 = (room + plasma%y*cosine*r)*modes(1)%response
      if (.not. modes(2)%exists) return
      gap = room - plasma%y*w
      modes(2)%response = infinity
      if (gap /= 0) modes(2)%response = room/gap
      if (plasma%x == 0) return
      ! Rounding may leave nothing of n^2 just above the cut-off.
      modes(2)%response = room/max(gap, epsilon(gap)*room)
      modes(2)%index2 = max(1 - plasma%x*modes(2)%response, epsilon(gap))
   end function modes_of

   !> rho_Q and rho_V of electrons at rest, in the unit of cyclo_estimate.
   pure function cold_response(s, view) result(rho)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      real(dp) :: rho(2), factors(2)

      factors = [-2*view%sine**2/s, 4*view%cosine]
      rho = merge(sign(infinity, factors), 0.0_dp, factors /= 0)
      if (s /= 1) rho = factors*(s/(s - 1))*(s/(s + 1))
   end function cold_response
end module cyclo_cold_plasma
