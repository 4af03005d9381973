"""What the manual promises of `Tabulated`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc

B = 1e-3
NU_B = pc.cyclotron_frequency(B)


def curve(table, gamma):
    """dN/dgamma up to a smooth factor: at 90 degrees, one harmonic sees the electrons of one energy alone."""
    line = {"harmonics": 1, "angle": np.pi / 2, "rtol": 1e-8}
    flat = pc.Tabulated(table.gamma[[0, -1]], [1e-40, 1e-40])
    return 1e-40 * pc.emissivity(NU_B / gamma, B, table, **line) / pc.emissivity(NU_B / gamma, B, flat, **line)


def test_a_floor_before_a_power_law_adds_no_electrons():
    assert 8.75 < pc.Tabulated([9, 10, 20, 40, 80], [1e-30, 1, 1 / 4, 1 / 16, 1 / 64]).n_e < 9.75


def test_a_floor_does_not_bend_the_power_law_beyond_it():
    table = pc.Tabulated([9, 10, 20, 40, 80], 1e-20 * np.array([1e-30, 1, 1 / 4, 1 / 16, 1 / 64]))
    gamma = np.array([25.0, 33, 50, 70])
    assert_allclose(curve(table, gamma), 1e-18 / gamma**2, rtol=1e-6)


@given(st.lists(st.tuples(st.floats(0.01, 2), st.none() | st.floats(-80, -20)), min_size=2, max_size=8), st.booleans())
def test_the_curve_stays_between_its_neighbours(points, from_rest):
    gamma = np.exp(np.cumsum([step for step, _ in points]) - from_rest * points[0][0])
    values = np.array([0 if power is None else 10.0**power for _, power in points])
    inside = curve(pc.Tabulated(gamma, values), np.geomspace(gamma[:-1], gamma[1:], 14)[1:-1])
    assert np.all(inside <= np.maximum(values[:-1], values[1:]) * (1 + 1e-6))
    assert np.all(inside >= np.minimum(values[:-1], values[1:]) * (1 - 1e-6))


@pytest.mark.parametrize("top", [1.0, 1e50])
@pytest.mark.parametrize("floor", [1e-279, 1e-280, 1e-305, 5e-324])
def test_no_value_is_too_small_to_count(top, floor):
    index = np.log10(top) - np.log10(floor)
    assert pc.Tabulated([10, 100], [top, floor]).n_e == pytest.approx(10 * top / (index - 1), rel=1e-9)


def test_a_fall_to_zero_gives_no_false_warning():
    table = pc.Tabulated([1e5, 1e6, 1.2e6], [1e-4, 1e-6, 0])
    assert_allclose(pc.emissivity(2.799248983e18, 1, table, rtol=1e-5), 7.332461e-24, rtol=1e-5)


@pytest.mark.parametrize("angle", [None, 1.0])
@pytest.mark.parametrize("rtol", [1e-5, 1e-8])
@pytest.mark.parametrize("values", [[1, 0.01, 0], [0, 1, 0], [0, 1, 1], [1, 1e-305, 1e-305]])
def test_zeros_and_floors_give_no_warning_at_any_frequency(values, rtol, angle):
    source = np.geomspace(1e3, 1e14, 12) * NU_B, B, pc.Tabulated([1e5, 1e6, 1.2e6], 1e-9 * np.array(values))
    assert_allclose(pc.emissivity(*source, angle=angle, rtol=rtol), pc.emissivity(*source, angle=angle), rtol=1e-4)


@pytest.mark.parametrize("angle", [None, 1.0, np.pi / 2])
def test_a_noisy_table_is_the_sum_of_its_stretches(angle):
    # Every second knot is an extremum, where the slope is 0, so cutting the table beside one changes nothing inside.
    gamma = np.geomspace(1.5, 40, 81)
    values = 1e-9 * gamma**-2.5 * np.where(np.arange(81) % 2, 1.5, 1)
    source, options = (20.3 * NU_B, B), {"angle": angle, "rtol": 1e-6}
    nodes, weights = np.polynomial.legendre.leggauss(12)
    v, ratio = (nodes + 1) / 2, values[1:, None] / values[:-1, None]
    steps = values[:-1, None] * ratio ** (3 * v**2 - 2 * v**3) * gamma[:-1, None] * (gamma[1] / gamma[0]) ** v
    padded = np.concatenate([[1.49], gamma, [40.1]]), np.concatenate([values[:1], values, values[-1:]])
    whole = pc.Tabulated(*padded)
    ends = [pc.Tabulated(padded[0][k], padded[1][k]) for k in (slice(2), slice(-2, None))]
    number = np.log(gamma[1] / gamma[0]) * np.sum(steps @ weights) / 2 + sum(end.n_e for end in ends)
    assert_allclose(whole.n_e, number, rtol=1e-9)
    assert_allclose(pc.emissivity(*source, whole, **options), pc.emissivity(*source, whole, angle=angle), rtol=1e-4)
