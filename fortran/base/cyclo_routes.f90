!> The numbers of the routes. Each is in the file of its name, and docs/maintainers/method.md says where it serves.
module cyclo_routes
   implicit none
   private

   !> At an angle, and then in a tangled field.
   integer, parameter, public :: route_angled_table = 1, route_cold_plasma = 2, route_line_series = 3, route_contour = 4, &
                                 route_saddle = 5, route_kappa_mixture = 6, route_airy_series = 7, route_quick_sum = 8, &
                                 route_ellipse_sum = 9, route_continuous = 10, route_gyration_sum = 11, route_closed_sum = 12
   integer, parameter, public :: route_tangled_table = 13, route_shared_nodes = 14, route_period_table = 15, &
                                 route_sampled_periods = 16, route_few_lines = 17, route_line_sum = 18
   !> The cheap guesses with which a ray through samples starts.
   integer, parameter, public :: route_rough_lines = 19
   !> The shared nodes of a table, at an angle.
   integer, parameter, public :: route_angled_nodes = 20
end module cyclo_routes
