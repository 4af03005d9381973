!> A quick bound on the ripple that the corners of a distribution leave in its spectrum.
!>
!> One electron's ripple is -a log|2 sin(pi gamma s)| times its smooth power, where a < 0.82 w for the w of cyclo_closed_power.
!> Integrated by parts, it leaves a term for each jump of the weights or of their derivatives, which falls as a power of 1/s.
module cyclo_ripple_bound
   use cyclo_budget, only: table_tolerance
   use cyclo_closed_power, only: frequency, largest_power, slowest_closed, smooth_powers
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution
   use cyclo_energy_nodes, only: corner_list, sample_weights, set_row
   use cyclo_period_table, only: smooth_share
   use cyclo_ripple, only: leading_integral
   use cyclo_rules, only: nodes, sum_of
   implicit none
   private
   public :: bound_ripple, bright_segments, ripple_of_ends

   !> 0.82 times the largest values of the first three integrals of the logarithm, with room for the slope of the power.
   real(dp), parameter :: factors(0:2) = [0.16_dp, 0.03_dp, 0.005_dp]
   !> The corners that are left out leave this share of what is allowed, at most.
   real(dp), parameter :: faint = 0.1_dp

contains

   !> The two weights and their two derivatives in gamma, just inside both ends of a segment.
   pure subroutine at_ends(electrons, low, high, terms)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: low, high
      real(dp), intent(out) :: terms(2, 0:2, 2)
      real(dp), parameter :: inwards(3) = [1.0e-6_dp, 1.0_dp, 2.0_dp], energy_share = 3.0e-3_dp
      real(dp) :: kinetic(nodes), weights(nodes, 2), fall(nodes), steps(2)
      integer :: side

      steps = [1, -1]*max(min((high - low)/4, energy_share*[low, high]), 1.0e-30_dp)
      kinetic = high
      kinetic(:6) = [low + steps(1)*inwards, high + steps(2)*inwards]
      call sample_weights(electrons, kinetic, weights, fall)
      do side = 1, 2
         associate (w => weights(3*side - 2:3*side, :))
            terms(:, 0, side) = w(1, :)
            terms(:, 1, side) = (4*w(2, :) - 3*w(1, :) - w(3, :))/(2*steps(side))
            terms(:, 2, side) = (w(1, :) - 2*w(2, :) + w(3, :))/steps(side)**2
         end associate
      end do
   end subroutine at_ends

   !> Where two segments join smoothly, their curvature still counts: it shows a bump that is narrower than a harmonic.
   pure subroutine list_corners(electrons, corners)
      type(distribution), intent(in) :: electrons
      type(corner_list), intent(out) :: corners
      real(dp), allocatable :: kinetic(:), jumps(:, :, :)
      real(dp) :: terms(2, 0:2, 2), below(2, 0:2), energies(nodes)
      logical :: joins
      integer :: rows, slow, slow_rows, first, last, i, k

      k = 2*size(electrons%segments)
      allocate (corners%of_segment(2, size(electrons%segments)), kinetic(k), jumps(k, 2, 0:2))
      k = 0
      do i = 1, size(electrons%segments)
         associate (it => electrons%segments(i))
            call at_ends(electrons, it%low, it%high, terms)
            joins = i > 1 .and. electrons%segments(max(i - 1, 1))%high == it%low
            if (joins) k = k - 1
            if (.not. joins) below = 0
            kinetic(k + 1:k + 2) = [it%low, it%high]
            jumps(k + 1, :, :1) = merge(abs(terms(:, :1, 1) - below(:, :1)), 0.0_dp, it%sharp_low)
            jumps(k + 1, :, 2) = abs(terms(:, 2, 1)) + abs(below(:, 2))
            if (i == 1) corners%drops(:, 1) = merge(-terms(:, 0, 1), 0.0_dp, it%sharp_low .and. it%low > 0)
            below = terms(:, :, 2)
            jumps(k + 2, :, :) = abs(below)
            corners%of_segment(:, i) = k + [1, 2]
            k = k + 2
         end associate
      end do
      corners%count = k
      corners%drops(:, 2) = below(:, 0)
      ! Electrons at rest have no ripple. They take the place of the next corner, which keeps the row in order.
      if (kinetic(1) == 0) jumps(1, :, :) = 0
      if (kinetic(1) == 0) kinetic(1) = kinetic(2)
      ! The slow corners have rows of their own, so that the others can take the closed form.
      slow = count(kinetic(:k)*(2 + kinetic(:k)) < slowest_closed**2)
      slow_rows = (slow + nodes - 1)/nodes
      rows = slow_rows + (k - slow + nodes - 1)/nodes
      where (corners%of_segment > slow) corners%of_segment = corners%of_segment + nodes*slow_rows - slow
      allocate (corners%rows(rows), corners%jumps(nodes, 2, 0:2, rows), corners%greatest(2, rows))
      do i = 1, rows
         first = merge(nodes*(i - 1), slow + nodes*(i - 1 - slow_rows), i <= slow_rows) + 1
         last = min(first + nodes - 1, merge(slow, k, i <= slow_rows))
         energies = kinetic(last)
         energies(:last - first + 1) = kinetic(first:last)
         call set_row(sqrt(energies*(2 + energies)), corners%rows(i))
         corners%jumps(:, :, :, i) = 0
         corners%jumps(:last - first + 1, :, :, i) = jumps(first:last, :, :)
         corners%greatest(:, i) = maxval(jumps(first:last, :, 0) + jumps(first:last, :, 1) + jumps(first:last, :, 2), 1)
      end do
   end subroutine list_corners

   !> The bounds at one row of corners, in units of the errors that are `allowed` in the emission and in the absorption.
   pure function row_of_bounds(corners, k, light, lowest, start, allowed) result(bounds)
      type(corner_list), intent(in) :: corners
      integer, intent(in) :: k
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: lowest, start, allowed(2)
      !> Larger bounds are cut off here, so that their squares cannot overflow.
      real(dp), parameter :: vast = 1.0e6_dp
      real(dp) :: bounds(nodes), power(nodes), period, most
      logical :: covered
      integer :: part

      bounds = 0
      associate (row => corners%rows(k), jumps => corners%jumps(:, :, :, k))
         if (row%gamma(nodes) < 1 + lowest) return
         period = 1/light%s
         ! The same bound for the whole row, with the largest power that any corner can have.
         most = largest_power*(light%inverse_root*row%inverse_root(1) + row%inverse_square(1))*factors(0)*max(period, period**3)
         most = most*min(2*light%root*row%decay_root(1), exp(-min(light%s*row%decay(nodes), 700.0_dp)))
         if (all(most*corners%greatest(:, k) < faint*allowed/(nodes*size(corners%rows)))) return
         call smooth_powers(light, row, power, covered)
         power = merge(power, 0.0_dp, row%gamma >= 1 + lowest)*(light%inverse_root*row%inverse_root + row%inverse_square)
         if (start > 0) power = power*smooth_share(light%s*row%gamma, start)
         do part = 1, 2
            bounds = max(bounds, min(power*period*(factors(0)*jumps(:, part, 1) + period*(factors(1)*jumps(:, part, 2) &
                                     + period*factors(2)*jumps(:, part, 3))), vast*allowed(part))*(1/allowed(part)))
         end do
      end associate
   end function row_of_bounds

   !> The ripple of the corners above the kinetic energy `lowest`, as a `share` of what is `allowed`.
   !> Their phases are unrelated, so they add in squares.
   pure subroutine bound_ripple(corners, electrons, light, lowest, start, allowed, share)
      type(corner_list), intent(inout) :: corners
      type(distribution), intent(in) :: electrons
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: lowest, start, allowed(2)
      real(dp), intent(out) :: share
      real(dp) :: squares(nodes)
      integer :: k

      if (corners%count == 0) call list_corners(electrons, corners)
      squares = 0
      do k = 1, size(corners%rows)
         squares = squares + row_of_bounds(corners, k, light, lowest, start, allowed)**2
      end do
      share = sqrt(sum_of(squares))
   end subroutine bound_ripple

   !> Whether each segment has a corner whose ripple counts.
   pure subroutine bright_segments(corners, light, lowest, start, allowed, counts)
      type(corner_list), intent(in) :: corners
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: lowest, start, allowed(2)
      logical, allocatable, intent(out) :: counts(:)
      real(dp), allocatable :: bounds(:)
      integer :: k

      allocate (bounds(nodes*size(corners%rows)), counts(size(corners%of_segment, 2)))
      do k = 1, size(corners%rows)
         bounds(nodes*(k - 1) + 1:nodes*k) = row_of_bounds(corners, k, light, lowest, start, allowed)
      end do
      do k = 1, size(counts)
         counts(k) = maxval(bounds(corners%of_segment(:, k)))**2*corners%count > faint**2
      end do
   end subroutine bright_segments

   !> The leading term of the ripple at the two ends of a distribution, as far as they lie above `lowest`. Its period is so
   !> short that a fit needs it for the slope, even where it is too faint to count in the value.
   pure function ripple_of_ends(corners, light, lowest, start, allowed) result(ripple)
      type(corner_list), intent(in) :: corners
      type(frequency), intent(in) :: light
      real(dp), intent(in) :: lowest, start, allowed(2)
      !> The slope counts if the bound, times gamma s, is this many times the allowed error.
      real(dp), parameter :: steep = 50
      real(dp) :: ripple(2), bound, share
      integer :: places(2), side, k

      ripple = 0
      places = [corners%of_segment(1, 1), corners%of_segment(2, size(corners%of_segment, 2))] - 1
      do side = 1, 2
         k = mod(places(side), nodes) + 1
         associate (row => corners%rows(places(side)/nodes + 1), drop => corners%drops(:, side))
            if (row%gamma(k) < 1 + lowest .or. light%s*row%decay(k) > -log_smallest) cycle
            bound = largest_power*factors(0)*(light%inverse_root*row%inverse_root(k) + row%inverse_square(k))*row%gamma(k)
            bound = bound*min(2*light%root*row%decay_root(k), 1.0_dp)
            if (all(bound*abs(drop) <= steep*allowed)) cycle
            bound = bound*exp(-light%s*row%decay(k))
            ! It fades in, so that a fit meets no jump.
            share = maxval(min(bound*abs(drop), 2*steep*allowed)/(steep*allowed)) - 1
            if (share <= 0) cycle
            share = share*smooth_share(light%s*row%gamma(k), start)
            ripple = ripple + drop*(share*row%inverse_square(k)/light%s*leading_integral(light%s, row%p(k), table_tolerance))
         end associate
      end do
   end function ripple_of_ends
end module cyclo_ripple_bound
