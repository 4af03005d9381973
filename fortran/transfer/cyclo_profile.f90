!> A medium that varies along a ray, cut into panels until its coefficients are known wherever they can be seen.
!>
!> A rough transfer of two channels says how much each panel adds to the light that arrives, and how much of that light has
!> passed through it. The channels are the two modes, or the least and the most absorbed polarisation.
module cyclo_profile
   use cyclo_constants, only: dp
   use cyclo_elementary, only: escape_fraction
   use cyclo_interrupt, only: poll
   use cyclo_panel_model, only: model_of, modelled, panel_model, places
   implicit none
   private
   public :: profile, stretch, add_stretch, refine

   !> Each sweep halves the panels that need it, and no position has more digits than this.
   integer, parameter :: most_sweeps = 100
   !> An error in alpha moves the surface of a thick panel, which changes the light by at most this many times that error.
   real(dp), parameter :: thickest = 3
   real(dp), parameter :: opaque = 700

   !> From `low` to `high`, as shares of the `interval` that starts at one sample.
   type :: stretch
      integer :: interval, nodes
      real(dp) :: low, high, length
      real(dp) :: samples(8, 5)
      type(panel_model) :: model
      !> Roughly, for each channel: its optical depth and what it emits; the light that enters, and the share that arrives.
      real(dp), dimension(2) :: depth, emitted, entering, visible
   end type stretch

   type, abstract :: profile
      type(stretch), allocatable :: panels(:)
      integer :: count = 0
      !> Whether the coefficients are those of two modes, and whether those may turn into each other.
      logical :: modal = .false., coupled = .false.
      !> The rough intensity that arrives.
      real(dp) :: brightness = 0
   contains
      procedure(sampler), deferred :: sample
   end type profile

   abstract interface
      !> The values of cyclo_panel_model at the share u of an interval.
      pure subroutine sampler(self, interval, u, values)
         import :: dp, profile
         implicit none
         class(profile), intent(inout) :: self
         integer, intent(in) :: interval
         real(dp), intent(in) :: u
         real(dp), intent(out) :: values(8)
      end subroutine sampler
   end interface

contains

   !> Sample the rest of a panel's nodes, of which it has `known`, and make its model.
   pure subroutine complete(medium, panel, known)
      class(profile), intent(inout) :: medium
      type(stretch), intent(inout) :: panel
      integer, intent(in) :: known
      integer, parameter :: slices = 8
      real(dp) :: c(8), j(2), tau(2)
      integer :: k

      do k = known + 1, panel%nodes
         call medium%sample(panel%interval, panel%low + (panel%high - panel%low)*places(k), panel%samples(:, k))
      end do
      panel%model = model_of(panel%samples(:, :panel%nodes), .not. medium%modal)
      panel%depth = 0
      panel%emitted = 0
      do k = 1, slices
         c = modelled(panel%model, (k - 0.5_dp)/slices)
         j = merge(c(:2), (c(1) + [-1, 1]*hypot(c(2), c(3)))/2, medium%modal)
         tau = merge(c(4:5), c(4) + [-1, 1]*hypot(c(5), c(6)), medium%modal)
         tau = min(max(tau, 0.0_dp), 1.0e200_dp)*(panel%length/slices)
         panel%emitted = panel%emitted*exp(-min(tau, opaque)) + max(j, 0.0_dp)*(panel%length/slices)*escape_fraction(tau)
         panel%depth = panel%depth + tau
      end do
      where (panel%model%blocked(4:5)) panel%depth = opaque
      where (panel%model%blocked(4:5)) panel%emitted = 0
   end subroutine complete

   pure subroutine append(medium, panel)
      class(profile), intent(inout) :: medium
      type(stretch), intent(in) :: panel
      type(stretch), allocatable :: fewer(:)

      if (.not. allocated(medium%panels)) allocate (medium%panels(64))
      if (medium%count == size(medium%panels)) then
         call move_alloc(medium%panels, fewer)
         allocate (medium%panels(2*medium%count))
         medium%panels(:medium%count) = fewer
      end if
      medium%count = medium%count + 1
      medium%panels(medium%count) = panel
   end subroutine append

   !> Add the next stretch, within which no line peaks. `joined` says that it starts where the one before ends.
   pure subroutine add_stretch(medium, interval, low, high, length, joined)
      class(profile), intent(inout) :: medium
      integer, intent(in) :: interval
      real(dp), intent(in) :: low, high, length
      logical, intent(in) :: joined
      type(stretch) :: panel

      panel = stretch(interval, 3, low, high, length*(high - low), 0, panel_model(), 0, 0, 0, 0)
      if (joined) panel%samples(:, 1) = medium%panels(medium%count)%samples(:, 2)
      call complete(medium, panel, merge(1, 0, joined))
      call append(medium, panel)
   end subroutine add_stretch

   pure subroutine illuminate(medium, incoming)
      class(profile), intent(inout) :: medium
      real(dp), intent(in) :: incoming
      real(dp) :: light(2), depth(2)
      integer :: k

      light = incoming/2
      do k = 1, medium%count
         medium%panels(k)%entering = merge(sum(light), light, medium%coupled)
         light = light*exp(-min(medium%panels(k)%depth, opaque)) + medium%panels(k)%emitted
      end do
      medium%brightness = max(sum(light), 1.0e-290_dp)
      depth = 0
      do k = medium%count, 1, -1
         medium%panels(k)%visible = exp(-min(depth, opaque))
         depth = depth + merge(minval(medium%panels(k)%depth), medium%panels(k)%depth, medium%coupled)
      end do
   end subroutine illuminate

   !> The error that a panel's model leaves in the light that arrives, relative to that light.
   pure real(dp) function effect(medium, panel)
      class(profile), intent(in) :: medium
      type(stretch), intent(in) :: panel
      real(dp) :: weights(8), visible(8), passing(8)

      visible = maxval(panel%visible)
      passing = sum(panel%entering + panel%emitted)
      if (medium%modal) visible([1, 2, 4, 5]) = [panel%visible, panel%visible]
      if (medium%modal) passing(4:5) = panel%entering + panel%emitted
      weights = min(panel%model%peaks, 1.0e200_dp)*panel%length
      weights(:3) = min(weights(:3)*visible(:3), medium%brightness)
      weights(4:) = min(weights(4:), thickest)*min(passing(4:)*visible(4:), medium%brightness)
      effect = maxval(weights*panel%model%doubts)/medium%brightness
   end function effect

   !> Give a panel five nodes, or halve one that has them.
   pure subroutine improve(medium, panel)
      class(profile), intent(inout) :: medium
      type(stretch), intent(in) :: panel
      type(stretch) :: part
      integer :: side

      do side = 1, merge(1, 2, panel%nodes == 3)
         part = panel
         part%nodes = 8 - panel%nodes
         if (panel%nodes == 5) then
            part%samples(:, :3) = panel%samples(:, merge([1, 3, 4], [3, 2, 5], side == 1))
            if (side == 1) part%high = (panel%low + panel%high)/2
            if (side == 2) part%low = (panel%low + panel%high)/2
            part%length = panel%length/2
         end if
         call complete(medium, part, 3)
         call append(medium, part)
      end do
   end subroutine improve

   !> Refine the panels until none errs by more than the tolerance, given the intensity that enters from behind.
   pure subroutine refine(medium, incoming, tolerance, converged)
      class(profile), intent(inout) :: medium
      real(dp), intent(in) :: incoming, tolerance
      logical, intent(out) :: converged
      !> The panels that each first one may turn into. It bounds the time where a coefficient has a pole.
      integer, parameter :: most_parts = 2000
      type(stretch), allocatable :: before(:)
      real(dp), allocatable :: effects(:)
      logical :: stopped
      integer :: sweep, k, limit

      limit = most_parts*medium%count
      do sweep = 1, most_sweeps
         call illuminate(medium, incoming)
         effects = [(effect(medium, medium%panels(k)), k=1, medium%count)]
         converged = all(effects <= tolerance)
         call poll(stopped)
         if (converged .or. stopped .or. medium%count > limit) return
         before = medium%panels(:medium%count)
         medium%count = 0
         do k = 1, size(before)
            if (effects(k) > tolerance) then
               call improve(medium, before(k))
            else
               call append(medium, before(k))
            end if
         end do
      end do
   end subroutine refine
end module cyclo_profile
