"""Values from other codes. docs/checks.md gives their sources, and why they differ from ours."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc

# The integrated values in symphony_tests.py of github.com/AFD-Illinois/symphony, commit a869c6b: j, then alpha, in
# I, Q and V, for unit density at 230 GHz, 30 G and 60 degrees.
SYMPHONY = [
    (
        pc.Thermal(theta_e=10),
        [1.29871898683e-22, -9.87577471434e-23, -2.7138066784e-24],
        [1.34753662893e-19, -1.02469959257e-19, -2.81581615428e-21],
    ),
    (
        pc.Kappa(kappa=3.5, width=10),
        [2.78933923611e-22, -1.7966105582e-22, -3.84237974681e-24],
        [1.03817164764e-19, -7.09134633078e-20, -1.66592280833e-21],
    ),
]

# Output of the unchanged ConstLambda.f of github.com/rashley2712/cyclotronFitting, commit 281f8e6, with geometry
# flag 0. The rows avoid the frequencies where its integral stops early, or its 25 harmonics are too few.
# Degrees, MG, keV, log10 of the size parameter, Hz, and the intensities of O and X in erg/s/cm^2/Hz/sr.
CONST_LAMBDA = [
    (60, 30, 10, 4, 2.0988e14, 1.8678e-01, 7.8521e-01),
    (60, 30, 10, 4, 2.9382e14, 3.4604e-01, 1.5388e00),
    (60, 30, 10, 4, 3.7798e14, 2.2276e-01, 2.0985e00),
    (60, 30, 10, 4, 5.0386e14, 1.2327e-01, 8.1742e-01),
    (60, 30, 10, 4, 6.2981e14, 1.3638e-02, 1.0606e-01),
    (60, 30, 10, 4, 8.3977e14, 1.0119e-03, 6.1080e-03),
    (60, 30, 10, 4, 1.2597e15, 7.6456e-06, 3.9180e-05),
    (30, 30, 10, 4, 2.0988e14, 4.1497e-01, 7.8521e-01),
    (30, 30, 10, 4, 3.7798e14, 8.1382e-03, 8.6506e-01),
    (80, 30, 10, 1, 2.3514e14, 2.3626e-02, 2.9531e-01),
    (80, 30, 10, 1, 4.6192e14, 8.1420e-04, 3.9174e-03),
    (60, 10, 5, 7, 1.9595e14, 7.1356e-02, 2.9317e-01),
    (60, 10, 5, 7, 2.7992e14, 5.3806e-04, 3.8578e-03),
    (60, 100, 20, 4, 1.5397e15, 2.6177e01, 8.0354e01),
    (60, 100, 20, 4, 2.0994e15, 7.0167e00, 3.7337e01),
]


@pytest.mark.parametrize(("electrons", "j", "alpha"), SYMPHONY, ids=["thermal", "kappa"])
def test_against_symphony(electrons, j, alpha):
    found = pc.stokes_coefficients(230e9, 30.0, electrons, angle=np.pi / 3)
    signs = [1, 1, -1]  # The list predates symphony's correction of the sign of V, in its commit f63fc87.
    # They differ by up to 1.9e-4, as its Bessel functions are approximate. Our own rtol allows another 1e-4.
    assert_allclose(np.reshape(found[:6], (2, 3)) * signs, [j, alpha], rtol=3e-4)


def test_against_const_lambda():
    degrees, megagauss, kT, log_size, nu, *theirs = np.transpose(CONST_LAMBDA)
    source = nu, 1e6 * megagauss, pc.Thermal(kT_keV=kT, n_e=1e10)
    found = pc.slab(*source, angle=np.radians(degrees), size_parameter=10**log_size).intensity
    ours = np.array([found["O"], found["X"]])
    # The worst is 2e-3 and the median 4e-4: its Simpson steps are coarse, and it prints five digits of the frequency.
    assert_allclose(ours, theirs, rtol=3e-3)
    assert np.median(np.abs(ours / theirs - 1)) < 6e-4
