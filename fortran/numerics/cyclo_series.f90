!> Sums over harmonics, whose terms are defined at real orders too.
module cyclo_series
   use cyclo_constants, only: dp
   use cyclo_elementary, only: sort, whole_above, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_peaks, only: depth_for, find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrand, integrate
   use cyclo_rules, only: plain_terms
   implicit none
   private
   public :: sum_series, sum_peak, at_resonance

   !> Past this harmonic number, rounding in the input hides where a frequency lies between two lines.
   real(dp), parameter, public :: last_resolved = 1.0e13_dp
   !> Below this order, terms are not smooth enough in n to be sampled between whole numbers.
   real(dp), parameter :: first_smooth = 9
   !> The widest ratio of edges over which a rule for sums follows a power law.
   real(dp), parameter :: widest = 14

contains

   !> Whether n is a whole number of `harmonics`, to within the rounding of its factors.
   pure logical function at_resonance(n, harmonics)
      real(dp), intent(in) :: n
      type(harmonic_range), intent(in) :: harmonics

      at_resonance = abs(n - anint(n)) <= 4*epsilon(n)*n .and. n < last_resolved &
                     .and. anint(n) >= harmonics%first .and. anint(n) <= harmonics%last
   end function at_resonance

   !> Add the terms at x = first ... last, where x is the harmonic number less `origin`.
   !> Panels start at the `marks`, which say where the terms change abruptly.
   pure recursive subroutine sum_series(f, origin, first, last, marks, total, magnitude)
      class(integrand), intent(inout) :: f
      real(dp), intent(in) :: origin, first, last, marks(:)
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      real(dp), allocatable :: fixed(:), edges(:)
      real(dp) :: a, b, reach
      integer :: i, k, used, steps

      allocate (fixed(size(marks) + 3), edges(size(marks) + 32))
      if (last < first) return
      f%discrete = .true.
      if (last - first < plain_terms) then
         call integrate(f, [first, last + 1], total, magnitude)
         return
      end if
      fixed(:size(marks)) = whole_above(marks)
      fixed(size(marks) + 1:) = [first, first_smooth - origin, last + 1]
      fixed = min(max(fixed, first), last + 1)
      call sort(fixed)
      used = 1
      edges(1) = first
      do i = 2, size(fixed)
         a = edges(used)
         b = fixed(i)
         if (b <= a) cycle
         if (f%singular .and. b - a > plain_terms .and. a*b > 0) then
            ! Geometric steps, as far out as the sum differs from an integral.
            reach = 1.01_dp/sqrt(f%tolerance) + 2
            a = sign(min(abs(a), reach), a)
            b = sign(min(abs(b), reach), b)
            steps = ceiling(abs(log(b/a))/log(widest))
            if (steps > 1 .or. (steps == 1 .and. max(abs(edges(used)), abs(fixed(i))) > widest*min(abs(a), abs(b)))) then
               do k = 0, steps
                  call append(edges, used, min(anint(a*(b/a)**(real(k, dp)/steps)), fixed(i)))
               end do
            end if
         end if
         call append(edges, used, fixed(i))
      end do
      call integrate(f, edges(:used), total, magnitude)
   end subroutine sum_series

   pure subroutine append(edges, used, edge)
      real(dp), intent(inout) :: edges(:)
      integer, intent(inout) :: used
      real(dp), intent(in) :: edge

      if (edge <= edges(used)) return
      used = used + 1
      edges(used) = edge
   end subroutine append

   !> The same for terms that have one smooth peak.
   pure recursive subroutine sum_peak(f, origin, first, last, total, magnitude)
      class(peaked_integrand), intent(inout) :: f
      real(dp), intent(in) :: origin, first, last
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      type(peak) :: core

      core = peak(first, first, last, 0)
      if (last - first >= plain_terms) core = find_peak(f, first, last, depth_for(f%tolerance) + 4)
      call sum_series(f, origin, max(first, whole_below(core%low) - 2), min(last, whole_above(core%high) + 2), &
                      [core%centre], total, magnitude)
   end subroutine sum_peak
end module cyclo_series
