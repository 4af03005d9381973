!> What the ripple of one electron's spectrum leaves in an integral over a distribution, with a bound on its error.
!>
!> Whole periods cancel, so a long segment leaves a term at each sharp end. A short one is integrated.
module cyclo_ripple_average
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: distribution, evaluate, segment
   use cyclo_elementary, only: exp_or_zero
   use cyclo_interrupt, only: poll
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_ripple, only: all_waves, ripple, ripple_amplitude, ripple_integral, ripple_of, ripple_value
   use cyclo_series, only: last_resolved
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: average_ripple

   !> In fewer periods than this, a cubic between knots changes too fast for terms at its ends.
   real(dp), parameter :: short = 4
   !> Differences are taken over this share of a period, or of the energy if rounding would swamp that.
   real(dp), parameter :: period_share = 0.02_dp, energy_share = 1.0e-5_dp

   !> The ripple of emission and absorption, as a function of gamma s less the whole number `peak`.
   type, extends(integrand) :: weighted_ripple
      type(distribution) :: electrons
      real(dp) :: s, peak
      !> The ripple at one point nearby, and the logarithmic rate of its amplitude there.
      type(ripple) :: local
      real(dp) :: growth
   contains
      procedure :: sample => sample_ripple
   end type weighted_ripple

contains

   !> The factors on Q d(gamma s) in emission and in absorption.
   pure function weights_at(f, kinetic) result(weights)
      type(weighted_ripple), intent(in) :: f
      real(dp), intent(in) :: kinetic(nodes)
      real(dp) :: weights(nodes, 2)

      call evaluate(f%electrons, kinetic, weights(:, 1), weights(:, 2))
      call exp_or_zero(nodes, weights(:, 1))
      weights(:, 1) = weights(:, 1)/(4*pi*f%s)
      weights(:, 2) = weights(:, 1)*weights(:, 2)
   end function weights_at

   !> Set the local ripple, for electrons of this energy.
   pure subroutine move_to(f, kinetic)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: kinetic
      !> A shorter step would magnify rounding past what the differences of a fitter can bear.
      real(dp), parameter :: nudge = 1.0e-3_dp
      real(dp) :: k(2), p(2)

      k = kinetic*[1.0_dp, 1 + nudge]
      p = sqrt(k*(2 + k))
      f%local = ripple_of(f%s, p(1))
      f%growth = 0
      if (f%local%a0 > tiny(p)/epsilon(p)) f%growth = log(ripple_amplitude(f%s, p(2))/f%local%a0)/(f%s*nudge*kinetic)
   end subroutine move_to

   pure subroutine sample_ripple(self, count, x, f)
      class(weighted_ripple), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: height(nodes)
      integer :: i

      f(:, :2) = weights_at(self, ((self%peak - self%s) + x)/self%s)
      height = exp(self%growth*(x - (self%local%n0 - self%peak)))
      do i = 1, count
         f(i, :2) = f(i, :2)*height(i)*ripple_value(ripple(x(i), self%local%a0, self%local%a1))
      end do
   end subroutine sample_ripple

   !> The indefinite integral at one end of a stretch that reaches `inwards` in energy from it.
   pure subroutine end_term(f, kinetic, inwards, integral, error)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: kinetic, inwards
      real(dp), intent(out) :: integral(2), error(2)
      integer :: k
      real(dp), parameter :: steps(nodes) = [1.0e-6_dp, (real(min(k, 2), dp), k=1, nodes - 1)]
      real(dp) :: weights(nodes, 2), step, rate(2), curvature(2), plain, bound

      call move_to(f, kinetic)
      step = sign(min(max(period_share/f%s, energy_share*kinetic), abs(inwards)/4), inwards)
      weights = weights_at(f, kinetic + step*steps)
      curvature = (weights(1, :) - 2*weights(2, :) + weights(3, :))/(f%s*step)**2
      rate = (weights(2, :) - weights(1, :))/(f%s*step) - curvature*f%s*step/2
      associate (r => f%local, w => weights(1, :))
         call ripple_integral(r, 1 + kinetic, r%a0*f%growth, plain, bound)
         call ripple_integral(ripple(r%n0, 0, 0), 1 + kinetic, r%a0*rate, integral, error)
         integral = integral + w*plain
         ! The next term goes as the curvature of weight times amplitude.
         error = abs(w)*bound + all_waves*(r%a0*abs(curvature) + 2*abs(rate)*(abs(r%a0*f%growth) + abs(r%a1)))/(8*pi**3)
      end associate
   end subroutine end_term

   !> The integral over a short stretch, to the tolerance of `share`. Its error is that of the ripple itself, which
   !> oscillates, and so shows only where the weights change: within the stretch, and at the ends that are `steps`.
   pure subroutine short_term(f, ends, steps, share, integral, error)
      type(weighted_ripple), intent(inout) :: f
      real(dp), intent(in) :: ends(2), share(2)
      logical, intent(in) :: steps(2)
      real(dp), intent(out) :: integral(2), error(2)
      integer :: k
      real(dp), parameter :: grid(nodes) = [((k - 0.5_dp)/nodes, k=1, nodes)]
      real(dp) :: weights(nodes, 2), magnitude(2), x(2), plain, bound, largest

      integral = 0
      largest = 0
      f%peak = anint(f%s*(1 + ends(1)))
      do
         x = min(max(f%s*ends + (f%s - f%peak), -0.5_dp), 0.5_dp)
         if (x(1) < x(2)) then
            call move_to(f, ((f%peak - f%s) + sum(x)/2)/f%s)
            magnitude = share
            call integrate(f, [x(1), min(max(0.0_dp, x(1)), x(2)), x(2)], integral, magnitude)
            call ripple_integral(f%local, f%local%n0/f%s, f%local%a0*f%growth, plain, bound)
            largest = max(largest, bound)
         end if
         if (x(2) < 0.5_dp) exit
         f%peak = f%peak + 1
      end do
      weights = weights_at(f, ends(1) + (ends(2) - ends(1))*grid)
      error = (maxval(weights, 1) - minval(weights, 1))*min(2*pi*f%s*(ends(2) - ends(1)), 2.0_dp)
      error = largest*(error + count(steps)*maxval(abs(weights), 1))
   end subroutine short_term

   !> Add the ripple above a kinetic energy to the smooth `total`, whose error may be `allowed`. If that cannot
   !> be kept, `blamed` is the energy above which it can. Otherwise it is negative.
   pure subroutine average_ripple(s, electrons, lowest, allowed, total, blamed)
      real(dp), intent(in) :: s, lowest, allowed(2)
      type(distribution), intent(in) :: electrons
      real(dp), intent(inout) :: total(2)
      real(dp), intent(out) :: blamed
      real(dp), parameter :: sides(2) = [-1, 1]
      type(weighted_ripple) :: f
      real(dp) :: squares(2), ends(2), integral(2), error(2)
      logical :: joined(2), beside_short(2), sharp(2), stopped
      integer :: i, k, last

      f%electrons = electrons
      f%s = s
      f%parts = 2
      f%singular = .true.
      squares = 0
      blamed = -1
      last = size(electrons%segments)
      do i = last, 1, -1
         call poll(stopped)
         associate (stretch => electrons%segments(i), neighbours => electrons%segments([max(i - 1, 1), min(i + 1, last)]))
            if (stretch%high <= lowest .or. stopped) return
            ends = [max(stretch%low, lowest), stretch%high]
            joined = [neighbours(1)%high, neighbours(2)%low] == ends
            beside_short = joined .and. is_short(neighbours)
            sharp = [stretch%sharp_low .or. stretch%low <= lowest, stretch%sharp_high]
            if (ridge_exponent(s, sqrt(ends(2)*(2 + ends(2)))) < log_smallest) return
            if (is_short(stretch)) then
               call short_term(f, ends, .not. joined, allowed/(f%tolerance*sqrt(10.0_dp*last)), integral, error)
               total = total + integral
               squares = squares + (min(error, 2*allowed)/allowed)**2
               if (any(squares > 1) .or. .not. f%converged) blamed = ends(2)
            else
               do k = 2, 1, -1
                  if (.not. (sharp(k) .or. beside_short(k)) .or. ends(k) == 0 .or. s*(1 + ends(k)) > last_resolved) cycle
                  call end_term(f, ends(k), ends(3 - k) - ends(k), integral, error)
                  total = total + sides(k)*integral
                  ! The phases at different ends are unrelated, so their errors add in squares.
                  squares = squares + (min(error, 2*allowed)/allowed)**2
                  if (any(squares > 1)) blamed = max(blamed, ends(k))
               end do
            end if
         end associate
         if (blamed >= 0) return
      end do

   contains

      elemental logical function is_short(stretch)
         type(segment), intent(in) :: stretch

         is_short = s*(stretch%high - max(stretch%low, lowest)) < short .and. s*(1 + stretch%high) < last_resolved
      end function is_short
   end subroutine average_ripple
end module cyclo_ripple_average
