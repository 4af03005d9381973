! Fortran 77 entry points for ordered fields, any population, slabs and kinetic codes. See docs/fortran.md.

pure subroutine cyclo_thermal_angle(freq, b, thetae, dens, angle, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: polarized_spectrum, thermal_kind
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, thetae, dens, angle
   integer, intent(in) :: n
   real(dp), intent(out) :: emis(5), absorb(5)
   integer, intent(out) :: ierr

   call polarized_spectrum(1, [freq], b, angle, thermal_kind, [thetae], dens, n, emis, absorb, ierr)
end subroutine cyclo_thermal_angle

pure subroutine cyclo_population(nfreq, freq, b, kind, npar, params, dens, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: tangled_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, kind, npar, n
   real(dp), intent(in) :: freq(nfreq), b, params(npar), dens
   real(dp), intent(out) :: emis(nfreq), absorb(nfreq)
   integer, intent(out) :: ierr

   call tangled_spectrum(nfreq, freq, b, kind, params, dens, n, emis, absorb, ierr)
end subroutine cyclo_population

pure subroutine cyclo_population_angle(nfreq, freq, b, kind, npar, params, dens, angle, n, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: polarized_spectrum
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nfreq, kind, npar, n
   real(dp), intent(in) :: freq(nfreq), b, params(npar), dens, angle
   real(dp), intent(out) :: emis(5, nfreq), absorb(5, nfreq)
   integer, intent(out) :: ierr

   call polarized_spectrum(nfreq, freq, b, angle, kind, params, dens, n, emis, absorb, ierr)
end subroutine cyclo_population_angle

pure subroutine cyclo_slab(emis, absorb, depth, intens, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: slab_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: emis, absorb, depth
   real(dp), intent(out) :: intens
   integer, intent(out) :: ierr

   call slab_point(emis, absorb, depth, intens, ierr)
end subroutine cyclo_slab

pure subroutine cyclo_slab_angle(freq, b, angle, emis, absorb, depth, intens, ierr)
   use cyclo_constants, only: dp
   use cyclo_flat, only: polarized_slab_point
   implicit none
   !f2py threadsafe
   real(dp), intent(in) :: freq, b, angle, emis(5), absorb(5), depth
   real(dp), intent(out) :: intens(5)
   integer, intent(out) :: ierr

   call polarized_slab_point(freq, b, angle, emis, absorb, depth, intens, ierr)
end subroutine cyclo_slab_angle

pure subroutine cyclo_kernel(nedges, edges, nmom, mom, b, order, power, emis, absorb, ierr)
   use cyclo_constants, only: dp
   use cyclo_kinetics, only: kernel_matrices
   implicit none
   !f2py threadsafe
   integer, intent(in) :: nedges, nmom, order
   real(dp), intent(in) :: edges(nedges), mom(nmom), b
   real(dp), intent(out) :: power(nedges - 1, nmom), emis(nedges - 1, nmom), absorb(nedges - 1, nmom)
   integer, intent(out) :: ierr

   call kernel_matrices(edges, mom, b, order, power, emis, absorb, ierr)
end subroutine cyclo_kernel
