!> Which harmonics matter at one frequency, from the exponent of the emission alone.
!>
!> Electrons of each momentum radiate most at one pitch angle, and so in one harmonic: the ridge. The survey
!> follows the height of that ridge over log(p). Its contract is that every electron whose ridge comes within
!> `depth` e-folds of the highest has its harmonic between `low` and `high`. It treats the harmonic number as
!> continuous, so between sharp lines its height may be too large, which the sum detects. The sum also adds
!> the flanks of the ridge. A factor in pitch angle is left out: `off_ridge` widens a plan for it.
module cyclo_survey
   use cyclo_bessel, only: bessel_exponent, smallest_x2
   use cyclo_constants, only: dp, log_zero
   use cyclo_distribution, only: distribution, evaluate, segment
   use cyclo_elementary, only: log_momentum
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: max_parts, nodes
   use cyclo_spectrum, only: peak_width
   use cyclo_wave, only: wave
   implicit none
   private
   public :: harmonic_plan, survey, off_ridge, place_step

   type :: harmonic_plan
      !> The logarithm of the emission, to within a few e-folds.
      real(dp) :: height
      real(dp) :: low, high
      !> The least and the greatest log(p) that count.
      real(dp) :: momenta(2)
      !> The harmonics at which the terms peak or change abruptly. The first is the highest peak.
      real(dp), allocatable :: marks(:)
   end type harmonic_plan

   !> In log(p) the exponent is concave for slow and for fast electrons, and convex between them. So a tail can have
   !> a peak in each of these zones, and the middle one is short enough for 16 points to resolve.
   real(dp), parameter :: zones(4) = [log_zero, log(0.03_dp), log(30.0_dp), -log_zero]
   !> Below this s, the cusp of the harmonic that equals the frequency shows in the sum.
   real(dp), parameter :: last_cusp = 16
   !> A step is narrow if it spans less than this share of its harmonic number.
   real(dp), parameter :: narrow = 1/8.0_dp
   !> Below this tolerance, the square root that leads up to a step needs panels that shrink towards it, by these shares.
   real(dp), parameter :: graded_below = 1.0e-5_dp, grading(3) = narrow/[1, 16, 256]

   type, extends(peaked_integrand) :: ridge_profile
      type(wave) :: photon
      type(distribution) :: electrons
   contains
      procedure :: sample => sample_profile
      procedure :: envelope => profile_height
   end type ridge_profile

contains

   !> The harmonic n and the Bessel argument of the pitch cosine xi at which J_n is largest. With c = atanh(t)/t,
   !>
   !>    xi (gamma - p mu xi) = c p mu (1 - xi^2).
   !>
   !> c = 1 is Petrosian's xi = beta mu. Near the field c is large, and that would miss the low harmonics into which
   !> a tail is Doppler-shifted. c varies as a logarithm, so one step from c = 1 suffices.
   pure subroutine ridge(photon, p2, n, x2, t2)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: p2(nodes)
      real(dp), intent(out) :: n(nodes), x2(nodes), t2(nodes)
      real(dp) :: gamma(nodes), q2(nodes), excess(nodes), drift(nodes), k(nodes), b(nodes), across(nodes), r(nodes)

      gamma = sqrt(1 + p2)
      q2 = max(p2*photon%sine**2, smallest_x2)
      t2 = 1/(1 + q2)
      x2 = photon%share*q2*t2
      n = photon%s/(gamma*t2)
      t2 = photon%deficit + photon%share*t2
      if (photon%cosine == 0) return
      excess = 0
      call bessel_exponent(nodes, -0.5_dp/sqrt(t2), x2, t2, excess)  ! c - 1
      drift = sqrt(p2)/gamma*photon%cosine
      k = excess*drift
      b = 1 + 2*drift*k
      across = (1 + q2)/(1 + p2)
      across = 2*across/(b + sqrt(b**2 + 4*k**2*across))  ! 1 - xi^2
      r = gamma*(1 + excess)*across/(1 + excess*across)
      n = photon%s*r
      x2 = photon%share*q2*across/r**2
      t2 = photon%deficit + photon%share*min(((photon%cosine/gamma - sqrt(p2)*k*across)**2 + photon%sine**2)/r**2, 1.0_dp)
   end subroutine ridge

   pure subroutine profile_height(self, x, exponent)
      class(ridge_profile), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp) :: p2(nodes), n(nodes), x2(nodes), t2(nodes), fall(nodes), sine2

      sine2 = max(self%photon%share*self%photon%sine**2, 1.0e-90_dp)
      p2 = exp(2*x)
      call ridge(self%photon, p2, n, x2, t2)
      call evaluate(self%electrons, p2/(1 + sqrt(1 + p2)), exponent, fall)
      call bessel_exponent(nodes, max(n, 1.0_dp), x2, t2, exponent)
      ! The states, the synchrotron spectrum's s^(1/3), and the 1/x^2 that J'^2 has over J^2 near the field.
      exponent = exponent + 3*x + log(min(self%photon%s/(1 + p2), 1.0_dp)/min(sine2 + x2, 1.0_dp)**3)/3
   end subroutine profile_height

   !> The harmonic on the ridge at each log(p).
   pure subroutine sample_profile(self, count, x, f)
      class(ridge_profile), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)

      call ridge(self%photon, exp(2*x), f(:, 1), f(:, 2), f(:, 3))
      f(count + 1:, 1) = f(count, 1)
   end subroutine sample_profile

   !> The harmonic at which a step of the distribution shows, and the spread of harmonics that rounds it off.
   pure subroutine place_step(photon, kinetic, tolerance, n, width)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: kinetic, tolerance
      real(dp), intent(out) :: n, width
      real(dp) :: p2, across, order

      p2 = kinetic*(2 + kinetic)
      across = sqrt(1 + p2*photon%sine**2)
      n = photon%s*across**2/(1 + kinetic)
      order = max(n, 1.0_dp)
      if (photon%tangled) then
         width = peak_width(order, across, depth_for(tolerance))
      else
         ! The Doppler shift across the beam: 3 of its widths where it is Airy's, and 5 where it is a Gaussian.
         across = 1/sqrt(photon%deficit + photon%share/across**2)
         width = 2 + order*photon%cosine*sqrt(p2/(1 + p2))*min(3*order**(-1/3.0_dp), 5*sqrt(across/order))
      end if
   end subroutine place_step

   !> Widen the plan to a step at harmonic n, and mark it. The terms go on up to harmonic `last`.
   pure subroutine add_step(photon, n, width, last, tolerance, plan)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: n, width, last, tolerance
      type(harmonic_plan), intent(inout) :: plan
      logical :: graded(size(grading)), thin, hidden

      plan%low = min(plan%low, n - width)
      plan%high = max(plan%high, n + width)
      graded = photon%tangled .and. tolerance < graded_below .and. narrow*grading*n > width
      ! One mode has no other parts whose error estimates would notice the step.
      thin = width < merge(3, 1, photon%one_mode)*narrow*n
      ! A broad step needs no panel of its own, unless it would hide at the start of one four times as long.
      hidden = n > 4 .and. last - n > 4*width
      plan%marks = [plan%marks, n + pack([-grading*n, -width, 0.0_dp, width], [graded, thin, .true., thin .or. hidden])]
   end subroutine add_step

   !> Widen the plan to the cores of one segment that reach the `floor`. With `several` peaks, each is marked.
   pure subroutine add_segment(f, stretch, cores, floor, several, plan)
      type(ridge_profile), intent(inout) :: f
      type(segment), intent(in) :: stretch
      type(peak), intent(in) :: cores(:)
      real(dp), intent(in) :: floor
      logical, intent(in) :: several
      type(harmonic_plan), intent(inout) :: plan
      integer :: k
      real(dp), parameter :: grid(nodes) = [(real(k, dp)/(nodes - 2), k=0, nodes - 1)]
      real(dp) :: n(nodes, max_parts), ends(2), reached(2), last, step, width
      logical :: sharp(2)

      reached = [huge(last), -huge(last)]
      last = 0
      ends = log_momentum([stretch%low, stretch%high])
      do k = 1, size(cores)
         if (cores(k)%height < floor) cycle
         reached = [min(reached(1), cores(k)%low), cores(k)%high]
         ! Close to the field the ridge falls before it rises, so its ends do not bound it.
         call f%sample(nodes, [cores(k)%low + (cores(k)%high - cores(k)%low)*grid(:nodes - 1), cores(k)%centre], n)
         last = n(nodes - 1, 1)
         plan%low = min(plan%low, minval(n(:, 1)))
         plan%high = max(plan%high, maxval(n(:, 1)))
         if (cores(k)%height == plan%height) plan%marks(1) = n(nodes, 1)
         if (several .and. cores(k)%low < cores(k)%centre .and. cores(k)%centre < cores(k)%high) then
            plan%marks = [plan%marks, n(1, 1), n(nodes - 1:, 1)]
         else if (size(f%electrons%segments) > 1) then
            ! So is the foot of a spike at the end of a segment, which would hide between the nodes of a longer panel.
            plan%marks = [plan%marks, pack(n([1, nodes - 1], 1), [cores(k)%low > max(ends(1), zones(k)), &
                                                                 cores(k)%high < min(ends(2), zones(k + 1))])]
         end if
      end do
      plan%momenta = [min(plan%momenta(1), reached(1)), max(plan%momenta(2), reached(2))]
      ends = [stretch%low, stretch%high]
      sharp = [stretch%sharp_low, stretch%sharp_high]
      do k = 1, 2
         if (abs(reached(k) - log_momentum(ends(k))) > 1.0e-13_dp) cycle
         call place_step(f%photon, ends(k), f%tolerance, step, width)
         if (sharp(k)) then
            call add_step(f%photon, step, width, last, f%tolerance, plan)
         else if (size(f%electrons%segments) > 1) then
            plan%marks = [plan%marks, step]
         end if
      end do
   end subroutine add_segment

   !> The harmonics that matter to within `depth` e-folds, for a sum that is wanted to `tolerance`.
   pure type(harmonic_plan) function survey(photon, electrons, depth, tolerance) result(plan)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: depth, tolerance
      type(ridge_profile) :: f
      type(peak), allocatable :: cores(:, :)
      real(dp) :: ends(2), range(2)
      logical :: several
      integer :: i, k

      allocate (cores(size(zones) - 1, size(electrons%segments)))
      f%photon = photon
      f%electrons = electrons
      f%tolerance = tolerance
      cores = peak(0, 0, 0, -huge(depth))
      do i = 1, size(cores, 2)
         ends = log_momentum([electrons%segments(i)%low, electrons%segments(i)%high])
         do k = 1, size(cores, 1)
            range = [max(ends(1), zones(k)), min(ends(2), zones(k + 1))]
            if (range(1) <= range(2)) cores(k, i) = find_peak(f, range(1), range(2), depth)
         end do
      end do
      plan = harmonic_plan(maxval(cores%height), huge(depth), 0, [huge(depth), -huge(depth)], &
                           [1.0_dp, merge(photon%s, 1.0_dp, photon%s < last_cusp)])
      several = count(cores%height >= plan%height - depth .and. cores%low < cores%centre .and. cores%centre < cores%high) > 1
      do i = 1, size(cores, 2)
         if (all(cores(:, i)%height < plan%height - depth)) cycle
         call add_segment(f, electrons%segments(i), cores(:, i), plan%height - depth, several, plan)
      end do
   end function survey

   !> Widen a plan to every pitch angle of its electrons, and mark where the corners of their factor meet its ends.
   pure subroutine off_ridge(photon, electrons, plan)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_plan), intent(inout) :: plan
      !> A table has many corners, none of them sharp.
      integer, parameter :: most_corners = 2
      real(dp) :: p(2), gamma(2)
      integer :: k

      p = exp(plan%momenta)
      gamma = sqrt(1 + p**2)
      plan%low = min(plan%low, photon%s*max(photon%sine, gamma(1)*(1 - photon%cosine)))
      plan%high = max(plan%high, photon%s*(gamma(2) + p(2)*photon%cosine))
      if (size(electrons%pitch%corners) > most_corners) return
      do k = 1, size(electrons%pitch%corners)
         plan%marks = [plan%marks, photon%s*(gamma - p*photon%cosine*photon%facing*electrons%pitch%corners(k))]
      end do
   end subroutine off_ridge
end module cyclo_survey
