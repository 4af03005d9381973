!> The resonance ellipse of one order n, in momentum space.
!>
!> With r = n/s and R^2 = r^2 - sin^2, it is gamma = (r + mu R c)/sin^2 for -1 < c < 1. The energy and the momentum along
!> the field are both linear in c.
module cyclo_ellipse_geometry
   use cyclo_constants, only: dp
   use cyclo_direction, only: radius_squared
   use cyclo_elementary, only: kinetic_of
   use cyclo_wave, only: wave
   implicit none
   private
   public :: ellipse_geometry, geometry_of, crossings

   type :: ellipse_geometry
      !> r and R. An order that cannot resonate has a tiny R.
      real(dp) :: r, radius
      logical :: exists
      !> The kinetic energy at c = -1, and its rise from there to c = 1.
      real(dp) :: nearest, length
      !> The momentum along the field at c = -1.
      real(dp) :: first_parallel
   end type ellipse_geometry

contains

   !> `excess` is r^2 - 1, which the caller knows to more digits than r gives.
   pure type(ellipse_geometry) function geometry_of(photon, r, excess) result(curve)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: r, excess
      real(dp) :: square

      square = radius_squared(r, excess, photon%cosine, photon%sine)
      curve%r = r
      curve%exists = square > 0
      curve%radius = sqrt(max(square, 1.0e-100_dp))
      curve%first_parallel = -excess/(r*photon%cosine + curve%radius)
      curve%nearest = kinetic_of(curve%first_parallel**2)
      curve%length = 2*photon%cosine*curve%radius/photon%sine**2
   end function geometry_of

   !> The two values of 1 + c at which the pitch cosine is xi, or 0. They solve gamma = r + mu xi p.
   pure function crossings(curve, photon, xi) result(places)
      type(ellipse_geometry), intent(in) :: curve
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: xi
      real(dp) :: places(2), lean, p(2)

      places = 0
      lean = photon%sine**2 + photon%cosine**2*(1 - xi)*(1 + xi)
      if (curve%r**2 <= lean) return
      p = (curve%r*photon%cosine*xi + [-1, 1]*sqrt(curve%r**2 - lean))/lean
      where (p > 0) places = (p*xi - curve%first_parallel)*(photon%sine**2/curve%radius)
   end function crossings
end module cyclo_ellipse_geometry
