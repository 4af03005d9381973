!> Roughly how strong the lines of cool electrons are, to first order in theta. A ray uses them to tell which can be seen.
module cyclo_rough_lines
   use cyclo_constants, only: dp, electron_charge, electron_mass, light_speed, pi, planck, rest_energy
   use cyclo_direction, only: direction
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_scales, only: frequency_ratio
   implicit none
   private
   public :: rough_guess, rough_coefficients, log_line_area

   !> pi e^2/(m c): an oscillator's cross-section, integrated over frequency.
   real(dp), parameter, public :: oscillator = pi*electron_charge**2/(electron_mass*light_speed)
   !> Past this harmonic such lines underflow.
   real(dp), parameter :: last_layer = 200
   !> The harmonics that one vector loop takes.
   integer, parameter :: lanes = 8

   type :: rough_guess
      logical :: holds = .false.
      !> Of the stronger mode, in CGS units.
      real(dp) :: emission = 0, absorption = 0
      !> Those that count.
      type(harmonic_range) :: harmonics = all_harmonics
   end type rough_guess

contains

   !> Whether rough_lines holds: the electrons are slow, and their Bessel functions are near their first terms.
   pure logical function has_rough_lines(s, theta)
      real(dp), intent(in) :: s, theta
      !> The speed squared is about theta, and a Bessel function's second term is about s theta of its first.
      real(dp), parameter :: slow = 0.01_dp, second_term = 0.1_dp

      has_rough_lines = theta > 0 .and. s >= 1 .and. s < last_layer .and. s*theta < second_term .and. theta < slow
   end function has_rough_lines

   !> The textbook area of harmonic n, n^2 (n^2 spread/2)^(n - 1)/n! with Stirling's n!, for a `spread` of theta sin^2.
   elemental real(dp) function log_line_area(n, spread)
      real(dp), intent(in) :: n, spread

      log_line_area = n + log(n/(2*pi))/2 + (n - 1)*log(max(n*spread/2, tiny(n)))
   end function log_line_area

   !> The harmonics from `first` up. Each has that area, and Boltzmann's factor of the slowest electrons on its ellipse.
   pure function rough_terms(first, s, cosine, sine, theta) result(terms)
      integer, intent(in) :: first
      real(dp), intent(in) :: s, cosine, sine, theta
      real(dp) :: terms(lanes)
      real(dp), parameter :: e = exp(1.0_dp)
      real(dp), dimension(lanes) :: n, excess, radius, room, logarithm, p2
      integer :: i

      n = first + [(i, i=0, lanes - 1)]
      excess = (n - s)*(n + s)*(1/s**2)
      radius = sqrt(max(excess + cosine**2, 0.0_dp))
      ! A short ellipse leaves less room for the momentum across the field, and a harmonic without one has none.
      room = radius*min(1/max(cosine, epsilon(s)), radius*(e/(2*theta))/n)
      logarithm = max(n*room*(theta*sine**2/2), tiny(s))
      call take_log(lanes, logarithm)
      p2 = (excess/max(n*(cosine/s) + radius, epsilon(s)))**2
      terms = n + (n - 1)*logarithm - p2/(theta*(1 + sqrt(1 + p2)))
      call exp_or_zero(lanes, terms)
      terms = terms*room*sqrt(n/(2*pi))*(1/(sqrt(theta)*cosine + theta))
   end function rough_terms

   !> The absorption of a Maxwellian in its stronger mode, in units of pi e^2 n_e/(m c nu). It may be far too large, but too
   !> small only by a few times. The harmonics that count are those with over this `share` of it. The two about s need
   !> only its square, since refraction can change which of their wings is the higher.
   pure subroutine rough_lines(s, cosine, sine, theta, share, total, harmonics)
      real(dp), intent(in) :: s, cosine, sine, theta, share
      real(dp), intent(out) :: total
      integer, intent(out) :: harmonics(2)
      integer, parameter :: outward(2) = [-1, 1]
      real(dp) :: central(lanes), terms(lanes), term, nearest(2)
      integer :: side, lowest, first, next

      harmonics = int(s) + [0, 1]
      lowest = max(int(s) - lanes/2, 1)
      central = rough_terms(lowest, s, cosine, sine, theta)
      nearest = central(harmonics - lowest + 1)
      total = sum(nearest)
      do side = 1, 2
         first = lowest
         terms = central
         do while (harmonics(side) > 1)
            next = harmonics(side) + outward(side)
            if (next < first .or. next >= first + lanes) then
               first = max(first + outward(side)*lanes, 1)
               terms = rough_terms(first, s, cosine, sine, theta)
            end if
            term = terms(next - first + 1)
            if (term <= share*total) exit
            total = total + term
            harmonics(side) = next
         end do
      end do
      ! A plasma screens the first harmonic, so the second always counts beside it.
      if (nearest(2) < share**2*total .and. s >= 2 .and. harmonics(2) == int(s) + 1) harmonics(2) = int(s)
      if (nearest(1) < share**2*total .and. harmonics(1) == int(s)) harmonics(1) = int(s) + 1
   end subroutine rough_lines

   !> The guess for a Maxwellian. `mass` is in electron masses.
   pure type(rough_guess) function rough_coefficients(nu, field, view, theta, density, mass, share) result(guess)
      real(dp), intent(in) :: nu, field, theta, density, mass, share
      type(direction), intent(in) :: view
      real(dp) :: s, heat, lines
      integer :: harmonics(2)

      s = frequency_ratio(nu, field/mass)
      heat = theta*mass*rest_energy
      guess%holds = has_rough_lines(s, theta) .and. planck*nu < heat
      if (.not. guess%holds) return
      call rough_lines(s, abs(view%cosine), view%sine, theta, share, lines, harmonics)
      guess%harmonics = harmonic_range(harmonics(1), harmonics(2))
      guess%absorption = oscillator/mass*density/nu*lines
      guess%emission = guess%absorption*heat*(nu/light_speed)**2
   end function rough_coefficients
end module cyclo_rough_lines
