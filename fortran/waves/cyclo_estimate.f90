!> What every route returns: the coefficients of one cell, their errors, and an outcome.
module cyclo_estimate
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction
   use cyclo_polarization, only: absorbed, emitted, polarizations, polarized_from, stokes_and_modes, stokes_i
   use cyclo_wave, only: brackets_of, wave, without_pedestal
   implicit none
   private
   public :: estimate, response, set_parts, set_thermal, set_tabulated, of_brackets, of_intensity, add_part, share_of

   !> The error of a value that a route does not give, or gives for a point that is not its own.
   real(dp), parameter, public :: unknown = 1.0e200_dp

   !> A route may have nothing to give at a point; or values with their errors; or values from an integral that missed its
   !> tolerance. In a tangled field it may also say that the lines of some of its electrons show too much for it.
   integer, parameter, public :: declined = 0, computed = 1, unconverged = 2, lines_show = 3

   type :: estimate
      integer :: outcome = declined
      !> I, Q, V, O and X of the emission, in e^2 nu_b/c for one electron, and of the absorption, in the unit of
      !> cross-sections. The absorption of a mode is its share of that of I, which is half of its own coefficient.
      !> A tangled field, and a single mode of a plasma, have only the place of I.
      real(dp) :: coefficients(polarizations, 2) = 0
      !> rho_Q and rho_V, in the unit of the absorption.
      real(dp) :: rho(2) = 0
      !> Of I, Q and V relative to I, and of the fainter mode relative to itself. An integral that met the tolerance
      !> that it was given adds nothing to these: cyclo_budget allows for that.
      real(dp) :: error = unknown, mode_error = unknown
      !> These two are absolute.
      real(dp) :: rho_error(2) = unknown
      !> For a single mode: the emission below which rounding costs it the tolerance.
      real(dp) :: floor = 0
      !> In a tangled field: the integrals of the sizes of the two integrands, beside which the errors of other parts count.
      real(dp) :: sizes(2) = 0
      !> With `lines_show`: the kinetic energy up to which they do.
      real(dp) :: lines_up_to = 0
   end type estimate

   !> What a chooser returns: the best estimate, and where it came from.
   type, extends(estimate) :: response
      !> A bit for each route that gave a part of j and alpha, and the number of the route that gave rho.
      integer :: routes = 0, rho_route = 0
      !> Whether those are within the budget, or not wanted.
      logical :: has_coefficients = .false., has_rho = .false.
   end type response

contains

   !> An absolute error relative to a size. Where both are 0, so is the result.
   elemental real(dp) function share_of(error, magnitude)
      real(dp), intent(in) :: error, magnitude

      share_of = min(error, magnitude + tiny(error))/(magnitude + tiny(error))
      if (error == 0) share_of = 0
   end function share_of

   !> The result of a sum over the brackets of a wave. In a vacuum the ordinary mode is one of them, and so no difference.
   pure type(estimate) function of_brackets(photon, parts, error, converged) result(found)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: parts(brackets_of(photon), 2), error
      logical, intent(in) :: converged
      real(dp) :: values(2)
      integer :: k

      if (photon%one_mode) then
         call without_pedestal(photon, parts, values, found%floor)
         found%coefficients(stokes_i, :) = values
      else
         do k = emitted, absorbed
            found%coefficients(:, k) = stokes_and_modes(parts(:, k), photon%facing*photon%cosine, photon%true_sine)
         end do
      end if
      found%outcome = merge(computed, unconverged, converged)
      found%error = error
      found%mode_error = error
   end function of_brackets

   !> The result of an integral in a tangled field: its emission and its absorption, and their sizes.
   pure type(estimate) function of_intensity(values, sizes, converged) result(found)
      real(dp), intent(in) :: values(2), sizes(2)
      logical, intent(in) :: converged

      found = estimate(merge(computed, unconverged, converged), error=0, mode_error=0, sizes=sizes)
      found%coefficients(stokes_i, :) = values
   end function of_intensity

   !> Add the result for some more of the electrons in a tangled field. Their errors are unrelated, and so add in squares.
   pure subroutine add_part(whole, part)
      type(estimate), intent(inout) :: whole
      type(estimate), intent(in) :: part

      whole%coefficients(stokes_i, :) = whole%coefficients(stokes_i, :) + part%coefficients(stokes_i, :)
      whole%sizes = whole%sizes + part%sizes
      whole%error = hypot(whole%error, part%error)
      if (part%outcome /= computed) whole%outcome = part%outcome
      whole%lines_up_to = part%lines_up_to
   end subroutine add_part

   !> Set the coefficients from M^2, N^2 and M N, which have this relative error. The ordinary mode is their difference.
   pure subroutine set_parts(found, s, view, emission, absorption, error)
      type(estimate), intent(inout) :: found
      real(dp), intent(in) :: s, emission(3), absorption(3), error
      type(direction), intent(in) :: view
      real(dp) :: magnification(2)

      call polarized_from(emission, s, view%cosine, view%sine, found%coefficients(:, emitted), magnification(1))
      call polarized_from(absorption, s, view%cosine, view%sine, found%coefficients(:, absorbed), magnification(2))
      found%outcome = computed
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
      found%outcome = computed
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
