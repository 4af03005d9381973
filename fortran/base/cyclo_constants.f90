!> The working precision, and the constants of nature in Gaussian CGS units (CODATA 2022).
module cyclo_constants
   use, intrinsic :: iso_fortran_env, only: int64, real64
   implicit none
   private

   integer, parameter, public :: dp = real64

   !> Cells are taken this many at a time, which keeps the work arrays in the nearest cache.
   integer, parameter, public :: block_size = 128

   real(dp), parameter, public :: pi = 3.141592653589793_dp, euler = 0.5772156649015329_dp
   real(dp), parameter, public :: infinity = transfer(ishft(2047_int64, 52), 1.0_dp)
   real(dp), parameter, public :: not_a_number = transfer(ishft(4095_int64, 51), 1.0_dp)
   !> The logarithm of zero: far below any exponent, and still safe to add and subtract.
   real(dp), parameter, public :: log_zero = -1.0e200_dp
   !> Dimensionless results below exp(log_smallest) are returned as 0.
   real(dp), parameter, public :: log_smallest = -700.0_dp
   !> Below this kT/mc^2, even a line's Doppler width is lost in the rounding of s, and the plasma counts as cold.
   real(dp), parameter, public :: frozen = 1.0e-30_dp

   real(dp), parameter, public :: light_speed = 2.99792458e10_dp
   real(dp), parameter, public :: electron_charge = 1.602176634e-20_dp*light_speed
   real(dp), parameter, public :: electron_mass = 9.1093837139e-28_dp
   real(dp), parameter, public :: proton_mass_ratio = 1836.152673426_dp
   real(dp), parameter, public :: planck = 6.62607015e-27_dp

   real(dp), parameter, public :: rest_energy = electron_mass*light_speed**2
   !> nu_b/B
   real(dp), parameter, public :: hertz_per_gauss = electron_charge/(2*pi*electron_mass*light_speed)
   !> e^2 nu_b/(c B): the unit of power per hertz, for one gauss.
   real(dp), parameter, public :: power_per_gauss = electron_charge**2*hertz_per_gauss/light_speed
   !> e^2 B/(2 m c nu_b): the unit of cross-section, for one gauss. It falls as 1/B.
   real(dp), parameter, public :: area_times_gauss = pi*electron_charge
end module cyclo_constants
