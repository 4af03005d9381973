!> The two products of section 6 for thermal lines: the table and the fit, on one grid of temperatures.
!> Both give the emissivity in units of n_e e^2 nu_b/c, as a function of x = s/n.
module cyclo_thermal_lines
   use cyclo_constants, only: dp, log_smallest
   implicit none
   private
   public :: add_tabulated_line, add_fitted_line

   real(dp), parameter, public :: coldest_line = 1.0e-4_dp, hottest_line = 1
   integer, parameter, public :: temperatures = 200, samples = 121, fit_parameters = 12
   integer, parameter :: side = (samples - 1)/2

contains

   !> The place of theta on the grid, from 1 to 200.
   pure real(dp) function grid_position(theta)
      real(dp), intent(in) :: theta

      grid_position = 1 + (temperatures - 1)*log(theta/coldest_line)/log(hottest_line/coldest_line)
   end function grid_position

   !> Weights of the cubic through the points -1, 0, 1 and 2.
   pure function cubic_weights(v) result(weights)
      real(dp), intent(in) :: v
      real(dp) :: weights(4)

      weights = [-v*(v - 1)*(v - 2), 3*(v + 1)*(v - 1)*(v - 2), -3*(v + 1)*v*(v - 2), (v + 1)*v*(v - 1)]*(1/6.0_dp)
   end function cubic_weights

   !> Add harmonic n, from tables/thermal_lines.txt: cubic in temperature and quintic in frequency.
   pure subroutine add_tabulated_line(table, n, theta, count, s, log_s, total)
      real(dp), intent(in) :: table(-side:side, temperatures)
      integer, intent(in) :: n, count
      real(dp), intent(in) :: theta, s(count), log_s(count)
      real(dp), intent(inout) :: total(count)
      real(dp) :: place(count), exponent(count), row(-side:side), weights(4), position, stretch, scale, z, v
      real(dp) :: second(2), fourth(2), value
      integer :: cell(count), i, k, first, last

      stretch = (1 + theta)/theta
      scale = 1/asinh(stretch*acosh(1 - log_smallest*theta))
      do i = 1, count
         exponent(i) = -(s(i) - n)**2/(2*n*theta*s(i))
         z = abs(log_s(i) - log(real(n, dp)))*stretch
         v = min(log(z + sqrt(1 + z*z))*scale, 1.0_dp)
         ! The samples crowd towards x = 1, where the line has a cusp, and no stencil reaches across it.
         v = side*(sqrt(1 + 24*v) - 1)/4
         k = min(max(int(v), 2), side - 3)
         cell(i) = merge(k, -k - 1, s(i) >= n)
         place(i) = merge(v, -v, s(i) >= n) - cell(i)
      end do
      if (all(exponent < log_smallest)) return

      position = grid_position(theta)
      k = min(max(int(position), 2), temperatures - 2)
      weights = cubic_weights(position - k)
      first = minval(cell) - 2
      last = maxval(cell) + 3
      row(first:last) = weights(1)*table(first:last, k - 1) + weights(2)*table(first:last, k) &
                        + weights(3)*table(first:last, k + 1) + weights(4)*table(first:last, k + 2)
      do i = 1, count
         k = cell(i)
         v = place(i)
         ! Everett's formula
         second = row(k - 1:k) - 2*row(k:k + 1) + row(k + 1:k + 2)
         fourth = row(k - 2:k - 1) - 2*row(k:k + 1) + row(k + 2:k + 3) - 4*second
         associate (u => [1 - v, v])
            place(i) = sum(u*(row(k:k + 1) + (u**2 - 1)*(second*(1/6.0_dp) + (u**2 - 4)*fourth*(1/120.0_dp))))
         end associate
      end do
      do i = 1, count
         value = exp(max(exponent(i) + place(i), log_smallest))
         total(i) = total(i) + merge(value, 0.0_dp, min(exponent(i), exponent(i) + place(i)) > log_smallest)
      end do
   end subroutine add_tabulated_line

   !> Add harmonic n, from the four-piece function with the parameters of tables/thermal_fits.txt.
   pure subroutine add_fitted_line(table, n, theta, count, s, log_s, total)
      real(dp), intent(in) :: table(fit_parameters, temperatures)
      integer, intent(in) :: n, count
      real(dp), intent(in) :: theta, s(count), log_s(count)
      real(dp), intent(inout) :: total(count)
      real(dp) :: fitted(fit_parameters), position, x1, x2, log_x1, log_x2, log_peak, x, log_x, v, core, wing, ratio, value
      integer :: i, k
      logical :: low, inner

      position = grid_position(theta)
      k = min(max(int(position), 1), temperatures - 1)
      fitted = table(:, k) + (position - k)*(table(:, k + 1) - table(:, k))
      associate (x_peak => fitted(1), top => fitted(2), left => fitted(3), right => fitted(4), p => fitted(5:))
         x1 = 0.999_dp*n*x_peak**2/(n + theta)
         x2 = 1 + 0.001_dp/n
         log_x1 = log(x1)
         log_x2 = log(x2)
         log_peak = log(x_peak)
         do i = 1, count
            x = s(i)*(1.0_dp/n)
            log_x = log_s(i) - log(real(n, dp))
            low = x < x_peak
            inner = x >= x1 .and. x <= x2
            v = (log_x - log_peak)*merge(1/(log_x1 - log_peak), 1/(log_x2 - log_peak), low)
            v = min(v, 1.0_dp)  ! The compiler may take the exponential of both pieces, so neither may overflow.
            core = top + (merge(left, right, low) - top)*v**2*(3 - 2*v + merge(p(4), p(5), low)*(v - 1))
            wing = merge(left + p(1)*(log_x - log_x1), right - p(6)*(log_x - log_x2), low) &
                   - merge(p(3), p(8), low)*(1/(2*theta))*(x + 1/x - merge(x1 + 1/x1, x2 + 1/x2, low))
            ratio = merge(1 - p(2)*x1, x2 - 1 + p(7)*sqrt(theta), low) &
                    /merge(1 - p(2)*min(x, x1), max(x, x2) - 1 + p(7)*sqrt(theta), low)
            wing = merge(core, wing, inner)
            value = exp(min(max(wing, log_smallest), -log_smallest))*merge(1.0_dp, ratio, inner)
            total(i) = total(i) + merge(value, 0.0_dp, wing > log_smallest)
         end do
      end associate
   end subroutine add_fitted_line
end module cyclo_thermal_lines
