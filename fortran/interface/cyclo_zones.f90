!> The public routines that advance a kinetic code's electrons, together with other processes, in CGS units.
module cyclo_zones
   use cyclo_checks, only: inside, outcome, worst
   use cyclo_constants, only: dp, rest_energy
   use cyclo_grid_checks, only: checked_grids, checked_solution
   use cyclo_kinetics, only: checked_kernel, kernel_rates
   use cyclo_momentum_grid, only: cyclo_order_log, grid_of, momentum_grid
   use cyclo_rates, only: band_of_rates
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   use cyclo_zone, only: set_zone, zone, zone_state
   use cyclo_zone_step, only: take_step
   implicit none
   private
   public :: kernel_step, kernel_total_rates, kernel_weights

   !> The longest step in seconds, and the largest rate.
   real(dp), parameter :: largest_rate = 1.0e30_dp
   !> A step's time grows as the cube of the number of bins.
   integer, parameter :: most_bins = 2000

contains

   pure integer function checked_rates(values, lowest) result(status)
      real(dp), intent(in) :: values(:), lowest

      status = cyclo_invalid_input
      if (.not. all(inside(abs(values), 0.0_dp, huge(values)))) return
      if (any(values < lowest)) return
      status = merge(cyclo_out_of_range, cyclo_success, any(abs(values) > largest_rate))
   end function checked_rates

   !> One fully implicit step of dt seconds, of the electrons and the photons of a kernel together.
   !> Apart from injection, escape and other processes, it keeps the number of
   !> electrons and the energy, and leaves no negative value. A very long step gives the steady state, if there is one.
   !> The status is 3 if it has not converged.
   !> @fortran cyclo_kernel_step whole
   !> @c cyclo_c_kernel_step whole bins
   !> @python kernel_step
   pure subroutine kernel_step(nedges, nu_edges, nmom, momentum, power, dt, dn_dgamma, mean_intensity, injection, escape, &
                               photon_escape, other_cooling, other_diffusion, other_j, other_alpha, new_number, new_intensity, &
                               status)
      integer, intent(in) :: nedges, nmom
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), power(nedges - 1, nmom), dt
      real(dp), intent(in) :: dn_dgamma(nmom), injection(nmom), escape(nmom), other_cooling(nmom), other_diffusion(nmom)
      real(dp), intent(in) :: mean_intensity(nedges - 1), photon_escape(nedges - 1), other_j(nedges - 1), other_alpha(nedges - 1)
      real(dp), intent(out) :: new_number(nmom), new_intensity(nedges - 1)
      integer, intent(out) :: status
      type(zone) :: it
      type(zone_state) :: now
      type(momentum_grid) :: grid
      logical :: converged

      new_number = 0
      new_intensity = 0
      status = worst(checked_kernel(nu_edges, momentum, power, cyclo_order_log, dn_dgamma), checked_solution(mean_intensity))
      status = worst(status, worst(checked_solution(injection), checked_solution(other_j)))
      status = worst(status, worst(checked_rates([dt], 0.0_dp), checked_rates(other_diffusion, 0.0_dp)))
      status = worst(status, worst(checked_rates(escape, 0.0_dp), checked_rates(photon_escape, 0.0_dp)))
      status = worst(status, worst(checked_rates(other_cooling, -huge(dt)), checked_rates(other_alpha, -huge(dt))))
      if (nedges - 1 > most_bins) status = worst(status, cyclo_out_of_range)
      if (status /= cyclo_success) return
      call set_zone(nu_edges, momentum, power, other_cooling, other_diffusion, it, grid)
      it%number = max(dn_dgamma(grid%moving:), 0.0_dp)
      it%injection = max(injection(grid%moving:), 0.0_dp)
      it%escape = escape(grid%moving:)
      it%light = max(mean_intensity, 0.0_dp)
      it%photon_escape = photon_escape
      it%other_j = max(other_j, 0.0_dp)
      it%other_alpha = other_alpha
      call take_step(it, dt, now, converged)
      new_number(1) = (max(dn_dgamma(1), 0.0_dp) + dt*max(injection(1), 0.0_dp))/(1 + dt*escape(1))
      new_number(grid%moving:) = now%g*it%states
      new_intensity = now%light
      status = outcome(converged)
   end subroutine kernel_step

   !> The matrix R of kernel_rates, with the cooling and the diffusion of other processes in the same flux.
   !> @fortran cyclo_kernel_total_rates whole
   !> @c cyclo_c_kernel_total_rates whole bins
   !> @python kernel_total_rates
   pure subroutine kernel_total_rates(nedges, nu_edges, nmom, momentum, power, order, mean_intensity, other_cooling, &
                                      other_diffusion, nband, band, status)
      integer, intent(in) :: nedges, nmom, order, nband
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), power(nedges - 1, nmom), mean_intensity(nedges - 1)
      real(dp), intent(in) :: other_cooling(nmom), other_diffusion(nmom)
      real(dp), intent(out) :: band(nband, nmom)
      integer, intent(out) :: status
      real(dp), allocatable :: cooling(:), diffusion(:)

      band = 0
      status = worst(checked_rates(other_cooling, -huge(band)), checked_rates(other_diffusion, 0.0_dp))
      if (status /= cyclo_success) return
      allocate (cooling(nmom), diffusion(nmom))
      call kernel_rates(nedges, nu_edges, nmom, momentum, power, order, mean_intensity, nband, cooling, diffusion, band, status)
      if (status /= cyclo_success .or. all(other_cooling == 0 .and. other_diffusion == 0)) return
      cooling = cooling + other_cooling
      diffusion = diffusion + other_diffusion
      call band_of_rates(grid_of(momentum, order), cooling, diffusion, band)
      band = band/rest_energy
   end subroutine kernel_total_rates

   !> The weights of every integral over a kernel's momenta: the density of electrons is the sum of these times dN/dgamma.
   !> @fortran cyclo_kernel_weights whole
   !> @c cyclo_c_kernel_weights whole
   pure subroutine kernel_weights(nmom, momentum, weights, status)
      integer, intent(in) :: nmom
      real(dp), intent(in) :: momentum(nmom)
      real(dp), intent(out) :: weights(nmom)
      integer, intent(out) :: status
      type(momentum_grid) :: grid

      weights = 0
      status = checked_grids([1.0_dp, 2.0_dp], momentum)
      if (status /= cyclo_success) return
      grid = grid_of(momentum, cyclo_order_log)
      weights = grid%widths
   end subroutine kernel_weights
end module cyclo_zones
