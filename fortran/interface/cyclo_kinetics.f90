!> The public routines for kinetic codes, on a grid of momenta and frequency bins, in CGS units.
!>
!> A kernel is its two grids and `power`: one electron's power in erg/s/Hz, averaged over each bin, as (bins, momenta).
module cyclo_kinetics
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_band, only: band_powers
   use cyclo_budget, only: is_whole
   use cyclo_checks, only: at_rest, checked, checked_amount, checked_momentum, checked_photon, largest_input, outcome, worst
   use cyclo_constants, only: dp, hertz_per_gauss, power_per_gauss, rest_energy
   use cyclo_grid_checks, only: checked_edges, checked_grids, checked_order, checked_power, checked_solution
   use cyclo_momentum_grid, only: cyclo_order_log, grid_of, linear_operators, momentum_grid, per_photon, spectrum_on_grid
   use cyclo_new_bins, only: misses_light, share_out
   use cyclo_rates, only: band_of_rates, half_band, heating_on_grid
   use cyclo_scales, only: highest_s, lowest_s
   use cyclo_status, only: cyclo_invalid_input, cyclo_not_converged, cyclo_success
   implicit none
   private
   public :: bin_power, kernel_power, kernel_at_field, kernel_spectrum, kernel_rates, kernel_heating, kernel_matrices
   public :: kernel_of_edges, kernel_of_bins, power_rows, kernel_parts, kernel_spectra, checked_kernel

contains

   pure integer function checked_options(asked) result(status)
      type(request), intent(in) :: asked

      status = asked%status
      if (asked%smooth .or. .not. is_whole(asked)) status = cyclo_invalid_input
   end function checked_options

   !> The power of one electron in each bin, for valid input.
   pure subroutine fill_row(nu_edges, field, momentum, asked, power, converged)
      real(dp), intent(in) :: nu_edges(:), field, momentum
      type(request), intent(in) :: asked
      real(dp), intent(out) :: power(:)
      logical, intent(inout) :: converged
      real(dp), allocatable :: edges(:)
      real(dp) :: nu_b, narrowest

      power = 0
      nu_b = hertz_per_gauss*field
      if (momentum <= at_rest .or. nu_edges(1) >= highest_s*nu_b .or. nu_edges(size(nu_edges)) <= lowest_s*nu_b) return
      edges = min(max(nu_edges, lowest_s*nu_b), highest_s*nu_b)/nu_b
      call band_powers(size(power), edges, momentum, 1, asked%tolerance, power, converged)
      ! No bin that holds light is narrower than this.
      narrowest = max(nu_b*(lowest_s*epsilon(nu_b)/4), tiny(nu_b))
      power = power*power_per_gauss*field*(nu_b/max(nu_edges(2:) - nu_edges(:size(power)), narrowest))
   end subroutine fill_row

   !> One electron's power in erg/s/Hz, averaged between two frequencies.
   elemental subroutine bin_power(nu_low, nu_high, field, momentum, power, status, options)
      real(dp), intent(in) :: nu_low, nu_high, field, momentum
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      real(dp) :: row(1)
      logical :: converged

      power = 0
      status = worst(worst(checked_photon(nu_low, field), checked_edges([nu_low, nu_high], 0.0_dp)), &
                     worst(checked_momentum(momentum), checked_options(request_for(options))))
      if (status /= cyclo_success) return
      converged = .true.
      call fill_row([nu_low, nu_high], field, momentum, request_for(options), row, converged)
      power = row(1)
      status = outcome(converged)
   end subroutine bin_power

   !> The same for some momenta in any order, of which the caller has checked all.
   !> @python power_rows
   pure subroutine power_rows(nu_edges, momentum, field, power, status, options)
      real(dp), intent(in) :: nu_edges(:), momentum(:), field
      real(dp), intent(out) :: power(:, :)
      integer, intent(out) :: status(:)
      type(cyclo_options), intent(in), optional :: options
      logical :: converged
      integer :: i

      do i = 1, size(momentum)
         converged = .true.
         call fill_row(nu_edges, field, momentum(i), request_for(options), power(:, i), converged)
         status(i) = outcome(converged)
      end do
   end subroutine power_rows

   !> A kernel for kinetic codes: one electron's power in erg/s/Hz, averaged over each bin, for each momentum.
   !> @fortran cyclo_kernel_power whole
   !> @c cyclo_c_kernel_power whole bins rtol
   pure subroutine kernel_power(nedges, nu_edges, nmom, momentum, field, power, status, options)
      integer, intent(in) :: nedges, nmom
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), field
      real(dp), intent(out) :: power(nedges - 1, nmom)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      integer, allocatable :: statuses(:)

      power = 0
      status = worst(worst(checked_grids(nu_edges, momentum), checked_amount(field)), checked_options(request_for(options)))
      if (status /= cyclo_success) return
      allocate (statuses(nmom))
      call power_rows(nu_edges, momentum, field, power, statuses, options)
      status = maxval(statuses)
   end subroutine kernel_power

   !> A kernel's power in a new field, shared out among new bins without integrating. The status is 3 if the old bins end
   !> where a new one would have light.
   !> @fortran cyclo_kernel_at_field whole
   !> @c cyclo_c_kernel_at_field whole bins
   !> @python kernel_at_field
   pure subroutine kernel_at_field(nedges, nu_edges, nmom, momentum, field, power, nnew, new_edges, new_field, new_power, status)
      integer, intent(in) :: nedges, nmom, nnew
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), field, power(nedges - 1, nmom), new_edges(nnew), new_field
      real(dp), intent(out) :: new_power(nnew - 1, nmom)
      integer, intent(out) :: status
      real(dp), allocatable :: scaled_edges(:)
      real(dp) :: ratio

      new_power = 0
      status = worst(worst(checked_grids(nu_edges, momentum), checked_power(power)), checked_edges(new_edges, 1/largest_input))
      status = worst(status, worst(checked_amount(field), checked_amount(new_field)))
      if (status /= cyclo_success) return
      status = checked(min(field, new_field), 1/largest_input, largest_input)
      if (status /= cyclo_success) return
      ! Frequencies and the power per hertz both go as the field.
      ratio = new_field/field
      scaled_edges = new_edges/ratio
      call share_out(nu_edges, power, scaled_edges, new_power)
      new_power = new_power*ratio
      if (misses_light(nu_edges([1, nedges])/(hertz_per_gauss*field), new_edges([1, nnew])/(hertz_per_gauss*new_field), &
                       momentum(nmom))) status = cyclo_not_converged
   end subroutine kernel_at_field

   pure integer function checked_kernel(nu_edges, momentum, power, order, values) result(status)
      real(dp), intent(in) :: nu_edges(:), momentum(:), power(:, :), values(:)
      integer, intent(in) :: order

      status = worst(worst(checked_grids(nu_edges, momentum), checked_power(power)), &
                     worst(checked_order(order), checked_solution(values)))
   end function checked_kernel

   !> The emissivity and the absorption in each bin of a kernel, for dN/dgamma in 1/cm^3 at its momenta. The status is 3 if
   !> those are too coarse for the order.
   !> @fortran cyclo_kernel_spectrum whole
   !> @c cyclo_c_kernel_spectrum whole bins
   pure subroutine kernel_spectrum(nedges, nu_edges, nmom, momentum, power, order, dn_dgamma, emissivity, absorption, status)
      integer, intent(in) :: nedges, nmom, order
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), power(nedges - 1, nmom), dn_dgamma(nmom)
      real(dp), intent(out) :: emissivity(nedges - 1), absorption(nedges - 1)
      integer, intent(out) :: status
      logical :: coarse

      emissivity = 0
      absorption = 0
      status = checked_kernel(nu_edges, momentum, power, order, dn_dgamma)
      if (status /= cyclo_success) return
      call spectrum_on_grid(grid_of(momentum, order), nu_edges, power, dn_dgamma, emissivity, absorption, coarse)
      status = outcome(.not. coarse)
   end subroutine kernel_spectrum

   !> The absorption of kernel_spectrum for several distributions, of which the caller has checked all.
   !> @python kernel_spectra
   pure subroutine kernel_spectra(nu_edges, momentum, power, order, dn_dgamma, absorption, status)
      real(dp), intent(in) :: nu_edges(:), momentum(:), power(:, :), dn_dgamma(:, :)
      integer, intent(in) :: order
      real(dp), intent(out) :: absorption(:, :)
      integer, intent(out) :: status(:)
      type(momentum_grid) :: grid
      real(dp), allocatable :: emissivity(:)
      logical :: coarse
      integer :: k

      grid = grid_of(momentum, order)
      allocate (emissivity(size(absorption, 1)))
      do k = 1, size(status)
         call spectrum_on_grid(grid, nu_edges, power, dn_dgamma(:, k), emissivity, absorption(:, k), coarse)
         status(k) = outcome(.not. coarse)
      end do
   end subroutine kernel_spectra

   !> The weights on each bin's power that give the cooling, and with the mean intensity the diffusion.
   pure function bin_weights(nu_edges) result(weights)
      real(dp), intent(in) :: nu_edges(:)
      real(dp), allocatable :: weights(:, :)

      allocate (weights(size(nu_edges) - 1, 2))
      weights(:, 1) = nu_edges(2:) - nu_edges(:size(nu_edges) - 1)
      weights(:, 2) = weights(:, 1)*per_photon(nu_edges)
   end function bin_weights

   !> For the mean intensity in each bin of a kernel: one electron's cooling and diffusion in erg/s, and the matrix R of
   !> dN/dt = R N in 1/s. Its element (i, j) is in row (nband + 1)/2 + i - j of column j, counted from 1, as LAPACK has it.
   !> @fortran cyclo_kernel_rates whole
   !> @c cyclo_c_kernel_rates whole bins
   pure subroutine kernel_rates(nedges, nu_edges, nmom, momentum, power, order, mean_intensity, nband, cooling, diffusion, &
                                band, status)
      integer, intent(in) :: nedges, nmom, order, nband
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), power(nedges - 1, nmom), mean_intensity(nedges - 1)
      real(dp), intent(out) :: cooling(nmom), diffusion(nmom), band(nband, nmom)
      integer, intent(out) :: status
      real(dp), allocatable :: weights(:, :)

      cooling = 0
      diffusion = 0
      band = 0
      status = checked_kernel(nu_edges, momentum, power, order, mean_intensity)
      if (mod(nband, 2) == 0 .or. nband < 2*half_band(order) + 1) status = cyclo_invalid_input
      if (status /= cyclo_success) return
      weights = bin_weights(nu_edges)
      cooling = matmul(weights(:, 1), power)
      weights(:, 2) = weights(:, 2)*mean_intensity
      diffusion = matmul(weights(:, 2), power)
      call band_of_rates(grid_of(momentum, order), cooling, diffusion, band)
      band = band/rest_energy
   end subroutine kernel_rates

   !> The power in erg/s that one electron absorbs from the mean intensity in each bin of a kernel. The order is 2 or 4.
   !> @fortran cyclo_kernel_heating whole
   !> @c cyclo_c_kernel_heating whole bins
   pure subroutine kernel_heating(nedges, nu_edges, nmom, momentum, power, order, mean_intensity, heating, status)
      integer, intent(in) :: nedges, nmom, order
      real(dp), intent(in) :: nu_edges(nedges), momentum(nmom), power(nedges - 1, nmom), mean_intensity(nedges - 1)
      real(dp), intent(out) :: heating(nmom)
      integer, intent(out) :: status
      real(dp), allocatable :: weights(:, :), diffusion(:)

      heating = 0
      status = checked_kernel(nu_edges, momentum, power, order, mean_intensity)
      if (order == cyclo_order_log) status = cyclo_invalid_input
      if (status /= cyclo_success) return
      weights = bin_weights(nu_edges)
      weights(:, 2) = weights(:, 2)*mean_intensity
      diffusion = matmul(weights(:, 2), power)
      heating = heating_on_grid(grid_of(momentum, order), diffusion)
   end subroutine kernel_heating

   !> One electron's power in erg/s/Hz, averaged over each bin, and the matrices that turn dN/dgamma into emissivity and
   !> absorption. All are (bins, momenta). The order of the derivative is 2 or 4.
   pure subroutine kernel_matrices(nu_edges, momentum, field, order, power, emission, absorption, status, options)
      real(dp), intent(in) :: nu_edges(:), momentum(:), field
      integer, intent(in) :: order
      real(dp), intent(out) :: power(:, :), emission(:, :), absorption(:, :)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      integer :: sizes(2)

      power = 0
      emission = 0
      absorption = 0
      sizes = [size(nu_edges) - 1, size(momentum)]
      status = cyclo_invalid_input
      if (order /= 2 .and. order /= 4) return
      if (any(shape(power) /= sizes .or. shape(emission) /= sizes .or. shape(absorption) /= sizes)) return
      call kernel_power(size(nu_edges), nu_edges, size(momentum), momentum, field, power, status, options)
      if (status /= cyclo_success .and. status /= cyclo_not_converged) return
      call linear_operators(grid_of(momentum, order), nu_edges, power, emission, absorption)
   end subroutine kernel_matrices

   !> Matrices (bins, momenta) for kinetic codes: one electron's power in erg/s/Hz, averaged over each bin, and what turns
   !> dN/dgamma into emissivity and absorption. The order of the derivative is 2 or 4.
   !> @fortran cyclo_kernel whole
   pure subroutine kernel_of_edges(nedges, edges, nmom, mom, field, order, power, emissivity, absorption, status)
      integer, intent(in) :: nedges, nmom, order
      real(dp), intent(in) :: edges(nedges), mom(nmom), field
      real(dp), intent(out) :: power(nedges - 1, nmom), emissivity(nedges - 1, nmom), absorption(nedges - 1, nmom)
      integer, intent(out) :: status

      call kernel_matrices(edges, mom, field, order, power, emissivity, absorption, status)
   end subroutine kernel_of_edges

   !> Matrices for kinetic codes: one electron's power in erg/s/Hz, averaged over each bin, and what turns dN/dgamma into
   !> emissivity and absorption. The order of the derivative is 2 or 4.
   !> @c cyclo_c_kernel whole
   pure subroutine kernel_of_bins(bins, nu_edges, count, momentum, field, order, power, emission, absorption, status)
      integer, intent(in) :: bins, count, order
      real(dp), intent(in) :: nu_edges(bins + 1), momentum(count), field
      real(dp), intent(out) :: power(bins, count), emission(bins, count), absorption(bins, count)
      integer, intent(out) :: status

      call kernel_matrices(nu_edges, momentum, field, order, power, emission, absorption, status)
   end subroutine kernel_of_bins

   !> The matrices of a kernel whose power is known, the weights of its momenta, and those of bin_weights.
   !> @python kernel_parts
   pure subroutine kernel_parts(nu_edges, momentum, order, power, emission, absorption, widths, weights)
      real(dp), intent(in) :: nu_edges(:), momentum(:), power(:, :)
      integer, intent(in) :: order
      real(dp), intent(out) :: emission(:, :), absorption(:, :), widths(:), weights(:, :)
      type(momentum_grid) :: grid

      grid = grid_of(momentum, order)
      call linear_operators(grid, nu_edges, power, emission, absorption)
      widths = grid%widths
      weights = bin_weights(nu_edges)
   end subroutine kernel_parts
end module cyclo_kinetics
