!> The checks of arguments. They read the bits of a number, so that not even a NaN raises a floating-point trap.
module cyclo_checks
   use, intrinsic :: iso_fortran_env, only: int64
   use cyclo_constants, only: dp, infinity, pi
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_out_of_range, cyclo_success
   implicit none
   private
   public :: same, is_zero, is_number, inside, all_inside, checked, worst, outcome, has_result
   public :: checked_amount, checked_photon, checked_momentum, checked_angle, checked_kappa, checked_power_law

   real(dp), parameter, public :: largest_gamma = 1.0e12_dp, largest_input = 1.0e60_dp
   real(dp), parameter, public :: coldest = 0, hottest = 1.0e6_dp, widest = 1.0e4_dp
   !> Slower electrons count as being at rest.
   real(dp), parameter, public :: at_rest = 1.0e-30_dp
   !> A limit that was rounded to single precision still counts as inside.
   real(dp), parameter :: slack = 1.2e-7_dp

contains

   !> Numbers that are not negative have their bits in the same order. NaN lies above infinity, or below 0.
   elemental integer(int64) function bits(x)
      real(dp), intent(in) :: x

      bits = transfer(x, bits)
   end function bits

   elemental logical function same(a, b)
      real(dp), intent(in) :: a, b

      same = bits(a) == bits(b)
   end function same

   elemental logical function is_zero(x)
      real(dp), intent(in) :: x

      is_zero = ishft(bits(x), 1) == 0
   end function is_zero

   elemental logical function is_number(x)
      real(dp), intent(in) :: x

      is_number = ibclr(bits(x), 63) <= bits(infinity)
   end function is_number

   !> Whether low <= x <= high, for limits that are not negative.
   elemental logical function inside(x, low, high)
      real(dp), intent(in) :: x, low, high

      inside = (bits(x) >= bits(low) .and. bits(x) <= bits(high)) .or. (is_zero(x) .and. is_zero(low))
   end function inside

   !> A quick test for many values. If it fails, they need `checked`.
   pure logical function all_inside(count, x, low, high)
      integer, intent(in) :: count
      real(dp), intent(in) :: x(count), low, high
      integer(int64) :: signs, magnitude
      integer :: i

      signs = 0
      do i = 1, count
         magnitude = ibclr(bits(x(i)), 63)
         signs = ior(ior(signs, bits(x(i))), ior(magnitude - bits(low), bits(high) - magnitude))
      end do
      all_inside = signs >= 0
   end function all_inside

   !> The status of a quantity that cannot be negative, and that is covered from low to high.
   elemental integer function checked(x, low, high) result(status)
      real(dp), intent(in) :: x, low, high

      status = merge(cyclo_out_of_range, cyclo_invalid_input, inside(x, 0.0_dp, huge(x)))
      if (inside(x, low*(1 - slack), high*(1 + slack))) status = cyclo_success
   end function checked

   !> The status that matters more. The lower a failure's number, the more basic it is, but any result is better than none.
   elemental integer function worst(a, b)
      integer, intent(in) :: a, b

      worst = min(a, b)
      if (worst == cyclo_success .or. worst == cyclo_not_converged) worst = max(a, b)
   end function worst

   elemental integer function outcome(converged)
      logical, intent(in) :: converged

      outcome = merge(cyclo_success, cyclo_not_converged, converged)
   end function outcome

   !> Whether a routine with this status returns its values.
   elemental logical function has_result(status)
      integer, intent(in) :: status

      has_result = status == cyclo_success .or. status == cyclo_not_converged
   end function has_result

   !> For a frequency, a field or a density.
   elemental integer function checked_amount(x)
      real(dp), intent(in) :: x

      checked_amount = checked(x, 0.0_dp, largest_input)
   end function checked_amount

   elemental integer function checked_photon(nu, field)
      real(dp), intent(in) :: nu, field

      checked_photon = worst(checked_amount(nu), checked_amount(field))
   end function checked_photon

   elemental integer function checked_momentum(momentum)
      real(dp), intent(in) :: momentum

      checked_momentum = checked(momentum, 0.0_dp, largest_gamma)
   end function checked_momentum

   elemental integer function checked_angle(angle)
      real(dp), intent(in), optional :: angle

      checked_angle = cyclo_success
      if (present(angle)) checked_angle = merge(cyclo_success, cyclo_invalid_input, inside(angle, 0.0_dp, pi*(1 + slack)))
   end function checked_angle

   !> Up to kappa = 2, the number of particles diverges.
   elemental integer function checked_kappa(kappa, width) result(status)
      real(dp), intent(in) :: kappa, width
      real(dp), parameter :: largest_kappa = 1.0e12_dp

      status = worst(checked(kappa, 2.0_dp, largest_kappa), checked(width, coldest, widest))
      if (inside(kappa, 0.0_dp, 2.0_dp)) status = cyclo_invalid_input
   end function checked_kappa

   !> A power law `in_gamma`, or else in a variable that is 0 at rest. gamma_max and the `cut` may be infinite.
   elemental integer function checked_power_law(index, gamma_min, gamma_max, cut, in_gamma) result(status)
      real(dp), intent(in) :: index, gamma_min, gamma_max, cut
      logical, intent(in) :: in_gamma
      !> Past these, a distribution is narrower than its integrals resolve.
      real(dp), parameter :: steepest = 100, lowest_cut = 1.0e-6_dp

      status = worst(checked(abs(index), 0.0_dp, steepest), checked(gamma_min, 1.0_dp, largest_gamma))
      if (.not. all(inside([gamma_min, gamma_max, cut], [1.0_dp, 1.0_dp, tiny(cut)], [huge(cut), infinity, infinity]))) then
         status = cyclo_invalid_input
      end if
      if (status /= cyclo_success) return
      if (gamma_max < infinity) status = checked(gamma_max, 1.0_dp, largest_gamma)
      if (cut < infinity) status = worst(status, checked(cut, lowest_cut*gamma_min, largest_gamma))
      if (gamma_max <= gamma_min) status = cyclo_invalid_input
      ! The number must converge at both ends.
      if (index <= 1 .and. min(gamma_max, cut) == infinity) status = cyclo_invalid_input
      if (index >= 1 .and. gamma_min == 1 .and. .not. in_gamma) status = cyclo_invalid_input
   end function checked_power_law
end module cyclo_checks
