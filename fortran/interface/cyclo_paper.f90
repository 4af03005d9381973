!> The public routines for the paper's fits and tables, in CGS units. Harmonic 0 sums all that a table holds.
!> Each may be given the numbers of another table, so that more harmonics need no new build.
module cyclo_paper
   use cyclo_arguments, only: cyclo_options, harmonics_of
   use cyclo_checks, only: checked, checked_photon, inside, is_zero, worst
   use cyclo_constants, only: block_size, dp, power_per_gauss
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_kirchhoff, only: apply_kirchhoff
   use cyclo_line_fits, only: add_line_fit, fastest_fit, line_fit_size, slowest_fit
   use cyclo_line_fits_data, only: absorption_cubics, emission_cubics
   use cyclo_points, only: at, block_of_points, first_block, gather, next_block, report
   use cyclo_scales, only: area_unit, frequency_ratio
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_thermal_block, only: set_scales, thermal_block
   use cyclo_thermal_cells, only: admit_thermal
   use cyclo_thermal_fits_data, only: fit_rows
   use cyclo_thermal_lines, only: add_fitted_line, add_tabulated_line, coldest_line, hottest_line, samples, temperatures
   use cyclo_thermal_lines_data, only: line_rows
   implicit none
   private
   public :: fitted_power, fitted_cross_section, tabulated_thermal, fitted_thermal

contains

   !> One electron's power in erg/s/Hz, from the paper's fits (section 5), for beta from 0.01 to 0.9.
   !> @fortran cyclo_power_fit point harmonic
   !> @fortran cyclo_power_fit_array spectrum harmonic
   !> @fortran cyclo_power_fit_real real harmonic
   !> @c cyclo_c_power_fit spectrum harmonic
   !> @python power_fit
   pure subroutine fitted_power(nu, field, beta, power, status, options, table)
      real(dp), intent(in) :: nu(:), field(:), beta(:)
      real(dp), intent(out) :: power(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      real(dp), contiguous, intent(in), optional :: table(:, :)  ! (columns, rows)

      if (present(table)) then
         call evaluate_line_fits(table, .false., nu, field, beta, power, status, options)
      else
         call evaluate_line_fits(emission_cubics, .false., nu, field, beta, power, status, options)
      end if
   end subroutine fitted_power

   !> One electron's cross-section in cm^2, from the paper's fits (section 5), for beta from 0.01 to 0.9.
   !> @fortran cyclo_cross_section_fit point harmonic
   !> @fortran cyclo_cross_section_fit_array spectrum harmonic
   !> @fortran cyclo_cross_section_fit_real real harmonic
   !> @c cyclo_c_cross_section_fit spectrum harmonic
   !> @python cross_section_fit
   pure subroutine fitted_cross_section(nu, field, beta, sigma, status, options, table)
      real(dp), intent(in) :: nu(:), field(:), beta(:)
      real(dp), intent(out) :: sigma(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      real(dp), contiguous, intent(in), optional :: table(:, :)  ! (columns, rows)

      if (present(table)) then
         call evaluate_line_fits(table, .true., nu, field, beta, sigma, status, options)
      else
         call evaluate_line_fits(absorption_cubics, .true., nu, field, beta, sigma, status, options)
      end if
   end subroutine fitted_cross_section

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, from the paper's table (section 6), for kT/mc^2 from 1e-4 to 1.
   !> @fortran cyclo_thermal_table point harmonic
   !> @fortran cyclo_thermal_table_array spectrum harmonic
   !> @fortran cyclo_thermal_table_real real harmonic
   !> @c cyclo_c_thermal_table spectrum harmonic
   !> @python thermal_table
   pure subroutine tabulated_thermal(nu, field, theta, density, emissivity, absorption, status, options, table)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      real(dp), contiguous, intent(in), optional :: table(:, :)  ! (columns, rows)

      if (present(table)) then
         call evaluate_thermal_lines(table, nu, field, theta, density, emissivity, absorption, status, options)
      else
         call evaluate_thermal_lines(line_rows, nu, field, theta, density, emissivity, absorption, status, options)
      end if
   end subroutine tabulated_thermal

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm, from the paper's fit (section 6), for kT/mc^2 from 1e-4 to 1.
   !> @fortran cyclo_thermal_fit point harmonic
   !> @fortran cyclo_thermal_fit_array spectrum harmonic
   !> @fortran cyclo_thermal_fit_real real harmonic
   !> @c cyclo_c_thermal_fit spectrum harmonic
   !> @python thermal_fit
   pure subroutine fitted_thermal(nu, field, theta, density, emissivity, absorption, status, options, table)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      real(dp), contiguous, intent(in), optional :: table(:, :)  ! (columns, rows)

      if (present(table)) then
         call evaluate_thermal_lines(table, nu, field, theta, density, emissivity, absorption, status, options)
      else
         call evaluate_thermal_lines(fit_rows, nu, field, theta, density, emissivity, absorption, status, options)
      end if
   end subroutine fitted_thermal

   pure subroutine choose_harmonics(available, first, last, status, options)
      integer, intent(in) :: available
      integer, intent(out) :: first, last, status
      type(cyclo_options), intent(in), optional :: options
      type(cyclo_options) :: given
      type(harmonic_range) :: chosen

      if (present(options)) given = options
      chosen = harmonics_of(given)
      first = int(chosen%first)
      last = available
      if (chosen%last < all_harmonics%last) last = int(chosen%last)
      status = merge(cyclo_success, cyclo_out_of_range, last <= available)
      if (given%harmonic < 0) status = cyclo_invalid_input
   end subroutine choose_harmonics

   !> Start on the points. Work arrays that are longer than `nu` are used as far as that goes.
   pure subroutine start(frequencies, results, sizes, status, points)
      integer, intent(in) :: frequencies, results(:), sizes(:)
      integer, intent(out) :: status(:)
      type(block_of_points), intent(out) :: points
      integer :: total

      total = merge(minval(results), frequencies, frequencies == 1)
      call first_block(total, block_size, [min(sizes, total), merge(total, -1, all(results >= total))], &
                       status(:min(size(status), max(total, 1))), points)
   end subroutine start

   !> The end of the run of equal values that starts at `first`.
   pure integer function end_of_run(values, first) result(last)
      real(dp), intent(in) :: values(:)
      integer, intent(in) :: first

      do last = first, size(values) - 1
         if (values(last + 1) /= values(first)) exit
      end do
   end function end_of_run

   !> Power or, if `absorbing`, cross-section, from that quantity's block of line_fits.txt.
   pure subroutine evaluate_line_fits(cubics, absorbing, nu, field, beta, result, status, options)
      real(dp), contiguous, intent(in) :: cubics(:, :)
      logical, intent(in) :: absorbing
      real(dp), intent(in) :: nu(:), field(:), beta(:)
      real(dp), intent(out) :: result(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      real(dp) :: s(block_size), speeds(block_size), fields(block_size), total(block_size)
      integer :: found(block_size), a, b, i, n, first, last, chosen, shared

      call choose_harmonics(size(cubics)/line_fit_size, first, last, chosen, options)
      call start(size(nu), [size(result)], [size(field), size(beta)], status, points)
      if (points%count == 0) result = 0
      do while (points%count > 0)
         call gather(beta, points, speeds)
         call gather(field, points, fields)
         total = 0
         b = 0
         do while (b < points%count)
            a = b + 1
            b = end_of_run(speeds(:points%count), a)
            shared = worst(chosen, checked(speeds(a), slowest_fit, fastest_fit))
            if (inside(speeds(a), 1.0_dp, huge(s))) shared = cyclo_invalid_input
            if (is_zero(speeds(a))) shared = chosen
            do i = a, b
               s(i) = at(nu, points%first - 1 + i)
               found(i) = worst(shared, checked_photon(s(i), fields(i)))
               if (found(i) == cyclo_success) then
                  s(i) = frequency_ratio(s(i), fields(i))
               else
                  s(i) = 0
               end if
            end do
            if (shared /= cyclo_success .or. is_zero(speeds(a))) cycle
            do n = first, last
               call add_line_fit(cubics(:, 14*n - 13:14*n), absorbing, n, speeds(a), b - a + 1, s(a:b), total(a:b))
            end do
         end do
         do i = 1, points%count
            if (total(i) == 0) cycle
            if (absorbing) then
               total(i) = total(i)*area_unit(s(i), fields(i))
            else
               total(i) = total(i)*power_per_gauss*fields(i)
            end if
         end do
         result(points%first:points%last) = total(:points%count)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine evaluate_line_fits

   !> Emissivity and absorption, from the block of thermal_lines.txt or thermal_fits.txt.
   pure subroutine evaluate_thermal_lines(table, nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), contiguous, intent(in) :: table(:, :)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(block_of_points) :: points
      type(thermal_block) :: cells
      integer :: found(block_size)
      real(dp) :: log_s(block_size), j(block_size), alpha(block_size)
      integer :: a, b, m, n, first, last, chosen

      call choose_harmonics(size(table, 2)/temperatures, first, last, chosen, options)
      call start(size(nu), [size(emissivity), size(absorption)], [size(field), size(theta), size(density)], status, points)
      if (points%count == 0) emissivity = 0
      if (points%count == 0) absorption = 0
      do while (points%count > 0)
         m = points%count
         call admit_thermal(points, nu, field, theta, density, [coldest_line, hottest_line], cells, found)
         call set_scales(cells)
         if (chosen /= cyclo_success) found(:m) = worst(found(:m), chosen)
         log_s(:m) = log(cells%s(:m))
         j = 0
         b = 0
         do while (b < m .and. chosen == cyclo_success)
            a = b + 1
            b = end_of_run(cells%theta(:m), a)
            if (all(cells%unit(a:b) == 0)) cycle
            do n = first, last
               associate (rows => table(:, temperatures*(n - 1) + 1:temperatures*n))
                  if (size(table, 1) == samples) then
                     call add_tabulated_line(rows, n, cells%theta(a), b - a + 1, cells%s(a:b), log_s(a:b), j(a:b))
                  else
                     call add_fitted_line(rows, n, cells%theta(a), b - a + 1, cells%s(a:b), log_s(a:b), j(a:b))
                  end if
               end associate
            end do
         end do
         j(:m) = j(:m)*cells%unit(:m)
         emissivity(points%first:points%last) = j(:m)
         call apply_kirchhoff(m, block_size, cells%nu, cells%theta, 1, j, alpha)
         absorption(points%first:points%last) = alpha(:m)
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine evaluate_thermal_lines
end module cyclo_paper
