"""Whole spectra from shared nodes, against the sum over lines and the reference."""

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pycyclo as pc
from pycyclo.engine.routes import trace, without

NU_B = pc.cyclotron_frequency(1.0)
pytestmark = pytest.mark.filterwarnings("ignore::pycyclo.PlasmaWarning")
GAMMA = np.geomspace(3, 25, 120)
NOISY = pc.Tabulated(GAMMA, GAMMA**-3 * np.random.default_rng(1).lognormal(0, 0.02, GAMMA.size))
AGED = pc.Tabulated.from_function(lambda g: g**-2.5 * abs(1 - g / 12) ** 0.5, 4, 12)


@pytest.fixture(scope="module")
def sweep(root):
    return runpy.run_path(root / "benchmarks/spectra_sweep.py")


@pytest.mark.parametrize("kind", ["law", "cut", "kappa", "jet", "broken", "coarse"])
@pytest.mark.parametrize("rtol", [1e-4, 1e-2])
def test_random_spectra_far_into_their_cut_offs(sweep, kind, rtol):
    for seed in range(3):
        assert sweep["errors"](np.random.default_rng([7, seed]), kind, 12, rtol)[2].max() < 1


@pytest.mark.parametrize("electrons", [NOISY, AGED])
def test_rough_tables_need_no_sum_over_lines(electrons):
    s = np.array([0.7, 1.7, 4.1, 60, 700])
    found = trace(s, electrons, task="tangled")
    assert found.used("sampled periods")[:2].all()
    assert not found.used("line sum").any()
    exact = trace(s, electrons, task="tangled", rtol=1e-5)
    assert_allclose([found.emission[0], found.absorption[0]], [exact.emission[0], exact.absorption[0]], rtol=1e-4)


def test_the_closed_form_agrees_with_the_reference():
    law = pc.PowerLaw(index=3, gamma_min=1.5, gamma_max=3)
    assert_allclose(pc.emissivity(33.3 * NU_B, 1.0, law), pc.reference.emissivity(33.3 * NU_B, 1.0, law), rtol=1e-4)


def test_a_narrow_bump_absorbs_by_the_slope_of_one_spectrum():
    gamma = np.geomspace(1.08, 5.36, 110)
    bump = pc.Tabulated(gamma, np.exp(-250 * np.linspace(-1, 1, 110) ** 2))
    nu = NU_B * np.array([3.29, 10.1, 40])
    assert_allclose(pc.absorption(nu, 1.0, bump), pc.absorption(nu, 1.0, bump, rtol=1e-7), rtol=1e-4)


@pytest.mark.parametrize(("spectrum", "s"), [(379, 1.18241), (729, 4.75982)])
def test_the_ripple_beside_a_gap(sweep, spectrum, s):
    source = s * NU_B, 1.0, sweep["draw"](np.random.default_rng([0, spectrum]), "gaps")[0]
    assert_allclose(pc.absorption(*source), pc.absorption(*source, rtol=1e-6), rtol=1e-4)


def test_a_fast_bump_needs_no_sum_over_lines():
    bump = pc.Tabulated(np.geomspace(11.5, 25.5, 200), np.exp(-(np.linspace(-4, 4, 200) ** 2)))
    found, exact = (trace([9.4, 22.3], bump, task="tangled", rtol=it) for it in (1e-4, 1e-7))
    assert not found.used("line sum").any()
    assert_allclose(found.absorption[0], exact.absorption[0], rtol=1e-4)


@given(st.permutations(range(9)))
def test_no_result_depends_on_the_other_frequencies(order):
    nu = NU_B * np.geomspace(30, 1e5, 9)
    for electrons in (NOISY, pc.PowerLaw(index=2.5, gamma_min=3, gamma_max=40)):
        assert_array_equal(pc.absorption(nu[order[:4]], 1.0, electrons), pc.absorption(nu, 1.0, electrons)[order[:4]])


@pytest.mark.parametrize(
    "electrons",
    [
        pc.PowerLaw(index=3, gamma_min=1.03, gamma_max=50, variable="kinetic", steps=True),
        pc.PowerLaw(index=2.2, gamma_min=30, gamma_max=np.inf),
        pc.Thermal(theta_e=0.05),
        pc.Kappa(kappa=4, width=0.3),
    ],
)
def test_continuous_harmonics_are_the_mean_over_angles(electrons):
    source = NU_B * np.array([2.05, 3.7, 20, 63, 65, 300]), 1.0, electrons
    with without("shared nodes"):
        expected = pc.coefficients(*source, harmonics="continuous", rtol=1e-6)
    assert_allclose(pc.coefficients(*source, harmonics="continuous"), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("electrons", "edges"), [(pc.PowerLaw(index=3, gamma_min=1.13, gamma_max=2.3), [948, 1040]), (NOISY, [9.0, 9.6])]
)
def test_a_bin_with_many_cusps(electrons, edges):
    nu = NU_B * (edges[0] + (edges[1] - edges[0]) * (np.arange(count := 4000 if edges[0] > 30 else 300) + 0.5) / count)
    found = pc.binned(NU_B * np.array(edges), 1.0, electrons)
    assert_allclose(np.ravel(found[:2]), np.mean(pc.coefficients(nu, 1.0, electrons), axis=1), rtol=1e-4)


def test_a_table_that_ends_almost_in_a_step_converges_in_bins():
    """Its absorption peaks wherever gamma s is whole at the top, as that of the same law with a step does."""
    aged = pc.Tabulated.from_function(lambda g: g**-2 * abs(1 - g / 8.7) ** 1e-6, 5.5, 8.7, steps=True)
    law = pc.PowerLaw(index=2, gamma_min=5.5, gamma_max=8.7, n_e=1 / 5.5 - 1 / 8.7, steps=True)
    edges = NU_B * np.array([5.6, 7.9, 350, 500])
    expected = pc.binned(edges, 1.0, law, rtol=1e-5)[:2]
    for electrons in (aged, law):
        assert_allclose(pc.binned(edges, 1.0, electrons)[:2], expected, rtol=1e-4)


@pytest.mark.parametrize("s", [78.4, 547])
def test_a_slow_noisy_table_takes_sampled_periods_at_any_frequency(s):
    gamma = np.geomspace(1.1, 2.7, 200)
    noisy = pc.Tabulated(gamma, gamma**-3 * np.random.default_rng(2).lognormal(0, 0.02, gamma.size))
    found, exact = (trace(s, noisy, task="tangled", rtol=it) for it in (1e-4, 1e-5))
    assert found.used("sampled periods")
    assert not exact.used("sampled periods")
    assert_allclose([found.emission[0], found.absorption[0]], [exact.emission[0], exact.absorption[0]], rtol=1e-4)


@pytest.mark.parametrize("points", [200, 1000, 5000])
def test_a_break_leaves_its_ripple_however_close_the_points_are(points):
    gamma = np.geomspace(1.1, 2.876, points)
    broken = pc.Tabulated(gamma, np.minimum((gamma / 1.707) ** -2, (gamma / 1.707) ** -4))
    nu = NU_B * np.linspace(17.5, 18.1, 7)
    with without("shared nodes"):
        expected = pc.absorption(nu, 1.0, broken, rtol=1e-6)
    assert_allclose(pc.absorption(nu, 1.0, broken), expected, rtol=5e-5)
