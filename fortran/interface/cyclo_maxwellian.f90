!> The public routines for thermal electrons in a tangled field, in CGS units.
module cyclo_maxwellian
   use cyclo_arguments, only: checked, checked_photon, coldest, cyclo_options, hottest, largest_input, outcome, request, &
                              request_for, worst
   use cyclo_constants, only: dp, electron_mass, hertz_per_gauss, infinity, planck, power_per_gauss, rest_energy
   use cyclo_distribution, only: distribution, maxwellian
   use cyclo_elementary, only: escape_fraction, exp_or_zero
   use cyclo_harmonics, only: all_harmonics
   use cyclo_isotropic, only: integrate_isotropic
   use cyclo_patches, only: table_tolerance
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   use cyclo_thermal_sum, only: log_thermal_sum
   implicit none
   private
   public :: thermal_coefficients, admit_thermal, kirchhoff

   !> Points are taken this many at a time, which keeps the work arrays in the nearest cache.
   integer, parameter, public :: block_size = 128

   !> Emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm. Theta is kT/mc^2.
   interface thermal_coefficients
      module procedure thermal_at, thermal_along
   end interface thermal_coefficients

contains

   !> Check a block of points. Where the result is 0, so is `unit`, and s and `warmth` are harmless.
   pure subroutine admit_thermal(count, nu, field, theta, density, range, s, warmth, unit, status)
      integer, intent(in) :: count
      real(dp), intent(in) :: nu(count), field(count), theta(count), density(count), range(2)
      real(dp), intent(out) :: s(count), warmth(count), unit(count)
      integer, intent(out) :: status(count)
      real(dp) :: nu_b, faults(count)
      logical :: radiates
      integer :: i

      ! Real flags, and no branch: this loop is a good part of the cost of a table look-up.
      do i = 1, count
         faults(i) = merge(0.0_dp, 1.0_dp, nu(i) >= 0) + merge(0.0_dp, 1.0_dp, nu(i) <= largest_input) &
                     + merge(0.0_dp, 1.0_dp, field(i) >= 0) + merge(0.0_dp, 1.0_dp, field(i) <= largest_input) &
                     + merge(0.0_dp, 1.0_dp, density(i) >= 0) + merge(0.0_dp, 1.0_dp, density(i) <= largest_input) &
                     + merge(0.0_dp, 1.0_dp, theta(i) >= range(1)) + merge(0.0_dp, 1.0_dp, theta(i) <= range(2))
         nu_b = hertz_per_gauss*merge(field(i), 0.0_dp, faults(i) == 0)
         radiates = min(1.0e28_dp*nu_b, merge(nu(i), 0.0_dp, faults(i) == 0)*1.0e14_dp) > max(nu(i), nu_b)
         s(i) = merge(nu(i), 1.0_dp, radiates)/merge(nu_b, 1.0_dp, radiates)
         warmth(i) = merge(theta(i), range(2), radiates)
         unit(i) = merge(density(i), 0.0_dp, radiates)*(nu_b*(power_per_gauss/hertz_per_gauss))
      end do
      status = cyclo_success
      do i = 1, count
         if (faults(i) == 0) cycle
         status(i) = worst(worst(checked_photon(nu(i), field(i)), checked(density(i), 0.0_dp, largest_input)), &
                           checked(theta(i), range(1), range(2)))
      end do
   end subroutine admit_thermal

   !> The absorption j/B_nu, with the Planck function. It overflows to infinity where h nu is far above kT.
   elemental real(dp) function kirchhoff(emissivity, nu, theta) result(absorption)
      real(dp), intent(in) :: emissivity, nu, theta
      real(dp) :: x, logarithm

      absorption = 0
      if (emissivity == 0) return
      x = planck/rest_energy*nu/theta
      absorption = emissivity/max(2*electron_mass*theta*nu**2, 1.0e-250_dp)
      if (x < 0.01_dp) then
         absorption = absorption*(1 + x*(1/2.0_dp + x*(1/6.0_dp + x*(1/24.0_dp + x*(1/120.0_dp + x*(1/720.0_dp))))))
      else
         logarithm = log(abs(emissivity)) + x + log(escape_fraction(x)/(2*electron_mass*theta*nu**2))
         absorption = sign(merge(exp(min(logarithm, 709.0_dp)), infinity, logarithm < 709), emissivity)
      end if
   end function kirchhoff

   pure subroutine thermal_block(count, nu, field, theta, density, asked, emissivity, absorption, status)
      integer, intent(in) :: count
      real(dp), intent(in) :: nu(count), field(count), theta(count), density(count)
      type(request), intent(in) :: asked
      real(dp), intent(out) :: emissivity(count), absorption(count)
      integer, intent(out) :: status(count)
      real(dp) :: s(block_size), warmth(block_size), unit(block_size), log_s(block_size), log_theta(block_size)
      logical :: covered(block_size)

      emissivity = 0
      absorption = 0
      status = asked%status
      if (asked%status /= cyclo_success) return
      call admit_thermal(count, nu, field, theta, density, [coldest, hottest], s, warmth, unit, status)
      covered(:count) = .false.
      if (asked%tolerance >= table_tolerance .and. asked%harmonics%last >= all_harmonics%last) then
         log_s(:count) = log(s(:count))
         log_theta(:count) = log(warmth(:count))
         call log_thermal_sum(count, log_s, log_theta, emissivity, covered)
         call exp_or_zero(count, emissivity)
      end if
      if (.not. all(covered(:count))) then
         call integrate_rest(count, s, warmth, covered(:count) .or. unit(:count) == 0, asked, emissivity, status)
      end if
      emissivity = emissivity*unit(:count)
      absorption = kirchhoff(emissivity, nu, theta)
   end subroutine thermal_block

   pure subroutine integrate_rest(count, s, theta, done, asked, emissivity, status)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), theta(count)
      logical, intent(in) :: done(count)
      type(request), intent(in) :: asked
      real(dp), intent(inout) :: emissivity(count)
      integer, intent(inout) :: status(count)
      type(distribution) :: electrons
      real(dp) :: coefficients(2)
      logical :: converged
      integer :: i

      do i = 1, count
         if (done(i)) cycle
         if (electrons%theta /= theta(i)) electrons = maxwellian(theta(i))
         converged = .true.
         call integrate_isotropic(s(i), electrons, asked%harmonics, asked%tolerance, coefficients, converged)
         emissivity(i) = coefficients(1)
         status(i) = outcome(converged)
      end do
   end subroutine integrate_rest

   pure subroutine thermal_along(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(:), theta(:), density(:)
      real(dp), intent(out) :: emissivity(:), absorption(:)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      integer :: a, b

      if (any([size(field), size(theta), size(density), size(emissivity), size(absorption), size(status)] /= size(nu))) then
         emissivity = 0
         absorption = 0
         status = cyclo_invalid_input
         return
      end if
      do a = 1, size(nu), block_size
         b = min(a + block_size - 1, size(nu))
         call thermal_block(b - a + 1, nu(a:b), field(a:b), theta(a:b), density(a:b), request_for(options), &
                            emissivity(a:b), absorption(a:b), status(a:b))
      end do
   end subroutine thermal_along

   elemental subroutine thermal_at(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu, field, theta, density
      real(dp), intent(out) :: emissivity, absorption
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: results(1, 2)
      integer :: statuses(1)

      call thermal_block(1, [nu], [field], [theta], [density], request_for(options), results(:, 1), results(:, 2), statuses)
      emissivity = results(1, 1)
      absorption = results(1, 2)
      status = statuses(1)
   end subroutine thermal_at
end module cyclo_maxwellian
