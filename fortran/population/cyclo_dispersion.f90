!> The Faraday terms of any distribution at any frequency, from its absorption by Kramers and Kronig's relations.
!>
!> Harmonic n absorbs c(r) at the frequency n/r, in the unit of cyclo_directed. In that unit,
!>
!>    rho_Q = -(2 s/pi) sum PV int n c_Q dr/(n^2 - s^2 r^2),    rho_V = -(2 s^2/pi) sum PV int r c_V dr/(n^2 - s^2 r^2).
!>
!> Each line is transformed by itself, so the sum over n is as smooth as that of the absorption.
module cyclo_dispersion
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: sort
   use cyclo_ellipse, only: ellipse, ellipse_for
   use cyclo_ellipse_sum, only: ellipse_term
   use cyclo_polarization, only: bracket_size, polarizations, stokes_and_modes, stokes_i, stokes_q, stokes_v
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_schott, only: direction
   use cyclo_series, only: last_resolved, sum_series
   use cyclo_wave, only: vacuum_wave
   implicit none
   private
   public :: faraday_by_dispersion, features

   !> At 90 degrees a step absorbs in lines without width. This tilt gives them one, and its effect is of second order.
   real(dp), parameter, public :: least_cosine = 1.0e-7_dp
   !> Near the field, Q is a small difference. Its error may be this share of I.
   real(dp), parameter :: finest = 1.0e-11_dp
   !> The ratio of harmonic numbers, or of values of r, that one panel spans at most.
   real(dp), parameter :: widest = 40

   !> One harmonic's integrands, of r - sin, or if `folded` of the distance from the pole on both of its sides.
   type, extends(integrand) :: line_transform
      type(ellipse) :: path
      real(dp) :: s, n, line_tolerance
      logical :: folded
   contains
      procedure :: sample => sample_line
   end type line_transform

   type, extends(integrand) :: dispersion_sum
      type(line_transform) :: line
      !> The energies at which the distribution changes.
      real(dp), allocatable :: landmarks(:)
      !> The largest n times the magnitude of a term, so far.
      real(dp) :: largest(2) = 0
   contains
      procedure :: sample => sample_harmonics
   end type dispersion_sum

contains

   !> The two integrands without the factor 1/(r - pole).
   pure subroutine residues(f, r, values)
      type(line_transform), intent(inout) :: f
      real(dp), intent(in) :: r
      real(dp), intent(out) :: values(2)
      real(dp) :: parts(2*bracket_size), unresolved(2*bracket_size), stokes(polarizations)

      f%path%photon%s = f%n/r
      call ellipse_term(f%path, f%n, f%line_tolerance, parts, unresolved)
      f%converged = f%converged .and. all(unresolved <= 10*f%tolerance*maxval(abs(parts)))
      stokes = stokes_and_modes(parts(bracket_size + 1:), 1.0_dp, 1.0_dp)
      if (abs(stokes(stokes_q)) < finest*abs(stokes(stokes_i))) stokes(stokes_q) = 0
      values = [f%n*stokes(stokes_q), f%s*r*stokes(stokes_v)]*(2/(pi*(f%n + f%s*r)))
   end subroutine residues

   pure subroutine sample_line(self, count, x, f)
      class(line_transform), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: above(2), below(2)
      integer :: i

      associate (pole => self%n/self%s, sine => self%path%photon%sine)
         do i = 1, count
            if (self%folded) then
               call residues(self, pole + x(i), above)
               call residues(self, pole - x(i), below)
               f(i, :2) = (above - below)/x(i)
            else
               call residues(self, sine + x(i), above)
               f(i, :2) = above/((sine - pole) + x(i))
            end if
         end do
      end associate
   end subroutine sample_line

   !> The values of r at which the electrons of one energy start, are brightest and end, and the beam between.
   pure function features(photon_sine, cosine, kinetic, n) result(r)
      real(dp), intent(in) :: photon_sine, cosine, kinetic, n
      real(dp) :: r(5), p, across2, beam

      p = sqrt(kinetic*(2 + kinetic))
      across2 = 1 + (p*photon_sine)**2
      r(1) = across2/(1 + kinetic + p*cosine)
      r(3) = across2/(1 + kinetic)
      r(5) = 1 + kinetic + p*cosine
      beam = 4*r(3)*cosine*p/(1 + kinetic)*n**(-1/3.0_dp)
      r([2, 4]) = merge([r(3) - beam, r(3) + beam], r(3), r(3) - 2*beam > r(1))
   end function features

   !> Integrate from `low` to `high`, with panels that start at the `marks` and that span no vast ratio.
   pure recursive subroutine integrate_marked(f, low, high, marks, total, magnitude)
      type(line_transform), intent(inout) :: f
      real(dp), intent(in) :: low, high, marks(:)
      real(dp), intent(inout) :: total(2), magnitude(2)
      real(dp), allocatable :: edges(:)
      real(dp) :: step

      if (high <= low) return
      edges = [low, pack(marks, marks > low .and. marks < high), high]
      step = high/widest
      do while (f%singular .and. step > 2*max(low, min(f%path%photon%sine, 0.1_dp)))
         edges = [edges, step]
         step = step/widest
      end do
      call sort(edges)
      call integrate(f, edges, total, magnitude)
   end subroutine integrate_marked

   pure subroutine sample_harmonics(self, count, x, f)
      class(dispersion_sum), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: marks(5*size(self%landmarks)), total(2), magnitude(2), low, high, pole, reach
      integer :: i, k

      associate (line => self%line, sine => self%line%path%photon%sine, cosine => self%line%path%photon%cosine)
         do i = 1, count
            line%n = x(i)
            marks = [(features(sine, cosine, self%landmarks(k), x(i)), k=1, size(self%landmarks))] - sine
            ! Between the ends of the distribution lie the electrons that reach r = sin, if their momentum is cot.
            low = minval(marks)
            if (sine*(1 + minval(self%landmarks)) < 1 .and. sine*(1 + maxval(self%landmarks)) > 1) low = 0
            high = maxval(marks)
            pole = x(i)/line%s - sine
            reach = merge(pole/2, 0.0_dp, pole > 0 .and. pole/2 < high .and. 1.5_dp*pole > low)
            total = 0
            magnitude = self%largest/x(i)
            line%singular = .true.
            line%folded = .false.
            if (reach == 0) then
               call integrate_marked(line, max(low, 0.0_dp), high, marks, total, magnitude)
            else
               call integrate_marked(line, max(low, 0.0_dp), pole - reach, marks, total, magnitude)
               call integrate_marked(line, pole + reach, high, marks, total, magnitude)
               line%singular = .false.
               line%folded = .true.
               call integrate_marked(line, 0.0_dp, reach, abs(marks - pole), total, magnitude)
            end if
            f(i, :2) = total
            self%largest = max(self%largest, x(i)*abs(total))
         end do
      end associate
   end subroutine sample_harmonics

   !> Add rho_Q and rho_V at |cosine| to `rho`, for a few segments. On entry, `magnitude` is that of what they add to.
   pure subroutine faraday_by_dispersion(s, view, electrons, tolerance, rho, magnitude, converged)
      real(dp), intent(in) :: s, tolerance
      type(direction), intent(in) :: view
      type(distribution), intent(in) :: electrons
      real(dp), intent(inout) :: rho(2), magnitude(2)
      logical, intent(inout) :: converged
      !> No harmonic counts past this many times the cube of an electron's Lorentz factor across the line of sight.
      real(dp), parameter :: last_factor = 100
      type(dispersion_sum) :: f
      real(dp), allocatable :: marks(:)
      real(dp) :: cosine, first, next, last, before(2)
      integer :: k

      cosine = max(abs(view%cosine), least_cosine)
      f%line%path = ellipse_for(vacuum_wave(s, direction(cosine, view%sine)), electrons)
      f%line%path%electrons = electrons
      f%line%path%parts = 2*bracket_size
      f%line%path%margin = 0
      f%line%s = s
      f%line%parts = 2
      f%line%tolerance = tolerance/2
      f%line%line_tolerance = max(tolerance*view%sine**2/2, finest)
      f%parts = 2
      f%singular = .true.
      f%tolerance = tolerance
      f%largest = magnitude
      f%landmarks = [electrons%segments(1)%low, electrons%segments%high, pack(electrons%segments(2:)%low, &
                     electrons%segments(2:)%low > electrons%segments(:size(electrons%segments) - 1)%high), &
                     pack(electrons%bends, electrons%bends > 0)]
      marks = s*[(features(view%sine, cosine, f%landmarks(k), 1.0e9_dp), k=1, size(f%landmarks))]
      marks = [pack(marks, marks < last_resolved), s*view%sine]
      last = aint(last_factor*(1 + (maxval(f%landmarks)*(2 + maxval(f%landmarks)))*view%sine**2)**1.5_dp)
      first = 1
      next = 9
      do while (first <= last)
         before = rho
         call sum_series(f, 0.0_dp, first, min(next - 1, last), marks, rho, magnitude)
         ! Past the harmonics that resonate, the terms of an analytic distribution fall steadily.
         if (electrons%analytic .and. first > s .and. all(abs(rho - before) <= tolerance/4*magnitude)) exit
         first = next
         next = next*widest
      end do
      converged = converged .and. f%converged .and. f%line%converged
   end subroutine faraday_by_dispersion
end module cyclo_dispersion
