!> Where the theory fails. These are estimates, good enough for a warning. They take checked values, in CGS units.
module cyclo_limits
   use cyclo_constants, only: dp, electron_charge, electron_mass, hertz_per_gauss, pi, planck, rest_energy
   implicit none
   private
   public :: is_quantum, limits_of_particles, limits_of_modes, limit_of_vacuum

   !> The limits that a cell has passed. Those that hold are added.
   !> @enum cyclo_limit
   integer, parameter, public :: cyclo_limit_classical = 1  ! a photon takes over a tenth of a particle's kinetic energy
   integer, parameter, public :: cyclo_limit_vacuum = 2  ! nu is below ten times the plasma frequency, or ten times Razin's
   integer, parameter, public :: cyclo_limit_cold_modes = 4  ! near the first harmonic, the resonant electrons change the waves
   integer, parameter, public :: cyclo_limit_continuous = 8  ! continuous harmonics are used below twice the cyclotron frequency

   !> The field in which h nu_b is m c^2.
   real(dp), parameter :: critical_field = rest_energy/(planck*hertz_per_gauss)
   !> The plasma frequency squared, for one electron in a cm^3.
   real(dp), parameter :: plasma_per_electron = electron_charge**2/(pi*electron_mass)

contains

   !> Whether the typical photon has a tenth of this kinetic energy. For other particles, divide the field by the mass squared.
   elemental logical function is_quantum(field, kinetic)
      real(dp), intent(in) :: field, kinetic

      is_quantum = field*(1 + kinetic**2) > 0.1_dp*critical_field*kinetic .and. kinetic > 0
   end function is_quantum

   !> For particles of a `typical` kinetic energy, whose tail reaches the `highest`. The mass is in electron masses.
   elemental integer function limits_of_particles(nu, field, typical, highest, mass, continuous) result(limits)
      real(dp), intent(in) :: nu, field, typical, highest, mass
      logical, intent(in) :: continuous
      real(dp) :: strongest

      limits = 0
      ! The particles that radiate at nu have gamma^2 = nu/nu_b, and their photons take gamma B/critical_field of their energy.
      strongest = 0.1_dp*critical_field*mass**2
      if (nu*field*mass > strongest**2*hertz_per_gauss .and. highest*field > strongest) limits = cyclo_limit_classical
      if (is_quantum(field/mass**2, typical)) limits = cyclo_limit_classical
      if (continuous .and. nu > 0 .and. nu*mass < 2*hertz_per_gauss*field) limits = limits + cyclo_limit_continuous
   end function limits_of_particles

   !> For electrons in a plasma, which must be a small change to its cold modes.
   elemental integer function limits_of_modes(nu, field, cosine, typical, density) result(limits)
      real(dp), intent(in) :: nu, field, cosine, typical, density
      !> They fail from this X over the width of the line, within this many widths and this share of nu_b.
      real(dp), parameter :: warm_from = 0.1_dp, widths = 5, largest_share = 0.5_dp
      real(dp) :: width

      limits = 0
      width = sqrt(typical)*abs(cosine) + typical
      if (abs(nu - hertz_per_gauss*field) >= min(widths*width, largest_share)*nu) return
      if (plasma_per_electron*density > warm_from*width*nu**2) limits = cyclo_limit_cold_modes
   end function limits_of_modes

   !> For a cell that is taken for a vacuum. `density` is the sum of each kind of particle's, over its mass.
   elemental integer function limit_of_vacuum(nu, field, density) result(limits)
      real(dp), intent(in) :: nu, field, density
      real(dp) :: margin

      margin = min(nu**2 - 100*plasma_per_electron*density, nu*field - 20/(3*hertz_per_gauss)*plasma_per_electron*density)
      limits = merge(cyclo_limit_vacuum, 0, margin < 0 .and. nu*field > 0)
   end function limit_of_vacuum
end module cyclo_limits
