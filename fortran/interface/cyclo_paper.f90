!> The public routines for the paper's fits and tables, in CGS units. Harmonic 0 sums all that a table holds.
!> Each takes the numbers of its table, so that tables with more harmonics need no new build.
module cyclo_paper
   use cyclo_arguments, only: area_unit, checked, checked_photon, cyclo_options, frequency_ratio, worst
   use cyclo_constants, only: dp, power_per_gauss
   use cyclo_line_fits, only: add_line_fit, fastest_fit, line_fit_size, slowest_fit
   use cyclo_maxwellian, only: admit_thermal, block_size, kirchhoff
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_thermal_lines, only: add_fitted_line, add_tabulated_line, coldest_line, hottest_line, samples, temperatures
   implicit none
   private
   public :: evaluate_line_fits, evaluate_thermal_lines

   !> A limit that was rounded to single precision still counts as inside.
   real(dp), parameter :: slack(2) = [1 - 1.0e-7_dp, 1 + 1.0e-7_dp]

contains

   pure subroutine choose_harmonics(available, first, last, status, options)
      integer, intent(in) :: available
      integer, intent(out) :: first, last, status
      type(cyclo_options), intent(in), optional :: options
      type(cyclo_options) :: given

      if (present(options)) given = options
      first = max(given%harmonic, 1)
      last = merge(max(given%harmonic, given%last_harmonic), available, given%harmonic > 0)
      status = merge(cyclo_success, cyclo_out_of_range, last <= available)
      if (given%harmonic < 0) status = cyclo_invalid_input
   end subroutine choose_harmonics

   !> The end of the run of equal values that starts at `first`, and that is no longer than a block.
   pure integer function end_of_run(values, first) result(last)
      real(dp), intent(in) :: values(:)
      integer, intent(in) :: first

      do last = first, min(first + block_size - 1, size(values)) - 1
         if (values(last + 1) /= values(first)) exit
      end do
   end function end_of_run

   !> Power in erg/s/Hz or, if `absorbing`, cross-section in cm^2, from that quantity's block of line_fits.txt.
   pure subroutine evaluate_line_fits(cubics, absorbing, count, nu, field, beta, result, status, options)
      real(dp), contiguous, intent(in) :: cubics(:, :)
      logical, intent(in) :: absorbing
      integer, intent(in) :: count
      real(dp), intent(in) :: nu(count), field(count), beta(count)
      real(dp), intent(out) :: result(count)
      integer, intent(out) :: status(count)
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: s(block_size)
      integer :: a, b, i, n, first, last, chosen, shared

      call choose_harmonics(size(cubics)/line_fit_size, first, last, chosen, options)
      result = 0
      b = 0
      do while (b < count)
         a = b + 1
         b = end_of_run(beta, a)
         shared = worst(chosen, checked(beta(a), slowest_fit*slack(1), fastest_fit*slack(2)))
         if (beta(a) >= 1) shared = cyclo_invalid_input
         if (beta(a) == 0) shared = chosen
         status(a:b) = worst(shared, checked_photon(nu(a:b), field(a:b)))
         if (shared /= cyclo_success .or. beta(a) == 0) cycle
         s = 0
         do i = a, b
            if (status(i) == cyclo_success) s(i - a + 1) = frequency_ratio(nu(i), field(i))
         end do
         do n = first, last
            call add_line_fit(cubics(:, 14*n - 13:14*n), absorbing, n, beta(a), b - a + 1, s, result(a:b))
         end do
         do i = a, b
            if (result(i) == 0) cycle
            if (absorbing) then
               result(i) = result(i)*area_unit(s(i - a + 1), field(i))
            else
               result(i) = result(i)*power_per_gauss*field(i)
            end if
         end do
      end do
   end subroutine evaluate_line_fits

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, from the block of thermal_lines.txt or thermal_fits.txt.
   pure subroutine evaluate_thermal_lines(table, count, nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), contiguous, intent(in) :: table(:, :)
      integer, intent(in) :: count
      real(dp), intent(in) :: nu(count), field(count), theta(count), density(count)
      real(dp), intent(out) :: emissivity(count), absorption(count)
      integer, intent(out) :: status(count)
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: s(block_size), log_s(block_size), warmth(block_size), unit(block_size)
      integer :: a, b, m, n, first, last, chosen

      call choose_harmonics(size(table, 2)/temperatures, first, last, chosen, options)
      emissivity = 0
      absorption = 0
      b = 0
      do while (b < count)
         a = b + 1
         b = end_of_run(theta, a)
         m = b - a + 1
         call admit_thermal(m, nu(a:b), field(a:b), theta(a:b), density(a:b), [coldest_line, hottest_line]*slack, &
                            s, warmth, unit, status(a:b))
         if (chosen /= cyclo_success) status(a:b) = worst(status(a:b), chosen)
         if (chosen /= cyclo_success .or. all(unit(:m) == 0)) cycle
         log_s(:m) = log(s(:m))
         do n = first, last
            associate (rows => table(:, temperatures*(n - 1) + 1:temperatures*n))
               if (size(table, 1) == samples) then
                  call add_tabulated_line(rows, n, theta(a), m, s, log_s, emissivity(a:b))
               else
                  call add_fitted_line(rows, n, theta(a), m, s, log_s, emissivity(a:b))
               end if
            end associate
         end do
         emissivity(a:b) = emissivity(a:b)*unit(:m)
         absorption(a:b) = kirchhoff(emissivity(a:b), nu(a:b), theta(a:b))
      end do
   end subroutine evaluate_thermal_lines
end module cyclo_paper
