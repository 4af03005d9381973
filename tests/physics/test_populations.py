"""Power laws, kappa distributions, tables and their sums."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gamma as gamma_function
from scipy.special import kve

import pycyclo as pc
from pycyclo import reference
from pycyclo.constants import ELECTRON_MASS, POWER_PER_GAUSS

B = 1e3
NU_B = pc.cyclotron_frequency(B)
NU = NU_B * np.array([0.7, 1.02, 2.6, 11.1, 47.0])


def both(*source, **options):
    values = pc.coefficients(*source, **options)
    return np.array([value["X"] if isinstance(value, dict) else value for value in values])


@pytest.mark.parametrize(
    "electrons",
    [
        pc.PowerLaw(index=2.5, gamma_min=1, gamma_max=8),
        pc.PowerLaw(index=1, gamma_min=2, gamma_max=5),
        pc.Kappa(kappa=20, width=0.03),
    ],
    ids=repr,
)
def test_against_the_reference(electrons):
    source = NU[:4], B, electrons
    expected = reference.emissivity(*source), reference.absorption(*source)
    assert_allclose(both(*source, rtol=1e-8), expected, rtol=1e-6)
    assert_allclose(both(*source), expected, rtol=1e-4)


def test_a_line_that_starts_almost_at_rest():
    source = 0.99428 * NU_B, B, pc.PowerLaw(index=3.93, gamma_min=1, gamma_max=155)
    assert_allclose(pc.absorption(*source, rtol=1e-6), pc.absorption(*source, rtol=1e-9), rtol=1e-6)


@given(
    st.floats(-1, 6),
    st.floats(-3, 3),
    st.floats(0.05, 4),
    st.floats(0, 1),
    st.sampled_from([None, 0.3, np.pi / 2 - 1e-4]),
)
def test_the_default_keeps_its_tolerance(index, log_start, decades, place, angle):
    low = 1 + 10**log_start
    electrons = pc.PowerLaw(index=index, gamma_min=low, gamma_max=low * 10**decades)
    source = 0.77 * NU_B * (30 * electrons.gamma_max**2) ** place, B, electrons
    assert_allclose(both(*source, angle=angle), both(*source, angle=angle, rtol=1e-7), rtol=1e-4, atol=1e-270)


@pytest.mark.parametrize("angle", [None, 1.0])
def test_a_power_law_tends_to_the_textbook_formulas(angle):
    index, s = 2.5, 1e8

    def sine(power):
        mean = np.sqrt(np.pi) / 2 * gamma_function(power / 2 + 1) / gamma_function(power / 2 + 1.5)
        return mean if angle is None else np.sin(angle) ** power

    scale = (index - 1) * 10 ** (index - 1) * np.sqrt(3) / 2 * POWER_PER_GAUSS * B
    j = scale / (index + 1) * (s / 3) ** ((1 - index) / 2) * sine((index + 1) / 2)
    j *= gamma_function(index / 4 + 19 / 12) * gamma_function(index / 4 - 1 / 12)
    alpha = scale / (2 * ELECTRON_MASS * (s * NU_B) ** 2) * (s / 3) ** (-index / 2) * sine(index / 2 + 1)
    alpha *= gamma_function(index / 4 + 11 / 6) * gamma_function(index / 4 + 1 / 6)
    source = s * NU_B, B, pc.PowerLaw(index=index, gamma_min=10, gamma_max=1e8)
    assert_allclose([pc.emissivity(*source, angle=angle), pc.absorption(*source, angle=angle)], [j, alpha], rtol=1e-4)


@pytest.mark.parametrize("angle", [None, 1.0])
@pytest.mark.parametrize("theta", [0.01, 3])
def test_kappa_tends_to_a_maxwellian(angle, theta):
    expected = both(NU, B, pc.Thermal(theta_e=theta), angle=angle, rtol=1e-7)
    assert_allclose(both(NU, B, pc.Kappa(kappa=1e10, width=theta), angle=angle), expected, rtol=1e-4)


def test_kappa_near_two_counts_the_electrons_past_the_cut():
    # For width >> 1 the number is 2 (kappa width)^3 / (kappa (kappa - 1) (kappa - 2)), and the tail is a power law.
    kappa, width = 2.05, 1e4
    scale, gamma = kappa * width, np.geomspace(1, 1e8, 600)
    number = 2 * scale**3 / (kappa * (kappa - 1) * (kappa - 2)) + 2 * scale**2 / (kappa * (kappa - 1))
    table = pc.Tabulated(gamma, gamma * np.sqrt(gamma**2 - 1) * (1 + (gamma - 1) / scale) ** -(kappa + 1) / number)
    assert_allclose(
        pc.absorption(1e8 * NU_B, B, pc.Kappa(kappa=kappa, width=width)), pc.absorption(1e8 * NU_B, B, table), rtol=2e-4
    )


@pytest.mark.parametrize("angle", [None, 1.0])
@pytest.mark.parametrize(
    ("gamma", "bound"),
    [(np.hypot(1, np.geomspace(1e-3, 12, 400)), 1e-4), (np.linspace(1, 8, 1500), 1e-3)],
    ids=["log", "linear"],
)
def test_a_tabulated_maxwellian_is_thermal(angle, gamma, bound):
    table = pc.Tabulated(gamma, 5 * gamma * np.sqrt(gamma**2 - 1) * np.exp(-(gamma - 1) / 0.1) / (0.1 * kve(2, 10)))
    assert table.n_e == pytest.approx(5, rel=bound)
    assert_allclose(
        both(NU, B, table, angle=angle), both(NU, B, pc.Thermal(theta_e=0.1, n_e=5), angle=angle, rtol=1e-7), rtol=bound
    )


@pytest.mark.parametrize("gamma", [[2, 500], [2, 2.01, 9, 9.5, 480, 500]])
def test_a_tabulated_power_law_is_exact_on_any_grid(gamma):
    table = pc.Tabulated(gamma, np.power(gamma, -2.2))
    law = pc.PowerLaw(index=2.2, gamma_min=2, gamma_max=500, n_e=(2**-1.2 - 500**-1.2) / 1.2)
    assert_allclose(both(NU, B, table, rtol=1e-7), both(NU, B, law, rtol=1e-7), rtol=2e-7)


@pytest.mark.parametrize("angle", [None, 1.0, np.pi / 2])
def test_zeros_split_a_table_into_its_parts(angle):
    gamma, values = np.array([1.2, 1.5, 2, 2.5, 20, 21, 22, 40]), np.array([0, 2, 1, 0, 0, 1e-3, 0, 0])
    parts = pc.Tabulated(gamma[:4], values[:4]) + pc.Tabulated(gamma[4:7], values[4:7])
    whole = pc.emissivity(NU, B, pc.Tabulated(gamma, values), angle=angle)
    assert_allclose(whole, pc.emissivity(NU, B, parts, angle=angle, rtol=1e-7), rtol=1e-4)
    assert not both(NU, B, pc.Tabulated(gamma, 0 * values), angle=angle).any()


def test_a_flat_distribution_does_not_absorb():
    j, alpha = pc.coefficients(NU[:3], B, pc.Tabulated([1, 2], [0, 1]))
    assert np.all(j > 0)
    assert not alpha.any()


def test_a_narrow_feature_is_not_missed():
    gamma = np.unique(np.concatenate([np.geomspace(1.5, 1e4, 60), np.linspace(299, 301, 201)]))
    bump = np.exp(-(((gamma - 300) / 0.2) ** 2)) / (0.2 * np.sqrt(np.pi))
    with_bump, without = (pc.emissivity(1e4 * NU_B, B, pc.Tabulated(gamma, gamma**-2.0 + k * bump)) for k in (0.01, 0))
    assert_allclose(
        with_bump - without, 0.01 * pc.power(1e4 * NU_B, B, gamma=300, smooth=True) / (4 * np.pi), rtol=1e-3
    )


def test_an_inverted_population_has_negative_absorption():
    gamma = np.linspace(1.15, 1.35, 101)
    ring = pc.Tabulated(gamma, np.exp(-(((gamma - 1.25) / 0.02) ** 2)))
    source = 1.63 * NU_B, B, ring
    assert pc.absorption(*source, angle=1.55) < 0
    assert pc.intensity(*source, 1e5, angle=1.55) > 1e5 * pc.emissivity(*source, angle=1.55)


@pytest.mark.parametrize("angle", [None, 2.0])
def test_sums_are_linear(angle):
    parts = [
        pc.Thermal(theta_e=0.1, n_e=2),
        pc.PowerLaw(index=3, gamma_min=2, gamma_max=50, n_e=0.1),
        pc.Monoenergetic(gamma=3.3),
    ]
    assert_allclose(
        both(NU, B, sum(parts), angle=angle), sum(both(NU, B, part, angle=angle) for part in parts), rtol=1e-13
    )


def test_a_single_energy_is_one_electron():
    j, alpha = both(NU, B, pc.Monoenergetic(beta=0.9, n_e=7))
    assert_allclose(
        [j, alpha], [7 * pc.power(NU, B, beta=0.9) / (4 * np.pi), 7 * pc.cross_section(NU, B, beta=0.9)], rtol=1e-13
    )


@pytest.mark.parametrize(
    ("s", "index", "gamma_min", "gamma_max", "rtol"),
    [
        (0.0106905, -0.920293, 6890.53, 68756.1, 1e-5),  # a broad step at the start of a long panel
        (0.498985, -0.986483, 131.949, 218462, 1e-7),
        (365.814, 1.82152, 1.52863, 2058.42, 1e-7),  # the square root below the last step
        (1.43528e9, 6.5892, 4501.35, 76983.8, 1e-7),
        (1.39935e8, 0.593293, 1194.81, 1310.95, 1e-6),  # a tail that one end node carries
        (0.0706294, 0.341983, 114.108, 1637.13, 7.7e-5),  # a step that ends just past the harmonics summed one by one
        (100, 2, 1161, 1161.01, 1e-7),  # a narrow crest
        (12.2578, 0.127072, 4.56359, 4.57685, 1e-4),  # a ripple whose amplitude is at its maximum
    ],
)
def test_the_steps_of_a_power_law_keep_the_tolerance(s, index, gamma_min, gamma_max, rtol):
    source = s * NU_B, B, pc.PowerLaw(index=index, gamma_min=gamma_min, gamma_max=gamma_max, n_e=1e-10)
    assert_allclose(both(*source, rtol=rtol), both(*source, rtol=1e-9), rtol=rtol)


@pytest.mark.parametrize("s", [1, 1.0001])
def test_absorption_by_electrons_at_rest(s):
    source = s * NU_B, B, pc.PowerLaw(index=3, gamma_min=1, gamma_max=2)
    assert pc.absorption(*source, angle=1.0) == pytest.approx(reference.absorption(*source, angle=1.0), rel=1e-4, abs=0)


@pytest.mark.parametrize("angle", [None, 0.0, 1.0])
@pytest.mark.parametrize(("s", "gamma_min", "gamma_max"), [(100, 1e6, 2e6), (2, 2, 1e8)])
def test_an_almost_flat_occupation_keeps_its_digits(angle, s, gamma_min, gamma_max):
    source = s * NU_B, B, pc.PowerLaw(index=-2, gamma_min=gamma_min, gamma_max=gamma_max)
    assert_allclose(both(*source, angle=angle), both(*source, angle=angle, rtol=1e-8), rtol=1e-4)


def test_a_table_that_falls_within_one_harmonic():
    source = 80.4 * NU_B, B, pc.Tabulated([1, 1.05527, 2.884], [1, 1e-200, 0])
    assert_allclose(both(*source), both(*source, rtol=1e-7), rtol=1e-4)


def test_a_coarse_table_from_rest_is_classical():
    gamma = np.linspace(1, 10, 10)
    assert pc.emissivity(1.1 * NU_B, B, pc.Tabulated(gamma, np.exp(-gamma / 0.05))) > 0  # A warning would raise.


def test_a_steep_sum_is_not_taken_for_an_integral():
    source = NU_B, B, pc.Tabulated([250.963, 3110.87], [1, 9.058e-28])
    assert_allclose(both(*source, angle=1.570262), both(*source, angle=1.570262, rtol=1e-8), rtol=1e-4)


def test_a_bump_that_is_narrower_than_a_harmonic():
    bump = pc.Tabulated(np.geomspace(5.37531, 31.0363, 5), [6.5e-89, 1, 1.1e-70, 3.9e-12, 1.4e-82])
    assert_allclose(both(3.9998 * NU_B, B, bump), both(3.9998 * NU_B, B, bump, rtol=1e-8), rtol=1e-4)
