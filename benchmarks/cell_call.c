/* Print the seconds that cyclo_c_cells takes for one cell of each kind, called alone and in batches.
 * scaling.py builds and runs it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "cyclo.h"

enum { CELLS = 20000, REPEATS = 9 };

static double log_uniform(double low, double high) { return low * pow(high / low, drand48()); }

static double best_time(int kind, int given, int batch) {
    static double nu[CELLS], field[CELLS], angle[CELLS], parameters[3 * CELLS], density[CELLS], out[CELLS * CYCLO_COEFFICIENTS];
    double best = INFINITY;

    for (int i = 0; i < CELLS; i++) {
        const double theta = log_uniform(0.3, 100), draw = drand48();
        double *own = &parameters[i * given];
        field[i] = 30;
        density[i] = 1e6;
        nu[i] = 2.8e6 * field[i] * log_uniform(300, 1e8);
        angle[i] = acos(2 * drand48() - 1);
        own[0] = kind == CYCLO_KIND_THERMAL ? theta : kind == CYCLO_KIND_KAPPA ? 3.1 + 4 * draw : 2 + 1.5 * draw;
        if (given > 1) own[1] = kind == CYCLO_KIND_KAPPA ? theta : 1 + 3 * theta;
        if (given > 2) own[2] = 1e5;
    }
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const clock_t start = clock();
        for (int i = 0; i < CELLS; i += batch)
            if (cyclo_c_cells(batch, &nu[i], &field[i], &angle[i], kind, given, &parameters[i * given], &density[i], 1e-4, out))
                exit(1);
        best = fmin(best, (double)(clock() - start) / CLOCKS_PER_SEC / CELLS);
    }
    return best;
}

int main(void) {
    for (int batch = 1; batch <= 100; batch *= 10) {
        printf("thermal %d %g\n", batch, best_time(CYCLO_KIND_THERMAL, 1, batch));
        printf("kappa %d %g\n", batch, best_time(CYCLO_KIND_KAPPA, 2, batch));
        printf("power-law %d %g\n", batch, best_time(CYCLO_KIND_POWER_LAW, 3, batch));
    }
    return 0;
}
