!> Ranges of harmonics.
module cyclo_harmonics
   use cyclo_constants, only: dp
   implicit none
   private
   public :: harmonic_range

   !> The harmonics from first to last, both included. They are reals, as they outgrow every integer kind.
   type :: harmonic_range
      real(dp) :: first, last
   end type harmonic_range

   type(harmonic_range), parameter, public :: all_harmonics = harmonic_range(1, 1.0e100_dp)
end module cyclo_harmonics
