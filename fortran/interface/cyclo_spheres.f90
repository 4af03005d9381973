!> The public routines for the flux of a uniform sphere in a tangled field, which may move and lie at a redshift.
module cyclo_spheres
   use cyclo_arguments, only: cyclo_options, request_for
   use cyclo_by_kind, only: cells_by_kind
   use cyclo_checks, only: checked, checked_amount, largest_input, worst
   use cyclo_constants, only: dp
   use cyclo_kinds, only: population
   use cyclo_populations, only: tangled_coefficients
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_uniform_sphere, only: flux_of_sphere, own_frequency
   implicit none
   private
   public :: sphere_flux, sphere_by_kind

   !> The ranges of 1 + redshift and of the Doppler factor.
   real(dp), parameter :: largest_shift = 1.0e6_dp

contains

   pure integer function checked_sphere(nu, radius, distance, redshift, doppler) result(status)
      real(dp), intent(in) :: nu(:), radius, distance, redshift, doppler
      integer :: i

      status = worst(worst(checked_amount(radius), checked(distance, 1/largest_input, largest_input)), &
                     worst(checked(1 + redshift, 1/largest_shift, largest_shift), checked(doppler, 1/largest_shift, largest_shift)))
      do i = 1, size(nu)
         status = worst(status, checked_amount(nu(i)))
      end do
   end function checked_sphere

   !> The flux density in erg/s/cm^2/Hz at the observed frequencies. The field, the electrons and the radius are in the
   !> source's own frame, and the distance is the luminosity distance.
   pure subroutine sphere_flux(nu, field, electrons, radius, distance, redshift, doppler, flux, status, options)
      real(dp), intent(in) :: nu(:), field, radius, distance, redshift, doppler
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: flux(:)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp), allocatable :: own(:), j(:), alpha(:)
      integer, allocatable :: statuses(:)

      flux = 0
      status = checked_sphere(nu, radius, distance, redshift, doppler)
      if (size(flux) /= size(nu)) status = cyclo_invalid_input
      if (status /= cyclo_success .or. size(nu) == 0) return
      allocate (j(size(nu)), alpha(size(nu)), statuses(size(nu)))
      own = own_frequency(nu, redshift, doppler)
      call tangled_coefficients(own, field, electrons, j, alpha, statuses, options)
      if (any(statuses /= cyclo_success)) status = minval(statuses, statuses /= cyclo_success)
      flux = flux_of_sphere(j, alpha, radius, distance, redshift, doppler)
   end subroutine sphere_flux

   !> The flux density in erg/s/cm^2/Hz of a uniform sphere of any kind of population, in a tangled field. The frequencies are
   !> the observed ones. The field, the population and the radius are in the source's own frame.
   !> @fortran cyclo_sphere whole
   !> @c cyclo_c_sphere whole rtol
   pure subroutine sphere_by_kind(count, nu, field, kind, given, parameters, density, radius, distance, redshift, doppler, flux, &
                                  status, options)
      integer, intent(in) :: count, kind, given
      real(dp), intent(in) :: nu(count), field, parameters(given), density, radius, distance, redshift, doppler
      real(dp), intent(out) :: flux(count)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp), allocatable :: own(:), j(:), alpha(:), column(:, :)
      integer :: found(1)

      flux = 0
      status = checked_sphere(nu, radius, distance, redshift, doppler)
      if (status /= cyclo_success) return
      allocate (j(count), alpha(count), column(given, 1))
      own = own_frequency(nu, redshift, doppler)
      column(:, 1) = parameters
      call cells_by_kind(count, own, [field], kind, column, [density], [request_for(options)], found, j=j, alpha=alpha)
      status = found(1)
      flux = flux_of_sphere(j, alpha, radius, distance, redshift, doppler)
   end subroutine sphere_by_kind
end module cyclo_spheres
