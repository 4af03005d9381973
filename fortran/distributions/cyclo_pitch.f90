!> A factor G on a distribution, whose mean over the pitch cosine xi is 1.
module cyclo_pitch
   use cyclo_constants, only: dp, pi
   use cyclo_pitch_table, only: evaluate_pitch_table, feet_of_peaks, is_symmetric, narrowest_width, peaks_in_pitch, pitch_table
   use cyclo_quadrature, only: nodes
   implicit none
   private
   public :: pitch_factor, loss_cone, beam, tabulated_pitch, evaluate_pitch, narrow_parts, narrow_peaks

   integer, parameter :: kind_isotropic = 0, kind_loss_cone = 1, kind_beam = 2, kind_table = 3
   !> A Gaussian from this width up has no feature that a search along a resonance could miss.
   real(dp), parameter :: broad_width = 0.1_dp
   !> At this many widths a Gaussian has fallen to 1e-11.
   real(dp), parameter :: foot = 5
   !> A stretch between two corners of a table has this many knots.
   integer, parameter :: knots_per_stretch = 6

   type :: pitch_factor
      integer, private :: kind = kind_isotropic
      real(dp), private :: centre = 0, width = 1, log_norm = 0
      type(pitch_table), allocatable, private :: table
      logical :: isotropic = .true.
      !> Whether G(xi) = G(-xi), and whether G has no narrow feature.
      logical :: symmetric = .true., broad = .true.
      !> The values of xi between which G is smooth and has at most one peak.
      real(dp), allocatable :: corners(:)
      !> The values of xi at which a fixed panel should end: any kink of G, and the middle and the feet of a peak.
      real(dp), allocatable :: features(:)
   end type pitch_factor

contains

   !> The integral of exp(-(x/width)^2) from 0.
   elemental real(dp) function gaussian_area(x, width)
      real(dp), intent(in) :: x, width

      gaussian_area = sqrt(pi)/2*width*erf(x/width)
   end function gaussian_area

   !> The wanted cosines that lie between -1 and 1.
   pure function inner(cosines, wanted)
      real(dp), intent(in) :: cosines(:)
      logical, intent(in) :: wanted(:)
      real(dp), allocatable :: inner(:)

      inner = pack(cosines, wanted .and. abs(cosines) < 1)
   end function inner

   !> Flat for |xi| up to `edge`, and a Gaussian beyond.
   pure type(pitch_factor) function loss_cone(edge, width) result(pitch)
      real(dp), intent(in) :: edge, width

      pitch = pitch_factor(kind_loss_cone, edge, width, -log(edge + gaussian_area(1 - edge, width)), isotropic=.false., &
                           broad=width >= broad_width, corners=[-edge, edge])
      pitch%features = inner([-edge, edge, [-1, 1]*(edge + foot*width)], spread(.true., 1, 4))
   end function loss_cone

   pure type(pitch_factor) function beam(centre, width) result(pitch)
      real(dp), intent(in) :: centre, width

      pitch = pitch_factor(kind_beam, centre, width, -log(sum(gaussian_area([1 - centre, 1 + centre], width))/2), &
                           isotropic=.false., symmetric=.false., broad=width >= broad_width, corners=[centre])
      pitch%features = inner(centre + [-foot, 0.0_dp, foot]*width, spread(foot*width < 2, 1, 3))
   end function beam

   pure type(pitch_factor) function tabulated_pitch(table) result(pitch)
      type(pitch_table), intent(in) :: table

      pitch%kind = kind_table
      pitch%table = table
      pitch%isotropic = .false.
      pitch%symmetric = is_symmetric(table)
      pitch%broad = narrowest_width(table) >= broad_width
      pitch%corners = table%cosine(1 + knots_per_stretch:size(table%cosine) - 1:knots_per_stretch)
      if (pitch%broad) pitch%corners = [real(dp) ::]
      pitch%features = pitch%corners
   end function tabulated_pitch

   !> The cosines that an integral over all directions could step over. For a table they are its peaks, at any energy.
   pure function narrow_parts(pitch) result(cosines)
      type(pitch_factor), intent(in) :: pitch
      real(dp), allocatable :: cosines(:)

      cosines = pitch%corners
      if (pitch%kind == kind_table .and. .not. pitch%broad) cosines = feet_of_peaks(pitch%table)
   end function narrow_parts

   !> The cosines at which a narrow factor peaks or ends at a kinetic energy, and about how wide it is there.
   pure subroutine narrow_peaks(pitch, kinetic, cosines, width)
      type(pitch_factor), intent(in) :: pitch
      real(dp), intent(in) :: kinetic
      real(dp), allocatable, intent(out) :: cosines(:)
      real(dp), intent(out) :: width

      width = pitch%width
      if (pitch%broad) then
         allocate (cosines(0))
      else if (pitch%kind == kind_table) then
         call peaks_in_pitch(pitch%table, kinetic, cosines, width)
      else
         cosines = pitch%corners
      end if
   end subroutine narrow_peaks

   !> Add log(G) to `log_g`, and what G adds to the fall of the distribution as a wave drives it: along
   !> d(p_z)/d(gamma) = `cosine`. `parallel` is p_z, towards the wave if `facing` is 1.
   pure subroutine evaluate_pitch(pitch, cosine, facing, kinetic, parallel, log_g, fall)
      type(pitch_factor), intent(in) :: pitch
      real(dp), intent(in) :: cosine, facing, kinetic(nodes), parallel(nodes)
      real(dp), intent(inout) :: log_g(nodes), fall(nodes)
      real(dp), dimension(nodes) :: inverse, xi, logarithm, slope, rise

      inverse = 1/sqrt(max(kinetic*(2 + kinetic), 1.0e-100_dp))
      xi = facing*min(max(parallel*inverse, -1.0_dp), 1.0_dp)
      if (pitch%kind == kind_table) then
         call evaluate_pitch_table(pitch%table, kinetic, xi, logarithm, rise, slope)
         fall = fall - rise
      else
         slope = xi - min(max(xi, merge(-pitch%centre, pitch%centre, pitch%kind == kind_loss_cone)), pitch%centre)
         logarithm = pitch%log_norm - (slope*(1/pitch%width))**2
         slope = slope*(-2/pitch%width**2)
      end if
      log_g = log_g + logarithm
      fall = fall - slope*(facing*cosine - (1 + kinetic)*xi*inverse)*inverse
   end subroutine evaluate_pitch
end module cyclo_pitch
