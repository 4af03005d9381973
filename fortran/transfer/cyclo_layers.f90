!> Where a ray meets the resonance layers of some particles, between two samples of a medium that is linear in position;
!> and roughly how strong those of cool electrons are.
module cyclo_layers
   use cyclo_constants, only: dp, electron_charge, electron_mass, hertz_per_gauss, light_speed, log_smallest, pi, planck, &
                              rest_energy
   use cyclo_direction, only: direction_of
   use cyclo_elementary, only: kinetic_of, whole_above
   use cyclo_wave, only: place_line, vacuum_wave
   implicit none
   private
   public :: layer_ends, find_layers, fading_edges, most_layers, rough_coefficients

   !> Lines that stand apart weaken severalfold from each to the next, so an interval needs only its lowest few.
   integer, parameter :: most_layers = 12
   !> Past this harmonic such lines underflow, and from this width in harmonics they merge.
   real(dp), parameter :: last_layer = 200, merged = 1

   !> The two samples. The particles that make a line have the `kinetic` energy, plus `heat` for each harmonic.
   type :: layer_ends
      real(dp), dimension(2) :: nu, nu_b, angle, kinetic, heat
   end type layer_ends

contains

   !> The line of harmonic n at the share u: n over the order at which it resonates there, and its width in harmonics.
   pure subroutine line_at(ends, n, u, tuning, width)
      type(layer_ends), intent(in) :: ends
      real(dp), intent(in) :: n, u
      real(dp), intent(out) :: tuning, width
      real(dp) :: shares(2), ridge, damping, heat

      shares = [1 - u, u]
      heat = sum(shares*ends%heat)
      associate (s => sum(shares*ends%nu)/max(sum(shares*ends%nu_b), 1.0e-20_dp*sum(shares*ends%nu), 1.0e-200_dp))
         call place_line(vacuum_wave(max(s, 1.0e-20_dp), direction_of(sum(shares*ends%angle))), &
                         max(sum(shares*ends%kinetic) + (n + 0.5_dp)*heat, 1.0e-60_dp), ridge, width, damping)
      end associate
      tuning = n/ridge
      width = width + n*sqrt(n)*heat
   end subroutine line_at

   !> The shares of the interval at which lines peak.
   pure subroutine find_layers(ends, layers, count)
      type(layer_ends), intent(in) :: ends
      real(dp), intent(out) :: layers(most_layers)
      integer, intent(out) :: count
      !> The tuning is nearly linear in position, so the rule of false position gains several digits a step.
      integer, parameter :: steps = 8
      real(dp) :: u(2), miss(2), n, first, next, tuning, width
      integer :: k, step, side

      count = 0
      call line_at(ends, 1.0_dp, 0.0_dp, miss(1), width)
      call line_at(ends, 1.0_dp, 1.0_dp, miss(2), width)
      first = max(whole_above(min(1/maxval(miss), 2*last_layer)) - 1, 1.0_dp)
      do k = 0, most_layers - 1
         n = first + k
         if (n > last_layer) return
         u = [0, 1]
         call line_at(ends, n, u(1), miss(1), width)
         call line_at(ends, n, u(2), miss(2), width)
         miss = miss - 1
         if (all(miss > 0)) return
         if (all(miss <= 0)) cycle
         do step = 1, steps
            next = u(1) + (u(2) - u(1))*miss(1)/(miss(1) - miss(2))
            call line_at(ends, n, next, tuning, width)
            if (abs(tuning - 1) < width/(100*n)) exit
            side = merge(1, 2, tuning > 1 .eqv. miss(1) > 0)
            u(side) = next
            miss(side) = tuning - 1
         end do
         if (width > merged) cycle  ! The next may lie nearer 90 degrees, and be narrower.
         count = count + 1
         layers(count) = next
      end do
   end subroutine find_layers

   !> Where a factor of the emission fades towards one end, a line's rising wing peaks short of that end, at any distance.
   pure function fading_edges(factors) result(edges)
      real(dp), intent(in) :: factors(2)
      real(dp), allocatable :: edges(:)
      real(dp), parameter :: distances(5) = 0.25_dp**[1, 2, 3, 4, 5]

      associate (least => minval(factors)/max(maxval(factors), tiny(factors)))
         edges = pack(merge(distances, 1 - distances, factors(1) < factors(2)), distances > least .and. maxval(factors) > 0)
      end associate
   end function fading_edges

   !> Whether rough_lines holds: the electrons are slow, and their Bessel functions are near their first terms.
   pure logical function has_rough_lines(s, theta)
      real(dp), intent(in) :: s, theta
      !> The speed squared is about theta, and a Bessel function's second term is about s theta of its first.
      real(dp), parameter :: slow = 0.01_dp, second_term = 0.1_dp

      has_rough_lines = theta > 0 .and. s >= 1 .and. s < last_layer .and. s*theta < second_term .and. theta < slow
   end function has_rough_lines

   !> Harmonic n has the textbook area n^2 (n^2 theta sin^2/2)^(n - 1)/n!, and Boltzmann's factor of the slowest electrons on
   !> its ellipse.
   pure real(dp) function rough_line(n, s, cosine, sine, theta) result(term)
      real(dp), intent(in) :: n, s, cosine, sine, theta
      real(dp), parameter :: e = exp(1.0_dp)
      real(dp) :: excess, radius, room, exponent

      term = 0
      excess = (n - s)*(n + s)/s**2
      if (excess + cosine**2 <= 0) return
      radius = sqrt(excess + cosine**2)
      ! A short ellipse leaves less room for the momentum across the field.
      room = min(radius/max(cosine, epsilon(s)), e*radius**2/(2*n*theta))
      exponent = (n - 1)*log(max(e*n*theta*sine**2*room/2, tiny(s))) - kinetic_of((excess/(n/s*cosine + radius))**2)/theta
      if (exponent > log_smallest) term = e*sqrt(n/(2*pi))*room*exp(exponent)/(sqrt(theta)*cosine + theta)
   end function rough_line

   !> The absorption of a Maxwellian in its stronger mode, in units of pi e^2 n_e/(m c nu). It may be far too large, but too
   !> small only by a few times. The harmonics that count are those with over this `share` of it. The two about s need
   !> only its square, since refraction can change which of their wings is the higher.
   pure subroutine rough_lines(s, cosine, sine, theta, share, total, harmonics)
      real(dp), intent(in) :: s, cosine, sine, theta, share
      real(dp), intent(out) :: total
      integer, intent(out) :: harmonics(2)
      integer, parameter :: outward(2) = [-1, 1]
      real(dp) :: term, nearest(2)
      integer :: side

      harmonics = int(s) + [0, 1]
      nearest = [(rough_line(real(harmonics(side), dp), s, cosine, sine, theta), side=1, 2)]
      total = sum(nearest)
      do side = 1, 2
         do while (harmonics(side) > 1)
            term = rough_line(real(harmonics(side) + outward(side), dp), s, cosine, sine, theta)
            if (term <= share*total) exit
            total = total + term
            harmonics(side) = harmonics(side) + outward(side)
         end do
      end do
      ! A plasma screens the first harmonic, so the second always counts beside it.
      if (nearest(2) < share**2*total .and. s >= 2 .and. harmonics(2) == int(s) + 1) harmonics(2) = int(s)
      if (nearest(1) < share**2*total .and. harmonics(1) == int(s)) harmonics(1) = int(s) + 1
   end subroutine rough_lines

   !> The emissivity and the absorption of those lines in CGS units, or -1 where they do not hold. `mass` is in electron masses.
   pure subroutine rough_coefficients(nu, field, cosine, sine, theta, density, mass, share, values, harmonics)
      real(dp), intent(in) :: nu, field, cosine, sine, theta, density, mass, share
      real(dp), intent(out) :: values(2)
      integer, intent(out) :: harmonics(2)
      real(dp) :: s, heat, lines

      values = -1
      harmonics = 0
      s = nu*mass/(hertz_per_gauss*field)
      heat = theta*mass*rest_energy
      if (.not. (has_rough_lines(s, theta) .and. planck*nu < heat)) return
      call rough_lines(s, cosine, sine, theta, share, lines, harmonics)
      values(2) = pi*electron_charge**2/(mass*electron_mass*light_speed)*density/nu*lines
      values(1) = values(2)*heat*(nu/light_speed)**2
   end subroutine rough_coefficients
end module cyclo_layers
