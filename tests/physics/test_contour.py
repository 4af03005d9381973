"""A Maxwellian where its lines show: the contour, and the line series of a plasma's modes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import reference
from pycyclo.constants import ELECTRON_CHARGE, ELECTRON_MASS
from pycyclo.engine.routes import trace
from pycyclo.reference.faraday import faraday_terms

pytestmark = pytest.mark.filterwarnings("ignore::pycyclo.PlasmaWarning")

B = 1e3
NU_B = pc.cyclotron_frequency(B)


def awkward_cells(count, s_range, theta_range):
    """Two fifths are on a line, and three tenths within 1e-7 to 0.1 of 0 or 90 degrees."""
    rng = np.random.default_rng(8)
    s, theta, near = (np.exp(rng.uniform(*np.log(ends), count)) for ends in (s_range, theta_range, (1e-7, 0.1)))
    choice = rng.random(count)
    angle = np.select([choice < 0.15, choice < 0.3], [near, np.pi / 2 - near], np.arccos(rng.uniform(-1, 1, count)))
    speed = np.sqrt(np.minimum(theta, 0.01))
    line = np.ceil(s) * (1 + speed * (abs(np.cos(angle)) + speed) * rng.uniform(-3, 3, count))
    return np.where(rng.random(count) < 0.4, line, s), pc.Thermal(theta_e=theta), angle


@pytest.mark.parametrize("rtol", [1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize(
    ("s_range", "theta_range", "share"),
    [((0.1, 15), (1e-8, 1), 0.99), ((1e-4, 0.3), (1e-4, 100), 0.9), ((0.1, 100), (0.03, 100), 0.3)],
)
def test_the_contour_keeps_its_tolerance_or_declines(s_range, theta_range, share, rtol):
    cells = awkward_cells(150, s_range, theta_range)
    found = trace(*cells, only=["contour"], rtol=rtol)
    exact = trace(*cells, only=["ellipse sum", "closed sum"], rtol=1e-8)
    absorbs, rotates = found.route == "contour", found.faraday_route == "contour"
    assert rotates.mean() >= share
    assert absorbs.sum() >= 5
    assert np.all((abs(found.rho - exact.rho) <= rtol * np.hypot(exact.rho, exact.absorption[1:3]))[:, rotates])
    assert np.all((abs(found.absorption - exact.absorption)[:3] <= rtol * exact.absorption[0])[:, absorbs])


@pytest.mark.parametrize(("s", "theta", "angle"), [(2.02, 0.004, 1.1), (0.7, 0.3, 2.5), (6.4, 0.05, 0.4)])
def test_against_the_reference(s, theta, angle):
    source = s * NU_B, B, pc.Thermal(theta_e=theta)
    assert trace(s, source[2], angle).faraday_route == "contour"
    assert_allclose(pc.stokes_coefficients(*source, angle=angle)[6:], faraday_terms(*source, angle), rtol=1e-4)


@given(st.floats(0.05, 19), st.floats(0, np.pi))
def test_a_cold_gas_has_the_terms_of_a_cold_plasma(s, angle):
    s = s if abs(s - round(s)) > 0.01 else round(s) + 0.3
    found = trace(s, pc.Thermal(theta_e=1e-14), angle, only=["contour"])
    cold = np.array([-2 * np.sin(angle) ** 2 / s, 4 * np.cos(angle)]) * s**2 / (s**2 - 1)
    assert_allclose(found.rho, cold, rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("polarization", "OX")
@pytest.mark.parametrize(("s", "theta", "angle"), [(1.01, 1e-3, 0.9), (2.0, 5e-4, 1.45), (3.3, 0.03, 2.9)])
@pytest.mark.parametrize("x", [1e-6, 0.005, 0.3])
def test_the_line_series_of_a_mode_against_the_reference(polarization, s, theta, angle, x):
    source = s * NU_B, B, pc.Thermal(theta_e=theta)
    density = x * np.pi * ELECTRON_MASS * (s * NU_B / ELECTRON_CHARGE) ** 2
    options = {"angle": angle, "polarization": polarization, "plasma_density": density}
    assert_allclose(pc.emissivity(*source, **options), reference.emissivity(*source, **options), rtol=1e-4)


def test_the_line_series_of_a_mode_agree_with_the_ellipses():
    s, gas, angle = awkward_cells(600, (0.9, 20), (1e-5, 0.2))
    angle = np.maximum(angle, 0.02)
    x = np.random.default_rng(2).uniform(0, 0.97, s.size) ** 3
    options = {"angle": angle, "plasma_density": x * np.pi * ELECTRON_MASS * (s * NU_B / ELECTRON_CHARGE) ** 2}
    found = pc.coefficients(s * NU_B, B, gas, **options).emissivity
    # A factor in pitch angle that is 1 everywhere leaves the cell to the ellipses.
    exact = pc.coefficients(s * NU_B, B, gas * pc.Beam(angle=1, width=1e30), rtol=1e-6, **options).emissivity
    for mode in "OX":
        assert np.all(abs(found[mode] - exact[mode]) <= 1e-4 * exact[mode] + 1e-14 * exact["I"] + 1e-290)
