!> A Maxwellian's eight coefficients where its harmonics overlap, from tables/thermal_stokes.txt.
!>
!> With z = 1/theta and S the sine, w = (6 z/(s S^2))^(1/3) is about the height of the saddle of cyclo_saddle, and
!> q = 3 z/(S w) about its exponent when hot. In log(q), w and S, five smooth functions f give, in cyclo_gyrophase's unit,
!>
!>    alpha_I = z^2 w (1 + q^2) exp(f1 - r)/(q^4 K_2),    r^2 = z^2 + q^2 (1 - w^2/90 + w^4/2800),
!>    (Q^2 + V^2)/I^2 = 1 - 4 f2/(2 + q),    V/I = C w f3,
!>    rho_Q = -S^2 (K_1/K_2 + 6 theta) f4 q^4/(s^3 (100 + q^4)),    rho_V = 2 C (K_0 - f5 exp(-z))/(s^2 K_2).
module cyclo_angled_table
   use, intrinsic :: iso_fortran_env, only: int32, real32
   use cyclo_constants, only: block_size, dp, log_smallest
   use cyclo_macdonald, only: scaled_k
   use cyclo_thermal_stokes_data, only: axes => stokes_axes, stokes_knee, stokes_patch, stokes_terms
   implicit none
   private
   public :: look_up_stokes

   integer, parameter :: degree = 5, functions = 5, lanes = 8, monomials = size(stokes_terms, 1)/functions
   !> The points to half a patch. Between them a tangent is right to 1e-7, and its slope to 1e-3.
   integer, parameter :: grid = 2048
   real(dp), parameter :: quantum = 0.5_dp**22
   integer, parameter :: patches(3) = nint(axes(3, :))
   real(dp), parameter :: density(3) = axes(3, :)/(axes(2, :) - axes(1, :))
   !> Above this s and this exponent, the absorption underflows and the first term in 1/s^2 gives rho to 1e-6.
   real(dp), parameter :: far_s = 300, far_exponent = 100 - log_smallest

contains

   !> One patch's functions share the lanes of two vectors. The spare lanes hold nothing of use.
   !> Single precision is twice as fast, but its rounding would swamp the differences that a fitter takes. So it gives the
   !> value and the gradient at the nearest point of a `grid`, and the short step from there is taken in double precision.
   pure subroutine evaluate_patch(terms, powers, f)
      integer(int32), intent(in) :: terms(functions*monomials + lanes)
      real(dp), intent(in) :: powers(3)
      real(dp), intent(out) :: f(lanes)
      real(real32) :: x(3), inner, inner_k, middle, middle_j, middle_k, outer(lanes, 0:3)
      integer :: i, j, k, lane, place

      x = real(int((powers + 2)*grid + 0.5_dp), real32)/grid - 2
      outer = 0
      !GCC$ unroll 1
      do lane = 1, lanes
         place = functions*monomials + lane
         inner = 0
         inner_k = 0
         middle = 0
         middle_j = 0
         middle_k = 0
         !GCC$ unroll 6
         do i = degree, 0, -1
            !GCC$ unroll 6
            do j = degree, 0, -1
               if (i + j > degree) cycle
               !GCC$ unroll 6
               do k = degree, 0, -1
                  if (i + j + k > degree) cycle
                  place = place - functions
                  inner_k = merge(0.0_real32, merge(inner, inner_k*x(3) + inner, i + j + k == degree - 1), i + j + k == degree)
                  inner = merge(real(terms(place), real32), inner*x(3) + terms(place), i + j + k == degree)
               end do
               middle_j = merge(0.0_real32, merge(middle, middle_j*x(2) + middle, i + j == degree - 1), i + j == degree)
               middle_k = merge(inner_k, middle_k*x(2) + inner_k, i + j >= degree - 1)
               middle = merge(inner, middle*x(2) + inner, i + j == degree)
            end do
            outer(lane, 1) = outer(lane, 1)*x(1) + outer(lane, 0)
            outer(lane, 2) = outer(lane, 2)*x(1) + middle_j
            outer(lane, 3) = outer(lane, 3)*x(1) + middle_k
            outer(lane, 0) = outer(lane, 0)*x(1) + middle
         end do
      end do
      f = outer(:, 0) + real(outer(:, 1)*real(powers(1) - x(1), real32) + outer(:, 2)*real(powers(2) - x(2), real32) &
                             + outer(:, 3)*real(powers(3) - x(3), real32), dp)
   end subroutine evaluate_patch

   !> I, Q and V of the emission and the two Faraday terms, in the units of cyclo_estimate, where they are `covered`.
   pure subroutine look_up_stokes(count, s, theta, sine, cosine, stokes, rho, covered, k2)
      integer, intent(in) :: count
      real(dp), intent(in) :: s(count), theta(count), sine(count), cosine(count)
      real(dp), intent(out) :: stokes(block_size, 3), rho(block_size, 2)
      logical, intent(out) :: covered(count)
      !> exp(z) K_2(z)
      real(dp), intent(out), optional :: k2(count)
      real(dp), dimension(block_size) :: z, q, w, exponent, k0, k1
      real(dp) :: f(block_size, functions), place(3), logarithm, ratio, rise, over_k2, over_s, q4, intensity, circular
      real(dp) :: powers(block_size, 3), found(lanes)
      integer :: patch(block_size), cell(3), i, row

      do i = 1, count
         z(i) = 1/max(theta(i), 1.0e-30_dp)
         ratio = z(i)/max(sine(i), 1.0e-30_dp)
         w(i) = exp(log(6*ratio/(s(i)*max(sine(i), 1.0e-30_dp)))*(1/3.0_dp))
         q(i) = 3*ratio/w(i)
         logarithm = log(q(i))
         place(1) = (max(logarithm, stokes_knee(1) + (logarithm - stokes_knee(1))*(1/stokes_knee(2))) - axes(1, 1))*density(1)
         place(2) = w(i)*density(2)
         place(3) = sine(i)*density(3)
         cell(1) = int(min(max(place(1), 0.0_dp), patches(1) - 0.5_dp))
         cell(2) = int(min(place(2), patches(2) - 0.5_dp))
         cell(3) = int(min(place(3), patches(3) - 0.5_dp))
         powers(i, 1) = 2*min(place(1) - cell(1), 2.0_dp) - 1
         powers(i, 2) = 2*min(place(2) - cell(2), 2.0_dp) - 1
         powers(i, 3) = 2*(place(3) - cell(3)) - 1
         patch(i) = (cell(1)*patches(2) + cell(2))*patches(3) + cell(3) + 1
         ! Past the table's w, the value of r at that height is still a lower bound.
         ratio = min(w(i), axes(2, 2))
         rise = (q(i)**2*ratio/w(i))*(1 - ratio**2*(1/90.0_dp - ratio**2*(1/2800.0_dp)))
         exponent(i) = rise/(sqrt(z(i)**2 + rise) + z(i))
      end do
      call scaled_k(count, z, k0, k1)
      if (present(k2)) k2 = k0(:count) + 2*k1(:count)*theta
      do i = 1, count
         row = stokes_patch(patch(i))
         covered(i) = exponent(i) > far_exponent .and. s(i) > far_s
         if (covered(i) .or. row == 0 .or. max(abs(powers(i, 1)), powers(i, 2)) > 1) then
            f(i, :) = [0, 0, 0, 1, 0]
            exponent(i) = 10*far_exponent
         else
            call evaluate_patch(stokes_terms(1, row), powers(i, :), found)
            f(i, :) = found(:functions)*quantum
            covered(i) = .true.
         end if
      end do
      do i = 1, count
         over_k2 = 1/(k0(i) + 2*k1(i)*theta(i))
         q4 = min(q(i), 1.0e20_dp)**4
         over_s = 1/s(i)
         logarithm = f(i, 1) - exponent(i)
         ! The factor is split so that a large one can lift a result out of underflow.
         intensity = exp(max(logarithm/2, log_smallest*0.6_dp))
         intensity = (2*s(i)**2*z(i)*w(i)*over_k2*((1 + min(q(i), 1.0e20_dp)**2)/q4)*intensity)*intensity
         intensity = merge(intensity, 0.0_dp, intensity > exp(log_smallest) .and. exponent(i) < 2*far_exponent)
         circular = cosine(i)*w(i)*f(i, 3)
         stokes(i, 1) = intensity
         stokes(i, 2) = -intensity*sqrt(max(1 - circular**2 - 4*f(i, 2)/(2 + q(i)), 0.0_dp))
         stokes(i, 3) = intensity*circular
         ! Beyond the table, what is left of 1/s^2 is that of a cold plasma.
         rise = merge(1 + over_s**2*(1 + over_s**2), 1.0_dp, exponent(i) > 2*far_exponent)
         rho(i, 1) = -2*sine(i)**2*(k1(i)*over_k2 + 6*theta(i))*f(i, 4)*(q4/(100 + q4))*over_s*rise
         rho(i, 2) = 4*cosine(i)*(k0(i) - f(i, 5))*over_k2*rise
      end do
   end subroutine look_up_stokes
end module cyclo_angled_table
