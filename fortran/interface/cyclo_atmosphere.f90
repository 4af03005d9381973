!> The samples of a medium that is linear in position, as a profile whose coefficients the public routines give.
module cyclo_atmosphere
   use cyclo_arguments, only: cyclo_options
   use cyclo_checks, only: worst
   use cyclo_constants, only: dp, hertz_per_gauss
   use cyclo_elementary, only: kinetic_of, sort
   use cyclo_kinds, only: count_parts, part_of_sum, population
   use cyclo_layers, only: find_layers, layer_ends, most_layers
   use cyclo_plasma, only: plasma_coefficients, plasma_waves, tangled_plasma_coefficients
   use cyclo_polarization, only: mode_o, mode_x, polarizations
   use cyclo_profile, only: profile
   use cyclo_status, only: cyclo_success
   use cyclo_stokes, only: stokes_coefficients
   implicit none
   private
   public :: atmosphere, between, layers_of

   !> The rows of `samples`. The background takes eight, and the parameters all that follow.
   integer, parameter, public :: row_nu = 1, row_field = 2, row_plasma = 3, row_angle = 4, row_azimuth = 5, row_position = 6, &
                                 row_density = 7, row_background = 8, row_parameters = 16

   type, extends(profile) :: atmosphere
      !> From far to near.
      real(dp), allocatable :: samples(:, :)
      integer :: kind, status = cyclo_success
      logical :: tangled
      type(cyclo_options) :: options
   contains
      procedure :: sample => sample_atmosphere
   end type atmosphere

contains

   !> Every row at the share u of an interval. One that does not change keeps its bits, which may be an infinity or a kind.
   pure function between(medium, interval, u) result(rows)
      class(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      real(dp) :: rows(size(medium%samples, 1))

      associate (far => medium%samples(:, interval), near => medium%samples(:, interval + 1))
         rows = merge(near, far, u == 1)
         where (far /= near .and. u > 0 .and. u < 1) rows = min(max((1 - u)*far + u*near, min(far, near)), max(far, near))
      end associate
   end function between

   pure subroutine sample_atmosphere(self, interval, u, values)
      class(atmosphere), intent(inout) :: self
      integer, intent(in) :: interval
      real(dp), intent(in) :: u
      real(dp), intent(out) :: values(8)
      real(dp) :: rows(size(self%samples, 1)), c(8), j(polarizations), alpha(polarizations), index2(2), ratio
      type(population) :: electrons
      integer :: k, status

      rows = between(self, interval, u)
      values = rows(row_background:row_parameters - 1)
      associate (nu => rows(row_nu), field => rows(row_field), plasma => rows(row_plasma), angle => rows(row_angle))
         do k = 1, count_parts(self%kind, rows(row_parameters:))
            electrons = part_of_sum(self%kind, rows(row_parameters:), rows(row_density), k)
            c = 0
            if (self%modal) then
               call plasma_coefficients(nu, field, plasma, angle, electrons, j, alpha, status, self%options)
               c([1, 2, 4, 5]) = [j(mode_o:mode_x), alpha(mode_o:mode_x)]
            else if (self%tangled) then
               call tangled_plasma_coefficients(nu, field, plasma, electrons, c(1), c(4), index2(1), status, self%options)
               c(1) = c(1)/index2(1)
            else
               call stokes_coefficients(nu, field, angle, electrons, c, status, self%options)
            end if
            values = values + c
            self%status = worst(self%status, status)
         end do
         if (.not. self%modal) return
         call plasma_waves(nu, field, plasma, angle, index2(1), index2(2), ratio, status)
         where (index2 > 0) values(:2) = values(:2)/index2
      end associate
   end subroutine sample_atmosphere

   !> The shares of an interval at which the lines of any of its populations peak, in order.
   pure function layers_of(medium, interval) result(layers)
      type(atmosphere), intent(in) :: medium
      integer, intent(in) :: interval
      real(dp), allocatable :: layers(:)
      type(population) :: electrons
      type(layer_ends) :: ends
      real(dp) :: found(most_layers)
      integer :: k, side, count

      allocate (layers(0))
      associate (rows => medium%samples(:, interval:interval + 1))
         do k = 1, count_parts(medium%kind, rows(row_parameters:, 1))
            if (all(rows(row_density, :) == 0)) exit
            ! The lines of a tangled field peak where those across the field do.
            ends = layer_ends(rows(row_nu, :), 0, merge(acos(0.0_dp), rows(row_angle, :), medium%tangled), 0, 0)
            do side = 1, 2
               electrons = part_of_sum(medium%kind, rows(row_parameters:, side), 1.0_dp, k, shape_alone=.true.)
               ends%nu_b(side) = hertz_per_gauss*rows(row_field, side)/electrons%mass
               if (electrons%momentum > 0) then
                  ends%kinetic(side) = kinetic_of(electrons%momentum**2)
               else if (electrons%density > 0) then
                  ends%kinetic(side) = electrons%shape%segments(1)%low
                  if (electrons%shape%finite_at_rest) ends%heat(side) = electrons%shape%bends(1)
               end if
            end do
            call find_layers(ends, found, count)
            layers = [layers, found(:count)]
         end do
      end associate
      call sort(layers)
   end function layers_of
end module cyclo_atmosphere
