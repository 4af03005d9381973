!> The electrons' kinetic equation on a grid, with the cooling C and the diffusion D in any one unit, which R then has too:
!>
!>    dN/dt = dF/dgamma,    F = gamma p (C g + D dg/dgamma),    g = N/(gamma p).
!>
!> F is the flux downwards across the face between two nodes, and 0 past the ends, so the number of electrons is kept.
!> A face takes the energy F times its step from them. Electrons at rest take no part.
module cyclo_rates
   use cyclo_constants, only: dp
   use cyclo_elementary, only: escape_fraction
   use cyclo_face_flux, only: face_flux, flux_across, size_ratio
   use cyclo_momentum_grid, only: cyclo_order_log, momentum_grid
   implicit none
   private
   public :: band_of_rates, half_band, heating_on_grid

   !> Past this ratio of drift to diffusion, exp(-x) is 0 beside 1.
   real(dp), parameter :: pure_drift = 690

contains

   !> How many diagonals the matrix has on each side of its own.
   elemental integer function half_band(order)
      integer, intent(in) :: order

      half_band = merge(4, 1, order == 4)
   end function half_band

   !> Add `factor` times g at a node to the flux across the face above node `face`. Element (i, j) is band(middle + i - j, j).
   pure subroutine add_flux(grid, face, node, factor, band)
      type(momentum_grid), intent(in) :: grid
      integer, intent(in) :: face, node
      real(dp), intent(in) :: factor
      real(dp), intent(inout) :: band(:, :)
      integer :: row

      if (factor == 0) return
      row = (size(band, 1) + 1)/2 + face - node
      band(row, node) = band(row, node) + factor/(grid%states(node)*grid%widths(face))
      band(row + 1, node) = band(row + 1, node) - factor/(grid%states(node)*grid%widths(face + 1))
   end subroutine add_flux

   !> Each node loses the energy that the kernel gives to the photons, by moving electrons across its two faces.
   !> Any split between the faces keeps the energy, so the split is chosen for stability.
   pure subroutine conserving_rates(grid, cooling, diffusion, band)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: cooling(:), diffusion(:)
      real(dp), intent(inout) :: band(:, :)
      real(dp), allocatable :: conductance(:), loss(:), upward(:)
      real(dp) :: step, across
      integer :: i, k, low, last, below, above, face

      low = grid%moving
      last = size(cooling)
      allocate (conductance(last), upward(last), source=0.0_dp)
      loss = cooling*grid%widths*grid%states
      do i = low, last
         conductance(i) = diffusion(i)*grid%states(i)*grid%widths(i) &
                          /(grid%kinetic(min(i + 1, last)) - grid%kinetic(max(i - 1, low)))
      end do
      ! Cooling is centred where diffusion keeps that stable, and leans towards the lower face where not.
      do i = low, last - 1
         step = grid%kinetic(i + 1) - grid%kinetic(i)
         upward(i) = min(cooling(i)*grid%states(i)*step/2, max(conductance(i) + conductance(i + 1), 0.0_dp))
      end do
      ! Acceleration leans towards the upper face in the same way, and ends at the highest node.
      do i = low + 1, last
         if (loss(i) >= 0) cycle
         across = max(conductance(i - 1) + conductance(i), 0.0_dp)
         if (i < last) upward(i) = min(upward(i), loss(i) + across)
         if (i == last) loss(i) = max(loss(i), -across)
      end do
      ! The lowest node has no lower face. The order 2 lets it pay only what leaves its neighbour positive.
      upward(low) = loss(low)
      if (grid%order == 2) upward(low) = min(loss(low), conductance(low) + conductance(low + 1))

      do i = low, last - 1
         step = grid%kinetic(i + 1) - grid%kinetic(i)
         across = conductance(i) + conductance(i + 1)
         call add_flux(grid, i, i, (upward(i) - across)/step, band)
         call add_flux(grid, i, i + 1, (loss(i + 1) - upward(i + 1) + across)/step, band)
      end do
      if (size(grid%weights, 1) <= 3) return
      ! What the absorption's slope has beyond the plain difference goes through both faces of a node.
      do i = low, last
         below = max(i - 1, low)
         above = min(i + 1, last)
         step = grid%kinetic(above) - grid%kinetic(below)
         do face = below, above - 1
            call add_flux(grid, face, below, conductance(i)/step, band)
            call add_flux(grid, face, above, -conductance(i)/step, band)
            do k = 1, size(grid%weights, 1)
               call add_flux(grid, face, grid%first(i) + k - 1, conductance(i)*grid%weights(k, i), band)
            end do
         end do
      end do
   end subroutine conserving_rates

   !> The flux of Scharfetter and Gummel, or of Chang and Cooper. It vanishes if g falls by exp(-x) across a face, where x is the
   !> step times C/D. That is a Maxwellian in its own black body.
   pure subroutine exponential_rates(grid, cooling, diffusion, band)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: cooling(:), diffusion(:)
      real(dp), intent(inout) :: band(:, :)
      real(dp) :: step, drift, spread, x, lean, losses(2), down, ratio
      type(face_flux) :: plain
      integer :: i

      do i = grid%moving, size(cooling) - 1
         step = grid%kinetic(i + 1) - grid%kinetic(i)
         drift = step*sum(cooling(i:i + 1)*grid%states(i:i + 1))
         spread = sum(diffusion(i:i + 1)*grid%states(i:i + 1))
         if (minval(cooling(i:i + 1)) < 0 .or. drift == 0) then
            ! Other processes accelerate the electrons, or only diffuse them.
            plain = flux_across(step, drift/(2*step), spread/2)
            losses = (abs(cooling(i:i + 1)) + diffusion(i:i + 1)/(1 + grid%kinetic(i:i + 1)))*grid%states(i:i + 1)
            ratio = size_ratio(losses(1), losses(2))
            call add_flux(grid, i, i + 1, plain%down*(2*ratio**plain%lean/(1 + ratio)), band)
            call add_flux(grid, i, i, -plain%up*(2*ratio**plain%lean/(1 + ratio)), band)
            cycle
         end if
         x = pure_drift
         lean = spread/drift
         if (drift < pure_drift*spread) then
            ! The weight of the lower node: 1/2 where diffusion rules, and 0 where cooling does.
            x = max(drift/spread, tiny(x)/epsilon(x))
            lean = 0.5_dp - x/12
            if (x > 1.0e-3_dp) lean = (1 - exp(-x)/escape_fraction(x))/x
         end if
         ! The face takes the losses of its nodes with the same weights. An end node has half a width, and only one face.
         losses = cooling(i:i + 1)*grid%states(i:i + 1)*grid%widths(i:i + 1)
         if (i == grid%moving) losses(1) = 2*losses(1)
         if (i + 1 == size(cooling)) losses(2) = losses(2)/(1 - lean)
         down = (1 - lean)*losses(2) + lean*losses(1)
         ! They follow a power of the energy, for which the geometric mean is the better.
         if (minval(losses) > 0) down = losses(2)*exp(lean*(log(losses(1)) - log(losses(2))))
         down = down/(step*x*escape_fraction(x))
         call add_flux(grid, i, i + 1, down, band)
         if (x < pure_drift) call add_flux(grid, i, i, -down*exp(-x), band)
      end do
   end subroutine exponential_rates

   !> R of dN/dt = R N, by its diagonals. With the orders 2 and "log" no element off the diagonal is negative.
   pure subroutine band_of_rates(grid, cooling, diffusion, band)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: cooling(:), diffusion(:)
      real(dp), intent(out) :: band(:, :)
      real(dp), allocatable :: positive(:)

      positive = max(diffusion, 0.0_dp)
      band = 0
      if (grid%moving == size(cooling)) return
      select case (grid%order)
      case (cyclo_order_log)
         call exponential_rates(grid, cooling, positive, band)
      case (2)
         call conserving_rates(grid, cooling, positive, band)
      case default
         call conserving_rates(grid, cooling, diffusion, band)
      end select
   end subroutine band_of_rates

   !> What one electron absorbs, (1/(gamma p)) d(gamma p D)/dgamma, as the linear absorption has it.
   pure function heating_on_grid(grid, diffusion) result(heating)
      type(momentum_grid), intent(in) :: grid
      real(dp), intent(in) :: diffusion(:)
      real(dp), allocatable :: heating(:)
      integer :: i

      allocate (heating(size(diffusion)))
      heating = 0
      do i = grid%moving, size(diffusion)
         associate (reached => heating(grid%first(i):grid%first(i) + size(grid%weights, 1) - 1))
            reached = reached - grid%weights(:, i)*(diffusion(i)*grid%states(i)*grid%widths(i))
         end associate
      end do
      heating(grid%moving:) = heating(grid%moving:)/(grid%states(grid%moving:)*grid%widths(grid%moving:))
   end function heating_on_grid
end module cyclo_rates
