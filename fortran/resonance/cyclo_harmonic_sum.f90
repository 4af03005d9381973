!> The sum over harmonics that serves every distribution, in a tangled field and at an angle.
!>
!> The survey says where to start. The sum then goes on outwards for as long as the terms count.
module cyclo_harmonic_sum
   use cyclo_budget, only: knot_reserve
   use cyclo_constants, only: dp, log_smallest
   use cyclo_distribution, only: distribution, scaled, some_segments
   use cyclo_elementary, only: whole_above, whole_below
   use cyclo_harmonics, only: harmonic_range
   use cyclo_interrupt, only: poll
   use cyclo_peaks, only: depth_for
   use cyclo_quadrature, only: integrand, max_parts, nodes
   use cyclo_series, only: sum_series
   use cyclo_survey, only: harmonic_plan, off_ridge, survey
   use cyclo_wave, only: wave
   implicit none
   private
   public :: harmonic_series, sum_harmonics

   !> The tolerance of the least terms. Past it, the quadrature's error estimates cannot be trusted.
   real(dp), parameter :: loosest = 1.0e-3_dp
   !> A term may keep the tolerance of the one before it, if that is within this factor of its own.
   real(dp), parameter :: leeway = 3
   !> Where electrons above this energy start with a step, the largest term in a tangled field is a narrow
   !> logarithmic crest, which overstates the sum by up to this factor.
   real(dp), parameter :: crest_energy = 0.1_dp, crest_height = 50
   !> A flank ends where its terms, if they fell as 1/n^2, would add less than this share of the tolerance.
   real(dp), parameter :: flank_share = 0.2_dp
   !> The survey leaves out powers of n and of p. They move its height by up to this many e-folds.
   real(dp), parameter :: survey_error = 8
   !> Below this height nothing is left after underflow, though 1e17 terms add up.
   real(dp), parameter :: lowest_height = log_smallest - 40
   !> A sum whose logarithm is below minus this is scaled up by as much, or its many terms would near underflow.
   real(dp), parameter :: faint = 400
   !> Fewer harmonics than this cost less than their survey.
   integer, parameter :: few_harmonics = 5
   !> Every segment adds harmonics to sample, and work to each. So a table with more segments than the first number is
   !> summed in groups of the second, which keeps its cost linear.
   integer, parameter :: most_segments = 16, group_size = 4

   !> Its samples are the terms at harmonic numbers. An extension holds the resonance that gives them.
   type, abstract, extends(integrand) :: harmonic_series
      real(dp) :: crest = 1
      !> The size of what the sum will be added to.
      real(dp) :: others(max_parts) = 0
      !> The largest n |term| so far, and the largest n times the error of a term that stopped short.
      real(dp) :: largest(max_parts) = tiny(1.0_dp), shortfalls(max_parts) = 0
   contains
      procedure :: sample => sample_terms
      procedure(loader), deferred :: load
      procedure(term_getter), deferred :: term
   end type harmonic_series

   abstract interface
      !> Take these electrons for the terms that follow.
      pure subroutine loader(self, electrons)
         import :: distribution, harmonic_series
         implicit none
         class(harmonic_series), intent(inout) :: self
         type(distribution), intent(in) :: electrons
      end subroutine loader

      !> The results of harmonic_term.
      pure subroutine term_getter(self, n, tolerance, total, unresolved)
         import :: dp, harmonic_series
         implicit none
         class(harmonic_series), intent(inout) :: self
         real(dp), intent(in) :: n, tolerance
         real(dp), intent(out) :: total(self%parts), unresolved(self%parts)
      end subroutine term_getter
   end interface

contains

   !> A term that is a share q of the largest may have 1/sqrt(q) times its relative error. Each term
   !> starts with the tolerance of the one before, and is done again if that proves too loose.
   pure subroutine sample_terms(self, count, x, f)
      class(harmonic_series), intent(inout) :: self
      integer, intent(in) :: count
      real(dp), intent(in) :: x(nodes)
      real(dp), intent(out) :: f(nodes, max_parts)
      real(dp) :: term(max_parts), unresolved(max_parts), tried, needed
      integer :: i, m

      m = self%parts
      needed = self%tolerance
      do i = 1, count
         tried = needed
         call self%term(x(i), tried, term, unresolved)
         self%largest(:m) = max(self%largest(:m), x(i)*abs(term(:m)))
         needed = sqrt(min(self%crest*maxval(x(i)*abs(term(:m))/self%largest(:m)), 1.0_dp))
         needed = self%tolerance/max(needed, min(self%tolerance/loosest, 1.0_dp))
         if (tried > leeway*needed) call self%term(x(i), needed, term, unresolved)
         self%shortfalls(:m) = max(self%shortfalls(:m), x(i)*unresolved(:m))
         f(i, :m) = term(:m)
      end do
   end subroutine sample_terms

   !> Go on from harmonic `start` towards `limit`, in steps that grow fourfold, for as long as the terms count.
   pure subroutine add_flank(f, start, limit, step, marks, total, magnitude)
      class(harmonic_series), intent(inout) :: f
      real(dp), intent(in) :: start, limit, step, marks(:)
      real(dp), intent(inout) :: total(f%parts), magnitude(f%parts)
      real(dp) :: done, next, reach, term(f%parts), unresolved(f%parts), stride

      done = start
      stride = anint(max(step, 3.0_dp))
      do while (done /= limit)
         next = done + sign(1.0_dp, limit - done)
         call f%term(next, max(loosest, f%tolerance), term, unresolved)
         if (all(abs(term)*min(abs(limit - done), next) <= flank_share*f%tolerance*magnitude)) exit
         reach = merge(limit, done + sign(stride, limit - done), stride >= abs(limit - done))
         call sum_series(f, 0.0_dp, min(next, reach), max(next, reach), marks, total, magnitude)
         done = reach
         stride = 4*stride
      end do
   end subroutine add_flank

   !> The sum over the harmonics of a plan and their flanks. On entry, `magnitude` is that of what it will be added to.
   pure subroutine follow(f, plan, harmonics, total, magnitude)
      class(harmonic_series), intent(inout) :: f
      type(harmonic_plan), intent(in) :: plan
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(out) :: total(f%parts)
      real(dp), intent(inout) :: magnitude(f%parts)
      real(dp) :: span

      total = 0
      call sum_series(f, 0.0_dp, plan%low, plan%high, plan%marks, total, magnitude)
      span = max(plan%high - plan%low, 1000*spacing(plan%high))
      call add_flank(f, plan%high, harmonics%last, span/4, plan%marks, total, magnitude)
      call add_flank(f, plan%low, harmonics%first, min(span, plan%low)/2, plan%marks, total, magnitude)
   end subroutine follow

   pure subroutine confine(plan, harmonics)
      type(harmonic_plan), intent(inout) :: plan
      type(harmonic_range), intent(in) :: harmonics

      plan%low = min(max(whole_below(plan%low), harmonics%first), harmonics%last)
      plan%high = min(max(whole_above(plan%high), plan%low), harmonics%last)
   end subroutine confine

   !> The sum for a few segments. Its error may also be the tolerance times `others`, the size of the rest.
   pure subroutine sum_group(f, photon, electrons, harmonics, depth, others, total, magnitude)
      class(harmonic_series), intent(inout) :: f
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: depth, others(f%parts)
      real(dp), intent(out) :: total(f%parts), magnitude(f%parts)
      type(harmonic_plan) :: plan, wider
      real(dp) :: lift, floor(f%parts), shortfall

      f%largest = max(f%others, tiny(lift))
      f%shortfalls = 0
      f%crest = 1
      if (photon%tangled .and. any(electrons%segments%sharp_low .and. electrons%segments%low > crest_energy)) f%crest = crest_height
      total = 0
      magnitude = 0
      if (harmonics%last - harmonics%first + 1 < few_harmonics) then
         call f%load(electrons)
         call sum_series(f, 0.0_dp, harmonics%first, harmonics%last, [real(dp) ::], total, magnitude)
         f%converged = f%converged .and. all(f%shortfalls(:f%parts) <= harmonics%last*f%tolerance*(magnitude + others))
         return
      end if

      plan = survey(photon, electrons, depth, f%tolerance)
      if (plan%height < lowest_height) return
      if (f%others(1) > 0) then
         if (plan%height < log(f%others(1)) - depth - survey_error) return
      end if
      lift = merge(faint, 0.0_dp, plan%height < -faint)
      floor = min(others, 1.0_dp)*exp(lift)
      if (lift == 0) floor = others
      call f%load(scaled(electrons, lift))
      if (.not. electrons%pitch%broad) call off_ridge(photon, electrons, plan)
      call confine(plan, harmonics)
      magnitude = floor
      call follow(f, plan, harmonics, total, magnitude)
      ! Between lines, the electrons that the survey ranked first may not radiate at all. Then it must look deeper.
      shortfall = plan%height + lift - log(max(maxval(magnitude), tiny(depth)))
      if (shortfall > survey_error) then
         wider = survey(photon, electrons, depth + shortfall, f%tolerance)
         if (.not. electrons%pitch%isotropic) call off_ridge(photon, electrons, wider)
         call confine(wider, harmonics)
         if (wider%low < plan%low .or. wider%high > plan%high) then
            magnitude = floor
            call follow(f, wider, harmonics, total, magnitude)
         end if
      end if
      f%converged = f%converged .and. all(f%shortfalls(:f%parts) <= f%tolerance*magnitude)
      total = total*exp(-lift)
      magnitude = max(magnitude - floor, 0.0_dp)*exp(-lift)
   end subroutine sum_group

   !> The sum over `harmonics` to f%tolerance. `margin` is the resonance's own.
   pure subroutine sum_harmonics(f, photon, electrons, harmonics, margin, total)
      class(harmonic_series), intent(inout) :: f
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: margin
      real(dp), intent(out) :: total(f%parts)
      real(dp) :: depth, magnitude(f%parts)

      if (size(electrons%segments) > 1 .and. photon%tangled) f%tolerance = f%tolerance/knot_reserve
      f%singular = .true.
      depth = depth_for(f%tolerance) + electrons%margin + electrons%flat_margin + margin
      if (size(electrons%segments) <= most_segments) then
         call sum_group(f, photon, electrons, harmonics, depth, (f%others(:f%parts)), total, magnitude)
      else
         call sum_groups(f, photon, electrons, harmonics, depth, total)
      end if
   end subroutine sum_harmonics

   !> Start with the strongest group, so that the rest are cheap or negligible beside it.
   pure subroutine sum_groups(f, photon, electrons, harmonics, depth, total)
      class(harmonic_series), intent(inout) :: f
      type(wave), intent(in) :: photon
      type(distribution), intent(in) :: electrons
      type(harmonic_range), intent(in) :: harmonics
      real(dp), intent(in) :: depth
      real(dp), intent(out) :: total(f%parts)
      type(harmonic_plan) :: plan
      real(dp), allocatable :: heights(:)
      real(dp) :: part(f%parts), size_of_part(f%parts), magnitude(f%parts), reference
      integer :: groups, best, i, k
      logical :: stopped

      total = 0
      magnitude = f%others(:f%parts)
      groups = (size(electrons%segments) - 1)/group_size + 1
      allocate (heights(groups))
      do k = 1, groups
         call poll(stopped)
         if (stopped) return
         plan = survey(photon, group(k), depth, f%tolerance)
         heights(k) = plan%height
      end do
      best = maxloc(heights, 1)
      do i = 0, groups - 1
         call poll(stopped)
         if (stopped) return
         k = modulo(best - 1 + i, groups) + 1
         reference = min(heights(best), log(max(maxval(magnitude), tiny(depth))))
         if (heights(k) < reference - depth - log(real(groups, dp))) cycle
         call sum_group(f, photon, group(k), harmonics, depth, magnitude/groups, part, size_of_part)
         total = total + part
         magnitude = magnitude + size_of_part
      end do

   contains

      pure type(distribution) function group(k)
         integer, intent(in) :: k

         group = some_segments(electrons, group_size*(k - 1) + 1, min(group_size*k, size(electrons%segments)))
      end function group
   end subroutine sum_groups
end module cyclo_harmonic_sum
