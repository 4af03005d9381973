!> Known integrals and sums, through the library's quadrature, poles, series and peaks. test_integrals.py has their values.
module known_functions
   use cyclo_constants, only: dp
   use cyclo_peaks, only: peaked_integrand
   use cyclo_poles, only: pole_integrand
   use cyclo_quadrature, only: max_parts, nodes
   implicit none
   private
   public :: known, over_poles

   type, extends(peaked_integrand) :: known
      character(len=12) :: name = ""
   contains
      procedure :: sample => sample_known
      procedure :: envelope => envelope_of_known
   end type known

   !> exp(-a/20), as the factor of pi cot(pi a).
   type, extends(pole_integrand) :: over_poles
   contains
      procedure :: sample => sample_decay
   end type over_poles

contains

   pure subroutine sample_known(self, count, x, f)
      class(known), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)

      f = 0
      select case (self%name)
      case ("logarithm")
         f(:count, 1) = log(x(:count))*cos(x(:count))
      case ("power")
         f(:, 1) = x**(-1.5_dp)
      case ("corner")
         f(:, 1) = sqrt(abs(x - 0.3_dp))
      case default
         call self%envelope(x, f(:, 1))
         f(:, 1) = exp(max(f(:, 1), -700.0_dp))
      end select
   end subroutine sample_known

   pure subroutine envelope_of_known(self, x, exponent)
      class(known), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)

      if (self%name == "poisson") then
         exponent = x*log(5000.0_dp) - 5000 - log_gamma(x + 1)
      else
         exponent = -((x - 123.456_dp)/0.01_dp)**2
      end if
   end subroutine envelope_of_known

   pure subroutine sample_decay(self, count, x, f)
      class(over_poles), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)

      f = 0
      f(:, 1) = exp(-(self%whole + self%offset + self%slope*x)/20)
      f(count + 1:, 1) = f(count, 1)
   end subroutine sample_decay
end module known_functions

program integrals
   use cyclo_constants, only: dp
   use cyclo_peaks, only: depth_for, find_peak, integrate_bell, peak
   use cyclo_poles, only: integrate_poles
   use cyclo_quadrature, only: integrate
   use cyclo_rules, only: with_cusps
   use cyclo_series, only: sum_peak, sum_series
   use known_functions, only: known, over_poles
   implicit none
   real(dp), parameter :: no_marks(0) = 0
   type(known) :: f
   type(over_poles) :: g
   type(peak) :: core
   real(dp) :: tolerance, total(1), magnitude(1)
   logical :: done

   read (*, *) tolerance
   call start("logarithm", .true.)
   call integrate(f, [0.0_dp, 1.0_dp], total, magnitude)
   call show("logarithm", f%converged)
   call start("power", .true.)
   call integrate(f, [1.0e-3_dp, 1.0e9_dp], total, magnitude)
   call show("power", f%converged)
   call start("corner", .false.)
   call integrate(f, [0.0_dp, 0.3_dp, 1.0_dp], total, magnitude)
   call show("corner", f%converged)
   call start("corner", .false.)
   f%smoothness = with_cusps
   call integrate(f, [0.0_dp, 1.0_dp], total, magnitude)
   call show("unmarked", f%converged)
   call start("power", .true.)
   call sum_series(f, 0.0_dp, 1.0_dp, 1.0e12_dp, no_marks, total, magnitude)
   call show("zeta", f%converged)
   call start("power", .true.)
   call sum_series(f, 0.0_dp, 20.0_dp, 300.0_dp, no_marks, total, magnitude)
   call show("short_sum", f%converged)
   call start("poisson", .false.)
   call sum_peak(f, 0.0_dp, 1.0_dp, 1.0e7_dp, total, magnitude)
   call show("poisson", f%converged)
   call start("gaussian", .false.)
   core = find_peak(f, -1.0e4_dp, 1.0e4_dp, depth_for(tolerance))
   call integrate_bell(f, core, total, magnitude, done)
   call show("gaussian", done .and. core%low < 123.456_dp .and. core%high > 123.456_dp .and. core%high - core%low < 0.2_dp)
   call start("", .false.)
   g%tolerance = tolerance
   call integrate_poles(g, 0.7_dp, 60.2_dp, no_marks, total, magnitude)
   call show("cotangent", g%converged)
   call start("", .false.)
   g%cotangent = .false.
   call integrate_poles(g, 0.7_dp, 3.2_dp, no_marks, total, magnitude)
   call show("poles", g%converged)

contains

   subroutine start(name, singular)
      character(len=*), intent(in) :: name
      logical, intent(in) :: singular

      f = known(name=name, singular=singular, tolerance=tolerance)
      total = 0
      magnitude = 0
   end subroutine start

   subroutine show(name, converged)
      character(len=*), intent(in) :: name
      logical, intent(in) :: converged

      print "(a, 2es25.16e3, l2)", name, total, magnitude, converged
   end subroutine show
end program integrals
