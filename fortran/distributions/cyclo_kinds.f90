!> The kinds of population: their constructors, and their numbers in Fortran 77 and C. Every density is in 1/cm^3.
module cyclo_kinds
   use cyclo_checks, only: at_rest, checked, checked_amount, checked_kappa, checked_momentum, checked_power_law, coldest, hottest, &
                           inside, is_zero, largest_gamma, largest_input, worst
   use cyclo_constants, only: dp, frozen, infinity, pi, proton_mass_ratio
   use cyclo_distribution, only: broken_power_law, interpolated, kappa_law, maxwellian, power_law, with_pitch, with_steps
   use cyclo_elementary, only: kinetic_of
   use cyclo_pitch, only: beam, loss_cone, tabulated_pitch
   use cyclo_pitch_table, only: make_pitch_table, pitch_table
   use cyclo_population_type, only: form_bare_kappa, form_distribution, form_maxwellian, form_one_energy, population
   use cyclo_power_law, only: cyclo_variable_gamma, cyclo_variable_kinetic, cyclo_variable_momentum, power_law_of
   use cyclo_status, only: cyclo_invalid_input, cyclo_out_of_range, cyclo_success
   implicit none
   private
   public :: population, population_of, number_density, whole_number
   public :: thermal_electrons, monoenergetic_electrons, power_law_electrons, kappa_electrons, tabulated_electrons
   public :: with_loss_cone, with_beam, anisotropic_electrons, bare_kappa_electrons, no_electrons
   public :: broken_power_law_electrons
   public :: stepped, continuous, as_positrons, as_protons
   public :: cyclo_variable_gamma, cyclo_variable_kinetic, cyclo_variable_momentum

   !> Kinds of population, with their parameters.
   !> @enum cyclo_kind
   integer, parameter, public :: cyclo_kind_thermal = 1  ! kT/mc^2
   integer, parameter, public :: cyclo_kind_power_law = 2  ! index, gamma_min, gamma_max, then perhaps gamma_cut and a variable
   integer, parameter, public :: cyclo_kind_kappa = 3  ! kappa, width
   integer, parameter, public :: cyclo_kind_tabulated = 4  ! all the gammas, then all the dN/dgamma; density is a factor on them
   integer, parameter, public :: cyclo_kind_monoenergetic = 5  ! gamma beta
   integer, parameter, public :: cyclo_kind_steps = 6  ! another kind and its parameters, whose steps count in alpha and rho
   integer, parameter, public :: cyclo_kind_positrons = 7  ! another kind and its parameters
   integer, parameter, public :: cyclo_kind_protons = 8  ! another kind and its parameters, in units of the proton's mc^2
   integer, parameter, public :: cyclo_kind_loss_cone = 9  ! angle, width, then another kind and its parameters
   integer, parameter, public :: cyclo_kind_beam = 10  ! angle, width, then another kind and its parameters
   integer, parameter, public :: cyclo_kind_anisotropic = 11  ! number of cosines, cosines, gammas, dN/dgamma/dcosine by gamma
   integer, parameter, public :: cyclo_kind_sum = 12  ! for each part: its number of parameters, density, kind and parameters
   integer, parameter, public :: cyclo_kind_continuous = 13  ! another kind and its parameters, integrated over real harmonics
   integer, parameter, public :: cyclo_kind_broken_power_law = 14  ! index, index_above, gamma_min, gamma_break, gamma_max

   !> The least width of a loss cone's edge or of a beam, in the cosine.
   real(dp), parameter :: narrowest_pitch = 1.0e-3_dp

contains

   !> A population of this `form`, without its energies, given their `status`. Where there are no particles, that does not count.
   pure type(population) function admitted(density, status, form) result(electrons)
      real(dp), intent(in) :: density
      integer, intent(in) :: status, form

      electrons%status = cyclo_success
      if (is_zero(density)) return
      electrons%status = worst(status, checked_amount(density))
      if (electrons%status /= cyclo_success) return
      electrons%density = density
      electrons%form = form
   end function admitted

   pure subroutine set_energies(electrons, slowest, typical, highest)
      type(population), intent(inout) :: electrons
      real(dp), intent(in) :: slowest, typical, highest

      electrons%slowest = slowest
      electrons%typical = typical
      electrons%highest = min(highest, 1.0e30_dp)
   end subroutine set_energies

   !> The typical energy of a table is its mean. A floor, or the end of a cut-off, holds no power worth a warning.
   pure subroutine set_table_energies(electrons, gamma, dn_dgamma)
      type(population), intent(inout) :: electrons
      real(dp), intent(in) :: gamma(:), dn_dgamma(:)
      real(dp), parameter :: negligible = 1.0e-6_dp
      real(dp) :: mean

      associate (n => size(gamma), y => dn_dgamma)
         mean = sum((y(2:) + y(:n - 1))*(gamma(2:) - gamma(:n - 1))*((gamma(2:) + gamma(:n - 1))/2 - 1)) &
                /max(sum((y(2:) + y(:n - 1))*(gamma(2:) - gamma(:n - 1))), tiny(mean))
         call set_energies(electrons, mean, mean, maxval(gamma, y*gamma**3 >= negligible*maxval(y*gamma**3)) - 1)
      end associate
   end subroutine set_table_energies

   pure type(population) function no_electrons()
      no_electrons%status = cyclo_success
   end function no_electrons

   pure type(population) function refused(status)
      integer, intent(in), value :: status

      refused%status = status
   end function refused

   !> A population from its kind and its parameters. With an unknown kind, a sum or a wrong count it is invalid.
   pure recursive type(population) function population_of(kind, parameters, density) result(electrons)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:), density
      real(dp), allocatable :: dn_dgamma(:)
      integer :: given

      given = size(parameters)
      select case (kind)
      case (cyclo_kind_thermal)
         if (given == 1) electrons = thermal_electrons(parameters(1), density)
      case (cyclo_kind_power_law)
         if (given == 3) electrons = power_law_electrons(parameters(1), parameters(2), parameters(3), density)
         if (given == 4) electrons = power_law_electrons(parameters(1), parameters(2), parameters(3), density, parameters(4))
         if (given == 5) then
            electrons = power_law_electrons(parameters(1), parameters(2), parameters(3), density, parameters(4), &
                                            whole_number(parameters(5)))
         end if
      case (cyclo_kind_broken_power_law)
         if (given == 5) then
            electrons = broken_power_law_electrons(parameters(1), parameters(2), parameters(3), parameters(4), parameters(5), &
                                                   density)
         end if
      case (cyclo_kind_kappa)
         if (given == 2) electrons = kappa_electrons(parameters(1), parameters(2), density)
      case (cyclo_kind_tabulated)
         if (is_zero(density) .and. given >= 4 .and. mod(given, 2) == 0) then
            electrons = no_electrons()
         else if (inside(density, 0.0_dp, huge(density))) then
            dn_dgamma = density*parameters(given/2 + 1:)
            electrons = tabulated_electrons(parameters(:given/2), dn_dgamma)
         end if
      case (cyclo_kind_monoenergetic)
         if (given == 1) electrons = monoenergetic_electrons(parameters(1), density)
      case (cyclo_kind_steps)
         electrons = stepped(inner(parameters, density))
      case (cyclo_kind_continuous)
         electrons = continuous(inner(parameters, density))
      case (cyclo_kind_positrons)
         electrons = as_positrons(inner(parameters, density))
      case (cyclo_kind_protons)
         electrons = as_protons(inner(parameters, density))
      case (cyclo_kind_loss_cone)
         if (given > 2) electrons = with_loss_cone(inner(parameters(3:), density), parameters(1), parameters(2))
      case (cyclo_kind_beam)
         if (given > 2) electrons = with_beam(inner(parameters(3:), density), parameters(1), parameters(2))
      case (cyclo_kind_anisotropic)
         if (given > 0) electrons = unpacked(whole_number(parameters(1)), parameters(2:), density)
      case default
         electrons%status = cyclo_invalid_input
      end select
   end function population_of

   !> The population that one kind holds of another: its number, and then its parameters.
   pure recursive type(population) function inner(parameters, density) result(electrons)
      real(dp), intent(in) :: parameters(:), density

      if (size(parameters) == 0) return
      if (is_zero(density)) then
         electrons = no_electrons()
      else
         electrons = population_of(whole_number(parameters(1)), parameters(2:), density)
      end if
   end function inner

   !> A small whole number among the parameters, or -1 for anything else.
   pure integer function whole_number(x)
      real(dp), intent(in) :: x

      whole_number = -1
      if (.not. inside(x, 0.0_dp, 1.0e8_dp)) return
      if (x == aint(x)) whole_number = int(x)
   end function whole_number

   !> The same distribution, of positrons.
   pure type(population) function as_positrons(electrons) result(particles)
      type(population), intent(in) :: electrons

      particles = electrons
      particles%charge = -1
      particles%mass = 1
   end function as_positrons

   !> The same distribution, of protons. Its energies and its temperature are in units of the proton's mc^2.
   pure type(population) function as_protons(electrons) result(particles)
      type(population), intent(in) :: electrons

      particles = as_positrons(electrons)
      particles%mass = proton_mass_ratio
   end function as_protons

   !> The same electrons, whose absorption and Faraday terms count the steps at the ends of their distribution.
   pure type(population) function stepped(electrons)
      type(population), intent(in) :: electrons

      stepped = electrons
      if (any(electrons%form == [form_distribution, form_maxwellian])) stepped%shape = with_steps(electrons%shape)
   end function stepped

   !> The same electrons, for which an integral over every real order from 1 up replaces the sum over harmonics.
   !> They need a distribution, and have no Faraday terms.
   pure type(population) function continuous(electrons)
      type(population), intent(in) :: electrons

      continuous = electrons
      continuous%continuous = .true.
      if (electrons%form == form_one_energy) continuous = refused(cyclo_invalid_input)
   end function continuous

   !> A relativistic Maxwellian with theta = kT/mc^2.
   pure type(population) function thermal_electrons(theta, density) result(electrons)
      real(dp), intent(in) :: theta, density

      electrons = admitted(density, checked(theta, coldest, hottest), form_maxwellian)
      if (electrons%density == 0) return
      electrons%shape = maxwellian(max(theta, frozen/2))
      call set_energies(electrons, theta, theta, 0.0_dp)
   end function thermal_electrons

   !> Electrons that all have this momentum, gamma beta.
   pure type(population) function monoenergetic_electrons(momentum, density) result(electrons)
      real(dp), intent(in) :: momentum, density

      electrons = admitted(density, checked_momentum(momentum), form_one_energy)
      if (electrons%density == 0) return
      electrons%momentum = momentum
      call set_energies(electrons, kinetic_of(momentum**2), kinetic_of(momentum**2), 0.0_dp)
      if (momentum <= at_rest) electrons = no_electrons()
   end function monoenergetic_electrons

   !> A power law: dN/dx ~ x^-index exp(-gamma/gamma_cut), where x is the `variable`. gamma_max and gamma_cut may be infinite.
   pure type(population) function power_law_electrons(index, gamma_min, gamma_max, density, gamma_cut, variable) result(electrons)
      real(dp), intent(in) :: index, gamma_min, gamma_max, density
      real(dp), intent(in), optional :: gamma_cut
      integer, intent(in), optional :: variable
      real(dp) :: cut, top
      integer :: x

      cut = infinity
      if (present(gamma_cut)) cut = gamma_cut
      x = cyclo_variable_gamma
      if (present(variable)) x = variable
      electrons = admitted(density, checked_power_law(index, gamma_min, gamma_max, cut, x == cyclo_variable_gamma), &
                           form_distribution)
      if (electrons%density > 0 .and. (x < cyclo_variable_gamma .or. x > cyclo_variable_momentum)) then
         electrons = refused(cyclo_invalid_input)
      end if
      if (electrons%density == 0) return
      electrons%shape = power_law(power_law_of(index, gamma_min, gamma_max, cut, x))
      top = min(gamma_max, cut)
      if (top == infinity .or. top <= gamma_min) top = gamma_min + 1
      call set_energies(electrons, gamma_min - 1, sqrt(gamma_min*top) - 1, min(gamma_max, gamma_min + 5*cut) - 1)
   end function power_law_electrons

   !> dN/dgamma ~ gamma^-index up to gamma_break, and ~ gamma^-index_above from there. A break outside the range leaves one
   !> power law. gamma_max may be infinite.
   pure type(population) function broken_power_law_electrons(index, index_above, gamma_min, gamma_break, gamma_max, density) &
      result(electrons)
      real(dp), intent(in) :: index, index_above, gamma_min, gamma_break, gamma_max, density
      integer :: status

      status = worst(checked_power_law(index, 1.0_dp, 2.0_dp, infinity, .true.), &
                     checked_power_law(index_above, 1.0_dp, 2.0_dp, infinity, .true.))
      if (.not. all(inside([gamma_break, gamma_min, gamma_max], 0.0_dp, infinity))) status = cyclo_invalid_input
      electrons = admitted(density, status, form_distribution)
      if (electrons%density == 0) return
      if (gamma_break <= gamma_min) then
         electrons = power_law_electrons(index_above, gamma_min, gamma_max, density)
      else if (gamma_break >= gamma_max) then
         electrons = power_law_electrons(index, gamma_min, gamma_max, density)
      else
         status = worst(checked_power_law(index, gamma_min, gamma_break, infinity, .true.), &
                        checked_power_law(index_above, gamma_break, gamma_max, infinity, .true.))
         electrons = admitted(density, status, form_distribution)
         if (electrons%density == 0) return
         electrons%shape = broken_power_law([index, index_above], [gamma_min, gamma_break, gamma_max])
         call set_energies(electrons, gamma_min - 1, sqrt(gamma_min*gamma_break) - 1, gamma_max - 1)
      end if
   end function broken_power_law_electrons

   !> A kappa distribution: dN/d^3p ~ (1 + (gamma - 1)/(kappa width))^-(kappa + 1)
   pure type(population) function kappa_electrons(kappa, width, density) result(electrons)
      real(dp), intent(in) :: kappa, width, density

      electrons = bare_kappa_electrons(kappa, width, density)
      if (electrons%form /= form_bare_kappa) return
      electrons%form = form_distribution
      electrons%shape = kappa_law(kappa, width)
   end function kappa_electrons

   !> The same for one cell in vacuum, at an angle. A ray tracer brings a new one in each, whose mixture costs less than its shape.
   pure type(population) function bare_kappa_electrons(kappa, width, density) result(electrons)
      real(dp), intent(in) :: kappa, width, density

      electrons = admitted(density, checked_kappa(kappa, width), form_bare_kappa)
      if (electrons%density == 0) return
      electrons%kappa = kappa
      electrons%width = width
      call set_energies(electrons, width, width, 0.0_dp)
      if (width < frozen) electrons = thermal_electrons(0.0_dp, density)
   end function bare_kappa_electrons

   !> A table of dN/dgamma in 1/cm^3, at rising values of gamma.
   pure type(population) function tabulated_electrons(gamma, dn_dgamma) result(electrons)
      real(dp), intent(in) :: gamma(:), dn_dgamma(:)
      real(dp) :: log_density
      integer :: last

      last = size(gamma)
      if (last < 2 .or. size(dn_dgamma) /= last) return
      if (.not. all(inside(gamma, 1.0_dp, huge(gamma)) .and. inside(dn_dgamma, 0.0_dp, huge(gamma)))) return
      if (any(gamma(2:) <= gamma(:last - 1))) return
      electrons%status = checked(gamma(last), 1.0_dp, largest_gamma)
      if (maxval(dn_dgamma) > largest_input) electrons%status = worst(electrons%status, cyclo_out_of_range)
      if (electrons%status /= cyclo_success .or. all(dn_dgamma == 0)) return
      call interpolated(gamma, dn_dgamma, electrons%shape, log_density)
      call set_table_energies(electrons, gamma, dn_dgamma)
      electrons%density = exp(log_density)
      electrons%form = form_distribution
   end function tabulated_electrons

   !> The electrons times a factor that is flat between `angle` and pi - `angle`, and a Gaussian of this width in the cosine beyond.
   pure type(population) function with_loss_cone(electrons, angle, width) result(trapped)
      type(population), intent(in) :: electrons
      real(dp), intent(in) :: angle, width

      trapped = admitted_factor(electrons, angle, width)
      if (trapped%density > 0) trapped%shape = with_pitch(electrons%shape, loss_cone(abs(cos(angle)), width))
   end function with_loss_cone

   !> The electrons times a Gaussian of this width in the pitch cosine, about `angle`.
   pure type(population) function with_beam(electrons, angle, width) result(beamed)
      type(population), intent(in) :: electrons
      real(dp), intent(in) :: angle, width

      beamed = admitted_factor(electrons, angle, width)
      if (beamed%density > 0) beamed%shape = with_pitch(electrons%shape, beam(cos(angle), width))
   end function with_beam

   !> The electrons, if they are isotropic and the parameters of a factor are valid.
   pure type(population) function admitted_factor(electrons, angle, width) result(same)
      type(population), intent(in) :: electrons
      real(dp), intent(in) :: angle, width

      same = electrons
      if (electrons%density == 0) return
      same%status = worst(checked(angle, 0.0_dp, pi), checked(width, narrowest_pitch, largest_input))
      if (.not. electrons%shape%pitch%isotropic) same%status = cyclo_invalid_input
      if (same%form == form_maxwellian) same%form = form_distribution
      if (same%status /= cyclo_success) same = refused(same%status)
   end function admitted_factor

   !> A table of dN/(dgamma dcosine) in 1/cm^3, at pitch cosines that rise from -1 to 1 along its first axis.
   pure type(population) function anisotropic_electrons(gamma, cosine, values) result(electrons)
      real(dp), intent(in) :: gamma(:), cosine(:), values(:, :)
      type(pitch_table) :: table
      real(dp), allocatable :: dn_dgamma(:)

      if (any(shape(values) /= [size(cosine), size(gamma)]) .or. any(shape(values) < 2)) return
      if (.not. (all(inside(abs(cosine), 0.0_dp, 1.0_dp)) .and. all(inside(values, 0.0_dp, largest_input)) &
                 .and. all(inside(gamma, 1.0_dp, huge(gamma))))) return
      if (cosine(1) /= -1 .or. cosine(size(cosine)) /= 1 .or. any(cosine(2:) <= cosine(:size(cosine) - 1))) return
      if (any(gamma(2:) <= gamma(:size(gamma) - 1))) return
      call make_pitch_table(gamma, cosine, values, table, dn_dgamma)
      electrons = tabulated_electrons(gamma, dn_dgamma)
      if (electrons%density > 0) electrons%shape = with_pitch(electrons%shape, tabulated_pitch(table))
   end function anisotropic_electrons

   !> The same from one list, given the number of cosines.
   pure type(population) function unpacked(cosines, list, density) result(electrons)
      integer, intent(in) :: cosines
      real(dp), intent(in) :: list(:), density
      integer :: gammas

      if (is_zero(density)) electrons = no_electrons()
      if (cosines < 2 .or. .not. inside(density, tiny(density), largest_input)) return
      gammas = (size(list) - cosines)/(cosines + 1)
      if (gammas < 2 .or. size(list) /= cosines + gammas*(cosines + 1)) return
      electrons = anisotropic_electrons(list(cosines + 1:cosines + gammas), list(:cosines), &
                                        reshape(list(cosines + gammas + 1:), [cosines, gammas]))
      electrons%density = electrons%density*density
   end function unpacked

   !> The total density of a population, in 1/cm^3.
   elemental real(dp) function number_density(electrons)
      type(population), intent(in) :: electrons

      number_density = electrons%density
   end function number_density
end module cyclo_kinds
