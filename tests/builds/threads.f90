!> The same calls in a serial loop and in an OpenMP loop. The library itself is built without OpenMP.
program threads
   use, intrinsic :: iso_fortran_env, only: dp => real64
   implicit none
   integer, parameter :: points = 600
   real(dp) :: serial(16, points), parallel(16, points)
   integer :: i

   do i = 1, points
      call compute(i, serial(:, i))
   end do
   !$omp parallel do schedule(dynamic)
   do i = 1, points
      call compute(i, parallel(:, i))
   end do
   print "(i0, a)", count(serial /= parallel), " differ"

contains

   subroutine compute(i, results)
      integer, intent(in) :: i
      real(dp), intent(out) :: results(16)
      ! allow(external-procedure)
      external :: cyclo_cross_section, cyclo_population, cyclo_power, cyclo_thermal, cyclo_thermal_angle
      real(dp) :: nu(1)
      integer :: status(5)

      nu = 1.0e8_dp*(20 + i)
      call cyclo_thermal(nu(1), 1.0e3_dp, 1.0e-3_dp*i, 1.0_dp, mod(i, 3), results(1), results(2), status(1))
      call cyclo_power(nu(1), 1.0e3_dp, i/601.0_dp, 0, results(3), status(2))
      call cyclo_cross_section(nu(1), 1.0e3_dp, i/601.0_dp, 0, results(4), status(3))
      call cyclo_population(1, nu, 1.0e3_dp, 3, 2, [4.0_dp, 1.0e-3_dp*i], 1.0_dp, 0, results(5:5), results(6:6), status(4))
      call cyclo_thermal_angle(nu(1), 1.0e3_dp, 0.1_dp, 1.0_dp, i/200.0_dp, 0, results(7:11), results(12:16), status(5))
      if (any(status /= 0)) error stop "a call failed"
   end subroutine compute
end program threads
