!> The parts of cyclo_closed_kernel that have poles, as functions of the order: all of it below the split, and above it the
!> factor of the cotangent.
!>
!> At one order the electrons lie on the resonance ellipse of cyclo_ellipse, with N = -R c. The kernel is the same at c and
!> -c, up to the sign of V, so both are taken together, at v = 1 - |c|. The electrons of a step have one energy, and their
!> order is linear in N.
module cyclo_closed_orders
   use cyclo_bessel, only: bessel_order, set_order
   use cyclo_closed_kernel, only: faraday_parts, low_order, low_order_of, part_noise, part_q, part_v, ripple_kernel, &
                                  set_faraday_parts, whole_kernel
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, sort
   use cyclo_ellipse_geometry, only: crossings, ellipse_geometry, geometry_of
   use cyclo_pitch, only: evaluate_pitch
   use cyclo_poles, only: pole_integrand
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_wave, only: wave
   implicit none
   private
   public :: resonances, order_integrand, over_orders, over_step, resonances_of, orders_from, step_at

   !> The e-folds of energy that a first panel along an ellipse spans at most, as in cyclo_energy_panels.
   real(dp), parameter :: widest = 5
   !> What rounding leaves of V where the two halves of an ellipse cancel: see cyclo_closed_smooth.
   real(dp), parameter :: rounding = 256*epsilon(1.0_dp)

   !> The electrons that resonate at one order.
   !> The coordinate is log(v + knee), which follows the energy where that rises from near rest.
   type, extends(integrand) :: resonances
      type(wave) :: photon
      type(distribution) :: electrons
      logical :: low
      type(low_order) :: series
      type(bessel_order) :: order
      type(ellipse_geometry) :: curve
      real(dp) :: r, knee
      !> The range of 1 + c that holds electrons.
      real(dp) :: held(2)
   contains
      procedure :: sample => sample_ellipse
   end type resonances

   !> A function with a pole at every whole order.
   type, abstract, extends(pole_integrand) :: order_integrand
      type(resonances) :: path
      !> The size beside which the error of one order counts.
      real(dp) :: others(faraday_parts) = 0
   end type order_integrand

   !> All the electrons, as a function of the order less an origin.
   type, extends(order_integrand) :: over_orders
   contains
      procedure :: sample => sample_orders
   end type over_orders

   !> The electrons of a step, as a function of their N.
   type, extends(order_integrand) :: over_step
      real(dp) :: kinetic
   contains
      procedure :: sample => sample_step
   end type over_step

contains

   pure type(resonances) function resonances_of(photon, electrons, tolerance) result(path)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance

      path%photon = photon
      path%electrons = electrons
      if (electrons%pitch%isotropic) path%electrons%pitch%features = [real(dp) ::]
      call set_faraday_parts(path, tolerance)
   end function resonances_of

   !> With `ripple`, the function is the factor of the cotangent. Otherwise it is the whole kernel, below the split.
   pure subroutine start(f, path, origin, ripple)
      class(order_integrand), intent(inout) :: f
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: origin
      logical, intent(in) :: ripple

      f%path = path
      call set_faraday_parts(f, path%tolerance)
      f%whole = anint(origin)
      f%offset = origin - f%whole
      f%cotangent = ripple
      f%singular = .not. ripple
   end subroutine start

   pure type(over_orders) function orders_from(path, origin, ripple) result(f)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: origin
      logical, intent(in) :: ripple

      call start(f, path, origin, ripple)
   end function orders_from

   pure type(over_step) function step_at(path, kinetic, ripple) result(f)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: kinetic
      logical, intent(in) :: ripple

      call start(f, path, path%photon%s*path%photon%sine**2*(1 + kinetic), ripple)
      f%slope = path%photon%s*path%photon%cosine
      f%kinetic = kinetic
   end function step_at

   pure subroutine kernel_of(path, across2, lag, kernel)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: across2(nodes), lag(nodes)
      real(dp), intent(out) :: kernel(nodes, 2)

      if (path%low) then
         call whole_kernel(path%series, path%r, path%photon%sine, across2, lag, kernel)
      else
         call ripple_kernel(path%order, path%r, path%photon%sine, across2, lag, kernel)
      end if
   end subroutine kernel_of

   !> The distribution and its fall.
   pure subroutine weigh(path, kinetic, parallel, g, fall)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: kinetic(nodes), parallel(nodes)
      real(dp), intent(out) :: g(nodes), fall(nodes)

      call evaluate(path%electrons, kinetic, g, fall)
      if (.not. path%electrons%pitch%isotropic) then
         call evaluate_pitch(path%electrons%pitch, path%photon%cosine, path%photon%facing, kinetic, parallel, g, fall)
      end if
      call exp_or_zero(nodes, g)
   end subroutine weigh

   !> -Df where 1 + c is `place`. No panel spans an end of the distribution.
   pure function slope_at(path, place) result(slope)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: place(nodes)
      real(dp) :: slope(nodes), fall(nodes)

      slope = 0
      if (place(nodes/2) < path%held(1) .or. place(nodes/2) > path%held(2)) return
      associate (curve => path%curve)
         call weigh(path, curve%nearest + (curve%length/2)*place, curve%first_parallel + (curve%radius/path%photon%sine**2)*place, &
                    slope, fall)
      end associate
      slope = slope*fall
   end function slope_at

   pure subroutine sample_ellipse(self, count, x, f)
      class(resonances), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: v, measure, near, far

      measure = x
      call exp_or_zero(count, measure)
      v = min(max(measure - self%knee, 0.0_dp), 1.0_dp)
      measure = measure*(self%photon%s*self%curve%radius/self%photon%sine**2)
      call kernel_of(self, v*(2 - v)*(self%curve%radius/self%photon%sine)**2, self%curve%radius*(1 - v), f(:, :2))
      near = slope_at(self, v)*measure
      far = slope_at(self, 2 - v)*measure
      f(:, part_noise) = (rounding/self%tolerance)*f(:, part_v)*far
      f(:, part_q) = f(:, part_q)*(near + far)
      f(:, part_v) = f(:, part_v)*(near - far)
   end subroutine sample_ellipse

   !> Prepare the kernel of the order at x, for electrons whose p_perp^2 is at most `across2`.
   pure subroutine set_kernel(f, x, across2)
      class(order_integrand), intent(inout) :: f
      real(dp), intent(in) :: x, across2

      associate (path => f%path, a => f%whole + (f%offset + f%slope*x))
         path%r = a/path%photon%s
         path%low = .not. f%cotangent
         if (path%low) then
            path%series = low_order_of(a, f%whole + f%pole, (f%offset - f%pole) + f%slope*x, &
                                       across2*(path%photon%s*path%photon%sine)**2, f%tolerance)
         else
            call set_order(path%order, a, f%tolerance/2)
         end if
      end associate
   end subroutine set_kernel

   !> 1 + c at a kinetic energy, on the ellipse at x. Near 90 degrees that is a small difference, which x keeps.
   elemental real(dp) function place_of(f, x, kinetic) result(place)
      type(over_orders), intent(in) :: f
      real(dp), intent(in) :: x, kinetic

      associate (path => f%path, s => f%path%photon%s, sine => f%path%photon%sine, cosine => f%path%photon%cosine)
         if (path%curve%length > path%curve%nearest) then
            place = 2*(kinetic - path%curve%nearest)/path%curve%length
         else
            place = 1 + ((s*(sine**2*kinetic - cosine**2) + (s - f%whole - f%offset)) - x)/(s*cosine*path%curve%radius)
         end if
      end associate
   end function place_of

   !> The v at which a first panel ends: the ends and bends of the distribution, and the foot of the kernel's peak.
   pure subroutine find_places(f, x, places, count)
      type(over_orders), intent(in) :: f
      real(dp), intent(in) :: x
      real(dp), intent(out) :: places(:)
      integer, intent(out) :: count
      real(dp) :: depth
      integer :: k

      associate (path => f%path, electrons => f%path%electrons)
         count = size(electrons%segments) + 3
         places(:count) = place_of(f, x, [electrons%segments%low, electrons%bends, maxval(electrons%segments%high)])
         do k = 1, size(electrons%pitch%features)
            places(count + 1:count + 2) = crossings(path%curve, path%photon, path%photon%facing*electrons%pitch%features(k))
            count = count + 2
         end do
         places(:count) = min(places(:count), 2 - places(:count))
         count = count + 1
         if (path%low) then
            ! Debye's term peaks as 1/t, within S/R of c = 0. Its share is the square of that.
            places(count) = merge(1 - 4*path%photon%sine/path%curve%radius, 0.0_dp, &
                                  path%photon%sine**2 > f%tolerance*path%curve%radius**2)
         else
            ! The exponent falls as a t c^2 at first, and then as 2 a c^3/3.
            depth = (2 - log(f%tolerance))/path%order%n
            places(count) = 1 - min(sqrt(depth*path%r/path%photon%sine), (1.5_dp*depth)**(1/3.0_dp)) &
                            *(path%r/path%curve%radius)
         end if
         if (places(count) < 0.5_dp) count = count - 1
      end associate
   end subroutine find_places

   pure subroutine integrate_ellipse(f, x, total)
      type(over_orders), intent(inout) :: f
      real(dp), intent(in) :: x
      real(dp), intent(out) :: total(faraday_parts)
      !> Enough for any ellipse: it spans less than 200 e-folds of energy.
      integer, parameter :: most_added = 40
      real(dp) :: places(size(f%path%electrons%segments) + 2*size(f%path%electrons%pitch%features) + 5)
      real(dp) :: edges(size(places) + most_added), magnitude(faraday_parts), range(2), r, excess, next
      integer :: count, used, k

      total = 0
      associate (path => f%path, s => f%path%photon%s, sine => f%path%photon%sine, segments => f%path%electrons%segments)
         r = (f%whole + (f%offset + x))/s
         excess = ((f%whole - s + f%offset) + x)/s*(r + 1)  ! r^2 - 1
         path%curve = geometry_of(path%photon, r, excess)
         if (.not. path%curve%exists) return
         path%held = place_of(f, x, [segments(1)%low, segments(size(segments))%high])
         range = [max(min(path%held(1), 2 - path%held(2)), 0.0_dp), min(path%held(2), 2 - path%held(1), 1.0_dp)]
         if (range(2) <= range(1)) return
         path%knee = path%curve%nearest + merge(path%electrons%bends(1), 0.0_dp, path%electrons%finite_at_rest)
         path%knee = min(2*max(path%knee, 1.0e-30_dp)/path%curve%length, 2.0_dp)
         call set_kernel(f, x, range(2)*(2 - range(2))*(path%curve%radius/sine)**2)
      end associate
      call find_places(f, x, places, count)
      places(count + 1) = range(2)
      call sort(places(:count + 1))
      edges(1) = log(range(1) + f%path%knee)
      used = 1
      do k = 1, count + 1
         if (places(k) <= range(1) .or. places(k) > range(2)) cycle
         next = log(places(k) + f%path%knee)
         do while (next > edges(used))
            ! A panel may be a fifth too wide, so that no sliver follows it.
            edges(used + 1) = merge(next, edges(used) + widest, next < edges(used) + 1.2_dp*widest)
            used = used + 1
         end do
      end do
      magnitude = f%others
      call integrate(f%path, edges(:used), total, magnitude)
   end subroutine integrate_ellipse

   pure subroutine sample_step(self, count, x, f)
      class(over_step), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: g(nodes), fall(nodes), across2(nodes), kernel(nodes, 2), p2, last
      integer :: i

      associate (sine => self%path%photon%sine, cosine => self%path%photon%cosine)
         p2 = self%kinetic*(2 + self%kinetic)
         last = cosine*(1 + self%kinetic) + sqrt(p2)
         across2 = max((x - (cosine**2 - sine**2*p2)/last)*(last - x), 0.0_dp)
         call weigh(self%path, spread(self%kinetic, 1, nodes), cosine*(1 + self%kinetic) - x, g, fall)
      end associate
      do i = 1, count
         call set_kernel(self, x(i), across2(i))
         call kernel_of(self%path, spread(across2(i), 1, nodes), spread(x(i), 1, nodes), kernel)
         f(i, :faraday_parts) = [kernel(1, :)*g(i)*self%path%photon%s**2, 0.0_dp]
      end do
   end subroutine sample_step

   pure subroutine sample_orders(self, count, x, f)
      class(over_orders), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: total(faraday_parts)
      integer :: i

      f(:, :faraday_parts) = 0
      do i = 1, count
         call integrate_ellipse(self, x(i), total)
         f(i, :faraday_parts) = total
      end do
      self%converged = self%converged .and. self%path%converged
   end subroutine sample_orders
end module cyclo_closed_orders
