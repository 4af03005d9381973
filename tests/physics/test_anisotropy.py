"""Factors in pitch angle."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import reference
from pycyclo.reference.schott import gauss

B = 1e3
NU_B = pc.cyclotron_frequency(B)
TAIL = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=4, variable="kinetic")
CONE, BEAM = pc.LossCone(angle=1.2, width=0.2), pc.Beam(angle=0.7, width=0.3)


@pytest.mark.parametrize("plasma", [None, 1e11])
@pytest.mark.parametrize(
    "electrons", [TAIL * CONE, pc.Thermal(theta_e=0.05) * BEAM, TAIL * pc.Beam(angle=2.0, width=0.05)], ids=repr
)
def test_against_the_reference(electrons, plasma):
    source = NU_B * np.array([2.1, 6.3]), B, electrons
    for key in "VX":
        options = {"angle": [2.3, 0.9], "polarization": key, "plasma_density": plasma}
        assert_allclose(
            pc.emissivity(*source, rtol=1e-8, **options), reference.emissivity(*source, **options), rtol=1e-6
        )
        assert_allclose(
            pc.absorption(*source, rtol=1e-8, **options), reference.absorption(*source, **options), rtol=1e-6
        )


@pytest.mark.parametrize("angle", [None, 1.0])
@pytest.mark.parametrize(
    "factor", [pc.LossCone(angle=1.0, width=1e4), pc.LossCone(angle=0, width=0.1), pc.Beam(angle=1, width=1e4)]
)
def test_a_very_wide_factor_is_isotropic(factor, angle):
    for function in (pc.emissivity, pc.absorption):
        assert_allclose(*(function(5.3 * NU_B, B, it, angle=angle) for it in (TAIL * factor, TAIL)), rtol=2e-4)


def test_a_loss_cone_drives_a_maser():
    source = np.linspace(1.005, 1.1, 12) * NU_B, B, pc.Thermal(theta_e=0.02) * pc.LossCone(angle=0.8, width=0.1)
    options = {"angle": 1.25, "polarization": "X", "plasma_density": 1e8}
    alpha = pc.absorption(*source, rtol=1e-7, **options)
    assert alpha.min() < 0 < alpha.max()
    assert_allclose(alpha, reference.absorption(*source, **options), atol=1e-6 * np.abs(alpha).max())


def test_a_tangled_field_holds_the_larmor_power():
    # Each pitch angle radiates in proportion to its sine squared.
    electrons, (xi, weights) = pc.Thermal(theta_e=2e-3), gauss(-1, 1, 100)
    s, widths = np.concatenate([gauss(low, low + 0.1, 8) for low in np.arange(0.7, 2.3, 0.1)], axis=1)
    beamed, plain = (widths @ pc.emissivity(s * NU_B, B, it, rtol=1e-3) for it in (electrons * BEAM, electrons))
    expected = 1.5 * np.average(1 - xi**2, weights=weights * np.exp(-(((xi - np.cos(0.7)) / 0.3) ** 2)))
    assert_allclose(beamed / plain, expected, rtol=2e-3)


@pytest.mark.parametrize("plasma", [None, 1e11])
def test_a_table_in_pitch_angle_gives_the_beam(plasma):
    gamma, xi = np.geomspace(1.2, 4, 12), np.linspace(-1, 1, 81)
    table = pc.Tabulated(gamma, np.outer(gamma**-3, np.exp(-(((xi - np.cos(0.7)) / 0.3) ** 2))), pitch_cosine=xi)
    law = pc.PowerLaw(index=3, gamma_min=1.2, gamma_max=4, n_e=table.n_e) * BEAM
    assert_allclose(table.n_e, (1.2**-2 - 4**-2) / 2 * np.trapezoid(table.dn_dgamma[0] * 1.2**3, xi), rtol=2e-3)
    for function in (pc.emissivity, pc.absorption):
        found = (function([3.3 * NU_B, 20 * NU_B], B, it, angle=0.9, plasma_density=plasma) for it in (table, law))
        assert_allclose(*found, rtol=2e-3)


def test_parameters_broadcast_and_pickle():
    electrons = (TAIL + pc.Kappa(kappa=5, width=0.1)) * pc.LossCone(angle=[0.5, 1.2], width=0.2)
    assert pickle.loads(pickle.dumps(electrons)) == electrons
    single = pc.emissivity(5 * NU_B, B, TAIL * CONE + CONE * pc.Kappa(kappa=5, width=0.1), angle=1.0)
    assert_allclose(pc.emissivity(5 * NU_B, B, electrons, angle=1.0)[1], single, rtol=1e-12)


def test_bad_factors_are_named():
    with pytest.raises(ValueError, match="angle must be from 0"):
        pc.LossCone(angle=4, width=0.1)
    with pytest.raises(TypeError, match="anisotropic already"):
        TAIL * CONE * BEAM


def test_a_tangled_table_with_a_dip_or_a_narrow_peak():
    gamma, cosine = np.geomspace(1e3, 2e4, 40), np.linspace(-1, 1, 51)
    for factor in (np.maximum(1 - gamma[:, None] * (1 - cosine**2) / 2e4, 0) ** 0.3, 1e-3 + (abs(cosine - 0.4) < 0.01)):
        table = pc.Tabulated(gamma, gamma[:, None] ** -2.3 * factor, pitch_cosine=cosine)
        places, weights = np.polynomial.legendre.leggauss(4)
        angles = np.arccos(cosine[:-1, None] + 0.02 * (places + 1))
        mean = np.sum(pc.emissivity(1e9, 5.5e-6, table, angle=angles) * weights) / 100
        assert_allclose(pc.emissivity(1e9, 5.5e-6, table), mean, rtol=3e-4)
