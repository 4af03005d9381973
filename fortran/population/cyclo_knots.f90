!> Interpolation of a tabulated dN/dgamma.
!>
!> Between positive values, log(dN/dgamma) is a cubic in log(gamma) with a continuous slope, limited so
!> that it does not overshoot. Next to a zero, dN/dgamma is linear in gamma. The exception is a zero at
!> gamma = 1, from which it rises as p does: the first stretch continues the table as a Maxwellian.
module cyclo_knots
   use cyclo_constants, only: dp, log_zero
   use cyclo_elementary, only: locate, log_one_plus
   use cyclo_quadrature, only: nodes
   implicit none
   private
   public :: knot_table, segment, make_knots, evaluate_knots, stencil_weights

   type :: knot_table
      real(dp), allocatable :: kinetic(:), value(:), log_gamma(:), log_value(:)
      !> d log(value)/d log(gamma)
      real(dp), allocatable :: slope(:)
   end type knot_table

   !> A stretch of kinetic energy. An end is sharp if the distribution has a step or a corner there.
   type :: segment
      real(dp) :: low, high
      logical :: sharp_low, sharp_high
   end type segment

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

   !> Slopes along a run of positive values, and the knots at which the data are not smooth.
   pure subroutine fit_run(x, y, slope, rough)
      real(dp), intent(in) :: x(:), y(:)
      real(dp), intent(out) :: slope(:)
      logical, intent(out) :: rough(:)
      real(dp) :: left, right, bound, free
      integer :: i, a, b

      slope = 0
      rough = .true.
      if (size(x) == 1) return
      do i = 1, size(x)
         a = max(i - 1, 1)
         b = min(i, size(x) - 1)
         left = (y(a + 1) - y(a))/(x(a + 1) - x(a))
         right = (y(b + 1) - y(b))/(x(b + 1) - x(b))
         free = local_slope(x, y, i, 5)
         ! Hyman's limit keeps the cubic monotonic wherever the data are.
         bound = 3*min(abs(left), abs(right))
         slope(i) = min(max(free, -bound), bound)
         if (left*right > 0 .and. free*right < 0) slope(i) = 0
         rough(i) = i == 1 .or. i == size(x) .or. &
                    (abs(slope(i) - local_slope(x, y, i, 3)) + abs(slope(i) - free))*(x(b + 1) - x(a)) > 2.0e-3_dp
      end do
   end subroutine fit_run

   pure subroutine make_knots(gamma, value, table, segments)
      real(dp), intent(in) :: gamma(:), value(:)
      type(knot_table), intent(out) :: table
      type(segment), allocatable, intent(out) :: segments(:)
      logical, allocatable :: rough(:)
      integer :: first, last

      table%kinetic = gamma - 1
      table%value = merge(value, 0.0_dp, value > 1.0e-280_dp)
      table%log_gamma = gamma - 1
      call log_one_plus(size(gamma), table%log_gamma)
      table%log_value = log(max(table%value, tiny(value)))
      allocate (table%slope(size(gamma)), source=0.0_dp)
      allocate (rough(size(gamma)), source=.true.)
      first = 1
      do last = 1, size(gamma)
         if (table%value(last) == 0) then
            first = last + 1
         else if (last == size(gamma) .or. table%value(min(last + 1, size(gamma))) == 0) then
            call fit_run(table%log_gamma(first:last), table%log_value(first:last), table%slope(first:last), &
                         rough(first:last))
         end if
      end do
      segments = smooth_stretches(table, rough)
   end subroutine make_knots

   !> Join intervals into segments, each bending so little that no feature can hide between quadrature nodes.
   pure function smooth_stretches(table, rough) result(segments)
      type(knot_table), intent(in) :: table
      logical, intent(in) :: rough(:)
      type(segment), allocatable :: segments(:)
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
         if (.not. rough(i) .and. bend*log(p2(i)/p2(start)) < 4) cycle
         if (any(table%value(i - 1:i) > 0)) then
            used = used + 1
            segments(used) = segment(table%kinetic(start), table%kinetic(i), rough(start), rough(i))
         end if
         start = i
         bend = 0
      end do
      segments = segments(:used)
   end function smooth_stretches

   !> log(N) and -d log(N/gamma^2)/dgamma, for N = dN/dgamma.
   pure subroutine evaluate_knots(table, kinetic, logarithm, fall)
      type(knot_table), intent(in) :: table
      real(dp), intent(in) :: kinetic(nodes)
      real(dp), intent(out) :: logarithm(nodes), fall(nodes)
      real(dp) :: x(nodes), h, v, secant, c2, c3, value, p2, coldness
      integer :: i, k

      x = kinetic
      call log_one_plus(nodes, x)
      do i = 1, nodes
         k = locate(size(table%kinetic) - 1, table%kinetic, kinetic(i))
         associate (energy => table%kinetic(k:k + 1), known => table%value(k:k + 1), slope => table%slope(k:k + 1))
            if (known(1) > 0 .and. known(2) > 0) then
               h = table%log_gamma(k + 1) - table%log_gamma(k)
               v = (x(i) - table%log_gamma(k))/h
               secant = (table%log_value(k + 1) - table%log_value(k))/h
               c2 = 3*secant - 2*slope(1) - slope(2)
               c3 = slope(1) + slope(2) - 2*secant
               logarithm(i) = table%log_value(k) + h*v*(slope(1) + v*(c2 + v*c3))
               fall(i) = -((slope(1) - 2) + v*(2*c2 + 3*v*c3))/(1 + kinetic(i))
            else if (energy(1) == 0 .and. known(2) > 0) then
               coldness = first_coldness(table)
               p2 = max(kinetic(i)*(2 + kinetic(i)), 1.0e-100_dp)
               logarithm(i) = table%log_value(2) + coldness*(energy(2) - kinetic(i)) &
                              + log(p2*(1 + p2)/(energy(2)*(2 + energy(2))*(1 + energy(2))**2))/2
               fall(i) = coldness - 1/((1 + kinetic(i))*p2)
            else
               value = (known(1)*(energy(2) - kinetic(i)) + known(2)*(kinetic(i) - energy(1)))/(energy(2) - energy(1))
               logarithm(i) = merge(log(max(value, tiny(value))), log_zero, value > 0)
               fall(i) = (known(1) - known(2))/(energy(2) - energy(1))/max(value, 1.0e-20_dp*sum(known), tiny(value))
               fall(i) = fall(i) + 2/(1 + kinetic(i))
            end if
         end associate
      end do
   end subroutine evaluate_knots

   !> 1/theta of the Maxwellian through the second and third knots, up to one e-fold over the first stretch.
   pure real(dp) function first_coldness(table) result(coldness)
      type(knot_table), intent(in) :: table
      real(dp) :: energy(2), log_g(2)

      coldness = 0
      if (size(table%value) < 3) return
      if (table%value(3) == 0) return
      energy = table%kinetic(2:3)
      log_g = table%log_value(2:3) - log((1 + energy)*sqrt(energy*(2 + energy)))
      coldness = (log_g(1) - log_g(2))/(energy(2) - energy(1))
      coldness = sign(min(abs(coldness), 1/energy(1)), coldness)
   end function first_coldness
end module cyclo_knots
