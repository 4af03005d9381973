!> Adaptive integrals and sums of functions that are evaluated 16 nodes at a time.
module cyclo_quadrature
   use cyclo_constants, only: dp
   use cyclo_elementary, only: whole_below
   use cyclo_interrupt, only: poll
   use cyclo_rules, only: apply_rule, apply_short_rule, integral_rule, nearly_smooth, node_weights, nodes, plain_terms, rule, &
                          short, short_nodes, sum_rule
   implicit none
   private
   public :: integrand, integrate, nodes, panel

   integer, parameter, public :: max_parts = 8
   !> Errors below this do not count: the terms that cause them are at the edge of underflow.
   real(dp), parameter :: negligible = 1.0e-260_dp
   integer, parameter :: max_splits = 300

   type, abstract :: integrand
      !> The number of functions that are integrated together.
      integer :: parts = 1
      !> Whether the function is singular at 0, or follows a power of x.
      logical :: singular = .false.
      !> Whether to sum over whole numbers. An edge then belongs to the panel above it.
      logical :: discrete = .false.
      !> Whether the panels of an integral have half the nodes.
      logical :: brief = .false.
      !> A cusp needs an edge, or `with_cusps`. With that the error may reach the caller's rtol, five times the tolerance.
      integer :: smoothness = nearly_smooth
      real(dp) :: tolerance = 1.0e-4_dp
      !> The parts that are as smooth as another, and need no error estimate.
      logical :: trusted(max_parts) = .false.
      !> If this is positive, that part is a difference, and the last part is its rounding error over the tolerance.
      !> The last then adds to its magnitude, so that the noise cannot keep it from converging.
      integer :: noisy_part = 0
      !> Whether the errors of the panels have unrelated signs, and so add in squares.
      logical :: scattered = .false.
      !> A caller that has another method may give up sooner.
      integer :: most_splits = max_splits
      !> Cleared for good by the first integral that misses its tolerance.
      logical :: converged = .true.
      !> The sum of the errors of those integrals.
      real(dp) :: unresolved(max_parts) = 0
      !> The weights of the nodes being sampled, up to a factor. A sampler may spend less on the light ones.
      real(dp) :: weights(nodes) = 1
   contains
      procedure(sampler), deferred :: sample
      !> An extension may bring a rule of its own, and say where a panel is split.
      procedure :: measure, split_point
   end type integrand

   abstract interface
      !> Set f(:count, :parts). The nodes past `count` repeat the last one.
      pure subroutine sampler(self, count, x, f)
         import :: dp, integrand, max_parts, nodes
         implicit none
         class(integrand), intent(inout) :: self
         integer, intent(in) :: count
         real(dp), intent(in) :: x(nodes)
         real(dp), intent(out) :: f(nodes, max_parts)
      end subroutine sampler
   end interface

   type :: panel
      real(dp) :: a, b
      real(dp) :: value(max_parts), magnitude(max_parts), error(max_parts)
   end type panel

contains

   !> Add the integral or sum from the first edge to the last to `total`, and that of |f| to `magnitude`.
   !> The error is within the tolerance times the new magnitude, so an addition that is small is cheap.
   pure recursive subroutine integrate(f, edges, total, magnitude)
      class(integrand), intent(inout) :: f
      real(dp), intent(in) :: edges(:)
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      type(panel), allocatable :: panels(:), fewer(:)
      type(panel) :: whole
      real(dp) :: allowed(max_parts), error(max_parts), worst, cut
      integer :: used, limit, i, m

      m = f%parts
      used = 0
      if (size(edges) == 2) then
         ! One panel is often enough, and then needs no list.
         if (edges(2) <= edges(1)) return
         call take_panel(f, edges(1), edges(2), whole)
         if (all(whole%error(:m) <= f%tolerance*(magnitude + whole%magnitude(:m)))) then
            total = total + whole%value(:m)
            magnitude = magnitude + whole%magnitude(:m)
            return
         end if
         used = 1
      end if
      allocate (panels(size(edges) + 4))
      if (used == 1) panels(1) = whole
      do i = used + 1, size(edges) - 1
         if (edges(i + 1) <= edges(i)) cycle
         used = used + 1
         call take_panel(f, edges(i), edges(i + 1), panels(used))
      end do
      ! After one failure, the rest of a nested integral must not take as long again for each of its terms.
      limit = 4*used + merge(f%most_splits, min(f%most_splits, 12), f%converged)
      do
         allowed(:m) = magnitude
         error(:m) = 0
         do i = 1, used
            allowed(:m) = allowed(:m) + panels(i)%magnitude(:m)
            error(:m) = error(:m) + panels(i)%error(:m)
         end do
         allowed(:m) = f%tolerance*allowed(:m) + negligible
         if (f%scattered) error(:m) = in_squares(panels(:used), error(:m))
         if (all(error(:m) <= allowed(:m))) exit
         if (used >= limit) then
            ! The tolerance is a fifth of the caller's rtol, so a near miss still keeps that.
            if (all(error(:m) <= 2*allowed(:m))) exit
            f%converged = .false.
            f%unresolved(:m) = f%unresolved(:m) + error(:m)
            exit
         end if
         if (2*used > size(panels)) then
            call move_alloc(panels, fewer)
            allocate (panels(4*used))
            panels(:used) = fewer(:used)
         end if
         worst = 0
         do i = 1, used
            worst = max(worst, maxval(panels(i)%error(:m)/allowed(:m)))
         end do
         do i = used, 1, -1
            if (maxval(panels(i)%error(:m)/allowed(:m)) < worst/3) cycle
            cut = f%split_point(panels(i)%a, panels(i)%b)
            used = used + 1
            call take_panel(f, cut, panels(i)%b, panels(used))
            call take_panel(f, (panels(i)%a), cut, panels(i))
         end do
      end do
      do i = 1, used
         total = total + panels(i)%value(:m)
         magnitude = magnitude + panels(i)%magnitude(:m)
      end do
   end subroutine integrate

   !> The root of the sum of the squares of the errors, given their plain sum. That keeps the squares from underflow.
   pure function in_squares(panels, plain) result(error)
      type(panel), intent(in) :: panels(:)
      real(dp), intent(in) :: plain(:)
      real(dp) :: error(size(plain))
      integer :: i

      error = 0
      do i = 1, size(panels)
         error = error + (panels(i)%error(:size(plain))/max(plain, tiny(plain)))**2
      end do
      error = plain*sqrt(error)
   end function in_squares

   pure recursive subroutine take_panel(f, a, b, piece)
      class(integrand), intent(inout) :: f
      real(dp), intent(in) :: a, b
      type(panel), intent(out) :: piece

      call f%measure(a, b, piece)
      if (f%noisy_part > 0) piece%magnitude(f%noisy_part) = piece%magnitude(f%noisy_part) + piece%magnitude(f%parts)
   end subroutine take_panel

   pure real(dp) function split_point(f, a, b) result(cut)
      class(integrand), intent(in) :: f
      real(dp), intent(in) :: a, b

      cut = (a + b)/2
      if (f%singular) then
         if (a == 0 .or. b == 0) then
            cut = (a + b)/16
         else if (a > 0 .eqv. b > 0) then
            cut = a*sqrt(b/a)
         end if
      end if
      if (f%discrete) cut = min(max(whole_below(cut), a + plain_terms/3), b - plain_terms/3)
   end function split_point

   pure recursive subroutine measure(f, a, b, piece)
      class(integrand), intent(inout) :: f
      real(dp), intent(in) :: a, b
      type(panel), intent(out) :: piece
      type(rule) :: gauss
      real(dp) :: samples(nodes, max_parts), near, far
      logical :: midpoint, stopped

      piece%a = a
      piece%b = b
      call poll(stopped)
      if (stopped) then
         piece = panel(a, b, 0, 0, 0)
         return
      end if
      near = min(abs(a), abs(b))
      far = max(abs(a), abs(b))
      ! So far from 0 the midpoint rule is exact enough, and an integral can take logarithmic steps.
      midpoint = f%discrete .and. f%singular .and. (a > 0 .eqv. b > 0) .and. far > 2*near .and. near**2*f%tolerance > 1
      if (f%discrete .and. b - a <= plain_terms) then
         call add_terms(f, piece)
         return
      else if (f%brief) then
         call measure_briefly(f, piece)
         return
      else if (.not. f%discrete) then
         call integral_rule(a, b, f%singular, gauss)
      else if (midpoint) then
         call integral_rule(a - 0.5_dp, b - 0.5_dp, .true., gauss)
      else
         call sum_rule(a, b, gauss)
      end if
      f%weights = node_weights(gauss)
      call f%sample(nodes, gauss%x, samples)
      call apply_rule(gauss, f%parts, f%trusted, samples, f%tolerance, f%smoothness, piece%value, piece%magnitude, piece%error)
      if (midpoint) then
         ! Euler-Maclaurin: the sum differs from the integral by f'/24 at each end, which counts if f is steep.
         associate (error => piece%error(:f%parts), y => samples(:, :f%parts), x => gauss%x)
            error = error + abs((y(2, :) - y(1, :))/(x(2) - x(1)) - (y(nodes, :) - y(nodes - 1, :))/(x(nodes) - x(nodes - 1)))/24
         end associate
      end if
      ! A panel as narrow as its edges' rounding error has nothing more to give.
      if (b - a <= 64*epsilon(far)*far) piece%error = 0
   end subroutine measure

   pure recursive subroutine measure_briefly(f, piece)
      class(integrand), intent(inout) :: f
      type(panel), intent(inout) :: piece
      real(dp) :: x(nodes), samples(nodes, max_parts)
      integer :: k

      x(:short) = piece%a + (piece%b - piece%a)*short_nodes
      x(short + 1:) = x(short)
      f%weights = 1
      call f%sample(short, x, samples)
      do k = 1, f%parts
         call apply_short_rule(samples(:short, k)*(piece%b - piece%a), f%smoothness, piece%value(k), piece%magnitude(k), &
                               piece%error(k))
      end do
   end subroutine measure_briefly

   pure recursive subroutine add_terms(f, piece)
      class(integrand), intent(inout) :: f
      type(panel), intent(inout) :: piece
      integer :: done, count, k
      real(dp), parameter :: steps(nodes) = [(real(k, dp), k=0, nodes - 1)]
      real(dp) :: samples(nodes, max_parts)

      f%weights = 1
      piece%value = 0
      piece%magnitude = 0
      piece%error = 0
      do done = 0, int(piece%b - piece%a) - 1, nodes
         count = min(nodes, int(piece%b - piece%a) - done)
         call f%sample(count, min(piece%a + done + steps, piece%b - 1), samples)
         do k = 1, f%parts
            piece%value(k) = piece%value(k) + sum(samples(:count, k))
            piece%magnitude(k) = piece%magnitude(k) + sum(abs(samples(:count, k)))
         end do
      end do
   end subroutine add_terms
end module cyclo_quadrature
