"""The Bessel functions and the constants."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants as si

from pycyclo import constants
from pycyclo.engine.core import core
from pycyclo.engine.driver import Routine

BESSEL = Routine(lambda status, **arguments: core.bessel(**arguments), ["jj", "dd", "jd"])


@pytest.mark.parametrize("n", [1, 2, 3, 9.5, 10, 30, 100, 1000, 1234.5])
@pytest.mark.parametrize(("tolerance", "bound"), [(4.1e-4, 1e-4), (1e-5, 2e-6), (1e-7, 2e-8), (1e-9, 3e-11)])
def test_bessel_functions_match_mpmath(n, tolerance, bound):
    x = np.array([1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 0.984, 0.986, 0.999, 1 - 1e-4, 1 - 1e-6, 1])
    x = x[n * np.log(x) > -250]
    jj, dd, jd = BESSEL(order=n, x2=x * x, t2=(1 - x) * (1 + x), tolerance=tolerance)
    with mpmath.workdps(30):
        j, slope = (np.array([float(mpmath.besselj(n, n * mpmath.mpf(v), order)) for v in x]) for order in (0, 1))
    assert_allclose(np.sqrt(jj), j, rtol=bound)
    assert_allclose(np.sqrt(dd), x * slope, rtol=bound)
    assert_allclose(jd, x * j * slope, rtol=2 * bound)


def test_very_high_orders_are_airy_functions():
    n, t = 1e21, np.array([1e-9, 1e-7, 3e-7])
    jj, _, _ = BESSEL(order=n, x2=1 - t * t, t2=t * t, tolerance=1e-9)
    scale = (2 / n) ** (1 / 3)
    assert_allclose(np.sqrt(jj), [scale * float(mpmath.airyai(v * v / scale**2)) for v in t], rtol=1e-10)


def test_both_languages_have_the_same_constants():
    names = ["LIGHT_SPEED", "ELECTRON_CHARGE", "ELECTRON_MASS", "PLANCK", "HERTZ_PER_GAUSS", "PROTON_MASS_RATIO"]
    core.constants(values := np.empty(len(names) + 1))
    assert_allclose(values, [*(getattr(constants, name) for name in names), 0], rtol=1e-15)
    assert_allclose(constants.HERTZ_PER_GAUSS, 1e-4 * si.e / (2 * np.pi * si.m_e), rtol=1e-8)
    assert_allclose(constants.THOMSON, 1e4 * si.physical_constants["Thomson cross section"][0], rtol=1e-8)


def test_subnormals_survive_the_import():
    assert np.float64(1e-310) * np.float64(0.5) > 0
