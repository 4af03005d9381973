!> Where the model of a ray through uniform cells fails. All of these are estimates, good enough for a warning. In CGS units.
!>
!> A thin layer of harmonic n has the optical depth (pi e^2/m c) (n_e/nu) area/|d log(s)/dl|, with the area of cyclo_rough_lines.
!> The two modes part in phase by (2 pi nu/c) X Y sqrt(Y^2 S^4/4 + C^2) in each cm, with the symbols of cyclo_cold_plasma.
module cyclo_ray_limits
   use cyclo_cold_plasma, only: medium, medium_of, modes_of, plasma_mode
   use cyclo_constants, only: dp, electron_mass, light_speed, log_smallest, pi
   use cyclo_direction, only: direction, direction_of
   use cyclo_rough_lines, only: log_line_area, oscillator
   use cyclo_scales, only: frequency_ratio
   implicit none
   private
   public :: ray_cell, misses_a_layer, faraday_depth, faraday_rate, leaves_its_modes

   !> From this many radians, Faraday rotation has mixed the phases of the modes.
   real(dp), parameter, public :: mixed = 10
   !> From this temperature the lines are too broad to step over.
   real(dp), parameter :: broad_theta = 0.1_dp
   !> Cells resolve a line if they are closer than this many of its widths.
   real(dp), parameter :: widths = 3
   !> A layer, or a polarisation, counts from this share of the light.
   real(dp), parameter :: noticed = 1.0e-2_dp

   type :: ray_cell
      real(dp) :: nu = 0, field = 0, plasma = 0, angle = 0, azimuth = 0, length = 0, theta = 0, density = 0
   end type ray_cell

contains

   !> Whether a thermal line that would show in the `light` lies between two cells that are far from it.
   pure logical function misses_a_layer(far, near, mass, light)
      type(ray_cell), intent(in) :: far, near
      real(dp), intent(in) :: mass, light
      real(dp) :: s(2), n, step, width, nu, angle, theta, log_depth, black

      misses_a_layer = .false.
      if (near%theta >= broad_theta .or. min(far%density, near%density, far%length + near%length) == 0) return
      s = frequency_ratio([far%nu, near%nu], [far%field, near%field]/mass)
      if (minval(s) == 0 .or. aint(s(1)) == aint(s(2))) return
      n = aint(minval(s)) + 1
      step = abs(log(s(1)/s(2)))
      nu = (far%nu + near%nu)/2
      angle = (far%angle + near%angle)/2
      theta = (far%theta + near%theta)/2
      width = sqrt(theta)*abs(cos(angle)) + theta
      if (step <= widths*width .or. widths*width*n >= 1) return
      log_depth = log_line_area(n, theta*sin(angle)**2) + log(oscillator/mass) + log(min(far%density, near%density)) &
                  + log(far%length + near%length) - log(2*step) - log(nu)
      black = 2*nu**2*theta*mass*electron_mass
      misses_a_layer = exp(min(max(log_depth, log_smallest), 0.0_dp))*max(black, light) > noticed*light
   end function misses_a_layer

   !> The radians by which the modes part in a cell.
   pure real(dp) function faraday_depth(cell)
      type(ray_cell), intent(in) :: cell

      faraday_depth = cell%length*faraday_rate(cell%nu, medium_of(cell%nu, cell%field, cell%plasma), direction_of(cell%angle))
   end function faraday_depth

   !> The same in one cm.
   pure real(dp) function faraday_rate(nu, plasma, view)
      real(dp), intent(in) :: nu
      type(medium), intent(in) :: plasma
      type(direction), intent(in) :: view

      faraday_rate = 2*pi/light_speed*nu*plasma%x*plasma%y*sqrt((plasma%y*view%sine**2/2)**2 + view%cosine**2)
   end function faraday_rate

   !> Whether light with these Stokes parameters is other than a sum of the two modes of a cell.
   pure logical function leaves_its_modes(cell, stokes)
      type(ray_cell), intent(in) :: cell
      real(dp), intent(in) :: stokes(4)
      !> The sine of the angle, on Poincare's sphere, up to which light is in the modes.
      real(dp), parameter :: aligned = 1.0e-5_dp
      type(plasma_mode) :: modes(2)
      real(dp) :: tilt, mode(3), light(3)

      modes = modes_of(medium_of(cell%nu, cell%field, cell%plasma), direction_of(cell%angle))
      tilt = 2*atan(modes(1)%ratio)
      mode = [-cos(tilt)*cos(2*cell%azimuth), -cos(tilt)*sin(2*cell%azimuth), sin(tilt)]
      light = stokes(2:)/max(maxval(abs(stokes)), tiny(light))
      leaves_its_modes = norm2(light - dot_product(light, mode)*mode) > aligned*max(norm2(light), noticed)
   end function leaves_its_modes
end module cyclo_ray_limits
