!> Where the theory fails. These are estimates, good enough for a warning. They take checked values, in CGS units.
module cyclo_limits
   use cyclo_cell_types, only: setting
   use cyclo_constants, only: block_size, dp, electron_charge, electron_mass, hertz_per_gauss, pi, planck, rest_energy
   use cyclo_population_type, only: population
   use cyclo_thermal_block, only: thermal_block
   implicit none
   private
   public :: is_quantum, limit_of_vacuum, limits_of_population, limits_of_thermal, limits_of_block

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

   !> For a cell that holds this population alone.
   pure integer function limits_of_population(place, electrons) result(limits)
      type(setting), intent(in) :: place
      type(population), intent(in) :: electrons
      real(dp) :: cosine

      limits = limits_of_particles(place%nu, place%field, electrons%typical, electrons%highest, electrons%mass, &
                                   electrons%continuous)
      if (place%plasma%x == 0) then
         limits = limits + limit_of_vacuum(place%nu, place%field, electrons%density/electrons%mass)
      else if (electrons%mass == 1 .and. .not. electrons%continuous) then
         ! A tangled field's lines are about as wide as those at 60 degrees.
         cosine = merge(0.5_dp, place%view%cosine, place%tangled)
         limits = limits + limits_of_modes(place%nu, place%field, cosine, electrons%typical, electrons%density)
      end if
   end function limits_of_population

   !> For thermal electrons in vacuum. It has no branch, so that its loops vectorise.
   elemental integer function limits_of_thermal(nu, field, theta, density) result(limits)
      real(dp), intent(in) :: nu, field, theta, density

      limits = limit_of_vacuum(nu, field, density) &
               + merge(cyclo_limit_classical, 0, is_quantum(merge(field, 0.0_dp, density > 0), theta))
   end function limits_of_thermal

   pure subroutine limits_of_block(cells, limits)
      type(thermal_block), intent(in) :: cells
      integer, intent(out) :: limits(block_size)

      associate (m => cells%count)
         if (cells%shared) then
            limits(:m) = limits_of_thermal(cells%nu(:m), cells%field(1), cells%theta(1), cells%density(1))
         else
            limits(:m) = limits_of_thermal(cells%nu(:m), cells%field(:m), cells%theta(:m), cells%density(:m))
         end if
      end associate
   end subroutine limits_of_block

   !> Whether the typical photon has a tenth of this kinetic energy. For other particles, divide the field by the mass squared.
   elemental logical function is_quantum(field, kinetic)
      real(dp), intent(in) :: field, kinetic

      is_quantum = min(field*(1 + kinetic**2) - 0.1_dp*critical_field*kinetic, kinetic) > 0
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
      limits = merge(cyclo_limit_vacuum, 0, min(-margin, nu*field) > 0)
   end function limit_of_vacuum
end module cyclo_limits
