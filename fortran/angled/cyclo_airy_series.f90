!> All eight coefficients of any distribution whose harmonics overlap, as one integral of cyclo_airy_kernel over energy.
!>
!> Three things are left out, and the size of each is estimated: the next order of the series, the ripple of the harmonics that
!> shows at sharp edges near 90 degrees, and the emission of electrons that are far below the critical energy.
module cyclo_airy_series
   use cyclo_airy_kernel, only: coarse_error, energies, far_kernel, far_series, far_series_of, fine_error, kernel_size, &
                                near_coordinate, near_end, near_kernel, near_border, place_near
   use cyclo_budget, only: allowance
   use cyclo_constants, only: dp, log_smallest, log_zero, pi
   use cyclo_direction, only: direction
   use cyclo_distribution, only: distribution, evaluate, segment, step_signs
   use cyclo_elementary, only: exp_or_zero, rapidity_of
   use cyclo_energy_panels, only: energy_rounding, most_rapidities, rapidity_edges
   use cyclo_estimate, only: estimate, set_parts, share_of
   use cyclo_polarization, only: absorbed, stokes_q, stokes_v
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_rules, only: largest
   use cyclo_wave, only: place_line, wave
   implicit none
   private
   public :: by_airy_series, overlapping_response, kapteyn_exponent, ripple_let_through

   !> Kapteyn's exponent is at least this times a t^3, or times a where t is not small.
   real(dp), parameter :: kapteyn = 0.65_dp
   !> Past this damping, an edge's ripple is below any tolerance.
   real(dp), parameter :: silent = 30
   !> 2 pi times the Doppler width of a line, in units of C a^(2/3).
   real(dp), parameter :: doppler_phase = 2.5_dp

   !> The parts of the integral: M^2, N^2 and M N/C of the emission, the same of the absorption, rho_Q, and rho_V/C.
   integer, parameter, public :: j_mm = 1, j_nn = 2, j_mn = 3, alpha_mm = 4, alpha_nn = 5, alpha_mn = 6
   integer, parameter :: rho_q = 7, rho_v = 8

   !> An error of each quantity. Those of rho are for rho_Q and rho_V/C.
   type :: errors
      real(dp) :: emission = 0, absorption = 0, rho(2) = 0
   end type errors

   type :: overlapping_response
      real(dp) :: value(rho_v) = 0, magnitude(rho_v) = 0
      !> What the series leaves out, and the ripple of the sharp edges.
      type(errors) :: truncation, ripple
      !> The part of the magnitudes of rho that owes nothing to the table.
      real(dp) :: rho_beyond_table(2) = 0
      logical :: converged = .true.
   end type overlapping_response

   !> The variable of an integral: the table's coordinate, log(sqrt(X)); sqrt(X) itself; or beyond the table, the rapidity.
   integer, parameter :: by_logarithm = 1, by_root = 2, by_rapidity = 3

   !> Where to start panels along the coordinate of the table.
   real(dp), parameter :: tail_starts(4) = [-5.5_dp, -16.0_dp, -40.0_dp, -200.0_dp]
   !> From this index up, a power law times the kernel is so nearly a polynomial in sqrt(X) that one panel holds it all.
   real(dp), parameter :: least_steepness = 1.8_dp

   !> The parts are those of overlapping_response%value, or beyond the table those of rho alone.
   type, extends(integrand) :: weighted_kernel
      type(distribution) :: electrons
      type(far_series) :: series
      real(dp) :: s, sine, cosine
      logical :: faraday
      integer :: variable = by_logarithm
      !> The largest errors, along the coordinate, at any node so far.
      type(errors) :: worst
      !> The logarithm of a bound on the emission beyond the table.
      real(dp) :: faint = log_zero
      !> The lowest coordinate so far, and the integrands there.
      real(dp) :: lowest = near_end, tail(rho_v) = 0
   contains
      procedure :: sample => sample_kernel
   end type weighted_kernel

contains

   !> Kapteyn's bound on the Bessel functions, from the gyrophase integrand at t = i at most. `lag` is gamma - p.
   pure function kapteyn_exponent(s, sine, p, lag) result(exponent)
      real(dp), intent(in) :: s, sine, p(nodes), lag(nodes)
      real(dp) :: exponent(nodes)

      exponent = kapteyn*s*lag*sqrt(8*lag/max(p*sine**2, 8*lag))
   end function kapteyn_exponent

   !> A g that changes within a few harmonics lets this share of their ripple through.
   pure function ripple_let_through(s, sine, fall) result(share)
      real(dp), intent(in) :: s, sine, fall(nodes)
      real(dp) :: share(nodes)

      share = min(abs(fall)*(1/(2*s*sine**2)), 1.0_dp)**6
   end function ripple_let_through

   pure subroutine sample_kernel(self, count, x, f)
      class(weighted_kernel), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      type(energies) :: at
      real(dp) :: fall(nodes), logarithm(nodes)
      integer :: k

      select case (self%variable)
      case (by_root)
         logarithm = log(x)
         call sample_near(self, logarithm, at, fall, f, .false.)
         fall = 1/x
         do k = 1, self%parts
            f(:, k) = f(:, k)*fall
         end do
      case (by_logarithm)
         call sample_near(self, x, at, fall, f, .false.)
         if (x(1) < self%lowest) self%tail = abs(f(1, :))
         self%lowest = min(self%lowest, x(1))
      case default
         call sample_far(self, count, x, f, .false.)
      end select
   end subroutine sample_kernel

   !> For a `step`, the absorption has g in place of its fall, and is not weighted by the rate of gamma.
   pure subroutine sample_near(self, x, at, fall, f, step)
      type(weighted_kernel), intent(inout) :: self
      real(dp), intent(in) :: x(nodes)
      type(energies), intent(out) :: at
      real(dp), intent(out) :: fall(nodes), f(nodes, max_parts)
      logical, intent(in) :: step
      real(dp) :: g(nodes), dimmed(nodes), w(nodes, kernel_size), error(nodes, 3)
      integer :: k

      call place_near(self%s, self%sine, x, at)
      call evaluate(self%electrons, at%kinetic, g, fall)
      if (step) fall = 1/at%measure
      dimmed = g - at%root**3*(2/3.0_dp)
      call exp_or_zero(nodes, g)
      call exp_or_zero(nodes, dimmed)
      dimmed = dimmed*at%measure
      g = g*at%measure*fall
      call near_kernel(self%s, self%sine, x, at, dimmed, self%tolerance, w, error)
      do k = j_mm, j_mn
         f(:, k) = w(:, k)*dimmed
         f(:, k - j_mm + alpha_mm) = f(:, k)*fall
      end do
      f(:, rho_q) = w(:, 4)*g
      f(:, rho_v) = w(:, 5)*g
      if (.not. step) error(:, 1) = error(:, 1) + w(:, 2)*ripple_let_through(self%s, self%sine, fall)
      error(:, 1) = abs(error(:, 1)*dimmed)
      self%worst%emission = max(self%worst%emission, largest(error(:, 1)))
      self%worst%absorption = max(self%worst%absorption, largest(error(:, 1)*abs(fall)))
      self%worst%rho = max(self%worst%rho, [largest(abs(error(:, 2))*abs(g)), largest(abs(error(:, 3))*abs(g))])
   end subroutine sample_near

   pure subroutine sample_far(self, count, x, f, step)
      type(weighted_kernel), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      logical, intent(in) :: step
      real(dp), dimension(nodes) :: e, lag, p, gamma, g, fall, bound
      real(dp) :: error(nodes, 2)

      e = exp(x)
      lag = 1/e
      gamma = (e + lag)/2
      p = merge(x*(1 + x**2*(1/6.0_dp + x**2*(1/120.0_dp))), (e - lag)/2, x < 0.01_dp)
      call evaluate(self%electrons, p**2/(1 + gamma), g, fall)
      bound = g + x - kapteyn_exponent(self%s, self%sine, p, lag)
      self%faint = max(self%faint, largest(bound))
      if (.not. self%faraday) then
         f(:, :2) = 0
         return
      end if
      call exp_or_zero(count, g)
      if (.not. step) g = g*fall*p
      call far_kernel(self%s, self%sine, self%series, x, p, gamma, f(:, :2), error)
      f(:, 1) = f(:, 1)*g
      f(:, 2) = f(:, 2)*g
      self%worst%rho = max(self%worst%rho, [largest(error(:, 1)*abs(g)), largest(error(:, 2)*abs(g))])
   end subroutine sample_far

   !> The electrons between two kinetic energies beyond the table.
   pure subroutine add_far(f, low, high, found)
      type(weighted_kernel), intent(inout) :: f
      real(dp), intent(in) :: low, high
      type(overlapping_response), intent(inout) :: found
      real(dp) :: edges(most_rapidities)
      integer :: slow, count

      f%variable = by_rapidity
      f%parts = 2
      f%trusted = .false.
      call rapidity_edges(f%electrons, low, high, edges, slow, count)
      found%rho_beyond_table = found%rho_beyond_table - found%magnitude(rho_q:)
      f%singular = .true.
      if (slow > 1) call integrate(f, edges(:slow), found%value(rho_q:), found%magnitude(rho_q:))
      f%singular = .false.
      if (count > slow) call integrate(f, edges(slow:count), found%value(rho_q:), found%magnitude(rho_q:))
      found%rho_beyond_table = found%rho_beyond_table + found%magnitude(rho_q:)
   end subroutine add_far

   !> The electrons of a segment between two coordinates of the table.
   pure subroutine add_near(f, low, high, found)
      type(weighted_kernel), intent(inout) :: f
      real(dp), intent(in) :: low, high
      type(overlapping_response), intent(inout) :: found
      real(dp) :: edges(2)
      integer :: k

      f%variable = by_logarithm
      f%parts = merge(rho_v, alpha_mn, f%faraday)
      f%trusted([j_mm, j_mn, alpha_mm, alpha_mn]) = .true.  ! N^2 stands for M^2 and M N
      ! Each piece of the table is an integral of its own, so that no panel straddles their border.
      if (high > near_border) call integrate(f, [max(low, near_border), high], found%value, found%magnitude)
      edges(1) = min(high, near_border)
      if (f%electrons%steepness >= least_steepness .and. edges(1) > low) then
         f%variable = by_root
         call integrate(f, exp([low, edges(1)]), found%value, found%magnitude)
         return
      end if
      do k = 1, size(tail_starts)
         if (edges(1) <= low) exit
         if (edges(1) <= tail_starts(k)) cycle
         edges = [max(low, tail_starts(k)), edges(1)]
         call integrate(f, edges, found%value, found%magnitude)
         if (.not. f%electrons%analytic) cycle
         ! An analytic g has one peak, and these integrands have passed it.
         if (all(f%tail(:f%parts) < f%tolerance/4*found%magnitude(:f%parts))) exit
      end do
   end subroutine add_near

   !> Add the step of an edge at coordinate x, if that counts, and the ripple that it may leave.
   pure subroutine add_edge(f, x, kinetic, found)
      type(weighted_kernel), intent(inout) :: f
      real(dp), intent(in) :: x, kinetic
      type(overlapping_response), intent(inout) :: found
      type(errors) :: ripple
      type(energies) :: at
      real(dp) :: terms(nodes, max_parts), fall(nodes), side, ridge, width, damping, resonance, emission

      side = 0
      if (kinetic == f%electrons%steps(1)) side = step_signs(1)
      if (kinetic == f%electrons%steps(2)) side = step_signs(2)
      if (kinetic == 0) return
      if (x >= near_end) then
         if (side == 0) return
         call sample_far(f, nodes, spread(rapidity_of(kinetic), 1, nodes), terms, .true.)
         found%value(rho_q:) = found%value(rho_q:) + side*terms(1, :2)
         found%magnitude(rho_q:) = found%magnitude(rho_q:) + abs(terms(1, :2))
         found%rho_beyond_table = found%rho_beyond_table + abs(terms(1, :2))
         return
      end if
      call place_line(wave(f%s, f%cosine, f%sine), kinetic, ridge, width, damping)
      if (damping > silent .and. side == 0) return
      damping = exp(-min(damping, 100.0_dp))
      call sample_near(f, spread(x, 1, nodes), at, fall, terms, side /= 0)
      emission = (terms(1, j_mm) + terms(1, j_nn))/at%measure(1)
      ripple%emission = damping*emission/(f%s*f%sine**2)  ! over one period in gamma
      ! On a line the ripple of an edge has a logarithm, and that of a step a pole. V has the slope of those.
      resonance = 1/max(abs(sin(pi*(ridge - anint(ridge)))), min(pi*width, 1.0_dp), epsilon(x))
      ripple%emission = ripple%emission*(1 + log(resonance))
      if (side == 0) then
         ripple%absorption = ripple%emission*abs(fall(1))
      else
         found%value(alpha_mm:) = found%value(alpha_mm:) + side*terms(1, alpha_mm:)
         found%magnitude(alpha_mm:) = found%magnitude(alpha_mm:) + abs(terms(1, alpha_mm:))
         ripple%absorption = pi*resonance*damping*emission
      end if
      ! V is odd across the beam, so its ripple is that of I times the Doppler shift in periods, for as long as that is small.
      ripple%rho(1) = ripple%absorption
      ripple%rho(2) = ripple%absorption*resonance &
                      *max(min(doppler_phase*ridge**(2/3.0_dp)/(1 + exp(2*x)), 1/max(f%cosine, tiny(x))), 1.0_dp)
      ! The phases at different edges are unrelated, so their ripples add in squares.
      found%ripple%emission = hypot(found%ripple%emission, ripple%emission)
      found%ripple%absorption = hypot(found%ripple%absorption, ripple%absorption)
      found%ripple%rho = hypot(found%ripple%rho, ripple%rho)
   end subroutine add_edge

   !> Add a segment, whose `ends` are at these coordinates. The table ends at the kinetic energy `last`.
   pure subroutine add_segment(f, stretch, ends, last, found)
      type(weighted_kernel), intent(inout) :: f
      type(segment), intent(in) :: stretch
      real(dp), intent(in) :: ends(2), last
      type(overlapping_response), intent(inout) :: found
      real(dp) :: start, bend
      integer :: k

      if (stretch%low < last) call add_far(f, stretch%low, min(stretch%high, last), found)
      ! No panel spans a bend of the distribution.
      start = ends(1)
      do k = 1, size(f%electrons%bends)
         if (f%electrons%bends(k) <= max(stretch%low, last) .or. f%electrons%bends(k) >= stretch%high) cycle
         bend = min(near_coordinate(f%s, f%sine, f%electrons%bends(k)), start)
         call add_near(f, bend, start, found)
         start = bend
      end do
      if (ends(2) < start) call add_near(f, ends(2), start, found)
   end subroutine add_segment

   !> Without `faraday`, rho means nothing. If the `integrals` are given, only the edges remain to be added.
   pure type(overlapping_response) function sum_overlapping(s, view, electrons, tolerance, faraday, integrals) result(found)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      logical, intent(in) :: faraday
      type(overlapping_response), intent(in), optional :: integrals
      type(weighted_kernel) :: f
      real(dp) :: ends(2), last, cubic, unseen, of_table
      integer :: i

      if (present(integrals)) found = integrals
      f%electrons = electrons
      f%s = s
      f%sine = max(view%sine, 1.0e-30_dp)
      f%cosine = abs(view%cosine)
      f%faraday = faraday
      f%tolerance = tolerance
      cubic = exp(3*near_end)*f%sine/(8*s)
      last = 1/(2*cubic*(cubic + sqrt(cubic**2 + 1)))
      last = (last/(sqrt(1 + last) + 1))**2/(2*sqrt(1 + last))  ! the kinetic energy at the table's end
      if (faraday .and. electrons%segments(1)%low <= 2*last) f%series = far_series_of(s, f%sine)
      do i = 1, size(electrons%segments)
         associate (stretch => electrons%segments(i))
            ends = near_end
            if (stretch%low > last) ends(1) = min(near_coordinate(s, f%sine, stretch%low), near_end)
            if (stretch%high > last) ends(2) = min(near_coordinate(s, f%sine, stretch%high), near_end)
            if (.not. present(integrals)) call add_segment(f, stretch, ends, last, found)
            if (stretch%sharp_low) call add_edge(f, ends(1), stretch%low, found)
            if (stretch%sharp_high) call add_edge(f, ends(2), stretch%high, found)
         end associate
      end do
      unseen = 0
      if (f%faint > log_smallest) unseen = s*exp(f%faint)
      of_table = merge(coarse_error, fine_error, tolerance >= 2*coarse_error)
      found%truncation%emission = found%truncation%emission + f%worst%emission + of_table*found%magnitude(j_nn) + unseen
      found%truncation%absorption = found%truncation%absorption + f%worst%absorption + of_table*found%magnitude(alpha_nn)
      found%truncation%rho = f%worst%rho + of_table*(found%magnitude(rho_q:) - found%rho_beyond_table)
      found%converged = f%converged
   end function sum_overlapping

   !> The `integrals` over energy may be given, if rho is not wanted.
   pure type(estimate) function by_airy_series(s, view, electrons, tolerance, faraday, integrals) result(found)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      logical, intent(in) :: faraday
      type(overlapping_response), intent(in), optional :: integrals
      !> rho is a difference: of a step and the slope behind it, and within the kernel. If less than this share is left, or
      !> less than the series was cut for, the integral is done again with a tolerance that makes up for it.
      real(dp), parameter :: cancelled = 0.1_dp, finest = 1.0e-13_dp
      type(overlapping_response) :: sums
      real(dp) :: left, factors(2), parts(3)

      sums = sum_overlapping(s, view, electrons, tolerance, faraday, integrals)
      left = minval(abs(sums%value(rho_q:))/max(sums%magnitude(rho_q:), tiny(s)))
      if (any(sums%truncation%rho > allowance*tolerance*abs(sums%value(rho_q:))) .or. .not. sums%converged) then
         left = min(left, cancelled/2)
      end if
      if (faraday .and. left < cancelled) sums = sum_overlapping(s, view, electrons, max(tolerance*left, finest), faraday)
      if (.not. sums%converged) return
      parts = [1.0_dp, 1.0_dp, abs(view%cosine)]
      associate (cut => sums%truncation, ripple => sums%ripple, sizes => sums%magnitude)
         call set_parts(found, s, view, sums%value(j_mm:j_mn)*parts, sums%value(alpha_mm:alpha_mn)*parts, &
                        max(share_of(cut%emission + ripple%emission, sum(sizes(j_mm:j_nn))), &
                            share_of(cut%absorption + ripple%absorption, sum(sizes(alpha_mm:alpha_nn)))))
         if (.not. faraday) return
         factors = [merge(1.0_dp, 0.0_dp, view%sine > 0), view%cosine]
         found%rho = sums%value(rho_q:)*factors
         found%rho_error = (cut%rho + ripple%rho + energy_rounding(electrons)*sizes(rho_q:))*abs(factors)
         ! What the series misses of the absorption, it misses of rho too.
         found%rho_error = found%rho_error + share_of(cut%absorption, sum(sizes(alpha_mm:alpha_nn))) &
                           *abs(found%coefficients(stokes_q:stokes_v, absorbed))
      end associate
   end function by_airy_series
end module cyclo_airy_series
