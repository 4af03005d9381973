!> An angle to the field.
module cyclo_direction
   use cyclo_constants, only: dp, pi
   implicit none
   private
   public :: direction, direction_of, radius_squared

   type :: direction
      real(dp) :: cosine, sine
   end type direction

contains

   !> The floating-point 0, pi/2 and pi give exact zeros, and so does pi in single precision.
   elemental type(direction) function direction_of(angle)
      real(dp), intent(in) :: angle

      direction_of = direction(sin(pi/2 - angle), sin(max(min(angle, pi - angle), 0.0_dp)))
   end function direction_of

   !> r^2 - sine^2, which sets the size of the resonance ellipse of the harmonic n = r s. `excess` is r^2 - 1, with all its digits.
   elemental real(dp) function radius_squared(r, excess, cosine, sine)
      real(dp), intent(in) :: r, excess, cosine, sine
      !> The smaller of the sine and the cosine has more digits. They are equal near this.
      real(dp), parameter :: diagonal = 0.7_dp

      radius_squared = merge(excess + cosine**2, (r - sine)*(r + sine), sine > diagonal)
   end function radius_squared
end module cyclo_direction
