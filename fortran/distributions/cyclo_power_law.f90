!> dN/dx ~ x^-index exp(-gamma/cut), where x is gamma, gamma - 1 or p, for one electron in all.
module cyclo_power_law
   use cyclo_constants, only: dp, infinity
   use cyclo_elementary, only: escape_fraction, exp_or_zero, kinetic_of, log_one_plus, take_log
   use cyclo_peaks, only: find_peak, peak, peaked_integrand
   use cyclo_quadrature, only: integrate, max_parts, nodes
   implicit none
   private
   public :: power_law_shape, power_law_of, evaluate_power_law

   !> What a power law is a power of.
   !> @enum cyclo_variable
   integer, parameter, public :: cyclo_variable_gamma = 0
   integer, parameter, public :: cyclo_variable_kinetic = 1  ! gamma - 1
   integer, parameter, public :: cyclo_variable_momentum = 2  ! gamma beta

   !> Past this many times `cut`, even the most rising law has underflowed.
   real(dp), parameter :: last_cut = 1500
   !> Below this x, the cut-off is 1 to rounding.
   real(dp), parameter :: least_x = 1.0e-22_dp

   type :: power_law_shape
      integer :: variable = cyclo_variable_gamma
      real(dp) :: index = 0
      !> The kinetic energies of its ends, which may be infinite, and whether the upper one is a step.
      real(dp) :: low = 0, high = 0
      logical :: sharp_high = .true.
      !> 1/cut
      real(dp) :: rate = 0
      !> The x at which the power is taken as 1, and the logarithm of the factor that leaves one electron.
      real(dp) :: unit = 1, log_norm = 0
      !> Whether the integral behind that converged.
      logical :: normalised = .true.
   end type power_law_shape

   !> dN/d log(x) over exp(height), as a function of log(x/unit).
   type, extends(peaked_integrand) :: cut_number
      type(power_law_shape) :: law
      real(dp) :: height = 0
   contains
      procedure :: sample => sample_number
      procedure :: envelope => log_number
   end type cut_number

contains

   elemental real(dp) function x_of(variable, kinetic) result(x)
      integer, intent(in) :: variable
      real(dp), intent(in) :: kinetic

      x = merge(1 + kinetic, kinetic, variable == cyclo_variable_gamma)
      if (variable == cyclo_variable_momentum) x = sqrt(kinetic*(2 + kinetic))
   end function x_of

   pure type(power_law_shape) function power_law_of(index, gamma_min, gamma_max, cut, variable) result(law)
      real(dp), intent(in) :: index, gamma_min, gamma_max, cut
      integer, intent(in) :: variable
      real(dp) :: x(2), span(1)

      law = power_law_shape(variable, index, gamma_min - 1, gamma_max - 1, gamma_max < infinity, 1/cut)
      if (law%high - law%low > last_cut*cut) then
         law%high = law%low + last_cut*cut
         law%sharp_high = .false.
      end if
      x = x_of(variable, [law%low, law%high])
      law%unit = merge(x(1), x(2), index > 1)
      if (x(1) > 0) span = (x(2) - x(1))/x(1)
      if (law%rate > 0) then
         call normalise_with_cut(law, x)
      else if (x(1) == 0 .or. x(2) == infinity) then
         law%log_norm = log(abs(index - 1)/law%unit)
      else
         call log_one_plus(1, span)
         law%log_norm = -log(law%unit*span(1)*escape_fraction(abs(index - 1)*span(1)))
      end if
   end function power_law_of

   pure subroutine normalise_with_cut(law, x)
      type(power_law_shape), intent(inout) :: law
      real(dp), intent(in) :: x(2)
      real(dp), parameter :: depth = 30
      type(cut_number) :: f
      type(peak) :: core
      real(dp) :: ends(2), knee, total(1), magnitude(1)

      law%unit = merge(x(1), x(2), x(1) > 0)
      f%law = law
      f%tolerance = 1.0e-10_dp
      ends = max(x, least_x)/law%unit
      if (x(1) > 0) ends = [0.0_dp, (x(2) - x(1))/x(1)]
      if (x(1) > 0) call log_one_plus(2, ends)
      if (x(1) == 0) ends = log(ends)
      core = find_peak(f, ends(1), ends(2), depth)
      f%height = core%height
      total = 0
      if (x(1) == 0 .and. core%low == ends(1)) total = exp((1 - law%index)*ends(1) - f%height)/(1 - law%index)
      magnitude = 0
      knee = min(max(log(x_of(law%variable, law%low + 0.1_dp/law%rate)/law%unit), core%low), core%high)
      call integrate(f, [core%low, knee, core%high], total, magnitude)
      law%log_norm = -log(law%unit*total(1)) - f%height
      law%normalised = f%converged
   end subroutine normalise_with_cut

   pure subroutine log_number(self, x, exponent)
      class(cut_number), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)

      exponent = self%law%unit*exp(x)
      if (self%law%variable == cyclo_variable_gamma) exponent = exponent - 1
      if (self%law%variable == cyclo_variable_momentum) exponent = kinetic_of(exponent**2)
      exponent = (1 - self%law%index)*x - (exponent - self%law%low)*self%law%rate - self%height
   end subroutine log_number

   pure subroutine sample_number(self, count, x, f)
      class(cut_number), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)

      call self%envelope(x, f(:, 1))
      call exp_or_zero(count, f(:, 1))
   end subroutine sample_number

   !> log(N) without log_norm, and -d log(N/gamma^2)/dgamma, for N = dN/dgamma.
   pure subroutine evaluate_power_law(law, kinetic, logarithm, fall)
      type(power_law_shape), intent(in) :: law
      real(dp), intent(in) :: kinetic(nodes)
      real(dp), intent(out) :: logarithm(nodes), fall(nodes)
      real(dp) :: x(nodes)

      select case (law%variable)
      case (cyclo_variable_kinetic)
         x = max(kinetic, 5.0e-101_dp)
         logarithm = x*(1/law%unit)
         fall = ((law%index + 2)*x + law%index)/(x*(1 + x))
      case (cyclo_variable_momentum)
         x = max(kinetic*(2 + kinetic), 1.0e-100_dp)
         logarithm = sqrt(x)*(1/law%unit)
         fall = ((law%index + 2)*x + (law%index + 1))/(x*(1 + kinetic))
      case default
         logarithm = (1 + kinetic)*(1/law%unit)
         fall = (law%index + 2)/(1 + kinetic)
      end select
      call take_log(nodes, logarithm)
      logarithm = -law%index*logarithm
      if (law%variable == cyclo_variable_momentum) logarithm = logarithm + log(1 + 1/x)/2
      if (law%rate == 0) return
      logarithm = logarithm - (kinetic - law%low)*law%rate
      fall = fall + law%rate
   end subroutine evaluate_power_law
end module cyclo_power_law
