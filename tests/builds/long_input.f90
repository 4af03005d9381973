!> Long arrays through the Fortran 77 routines. The test gives it a small stack, which no array may need.
program long_input
   implicit none
   integer, parameter :: dp = kind(1.0d0), n = 60000
   real(dp), parameter :: dark(4) = 0, few(3) = [1.0_dp, 2.0_dp, 3.0_dp]
   real(dp), allocatable :: rising(:), ones(:), nu(:), cells(:, :), table(:), a(:, :), b(:, :), c(:, :), power(:)
   real(dp) :: stokes(4)
   integer :: i, status
   ! allow(external-procedure)
   external :: cyclo_thermal_array, cyclo_cells, cyclo_ray, cyclo_ray_samples, cyclo_population, cyclo_population_angle, &
      cyclo_binned, cyclo_kernel_power, cyclo_kernel_spectrum, cyclo_kernel_rates, cyclo_kernel_heating, cyclo_kernel_at_field, &
      cyclo_kernel_step, cyclo_kernel_total_rates, cyclo_kernel_weights, cyclo_sphere

   allocate (rising(n), table(2*n), power(3*n))
   allocate (ones(n), source=1.0_dp)
   allocate (cells(8, n), a(9, n), b(9, n), c(9, n), source=0.0_dp)
   do i = 1, n
      rising(i) = 1 + 9.0_dp*i/n
   end do
   nu = 1.0e9_dp*rising

   call cyclo_thermal_array(n, nu, 1.0_dp, 10.0_dp, 1.0_dp, 0, a, b, status)
   call expect("a spectrum")
   call cyclo_ray_samples(n, nu, ones, cells, ones, ones, rising, 1, 1, rising, ones, cells, 0, 0, dark, stokes, status)
   call expect("samples")
   call cyclo_ray(n, nu, ones, ones, ones, ones, 1, 1, rising, ones, dark, stokes, status)
   call expect("cells along a ray")
   call cyclo_cells(n, nu, ones, ones, 1, 1, rising, ones, cells, status)
   call expect("cells")

   table(:n) = 10*rising
   table(n + 1:) = rising**(-3)
   call cyclo_population(1, nu, 1.0_dp, 4, 2*n, table, 1.0_dp, 0, a, b, status)
   call expect("a table")
   call cyclo_population_angle(1, nu, 1.0_dp, 4, 2*n, table, 1.0_dp, 1.0_dp, 0, a, b, status)
   call expect("a table at an angle")
   call cyclo_binned(n, nu, 1.0_dp, 1, 1, [10.0_dp], 1.0_dp, a, b, c, status)
   call expect("bins")
   call cyclo_binned(n, nu, 1.0_dp, 2, 3, [3.0_dp, 10.0_dp, 1.0e3_dp], 1.0_dp, a, b, c, status)
   call expect("bins of a power law")
   call cyclo_sphere(n, nu, 1.0_dp, 1, 1, [10.0_dp], 1.0_dp, 1.0e9_dp, 1.0e20_dp, 0.0_dp, 1.0_dp, a, status)
   call expect("a sphere")
   call cyclo_sphere(1, nu, 1.0_dp, 4, 2*n, table, 1.0_dp, 1.0e9_dp, 1.0e20_dp, 0.0_dp, 1.0_dp, a, status)
   call expect("a sphere of a table")

   call cyclo_kernel_power(n, nu, 3, few, 100.0_dp, power, status)
   call expect("a kernel of many bins")
   call cyclo_kernel_at_field(n, nu, 3, few, 100.0_dp, power, n, nu, 100.0_dp, a, status)
   call expect("new bins")
   call cyclo_kernel_rates(n, nu, 3, few, power, 2, ones, 3, a, b, c, status)
   call expect("rates from many bins")
   call cyclo_kernel_power(2, nu, n, rising, 1.0_dp, power, status)
   call expect("a kernel of many momenta")
   call cyclo_kernel_spectrum(2, nu, n, rising, power, 0, ones, a, b, status)
   call expect("its spectrum")
   call cyclo_kernel_rates(2, nu, n, rising, power, 0, ones, 3, a, b, c, status)
   call expect("its rates")
   call cyclo_kernel_heating(2, nu, n, rising, power, 4, ones, a, status)
   call expect("its heating")
   call cyclo_kernel_total_rates(2, nu, n, rising, power, 0, ones, ones, ones, 3, a, status)
   call expect("its rates with other processes")
   call cyclo_kernel_weights(n, rising, a, status)
   call expect("its weights")
   c = 0
   call cyclo_kernel_step(2, nu, n, rising, power, 1.0e15_dp, ones, ones, c, c, dark, c, c, dark, dark, a, b, status)
   call expect("its step")
   print "(a)", "all hold"

contains

   subroutine expect(what)
      character(len=*), intent(in) :: what

      if (status /= 0) print *, "status", status, "for ", what
   end subroutine expect
end program long_input
