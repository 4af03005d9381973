!> The tabulated smooth spectrum of one electron in a tangled field, averaged over a distribution:
!>
!>    emission = (1/4 pi) int g P p^3 dlog(p),    absorption = (1/4 pi) int (-dg/dgamma) P p^3 dlog(p),
!>
!> for the power P of cyclo_smooth_table, and g = (dN/dgamma)/(gamma p).
module cyclo_smooth_average
   use cyclo_bessel, only: bessel_exponent
   use cyclo_constants, only: dp, log_smallest, pi
   use cyclo_distribution, only: distribution, evaluate, plain_margin
   use cyclo_elementary, only: exp_or_zero, kinetic_of, log_momentum
   use cyclo_estimate, only: estimate, lines_show, of_intensity
   use cyclo_interrupt, only: poll
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_period_table, only: hand_over, smooth_share
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_smooth_table, only: log_slowest, log_smooth_power
   implicit none
   private
   public :: smooth_average, by_smooth_average

   !> Above this s/gamma^2 the spectrum underflows.
   real(dp), parameter :: underflowing = 3000
   !> Electrons are bunched if those that count fill less than this share of their segment.
   real(dp), parameter :: filled = 0.9_dp
   !> A ripple is weaker than its spectrum, so it is left out where that is below this share of the tolerance.
   real(dp), parameter :: faint = 0.1_dp

   !> Emission and absorption as functions of log(p).
   type, extends(peaked_integrand) :: smooth_average
      type(distribution) :: electrons
      real(dp) :: s
      !> Cleared if the smooth table cannot serve some electrons that count.
      logical :: applies = .true.
      !> The gamma s from which it takes over from the periods, or 0 if it does not.
      real(dp) :: start = 0
   contains
      procedure :: sample => sample_average
      procedure :: envelope => average_envelope
   end type smooth_average

contains

   pure subroutine sample_average(self, count, x, f)
      class(smooth_average), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: p(nodes), s(nodes), logarithm(nodes)
      logical :: covered(nodes)

      p = exp(x)
      s = self%s
      call evaluate(self%electrons, p**2/(1 + sqrt(1 + p**2)), f(:, 1), f(:, 2))
      call log_smooth_power(nodes, s, p, logarithm, covered)
      self%applies = self%applies .and. all(covered)
      f(:, 1) = f(:, 1) + logarithm + 3*x - log(4*pi)
      call exp_or_zero(count, f(:, 1))
      if (self%start > 0) f(:, 1) = f(:, 1)*smooth_share(self%s*sqrt(1 + p**2), self%start)
      f(:, 2) = f(:, 1)*f(:, 2)
   end subroutine sample_average

   pure subroutine average_envelope(self, x, exponent)
      class(smooth_average), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp), dimension(nodes) :: p2, gamma, t2, fall

      p2 = exp(2*x)
      gamma = sqrt(1 + p2)
      t2 = 1/(1 + p2)
      call evaluate(self%electrons, p2/(1 + gamma), exponent, fall)
      ! The strongest line is the harmonic gamma s, with the argument beta.
      call bessel_exponent(nodes, self%s*gamma, p2*t2, t2, exponent)
      exponent = exponent + 3*x + log(min(self%s*t2, 1.0_dp))/3
   end subroutine average_envelope

   !> The smooth spectrum, averaged over the electrons above a kinetic energy, and over the hand-over below it. It declines if
   !> some of those that count are too slow for the table. The lines show if some bunch within a few harmonics.
   pure subroutine by_smooth_average(f, cut, found, counts)
      type(smooth_average), intent(inout) :: f
      real(dp), intent(in) :: cut
      type(estimate), intent(out) :: found
      !> Whether each segment is bright enough for its ripple to matter.
      logical, intent(out) :: counts(size(f%electrons%segments))
      real(dp) :: total(2), magnitude(2)
      real(dp), allocatable :: shares(:, :)
      real(dp) :: before(2)
      logical, allocatable :: narrow(:)
      type(peak), allocatable :: cores(:)
      real(dp) :: depth, log_g(nodes), fall(nodes), height, ends(2)
      logical :: bunched, stopped
      integer :: i, best

      allocate (shares(2, size(f%electrons%segments)), narrow(size(f%electrons%segments)), cores(size(f%electrons%segments)))
      depth = depth_for(f%tolerance) + f%electrons%margin + f%electrons%flat_margin
      cores = peak(0, 0, 0, -huge(depth))
      do i = 1, size(cores)
         associate (stretch => f%electrons%segments(i))
            if (stretch%high <= cut .or. f%s > underflowing*(1 + stretch%high)**2) cycle
            cores(i) = find_peak(f, log_momentum(max(stretch%low, cut)), log_momentum(stretch%high), depth)
         end associate
      end do
      counts = .false.
      narrow = .false.
      shares = 0
      total = 0
      magnitude = 0
      best = maxloc(cores%height, 1)
      height = max(cores(best)%height, log_smallest)
      do i = 1, size(cores)
         ! Only slower electrons than the brightest can absorb far more than they emit.
         if (cores(i)%height < height - depth + merge(f%electrons%margin - plain_margin, 0.0_dp, i > best)) cycle
         ! A steep stretch that counts from end to end is left to the ripple at its ends.
         ends = log_momentum([max(f%electrons%segments(i)%low, cut), f%electrons%segments(i)%high])
         bunched = cores(i)%high - cores(i)%low < filled*(ends(2) - ends(1))
         if (size(cores) == 1 .or. bunched) then
            call evaluate(f%electrons, spread(kinetic_of(exp(2*cores(i)%centre)), 1, nodes), log_g, fall)
            narrow(i) = abs(fall(1)) > 2*f%s
         end if
         ! A bump has no slope at its top, but spans as few harmonics as that slope would leave.
         ends = kinetic_of(exp(2*[cores(i)%low, cores(i)%high]))
         if (bunched .and. f%s*(ends(2) - ends(1)) < depth/2) narrow(i) = .true.
         if (cores(i)%high <= log_slowest .and. cores(i)%height < height - depth_for(f%tolerance)) cycle
         if (cores(i)%low < log_slowest) f%applies = .false.
         call poll(stopped)
         if (stopped .or. .not. f%applies) return
         before = magnitude
         if (bunched .or. cores(i)%high - cores(i)%low > 1) then
            call integrate(f, [cores(i)%low, cores(i)%centre, cores(i)%high], total, magnitude)
         else
            call integrate(f, [cores(i)%low, cores(i)%high], total, magnitude)
         end if
         shares(:, i) = magnitude - before
      end do
      do i = 1, size(cores)
         counts(i) = any(shares(:, i) > faint*f%tolerance*magnitude)
         ! Lines that stand apart are taller than their mean, by about 1/p.
         if (narrow(i) .and. any(shares(:, i) >= faint*f%tolerance*magnitude*min(exp(cores(i)%centre), 1.0_dp))) then
            found = estimate(lines_show, lines_up_to=kinetic_of(exp(2*cores(i)%high)))
         end if
      end do
      if (found%outcome == lines_show) return
      if (f%start > 0) then
         call integrate(f, log_momentum((f%start + [0.0_dp, hand_over])/f%s - 1), total, magnitude)
         counts = counts .or. f%electrons%segments%low < cut
      end if
      if (f%applies .and. f%converged) found = of_intensity(total, magnitude, converged=.true.)
   end subroutine by_smooth_average
end module cyclo_smooth_average
