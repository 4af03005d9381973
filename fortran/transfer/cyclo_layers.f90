!> Where a ray meets the resonance layers of some particles, between two samples of a medium that is linear in position.
!>
!> Particles of one energy and pitch cosine xi radiate in harmonic n where n = s (gamma - N mu xi p), for the refractive
!> index N and the cosine mu of the angle. Without a narrow factor in pitch angle, xi is that of the ridge of cyclo_wave.
module cyclo_layers
   use cyclo_cold_plasma, only: medium_of, modes_of, plasma_mode
   use cyclo_constants, only: dp, hertz_per_gauss
   use cyclo_direction, only: direction, direction_of
   use cyclo_elementary, only: kinetic_of, whole_above
   use cyclo_wave, only: place_line, vacuum_wave
   implicit none
   private
   public :: line_source, layers_between, fading_edges

   !> Lines that stand apart weaken from each to the next, so an interval needs only its lowest: at least this many, and
   !> those within this many e-folds.
   real(dp), parameter :: fewest_layers = 12, layer_depth = 24
   !> Past this harmonic the lines of slow particles underflow, and those of fast ones are too many for any to count.
   real(dp), parameter :: last_layer = 2000
   !> From this width in harmonics, lines merge.
   real(dp), parameter :: merged = 1
   !> Over a turn of this many radians, the Doppler shift is monotonic enough for each line to peak once.
   real(dp), parameter :: longest_turn = 0.1_dp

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

   !> One harmonic at one place.
   type :: line
      !> The harmonic over the order at which the particles resonate, which is 1 in the layer.
      real(dp) :: tuning
      !> In harmonics: its whole width, and the part of it that no angle can take away.
      real(dp) :: width, own_width
      real(dp) :: gamma
   end type line

contains

   pure real(dp) function linear(ends, u)
      real(dp), intent(in) :: ends(2), u

      linear = (1 - u)*ends(1) + u*ends(2)
   end function linear

   !> The line of harmonic n at the share u of the interval.
   pure type(line) function line_at(source, n, u) result(found)
      type(line_source), intent(in) :: source
      real(dp), intent(in) :: n, u
      !> s and the kinetic energy are kept above 0 and within the range of their powers.
      real(dp), parameter :: furthest = 1.0e20_dp, slowest = 1.0e-60_dp
      type(plasma_mode) :: modes(2)
      type(direction) :: view
      real(dp) :: nu, s, kinetic, spread, p, order, damping, doppler

      nu = linear(source%nu, u)
      s = max(nu/max(hertz_per_gauss*linear(source%field, u)/source%mass, nu/furthest, tiny(s)), 1/furthest)
      view = direction_of(linear(source%angle, u))
      kinetic = linear(source%kinetic, u) + kinetic_of(linear(source%momentum, u)**2) + (n + 0.5_dp)*linear(source%heat, u)
      kinetic = max(kinetic, slowest)
      spread = linear(source%spread, u) + sqrt(n)*linear(source%heat, u)
      found%gamma = 1 + kinetic
      found%own_width = n*spread/found%gamma
      if (source%mode == 0) then
         call place_line(vacuum_wave(s, view), kinetic, order, found%width, damping)
      else
         modes = modes_of(medium_of(nu, linear(source%field, u), linear(source%plasma, u)), view)
         p = sqrt(kinetic*(2 + kinetic))
         doppler = s*sqrt(modes(source%mode)%index2)*view%cosine*p
         order = max(s*found%gamma - doppler*cos(linear(source%pitch, u)), 1/furthest)
         found%width = abs(doppler)*linear(source%pitch_width, u)
         ! A faster particle is shifted further, which can undo its spread of gamma.
         found%own_width = abs(s - doppler*cos(linear(source%pitch, u))*found%gamma/p**2)*spread
      end if
      found%tuning = n/order
      found%width = found%width + found%own_width
   end function line_at

   !> The share at which harmonic n peaks, between two at which its tuning is `misses` more than 1.
   pure subroutine locate_layer(source, n, bracket, misses, u, found)
      type(line_source), intent(in) :: source
      real(dp), intent(in) :: n, bracket(2), misses(2)
      real(dp), intent(out) :: u
      type(line), intent(out) :: found
      !> The tuning is nearly linear in position, so the rule of false position gains several digits a step.
      integer, parameter :: steps = 12
      !> The layer is found to this share of its width.
      real(dp), parameter :: near_enough = 0.01_dp
      real(dp) :: ends(2), miss(2)
      integer :: step, side

      ends = bracket
      miss = misses
      do step = 1, steps
         u = ends(1) + (ends(2) - ends(1))*miss(1)/(miss(1) - miss(2))
         found = line_at(source, n, u)
         if (abs(found%tuning - 1) < near_enough*found%width/n) return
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
      type(line) :: ends(2), found
      real(dp) :: n, first, last, t, u

      ends = [line_at(source, 1.0_dp, bracket(1)), line_at(source, 1.0_dp, bracket(2))]
      first = max(whole_above(min(1/maxval(ends%tuning), 2*last_layer)) - 1, 1.0_dp)
      ! Across the field, each harmonic is weaker than the one before by exp(-2 (atanh(t) - t)), with t = 1/gamma.
      t = min(1/maxval(ends%gamma), 1 - epsilon(t))
      last = min(first + max(fewest_layers, layer_depth/(2*max(atanh(t) - t, 1/last_layer))), last_layer)
      n = first - 1
      do while (n + 1 < last)
         n = n + 1
         ends = [line_at(source, n, bracket(1)), line_at(source, n, bracket(2))]
         if (all(ends%tuning > 1) .or. all(ends%own_width > merged)) return
         if (all(ends%tuning <= 1)) cycle
         call locate_layer(source, n, bracket, ends%tuning - 1, u, found)
         ! If this one is merged, the next may still lie nearer 90 degrees, and be narrower.
         if (found%width <= merged) layers = [layers, u]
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
