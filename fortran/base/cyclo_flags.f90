!> Compiler flags that would make the results wrong stop the build here. The line in the error says what to do.
module cyclo_flags
   use, intrinsic :: iso_fortran_env, only: compiler_options, int32, real64
   implicit none
   private

   character(len=*), parameter :: flags = compiler_options()
   logical, parameter :: unsafe = index(flags, "-Ofast") + index(flags, "-ffast-math") + index(flags, "-ffinite-math-only") &
                                  + index(flags, "-funsafe-math-optimizations") + index(flags, "-fassociative-math") &
                                  + index(flags, "-fno-protect-parens") > 0
   logical, parameter :: static = index(flags, "-fno-automatic") + index(flags, "-fmax-stack-var-size") > 0
   logical, parameter :: resized = storage_size(1.0_real64) /= 64 .or. storage_size(1_int32) /= 32

   ! The library tests for infinities, and orders its sums to keep their digits.
   integer, parameter :: compile_cyclo_by_itself_without_ofast_or_fast_math = 1/merge(0, 1, unsafe)
   ! Its integrals nest, so each needs local variables of its own.
   integer, parameter :: compile_cyclo_by_itself_without_no_automatic_or_max_stack = 1/merge(0, 1, static)
   ! Its tables and its tests of bits need exactly these sizes.
   integer, parameter :: use_fdefault_flags_in_place_of_freal_8_and_finteger_4 = 1/merge(0, 1, resized)

   logical, parameter, public :: flags_are_safe = compile_cyclo_by_itself_without_ofast_or_fast_math &
                                                  + compile_cyclo_by_itself_without_no_automatic_or_max_stack &
                                                  + use_fdefault_flags_in_place_of_freal_8_and_finteger_4 == 3
end module cyclo_flags
