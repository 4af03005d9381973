!> Kirchhoff's law: the absorption of a Maxwellian from its emission, in CGS units.
module cyclo_kirchhoff
   use cyclo_constants, only: dp, electron_mass, frozen, infinity, planck, rest_energy
   use cyclo_elementary, only: escape_fraction
   use cyclo_scales, only: least_divisor
   implicit none
   private
   public :: kirchhoff, apply_kirchhoff

   !> Below this h nu/kT, five terms give Planck's function to rounding.
   real(dp), parameter :: classical = 0.01_dp

contains

   !> j/B_nu, where h nu is far below kT.
   elemental real(dp) function nearly_classical(emissivity, nu, theta) result(absorption)
      real(dp), intent(in) :: emissivity, nu, theta
      real(dp) :: x

      x = min(planck/rest_energy*nu/max(theta, frozen), classical)
      absorption = emissivity/max(2*electron_mass*theta*nu**2, least_divisor) &
                   *(1 + x*(1/2.0_dp + x*(1/6.0_dp + x*(1/24.0_dp + x*(1/120.0_dp + x*(1/720.0_dp))))))
   end function nearly_classical

   !> The absorption j/B_nu, with the Planck function. It overflows to infinity where h nu is far above kT.
   elemental real(dp) function kirchhoff(emissivity, nu, theta) result(absorption)
      real(dp), intent(in) :: emissivity, nu, theta
      real(dp) :: x, logarithm

      absorption = nearly_classical(emissivity, nu, theta)
      x = planck/rest_energy*nu/max(theta, frozen)
      if (x < classical .or. emissivity == 0 .or. abs(emissivity) > huge(x)) return
      logarithm = log(abs(emissivity)) + x + log(escape_fraction(x)/(2*electron_mass*theta*nu**2))
      absorption = sign(merge(exp(min(logarithm, 709.0_dp)), infinity, logarithm < 709), emissivity)
   end function kirchhoff

   !> The same for the first `count` of some `rows`, in vector loops, and for several polarisations.
   pure subroutine apply_kirchhoff(count, rows, nu, theta, columns, emissivity, absorption)
      integer, intent(in) :: count, rows, columns
      real(dp), intent(in) :: nu(count), theta(count)
      real(dp), intent(in) :: emissivity(rows, columns)
      real(dp), intent(out) :: absorption(rows, columns)
      integer :: k

      associate (ratio => absorption(:count, columns))
         if (sum(merge(0, 1, planck/rest_energy*nu <= classical*theta)) == 0) then
            ratio = nearly_classical(1.0_dp, nu, theta)
            do k = 1, columns
               absorption(:count, k) = emissivity(:count, k)*ratio
            end do
         else
            do k = 1, columns
               absorption(:count, k) = kirchhoff(emissivity(:count, k), nu, theta)
            end do
         end if
      end associate
   end subroutine apply_kirchhoff
end module cyclo_kirchhoff
