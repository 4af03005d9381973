/* Calls every function of cyclo.h, and prints results that test_builds.py compares with Python's. */
#include <stdio.h>
#include <stdlib.h>

#include "cyclo.h"

static void show(int status, const double *value) {
    if (status != CYCLO_SUCCESS) exit(1);
    printf("%.15e\n", *value);
}

static void cells(void) {
    const double nu[] = {6e9, 6e9}, field[] = {1e3, 2e2}, angle[] = {1, 2}, azimuth[] = {0, 0.5}, length[] = {1e9, 2e9};
    const double kappa[2][2] = {{4, 0.5}, {5, 2}}, density[] = {5, 7}, plasma[] = {1e10, 2e10}, theta[] = {1e-3, 2e-3};
    const double dark[4] = {0}, nothing[2][CYCLO_COEFFICIENTS] = {{0}};
    double c[2][CYCLO_COEFFICIENTS], j[2][CYCLO_POLARIZATIONS], a[2][CYCLO_POLARIZATIONS], out[4], mean[3][2], six[2][6];
    int doubts;

    show(cyclo_c_cells(2, nu, field, angle, CYCLO_KIND_KAPPA, 2, *kappa, density, 1e-4, *c), &c[1][CYCLO_RHO_Q]);
    show(cyclo_c_cells_without_rho(2, nu, field, angle, CYCLO_KIND_KAPPA, 2, *kappa, density, 1e-4, *six), &six[1][CYCLO_ALPHA_V]);
    show(cyclo_c_transfer_step(c[0], azimuth[0], length[0], dark, out), &out[3]);
    show(cyclo_c_transfer_cells(2, *c, azimuth, length, dark, out), &out[2]);
    show(cyclo_c_ray(2, nu, field, angle, azimuth, length, CYCLO_KIND_KAPPA, 2, *kappa, density, dark, 1e-4, out), &out[1]);
    show(cyclo_c_waves(nu[0], field[0], plasma[0], angle[0], &out[0], &out[1], &out[2]), &out[1]);
    show(cyclo_c_plasma_angle(2, nu, field, plasma, angle, CYCLO_KIND_KAPPA, 2, *kappa, density, 1e-4, *j, *a), &a[1][CYCLO_X]);
    show(cyclo_c_transfer_modes(2, nu, field, plasma, angle, azimuth, length, *j, *a, CYCLO_COUPLING_WEAK, dark, out), &out[3]);
    show(cyclo_c_plasma_tangled(2, nu, field, plasma, CYCLO_KIND_KAPPA, 2, *kappa, density, 1e-4, mean[0], mean[1], mean[2]),
         &mean[0][1]);
    show(cyclo_c_free_free_angle(2, nu, field, plasma, angle, theta, density, *j, *a), &j[1][CYCLO_O]);
    show(cyclo_c_free_free_tangled(2, nu, field, plasma, theta, density, mean[0], mean[1], mean[2]), &mean[1][1]);
    if (cyclo_c_ray_doubts(2, nu, field, plasma, angle, azimuth, length, theta, density, 1, dark, out, &doubts) || doubts) exit(1);
    show(cyclo_c_ray_samples(2, nu, field, plasma, angle, azimuth, length, CYCLO_KIND_KAPPA, 2, *kappa, density, *nothing,
                             CYCLO_FIELD_ORDERED, CYCLO_COUPLING_WEAK + CYCLO_EMERGE_CIRCULAR, dark, 1e-4, out), &out[3]);
    /* One array may hold the light that enters and the light that leaves. */
    double twice[4];
    cyclo_c_ray_samples(2, nu, field, plasma, angle, azimuth, length, CYCLO_KIND_KAPPA, 2, *kappa, density, *nothing, 0, 0, out, 1e-4, twice);
    cyclo_c_ray_samples(2, nu, field, plasma, angle, azimuth, length, CYCLO_KIND_KAPPA, 2, *kappa, density, *nothing, 0, 0, out, 1e-4, out);
    if (out[0] != twice[0] || out[3] != twice[3]) exit(1);
}

/* A slab of two electrons for each positron. */
static void mixture(void) {
    const double nu = 6e9, field = 1e3, electrons[] = {0.1}, positrons[] = {CYCLO_KIND_THERMAL, 0.2};
    double j[3][CYCLO_POLARIZATIONS], a[3][CYCLO_POLARIZATIONS], ratio, o, x, q, v;
    int status = cyclo_c_population_angle(1, &nu, field, CYCLO_KIND_THERMAL, 1, electrons, 2, 1, 0, 1e-4, j[0], a[0]);

    status |= cyclo_c_population_angle(1, &nu, field, CYCLO_KIND_POSITRONS, 2, positrons, 1, 1, 0, 1e-4, j[1], a[1]);
    for (int k = 0; k < CYCLO_POLARIZATIONS; k++) j[0][k] += j[1][k], a[0][k] += a[1][k];
    status |= cyclo_c_mixed_waves(nu, field, 1, 2, 1, 0, &ratio);
    status |= cyclo_c_modes(ratio, j[0], a[0], j[2], a[2]);
    status |= cyclo_c_slab(j[2][CYCLO_O], a[2][CYCLO_O], 1e13, &o) | cyclo_c_slab(j[2][CYCLO_X], a[2][CYCLO_X], 1e13, &x);
    show(status | cyclo_c_stokes_of_modes(o, x, ratio, &q, &v), &v);
}

static void limits(void) {
    const double nu = 6e9, field = 1e3, none = 0, angle = 1, theta = 0.1, dense = 1e12;
    int found;
    int status = cyclo_c_cell_limits(1, &nu, &field, &none, &angle, CYCLO_KIND_THERMAL, 1, &theta, &dense, &found);
    double fails = found == CYCLO_LIMIT_VACUUM;

    show(status, &fails);
}

static void models(void) {
    const double edges[] = {4e9, 5e9, 7e9}, momenta[] = {0.5, 0.7, 1.1}, number[] = {3, 2, 1}, light[] = {1e-8, 2e-8};
    const double nu = 6e9, gamma = 3, law[] = {2, 3, 2, 5, 9}, none[] = {0, 0, 0}, other[] = {1e-9, 1e-9, 1e-9};
    double power[3][2], band[3][3], electrons[3], photons[2], result;

    show(cyclo_c_sphere(1, &nu, 1e3, CYCLO_KIND_BROKEN_POWER_LAW, 5, law, 5, 1e9, 1e20, 0.1, 2, 1e-4, &result), &result);
    show(cyclo_c_dn_dgamma(1, &gamma, CYCLO_KIND_BROKEN_POWER_LAW, 5, law, 5, &result), &result);
    show(cyclo_c_kernel_power(2, edges, 3, momenta, 1e3, 1e-4, *power) | cyclo_c_kernel_weights(3, momenta, electrons), electrons);
    show(cyclo_c_kernel_total_rates(2, edges, 3, momenta, *power, 2, light, other, none, 3, *band), &band[2][0]);
    show(cyclo_c_kernel_step(2, edges, 3, momenta, *power, 10, number, light, none, none, none, other, none, none, none, electrons,
                             photons), photons);
}

static void kinetics(void) {
    const double edges[] = {4e9, 5e9, 7e9}, inner[] = {5e9, 6e9}, momenta[] = {0.5, 0.7, 1.1}, number[] = {3, 2, 1};
    const double light[] = {1e-8, 2e-8}, theta = 0.1;
    double power[3][2], moved[3][1], j[2], a[2], photons[2], cooling[3], diffusion[3], band[3][3], total;

    show(cyclo_c_kernel_power(2, edges, 3, momenta, 1e3, 1e-4, *power), &power[1][1]);
    show(cyclo_c_kernel_at_field(2, edges, 3, momenta, 1e3, *power, 1, inner, 1.1e3, *moved), &moved[2][0]);
    show(cyclo_c_kernel_spectrum(2, edges, 3, momenta, *power, CYCLO_ORDER_LOG, number, j, a), &a[1]);
    show(cyclo_c_kernel_rates(2, edges, 3, momenta, *power, CYCLO_ORDER_LOG, light, 3, cooling, diffusion, *band), &band[2][0]);
    show(cyclo_c_kernel_heating(2, edges, 3, momenta, *power, 4, light, cooling), &cooling[1]);
    show(cyclo_c_binned(2, edges, 1e3, CYCLO_KIND_THERMAL, 1, &theta, 5, 1e-4, j, a, photons), &photons[1]);
    show(cyclo_c_total_power(1e3, CYCLO_KIND_THERMAL, 1, &theta, 5, &total), &total);
    show(cyclo_c_energy_density(CYCLO_KIND_THERMAL, 1, &theta, 5, &total), &total);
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
    cells();
    mixture();
    kinetics();
    limits();
    models();
    return cyclo_c_power(1, &nu, field, 1.0, 0, 1e-4, out) != CYCLO_INVALID_INPUT;
}
