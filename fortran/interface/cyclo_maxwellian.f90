!> The public routines for thermal electrons in a tangled field, in CGS units.
module cyclo_maxwellian
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_checks, only: coldest, hottest
   use cyclo_constants, only: block_size, dp
   use cyclo_points, only: block_of_points, first_block, next_block, report
   use cyclo_polarization, only: stokes_i
   use cyclo_status, only: cyclo_success
   use cyclo_tangled_block, only: respond_tangled_block
   use cyclo_thermal_block, only: coefficient_block, thermal_block
   use cyclo_thermal_cells, only: admit_thermal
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
   pure subroutine thermal_along(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:)
      real(dp), intent(out), optional :: absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      type(block_of_points) :: points
      type(thermal_block) :: cells
      type(coefficient_block) :: found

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
      do while (points%count > 0)
         call admit_thermal(points, nu, field, theta, density, [coldest, hottest], cells, found%status)
         call respond_tangled_block(cells, asked, present(absorption), found)
         emissivity(points%first:points%last) = found%emission(:points%count, stokes_i)
         if (present(absorption)) absorption(points%first:points%last) = found%absorption(:points%count, stokes_i)
         call report(found%status, points, status)
         call next_block(points)
      end do
   end subroutine thermal_along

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
