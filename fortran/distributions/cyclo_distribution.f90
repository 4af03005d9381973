!> Distributions of electrons, as g = (dN/dgamma)/(gamma p) for one electron in all, times a factor in pitch angle.
!>
!> The integrators see a distribution through `evaluate` and its public properties alone. A new kind needs a
!> case there, and a constructor that sets those properties.
module cyclo_distribution
   use cyclo_constants, only: dp, infinity, log_zero
   use cyclo_elementary, only: exp_or_zero, log_one_plus, take_log
   use cyclo_knots, only: evaluate_knots, is_gentle, knot_pieces, knot_table, knots_between, make_knots, nodes_of_pieces, segment
   use cyclo_macdonald, only: scaled_k2
   use cyclo_pitch, only: pitch_factor
   use cyclo_power_law, only: cyclo_variable_gamma, evaluate_power_law, power_law_of, power_law_shape
   use cyclo_quadrature, only: integrand, integrate, max_parts, nodes
   implicit none
   private
   public :: distribution, segment, maxwellian, power_law, kappa_law, interpolated, evaluate
   public :: between, joined, some_segments, scaled, with_pitch, with_steps, step_jump, smooth_pieces
   public :: broken_power_law, number_at

   integer, parameter :: kind_thermal = 1, kind_power_law = 2, kind_kappa = 3, kind_tabulated = 4
   !> Tails without end are followed up to this kinetic energy.
   real(dp), parameter, public :: highest = 1.0e28_dp
   !> The e-folds by which the slope of g can lift the absorption of electrons that emit little, unless g is an exponential.
   real(dp), parameter, public :: plain_margin = 3
   !> The absorption has -dg/dgamma, so the step up at the lower end counts as negative, and the step down as positive.
   real(dp), parameter, public :: step_signs(2) = [-1, 1]
   !> The error of a normalisation. The estimate that is held to it is a hundred times too high.
   real(dp), parameter :: norm_tolerance = 1.0e-9_dp

   type :: distribution
      integer, private :: kind = 0
      real(dp), private :: index = 0, width = 1
      type(power_law_shape), private :: law
      type(knot_table), allocatable, private :: knots
      !> The logarithm of the factor that normalises g.
      real(dp) :: log_norm = 0
      !> Positive if g is one exponential with this kT/mc^2. The absorption then follows from the emission.
      real(dp) :: theta = 0
      !> kappa is positive if g is a kappa distribution of this width, and no more.
      real(dp) :: kappa = 0, kappa_width = 0
      type(pitch_factor) :: pitch
      !> Whether g has no singularity within a segment, in any derivative.
      logical :: analytic = .false.
      !> Whether a segment may hold many knots, and so follows no one formula.
      logical :: has_knots = .false.
      !> Whether it has no feature, so that its emission and its absorption come from one and the same peak in energy.
      logical :: one_peak = .false.
      !> Whether the integral behind its normalisation converged.
      logical :: normalised = .true.
      !> Whether g stays finite at rest. It does not if dN/dgamma does.
      logical :: finite_at_rest = .false.
      !> dN/dgamma falls everywhere as fast as gamma to minus this, and has no feature, if this is positive.
      real(dp) :: steepness = 0
      !> Extra e-folds to follow, where absorption may come from far below the electrons that emit.
      real(dp) :: margin = 0
      !> More of them where g is so flat that the electrons which emit hardly absorb.
      real(dp) :: flat_margin = 0
      !> The stretches of kinetic energy that hold electrons, in order. Within each, g is smooth.
      type(segment), allocatable :: segments(:)
      !> Whether the lowest energy itself belongs to other electrons.
      logical :: open_below = .false.
      !> Kinetic energies within a segment about which g changes its slope, or 0.
      real(dp) :: bends(2) = 0
      !> The kinetic energies of a step up and a step down that count in the absorption, or 0.
      real(dp) :: steps(2) = 0
   end type distribution

   !> p/(gamma + p) times the shape of a kappa distribution, as a function of p.
   type, extends(integrand) :: kappa_remainder
      real(dp) :: index, width
   contains
      procedure :: sample => sample_remainder
   end type kappa_remainder

contains

   !> log(g) and its fall, -d log(g)/dgamma, at the kinetic energies gamma - 1.
   pure subroutine evaluate(electrons, kinetic, log_g, fall)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: kinetic(nodes)
      real(dp), intent(out) :: log_g(nodes), fall(nodes)
      real(dp) :: p2(nodes), states(nodes)

      select case (electrons%kind)
      case (kind_thermal)
         fall = 1/electrons%width
         log_g = -kinetic*fall
      case (kind_kappa)
         log_g = kinetic/electrons%width
         call log_one_plus(nodes, log_g)
         log_g = -electrons%index*log_g
         fall = electrons%index/(electrons%width + kinetic)
      case default
         ! These kinds give dN/dgamma, and the fall of that over gamma^2, which does not cancel at high energy.
         if (electrons%kind == kind_power_law) then
            call evaluate_power_law(electrons%law, kinetic, log_g, fall)
         else
            call evaluate_knots(electrons%knots, kinetic, log_g, fall)
         end if
         p2 = max(kinetic*(2 + kinetic), 1.0e-100_dp)
         states = p2*(1 + kinetic)**2
         call take_log(nodes, states)
         log_g = log_g - states/2
         ! Where g is flat the two terms cancel, and what rounding leaves would never converge.
         states = 1/((1 + kinetic)*p2)
         fall = merge(fall + states, 0.0_dp, abs(fall + states) > 1.0e-13_dp*states)
      end select
      log_g = max(log_g + electrons%log_norm, log_zero)
   end subroutine evaluate

   pure type(distribution) function maxwellian(theta) result(electrons)
      real(dp), intent(in) :: theta

      electrons%kind = kind_thermal
      electrons%width = theta
      electrons%theta = theta
      electrons%one_peak = .true.
      electrons%bends = [theta, 30*theta]
      electrons%analytic = .true.
      electrons%finite_at_rest = .true.
      electrons%segments = [segment(0, 2000*theta, .false., .false.)]
      electrons%log_norm = -log(theta*scaled_k2(1/theta))
   end function maxwellian

   !> Where dN/dgamma has a logarithmic slope near 2, the fall of g tends to 1/gamma^3 in place of 1/gamma.
   !> This is how many e-folds that costs the absorption, over a `span` in gamma.
   pure real(dp) function flatness(slopes, span)
      real(dp), intent(in) :: slopes(:), span

      flatness = -log(min(max(minval(abs(slopes - 2)), 1/span**2), 1.0_dp))
   end function flatness

   pure type(distribution) function power_law(law) result(electrons)
      type(power_law_shape), intent(in) :: law
      real(dp) :: span

      span = (1 + min(law%high, highest))/(1 + law%low)
      electrons%kind = kind_power_law
      electrons%law = law
      electrons%log_norm = law%log_norm
      electrons%normalised = law%normalised
      electrons%analytic = .true.
      electrons%margin = plain_margin
      electrons%one_peak = law%index > 0.5_dp
      if (.not. electrons%one_peak) electrons%margin = plain_margin + log(span)
      if (law%index < -1) electrons%flat_margin = flatness([-law%index], span)
      allocate (electrons%segments(1), source=segment(law%low, min(law%high, highest), .true., law%sharp_high))
      if (law%rate > 0) then
         electrons%bends = min(law%low + [1, 30]/law%rate, law%high)
      else if (law%variable == cyclo_variable_gamma .or. law%low > 1) then
         electrons%steepness = law%index
      end if
   end function power_law

   !> Two power laws in gamma that meet at the second of three Lorentz factors, as a table with a double knot there.
   pure type(distribution) function broken_power_law(indices, gamma) result(electrons)
      real(dp), intent(in) :: indices(2), gamma(3)
      type(power_law_shape) :: laws(2)
      real(dp) :: kinetic(3), logarithm(3), log_numbers(2), heights(3)
      integer :: k

      kinetic = min(gamma - 1, highest)
      logarithm = kinetic
      call log_one_plus(3, logarithm)
      heights = -indices([1, 1, 2])*(logarithm - logarithm(2))
      do k = 1, 2
         ! Each law is normalised by itself. Its number, for a height of 1 at the break, is the inverse of its height there.
         laws(k) = power_law_of(indices(k), gamma(k), gamma(k + 1), infinity, cyclo_variable_gamma)
         log_numbers(k) = indices(k)*log(gamma(2)/laws(k)%unit) - laws(k)%log_norm
      end do
      electrons%kind = kind_tabulated
      electrons%log_norm = -maxval(log_numbers) - log(sum(exp(max(log_numbers - maxval(log_numbers), -100.0_dp))))
      electrons%knots = knot_table(kinetic([1, 2, 2, 3]), logarithm([1, 2, 2, 3]), heights([1, 2, 2, 3]), -indices([1, 1, 2, 2]))
      electrons%segments = [segment(kinetic(1), kinetic(2), .true., .true.), &
                            segment(kinetic(2), kinetic(3), .true., gamma(3) < infinity)]
      electrons%margin = plain_margin
      if (minval(indices) <= 0.5_dp) electrons%margin = plain_margin + (logarithm(3) - logarithm(1))
      if (minval(indices) < -1) electrons%flat_margin = flatness(-indices, (1 + kinetic(3))/gamma(1))
   end function broken_power_law

   !> dN/dgamma for one electron in all, which is 0 outside the segments.
   pure function number_at(electrons, kinetic) result(number)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: kinetic(nodes)
      real(dp) :: number(nodes), within(nodes), fall(nodes)

      within = min(max(kinetic, electrons%segments(1)%low), electrons%segments(size(electrons%segments))%high)
      call evaluate(electrons, within, number, fall)
      ! This is the floor that `evaluate` gives the states at rest.
      number = number + log(max(within*(2 + within), 1.0e-100_dp)*(1 + within)**2)/2
      call exp_or_zero(nodes, number)
      where (kinetic /= within .or. (kinetic == 0 .and. electrons%finite_at_rest)) number = 0
   end function number_at

   !> Its number is that of gamma p = p^2 + p/(gamma + p). Both parts are positive, so a cold one keeps its digits.
   pure type(distribution) function kappa_law(kappa, width) result(electrons)
      real(dp), intent(in) :: kappa, width
      !> Past this many e-folds of g, the rest of the second part is below the rounding of the whole.
      real(dp), parameter :: spent = 50
      type(kappa_remainder) :: f
      real(dp) :: top, energies(4), total(1), magnitude(1)

      electrons%kind = kind_kappa
      electrons%index = kappa + 1
      electrons%width = kappa*width
      electrons%analytic = .true.
      electrons%finite_at_rest = .true.
      electrons%margin = plain_margin
      electrons%one_peak = .true.
      electrons%bends = [width, 30*width]
      top = highest
      if (kappa > 10) top = min(top, 2*kappa*width*exp(400/kappa)*sinh(400/kappa))  ! where g has fallen by e^-800
      electrons%segments = [segment(0, top, .false., .false.)]
      f%index = electrons%index
      f%width = electrons%width
      f%singular = .true.
      f%tolerance = norm_tolerance
      total = 2*kappa*width**2/(kappa - 1)*(1 + kappa*width/(kappa - 2))
      magnitude = total
      energies = [0.0_dp, electrons%bends, spent*width*exp(spent/(kappa + 1))]
      call integrate(f, sqrt(energies*(2 + energies)), total, magnitude)
      electrons%log_norm = -log(total(1))
      electrons%normalised = f%converged
      electrons%kappa = kappa
      electrons%kappa_width = width
   end function kappa_law

   pure subroutine sample_remainder(self, count, x, f)
      class(kappa_remainder), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: gamma(nodes)

      gamma = sqrt(1 + x**2)
      f(:, 1) = x**2/((1 + gamma)*self%width)
      call log_one_plus(count, f(:, 1))
      f(:, 1) = -self%index*f(:, 1)
      call exp_or_zero(count, f(:, 1))
      f(:, 1) = f(:, 1)*x**2/(gamma*(gamma + x))
   end subroutine sample_remainder

   !> The distribution through the given points, and the logarithm of its number density.
   pure subroutine interpolated(gamma, dn_dgamma, electrons, log_density)
      real(dp), intent(in) :: gamma(:), dn_dgamma(:)
      type(distribution), intent(out) :: electrons
      real(dp), intent(out) :: log_density

      electrons%kind = kind_tabulated
      electrons%has_knots = .true.
      electrons%margin = plain_margin + log(gamma(size(gamma))/gamma(1))
      allocate (electrons%knots)
      call make_knots(gamma, dn_dgamma, electrons%knots, electrons%segments)
      electrons%flat_margin = flatness(electrons%knots%slope, gamma(size(gamma))/gamma(1))
      electrons%one_peak = is_gentle(electrons%knots)
      electrons%log_norm = -log(number_in(electrons))
      log_density = log(maxval(dn_dgamma)) - electrons%log_norm
   end subroutine interpolated

   !> The integral of a table over gamma.
   pure real(dp) function number_in(electrons) result(total)
      type(distribution), intent(in) :: electrons
      !> A table that starts at rest has nothing that counts below this share of its second knot.
      real(dp), parameter :: least_share = 1.0e-14_dp
      real(dp), allocatable :: edges(:)
      real(dp), dimension(nodes) :: kinetic, lengths, g, fall, sums
      integer :: first

      associate (knots => electrons%knots%kinetic)
         call knot_pieces(electrons%knots, [merge(knots(1), least_share*knots(2), knots(1) > 0), knots(size(knots))], 1.0_dp, edges)
      end associate
      sums = 0
      do first = 1, size(edges) - 1, 2
         call nodes_of_pieces(edges, first, kinetic, lengths)
         call evaluate(electrons, kinetic, g, fall)
         call exp_or_zero(nodes, g)
         sums = sums + g*(1 + kinetic)*sqrt(kinetic*(2 + kinetic))*lengths
      end do
      total = sum(sums)
   end function number_in

   !> The same electrons, without those outside some ranges of kinetic energy, which are in order and apart.
   pure type(distribution) function between(electrons, low, high) result(rest)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: low(:), high(:)
      type(segment), allocatable :: kept(:)
      integer :: i, k, used

      allocate (kept(size(electrons%segments) + size(low)))
      used = 0
      do k = 1, size(low)
         do i = 1, size(electrons%segments)
            associate (it => electrons%segments(i))
               if (it%high <= low(k) .or. it%low >= high(k)) cycle
               used = used + 1
               kept(used) = segment(max(it%low, low(k)), min(it%high, high(k)), &
                                    it%sharp_low .or. it%low < low(k), it%sharp_high .or. it%high > high(k))
            end associate
         end do
      end do
      rest = electrons
      rest%kappa = 0
      rest%segments = kept(:used)
   end function between

   !> The same electrons, without those outside the segments from `first` to `last`. The cost is that of these alone.
   pure type(distribution) function some_segments(electrons, first, last) result(part)
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: first, last

      part%kind = electrons%kind
      part%has_knots = electrons%has_knots
      part%log_norm = electrons%log_norm
      part%knots = knots_between(electrons%knots, electrons%segments(first)%low, electrons%segments(last)%high)
      part%pitch = electrons%pitch
      part%margin = electrons%margin
      part%flat_margin = electrons%flat_margin
      part%segments = electrons%segments(first:last)
      part%segments(1)%sharp_low = .true.
      part%segments(last - first + 1)%sharp_high = .true.
      part%steps = merge(electrons%steps, 0.0_dp, [first == 1, last == size(electrons%segments)])
      if (first > 1) part%open_below = electrons%segments(first - 1)%high == part%segments(1)%low
   end function some_segments

   !> The `edges` of pieces in which a distribution is analytic, and changes by a few e-folds at most.
   pure subroutine smooth_pieces(electrons, ends, longest, edges)
      type(distribution), intent(in) :: electrons
      !> Two kinetic energies, and the longest piece in log(p).
      real(dp), intent(in) :: ends(2), longest
      real(dp), allocatable, intent(out) :: edges(:)
      integer :: pieces, k
      real(dp), parameter :: grid(nodes) = [((k - 0.5_dp)/nodes, k=1, nodes)], efolds = 3, most = 1000
      real(dp) :: kinetic(nodes), log_g(nodes), fall(nodes), length

      if (electrons%has_knots) then
         call knot_pieces(electrons%knots, ends, longest, edges)
         return
      end if
      length = log(ends(2)/ends(1))
      kinetic = ends(1)*exp(length*grid)
      call evaluate(electrons, kinetic, log_g, fall)
      pieces = ceiling(min(max(length*max(maxval(abs(fall)*kinetic)/efolds, 1/longest), 1.0_dp), most))
      edges = [(ends(1)*exp(length*k/pieces), k=0, pieces - 1), ends(2)]
   end subroutine smooth_pieces

   !> The same electrons as one segment, if they have `one_peak`. An integral then has to find the small corners of a table.
   pure type(distribution) function joined(electrons)
      type(distribution), intent(in) :: electrons

      joined = electrons
      joined%segments = [segment(electrons%segments(1)%low, maxval(electrons%segments%high), .true., .true.)]
      joined%margin = plain_margin
      joined%flat_margin = 0
   end function joined

   !> The same electrons, whose absorption counts the steps at their two ends. Nothing lies below a start from rest.
   pure type(distribution) function with_steps(electrons)
      type(distribution), intent(in) :: electrons

      with_steps = electrons
      associate (lowest => electrons%segments(1), top => electrons%segments(size(electrons%segments)))
         with_steps%steps = merge([lowest%low, top%high], 0.0_dp, [lowest%sharp_low, top%sharp_high])
      end associate
   end function with_steps

   !> The fall of g across the lower or the upper step, or 0 if that does not count.
   pure real(dp) function step_jump(electrons, side) result(jump)
      type(distribution), intent(in) :: electrons
      integer, intent(in) :: side
      real(dp) :: g(nodes), fall(nodes)

      jump = 0
      if (electrons%steps(side) == 0) return
      call evaluate(electrons, spread(electrons%steps(side), 1, nodes), g, fall)
      call exp_or_zero(1, g)
      jump = step_signs(side)*g(1)
   end function step_jump

   !> The same electrons, times a factor in pitch angle. They are then no Maxwellian, and no kappa distribution.
   pure type(distribution) function with_pitch(electrons, pitch)
      type(distribution), intent(in) :: electrons
      type(pitch_factor), intent(in) :: pitch

      with_pitch = electrons
      with_pitch%pitch = pitch
      with_pitch%theta = 0
      with_pitch%margin = max(electrons%margin, plain_margin)
      with_pitch%kappa = 0
   end function with_pitch

   !> The same electrons, exp(logarithm) times as many.
   pure type(distribution) function scaled(electrons, logarithm)
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: logarithm

      scaled = electrons
      scaled%log_norm = electrons%log_norm + logarithm
   end function scaled
end module cyclo_distribution
