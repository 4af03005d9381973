!> One harmonic of a population at an angle to an ordered field, along its resonance ellipse, in vacuum or in a plasma.
!>
!> With the r, R and c of cyclo_ellipse_geometry, and b = R/r:
!>
!>    emission = pi s sum (R^3/sin^4) int g (M^2 + N^2) dc,    M = -c J,  N = D/b,  x^2 = b^2 (1 - c^2).
!>
!> The coordinate is atanh(c). It resolves both the beam at c = 0 and the near end of a long ellipse.
!> cyclo_wave says how a mode of a plasma changes mu, x and the bracket.
module cyclo_ellipse
   use cyclo_bessel, only: bessel_exponent, bessel_products, set_order
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate, segment
   use cyclo_elementary, only: exp_or_zero, sort
   use cyclo_ellipse_geometry, only: crossings, ellipse_geometry, geometry_of
   use cyclo_peaks, only: peak
   use cyclo_pitch, only: evaluate_pitch
   use cyclo_quadrature, only: max_parts, nodes
   use cyclo_resonance, only: most_edges, plain_edges, resonance
   use cyclo_rules, only: largest
   use cyclo_wave, only: brackets_of, set_brackets, wave
   implicit none
   private
   public :: ellipse, ellipse_for, cancellation_for, margin_for, find_corners

   !> Below this sine, the faint ordinary mode comes from up to this many e-folds further out on a distribution's tail.
   real(dp), parameter :: near_field = 0.1_dp, tail_margin = 10
   real(dp), parameter :: narrow_cancellation = 50
   !> At the first harmonic, M and N of the ordinary mode cancel to about beta of either, however slow the electrons are.
   real(dp), parameter :: first_cancellation = 1.0e6_dp
   !> From this tolerance up, a panel may span a corner of the factor in pitch angle.
   real(dp), parameter, public :: past_corners = 5.0e-4_dp
   !> The measure 1 - c^2 is at most 1, and at most exp(this - 2|x|).
   real(dp), parameter :: log_four = 1.4_dp
   !> The e-folds of a Bessel function past which no distribution can lift its square out of underflow, and the longest reach.
   real(dp), parameter :: underflow = 600, furthest = 150
   !> Below this harmonic a peak is lopsided, and below this tolerance any is too much for two panels.
   real(dp), parameter :: lopsided = 3, three_panels = 1.0e-7_dp
   !> Below this kinetic energy, the slope of g exceeds that of a power of gamma.
   real(dp), parameter :: slow = 0.1_dp

   type, extends(resonance) :: ellipse
      real(dp) :: n(nodes), b, log_size
      !> t^2 at c = 0
      real(dp) :: waist
      type(ellipse_geometry) :: curve
      !> Beyond this coordinate the Bessel functions underflow, whatever the distribution.
      real(dp) :: reach
      !> The stretch of the coordinate that is being integrated.
      real(dp) :: window(2) = [-huge(pi), huge(pi)]
      !> Whether to try the peak of the harmonic before, without a search. The samples then show what counted: the
      !> nodes within `depth` of the highest, and the outermost of all. `unit` is the Bessel functions' own width.
      logical :: guessing = .false., was_cut = .false.
      type(peak) :: counted = peak(0, 0, 0, 0)
      real(dp) :: outermost(2) = 0, depth = 0, unit = 0
   contains
      procedure :: sample => sample_ellipse
      procedure :: envelope => ellipse_envelope
      procedure :: set_harmonic
      procedure :: bounds
      procedure :: divide
   end type ellipse

contains

   pure subroutine note_samples(path, x, exponent)
      type(ellipse), intent(inout) :: path
      real(dp), intent(in) :: x(nodes), exponent(nodes)
      real(dp) :: height(nodes)
      integer :: first, last

      height = exponent + min(log_four - 2*abs(x), 0.0_dp)
      path%counted%height = max(path%counted%height, largest(height))
      path%outermost = [min(path%outermost(1), x(1)), max(path%outermost(2), x(nodes))]
      do first = 1, nodes
         if (height(first) >= path%counted%height - path%depth) exit
      end do
      if (first > nodes) return
      do last = nodes, first + 1, -1
         if (height(last) >= path%counted%height - path%depth) exit
      end do
      path%counted%low = min(path%counted%low, x(first))
      path%counted%high = max(path%counted%high, x(last))
   end subroutine note_samples

   !> The coordinates from `low` to `high`, in order, at which the pitch cosine is a corner.
   pure subroutine find_corners(self, low, high, x, count)
      class(ellipse), intent(in) :: self
      real(dp), intent(in) :: low, high
      real(dp), intent(inout) :: x(:)
      integer, intent(out) :: count
      real(dp) :: xi, places(2)
      integer :: k, side

      count = 0
      do k = 1, size(self%electrons%pitch%corners)
         xi = self%photon%facing*self%electrons%pitch%corners(k)
         if (abs(xi) == 1) cycle
         places = crossings(self%curve, self%photon, xi)
         do side = 1, 2
            if (places(side) <= 0 .or. places(side) >= 2) cycle
            x(count + 1) = log(places(side)/(2 - places(side)))/2
            if (x(count + 1) > low .and. x(count + 1) < high) count = count + 1
         end do
      end do
      call sort(x(:count))
   end subroutine find_corners

   !> The resonance of a photon with these electrons, which it has yet to load.
   pure type(ellipse) function ellipse_for(photon, electrons) result(path)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons

      path%photon = photon
      path%parts = merge(1, 2, electrons%theta > 0)*brackets_of(photon)
      path%analytic = electrons%analytic .and. electrons%pitch%broad
      path%photon%cancellation = cancellation_for(photon, electrons)
      if (photon%one_mode .and. photon%cancellation > 1 .and. photon%s < 2) then
         path%photon%cancellation = max(path%photon%cancellation, first_cancellation)
      end if
      path%margin = margin_for(photon, electrons)
   end function ellipse_for

   !> A narrow factor in pitch angle can pick out the very electrons for which M and N cancel.
   pure real(dp) function cancellation_for(photon, electrons) result(cancellation)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons

      cancellation = photon%cancellation
      if (.not. electrons%pitch%broad) cancellation = max(cancellation, narrow_cancellation)
   end function cancellation_for

   !> The further e-folds of a tail from which a faint mode may come.
   pure real(dp) function margin_for(photon, electrons) result(margin)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons

      margin = 0
      if (electrons%theta > 0) return
      if (photon%true_sine < near_field .or. (photon%pedestal > 0 .and. photon%cancellation > 1)) margin = tail_margin
   end function margin_for

   pure subroutine set_harmonic(self, n)
      class(ellipse), intent(inout) :: self
      real(dp), intent(in) :: n

      self%curve = geometry_of(self%photon, n/self%photon%s, (n - self%photon%s)*(n + self%photon%s)/self%photon%s**2)
      self%n = n
      self%b = self%curve%radius/self%curve%r
      self%waist = self%photon%deficit + self%photon%share*min((self%photon%sine/self%curve%r)**2, 1.0_dp)
      self%log_size = log(pi*self%photon%s*self%curve%radius**3/self%photon%sine**4)
      call set_order(self%order, n, self%tolerance/self%photon%cancellation)
      ! The exponent falls faster than n t(0) rho^2 and than 2 n rho^3/3 at first, and as 2 n rho in the end.
      self%reach = min(min(sqrt(2*underflow/(n*sqrt(self%waist))), (3*underflow)**(1/3.0_dp)*self%order%root) + underflow/n, &
                       furthest)
   end subroutine set_harmonic

   pure function bounds(self, stretch) result(range)
      class(ellipse), intent(in) :: self
      type(segment), intent(in) :: stretch
      real(dp) :: range(2), rise(2)

      rise = [stretch%low, stretch%high] - self%curve%nearest
      range = 0
      if (rise(2) < 0 .or. rise(1) > self%curve%length .or. (rise(2) == 0 .and. self%curve%length > 0)) return
      range = [max(-self%reach, self%window(1)), min(self%reach, self%window(2))]
      if (self%curve%length == 0) then
         ! At 90 degrees the ellipse has one energy. On the border of two segments it counts in the lower.
         if (rise(1) == 0 .and. (self%electrons%open_below .or. stretch%low > self%electrons%segments(1)%low)) range = 0
         return
      end if
      if (rise(1) > 0) range(1) = max(range(1), log(rise(1)/max(self%curve%length - rise(1), 1.0e-200_dp))/2)
      if (rise(2) < self%curve%length) range(2) = min(range(2), log(rise(2)/(self%curve%length - rise(2)))/2)
   end function bounds

   pure subroutine divide(self, core, edges, count)
      class(ellipse), intent(in) :: self
      type(peak), intent(in) :: core
      real(dp), intent(out) :: edges(most_edges)
      integer, intent(out) :: count
      integer :: corners

      count = plain_edges
      edges(:count) = [core%low, core%centre, core%high, core%high]
      if (self%n(1) < lopsided .or. self%tolerance < three_panels) then
         edges(2:3) = (2*core%centre + [core%low, core%high])/3
      end if
      if (self%electrons%pitch%isotropic .or. .not. self%electrons%pitch%broad .or. self%tolerance >= past_corners) return
      call find_corners(self, core%low, core%high, edges(count + 1:), corners)
      count = count + corners
      call sort(edges(:count))
   end subroutine divide

   pure subroutine place(self, x, c, across, t2, kinetic, parallel, exponent, fall)
      class(ellipse), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      !> across = 1 - c^2
      real(dp), intent(out) :: c(nodes), across(nodes), t2(nodes), kinetic(nodes), parallel(nodes), exponent(nodes), fall(nodes)
      real(dp) :: growth, rest, square
      integer :: i

      do i = 1, nodes
         growth = exp(2*x(i))
         rest = 1/(1 + growth)
         square = x(i)**2
         c(i) = merge(x(i)*(1 - square*(1/3.0_dp - square*(2/15.0_dp))), (growth - 1)*rest, square < 1.0e-5_dp)
         across(i) = 4*(growth*rest)*rest
         kinetic(i) = self%curve%nearest + self%curve%length*(growth*rest)
         parallel(i) = self%curve%first_parallel + (2*self%curve%radius/self%photon%sine**2)*(growth*rest)
         t2(i) = self%waist + (self%photon%share*self%b**2)*c(i)**2
      end do
      call evaluate(self%electrons, kinetic, exponent, fall)
      if (.not. self%electrons%pitch%isotropic) then
         call evaluate_pitch(self%electrons%pitch, self%photon%cosine, self%photon%facing, kinetic, parallel, exponent, fall)
      end if
      exponent = exponent + self%log_size
      call bessel_exponent(nodes, self%n, (self%photon%share*self%b**2)*across, t2, exponent)
   end subroutine place

   pure subroutine sample_ellipse(self, count, x, f)
      class(ellipse), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: c, across, t2, kinetic, parallel, scale, fall, radial

      call place(self, x, c, across, t2, kinetic, parallel, scale, fall)
      if (self%guessing) call note_samples(self, x, scale)
      call exp_or_zero(count, scale)
      call bessel_products(self%order, nodes, t2, scale*across, f(:, 1), f(:, 2), f(:, 3))
      c = -c
      radial = 1/self%b
      parallel = parallel*(1/self%curve%radius)
      kinetic = (1 + kinetic)*(1/self%curve%radius)
      call set_brackets(self%photon, c, radial, parallel, kinetic, fall, self%parts, f)
   end subroutine sample_ellipse

   pure subroutine ellipse_envelope(self, x, exponent)
      class(ellipse), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp), dimension(nodes) :: c, across, t2, kinetic, parallel, fall

      call place(self, x, c, across, t2, kinetic, parallel, exponent, fall)
      exponent = exponent + min(log_four - 2*abs(x), 0.0_dp)
      if (self%curve%nearest > slow .or. self%electrons%finite_at_rest) return
      ! Where dN/dgamma stays finite at rest, the slope of g makes the absorption outlast the emission.
      exponent = exponent + log(1 + slow/max(kinetic, 1.0e-100_dp))
   end subroutine ellipse_envelope
end module cyclo_ellipse
