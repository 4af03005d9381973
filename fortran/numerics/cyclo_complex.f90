!> Complex functions of 16 nodes, in real arithmetic: the C library has vector forms of the real functions alone.
module cyclo_complex
   use cyclo_constants, only: dp
   use cyclo_elementary, only: exp_or_zero
   use cyclo_rules, only: nodes
   implicit none
   private
   public :: complex_exp, complex_log, complex_sqrt, reciprocal, polynomial, squared_size, sine_and_cosine

   complex(dp), parameter, public :: i_unit = (0.0_dp, 1.0_dp)

contains

   pure function squared_size(z)
      complex(dp), intent(in) :: z(nodes)
      real(dp) :: squared_size(nodes)

      squared_size = real(z)**2 + aimag(z)**2
   end function squared_size

   pure function reciprocal(z)
      complex(dp), intent(in) :: z(nodes)
      complex(dp) :: reciprocal(nodes)
      real(dp) :: scale(nodes)

      scale = 1/squared_size(z)
      reciprocal = cmplx(real(z)*scale, -aimag(z)*scale, dp)
   end function reciprocal

   !> The cosine comes from a sine too, or the compiler would join the two in a scalar call.
   pure subroutine sine_and_cosine(x, sine, cosine)
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: sine(nodes), cosine(nodes)

      sine = sin(x)
      cosine = 1 - 2*sin(x/2)**2
   end subroutine sine_and_cosine

   pure function complex_exp(z) result(power)
      complex(dp), intent(in) :: z(nodes)
      complex(dp) :: power(nodes)
      real(dp) :: modulus(nodes), phase(nodes), sine(nodes), cosine(nodes)

      modulus = real(z)
      phase = aimag(z)
      call exp_or_zero(nodes, modulus)
      call sine_and_cosine(phase, sine, cosine)
      power = cmplx(modulus*cosine, modulus*sine, dp)
   end function complex_exp

   pure function complex_log(z) result(logarithm)
      complex(dp), intent(in) :: z(nodes)
      complex(dp) :: logarithm(nodes)
      real(dp) :: x(nodes), y(nodes), modulus(nodes)

      x = real(z)
      y = aimag(z)
      modulus = log(x**2 + y**2)/2
      y = atan2(y, x)
      logarithm = cmplx(modulus, y, dp)
   end function complex_log

   pure function complex_sqrt(z) result(root)
      complex(dp), intent(in) :: z(nodes)
      complex(dp) :: root(nodes)
      real(dp) :: x(nodes), y(nodes), larger(nodes), smaller(nodes)

      x = real(z)
      y = aimag(z)
      larger = sqrt((sqrt(x**2 + y**2) + abs(x))/2)
      smaller = abs(y)/(2*larger)
      root = cmplx(merge(larger, smaller, x >= 0), sign(merge(smaller, larger, x >= 0), y), dp)
   end function complex_sqrt

   !> A polynomial with real terms, by its remainder after division by (x - z)(x - conjg(z)): half of Horner's work.
   pure function polynomial(terms, z) result(value)
      real(dp), intent(in) :: terms(:)
      complex(dp), intent(in) :: z(nodes)
      complex(dp) :: value(nodes)
      real(dp) :: twice(nodes), norm(nodes), high(nodes), low(nodes), next
      integer :: i, k

      twice = 2*real(z)
      norm = squared_size(z)
      high = terms(size(terms))
      low = terms(size(terms) - 1)
      do k = size(terms) - 2, 1, -1
         !GCC$ unroll 4
         do i = 1, nodes
            next = low(i) + twice(i)*high(i)
            low(i) = terms(k) - norm(i)*high(i)
            high(i) = next
         end do
      end do
      value = cmplx(low + high*real(z), high*aimag(z), dp)
   end function polynomial
end module cyclo_complex
