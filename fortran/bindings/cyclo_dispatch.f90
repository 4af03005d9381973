!> The routines that Python reaches by name, on columns of arguments. pycyclo/_driver.py is the other half.
module cyclo_dispatch
   use, intrinsic :: iso_c_binding, only: c_int
   use cyclo, only: bin_power, cyclo_invalid_input, cyclo_options, cyclo_success, electron_cross_section, electron_power, &
                    harmonic_power, pitched_power, polarized_coefficients, polarized_slab, population, &
                    tangled_coefficients, tangled_slab, thermal_coefficients, window_cross_section, window_power
   use cyclo_arguments, only: outcome, worst
   use cyclo_bessel, only: bessel_squares
   use cyclo_constants, only: dp, log_zero
   use cyclo_distribution, only: distribution, maxwellian, scaled
   use cyclo_flat, only: population_of, tabulated_kind
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_maxwellian, only: block_size
   use cyclo_paper, only: evaluate_line_fits, evaluate_thermal_lines
   use cyclo_spectrum, only: ridge_exponent, smooth_lines
   implicit none
   private
   public :: batch, start_batch, evaluate_batch, cyclo_has_avx2

   type :: batch
      character(len=24) :: routine
      type(cyclo_options) :: options
      !> The kind of population, or which angles harmonic_power is given.
      integer :: kind
      !> Points between two looks at the clock.
      integer :: step
      integer :: status = cyclo_success
      type(population) :: electrons
      real(dp), allocatable :: built_from(:)
   end type batch

   interface
      integer(c_int) function cyclo_has_avx2() bind(c)
         import :: c_int
         implicit none
      end function cyclo_has_avx2
   end interface

contains

   pure subroutine start_batch(routine, choices, rtol, job)
      character(len=*), intent(in) :: routine
      !> First harmonic, last harmonic, whether smooth, and kind.
      integer, intent(in) :: choices(4)
      real(dp), intent(in) :: rtol
      type(batch), intent(out) :: job

      job%routine = routine
      job%options = cyclo_options(choices(1), choices(2), rtol, choices(3) /= 0)
      job%kind = choices(4)
      select case (routine)
      case ("thermal", "thermal_lines", "power_fit", "cross_section_fit", "tangled_slab", "polarized_slab")
         job%step = merge(block_size, 4, rtol >= 1.0e-4_dp)
      case ("power", "cross_section", "pitched_power")
         job%step = 32
      case default
         job%step = 1
      end select
   end subroutine start_batch

   !> Fill rows a to b of y from those of x.
   pure subroutine evaluate_batch(job, table, x, a, b, y)
      type(batch), intent(inout) :: job
      real(dp), contiguous, intent(in) :: table(:, :), x(:, :)
      integer, intent(in) :: a, b
      real(dp), contiguous, intent(inout) :: y(:, :)
      integer :: statuses(block_size), i

      associate (nu => x(a:b, 1), field => x(a:b, 2), result => y(a:b, 1), status => statuses(:b - a + 1))
         status = cyclo_success
         select case (job%routine)
         case ("thermal")
            call thermal_coefficients(nu, field, x(a:b, 3), x(a:b, 4), result, y(a:b, 2), status, job%options)
         case ("thermal_lines")
            call evaluate_thermal_lines(table, b - a + 1, nu, field, x(a:b, 3), x(a:b, 4), result, y(a:b, 2), status, job%options)
         case ("power_fit", "cross_section_fit")
            call evaluate_line_fits(table, job%routine /= "power_fit", b - a + 1, nu, field, x(a:b, 3), result, status, job%options)
         case ("power")
            call electron_power(nu, field, x(a:b, 3), result, status, job%options)
         case ("cross_section")
            call electron_cross_section(nu, field, x(a:b, 3), result, status, job%options)
         case ("pitched_power")
            call pitched_power(nu, field, x(a:b, 3), x(a:b, 4), result, status, job%options)
         case ("window_power")
            call window_power(nu, field, x(a:b, 3), x(a:b, 4), result, status, job%options)
         case ("window_cross_section")
            call window_cross_section(nu, field, x(a:b, 3), x(a:b, 4), result, status, job%options)
         case ("bin_power")
            call bin_power(nu, x(a:b, 4), field, x(a:b, 3), result, status, job%options)
         case ("tangled_slab")
            result = tangled_slab(x(a:b, 1), x(a:b, 2), x(a:b, 3))
         case default
            do i = a, b
               call evaluate_point(job, table, x(i, :), y(i, :), status(i - a + 1))
            end do
         end select
         if (any(status /= cyclo_success)) job%status = worst(job%status, minval(status, status /= cyclo_success))
      end associate
   end subroutine evaluate_batch

   pure subroutine evaluate_point(job, table, x, y, status)
      type(batch), intent(inout) :: job
      real(dp), intent(in) :: table(:, :), x(:)
      real(dp), intent(out) :: y(:)
      integer, intent(out) :: status
      real(dp), allocatable :: pitch_angle, angle
      logical :: converged

      status = cyclo_success
      converged = .true.
      select case (job%routine)
      case ("tangled")
         call build_population(job, table, x(3:))
         call tangled_coefficients(x(1), x(2), job%electrons, y(1), y(2), status, job%options)
      case ("polarized")
         call build_population(job, table, x(4:))
         call polarized_coefficients(x(1), x(2), x(3), job%electrons, y(:5), y(6:), status, job%options)
      case ("polarized_slab")
         y = polarized_slab(x(1), x(2), x(3), [0.0_dp, 0.0_dp, 0.0_dp, x(4:5)], [0.0_dp, 0.0_dp, 0.0_dp, x(6:7)], x(8))
      case ("harmonic_power")
         if (btest(job%kind, 0)) pitch_angle = x(4)
         if (btest(job%kind, 1)) angle = x(5)
         call harmonic_power(nint(x(1)), x(2), x(3), y(1), status, pitch_angle, angle)
      case ("bessel")
         call bessel_squares(x(1), x(2), x(3), job%options%rtol, y(1), y(2), y(3))
      case ("log_thermal")
         call log_thermal(x(1), x(2), job%options, y(1), converged)
      case ("log_smooth")
         call smooth_lines(x(1), x(2), -ridge_exponent(x(1), x(2)), job%options%rtol, y(1), converged)
         y(1) = log(y(1)/(x(2)*sqrt(1 + x(2)**2))) + ridge_exponent(x(1), x(2))
      case default
         status = cyclo_invalid_input
      end select
      status = worst(status, outcome(converged))
   end subroutine evaluate_point

   !> Keep the population for as long as its density and its parameters stay the same.
   pure subroutine build_population(job, table, given)
      type(batch), intent(inout) :: job
      real(dp), intent(in) :: table(:, :), given(:)

      if (allocated(job%built_from)) then
         if (all(job%built_from == given)) return
      end if
      job%built_from = given
      if (job%kind == tabulated_kind) then
         job%electrons = population_of(job%kind, table(:, 1), given(1))
      else
         job%electrons = population_of(job%kind, given(2:), given(1))
      end if
   end subroutine build_population

   !> The logarithm of the dimensionless thermal emissivity. The tables need it some way past underflow.
   pure subroutine log_thermal(s, theta, options, logarithm, converged)
      real(dp), intent(in) :: s, theta
      type(cyclo_options), intent(in) :: options
      real(dp), intent(out) :: logarithm
      logical, intent(inout) :: converged
      type(distribution) :: electrons
      type(harmonic_range) :: harmonics
      real(dp) :: coefficients(2)
      integer :: shift

      harmonics = all_harmonics
      if (options%harmonic > 0) harmonics = harmonic_range(options%harmonic, options%harmonic)
      electrons = maxwellian(theta)
      logarithm = log_zero
      do shift = 0, 1000, 500
         call integrate_isotropic(s, electrons, harmonics, options%rtol, coefficients, converged)
         if (coefficients(1) > exp(-550.0_dp)) then
            logarithm = log(coefficients(1)) - shift
            return
         end if
         electrons = scaled(electrons, 500.0_dp)
      end do
   end subroutine log_thermal
end module cyclo_dispatch
