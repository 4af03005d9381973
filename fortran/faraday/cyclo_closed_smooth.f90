!> The smooth part of cyclo_closed_kernel, integrated over pitch angle and then over energy.
!>
!> With N = S sinh(u), the electrons of rapidity y have u within y of atanh(C). The coordinate is w = u - atanh(C).
!> K_V is odd in u to leading order, and far larger than its integral, so u and -u are taken together.
module cyclo_closed_smooth
   use cyclo_closed_kernel, only: faraday_parts, part_noise, part_q, part_v, set_faraday_parts, split_order, smooth_kernel
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero, first_true, inverse_sinh, rapidity_of, sinh_of, sort
   use cyclo_energy_panels, only: most_rapidities, rapidity_edges
   use cyclo_pitch, only: evaluate_pitch
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   use cyclo_wave, only: wave
   implicit none
   private
   public :: smooth_part, smooth_step

   !> What rounding leaves of K_V at u and -u, which cancel near 90 degrees.
   real(dp), parameter :: rounding = 4*epsilon(1.0_dp)
   !> The share of that which the mean over many nodes leaves in rho_V, as its `noise`.
   real(dp), parameter :: averaged = 0.1_dp
   !> Past this rapidity and the last bend, a formula's integrand is a power of the energy, or falls faster.
   real(dp), parameter :: asymptotic = 3
   !> Its tail is left out once it falls by this much in an e-fold of energy. It is not trusted to fall by more than the second.
   real(dp), parameter :: slowest = 0.5_dp, steepest = 3

   !> The electrons of one energy.
   type, extends(integrand) :: over_pitch
      type(wave) :: photon
      type(distribution) :: electrons
      real(dp) :: kinetic, shift, fall
      !> The true cosine over the photon's.
      real(dp) :: untilt
      logical :: folded, step = .false.
   contains
      procedure :: sample => sample_pitch
   end type over_pitch

   type, extends(integrand) :: over_energy
      type(over_pitch) :: shell
      !> The size, per unit rapidity, beside which a shell's error counts.
      real(dp) :: others(3) = 0
      !> The highest rapidity so far, and what lies beyond it if the samples go on falling as they do there.
      real(dp) :: highest = 0, beyond(2) = 0
   contains
      procedure :: sample => sample_energy
   end type over_energy

contains

   !> K times the fall of the distribution, and times dp_z/dw, given w, N and r t.
   pure subroutine one_side(self, w, lag, width, f)
      type(over_pitch), intent(in) :: self
      real(dp), intent(in) :: w(nodes), lag(nodes), width(nodes)
      real(dp), intent(out) :: f(nodes, 2)
      real(dp), dimension(nodes) :: e, half, excess, across2, weight, fall, kinetic
      real(dp) :: ahead, behind

      half = w/2
      call sinh_of(nodes, half)
      excess = max(self%kinetic - 2*half**2, 0.0_dp)  ! gamma - cosh(w)
      e = (abs(half) + sqrt(1 + half**2))**2
      e = merge(e, 1/e, w > 0)
      ahead = (1 + self%photon%cosine)/2
      behind = self%photon%sine**2/(4*ahead)
      across2 = 2*excess*(ahead**2*e + behind**2/e + 2*ahead*behind*(1 + self%kinetic))
      call smooth_kernel(self%photon%s, self%photon%sine, across2, lag, width, self%tolerance, f)
      if (self%electrons%pitch%isotropic) then
         weight = width*merge(1.0_dp, self%fall, self%step)
      else
         weight = 0
         fall = self%fall
         kinetic = self%kinetic
         call evaluate_pitch(self%electrons%pitch, self%photon%cosine, self%photon%facing, kinetic, &
                             self%photon%cosine*excess - 2*half*sqrt(1 + half**2), weight, fall)
         call exp_or_zero(nodes, weight)
         weight = weight*width*merge(1.0_dp, fall, self%step)
      end if
      f(:, 1) = f(:, 1)*weight
      f(:, 2) = f(:, 2)*weight*self%untilt
   end subroutine one_side

   pure subroutine sample_pitch(self, count, x, f)
      class(over_pitch), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: lag(nodes), width(nodes), mirrored(nodes, 2)

      lag = x + self%shift
      call sinh_of(count, lag)
      lag = lag*self%photon%sine
      width = sqrt(self%photon%sine**2 + lag**2)
      call one_side(self, x, lag, width, f(:, :2))
      f(:, part_noise) = 0
      if (.not. self%folded) return
      call one_side(self, -2*self%shift - x, -lag, width, mirrored)
      f(:, part_noise) = (rounding/self%tolerance)*f(:, 2)
      f(:, 1) = f(:, 1) + mirrored(:, 1)
      f(:, 2) = f(:, 2) + mirrored(:, 2)
   end subroutine sample_pitch

   !> The integral over the electrons of one energy that lie above the split, for g = 1.
   pure subroutine integrate_shell(f, kinetic, rapidity, others, total)
      type(over_pitch), intent(inout) :: f
      real(dp), intent(in) :: kinetic, rapidity, others(3)
      real(dp), intent(out) :: total(faraday_parts)
      !> The e-folds of N past its knee over which the Airy functions settle into powers.
      real(dp), parameter :: settled = 1.5_dp
      !> For fast electrons, all but a twentieth of the pitch cosines lie within this of the last w.
      real(dp), parameter :: most_pitches = 3
      real(dp) :: edges(size(f%electrons%pitch%features) + 5), magnitude(faraday_parts), lowest, mirror, gamma, p, knee
      integer :: k

      f%kinetic = kinetic
      gamma = 1 + kinetic
      p = sqrt(kinetic*(2 + kinetic))
      total = 0
      associate (s => f%photon%s, sine => f%photon%sine, cosine => f%photon%cosine)
         lowest = max(inverse_sinh((split_order/s - sine**2*gamma)/(cosine*sine)) - f%shift, -rapidity)
         if (lowest >= rapidity) return
         mirror = min(max(-2*f%shift - lowest, lowest), rapidity)
         knee = log(1 + 2*gamma*sine*(split_order + s*gamma*sine**2)**(-1/3.0_dp)) + settled - f%shift
         edges(:4) = [max(lowest, -f%shift), mirror, rapidity, merge(knee, rapidity, knee < rapidity - settled)]
         edges(5) = merge(rapidity - most_pitches, rapidity, rapidity > 2*most_pitches .and. .not. f%electrons%pitch%isotropic)
         edges(6:) = abs(inverse_sinh((cosine*gamma - p*f%photon%facing*f%electrons%pitch%features)/sine)) - f%shift
      end associate
      edges = min(max(edges, edges(1)), rapidity)
      call sort(edges)
      k = count(edges <= mirror)
      magnitude = others
      f%folded = .true.
      if (mirror > edges(1)) call integrate(f, edges(count(edges == edges(1)):k), total, magnitude)
      f%folded = .false.
      ! Near 90 degrees what is left is a sliver at p_perp = 0, whose share of V is about its width.
      if (rapidity - mirror < f%tolerance/100*min(rapidity, 1.0_dp)) return
      if (k < size(edges)) call integrate(f, edges(k:first_true(edges == rapidity)), total, magnitude)
   end subroutine integrate_shell

   pure subroutine sample_energy(self, count, x, f)
      class(over_energy), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp), dimension(nodes) :: kinetic, weight, fall
      real(dp) :: total(faraday_parts)
      integer :: i

      kinetic = x/2
      call sinh_of(nodes, kinetic)
      kinetic = 2*kinetic**2
      call evaluate(self%shell%electrons, kinetic, weight, fall)
      call exp_or_zero(nodes, weight)
      weight = weight*sqrt(kinetic*(2 + kinetic))*self%shell%photon%s**2
      f(:, :3) = 0
      do i = 1, count
         if (weight(i) < 1.0e-200_dp) cycle
         self%shell%fall = fall(i)
         call integrate_shell(self%shell, kinetic(i), x(i), min(self%others, 1.0e90_dp)/weight(i), total)
         f(i, :3) = total*weight(i)
      end do
      if (x(count) < self%highest) return
      self%highest = x(count)
      ! The two nodes lie well apart, so that a change of sign between them cannot pass for a fall.
      associate (last => max(abs(f(count, :2)), abs(f(count - count/4, :2))*exp(-steepest*(x(count) - x(count - count/4)))))
         self%beyond = merge(last/slowest, huge(last), last <= abs(f(count/2, :2))*exp(-slowest*(x(count) - x(count/2))))
      end associate
   end subroutine sample_energy

   pure subroutine prepare(f, electrons, tolerance)
      type(over_pitch), intent(out) :: f
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance

      f%electrons = electrons
      if (electrons%pitch%isotropic) f%electrons%pitch%features = [real(dp) ::]
      call set_faraday_parts(f, tolerance)
   end subroutine prepare

   !> Set the photon for shells from this rapidity up. Far above the split, and for a distribution that is even in the pitch
   !> cosine, rho_Q is even in C and rho_V odd. Near 90 degrees they are then taken further off, where rounding leaves more.
   pure subroutine aim(f, photon, rapidity)
      type(over_pitch), intent(inout) :: f
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: rapidity

      f%photon = photon
      associate (square => f%tolerance/100)
         if (photon%cosine**2 < square .and. f%electrons%pitch%symmetric .and. photon%s*cosh(rapidity) > 2*split_order) then
            f%photon%cosine = sqrt(square)
            f%photon%sine = sqrt(1 - square)
         end if
      end associate
      f%untilt = photon%cosine/f%photon%cosine
      f%shift = inverse_sinh(f%photon%cosine/f%photon%sine)
   end subroutine aim

   !> The part of rho_Q and rho_V that the slope of the distribution gives. Its error may be the tolerance times `others`.
   pure subroutine smooth_part(photon, electrons, tolerance, others, rho, noise, converged)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance, others(2)
      real(dp), intent(out) :: rho(2)
      real(dp), intent(inout) :: noise
      logical, intent(inout) :: converged
      real(dp), parameter :: narrow = 5
      type(over_energy) :: f
      real(dp) :: edges(most_rapidities + 3), crossings(3), total(faraday_parts), magnitude(faraday_parts), last_slow, settled
      integer :: i, k, slow, count

      call prepare(f%shell, electrons, tolerance)
      call set_faraday_parts(f, tolerance)
      ! The split enters and leaves the shells at the first two rapidities. At the third it crosses the peak of Debye's term,
      ! which is narrow if the ratio is large.
      crossings = 0
      associate (ratio => split_order/(photon%s*photon%sine), shift => inverse_sinh(photon%cosine/photon%sine))
         if (ratio > 1) crossings(:2) = abs(inverse_sinh(sqrt((ratio - 1)*(ratio + 1))) + [-1, 1]*shift)
         if (ratio*photon%cosine > narrow) crossings(3) = log(2*ratio/photon%sine)
      end associate
      total = 0
      magnitude = [others, 0.0_dp]
      settled = max(asymptotic, crossings(2), rapidity_of(maxval(electrons%bends)))
      do i = 1, size(electrons%segments)
         call rapidity_edges(electrons, electrons%segments(i)%low, electrons%segments(i)%high, edges, slow, count)
         last_slow = edges(slow)
         edges(count + 1:count + 3) = min(max(crossings, edges(1)), edges(count))
         call sort(edges(:count + 3))
         do k = 1, count + 2
            if (edges(k + 1) <= edges(k)) cycle
            call aim(f%shell, photon, edges(k))
            f%singular = edges(k + 1) <= last_slow .and. edges(k) > 0
            f%others = magnitude/(4*(edges(k + 1) - edges(k)))
            call integrate(f, edges(k:k + 1), total, magnitude)
            if (.not. electrons%analytic .or. edges(k + 1) < settled) cycle
            if (all(f%beyond <= tolerance*magnitude(:2)/4)) exit
         end do
      end do
      rho = total(part_q:part_v)
      noise = noise + magnitude(part_noise)*tolerance*averaged
      converged = converged .and. f%converged .and. f%shell%converged
   end subroutine smooth_part

   !> The same for a step down at a kinetic energy.
   pure subroutine smooth_step(photon, electrons, kinetic, tolerance, others, rho, noise, converged)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: kinetic, tolerance, others(2)
      real(dp), intent(out) :: rho(2)
      real(dp), intent(inout) :: noise
      logical, intent(inout) :: converged
      type(over_pitch) :: f
      real(dp) :: g(nodes), fall(nodes), total(faraday_parts)

      call prepare(f, electrons, tolerance)
      call aim(f, photon, rapidity_of(kinetic))
      f%step = .true.
      f%fall = 0
      call evaluate(electrons, spread(kinetic, 1, nodes), g, fall)
      call exp_or_zero(nodes, g)
      g = g*photon%s**2
      total = 0
      if (g(1) > 1.0e-200_dp) call integrate_shell(f, kinetic, rapidity_of(kinetic), [min(others, 1.0e90_dp), 0.0_dp]/g(1), total)
      rho = total(part_q:part_v)*g(1)
      noise = noise + abs(total(part_noise))*g(1)*tolerance*averaged
      converged = converged .and. f%converged
   end subroutine smooth_step
end module cyclo_closed_smooth
