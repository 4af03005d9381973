"""The Faraday terms where harmonics show, along the field, across it, and for anisotropic electrons."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import reference
from pycyclo.constants import ELECTRON_CHARGE
from pycyclo.physics.identities import DENSITY, NU_B, B, kramers_kronig
from pycyclo.tabulate.bessel_products import KNEE, scaled_products

UNIT = 2 * np.pi * ELECTRON_CHARGE * DENSITY / B


def law(index, low, high, **options):
    return pc.PowerLaw(index=index, gamma_min=low, gamma_max=high, n_e=DENSITY, **options)


def eight(s, electrons, angle, **options):
    return np.array(pc.stokes_coefficients(s * NU_B, B, electrons, angle=angle, **options))


def error(found, exact):
    return np.max(np.abs(found[6:] - exact[6:]) / (np.hypot(exact[6:], exact[4:6]) + 1e-280))


@pytest.mark.parametrize(("h", "v"), [(0.6, 0.3), (0.6, 0.99), (0.3, 0.55), (0.15, 0.8)])
def test_the_products_against_mpmath(h, v):
    with mpmath.workdps(40):
        a, tangent = mpmath.mpf(h) ** -3, mpmath.mpf(KNEE * h) * v / (1 - mpmath.mpf(v))
        x = 1 / mpmath.hypot(1, tangent)
        t, product = tangent * x, -mpmath.pi * mpmath.besselj(a, a * x) * mpmath.bessely(a, a * x)
        expected = (t * product - 1 / a) / x**2 * a**3 * (t / v) ** 6 / (5 - t * t)
    assert scaled_products(h, v)[0] == pytest.approx(float(expected), rel=1e-11)


@pytest.mark.parametrize(
    ("electrons", "s", "angle"),
    [
        (law(3, 1.2, 4) * pc.Beam(angle=1, width=0.4), 2.3, 1.0),
        (law(3, 1.1, 2.5, particle="positron") * pc.LossCone(angle=1, width=0.3), 5.3, 2.2),
        (pc.Thermal(theta_e=0.05, n_e=DENSITY) * pc.Beam(angle=2, width=0.5), 0.7, 0.6),
    ],
    ids=repr,
)
def test_anisotropic_electrons_against_the_reference(electrons, s, angle):
    exact = reference.stokes_coefficients(s * NU_B, B, electrons, angle=angle)
    assert error(eight(s, electrons, angle, rtol=1e-8), exact) < 1e-6
    assert error(eight(s, electrons, angle), exact) < 1e-4


@pytest.mark.parametrize("s", [0.6, 2.3, 7.3])
def test_kramers_and_kronig_for_a_kappa(s):
    assert kramers_kronig(s, 0.7, pc.Kappa(kappa=12, width=0.1, n_e=DENSITY), 1e6) < 1e-4


def test_a_flat_factor_changes_nothing_but_counts_the_steps():
    s, angle = np.geomspace(0.2, 1e9, 25)[:, None], np.array([1e-3, 0.8, 2.0])
    flat = law(3, 4, 500) * pc.Beam(angle=1, width=1e9)
    assert error(eight(s, flat, angle), eight(s, law(3, 4, 500, steps=True), angle, rtol=1e-6)) < 1e-4


@pytest.mark.parametrize("factor", [pc.Beam(angle=0.3, width=0.2), pc.LossCone(angle=1.0, width=0.02)], ids=repr)
def test_slow_anisotropic_electrons_are_a_cold_plasma(factor):
    s = np.array([0.3, 1.5, 7.3, 80, 1e6])
    cold = UNIT / (s**2 - 1) * np.array([-(np.sin(1) ** 2) / s, 2 * np.cos(1) + 0 * s])
    electrons = law(2, 1 + 1e-7, 1 + 3e-7) * factor
    assert_allclose(eight(s, electrons, 1.0)[6:], cold, rtol=5e-3)  # A drift of 6e-4 c shifts the frequency.


@pytest.mark.parametrize(
    ("s", "electrons"),
    [(8267.6258, law(3, 209.508, 644.717)), (40.3, law(2.9, 31, 8e4)), (2.93, law(3.8, 4.8, 1e6, steps=True))],
    ids=repr,
)
def test_rho_v_falls_to_0_in_proportion_to_the_cosine(s, electrons):
    angle = np.pi / 2 - np.array([1e-14, 1e-10, 1e-8])
    slopes = eight(s, electrons, angle)[7] / (np.pi / 2 - angle)
    assert_allclose(slopes, eight(s, electrons, np.pi / 2 - 3e-8, rtol=1e-6)[7] / 3e-8, rtol=1e-3)


def test_the_rho_v_that_was_13_percent_low():
    cell = 8267.6258, law(3, 209.508, 644.717), 1.57079257
    assert error(eight(*cell), eight(*cell, rtol=1e-8)) < 1e-4


@pytest.mark.parametrize("electrons", [law(2, 3.8, 17), law(4.5, 1, 500), pc.Kappa(kappa=2.5, width=1e-3, n_e=DENSITY)])
def test_along_the_field_rho_q_goes_as_the_square_of_the_angle(electrons):
    angle = np.array([1e-10, 1e-8, 1e-6])
    found = eight(2.47, electrons, angle)
    assert_allclose(found[7], eight(2.47, electrons, 0.0)[7], rtol=1e-4)
    if not isinstance(electrons, pc.Kappa):  # The fastest electrons of a hard tail feel any angle.
        assert_allclose(found[6] / angle**2, found[6, 0] / angle[0] ** 2, rtol=1e-4)


@pytest.mark.parametrize(
    ("s", "electrons", "angle"),
    [
        (100, law(2.5, 10, 1e5), np.pi / 2),
        (80, law(3.25, 1, 1e5), 1),
        (300, law(3.25, 100, 1e5, steps=True), 1),
        (1e4, law(3.25, 1e3, 1e5), 1e-3),
        (1e5, pc.Kappa(kappa=3.5, width=10, n_e=DENSITY), 0),
        (np.linspace(2, 50, 30), law(3, 2, 1e3), np.pi / 2 - 1e-6),
    ],
    ids=range(6),
)
def test_the_cells_that_were_cliffs_converge(s, electrons, angle):
    # A warning is an error here. The parts take other windows and other panels than the whole.
    found = eight(s, electrons, angle)
    if isinstance(electrons, pc.Kappa):
        assert_allclose(found[7], eight(s, electrons, 1e-9)[7], rtol=1e-4)
        return
    ends = [electrons.gamma_min, 1.37 * electrons.gamma_min + 0.5, electrons.gamma_max]
    shares = np.diff(np.power(ends, 1 - electrons.index))
    parts = [eight(s, law(electrons.index, *ends[k : k + 2], steps=electrons.steps), angle, rtol=1e-5) for k in (0, 1)]
    assert error(found, np.average(parts, axis=0, weights=shares)) < 1e-4


def test_the_call_without_rho():
    cells = NU_B * np.array([3.3, 1e4, 1e9]), [B] * 3, [1.0, 2.0, 0.1]
    for kind, parameters in ((1, [2.0]), (3, [4, 0.5]), (10, [1, 0.5, 2, 3, 2, 1e5])):
        population = kind, np.tile(np.array(parameters)[:, None], 3), [DENSITY] * 3
        (six, status), (whole, _) = (
            pc.legacy.cyclo_cells_without_rho(*cells, *population),
            pc.legacy.cyclo_cells(*cells, *population),
        )
        assert status == 0
        assert_allclose(six, whole[:6], rtol=1e-4)
