!> The hook through which a host stops a long call. The Python package builds bindings/python_interrupt.f90 in its place.
module cyclo_interrupt
   implicit none
   private
   public :: poll

contains

   !> Once `stopped`, a routine returns as soon as it can, and its results mean nothing.
   pure subroutine poll(stopped)
      logical, intent(out) :: stopped

      stopped = .false.
   end subroutine poll
end module cyclo_interrupt
