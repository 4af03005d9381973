!> The paper's fits and tables with the numbers that are built in. All arguments are arrays of one length.
module cyclo_shipped
   use cyclo_arguments, only: cyclo_options
   use cyclo_constants, only: dp
   use cyclo_line_fits_data, only: absorption_cubics, emission_cubics
   use cyclo_paper, only: evaluate_line_fits, evaluate_thermal_lines
   use cyclo_thermal_fits_data, only: fit_rows
   use cyclo_thermal_lines_data, only: line_rows
   implicit none
   private
   public :: fitted_power, fitted_cross_section, tabulated_thermal, fitted_thermal

contains

   pure subroutine fitted_power(nu, field, beta, power, status, options)
      real(dp), intent(in) :: nu(:), field(size(nu)), beta(size(nu))
      real(dp), intent(out) :: power(size(nu))
      integer, intent(out) :: status(size(nu))
      type(cyclo_options), intent(in), optional :: options

      call evaluate_line_fits(emission_cubics, .false., size(nu), nu, field, beta, power, status, options)
   end subroutine fitted_power

   pure subroutine fitted_cross_section(nu, field, beta, sigma, status, options)
      real(dp), intent(in) :: nu(:), field(size(nu)), beta(size(nu))
      real(dp), intent(out) :: sigma(size(nu))
      integer, intent(out) :: status(size(nu))
      type(cyclo_options), intent(in), optional :: options

      call evaluate_line_fits(absorption_cubics, .true., size(nu), nu, field, beta, sigma, status, options)
   end subroutine fitted_cross_section

   pure subroutine tabulated_thermal(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(size(nu)), theta(size(nu)), density(size(nu))
      real(dp), intent(out) :: emissivity(size(nu)), absorption(size(nu))
      integer, intent(out) :: status(size(nu))
      type(cyclo_options), intent(in), optional :: options

      call evaluate_thermal_lines(line_rows, size(nu), nu, field, theta, density, emissivity, absorption, status, options)
   end subroutine tabulated_thermal

   pure subroutine fitted_thermal(nu, field, theta, density, emissivity, absorption, status, options)
      real(dp), intent(in) :: nu(:), field(size(nu)), theta(size(nu)), density(size(nu))
      real(dp), intent(out) :: emissivity(size(nu)), absorption(size(nu))
      integer, intent(out) :: status(size(nu))
      type(cyclo_options), intent(in), optional :: options

      call evaluate_thermal_lines(fit_rows, size(nu), nu, field, theta, density, emissivity, absorption, status, options)
   end subroutine fitted_thermal
end module cyclo_shipped
