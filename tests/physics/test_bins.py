"""Integrals over frequency: binned, total_power and energy_density."""

from itertools import pairwise

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import kve

import pycyclo as pc
from pycyclo import legacy, reference
from pycyclo.constants import ELECTRON_MASS, POWER_PER_GAUSS, REST_ENERGY
from pycyclo.reference.schott import crowded

B = 1e5
NU_B = pc.cyclotron_frequency(B)
P = np.geomspace(0.02, 100, 90)
GAMMA = np.hypot(1, P)
HYBRID = pc.Tabulated(GAMMA, GAMMA * P * np.exp(-(GAMMA - 1) / 0.03) + 1e-5 * GAMMA**-3.5 * (P / (1 + P)) ** 6)


def light(edges, electrons, **options):
    return 4 * np.pi * pc.binned(edges, B, electrons, **options).emissivity @ np.diff(edges)


@given(st.floats(-4, 3), st.integers(1, 40), st.floats(0.01, 0.99))
def test_any_bins_hold_larmors_power(log_theta, bins, start):
    theta = 10**log_theta
    edges = NU_B * np.r_[0, np.geomspace(start, 1e14, bins + 1)[int(bins < 3) :]]
    mean_square = 3 * theta * kve(3, 1 / theta) / kve(2, 1 / theta)
    larmor = pc.total_power(B, momentum=np.sqrt(mean_square))
    assert_allclose(pc.total_power(B, pc.Thermal(theta_e=theta)), larmor, rtol=1e-6)
    assert_allclose(light(edges, pc.Thermal(theta_e=theta)), larmor, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::pycyclo.QuantumWarning", "ignore::pycyclo.PlasmaWarning")
@pytest.mark.parametrize("bins", [1, 30])
@pytest.mark.parametrize(
    "electrons",
    [
        pc.Thermal(theta_e=1e-8),
        pc.Thermal(theta_e=1e-6, n_e=1e6) + pc.Thermal(theta_e=0.5),
        pc.Thermal(theta_e=0.01, particle="proton"),
        pc.Kappa(kappa=9, width=1e-3),
        pc.PowerLaw(index=3, gamma_min=1.2, gamma_max=300),
        pc.PowerLaw(index=0, gamma_min=1.00001, gamma_max=1.00002),
        pc.Monoenergetic(beta=1e-3),
        HYBRID,
    ],
    ids=lambda it: type(it).__name__,
)
def test_no_line_is_missed(electrons, bins):
    assert_allclose(light(NU_B * np.geomspace(1e-6, 1e9, bins + 1), electrons), pc.total_power(B, electrons), rtol=1e-4)


@pytest.mark.parametrize(
    "electrons", [pc.Thermal(theta_e=2e-3), pc.Thermal(theta_e=0.03), pc.Kappa(kappa=60, width=0.01)], ids=repr
)
def test_the_reference(electrons):
    edges = NU_B * np.array([0.8, 1.05, 1.9, 2.4])
    assert_allclose(pc.binned(edges, B, electrons), reference.binned(edges, B, electrons), rtol=1e-4)


def test_a_step_absorbs_as_one_electron_emits():
    law, edges = pc.PowerLaw(index=3, gamma_min=1.5, gamma_max=10, steps=True), NU_B * np.geomspace(0.5, 1e3, 8)
    number = 2 / (1.5**-2 - 10**-2) * np.array([1.5, 10]) ** -3
    # One electron's bins, weighted with 1/nu^2, from the fine bins of a kernel.
    fine = NU_B * np.geomspace(0.5, 1e3, 7 * 300 + 1)
    kernel = pc.Kernel(fine, np.sqrt([1.5**2 - 1, 99]), B, rtol=1e-6)
    ends = (number * [-1, 1]) @ kernel.power * kernel.widths / (8 * np.pi * ELECTRON_MASS * kernel.nu**2)
    plain = pc.binned(edges, B, pc.PowerLaw(index=3, gamma_min=1.5, gamma_max=10)).absorption
    expected = plain + ends.reshape(7, -1).sum(axis=1) / np.diff(edges)
    assert_allclose(pc.binned(edges, B, law).absorption, expected, rtol=2e-4)


@pytest.mark.parametrize(("low", "high"), [(1.3, 1.34), (1.05, 1.5)])
def test_the_cusps_of_sharp_edges_are_found(low, high):
    electrons, edges = pc.PowerLaw(index=2, gamma_min=low, gamma_max=high), np.array([0.6, 1.95, 3.1, 7.7])
    cusps = np.arange(1, 13)[:, None] / [low, high]
    expected = []
    for a, b in pairwise(edges):
        cuts = np.unique(np.clip([0, *cusps.ravel(), 20], a, b))
        s, weights = np.concatenate([crowded(*ends, 32) for ends in pairwise(cuts)], axis=1)
        expected.append(np.array(pc.coefficients(NU_B * s, B, electrons)) @ weights / (b - a))
    assert_allclose(pc.binned(NU_B * edges, B, electrons)[:2], np.transpose(expected), rtol=1e-4)


def test_smooth_bins_that_share_a_polynomial():
    edges = NU_B * np.geomspace(30, 1e5, 61)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    nu = edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2
    assert_allclose(pc.binned(edges, B, HYBRID)[:2], np.array(pc.coefficients(nu, B, HYBRID)) @ weights / 2, rtol=1e-4)


def test_one_energy_against_a_narrow_distribution():
    # With its steps, a flat distribution absorbs as the mean of its electrons does.
    edges, narrow = NU_B * np.array([0.3, 0.9, 2.2, 5.2]), {"gamma_min": 1.4995, "gamma_max": 1.5005}
    expected = pc.binned(edges, B, pc.PowerLaw(index=0, steps=True, **narrow), rtol=1e-6)
    assert_allclose(pc.binned(edges, B, pc.Monoenergetic(gamma=1.5)), expected, rtol=1e-3)


def test_an_electron_at_rest_has_the_oscillator_strength_of_one_line():
    edges = NU_B * np.array([0.5, 1.5])
    area = pc.binned(edges, B, pc.Monoenergetic(beta=1e-3)).absorption @ np.diff(edges)
    assert_allclose(area, pc.total_power(B, momentum=1.0) * 3 / (8 * np.pi * ELECTRON_MASS * NU_B**2), rtol=1e-4)


def test_only_a_cool_maxwellians_faintest_lines_are_left_out():
    cool, edges = pc.Thermal(theta_e=2e-4), NU_B * (0.5 + np.arange(25))
    quick, whole = (pc.binned(edges, B, cool, rtol=rtol).emissivity for rtol in (1e-4, 1e-5))
    assert whole.min() > 0
    assert_allclose(quick[quick > 0], whole[quick > 0], rtol=1e-4)
    assert whole[quick == 0].max() < 1e-32 * POWER_PER_GAUSS * B


@pytest.mark.parametrize(
    "electrons",
    [
        pc.Thermal(theta_e=3, n_e=7, particle="proton"),
        pc.PowerLaw(index=2.5, gamma_min=1.01, gamma_max=1e4, gamma_cut=50, variable="momentum"),
        pc.Kappa(kappa=8, width=0.2) + pc.Thermal(theta_e=1e-4),
        pc.Thermal(theta_e=0.1) * pc.Beam(angle=0.3, width=0.01),
        pc.Thermal(theta_e=0.1) * pc.LossCone(angle=1.0, width=0.2),
    ],
    ids=lambda it: type(it).__name__,
)
def test_the_totals_against_the_reference(electrons):
    assert_allclose(pc.total_power(B, electrons), reference.total_power(B, electrons), rtol=1e-6)
    assert_allclose(electrons.energy_density, reference.energy_density(electrons), rtol=1e-6)


def test_a_tail_without_end():
    law = pc.PowerLaw(index=2.01, gamma_min=10, gamma_max=np.inf)
    assert_allclose(law.energy_density, REST_ENERGY * (10 * 1.01 / 0.01 - 1), rtol=1e-6)
    for electrons in (law, pc.Kappa(kappa=4, width=1)):
        with pytest.warns(pc.PycycloWarning, match="infinite"):
            assert pc.total_power(1.0, electrons) == np.inf


def test_cells_broadcast_and_keep_units_and_masks():
    edges, theta = np.geomspace(1e2, 1e4, 6), np.ma.array([0.1, 0.2, 0.3], mask=[0, 1, 0])
    many = pc.binned(edges * [[[1e9]], [[2e9]]], B, pc.Thermal(theta_e=theta))
    assert many.photons.shape == (2, 3, 5)
    assert many.photons.mask[:, 1].all()
    one = pc.binned(2 * edges * u.GHz, B, pc.Thermal(theta_e=0.3))
    assert_allclose(many.photons[1, 2], one.photons.to_value("1 / (s cm3 sr)"))
    assert_allclose(legacy.cyclo_binned(2e9 * edges, B, 1, [0.3], 1.0)[2], many.photons[1, 2])
    assert pc.Thermal(kT_keV=1 * u.eV, n_e=2).energy_density.to_value("eV / cm3") == pytest.approx(3, rel=1e-5)
    assert not np.any(pc.binned(1e9 * edges, [0, B], pc.Thermal(theta_e=0.1, n_e=[1, 0])))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pc.binned([2e9, 1e9], B, HYBRID), "nu_edges must be strictly rising"),
        (lambda: pc.binned(1e9, B, HYBRID), "two values or more"),
        (lambda: pc.binned([[1e9, 2e9]] * 3, [B, B], HYBRID), "nu_edges"),
        (lambda: pc.binned([1e9, 2e9], B, pc.Monoenergetic(beta=0.5) * pc.Beam(angle=1, width=1)), "isotropic"),
        (lambda: pc.total_power(B, HYBRID, beta=0.5), "not both"),
        (lambda: pc.total_power(B, 0.5), "must be a population"),
    ],
)
def test_errors(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    "electrons", [pc.Kappa(kappa=4.7, width=20), pc.PowerLaw(index=3.1, gamma_min=2, gamma_max=np.inf)], ids=repr
)
def test_the_reference_follows_a_tail_to_its_end(electrons):
    assert_allclose(pc.reference.total_power(1e3, electrons), pc.total_power(1e3, electrons), rtol=1e-6)
