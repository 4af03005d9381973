!> Elementary functions in forms that keep their digits and that vectorise.
!> The polynomials of exp and log are least-squares fits at Chebyshev's nodes, over the reduced argument's range.
module cyclo_elementary
   use, intrinsic :: iso_fortran_env, only: int64
   use cyclo_constants, only: dp, log_smallest
   implicit none
   private
   public :: exp_or_zero, take_log, log_one_plus, sinh_of, escape_fraction, whole_below, whole_above, locate, sort
   public :: quick_exp, quick_log, inverse_sinh, kinetic_of, log_momentum, rapidity_of, first_true

   !> The bits of 2^52, whose last ones count in whole numbers.
   integer(int64), parameter :: whole = transfer(2.0_dp**52, 0_int64)
   !> Adding this rounds a number, and leaves in the last bits the exponent of 2 to that power.
   real(dp), parameter :: bias = 2.0_dp**52 + 1023

contains

   !> exp(x) = factor exp(x - n log(2)) for the nearest whole n.
   elemental subroutine split_power(x, n, factor)
      real(dp), intent(in) :: x
      real(dp), intent(out) :: n, factor
      integer(int64) :: power

      power = iand(transfer(x*(1/log(2.0_dp)) + bias, power), 2047_int64)
      n = transfer(ior(power, whole), n) - bias
      factor = transfer(ishft(power, 52), factor)
   end subroutine split_power

   !> log(x) = n log(2) + 2 atanh(z), where |z| < 0.172.
   elemental subroutine split_number(x, n, z)
      real(dp), intent(in) :: x
      real(dp), intent(out) :: n, z
      integer(int64), parameter :: one = transfer(1.0_dp, 0_int64), root = transfer(sqrt(0.5_dp), 0_int64)
      integer(int64) :: bits, power

      bits = transfer(x, bits)
      power = ishft(bits + (one - root), -52)
      z = transfer(bits + one - ishft(power, 52), z)
      z = (z - 1)/(z + 1)
      n = transfer(ior(power, whole), n) - bias
   end subroutine split_number

   !> Replace x by exp(x), to 1e-15: by 0 where that would underflow, and by exp(709) above that.
   !> Like take_log, it is written out because a call to the C library costs more, or does not vectorise.
   pure subroutine exp_or_zero(count, x)
      integer, intent(in) :: count
      real(dp), intent(inout) :: x(count)
      !> log(2) in two parts, of which the first has exact multiples.
      real(dp), parameter :: most = 0.693145751953125_dp, rest = 1.42860682030941723e-6_dp
      real(dp), parameter :: c(2:10) = [0.5000000000000013_dp, 0.1666666666660829_dp, 0.0416666666665119_dp, &
                                        8.333333372209916e-3_dp, 1.388888894778618e-3_dp, 1.984118354919111e-4_dp, &
                                        2.480148925221258e-5_dp, 2.763565833303224e-6_dp, 2.76314984212987e-7_dp]
      real(dp) :: r, n, factor, r2, series
      integer :: i

      do i = 1, count
         r = min(max(x(i), log_smallest), 709.0_dp)
         call split_power(r, n, factor)
         r = (r - n*most) - n*rest
         r2 = r*r
         series = ((c(2) + r*c(3)) + r2*(c(4) + r*c(5))) + r2**2*((c(6) + r*c(7)) + r2*((c(8) + r*c(9)) + r2*c(10)))
         x(i) = merge((1 + (r + r2*series))*factor, 0.0_dp, x(i) > log_smallest)
      end do
   end subroutine exp_or_zero

   !> exp_or_zero to 5e-9, for the results of tables.
   pure subroutine quick_exp(count, x)
      integer, intent(in) :: count
      real(dp), intent(inout) :: x(count)
      real(dp), parameter :: c(2:6) = [0.5000000081_dp, 0.1666651599_dp, 0.0416662631_dp, 0.0083691517_dp, 0.0013946447_dp]
      real(dp) :: r, n, factor, r2
      integer :: i

      do i = 1, count
         r = min(max(x(i), log_smallest), 709.0_dp)
         call split_power(r, n, factor)
         r = r - n*log(2.0_dp)
         r2 = r*r
         x(i) = merge(((1 + r) + r2*((c(2) + r*c(3)) + r2*((c(4) + r*c(5)) + r2*c(6))))*factor, 0.0_dp, x(i) > log_smallest)
      end do
   end subroutine quick_exp

   !> Replace x by log(x), to 1e-15, for x that is finite and at least tiny(x). The integrators spend a quarter
   !> of their time on logarithms, and this takes half as long as the vector log of glibc, which others lack.
   pure subroutine take_log(count, x)
      integer, intent(in) :: count
      real(dp), intent(inout) :: x(count)
      real(dp), parameter :: c(6) = [0.6666666666658508_dp, 0.4000000005306895_dp, 0.285714170249035_dp, &
                                     0.2222337800147766_dp, 0.1812346477313902_dp, 0.1682171972422577_dp]
      real(dp) :: n, z, u, u2, series
      integer :: i

      do i = 1, count
         call split_number(x(i), n, z)
         u = z*z
         u2 = u*u
         series = (c(1) + u*c(2)) + u2*((c(3) + u*c(4)) + u2*(c(5) + u*c(6)))
         x(i) = n*log(2.0_dp) + z*(2 + u*series)
      end do
   end subroutine take_log

   !> The same logarithm to within 2e-12, for the arguments of tables.
   pure subroutine quick_log(count, x, logarithm)
      integer, intent(in) :: count
      real(dp), intent(in) :: x(count)
      real(dp), intent(out) :: logarithm(count)
      real(dp), parameter :: c(4) = [0.666666650329_dp, 0.400004421079_dp, 0.285316626453_dp, 0.236750931867_dp]
      real(dp) :: n, z, u
      integer :: i

      do i = 1, count
         call split_number(x(i), n, z)
         u = z*z
         logarithm(i) = n*log(2.0_dp) + z*(2 + u*(c(1) + u*(c(2) + u*(c(3) + u*c(4)))))
      end do
   end subroutine quick_log

   !> Replace x by log(1 + x).
   pure subroutine log_one_plus(count, x)
      integer, intent(in) :: count
      real(dp), intent(inout) :: x(count)
      real(dp) :: rounded
      integer :: i

      do i = 1, count
         rounded = 1 + x(i)
         x(i) = log(rounded) + (x(i) - (rounded - 1))/rounded
      end do
   end subroutine log_one_plus

   !> Replace x by sinh(x). Few C libraries have a vector sinh, while many have a vector exp.
   pure subroutine sinh_of(count, x)
      integer, intent(in) :: count
      real(dp), intent(inout) :: x(count)
      real(dp) :: growth, square, series
      integer :: i

      do i = 1, count
         growth = exp(x(i))
         square = x(i)**2
         series = x(i)*(1 + square*(1/6.0_dp + square*(1/120.0_dp + square*(1/5040.0_dp))))
         x(i) = merge(series, (growth - 1/growth)/2, square < 2.5e-3_dp)
      end do
   end subroutine sinh_of

   !> asinh(x). The vector form of glibc passes through single precision, and overflows for a large x.
   elemental real(dp) function inverse_sinh(x)
      real(dp), intent(in) :: x
      real(dp), parameter :: large = 1.0e9_dp

      inverse_sinh = sign(asinh(min(abs(x), large)) + log(max(abs(x)/large, 1.0_dp)), x)
   end function inverse_sinh

   !> (1 - exp(-x))/x, for x > -700.
   elemental real(dp) function escape_fraction(x)
      real(dp), intent(in) :: x

      if (abs(x) < 0.01_dp) then
         escape_fraction = 1 - x*(1/2.0_dp - x*(1/6.0_dp - x*(1/24.0_dp - x*(1/120.0_dp - x*(1/720.0_dp)))))
      else
         escape_fraction = (1 - exp(-min(x, 50.0_dp)))/x
      end if
   end function escape_fraction

   !> gamma - 1 from the square of the momentum.
   elemental real(dp) function kinetic_of(p2)
      real(dp), intent(in) :: p2

      kinetic_of = p2/(1 + sqrt(1 + p2))
   end function kinetic_of

   !> log(gamma + p) from gamma - 1.
   elemental real(dp) function rapidity_of(kinetic)
      real(dp), intent(in) :: kinetic

      rapidity_of = 2*asinh(sqrt(kinetic/2))
   end function rapidity_of

   !> log(p) from gamma - 1. Electrons at rest count as having p = 1e-20.
   elemental real(dp) function log_momentum(kinetic)
      real(dp), intent(in) :: kinetic

      log_momentum = log(max(kinetic*(2 + kinetic), 1.0e-40_dp))/2
   end function log_momentum

   !> floor(x) as a real, because harmonic numbers outgrow every integer kind.
   elemental real(dp) function whole_below(x)
      real(dp), intent(in) :: x

      whole_below = aint(x)
      if (whole_below > x) whole_below = whole_below - 1
   end function whole_below

   elemental real(dp) function whole_above(x)
      real(dp), intent(in) :: x

      whole_above = -whole_below(-x)
   end function whole_above

   !> The last i with edges(i) <= x, or 1 if there is none. The search has no branch to mispredict.
   pure integer function locate(count, edges, x)
      integer, intent(in) :: count
      real(dp), intent(in) :: edges(count), x
      integer :: span, half

      locate = 1
      span = count
      do while (span > 1)
         half = ishft(span, -1)
         locate = locate + half*merge(1, 0, edges(locate + half) <= x)
         span = span - half
      end do
   end function locate

   !> Insertion sort, for lists that are short or nearly in order.
   pure subroutine sort(x)
      real(dp), intent(inout) :: x(:)
      real(dp) :: moving
      integer :: i, k

      do i = 2, size(x)
         moving = x(i)
         do k = i - 1, 1, -1
            if (x(k) <= moving) exit
            x(k + 1) = x(k)
         end do
         x(k + 1) = moving
      end do
   end subroutine sort

   !> The place of the first true element, or 0. It stands in for findloc, which gfortran 8 lacks.
   pure integer function first_true(holds) result(place)
      logical, intent(in) :: holds(:)

      do place = 1, size(holds)
         if (holds(place)) return
      end do
      place = 0
   end function first_true
end module cyclo_elementary
