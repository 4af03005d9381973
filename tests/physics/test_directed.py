"""Ordered fields: angles, polarisation and slabs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import reference
from pycyclo.constants import ELECTRON_CHARGE, LIGHT_SPEED, PLANCK, REST_ENERGY
from pycyclo.reference.schott import crowded, gauss

B = 1e3
NU_B = pc.cyclotron_frequency(B)
WARM = pc.Thermal(theta_e=0.05)
POPULATIONS = [WARM, pc.PowerLaw(index=3, gamma_min=1.3, gamma_max=6), pc.Kappa(kappa=12, width=0.04)]


@pytest.mark.parametrize("electrons", POPULATIONS, ids=repr)
@pytest.mark.parametrize("polarization", "IQVOX")
def test_against_the_reference(electrons, polarization):
    rng = np.random.default_rng(3)
    source = NU_B * rng.uniform(1.1, 12, 4), B, electrons
    options = {"angle": rng.uniform(0.2, 2.9, 4), "polarization": polarization}
    assert_allclose(pc.emissivity(*source, rtol=1e-8, **options), reference.emissivity(*source, **options), rtol=1e-6)
    assert_allclose(pc.absorption(*source, rtol=1e-8, **options), reference.absorption(*source, **options), rtol=1e-6)


def test_against_the_code_of_fleishman_and_kuznetsov(root):
    rows = np.genfromtxt(
        root / "tests/data/fleishman_kuznetsov.csv", delimiter=",", names=True, dtype=None, skip_header=2
    )
    nu = rows["s"] * pc.cyclotron_frequency(rows["B"])
    j = pc.coefficients(nu, rows["B"], pc.Thermal(theta_e=rows["theta_e"]), angle=rows["angle"]).emissivity
    assert rows.size == 114
    assert_allclose(np.where(rows["mode"] == "O", j["O"], j["X"]), rows["emissivity"], rtol=1e-4)


def test_no_half_harmonic_is_lost():
    source = 100 * NU_B, B, pc.Thermal(theta_e=0.03)
    assert_allclose(
        pc.emissivity(*source, angle=np.pi / 6, rtol=1e-8), reference.emissivity(*source, angle=np.pi / 6), rtol=1e-7
    )


@pytest.mark.parametrize(
    ("electrons", "s"),
    [(WARM, 3.4), (pc.Thermal(theta_e=3e3), 1e8), (pc.Kappa(kappa=3.5, width=2), 300), (POPULATIONS[1], 60)],
    ids=repr,
)
def test_the_mean_over_angles_is_the_tangled_result(electrons, s):
    angle, weights = crowded(0, np.pi / 2, 1500)
    directed = pc.coefficients(s * NU_B, B, electrons, angle=angle, rtol=1e-7)
    tangled = pc.coefficients(s * NU_B, B, electrons, rtol=1e-7)
    assert_allclose([weights * np.sin(angle) @ values["I"] for values in directed], tangled, rtol=2e-6)


def test_single_energies_add_up_to_a_population():
    # By parts, the absorption agrees too, since this population vanishes at both ends.
    gamma, weights = gauss(1 + 1e-6, 3.0, 1500)
    p = np.sqrt(gamma**2 - 1)
    number = gamma * p * np.exp(-(gamma - 1) / 0.05)
    shells = pc.coefficients(9.3 * NU_B, B, pc.Monoenergetic(gamma=gamma), angle=2.0, rtol=1e-6)
    for parts, whole in zip(shells, pc.coefficients(9.3 * NU_B, B, WARM, angle=2.0, rtol=1e-7), strict=True):
        for name in "IQVOX":
            assert_allclose(np.average(parts[name], weights=weights * number), whole[name], rtol=2e-6)


@given(st.floats(-6, 4), st.floats(-0.3, 5), st.floats(0, np.pi))
def test_modes_add_up_and_mirror(log_theta, log_s, angle):
    source = 10**log_s * NU_B, B, pc.Thermal(theta_e=10**log_theta)
    (j, alpha), (mirrored, _) = (
        pc.coefficients(*source, angle=view) for view in (np.pi - (np.pi - angle), np.pi - angle)
    )
    assert min(j["O"], j["X"]) >= 0
    assert np.hypot(j["Q"], j["V"]) <= j["I"] * (1 + 1e-4)
    assert_allclose([j["O"] + j["X"], (alpha["O"] + alpha["X"]) / 2], [j["I"], alpha["I"]], rtol=1e-12)
    assert_allclose([mirrored["I"], mirrored["V"]], [j["I"], -j["V"]], atol=1e-4 * j["I"] + 1e-300)


def test_only_the_first_harmonic_runs_along_the_field():
    source, angles = (NU_B, B, pc.Thermal(theta_e=0.01)), np.array([0, 1e-8, 0.1, np.pi])
    j = pc.coefficients(*source, angle=angles, rtol=1e-8).emissivity
    assert_allclose(j["I"], reference.emissivity(*source, angle=angles), rtol=1e-7)
    assert_allclose(j["V"][[0, 3]], j["I"][0] * np.array([1, -1]), rtol=1e-8)
    assert pc.emissivity(*source, angle=[0, np.pi], harmonics=range(2, 9)).tolist() == [0, 0]


@pytest.mark.parametrize("s", [2, 2.01])
def test_ninety_degrees_is_the_limit(s):
    exact, near = (pc.coefficients(s * NU_B, B, WARM, angle=np.pi / 2 - gap, rtol=1e-8).emissivity for gap in (0, 1e-7))
    assert exact["V"] == 0
    assert exact["Q"] < 0
    assert_allclose([exact[name] for name in "IOX"], [near[name] for name in "IOX"], rtol=1e-7)


def test_the_opacities_of_a_white_dwarf():
    field = 3e7
    alpha = pc.coefficients(
        5 * pc.cyclotron_frequency(field), field, pc.Thermal(kT_keV=10), angle=np.pi / 3, rtol=1e-7
    ).absorption
    # These are for the Rayleigh-Jeans limit.
    x = PLANCK * 5 * pc.cyclotron_frequency(field) / (10 * pc.constants.KEV)
    phi = np.array([alpha["O"], alpha["X"]]) * field / (4 * np.pi * ELECTRON_CHARGE) * x / np.expm1(x)
    assert_allclose(phi, [1.62262e-5, 1.28230e-4], rtol=5e-6)


@pytest.mark.parametrize("angle", [None, 1.0])
def test_a_slab_is_accurate_from_thin_to_thick(angle):
    nu, field = 4 * pc.cyclotron_frequency(1e9), 1e9
    electrons = pc.Thermal(theta_e=0.05, n_e=1e18)
    planck = 2 * PLANCK * nu**3 / LIGHT_SPEED**2 / np.expm1(PLANCK * nu / (0.05 * REST_ENERGY))
    alphas = [pc.absorption(nu, field, electrons, angle=angle, polarization=mode) for mode in ("OX" if angle else "II")]
    depth = np.geomspace(1e-300, 1e20, 321) / alphas[1]
    expected = planck * sum(-np.expm1(-alpha * depth) for alpha in alphas) / 2
    assert_allclose(pc.intensity(nu, field, electrons, depth, angle=angle), expected, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:slab and intensity assume")
def test_the_polarisation_of_a_slab():
    source = 6 * NU_B, B, WARM
    thin, thick = (pc.slab(*source, depth, angle=1.0) for depth in (1.0, 1e30))
    j = pc.coefficients(*source, angle=1.0).emissivity
    # Faraday rotation keeps the part of (Q, V) that lies along the modes' own polarisation.
    along = np.array([-(np.sin(1.0) ** 2) / 6, 2 * np.cos(1.0)])
    expected = along * (along @ [j["Q"], j["V"]]) / (along @ along) / j["I"]
    assert_allclose([thin.linear, thin.circular], expected, rtol=1e-8)
    assert_allclose([thick.linear, thick.circular], 0, atol=1e-15)
    assert thin.intensity["V"] == pc.intensity(*source, 1.0, angle=1.0, polarization="V")


def test_the_size_parameter_stands_for_a_depth():
    electrons = pc.Thermal(theta_e=0.05, n_e=[3e4, 0])
    by_depth = pc.intensity(5 * NU_B, B, electrons, 1e3 * B / (4 * np.pi * ELECTRON_CHARGE * 3e4), angle=1.0)
    assert_allclose(pc.intensity(5 * NU_B, B, electrons, size_parameter=1e3, angle=1.0), by_depth, rtol=1e-13)
    assert by_depth[1] == 0 < by_depth[0]
