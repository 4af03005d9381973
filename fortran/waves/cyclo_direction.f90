!> An angle to the field.
module cyclo_direction
   use cyclo_constants, only: dp, pi
   implicit none
   private
   public :: direction, direction_of

   type :: direction
      real(dp) :: cosine, sine
   end type direction

contains

   !> The floating-point 0, pi/2 and pi give exact zeros, and so does pi in single precision.
   elemental type(direction) function direction_of(angle)
      real(dp), intent(in) :: angle

      direction_of = direction(sin(pi/2 - angle), sin(max(min(angle, pi - angle), 0.0_dp)))
   end function direction_of
end module cyclo_direction
