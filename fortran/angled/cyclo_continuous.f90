!> The integral over every real order from 1 up, in place of the sum over harmonics.
!>
!> The ellipses of all orders fill momentum space, so this is one integral over it: here over log(p), and in
!> cyclo_pitch_integral over pitch angle. In that order the ends of a distribution are limits, and not steps to resolve.
!>
!>    emission = int g (gamma p emission of one energy) dgamma.
module cyclo_continuous
   use cyclo_budget, only: allowance
   use cyclo_constants, only: dp, log_smallest, log_zero
   use cyclo_distribution, only: between, distribution, evaluate, some_segments, step_signs
   use cyclo_elementary, only: kinetic_of, log_momentum, sort
   use cyclo_ellipse, only: cancellation_for, margin_for
   use cyclo_estimate, only: estimate, of_brackets
   use cyclo_peaks, only: peak
   use cyclo_pitch_integral, only: expected_peaks, integrate_pitch, pitch_integrand
   use cyclo_polarization, only: absorbed, emitted
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_rules, only: largest, wholly_smooth, with_cusps
   use cyclo_survey, only: harmonic_plan, survey
   use cyclo_wave, only: brackets_of, smallest_sine, wave
   implicit none
   private
   public :: by_continuous

   !> An energy that is a share q of the strongest may have 1/sqrt(q) times its relative error, up to this.
   real(dp), parameter :: loosest = 1.0e-2_dp
   !> A bell rises faster than it falls, so the nodes are even in the logarithm of the distance from an origin. That is this share
   !> of its length below it.
   real(dp), parameter :: lead = 0.5_dp

   !> The brackets of the emission and then of the absorption, for each unit of log(p).
   type, extends(integrand) :: energy_integrand
      type(distribution) :: electrons
      type(pitch_integrand) :: inner
      !> The exponent of the strongest energy so far, and the tolerance of its integral over pitch angle.
      real(dp) :: strongest = log_zero, finest
      !> The log(p) from which the coordinate counts.
      real(dp) :: origin = 0
      !> The samples that lie lowest and highest, and their momenta.
      real(dp) :: ends(max_parts, 2), outermost(2)
   contains
      procedure :: sample => sample_energies
   end type energy_integrand

contains

   pure subroutine sample_energies(self, count, x, f)
      class(energy_integrand), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: p, kinetic, log_g, fall, heights, tolerances
      type(peak) :: cores(nodes)
      real(dp) :: found(max_parts)
      integer :: i, m

      m = self%parts/2
      p = exp(self%origin + x)
      kinetic = p**2/(1 + sqrt(1 + p**2))
      call evaluate(self%electrons, kinetic, log_g, fall)
      log_g = log_g + log(p**2/(1 + kinetic))
      cores = expected_peaks(self%inner%photon, p, -log(self%finest))
      tolerances = self%finest
      if (self%electrons%pitch%isotropic) then
         heights = cores%height + log_g
         self%strongest = max(self%strongest, largest(heights))
         tolerances = min(self%finest*exp(min(self%strongest - heights, -log_smallest)/2), loosest)
      end if
      found = 0
      do i = 1, count
         self%inner%tolerance = tolerances(i)
         call integrate_pitch(self%inner, p(i), log_g(i), cores(i), found)
         f(i, :m) = found(:m)
         f(i, m + 1:2*m) = found(:m)*fall(i) + found(m + 1:2*m)
      end do
      if (p(1) < self%outermost(1)) self%ends(:2*m, 1) = f(1, :2*m)
      if (p(count) > self%outermost(2)) self%ends(:2*m, 2) = f(count, :2*m)
      self%outermost = [min(self%outermost(1), p(1)), max(self%outermost(2), p(count))]
   end subroutine sample_energies

   !> The kinetic energies at which the first order starts to resonate, and from which no electron is below it: gamma -+ mu p = 1/s.
   pure function first_order(photon) result(kinetic)
      type(wave), intent(in) :: photon
      real(dp) :: kinetic(2), r, root

      r = 1/photon%s
      kinetic = 0
      if (r <= photon%sine) return
      root = r*photon%cosine + sqrt((r - photon%sine)*(r + photon%sine))
      kinetic = kinetic_of([(r - 1)*(r + 1)/root, root/photon%sine**2]**2)
   end function first_order

   !> Add the integral from log(p) = `low` to `high`.
   pure subroutine add_stretch(f, low, high, total, magnitude)
      type(energy_integrand), intent(inout) :: f
      real(dp), intent(in) :: low, high
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      real(dp) :: edges(4)

      edges = min(max([low, log_momentum(first_order(f%inner%photon)), high], low), high)
      call sort(edges)
      f%origin = low - lead*(high - low)
      call integrate(f, edges - f%origin, total, magnitude)
   end subroutine add_stretch

   !> Add one segment: the `core` that the survey found, and then its flanks in steps that double, for as long as they count.
   pure subroutine add_segment(f, core, limits, total, magnitude)
      type(energy_integrand), intent(inout) :: f
      real(dp), intent(in) :: core(2), limits(2)
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      real(dp), parameter :: outward(2) = [-1, 1]
      real(dp) :: reached, next, stride
      integer :: side

      f%outermost = [huge(next), -huge(next)]
      f%ends = 0
      f%brief = .false.
      call add_stretch(f, core(1), core(2), total, magnitude)
      f%brief = f%smoothness == wholly_smooth
      do side = 1, 2
         reached = core(side)
         stride = min(core(2) - core(1), 1.0_dp)/2
         do while (outward(side)*(limits(side) - reached) > 0 .and. stride > 0)
            ! Far outside a narrow beam, the light may come from energies that the survey found dark.
            if (f%electrons%pitch%broad .and. all(abs(f%ends(:f%parts, side))*stride <= f%finest*magnitude)) exit
            next = min(max(reached + outward(side)*stride, limits(1)), limits(2))
            call add_stretch(f, min(reached, next), max(reached, next), total, magnitude)
            reached = next
            stride = 2*stride
         end do
      end do
   end subroutine add_segment

   !> The segments of f's electrons whose ridge comes within `depth` of the highest, the strongest first.
   pure subroutine add_segments(f, depth, total)
      type(energy_integrand), intent(inout) :: f
      real(dp), intent(in) :: depth
      real(dp), intent(out) :: total(f%parts)
      type(harmonic_plan) :: plan
      real(dp), allocatable :: heights(:), cores(:, :)
      real(dp) :: magnitude(f%parts), limits(2)
      integer :: i, k, best

      allocate (heights(size(f%electrons%segments)), cores(2, size(f%electrons%segments)))
      do k = 1, size(heights)
         if (size(heights) == 1) plan = survey(f%inner%photon, f%electrons, depth, f%tolerance)
         if (size(heights) > 1) plan = survey(f%inner%photon, some_segments(f%electrons, k, k), depth, f%tolerance)
         heights(k) = plan%height
         cores(:, k) = plan%momenta
      end do
      total = 0
      magnitude = 0
      best = maxloc(heights, 1)
      do i = 0, size(heights) - 1
         k = modulo(best - 1 + i, size(heights)) + 1
         ! The survey knows no factor in pitch angle, so only what was really found can outshine a segment.
         if (heights(k) < max(min(heights(best), log(magnitude(1) + tiny(depth))), log_smallest) - depth) cycle
         limits = log_momentum([f%electrons%segments(k)%low, f%electrons%segments(k)%high])
         call add_segment(f, cores(:, k), limits, total, magnitude)
      end do
   end subroutine add_segments

   !> What the steps of a distribution add to the absorption: -+ g gamma p emission at each.
   pure subroutine add_steps(f, electrons, absorption)
      type(energy_integrand), intent(inout) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(inout) :: absorption(:)
      real(dp) :: p(nodes), log_g(nodes), fall(nodes), found(max_parts)
      type(peak) :: cores(nodes)
      integer :: k

      do k = 1, 2
         if (electrons%steps(k) == 0) cycle
         call evaluate(electrons, spread(electrons%steps(k), 1, nodes), log_g, fall)
         p = exp(log_momentum(electrons%steps(k)))
         cores = expected_peaks(f%inner%photon, p, -log(f%finest))
         f%inner%tolerance = f%finest
         call integrate_pitch(f%inner, p(1), log_g(1), cores(1), found)
         absorption = absorption + step_signs(k)*found(:size(absorption))
      end do
   end subroutine add_steps

   !> j and alpha, with the integral in place of the sum.
   pure type(estimate) function by_continuous(photon, electrons, tolerance) result(found)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      real(dp) :: parts(brackets_of(photon), 2)
      type(energy_integrand) :: f
      real(dp) :: depth, threshold(2)

      parts = 0
      found = of_brackets(photon, parts, 0.0_dp, converged=.true.)
      ! Along the field only the order 1 itself radiates.
      if (photon%true_sine <= smallest_sine) return
      if (photon%s >= 1) then
         f%electrons = electrons
      else
         threshold = first_order(photon)
         f%electrons = between(electrons, threshold(:1), [huge(depth)])
         if (size(f%electrons%segments) == 0) return
      end if
      f%parts = size(parts)
      f%singular = .true.
      f%tolerance = allowance*tolerance  ! Only two integrals nest here.
      f%finest = tolerance
      if (electrons%analytic .and. electrons%pitch%isotropic) then
         ! No corner can hide from the error estimates, so neither integral needs a reserve.
         f%smoothness = wholly_smooth
         f%finest = f%tolerance
      end if
      ! The weights of the absorption have a small corner at each knot of a table.
      if (electrons%has_knots) f%smoothness = with_cusps
      f%inner%photon = photon
      f%inner%photon%cancellation = cancellation_for(photon, electrons)
      f%inner%pitch = electrons%pitch
      f%inner%parts = merge(1, 2, electrons%pitch%isotropic)*brackets_of(photon)
      depth = margin_for(photon, electrons)
      if (.not. electrons%one_peak) depth = depth + electrons%margin + electrons%flat_margin
      call add_segments(f, depth - log(tolerance), parts)
      call add_steps(f, electrons, parts(:, absorbed))
      if (electrons%theta > 0) parts(:, absorbed) = parts(:, emitted)/electrons%theta
      found = of_brackets(photon, parts, 0.0_dp, f%converged .and. f%inner%converged)
   end function by_continuous
end module cyclo_continuous
