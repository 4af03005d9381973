!> The exact step of polarised transfer through a cell with constant coefficients.
!>
!>    out = exp(-K) in + phi(K) j,    phi(x) = (1 - exp(-x))/x,    K = tau + N,
!>
!> where K and j include the length. N generates a Lorentz transformation of (I, Q, U, V), and depends linearly on the
!> complex vector w = eta + i rho. With L1 + i L2 = sqrt(w.w), it is L1 A + L2 B for a unit boost A and a unit turn B,
!> and A B = 0. So any function of K is even + second A^2 + boost A + turn B, with four scalars. Each has a form that
!> keeps its digits where w.w vanishes, and at any depth.
module cyclo_step
   use cyclo_constants, only: dp, infinity
   use cyclo_elementary, only: escape_fraction
   implicit none
   private
   public :: step, step_in_field

   !> Depths are cut to this. Nothing passes it, and the phase of a Faraday depth was lost long before.
   real(dp), parameter :: deepest = 1.0e100_dp
   !> A maser that could grow past this is infinite.
   real(dp), parameter :: log_brightest = 500, brightest = exp(log_brightest)
   !> What is left of a difference below this share of its terms is rounding, which a great depth would magnify.
   real(dp), parameter :: rounding = 32*epsilon(1.0_dp)

   type :: generator
      real(dp) :: tau, l1, l2
      !> (L1, L2) as a unit vector.
      real(dp) :: c, s
      !> The parts of w (c - i s)/size. They generate A and B, times sqrt(L1^2 + L2^2)/size.
      real(dp) :: u(3), v(3), size
   end type generator

   !> A function of K. `second` is over L1^2 + L2^2, `boost` over L1, and `turn` over L2.
   type :: matrix_function
      real(dp) :: even, second, boost, turn
   end type matrix_function

contains

   pure function cross(a, b)
      real(dp), intent(in) :: a(3), b(3)
      real(dp) :: cross(3)

      cross = [a(2)*b(3) - a(3)*b(2), a(3)*b(1) - a(1)*b(3), a(1)*b(2) - a(2)*b(1)]
   end function cross

   !> N x, for the vector eta + i rho.
   pure function generated(eta, rho, x) result(y)
      real(dp), intent(in) :: eta(3), rho(3), x(4)
      real(dp) :: y(4)

      y(1) = dot_product(eta, x(2:))
      y(2:) = eta*x(1) + cross(x(2:), rho)
   end function generated

   pure type(generator) function generator_of(tau, eta, rho, largest) result(k)
      real(dp), intent(in) :: tau, eta(3), rho(3), largest
      real(dp) :: a(3), b(3), difference, product, total, larger, root

      k%tau = tau
      k%size = largest
      a = eta*(1/largest)
      b = rho*(1/largest)
      difference = dot_product(a, a) - dot_product(b, b)
      product = dot_product(a, b)
      total = sqrt(difference**2 + 4*product**2)
      k%c = 1
      k%s = 0
      root = sqrt(total)
      if (total > 0) then
         larger = sqrt((total + abs(difference))/(2*total))
         k%c = merge(larger, abs(product)/(total*larger), difference >= 0)
         k%s = merge(product/(total*larger), sign(larger, product), difference >= 0)
      end if
      k%l1 = k%c*root*largest
      k%l2 = k%s*root*largest
      if (abs(k%l1 - tau) <= rounding*tau) k%l1 = tau
      k%u = k%c*a + k%s*b
      k%v = k%c*b - k%s*a
   end function generator_of

   pure function applied(f, k, x) result(y)
      type(matrix_function), intent(in) :: f
      type(generator), intent(in) :: k
      real(dp), intent(in) :: x(4)
      real(dp) :: y(4), once(4)

      once = generated(k%u, k%v, x)
      y = f%even*x + (f%second*k%size*k%size)*generated(k%u, k%v, once) + (f%boost*k%c*k%size)*once &
          + (f%turn*k%s*k%size)*generated(-k%v, k%u, x)
   end function applied

   !> The same for a deep cell, in which one mode is absorbed far more than the other. The two are kept apart, each with
   !> its own factor: f at tau + L1, and at tau - L1.
   pure function applied_by_modes(f, factors, k, x) result(y)
      type(matrix_function), intent(in) :: f
      real(dp), intent(in) :: factors(2), x(4)
      type(generator), intent(in) :: k
      real(dp) :: y(4), u(3), v(3), u2, modes(4, 2), amount
      integer :: i

      u = k%u*(k%size/hypot(k%l1, k%l2))
      v = k%v*(k%size/hypot(k%l1, k%l2))
      u2 = dot_product(u, u)
      modes(1, :) = 1
      modes(2:, 1) = (cross(u, v) + u)/u2
      modes(2:, 2) = (cross(u, v) - u)/u2
      y = generated(-v, u, x)
      y = (f%turn*k%l2)*y - f%even*generated(-v, u, y)
      do i = 1, 2
         amount = x(1) - dot_product(modes(2:, 3 - i), x(2:))
         if (abs(amount) > rounding*abs(x(1))) y = y + (factors(i)*amount*u2/2)*modes(:, i)
      end do
   end function applied_by_modes

   !> exp(-K). `kept` is exp(-tau), `versine` that times 1 - cos(L2), and `stronger` is exp(L1 - tau).
   pure subroutine attenuation(k, f, kept, versine, stronger)
      type(generator), intent(in) :: k
      type(matrix_function), intent(out) :: f
      real(dp), intent(out) :: kept, versine, stronger
      real(dp) :: sine, cosine, sinc, fraction

      kept = decay(k%tau)
      stronger = decay(k%tau - k%l1)
      sine = sin(k%l2/2)
      cosine = cos(k%l2/2)
      sinc = 1
      if (abs(k%l2) > 1.0e-8_dp) sinc = 2*sine/k%l2
      fraction = escape_fraction(k%l1)
      versine = 2*kept*sine**2
      f%even = kept - versine
      f%second = (stronger*(k%c*fraction)**2 + kept*(k%s*sinc)**2)/2
      f%boost = -stronger*fraction*(1 - k%l1*fraction/2)
      f%turn = -kept*sinc*cosine
   end subroutine attenuation

   elemental real(dp) function decay(depth)
      real(dp), intent(in) :: depth

      decay = 0
      if (depth < 745) decay = exp(-depth)
   end function decay

   !> phi(K) for a thin cell, from its power series.
   pure type(matrix_function) function thin_emission(k, depth) result(f)
      type(generator), intent(in) :: k
      real(dp), intent(in) :: depth
      integer :: i
      real(dp), parameter :: terms(0:20) = [((-1)**i/gamma(i + 2.0_dp), i=0, 20)]
      real(dp) :: third
      integer :: last

      ! `third` is (boost - turn)/(L1^2 + L2^2), and stands in the place of `boost` until the end.
      f = matrix_function(0, 0, 0, 0)
      ! The first term that is left out is below the rounding of the third.
      if (depth < 1.0e-3_dp) then
         last = 6
      else if (depth < 0.05_dp) then
         last = 10
      else
         last = 20
      end if
      do i = last, 0, -1
         third = f%second + k%tau*f%boost
         f = matrix_function(terms(i) + k%tau*f%even - k%l2**2*f%turn, k%tau*f%second + f%turn + k%l1**2*f%boost, third, &
                             f%even + k%tau*f%turn)
      end do
      f%boost = f%turn + (k%l1**2 + k%l2**2)*f%boost
   end function thin_emission

   !> phi(K) for any other cell, given the results of `attenuation`.
   pure type(matrix_function) function emission(k, e, kept, versine, stronger) result(f)
      type(generator), intent(in) :: k
      type(matrix_function), intent(in) :: e
      real(dp), intent(in) :: kept, versine, stronger
      real(dp) :: lost, inverse, modes(2)

      ! The parts of phi(tau + i L2).
      lost = 1 - kept
      if (abs(k%tau) < 0.5_dp) lost = k%tau*escape_fraction(k%tau)
      f%even = 1
      f%turn = -0.5_dp
      if (abs(k%tau) + abs(k%l2) > epsilon(lost)) then
         inverse = 1/(k%tau**2 + k%l2**2)
         f%even = (k%tau*(lost + versine) - k%l2**2*e%turn)*inverse
         f%turn = -(lost + versine + k%tau*e%turn)*inverse
      end if
      if (abs(k%tau) >= max(2*k%l1, 0.5_dp)) then
         inverse = 1/((k%tau - k%l1)*(k%tau + k%l1))
         f%boost = (stronger + (k%l1 - k%tau)*e%boost - 1)*inverse
         f%second = (f%even - k%tau*e%second + k%c**2*e%boost + k%s**2*e%turn)*inverse
      else
         ! Here L1^2 + L2^2 is not small, and the boost's own error counts only times L1.
         modes = escape_fraction([k%tau + k%l1, k%tau - k%l1])
         f%second = (sum(modes)/2 - f%even)/(k%l1**2 + k%l2**2)
         if (k%l1 > 1.0e-4_dp) then
            f%boost = (modes(1) - modes(2))/(2*k%l1)
         else
            f%boost = (escape_fraction(k%tau + 1.0e-4_dp) - escape_fraction(k%tau - 1.0e-4_dp))/2.0e-4_dp
         end if
      end if
   end function emission

   !> (Q^2 + U^2 + V^2)/I^2, or 4 if that is more, or if I is negative.
   pure real(dp) function polarized_share(x) result(share)
      real(dp), intent(in) :: x(4)

      share = merge(0, 4, all(x == 0))
      if (x(1) > tiny(x) .and. maxval(abs(x(2:))) < 2*x(1)) share = sum((x(2:)*(1/x(1)))**2)
   end function polarized_share

   !> Carry I, Q, U and V through a cell. `j` and `alpha` have those four parts, and `rho` the last three.
   !> An infinite alpha_I lets nothing through. After a maser that overflows, I is infinite and the rest are 0.
   pure subroutine step(j, alpha, rho, length, stokes)
      real(dp), intent(in) :: j(4), alpha(4), rho(3), length
      real(dp), intent(inout) :: stokes(4)
      real(dp) :: path, limit, before(4), source(4), depths(4), turns(3), largest, share

      if (alpha(1) == infinity) stokes = 0
      if (length == 0 .or. alpha(1) == infinity) return
      before = stokes
      stokes = [infinity, 0.0_dp, 0.0_dp, 0.0_dp]
      if (max(maxval(abs(before)), maxval(abs(j))) > brightest .or. maxval(abs(alpha)) == infinity) return
      limit = deepest/max(length, 1.0e-200_dp)
      path = length
      if (maxval(abs(alpha)) > limit) path = deepest/maxval(abs(alpha))
      source = j*path
      depths = alpha*path
      turns = min(max(rho, -huge(path)), huge(path))
      if (maxval(abs(turns)) > limit) turns = turns*(limit/maxval(abs(turns)))
      turns = turns*path
      largest = max(maxval(abs(depths(2:))), maxval(abs(turns)))
      call solve(generator_of(depths(1), depths(2:), turns, max(largest, tiny(path))), depths, source, before, stokes)
      ! The exact step keeps I^2 >= Q^2 + U^2 + V^2. This undoes what rounding may have done to that.
      share = polarized_share(stokes)
      if (share < 1 - rounding/4) return
      if (max(polarized_share(before), polarized_share(j)) > 1 + rounding) return
      if (share < 4) then
         stokes(2:) = stokes(2:)*((1 - rounding/8)/sqrt(share))
      else
         stokes = [max(stokes(1), 0.0_dp), 0.0_dp, 0.0_dp, 0.0_dp]
      end if
   end subroutine step

   !> `after` is left as it is if the light would overflow.
   pure subroutine solve(k, depths, source, before, after)
      type(generator), intent(in) :: k
      real(dp), intent(in) :: depths(4), source(4), before(4)
      real(dp), intent(inout) :: after(4)
      type(matrix_function) :: e
      real(dp) :: kept, versine, stronger, depth, light, black(4)

      if (k%l1 - k%tau > 1) then
         light = max(maxval(abs(before)), maxval(abs(source)))
         if (light == 0) after = 0
         if (light == 0 .or. k%l1 - k%tau > log_brightest - log(max(light, 1.0_dp))) return
      end if
      call attenuation(k, e, kept, versine, stronger)
      depth = abs(k%tau) + max(k%l1, abs(k%l2))
      if (depth <= 1) then
         after = applied(e, k, before) + applied(thin_emission(k, depth), k, source)
      else if (k%l1 <= max(1.0_dp, abs(k%tau)/2)) then
         after = applied(e, k, before) + applied(emission(k, e, kept, versine, stronger), k, source)
      else
         ! With Kirchhoff's law the light tends to a black body, however faint the rounding leaves one mode.
         black = 0
         if (k%tau >= 1) black(1) = source(1)/k%tau
         if (any(abs(source - black(1)*depths) > rounding*abs(source(1)))) black = 0
         after = black + applied_by_modes(e, [decay(k%tau + k%l1), stronger], k, before - black)
         if (black(1) /= 0) return
         after = after + applied_by_modes(emission(k, e, kept, versine, stronger), &
                                          escape_fraction([k%tau + k%l1, k%tau - k%l1]), k, source)
      end if
   end subroutine solve

   !> The step for the eight coefficients in the frame of a field, which stands at this `azimuth` if anything depends on that.
   pure subroutine step_in_field(c, azimuth, length, stokes)
      real(dp), intent(in) :: c(8), azimuth, length
      real(dp), intent(inout) :: stokes(4)
      real(dp) :: turn(2), q(3)

      turn = [1, 0]
      if (c(2) /= 0 .or. c(5) /= 0 .or. c(7) /= 0) turn = [cos(2*azimuth), sin(2*azimuth)]
      q = min(max(c([2, 5, 7]), -huge(q)/2), huge(q)/2)
      call step([c(1), q(1)*turn, c(3)], [c(4), q(2)*turn, c(6)], [q(3)*turn, c(8)], length, stokes)
   end subroutine step_in_field
end module cyclo_step
