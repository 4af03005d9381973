!> The public integrals of a population in a tangled field: over bins of frequency, and over all of it. In CGS units.
module cyclo_spectra
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_budget, only: is_whole
   use cyclo_cell_bins, only: kinetic_density, power_density, respond_bins
   use cyclo_checks, only: checked_amount, has_result, outcome, worst
   use cyclo_constants, only: dp
   use cyclo_grid_checks, only: checked_edges
   use cyclo_kinds, only: population
   use cyclo_points, only: at, block_of_points, first_block, next_block, report
   use cyclo_population_type, only: has_distribution, is_isotropic
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_sums, only: count_parts, kept_part, part_of_sum, renew
   implicit none
   private
   public :: binned_coefficients, total_power, energy_density, binned_by_kind, total_power_by_kind, energy_density_by_kind

contains

   !> The means of the emissivity and of the absorption over each bin, and its photons in 1/s/cm^3/sr. No line is missed.
   pure subroutine binned_coefficients(nu_edges, field, electrons, emissivity, absorption, photons, status, options)
      real(dp), intent(in) :: nu_edges(:), field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: emissivity(:), absorption(:), photons(:)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      logical :: converged

      emissivity = 0
      absorption = 0
      photons = 0
      asked = request_for(options)
      status = worst(worst(checked_edges(nu_edges, 0.0_dp), electrons%status), asked%status)
      if (asked%smooth .or. electrons%continuous .or. .not. is_whole(asked)) status = cyclo_invalid_input
      if (any([size(emissivity), size(absorption), size(photons)] /= size(nu_edges) - 1)) status = cyclo_invalid_input
      if (status /= cyclo_success .or. electrons%density == 0) return
      status = checked_amount(field)
      if (.not. (has_distribution(electrons) .or. is_isotropic(electrons))) status = worst(status, cyclo_out_of_range)
      if (status /= cyclo_success) return
      if (field == 0) return
      converged = .true.
      call respond_bins(nu_edges, field, electrons, asked, emissivity, absorption, photons, converged)
      status = outcome(converged)
   end subroutine binned_coefficients

   !> The power at all frequencies and in all directions, in erg/s/cm^3. A tail without end may make it infinite.
   elemental subroutine total_power(field, electrons, power, status)
      real(dp), intent(in) :: field
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      logical :: converged

      power = 0
      status = electrons%status
      if (status /= cyclo_success .or. electrons%density == 0) return
      status = checked_amount(field)
      if (status /= cyclo_success) return
      converged = .true.
      if (field > 0) call power_density(field, electrons, power, converged)
      status = outcome(converged)
   end subroutine total_power

   !> The kinetic energy in erg/cm^3. A tail without end may make it infinite.
   elemental subroutine energy_density(electrons, energy, status)
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: energy
      integer, intent(out) :: status
      logical :: converged

      energy = 0
      status = electrons%status
      if (status /= cyclo_success .or. electrons%density == 0) return
      converged = .true.
      call kinetic_density(electrons, energy, converged)
      status = outcome(converged)
   end subroutine energy_density

   !> Any kind of population in a tangled field: the means of the emissivity and of the absorption over each bin, and its
   !> photons in 1/s/cm^3/sr. No line is missed.
   !> @fortran cyclo_binned whole
   !> @c cyclo_c_binned whole bins rtol
   !> @python binned
   pure subroutine binned_by_kind(nedges, nu_edges, field, kind, given, parameters, density, emissivity, absorption, photons, &
                                  status, options)
      integer, intent(in) :: nedges, kind, given
      real(dp), intent(in) :: nu_edges(nedges), field, parameters(given), density
      real(dp), intent(out) :: emissivity(nedges - 1), absorption(nedges - 1), photons(nedges - 1)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp), allocatable :: own(:, :)
      integer :: part, found

      allocate (own(nedges - 1, 3))
      emissivity = 0
      absorption = 0
      photons = 0
      status = cyclo_success
      do part = 1, count_parts(kind, parameters)
         call binned_coefficients(nu_edges, field, part_of_sum(kind, parameters, density, part), own(:, 1), own(:, 2), own(:, 3), &
                                  found, options)
         status = worst(status, found)
         emissivity = merge(emissivity + own(:, 1), 0.0_dp, has_result(status))
         absorption = merge(absorption + own(:, 2), 0.0_dp, has_result(status))
         photons = merge(photons + own(:, 3), 0.0_dp, has_result(status))
      end do
   end subroutine binned_by_kind

   !> The power of any kind of population at all frequencies and in all directions, in erg/s/cm^3.
   !> @fortran cyclo_total_power point
   !> @c cyclo_c_total_power point
   !> @python total_power
   pure subroutine total_power_by_kind(field, kind, parameters, density, total, status)
      real(dp), intent(in) :: field(:), density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: total(:)
      integer, intent(out) :: status(:)

      call sum_over_parts(kind, parameters, density, total, status, field)
   end subroutine total_power_by_kind

   !> The kinetic energy of any kind of population, in erg/cm^3.
   !> @fortran cyclo_energy_density point
   !> @c cyclo_c_energy_density point
   !> @python energy_density
   pure subroutine energy_density_by_kind(kind, parameters, density, energy, status)
      real(dp), intent(in) :: density(:)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :)  ! (given, count)
      real(dp), intent(out) :: energy(:)
      integer, intent(out) :: status(:)

      call sum_over_parts(kind, parameters, density, energy, status)
   end subroutine energy_density_by_kind

   !> The total power of each cell, or without a `field` its energy density.
   pure subroutine sum_over_parts(kind, parameters, density, total, status, field)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:, :), density(:)
      real(dp), intent(out) :: total(:)
      integer, intent(out) :: status(:)
      real(dp), intent(in), optional :: field(:)
      type(block_of_points) :: points
      type(kept_part) :: kept, empty
      real(dp) :: value
      integer :: found(1), part, own_status, fields

      total = 0
      fields = 1
      if (present(field)) fields = size(field)
      call first_block(size(total), 1, [fields, size(parameters, 2), size(density)], status, points)
      do while (points%count > 0)
         found = cyclo_success
         associate (i => points%first, own => parameters(:, min(points%first, size(parameters, 2))))
            do part = 1, count_parts(kind, own)
               if (count_parts(kind, own) > 1) kept = empty
               call renew(kept, kind, own, at(density, i), part, shared=size(parameters, 2) == 1)
               if (present(field)) call total_power(at(field, i), kept%electrons, value, own_status)
               if (.not. present(field)) call energy_density(kept%electrons, value, own_status)
               found = worst(found, own_status)
               total(i) = merge(total(i) + value, 0.0_dp, has_result(found(1)))
            end do
         end associate
         call report(found, points, status)
         call next_block(points)
      end do
   end subroutine sum_over_parts
end module cyclo_spectra
