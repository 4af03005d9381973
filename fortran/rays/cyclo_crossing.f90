!> Light through one panel of a profile, in uniform steps that are halved until Richardson's correction is small.
module cyclo_crossing
   use cyclo_constants, only: dp, log_smallest
   use cyclo_panel_model, only: alpha_o, alpha_x, j_o, j_x, modelled
   use cyclo_polarization, only: alpha_i, j_v
   use cyclo_profile, only: opaque, stretch
   use cyclo_slab_transfer, only: emergent
   use cyclo_step, only: step_in_field
   implicit none
   private
   public :: cross_panel

   !> A panel is halved at least this often, since its model has four degrees, and at most the second. Only a Faraday depth
   !> whose phase is lost anyway needs more.
   integer, parameter :: fewest_halvings = 1, most_halvings = 12
   !> A mode that is this bright counts as infinite.
   real(dp), parameter, public :: brightest = 1.0e300_dp

contains

   !> One uniform step from u(1) to u(2). The light is I, Q, U and V, or starts with the two modes.
   pure function stepped(panel, modal, azimuths, u, light) result(after)
      type(stretch), intent(in) :: panel
      logical, intent(in) :: modal
      real(dp), intent(in) :: azimuths(2), u(2), light(4)
      real(dp) :: after(4), c(8), length

      c = modelled(panel%model, sum(u)/2)
      length = panel%length*(u(2) - u(1))
      after = light
      if (modal) then
         associate (j => c(j_o:j_x), alpha => c(alpha_o:alpha_x), modes => after(:2))
            ! In logarithms, a maser's gain cannot overflow by itself.
            where (modes > 0) modes = exp(min(max(log(modes) - min(alpha, opaque)*length, log_smallest), -log_smallest))
            modes = modes + min(emergent(j, alpha, length), brightest)
            where (panel%model%blocked(alpha_o:alpha_x)) modes = 0
         end associate
      else if (panel%model%blocked(alpha_i)) then
         after = 0
      else
         call step_in_field(c, azimuths(1) + (azimuths(2) - azimuths(1))*sum(u)/2, length, after)
      end if
   end function stepped

   !> `once` is the light after one step. `allowed` is the error of each part of the light, for the whole panel.
   pure recursive subroutine halve(panel, modal, azimuths, u, allowed, level, once, light)
      type(stretch), intent(in) :: panel
      logical, intent(in) :: modal
      real(dp), intent(in) :: azimuths(2), u(2), allowed(4), once(4)
      integer, intent(in) :: level
      real(dp), intent(inout) :: light(4)
      real(dp), parameter :: dark = 1.0e-100_dp
      real(dp) :: middle, halfway(4), twice(4), growth

      middle = sum(u)/2
      halfway = stepped(panel, modal, azimuths, [u(1), middle], light)
      twice = stepped(panel, modal, azimuths, [middle, u(2)], halfway)
      ! In a maser, an error grows with the light until the end of the panel.
      growth = 1
      if (any(panel%amplifies)) growth = max(sum(panel%entering*panel%passed + panel%emitted)/max(maxval(abs(twice)), dark), 1.0_dp)
      if (level >= most_halvings .or. .not. all(abs([once, twice]) < 1.0e290_dp)) then
         light = twice
      else if (level >= fewest_halvings .and. all(abs(twice - once) <= allowed/growth*sqrt(u(2) - u(1)))) then
         light = twice + (twice - once)/3
         if (light(1) < 0 .or. (modal .and. light(2) < 0)) light = twice
      else
         call halve(panel, modal, azimuths, [u(1), middle], allowed, level + 1, halfway, light)
         call halve(panel, modal, azimuths, [middle, u(2)], allowed, level + 1, &
                    stepped(panel, modal, azimuths, [middle, u(2)], light), light)
      end if
   end subroutine halve

   !> Carry the light through a panel, whose field turns between two `azimuths`. `allowed` is the error in what arrives.
   pure subroutine cross_panel(panel, modal, azimuths, allowed, light)
      type(stretch), intent(in) :: panel
      logical, intent(in) :: modal
      real(dp), intent(in) :: azimuths(2), allowed
      real(dp), intent(inout) :: light(4)
      real(dp), parameter :: whole(2) = [0, 1]
      !> A panel that can change the light by less than this share of the allowed error takes one step.
      real(dp), parameter :: unseen = 1.0e-2_dp
      real(dp) :: visible(4), once(4), change

      visible = maxval(panel%visible)
      if (modal) visible(:2) = panel%visible
      once = stepped(panel, modal, azimuths, whole, light)
      associate (sizes => min(panel%model%peaks, opaque)*panel%length)
         change = min(maxval(sizes(:j_v)) + min(maxval(sizes(alpha_i:)), 1.0_dp)*maxval(abs([light, once])), opaque)
      end associate
      if (change*maxval(visible) < unseen*allowed .and. maxval(panel%passed) < 2) then
         light = once
      else
         call halve(panel, modal, azimuths, whole, allowed/max(visible, 1.0e-100_dp), 0, once, light)
      end if
   end subroutine cross_panel
end module cyclo_crossing
