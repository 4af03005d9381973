"""The paper's fits and table: their twins, their bounds and their ranges."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import mm03, reference
from pycyclo.mm03 import checks

B = 1e3
NU_B = pc.cyclotron_frequency(B)
NU = NU_B * np.geomspace(0.2, 40, 301)
TEN = range(1, 11)


@pytest.mark.parametrize("name", ["power_fit", "cross_section_fit"])
@pytest.mark.parametrize("beta", [0.01, 0.23, 0.5, 0.5001, 0.9])
def test_line_fits_match_their_twins(name, beta):
    assert_allclose(getattr(mm03, name)(NU, B, beta=beta), getattr(reference, name)(NU, B, beta=beta), rtol=1e-9)


@pytest.mark.parametrize(("name", "bound"), [("thermal_fit", 1e-9), ("thermal_table", 2e-3)])
@pytest.mark.parametrize("theta", [1e-4, 3.3e-3, 0.21, 1])
def test_thermal_products_match_their_twins(name, bound, theta):
    source = NU, B, pc.Thermal(theta_e=theta, n_e=2)
    twin = getattr(reference, name)(*source, harmonics=[1, 2, 7])
    assert_allclose(getattr(mm03, name)(*source, harmonics=[1, 2, 7]), twin, rtol=bound, atol=1e-30 * twin.max())


@pytest.mark.parametrize(("absorbing", "bound"), [(False, 0.161), (True, 0.197)])
def test_line_fits_keep_their_bound(absorbing, bound):
    assert checks.line_fit_error(absorbing, TEN, np.array([0.01, 0.13, 0.5, 0.5001, 0.77, 0.9])) < bound


def test_line_fits_are_zero_outside_the_line():
    for n in (1, 10):
        low, _, high = NU_B * checks.line_limits(n, 0.6)
        values = mm03.power_fit(
            np.array([low, low, high, high]) * (1 + 1e-9 * np.array([-1, 1, -1, 1])), B, beta=0.6, harmonics=n
        )
        assert (values > 0).tolist() == [False, True, True, False]


def test_thermal_products_keep_their_bounds():
    cold, warm = np.array([1e-4, 1.02e-4, 5.5e-4]), np.array([1e-3, 2.7e-3, 0.031, 0.4, 0.98, 1])
    assert checks.thermal_line_error(mm03.thermal_table, TEN, np.append(cold, warm)) < 2.5e-4
    assert checks.thermal_line_error(mm03.thermal_fit, TEN, warm) < 0.040
    assert checks.thermal_line_error(mm03.thermal_fit, TEN, cold) < 0.092


@pytest.mark.parametrize("n", TEN)
def test_the_wings_of_the_thermal_fit_fall(n):
    source = (
        n * NU_B * np.geomspace(1e-4, 1e4, 801),
        B,
        pc.Thermal(theta_e=np.geomspace(1e-4, 1, 399)[:, None], n_e=1e-9),
    )
    table, fit = (product(*source, harmonics=n) for product in (mm03.thermal_table, mm03.thermal_fit))
    assert np.all(fit <= 1.25 * np.maximum(table, 1e-4 * table.max(axis=1, keepdims=True)))


@pytest.mark.parametrize("product", [mm03.thermal_table, mm03.thermal_fit])
def test_absorption_follows_kirchhoff(product):
    source = NU, B, pc.Thermal(theta_e=0.1)
    j, alpha = pc.coefficients(*source)
    assert_allclose(product(*source, quantity="absorption") / product(*source), alpha / j, rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mm03.power_fit(NU, B, beta=0.91), "beta must be from 0.01 to 0.9"),
        (lambda: mm03.cross_section_fit(NU, B, beta=0.009), "beta must be from 0.01 to 0.9"),
        (lambda: mm03.power_fit(NU, B, beta=0.5, harmonics=11), "from 1 to 10, not 11"),
        (lambda: mm03.thermal_table(NU, B, pc.Thermal(theta_e=1.1)), "theta_e must be from 0.0001 to 1"),
        (lambda: mm03.thermal_fit(NU, B, pc.Thermal(theta_e=9e-5)), "theta_e must be from 0.0001 to 1"),
        (lambda: mm03.power(NU, B, beta=0.9999, alpha=0.01), "at most 0.999"),
        (lambda: mm03.power(NU, B, beta=0.5, alpha=0), "alpha must be from 1e-08 to 1"),
    ],
)
def test_nothing_extrapolates(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("n", TEN)
def test_the_wings_of_the_thermal_fit_never_rise(n):
    source = NU_B * np.geomspace(1e-8, 1e8, 3000), B, pc.Thermal(theta_e=np.geomspace(1e-4, 1, 399)[:, None], n_e=1e-30)
    fit, table = (product(*source, harmonics=n) for product in (mm03.thermal_fit, mm03.thermal_table))
    peak = table.max(axis=1, keepdims=True)
    assert np.all(fit <= 1.25 * table + 1e-3 * peak)
