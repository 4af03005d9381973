/* Calls every function of cyclo.h, and prints results that test_builds.py compares with Python's. */
#include <stdio.h>
#include <stdlib.h>

#include "cyclo.h"

static void show(int status, const double *value) {
    if (status != CYCLO_SUCCESS) exit(1);
    printf("%.15e\n", *value);
}

int main(void) {
    const double nu = 6e9, field = 1e3, law[] = {3, 2, 9}, edges[] = {4e9, 5e9, 7e9}, momenta[] = {0.5, 0.7, 1.1};
    double j[CYCLO_POLARIZATIONS], a[CYCLO_POLARIZATIONS], out[CYCLO_POLARIZATIONS];
    double power[3][2], emission[3][2], absorption[3][2];

    show(cyclo_c_power(1, &nu, field, 0.6, 3, 1e-6, out), out);
    show(cyclo_c_cross_section(1, &nu, field, 0.6, 3, 1e-6, out), out);
    show(cyclo_c_power_window(1, &nu, field, 0.6, 3, 0.01, out), out);
    show(cyclo_c_cross_section_window(1, &nu, field, 0.6, 3, 0.01, out), out);
    show(cyclo_c_power_fit(1, &nu, field, 0.6, 3, out), out);
    show(cyclo_c_cross_section_fit(1, &nu, field, 0.6, 3, out), out);
    show(cyclo_c_thermal(1, &nu, field, 0.1, 5, 0, 1e-6, j, a), a);
    show(cyclo_c_thermal_table(1, &nu, field, 0.1, 5, 0, j, a), j);
    show(cyclo_c_thermal_fit(1, &nu, field, 0.1, 5, 0, j, a), j);
    show(cyclo_c_population(1, &nu, field, CYCLO_KIND_POWER_LAW, 3, law, 5, 0, 1e-4, j, a), a);
    show(cyclo_c_slab(j[0], a[0], 1e9, out), out);
    show(cyclo_c_population_angle(1, &nu, field, CYCLO_KIND_POWER_LAW, 3, law, 5, 1, 0, 1e-4, j, a), &a[CYCLO_O]);
    show(cyclo_c_slab_angle(nu, field, 1, j, a, 1e9, out), &out[CYCLO_V]);
    show(cyclo_c_kernel(2, edges, 3, momenta, field, 4, *power, *emission, *absorption), &power[2][0]);
    printf("%.15e\n%.15e\n", emission[1][1], absorption[0][1]);
    return cyclo_c_power(1, &nu, field, 1.0, 0, 1e-4, out) != CYCLO_INVALID_INPUT;
}
