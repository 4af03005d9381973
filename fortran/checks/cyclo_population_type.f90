!> A population of electrons, as the public routines take it. cyclo_kinds makes one.
module cyclo_population_type
   use cyclo_checks, only: checked, checked_amount, coldest, inside, is_zero, widest, worst
   use cyclo_constants, only: dp, frozen
   use cyclo_distribution, only: distribution, maxwellian
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: population, admitted, admit_kappa

   !> Its components are not part of the public interface.
   type :: population
      !> A constructor that is given bad input leaves its status for the routine that uses it.
      integer :: status = cyclo_invalid_input
      real(dp) :: density = 0
      !> Positive if all the electrons have this momentum.
      real(dp) :: momentum = 0
      !> The mass and the charge, in units of the electron's. Such particles radiate as electrons do at nu/mass in the
      !> field B/mass^2, with `mass` times the emission, 1/mass^2 of the absorption, and `charge` times V.
      real(dp) :: mass = 1, charge = 1
      type(distribution) :: shape
   end type population

contains

   !> A population without its shape, given the `status` of its parameters. Where there are no electrons, that does not count.
   pure type(population) function admitted(density, status) result(electrons)
      real(dp), intent(in) :: density
      integer, intent(in) :: status

      electrons%status = merge(cyclo_success, worst(status, checked_amount(density)), is_zero(density))
      if (electrons%status == cyclo_success) electrons%density = density
   end function admitted

   !> A kappa distribution whose shape holds its two parameters and no more. Without a width it is a cold plasma.
   pure subroutine admit_kappa(kappa, width, density, electrons)
      real(dp), intent(in) :: kappa, width, density
      type(population), intent(out) :: electrons

      electrons%status = worst(checked(kappa, 2.0_dp, 1.0e12_dp), checked(width, coldest, widest))
      if (inside(kappa, 0.0_dp, 2.0_dp)) electrons%status = cyclo_invalid_input
      electrons%status = merge(cyclo_success, worst(electrons%status, checked_amount(density)), is_zero(density))
      if (electrons%status /= cyclo_success .or. is_zero(density)) return
      electrons%density = density
      electrons%shape%kappa = [kappa, width]
      if (width < frozen) electrons%shape = maxwellian(frozen/2)
   end subroutine admit_kappa
end module cyclo_population_type
