!> No routine of `use cyclo` drops a status or an option.
program statuses
   use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
   use cyclo, only: as_positrons, bin_power, cyclo_kind_thermal, cyclo_options, dp => cyclo_real, electron_power, &
                    fitted_power, mixed_waves, modes_of_ratio, monoenergetic_electrons, polarized_coefficients, polarized_slab, &
                    ray_samples, thermal_electrons, window_power
   implicit none
   real(dp), parameter :: nu = 1.0e10_dp, field = 1.0e3_dp, one(1) = 1, none(4) = 0
   real(dp) :: j(5, 2), alpha(5, 2), light(5), ratio, power(2)
   integer :: status, found(1)

   call polarized_coefficients(nu, field, 1.0_dp, thermal_electrons(0.1_dp, 1.0_dp), j(:, 1), alpha(:, 1), status)
   light = polarized_slab(nu, field, 1.0_dp, j(:, 1), alpha(:, 1), 1.0e9_dp, status)
   call expect(status == 0 .and. all(light == polarized_slab(nu, field, 1.0_dp, j(:, 1), alpha(:, 1), 1.0e9_dp)), "electrons")
   call polarized_coefficients(nu, field, 1.0_dp, as_positrons(thermal_electrons(0.1_dp, 0.5_dp)), j(:, 2), alpha(:, 2), status)
   call mixed_waves(nu, field, 1.0_dp, 1.0_dp, 0.5_dp, 0.0_dp, ratio, status)
   call modes_of_ratio([ratio], spread(sum(j, 2), 2, 1), spread(sum(alpha, 2), 2, 1), j(:, :1), alpha(:, :1), found)
   light = polarized_slab(nu, field, 1.0_dp, j(:, 1), alpha(:, 1), 1.0e9_dp, status)
   call expect(status == 3, "the status of pairs")
   light = polarized_slab(nu, field, 1.0_dp, j(:, 1), alpha(:, 1), 1.0e9_dp)
   call expect(light(1) > 0 .and. ieee_is_nan(light(2)), "Q of pairs")

   call ray_samples([nu], [field], [0.0_dp], one, one, [0.0_dp, 1.0_dp], cyclo_kind_thermal, spread(one, 2, 1), one, &
                    spread([none, none], 2, 1), 0, 0, none, light(:4), status, cyclo_options(harmonic=2))
   call expect(status == 1, "a harmonic along a ray")
   call bin_power(nu, 2*nu, field, 1.0_dp, power(1), status, cyclo_options(harmonic=2))
   call expect(status == 1, "a harmonic in a bin")
   call window_power(nu, field, 1.0_dp, 0.01_dp, power(1), status, cyclo_options(smooth=.true.))
   call expect(status == 1, "a smooth window")
   call polarized_coefficients(nu, field, 1.0_dp, monoenergetic_electrons(1.0_dp, 1.0_dp), j(:, 1), alpha(:, 1), status, &
                               cyclo_options(smooth=.true.))
   call expect(status == 1, "a smooth spectrum at an angle")
   call electron_power(nu, field, 1.0_dp, power(1), status, cyclo_options(last_harmonic=4))
   call electron_power(nu, field, 1.0_dp, power(2), status, cyclo_options(harmonic=1, last_harmonic=4))
   call expect(power(1) == power(2), "a last harmonic alone")
   call fitted_power([nu/2], [field], [0.6_dp], power(:1), found, cyclo_options(last_harmonic=2))
   call fitted_power([nu/2], [field], [0.6_dp], power(2:), found, cyclo_options(harmonic=1, last_harmonic=2))
   call expect(power(1) == power(2) .and. power(1) > 0, "a last harmonic alone, in the paper's fit")
   print "(a)", "all hold"

contains

   subroutine expect(holds, what)
      logical, intent(in) :: holds
      character(len=*), intent(in) :: what

      if (.not. holds) print *, "wrong: ", what
   end subroutine expect
end program statuses
