"""Thermal electrons in a tangled field: the integrator, and the table behind the default call."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import kve

import pycyclo as pc
from pycyclo import approximations, reference
from pycyclo.constants import LIGHT_SPEED, PLANCK, POWER_PER_GAUSS, REST_ENERGY
from pycyclo.mm03 import checks
from pycyclo.reference.schott import crowded, gauss
from pycyclo.tabulate.patches import THERMAL_SLABS

B = 1e3
NU_B = pc.cyclotron_frequency(B)


def test_no_factor_of_pi_is_lost():
    assert_allclose(pc.emissivity(10 * NU_B, B, pc.Thermal(theta_e=0.1)), 1.94942e-3 * POWER_PER_GAUSS * B, rtol=1e-4)


def test_lines_match_the_reference():
    rng = np.random.default_rng(2)
    for theta, n, offset in zip(
        10 ** rng.uniform(-5, 0, 25), rng.integers(1, 12, 25), rng.normal(size=25), strict=True
    ):
        source = n * NU_B * np.exp(offset * np.sqrt(theta)), B, pc.Thermal(theta_e=theta, n_e=3)
        assert_allclose(
            pc.emissivity(*source, harmonics=n, rtol=1e-8), reference.emissivity(*source, harmonics=n), rtol=1e-7
        )


@pytest.mark.parametrize(("s", "theta"), [(1.5, 0.003), (3, 0.02), (100, 0.01), (31.7, 0.1), (2.7, 1)])
def test_sums_match_the_plain_sum(s, theta):
    source = s * NU_B, B, pc.Thermal(theta_e=theta)
    expected = reference.absorption(*source)
    assert_allclose(pc.absorption(*source, rtol=1e-8), expected, rtol=1e-7)
    assert_allclose(pc.absorption(*source), expected, rtol=1e-4)


@pytest.mark.parametrize("theta", [1.3e-3, 1e-4, 1e-6])
def test_cold_plasmas_do_not_underflow(theta):
    assert all(0 < value < np.inf for value in pc.coefficients(NU_B, B, pc.Thermal(theta_e=theta)))


@pytest.mark.parametrize("theta", [0.02, 1, 300])
def test_the_spectrum_holds_the_mean_larmor_power(theta):
    edges = np.concatenate([[1 / (3 + 60 * theta)], np.arange(1, 20), np.geomspace(20, 100 + 1e5 * theta**2, 12)])
    s, weights = crowded(edges[:-1, None], edges[1:, None], 40)
    total = 4 * np.pi * NU_B * np.sum(weights * pc.emissivity(s * NU_B, B, pc.Thermal(theta_e=theta, n_e=1e-9)))
    mean_square = 3 * theta * kve(3, 1 / theta) / kve(2, 1 / theta)
    assert_allclose(total, 1e-9 * pc.total_power(B, momentum=np.sqrt(mean_square)), rtol=2e-5)


def test_a_hot_plasma_is_the_synchrotron_kernel_over_a_maxwellian():
    theta = 1e4
    nu = NU_B * theta**2 * np.array([1e-2, 1, 1e3, 4e5, 3e6])
    x, weights = gauss(np.log(1e-3), np.log(300), 600)
    kernel = approximations.ghisellini_svensson_power(nu[:, None], B, gamma=theta * np.exp(x))
    expected = kernel @ (weights * np.exp(3 * x - np.exp(x))) / (8 * np.pi)
    assert_allclose(pc.emissivity(nu, B, pc.Thermal(theta_e=theta), rtol=1e-7), expected, rtol=1e-6)


@pytest.mark.parametrize("angle", [None, 1.0])
def test_the_faint_tail_of_a_hot_plasma_converges(angle):
    # From 1e-200 to 1e-290, the single harmonics are far fainter than their sum.
    source = np.geomspace(1.6e11, 5e11, 150) * NU_B, B, pc.Thermal(theta_e=83.6, n_e=1e12)
    loose, tight = (pc.emissivity(*source, angle=angle, rtol=rtol) for rtol in (1e-6, 1e-9))
    assert tight[-1] < 1e-270
    assert_allclose(loose[tight > 1e-300], tight[tight > 1e-300], rtol=1e-6)


def test_absorption_follows_planck():
    nu, electrons = 3 * pc.cyclotron_frequency(1e10), pc.Thermal(theta_e=0.01)
    j, alpha = pc.coefficients(nu, 1e10, electrons)
    planck = 2 * PLANCK * nu**3 / LIGHT_SPEED**2 / np.expm1(PLANCK * nu / (0.01 * REST_ENERGY))
    assert_allclose(j / alpha, planck, rtol=1e-13)


def test_kirchhoff_never_gives_nan():
    with pytest.warns(pc.QuantumWarning):
        alpha = pc.absorption(
            pc.cyclotron_frequency(1e13) * np.array([0.1, 1, 1.5, 1e4]), 1e13, pc.Thermal(theta_e=1e-4)
        )
    assert np.all(alpha >= 0)


def test_the_recipe_of_the_paper_misses_kirchhoffs_law():
    s, theta = 1.5, 0.1
    kinetic, weights = gauss(1e-6, 2.5, 1500)
    p = np.sqrt(kinetic * (2 + kinetic))
    number = (1 + kinetic) * p * np.exp(-kinetic / theta) / (theta * kve(2, 1 / theta))
    recipe = (weights * number) @ pc.mm03.cross_section(s * NU_B, B, momentum=p, alpha=0.005)
    true = pc.absorption(s * NU_B, B, pc.Thermal(theta_e=theta))
    assert recipe / true == pytest.approx(0.54, abs=0.01)
    assert_allclose(checks.integrated_absorption(s, theta), true, rtol=1e-4)


def test_the_table_keeps_its_bound():
    assert checks.default_error(*checks.thermal_sample(np.random.default_rng(7), 3000)) < 1e-4


def test_the_table_has_no_step_at_its_seams_and_ends():
    theta = np.exp(THERMAL_SLABS[:, None, None] + [[-1e-8], [1e-8]])
    assert checks.default_error(*np.broadcast_arrays([1 - 1e-9, 1 + 1e-9, 2.0, 5.5], theta)) < 1e-4


@given(st.floats(-6, 4), st.floats(-16, 30))
def test_any_valid_input_is_finite(log_theta, log_s):
    j, alpha = pc.coefficients(10**log_s * NU_B, B, pc.Thermal(theta_e=10**log_theta, n_e=1e-40))
    assert 0 <= j < np.inf
    assert 0 <= alpha < np.inf


def test_empty_cells_leave_the_rest_untouched():
    for rtol in (1e-4, 1e-6):
        cells = pc.Thermal(theta_e=0.1, n_e=[1, 0, 1, 1])
        full = pc.coefficients(2 * NU_B, B, pc.Thermal(theta_e=0.1), rtol=rtol)
        for values, expected in zip(
            pc.coefficients([2 * NU_B] * 3 + [0], [B, B, 0, B], cells, rtol=rtol), full, strict=True
        ):
            assert_allclose(values, [expected, 0, 0, 0], rtol=1e-12)
