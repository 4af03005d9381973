!> A kappa distribution as a mixture of Maxwellians, in which every coefficient is linear.
!>
!>    (1 + k/scale)^-a = int x^a exp(-x) exp(-k x/scale) d log(x)/Gamma(a),    a = kappa + 1,  scale = kappa width.
!>
!> The integrand is analytic in log(x), so the trapezoidal rule converges exponentially. It runs from cold to hot.
module cyclo_kappa_mixture
   use cyclo_angled_table, only: look_up_stokes
   use cyclo_constants, only: block_size, dp, pi
   use cyclo_direction, only: direction
   use cyclo_elementary, only: exp_or_zero
   use cyclo_estimate, only: computed, estimate, set_tabulated
   implicit none
   private
   public :: by_kappa_mixture

   !> The e-folds to which the rule and its cold end are right, beside the error of the table.
   real(dp), parameter :: table_depth = 11.2_dp
   !> The share of a sum that may come from its hot end, which a geometric series gives. That is cruder for a large kappa.
   real(dp), parameter :: largest_tail = 3.0e-4_dp
   !> Nodes that the table does not cover may add errors of this share.
   real(dp), parameter :: unseen = 3.0e-6_dp
   !> Past this kappa, the weights lose their digits.
   real(dp), parameter :: largest_kappa = 1.0e3_dp
   !> The nodes normalise the distribution too, by what it lacks of a closed form. That may be this many times its number.
   real(dp), parameter :: largest_shortfall = 1
   integer, parameter :: lanes = 4
   !> The trapezoidal rule errs by Gamma(a + 2 pi i/step)/Gamma(a). These join its two limits, of a large a and a small one.
   real(dp), parameter :: step_limit = 0.75_dp, start_limit = 0.55_dp
   !> Outside the table, rho differs from its limit by at most this times (gamma^2/s)^2, and never by more than the second.
   real(dp), parameter :: next_order = 300, most_doubt = 10
   !> The terms are a geometric series only once each is below this share of the one before.
   real(dp), parameter :: falling = 0.7_dp

   !> g = exp(log_weight) int x^order exp(-x) exp(-(gamma - 1) x/scale) d log(x)
   type :: maxwellian_mixture
      real(dp) :: order, scale, log_weight
   end type maxwellian_mixture

contains

   !> log(x) at the cold end, and the step, for an error of exp(-depth). They follow from Stirling's form of Gamma(a).
   pure subroutine place_rule(a, depth, first, step)
      real(dp), intent(in) :: a, depth
      real(dp), intent(out) :: first, step

      step = 2*pi/sqrt(2*a*depth + (step_limit*depth)**2)
      first = log(a + start_limit*depth + sqrt(2*a*depth)) - step/2
   end subroutine place_rule

   !> The temperatures of the nodes that follow `done` others, and their weights over exp(z) K_2(z).
   pure subroutine place_nodes(mixture, first, step, done, count, theta, weights)
      type(maxwellian_mixture), intent(in) :: mixture
      real(dp), intent(in) :: first, step
      integer, intent(in) :: done, count
      real(dp), intent(out) :: theta(count), weights(count)
      real(dp) :: u, x
      integer :: i

      do i = 1, count
         u = first - step*(done + i - 1)
         x = exp(u)
         theta(i) = mixture%scale/x
         weights(i) = mixture%log_weight + mixture%order*u - x
      end do
      call exp_or_zero(count, weights)
      weights = weights*theta*step
   end subroutine place_nodes

   !> About how many nodes reach the hot end. The emission goes as x^(a - 7/3) exp(-q), with q of cyclo_angled_table.
   pure integer function nodes_needed(mixture, s, sine, first, step)
      type(maxwellian_mixture), intent(in) :: mixture
      real(dp), intent(in) :: s, sine, first, step
      real(dp) :: power, peak

      power = mixture%order - 7/3.0_dp
      peak = log(min(mixture%order - 1, mixture%scale*sqrt((1.5_dp*power + 1.5_dp)**3*sine/(4.5_dp*s))))
      nodes_needed = lanes*(int(min((first - peak + 7/power + min(1.5_dp, sqrt(24/power)))/step, block_size - 1.0_dp))/lanes + 1)
   end function nodes_needed

   !> I, Q and V of the emission and of the absorption, rho_Q and rho_V, if the table has what counts of them.
   pure subroutine mixture_from_table(s, view, mixture, total, shortfall, done)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view
      type(maxwellian_mixture), intent(in) :: mixture
      real(dp), intent(out) :: total(8)
      !> What the number of electrons lacks of the same integral with gamma^2 - 1/2 in place of gamma p.
      real(dp), intent(out) :: shortfall
      logical, intent(out) :: done
      real(dp), dimension(block_size) :: theta, weights, k2, frequencies, sines, cosines
      real(dp) :: stokes(block_size, 3), rho(block_size, 2), first, step
      real(dp) :: terms(8), before, weight, doubt(2), hidden, ratio, tail(8)
      logical :: covered(block_size), gap
      integer :: used, count, i

      done = .false.
      call place_rule(mixture%order - 0.5_dp, table_depth, first, step)
      count = nodes_needed(mixture, s, max(view%sine, 1.0e-30_dp), first, step)
      frequencies(:count) = s
      sines(:count) = view%sine
      cosines(:count) = view%cosine
      total = 0
      terms = 0
      doubt = 0
      hidden = 0
      before = 0
      gap = .false.
      used = 0
      shortfall = 0
      do while (.not. done .and. used + count <= block_size)
         call place_nodes(mixture, first, step, used, count, theta, weights)
         call look_up_stokes(count, frequencies, theta, sines, cosines, stokes, rho, covered, k2)
         do i = 1, count
            weight = weights(i)*k2(i)
            shortfall = shortfall + (weights(i)*(0.5_dp + 2*theta(i)*(1 + theta(i))) - weight)
            before = terms(1)
            terms(:3) = stokes(i, :)*weight
            terms(4:6) = terms(:3)*(1/theta(i))
            terms(7:) = rho(i, :)*weight
            total = total + terms
            ! A node outside the table has the Faraday terms of a high frequency, and absorbs less than the next one.
            if (.not. covered(i)) doubt = doubt + abs(terms(7:))*min(next_order*((1 + theta(i))**2/s)**2, most_doubt)
            if (gap .and. covered(i)) hidden = hidden + terms(4)
            gap = .not. covered(i)
         end do
         used = used + count
         count = lanes
         if (gap .or. total(1) == 0) cycle
         if (terms(1) >= falling*before) cycle
         ratio = terms(1)/before
         tail(:3) = terms(:3)*(ratio/(1 - ratio))
         ratio = ratio*theta(1)/theta(2)
         tail(4:) = terms(4:)*(ratio/(1 - ratio))
         done = tail(1)*(1 + mixture%order/8) <= largest_tail*total(1) &
                .and. all(abs(tail(7:)) <= largest_tail/40*max(abs(total(7:)), abs(total(5:6))))
      end do
      if (done) total = total + tail
      done = done .and. hidden <= unseen*total(4) .and. all(doubt <= unseen*abs(total(7:)))
   end subroutine mixture_from_table

   !> All eight, if the table covers the Maxwellians that count. Its own error, and the rule's, are within the tolerance.
   pure type(estimate) function by_kappa_mixture(s, view, kappa, width, modes) result(found)
      real(dp), intent(in) :: s, kappa, width
      type(direction), intent(in) :: view
      logical, intent(in) :: modes
      real(dp) :: total(8), mode_errors(2), shortfall, number
      logical :: done

      if (kappa > largest_kappa) return
      call mixture_from_table(s, view, maxwellian_mixture(kappa + 1, kappa*width, -log_gamma(kappa + 1)), total, shortfall, done)
      number = width*(0.5_dp + 2*kappa*width/(kappa - 1)*(1 + kappa*width/(kappa - 2))) - shortfall
      if (.not. done .or. abs(shortfall) > largest_shortfall*number) return
      total = total*(1/number)
      found%coefficients(:3, 1) = total(:3)
      found%coefficients(:3, 2) = total(4:6)
      found%rho = total(7:)
      found%outcome = computed
      found%error = 0
      found%rho_error = 0
      if (.not. modes) return
      call set_tabulated(s, view, total(:3), found%coefficients(:, 1), mode_errors(1))
      call set_tabulated(s, view, total(4:6), found%coefficients(:, 2), mode_errors(2))
      found%mode_error = maxval(mode_errors)
   end function by_kappa_mixture
end module cyclo_kappa_mixture
