"""Save results from each path through the Fortran, so that two builds can be compared. Usage: every_path.py FILE."""

import sys

import numpy as np

import pycyclo as pc

B = 1e3
NU = pc.cyclotron_frequency(B) * np.geomspace(1.3, 3e4, 9)
GAMMA, ANGLE = np.geomspace(1.1, 300, 20), np.linspace(0.4, 1.5, 9)
THERMAL = pc.Thermal(theta_e=np.geomspace(0.02, 30, 9))
LAW = pc.PowerLaw(index=3, gamma_min=1.2, gamma_max=500)


def results(rtol):
    for electrons in (THERMAL, LAW, pc.Kappa(kappa=4, width=0.5), pc.Tabulated(GAMMA, GAMMA**-2.0)):
        yield from pc.coefficients(NU, B, electrons, rtol=rtol)
        nu = NU if electrons is THERMAL else 1000 * NU  # The others' Faraday terms are slow where their lines show.
        yield from pc.stokes_coefficients(nu, B, electrons, angle=ANGLE, rtol=rtol)
        yield pc.absorption(NU, B, electrons, angle=ANGLE, polarization="O", rtol=rtol)
        yield pc.ray(nu[:, None], B, electrons, 1e9, angle=ANGLE, rtol=rtol).I
    for factor in (pc.LossCone(angle=1.2, width=0.2), pc.Beam(angle=1, width=0.3)):
        yield pc.emissivity(NU, B, LAW * factor, angle=ANGLE, plasma_density=1e10, rtol=rtol)
    for function in (pc.power, pc.cross_section):
        yield function(NU, B, gamma=GAMMA[:18:2], rtol=rtol)
    lines = pc.cyclotron_frequency(B) * np.linspace(1.1, 8, 9)
    for product in (pc.mm03.power_fit, pc.mm03.cross_section_fit):
        yield product(lines, B, beta=0.6)
    for product in (pc.mm03.thermal_table, pc.mm03.thermal_fit):
        yield product(lines, B, pc.Thermal(theta_e=0.1))


if __name__ == "__main__":
    np.save(sys.argv[1], [list(results(rtol)) for rtol in (1e-4, 1e-8)])
    print(pc.instruction_set())
