! Fortran 77 entry points for one point, in CGS units. See docs/fortran.md.

pure subroutine cyclo_power(freq, b, beta, n, power, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: direct_power, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta
   integer, intent(in) :: n
   real(dp), intent(out) :: power
   integer, intent(out) :: ierr

   call electron_point(direct_power, freq, b, beta, n, power, ierr)
end subroutine cyclo_power

pure subroutine cyclo_power_fit(freq, b, beta, n, power, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: fit_power, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta
   integer, intent(in) :: n
   real(dp), intent(out) :: power
   integer, intent(out) :: ierr

   call electron_point(fit_power, freq, b, beta, n, power, ierr)
end subroutine cyclo_power_fit

pure subroutine cyclo_cross_section(freq, b, beta, n, sigma, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: direct_sigma, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta
   integer, intent(in) :: n
   real(dp), intent(out) :: sigma
   integer, intent(out) :: ierr

   call electron_point(direct_sigma, freq, b, beta, n, sigma, ierr)
end subroutine cyclo_cross_section

pure subroutine cyclo_cross_section_fit(freq, b, beta, n, sigma, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: fit_sigma, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta
   integer, intent(in) :: n
   real(dp), intent(out) :: sigma
   integer, intent(out) :: ierr

   call electron_point(fit_sigma, freq, b, beta, n, sigma, ierr)
end subroutine cyclo_cross_section_fit

pure subroutine cyclo_power_direct(freq, b, beta, n, rtol, power, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: direct_power, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta, rtol
   integer, intent(in) :: n
   real(dp), intent(out) :: power
   integer, intent(out) :: ierr

   call electron_point(direct_power, freq, b, beta, n, power, ierr, rtol=rtol)
end subroutine cyclo_power_direct

pure subroutine cyclo_power_window(freq, b, beta, n, alpha, power, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: windowed_power, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta, alpha
   integer, intent(in) :: n
   real(dp), intent(out) :: power
   integer, intent(out) :: ierr

   call electron_point(windowed_power, freq, b, beta, n, power, ierr, alpha=alpha)
end subroutine cyclo_power_window

pure subroutine cyclo_cross_section_window(freq, b, beta, n, alpha, sigma, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: windowed_sigma, electron_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, beta, alpha
   integer, intent(in) :: n
   real(dp), intent(out) :: sigma
   integer, intent(out) :: ierr

   call electron_point(windowed_sigma, freq, b, beta, n, sigma, ierr, alpha=alpha)
end subroutine cyclo_cross_section_window

pure subroutine cyclo_thermal(freq, b, thetae, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: exact_sum, thermal_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, thetae, dens
   integer, intent(in) :: n
   real(dp), intent(out) :: emis, absorb
   integer, intent(out) :: ierr

   call thermal_point(exact_sum, freq, b, thetae, dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal

pure subroutine cyclo_thermal_table(freq, b, thetae, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: paper_table, thermal_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, thetae, dens
   integer, intent(in) :: n
   real(dp), intent(out) :: emis, absorb
   integer, intent(out) :: ierr

   call thermal_point(paper_table, freq, b, thetae, dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal_table

pure subroutine cyclo_thermal_fit(freq, b, thetae, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: paper_fit, thermal_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, thetae, dens
   integer, intent(in) :: n
   real(dp), intent(out) :: emis, absorb
   integer, intent(out) :: ierr

   call thermal_point(paper_fit, freq, b, thetae, dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal_fit
