"""The survey of harmonics, against its contract and against sums that need no survey."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import reference
from pycyclo.constants import POWER_PER_GAUSS
from pycyclo.engine.core import core, numbers

B = 1e3
NU_B = pc.cyclotron_frequency(B)
DEPTH = 12


def terms(s, angle, electrons, harmonics):
    return np.array([pc.emissivity(s * NU_B, B, electrons, angle=angle, harmonics=n) for n in harmonics])


@given(st.floats(3, 40), st.floats(3, 30), st.floats(-1.5, 0), st.floats(0.05, 1.3))
def test_the_plan_holds_the_largest_term_and_knows_the_height(s, kappa, width, angle):
    height, low, high = core.survey(s, angle, numbers.KIND_KAPPA, [kappa, 10**width], DEPTH)
    harmonics = np.unique(np.geomspace(1, 1e4, 80).round())
    electrons = pc.Kappa(kappa=kappa, width=10**width)
    assert low - 1 <= harmonics[terms(s, angle, electrons, harmonics).argmax()] <= high + 1
    # The height leaves out the width of the peak, which is narrowest near the field.
    assert -3.5 < np.log(pc.emissivity(s * NU_B, B, electrons, angle=angle) / (POWER_PER_GAUSS * B)) - height < 1


@given(st.floats(1, 1e6), st.floats(-2, 2), st.floats(0.01, 1.57))
def test_a_deeper_survey_is_no_narrower(s, theta, angle):
    shallow, deep = (core.survey(s, angle, numbers.KIND_THERMAL, [10**theta], depth) for depth in (DEPTH, 4 * DEPTH))
    assert deep[1] <= 1.01 * shallow[1] <= 1.02 * shallow[2] <= 1.03 * deep[2]


def test_the_steps_of_a_power_law_are_in_the_plan():
    _, low, high = core.survey(30.0, 1.0, numbers.KIND_POWER_LAW, [2.0, 5.0, 20.0], DEPTH)
    gamma = np.array([5, 20])
    steps = 30 * (1 + (gamma**2 - 1) * np.sin(1.0) ** 2) / gamma
    assert low < steps[0] < steps[1] < high


def test_a_cold_tail_near_the_field_is_shifted_into_the_first_harmonic():
    source = 9.41799171 * pc.cyclotron_frequency(1.0), 1, pc.Kappa(kappa=24.8612733, width=4.95547604e-6)
    expected = reference.emissivity(*source, angle=1.27750619e-4, harmonics=range(1, 13))
    assert_allclose(pc.emissivity(*source, angle=1.27750619e-4), expected, rtol=2e-4)


@given(st.floats(1.5, 40), st.floats(3, 60), st.floats(-6, -2), st.floats(-7, -1))
def test_the_survey_misses_no_harmonic_near_the_field(s, kappa, width, angle):
    source, view = (s * NU_B, B, pc.Kappa(kappa=kappa, width=10**width)), {"angle": 10**angle}
    # Four harmonics or fewer are summed without a survey.
    plain = sum(pc.emissivity(*source, harmonics=range(n, n + 4), **view) for n in range(1, 48, 4))
    assert pc.emissivity(*source, **view) >= plain * (1 - 2e-4) - 1e-280


@pytest.mark.parametrize("angle", [0.9, np.pi / 2 - 1e-5])
@pytest.mark.parametrize("s", [85.0, 3e3, 2e5])
def test_a_spike_at_the_end_of_a_table_is_found_beside_another_peak(s, angle):
    electrons = pc.Tabulated([46, 48.6, 61.4, 98.1, 145.3], [2e-51, 2e-37, 8e-31, 1e-305, 7.5e-23])
    rough, precise = (pc.emissivity(s * NU_B, B, electrons, angle=angle, rtol=rtol) for rtol in (1e-4, 1e-8))
    assert_allclose(rough, precise, rtol=1e-4)


@given(st.floats(3, 6), st.floats(2, 30), st.floats(-2, -0.5))
def test_the_lines_of_fast_electrons_show_near_the_field(log_gamma, harmonic, log_across):
    # An edge at gamma radiates in harmonic s gamma sin^2, which is low here although gamma sin is large.
    gamma, sine = 10**log_gamma, harmonic / 10 ** (log_gamma + log_across)
    electrons = pc.PowerLaw(index=3, gamma_min=gamma, gamma_max=10 * gamma, n_e=1e-20)
    source, view = (10**log_across / sine * 1e-9 * NU_B, 1e-9 * B, electrons), {"angle": min(sine, 1)}
    assert_allclose(pc.emissivity(*source, **view), pc.emissivity(*source, **view, harmonics=range(1, 10**9)), 2e-4)
