"""Every tolerance against the reference, above all near the field and in dense plasma."""

import numpy as np
import pytest

import pycyclo as pc
from pycyclo import reference
from pycyclo.constants import ELECTRON_CHARGE, ELECTRON_MASS

pytestmark = pytest.mark.filterwarnings("ignore::pycyclo.PlasmaWarning")

B = 1e3
TOLERANCES = [1e-3, 1e-4, 1e-5, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8]
#: The reference's own error, which is largest for the ordinary mode near the field.
FLOOR = 1e-6


def check(nu, electrons, angle, plasma_density):
    medium = {"angle": angle, "plasma_density": plasma_density}
    exact = {mode: reference.emissivity(nu, B, electrons, polarization=mode, **medium) for mode in "OX"}
    for rtol in TOLERANCES:
        found = pc.coefficients(nu, B, electrons, rtol=rtol, **medium).emissivity
        for mode in "OX":
            assert abs(found[mode] - exact[mode]) <= (rtol + FLOOR) * exact[mode] + 1e-12 * found["I"], (rtol, mode)


def test_the_ordinary_mode_near_the_field():
    check(2e9, pc.Thermal(temperature=3e8), 0.003, 1e10)


@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(it, marks=pytest.mark.thorough) for it in range(12, 120))])
def test_random_cells(seed):
    rng = np.random.default_rng([5, seed])
    s, theta, angle = np.exp(rng.uniform(np.log([0.6, 2e-3, 1e-3]), np.log([5, 0.1, 0.03 if seed % 2 else 1.5])))
    nu = s * pc.cyclotron_frequency(B)
    density = rng.uniform(0, 0.9) ** 2 * np.pi * ELECTRON_MASS * (nu / ELECTRON_CHARGE) ** 2
    electrons = pc.Thermal(theta_e=theta) if seed % 3 else pc.Kappa(kappa=40, width=theta)
    check(nu, electrons, angle, density if seed % 4 else None)
