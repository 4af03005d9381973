! Fortran 77 entry points in single precision, in nu/nu_b and the paper's normalisation. See docs/fortran.md.

pure subroutine cyclo_power_real(s, beta, n, power, ierr)
   use cyclo_flat, only: direct_power
   use cyclo_single, only: electron_single, sp
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, beta
   integer, intent(in) :: n
   real(sp), intent(out) :: power
   integer, intent(out) :: ierr

   call electron_single(direct_power, s, beta, n, power, ierr)
end subroutine cyclo_power_real

pure subroutine cyclo_power_fit_real(s, beta, n, power, ierr)
   use cyclo_flat, only: fit_power
   use cyclo_single, only: electron_single, sp
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, beta
   integer, intent(in) :: n
   real(sp), intent(out) :: power
   integer, intent(out) :: ierr

   call electron_single(fit_power, s, beta, n, power, ierr)
end subroutine cyclo_power_fit_real

pure subroutine cyclo_cross_section_real(s, beta, n, sigma, ierr)
   use cyclo_flat, only: direct_sigma
   use cyclo_single, only: electron_single, sp
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, beta
   integer, intent(in) :: n
   real(sp), intent(out) :: sigma
   integer, intent(out) :: ierr

   call electron_single(direct_sigma, s, beta, n, sigma, ierr)
end subroutine cyclo_cross_section_real

pure subroutine cyclo_cross_section_fit_real(s, beta, n, sigma, ierr)
   use cyclo_flat, only: fit_sigma
   use cyclo_single, only: electron_single, sp
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, beta
   integer, intent(in) :: n
   real(sp), intent(out) :: sigma
   integer, intent(out) :: ierr

   call electron_single(fit_sigma, s, beta, n, sigma, ierr)
end subroutine cyclo_cross_section_fit_real

pure subroutine cyclo_thermal_real(s, thetae, n, emis, absorb, ierr)
   use cyclo_flat, only: exact_sum
   use cyclo_single, only: sp, thermal_single
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, thetae
   integer, intent(in) :: n
   real(sp), intent(out) :: emis, absorb
   integer, intent(out) :: ierr

   call thermal_single(exact_sum, s, thetae, n, emis, absorb, ierr)
end subroutine cyclo_thermal_real

pure subroutine cyclo_thermal_table_real(s, thetae, n, emis, absorb, ierr)
   use cyclo_flat, only: paper_table
   use cyclo_single, only: sp, thermal_single
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, thetae
   integer, intent(in) :: n
   real(sp), intent(out) :: emis, absorb
   integer, intent(out) :: ierr

   call thermal_single(paper_table, s, thetae, n, emis, absorb, ierr)
end subroutine cyclo_thermal_table_real

pure subroutine cyclo_thermal_fit_real(s, thetae, n, emis, absorb, ierr)
   use cyclo_flat, only: paper_fit
   use cyclo_single, only: sp, thermal_single
   implicit none
   !f2py threadsafe
   real(sp), intent(in) :: s, thetae
   integer, intent(in) :: n
   real(sp), intent(out) :: emis, absorb
   integer, intent(out) :: ierr

   call thermal_single(paper_fit, s, thetae, n, emis, absorb, ierr)
end subroutine cyclo_thermal_fit_real
