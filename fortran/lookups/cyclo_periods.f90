!> A smooth distribution in a tangled field, where gamma s is too low for the smooth spectrum.
!>
!> Between two whole values of gamma s, the spectrum Q has a logarithmic peak at each end. tables/periods.txt holds the
!> polynomial with the same first moments, which a smooth g cannot tell from it. Eight Gauss nodes then do the period.
module cyclo_periods
   use cyclo_constants, only: dp, pi
   use cyclo_distribution, only: distribution, evaluate
   use cyclo_elementary, only: exp_or_zero
   use cyclo_patches, only: evaluate_patches
   use cyclo_periods_data, only: edges, first, patch, span, terms
   use cyclo_rules, only: nodes, short, short_nodes, short_null, short_weights
   use cyclo_spectrum, only: ridge_exponent
   implicit none
   private
   public :: add_periods

   real(dp), parameter, public :: last_period = span(2)
   !> The factor that the table leaves out.
   real(dp), parameter :: scale = 16
   !> The moments of Q that the table lacks are below this share of its mean.
   real(dp), parameter :: unknown_moment = 0.05_dp

contains

   !> Whether g has no corner between two kinetic energies, and is not 0.
   pure logical function is_smooth(electrons, low, high)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: low, high
      integer :: i

      is_smooth = .false.
      do i = 1, size(electrons%segments)
         associate (stretch => electrons%segments(i))
            if (stretch%high <= low) cycle
            if (stretch%low > low .and. (stretch%sharp_low .or. i == 1)) return
            if (stretch%high < high .and. stretch%sharp_high) return
            is_smooth = stretch%high >= high
            if (is_smooth) return
         end associate
      end do
   end function is_smooth

   !> Add whole periods below gamma s = `cut` to the emission and the absorption, and lower the cut past them.
   !> It stops at the first that the table or the tolerance does not allow.
   pure subroutine add_periods(s, electrons, tolerance, cut, total, magnitude)
      real(dp), intent(in) :: s, tolerance
      type(distribution), intent(in) :: electrons
      real(dp), intent(inout) :: cut, total(2), magnitude(2)
      real(dp) :: n0(nodes), g(nodes), fall(nodes), q(short), f(short, 2), error(2), spent(2), value(2), middle
      logical :: covered(short)
      integer :: k

      spent = 0
      do while (cut > span(1) .and. cut <= span(2) .and. cut - 1 > s)
         if (.not. is_smooth(electrons, (cut - 1)/s - 1, cut/s - 1)) return
         n0 = cut - 1 + [short_nodes, short_nodes]
         call evaluate_patches(span, first, edges, patch, terms, short, n0(:short), spread(s/(cut - 1), 1, short), q, covered)
         if (.not. all(covered)) return
         call evaluate(electrons, (n0 - s)/s, g, fall)
         middle = (cut - 0.5_dp)/s
         g = g + ridge_exponent(s, sqrt((middle - 1)*(middle + 1)))
         call exp_or_zero(short, g)
         f(:, 1) = g(:short)*(scale*(cut - 1)/(4*pi*s**2))
         f(:, 2) = f(:, 1)*fall(:short)
         do k = 1, 2
            value(k) = sum(short_weights*f(:, k)*q)
            error(k) = abs(sum(short_null(:, 6)*f(:, k))) + abs(sum(short_null(:, 5)*f(:, k)))/4
         end do
         spent = spent + error*(unknown_moment*sum(short_weights*q))
         if (any(spent > tolerance/2*(magnitude + abs(value)))) return
         total = total + value
         magnitude = magnitude + abs(value)
         cut = cut - 1
      end do
   end subroutine add_periods
end module cyclo_periods
