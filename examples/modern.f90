!> A thermal spectrum and one electron's line, from modern Fortran, inside an OpenMP loop.
!> Build: gfortran -fopenmp modern.f90 $(pkg-config --cflags --libs cyclo)
program modern
   use cyclo, only: cyclo_success, dp => cyclo_real, electron_power, momentum_of, thermal_coefficients
   implicit none
   integer, parameter :: points = 5
   real(dp), parameter :: field = 1.0e7_dp, theta = 0.1_dp, density = 1.0e15_dp
   real(dp) :: nu(points), emissivity(points), absorption(points), power(points)
   integer :: status(points, 2), i

   !$omp parallel do
   do i = 1, points
      nu(i) = 4.0e13_dp*i
      call thermal_coefficients(nu(i), field, theta, density, emissivity(i), absorption(i), status(i, 1))
      call electron_power(nu(i), field, momentum_of(0.5_dp), power(i), status(i, 2))
   end do
   if (any(status /= cyclo_success)) error stop "cyclo refused its input"
   print "(4es20.11)", (nu(i), emissivity(i), absorption(i), power(i), i=1, points)
end program modern
