!> One electron's spectrum Q at the 16 sample_places of each of a run of periods of gamma s.
!>
!> At one place, Q changes smoothly from period to period. So the lines are summed in a few periods, and the others are
!> interpolated. Within a period, the lines that peak far below it change smoothly too.
module cyclo_period_samples
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero
   use cyclo_harmonics, only: all_harmonics, harmonic_range
   use cyclo_one_electron, only: tangled_spectrum
   use cyclo_period_curve, only: sample_places
   use cyclo_rules, only: nodes
   use cyclo_spectrum, only: lines_that_count, ridge_exponent, sum_few_lines
   implicit none
   private
   public :: sample_periods, exponent_of_period

   !> Lines that peak more than this many periods below are far.
   integer, parameter :: near = 4
   !> The far lines are interpolated from this period on. In lower ones, the onset of the first line would show.
   integer, parameter :: first_parted = 30

contains

   !> The momentum at which gamma s = k + x.
   elemental real(dp) function momentum_at(s, k, x) result(p)
      real(dp), intent(in) :: s, x
      integer, intent(in) :: k

      p = (k - s + x)/s
      p = sqrt(p*(2 + p))
   end function momentum_at

   !> The steep part of log(Q), in the middle of period k.
   elemental real(dp) function exponent_of_period(s, k)
      real(dp), intent(in) :: s
      integer, intent(in) :: k

      exponent_of_period = ridge_exponent(s, momentum_at(s, k, 0.5_dp))
   end function exponent_of_period

   !> The sum of the `far` lines at the momenta p of the sample_places. Its logarithm is a cubic through four of those.
   pure subroutine sum_far_lines(s, p, far, tolerance, q, converged)
      real(dp), intent(in) :: s, p(nodes), tolerance
      type(harmonic_range), intent(in) :: far
      real(dp), intent(out) :: q(nodes)
      logical, intent(out) :: converged
      integer, parameter :: chosen(4) = [2, 6, 11, 15]
      real(dp), parameter :: x(4) = sample_places(chosen)
      real(dp) :: power(4), basis(nodes)
      logical :: each(4)
      integer :: i, m

      call tangled_spectrum(4, spread(s, 1, 4), p(chosen), far, .false., .false., tolerance, power, each)
      converged = all(each)
      q = 0
      if (any(power < tiny(s))) return
      do i = 1, 4
         basis = 1
         do m = 1, 4
            if (m /= i) basis = basis*(sample_places - x(m))*(1/(x(i) - x(m)))
         end do
         q = q + basis*log(power(i))
      end do
      call exp_or_zero(nodes, q)
      q = q*p*sqrt(1 + p**2)
   end subroutine sum_far_lines

   !> log(Q) in period k. The lines are added one by one, but for the far ones if their sum converges.
   pure function summed_lines(s, k, tolerance) result(logarithms)
      real(dp), intent(in) :: s, tolerance
      integer, intent(in) :: k
      real(dp) :: logarithms(nodes), p(nodes), q(nodes), far(nodes)
      type(harmonic_range) :: own
      logical :: parted

      p = momentum_at(s, k, sample_places)
      parted = .false.
      if (k >= first_parted) call sum_far_lines(s, p, harmonic_range(1, k - near - 1), tolerance, far, parted)
      own = all_harmonics
      if (parted) own%first = k - near
      call sum_few_lines(nodes, spread(s, 1, nodes), p, lines_that_count(s, p, own, tolerance/10), .false., tolerance, q)
      if (parted) q = q + far
      logarithms = log(max(q, tiny(s)))
   end function summed_lines

   !> Q in the periods from `first` to `last`. Without its steep part, log(Q) is a polynomial in log(p), in Newton's form.
   !> Each new term is fixed in the period where it is largest, until the terms are within the tolerance.
   pure subroutine sample_periods(s, first, last, tolerance, q)
      real(dp), intent(in) :: s, tolerance
      integer, intent(in) :: first, last
      real(dp), allocatable, intent(out) :: q(:, :)
      !> A term may be small by chance, so it counts as at least this share of the one before.
      real(dp), parameter :: least_ratio = 0.1_dp
      real(dp), allocatable :: place(:), term(:)
      real(dp) :: residual(nodes), before
      integer :: pivot, k

      allocate (q(nodes, first:last), place(first:last), term(first:last))
      do k = first, last
         place(k) = log(momentum_at(s, k, 0.5_dp))
         q(:, k) = exponent_of_period(s, k)
      end do
      term = 1
      before = 1
      do while (any(term /= 0))
         pivot = first - 1 + maxloc(abs(term), 1)
         term = term/term(pivot)
         residual = summed_lines(s, pivot, tolerance) - q(:, pivot)
         do k = first, last
            q(:, k) = q(:, k) + term(k)*residual
         end do
         if (max(maxval(abs(residual)), least_ratio*before) < tolerance) exit
         before = maxval(abs(residual))
         term = term*(place - place(pivot))
      end do
      call exp_or_zero(size(q), q)
   end subroutine sample_periods
end module cyclo_period_samples
