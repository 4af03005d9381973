!> Integrals of a population's spectrum over bins of s, which miss no line.
!>
!> Every line holds the whole s of its harmonic, however slow its electrons are. So as far up as slow electrons count, the
!> panels end at each whole s, and crowd towards it if the line is narrow. Above that the spectrum is smooth. If its points are
!> dear, one polynomial through their logarithms then serves many bins.
module cyclo_bin_integrals
   use cyclo_constants, only: dp, log_zero
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, kinetic_of, log_momentum
   use cyclo_gauss_data, only: panel_nodes, panel_null, panel_weights
   use cyclo_peaks, only: depth_for
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_rules, only: with_cusps
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: spectrum, bin_sum, integrate_bins

   !> The parts of a spectrum.
   integer, parameter, public :: bin_emission = 1, bin_absorption = 2, bin_photons = 3, bin_parts = 3
   !> Past this harmonic, electrons that are slow enough to show lines have no light left.
   integer, parameter :: last_line = 200
   !> A plain panel sees a line if it is at most this many times as wide.
   real(dp), parameter :: widest_panel = 10
   !> Half the nodes are tried on a bin whose edges are within this ratio, and a polynomial on more bins than the second number.
   real(dp), parameter :: narrow_bin = 1.25_dp
   integer, parameter :: few_bins = 2

   !> The integrals over one bin, those of their sizes, and whether they are within the tolerance.
   type :: bin_sum
      real(dp) :: total(bin_parts) = 0, magnitude(bin_parts) = 0
      logical :: resolved = .true.
   end type bin_sum

   !> Emission and absorption against s, sampled at s = origin + x.
   type, abstract, extends(integrand) :: spectrum
      real(dp) :: origin = 0
      !> Whether a point costs less than its interpolation would.
      logical :: cheap = .false.
   contains
      procedure :: sample => sample_spectrum
      procedure(point_getter), deferred :: at
   end type spectrum

   abstract interface
      pure subroutine point_getter(self, count, s, emission, absorption)
         import :: dp, nodes, spectrum
         implicit none
         class(spectrum), intent(inout) :: self
         integer, intent(in) :: count
         real(dp), intent(in) :: s(nodes)
         real(dp), intent(out) :: emission(nodes), absorption(nodes)
      end subroutine point_getter
   end interface

   !> The polynomials through the logarithms of a spectrum, at Gauss's nodes in log(s).
   type, extends(spectrum) :: interpolant
      real(dp) :: centre, radius, logarithms(nodes, 2)
   contains
      procedure :: at => interpolate
   end type interpolant

contains

   pure subroutine sample_spectrum(self, count, x, f)
      class(spectrum), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: s(nodes)

      s = self%origin + x
      call self%at(count, s, f(:, bin_emission), f(:, bin_absorption))
      f(:count, bin_photons) = f(:count, bin_emission)/s(:count)
   end subroutine sample_spectrum

   !> By the barycentric formula.
   pure subroutine interpolate(self, count, s, emission, absorption)
      class(interpolant), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: s(nodes)
      real(dp), intent(out) :: emission(nodes), absorption(nodes)
      integer :: k
      real(dp), parameter :: weights(nodes) = [((-1)**k, k=1, nodes)]*sqrt((1 - panel_nodes**2)*panel_weights)
      real(dp) :: x(nodes), term(nodes), total(nodes)

      x = (log(s) - self%centre)/self%radius
      emission = 0
      absorption = 0
      total = 0
      do k = 1, nodes
         term = weights(k)/merge(x - panel_nodes(k), epsilon(x), x /= panel_nodes(k))
         emission = emission + term*self%logarithms(k, 1)
         absorption = absorption + term*self%logarithms(k, 2)
         total = total + term
      end do
      emission = emission/total
      absorption = absorption/total
      call exp_or_zero(count, emission)
      call exp_or_zero(count, absorption)
   end subroutine interpolate

   !> The number of harmonics that show as lines, and the width in s of the narrowest part of each.
   !> Electrons blur harmonic n into its neighbours once gamma - 1 passes 1/n. Their line is about p wide.
   pure subroutine find_lines(electrons, tolerance, lines, widths)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      integer, intent(out) :: lines
      real(dp), intent(out) :: widths(last_line)
      integer :: k
      real(dp), parameter :: grid(nodes) = [1.0e-9_dp, (k/(nodes - 1.0_dp), k=1, nodes - 2), 1 - 1.0e-9_dp]
      !> A segment is sampled in each of these zones of log(p), so that the points lie closest where lines merge.
      real(dp), parameter :: zones(5) = [log_zero, -8.0_dp, -3.0_dp, 2.0_dp, -log_zero]
      real(dp), allocatable :: kinetic(:, :), log_number(:, :), rates(:, :), p(:), log_states(:), per_harmonic(:), heights(:)
      real(dp) :: ends(2), x(nodes), fall(nodes), least
      integer :: i, n, used

      used = size(electrons%segments) + size(zones)
      allocate (kinetic(nodes, used), log_number(nodes, used), rates(nodes, used))
      used = 0
      do i = 1, size(electrons%segments)
         do k = 1, size(zones) - 1
            ends = min(max(log_momentum([electrons%segments(i)%low, electrons%segments(i)%high]), zones(k)), zones(k + 1))
            if (ends(1) >= ends(2)) cycle
            used = used + 1
            x = ends(1) + (ends(2) - ends(1))*grid
            kinetic(:, used) = kinetic_of(exp(2*x))
            call evaluate(electrons, kinetic(:, used), log_number(:, used), fall)
            ! The states, and the gamma^(-2/3) of a fast electron's spectrum.
            log_number(:, used) = log_number(:, used) + 3*x - log(1 + kinetic(:, used))*(5/3.0_dp)
            rates(:, used) = ridge_exponent(1.0_dp, exp(x))
         end do
      end do
      lines = 1
      widths = 0
      if (used == 0) return
      p = pack(kinetic(:, :used), .true.)
      p = sqrt(p*(2 + p))
      log_states = pack(log_number(:, :used), .true.)
      per_harmonic = pack(rates(:, :used), .true.)
      do n = 1, last_line
         heights = log_states + n*per_harmonic
         least = maxval(heights) - depth_for(tolerance)
         ! From the slowest electrons that count, climb to their peak.
         do k = 1, size(p) - 1
            if (heights(k) >= least) exit
         end do
         if (n > 1 .and. n*kinetic_of(p(k)**2) > 1) return
         do k = k, size(p) - 1
            if (heights(k + 1) < heights(k)) exit
         end do
         lines = n
         widths(n) = p(max(k - 1, 1))
      end do
   end subroutine find_lines

   pure subroutine add_integral(f, ends, bin)
      class(spectrum), intent(inout) :: f
      real(dp), intent(in) :: ends(2)
      type(bin_sum), intent(inout) :: bin

      f%unresolved = 0
      call integrate(f, ends, bin%total, bin%magnitude)
      bin%resolved = bin%resolved .and. all(f%unresolved == 0)
   end subroutine add_integral

   !> Add the part of a bin that lies between the lines n and n + 1, which have these widths.
   pure subroutine add_period(f, n, widths, low, high, bin)
      class(spectrum), intent(inout) :: f
      integer, intent(in) :: n
      real(dp), intent(in) :: widths(2), low, high
      type(bin_sum), intent(inout) :: bin
      real(dp) :: edges(3)
      integer :: side

      edges = min(max(n + [0.0_dp, 0.5_dp, 1.0_dp], low), high)
      f%singular = edges(3) - edges(1) > widest_panel*minval(widths)
      f%brief = edges(3) < narrow_bin*edges(1) .and. .not. (f%singular .or. f%cheap)
      if (f%singular) then
         do side = 1, 2
            f%origin = n + side - 1
            call add_integral(f, edges(side:side + 1) - f%origin, bin)
         end do
      else
         f%origin = 0
         call add_integral(f, edges([1, 3]), bin)
      end if
   end subroutine add_period

   pure subroutine add_smooth(f, low, high, bin)
      class(spectrum), intent(inout) :: f
      real(dp), intent(in) :: low, high
      type(bin_sum), intent(inout) :: bin

      f%origin = 0
      f%singular = .true.
      f%brief = high < narrow_bin*low .and. .not. f%cheap
      call add_integral(f, [low, high], bin)
   end subroutine add_smooth

   !> The polynomials between two values of s. They `hold` if their highest terms are within half the tolerance.
   pure subroutine fit(f, low, high, curve, holds)
      class(spectrum), intent(inout) :: f
      real(dp), intent(in) :: low, high
      type(interpolant), intent(out) :: curve
      logical, intent(out) :: holds
      real(dp) :: highest_terms(2, 4)

      curve%centre = log(low*high)/2
      curve%radius = log(high/low)/2
      curve%parts = bin_parts
      curve%tolerance = f%tolerance
      curve%cheap = .true.
      call f%at(nodes, exp(curve%centre + curve%radius*panel_nodes), curve%logarithms(:, 1), curve%logarithms(:, 2))
      holds = all(curve%logarithms > tiny(low))
      if (.not. holds) return
      curve%logarithms = log(curve%logarithms)
      highest_terms = abs(matmul(transpose(curve%logarithms), panel_null(:, 3:)))
      holds = all(matmul(highest_terms, [0.25_dp, 0.25_dp, 1.0_dp, 1.0_dp]) < f%tolerance/2)
   end subroutine fit

   !> Add bins in which no line can hide.
   pure recursive subroutine add_smooth_bins(f, edges, bins)
      class(spectrum), intent(inout) :: f
      real(dp), intent(in) :: edges(:)
      type(bin_sum), intent(inout) :: bins(:)
      type(interpolant) :: curve
      logical :: holds
      integer :: k

      if (edges(size(edges)) <= edges(1)) return
      holds = .false.
      if (size(bins) > few_bins .and. .not. f%cheap) then
         call fit(f, edges(1), edges(size(edges)), curve, holds)
         if (.not. holds) then
            k = size(bins)/2
            call add_smooth_bins(f, edges(:k + 1), bins(:k))
            call add_smooth_bins(f, edges(k + 1:), bins(k + 1:))
            return
         end if
      end if
      do k = 1, size(bins)
         if (holds) then
            call add_smooth(curve, edges(k), edges(k + 1), bins(k))
         else
            call add_smooth(f, edges(k), edges(k + 1), bins(k))
         end if
      end do
   end subroutine add_smooth_bins

   !> The integrals of the parts of f between each two edges, which are above 0 and do not fall.
   pure subroutine integrate_bins(f, electrons, edges, bins)
      class(spectrum), intent(inout) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: edges(:)
      type(bin_sum), intent(out) :: bins(:)
      real(dp), allocatable :: clipped(:)
      real(dp) :: widths(last_line), top
      integer :: lines, k, n, below, above

      f%parts = bin_parts
      ! A corner of g at gamma leaves a cusp wherever gamma s is whole.
      if (any(electrons%segments%sharp_low .or. electrons%segments%sharp_high)) f%smoothness = with_cusps
      call find_lines(electrons, f%tolerance, lines, widths)
      top = lines + 0.5_dp
      do k = 1, size(bins)
         if (edges(k) >= top) exit
         do n = int(edges(k)), int(min(edges(k + 1), top))
            call add_period(f, n, widths([max(n, 1), min(n + 1, lines)]), max(edges(k), 0.5_dp), min(edges(k + 1), top), bins(k))
         end do
      end do
      below = count(edges(:size(edges) - 1) < 0.5_dp)
      clipped = min(edges(:below + 1), 0.5_dp)
      call add_smooth_bins(f, clipped, bins(:below))
      above = count(edges(2:) <= top) + 1
      clipped = max(edges(above:), top)
      call add_smooth_bins(f, clipped, bins(above:))
   end subroutine integrate_bins
end module cyclo_bin_integrals
