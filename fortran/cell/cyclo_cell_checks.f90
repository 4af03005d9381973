!> The check of one cell. One without particles and plasma may hold anything else, and one without a field any angle.
module cyclo_cell_checks
   use cyclo_budget, only: is_whole, request
   use cyclo_cell_types, only: setting
   use cyclo_checks, only: checked_amount, checked_angle, checked_photon, inside, is_zero, worst
   use cyclo_cold_plasma, only: medium_of
   use cyclo_constants, only: dp
   use cyclo_direction, only: direction_of
   use cyclo_population_type, only: has_distribution, is_isotropic, population
   use cyclo_scales, only: frequency_ratio
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   implicit none
   private
   public :: admit_setting, admit_cell

contains

   !> The setting of a cell that holds this `density` of any particles. Without an `angle` the field is tangled.
   pure subroutine admit_setting(nu, field, density, place, status, angle, plasma)
      real(dp), intent(in) :: nu, field, density
      type(setting), intent(out) :: place
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle, plasma
      real(dp) :: refracting

      place%tangled = .not. present(angle)
      place%in_plasma = present(plasma)
      refracting = 0
      if (present(plasma)) refracting = plasma
      status = cyclo_success
      if (is_zero(density) .and. .not. inside(refracting, tiny(nu), huge(nu))) return
      status = worst(checked_amount(refracting), checked_photon(nu, field))
      if (.not. is_zero(field)) status = worst(status, checked_angle(angle))
      if (status /= cyclo_success) return
      place%nu = nu
      place%field = field
      if (present(plasma)) place%plasma = medium_of(nu, field, plasma)
      if (present(angle) .and. field > 0) place%view = direction_of(angle)
   end subroutine admit_setting

   !> The same for a population, of which this is asked.
   pure subroutine admit_cell(nu, field, electrons, asked, place, status, angle, plasma)
      real(dp), intent(in) :: nu, field
      type(population), intent(in) :: electrons
      type(request), intent(in) :: asked
      type(setting), intent(out) :: place
      integer, intent(out) :: status
      real(dp), intent(in), optional :: angle, plasma

      ! A population that was refused has a density of 0, but its cell is not empty.
      call admit_setting(nu, field, merge(electrons%density, 1.0_dp, electrons%status == cyclo_success), place, status, angle, &
                         plasma)
      status = worst(status, worst(electrons%status, asked%status))
      if (status /= cyclo_success .or. electrons%density == 0) return
      place%s = frequency_ratio(nu, field/electrons%mass)
      if (electrons%continuous .and. (asked%faraday .or. .not. is_whole(asked))) status = cyclo_invalid_input
      if (has_distribution(electrons) .or. place%s == 0) return
      if (asked%faraday) status = cyclo_out_of_range
      if (asked%smooth .and. .not. (place%tangled .and. is_isotropic(electrons) .and. place%plasma%x == 0)) then
         status = cyclo_invalid_input
      end if
   end subroutine admit_cell
end module cyclo_cell_checks
