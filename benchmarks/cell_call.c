/* Print the seconds that cyclo_c_cells takes for one cell of each kind, called as a ray tracer calls it.
 * scaling.py builds and runs it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "cyclo.h"

enum { CELLS = 20000, REPEATS = 9 };

static double log_uniform(double low, double high) { return low * pow(high / low, drand48()); }

static double best_time(int kind, int given) {
    static double nu[CELLS], angle[CELLS], parameters[CELLS][3];
    const double field = 30, density = 1e6;
    double best = INFINITY, out[CYCLO_COEFFICIENTS];

    for (int i = 0; i < CELLS; i++) {
        const double theta = log_uniform(0.3, 100), draw = drand48();
        nu[i] = 2.8e6 * field * log_uniform(300, 1e8);
        angle[i] = acos(2 * drand48() - 1);
        parameters[i][0] = kind == CYCLO_KIND_THERMAL ? theta : kind == CYCLO_KIND_KAPPA ? 3.1 + 4 * draw : 2 + 1.5 * draw;
        parameters[i][1] = kind == CYCLO_KIND_KAPPA ? theta : 1 + 3 * theta;
        parameters[i][2] = 1e5;
    }
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const clock_t start = clock();
        for (int i = 0; i < CELLS; i++)
            if (cyclo_c_cells(1, &nu[i], &field, &angle[i], kind, given, parameters[i], &density, 1e-4, out)) exit(1);
        best = fmin(best, (double)(clock() - start) / CLOCKS_PER_SEC / CELLS);
    }
    return best;
}

int main(void) {
    printf("thermal %g\n", best_time(CYCLO_KIND_THERMAL, 1));
    printf("kappa %g\n", best_time(CYCLO_KIND_KAPPA, 2));
    printf("power-law %g\n", best_time(CYCLO_KIND_POWER_LAW, 3));
    return 0;
}
