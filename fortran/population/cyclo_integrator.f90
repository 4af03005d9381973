!> The integrator that serves every distribution, in a tangled field and at an angle.
!>
!> The outer sum runs over harmonics. Each term is an integral along that harmonic's resonance, which a
!> type that extends `resonance` describes. Emission and absorption are parts of the same integral.
module cyclo_integrator
   use cyclo_bessel, only: bessel_exponent, bessel_order
   use cyclo_constants, only: dp, log_smallest, log_zero
   use cyclo_distribution, only: distribution, evaluate, segment
   use cyclo_elementary, only: whole_above, whole_below
   use cyclo_peaks, only: depth_for, find_peak, integrate_bell, peak, peaked_integrand
   use cyclo_quadrature, only: integrate, max_parts, nodes
   use cyclo_series, only: harmonic_range, sum_series
   use cyclo_spectrum, only: peak_width
   implicit none
   private
   public :: resonance, sum_harmonics, log_momentum, kinetic_of

   real(dp), parameter :: loosest = 1.0e-3_dp
   !> A sum whose logarithm is below minus this is scaled up by as much, or its many terms would near underflow.
   real(dp), parameter :: faint = 400

   !> The electrons that radiate at frequency s in harmonic n, along a coordinate of the extension's choice.
   type, abstract, extends(peaked_integrand) :: resonance
      type(distribution) :: electrons
      type(bessel_order) :: order
      real(dp) :: s
      !> The photon's direction. A tangled field keeps 90 degrees, where its emission is strongest.
      real(dp) :: cosine = 0, sine = 1
      logical :: tangled = .false.
      !> Extra e-folds to follow along the resonance.
      real(dp) :: margin = 0
      !> Whether the integrand has no singularity within a segment.
      logical :: analytic = .false.
      !> The peak of the harmonic before, near which that of the next is likely to be.
      type(peak) :: latest = peak(0, 0, 0, 0)
   contains
      procedure(harmonic_setter), deferred :: set_harmonic
      procedure(bounder), deferred :: bounds
      procedure(divider), deferred :: divide
   end type resonance

   abstract interface
      pure subroutine harmonic_setter(self, n)
         import :: dp, resonance
         implicit none
         class(resonance), intent(inout) :: self
         real(dp), intent(in) :: n
      end subroutine harmonic_setter

      !> The range of the coordinate within a segment. It is empty unless range(1) < range(2).
      pure function bounder(self, stretch) result(range)
         import :: dp, resonance, segment
         implicit none
         class(resonance), intent(in) :: self
         type(segment), intent(in) :: stretch
         real(dp) :: range(2)
      end function bounder

      !> The edges of the first panels.
      pure function divider(self, core) result(edges)
         import :: dp, peak, resonance
         implicit none
         class(resonance), intent(in) :: self
         type(peak), intent(in) :: core
         real(dp) :: edges(4)
      end function divider
   end interface

   !> Its samples are the terms at harmonic numbers. Its envelope surveys the emission over log(p).
   type, extends(peaked_integrand) :: harmonic_series
      class(resonance), pointer :: path => null()
      !> The largest n |term| so far.
      real(dp) :: largest(max_parts) = tiny(1.0_dp)
   contains
      procedure :: sample => sample_terms
      procedure :: envelope => survey_envelope
   end type harmonic_series

contains

   elemental real(dp) function log_momentum(kinetic)
      real(dp), intent(in) :: kinetic

      log_momentum = log(max(kinetic*(2 + kinetic), 1.0e-24_dp))/2
   end function log_momentum

   elemental real(dp) function kinetic_of(p2)
      real(dp), intent(in) :: p2

      kinetic_of = p2/(1 + sqrt(1 + p2))
   end function kinetic_of

   !> The integral along one harmonic's resonance, segment by segment, the strongest first.
   pure subroutine harmonic_term(path, n, total)
      class(resonance), intent(inout) :: path
      real(dp), intent(in) :: n
      real(dp), intent(out) :: total(path%parts)
      type(peak) :: cores(size(path%electrons%segments))
      real(dp) :: range(2), depth, magnitude(max_parts)
      integer :: i, best
      logical :: done

      call path%set_harmonic(n)
      depth = depth_for(path%tolerance) + min(path%electrons%margin, 6.0_dp) + path%electrons%flat_margin + path%margin
      best = 1
      do i = 1, size(cores)
         cores(i)%height = log_zero
         range = path%bounds(path%electrons%segments(i))
         if (range(1) < range(2)) cores(i) = find_peak(path, range(1), range(2), depth, path%latest)
         if (cores(i)%height > cores(best)%height) best = i
      end do
      total = 0
      magnitude = 0
      if (cores(best)%height < log_smallest) return
      if (size(cores) == 1) then
         path%latest = cores(1)
         if (path%analytic .and. cores(1)%low > range(1) .and. cores(1)%high < range(2)) then
            call integrate_bell(path, cores(1), total, magnitude, done)
            if (done) return
            total = 0
            magnitude = 0
         end if
      end if
      call integrate(path, path%divide(cores(best)), total, magnitude)
      do i = 1, size(cores)
         ! A narrow peak may hold less than a low, wide one, so the cut is generous.
         if (i == best .or. cores(i)%height < cores(best)%height - 2*depth) cycle
         call integrate(path, path%divide(cores(i)), total, magnitude)
      end do
   end subroutine harmonic_term

   pure subroutine sample_terms(self, count, x, f)
      class(harmonic_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: term(self%parts), needed, crest
      integer :: i

      ! A term that is a share q of the largest may have 1/sqrt(q) times its relative error. Each term
      ! starts with the tolerance of the one before, and is done again if that proves too loose.
      ! Where fast electrons start with a step, the largest term is a narrow crest that overstates the sum.
      associate (segments => self%path%electrons%segments)
         crest = merge(50, 1, self%path%tangled .and. any(segments%sharp_low .and. segments%low > 0.1_dp))
      end associate
      self%path%tolerance = self%tolerance
      do i = 1, count
         do
            call harmonic_term(self%path, x(i), term)
            self%largest(:self%parts) = max(self%largest(:self%parts), x(i)*abs(term))
            needed = sqrt(min(crest*maxval(x(i)*abs(term)/self%largest(:self%parts)), 1.0_dp))
            needed = self%tolerance/max(needed, self%tolerance/loosest)
            if (self%path%tolerance <= 3*needed) exit
            self%path%tolerance = self%tolerance
         end do
         self%path%tolerance = needed
         f(i, :self%parts) = term
      end do
   end subroutine sample_terms

   !> The harmonic in which electrons of momentum p radiate most: that of pitch cosine beta mu.
   elemental real(dp) function ridge(path, p2)
      class(resonance), intent(in) :: path
      real(dp), intent(in) :: p2

      ridge = path%s*(1 + p2*path%sine**2)/sqrt(1 + p2)
   end function ridge

   !> The spread of harmonics about the ridge, which rounds off the steps of a distribution.
   elemental real(dp) function ridge_width(path, p2, depth)
      class(resonance), intent(in) :: path
      real(dp), intent(in) :: p2, depth
      real(dp) :: n, across

      n = max(ridge(path, p2), 1.0_dp)
      across = sqrt(1 + p2*path%sine**2)
      if (path%tangled) then
         ridge_width = peak_width(n, across, depth)
      else
         ridge_width = 2 + n*path%cosine*sqrt(p2/(1 + p2))*min(3*n**(-1/3.0_dp), 5*sqrt(across/n))
      end if
   end function ridge_width

   pure subroutine survey_envelope(self, x, exponent)
      class(harmonic_series), intent(in) :: self
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: exponent(nodes)
      real(dp) :: p2(nodes), q2(nodes), n(nodes), fall(nodes)

      p2 = exp(2*x)
      q2 = p2*self%path%sine**2
      n = self%path%s*(1 + q2)/sqrt(1 + p2)
      call evaluate(self%path%electrons, kinetic_of(p2), exponent, fall)
      call bessel_exponent(nodes, n, q2/(1 + q2), 1/(1 + q2), exponent)
      exponent = exponent + 3*x + log(min(self%path%s/(1 + p2), 1.0_dp))/3
   end subroutine survey_envelope

   !> Add up to six marks about harmonic n, where a step of the distribution shows. Its segment ends at `last`.
   pure subroutine mark_step(f, n, width, last, marks, used)
      type(harmonic_series), intent(in) :: f
      real(dp), intent(in) :: n, width, last
      real(dp), intent(inout) :: marks(:)
      integer, intent(inout) :: used
      real(dp) :: offsets(6)
      logical :: wanted(6)

      offsets = [-n/8, -n/128, -n/2048, -width, 0.0_dp, width]
      ! In a tangled field a step is a square root from below, which the error estimate of a long panel understates.
      wanted(:3) = f%path%tangled .and. f%tolerance < 1.0e-5_dp .and. offsets(:3) < -8*width
      ! A broad step needs no panel of its own, unless it would hide at the start of a long one.
      wanted(4:) = [width < n/8, .true., width < n/8 .or. (n > 4 .and. last - n > 4*width)]
      marks(used + 1:used + count(wanted)) = n + pack(offsets, wanted)
      used = used + count(wanted)
   end subroutine mark_step

   !> The harmonics that matter to within `depth` e-folds, and those at which the terms change abruptly.
   pure subroutine survey(f, depth, height, low, high, marks)
      type(harmonic_series), intent(in) :: f
      real(dp), intent(in) :: depth
      real(dp), intent(out) :: height, low, high
      real(dp), allocatable, intent(out) :: marks(:)
      type(peak) :: cores(size(f%path%electrons%segments))
      real(dp) :: p2(2), ends(2), n(2), width(2)
      logical :: sharp(2)
      integer :: i, k, used

      associate (path => f%path, segments => f%path%electrons%segments)
         do i = 1, size(cores)
            cores(i) = find_peak(f, log_momentum(segments(i)%low), log_momentum(segments(i)%high), depth)
         end do
         height = maxval(cores%height)
         allocate (marks(12*size(cores) + 2))
         marks(1) = ridge(path, exp(2*cores(maxloc(cores%height, 1))%centre))
         ! The lowest harmonics have a cusp where they are the frequency itself.
         marks(2) = merge(path%s, marks(1), path%s < 16)
         used = 2
         low = huge(low)
         high = 0
         do i = 1, size(cores)
            if (cores(i)%height < height - depth) cycle
            ends = [segments(i)%low, segments(i)%high]
            sharp = [segments(i)%sharp_low, segments(i)%sharp_high]
            p2 = exp(2*[cores(i)%low, cores(i)%high])
            where (abs([cores(i)%low, cores(i)%high] - log_momentum(ends)) < 1.0e-13_dp)
               p2 = ends*(2 + ends)
            else where
               sharp = .false.
            end where
            n = ridge(path, p2)
            width = merge(ridge_width(path, p2, depth_for(f%tolerance)), 0.0_dp, sharp)
            ! Close to the field the ridge falls before it rises, with its lowest point at gamma = cot(angle).
            low = min(low, minval(n - width), ridge(path, min(max((path%cosine/path%sine)**2 - 1, p2(1)), p2(2))))
            high = max(high, maxval(n + width))
            do k = 1, 2
               if (sharp(k)) then
                  call mark_step(f, n(k), width(k), n(2), marks, used)
               else if (size(cores) > 1) then
                  used = used + 1
                  marks(used) = n(k)
               end if
            end do
         end do
      end associate
      marks = marks(:used)
   end subroutine survey

   !> Go on from harmonic `start` towards `limit`, in growing steps, for as long as the terms count.
   pure subroutine extend(f, start, limit, step, marks, total, magnitude)
      type(harmonic_series), intent(inout) :: f
      real(dp), intent(in) :: start, limit, step, marks(:)
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      real(dp) :: done, next, reach, term(max_parts), stride

      done = start
      stride = step
      do while (done /= limit)
         next = done + sign(1.0_dp, limit - done)
         f%path%tolerance = loosest
         call harmonic_term(f%path, next, term)
         if (all(abs(term(:f%parts))*min(abs(limit - done), next) <= 0.2_dp*f%tolerance*magnitude)) exit
         reach = merge(limit, done + sign(stride, limit - done), stride >= abs(limit - done))
         call sum_series(f, 0.0_dp, min(next, reach), max(next, reach), marks, total, magnitude)
         done = reach
         stride = 4*stride
      end do
   end subroutine extend

   !> The sum over `harmonics`, each of which has a resonance.
   pure subroutine sum_harmonics(path, harmonics, total, converged)
      class(resonance), target, intent(inout) :: path
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: total(path%parts)
      logical, intent(inout) :: converged
      type(harmonic_series) :: f
      real(dp), allocatable :: marks(:)
      real(dp) :: magnitude(path%parts), depth, height, low, high, done(2), step, shortfall, lift
      integer :: attempt

      f%path => path
      f%parts = path%parts
      ! The knots of a table hide many small corners from the error estimates.
      if (size(path%electrons%segments) > 1) path%tolerance = path%tolerance/3
      f%tolerance = path%tolerance
      f%singular = .true.
      total = 0
      magnitude = 0
      lift = 0
      if (harmonics%last - harmonics%first < 4) then
         call sum_series(f, 0.0_dp, harmonics%first, harmonics%last, [real(dp) ::], total, magnitude)
      else
         depth = depth_for(f%tolerance) + path%electrons%margin + path%electrons%flat_margin + path%margin
         done = [huge(low), 0.0_dp]
         do attempt = 1, 2
            call survey(f, depth, height, low, high, marks)
            ! Near the field, the ridge can understate the emission by half of its exponent.
            if (height < (1 + 1.5_dp*path%cosine)*(log_smallest - 40)) exit
            if (attempt == 1 .and. height < -faint) then
               lift = faint
               height = height + lift
               path%electrons%log_norm = path%electrons%log_norm + lift
            end if
            low = min(max(whole_below(low), harmonics%first), harmonics%last)
            high = min(max(whole_above(high), low), harmonics%last)
            if (low >= done(1) .and. high <= done(2)) exit
            done = [low, high]
            total = 0
            magnitude = 0
            call sum_series(f, 0.0_dp, low, high, marks, total, magnitude)
            step = max(high - low, 1.0e-12_dp*high)
            call extend(f, high, harmonics%last, anint(max(step/4, 3.0_dp)), marks, total, magnitude)
            call extend(f, low, harmonics%first, anint(max(min(step, low)/2, 3.0_dp)), marks, total, magnitude)
            ! Between lines, the electrons that the survey ranked first may not radiate at all.
            shortfall = height - log(max(maxval(magnitude), tiny(depth)))
            if (shortfall < 8) exit
            depth = depth + shortfall
         end do
      end if
      if (lift > 0) total = total*exp(-lift)
      converged = converged .and. f%converged .and. path%converged
   end subroutine sum_harmonics
end module cyclo_integrator
