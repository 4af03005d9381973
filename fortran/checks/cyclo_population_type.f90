!> A population of electrons, as the public routines take it. cyclo_kinds makes one.
module cyclo_population_type
   use cyclo_checks, only: checked_amount, is_zero, worst
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: population, admitted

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
end module cyclo_population_type
