!> The one error budget: how a caller's rtol is shared between the quadratures and what a route leaves out.
!>
!> Up to three integrals nest, and their errors add, so each gets the `tolerance`, a fifth of rtol. A route is accepted if
!> the error that it reports, of a cut series, a table or a ripple, is within twice that.
module cyclo_budget
   use cyclo_constants, only: dp
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_status, only: cyclo_success
   implicit none
   private
   public :: request, set_budget, takes_tables, is_whole

   !> A fifth, with room for an rtol that was rounded.
   real(dp), parameter :: share = 0.21_dp
   !> What a route leaves out may be this many times the tolerance.
   real(dp), parameter, public :: allowance = 2
   !> The tables serve tolerances from this one up. It is that of rtol = 1e-4.
   real(dp), parameter, public :: table_tolerance = 2.0e-5_dp
   !> The knots of a table hide many small corners from the error estimates, which makes them up to this many times too low.
   real(dp), parameter, public :: knot_reserve = 3
   !> Past these tolerances the error estimates fail: those of the sums over ellipses, and all others.
   real(dp), parameter :: loosest_ellipses = 4.0e-3_dp, loosest = share*1.0e-3_dp

   !> What a caller wants, in the form that the choosers take.
   type :: request
      type(harmonic_range) :: harmonics = all_harmonics
      !> `loose` is the tolerance of the sums over ellipses.
      real(dp) :: tolerance = 1, loose = 1
      !> For one electron: leave out the ripple of the high harmonics.
      logical :: smooth = .false.
      !> Whether an integral over every real order takes the place of the sum over harmonics.
      logical :: continuous = .false.
      !> Whether O and X must each keep the tolerance, and whether rho is wanted.
      logical :: modes = .false., faraday = .false.
      !> Without this, a route may leave out the absorption.
      logical :: absorption = .true.
      !> A bit for each route that may serve. With `forced`, they are tried even where they are unlikely to.
      integer :: routes = not(0)
      logical :: forced = .false.
      integer :: status = cyclo_success
   end type request

contains

   pure subroutine set_budget(asked, rtol)
      type(request), intent(inout) :: asked
      real(dp), intent(in) :: rtol

      asked%loose = min(share*rtol, loosest_ellipses)
      asked%tolerance = min(share*rtol, loosest)
   end subroutine set_budget

   !> Whether all harmonics are wanted.
   pure logical function is_whole(asked)
      type(request), intent(in) :: asked

      is_whole = asked%harmonics%last >= all_harmonics%last
   end function is_whole

   pure logical function takes_tables(asked)
      type(request), intent(in) :: asked

      takes_tables = asked%tolerance >= table_tolerance .and. is_whole(asked)
   end function takes_tables
end module cyclo_budget
