!> The public routines for thermal electrons in a tangled field, in CGS units.
module cyclo_maxwellian
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_checks, only: coldest, hottest, outcome
   use cyclo_constants, only: dp, frozen
   use cyclo_distribution, only: distribution, maxwellian
   use cyclo_elementary, only: quick_exp, quick_log
   use cyclo_harmonics, only: all_harmonics
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_patches, only: table_tolerance
   use cyclo_points, only: block_of_points, block_size, first_block, next_block, report
   use cyclo_status, only: cyclo_success
   use cyclo_thermal_cells, only: admit_thermal, apply_kirchhoff, thermal_cells
   use cyclo_thermal_sum, only: log_thermal_sum
   implicit none
   private
   public :: thermal_coefficients, thermal_along

   interface thermal_coefficients
      module procedure thermal_at, thermal_along
   end interface thermal_coefficients

contains

   !> Thermal electrons in a tangled field, exact: emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm.
   !> @fortran cyclo_thermal point harmonic
   !> @fortran cyclo_thermal_array spectrum harmonic
   !> @fortran cyclo_thermal_real real harmonic
   !> @c cyclo_c_thermal spectrum harmonic rtol
   !> @python thermal
   pure subroutine thermal_along(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:)
      real(dp), intent(out), optional :: absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      type(block_of_points) :: points
      type(thermal_cells) :: cells
      real(dp) :: j(block_size), alpha(block_size), log_s(block_size), log_theta(block_size)
      logical :: covered(block_size), tabulated
      integer :: m, distinct

      asked = request_for(options)
      call first_block(size(emissivity), block_size, [size(nu), size(field), size(theta), size(density)], status, points)
      if (present(absorption)) then
         if (size(absorption) /= size(emissivity)) call first_block(0, 0, [-1], status, points)
      end if
      if (asked%status /= cyclo_success .or. points%count == 0) then
         if (asked%status /= cyclo_success) status = asked%status
         emissivity = 0
         if (present(absorption)) absorption = 0
         return
      end if
      tabulated = asked%tolerance >= table_tolerance .and. asked%harmonics%last >= all_harmonics%last
      do while (points%count > 0)
         m = points%count
         call admit_thermal(points, nu, field, theta, density, [coldest, hottest], cells)
         if (tabulated) then
            distinct = merge(1, m, size(theta) == 1 .and. cells%unit(1) > 0)
            j(:distinct) = max(cells%theta(:distinct), frozen)
            call quick_log(distinct, j, log_theta)
            call quick_log(m, cells%s, log_s)
            call log_thermal_sum(m, log_s, log_theta(:distinct), j, covered)
            call quick_exp(m, j)
         else
            covered(:m) = .false.
         end if
         if (sum(merge(0, 1, covered(:m))) > 0) call integrate_rest(m, covered, asked, cells, j)
         emissivity(points%first:points%last) = j(:m)*cells%unit(:m)
         if (present(absorption)) then
            j(:m) = j(:m)*cells%unit(:m)
            call apply_kirchhoff(m, cells, 1, j, alpha)
            absorption(points%first:points%last) = alpha(:m)
         end if
         call report(cells%status, points, status)
         call next_block(points)
      end do
   end subroutine thermal_along

   pure subroutine integrate_rest(count, done, asked, cells, emissivity)
      integer, intent(in) :: count
      logical, intent(in) :: done(count)
      type(request), intent(in) :: asked
      type(thermal_cells), intent(inout) :: cells
      real(dp), intent(inout) :: emissivity(count)
      type(distribution) :: electrons
      real(dp) :: coefficients(2)
      logical :: converged
      integer :: i

      do i = 1, count
         if (done(i)) cycle
         emissivity(i) = 0
         if (cells%unit(i) == 0 .or. cells%theta(i) < frozen) cycle
         if (electrons%theta /= cells%theta(i)) electrons = maxwellian(cells%theta(i))
         converged = .true.
         call integrate_isotropic(cells%s(i), electrons, asked%harmonics, asked%tolerance, coefficients, converged)
         emissivity(i) = coefficients(1)
         cells%status(i) = outcome(converged)
      end do
   end subroutine integrate_rest

   elemental subroutine thermal_at(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field, theta, density
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: results(1, 2)
      integer :: statuses(1)

      call thermal_along([nu], [field], [theta], [density], results(:, 1), results(:, 2), statuses, options)
      emissivity = results(1, 1)
      absorption = results(1, 2)
      status = statuses(1)
   end subroutine thermal_at
end module cyclo_maxwellian
