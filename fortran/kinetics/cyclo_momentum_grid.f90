!> Integrals and slopes on a kinetic code's grid of momenta. With N = dN/dgamma and g = N/(gamma p),
!>
!>    j = (1/4 pi) sum w P N,    alpha = (1/(8 pi m nu^2)) sum w P gamma p (-dg/dgamma),
!>
!> where w are the weights of the trapezoidal rule. A node at rest has no states and no light, so no slope uses it.
module cyclo_momentum_grid
   use cyclo_constants, only: dp, electron_mass, pi
   use cyclo_elementary, only: kinetic_of
   use cyclo_knots, only: stencil_weights
   implicit none
   private
   public :: momentum_grid, grid_of, per_photon, linear_operators, spectrum_on_grid

   !> The slope in a kernel's absorption is that of g to the order 2 or 4, or else that of log(g).
   !> @enum cyclo_order
   integer, parameter, public :: cyclo_order_log = 0

   !> Where a Maxwellian sinks below a tail, the node belongs to the tail. So the fall of log(g) into a node counts only up to
   !> this many times that out of it.
   real(dp), parameter :: steepest = 5
   !> A smooth cut-off falls at most this many times faster across a face than across the one before.
   real(dp), parameter :: steeper = 2
   !> A face starts to be a step if g changes by the first number of e-folds beyond that, and is wholly one from the second.
   real(dp), parameter :: step_folds(2) = [0.5_dp, 1.5_dp]
   !> A linear slope is too coarse if it misses the logarithmic one by this share, in a bin above the second share of the peak.
   real(dp), parameter :: largest_miss = 0.1_dp, faintest = 1.0e-9_dp

   type :: momentum_grid
      integer :: order
      !> The first node that moves.
      integer :: moving
      !> gamma - 1, gamma p and w.
      real(dp), allocatable :: kinetic(:), states(:), widths(:)
      !> dg/dgamma at node i is sum(weights(:, i)*g(first(i):)). For the order "log" it is that of the order 2.
      integer, allocatable :: first(:)
      real(dp), allocatable :: weights(:, :)
   end type momentum_grid

contains

   pure type(momentum_grid) function grid_of(momentum, order) result(grid)
      real(dp), intent(in) :: momentum(:)
      integer, intent(in) :: order
      integer :: i, last, points, below, above

      last = size(momentum)
      grid%order = order
      grid%moving = merge(2, 1, momentum(1) == 0)
      grid%kinetic = kinetic_of(momentum**2)
      grid%states = momentum*sqrt(1 + momentum**2)
      points = min(max(order, 2) + 1, last - grid%moving + 1)
      allocate (grid%widths(last))
      allocate (grid%first(last), source=grid%moving)
      allocate (grid%weights(points, last), source=0.0_dp)
      do i = 1, last
         grid%widths(i) = (grid%kinetic(min(i + 1, last)) - grid%kinetic(max(i - 1, 1)))/2
         if (i < grid%moving .or. points == 1) cycle
         grid%first(i) = max(grid%moving, min(i - (points - 1)/2, last - points + 1))
         associate (first => grid%first(i))
            if (points > 3) then
               grid%weights(:, i) = stencil_weights(grid%kinetic(first:first + points - 1), i - first + 1)
            else
               ! The plain difference of the neighbours: it never finds a rise in a function that falls.
               below = max(i - 1, grid%moving)
               above = min(i + 1, last)
               grid%weights(above - first + 1, i) = 1/(grid%kinetic(above) - grid%kinetic(below))
               grid%weights(below - first + 1, i) = -grid%weights(above - first + 1, i)
            end if
         end associate
      end do
   end function grid_of

   !> 1/(2 m nu^2) at the geometric centre of each bin.
   pure function per_photon(nu_edges)
      real(dp), intent(in) :: nu_edges(:)
      real(dp), allocatable :: per_photon(:)

      per_photon = 1/(2*electron_mass*nu_edges(2:)*nu_edges(:size(nu_edges) - 1))
   end function per_photon

   !> The matrices that turn N into emissivity and absorption. All are (bins, momenta).
   pure subroutine linear_operators(grid, nu_edges, power, emission, absorption)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: nu_edges(:), power(:, :)
      real(dp), intent(out) :: emission(:, :), absorption(:, :)
      real(dp), allocatable :: factors(:)
      integer :: i, k, other

      factors = per_photon(nu_edges)
      absorption = 0
      do i = 1, size(grid%widths)
         emission(:, i) = power(:, i)*(grid%widths(i)/(4*pi))
         do k = 1, size(grid%weights, 1)
            if (grid%weights(k, i) == 0) cycle
            other = grid%first(i) + k - 1
            absorption(:, other) = absorption(:, other) &
                                   - emission(:, i)*factors*(grid%weights(k, i)*grid%states(i)/grid%states(other))
         end do
      end do
   end subroutine linear_operators

   !> How far each face is a step in g, from 0 to 1. A Maxwellian has none, however steep: it never rises, and falls at one rate.
   pure function steps_among(secants, spans) result(share)
      real(dp), intent(in) :: secants(:), spans(:)
      real(dp), allocatable :: share(:)
      real(dp) :: expected, excess
      integer :: k, beside

      allocate (share(size(secants)))
      do k = 1, size(secants)
         ! The face below tells how fast g was falling. The lowest has only the one above.
         beside = k - 1
         if (k == 1) beside = min(2, size(secants))
         expected = 0
         if (secants(k) < 0) expected = max(-secants(beside), 0.0_dp)
         excess = (abs(secants(k)) - steeper*expected)*spans(k)
         share(k) = min(max((excess - step_folds(1))/(step_folds(2) - step_folds(1)), 0.0_dp), 1.0_dp)
      end do
   end function steps_among

   !> dg/dgamma as g times the slope of log(g), which is exact for a Maxwellian. The logarithm cannot follow a step, so
   !> such a face gives its nodes the plain difference. The change from one to the other is continuous in g.
   pure function logarithmic_slopes(kinetic, g) result(slopes)
      real(dp), intent(in) :: kinetic(:), g(:)
      real(dp), allocatable :: slopes(:), spans(:), secants(:), share(:), plain(:), log_g(:)
      real(dp) :: lower, limit
      integer :: i, last

      allocate (slopes(size(g)))
      allocate (spans(size(g) - 1))
      allocate (secants(size(g) - 1))
      allocate (share(size(g) - 1))
      allocate (plain(size(g) - 1))
      allocate (log_g(size(g)))
      last = size(g)
      slopes = 0
      if (last == 1) return
      log_g = log(max(g, tiny(g)))
      spans = kinetic(2:) - kinetic(:last - 1)
      secants = (log_g(2:) - log_g(:last - 1))/spans
      share = steps_among(secants, spans)
      if (last == 2 .and. minval(g) <= tiny(g)) share = 1
      plain = share*(g(2:) - g(:last - 1))
      slopes(1) = plain(1)/spans(1) + (1 - share(1))*g(1)*secants(1)
      slopes(last) = plain(last - 1)/spans(last - 1) + (1 - share(last - 1))*g(last)*secants(last - 1)
      do i = 2, last - 1
         limit = max(steepest*abs(secants(i)), step_folds(1)/spans(i - 1))
         lower = max(secants(i - 1), -limit)
         slopes(i) = plain(i - 1) + plain(i) + g(i)*((1 - share(i - 1))*lower*spans(i) + (1 - share(i))*secants(i)*spans(i - 1))
         slopes(i) = slopes(i)/(spans(i - 1) + spans(i))
      end do
   end function logarithmic_slopes

   !> dg/dgamma at each node, by the grid's stencils and by the logarithm.
   pure subroutine slopes_of(grid, number, linear, logarithmic)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: number(:)
      real(dp), intent(out) :: linear(:), logarithmic(:)
      real(dp), allocatable :: g(:)
      integer :: i

      linear = 0
      logarithmic = 0
      allocate (g(size(number)), source=0.0_dp)
      g(grid%moving:) = number(grid%moving:)/grid%states(grid%moving:)
      do i = grid%moving, size(g)
         linear(i) = dot_product(grid%weights(:, i), g(grid%first(i):grid%first(i) + size(grid%weights, 1) - 1))
      end do
      logarithmic(grid%moving:) = logarithmic_slopes(grid%kinetic(grid%moving:), g(grid%moving:))
   end subroutine slopes_of

   !> Whether much of the light in some bin comes from a node whose neighbours are too far apart for the trapezoidal rule.
   pure logical function has_wide_steps(grid, power, number, emissivity)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: power(:, :), number(:), emissivity(:)
      !> The largest ratio of p^2 between a node's neighbours, which is that of five momenta in a decade; and what is much.
      real(dp), parameter :: widest = 6.4_dp, much = 0.5_dp
      integer :: i

      has_wide_steps = .false.
      do i = grid%moving + 1, size(number) - 1
         associate (k => grid%kinetic(i - 1:i + 1:2))
            if (k(2)*(2 + k(2)) <= widest*k(1)*(2 + k(1))) cycle
         end associate
         has_wide_steps = any(power(:, i)*(grid%widths(i)*number(i)/(4*pi)) > much*emissivity &
                              .and. emissivity > faintest*maxval(emissivity))
         if (has_wide_steps) return
      end do
   end function has_wide_steps

   !> Emissivity and absorption in each bin. It is `coarse` if the momenta cannot follow the electrons at this order.
   pure subroutine spectrum_on_grid(grid, nu_edges, power, number, emissivity, absorption, coarse)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: nu_edges(:), number(:)
      real(dp), contiguous, intent(in) :: power(:, :)
      real(dp), contiguous, intent(out) :: emissivity(:), absorption(:)
      logical, intent(out) :: coarse
      real(dp), allocatable :: linear(:), logarithmic(:), by_logarithm(:), magnitude(:)
      real(dp) :: weight
      integer :: i

      allocate (linear(size(number)), logarithmic(size(number)))
      call slopes_of(grid, number, linear, logarithmic)
      allocate (by_logarithm(size(emissivity)), magnitude(size(emissivity)), source=0.0_dp)
      emissivity = 0
      absorption = 0
      do i = grid%moving, size(number)
         weight = grid%widths(i)/(4*pi)
         emissivity = emissivity + power(:, i)*(weight*number(i))
         weight = weight*grid%states(i)
         absorption = absorption - power(:, i)*(weight*linear(i))
         by_logarithm = by_logarithm - power(:, i)*(weight*logarithmic(i))
         magnitude = magnitude + power(:, i)*(weight*abs(logarithmic(i)))
      end do
      if (grid%order == cyclo_order_log) absorption = by_logarithm
      coarse = any(abs(absorption - by_logarithm) > largest_miss*magnitude .and. magnitude > 0 &
                   .and. emissivity > faintest*maxval(emissivity))
      if (grid%order == cyclo_order_log) coarse = has_wide_steps(grid, power, number, emissivity)
      absorption = absorption*per_photon(nu_edges)
   end subroutine spectrum_on_grid
end module cyclo_momentum_grid
