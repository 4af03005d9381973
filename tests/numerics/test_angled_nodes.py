"""Tables at an angle, on nodes that all frequencies share, against the sum over resonance ellipses."""

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pycyclo as pc
from pycyclo.engine.routes import trace

NU_B = pc.cyclotron_frequency(1.0)
pytestmark = pytest.mark.filterwarnings("ignore::pycyclo.PlasmaWarning")
GAMMA = np.geomspace(3, 300, 40)
NUMBER = GAMMA**-3 * np.random.default_rng(1).lognormal(0, 0.02, GAMMA.size)


def assert_served_and_right(s, electrons, angle, least):
    found = trace(s, electrons, angle, task="modes")
    served = found.route == "angled nodes"
    assert served.sum() >= least
    exact = trace(s[served], electrons, angle, task="modes", only=["ellipse sum"], rtol=1e-6)
    for ours, theirs in (found.emission, exact.emission), (found.absorption, exact.absorption):
        # Q and V count against I, and each mode against itself.
        assert np.max(np.abs(ours[:, served] - theirs) / np.abs(theirs[[0, 0, 0, 3, 4]])) < 1e-4


@pytest.mark.parametrize("kind", ["jet", "aged", "noisy", "broken", "bunched", "coarse", "gaps"])
def test_random_spectra_far_into_their_cut_offs(root, kind):
    rng = np.random.default_rng([3, len(kind)])
    electrons, top = runpy.run_path(root / "benchmarks/spectra_sweep.py")["draw"](rng, kind)
    assert_served_and_right(np.geomspace(30, 30 * top**2, 8), electrons, rng.uniform(0.2, 1.4), least=2)


def test_a_table_so_steep_that_its_weights_alternate():
    gamma = np.geomspace(11, 24, 7)
    steep = pc.Tabulated(gamma, gamma**-3 * np.exp(-10 * gamma))
    assert_served_and_right(np.geomspace(300, 1e4, 12), steep, 1.36, least=6)


def test_steps_count():
    assert_served_and_right(np.geomspace(100, 1e5, 6), pc.Tabulated(GAMMA, NUMBER, steps=True), 0.7, least=4)


def test_the_faraday_terms_come_with_the_same_emission():
    source = NU_B * np.geomspace(300, 1e6, 9), 1.0, pc.Tabulated(GAMMA, NUMBER)
    assert_allclose(pc.emissivity(*source, angle=1.0), pc.stokes_coefficients(*source, angle=1.0).j_I, rtol=1e-4)


@given(st.permutations(range(9)))
def test_no_result_depends_on_the_other_frequencies(order):
    nu, electrons = NU_B * np.geomspace(300, 1e6, 9), pc.Tabulated(GAMMA, NUMBER)
    some = pc.absorption(nu[order[:4]], 1.0, electrons, angle=1.0)
    assert_array_equal(some, pc.absorption(nu, 1.0, electrons, angle=1.0)[order[:4]])
