"""The eight coefficients."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import kve

import pycyclo as pc
from pycyclo import legacy, reference
from pycyclo.constants import ELECTRON_CHARGE
from pycyclo.physics.identities import DENSITY, NU_B, B, cold_limit, kramers_kronig

UNIT = 2 * np.pi * ELECTRON_CHARGE * DENSITY / B
LAW = {"index": 2.5, "gamma_min": 10, "gamma_max": 300, "n_e": DENSITY}


def eight(s, electrons, angle, **options):
    return np.array(pc.stokes_coefficients(s * NU_B, B, electrons, angle=angle, **options))


def error(found, exact):
    """Return the worst error, in the measure that rtol promises."""
    scales = np.concatenate([np.abs(exact[[0, 0, 0, 3, 3, 3]]), np.hypot(exact[6:], exact[4:6])])
    return np.max(np.abs(found - exact) / (scales + 1e-280))


@pytest.mark.parametrize(
    ("electrons", "s"),
    [
        (pc.Thermal(theta_e=3, n_e=DENSITY), 300),
        (pc.Thermal(theta_e=40, n_e=DENSITY), 2e4),
        (pc.Thermal(theta_e=0.1, n_e=DENSITY), 10.3),
        (pc.Kappa(kappa=5, width=2, n_e=DENSITY), 1e3),
        (pc.PowerLaw(**LAW), 3e3),
        (pc.PowerLaw(**LAW, steps=True), 1e4),
        (pc.PowerLaw(**LAW, gamma_cut=50, variable="momentum", particle="positron"), 500),
        (pc.PowerLaw(index=3, gamma_min=1.3, gamma_max=6, variable="kinetic", steps=True, n_e=DENSITY), 12.3),
        (pc.Thermal(theta_e=3, particle="proton", n_e=DENSITY), 0.2),
    ],
    ids=repr,
)
def test_against_the_reference(electrons, s):
    exact = reference.stokes_coefficients(s * NU_B, B, electrons, angle=2.1)
    assert error(eight(s, electrons, 2.1, rtol=1e-8), exact) < 1e-6
    assert error(eight(s, electrons, 2.1), exact) < 1e-4


@pytest.mark.parametrize("s", [0.6, 2.3, 7.3])
def test_kramers_and_kronig_among_the_lines(s):
    assert kramers_kronig(s, 0.7, pc.Thermal(theta_e=0.2, n_e=DENSITY), 1e4) < 1e-4


@pytest.mark.parametrize("theta", [0, 1e-15, 1e-9])
def test_a_cold_plasma(theta):
    assert cold_limit(pc.Thermal(theta_e=theta, n_e=DENSITY)) < (1e-4 if theta else 1e-12)


@pytest.mark.parametrize("theta", [1e-3, 0.5, 30, 1e6])
def test_the_limit_of_high_frequency(theta):
    s, (k0, k1, k2) = np.array([1e30, 1e40]), (kve(order, 1 / theta) for order in range(3))
    expected = -(np.sin(1) ** 2) / s**3 * (k1 / k2 + 6 * theta), 2 * np.cos(1) / s**2 * k0 / k2
    assert_allclose(eight(s, pc.Thermal(theta_e=theta, n_e=DENSITY), 1.0)[6:] / UNIT, expected, rtol=1e-4)


def test_the_table_keeps_the_tolerance():
    rng = np.random.default_rng(5)
    theta = 10 ** rng.uniform(-2, 6, 3000)
    s = 30 * (1e6 * (1 + theta) ** 2) ** rng.random(3000)
    near = np.geomspace(1e-7, 0.1, 500)
    angle = np.concatenate([rng.uniform(0, np.pi, 2000), near, near + np.pi / 2])
    electrons = pc.Thermal(theta_e=theta, n_e=1e-20)
    with np.errstate(all="ignore"):
        rough, exact = (
            np.array(pc.stokes_coefficients(s * 1e-6 * NU_B, 1e-6 * B, electrons, angle=angle, rtol=it))
            for it in (1e-4, 1e-7)
        )
    counted = (exact[0] > 1e-270) | (exact[0] == 0)
    assert error(rough[:, counted], exact[:, counted]) < 1e-4


@given(st.floats(-3, 3), st.floats(0.1, 7), st.floats(0, np.pi / 2))
def test_they_mirror_and_agree_with_the_five_polarisations(log_theta, log_s, angle):
    electrons, angle = pc.Thermal(theta_e=10**log_theta, n_e=DENSITY), np.pi - (np.pi - angle)
    found, mirrored = (eight(10**log_s, electrons, view) for view in (angle, np.pi - angle))
    assert error(mirrored * [1, 1, -1, 1, 1, -1, 1, -1], found) < 2e-4 or angle == np.pi / 2
    j, alpha = pc.coefficients(10**log_s * NU_B, B, electrons, angle=angle, rtol=1e-6)
    assert error(found, np.array([*(part[key] for part in (j, alpha) for key in "IQV"), *found[6:]])) < 1e-4


def test_a_table_gives_the_terms_of_its_formula():
    gamma = np.geomspace(10, 300, 40)
    for steps in (False, True):
        table = pc.Tabulated(gamma, 1e-38 * gamma**-2.5, steps=steps)
        law = pc.PowerLaw(**LAW | {"n_e": table.n_e}, steps=steps)
        assert error(eight(np.array([50.3, 1e4, 1e9]), table, 1.0), eight(np.array([50.3, 1e4, 1e9]), law, 1.0)) < 2e-4


def test_sums_add_and_pairs_do_not_rotate():
    electrons, positrons = (pc.PowerLaw(**LAW, particle=name) for name in ("electron", "positron"))
    assert_allclose(eight(1e3, electrons + positrons, 1.0), eight(1e3, electrons, 1.0) * [2, 2, 0, 2, 2, 0, 2, 0])


def test_empty_cells_give_zeros():
    cells = [1e9, 1e9, 1e9], [1, 0, np.nan], pc.Kappa(kappa=[4, 4, np.nan], width=[1, 1, 0], n_e=[1, 1, 0])
    found = np.array(pc.stokes_coefficients(*cells, angle=[1, np.nan, np.nan]))
    assert found[:, 0].all()
    assert not found[:, 1:].any()
    same, status = legacy.cyclo_cells(*cells[:2], [1, np.nan, np.nan], 3, [[4, 4, np.nan], [1, 1, 0]], [1, 1, 0])
    assert status == 0
    assert_allclose(same, found, rtol=1e-12)


@pytest.mark.parametrize(
    "electrons", [pc.Monoenergetic(gamma=3), pc.Monoenergetic(gamma=3) * pc.Beam(angle=1, width=1)]
)
def test_those_without_faraday_terms_are_refused(electrons):
    with pytest.raises(TypeError, match="no Faraday terms"):
        pc.stokes_coefficients(1e9, 1, electrons, angle=1)


def test_the_usual_fits_hold_for_hot_electrons():
    source = 1e4 * NU_B, B, pc.Thermal(theta_e=20, n_e=DENSITY)
    assert_allclose(pc.approximations.dexter(*source, angle=2.0), pc.stokes_coefficients(*source, angle=2.0), rtol=0.04)
