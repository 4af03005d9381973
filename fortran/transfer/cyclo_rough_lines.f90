!> Roughly how strong the lines of cool electrons are, to first order in theta. A ray uses them to tell which can be seen.
module cyclo_rough_lines
   use cyclo_constants, only: dp, electron_charge, electron_mass, hertz_per_gauss, light_speed, log_smallest, pi, planck, &
                              rest_energy
   use cyclo_elementary, only: kinetic_of
   implicit none
   private
   public :: rough_coefficients

   !> Past this harmonic such lines underflow.
   real(dp), parameter :: last_layer = 200

contains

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
end module cyclo_rough_lines
