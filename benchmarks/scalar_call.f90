!> Print the seconds that one call of CYCLO_THERMAL takes. scaling.py builds and runs it.
program scalar_call
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   integer, parameter :: calls = 3000000
   ! allow(external-procedure)
   external :: cyclo_thermal
   real(dp) :: emissivity, absorption, start, finish
   integer :: i, status

   call cpu_time(start)
   do i = 1, calls
      call cyclo_thermal(3.0e9_dp + 1.0e4_dp*i, 1.0e3_dp, 0.1_dp, 1.0_dp, 0, emissivity, absorption, status)
      if (status /= 0) error stop "the call failed"
   end do
   call cpu_time(finish)
   print "(es12.4)", (finish - start)/calls
end program scalar_call
