!> Interpolation of a tabulated dN/dgamma.
!>
!> Between positive values, log(dN/dgamma) is a cubic in log(gamma) with a continuous slope, limited so
!> that it stays between the two values. Next to a zero, dN/dgamma is linear in gamma. The exception is a zero at
!> gamma = 1, from which it rises as p does: the first stretch continues the table as a Maxwellian.
module cyclo_knots
   use cyclo_constants, only: dp, log_zero
   use cyclo_elementary, only: exp_or_zero, locate, log_one_plus, take_log
   use cyclo_rules, only: nodes, short, short_nodes, short_weights
   implicit none
   private
   public :: knot_table, segment, make_knots, knots_between, evaluate_knots, stencil_weights, local_slope, is_gentle
   public :: knot_pieces, nodes_of_pieces

   type :: knot_table
      real(dp), allocatable :: kinetic(:), log_gamma(:)
      !> Relative to the largest value, and log_zero for a zero. Logarithms keep any range of values.
      real(dp), allocatable :: log_value(:)
      !> d log(value)/d log(gamma)
      real(dp), allocatable :: slope(:)
      !> 1/theta of the stretch that leaves a zero at gamma = 1.
      real(dp) :: coldness = 0
      !> The mean number of intervals to an e-fold of gamma.
      real(dp) :: density = 0
   end type knot_table

   !> A stretch of kinetic energy. An end is sharp if the distribution has a step or a corner there.
   type :: segment
      real(dp) :: low, high
      logical :: sharp_low, sharp_high
   end type segment

   !> A knot is a corner if two estimates of its slope move the logarithm by more than this over its intervals,
   !> and so does the jump of the curvature there. Smooth values on a coarse grid fail the first test alone.
   real(dp), parameter :: roughness = 2.0e-3_dp
   !> The most that the slope against log(p), times the length in log(p^2), may change within a segment.
   real(dp), parameter :: largest_bend = 4

contains

   !> The weights that give the derivative at x(at) of the polynomial through all the points x.
   pure function stencil_weights(x, at) result(weights)
      real(dp), intent(in) :: x(:)
      integer, intent(in) :: at
      real(dp) :: weights(size(x))
      integer :: i, k

      weights = 0
      do i = 1, size(x)
         if (i == at) cycle
         weights(i) = 1/(x(i) - x(at))
         do k = 1, size(x)
            if (k /= i .and. k /= at) weights(i) = weights(i)*(x(at) - x(k))/(x(i) - x(k))
         end do
      end do
      weights(at) = -sum(weights)
   end function stencil_weights

   !> The slope at x(at) from the `width` points nearest to it.
   pure real(dp) function local_slope(x, y, at, width)
      real(dp), intent(in) :: x(:), y(:)
      integer, intent(in) :: at, width
      integer :: first, last

      first = max(1, min(at - (width - 1)/2, size(x) - width + 1))
      last = min(size(x), first + width - 1)
      local_slope = dot_product(stencil_weights(x(first:last), at - first + 1), y(first:last) - y(at))
   end function local_slope

   !> The slope nearest to `free` that the secants on both sides of knot i allow.
   pure real(dp) function limited_slope(secants, i, free) result(slope)
      real(dp), intent(in) :: secants(:), free
      integer, intent(in) :: i
      real(dp) :: left, right, slack, bound
      integer :: a, b

      a = max(i - 1, 1)
      b = min(i, size(secants))
      left = secants(a)
      right = secants(b)
      ! It may leave the secants by what the smoother side bends, so a floor or a break cannot bend a power law.
      slack = huge(slack)/4
      if (a > 1) slack = abs(left - secants(a - 1))
      if (b < size(secants)) slack = min(slack, abs(secants(b + 1) - right))
      slope = min(max(free, min(left, right) - slack), max(left, right) + slack)
      ! Fritsch and Carlson's bounds keep each cubic monotonic. They make the slope 0 at an extremum.
      bound = 3*min(abs(left), abs(right))
      if (min(left, right) > 0) then
         slope = min(max(slope, 0.0_dp), bound)
      else if (max(left, right) < 0) then
         slope = min(max(slope, -bound), 0.0_dp)
      else
         slope = 0
      end if
   end function limited_slope

   !> Whether the slope changes far more at knot i than it does two knots away, as where two power laws meet. The absorption
   !> shows such a break however close the knots are.
   pure logical function is_break(secants, i)
      real(dp), intent(in) :: secants(:)
      integer, intent(in) :: i
      real(dp), parameter :: least_change = 0.02_dp, contrast = 10

      is_break = .false.
      if (i < 4 .or. i + 2 > size(secants)) return
      is_break = abs(secants(i) - secants(i - 1)) > &
                 max(least_change, contrast*abs(secants(i - 2) - secants(i - 3)), contrast*abs(secants(i + 2) - secants(i + 1)))
   end function is_break

   !> Slopes along a run of positive values, and the knots at which the data are not smooth.
   pure subroutine fit_run(x, y, slope, rough)
      real(dp), intent(in) :: x(:), y(:)
      real(dp), intent(out) :: slope(:)
      logical, intent(out) :: rough(:)
      real(dp), allocatable :: differences(:, :), free(:)
      logical, allocatable :: beside(:)
      integer :: i, last

      slope = 0
      rough = .true.
      last = size(x)
      if (last == 1) return
      allocate (free(last), beside(last), differences(last, 4))
      differences(:last - 1, 1) = (y(2:) - y(:last - 1))/(x(2:) - x(:last - 1))
      do i = 2, min(4, last - 1)
         differences(:last - i, i) = (differences(2:last - i + 1, i - 1) - differences(:last - i, i - 1))/(x(i + 1:) - x(:last - i))
      end do
      do i = 1, last
         free(i) = slope_at(i, 5)
         slope(i) = limited_slope(differences(:last - 1, 1), i, free(i))
      end do
      do i = 2, last - 1
         rough(i) = (abs(slope(i) - slope_at(i, 3)) + abs(slope(i) - free(i)))*(x(i + 1) - x(i - 1)) > roughness
         ! A slope that had to be limited marks a corner, even where that leaves both cubics without curvature.
         rough(i) = rough(i) .and. max(curvature_jump(i), abs(slope(i) - free(i))*(x(i + 1) - x(i - 1))) > roughness
         rough(i) = rough(i) .or. is_break(differences(:last - 1, 1), i)
      end do
      ! The cubics spread a corner over the two intervals beside it, and so leave smaller ones at their far ends.
      beside(2:last - 1) = rough(:last - 2) .or. rough(3:)
      do i = 3, last - 2
         if (beside(i)) rough(i) = rough(i) .or. curvature_jump(i) > roughness/10
      end do

   contains

      !> The slope at knot k of the polynomial through the `width` nearest ones, in Newton's form.
      pure real(dp) function slope_at(k, width) result(derivative)
         integer, intent(in) :: k, width
         real(dp) :: value
         integer :: first, m

         first = max(1, min(k - (width - 1)/2, last - width + 1))
         value = 0
         derivative = 0
         do m = min(width - 1, last - first), 1, -1
            value = value*(x(k) - x(first + m)) + differences(first, m)
            derivative = derivative*(x(k) - x(first + m - 1)) + value
         end do
      end function slope_at

      !> How far the two cubics at a knot would part over its intervals.
      pure real(dp) function curvature_jump(k)
         integer, intent(in) :: k
         real(dp) :: before, after

         before = (2*slope(k - 1) + 4*slope(k) - 6*differences(k - 1, 1))/(x(k) - x(k - 1))
         after = (6*differences(k, 1) - 4*slope(k) - 2*slope(k + 1))/(x(k + 1) - x(k))
         curvature_jump = abs(after - before)*max(x(k) - x(k - 1), x(k + 1) - x(k))**2
      end function curvature_jump
   end subroutine fit_run

   pure subroutine make_knots(gamma, value, table, segments)
      real(dp), intent(in) :: gamma(:), value(:)
      type(knot_table), intent(out) :: table
      type(segment), allocatable, intent(out) :: segments(:)
      logical, allocatable :: rough(:)
      integer :: first, last, i

      table%kinetic = gamma - 1
      table%log_gamma = gamma - 1
      call log_one_plus(size(gamma), table%log_gamma)
      ! Neighbours whose logarithms round alike would give an infinite slope.
      do i = 2, size(gamma)
         table%log_gamma(i) = max(table%log_gamma(i), table%log_gamma(i - 1)*(1 + 2*epsilon(gamma)))
      end do
      table%log_value = log(max(value, tiny(value)*epsilon(value)))
      table%log_value = merge(table%log_value - maxval(table%log_value), log_zero, value > 0)
      allocate (table%slope(size(gamma)), source=0.0_dp)
      allocate (rough(size(gamma)), source=.true.)
      first = 1
      do last = 1, size(gamma)
         if (value(last) == 0) then
            first = last + 1
         else if (last == size(gamma) .or. value(min(last + 1, size(gamma))) == 0) then
            call fit_run(table%log_gamma(first:last), table%log_value(first:last), table%slope(first:last), &
                         rough(first:last))
         end if
      end do
      table%density = (size(gamma) - 1)/(table%log_gamma(size(gamma)) - table%log_gamma(1))
      table%coldness = first_coldness(table)
      segments = smooth_stretches(table, rough)
   end subroutine make_knots

   !> The knots that give the same values between two kinetic energies.
   pure type(knot_table) function knots_between(table, low, high) result(part)
      type(knot_table), intent(in) :: table
      real(dp), intent(in) :: low, high
      integer :: a, b

      a = max(locate(size(table%kinetic) - 1, table%kinetic, low) - 1, 1)
      b = locate(size(table%kinetic) - 1, table%kinetic, high) + 1
      part = knot_table(table%kinetic(a:b), table%log_gamma(a:b), table%log_value(a:b), table%slope(a:b), table%coldness, &
                        table%density)
   end function knots_between

   !> The `edges` of pieces between two kinetic energies, each of which lies between two knots, spans at most `longest` in
   !> log(p), and changes dN/dgamma by a few e-folds at most.
   pure subroutine knot_pieces(table, ends, longest, edges)
      type(knot_table), intent(in) :: table
      real(dp), intent(in) :: ends(2), longest
      real(dp), allocatable, intent(out) :: edges(:)
      !> The mean change over a piece. A cubic may be three times as steep as its mean.
      real(dp), parameter :: efolds = 2
      real(dp), allocatable :: bounds(:), lengths(:)
      integer, allocatable :: pieces(:)
      real(dp) :: rate
      integer :: first, last, used, i, k

      first = locate(size(table%kinetic) - 1, table%kinetic, ends(1))
      last = locate(size(table%kinetic) - 1, table%kinetic, ends(2))
      allocate (bounds(first:last + 1), lengths(first:last), pieces(first:last))
      bounds(first) = ends(1)
      bounds(first + 1:last) = table%kinetic(first + 1:last)
      bounds(last + 1) = ends(2)
      lengths(:) = log(bounds(first + 1:)/bounds(:last))
      do k = first, last
         associate (values => table%log_value(k:k + 1), top => bounds(k + 1))
            ! Both rates are against log(gamma - 1), and are largest at the top.
            rate = abs(values(2) - values(1))/(table%log_gamma(k + 1) - table%log_gamma(k))*top/(1 + top)
            if (minval(values) <= log_zero) rate = 0
            pieces(k) = ceiling(lengths(k)*max(rate/efolds, (1 + top)/((2 + top)*longest)))
         end associate
      end do
      allocate (edges(sum(pieces) + 1))
      used = 0
      do k = first, last
         do i = 0, pieces(k) - 1
            edges(used + 1 + i) = bounds(k)
            if (i > 0) edges(used + 1 + i) = bounds(k)*exp(lengths(k)*i/pieces(k))
         end do
         used = used + pieces(k)
      end do
      edges(used + 1) = ends(2)
   end subroutine knot_pieces

   !> Eight Gauss nodes in log(gamma - 1) on each of two pieces from the `first` on, and the lengths in gamma that they stand for.
   pure subroutine nodes_of_pieces(edges, first, kinetic, lengths)
      real(dp), intent(in) :: edges(:)
      integer, intent(in) :: first
      real(dp), intent(out) :: kinetic(short, 2), lengths(short, 2)
      real(dp) :: widths(2)
      integer :: k

      widths = [edges(first + 1)/edges(first), edges(min(first + 2, size(edges)))/edges(first + 1)]
      call take_log(2, widths)
      do k = 1, 2
         kinetic(:, k) = widths(k)*short_nodes
      end do
      call exp_or_zero(nodes, kinetic)
      do k = 1, 2
         kinetic(:, k) = edges(first + k - 1)*kinetic(:, k)
         lengths(:, k) = widths(k)*short_weights*kinetic(:, k)
      end do
   end subroutine nodes_of_pieces

   !> Join intervals into segments, each bending so little that no feature can hide between quadrature nodes.
   pure function smooth_stretches(table, rough) result(segments)
      type(knot_table), intent(in) :: table
      logical, intent(in) :: rough(:)
      type(segment), allocatable :: segments(:), kept(:)
      real(dp), allocatable :: p2(:), tilt(:)
      real(dp) :: bend
      integer :: i, start, used

      allocate (segments(size(rough) - 1), p2(size(rough)), tilt(size(rough)))
      p2 = max(table%kinetic*(2 + table%kinetic), 1.0e-20_dp)
      tilt = table%slope*p2/(1 + p2)  ! the slope against log(p)
      used = 0
      start = 1
      bend = 0
      do i = 2, size(rough)
         bend = bend + abs(tilt(i) - tilt(i - 1))
         if (.not. rough(i) .and. bend*log(p2(i)/p2(start)) < largest_bend) cycle
         if (any(table%log_value(i - 1:i) > log_zero)) then
            used = used + 1
            segments(used) = segment(table%kinetic(start), table%kinetic(i), rough(start), rough(i))
         end if
         start = i
         bend = 0
      end do
      kept = segments(:used)
      call move_alloc(kept, segments)
   end function smooth_stretches

   !> Whether a table falls all the way, as a power law does, and bends nowhere so sharply that a feature could hide.
   pure logical function is_gentle(table)
      type(knot_table), intent(in) :: table
      !> The most that the slope against log(p) may change in an e-fold of p^2. A feature is then half an e-fold wide.
      real(dp), parameter :: sharpest = 4
      real(dp), allocatable :: p2(:), tilt(:), steps(:), secants(:)
      integer :: last

      last = size(table%slope)
      is_gentle = table%kinetic(1) > 0 .and. all(table%log_value > log_zero) .and. all(table%slope < -0.5_dp)
      if (.not. is_gentle) return
      allocate (p2(last), tilt(last), steps(last - 1), secants(last - 1))
      p2 = table%kinetic*(2 + table%kinetic)
      tilt = table%slope*p2/(1 + p2)
      steps = max(log(p2(2:)/p2(:last - 1)), epsilon(p2))
      secants = 2*(table%log_value(2:) - table%log_value(:last - 1))/steps
      is_gentle = all(abs(tilt(2:) - secants) + abs(tilt(:last - 1) - secants) <= 2*sharpest*steps)
   end function is_gentle

   !> log(N) and -d log(N/gamma^2)/dgamma, for N = dN/dgamma.
   pure subroutine evaluate_knots(table, kinetic, logarithm, fall)
      type(knot_table), intent(in) :: table
      real(dp), intent(in) :: kinetic(nodes)
      real(dp), intent(out) :: logarithm(nodes), fall(nodes)
      real(dp), dimension(nodes) :: x, start, length, value, next_value, slope, next_slope
      real(dp) :: inverse, secant, c2, c3, v
      integer :: intervals(nodes), i, k

      x = 1 + kinetic
      length = (kinetic - (x - 1))/x  ! what the rounding of gamma has lost
      call take_log(nodes, x)
      x = x + length
      k = 1
      do i = 1, nodes
         k = interval_of(table, kinetic(i), x(i), k)
         intervals(i) = k
         start(i) = table%log_gamma(k)
         length(i) = table%log_gamma(k + 1) - start(i)
         value(i) = table%log_value(k)
         next_value(i) = table%log_value(k + 1)
         slope(i) = table%slope(k)
         next_slope(i) = table%slope(k + 1)
      end do
      ! Hermite's cubic in v, which runs from 0 to 1.
      do i = 1, nodes
         inverse = 1/length(i)
         secant = (next_value(i) - value(i))*inverse
         c2 = 3*secant - 2*slope(i) - next_slope(i)
         c3 = slope(i) + next_slope(i) - 2*secant
         v = min(max((x(i) - start(i))*inverse, 0.0_dp), 1.0_dp)
         logarithm(i) = value(i) + length(i)*v*(slope(i) + v*(c2 + v*c3))
         fall(i) = -((slope(i) - 2) + v*(2*c2 + 3*v*c3))/(1 + kinetic(i))
      end do
      do i = 1, nodes
         if (min(value(i), next_value(i)) <= log_zero) call beside_zero(table, intervals(i), kinetic(i), logarithm(i), fall(i))
      end do
   end subroutine evaluate_knots

   !> The interval that holds an energy. That is often the one `before`, or next to it. A grid that is even in log(gamma)
   !> needs no search either.
   pure integer function interval_of(table, kinetic, log_gamma, before) result(k)
      type(knot_table), intent(in) :: table
      real(dp), intent(in) :: kinetic, log_gamma
      integer, intent(in) :: before
      integer :: last

      k = before
      if (kinetic >= table%kinetic(k) .and. kinetic < table%kinetic(k + 1)) return
      last = size(table%kinetic) - 1
      k = min(max(before + merge(1, -1, kinetic >= table%kinetic(before + 1)), 1), last)
      if (kinetic >= table%kinetic(k) .and. kinetic < table%kinetic(k + 1)) return
      k = int(min(max((log_gamma - table%log_gamma(1))*table%density, 0.0_dp), last - 1.0_dp)) + 1
      if (kinetic < table%kinetic(k) .or. kinetic >= table%kinetic(k + 1)) k = locate(last, table%kinetic, kinetic)
   end function interval_of

   !> The results of evaluate_knots in an interval k that has a zero at an end.
   pure subroutine beside_zero(table, k, kinetic, logarithm, fall)
      type(knot_table), intent(in) :: table
      integer, intent(in) :: k
      real(dp), intent(in) :: kinetic
      real(dp), intent(out) :: logarithm, fall
      real(dp) :: h, rise, p2

      associate (energy => table%kinetic(k:k + 1), known => table%log_value(k:k + 1))
         if (energy(1) == 0 .and. known(2) > log_zero) then
            p2 = max(kinetic*(2 + kinetic), 1.0e-100_dp)
            logarithm = known(2) + table%coldness*(energy(2) - kinetic) &
                        + log(p2*(1 + p2)/(energy(2)*(2 + energy(2))*(1 + energy(2))**2))/2
            fall = table%coldness - 1/((1 + kinetic)*p2)
         else
            ! The distance from the zero. Its floor keeps N times its fall finite where a node rounds onto the zero.
            h = energy(2) - energy(1)
            rise = max(merge(energy(2) - kinetic, kinetic - energy(1), known(1) > known(2)), 1.0e-20_dp*h)
            logarithm = maxval(known) + log(rise/h)
            fall = merge(1, -1, known(1) > known(2))/rise + 2/(1 + kinetic)
         end if
      end associate
   end subroutine beside_zero

   !> 1/theta of the Maxwellian through the second and third knots, as far as that rises all along the first stretch.
   pure real(dp) function first_coldness(table) result(coldness)
      type(knot_table), intent(in) :: table
      real(dp) :: energy(2), log_g(2)

      coldness = 0
      if (size(table%kinetic) < 3) return
      if (any(table%log_value(2:3) == log_zero)) return
      energy = table%kinetic(2:3)
      log_g = table%log_value(2:3) - log((1 + energy)*sqrt(energy*(2 + energy)))
      coldness = (log_g(1) - log_g(2))/(energy(2) - energy(1))
      associate (k => energy(1))
         coldness = min(max(coldness, -1/k), 1/(1 + k) + (1 + k)/(k*(2 + k)))
      end associate
   end function first_coldness
end module cyclo_knots
