!> A medium that varies along a ray, cut into panels until its coefficients are known wherever they can be seen.
!>
!> A rough transfer of two channels says how much each panel adds to the light that arrives, and how much of that light has
!> passed through it. The channels are the two modes, or the least and the most absorbed polarisation.
!>
!> The lines of cool electrons start as cheap guesses. A panel gets their exact values once the guess could be seen.
!>
!> The first panels end where the lines are predicted to peak. In case that prediction fails, each panel also bounds
!> the peak that could lie between its nodes (cyclo_hidden_lines), and is cut until that peak could not be seen.
module cyclo_profile
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero
   use cyclo_hidden_lines, only: hidden_peaks, line_strengths
   use cyclo_interrupt, only: poll
   use cyclo_panel_model, only: alpha_o, alpha_x, j_o, j_x, model_of, modelled, panel_model, places
   use cyclo_polarization, only: absorbed, alpha_i, alpha_q, alpha_v, emitted, j_i, j_q, j_v
   implicit none
   private
   public :: profile, stretch, add_stretch, refine

   !> Each sweep halves the panels that need it, and no position has more digits than this.
   integer, parameter :: most_sweeps = 100
   !> An error in alpha moves the surface of a thick panel, which changes the light by at most this many times that error.
   real(dp), parameter :: thickest = 3
   !> The exact value is taken to be at most this many times a guess.
   real(dp), parameter :: guess_margin = 30
   !> A guess that falls by more than this factor across a panel is cut first, since most of that panel may not count.
   real(dp), parameter :: steep = 1.0e-12_dp
   !> An infinite coefficient counts as this, which no length can make overflow.
   real(dp), parameter, public :: opaque = 1.0e200_dp
   !> The search for a hidden peak ends after this many halvings, since the edge of a line looks like one at every scale.
   integer, parameter :: deepest_search = 7
   !> The rough light is kept below this, and the gain of a slice below this many e-folds, so that no product overflows.
   real(dp), parameter :: brightest_rough = 1.0e150_dp, largest_gain = 85
   !> The errors of a panel.
   integer, parameter :: of_model = 1, of_guesses = 2, of_hidden_lines = 3

   !> From `low` to `high`, as shares of the `interval` that starts at one sample.
   type :: stretch
      integer :: interval, nodes, halvings
      real(dp) :: low, high, length
      real(dp) :: samples(8, 5)
      !> The parts of j and of alpha that are guessed at each node, their share of each peak, and whether guesses are barred.
      real(dp) :: guesses(2, 5), guessed(8)
      logical :: exact
      !> Each population's own coefficients at the nodes; and the j and alpha of each channel that a peak between them may have.
      type(line_strengths) :: lines(5)
      real(dp) :: hidden_emission(2), hidden_absorption(2)
      type(panel_model) :: model
      !> Whether a channel's absorption is negative at some node.
      logical :: amplifies(2)
      !> How much more each channel may pass and emit, if its optical depth is too large by its error.
      real(dp), dimension(2) :: more_passed, more_emitted
      !> Roughly, for each channel: the share that it passes and what it emits; the light that enters, and the share that arrives.
      real(dp), dimension(2) :: passed, emitted, entering, visible
   end type stretch

   type, abstract :: profile
      !> Every panel that was made; and the places among them of those that now make up the ray, from far to near.
      type(stretch), allocatable :: panels(:)
      integer, allocatable :: order(:)
      integer :: made = 0, count = 0
      !> Whether the coefficients are those of two modes, and whether those may turn into each other.
      logical :: modal = .false., coupled = .false.
      logical :: tangled = .false.
      !> Set once there is no memory for more panels. The profile then means nothing.
      logical :: exhausted = .false.
      !> The rough intensity that arrives.
      real(dp) :: brightness = 0
      !> The largest factor by which a maser multiplies the light, between any two places.
      real(dp) :: gain = 1
   contains
      procedure(sampler), deferred :: sample
   end type profile

   abstract interface
      !> The values of cyclo_panel_model at the share u of an interval, and how much of j and of alpha is guessed.
      pure subroutine sampler(self, interval, u, exact, values, guesses, lines)
         import :: dp, line_strengths, profile
         implicit none
         class(profile), intent(inout) :: self
         integer, intent(in) :: interval
         real(dp), intent(in) :: u
         logical, intent(in) :: exact
         real(dp), intent(out) :: values(8), guesses(2)
         type(line_strengths), intent(out) :: lines
      end subroutine sampler
   end interface

contains

   !> Sample the rest of a panel's nodes, of which it has `known`, and make its model. If it is exact, guesses are not known.
   pure subroutine complete(medium, panel, known)
      class(profile), intent(inout) :: medium
      type(stretch), intent(inout) :: panel
      integer, intent(in) :: known
      integer :: k

      panel%guesses(:, known + 1:) = 0
      do k = 1, panel%nodes
         if (k <= known .and. .not. (panel%exact .and. panel%guesses(absorbed, k) > 0)) cycle
         call medium%sample(panel%interval, panel%low + (panel%high - panel%low)*places(k), panel%exact, panel%samples(:, k), &
                            panel%guesses(:, k), panel%lines(k))
      end do
      panel%hidden_emission = 0
      panel%hidden_absorption = 0
      if (panel%halvings < deepest_search) call hidden_peaks(panel%lines(:panel%nodes), panel%hidden_emission, &
                                                             panel%hidden_absorption)
      panel%model = model_of(panel%nodes, panel%samples, .not. medium%modal, medium%tangled)
      panel%guessed(:j_v) = maxval(panel%guesses(emitted, :))
      panel%guessed(alpha_i:) = maxval(panel%guesses(absorbed, :))
      panel%guessed = min(panel%guessed, panel%model%peaks)/max(panel%model%peaks, tiny(opaque))
      call transfer_roughly(medium%modal, panel)
      call bound_depth_error(medium%modal, panel)
   end subroutine complete

   !> The weights of effects_of are linear in an error of alpha. That fails for a maser, and for bright light behind a
   !> thick panel, where the error counts exponentially.
   pure subroutine bound_depth_error(modal, panel)
      logical, intent(in) :: modal
      type(stretch), intent(inout) :: panel
      !> From this relative error of alpha, its sign between the nodes is not known.
      real(dp), parameter :: unresolved = 0.03_dp
      real(dp) :: sizes(8), errors(2), factor(2)
      logical :: may_amplify(2)

      panel%more_passed = 0
      panel%more_emitted = 0
      sizes = min(panel%model%peaks, opaque)*panel%length
      if (maxval(sizes(alpha_i:alpha_v)) <= thickest .and. .not. any(panel%amplifies) .and. all(panel%hidden_emission == 0)) return
      errors = panel%model%errors(alpha_o:alpha_x)
      if (.not. modal) errors = sum(panel%model%errors(alpha_i:alpha_v))
      if (.not. modal) sizes(alpha_x) = sizes(alpha_i)
      ! A narrow maser often lies on the steep side of a line. It shows even from behind a thick layer.
      may_amplify = (errors > unresolved .or. panel%hidden_emission > 0) .and. any(panel%lines(:panel%nodes)%parts > 0) &
                    .and. panel%halvings < deepest_search
      where (may_amplify) errors = 1
      factor = exp(min(errors*sizes(alpha_o:alpha_x) + min(panel%hidden_absorption, opaque)*panel%length, 4*largest_gain))
      may_amplify = may_amplify .or. panel%amplifies
      panel%more_passed = min(panel%passed*factor, merge(brightest_rough, 1.0_dp, may_amplify)) - panel%passed
      where (may_amplify) panel%more_emitted = panel%emitted*(factor - 1)
   end subroutine bound_depth_error

   !> What each channel of a panel passes and emits, in a few uniform slices.
   pure subroutine transfer_roughly(modal, panel)
      logical, intent(in) :: modal
      type(stretch), intent(inout) :: panel
      integer, parameter :: slices = 4
      !> A slice that is thinner than this keeps none of its own light.
      real(dp), parameter :: thin = 1.0e-8_dp
      !> A polarised part may pass the whole by this much without being a maser.
      real(dp), parameter :: rounding = 1.0e-3_dp
      real(dp), dimension(2, slices) :: j, tau, passed
      real(dp) :: c(8)
      integer :: k

      do k = 1, slices
         c = modelled(panel%model, (k - 0.5_dp)/slices)
         if (modal) then
            j(:, k) = c(j_o:j_x)
            tau(:, k) = c(alpha_o:alpha_x)
         else
            j(:, k) = (c(j_i) + [-1, 1]*hypot(c(j_q), c(j_v)))/2
            tau(:, k) = c(alpha_i) + [-1, 1]*hypot(c(alpha_q), c(alpha_v))
         end if
      end do
      if (modal) then
         panel%amplifies = minval(panel%samples(alpha_o:alpha_x, :panel%nodes), 2) < 0
      else
         associate (alpha => panel%samples(alpha_i:alpha_v, :panel%nodes))
            panel%amplifies = any(alpha(1, :)*(1 + rounding) < hypot(alpha(2, :), alpha(3, :)))
         end associate
      end if
      tau = max(min(tau, opaque)*(panel%length/slices), spread(merge(-largest_gain, 0.0_dp, panel%amplifies), 2, slices))
      passed = -tau
      call exp_or_zero(size(passed), passed)
      j = min(max(j, 0.0_dp)*(panel%length/slices), opaque)*merge(1.0_dp, abs(1 - passed)/max(abs(tau), thin), abs(tau) < thin)
      panel%passed = 1
      panel%emitted = 0
      do k = 1, slices
         panel%emitted = min(panel%emitted*passed(:, k) + j(:, k), brightest_rough)
         panel%passed = panel%passed*passed(:, k)
      end do
      where (panel%model%blocked(alpha_o:alpha_x)) panel%passed = 0
      where (panel%model%blocked(alpha_o:alpha_x)) panel%emitted = 0
   end subroutine transfer_roughly

   pure subroutine keep(medium, place)
      class(profile), intent(inout) :: medium
      integer, intent(in) :: place

      medium%count = medium%count + 1
      medium%order(medium%count) = place
   end subroutine keep

   !> Double the room for panels, unless the memory is exhausted.
   pure subroutine make_room(medium)
      class(profile), intent(inout) :: medium
      integer, parameter :: first_room = 512
      type(stretch), allocatable :: panels(:)
      integer, allocatable :: order(:)
      integer :: failed

      allocate (panels(max(2*medium%made, first_room)), stat=failed)
      if (failed == 0) allocate (order(size(panels)), stat=failed)
      medium%exhausted = failed /= 0
      if (medium%exhausted) return
      if (medium%made > 0) then
         panels(:medium%made) = medium%panels
         order(:medium%made) = medium%order
      end if
      call move_alloc(panels, medium%panels)
      call move_alloc(order, medium%order)
   end subroutine make_room

   pure subroutine append(medium, panel)
      class(profile), intent(inout) :: medium
      type(stretch), intent(in) :: panel

      if (medium%made == 0) then
         call make_room(medium)
      else if (medium%made == size(medium%panels) .and. .not. medium%exhausted) then
         call make_room(medium)
      end if
      if (medium%exhausted) return
      medium%made = medium%made + 1
      medium%panels(medium%made) = panel
      call keep(medium, medium%made)
   end subroutine append

   !> Copy the sample at one end of a panel, 1 or 2, to the panel that meets it there.
   pure subroutine share_node(neighbour, side, panel)
      type(stretch), intent(in) :: neighbour
      integer, intent(in) :: side
      type(stretch), intent(inout) :: panel

      panel%samples(:, 3 - side) = neighbour%samples(:, side)
      panel%guesses(:, 3 - side) = neighbour%guesses(:, side)
      panel%lines(3 - side) = neighbour%lines(side)
   end subroutine share_node

   !> Add the next stretch, within which no line peaks. `joined` says that it starts where the one before ends.
   pure subroutine add_stretch(medium, interval, low, high, length, joined)
      class(profile), intent(inout) :: medium
      integer, intent(in) :: interval
      real(dp), intent(in) :: low, high, length
      logical, intent(in) :: joined
      type(stretch) :: panel

      panel%interval = interval
      panel%nodes = 3
      panel%halvings = 0
      panel%low = low
      panel%high = high
      panel%length = length*(high - low)
      panel%exact = .false.
      if (joined) call share_node(medium%panels(medium%made), 2, panel)
      call complete(medium, panel, merge(1, 0, joined))
      call append(medium, panel)
   end subroutine add_stretch

   pure subroutine illuminate(medium, incoming)
      class(profile), intent(inout) :: medium
      real(dp), intent(in) :: incoming
      real(dp) :: light(2), visible(2), gain(2)
      integer :: k

      light = min(incoming/2, brightest_rough)
      gain = 1
      medium%gain = 1
      do k = 1, medium%count
         associate (panel => medium%panels(medium%order(k)))
            panel%entering = merge(sum(light), light, medium%coupled)
            light = min(light*panel%passed + panel%emitted, brightest_rough)
            gain = min(max(gain*panel%passed, 1.0_dp), brightest_rough)
            medium%gain = max(medium%gain, gain(1), gain(2))
         end associate
      end do
      medium%brightness = max(sum(light), 1.0e-290_dp)
      visible = 1
      do k = medium%count, 1, -1
         associate (panel => medium%panels(medium%order(k)))
            panel%visible = visible
            visible = min(visible*merge(maxval(panel%passed), panel%passed, medium%coupled), brightest_rough)
         end associate
      end do
   end subroutine illuminate

   !> The errors that a panel's model, its guesses and a hidden peak may leave in the light that arrives, relative to it.
   pure function effects_of(medium, panel) result(effects)
      class(profile), intent(in) :: medium
      type(stretch), intent(in) :: panel
      real(dp) :: effects(3), sizes(8), weights(8), visible(8), passing(8), hidden(2)
      integer :: i

      visible = max(panel%visible(1), panel%visible(2))
      passing = sum(panel%entering + panel%emitted)
      if (medium%modal) then
         visible(j_o:j_x) = panel%visible
         visible(alpha_o:alpha_x) = panel%visible
         passing(alpha_o:alpha_x) = panel%entering + panel%emitted
      end if
      sizes = min(panel%model%peaks, opaque)*panel%length
      ! A panel's own maser amplifies what it emits.
      if (any(panel%amplifies)) visible(:j_v) = min(visible(:j_v)*max(maxval(panel%passed), 1.0_dp), brightest_rough)
      weights(:j_v) = min(min(sizes(:j_v), brightest_rough)*visible(:j_v), medium%brightness)
      weights(alpha_i:) = min(sizes(alpha_i:), thickest)*min(passing(alpha_i:)*visible(alpha_i:), medium%brightness)
      effects = 0
      do i = 1, 8
         effects(of_model) = max(effects(of_model), weights(i)*panel%model%errors(i))
         effects(of_guesses) = max(effects(of_guesses), weights(i)*panel%guessed(i)*guess_margin)
      end do
      if (any(panel%hidden_emission > 0)) then
         hidden = min(min(panel%hidden_emission, opaque)*panel%length, brightest_rough)*visible(j_o:j_x)
         hidden = hidden + min(min(panel%hidden_absorption, opaque)*panel%length, 1.0_dp) &
                  *passing(alpha_o:alpha_x)*visible(alpha_o:alpha_x)
         effects(of_hidden_lines) = maxval(hidden)
      end if
      effects(of_model) = max(effects(of_model), &
                              maxval(min(panel%entering*panel%more_passed + panel%more_emitted, brightest_rough)*panel%visible))
      effects = min(effects, medium%brightness)/medium%brightness
      ! The wing of the first harmonic can shine just short of a cut-off, and leave the nodes dark.
      if (panel%model%cut_off) then
         associate (seen => maxval(visible(alpha_o:alpha_x), panel%model%blocked(alpha_o:alpha_x)))
            effects(of_model) = max(effects(of_model), seen*(panel%high - panel%low))
         end associate
      end if
   end function effects_of

   pure logical function is_steep(panel)
      type(stretch), intent(in) :: panel

      associate (guesses => panel%guesses(absorbed, :panel%nodes))
         is_steep = minval(guesses) < steep*maxval(guesses) .and. panel%high - panel%low > epsilon(steep)
      end associate
   end function is_steep

   !> One half of a panel, with three nodes.
   pure subroutine take_half(medium, panel, side, part)
      class(profile), intent(inout) :: medium
      type(stretch), intent(in) :: panel
      integer, intent(in) :: side
      type(stretch), intent(out) :: part
      integer, parameter :: kept(3, 2) = reshape([1, 3, 4, 3, 2, 5], [3, 2])

      part = panel
      part%nodes = 3
      part%halvings = panel%halvings + 1
      part%lines(:3) = panel%lines(kept(:, side))
      part%samples(:, :3) = panel%samples(:, kept(:, side))
      part%guesses(:, :3) = panel%guesses(:, kept(:, side))
      if (side == 1) part%high = (panel%low + panel%high)/2
      if (side == 2) part%low = (panel%low + panel%high)/2
      part%length = panel%length/2
      call complete(medium, part, merge(3, 2, panel%nodes == 5))
   end subroutine take_half

   !> Append what takes a panel's place: itself with five nodes, or its halves. Guesses are cheap, so
   !> steep ones are cut at once for as long as they show.
   pure recursive subroutine improve(medium, panel, guess_shows, tolerance)
      class(profile), intent(inout) :: medium
      type(stretch), intent(in) :: panel
      logical, intent(in) :: guess_shows
      real(dp), intent(in) :: tolerance
      type(stretch) :: part
      real(dp) :: effects(3)
      integer :: side

      if (panel%nodes == 3 .and. .not. guess_shows) then
         part = panel
         part%nodes = 5
         call complete(medium, part, 3)
         call append(medium, part)
         return
      end if
      do side = 1, 2
         call take_half(medium, panel, side, part)
         effects = effects_of(medium, part)
         if (effects(of_guesses) > tolerance .and. is_steep(part)) then
            call improve(medium, part, .true., tolerance)
         else
            call append(medium, part)
         end if
      end do
   end subroutine improve

   !> Within one interval, a panel takes the end that an exact neighbour has sampled already.
   pure subroutine share_exact_node(neighbour, side, panel)
      type(stretch), intent(in) :: neighbour
      integer, intent(in) :: side
      type(stretch), intent(inout) :: panel

      if (neighbour%exact .and. neighbour%interval == panel%interval) call share_node(neighbour, side, panel)
   end subroutine share_exact_node

   !> Refine the panels until none errs by more than the tolerance, given the intensity that enters from behind.
   pure subroutine refine(medium, incoming, tolerance, converged)
      class(profile), intent(inout) :: medium
      real(dp), intent(in) :: incoming, tolerance
      logical, intent(out) :: converged
      !> The panels that each first one may turn into. It bounds the time where a coefficient has a pole.
      integer, parameter :: most_parts = 2000
      type(stretch) :: panel
      integer, allocatable :: before(:)
      real(dp) :: effects(3)
      logical :: stopped
      integer :: sweep, k, failed
      real(dp) :: limit

      limit = most_parts*real(medium%count, dp)
      converged = .true.
      if (medium%count == 0) return
      do sweep = 1, most_sweeps
         call illuminate(medium, incoming)
         if (allocated(before)) deallocate (before)
         allocate (before(medium%count), stat=failed)
         if (failed /= 0) medium%exhausted = .true.
         if (medium%exhausted) return
         before(:) = medium%order(:medium%count)
         medium%count = 0
         converged = .true.
         do k = 1, size(before)
            effects = effects_of(medium, medium%panels(before(k)))
            if (all(effects <= tolerance)) then
               call keep(medium, before(k))
               cycle
            end if
            converged = .false.
            panel = medium%panels(before(k))
            if (effects(of_guesses) > tolerance .and. .not. is_steep(panel)) then
               if (k > 1) call share_exact_node(medium%panels(medium%order(medium%count)), 2, panel)
               if (k < size(before)) call share_exact_node(medium%panels(before(k + 1)), 1, panel)
               panel%exact = .true.
               panel%nodes = 3
               call complete(medium, panel, 3)
               call append(medium, panel)
            else
               call improve(medium, panel, effects(of_guesses) > tolerance, tolerance)
            end if
            if (medium%exhausted) return
         end do
         call poll(stopped)
         if (converged .or. stopped .or. medium%count > limit) exit
      end do
      if (.not. converged) call illuminate(medium, incoming)
   end subroutine refine
end module cyclo_profile
