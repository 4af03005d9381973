/* A thermal spectrum and one electron's line, from C.
 * Build: cc spectrum.c $(pkg-config --cflags --libs cyclo) */
#include <stdio.h>

#include "cyclo.h"

enum { POINTS = 5 };

int main(void) {
    double nu[POINTS], emissivity[POINTS], absorption[POINTS], power[POINTS];
    for (int i = 0; i < POINTS; i++) nu[i] = 4e13 * (i + 1);

    if (cyclo_c_thermal(POINTS, nu, 1e7, 0.1, 1e15, 0, 1e-4, emissivity, absorption) != CYCLO_SUCCESS) return 1;
    if (cyclo_c_power(POINTS, nu, 1e7, 0.5, 0, 1e-4, power) != CYCLO_SUCCESS) return 2;
    for (int i = 0; i < POINTS; i++) printf("%.11e %.11e %.11e %.11e\n", nu[i], emissivity[i], absorption[i], power[i]);
    return 0;
}
