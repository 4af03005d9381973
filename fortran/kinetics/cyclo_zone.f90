!> The equations of one implicit step of electrons and photons. Both take their rates from the same faces of the grid.
!>
!> For a face of step h, with g = N/(gamma p) and Q the mean of gamma p P at its two nodes, the light gives the electrons
!>
!>    C = sum Q dnu,    D = sum Q dnu J/(2 m nu^2),
!>
!> and so the flux of cyclo_face_flux, times a factor lambda. With u = lambda h (mean g) and v = lambda (difference of g),
!>
!>    j = (1/4 pi) sum Q u,    alpha = -(1/(8 pi m nu^2)) sum Q v.
!>
!> The photons then gain what the electrons lose, for any lambda, and a Maxwellian obeys Kirchhoff's law. lambda is chosen to
!> make a steady flow of thin cooling exact at the nodes.
module cyclo_zone
   use cyclo_constants, only: dp, light_speed, pi, rest_energy
   use cyclo_face_flux, only: face_flux, flux_across, size_ratio
   use cyclo_momentum_grid, only: cyclo_order_log, grid_of, momentum_grid, per_photon
   implicit none
   private
   public :: zone, zone_state, set_zone, respond_to_light, jacobian_of, energy_miss

   !> What does not change during a step. Electrons at rest take no part, so the nodes are those that move.
   type :: zone
      !> At the nodes: gamma - 1, gamma p, the weights, and the caller's N, injection and escape.
      real(dp), allocatable, dimension(:) :: kinetic, states, widths, number, injection, escape
      !> At the faces: h, the kernel's C, the other processes' C and D, and log(lambda) at a lean of 0 with its slope.
      real(dp), allocatable, dimension(:) :: steps, cooling, other_cooling, other_diffusion, log_scale, scale_slope
      !> In the bins: dnu, 1/(2 m nu^2), and the caller's J, escape, and j and alpha of other processes.
      real(dp), allocatable, dimension(:) :: bands, per_photon, light, photon_escape, other_j, other_alpha
      !> Q, as (bins, faces).
      real(dp), allocatable :: power(:, :)
   end type zone

   !> The electrons after a step of dt in some light J, and what they do to that.
   type :: zone_state
      real(dp) :: dt
      real(dp), allocatable, dimension(:) :: light, g
      type(face_flux), allocatable :: fluxes(:)
      !> At the faces: lambda, u and v.
      real(dp), allocatable, dimension(:) :: scale, means, differences
      !> The pivots of the electrons' tridiagonal system, and what is left of each without its flux upwards.
      real(dp), allocatable, dimension(:) :: pivots, margins
      !> In the bins: j and alpha with those of other processes. The photons' equation is J losses = gains.
      real(dp), allocatable, dimension(:) :: j, alpha, gains, losses
   end type zone_state

   !> The light never falls below this, so that its logarithm exists.
   real(dp), parameter, public :: faintest_light = 1.0e-290_dp

contains

   !> The mean of a rate times gamma p at the two nodes of each face.
   pure function face_mean(rates, states)
      real(dp), intent(in) :: rates(:), states(:)
      real(dp), allocatable :: face_mean(:)

      face_mean = (rates(2:)*states(2:) + rates(:size(rates) - 1)*states(:size(rates) - 1))/2
   end function face_mean

   !> Set the grids and the rates. The caller sets the rest, for the nodes that move.
   pure subroutine set_zone(nu_edges, momentum, power, cooling, diffusion, it, grid)
      real(dp), intent(in) :: nu_edges(:), momentum(:), power(:, :), cooling(:), diffusion(:)
      type(zone), intent(out) :: it
      type(momentum_grid), intent(out) :: grid
      real(dp), allocatable :: own(:), sizes(:), ratios(:)
      integer :: k, faces

      grid = grid_of(momentum, cyclo_order_log)
      associate (first => grid%moving)
         it%kinetic = grid%kinetic(first:)
         it%states = grid%states(first:)
         it%widths = grid%widths(first:)
         faces = size(it%states) - 1
         it%steps = it%kinetic(2:) - it%kinetic(:faces)
         it%bands = nu_edges(2:) - nu_edges(:size(nu_edges) - 1)
         it%per_photon = per_photon(nu_edges)
         allocate (it%power(size(it%bands), faces))
         do k = 1, faces
            it%power(:, k) = power(:, first + k - 1)*(it%states(k)/2) + power(:, first + k)*(it%states(k + 1)/2)
         end do
         own = matmul(it%bands, power(:, first:))
         it%cooling = face_mean(own, it%states)
         it%other_cooling = face_mean(cooling(first:), it%states)
         it%other_diffusion = face_mean(diffusion(first:), it%states)
         sizes = (own + abs(cooling(first:)) + diffusion(first:)/(1 + it%kinetic))*it%states
      end associate
      ratios = size_ratio(sizes(:faces), sizes(2:))
      it%log_scale = log(2/(1 + ratios))
      it%scale_slope = log(ratios)
   end subroutine set_zone

   !> The electrons' system has no subtraction in this form, so every g keeps its digits and its sign, however long the step is.
   pure subroutine solve_electrons(it, now)
      type(zone), intent(in) :: it
      type(zone_state), intent(inout) :: now
      real(dp), allocatable :: down(:), up(:)
      integer :: i, last

      last = size(it%states)
      allocate (down(last - 1), up(last - 1))
      down = now%scale*now%fluxes%down*(now%dt/rest_energy)
      up = now%scale*now%fluxes%up*(now%dt/rest_energy)
      now%margins = it%widths*it%states*(1 + now%dt*it%escape)
      now%pivots = now%margins
      now%g = it%widths*(it%number + now%dt*it%injection)
      do i = 1, last - 1
         now%pivots(i) = now%margins(i) + up(i)
         now%margins(i + 1) = now%margins(i + 1) + down(i)*(now%margins(i)/now%pivots(i))
         now%g(i + 1) = now%g(i + 1) + now%g(i)*(up(i)/now%pivots(i))
      end do
      now%pivots(last) = now%margins(last)
      now%g(last) = now%g(last)/now%pivots(last)
      do i = last - 1, 1, -1
         now%g(i) = now%g(i)/now%pivots(i) + now%g(i + 1)*(down(i)/now%pivots(i))
         ! Subnormal numbers are slow, and add nothing.
         if (now%g(i + 1) < faintest_light) now%g(i + 1) = 0
      end do
   end subroutine solve_electrons

   !> Fill a state whose dt and light are set.
   pure subroutine respond_to_light(it, now)
      type(zone), intent(in) :: it
      type(zone_state), intent(inout) :: now
      real(dp), allocatable :: weights(:), diffusion(:)
      integer :: k, faces

      faces = size(it%steps)
      allocate (weights(size(it%bands)))
      weights = it%bands*it%per_photon*merge(now%light, 0.0_dp, now%light > sqrt(faintest_light))
      diffusion = matmul(weights, it%power)
      now%fluxes = flux_across(it%steps, it%cooling + it%other_cooling, diffusion + it%other_diffusion)
      now%scale = exp(it%log_scale + it%scale_slope*now%fluxes%lean)
      call solve_electrons(it, now)
      now%means = now%scale*it%steps*((1 - now%fluxes%lean)*now%g(2:) + now%fluxes%lean*now%g(:faces))
      now%differences = now%scale*(now%g(2:) - now%g(:faces))
      now%j = 0*it%bands
      now%alpha = now%j
      do k = 1, faces
         now%j = now%j + it%power(:, k)*now%means(k)
         now%alpha = now%alpha - it%power(:, k)*now%differences(k)
      end do
      now%j = now%j/(4*pi) + it%other_j
      now%alpha = now%alpha*it%per_photon/(4*pi) + it%other_alpha
      ! Stimulated emission counts as a gain, so that both sides stay positive.
      now%gains = it%light + light_speed*now%dt*(now%j + max(-now%alpha, 0.0_dp)*now%light) + faintest_light
      now%losses = 1 + now%dt*(it%photon_escape + light_speed*max(now%alpha, 0.0_dp))
   end subroutine respond_to_light

   !> The logarithm of the energy that is there or has left, over that which was there or has come; and the first, in erg/cm^3.
   !> What electrons and photons exchange is in neither, so its rounding cannot hide the balance.
   pure subroutine energy_miss(it, now, miss, energy)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      real(dp), intent(out) :: miss, energy
      real(dp) :: lost, flowing, given

      lost = now%dt*(sum(it%other_cooling*now%means + it%other_diffusion*now%differences) &
                     + 4*pi*sum(it%bands*it%other_alpha*now%light))
      flowing = now%dt*(sum(abs(it%other_cooling)*now%means + it%other_diffusion*abs(now%differences)) &
                        + 4*pi*sum(it%bands*abs(it%other_alpha)*now%light)) + faintest_light
      energy = rest_energy*sum(it%widths*it%states*it%kinetic*(1 + now%dt*it%escape)*now%g) &
               + 4*pi/light_speed*sum(it%bands*(1 + now%dt*it%photon_escape)*now%light) + max(flowing + lost, 0.0_dp)
      given = rest_energy*sum(it%widths*it%kinetic*(it%number + now%dt*it%injection)) &
              + 4*pi*sum(it%bands*(it%light/light_speed + now%dt*it%other_j)) + flowing
      miss = log(energy + faintest_light) - log(given)
   end subroutine energy_miss

   !> The derivatives of u and then of v with respect to log(J) in the `active` bins, as (bins, 2 faces); and those of the
   !> electrons' energy.
   pure subroutine differentiate_electrons(it, now, active, changes, of_energy)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      integer, intent(in) :: active(:)
      real(dp), intent(out) :: changes(:, :), of_energy(:)
      real(dp), allocatable :: of_diffusion(:, :), of_g(:, :), weights(:), source(:), rest(:)
      real(dp) :: time, growth
      integer :: k, faces

      faces = size(it%steps)
      time = now%dt/rest_energy
      allocate (of_diffusion(size(active), faces), of_g(size(active), faces + 1), source(size(active)), rest(size(active)))
      weights = it%bands(active)*it%per_photon(active)*now%light(active)
      ! The source of each node is the difference of two fluxes. `rest` keeps it in a form that does not cancel.
      rest = 0
      do k = 1, faces
         associate (flux => now%fluxes(k))
            of_diffusion(:, k) = it%power(active, k)*weights
            growth = it%scale_slope(k)*flux%lean_slope
            source = of_diffusion(:, k)*(time*(growth*now%scale(k)*(flux%down*now%g(k + 1) - flux%up*now%g(k)) &
                                               + flux%rate_slope*now%differences(k)))
            of_g(:, k) = (source + rest)*(1/now%pivots(k))
            rest = rest*(time*now%scale(k)*flux%up/now%pivots(k)) - source*(now%margins(k)/now%pivots(k))
         end associate
      end do
      of_g(:, faces + 1) = rest*(1/now%pivots(faces + 1))
      do k = faces, 1, -1
         associate (flux => now%fluxes(k), scale => now%scale(k), h => it%steps(k))
            of_g(:, k) = of_g(:, k) + of_g(:, k + 1)*(time*scale*flux%down/now%pivots(k))
            growth = it%scale_slope(k)*flux%lean_slope
            changes(:, k) = of_diffusion(:, k)*(growth*now%means(k) - h*flux%lean_slope*now%differences(k)) &
                            + of_g(:, k + 1)*(scale*h*(1 - flux%lean)) + of_g(:, k)*(scale*h*flux%lean)
            changes(:, faces + k) = of_diffusion(:, k)*(growth*now%differences(k)) + (of_g(:, k + 1) - of_g(:, k))*scale
         end associate
      end do
      weights = rest_energy*it%widths*it%states*it%kinetic*(1 + now%dt*it%escape)
      of_energy = matmul(of_g, weights)
   end subroutine differentiate_electrons

   !> The derivatives of log(J losses/gains) with respect to log(J), among the `active` bins. If `replaced` is one of their
   !> places, that row is the derivative of energy_miss.
   pure subroutine jacobian_of(it, now, active, replaced, jacobian)
      type(zone), intent(in) :: it
      type(zone_state), intent(in) :: now
      integer, intent(in) :: active(:), replaced
      real(dp), allocatable, intent(out) :: jacobian(:, :)
      real(dp), allocatable :: changes(:, :), by_face(:, :), factors(:, :), of_energy(:), on_j(:), on_alpha(:), others(:)
      real(dp) :: miss, energy
      integer :: k, faces

      faces = size(it%steps)
      allocate (changes(size(active), 2*faces), factors(size(active), 2*faces), of_energy(size(active)))
      call differentiate_electrons(it, now, active, changes, of_energy)
      associate (light => now%light(active), alpha => now%alpha(active), gains => now%gains(active), path => light_speed*now%dt)
         on_j = -path/(4*pi)/gains
         on_alpha = -path/(4*pi)*it%per_photon(active)*merge(light/gains, 1/now%losses(active), alpha < 0)
         do k = 1, faces
            factors(:, k) = it%power(active, k)*on_j
            factors(:, faces + k) = it%power(active, k)*on_alpha
         end do
         if (replaced > 0) then
            allocate (others(2*faces))
            others(:faces) = now%dt*it%other_cooling
            others(faces + 1:) = now%dt*it%other_diffusion
            of_energy = of_energy + matmul(changes, others) + 4*pi/light_speed*it%bands(active)*light &
                        *(1 + now%dt*it%photon_escape(active) + path*it%other_alpha(active))
         end if
         by_face = transpose(changes)
         jacobian = matmul(factors, by_face)
         do k = 1, size(active)
            jacobian(k, k) = jacobian(k, k) + 1 - path*max(-alpha(k), 0.0_dp)*light(k)/gains(k)
         end do
      end associate
      if (replaced == 0) return
      call energy_miss(it, now, miss, energy)
      jacobian(replaced, :) = of_energy/energy
   end subroutine jacobian_of
end module cyclo_zone
