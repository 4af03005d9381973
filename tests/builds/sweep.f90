!> Every public routine over its whole range, with floating-point traps on: for release builds, run-time checks and other compilers.
program sweep
   use cyclo, only: cyclo_invalid_input, cyclo_options, cyclo_out_of_range, cyclo_success, cyclotron_frequency, &
                    dp => cyclo_real, electron_cross_section, electron_power, fitted_cross_section, fitted_power, &
                    fitted_thermal, harmonic_power, kappa_electrons, kernel_matrices, monoenergetic_electrons, &
                    pitched_power, polarized_coefficients, polarized_slab, population, power_law_electrons, &
                    tabulated_electrons, tabulated_thermal, tangled_coefficients, thermal_coefficients, thermal_electrons, &
                    window_cross_section, window_power
   implicit none
   real(dp), parameter :: field = 1.0e-3_dp, pi = acos(-1.0_dp), angles(5) = [0.0_dp, 1.0e-8_dp, 1.0_dp, pi/2, pi]
   type(cyclo_options), parameter :: tight = cyclo_options(rtol=1.0e-7_dp)
   real(dp) :: nu_b

   nu_b = cyclotron_frequency(field)
   call known_value()
   call one_electron()
   call populations()
   call products()
   call kinetics()
   print "(a)", "the sweep holds"

contains

   subroutine expect(holds, what)
      logical, intent(in) :: holds
      character(len=*), intent(in) :: what

      if (holds) return
      print "(2a)", "failed: ", what
      error stop 1
   end subroutine expect

   subroutine expect_close(rough, precise, what)
      real(dp), intent(in) :: rough, precise
      character(len=*), intent(in) :: what

      call expect(abs(rough - precise) <= 1.0e-4_dp*abs(precise) + 1.0e-270_dp, what)
   end subroutine expect_close

   subroutine known_value()
      real(dp), parameter :: charge = 4.80320471e-10_dp, light = 2.99792458e10_dp
      real(dp) :: j, alpha
      integer :: status

      call thermal_coefficients(10*nu_b, field, 0.1_dp, 1.0_dp, j, alpha, status)
      call expect_close(j, 1.94942e-3_dp*charge**2*nu_b/light, "the emissivity at theta = 0.1, s = 10")
      call thermal_coefficients(-1.0_dp, field, 0.1_dp, 1.0_dp, j, alpha, status)
      call expect(status == cyclo_invalid_input .and. j == 0, "a negative frequency")
      call thermal_coefficients(nu_b, field, 1.0e7_dp, 1.0_dp, j, alpha, status)
      call expect(status == cyclo_out_of_range, "a temperature past the range")
      call thermal_coefficients(nu_b, 0.0_dp, 0.1_dp, 0.0_dp, j, alpha, status)
      call expect(status == cyclo_success .and. j == 0 .and. alpha == 0, "an empty cell")
   end subroutine known_value

   subroutine one_electron()
      real(dp) :: p, nu, a, b
      integer :: i, k, m, status(2)

      do i = -4, 8
         p = 0.97_dp*10.0_dp**i
         do k = -8, 20
            nu = 1.00003_dp*nu_b*sqrt(10.0_dp)**k*max(1.0_dp, p)**(k/12.0_dp)
            call electron_power(nu, field, p, a, status(1))
            call electron_power(nu, field, p, b, status(2), cyclo_options(rtol=1.0e-6_dp))
            call expect(all(status == cyclo_success), "the status of the power")
            if (max(a, b) <= huge(a)) call expect_close(a, b, "power")
            call electron_cross_section(nu, field, p, a, status(1))
            call electron_cross_section(nu, field, p, a, status(2), cyclo_options(harmonic=1))
            call expect(all(status == cyclo_success), "cross-section")
            do m = 1, size(angles)
               call pitched_power(nu, field, p, angles(m), a, status(1), cyclo_options(smooth=mod(k, 2) == 0))
               call expect(status(1) == cyclo_success .and. a >= 0, "power at a pitch angle")
            end do
         end do
         call harmonic_power(3, field, p, a, status(1))
         call harmonic_power(3, field, p, b, status(2), angle=1.0_dp)
         call expect(all(status == cyclo_success) .and. min(a, b) > 0, "the power of a harmonic")
      end do
   end subroutine one_electron

   subroutine populations()
      type(population) :: kinds(8)
      real(dp) :: nu, j(5), alpha(5), precise(2), intensity(5)
      integer :: i, k, m, status(2)

      kinds(1) = thermal_electrons(1.0e-6_dp, 1.0_dp)
      kinds(2) = thermal_electrons(0.03_dp, 1.0_dp)
      kinds(3) = thermal_electrons(1.0e4_dp, 1.0_dp)
      kinds(4) = power_law_electrons(2.5_dp, 1.0_dp, 1.0e8_dp, 1.0_dp)
      kinds(5) = kappa_electrons(2.5_dp, 0.1_dp, 1.0_dp)
      kinds(6) = kappa_electrons(1.0e9_dp, 1.0_dp, 1.0_dp)
      kinds(7) = tabulated_electrons([1.0_dp, 1.1_dp, 1.5_dp, 2.0_dp, 3.0_dp, 9.0_dp, 30.0_dp], &
                                     [0.0_dp, 3.0_dp, 1.0_dp, 0.0_dp, 0.0_dp, 0.1_dp, 0.001_dp])
      kinds(8) = monoenergetic_electrons(3.3_dp, 1.0_dp)
      do i = 1, size(kinds)
         do k = -3, 14
            nu = 0.99999_dp*nu_b*3.0_dp**(k*abs(k)/5.0_dp)
            call tangled_coefficients(nu, field, kinds(i), j(1), alpha(1), status(1))
            call tangled_coefficients(nu, field, kinds(i), precise(1), precise(2), status(2), tight)
            call expect(all(status == cyclo_success), "the status of a population")
            call expect_close(j(1), precise(1), "a population")
            do m = 1, size(angles)
               call polarized_coefficients(nu, field, angles(m), kinds(i), j, alpha, status(1))
               intensity = polarized_slab(nu, field, angles(m), j, alpha, 1.0_dp)
               call expect(status(1) == cyclo_success .and. intensity(1) >= 0, "a population at an angle")
            end do
         end do
      end do
   end subroutine populations

   subroutine products()
      integer, parameter :: count = 300
      real(dp) :: nu(count), one(count), a(count), b(count), c(count), window
      integer :: status(count), i, other

      nu = nu_b*[(1.0e-3_dp*1.05_dp**i, i=1, count)]
      one = 1
      do i = 0, 4
         call tabulated_thermal(nu, field*one, 10.0_dp**(-i)*one, one, a, b, status)
         call fitted_thermal(nu, field*one, 10.0_dp**(-i)*one, one, c, b, status)
         call expect(all(status == cyclo_success) .and. abs(maxval(c)/maxval(a) - 1) < 0.25_dp, "the thermal products")
      end do
      call fitted_power(nu, field*one, 0.9_dp*one, a, status)
      call window_power(nu(150), field, 0.9_dp/sqrt(0.19_dp), 0.018_dp, window, other, cyclo_options(1, 10))
      call expect(abs(a(150)/window - 1) < 0.25_dp, "the fitted power")
      call fitted_cross_section(nu, field*one, 0.9_dp*one, a, status)
      call window_cross_section(nu(150), field, 0.9_dp/sqrt(0.19_dp), 0.018_dp, window, other, cyclo_options(1, 10))
      call expect(abs(a(150)/window - 1) < 0.25_dp, "the fitted cross-section")
   end subroutine products

   subroutine kinetics()
      integer, parameter :: bins = 24
      real(dp), parameter :: momentum(5) = [0.01_dp, 0.3_dp, 2.0_dp, 50.0_dp, 1.0e4_dp]
      real(dp) :: edges(bins + 1), power(bins, 5), emission(bins, 5), absorption(bins, 5), larmor
      integer :: i, status

      edges = nu_b*[(1.0e-5_dp*4.5_dp**i, i=0, bins)]
      call kernel_matrices(edges, momentum, field, 4, power, emission, absorption, status)
      call expect(status == cyclo_success, "the status of a kernel")
      do i = 1, size(momentum)
         larmor = 6.6524587e-25_dp*2.99792458e10_dp*(momentum(i)*field)**2/(6*pi)
         call expect_close(sum(power(:, i)*(edges(2:) - edges(:bins))), larmor, "the Larmor power")
      end do
   end subroutine kinetics
end program sweep
