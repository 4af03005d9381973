!> Interpolation of a table in energy and pitch cosine, as a factor on its integral over the cosine.
!>
!> The factor is a cubic in the cosine and in log(gamma), with continuous slopes that are limited to keep it positive.
module cyclo_pitch_table
   use cyclo_constants, only: dp
   use cyclo_elementary, only: locate, log_one_plus
   use cyclo_knots, only: local_slope
   use cyclo_quadrature, only: nodes
   implicit none
   private
   public :: pitch_table, make_pitch_table, evaluate_pitch_table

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
      real(dp) :: slopes(size(x))
      integer :: i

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

   !> The weights of the two values and the two slopes of a cubic between `ends`, and those for its slope.
   pure function hermite(ends, x) result(weights)
      real(dp), intent(in) :: ends(2), x
      real(dp) :: weights(4, 2), h, v

      h = ends(2) - ends(1)
      v = min(max((x - ends(1))/h, 0.0_dp), 1.0_dp)
      weights(:, 1) = [(1 + 2*v)*(1 - v)**2, v**2*(3 - 2*v), h*v*(1 - v)**2, h*v**2*(v - 1)]
      weights(:, 2) = [6*v*(v - 1)/h, 6*v*(1 - v)/h, (1 - v)*(1 - 3*v), v*(3*v - 2)]
   end function hermite

   !> The logarithm of the factor, with its slopes along gamma and along the cosine.
   pure subroutine evaluate_pitch_table(table, kinetic, xi, logarithm, rise, slope)
      type(pitch_table), intent(in) :: table
      real(dp), intent(in) :: kinetic(nodes), xi(nodes)
      real(dp), intent(out) :: logarithm(nodes), rise(nodes), slope(nodes)
      real(dp) :: x(nodes), corners(4, 4), found(2, 2)
      integer :: node, i, k

      x = kinetic
      call log_one_plus(nodes, x)
      do node = 1, nodes
         i = locate(size(table%log_gamma) - 1, table%log_gamma, x(node))
         k = locate(size(table%cosine) - 1, table%cosine, xi(node))
         corners(:2, :2) = table%terms(1, k:k + 1, i:i + 1)
         corners(3:, :2) = table%terms(2, k:k + 1, i:i + 1)
         corners(:2, 3:) = table%terms(3, k:k + 1, i:i + 1)
         corners(3:, 3:) = table%terms(4, k:k + 1, i:i + 1)
         found = matmul(transpose(hermite(table%cosine(k:k + 1), xi(node))), &
                        matmul(corners, hermite(table%log_gamma(i:i + 1), x(node))))
         if (found(1, 1) < faintest) found = reshape([faintest, 0.0_dp, 0.0_dp, 0.0_dp], [2, 2])
         logarithm(node) = found(1, 1)
         slope(node) = found(2, 1)/found(1, 1)
         rise(node) = found(1, 2)/(found(1, 1)*(1 + kinetic(node)))
      end do
      logarithm = log(logarithm)
   end subroutine evaluate_pitch_table
end module cyclo_pitch_table
