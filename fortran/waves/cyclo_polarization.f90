!> Polarisation: from the two terms of Schott's bracket, M^2 + N^2, to Stokes parameters and modes.
module cyclo_polarization
   use cyclo_constants, only: dp
   implicit none
   private
   public :: axial_ratio, bracket_parts, stokes_and_modes, polarized_from

   !> Positions in every array of polarised results.
   integer, parameter, public :: stokes_i = 1, stokes_q = 2, stokes_v = 3, mode_o = 4, mode_x = 5, polarizations = 5
   !> Positions among the eight coefficients of polarised transfer.
   integer, parameter, public :: j_i = 1, j_q = 2, j_v = 3, alpha_i = 4, alpha_q = 5, alpha_v = 6, rho_q = 7, rho_v = 8
   !> The columns of a route's results, and the places of rho_Q and rho_V.
   integer, parameter, public :: emitted = 1, absorbed = 2, conversion = 1, rotation = 2
   !> M^2, N^2, M N and the ordinary mode.
   integer, parameter, public :: bracket_size = 4
   !> V vanishes across the field, and the ordinary mode along it. With these shares of I added, they still converge.
   real(dp), parameter, public :: pedestal_v = 1.0e-2_dp, pedestal_o = 1.0e-6_dp
   !> Below this share of I, a mode is lost in the rounding of the other.
   real(dp), parameter :: faintest_mode = 1.0e-14_dp
   !> The most that the error of a table or a series can add to the degree of polarisation.
   real(dp), parameter :: overshoot = 1.0e-3_dp

contains

   !> T, the ratio of the axes of the modes' ellipses in a tenuous plasma: 0 across the field, +-1 along it.
   elemental real(dp) function axial_ratio(s, cosine, sine)
      real(dp), intent(in) :: s, cosine, sine

      axial_ratio = 2*cosine*s/(sine**2 + sqrt(sine**4 + (2*cosine*s)**2))
   end function axial_ratio

   !> What to integrate: M^2, N^2, M N and the ordinary mode, (M - T N)^2/(1 + T^2).
   pure subroutine bracket_parts(count, ratio, parts)
      integer, intent(in) :: count
      real(dp), intent(in) :: ratio
      !> On entry the first three are set.
      real(dp), intent(inout) :: parts(count, bracket_size)

      parts(:, 4) = (parts(:, 1) - 2*ratio*parts(:, 3) + ratio**2*parts(:, 2))*(1/(1 + ratio**2)) &
                    + pedestal_o*(parts(:, 1) + parts(:, 2))
      parts(:, 3) = parts(:, 3) + pedestal_v*(parts(:, 1) + parts(:, 2))
   end subroutine bracket_parts

   !> I, Q, V, O and X from integrals that were taken at |cosine|. Symmetry gives exact zeros.
   pure function stokes_and_modes(parts, cosine, sine) result(values)
      real(dp), intent(in) :: parts(bracket_size), cosine, sine
      real(dp) :: values(polarizations)

      values(stokes_i) = parts(1) + parts(2)
      values(stokes_q) = merge(parts(1) - parts(2), 0.0_dp, sine > 0)
      values(stokes_v) = merge(2*sign(1.0_dp, cosine)*(parts(3) - pedestal_v*values(stokes_i)), 0.0_dp, cosine /= 0)
      values(mode_o) = parts(4) - pedestal_o*values(stokes_i)
      if (sine == 0 .or. abs(values(mode_o)) < faintest_mode*abs(values(stokes_i))) values(mode_o) = 0
      values(mode_x) = values(stokes_i) - values(mode_o)
   end function stokes_and_modes

   !> The same from M^2, N^2 and M N alone. Their relative errors are `magnification` times larger in the ordinary mode.
   pure subroutine polarized_from(parts, s, cosine, sine, values, magnification)
      real(dp), intent(in) :: parts(3), s, cosine, sine
      real(dp), intent(out) :: values(polarizations), magnification
      real(dp) :: ratio, apart

      ratio = axial_ratio(s, abs(cosine), sine)
      values(stokes_i) = parts(1) + parts(2)
      values(stokes_q) = merge(parts(1) - parts(2), 0.0_dp, sine > 0)
      values(stokes_v) = merge(sign(2.0_dp, cosine)*parts(3), 0.0_dp, cosine /= 0)
      ! A nearly pure mode must not come out purer than that, or a deep cell would amplify the other one.
      if (parts(1) > 0 .and. parts(2) > 0 .and. cosine /= 0) then
         apart = sqrt(parts(1))*sqrt(parts(2))
         if (abs(parts(3)) > apart .and. abs(parts(3)) < (1 + overshoot)*apart) values(stokes_v) = sign(2*apart, values(stokes_v))
      end if
      apart = parts(1) + ratio**2*parts(2)
      values(mode_o) = (apart - 2*ratio*parts(3))/(1 + ratio**2)
      values(mode_x) = values(stokes_i) - values(mode_o)
      magnification = max(abs(apart)/max(abs(apart - 2*ratio*parts(3)), epsilon(s)*abs(apart), tiny(s)), 1.0_dp)
   end subroutine polarized_from
end module cyclo_polarization
