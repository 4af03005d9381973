! Fortran 77 entry points for an array of frequencies, in CGS units. See docs/fortran.md.

pure subroutine cyclo_power_array(nfreq, freq, b, beta, n, power, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: direct_power, electron_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, beta
   real(dp), intent(out) :: power(nfreq)
   integer, intent(out) :: ierr

   call electron_spectrum(direct_power, nfreq, freq, b, beta, n, power, ierr)
end subroutine cyclo_power_array

pure subroutine cyclo_power_fit_array(nfreq, freq, b, beta, n, power, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: fit_power, electron_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, beta
   real(dp), intent(out) :: power(nfreq)
   integer, intent(out) :: ierr

   call electron_spectrum(fit_power, nfreq, freq, b, beta, n, power, ierr)
end subroutine cyclo_power_fit_array

pure subroutine cyclo_cross_section_array(nfreq, freq, b, beta, n, sigma, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: direct_sigma, electron_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, beta
   real(dp), intent(out) :: sigma(nfreq)
   integer, intent(out) :: ierr

   call electron_spectrum(direct_sigma, nfreq, freq, b, beta, n, sigma, ierr)
end subroutine cyclo_cross_section_array

pure subroutine cyclo_cross_section_fit_array(nfreq, freq, b, beta, n, sigma, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: fit_sigma, electron_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, beta
   real(dp), intent(out) :: sigma(nfreq)
   integer, intent(out) :: ierr

   call electron_spectrum(fit_sigma, nfreq, freq, b, beta, n, sigma, ierr)
end subroutine cyclo_cross_section_fit_array

pure subroutine cyclo_thermal_array(nfreq, freq, b, thetae, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: exact_sum, thermal_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, thetae, dens
   real(dp), intent(out) :: emis(nfreq), absorb(nfreq)
   integer, intent(out) :: ierr

   call thermal_spectrum(exact_sum, nfreq, freq, b, thetae, dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal_array

pure subroutine cyclo_thermal_table_array(nfreq, freq, b, thetae, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: paper_table, thermal_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, thetae, dens
   real(dp), intent(out) :: emis(nfreq), absorb(nfreq)
   integer, intent(out) :: ierr

   call thermal_spectrum(paper_table, nfreq, freq, b, thetae, dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal_table_array

pure subroutine cyclo_thermal_fit_array(nfreq, freq, b, thetae, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: paper_fit, thermal_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, n
   real(dp), intent(in) :: freq(nfreq), b, thetae, dens
   real(dp), intent(out) :: emis(nfreq), absorb(nfreq)
   integer, intent(out) :: ierr

   call thermal_spectrum(paper_fit, nfreq, freq, b, thetae, dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal_fit_array
