!> The particles in each cell of a block, summed over the parts of a population. They decide its modes in vacuum.
module cyclo_census
   use cyclo_constants, only: block_size, dp, proton_mass_ratio
   use cyclo_direction, only: direction
   use cyclo_particles, only: mixed_ratio, rotating_share
   use cyclo_population_type, only: population
   use cyclo_scales, only: frequency_ratio, lowest_s
   use cyclo_thermal_block, only: thermal_block
   implicit none
   private
   public :: census, start_census, count_thermal, count_population, is_mixture, refracting_density, ratio_of_particles

   !> The kinds of particle.
   integer, parameter :: electron = 1, positron = 2, proton = 3

   !> A cell that is empty or was refused has zeros.
   type :: census
      !> If it is not wanted, nothing is counted, and the rest is undefined.
      logical :: wanted
      !> The density of each kind of particle; and that of cold electrons which would give about the same Faraday rotation.
      real(dp) :: density(block_size, proton), rotating(block_size)
   end type census

contains

   pure subroutine start_census(count, wanted, contents)
      integer, intent(in) :: count
      logical, intent(in) :: wanted
      type(census), intent(out) :: contents

      contents%wanted = wanted
      if (.not. wanted) return
      contents%density(:count, :) = 0
      contents%rotating(:count) = 0
   end subroutine start_census

   !> Add a block of thermal electrons.
   pure subroutine count_thermal(cells, contents)
      type(thermal_block), intent(in) :: cells
      type(census), intent(inout) :: contents
      real(dp) :: density(block_size)

      if (.not. contents%wanted) return
      associate (m => cells%count)
         if (cells%shared) density(:m) = cells%density(1)
         if (.not. cells%shared) density(:m) = cells%density(:m)
         contents%density(:m, electron) = contents%density(:m, electron) + density(:m)
         contents%rotating(:m) = contents%rotating(:m) + density(:m)*rotating_share(cells%theta(:m))
      end associate
   end subroutine count_thermal

   !> Add any population to cell k.
   pure subroutine count_population(particles, k, contents)
      type(population), intent(in) :: particles
      integer, intent(in) :: k
      type(census), intent(inout) :: contents
      integer :: kind_of_particle

      if (.not. contents%wanted) return
      kind_of_particle = merge(proton, merge(electron, positron, particles%charge > 0), particles%mass > 1)
      contents%density(k, kind_of_particle) = contents%density(k, kind_of_particle) + particles%density
      contents%rotating(k) = contents%rotating(k) &
                             + particles%charge*particles%density*rotating_share(particles%slowest)/particles%mass**2
   end subroutine count_population

   !> Whether cell k has more than one kind of particle.
   pure logical function is_mixture(contents, k)
      type(census), intent(in) :: contents
      integer, intent(in) :: k

      is_mixture = count(contents%density(k, :) > 0) > 1
   end function is_mixture

   !> The density of electrons that has the plasma frequency of cell k.
   pure real(dp) function refracting_density(contents, k)
      type(census), intent(in) :: contents
      integer, intent(in) :: k

      refracting_density = contents%density(k, electron) + contents%density(k, positron) &
                           + contents%density(k, proton)/proton_mass_ratio
   end function refracting_density

   !> The axial ratio of the modes that the particles of cell k have in vacuum. Without any, it is that of electrons.
   pure real(dp) function ratio_of_particles(contents, k, nu, field, view) result(ratio)
      type(census), intent(in) :: contents
      integer, intent(in) :: k
      real(dp), intent(in) :: nu, field
      type(direction), intent(in) :: view

      ratio = 0
      if (field == 0) return
      ratio = mixed_ratio(max(frequency_ratio(nu, field), lowest_s), view%cosine, view%sine, &
                          contents%density(k, electron), contents%density(k, positron), contents%density(k, proton))
   end function ratio_of_particles
end module cyclo_census
