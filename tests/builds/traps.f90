!> The entry points on random valid input from end to end of every range. Build it with floating-point traps on.
program traps
   use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
   use, intrinsic :: iso_fortran_env, only: dp => real64, int64
   implicit none
   integer, parameter :: many = 67
   real(dp), parameter :: pi = acos(-1.0_dp)
   ! allow(external-procedure)
   external :: cyclo_power_array, cyclo_power_fit_array, cyclo_cross_section_array, cyclo_cross_section_fit_array
   ! allow(external-procedure)
   external :: cyclo_thermal_array, cyclo_thermal_table_array, cyclo_thermal_fit_array, cyclo_thermal_real, cyclo_power_real
   ! allow(external-procedure)
   external :: cyclo_power_window, cyclo_cross_section_window, cyclo_population, cyclo_population_angle
   ! allow(external-procedure)
   external :: cyclo_slab, cyclo_slab_angle, cyclo_kernel, cyclo_cells, cyclo_transfer_cells
   ! allow(external-procedure)
   external :: cyclo_plasma_angle, cyclo_transfer_modes, cyclo_free_free_angle, cyclo_free_free_tangled, cyclo_ray_samples
   integer(int64) :: state
   real(dp) :: field, nu_b, density, nu(many), a(5*many), b(5*many), c(5*many), nan
   integer :: trial, trials, status, i
   character(len=12) :: text

   call get_command_argument(1, text)
   read (text, *) trials
   state = 2003
   nan = ieee_value(nan, ieee_quiet_nan)
   call cyclo_thermal_fit_array(64, [(2.8e12_dp*1.1_dp**i, i=1, 64)], 1.0e7_dp, 0.01_dp, 1.0_dp, 0, a, b, status)
   do trial = 1, trials
      field = merge(spread_over(1.0e-300_dp, 1.0e60_dp), spread_over(1.0e-6_dp, 1.0e9_dp), mod(trial, 5) == 0)
      density = merge(spread_over(1.0e-300_dp, 1.0e60_dp), 1.0_dp, mod(trial, 3) == 0)
      nu_b = 2799248.983422872_dp*field
      do i = 1, many
         nu(i) = min(nu_b*merge(spread_over(1.0e-16_dp, 1.0e42_dp), spread_over(0.1_dp, 1.0e3_dp), mod(i, 3) == 0), 1.0e60_dp)
      end do
      nu(4:5) = [0.0_dp, min(nu_b, 1.0e60_dp)]
      if (mod(trial, 29) == 0) field = 0
      call products()
      call one_electron()
      call populations()
   end do
   print "(a)", "no trap"

contains

   real(dp) function uniform()
      state = mod(48271*state, 2147483647_int64)
      uniform = real(state, dp)/2147483647
   end function uniform

   !> Even in the logarithm, and sometimes at an end.
   real(dp) function spread_over(low, high)
      real(dp), intent(in) :: low, high

      spread_over = min(max(exp(log(low) + (log(high) - log(low))*(1.1_dp*uniform() - 0.05_dp)), low), high)
   end function spread_over

   subroutine expect_valid()
      if (status == 0 .or. status == 3) return
      print *, "refused in trial", trial, status
      error stop 1
   end subroutine expect_valid

   subroutine products()
      real(dp) :: theta, beta
      real :: single(2)

      theta = spread_over(1.0e-4_dp, 1.0_dp)
      beta = spread_over(0.01_dp, 0.9_dp)
      call cyclo_thermal_fit_array(many, nu, field, theta, density, 0, a, b, status)
      call cyclo_thermal_table_array(many, nu, field, theta, density, 0, a, b, status)
      call cyclo_power_fit_array(many, nu, field, beta, 0, a, status)
      call cyclo_cross_section_fit_array(many, nu, field, beta, 0, a, status)
      call cyclo_thermal_array(many, nu, field, spread_over(1.0e-6_dp, 1.0e4_dp), density, 0, a, b, status)
      call expect_valid()
      call cyclo_thermal_array(many, nu, nan, nan, 0.0_dp, 0, a, b, status)
      call cyclo_thermal_fit_array(many, nu, nan, nan, 0.0_dp, 0, a, b, status)
      call expect_valid()
      call cyclo_thermal_real(real(spread_over(1.0e-16_dp, 1.0e30_dp)), real(theta), 0, single(1), single(2), status)
      call cyclo_power_real(real(spread_over(1.0e-2_dp, 1.0e3_dp)), real(beta), 0, single(1), status)
   end subroutine products

   subroutine one_electron()
      real(dp) :: p, beta
      integer :: n

      p = merge(spread_over(1.0e-40_dp, 1.0_dp), spread_over(1.0e-3_dp, 1.0e7_dp), mod(trial, 7) == 0)
      beta = p/sqrt(1 + p**2)
      n = merge(int(spread_over(1.0_dp, 1.0e9_dp)), 0, mod(trial, 4) == 0)
      call cyclo_power_array(20, nu, field, beta, n, a, status)
      call cyclo_cross_section_array(20, nu, field, beta, n, a, status)
      call expect_valid()
      beta = min(beta, 0.9_dp)
      call cyclo_power_window(nu(1), field, beta, n, spread_over(1.0e-8_dp, 1.0_dp), a(1), status)
      call cyclo_cross_section_window(nu(2), field, beta, n, spread_over(1.0e-8_dp, 1.0_dp), a(1), status)
      call expect_valid()
      call cyclo_kernel(3, min(max(nu(3), 1.0e-59_dp), 1.0e57_dp)*[1.0_dp, 1.1_dp, 50.0_dp], 3, &
                        max(p, 1.0e-20_dp)*[1, 2, 5], field, 4, a, b, c, status)
      call expect_valid()
   end subroutine one_electron

   subroutine populations()
      integer, parameter :: given(5) = [1, 3, 2, 8, 1]
      real(dp) :: parameters(8), low, angle
      integer :: kind, k

      kind = mod(trial/5, 5) + 1
      low = merge(1.0_dp, 1 + spread_over(1.0e-6_dp, 1.0e5_dp), uniform() < 0.2_dp)
      select case (kind)
      case (2)
         parameters(:3) = [merge(200*uniform() - 100, 8*uniform() - 1, mod(trial, 4) == 0), low, &
                           min(low*(1 + spread_over(1.0e-6_dp, 1.0e8_dp)), 1.0e8_dp)]
      case (3)
         parameters(:2) = [2 + spread_over(1.0e-3_dp, 1.0e11_dp), spread_over(1.0e-6_dp, 1.0e4_dp)]
      case (4)
         parameters(:4) = low*[1.0_dp, 1.1_dp, 3.0_dp, 900.0_dp]
         do k = 5, 8
            parameters(k) = merge(0.0_dp, spread_over(1.0e-30_dp, 1.0_dp), uniform() < 0.2_dp)
         end do
      case default
         parameters(1) = spread_over(1.0e-6_dp, 1.0e4_dp)
      end select
      angle = merge(pi/2*int(3*uniform()), merge(spread_over(1.0e-40_dp, 1.0_dp), pi*uniform(), uniform() < 0.3_dp), &
                    uniform() < 0.2_dp)
      call cyclo_population(6, nu, field, kind, given(kind), parameters, density, 0, a, b, status)
      call expect_valid()
      call cyclo_slab(a(1), b(1), spread_over(1.0e-300_dp, 1.0e60_dp), c(1), status)
      call cyclo_population_angle(6, nu, field, kind, given(kind), parameters, density, angle, 0, a, b, status)
      call expect_valid()
      call cyclo_slab_angle(nu(1), field, angle, a, b, spread_over(1.0e-300_dp, 1.0e60_dp), c, status)
      call cells(kind, parameters(:given(kind)), angle)
      call cyclo_population_angle(6, nu, nan, kind, given(kind), spread(nan, 1, 8), 0.0_dp, nan, 0, a, b, status)
      call cyclo_slab_angle(nu(1), nan, nan, a, b, nan, c, status)
      call expect_valid()
   end subroutine populations

   subroutine cells(kind, parameters, angle)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:), angle
      integer, parameter :: count = 4
      real(dp), parameter :: one(count) = 1, light(4) = [2, 1, 0, -1]
      real(dp) :: plasma(count), length(count), beamed(size(parameters) + 3), stokes(4)
      integer :: k

      plasma = [(min(1.24e-8_dp*nu(k)**2*spread_over(1.0e-20_dp, 3.0_dp), 1.0e59_dp), k=1, count)]
      length = [(spread_over(1.0e-300_dp, 1.0e60_dp), k=1, count)]
      if (kind /= 5) then
         call cyclo_cells(count, nu, field*one, angle*one, kind, size(parameters), spread(parameters, 2, count), density*one, &
                          a, status)
         call expect_valid()
         call cyclo_transfer_cells(count, a, one, length, light, stokes, status)
         call expect_valid()
      end if
      call cyclo_plasma_angle(count, nu, field*one, plasma, angle*one, kind, size(parameters), spread(parameters, 2, count), &
                              density*one, a, b, status)
      call expect_valid()
      call cyclo_transfer_modes(count, nu, field*one, plasma, [angle, pi - angle, angle, angle], one, length, a, b, 0, light, &
                                stokes, status)
      call expect_valid()
      b(:16) = 0
      call cyclo_ray_samples(2, nu(1)*one, field*[1.0_dp, 0.7_dp], plasma(1)*mod(trial, 2)*one, [angle, pi - angle], one, &
                             [0.0_dp, length(1)], 1, 1, spread_over(1.0e-5_dp, 10.0_dp)*one, density*one, b, 0, 0, light, stokes, &
                             status)
      call expect_valid()
      beamed = [pi/2*uniform(), spread_over(1.0e-3_dp, 10.0_dp), real(kind, dp), parameters]
      call cyclo_plasma_angle(count, nu, field*one, plasma*mod(trial, 3), angle*one, 9 + mod(trial, 2), size(beamed), &
                              spread(beamed, 2, count), density*one, a, b, status)
      call expect_valid()
      if (kind /= 5) then
         call cyclo_plasma_angle(count, nu, field*one, plasma*mod(trial, 2), angle*one, 13, size(parameters) + 1, &
                                 spread(beamed(3:), 2, count), density*one, a, b, status)
         call expect_valid()
      end if
      call cyclo_free_free_angle(count, nu, field*one, plasma, angle*one, spread_over(1.0e-300_dp, 1.0e6_dp)*one, density*one, &
                                 a, b, status)
      call expect_valid()
      call cyclo_free_free_tangled(count, nu, field*one, plasma, 1.0e-3_dp*one, density*one, a, b, c, status)
      call expect_valid()
   end subroutine cells
end program traps
