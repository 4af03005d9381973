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
   use cyclo_distribution, only: distribution, step_signs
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

   !> Where along an ellipse its integrand is expected to count.
   type :: guess
      type(peak) :: core
      !> Whether electrons go on beyond each end. The integrand must then have died out there.
      logical :: open_ends(2)
   end type guess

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
      real(dp) :: rise, f(nodes, max_parts)
      integer :: k, width
      logical :: accepted

      if (path%guessing) then
         call guessed_term(path, n, tolerance, total, accepted)
         unresolved = 0
         if (accepted) return
      end if
      if (path%electrons%pitch%isotropic .or. (path%electrons%pitch%broad .and. n > path%photon%s)) then
         call harmonic_term(path, n, tolerance, total, unresolved)
      else
         call between_corners(path, n, tolerance, total, unresolved)
      end if
      width = brackets_of(path%photon)
      do k = 1, 2
         rise = path%electrons%steps(k) - path%curve%nearest
         if (path%electrons%steps(k) == 0 .or. rise <= 0 .or. rise >= path%curve%length) cycle
         call path%sample(nodes, spread(log(rise/(path%curve%length - rise))/2, 1, nodes), f)
         total(width + 1:) = total(width + 1:) &
                             + step_signs(k)*f(1, :width)*path%curve%length/(2*rise*(path%curve%length - rise))
      end do
   end subroutine ellipse_term

   !> The integral over what counted in the harmonic before. It is `accepted` if the samples confirm that guess.
   pure subroutine guessed_term(path, n, tolerance, total, accepted)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: n, tolerance
      real(dp), intent(out) :: total(path%parts)
      logical, intent(out) :: accepted
      type(guess) :: stretch
      real(dp) :: range(2)
      logical :: is_empty, may_hide_a_corner

      path%tolerance = tolerance
      call path%set_harmonic(n)
      range = path%bounds(path%electrons%segments(1))
      total = 0
      is_empty = range(1) >= range(2)
      accepted = is_empty
      if (is_empty) return
      call make_guess(path, range, stretch)
      may_hide_a_corner = n <= min(path%photon%s, broad_lines) .and. .not. path%electrons%pitch%isotropic
      if (stretch%core%low >= stretch%core%high .or. may_hide_a_corner) return
      call integrate_guess(path, stretch, total)
      accepted = is_confirmed(path, stretch)
      if (.not. accepted) call forget(path)
   end subroutine guessed_term

   !> Scale the stretch that counted in the harmonic before, within the `range` that holds electrons, and start a new count.
   pure subroutine make_guess(path, range, stretch)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: range(2)
      type(guess), intent(out) :: stretch
      !> The room to spare at each end, as a share of the stretch.
      real(dp), parameter :: room = 0.22_dp
      real(dp) :: ends(2), unit

      associate (n => path%n(1), low => path%counted%low, high => path%counted%high)
         unit = 1/sqrt(n*(sqrt(path%waist) + path%order%knee))
         path%depth = guessed_margin - log(path%tolerance)
         if (low < high .and. .not. path%was_cut) then
            ends = [low - room*(high - low), high + room*(high - low)]*(unit/path%unit)
         else
            ! The Bessel functions' own stretch, from their highest point in range, with more room for the slower electrons.
            ends = first_guess*(sqrt(path%depth)*unit + path%depth/(5*n))
            ends = [-1, 1]*sqrt(ends**2 + [min(range(2), 0.0_dp), max(range(1), 0.0_dp)]**2)
         end if
      end associate
      stretch%open_ends = [ends(1) > range(1), ends(2) < range(2)]
      stretch%core%low = max(ends(1), range(1))
      stretch%core%high = min(ends(2), range(2))
      stretch%core%centre = (stretch%core%low + stretch%core%high)/2
      path%unit = unit
      path%was_cut = .not. all(stretch%open_ends)
      call forget(path)
   end subroutine make_guess

   !> By the trapezoidal rule if the integrand is a smooth bell, and otherwise in panels.
   pure subroutine integrate_guess(path, stretch, total)
      type(ellipse), intent(inout) :: path
      type(guess), intent(in) :: stretch
      real(dp), intent(out) :: total(path%parts)
      real(dp) :: middle(2), edges(most_edges), magnitude(max_parts)
      integer :: inner_edges
      logical :: bell_converged

      total = 0
      associate (core => stretch%core, open_ends => stretch%open_ends)
         ! A corner counts where the integrand is above the square root of the tolerance: in the middle half of the stretch.
         inner_edges = 0
         if (.not. path%electrons%pitch%isotropic .and. (path%tolerance < past_corners .or. path%n(1) < broad_lines + 1)) then
            middle = merge((core%centre + [core%low, core%high])/2, [core%low, core%high], open_ends)
            call find_corners(path, middle(1), middle(2), edges(2:), inner_edges)
         end if
         if (inner_edges == 0 .and. all(open_ends) .and. path%analytic) then
            call integrate_bell(path, core, total, magnitude, bell_converged)
            if (bell_converged) return
         end if
         if (inner_edges == 0 .and. (all(open_ends) .or. (path%tolerance < whole_peak .and. any(open_ends)))) then
            inner_edges = 1
            edges(2) = core%centre
         end if
         edges([1, inner_edges + 2]) = [core%low, core%high]
      end associate
      total = 0
      magnitude = 0
      path%converged = .true.
      call integrate(path, edges(:inner_edges + 2), total, magnitude)
   end subroutine integrate_guess

   !> Whether the samples have died out at the open ends, and their peak is wide enough for the nodes to resolve it.
   pure logical function is_confirmed(path, stretch)
      type(ellipse), intent(in) :: path
      type(guess), intent(in) :: stretch
      real(dp), parameter :: least_share = 0.35_dp
      logical :: reaches_an_end, is_resolved

      associate (counted => path%counted, core => stretch%core)
         reaches_an_end = any(stretch%open_ends .and. path%outermost == [counted%low, counted%high])
         is_resolved = counted%high - counted%low > least_share*(core%high - core%low)
      end associate
      is_confirmed = path%converged .and. is_resolved .and. .not. reaches_an_end
   end function is_confirmed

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
