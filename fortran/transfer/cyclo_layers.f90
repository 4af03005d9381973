!> Where a ray meets the resonance layers of some particles, between two samples of a medium that is linear in position.
module cyclo_layers
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction_of
   use cyclo_elementary, only: whole_above
   use cyclo_wave, only: place_line, vacuum_wave
   implicit none
   private
   public :: layer_ends, find_layers, most_layers

   !> Lines that stand apart weaken severalfold from each to the next, so an interval needs only its lowest few.
   integer, parameter :: most_layers = 12
   !> Past this harmonic such lines underflow, and from this width in harmonics they merge.
   real(dp), parameter :: last_layer = 200, merged = 0.5_dp

   !> The two samples. The particles that make a line have the `kinetic` energy, plus `heat` for each harmonic.
   type :: layer_ends
      real(dp), dimension(2) :: nu, nu_b, angle, kinetic, heat
   end type layer_ends

contains

   !> The line of harmonic n at the share u: n over the order at which it resonates there, and its width in harmonics.
   pure subroutine line_at(ends, n, u, tuning, width)
      type(layer_ends), intent(in) :: ends
      real(dp), intent(in) :: n, u
      real(dp), intent(out) :: tuning, width
      real(dp) :: shares(2), ridge, damping, heat

      shares = [1 - u, u]
      heat = sum(shares*ends%heat)
      associate (s => sum(shares*ends%nu)/max(sum(shares*ends%nu_b), 1.0e-20_dp*sum(shares*ends%nu), 1.0e-200_dp))
         call place_line(vacuum_wave(max(s, 1.0e-20_dp), direction_of(sum(shares*ends%angle))), &
                         max(sum(shares*ends%kinetic) + (n + 0.5_dp)*heat, 1.0e-60_dp), ridge, width, damping)
      end associate
      tuning = n/ridge
      width = width + n*sqrt(n)*heat
   end subroutine line_at

   !> The shares of the interval at which lines peak.
   pure subroutine find_layers(ends, layers, count)
      type(layer_ends), intent(in) :: ends
      real(dp), intent(out) :: layers(most_layers)
      integer, intent(out) :: count
      !> The tuning is nearly linear in position, so the rule of false position gains several digits a step.
      integer, parameter :: steps = 8
      real(dp) :: u(2), miss(2), n, first, next, tuning, width
      integer :: k, step, side

      count = 0
      call line_at(ends, 1.0_dp, 0.0_dp, miss(1), width)
      call line_at(ends, 1.0_dp, 1.0_dp, miss(2), width)
      first = max(whole_above(min(1/maxval(miss), 2*last_layer)) - 1, 1.0_dp)
      do k = 0, most_layers - 1
         n = first + k
         if (n > last_layer) return
         u = [0, 1]
         call line_at(ends, n, u(1), miss(1), width)
         call line_at(ends, n, u(2), miss(2), width)
         miss = miss - 1
         if (all(miss > 0)) return
         if (all(miss <= 0)) cycle
         do step = 1, steps
            next = u(1) + (u(2) - u(1))*miss(1)/(miss(1) - miss(2))
            call line_at(ends, n, next, tuning, width)
            if (abs(tuning - 1) < width/(100*n)) exit
            side = merge(1, 2, tuning > 1 .eqv. miss(1) > 0)
            u(side) = next
            miss(side) = tuning - 1
         end do
         if (width > merged) return
         count = count + 1
         layers(count) = next
      end do
   end subroutine find_layers
end module cyclo_layers
