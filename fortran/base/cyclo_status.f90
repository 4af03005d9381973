!> What a routine reports in place of printing or stopping.
module cyclo_status
   implicit none
   private

   !> What a call returns. With invalid input, or outside the range, the results are 0.
   !> @enum cyclo_status
   integer, parameter, public :: cyclo_success = 0
   integer, parameter, public :: cyclo_invalid_input = 1  ! an argument is NaN, infinite, negative, or a speed of c or more
   integer, parameter, public :: cyclo_out_of_range = 2  ! an argument is possible, but the routine does not cover it
   integer, parameter, public :: cyclo_not_converged = 3  ! the results are the best available, but may miss the tolerance
   integer, parameter, public :: cyclo_out_of_memory = 4  ! the work arrays could not be allocated
end module cyclo_status
