!> What the lines add to the smooth Faraday terms, where they show at the sharp edges of a distribution.
!>
!> Let c(n) be the absorption in harmonic n, for real n. The poles of the response sum to a cotangent, and leave
!>
!>    rho = smooth + PV int c(n) cot(pi n) dn.
!>
!> Whole periods cancel where c is smooth, so a window about each edge holds all of the integral.
module cyclo_edge_ripple
   use cyclo_constants, only: dp, pi
   use cyclo_dispersion, only: features, least_cosine
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: sort
   use cyclo_ellipse, only: ellipse, ellipse_for
   use cyclo_ellipse_sum, only: ellipse_term
   use cyclo_peaks, only: depth_for
   use cyclo_polarization, only: bracket_size, polarizations, stokes_and_modes, stokes_q, stokes_v
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_schott, only: direction
   use cyclo_wave, only: vacuum_wave
   implicit none
   private
   public :: add_edge_ripple

   !> Below this harmonic the terms have corners away from the edges too. Over the second width, windows cost too much.
   real(dp), parameter :: first_smooth = 16, widest = 300

   !> The period about one harmonic, folded, as a function of the distance from it.
   type, extends(integrand) :: folded_period
      type(ellipse) :: path
      real(dp) :: harmonic
      !> The middles of the window's two slopes, and their width.
      real(dp) :: slopes(2), width
   contains
      procedure :: sample => sample_period
   end type folded_period

contains

   pure subroutine sample_period(self, count, x, f)
      class(folded_period), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: n, parts(2*bracket_size), unresolved(2*bracket_size), stokes(polarizations), window
      integer :: i, side

      f(:, :2) = 0
      do i = 1, count
         do side = -1, 1, 2
            n = self%harmonic + side*x(i)
            call ellipse_term(self%path, n, self%tolerance, parts, unresolved)
            self%converged = self%converged .and. all(unresolved <= 10*self%tolerance*maxval(abs(parts)))
            stokes = stokes_and_modes(parts(bracket_size + 1:), 1.0_dp, 1.0_dp)
            window = erfc((self%slopes(1) - n)/self%width)*erfc((n - self%slopes(2))/self%width)/4
            f(i, :2) = f(i, :2) + stokes(stokes_q:stokes_v)*(side*window/tan(pi*x(i)))
         end do
      end do
   end subroutine sample_period

   !> Add the window that is flat from the first of the `marks` to the last, and reaches `beyond` them.
   pure subroutine add_window(f, marks, beyond, others, rho)
      type(folded_period), intent(inout) :: f
      real(dp), intent(in) :: marks(:), beyond, others(2)
      real(dp), intent(inout) :: rho(2)
      real(dp), allocatable :: edges(:)
      real(dp) :: magnitude(2)

      f%slopes = [marks(1) - beyond/2, marks(size(marks)) + beyond/2]
      f%harmonic = aint(marks(1) - beyond)
      do while (f%harmonic < marks(size(marks)) + beyond)
         edges = [0.0_dp, pack(abs(marks - f%harmonic), abs(marks - f%harmonic) < 0.5_dp), 0.5_dp]
         call sort(edges)
         magnitude = others/10
         call integrate(f, edges, rho, magnitude)
         f%harmonic = f%harmonic + 1
      end do
   end subroutine add_window

   !> Add the ripple of the edges at these rising `energies` to rho_Q and rho_V at |cosine|, if that can be `done`.
   !> Its error is the tolerance times `others`.
   pure subroutine add_edge_ripple(s, view, electrons, energies, tolerance, others, rho, done)
      real(dp), intent(in) :: s, energies(:), tolerance, others(2)
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      real(dp), intent(inout) :: rho(2)
      logical, intent(out) :: done
      type(folded_period) :: f
      real(dp), allocatable :: marks(:, :), window(:)
      real(dp) :: cosine, r(5), beyond
      integer :: first, last

      cosine = max(abs(view%cosine), least_cosine)
      beyond = 2*depth_for(tolerance)/pi
      allocate (marks(5, size(energies)))
      do last = 1, size(energies)
         r = features(view%sine, cosine, energies(last), 1.0_dp)
         r = features(view%sine, cosine, energies(last), s*r(3))
         marks(:, last) = s*r
         if (r(2) < r(3)) marks(1::4, last) = s*[max(2*r(2) - r(3), r(1)), min(2*r(4) - r(3), r(5))]
      end do
      done = all(marks(1, :) - beyond > first_smooth .and. marks(5, :) - marks(1, :) < widest) .and. view%sine > cosine
      if (.not. done) return
      f%path = ellipse_for(vacuum_wave(s, direction(cosine, view%sine)), electrons)
      f%path%electrons = electrons
      f%parts = 2
      f%tolerance = tolerance
      f%width = sqrt(depth_for(tolerance))/pi
      first = 1
      do last = 1, size(energies)
         if (last < size(energies)) then
            if (marks(1, last + 1) - marks(5, last) < 2*beyond) cycle
         end if
         window = pack(marks(:, first:last), .true.)
         call sort(window)
         call add_window(f, window, beyond, others, rho)
         first = last + 1
      end do
      done = f%converged
   end subroutine add_edge_ripple
end module cyclo_edge_ripple
