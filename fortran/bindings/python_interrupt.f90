!> What the Python package builds in place of base/cyclo_interrupt.f90. host.c or no_host.c is the other half.
module cyclo_interrupt
   use, intrinsic :: iso_c_binding, only: c_int
   implicit none
   private
   public :: poll

   interface
      pure subroutine cyclo_poll_python(stopped) bind(c)
         import :: c_int
         implicit none
         integer(c_int), intent(out) :: stopped
      end subroutine cyclo_poll_python
   end interface

contains

   pure subroutine poll(stopped)
      logical, intent(out) :: stopped
      integer(c_int) :: answer

      call cyclo_poll_python(answer)
      stopped = answer /= 0
   end subroutine poll
end module cyclo_interrupt
