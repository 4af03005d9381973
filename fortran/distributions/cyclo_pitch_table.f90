!> Interpolation of a table in energy and pitch cosine, as a factor on its integral over the cosine.
!>
!> The factor is a cubic in the cosine and in log(gamma), with continuous slopes that are limited to keep it positive.
module cyclo_pitch_table
   use cyclo_constants, only: dp
   use cyclo_elementary, only: locate, log_one_plus, take_log
   use cyclo_knots, only: local_slope
   use cyclo_quadrature, only: nodes
   implicit none
   private
   public :: pitch_table, make_pitch_table, evaluate_pitch_table, feet_of_peaks, is_symmetric, narrowest_width, peaks_in_pitch

   !> A factor below this counts as that.
   real(dp), parameter :: faintest = 1.0e-200_dp

   type :: pitch_table
      real(dp), allocatable :: log_gamma(:), cosine(:)
      !> At each cosine and each gamma: the factor, its slope along the cosine, that along log(gamma), and that along both.
      real(dp), allocatable :: terms(:, :, :)
   end type pitch_table

contains

   !> The slopes of `y` along x. With `positive`, they keep each cubic from falling below 0.
   pure function slopes_of(x, y, positive) result(slopes)
      real(dp), intent(in) :: x(:), y(:)
      logical, intent(in) :: positive
      real(dp), allocatable :: slopes(:)
      integer :: i

      allocate (slopes(size(x)))
      do i = 1, size(x)
         slopes(i) = local_slope(x, y, i, 5)
         if (.not. positive) cycle
         if (i < size(x)) slopes(i) = max(slopes(i), -3*y(i)/(x(min(i + 1, size(x))) - x(i)))
         if (i > 1) slopes(i) = min(slopes(i), 3*y(i)/(x(i) - x(max(i - 1, 1))))
      end do
   end function slopes_of

   !> `values` are dN/(dgamma dxi), at cosines from -1 to 1 along the first axis. dn_dgamma is their integral.
   pure subroutine make_pitch_table(gamma, cosine, values, table, dn_dgamma)
      real(dp), intent(in) :: gamma(:), cosine(:), values(:, :)
      type(pitch_table), intent(out) :: table
      real(dp), allocatable, intent(out) :: dn_dgamma(:)
      integer :: i, k, last

      last = size(cosine)
      table%cosine = cosine
      table%log_gamma = gamma - 1
      call log_one_plus(size(gamma), table%log_gamma)
      allocate (table%terms(4, last, size(gamma)), source=0.0_dp)
      allocate (dn_dgamma(size(gamma)), source=0.0_dp)
      associate (g => table%terms(1, :, :), slope => table%terms(2, :, :), h => cosine(2:) - cosine(:last - 1))
         do i = 1, size(gamma)
            if (i > 1) table%log_gamma(i) = max(table%log_gamma(i), table%log_gamma(max(i - 1, 1))*(1 + 2*epsilon(gamma)))
            if (maxval(values(:, i)) == 0) cycle
            g(:, i) = values(:, i)/maxval(values(:, i))
            slope(:, i) = slopes_of(cosine, g(:, i), .true.)
            dn_dgamma(i) = sum(h*((g(2:, i) + g(:last - 1, i))/2 + h*(slope(:last - 1, i) - slope(2:, i))/12))
            table%terms(:2, :, i) = table%terms(:2, :, i)*(2/dn_dgamma(i))
            dn_dgamma(i) = dn_dgamma(i)*maxval(values(:, i))
         end do
         ! An energy without electrons takes the shape of its neighbour.
         do i = 2, size(gamma)
            if (maxval(g(:, i)) == 0) table%terms(:2, :, i) = table%terms(:2, :, i - 1)
         end do
         do i = size(gamma) - 1, 1, -1
            if (maxval(g(:, i)) == 0) table%terms(:2, :, i) = table%terms(:2, :, i + 1)
         end do
         do k = 1, last
            table%terms(3, k, :) = slopes_of(table%log_gamma, g(k, :), .true.)
         end do
      end associate
      do i = 1, size(gamma)
         table%terms(4, :, i) = merge(slopes_of(cosine, table%terms(3, :, i), .false.), 0.0_dp, table%terms(1, :, i) > 0)
      end do
   end subroutine make_pitch_table

   !> The interval of each x, and the weights of its two values and two slopes in a cubic.
   !> The second column holds those of the cubic's slope.
   pure subroutine hermite(count, knots, x, intervals, weights)
      integer, intent(in) :: count
      real(dp), intent(in) :: knots(count), x(nodes)
      integer, intent(out) :: intervals(nodes)
      real(dp), intent(out) :: weights(nodes, 4, 2)
      real(dp), dimension(nodes) :: v, h
      integer :: node, k

      k = 1
      do node = 1, nodes
         ! Most nodes share their interval with the one before, or lie in the next.
         if (x(node) >= knots(k + 1)) k = min(k + 1, count - 1)
         if (x(node) < knots(k)) k = max(k - 1, 1)
         if (x(node) < knots(k) .or. x(node) > knots(k + 1)) k = locate(count - 1, knots, x(node))
         intervals(node) = k
         v(node) = x(node) - knots(k)
         h(node) = knots(k + 1) - knots(k)
      end do
      v = min(max(v/h, 0.0_dp), 1.0_dp)
      weights(:, 1, 1) = (1 + 2*v)*(1 - v)**2
      weights(:, 2, 1) = v**2*(3 - 2*v)
      weights(:, 3, 1) = h*v*(1 - v)**2
      weights(:, 4, 1) = h*v**2*(v - 1)
      weights(:, 2, 2) = 6*v*(1 - v)/h
      weights(:, 1, 2) = -weights(:, 2, 2)
      weights(:, 3, 2) = (1 - v)*(1 - 3*v)
      weights(:, 4, 2) = v*(3*v - 2)
   end subroutine hermite

   !> The logarithm of the factor, with its slopes along gamma and along the cosine.
   pure subroutine evaluate_pitch_table(table, kinetic, xi, logarithm, rise, slope)
      type(pitch_table), intent(in) :: table
      real(dp), intent(in) :: kinetic(nodes), xi(nodes)
      real(dp), intent(out) :: logarithm(nodes), rise(nodes), slope(nodes)
      real(dp), dimension(nodes) :: x, along, turning
      real(dp) :: corners(nodes, 4, 4), by_gamma(nodes, 4, 2), by_cosine(nodes, 4, 2)
      integer :: rows(nodes), columns(nodes), node, i, k

      x = kinetic
      call log_one_plus(nodes, x)
      call hermite(size(table%log_gamma), table%log_gamma, x, rows, by_gamma)
      call hermite(size(table%cosine), table%cosine, xi, columns, by_cosine)
      do node = 1, nodes
         do i = 1, 2
            do k = 1, 2
               associate (terms => table%terms(:, columns(node) + k - 1, rows(node) + i - 1))
                  corners(node, k, i) = terms(1)
                  corners(node, k + 2, i) = terms(2)
                  corners(node, k, i + 2) = terms(3)
                  corners(node, k + 2, i + 2) = terms(4)
               end associate
            end do
         end do
      end do
      logarithm = 0
      rise = 0
      slope = 0
      do k = 1, 4
         along = 0
         turning = 0
         do i = 1, 4
            along = along + corners(:, k, i)*by_gamma(:, i, 1)
            turning = turning + corners(:, k, i)*by_gamma(:, i, 2)
         end do
         logarithm = logarithm + along*by_cosine(:, k, 1)
         slope = slope + along*by_cosine(:, k, 2)
         rise = rise + turning*by_cosine(:, k, 1)
      end do
      x = merge(1.0_dp, 0.0_dp, logarithm >= faintest)
      logarithm = max(logarithm, faintest)
      slope = x*slope/logarithm
      rise = x*rise/(logarithm*(1 + kinetic))
      call take_log(nodes, logarithm)
   end subroutine evaluate_pitch_table

   !> Whether the factor is the same at -xi as at xi, but for the rounding of its values.
   pure logical function is_symmetric(table)
      type(pitch_table), intent(in) :: table
      real(dp), parameter :: rounding = 1.0e-10_dp

      associate (g => table%terms(1, :, :), last => size(table%cosine))
         is_symmetric = all(abs(table%cosine + table%cosine(last:1:-1)) < rounding) &
                        .and. all(abs(g - g(last:1:-1, :)) <= rounding*g)
      end associate
   end function is_symmetric

   !> The knots beside those at which the factor has a narrow peak, at any energy: one that halves within `reach` knots.
   pure function feet_of_peaks(table) result(cosines)
      type(pitch_table), intent(in) :: table
      real(dp), allocatable :: cosines(:)
      integer, parameter :: reach = 6
      logical, allocatable :: peaks(:)
      integer :: i, k, last

      allocate (peaks(size(table%cosine)))
      peaks = .false.
      last = size(table%cosine)
      do i = 1, size(table%log_gamma)
         associate (g => table%terms(1, :, i))
            do k = 1, last
               if (g(k) < maxval(g(max(k - 1, 1):min(k + 1, last)))) cycle
               if (2*minval(g(max(k - reach, 1):min(k + reach, last))) < g(k)) peaks(k) = .true.
            end do
         end associate
      end do
      ! Every `reach`-th knot near a peak is enough.
      do k = 1, last, reach
         peaks(k) = any(peaks(k:min(k + reach - 1, last)))
      end do
      cosines = pack(table%cosine(::reach), peaks(::reach) .or. eoshift(peaks(::reach), -1))
   end function feet_of_peaks

   !> The cosines at which the factor peaks at a kinetic energy, and the least step of the table.
   pure subroutine peaks_in_pitch(table, kinetic, cosines, step)
      type(pitch_table), intent(in) :: table
      real(dp), intent(in) :: kinetic
      real(dp), allocatable, intent(out) :: cosines(:)
      real(dp), intent(out) :: step
      !> The factor has a mean of 1, so a narrow peak that holds many of the electrons is above this.
      real(dp), parameter :: high = 2

      associate (g => table%terms(1, :, minloc(abs(table%log_gamma - log(1 + kinetic)), 1)), last => size(table%cosine))
         cosines = pack(table%cosine, g > high .and. g >= eoshift(g, 1) .and. g > eoshift(g, -1))
         step = minval(table%cosine(2:) - table%cosine(:last - 1))
      end associate
   end subroutine peaks_in_pitch

   !> The width of the narrowest Gaussian that bends as sharply in the cosine as the factor does anywhere. 0 if it has a zero.
   pure real(dp) function narrowest_width(table) result(width)
      type(pitch_table), intent(in) :: table
      real(dp), allocatable :: slopes(:)
      integer :: i, last

      allocate (slopes(size(table%cosine)))
      width = 0
      if (minval(table%terms(1, :, :)) < faintest) return
      width = huge(width)
      last = size(table%cosine)
      associate (h => table%cosine(2:) - table%cosine(:last - 1))
         do i = 1, size(table%log_gamma)
            slopes = table%terms(2, :, i)/table%terms(1, :, i)
            associate (secants => log(table%terms(1, 2:, i)/table%terms(1, :last - 1, i))/h)
               width = min(width, sqrt(minval(h/max(abs(slopes(2:) - secants), abs(slopes(:last - 1) - secants), epsilon(h)))))
            end associate
         end do
      end associate
   end function narrowest_width
end module cyclo_pitch_table
