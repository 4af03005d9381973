!> What a routine reports in place of printing or stopping.
module cyclo_status
   implicit none
   private

   integer, parameter, public :: cyclo_success = 0
   !> An argument is impossible: NaN, infinite, negative, or a speed of c or more. The results are 0.
   integer, parameter, public :: cyclo_invalid_input = 1
   !> An argument is possible, but outside the range that the routine covers. The results are 0.
   integer, parameter, public :: cyclo_out_of_range = 2
   !> The results are the best available, but may miss the tolerance.
   integer, parameter, public :: cyclo_not_converged = 3
end module cyclo_status
