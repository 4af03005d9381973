!> The coefficients along a stretch of a ray, as polynomials through three or five evenly spaced samples.
!>
!> A coefficient that keeps its sign is interpolated in its logarithm, in which a Doppler line is a parabola. The polarised
!> parts of j and alpha are interpolated as shares of the whole, so that they never exceed it.
module cyclo_panel_model
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero
   use cyclo_polarization, only: alpha_i, alpha_q, j_i, j_q, rho_q
   implicit none
   private
   public :: panel_model, model_of, modelled

   !> Values below this share of a panel's largest count as that.
   real(dp), parameter :: faintest = 1.0e-40_dp

   !> The places of two modes: their j over n^2, and their alpha. They are those of a background in CYCLO_RAY_SAMPLES.
   integer, parameter, public :: j_o = j_i, j_x = j_q, alpha_o = alpha_i, alpha_x = alpha_q
   !> Interpolation may lift a polarised part this far above the whole.
   real(dp), parameter :: overshoot = 1.0e-3_dp

   !> The values are the eight coefficients, or those of two modes.
   type :: panel_model
      !> Newton's coefficients, on the nodes 0, 1, 1/2, 1/4 and 3/4.
      real(dp) :: terms(8, 5)
      !> The sign of those that are logarithms, and else 0; and whether each is a share of I.
      real(dp) :: signs(8)
      logical :: shares(8)
      !> The largest size of each, and its likely error relative to that.
      real(dp) :: peaks(8), doubts(8)
      !> Whether a mode is cut off at some node. It then passes nothing, and adds nothing.
      logical :: blocked(8)
      !> Whether that is so at some nodes only.
      logical :: cut_off
   end type panel_model

   real(dp), parameter, public :: places(5) = [0.0_dp, 1.0_dp, 0.5_dp, 0.25_dp, 0.75_dp]

contains

   !> The likely error of a polynomial with these Newton's coefficients: how far its last samples moved it.
   pure real(dp) function doubt_of(terms, cusps) result(doubt)
      real(dp), intent(in) :: terms(:)
      logical, intent(in) :: cusps

      ! The factors are the sizes of Newton's products at the new nodes: 1/4 at 1/2, and 3/64 at 1/4.
      if (size(terms) == 3) then
         doubt = abs(terms(3))/4
      else
         doubt = 3*(abs(terms(4)) + abs(terms(5))/4)/64
         ! Five samples converge faster, unless a tangled field gives its lines a cusp.
         if (.not. cusps) doubt = doubt*min(sqrt(doubt), 1.0_dp)
      end if
      doubt = min(doubt, 1.0_dp)
   end function doubt_of

   !> The model through samples at the first three or all five `places`.
   pure type(panel_model) function model_of(samples, polarized, cusps) result(model)
      real(dp), intent(in) :: samples(:, :)
      logical, intent(in) :: polarized, cusps
      real(dp) :: nodes(size(places))
      integer :: i, k, n, whole

      n = size(samples, 2)
      model = panel_model(0, 0, .false., 0, 0, .false., .false.)
      do i = 1, 8
         if (all(samples(i, :) == 0)) cycle
         associate (y => nodes(:n))
            y = samples(i, :)
            model%peaks(i) = maxval(abs(y))
            model%blocked(i) = model%peaks(i) > huge(y)
            if (model%blocked(i)) then
               where (abs(y) > huge(y)) y = 0
               model%peaks(i) = maxval(abs(y))
            end if
            if (model%peaks(i) == 0) cycle
            whole = merge(j_i, alpha_i, i < alpha_i)
            model%shares(i) = polarized .and. i /= whole .and. i < rho_q .and. model%signs(whole) > 0 &
                              .and. all(abs(y) <= samples(whole, :)*(1 + overshoot))
            if (model%shares(i)) then
               y = y/max(samples(whole, :), tiny(y))
               model%peaks(i) = model%peaks(whole)
            else if (all(y >= 0) .or. all(y <= 0)) then
               model%signs(i) = sign(1.0_dp, sum(y))
               y = log(max(abs(y)/model%peaks(i), faintest))
            else
               y = y/model%peaks(i)
            end if
            do k = 2, n
               y(k:) = (y(k:) - y(k - 1))/(places(k:n) - places(k - 1))
            end do
            model%terms(i, :n) = y
            model%doubts(i) = doubt_of(y, cusps)
         end associate
      end do
      ! A cut-off within the panel must be found, since nothing of its mode passes the panel.
      if (any(model%blocked)) model%cut_off = any(model%blocked .and. any(abs(samples) <= huge(nodes), 2))
      if (model%cut_off) where (model%peaks > 0) model%doubts = 1
   end function model_of

   !> The coefficients at u, from 0 to 1.
   pure function modelled(model, u) result(values)
      type(panel_model), intent(in) :: model
      real(dp), intent(in) :: u
      real(dp) :: values(8), sizes(8), degree
      integer :: k

      values = model%terms(:, 5)
      do k = 4, 1, -1
         values = values*(u - places(k)) + model%terms(:, k)
      end do
      ! No line peaks between the nodes, so what passes them by more than an e-fold is the polynomial's own.
      sizes = min(values, 1.0_dp)
      call exp_or_zero(8, sizes)
      where (model%signs /= 0) values = model%signs*sizes
      where (.not. model%shares) values = values*model%peaks
      do k = j_i, alpha_i, alpha_i - j_i
         if (.not. any(model%shares(k + 1:k + 2))) cycle
         degree = max(norm2(merge(values(k + 1:k + 2), 0.0_dp, model%shares(k + 1:k + 2))), 1.0_dp)
         where (model%shares(k + 1:k + 2)) values(k + 1:k + 2) = values(k + 1:k + 2)*(values(k)/degree)
      end do
   end function modelled
end module cyclo_panel_model
