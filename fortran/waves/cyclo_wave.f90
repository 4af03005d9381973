!> A wave as the resonance sees it: in vacuum, or as one mode of a plasma with the refractive index n.
!>
!> Harmonic h resonates where gamma = h/s + n mu p_z. That is the ellipse of a vacuum at the angle whose cosine is n mu.
!> Its Bessel functions have an argument that is smaller, by the square root of `share`.
module cyclo_wave
   use cyclo_constants, only: dp, pi
   use cyclo_direction, only: direction
   use cyclo_polarization, only: axial_ratio, bracket_parts, bracket_size
   use cyclo_quadrature, only: max_parts, nodes
   implicit none
   private
   public :: wave, vacuum_wave, mode_wave, without_pedestal, brackets_of, set_brackets, ridge_order, place_line

   !> Closer to the field than this, only the first harmonic radiates.
   real(dp), parameter, public :: smallest_sine = 1.0e-30_dp
   !> Past this harmonic, the lines count as merged even at 90 degrees: one part in 1e9 of any input spans a whole period.
   real(dp), parameter, public :: last_line = 1.0e9_dp
   !> Below this s, or for the weaker mode below this sine, M and N can cancel to far below either.
   real(dp), parameter :: near_first = 1.5_dp, near_field = 0.35_dp
   !> The relative error that rounding leaves in their sum.
   real(dp), parameter :: rounding = 3.0e-16_dp

   type :: wave
      !> The frequency over the particles' own nu_b.
      real(dp) :: s
      !> |n mu|, and the sine that goes with it. A tangled field keeps 90 degrees, where its emission is strongest.
      real(dp) :: cosine = 0, sine = 1
      logical :: tangled = .false.
      !> (n sin(angle)/sine)^2, and 1 less that.
      real(dp) :: share = 1, deficit = 0
      !> The sine of the angle itself, and the sign of its cosine.
      real(dp) :: true_sine = 1, facing = 1
      !> The axial ratio of the modes, if the wave stands for every polarisation of a vacuum.
      real(dp) :: ratio = 0
      logical :: one_mode = .false.
      !> A faint mode is a small difference of M and N, so they need this many times less error than the result.
      real(dp) :: cancellation = 50
      !> Where M and N can cancel to their rounding, no integral of the mode would converge. This share of N^2 is then
      !> added to it, and N^2 is a second bracket, so that `without_pedestal` can take it off again.
      real(dp) :: pedestal = 0
      !> n^2, and the factors of set_brackets.
      real(dp) :: index2 = 1, lead = 0, drift = 0, along = 0, across = 0
   end type wave

contains

   pure type(wave) function vacuum_wave(s, view) result(photon)
      real(dp), intent(in) :: s
      type(direction), intent(in) :: view

      photon = wave(s, abs(view%cosine), max(view%sine, smallest_sine), true_sine=view%sine, facing=sign(1.0_dp, view%cosine))
      photon%ratio = axial_ratio(s, photon%cosine, photon%sine)
   end function vacuum_wave

   !> The mode with n^2 = index2 = 1 - lag. Its electric vector has the parts (a, i b, l) of cyclo_cold_plasma.
   pure type(wave) function mode_wave(s, view, index2, lag, a, b, l, tolerance) result(photon)
      real(dp), intent(in) :: s, index2, lag, a, b, l, tolerance
      type(direction), intent(in) :: view
      real(dp) :: n, across2, weight

      n = sqrt(index2)
      across2 = index2*max(view%sine, smallest_sine)**2
      photon = wave(s, n*abs(view%cosine), sqrt(across2 + lag), share=across2/(across2 + lag), deficit=lag/(across2 + lag), &
                    true_sine=view%sine, facing=sign(1.0_dp, view%cosine), one_mode=.true., index2=index2)
      weight = sqrt(n/photon%share)
      photon%lead = weight*a/n
      photon%drift = photon%lead*lag
      photon%along = weight*l*view%sine
      photon%across = weight*b
      photon%cancellation = merge(1.0_dp, 1/max(view%sine**2, 1.0e-12_dp), a*b >= 0 .and. abs(b) > 0.7_dp)
      if (s < near_first .or. (photon%cancellation > 1 .and. view%sine < near_field)) photon%pedestal = (rounding/tolerance)**2
   end function mode_wave

   !> The emission and the absorption of one mode from its brackets. Rounding leaves an emission above `floor` its tolerance.
   pure subroutine without_pedestal(photon, parts, values, floor)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: parts(brackets_of(photon), 2)
      real(dp), intent(out) :: values(2), floor

      values = parts(1, :)
      floor = 0
      if (photon%pedestal == 0 .or. parts(1, 1) > huge(values)) return
      values = parts(1, :) - photon%pedestal*parts(2, :)
      values(1) = max(values(1), 0.0_dp)
      floor = photon%pedestal*parts(2, 1)
   end subroutine without_pedestal

   !> The real order at which electrons of one energy radiate most: that of the pitch cosine beta mu.
   elemental real(dp) function ridge_order(s, sine, kinetic)
      real(dp), intent(in) :: s, sine, kinetic

      ridge_order = s*((1 + kinetic*(2 + kinetic)*sine**2)/(1 + kinetic))
   end function ridge_order

   !> Electrons of one energy absorb about the real order `ridge`, over a Doppler `width` that is nearly a Gaussian's.
   !> That leaves at most exp(-damping) of the ripple of their lines. `damping` is half of the exponent of the Fourier transform
   !> at one harmonic, which is a Gaussian's for slow electrons, Airy's for fast ones, and a power's near the field.
   !> Merged lines get a width and a damping that are merely large.
   pure subroutine place_line(photon, kinetic, ridge, width, damping)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: kinetic
      real(dp), intent(out) :: ridge, width, damping
      real(dp) :: p2, t, drift, root, spread

      p2 = kinetic*(2 + kinetic)
      t = 1/sqrt(1 + p2*photon%sine**2)
      drift = photon%cosine*sqrt(p2)/(1 + kinetic)
      ridge = ridge_order(photon%s, photon%sine, kinetic)
      width = ridge
      damping = ridge
      if (ridge > last_line) return
      root = ridge**(1/3.0_dp)
      width = drift*sqrt(ridge/(2*(t + 1/root)))
      spread = root*sqrt(pi*drift)
      damping = min(spread**4/(2*(root*t + spread)), ridge/2)
   end subroutine place_line

   !> How many functions are integrated for the emission.
   pure integer function brackets_of(photon)
      type(wave), intent(in) :: photon

      brackets_of = bracket_size
      if (photon%one_mode) brackets_of = merge(2, 1, photon%pedestal > 0)
   end function brackets_of

   !> Turn J^2, D^2 and J D, where D = x J', into the brackets: those of bracket_parts, with M = m J and N = r D, or what
   !> stands for M^2 + N^2 in one mode. All of m, r, the momentum along the field and gamma are in one unit.
   !> Further columns, up to `parts`, are the brackets times `fall`.
   pure subroutine set_brackets(photon, m, r, parallel, gamma, fall, parts, f)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: m(nodes), r(nodes), parallel(nodes), gamma(nodes), fall(nodes)
      integer, intent(in) :: parts
      real(dp), intent(inout) :: f(nodes, max_parts)
      real(dp) :: second(nodes)
      integer :: k, width

      if (photon%one_mode) then
         second = photon%across*r*(f(:, 3)/max(f(:, 1), tiny(f)))
         f(:, 2) = f(:, 1)*second**2
         f(:, 1) = f(:, 1)*(photon%lead*m + photon%drift*parallel + photon%along*gamma + second)**2 + photon%pedestal*f(:, 2)
      else
         f(:, 1) = f(:, 1)*m**2
         f(:, 2) = f(:, 2)*r**2
         f(:, 3) = f(:, 3)*m*r
         call bracket_parts(nodes, photon%ratio, f(:, :bracket_size))
      end if
      width = brackets_of(photon)
      do k = width + 1, parts
         f(:, k) = f(:, k - width)*fall
      end do
   end subroutine set_brackets
end module cyclo_wave
