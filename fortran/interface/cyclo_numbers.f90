!> The public routines for the distribution dN/dgamma of a population.
module cyclo_numbers
   use cyclo_checks, only: checked, has_result, largest_input, worst
   use cyclo_constants, only: dp
   use cyclo_distribution, only: number_at
   use cyclo_kinds, only: population
   use cyclo_population_type, only: form_empty, has_distribution
   use cyclo_quadrature, only: nodes
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_sums, only: count_parts, part_of_sum
   implicit none
   private
   public :: energy_distribution, distribution_by_kind

contains

   !> dN/dgamma in 1/cm^3, summed over pitch angle. It is 0 outside the population's range.
   pure subroutine energy_distribution(gamma, electrons, dn_dgamma, status)
      real(dp), intent(in) :: gamma(:)
      type(population), intent(in) :: electrons
      real(dp), intent(out) :: dn_dgamma(:)
      integer, intent(out) :: status
      real(dp) :: kinetic(nodes), values(nodes)
      integer :: done, count

      dn_dgamma = 0
      status = electrons%status
      if (size(dn_dgamma) /= size(gamma)) status = cyclo_invalid_input
      if (.not. has_distribution(electrons)) status = worst(status, cyclo_out_of_range)
      do done = 1, size(gamma)
         status = worst(status, checked(gamma(done), 0.0_dp, largest_input))
      end do
      if (status /= cyclo_success .or. electrons%form == form_empty) return
      do done = 0, size(gamma) - 1, nodes
         count = min(nodes, size(gamma) - done)
         kinetic = 0
         kinetic(:count) = gamma(done + 1:done + count) - 1
         values = number_at(electrons%shape, kinetic)
         dn_dgamma(done + 1:done + count) = electrons%density*values(:count)
      end do
   end subroutine energy_distribution

   !> dN/dgamma in 1/cm^3 of any kind of population but one energy, summed over pitch angle. It is 0 outside its range.
   !> @fortran cyclo_dn_dgamma whole
   !> @c cyclo_c_dn_dgamma whole
   !> @python distribution
   pure subroutine distribution_by_kind(count, gamma, kind, given, parameters, density, dn_dgamma, status)
      integer, intent(in) :: count, kind, given
      real(dp), intent(in) :: gamma(count), parameters(given), density
      real(dp), intent(out) :: dn_dgamma(count)
      integer, intent(out) :: status
      real(dp), allocatable :: own(:)
      integer :: part, found

      allocate (own(count))
      dn_dgamma = 0
      status = cyclo_success
      do part = 1, count_parts(kind, parameters)
         call energy_distribution(gamma, part_of_sum(kind, parameters, density, part), own, found)
         status = worst(status, found)
         dn_dgamma = merge(dn_dgamma + own, 0.0_dp, has_result(status))
      end do
   end subroutine distribution_by_kind
end module cyclo_numbers
