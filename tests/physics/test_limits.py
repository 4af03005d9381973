"""Sweeps against limits that share no code with the product, over the cold, the steep and the narrow first."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import roots_legendre

import pycyclo as pc
from pycyclo.constants import ELECTRON_CHARGE

B, DENSITY = 1e-3, 1e-40
NU_B, UNIT = pc.cyclotron_frequency(B), 2 * np.pi * ELECTRON_CHARGE * DENSITY / B
NODES, WEIGHTS = roots_legendre(12)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def eight(s, electrons, angle, rtol=1e-4):
    return np.array(pc.stokes_coefficients(s * NU_B, B, electrons, angle=angle, rtol=rtol))


def error(found, exact):
    """Return the worst error, in the measure that rtol promises."""
    scales = np.concatenate([np.abs(exact[[0, 0, 0, 3, 3, 3]]), np.hypot(exact[6:], exact[4:6])])
    return np.max(np.abs(found - exact) / (scales + 1e-280))


def moments(log_number, low, high):
    """Return the factors by which rho_Q and rho_V exceed a cold plasma's at high frequency, given log dN/dgamma."""
    rise = np.append(0, np.geomspace(1e-22 * min(high - low, 1), high - low, 1500))
    half = np.diff(rise)[:, None] / 2
    above = rise[:-1, None] + half * (1 + NODES)
    kinetic = low + above
    gamma, p, logarithm = 1 + kinetic, np.sqrt(kinetic * (2 + kinetic)), log_number(kinetic, above)
    weights = half * WEIGHTS * np.exp(logarithm - logarithm.max())
    return np.array([np.average(it, weights=weights) for it in (2 * gamma - 1 / gamma, np.arcsinh(p) / (gamma * p))])


def any_kappa(rng):
    kappa, width = 3.5 + log_uniform(rng, 1, 1e5), log_uniform(rng, 1e-12, 1)

    def log_number(k, _):
        return np.log((1 + k) * np.sqrt(k * (2 + k))) - (kappa + 1) * np.log1p(k / (kappa * width))

    return pc.Kappa(kappa=kappa, width=width, n_e=DENSITY), moments(log_number, 0, 1e8)


def any_law(rng):
    gamma_min, variable = 1 + log_uniform(rng, 1e-9, 100), str(rng.choice(["gamma", "kinetic", "momentum"]))
    gamma_max = gamma_min + (gamma_min - 1) * log_uniform(rng, 0.1, 1e4)
    index = rng.choice([-1, 1, 1, 1]) * log_uniform(rng, 0.5, 100)
    cut = rng.choice([np.inf, gamma_min * log_uniform(rng, 1.1e-6, 10)])

    def log_number(k, above):
        p = np.sqrt(k * (2 + k))
        x, slope = {"gamma": (1 + k, 1), "kinetic": (k, 1), "momentum": (p, (1 + k) / p)}[variable]
        return np.log(slope) - index * np.log(x) - above / cut

    shape = {"index": index, "gamma_min": gamma_min, "gamma_max": gamma_max, "gamma_cut": cut, "variable": variable}
    return pc.PowerLaw(**shape, steps=True, n_e=DENSITY), moments(log_number, gamma_min - 1, gamma_max - 1)


@pytest.mark.filterwarnings("ignore::pycyclo.QuantumWarning")
@pytest.mark.parametrize("rtol", [1e-4, 1e-7])
@pytest.mark.parametrize("draw", [any_kappa, any_law])
def test_the_moments_at_high_frequency(draw, rtol):
    rng, s, reported = np.random.default_rng(1), 1e24, 0
    for _ in range(300):
        (electrons, factors), angle = draw(rng), rng.uniform(0.05, 3.1)
        expected = UNIT * factors * [-(np.sin(angle) ** 2) / s**3, 2 * np.cos(angle) / s**2]
        try:
            assert_allclose(eight(s, electrons, angle, rtol)[6:], expected, rtol=rtol, err_msg=repr(electrons))
        except pc.AccuracyWarning:
            reported += 1
    # The step of a law that is 1e-6 wide cancels its slope to six digits. It may then fail, but must say so.
    assert reported <= (draw is any_law) * (6 if rtol == 1e-4 else 60)


@pytest.mark.filterwarnings("ignore::pycyclo.QuantumWarning")
@pytest.mark.parametrize("width", [0, 1e-40, 1e-20, 1e-12, 1e-8])
@pytest.mark.parametrize("kappa", [3.5, 50, 1e6])
def test_a_cold_kappa_is_a_cold_plasma(kappa, width):
    s = np.array([0.3, 1.5, 7.3, 1e3, 1e6])
    cold = UNIT / (s**2 - 1) * np.array([-(np.sin(1) ** 2) / s, 2 * np.cos(1) + 0 * s])
    assert_allclose(eight(s, pc.Kappa(kappa=kappa, width=width, n_e=DENSITY), 1.0)[6:], cold, rtol=1e-4)


def test_the_kappa_that_was_a_third_too_low():
    found = pc.stokes_coefficients(1e6 * pc.cyclotron_frequency(100), 100, pc.Kappa(kappa=50, width=3e-6), angle=1)
    assert_allclose(found.rho_V, 3.261e-23, rtol=3e-4)


def any_cell(rng):
    low = 1 + log_uniform(rng, 1e-4, 1e3)
    shape = {"index": rng.uniform(1.5, 8), "gamma_min": low, "gamma_max": low * log_uniform(rng, 1.5, 1e4)}
    return shape, log_uniform(rng, 0.1, 1e9), np.arccos(rng.uniform(-1, 1))


@pytest.mark.parametrize("steps", [False, True])
def test_a_law_split_in_two(steps):
    rng = np.random.default_rng(2)
    for _ in range(100):
        shape, s, angle = any_cell(rng)
        low, high = shape["gamma_min"], shape["gamma_max"]
        middle = low * (high / low) ** rng.uniform(0.02, 0.9)
        lower, upper = -np.diff(np.power([low, middle, high], 1 - shape["index"]))
        parts = [
            eight(s, pc.PowerLaw(**shape | end, steps=steps, n_e=DENSITY * number / (lower + upper)), angle, 1e-6)
            for end, number in (({"gamma_max": middle}, lower), ({"gamma_min": middle}, upper))
        ]
        assert error(eight(s, pc.PowerLaw(**shape, steps=steps, n_e=DENSITY), angle), sum(parts)) < 1e-4, (shape, s)


def test_a_table_that_copies_a_formula():
    rng = np.random.default_rng(3)
    for _ in range(100):
        (shape, s, angle), steps = any_cell(rng), bool(rng.integers(2))
        gamma = np.geomspace(shape["gamma_min"], shape["gamma_max"], rng.integers(2, 50))
        table = pc.Tabulated(gamma, DENSITY * (gamma / gamma[0]) ** -shape["index"], steps=steps)
        law = pc.PowerLaw(**shape, steps=steps, n_e=table.n_e)
        assert error(eight(s, table, angle), eight(s, law, angle, 1e-6)) < 1e-4, (shape, s, angle)
