!> rho_Q and rho_V of any distribution, at any frequency and angle, from the closed sum of cyclo_closed_kernel.
!>
!> It has three parts: the orders below the split; the smooth part of those above; and their ripple, the principal value of
!> pi cot(pi a) times the absorption of order a. The ripple is exponentially small wherever that absorption is smooth over one
!> harmonic. So it needs only windows: one at the lowest orders, and one at each edge that the Doppler shift leaves sharp.
module cyclo_closed_sum
   use cyclo_closed_kernel, only: faraday_parts, part_q, part_v, split_order
   use cyclo_closed_orders, only: order_integrand, orders_from, over_orders, over_step, resonances, resonances_of, step_at
   use cyclo_closed_smooth, only: smooth_part, smooth_step
   use cyclo_constants, only: dp
   use cyclo_distribution, only: distribution, evaluate, some_segments, step_signs, with_steps
   use cyclo_elementary, only: first_true, sort, whole_below
   use cyclo_energy_panels, only: energy_rounding
   use cyclo_estimate, only: computed, estimate, unconverged, unknown
   use cyclo_interrupt, only: poll
   use cyclo_poles, only: fewest_open, integrate_poles
   use cyclo_quadrature, only: max_parts, nodes
   use cyclo_wave, only: last_line, place_line, wave
   implicit none
   private
   public :: by_closed_sum

   !> Nearer to 90 degrees, rounding hides the Doppler shift. rho_Q is even in the cosine there, and rho_V linear.
   real(dp), parameter :: least_cosine = 1.0e-8_dp
   !> The segments of a table that are taken together. An ellipse crosses them all, so the cost grows with their square.
   integer, parameter :: group_size = 16
   !> Electrons below this kinetic energy crowd about the order s, and need panels that are even in log|a - s|.
   real(dp), parameter :: slow = 0.02_dp
   !> The cells that a window reaches past a feature before it opens, and those of its open panel.
   real(dp), parameter :: guard = 2, open_cells = 2*fewest_open
   !> A feature that is narrower from end to end than this many harmonics needs panels of its own.
   real(dp), parameter :: sharp = 3
   !> If the parts cancel to less than this share, they are done again with a tolerance that makes up for it.
   real(dp), parameter :: cancelled = 0.1_dp
   !> Rounding allows no finer tolerance than these, for the whole and for a step.
   real(dp), parameter :: finest = 1.0e-12_dp, finest_step = 1.0e-10_dp

   !> rho so far, the sum of the sizes of its parts, and the size of what it will stand beside.
   type :: tally
      real(dp) :: rho(2) = 0, parts(2) = 0, others(2) = 0
      !> The rounding error of rho_V.
      real(dp) :: noise = 0
      logical :: converged = .true.
   end type tally

   !> The stretches of orders in which the absorption is not smooth over a harmonic, and the panel edges within them.
   type :: rough_orders
      real(dp), allocatable :: lows(:), highs(:), marks(:)
   end type rough_orders

contains

   pure subroutine add(sums, part)
      type(tally), intent(inout) :: sums
      real(dp), intent(in) :: part(2)

      sums%rho = sums%rho + part
      sums%parts = sums%parts + abs(part)
   end subroutine add

   !> The size beside which the error of the next part counts.
   pure function scale_of(sums)
      type(tally), intent(in) :: sums
      real(dp) :: scale_of(2)

      scale_of = max(sums%others, abs(sums%rho))
   end function scale_of

   !> a - s for electrons of a kinetic energy and a pitch cosine. It keeps its digits if they are slow.
   elemental real(dp) function shift_of(photon, kinetic, xi)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: kinetic, xi

      shift_of = photon%s*(kinetic - photon%cosine*xi*sqrt(kinetic*(2 + kinetic)))
      if (kinetic > 1) shift_of = order_of(photon, kinetic, xi) - photon%s
   end function shift_of

   !> a itself, which keeps its digits if they are fast and move towards the observer.
   elemental real(dp) function order_of(photon, kinetic, xi)
      type(wave), intent(in) :: photon
      real(dp), intent(in) :: kinetic, xi
      real(dp) :: p

      p = sqrt(kinetic*(2 + kinetic))
      order_of = photon%s*(1/(1 + kinetic + p) + p*(photon%sine**2/(1 + photon%cosine) + photon%cosine*(1 - xi)))
   end function order_of

   !> The kinetic energies at which the distribution has a step, a corner or a bend.
   pure function landmarks(electrons)
      type(distribution), intent(in) :: electrons
      real(dp), allocatable :: landmarks(:)

      associate (segments => electrons%segments, last => size(electrons%segments))
         landmarks = pack([segments%low, segments%high, electrons%bends], &
                          [segments%sharp_low, segments%sharp_high .and. segments%high /= [segments(2:)%low, 0.0_dp], &
                           electrons%bends > segments(1)%low .and. electrons%bends < segments(last)%high])
      end associate
   end function landmarks

   !> The integral of f between two values of x, and that of its size.
   pure subroutine integrate_part(f, range, marks, sums, total, magnitude)
      class(order_integrand), intent(inout) :: f
      real(dp), intent(in) :: range(2), marks(:)
      type(tally), intent(in) :: sums
      real(dp), intent(out) :: total(faraday_parts), magnitude(faraday_parts)

      total = 0
      magnitude = [scale_of(sums), 0.0_dp]
      ! The cotangent magnifies an error of its samples about fourfold.
      f%others = merge(magnitude/4, 0.0_dp, f%cotangent)
      call integrate_poles(f, range(1), range(2), marks, total, magnitude)
   end subroutine integrate_part

   !> Add the orders in a `range`. That and the `marks` are counted from the origin of f.
   pure subroutine add_orders(f, range, marks, sums)
      type(over_orders), intent(inout) :: f
      real(dp), intent(in) :: range(2), marks(:)
      type(tally), intent(inout) :: sums
      real(dp) :: total(faraday_parts), magnitude(faraday_parts)

      call integrate_part(f, range, marks, sums, total, magnitude)
      call add(sums, total(part_q:part_v))
      sums%converged = sums%converged .and. f%converged
   end subroutine add_orders

   !> Add what one step gives between two orders. `is_open` says whether the window goes on beyond them.
   pure subroutine add_step(path, side, ripple, window, is_open, marks, sums)
      type(resonances), intent(in) :: path
      integer, intent(in) :: side
      logical, intent(in) :: ripple, is_open(2)
      real(dp), intent(in) :: window(2), marks(:)
      type(tally), intent(inout) :: sums
      !> Debye's term peaks within this many S of N = 0.
      real(dp), parameter :: peak(2) = [-3, 3]
      type(over_step) :: f
      real(dp), allocatable :: edges(:)
      real(dp) :: p, middle, ends(2), total(faraday_parts), magnitude(faraday_parts), left

      associate (kinetic => path%electrons%steps(side), photon => path%photon)
         if (kinetic == 0) return
         f = step_at(path, kinetic, ripple)
         p = sqrt(kinetic*(2 + kinetic))
         middle = photon%cosine*(1 + kinetic)
         ends = (window - f%whole - f%offset)/f%slope
         f%open_ends = merge(ends, huge(p), is_open)
         ends = [max(ends(1), (photon%cosine**2 - (photon%sine*p)**2)/(middle + p)), min(ends(2), middle + p)]
         edges = [(marks - f%whole - f%offset)/f%slope, pack(peak*photon%sine, .not. ripple), &
                  middle - p*photon%facing*path%electrons%pitch%features]
      end associate
      call integrate_part(f, ends, edges, sums, total, magnitude)
      ! The two halves of a step's V cancel near 90 degrees. It is then done again, with a tolerance that makes up for that.
      left = minval(max(scale_of(sums), abs(total(part_q:part_v)), tiny(left))/max(magnitude(part_q:part_v), tiny(left)))
      if (left <= 2*cancelled) then
         f%tolerance = min(max(f%tolerance*left, finest_step), f%tolerance)
         call integrate_part(f, ends, edges, sums, total, magnitude)
      end if
      call add(sums, step_signs(side)*total(part_q:part_v))
      sums%converged = sums%converged .and. f%converged
   end subroutine add_step

   !> Add the orders below the split, of those in the `span`. Slow electrons crowd about the order s, so there they are
   !> counted from s, which keeps their digits.
   pure subroutine add_low_orders(path, span, energies, cosines, sums)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: span(2), energies(:), cosines(:)
      type(tally), intent(inout) :: sums
      type(over_orders) :: from_zero, from_s
      real(dp) :: marks(size(cosines), size(energies)), range(2), border
      integer :: k

      associate (photon => path%photon, s => path%photon%s, segments => path%electrons%segments)
         border = min(split_order, span(2))
         if (minval(energies) < slow) border = min(border, s/2)
         do k = 1, size(energies)
            marks(:, k) = order_of(photon, energies(k), cosines)
         end do
         from_zero = orders_from(path, 0.0_dp, ripple=.false.)
         ! An edge also shows where it crosses the peak of Debye's term, at N = 0.
         call add_orders(from_zero, [span(1), border], [marks, pack(s*photon%sine**2*(1 + energies), energies*photon%sine > 1)], &
                         sums)
         if (border < min(split_order, span(2))) then
            do k = 1, size(energies)
               marks(:, k) = shift_of(photon, energies(k), cosines)
            end do
            range(1) = shift_of(photon, nearest_energy(photon, path%electrons), 1.0_dp)
            range(2) = shift_of(photon, segments(size(segments))%high, -1.0_dp)
            from_s = orders_from(path, s, ripple=.false.)
            call add_orders(from_s, [max(range(1), -s/2), min(range(2), split_order - s)], [marks], sums)
         end if
      end associate
      do k = 1, 2
         call add_step(path, k, .false., [0.0_dp, split_order], [.false., .false.], [real(dp) ::], sums)
      end do
   end subroutine add_low_orders

   !> The kinetic energy of the electrons that have the lowest order. That is s S, at gamma = 1/S.
   pure real(dp) function nearest_energy(photon, electrons)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons

      nearest_energy = min(max(photon%cosine**2/(photon%sine*(1 + photon%sine)), electrons%segments(1)%low), &
                           electrons%segments(size(electrons%segments))%high)
   end function nearest_energy

   !> Whether a feature of the absorption about three orders can leave a ripple that counts.
   pure logical function leaves_ripple(path, orders, damping, sums)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: orders(3), damping
      type(tally), intent(in) :: sums
      !> A step of the absorption leaves its height times log|sin(pi a)|, which rounding keeps below this.
      real(dp), parameter :: resonance = 30
      type(over_orders) :: f
      real(dp) :: x(nodes), samples(nodes, max_parts)

      f = orders_from(path, anint(orders(2)), ripple=.true.)
      x = max(orders(3), split_order) - f%whole
      x(:3) = max(orders, split_order) - f%whole
      f%others = [scale_of(sums), 0.0_dp]
      call f%sample(3, x, samples)
      leaves_ripple = any(resonance*exp(-damping)*maxval(abs(samples(:3, part_q:part_v)), 1) > f%tolerance*scale_of(sums))
   end function leaves_ripple

   pure type(rough_orders) function rough_orders_of(path, span, energies, sums) result(rough)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: span(2), energies(:)
      type(tally), intent(in) :: sums
      !> -log(e/4 pi), and the square of the reach in widths for each e-fold: 2 for a Gaussian, with room for its skew.
      real(dp), parameter :: fall_per_order = 1.5_dp, reach_per_fold = 2.5_dp
      real(dp) :: depth, last_rough, ridge, width, damping, reach, shell(2), corner
      logical :: counts, stepped
      integer :: i, k

      ! Where the absorption sets in at the order a, it rises as a power a, whose Fourier transform is (e/4 pi)^a.
      depth = 2 - log(path%tolerance)
      last_rough = depth/fall_per_order
      rough%lows = pack([split_order], [span(1) < last_rough])
      rough%highs = pack([max(min(last_rough, path%photon%s), span(1), split_order)], [span(1) < last_rough])
      rough%marks = pack([span(1)], [span(1) < last_rough])
      do k = 1, size(energies)
         associate (photon => path%photon, electrons => path%electrons, kinetic => energies(k))
            stepped = kinetic > 0 .and. any(kinetic == electrons%steps)
            shell = order_of(photon, kinetic, [1.0_dp, -1.0_dp])
            if (shell(2) < split_order) cycle
            call place_line(photon, kinetic, ridge, width, damping)
            if (ridge > last_line) cycle
            reach = sqrt(reach_per_fold*depth)*width
            counts = damping < depth
            if (counts .and. .not. stepped) counts = leaves_ripple(path, ridge + [-2, 0, 2]*width, damping, sums)
            if (counts) call add_feature([max(ridge - reach, shell(1)), min(ridge + reach, shell(2))], ridge, rough)
            ! Nothing damps a corner in pitch angle.
            do i = 1, size(electrons%pitch%features)
               corner = order_of(photon, kinetic, photon%facing*electrons%pitch%features(i))
               counts = corner > split_order .and. abs(corner - ridge) < reach + last_rough
               if (counts .and. .not. stepped) counts = leaves_ripple(path, corner + [-1, 0, 1]*min(width, 1.0_dp), 0.0_dp, sums)
               if (counts) call add_feature([corner, corner], corner, rough)
            end do
         end associate
      end do
   end function rough_orders_of

   pure subroutine add_feature(ends, middle, rough)
      real(dp), intent(in) :: ends(2), middle
      type(rough_orders), intent(inout) :: rough

      rough%lows = [rough%lows, ends(1)]
      rough%highs = [rough%highs, ends(2)]
      if (ends(2) - ends(1) < sharp) then
         rough%marks = [rough%marks, ends, middle]
      else
         rough%marks = [rough%marks, whole_below([middle, (middle + ends)/2]) + 0.5_dp]
      end if
   end subroutine add_feature

   !> Add the ripple above the split, in one window for each group of rough orders that lie close together.
   pure subroutine add_ripple(path, span, energies, sums)
      type(resonances), intent(in) :: path
      real(dp), intent(in) :: span(2), energies(:)
      type(tally), intent(inout) :: sums
      type(rough_orders) :: rough
      type(over_orders) :: f
      real(dp), allocatable :: inner(:)
      real(dp) :: window(2)
      logical :: is_open(2)
      integer :: first, last, side

      rough = rough_orders_of(path, span, energies, sums)
      associate (lows => rough%lows, highs => rough%highs)
         lows = whole_below(lows + 0.5_dp) - 0.5_dp - guard
         highs = whole_below(highs + 0.5_dp) + 0.5_dp + guard
         call sort(lows)
         call sort(highs)
         first = 1
         do last = 1, size(lows)
            if (last < size(lows)) then
               if (lows(last + 1) < highs(last) + 2*open_cells) cycle
            end if
            window = [lows(first) - open_cells, highs(last) + open_cells]
            is_open = [window(1) > max(span(1), split_order), window(2) < span(2)]
            window = [max(window(1), span(1), split_order), min(window(2), span(2))]
            inner = [rough%marks, lows(first:last), highs(first:last)]
            f = orders_from(path, anint(lows(first)), ripple=.true.)
            f%open_ends = merge(window - f%whole, huge(window), is_open)
            call add_orders(f, window - f%whole, inner - f%whole, sums)
            do side = 1, 2
               call add_step(path, side, .true., window, is_open, inner, sums)
            end do
            first = last + 1
         end do
      end associate
   end subroutine add_ripple

   pure subroutine add_electrons(photon, electrons, tolerance, sums)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance
      type(tally), intent(inout) :: sums
      type(resonances) :: path
      real(dp), allocatable :: energies(:)
      real(dp) :: span(2), part(2)
      integer :: k

      path = resonances_of(photon, electrons, tolerance)
      energies = landmarks(electrons)
      span(1) = order_of(photon, nearest_energy(photon, electrons), 1.0_dp)
      span(2) = order_of(photon, electrons%segments(size(electrons%segments))%high, -1.0_dp)
      if (span(1) < split_order) then
         call add_low_orders(path, span, energies, [-1.0_dp, 1.0_dp, photon%facing*path%electrons%pitch%features], sums)
      end if
      if (span(2) <= split_order) return
      call smooth_part(photon, electrons, tolerance, scale_of(sums), part, sums%noise, sums%converged)
      call add(sums, part)
      do k = 1, 2
         if (electrons%steps(k) == 0) cycle
         call smooth_step(photon, electrons, electrons%steps(k), tolerance, scale_of(sums), part, sums%noise, sums%converged)
         call add(sums, step_signs(k)*part)
      end do
      call add_ripple(path, span, energies, sums)
   end subroutine add_electrons

   !> Leave out the far end of a formula's tail. Past gamma = s an electron adds at most in proportion to gamma, so an e-fold
   !> of energy adds at most as g gamma^4.
   pure subroutine trim_tail(electrons, s, tolerance)
      type(distribution), intent(inout) :: electrons
      real(dp), intent(in) :: s, tolerance
      integer :: k
      !> These steps reach 1e10 times the energy at which they start.
      real(dp), parameter :: e_folds(nodes) = [(1.5_dp*k, k=0, nodes - 1)]
      !> A Maxwellian ends sooner. The powers of the energy lift its tail by these e-folds, and it peaks within these kT.
      real(dp), parameter :: thermal_powers = 16, thermal_core = 4
      !> The tail is cut where an e-fold adds this share of the tolerance.
      real(dp), parameter :: tail_share = 0.1_dp
      real(dp) :: kinetic(nodes), height(nodes), fall(nodes)

      if (electrons%theta > 0) then
         electrons%segments(1)%high = (thermal_powers - log(tolerance))*electrons%theta
         electrons%bends = [thermal_core*electrons%theta, 0.0_dp]
         return
      end if
      associate (tail => electrons%segments(1))
         kinetic = min(max(s, 1.0_dp, tail%low, maxval(electrons%bends))*exp(e_folds), tail%high)
         call evaluate(electrons, kinetic, height, fall)
         height = height + 4*log(1 + kinetic)
         k = first_true(height < height(1) + log(tail_share*tolerance) .and. kinetic < tail%high)
         if (k == 0) return
         tail%high = kinetic(k)
         tail%sharp_high = .false.
         electrons%steps(2) = 0
      end associate
   end subroutine trim_tail

   !> rho alone. Its errors may be the tolerance times `others`, too. The steps of anisotropic electrons always count, since
   !> without them rho_Q has a false term in 1/s.
   pure type(estimate) function by_closed_sum(photon, electrons, tolerance, others) result(found)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance, others(2)
      type(distribution) :: counted

      counted = electrons
      if (.not. electrons%pitch%isotropic) counted = with_steps(electrons)
      if (electrons%analytic) call trim_tail(counted, photon%s, tolerance)
      found = sum_in_groups(photon, counted, tolerance, others)
   end function by_closed_sum

   pure type(estimate) function sum_in_groups(photon, electrons, tolerance, others) result(found)
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      real(dp), intent(in) :: tolerance, others(2)
      real(dp), parameter :: immense = 1.0e80_dp
      type(wave) :: tilted
      type(tally) :: sums
      real(dp) :: asked, left, factors(2)
      integer :: pass, first, last
      logical :: stopped

      tilted = photon
      tilted%cosine = max(photon%cosine, least_cosine)
      factors = [merge(1, 0, photon%true_sine > 0)*1.0_dp, photon%facing]
      if (electrons%pitch%symmetric) factors(2) = factors(2)*photon%cosine/tilted%cosine
      asked = tolerance
      last = size(electrons%segments)
      do pass = 1, 2
         ! A term that symmetry cancels needs no digit.
         sums = tally(others=merge(others, immense, factors /= 0))
         if (last <= group_size) then
            call add_electrons(tilted, electrons, asked, sums)
         else
            do first = 1, last, group_size
               call poll(stopped)
               if (stopped) exit
               call add_electrons(tilted, some_segments(electrons, first, min(first + group_size - 1, last)), asked, sums)
            end do
         end if
         ! A second pass may ask for more than rounding leaves. It is then held against the first.
         if (sums%converged) found%rho_error = 0
         if (.not. sums%converged .and. found%rho_error(1) == 0) found%rho_error = abs(sums%rho*factors - found%rho)
         found%rho = sums%rho*factors
         left = minval(scale_of(sums)/max(sums%parts, scale_of(sums), tiny(left)))
         if (left > cancelled .or. asked <= finest) exit
         asked = max(tolerance*left, finest)
      end do
      found%rho_error = min(found%rho_error + ([0.0_dp, sums%noise] + energy_rounding(electrons)*sums%parts)*abs(factors), unknown)
      found%outcome = merge(computed, unconverged, all(found%rho_error < unknown))
   end function sum_in_groups
end module cyclo_closed_sum
