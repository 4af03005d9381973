!> A Maxwellian's eight coefficients where its lines show, from one integral over a complex order.
!>
!> In the unit 2 pi e n_e/B, and with the integrands of cyclo_contour_terms,
!>
!>    rho - i alpha = z^2/(2 exp(z) K_2(z)) int F du.
!>
!> The path u = w log(1 + exp(v + i pi/4)) leaves 0 at 45 degrees, and goes on above the poles of the harmonics. In v
!> these are all at least pi/4 away, so a trapezoidal rule with the step h errs by exp(-pi^2/(2 h)) of their residues.
!> The rule on every second node errs by the root of that factor, so it measures them.
module cyclo_contour
   use cyclo_constants, only: dp, pi
   use cyclo_contour_terms, only: contour_terms, series_plan, split
   use cyclo_direction, only: direction
   use cyclo_estimate, only: computed, estimate, set_thermal, share_of
   use cyclo_gyrophase, only: thermal_wave, thermal_wave_of
   use cyclo_polarization, only: stokes_i, stokes_q, stokes_v
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: by_contour

   !> Every node is on one lattice in v, so results change smoothly. Above its last point the path is straight to rounding.
   real(dp), parameter :: lattice = 0.025_dp
   integer, parameter :: lowest = -480, highest = 1440
   complex(dp), parameter :: lift = cmplx(0, pi/4, dp)
   !> Rounding allows no more e-folds of accuracy than this.
   real(dp), parameter :: deepest = 34
   !> Growing terms may need a shorter step than that depth does. This stride is the last to be tried.
   integer, parameter :: shortest = 4
   !> The first try aims this many e-folds beyond the tolerance, and up to this many more for a hot gas.
   real(dp), parameter :: first_margin = 2, hot_margin = 4
   !> w is this many times sqrt(theta), so that every second node still resolves the Maxwellian. It stays below 1,
   !> where the path is as high as the series need to converge, and the Maxwellian still falls along it.
   real(dp), parameter :: thermal_widths = 1.5_dp
   !> Closer to the field, Q goes as the square of the sine, and nothing else changes.
   real(dp), parameter :: least_sine = 1.0e-12_dp

   !> rho - i alpha of I, Q and V, and their errors.
   type :: integrals
      complex(dp) :: total(stokes_v) = 0
      real(dp) :: error(stokes_v) = 0
      logical :: converged = .true.
   end type integrals

   !> Node i, from 0, is at the point first + i stride of the lattice, and has d = start + w (i stride lattice + i pi/4 + bend).
   type :: node_row
      real(dp) :: w, start
      integer :: first, stride, count
   end type node_row

contains

   pure real(dp) function width_of(wave) result(w)
      type(thermal_wave), intent(in) :: wave

      w = 1/sqrt(1 + wave%z/thermal_widths**2)
   end function width_of

   !> The nodes at which the Maxwellian, times the measure p^2 du, is within `depth` e-folds of its peak.
   pure type(node_row) function nodes_for(wave, stride, depth) result(row)
      type(thermal_wave), intent(in) :: wave
      integer, intent(in) :: stride
      real(dp), intent(in) :: depth
      !> Powers of p add up to this many e-folds to the tail.
      real(dp), parameter :: tail_margin = 3
      real(dp) :: centre, reach, rise, v

      row%stride = stride
      row%w = width_of(wave)
      ! Along the path, the real part of cosh(d) is cosh(reach) cos(w pi/4). A parabola is enough for that cosine.
      rise = (depth + tail_margin)/wave%z + (row%w*pi/4)**2/2
      rise = rise/(1 - (row%w*pi/4)**2/2)
      reach = log(1 + rise + sqrt(rise*(2 + rise)))
      if (rise < epsilon(rise)**0.5_dp) reach = sqrt(2*rise)
      centre = log((1 + wave%cosine)/wave%sine)
      v = (centre - reach)/row%w
      if (v > highest*lattice) then
         row%first = highest
         row%start = -reach
      else
         ! Near 0, u is w exp(v), and the integrands go as u^3 times the Maxwellian's value there.
         ! Their ellipses are shorter than at the peak, which lifts them by about the square of its L.
         rise = wave%z*wave%cosine**2/(wave%sine*(1 + wave%sine)) - 2*log(1 + wave%z*(wave%cosine/wave%sine)**2)
         v = log(max(exp(max(v, 0.0_dp)) - 1, exp(min(max(rise, 0.0_dp) - depth, 0.0_dp)/3)))
         row%first = max(stride*floor(v/(stride*lattice)), lowest)
         row%start = row%w*lattice*row%first - centre
      end if
      row%count = int((reach - row%start)/(row%w*lattice*stride)) + 2
   end function nodes_for

   !> The trapezoidal rule on every stride-th point of the lattice.
   pure type(integrals) function trapezoids(wave, stride) result(found)
      type(thermal_wave), intent(in) :: wave
      integer, intent(in) :: stride
      integer :: i, j, block
      complex(dp), parameter :: growth(lowest:highest) = exp(-([(j, j=lowest, highest)]*lattice + lift))
      complex(dp), parameter :: bend(lowest:highest) = log(1 + growth), slope(lowest:highest) = 1/(1 + growth)
      !> Rounding adds up to some tens of times that of one operation.
      real(dp), parameter :: rounding = 20*epsilon(pi)
      type(node_row) :: row
      type(series_plan) :: plan
      type(split) :: f(stokes_v), sums(stokes_v)
      complex(dp) :: d(nodes), weights(nodes), odd(stokes_v), even(stokes_v)
      real(dp) :: magnitude(nodes, stokes_v), factors(stokes_v), before(stokes_v), step, exponent, depth

      step = lattice*stride
      exponent = pi**2/(2*step)
      depth = min(exponent, deepest)
      row = nodes_for(wave, stride, depth)
      plan%cut = exp(-depth)
      plan%least_root = 2*exp(depth/5)
      sums = split(0, 0)
      magnitude = 0
      before = 0
      do block = 0, row%count - 1, nodes
         do i = 1, nodes
            j = stride*min(block + i - 1, row%count - 1)
            d(i) = row%start + row%w*(lattice*j + lift + bend(min(row%first + j, highest)))
            weights(i) = merge(row%w*step*wave%weight/2, 0.0_dp, block + i <= row%count)*slope(min(row%first + j, highest))
         end do
         call contour_terms(wave, d, weights, plan, f)
         found%converged = plan%converged
         if (.not. found%converged) return
         do j = stokes_i, stokes_v
            ! What lies before the first node falls at least as exp(3 v).
            if (block == 0) before(j) = (abs(f(j)%re(1)) + abs(f(j)%im(1)))/(3*step)
            sums(j)%re = sums(j)%re + f(j)%re
            sums(j)%im = sums(j)%im + f(j)%im
            magnitude(:, j) = magnitude(:, j) + abs(f(j)%re) + abs(f(j)%im)
         end do
      end do
      do j = stokes_i, stokes_v
         odd(j) = cmplx(sum(sums(j)%re(1::2)), sum(sums(j)%im(1::2)), dp)
         even(j) = cmplx(sum(sums(j)%re(2::2)), sum(sums(j)%im(2::2)), dp)
      end do
      found%total = odd + even
      ! As w nears 1, the Maxwellian acts as a pole of the fifth order, which errs by 2^4 times what the coarse rule shows.
      found%error = 2**(1 + 3*row%w**2)*exp(-exponent/2)*size_of(odd - even)
      found%error = found%error + before + exp(-depth)*sum(magnitude, 1)
      ! The terms of I and V are at most this many times those of Q.
      factors = [1 + 2/(wave%s*wave%sine)**2, 1.0_dp, 2*wave%cosine/(wave%s*wave%sine**2)]
      found%error = found%error + factors*(plan%cut*sqrt(plan%first) + rounding*sqrt(plan%peak))/step
   end function trapezoids

   elemental real(dp) function size_of(z)
      complex(dp), intent(in) :: z

      size_of = sqrt(real(z)**2 + aimag(z)**2)
   end function size_of

   pure type(estimate) function estimate_of(wave, view, sums) result(found)
      type(thermal_wave), intent(in) :: wave
      type(direction), intent(in) :: view
      type(integrals), intent(in) :: sums
      real(dp) :: alpha(stokes_v), factors(2)

      ! cyclo_estimate's unit is 2 s^2 times smaller.
      factors = 2*wave%s**2*[(view%sine/wave%sine)**2, sign(1.0_dp, view%cosine)]
      found%outcome = computed
      found%rho = real(sums%total(stokes_q:))*factors
      found%rho_error = sums%error(stokes_q:)*abs(factors)
      alpha = -aimag(sums%total)
      if (alpha(stokes_i) <= maxval(sums%error)) return
      ! M^2, N^2 and M N are half of I + Q, of I - Q and of V.
      call set_thermal(found, wave%s, view, 1/wave%z, &
                       [alpha(stokes_i) + alpha(stokes_q), alpha(stokes_i) - alpha(stokes_q), alpha(stokes_v)]*(wave%s**2/wave%z), &
                       share_of(maxval(sums%error), alpha(stokes_i)))
      ! The error of each of those is relative to I, and not to itself.
      found%mode_error = share_of(found%error*found%coefficients(stokes_i, 1), max(minval(found%coefficients(4:, 1)), 0.0_dp))
   end function estimate_of

   !> The step shrinks until what is wanted is within the tolerance: j and alpha, or each of their `modes`, and rho.
   !> The errors of rho may be the tolerance times the `absorption`, too. A faint alpha drowns in the rounding of rho.
   pure type(estimate) function by_contour(s, view, theta, tolerance, coefficients, modes, faraday, absorption) result(found)
      real(dp), intent(in) :: s, theta, tolerance, absorption(2)
      type(direction), intent(in) :: view
      logical, intent(in) :: coefficients, modes, faraday
      type(thermal_wave) :: wave
      type(integrals) :: sums
      real(dp) :: exponent, shortfall
      integer :: stride

      wave = thermal_wave_of(s, theta, max(view%sine, least_sine), view%cosine)
      ! Q cancels to 1/s^2 of its terms.
      exponent = first_margin + hot_margin*width_of(wave)**2 + log((1 + s**2)/tolerance)
      do
         stride = max(int(pi**2/(2*lattice*exponent)), shortest)
         sums = trapezoids(wave, stride)
         if (.not. sums%converged) return
         found = estimate_of(wave, view, sums)
         shortfall = 0
         if (faraday) shortfall = maxval(share_of(found%rho_error, max(abs(found%rho), absorption)))
         if (coefficients) shortfall = max(shortfall, min(merge(found%mode_error, found%error, modes), 1.0_dp))
         if (shortfall <= tolerance .or. stride == shortest) return
         exponent = pi**2/(2*lattice*stride) + log(shortfall/tolerance) + 1
      end do
   end function by_contour
end module cyclo_contour
