!> A kind that may be a sum, taken apart. Any other kind is a sum of one part.
!>
!> The parameters of a sum are, for each part: its number of parameters, its density, its kind, and its parameters.
module cyclo_sums
   use cyclo_checks, only: inside, is_zero, largest_input, same
   use cyclo_constants, only: dp
   use cyclo_energy_nodes, only: shared_nodes
   use cyclo_kinds, only: cyclo_kind_sum, no_electrons, population, population_of, whole_number
   implicit none
   private
   public :: count_parts, parameters_of_part, kind_of_part, density_of_part, part_of_sum, kept_part, renew

   !> A part as it was last made, with what it was made from.
   type :: kept_part
      real(dp), allocatable :: parameters(:)
      real(dp) :: density = -1
      type(population) :: electrons
      type(shared_nodes) :: nodes
   end type kept_part

contains

   !> With too few parameters for one part, a sum is an invalid kind.
   pure logical function is_sum(kind, parameters)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:)

      is_sum = kind == cyclo_kind_sum .and. size(parameters) >= 3
   end function is_sum

   pure integer function count_parts(kind, parameters) result(count)
      integer, intent(in) :: kind
      real(dp), intent(in) :: parameters(:)
      integer :: start

      count = 1
      if (.not. is_sum(kind, parameters)) return
      count = 0
      start = 1
      do while (start <= size(parameters))
         count = count + 1
         start = start + 3 + max(whole_number(parameters(start)), 0)
      end do
   end function count_parts

   !> The first and the last of the parameters that describe one part. They may lie past the end, if the counts are wrong.
   pure function parameters_of_part(kind, parameters, part) result(places)
      integer, intent(in) :: kind, part
      real(dp), intent(in) :: parameters(:)
      integer :: places(2), k

      places = [1, size(parameters)]
      if (.not. is_sum(kind, parameters)) return
      places(2) = 0
      do k = 1, part
         places = places(2) + [4, 3 + max(whole_number(parameters(places(2) + 1)), 0)]
      end do
   end function parameters_of_part

   !> The kind of one part, or -1 if its parameters are not all there.
   pure integer function kind_of_part(kind, parameters, part) result(own)
      integer, intent(in) :: kind, part
      real(dp), intent(in) :: parameters(:)
      integer :: places(2)

      own = kind
      if (.not. is_sum(kind, parameters)) return
      places = parameters_of_part(kind, parameters, part)
      own = -1
      if (places(2) <= size(parameters)) own = whole_number(parameters(places(1) - 1))
   end function kind_of_part

   !> The factor that the density of one part has: the `density` itself, or that times its own. It is -1 if either is invalid.
   pure real(dp) function density_of_part(kind, parameters, density, part) result(factor)
      integer, intent(in) :: kind, part
      real(dp), intent(in) :: parameters(:), density
      integer :: places(2)

      factor = density
      if (.not. is_sum(kind, parameters) .or. is_zero(density)) return
      places = parameters_of_part(kind, parameters, part)
      factor = -1
      if (places(2) > size(parameters)) return
      associate (own => parameters(places(1) - 2))
         if (inside(own, 0.0_dp, largest_input) .and. inside(density, 0.0_dp, largest_input)) factor = density*own
      end associate
   end function density_of_part

   !> One part. `density` is a factor on its own, unless that is left out for the `shape_alone`.
   pure type(population) function part_of_sum(kind, parameters, density, part, shape_alone) result(electrons)
      integer, intent(in) :: kind, part
      real(dp), intent(in) :: parameters(:), density
      logical, intent(in), optional :: shape_alone
      real(dp) :: factor
      integer :: places(2)

      if (.not. is_sum(kind, parameters)) then
         electrons = population_of(kind, parameters, density)
         return
      end if
      factor = density
      if (.not. present(shape_alone)) factor = density_of_part(kind, parameters, density, part)
      places = parameters_of_part(kind, parameters, part)
      if (is_zero(factor)) then
         electrons = no_electrons()
      else if (places(2) <= size(parameters)) then
         electrons = population_of(kind_of_part(kind, parameters, part), parameters(places(1):places(2)), factor)
      end if
   end function part_of_sum

   !> Bring a part up to the parameters of a cell. Making it may cost more than its coefficients, so it is kept for as long as
   !> nothing changes. Parameters that are `shared` by all cells are not compared.
   pure subroutine renew(kept, kind, parameters, density, part, shared)
      type(kept_part), intent(inout) :: kept
      integer, intent(in) :: kind, part
      real(dp), intent(in) :: parameters(:), density
      logical, intent(in) :: shared
      type(shared_nodes) :: empty

      if (allocated(kept%parameters) .and. same(kept%density, density)) then
         if (shared) return
         if (all(same(kept%parameters, parameters))) return
      end if
      kept%parameters = parameters(:merge(0, size(parameters), shared))
      kept%density = density
      kept%nodes = empty
      kept%electrons = part_of_sum(kind, parameters, density, part)
   end subroutine renew
end module cyclo_sums
