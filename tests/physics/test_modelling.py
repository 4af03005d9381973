"""What a modeller needs: spheres, broken power laws, and populations that can be called and scaled."""

import itertools
import pickle

import astropy.units as u
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import pycyclo as pc
from pycyclo import legacy

NU_B = pc.cyclotron_frequency(1.0)
LAW = pc.PowerLaw(index=2.5, gamma_min=10, gamma_max=1e5, n_e=30)
BROKEN = {"index": 2, "index_above": 3.2, "gamma_min": 2, "gamma_break": 40, "gamma_max": 1e4, "n_e": 7}
POPULATIONS = [
    LAW,
    pc.Thermal(theta_e=0.5, n_e=2),
    pc.Kappa(kappa=4, width=2, n_e=3),
    pc.BrokenPowerLaw(**BROKEN),
    pc.PowerLaw(index=2, gamma_min=1.1, gamma_max=50, variable="momentum", gamma_cut=9, particle="proton"),
    pc.Tabulated([1, 2, 5, 9], [0, 3, 2, 0.1]),
    LAW * pc.Beam(angle=1, width=0.5) + pc.Thermal(theta_e=3),
]


@pytest.mark.parametrize("electrons", POPULATIONS)
def test_the_distribution_holds_the_density(electrons):
    corners = np.log([1e-12, 0.1, 1, 4, 8, 9, 39, 49, 9999, 99999, 1e9])
    pieces = itertools.pairwise(corners)
    total = sum(quad(lambda x: np.exp(x) * electrons(1 + np.exp(x)), *it, epsrel=1e-10)[0] for it in pieces)
    assert_allclose(total, electrons.n_e, rtol=1e-7)


def test_a_call_broadcasts_and_is_0_outside():
    laws = pc.PowerLaw(index=[[2], [3]], gamma_min=1, gamma_max=np.inf, n_e=[[5], [0]])
    assert_allclose(laws([0.5, 1, 10]), [[0, 5, 0.05], [0, 0, 0]], rtol=1e-12)
    across = pc.PowerLaw(index=[2, 3], gamma_min=1, gamma_max=100)
    assert_allclose(across([[2], [4], [101]]) / across(1), [[1 / 4, 1 / 8], [1 / 16, 1 / 64], [0, 0]], rtol=1e-12)
    assert pc.Thermal(theta_e=1, n_e=1 / u.m**3)(2).unit == u.cm**-3
    assert LAW(np.empty((0, 3))).shape == (0, 3)
    with pytest.raises(TypeError, match="one energy"):
        pc.Monoenergetic(beta=0.5)(2)


@pytest.mark.parametrize("electrons", [*POPULATIONS, pc.Monoenergetic(gamma=30)])
def test_scaling_changes_only_the_density(electrons):
    factors = np.array([2.5, 0, 1e-3])
    j = pc.emissivity(1e9, 1.0, factors * electrons, angle=1)
    assert_allclose(j, factors * pc.emissivity(1e9, 1.0, electrons, angle=1), rtol=1e-9)
    assert_allclose(((3.0 / electrons.energy_density) * electrons).energy_density, 3, rtol=1e-6)
    assert_allclose((electrons / 4).n_e, (electrons * np.float64(0.25)).n_e)


def test_a_factor_is_checked_and_keeps_units():
    with pytest.raises(ValueError, match="factor on a population"):
        _ = -1 * LAW
    gas = pc.Thermal(theta_e=1, n_e=2 / u.cm**3)
    assert_allclose(((5 * u.erg / u.cm**3 / gas.energy_density) * gas).energy_density.value, 5)


@pytest.mark.parametrize("indices", [(2, 3.2), (-1, 5), (3, 1.5), (1, 1)])
@pytest.mark.parametrize("steps", [False, True])
def test_a_broken_law_is_two_laws(indices, steps):
    broken = pc.BrokenPowerLaw(**BROKEN | dict(zip(("index", "index_above"), indices, strict=True)), steps=steps)
    ends = zip(indices, (2, 40), (40, 1e4), strict=True)
    laws = [pc.PowerLaw(index=p, gamma_min=a, gamma_max=b, steps=steps) for p, a, b in ends]
    both = sum(broken(40.0) / law(40.0) * law for law in laws)
    assert_allclose(both.n_e, 7, rtol=1e-10)
    nu = NU_B * np.geomspace(1.37, 3e9, 14)
    assert_allclose(pc.coefficients(nu, 1.0, broken), pc.coefficients(nu, 1.0, both, rtol=1e-6), rtol=1e-4)
    found, expected = (pc.stokes_coefficients(nu, 1.0, it, angle=1.0, rtol=1e-6) for it in (broken, both))
    assert_allclose(found, expected, rtol=1e-4)
    assert_allclose(broken.energy_density, both.energy_density, rtol=1e-6)


def test_a_broken_law_agrees_with_the_reference():
    broken = pc.BrokenPowerLaw(index=1, index_above=4, gamma_min=1.2, gamma_break=2, gamma_max=4)
    assert_allclose(pc.absorption(3.3 * NU_B, 1.0, broken), pc.reference.absorption(3.3 * NU_B, 1.0, broken), rtol=1e-4)


def test_a_break_outside_the_range_leaves_one_law():
    moved = pc.BrokenPowerLaw(**BROKEN | {"gamma_break": [0.5, 2, 1e4, np.inf]})
    plain = pc.PowerLaw(index=[3.2, 3.2, 2, 2], gamma_min=2, gamma_max=1e4, n_e=7)
    assert_allclose(pc.coefficients(1e9, 1.0, moved), pc.coefficients(1e9, 1.0, plain), rtol=1e-12)
    assert pickle.loads(pickle.dumps(moved)) == moved


def test_a_broken_law_without_end():
    endless = pc.BrokenPowerLaw(**BROKEN | {"gamma_max": np.inf})
    j = pc.emissivity([1e17, 1e18], 1.0, endless)
    assert_allclose(np.log10(j[1] / j[0]), -1.1, atol=1e-4)
    with pytest.raises(ValueError, match="gamma_max must be finite"):
        pc.BrokenPowerLaw(**BROKEN | {"gamma_max": np.inf, "index_above": 1})


@pytest.mark.parametrize("tau", [1e-12, 1e-4, 0.3, 0.999, 1.001, 20, 70, 1e9])
def test_a_sphere_keeps_its_digits(tau):
    z, delta, distance = 0.3, 12, 1e40
    j, alpha = pc.coefficients(1e9 * (1 + z) / delta, 1.0, LAW)
    radius = tau / (2 * alpha)
    with mpmath.workdps(80):
        t = mpmath.mpf(tau)
        share = float(3 / t**3 * (t * t / 2 - 1 + (1 + t) * mpmath.exp(-t)))
    expected = delta**3 * (1 + z) * 4 * np.pi * radius**3 / 3 * j * share / distance**2
    assert_allclose(
        pc.sphere(1e9, 1.0, LAW, radius=radius, distance=distance, redshift=z, doppler=delta), expected, 1e-9
    )
    flux, status = legacy.cyclo_sphere([1e9], 1.0, 2, [2.5, 10, 1e5], 30, radius, distance, z, delta)
    assert_allclose([*flux, status], [expected, 0], rtol=1e-9)


def test_an_opaque_sphere_is_a_black_disc():
    nu, hot = 3e7, pc.Thermal(theta_e=2, n_e=10)
    black = 2 * pc.constants.ELECTRON_MASS * nu**2 * 2
    flux = pc.sphere(nu * u.Hz, 1.0, hot, radius=1e20, distance=1 * u.Mpc)
    assert_allclose(flux.to_value(u.Jy), 1e23 * np.pi * black * (1e20 / u.Mpc.to(u.cm)) ** 2, rtol=1e-6)


def test_a_sphere_takes_a_background_and_warns_of_a_short_distance():
    size = {"radius": np.array([1e10, 1e16]), "distance": 1e25}
    other = pc.coefficients(1e9, 1.0, LAW)
    assert_allclose(
        pc.sphere(1e9, 1.0, LAW, background=other, **size), pc.sphere(1e9, 1.0, 2 * LAW, **size), rtol=1e-12
    )
    with pytest.warns(pc.PycycloWarning, match="both must be in cm"):
        pc.sphere(1e9, 1.0, LAW, radius=1e16, distance=150)
