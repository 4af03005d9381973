!> Finding the part of a range that matters, before any costly node is spent on it.
module cyclo_peaks
   use cyclo_constants, only: dp, log_zero, pi
   use cyclo_quadrature, only: integrand, max_parts, nodes
   use cyclo_rules, only: sum_of, weigh
   implicit none
   private
   public :: peaked_integrand, peak, find_peak, depth_for, integrate_bell

   !> An integrand with one maximum, whose logarithm is cheap to estimate.
   type, abstract, extends(integrand) :: peaked_integrand
   contains
      procedure(estimator), deferred :: envelope
   end type peaked_integrand

   abstract interface
      pure subroutine estimator(self, x, exponent)
         import :: dp, nodes, peaked_integrand
         implicit none
         class(peaked_integrand), intent(in) :: self
         real(dp), intent(in) :: x(nodes)
         real(dp), intent(out) :: exponent(nodes)
      end subroutine estimator
   end interface

   type :: peak
      real(dp) :: low, centre, high
      real(dp) :: height
   end type peak

contains

   !> How many e-folds below its peak an integrand may be cut off.
   pure real(dp) function depth_for(tolerance)
      real(dp), intent(in) :: tolerance

      depth_for = 2.5_dp - log(tolerance)
   end function depth_for

   !> Zoom in on the part of [low, high] where the envelope is within `depth` of its maximum.
   pure type(peak) function find_peak(f, low, high, depth, guess) result(found)
      class(peaked_integrand), intent(in) :: f
      real(dp), intent(in) :: low, high, depth
      type(peak), intent(in), optional :: guess
      logical :: guessing
      integer :: pass, top, first, last, k
      real(dp), parameter :: grid(nodes) = [(real(k, dp)/(nodes - 1), k=0, nodes - 1)]
      real(dp) :: x(nodes), exponent(nodes)

      found = peak(low, low, high, log_zero)
      guessing = present(guess)
      if (guessing) guessing = guess%low < guess%high .and. guess%centre >= low .and. guess%centre <= high
      if (guessing) then
         found%low = max(low, guess%low - (guess%high - guess%low)/5)
         found%high = min(high, guess%high + (guess%high - guess%low)/5)
      end if
      do pass = 1, 60
         x = found%low*(1 - grid) + found%high*grid
         call f%envelope(x, exponent)
         top = 1
         do k = 2, nodes
            if (exponent(k) > exponent(top)) top = k
         end do
         do first = 1, top - 1
            if (exponent(first + 1) >= exponent(top) - depth) exit
         end do
         do last = nodes, top + 1, -1
            if (exponent(last - 1) >= exponent(top) - depth) exit
         end do
         if (guessing) then
            ! The guess holds if the envelope has fallen at each end that it moved.
            guessing = .false.
            if ((found%low > low .and. exponent(1) >= exponent(top) - depth) &
                .or. (found%high < high .and. exponent(nodes) >= exponent(top) - depth)) then
               found = peak(low, low, high, log_zero)
               cycle
            end if
         end if
         found = peak(x(first), x(top), x(last), exponent(top))
         if (last - first >= 7) exit
      end do
   end function find_peak

   !> Integrate an analytic function that has died out at both ends of `core`. There the trapezoidal rule
   !> converges exponentially, with half the nodes of Gauss's. It is not `done` if 32 nodes do not suffice.
   pure subroutine integrate_bell(f, core, total, magnitude, done)
      class(peaked_integrand), intent(inout) :: f
      type(peak), intent(in) :: core
      real(dp), intent(out) :: total(f%parts), magnitude(f%parts)
      logical, intent(out) :: done
      integer :: k
      real(dp), parameter :: steps(nodes) = [(real(k, dp), k=1, nodes)]
      real(dp), parameter :: cosines(nodes) = cos(7*pi/8*steps), sines(nodes) = sin(7*pi/8*steps)
      real(dp) :: samples(nodes, max_parts), weights(nodes), h, echo, other

      h = (core%high - core%low)/(nodes + 0.5_dp)
      call f%sample(nodes, core%low + h*steps, samples)
      weights = h
      done = .true.
      do k = 1, f%parts
         call weigh(samples(:, k), weights, total(k), magnitude(k))
         ! The error is the Fourier transform at the sampling rate: at most the square of that at 7/16 of it.
         echo = h*(abs(sum_of(samples(:, k)*cosines)) + abs(sum_of(samples(:, k)*sines)))
         done = done .and. echo <= 2*sqrt(f%tolerance)*magnitude(k)
      end do
      if (done) return
      call f%sample(nodes, core%low + h*(steps - 0.5_dp), samples)
      done = .true.
      do k = 1, f%parts
         other = h*sum_of(samples(:, k))
         done = done .and. abs(other - total(k)) <= 0.05_dp*sqrt(f%tolerance)*magnitude(k)
         total(k) = (total(k) + other)/2
      end do
   end subroutine integrate_bell
end module cyclo_peaks
