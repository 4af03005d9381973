!> The low harmonics of a Maxwellian at an angle, each in closed form, in vacuum or for one mode of a plasma.
!>
!> Along the ellipse of cyclo_ellipse, g is exp(-L c), and J_n^2 is a power series in Z^2 (1 - c^2), with Z = n b sqrt(share).
!> Its term of degree m integrates to i_m(L)/L^m, a modified spherical Bessel function. Debye's expansion gives
!> the highest of these, and a recurrence the rest. The series alternates, which limits it to slow electrons.
!>
!> Any polarisation has an amplitude that is linear in J, M = -c J and N = D/b. So six integrals serve every wave.
module cyclo_line_series
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction, radius_squared
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_estimate, only: computed, estimate, set_thermal, share_of, unknown
   use cyclo_harmonics, only: harmonic_range
   use cyclo_macdonald, only: scaled_k2
   use cyclo_polarization, only: stokes_i
   use cyclo_wave, only: wave
   implicit none
   private
   public :: by_line_series, mode_by_line_series

   !> The integrals of M^2, N^2, M N, J^2, J M and J N. A vacuum needs the first three.
   integer, parameter :: mm = 1, nn = 2, mn = 3, jj = 4, jm = 5, jn = 6
   integer, parameter :: lanes = 8, last_order = 160
   !> The terms rise to exp(growth) before they cancel to exp(-growth). Past this, no digit is left.
   real(dp), parameter :: largest_growth = 18
   !> The recurrence falls by the e-folds that Debye's expansion leaves out. Past this many, it would lose digits to underflow.
   real(dp), parameter :: deepest_fall = 400
   !> The rounding that is allowed at any tolerance. More would swamp the differences that a fitter takes.
   real(dp), parameter :: noise = 1.0e-9_dp
   !> The first term that Debye's expansion leaves out is at most this over the square of order^2 + L^2.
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

   !> The integrals for `lanes` harmonics from `first`, and the error that each has. They lack the Maxwellian's norm.
   pure subroutine series_terms(photon, theta, first, tolerance, digits, terms, error)
      type(wave), intent(in) :: photon
      integer, intent(in) :: first
      real(dp), intent(in) :: theta, tolerance, digits
      real(dp), intent(out) :: terms(lanes, jn), error(lanes)
      integer :: i, k
      real(dp), parameter :: offsets(lanes) = [(k, k=0, lanes - 1)]
      real(dp), parameter :: log_factorial(last_order + lanes) = log_gamma([(k + 1.0_dp, k=1, last_order + lanes)])
      real(dp), dimension(lanes) :: n, r, excess, radius, z2, length, step, exponent, value, next, inverse, last, bulk, radial
      real(dp) :: growth, m, ratio, odd, lower
      integer :: top

      n = first + offsets
      r = n/photon%s
      excess = (n - photon%s)*(n + photon%s)/photon%s**2
      radius = sqrt(max(radius_squared(r, excess, photon%cosine, photon%sine), 1.0e-100_dp))
      z2 = photon%share*(photon%s*radius)**2
      length = photon%cosine/(theta*photon%sine**2)*radius
      growth = z2(lanes)/(n(lanes) + sqrt(n(lanes)**2 + length(lanes)**2))
      terms = 0
      error = huge(error)/lanes
      if (growth > largest_growth) return
      top = int(terms_per_growth*growth + terms_per_fold*digits*(1 + sqrt(growth)/2))
      top = max(top, int(sqrt(max(sqrt(10*debye_error/tolerance) - length(1)**2, 0.0_dp))) - first)
      call debye(n + top + 0.5_dp, length, step, exponent, value, next)
      if (maxval(exponent) > deepest_fall) return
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
            terms(i, mm) = terms(i, mm)*ratio + odd*(value(i) - (odd + 3)*inverse(i)*next(i))
            terms(i, nn) = terms(i, nn)*ratio + ((odd - 1)*m**2 + n(i)**2)*value(i)
            terms(i, mn) = terms(i, mn)*ratio + odd*m*next(i)
            terms(i, jj) = terms(i, jj)*ratio + odd*value(i)
            terms(i, jm) = terms(i, jm)*ratio + odd*next(i)
            terms(i, jn) = terms(i, jn)*ratio + odd*m*value(i)
            bulk(i) = odd*value(i) - bulk(i)*ratio
            last(i) = last(i)*ratio
            lower = (odd + 2)*inverse(i)*value(i) + length(i)**2*next(i)
            next(i) = value(i)
            value(i) = lower
         end do
      end do
      z2 = z2/2
      call take_log(lanes, z2)
      excess = (excess/(r*photon%cosine + radius))**2  ! the least p^2 on the ellipse
      exponent = exponent + n*z2 - log_factorial(first:first + lanes - 1) - excess/(theta*(1 + sqrt(1 + excess)))
      call exp_or_zero(lanes, exponent)
      value = 2*pi*photon%s/photon%sine**4*radius**3/(2*n - 1)*exponent
      radial = 1/(photon%s*radius)
      terms(:, mm) = terms(:, mm)*value
      terms(:, nn) = terms(:, nn)*value*radial**2
      terms(:, mn) = terms(:, mn)*value*radial*length
      error = value*radial**2*(2*abs(last) + epsilon(bulk)*max(8.0_dp, tolerance/noise)*bulk*(n + growth)**2)
      if (.not. photon%one_mode) return
      terms(:, jj) = terms(:, jj)*value
      terms(:, jm) = terms(:, jm)*value*length
      terms(:, jn) = terms(:, jn)*value*radial
      call project(photon, r/radius, radial*n, terms, error)
   end subroutine series_terms

   !> Put the square of a mode's amplitude in the places of M^2 and N^2.
   !> `slope` is r/R, and `radial` is 1/b. The amplitude is that of set_brackets, in which the momentum and gamma are linear in c.
   pure subroutine project(photon, slope, radial, terms, error)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: slope(lanes), radial(lanes)
      real(dp), intent(inout) :: terms(lanes, jn), error(lanes)
      real(dp) :: on_j(lanes), on_m, on_n

      on_j = (photon%drift*photon%cosine + photon%along)/photon%sine**2*slope
      on_m = photon%lead - (photon%drift + photon%along*photon%cosine)/photon%sine**2
      on_n = photon%across
      terms(:, mm) = on_m**2*terms(:, mm) + on_n**2*terms(:, nn) + 2*on_m*on_n*terms(:, mn) &
                     + on_j*(on_j*terms(:, jj) + 2*(on_m*terms(:, jm) + on_n*terms(:, jn)))
      ! The error is that of N^2, which is at least J^2/b^2.
      error = error*((abs(on_j) + abs(on_m))/radial + abs(on_n))**2
      terms(:, nn) = terms(:, mm)
   end subroutine project

   !> M^2, N^2 and M N of the emission, in the units of cyclo_estimate, and a bound on their error. One mode has the first alone.
   !> The Maxwellian has the factor `norm`.
   pure subroutine sum_line_series(photon, theta, norm, harmonics, tolerance, parts, error)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: theta, norm, tolerance
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: parts(mn), error
      real(dp) :: terms(lanes, jn), errors(lanes), tail(2), start, digits
      integer :: first, used, i
      logical :: done

      parts = 0
      error = 0
      digits = -log(tolerance)
      start = max(harmonics%first, aint(photon%s*photon%sine) + 1)
      done = .false.
      do first = int(min(start, last_order + 1.0_dp)), last_order, lanes
         used = int(max(min(harmonics%last - first + 1, real(lanes, dp)), 0.0_dp))
         call series_terms(photon, theta, first, tolerance, digits, terms, errors)
         do i = 1, used
            parts = parts + terms(i, :mn)
            error = error + errors(i)
         end do
         if (error > unknown) return
         done = first + lanes > harmonics%last
         ! Past their one peak, the terms fall faster than a geometric series.
         tail = abs(terms(lanes - 1:, mm) + terms(lanes - 1:, nn))
         if (first + lanes - 2 >= photon%s .and. tail(2) <= tail(1)) then
            if (tail(2) == 0) done = .true.
            if (.not. done) done = tail(2)*(tail(2)/tail(1)) <= tolerance*(1 - tail(2)/tail(1))*minval(abs(parts(:nn)))
         end if
         if (done) exit
      end do
      parts = parts*norm
      error = merge(error*norm, huge(error), done)
   end subroutine sum_line_series

   !> j and alpha. For `modes`, the series run on for the digits that the ordinary mode loses, which is S^2 of the whole.
   pure type(estimate) function by_line_series(s, view, theta, harmonics, tolerance, modes) result(found)
      real(dp), intent(in) :: s, theta, tolerance
      type(direction), intent(in) :: view
      type(harmonic_range), intent(in) :: harmonics
      logical, intent(in) :: modes
      real(dp) :: parts(mn), error

      call sum_line_series(wave(s, abs(view%cosine), view%sine), theta, 1/(theta*scaled_k2(1/theta)), harmonics, &
                     tolerance*merge(view%sine**2, 1.0_dp, modes), parts, error)
      if (error < unknown) call set_thermal(found, s, view, theta, parts, share_of(error, max(parts(mm) + parts(nn), 0.0_dp)))
   end function by_line_series

   !> The same for one mode of a plasma. The series run on for the digits that the mode loses.
   pure type(estimate) function mode_by_line_series(photon, electrons, harmonics, tolerance) result(found)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      type(harmonic_range), intent(in) :: harmonics
      real(dp) :: parts(mn), error

      call sum_line_series(photon, electrons%theta, exp(electrons%log_norm), harmonics, tolerance/photon%cancellation, &
                           parts, error)
      if (error >= unknown) return
      found%outcome = computed
      found%coefficients(stokes_i, :) = max(parts(mm), 0.0_dp)*[1.0_dp, 1/electrons%theta]
      found%error = share_of(error, max(parts(mm), 0.0_dp))
      found%mode_error = found%error
   end function mode_by_line_series
end module cyclo_line_series
