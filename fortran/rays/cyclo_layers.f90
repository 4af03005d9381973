!> Where a ray meets the resonance layers of some particles, between two samples of a medium that is linear in position.
!>
!> Particles of one energy and pitch cosine xi radiate in harmonic n where n = s (gamma - N mu xi p), for the refractive
!> index N and the cosine mu of the angle. Without a narrow factor in pitch angle, xi is that of the ridge of cyclo_wave.
module cyclo_layers
   use cyclo_cold_plasma, only: medium_of, modes_of, plasma_mode
   use cyclo_constants, only: dp, hertz_per_gauss
   use cyclo_direction, only: direction, direction_of
   use cyclo_elementary, only: kinetic_of, whole_above
   use cyclo_wave, only: place_line, ridge_order, wave
   implicit none
   private
   public :: line_source, layers_between, even_cuts, fading_edges

   !> Lines that stand apart weaken from each to the next, so an interval needs only its lowest: at least this many, and
   !> those within this many e-folds.
   real(dp), parameter :: fewest_layers = 12, layer_depth = 24
   !> Past this harmonic the lines of slow particles underflow, and those of fast ones are too many for any to count.
   real(dp), parameter :: last_layer = 2000
   !> From this width in harmonics, lines merge.
   real(dp), parameter :: merged = 1
   !> Over a turn of this many radians, the Doppler shift is monotonic enough for each line to peak once.
   real(dp), parameter :: longest_turn = 0.1_dp
   !> s and the kinetic energy are kept above 0 and within the range of their powers.
   real(dp), parameter :: furthest = 1.0e20_dp, slowest = 1.0e-60_dp

   !> The particles that make a set of lines, at the two samples.
   type :: line_source
      real(dp), dimension(2) :: nu, field, plasma, angle
      !> In electron masses.
      real(dp) :: mass = 1
      !> Their kinetic energy is `kinetic`, plus that of the `momentum`, plus `heat` for each harmonic. Each is linear.
      real(dp), dimension(2) :: kinetic = 0, momentum = 0, heat = 0
      !> The range of energy about that.
      real(dp) :: spread(2) = 0
      !> With a `mode`, 1 for O or 2 for X, they have one pitch angle, and this range of its cosine.
      integer :: mode = 0
      real(dp), dimension(2) :: pitch = 0, pitch_width = 0
   end type line_source

   !> The source at one place, with its kinetic energy but for the heat.
   type :: spot
      real(dp) :: s, kinetic, heat, spread
      type(direction) :: view
      !> For one pitch angle: the Doppler shift s N mu for each unit of momentum, and the cosine with its range.
      logical :: beamed
      real(dp) :: shift = 0, pitch_cosine = 0, pitch_width = 0
   end type spot

   !> One harmonic at one place.
   type :: line
      !> The harmonic over the order at which the particles resonate, which is 1 in the layer.
      real(dp) :: tuning
      !> In harmonics, the part of its width that no angle can take away.
      real(dp) :: own_width
      real(dp) :: kinetic
   end type line

contains

   pure real(dp) function linear(ends, u)
      real(dp), intent(in) :: ends(2), u

      linear = (1 - u)*ends(1) + u*ends(2)
   end function linear

   !> The source at the share u of the interval.
   pure type(spot) function spot_at(source, u) result(here)
      type(line_source), intent(in) :: source
      real(dp), intent(in) :: u
      type(plasma_mode) :: modes(2)
      real(dp) :: nu, field

      nu = linear(source%nu, u)
      field = linear(source%field, u)
      here%s = max(nu/max(hertz_per_gauss*field/source%mass, nu/furthest, tiny(nu)), 1/furthest)
      here%view = direction_of(linear(source%angle, u))
      here%kinetic = linear(source%kinetic, u) + kinetic_of(linear(source%momentum, u)**2)
      here%heat = linear(source%heat, u)
      here%spread = linear(source%spread, u)
      here%beamed = source%mode > 0
      if (.not. here%beamed) return
      modes = modes_of(medium_of(nu, field, linear(source%plasma, u)), here%view)
      here%shift = here%s*sqrt(modes(source%mode)%index2)*here%view%cosine
      here%pitch_cosine = cos(linear(source%pitch, u))
      here%pitch_width = linear(source%pitch_width, u)
   end function spot_at

   elemental type(line) function line_at(here, n) result(found)
      type(spot), intent(in) :: here
      real(dp), intent(in) :: n
      real(dp) :: spread, gamma, p

      found%kinetic = max(here%kinetic + (n + 0.5_dp)*here%heat, slowest)
      gamma = 1 + found%kinetic
      spread = here%spread + sqrt(n)*here%heat
      if (here%beamed) then
         p = sqrt(found%kinetic*(2 + found%kinetic))
         found%tuning = n/max(here%s*gamma - here%shift*here%pitch_cosine*p, 1/furthest)
         ! A faster particle is shifted further, which can undo its spread of gamma.
         found%own_width = abs(here%s - here%shift*here%pitch_cosine*gamma/p)*spread
      else
         found%tuning = n/ridge_order(here%s, here%view%sine, found%kinetic)
         found%own_width = n*spread/gamma
      end if
   end function line_at

   !> The whole width of a line, in harmonics.
   pure real(dp) function width_of(here, found) result(width)
      type(spot), intent(in) :: here
      type(line), intent(in) :: found
      real(dp) :: order, damping

      if (here%beamed) then
         width = abs(here%shift)*sqrt(found%kinetic*(2 + found%kinetic))*here%pitch_width
      else
         call place_line(wave(here%s, abs(here%view%cosine), here%view%sine), found%kinetic, order, width, damping)
      end if
      width = width + found%own_width
   end function width_of

   !> The share at which harmonic n peaks and its width, between two at which its tuning is `misses` more than 1.
   pure subroutine locate_layer(source, n, bracket, misses, u, width)
      type(line_source), intent(in) :: source
      real(dp), intent(in) :: n, bracket(2), misses(2)
      real(dp), intent(out) :: u, width
      !> The tuning is nearly linear in position, so the rule of false position gains several digits a step.
      integer, parameter :: steps = 12
      !> The layer is found to this share of its width.
      real(dp), parameter :: near_enough = 0.01_dp
      type(spot) :: here
      type(line) :: found
      real(dp) :: ends(2), miss(2)
      integer :: step, side

      ends = bracket
      miss = misses
      do step = 1, steps
         u = ends(1) + (ends(2) - ends(1))*miss(1)/(miss(1) - miss(2))
         here = spot_at(source, u)
         found = line_at(here, n)
         width = width_of(here, found)
         if (abs(found%tuning - 1) < near_enough*width/n) return
         side = merge(1, 2, found%tuning > 1 .eqv. miss(1) > 0)
         ends(side) = u
         miss(side) = found%tuning - 1
      end do
   end subroutine locate_layer

   !> Add the shares within a `bracket` at which lines peak.
   pure subroutine add_layers(source, bracket, layers)
      type(line_source), intent(in) :: source
      real(dp), intent(in) :: bracket(2)
      real(dp), allocatable, intent(inout) :: layers(:)
      type(spot) :: spots(2)
      type(line) :: ends(2)
      real(dp) :: n, first, last, t, u, width

      spots = [spot_at(source, bracket(1)), spot_at(source, bracket(2))]
      ends = line_at(spots, 1.0_dp)
      first = max(whole_above(min(1/maxval(ends%tuning), 2*last_layer)) - 1, 1.0_dp)
      ! Across the field, each harmonic is weaker than the one before by exp(-2 (atanh(t) - t)), with t = 1/gamma.
      t = min(1/(1 + maxval(ends%kinetic)), 1 - epsilon(t))
      last = min(first + max(fewest_layers, layer_depth/(2*max(atanh(t) - t, 1/last_layer))), last_layer)
      n = first - 1
      do while (n + 1 < last)
         n = n + 1
         ends = line_at(spots, n)
         if (all(ends%tuning > 1) .or. all(ends%own_width > merged)) return
         if (all(ends%tuning <= 1)) cycle
         call locate_layer(source, n, bracket, ends%tuning - 1, u, width)
         ! If this one is merged, the next may still lie nearer 90 degrees, and be narrower.
         if (width <= merged) layers = [layers, u]
      end do
   end subroutine add_layers

   !> The shares of the interval at which the lines of a source peak, in no order.
   pure function layers_between(source) result(layers)
      type(line_source), intent(in) :: source
      real(dp), allocatable :: layers(:)
      real(dp) :: apart(2)
      integer :: pieces, k

      allocate (layers(0))
      pieces = 1
      ! The Doppler shift of thermal electrons without a beam is far below their harmonics' spacing.
      if (source%mode > 0 .or. all(source%heat == 0)) then
         pieces = 1 + int((abs(source%angle(2) - source%angle(1)) + abs(source%pitch(2) - source%pitch(1)))/longest_turn)
      end if
      do k = 1, pieces
         call add_layers(source, [k - 1, k]/real(pieces, dp), layers)
      end do
      ! A fast beam shines along itself.
      apart = source%angle - source%pitch
      if (source%mode > 0 .and. product(apart) < 0) layers = [layers, apart(1)/(apart(1) - apart(2))]
   end function layers_between

   !> Shares that cut an interval into fractions of a harmonic and of a turn, wherever the lines are. Nodes this close
   !> lie on the wings of any line that layers_between has missed, and cyclo_hidden_lines then notices it.
   pure function even_cuts(source) result(cuts)
      type(line_source), intent(in) :: source
      real(dp), allocatable :: cuts(:)
      real(dp), parameter :: cuts_a_harmonic = 2, widest_turn = 0.25_dp
      real(dp), allocatable :: s(:)
      real(dp) :: ends(2)
      integer :: pieces, k

      ends = cuts_a_harmonic*scan_coordinate(source%nu/max(hertz_per_gauss*source%field/source%mass, source%nu/furthest, &
                                                           tiny(ends)))
      ! The cuts lie between whole harmonics, at which most lines peak anyway.
      s = scan_ratio([(k + 0.5_dp, k=ceiling(minval(ends) - 0.5_dp), ceiling(maxval(ends) - 0.5_dp) - 1)]/cuts_a_harmonic)
      ! Both nu and nu_b are linear in position, so nu = s nu_b has one root.
      associate (far => source%nu(1) - s*hertz_per_gauss*source%field(1)/source%mass, &
                 near => source%nu(2) - s*hertz_per_gauss*source%field(2)/source%mass)
         cuts = pack(abs(far)/max(abs(far) + abs(near), tiny(ends)), far > 0 .neqv. near > 0)
      end associate
      pieces = 1 + int(abs(source%angle(2) - source%angle(1))/widest_turn)
      cuts = [cuts, [(k, k=1, pieces - 1)]/real(pieces, dp)]
   end function even_cuts

   !> This is s for the lowest harmonics, and approaches twice their number, so that a ray has few cuts.
   elemental real(dp) function scan_coordinate(s) result(x)
      real(dp), intent(in) :: s

      x = s
      if (s > fewest_layers) x = fewest_layers*(2 - fewest_layers/s)
   end function scan_coordinate

   !> The inverse of scan_coordinate.
   elemental real(dp) function scan_ratio(x) result(s)
      real(dp), intent(in) :: x

      s = x
      if (x > fewest_layers) s = fewest_layers**2/(2*fewest_layers - x)
   end function scan_ratio

   !> Where a factor of the emission fades towards one end, a line's rising wing peaks short of that end, at any distance.
   pure function fading_edges(factors) result(edges)
      real(dp), intent(in) :: factors(2)
      real(dp), allocatable :: edges(:)
      real(dp), parameter :: distances(5) = 0.25_dp**[1, 2, 3, 4, 5]

      associate (least => minval(factors)/max(maxval(factors), tiny(factors)))
         edges = pack(merge(distances, 1 - distances, factors(1) < factors(2)), distances > least .and. maxval(factors) > 0)
      end associate
   end function fading_edges
end module cyclo_layers
