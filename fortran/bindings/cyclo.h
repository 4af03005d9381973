/* Cyclo-synchrotron emission and absorption, after Marcowith & Malzac (2003), A&A 409, 9.
 *
 * Units are Gaussian CGS and radians. Harmonic 0 sums the harmonics, and rtol runs from 1e-9 to 0.1.
 * Every function is thread-safe, and returns the most basic fault among its points. */
#ifndef CYCLO_H
#define CYCLO_H

#ifdef __cplusplus
extern "C" {
#endif

enum cyclo_status { CYCLO_SUCCESS, CYCLO_INVALID_INPUT, CYCLO_OUT_OF_RANGE, CYCLO_NOT_CONVERGED };

/* The order of polarised results. */
enum cyclo_polarization { CYCLO_I, CYCLO_Q, CYCLO_V, CYCLO_O, CYCLO_X, CYCLO_POLARIZATIONS };

/* Kinds of population, with their parameters. */
enum cyclo_kind {
    CYCLO_KIND_THERMAL = 1,  /* kT/mc^2 */
    CYCLO_KIND_POWER_LAW,    /* index, gamma_min, gamma_max */
    CYCLO_KIND_KAPPA,        /* kappa, width */
    CYCLO_KIND_TABULATED,    /* all the gammas, then all the dN/dgamma; the density is a factor on them */
    CYCLO_KIND_MONOENERGETIC /* gamma beta */
};

/* One electron: power in erg/s/Hz, and the cross-section of eq. 9 in cm^2. */
int cyclo_c_power(int count, const double *nu, double field, double beta, int harmonic, double rtol, double *power);
int cyclo_c_cross_section(int count, const double *nu, double field, double beta, int harmonic, double rtol,
                          double *sigma);

/* The paper's frequency integration over a window alpha nu, and its fits to that. */
int cyclo_c_power_window(int count, const double *nu, double field, double beta, int harmonic, double alpha,
                         double *power);
int cyclo_c_cross_section_window(int count, const double *nu, double field, double beta, int harmonic, double alpha,
                                 double *sigma);
int cyclo_c_power_fit(int count, const double *nu, double field, double beta, int harmonic, double *power);
int cyclo_c_cross_section_fit(int count, const double *nu, double field, double beta, int harmonic, double *sigma);

/* Thermal electrons, theta = kT/mc^2: emissivity in erg/s/cm^3/Hz/sr and absorption in 1/cm. */
int cyclo_c_thermal(int count, const double *nu, double field, double theta, double density, int harmonic, double rtol,
                    double *emissivity, double *absorption);
int cyclo_c_thermal_table(int count, const double *nu, double field, double theta, double density, int harmonic,
                          double *emissivity, double *absorption);
int cyclo_c_thermal_fit(int count, const double *nu, double field, double theta, double density, int harmonic,
                        double *emissivity, double *absorption);

/* Any population. `given` is the length of `parameters`. At an angle, results are [count][CYCLO_POLARIZATIONS]. */
int cyclo_c_population(int count, const double *nu, double field, int kind, int given, const double *parameters,
                       double density, int harmonic, double rtol, double *emissivity, double *absorption);
int cyclo_c_population_angle(int count, const double *nu, double field, int kind, int given, const double *parameters,
                             double density, double angle, int harmonic, double rtol, double *emissivity,
                             double *absorption);

/* The intensity out of a uniform slab, in erg/s/cm^2/Hz/sr. At an angle, arrays are [CYCLO_POLARIZATIONS]. */
int cyclo_c_slab(double emissivity, double absorption, double depth, double *intensity);
int cyclo_c_slab_angle(double nu, double field, double angle, const double *emissivity, const double *absorption,
                       double depth, double *intensity);

/* Matrices [count][bins] for kinetic codes, from bins + 1 edges and `count` momenta. The order is 2 or 4. */
int cyclo_c_kernel(int bins, const double *nu_edges, int count, const double *momentum, double field, int order,
                   double *power, double *emission, double *absorption);

#ifdef __cplusplus
}
#endif

#endif
