!> The coefficients along a stretch of a ray, as polynomials through three or five evenly spaced samples.
!>
!> A coefficient that keeps its sign is interpolated in its logarithm, in which a Doppler line is a parabola. The polarised
!> parts of j and alpha are interpolated as shares of the whole, so that they never exceed it.
module cyclo_panel_model
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero, take_log
   use cyclo_polarization, only: alpha_i, alpha_q, j_i, j_q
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
      logical :: shares(8), has_shares
      !> The unit of each: its peak, or 1 for a share.
      real(dp) :: units(8)
      !> The largest size of each, and its likely error relative to that.
      real(dp) :: peaks(8), errors(8)
      !> Whether a mode is cut off at some node. It then passes nothing, and adds nothing.
      logical :: blocked(8)
      !> Whether that is so at some nodes only.
      logical :: cut_off
   end type panel_model

   real(dp), parameter, public :: places(5) = [0.0_dp, 1.0_dp, 0.5_dp, 0.25_dp, 0.75_dp]

contains

   !> The likely errors of polynomials with these Newton's coefficients: how far their last samples moved them.
   pure function errors_of(terms, count, cusps) result(errors)
      real(dp), intent(in) :: terms(8, 5)
      integer, intent(in) :: count
      logical, intent(in) :: cusps
      real(dp) :: errors(8)

      ! The factors are the sizes of Newton's products at the new nodes: 1/4 at 1/2, and 3/64 at 1/4.
      if (count == 3) then
         errors = abs(terms(:, 3))/4
      else
         errors = 3*(abs(terms(:, 4)) + abs(terms(:, 5))/4)/64
         ! Five samples converge faster, unless a tangled field gives its lines a cusp.
         if (.not. cusps) errors = errors*min(sqrt(errors), 1.0_dp)
      end if
      errors = min(errors, 1.0_dp)
   end function errors_of

   !> The peaks of the samples that a model holds, and the sign of those that keep one.
   pure subroutine set_peaks(model)
      type(panel_model), intent(inout) :: model
      real(dp) :: high(8), low(8)

      associate (y => model%terms)
         high = max(y(:, 1), y(:, 2), y(:, 3), y(:, 4), y(:, 5))
         low = min(y(:, 1), y(:, 2), y(:, 3), y(:, 4), y(:, 5))
      end associate
      model%peaks = max(high, -low)
      model%signs = merge(1.0_dp, 0.0_dp, high > 0) - merge(1.0_dp, 0.0_dp, low < 0)
      model%units = max(model%peaks, tiny(high))
   end subroutine set_peaks

   !> Turn the polarised parts of one quantity into shares of its `whole`, if they stay within it.
   pure subroutine take_shares(whole, samples, model)
      integer, intent(in) :: whole
      real(dp), intent(in) :: samples(:, :)
      type(panel_model), intent(inout) :: model
      integer :: i

      do i = whole + 1, whole + 2
         associate (y => model%terms(i, :size(samples, 2)))
            model%shares(i) = model%peaks(i) > 0 .and. model%signs(whole) > 0 &
                              .and. all(abs(y) <= samples(whole, :)*(1 + overshoot))
            if (.not. model%shares(i)) cycle
            y = y/max(samples(whole, :), tiny(y))
         end associate
         model%peaks(i) = model%peaks(whole)
         model%units(i) = 1
         model%signs(i) = 0
         model%has_shares = .true.
      end do
   end subroutine take_shares

   !> The model through samples at the first three or all five `places`.
   pure type(panel_model) function model_of(count, samples, polarized, cusps) result(model)
      integer, intent(in) :: count
      real(dp), intent(in) :: samples(8, count)
      logical, intent(in) :: polarized, cusps
      real(dp) :: logarithms(8, size(places))
      integer :: i, k

      model%terms(:, :count) = samples
      model%terms(:, count + 1:) = 0
      call set_peaks(model)
      model%blocked = model%peaks > huge(logarithms)
      model%cut_off = .false.
      if (any(model%blocked)) then
         ! A cut-off within the panel must be found, since nothing of its mode passes the panel.
         model%cut_off = any(model%blocked .and. any(abs(samples) <= huge(samples), 2))
         where (abs(model%terms) > huge(samples)) model%terms = 0
         call set_peaks(model)
      end if
      model%shares = .false.
      model%has_shares = .false.
      if (polarized) call take_shares(j_i, samples, model)
      if (polarized) call take_shares(alpha_i, samples, model)
      do k = 1, count
         model%terms(:, k) = model%terms(:, k)/model%units
         logarithms(:, k) = max(abs(model%terms(:, k)), faintest)
      end do
      call take_log(8*count, logarithms)
      do k = 1, count
         model%terms(:, k) = merge(logarithms(:, k), model%terms(:, k), model%signs /= 0)
      end do
      do k = 2, count
         do i = k, count
            model%terms(:, i) = (model%terms(:, i) - model%terms(:, k - 1))*(1/(places(i) - places(k - 1)))
         end do
      end do
      model%errors = errors_of(model%terms, count, cusps)
      if (model%cut_off) where (model%peaks > 0) model%errors = 1
   end function model_of

   !> The coefficients at u, from 0 to 1.
   pure function modelled(model, u) result(values)
      type(panel_model), intent(in) :: model
      real(dp), intent(in) :: u
      real(dp) :: values(8), y(8), sizes(8), degree
      integer :: k

      y = model%terms(:, 5)
      do k = 4, 1, -1
         y = y*(u - places(k)) + model%terms(:, k)
      end do
      ! No line peaks between the nodes, so what passes them by more than an e-fold is the polynomial's own.
      sizes = min(y, 1.0_dp)
      call exp_or_zero(8, sizes)
      sizes = sizes*model%signs
      values = merge(sizes, y, model%signs /= 0)*model%units
      if (.not. model%has_shares) return
      do k = j_i, alpha_i, alpha_i - j_i
         degree = max(norm2(merge(values(k + 1:k + 2), 0.0_dp, model%shares(k + 1:k + 2))), 1.0_dp)
         where (model%shares(k + 1:k + 2)) values(k + 1:k + 2) = values(k + 1:k + 2)*(values(k)/degree)
      end do
   end function modelled
end module cyclo_panel_model
