!> The light of isotropic electrons in one bin: one electron's power in the bin, integrated over energy.
!>
!> A spectrum has a cusp wherever gamma s is whole at a corner of the distribution. If there are many of those, this order of the
!> two integrals is the cheaper one, since the weights of cyclo_energy_nodes take up any roughness.
module cyclo_bin_by_energy
   use cyclo_band, only: all_moments, band_powers, of_power, over_s, over_s_squared
   use cyclo_bin_integrals, only: bin_absorption, bin_emission, bin_parts, bin_photons
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution
   use cyclo_elementary, only: log_momentum
   use cyclo_energy_nodes, only: node_panel, set_panel
   use cyclo_gauss_data, only: panel_null, panel_weights
   use cyclo_interrupt, only: poll
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes, panel
   use cyclo_smooth_table, only: first_harmonic
   implicit none
   private
   public :: bin_by_energy, has_many_cusps

   !> beta times the power in the bin, against log(p).
   type, extends(integrand) :: band_integrand
      type(distribution) :: electrons
      real(dp) :: edges(2), band_tolerance
   contains
      procedure :: sample => sample_band
      procedure :: measure => weigh_panel
   end type band_integrand

contains

   !> Whether a bin that starts at s has many cusps that count. Those of a rough table do until its lines have merged. That of
   !> the fastest electrons does at any frequency if they are slow, since their ripple falls only as the fifth power of gamma.
   pure logical function has_many_cusps(electrons, s)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: s
      integer, parameter :: many_corners = 30
      real(dp), parameter :: merged = 400, slow = 5

      associate (low => electrons%segments(1)%low, top => electrons%segments(size(electrons%segments)))
         has_many_cusps = count(electrons%segments%sharp_high) > many_corners .and. s*(1 + low) < merged
         has_many_cusps = has_many_cusps .or. (top%sharp_high .and. 1 + top%high < slow .and. s*(1 + low) > first_harmonic)
      end associate
   end function has_many_cusps

   pure subroutine sample_band(self, count, x, f)
      class(band_integrand), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: p, moments(all_moments)
      integer :: i

      do i = 1, count
         p = exp(x(i))
         call band_powers(1, self%edges, p, all_moments, self%band_tolerance, moments, self%converged)
         f(i, [bin_emission, bin_photons, bin_absorption]) = moments([of_power, over_s, over_s_squared])*p/sqrt(1 + p**2)
      end do
   end subroutine sample_band

   pure subroutine weigh_panel(f, a, b, piece)
      class(band_integrand), intent(inout) :: f
      real(dp), intent(in) :: a, b
      type(panel), intent(out) :: piece
      type(node_panel) :: it
      real(dp) :: power(nodes, max_parts), terms(nodes)
      logical :: stopped
      integer :: part, k

      piece = panel(a, b, 0, 0, 0)
      call poll(stopped)
      if (stopped) return
      call set_panel(f%electrons, a, b, it)
      call f%sample(nodes, log(it%row%p), power)
      do part = 1, bin_parts
         k = merge(2, 1, part == bin_absorption)
         terms = it%weights(:, k)*power(:, part)
         piece%value(part) = sum(terms)
         piece%magnitude(part) = sum(abs(terms))
         if (it%is_exact) terms = it%mass(k)*panel_weights*power(:, part)
         ! The power has small cusps, which act as noise. That is about as large in each of the highest terms as in the sum.
         piece%error(part) = maxval(abs(matmul(terms/panel_weights, panel_null)))
      end do
   end subroutine weigh_panel

   !> The parts of cyclo_bin_integrals between two values of s, for electrons that do not start at rest.
   pure subroutine bin_by_energy(edges, electrons, tolerance, totals, converged)
      real(dp), intent(in) :: edges(2), tolerance
      type(distribution), intent(in) :: electrons
      real(dp), intent(out) :: totals(bin_parts)
      logical, intent(inout) :: converged
      real(dp), parameter :: widest = 2
      type(band_integrand) :: f
      real(dp) :: ends(2), magnitude(bin_parts)
      integer :: panels, k

      f%electrons = electrons
      f%edges = edges
      f%parts = bin_parts
      f%band_tolerance = 4*tolerance  ! The errors of hundreds of energies average out.
      f%tolerance = tolerance
      f%scattered = .true.
      ends = log_momentum([electrons%segments(1)%low, electrons%segments(size(electrons%segments))%high])
      panels = max(ceiling((ends(2) - ends(1))/widest), 1)
      totals = 0
      magnitude = 0
      call integrate(f, [(ends(1) + (ends(2) - ends(1))*k/panels, k=0, panels)], totals, magnitude)
      converged = converged .and. f%converged
   end subroutine bin_by_energy
end module cyclo_bin_by_energy
