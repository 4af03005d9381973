!> Matrices for kinetic codes, on a grid of momenta and frequency bins, in CGS units.
module cyclo_kinetics
   use cyclo_arguments, only: cyclo_options, request, request_for
   use cyclo_band, only: band_powers
   use cyclo_budget, only: is_whole
   use cyclo_checks, only: at_rest, checked_amount, checked_momentum, checked_photon, is_number, largest_input, outcome, worst
   use cyclo_constants, only: dp, electron_mass, hertz_per_gauss, pi, power_per_gauss
   use cyclo_elementary, only: kinetic_of
   use cyclo_interrupt, only: poll
   use cyclo_knots, only: stencil_weights
   use cyclo_scales, only: highest_s, lowest_s
   use cyclo_status, only: cyclo_invalid_input, cyclo_success
   implicit none
   private
   public :: bin_power, kernel_matrices, kernel_of_edges, kernel_of_bins, kernel_parts

contains

   !> One electron's power in erg/s/Hz, averaged between two frequencies.
   !> @python bin_power
   elemental subroutine bin_power(nu_low, nu_high, field, momentum, power, status, options)
      real(dp), intent(in) :: nu_low, nu_high, field, momentum
      real(dp), intent(out) :: power
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      type(request) :: asked
      real(dp) :: nu_b, one(1)
      logical :: converged

      asked = request_for(options)
      power = 0
      status = worst(worst(checked_photon(nu_low, field), checked_amount(nu_high)), &
                     worst(checked_momentum(momentum), asked%status))
      if (asked%smooth .or. .not. is_whole(asked)) status = cyclo_invalid_input
      if (status == cyclo_invalid_input) return
      if (nu_high <= nu_low) status = cyclo_invalid_input
      if (status /= cyclo_success) return
      nu_b = hertz_per_gauss*field
      if (momentum <= at_rest .or. nu_low >= highest_s*nu_b .or. nu_high <= lowest_s*nu_b) return
      converged = .true.
      call band_powers(1, [max(nu_low, lowest_s*nu_b)/nu_b, min(nu_high, highest_s*nu_b)/nu_b], momentum, asked%tolerance, &
                      one, converged)
      power = one(1)
      power = power*power_per_gauss*field*(nu_b/(nu_high - nu_low))
      status = outcome(converged)
   end subroutine bin_power

   !> For each momentum i, d/dgamma of a function f is sum(weights(:, i)*f(first(i):)), to the order
   !> size(weights, 1) - 1. `widths` are the weights of the trapezoidal rule in gamma.
   pure subroutine slope_stencils(momentum, widths, first, weights)
      real(dp), intent(in) :: momentum(:)
      real(dp), intent(out) :: widths(:), weights(:, :)
      integer, intent(out) :: first(:)
      real(dp), allocatable :: kinetic(:)
      integer :: i, count, points

      count = size(momentum)
      points = size(weights, 1)
      allocate (kinetic, source=kinetic_of(momentum**2))
      do i = 1, count
         widths(i) = (kinetic(min(i + 1, count)) - kinetic(max(i - 1, 1)))/2
         first(i) = max(1, min(i - (points - 1)/2, count - points + 1))
         weights(:, i) = stencil_weights(kinetic(first(i):first(i) + points - 1), i - first(i) + 1)
         if (points <= 3) then
            ! The plain difference of the neighbours: it never finds a rise in a function that falls.
            weights(:, i) = 0
            weights(min(i + 1, count) - first(i) + 1, i) = 1/(2*widths(i))
            weights(max(i - 1, 1) - first(i) + 1, i) = -1/(2*widths(i))
         end if
      end do
   end subroutine slope_stencils

   !> The matrices that turn dN/dgamma into emissivity and absorption. All are (bins, momenta).
   !> The derivative in the absorption has the given order, 2 or 4.
   pure subroutine kernel_operators(nu_edges, momentum, order, power, emission, absorption)
      real(dp), intent(in) :: nu_edges(:), momentum(:), power(:, :)
      integer, intent(in) :: order
      real(dp), intent(out) :: emission(:, :), absorption(:, :)
      real(dp), allocatable :: widths(:), weights(:, :), states(:), per_photon(:)
      integer, allocatable :: first(:)
      integer :: i, k, other

      allocate (widths(size(momentum)), first(size(momentum)), weights(min(order + 1, size(momentum)), size(momentum)))
      call slope_stencils(momentum, widths, first, weights)
      allocate (states, source=momentum*sqrt(1 + momentum**2))
      allocate (per_photon, source=1/(2*electron_mass*nu_edges(2:)*nu_edges(:size(nu_edges) - 1)))
      absorption = 0
      do i = 1, size(momentum)
         emission(:, i) = power(:, i)*(widths(i)/(4*pi))
         do k = 1, size(weights, 1)
            other = first(i) + k - 1
            absorption(:, other) = absorption(:, other) - emission(:, i)*per_photon*(weights(k, i)*states(i)/states(other))
         end do
      end do
   end subroutine kernel_operators

   !> One electron's power in erg/s/Hz, averaged over each bin, and the matrices that turn dN/dgamma into emissivity and
   !> absorption. All are (bins, momenta). The order of the derivative is 2 or 4.
   pure subroutine kernel_matrices(nu_edges, momentum, field, order, power, emission, absorption, status, options)
      real(dp), intent(in) :: nu_edges(:), momentum(:), field
      integer, intent(in) :: order
      real(dp), intent(out) :: power(:, :), emission(:, :), absorption(:, :)
      integer, intent(out) :: status
      type(cyclo_options), intent(in), optional :: options
      integer :: i, k, bins, count, cell
      logical :: stopped

      power = 0
      emission = 0
      absorption = 0
      bins = size(nu_edges) - 1
      count = size(momentum)
      status = cyclo_invalid_input
      if (bins < 1 .or. count < 2 .or. (order /= 2 .and. order /= 4)) return
      if (any(shape(power) /= [bins, count] .or. shape(emission) /= [bins, count] .or. shape(absorption) /= [bins, count])) return
      if (.not. (all(is_number(nu_edges)) .and. all(is_number(momentum)))) return
      if (.not. (nu_edges(1) >= 1/largest_input .and. all(nu_edges(2:) > nu_edges(:bins)))) return
      if (.not. (momentum(1) > at_rest .and. all(momentum(2:) > momentum(:count - 1)))) return
      call bin_power(nu_edges(bins), nu_edges(bins + 1), field, momentum(count), power(bins, count), status, options)
      if (status /= cyclo_success .and. status /= outcome(.false.)) return
      do i = 1, count
         do k = 1, bins
            call poll(stopped)
            if (stopped) return
            call bin_power(nu_edges(k), nu_edges(k + 1), field, momentum(i), power(k, i), cell, options)
            status = worst(status, cell)
         end do
      end do
      call kernel_operators(nu_edges, momentum, order, power, emission, absorption)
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

   !> The results of kernel_operators and of slope_stencils, for a power that is known.
   !> @python kernel_parts
   pure subroutine kernel_parts(nu_edges, momentum, order, power, emission, absorption, widths, first, weights)
      real(dp), intent(in) :: nu_edges(:), momentum(:), power(:, :)
      integer, intent(in) :: order
      real(dp), intent(out) :: emission(:, :), absorption(:, :), widths(:), weights(:, :)
      integer, intent(out) :: first(:)

      call kernel_operators(nu_edges, momentum, order, power, emission, absorption)
      call slope_stencils(momentum, widths, first, weights)
   end subroutine kernel_parts
end module cyclo_kinetics
