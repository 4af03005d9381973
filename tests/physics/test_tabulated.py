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


def test_a_corner_without_curvature_is_still_a_corner():
    gamma, number = [1, 8.917368, 9.084899, 9.218241], [2.06897e-2, 2.08492e-6, 1.32488e-7, 9.12392e-14]
    source = 8.8346 * pc.cyclotron_frequency(1e3), 1e3, pc.Tabulated(gamma, number)
    one_by_one = sum(pc.absorption(*source, angle=0.16855, harmonics=n, rtol=1e-6) for n in range(1, 120))
    for rtol in np.geomspace(3e-4, 3e-5, 9):
        assert_allclose(pc.absorption(*source, angle=0.16855, rtol=rtol), one_by_one, rtol=rtol)


@pytest.mark.parametrize(
    ("s", "gamma", "log_number"),
    [
        (
            0.0083929,
            [1943.87, 2018.99, 2377.01, 2490.32, 3506.11, 4108.22],
            [-6.25, -652.3, -10.87, -9.91, -13.2, -27.5],
        ),
        (
            0.0098031,
            [306.156, 564.378, 975.498, 1572.12, 5134.79, 9559.73],
            [-5.18, -652.3, -5.45, -652.3, -5.75, -5.76],
        ),
    ],
)
def test_a_floor_that_falls_between_the_nodes_of_a_period(s, gamma, log_number):
    source = s * pc.cyclotron_frequency(1e3), 1e3, pc.Tabulated(gamma, np.exp(log_number))
    # A range of harmonics is summed line by line, with no table of periods.
    assert_allclose(pc.emissivity(*source), pc.emissivity(*source, harmonics=range(1, 10**6), rtol=1e-6), rtol=1e-4)
