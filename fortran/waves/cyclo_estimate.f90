!> What every route returns: the coefficients of one cell at an angle, and their errors.
module cyclo_estimate
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_polarization, only: absorbed, emitted, polarizations, polarized_from
   implicit none
   private
   public :: estimate, set_parts, set_thermal, set_tabulated, share_of

   !> The error of a value that a route does not give, or gives for a point that is not its own.
   real(dp), parameter, public :: unknown = 1.0e200_dp

   type :: estimate
      !> I, Q, V, O and X of the emission, in e^2 nu_b/c for one electron, and of the absorption, in the unit of
      !> cross-sections. The absorption of a mode is its share of that of I, which is half of its own coefficient.
      real(dp) :: coefficients(polarizations, 2) = 0
      !> rho_Q and rho_V, in the unit of the absorption.
      real(dp) :: rho(2) = 0
      !> Of I, Q and V relative to I, and of the fainter mode relative to itself. An integral that met the tolerance
      !> that it was given adds nothing to these: cyclo_budget allows for that.
      real(dp) :: error = unknown, mode_error = unknown
      !> These two are absolute.
      real(dp) :: rho_error(2) = unknown
   end type estimate

contains

   !> An absolute error relative to a size. Where both are 0, so is the result.
   elemental real(dp) function share_of(error, magnitude)
      real(dp), intent(in) :: error, magnitude

      share_of = min(error, magnitude + tiny(error))/(magnitude + tiny(error))
      if (error == 0) share_of = 0
   end function share_of

   !> Set the coefficients from M^2, N^2 and M N, which have this relative error. The ordinary mode is their difference.
   pure subroutine set_parts(found, s, view, emission, absorption, error)
      type(estimate), intent(inout) :: found
      real(dp), intent(in) :: s, emission(3), absorption(3), error
      type(direction), intent(in) :: view
      real(dp) :: magnification(2)

      call polarized_from(emission, s, view%cosine, view%sine, found%coefficients(:, emitted), magnification(1))
      call polarized_from(absorption, s, view%cosine, view%sine, found%coefficients(:, absorbed), magnification(2))
      found%error = error
      found%mode_error = error*maxval(magnification)
   end subroutine set_parts

   !> The same for a Maxwellian, whose absorption is that of Rayleigh and Jeans.
   pure subroutine set_thermal(found, s, view, theta, emission, error)
      type(estimate), intent(inout) :: found
      real(dp), intent(in) :: s, theta, emission(3), error
      type(direction), intent(in) :: view
      real(dp) :: magnification

      call polarized_from(emission, s, view%cosine, view%sine, found%coefficients(:, emitted), magnification)
      found%coefficients(:, absorbed) = found%coefficients(:, emitted)*(1/theta)
      found%error = error
      found%mode_error = error*magnification
   end subroutine set_thermal

   !> The same from I, Q and V of the table of Maxwellians. That holds the degree of polarisation, so a mode errs far less.
   pure subroutine set_tabulated(s, view, stokes, coefficients, mode_error)
      real(dp), intent(in) :: s, stokes(3)
      type(direction), intent(in) :: view
      real(dp), intent(out) :: coefficients(polarizations), mode_error
      real(dp), parameter :: polarization_error = 4.0e-6_dp
      real(dp) :: magnification

      call polarized_from([stokes(1) + stokes(2), stokes(1) - stokes(2), abs(stokes(3))]/2, s, view%cosine, view%sine, &
                          coefficients, magnification)
      mode_error = sqrt(magnification)*polarization_error
   end subroutine set_tabulated
end module cyclo_estimate
