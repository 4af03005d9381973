!> The low harmonics of a Maxwellian at an angle, each in closed form.
!>
!> Along the ellipse of cyclo_ellipse, g is exp(-L c), and J_n^2 is a power series in Z^2 (1 - c^2), with Z = n b.
!> Its term of degree m integrates to i_m(L)/L^m, a modified spherical Bessel function. Debye's expansion gives
!> the highest of these, and a recurrence the rest. The series alternates, which limits it to slow electrons.
module cyclo_humps
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction, radius_squared
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_estimate, only: estimate, set_thermal, share_of, unknown
   use cyclo_gyrophase, only: thermal_wave, thermal_wave_of
   use cyclo_harmonics, only: harmonic_range
   implicit none
   private
   public :: by_humps

   integer, parameter :: lanes = 8, last_order = 160
   !> The terms rise to exp(growth) before they cancel to exp(-growth). Past this, no digit is left.
   real(dp), parameter :: largest_growth = 18
   !> The rounding that is allowed at any tolerance. More would swamp the differences that a fitter takes.
   real(dp), parameter :: noise = 1.0e-9_dp
   !> The first term that Debye's expansion leaves out is this over the fourth power of the order.
   real(dp), parameter :: debye_error = 0.021_dp
   !> The series needs about e terms for each unit of growth, and more for each e-fold of accuracy. These are estimates,
   !> and the last term that is kept goes into the error.
   real(dp), parameter :: terms_per_growth = 2.8_dp, terms_per_fold = 0.45_dp

contains

   !> For order + 1/2 = nu: i(L) exp(-L) (step/L)^order, less a factor exp(exponent), and the same for the next order.
   elemental subroutine debye(nu, length, step, exponent, value, next)
      real(dp), intent(in) :: nu, length
      real(dp), intent(out) :: step, exponent, value, next
      real(dp) :: root, inverse, t2, u, slope

      root = sqrt(nu**2 + length**2)
      inverse = 1/root
      t2 = (nu*inverse)**2
      step = root + nu
      exponent = nu**2/(root + length)
      u = 1 + inverse*((3 - 5*t2)*(1/24.0_dp) + inverse*((81 - t2*(462 - 385*t2))*(1/1152.0_dp) &
                                                         + inverse*(30375 - t2*(369603 - t2*(765765 - 425425*t2)))*(1/414720.0_dp)))
      slope = 0.5_dp + inverse*((9 - 35*t2)*(1/48.0_dp) + inverse*((405 - t2*(4158 - 5005*t2))*(1/2304.0_dp) &
                                        + inverse*(212625 - t2*(4065633 - t2*(11486475 - 8083075*t2)))*(1/829440.0_dp)))
      value = sqrt(inverse/step)/2
      next = value*(u - slope*step*inverse**2)
      value = value*u
   end subroutine debye

   !> M^2, N^2 and M N for `lanes` harmonics from `first`, and the error of each.
   pure subroutine hump_terms(wave, first, tolerance, digits, terms, error)
      type(thermal_wave), intent(in) :: wave
      integer, intent(in) :: first
      real(dp), intent(in) :: tolerance, digits
      real(dp), intent(out) :: terms(lanes, 3), error(lanes)
      integer :: i, k
      real(dp), parameter :: offsets(lanes) = [(k, k=0, lanes - 1)]
      real(dp), parameter :: log_factorial(last_order + lanes) = log_gamma([(k + 1.0_dp, k=1, last_order + lanes)])
      real(dp), dimension(lanes) :: n, r, excess, radius, z2, length, step, exponent, value, next, inverse, last, bulk
      real(dp) :: growth, m, ratio, odd, lower
      integer :: top

      n = first + offsets
      r = n/wave%s
      excess = (n - wave%s)*(n + wave%s)/wave%s**2
      radius = sqrt(max(radius_squared(r, excess, wave%cosine, wave%sine), 1.0e-100_dp))
      z2 = (wave%s*radius)**2
      length = wave%z*wave%cosine/wave%sine**2*radius
      growth = z2(lanes)/(n(lanes) + sqrt(n(lanes)**2 + length(lanes)**2))
      terms = 0
      error = huge(error)/lanes
      if (growth > largest_growth) return
      top = int(terms_per_growth*growth + terms_per_fold*digits*(1 + sqrt(growth)/2))
      top = max(top, int(sqrt(sqrt(10*debye_error/tolerance))) - first)
      call debye(n + top + 0.5_dp, length, step, exponent, value, next)
      inverse = 1/step
      length = length*inverse
      z2 = z2*inverse
      last = value*(n + top)**3
      bulk = 0
      do k = top, 0, -1
         do i = 1, lanes
            m = n(i) + k
            odd = 2*m - 1
            ratio = -z2(i)*odd/((k + 1)*(m + n(i) + 1))
            terms(i, 1) = terms(i, 1)*ratio + odd*(value(i) - (odd + 3)*inverse(i)*next(i))
            terms(i, 2) = terms(i, 2)*ratio + ((odd - 1)*m**2 + n(i)**2)*value(i)
            terms(i, 3) = terms(i, 3)*ratio + odd*m*next(i)
            bulk(i) = odd*value(i) - bulk(i)*ratio
            last(i) = last(i)*ratio
            lower = (odd + 2)*inverse(i)*value(i) + length(i)**2*next(i)
            next(i) = value(i)
            value(i) = lower
         end do
      end do
      z2 = z2/2
      call take_log(lanes, z2)
      excess = (excess/(r*wave%cosine + radius))**2  ! the least p^2 on the ellipse
      exponent = exponent + n*z2 - log_factorial(first:first + lanes - 1) - wave%z*excess/(1 + sqrt(1 + excess))
      value = 2*pi*wave%s*wave%weight/(wave%z*wave%sine**4)*radius**3/(2*n - 1)
      call exp_or_zero(lanes, exponent)
      value = value*exponent
      inverse = 1/(wave%s*radius)
      terms(:, 1) = terms(:, 1)*value
      terms(:, 2) = terms(:, 2)*value*inverse**2
      terms(:, 3) = terms(:, 3)*value*inverse*length
      error = value*inverse**2*(2*abs(last) + epsilon(bulk)*max(8.0_dp, tolerance/noise)*bulk*(n + growth)**2)
   end subroutine hump_terms

   !> M^2, N^2 and M N of the emission, in the units of cyclo_estimate, and a bound on their error.
   pure subroutine sum_humps(wave, harmonics, tolerance, parts, error)
      type(thermal_wave), intent(in) :: wave
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: tolerance
      real(dp), intent(out) :: parts(3), error
      real(dp) :: terms(lanes, 3), errors(lanes), tail(2), start, digits
      integer :: first, used

      parts = 0
      error = 0
      digits = -log(tolerance)
      start = max(harmonics%first, aint(wave%s*wave%sine) + 1)
      do first = int(min(start, last_order + 1.0_dp)), last_order, lanes
         used = int(max(min(harmonics%last - first + 1, real(lanes, dp)), 0.0_dp))
         call hump_terms(wave, first, tolerance, digits, terms, errors)
         parts = parts + sum(terms(:used, :), 1)
         error = error + sum(errors(:used))
         if (first + lanes > harmonics%last .or. error > 1.0e300_dp) return
         ! Past their one peak, the terms fall faster than a geometric series.
         tail = terms(lanes - 1:, 1) + terms(lanes - 1:, 2)
         if (first + lanes - 2 < wave%s .or. tail(2) > tail(1)) cycle
         if (tail(2) == 0) return
         if (tail(2)*(tail(2)/tail(1)) <= tolerance*(1 - tail(2)/tail(1))*min(parts(1), parts(2))) return
      end do
      error = huge(error)
   end subroutine sum_humps

   !> j and alpha. For `modes`, the series run on for the digits that the ordinary mode loses, which is S^2 of the whole.
   pure type(estimate) function by_humps(s, view, theta, harmonics, tolerance, modes) result(found)
      real(dp), intent(in) :: s, theta, tolerance
      type(direction), intent(in) :: view
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: modes
      real(dp) :: parts(3), error

      call sum_humps(thermal_wave_of(s, theta, view%sine, view%cosine), harmonics, tolerance*merge(view%sine**2, 1.0_dp, modes), &
                     parts, error)
      if (error < unknown) call set_thermal(found, s, view, theta, parts, share_of(error, max(parts(1) + parts(2), 0.0_dp)))
   end function by_humps
end module cyclo_humps
