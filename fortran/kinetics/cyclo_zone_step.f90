!> Newton's method for the step of cyclo_zone. For a given light the electrons follow at once, so the unknowns are log(J).
!>
!> If it fails, the answer for a shorter step gives it a better start.
module cyclo_zone_step
   use cyclo_constants, only: dp, light_speed, pi
   use cyclo_interrupt, only: poll
   use cyclo_linear, only: factorize, solve_factorized
   use cyclo_zone, only: energy_miss, faintest_light, jacobian_of, respond_to_light, zone, zone_state
   implicit none
   private
   public :: take_step

   !> The iteration ends at the first error in log(J). If rounding stops it earlier, the second will do.
   real(dp), parameter :: goal = 2.0e-14_dp, bearable = 1.0e-8_dp
   !> The most that log(J) may change in one iteration, and the brightest J that is tried.
   real(dp), parameter :: longest_change = 8, brightest_light = 1.0e80_dp
   !> A Jacobian is used again for as long as each iteration shrinks the error by this factor.
   real(dp), parameter :: quick = 0.05_dp
   integer, parameter :: most_iterations = 30, most_attempts = 80, most_halvings = 5, most_failures = 3

   !> The equations that Newton's method solves, with the factors of their Jacobian.
   type :: equations
      !> The bins whose light is bright enough to move electrons.
      integer, allocatable :: active(:)
      !> The place among them of the one whose equation gives way to the balance of energy, or 0.
      integer :: replaced = 0
      real(dp), allocatable :: factors(:, :)
      integer, allocatable :: pivots(:)
   end type equations

contains

   !> The light that the electrons of a state would leave.
   pure function own_light(now)
      type(zone_state), intent(in) :: now
      real(dp), allocatable :: own_light(:)

      own_light = min(max(now%gains/now%losses, faintest_light), brightest_light)
   end function own_light

   !> Light moves electrons across a face if its temperature, J/(2 m nu^2) in units of m c^2, is not far below the step.
   pure function is_active(it, now)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      logical, allocatable :: is_active(:)

      is_active = max(now%light, own_light(now))*it%per_photon > epsilon(1.0_dp)*minval(it%steps)
   end function is_active

   !> In a closed zone and a long step, the photons' equations cancel to far below their rounding, and leave the total energy
   !> free. So the balance of energy takes the place of the equation with the largest terms, if those exceed that energy.
   pure subroutine choose(it, now, system)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      type(equations), intent(out) :: system
      real(dp), allocatable :: exchanged(:)
      real(dp) :: miss, energy
      integer :: k

      system%active = pack([(k, k=1, size(now%light))], is_active(it, now))
      if (size(system%active) == 0) return
      exchanged = 4*pi/light_speed*it%bands(system%active)*min(now%gains(system%active), &
                                                               now%light(system%active)*now%losses(system%active))
      call energy_miss(it, now, miss, energy)
      if (maxval(exchanged) > energy) system%replaced = maxloc(exchanged, 1)
   end subroutine choose

   pure function misses_of(it, now, system) result(misses)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      type(equations), intent(in) :: system
      real(dp), allocatable :: misses(:)
      real(dp) :: energy

      misses = own_light(now)
      associate (have => now%light(system%active), want => misses(system%active))
         ! The ratio keeps more digits than the difference of two logarithms.
         misses = log(min(max(have, 1.0e-100_dp*want), 1.0e100_dp*want)/want)
      end associate
      if (system%replaced > 0) call energy_miss(it, now, misses(system%replaced), energy)
   end function misses_of

   !> The state in a light that differs by these e-folds in the active bins. The others take what the electrons leave them.
   pure subroutine move(it, now, system, change, next)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      type(equations), intent(in) :: system
      real(dp), intent(in) :: change(:)
      type(zone_state), intent(inout) :: next

      next%dt = now%dt
      next%light = own_light(now)
      next%light(system%active) = min(max(now%light(system%active)*exp(change), faintest_light), brightest_light)
      call respond_to_light(it, next)
   end subroutine move

   !> Large errors count by their logarithm, so that a few faint bins cannot rule the search.
   pure real(dp) function size_of(misses)
      real(dp), intent(in) :: misses(:)

      size_of = norm2(asinh(misses))
   end function size_of

   !> Newton's change of log(J).
   pure function correction(system, misses)
      type(equations), intent(in) :: system
      real(dp), intent(in) :: misses(:)
      real(dp), allocatable :: correction(:)

      correction = -misses
      call solve_factorized(size(misses), system%factors, system%pivots, correction)
   end function correction

   !> Iterate from a state whose dt and light are set.
   pure subroutine iterate(it, now, converged)
      type(zone), intent(in) :: it
      type(zone_state), intent(inout) :: now
      logical, intent(out) :: converged
      type(equations) :: system
      type(zone_state) :: next
      real(dp), allocatable :: misses(:), left(:), change(:)
      real(dp) :: progress
      logical :: fresh, regular, rounded, stopped
      integer :: iteration, halving, failures

      converged = .false.
      call respond_to_light(it, now)
      fresh = .true.
      failures = 0
      do iteration = 1, most_iterations
         call poll(stopped)
         if (stopped) return
         if (.not. fresh) fresh = count(is_active(it, now)) > size(system%active)
         if (fresh) call choose(it, now, system)
         misses = misses_of(it, now, system)
         converged = all(abs(misses) <= goal)
         if (converged) return
         if (fresh) then
            call jacobian_of(it, now, system%active, system%replaced, system%factors)
            allocate (system%pivots(size(misses)))
            call factorize(size(misses), system%factors, system%pivots, regular)
            if (.not. regular) return
         end if
         change = correction(system, misses)
         rounded = size_of(misses) < bearable
         do halving = 0, most_halvings
            call move(it, now, system, min(max(change/2**halving, -longest_change), longest_change), next)
            left = misses_of(it, next, system)
            ! In a thick zone the misses are small all along a valley, so the next correction is the better measure of progress.
            progress = min(size_of(left)/size_of(misses), size_of(correction(system, left))/(size_of(change) + tiny(progress)))
            if (progress < 1 .or. rounded .or. .not. fresh) exit
         end do
         if (rounded .and. progress > 0.5_dp .and. (fresh .or. size_of(misses) < 1.0e3_dp*goal)) then
            converged = .true.
            if (progress < 1) now = next
            return
         end if
         if (progress >= 1 .and. fresh) then
            ! Newton's direction does not help. The light that the electrons leave is a safe, slow way on.
            failures = failures + 1
            if (failures > most_failures) return
            next%light = own_light(now)
            call respond_to_light(it, next)
         end if
         if (progress < 1 .or. fresh) now = next
         fresh = progress > quick
      end do
   end subroutine iterate

   !> The state after a step of dt. If it has not `converged`, it is that of the last light that was tried.
   pure subroutine take_step(it, dt, now, converged)
      type(zone), intent(in) :: it
      real(dp), intent(in) :: dt
      type(zone_state), intent(out) :: now
      logical, intent(out) :: converged
      real(dp), parameter :: longer = 30, shorter = 1.0e3_dp
      real(dp), allocatable :: start(:)
      real(dp) :: reached
      integer :: attempt

      start = max(it%light, faintest_light)
      reached = 0
      now%dt = dt
      do attempt = 1, most_attempts
         now%light = start
         call respond_to_light(it, now)
         now%light = own_light(now)
         call iterate(it, now, converged)
         if (converged .and. now%dt == dt) exit
         if (converged) then
            start = now%light
            reached = now%dt
            now%dt = min(longer*reached, dt)
         else
            now%dt = merge(sqrt(reached)*sqrt(now%dt), now%dt/shorter, reached > 0)
         end if
         converged = .false.
      end do
      if (.not. converged) then
         now%dt = dt
         now%light = start
         call respond_to_light(it, now)
      end if
      where (.not. (converged .and. is_active(it, now))) now%light = own_light(now)
      where (now%light < 1.0e3_dp*faintest_light) now%light = 0
   end subroutine take_step
end module cyclo_zone_step
