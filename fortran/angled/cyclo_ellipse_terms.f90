!> The terms of a sum over harmonics: where along cyclo_ellipse to integrate each, and in which panels.
!>
!> The Bessel functions of harmonic n peak at x = 0 with the width 1/sqrt(n (t + n^(-1/3))), so one harmonic's stretch, scaled
!> by that, is a good guess for the next. A step of g at the kinetic energy K adds to the absorption its own term,
!>
!>    -+ (the integrand at K) dx/dK,    x = log((K - K0)/(K1 - K))/2,
!>
!> where K0 and K1 are the energies at the two ends of the ellipse.
module cyclo_ellipse_terms
   use cyclo_constants, only: dp, log_zero
   use cyclo_distribution, only: distribution
   use cyclo_ellipse, only: ellipse, find_corners, past_corners
   use cyclo_harmonic_sum, only: harmonic_series
   use cyclo_peaks, only: integrate_bell, peak
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_resonance, only: harmonic_term, most_edges
   use cyclo_wave, only: brackets_of
   implicit none
   private
   public :: ellipse_sum

   !> A guessed stretch must have fallen by this many e-folds more than the tolerance, for the powers that its height lacks.
   real(dp), parameter :: guessed_margin = 1.0_dp
   !> From this one up, one panel is likely to hold a peak that an end of the distribution cuts.
   real(dp), parameter :: whole_peak = 1.0e-4_dp
   !> A first guess is this many times the Bessel functions' own reach, towards the slow electrons and towards the fast.
   real(dp), parameter :: first_guess(2) = [1.7_dp, 1.3_dp]
   !> Up to this harmonic, the lines are broad enough for any corner in pitch angle to count.
   real(dp), parameter :: broad_lines = 3

   type, extends(harmonic_series) :: ellipse_sum
      type(ellipse) :: path
   contains
      procedure :: load
      procedure :: term
   end type ellipse_sum

contains

   pure subroutine load(self, electrons)
      class(ellipse_sum), intent(inout) :: self
      type(distribution), intent(in) :: electrons

      self%path%electrons = electrons
   end subroutine load

   pure subroutine term(self, n, tolerance, total, unresolved)
      class(ellipse_sum), intent(inout) :: self
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(self%parts), unresolved(self%parts)

      call ellipse_term(self%path, n, tolerance, total, unresolved)
   end subroutine term

   !> The results of harmonic_term, with what the steps of the distribution add to the absorption.
   pure subroutine ellipse_term(path, n, tolerance, total, unresolved)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(path%parts), unresolved(path%parts)
      real(dp), parameter :: sides(2) = [-1, 1]
      real(dp) :: rise, f(nodes, max_parts)
      integer :: k, width
      logical :: done

      if (path%guessing) then
         call guessed_term(path, n, tolerance, total, done)
         unresolved = 0
         if (done) return
      end if
      if (path%electrons%pitch%isotropic .or. (path%electrons%pitch%broad .and. n > path%photon%s)) then
         call harmonic_term(path, n, tolerance, total, unresolved)
      else
         call between_corners(path, n, tolerance, total, unresolved)
      end if
      width = brackets_of(path%photon)
      do k = 1, 2
         rise = path%electrons%steps(k) - path%nearest
         if (path%electrons%steps(k) == 0 .or. rise <= 0 .or. rise >= path%length) cycle
         call path%sample(nodes, spread(log(rise/(path%length - rise))/2, 1, nodes), f)
         total(width + 1:) = total(width + 1:) + sides(k)*f(1, :width)*path%length/(2*rise*(path%length - rise))
      end do
   end subroutine ellipse_term

   !> The integral over what counted in the harmonic before, with room to spare. It is `done` if it has died out at the ends.
   pure subroutine guessed_term(path, n, tolerance, total, done)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(path%parts)
      logical, intent(out) :: done
      !> The room at each end, and the share of the stretch that a peak must fill for the nodes to resolve it.
      real(dp), parameter :: room = 0.22_dp, least_share = 0.35_dp
      type(peak) :: core
      real(dp) :: range(2), middle(2), edges(most_edges), magnitude(max_parts), unit
      logical :: open_ends(2)
      integer :: count

      path%tolerance = tolerance
      call path%set_harmonic(n)
      unit = 1/sqrt(n*(sqrt(path%waist) + path%order%knee))
      range = path%bounds(path%electrons%segments(1))
      total = 0
      done = range(1) >= range(2)
      if (done) return
      path%depth = guessed_margin - log(tolerance)
      associate (low => path%counted%low, high => path%counted%high)
         if (low < high .and. .not. path%was_cut) then
            edges(:2) = [low - room*(high - low), high + room*(high - low)]*(unit/path%unit)
         else
            ! The Bessel functions' own stretch, from their highest point in range, with more room for the slower electrons.
            edges(:2) = first_guess*(sqrt(path%depth)*unit + path%depth/(5*n))
            edges(:2) = [-1, 1]*sqrt(edges(:2)**2 + [min(range(2), 0.0_dp), max(range(1), 0.0_dp)]**2)
         end if
      end associate
      open_ends = [edges(1) > range(1), edges(2) < range(2)]
      core%low = max(edges(1), range(1))
      core%high = min(edges(2), range(2))
      core%centre = (core%low + core%high)/2
      middle = (core%centre + [core%low, core%high])/2
      path%unit = unit
      path%was_cut = .not. all(open_ends)
      call forget(path)
      done = core%low < core%high .and. (n > min(path%photon%s, broad_lines) .or. path%electrons%pitch%isotropic)
      if (.not. done) return
      ! A corner counts where the integrand is above the square root of the tolerance: in the middle half of the stretch.
      count = 0
      if (.not. path%electrons%pitch%isotropic .and. (tolerance < past_corners .or. n < broad_lines + 1)) then
         where (.not. open_ends) middle = [core%low, core%high]
         call find_corners(path, middle(1), middle(2), edges(2:), count)
      end if
      done = count == 0 .and. all(open_ends) .and. path%analytic
      if (done) call integrate_bell(path, core, total, magnitude, done)
      if (.not. done) then
         if (count == 0 .and. (all(open_ends) .or. (tolerance < whole_peak .and. any(open_ends)))) then
            count = 1
            edges(2) = core%centre
         end if
         edges([1, count + 2]) = [core%low, core%high]
         total = 0
         magnitude = 0
         path%converged = .true.
         call integrate(path, edges(:count + 2), total, magnitude)
      end if
      done = path%converged .and. .not. any(open_ends .and. path%outermost == [path%counted%low, path%counted%high]) &
             .and. path%counted%high - path%counted%low > least_share*(core%high - core%low)
      if (.not. done) call forget(path)
   end subroutine guessed_term

   pure subroutine forget(path)
      type(ellipse), intent(inout) :: path

      path%counted = peak(path%reach, 0, -path%reach, log_zero)
      path%outermost = [path%reach, -path%reach]
   end subroutine forget

   !> A narrow factor in pitch angle may have several peaks along the ellipse, so each stretch is searched by itself.
   pure subroutine between_corners(path, n, tolerance, total, unresolved)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(path%parts), unresolved(path%parts)
      real(dp) :: edges(2*size(path%electrons%pitch%corners) + 2), part(path%parts), rest(path%parts)
      integer :: count, k

      path%tolerance = tolerance
      call path%set_harmonic(n)
      edges(1) = -huge(n)
      call find_corners(path, -path%reach, path%reach, edges(2:), count)
      edges(count + 2) = huge(n)
      total = 0
      unresolved = 0
      do k = 1, count + 1
         path%window = edges(k:k + 1)
         path%latest = peak(0, 0, 0, 0)
         call harmonic_term(path, n, tolerance, part, rest)
         total = total + part
         unresolved = unresolved + rest
      end do
      path%window = [-huge(n), huge(n)]
   end subroutine between_corners
end module cyclo_ellipse_terms
