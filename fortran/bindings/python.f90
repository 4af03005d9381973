! What the Python package calls, beside the Fortran 77 entry points. None of it is public.

!> Evaluate a routine at points whose arguments are the columns of x, until all are `done` or `seconds` have passed.
!> Python regains control that often, so it can be interrupted and can share the rest among threads.
subroutine evaluate(routine, count, inputs, x, outputs, choices, rtol, rows, columns, table, seconds, y, status, done, step)
   use, intrinsic :: iso_fortran_env, only: int64
   use cyclo_constants, only: dp
   use cyclo_dispatch, only: batch, evaluate_batch, start_batch
   implicit none
   !f2py threadsafe
   character(len=*), intent(in) :: routine
   integer, intent(in) :: count, inputs, outputs, choices(4), rows, columns
   real(dp), intent(in) :: x(count, inputs), rtol, table(rows, columns), seconds
   real(dp), intent(inout) :: y(count, outputs)
   integer, intent(out) :: status, done, step
   type(batch) :: job
   integer(int64) :: start, now, rate

   call system_clock(start, rate)
   call start_batch(routine, choices, rtol, job)
   done = 0
   do while (done < count)
      call evaluate_batch(job, table, x, done + 1, min(done + job%step, count), y)
      done = min(done + job%step, count)
      call system_clock(now)
      if (real(now - start, dp) > seconds*real(rate, dp)) exit
   end do
   status = job%status
   step = job%step
end subroutine evaluate

subroutine tabulated_density(count, gamma, dn_dgamma, density)
   use cyclo, only: number_density, tabulated_electrons
   use cyclo_constants, only: dp
   implicit none
   integer, intent(in) :: count
   real(dp), intent(in) :: gamma(count), dn_dgamma(count)
   real(dp), intent(out) :: density

   density = number_density(tabulated_electrons(gamma, dn_dgamma))
end subroutine tabulated_density

subroutine operators(bins, count, nu_edges, momentum, order, points, power, emission, absorption, widths, first, weights)
   use cyclo_constants, only: dp
   use cyclo_kinetics, only: kernel_operators, slope_stencils
   implicit none
   integer, intent(in) :: bins, count, order, points
   real(dp), intent(in) :: power(bins, count), nu_edges(bins + 1), momentum(count)
   real(dp), intent(out) :: emission(bins, count), absorption(bins, count), widths(count), weights(points, count)
   integer, intent(out) :: first(count)

   call kernel_operators(nu_edges, momentum, order, power, emission, absorption)
   call slope_stencils(momentum, widths, first, weights)
end subroutine operators

subroutine constants(values)
   use cyclo_constants, only: dp, electron_charge, electron_mass, hertz_per_gauss, light_speed, planck
   implicit none
   real(dp), intent(out) :: values(5)

   values = [light_speed, electron_charge, electron_mass, planck, hertz_per_gauss]
end subroutine constants

subroutine has_avx2(answer)
   use cyclo_dispatch, only: cyclo_has_avx2
   implicit none
   integer, intent(out) :: answer

   answer = cyclo_has_avx2()
end subroutine has_avx2
