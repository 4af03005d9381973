"""One electron, against the reference, the sum rules and the limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import approximations, reference
from pycyclo.mm03 import checks
from pycyclo.reference.schott import crowded, derivative, gauss

B = 1e-2
NU_B = pc.cyclotron_frequency(B)


def random_lines(count):
    rng = np.random.default_rng(5)
    beta, n = 0.97 * 10 ** rng.uniform(-1.5, 0, count), rng.integers(1, 30, count)
    u = rng.choice([-1, 1], count) * 0.95 * 10 ** rng.uniform(-3, 0, count)
    return zip(NU_B * n * np.sqrt(1 - beta**2) / (1 - beta * u), beta, n.tolist(), strict=True)


@pytest.mark.parametrize(("name", "bound"), [("power", 1e-9), ("cross_section", 1e-6)])
def test_single_lines_match_the_reference(name, bound):
    for nu, beta, n in random_lines(60):
        expected = getattr(reference, name)(nu, B, beta=beta, harmonics=n)
        assert_allclose(getattr(pc, name)(nu, B, beta=beta, harmonics=n, rtol=1e-9), expected, rtol=bound)


@pytest.mark.parametrize("rtol", [1e-3, 1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("pitch_angle", [None, 0.4, 2.0])
def test_sums_match_the_reference(rtol, pitch_angle):
    rng = np.random.default_rng(1)
    gamma = 1 + 10 ** rng.uniform(-1, 1.2, 12)
    nu, beta = NU_B * 10 ** rng.uniform(0, 1.8, 12), np.sqrt(1 - gamma**-2)
    expected = reference.power(nu, B, beta=beta, pitch_angle=pitch_angle)
    assert_allclose(pc.power(nu, B, beta=beta, pitch_angle=pitch_angle, rtol=rtol), expected, rtol=rtol)


def test_the_summed_cross_section_matches_the_reference():
    nu, beta = NU_B * np.array([0.83, 3.3, 17.77, 40.1]), np.array([0.6, 0.9, 0.8, 0.97])
    assert_allclose(pc.cross_section(nu, B, beta=beta, rtol=1e-8), reference.cross_section(nu, B, beta=beta), rtol=1e-6)


def test_every_length_of_a_sum_equals_its_terms():
    nu, orders = 150.3 * NU_B, np.arange(100, 400)
    terms = np.cumsum([pc.power(nu, B, gamma=6, harmonics=int(n), rtol=1e-9) for n in orders])
    sums = [pc.power(nu, B, gamma=6, harmonics=range(100, n + 1), rtol=1e-9) for n in orders]
    assert_allclose(sums, terms, rtol=1e-9)


def test_a_set_of_harmonics_is_their_sum():
    parts = [pc.power(3.1 * NU_B, B, beta=0.8, harmonics=n, rtol=1e-8) for n in (2, 3, 7)]
    assert_allclose(pc.power(3.1 * NU_B, B, beta=0.8, harmonics=[7, 2, 3], rtol=1e-8), sum(parts), rtol=1e-8)


def test_the_expanded_ripple_equals_the_plain_sum():
    gamma, s = np.array([14.0, 30.0, 300.0]), np.array([210.37, 45.511, 7.7123])
    expected = reference.power(s * NU_B, B, beta=np.sqrt(1 - gamma**-2))
    assert_allclose(pc.power(s * NU_B, B, gamma=gamma), expected, rtol=1e-4)


@given(st.floats(-2, 8), st.floats(-1, 1))
def test_the_default_keeps_its_tolerance_at_any_energy(log_p, place):
    p = 10**log_p
    nu = NU_B * 1.0123 * (20 + 100 * p * p if place > 0 else 1 + p) ** place
    fast, precise = (pc.power(nu, B, momentum=p, rtol=rtol) for rtol in (1e-4, 1e-7))
    assert np.isinf(precise) or fast == pytest.approx(precise, rel=1e-4, abs=1e-280)


def test_there_is_no_step_in_energy():
    # These energies pass through every switch between sums, expansions and tables.
    gamma = np.append(np.geomspace(1.5, 3000, 500), [1.999, 2.001])
    nu = NU_B * np.pi / 3 * gamma**2
    assert_allclose(pc.power(nu, B, gamma=gamma), pc.power(nu, B, gamma=gamma, rtol=1e-8), rtol=1e-4)


@pytest.mark.parametrize("gamma", [1e4, 1e6, 1e8])
def test_high_energies_give_the_synchrotron_formulas(gamma):
    photon = NU_B * gamma**2 * np.array([1e-2, 0.3, 2, 20]), B
    assert_allclose(
        pc.power(*photon, gamma=gamma), approximations.ghisellini_svensson_power(*photon, gamma=gamma), rtol=1e-4
    )
    sigma = approximations.ghisellini_svensson_cross_section(*photon, gamma=gamma)
    assert_allclose(pc.cross_section(*photon, gamma=gamma, rtol=1e-6), sigma, rtol=1e-5)
    across = pc.power(*photon, gamma=gamma, pitch_angle=np.pi / 2, smooth=True, rtol=1e-6)
    assert_allclose(across, approximations.synchrotron_power(*photon, gamma=gamma), rtol=1e-5)
    sine = np.sin(1.0)
    tilted = approximations.synchrotron_power(photon[0], B * sine, gamma=gamma)
    assert_allclose(pc.power(*photon, gamma=gamma, pitch_angle=1.0, rtol=1e-6), tilted, rtol=1e-5)


def test_the_smooth_spectrum_is_the_mean_over_a_period():
    gamma, s = 10.0, 100.05
    nu, weights = crowded(NU_B * (s - 0.05), NU_B * (s + 0.05), 24)
    mean = weights @ pc.power(nu, B, gamma=gamma, rtol=1e-8)
    assert_allclose(mean / weights.sum(), pc.power(s * NU_B, B, gamma=gamma, smooth=True, rtol=1e-8), rtol=1e-6)


def test_the_smooth_cross_section_is_eq_9_of_the_smooth_power():
    nu, gamma = 12.3 * NU_B, 4.0

    def weighted(g):
        return g * np.sqrt(g * g - 1) * pc.power(nu, B, gamma=g, smooth=True, rtol=1e-9) / (4 * np.pi)

    expected = derivative(weighted, gamma, 0.02) / (
        gamma * np.sqrt(gamma**2 - 1) * 2 * pc.constants.ELECTRON_MASS * nu**2
    )
    assert_allclose(pc.cross_section(nu, B, gamma=gamma, smooth=True, rtol=1e-7), expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*smooth=True:pycyclo.AccuracyWarning")
def test_peaks_are_infinite():
    peak = 3 * NU_B * np.sqrt(1 - 0.37**2)
    with pytest.warns(pc.AccuracyWarning, match="smooth=True"):
        pc.power(peak, B, beta=0.37)
    assert pc.power(peak, B, beta=0.37) == pc.power(peak, B, beta=0.37, harmonics=3) == np.inf
    assert pc.cross_section(peak, B, beta=0.37) == np.inf
    assert pc.cross_section(peak * (1 + 1e-6), B, beta=0.37) < 0 < pc.cross_section(peak * (1 - 1e-6), B, beta=0.37)
    assert 0 < pc.power(peak, B, beta=0.37, harmonics=4) < np.inf
    assert pc.power([peak, 1.01 * peak], B, beta=0.37, pitch_angle=np.pi / 2).tolist() == [np.inf, 0]


@pytest.mark.parametrize("pitch_angle", [None, 0.3, np.pi / 2])
@pytest.mark.parametrize("angle", [None, 0.0, 1.1, np.pi])
def test_harmonic_power_matches_the_reference(pitch_angle, angle):
    n, options = np.array([[1], [2], [17]]), {"beta": [0.01, 0.5, 0.95], "pitch_angle": pitch_angle, "angle": angle}
    assert_allclose(
        pc.harmonic_power(n, B, **options), reference.harmonic_power(n, B, **options), rtol=1e-9, atol=1e-300
    )


@pytest.mark.parametrize(("pitch_angle", "share"), [(None, 1), (np.pi / 2, 1.5), (0.7, 1.5 * np.sin(0.7) ** 2)])
def test_harmonics_add_up_to_the_larmor_power(pitch_angle, share):
    total = pc.harmonic_power(np.arange(1, 170), B, beta=0.8, pitch_angle=pitch_angle).sum()
    assert_allclose(total, share * pc.total_power(B, beta=0.8), rtol=1e-9)


def test_a_line_at_a_pitch_angle_holds_its_harmonics_power():
    beta, along = 0.7, 0.7 * np.cos(1.0)
    nu, weights = gauss(*(3 * NU_B * np.sqrt(1 - beta**2) / (1 + sign * along) for sign in (1, -1)), 60)
    area = weights @ pc.power(nu, B, beta=beta, harmonics=3, pitch_angle=1.0, rtol=1e-9)
    assert_allclose(area, pc.harmonic_power(3, B, beta=beta, pitch_angle=1.0), rtol=1e-9)


@pytest.mark.parametrize("name", ["power", "cross_section"])
def test_frequency_integration_matches_the_reference(name):
    compiled, twin = getattr(pc.mm03, name), getattr(reference, f"window_{name}")
    for nu, beta, n in random_lines(8):
        options = {"beta": beta, "alpha": 0.02 * beta, "harmonics": n}
        assert_allclose(compiled(nu, B, rtol=1e-7, **options), twin(nu, B, **options), rtol=1e-6)
    options = {"beta": 0.9, "alpha": 0.05}
    assert_allclose(compiled(7.3 * NU_B, B, rtol=1e-7, **options), twin(7.3 * NU_B, B, **options), rtol=1e-6)


def test_the_two_methods_agree():
    assert checks.two_methods() < 1e-6
