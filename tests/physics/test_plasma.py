"""A dense plasma: its waves, what populations emit into them, free-free emission, and transfer."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import kv

import pycyclo as pc
from pycyclo import legacy, reference
from pycyclo.constants import ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED, PLANCK, POWER_PER_GAUSS, REST_ENERGY
from pycyclo.reference.schott import crowded, gauss

B = 1e3
NU_B = pc.cyclotron_frequency(B)
WARM = pc.Thermal(theta_e=0.03, n_e=1e8)
TAIL = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=4, variable="kinetic", n_e=1e6)
CORONA = pc.Thermal(temperature=2e6, n_e=1e11)


def density(x, nu):
    return x * np.pi * ELECTRON_MASS * (nu / ELECTRON_CHARGE) ** 2


def planck(nu, theta):
    return 2 * PLANCK * nu**3 / LIGHT_SPEED**2 / np.expm1(PLANCK * nu / (theta * REST_ENERGY))


@given(st.floats(0.01, 0.99), st.floats(0.01, 3), st.floats(0, np.pi))
def test_the_waves_solve_the_dispersion_relation(x, y, angle):
    *squares, _, status = legacy.cyclo_waves(NU_B / y, B, density(x, NU_B / y), angle)
    assert status == 0
    assert squares[1] == 0 or x + y < 1 + 1e-9
    for n2 in filter(None, squares):
        # The dielectric tensor in Stix's form, times 1 - Y^2.
        sine, cosine, gap = np.sin(angle), np.cos(angle), 1 - y * y
        k = np.array([sine, 0, cosine])
        tensor = np.array([[gap - x, 1j * x * y, 0], [-1j * x * y, gap - x, 0], [0, 0, gap * (1 - x)]])
        assert np.linalg.svd(tensor + gap * n2 * (np.outer(k, k) - np.eye(3)))[1][-1] < 1e-12 * (1 + y * y)


@pytest.mark.parametrize(
    "electrons",
    [
        WARM,
        TAIL,
        pc.Kappa(kappa=12, width=0.03, particle="positron"),
        pc.PowerLaw(index=2, gamma_min=1.5, gamma_max=3, gamma_cut=2, steps=True),
    ],
    ids=repr,
)
@pytest.mark.parametrize("polarization", "QVOX")
def test_against_the_reference(electrons, polarization):
    source = NU_B * np.array([1.7, 3.3, 9.1]), B, electrons
    options = {"angle": [2.6, 0.9, 1.8], "polarization": polarization, "plasma_density": 1e11}
    assert_allclose(pc.emissivity(*source, rtol=1e-8, **options), reference.emissivity(*source, **options), rtol=1e-6)
    assert_allclose(pc.absorption(*source, rtol=1e-8, **options), reference.absorption(*source, **options), rtol=1e-6)


@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("factor", [None, pc.LossCone(angle=1.0, width=0.3), pc.Beam(angle=2.0, width=0.5)], ids=repr)
def test_a_flare_keeps_a_loose_tolerance(factor, rtol):
    law = pc.PowerLaw(index=3.5, gamma_min=1.1, gamma_max=15, variable="kinetic")
    source = NU_B * np.geomspace(1.9, 300, 40), B, law * factor if factor else law
    options = {"angle": [[0.4], [1.3], [2.2]], "plasma_density": 1e11}
    rough, exact = (pc.coefficients(*source, rtol=it, **options) for it in (rtol, 1e-7))
    for key in "OX":
        assert_allclose(rough.emissivity[key], exact.emissivity[key], rtol=rtol)
        if factor is None:
            assert_allclose(rough.absorption[key], exact.absorption[key], rtol=rtol)


@pytest.mark.parametrize("electrons", [WARM, TAIL, pc.Monoenergetic(gamma=3)], ids=repr)
@pytest.mark.parametrize("angle", [None, 1.0])
def test_the_vacuum_is_the_limit(electrons, angle):
    source = 4.3 * NU_B, B, electrons
    for function in (pc.emissivity, pc.absorption)[: 1 if angle is None and electrons.n_e == 1 else 2]:
        for key in "IOX" if angle else "I":
            thin = function(*source, angle=angle, polarization=key, plasma_density=1e-3)
            assert_allclose(thin, function(*source, angle=angle, polarization=key), rtol=2e-4)


def test_kirchhoffs_law_holds_for_a_table_of_a_maxwellian():
    gamma, nu = 1 + np.append(0, np.geomspace(1e-5, 2, 600)), 3.3 * NU_B
    table = pc.Tabulated(gamma, gamma * np.sqrt(gamma**2 - 1) * np.exp((1 - gamma) / 0.03))
    j, alpha = pc.coefficients(nu, B, table, angle=1.0, plasma_density=4e11)
    for key, n2 in zip("OX", legacy.cyclo_waves(nu, B, 4e11, 1.0), strict=False):
        assert n2 < 0.7
        assert_allclose(j[key] / alpha[key], n2 * planck(nu, 0.03) / 2, rtol=2e-4)


def test_single_energies_add_up_to_a_population():
    gamma, weights = gauss(1 + 1e-6, 2.2, 1000)
    number, options = gamma * np.sqrt(gamma**2 - 1) * np.exp((1 - gamma) / 0.03), {"angle": 2.3, "plasma_density": 1e12}
    beam = pc.Beam(angle=2.0, width=0.4)
    shells = pc.coefficients(9.3 * NU_B, B, pc.Monoenergetic(gamma=gamma, n_e=1e8) * beam, rtol=1e-6, **options)
    for parts, whole in zip(shells, pc.coefficients(9.3 * NU_B, B, WARM * beam, rtol=1e-7, **options), strict=True):
        assert_allclose(
            [np.average(parts[key], weights=weights * number) for key in "OX"], [whole["O"], whole["X"]], rtol=1e-5
        )


def test_a_tangled_field_is_the_mean_over_angles():
    source, (angle, weights) = (4.3 * NU_B, B, WARM), crowded(0, np.pi / 2, 400)
    directed = pc.coefficients(*source, angle=angle, plasma_density=5e11, rtol=1e-6)
    tangled = pc.coefficients(*source, plasma_density=5e11)
    assert_allclose([weights * np.sin(angle) @ values["I"] for values in directed], tangled, rtol=1e-4)


def test_the_synchrotron_limit_of_razins_suppression():
    gamma, s, angle = 300.0, 3e4, 1.2
    lag = 1 + gamma**2 * (x := 2e-5)
    scaled = s / (1.5 * gamma**2 * np.sin(angle)) * lag**1.5
    function = scaled * quad(lambda t: kv(5 / 3, t), scaled, np.inf)[0]
    expected = np.sqrt(3) / 2 * POWER_PER_GAUSS * B * np.sin(angle) * function / np.sqrt(lag)
    found = pc.emissivity(s * NU_B, B, pc.Monoenergetic(gamma=gamma), angle=angle, plasma_density=density(x, s * NU_B))
    assert_allclose(found, expected, rtol=1e-3)


def test_below_a_cut_off_a_mode_is_dark_and_blocks():
    nu, options = np.array([0.9, 1.2]) * NU_B, {"angle": 1.0, "plasma_density": density(1, NU_B)}
    j, alpha = pc.coefficients(nu, B, WARM, **options)
    assert (j["O"][0], alpha["O"][0], *j["X"], *alpha["X"]) == (0, np.inf, 0, 0, np.inf, np.inf)
    assert_allclose(pc.ray(nu[:, None], B, pc.Thermal(theta_e=0, n_e=0), 1.0, incoming=1.0, **options).I, [0, 0.5])


def test_the_warning_names_the_option():
    with pytest.warns(pc.PlasmaWarning, match="plasma_density"):
        pc.emissivity(2 * NU_B, B, CORONA)


def test_free_free_against_the_reference():
    options = {"angle": 2.0, "plasma_density": 1e11}
    found, exact = (module.free_free(3 * NU_B, B, CORONA, **options) for module in (pc, reference))
    assert_allclose([list(it.values()) for it in found], [list(it.values()) for it in exact], rtol=1e-8)


@pytest.mark.parametrize("angle", [None, 1.0])
def test_free_free_without_a_field_is_the_radio_astronomers_formula(angle):
    alpha = pc.free_free(1e9, 0, pc.Thermal(temperature=1e4, n_e=100), angle=angle, factor=1.1).absorption
    # The optical depth of Mezger and Henderson (1967), for 1 GHz, 1e4 K and an emission measure of 1e4 pc/cm^6.
    assert_allclose((alpha["I"] if angle else alpha) * 3.0857e18, 1.1 * 3.28e-3, rtol=0.03)


@pytest.mark.parametrize("angle", [None, [1.0, 2.0]])
def test_a_thick_thermal_ray_is_a_black_body(angle):
    nu, medium = 3 * NU_B, {"angle": angle, "plasma_density": [3e11, 1e11]}
    out = pc.ray(nu, B, CORONA, 1e15, background=pc.free_free(nu, B, CORONA, **medium), **medium)
    assert_allclose(out, [planck(nu, CORONA.theta_e), 0, 0, 0], atol=1e-10 * out.I)


@pytest.mark.parametrize("coupling", ["exact", "weak", "strong"])
def test_a_reversal_against_the_reference(coupling):
    options = {"angle": [1.0, 1.4, 1.8], "azimuth": 0.3, "plasma_density": [1e11, 1e11, 2e11], "coupling": coupling}
    thin = pc.PowerLaw(index=4, gamma_min=1.2, gamma_max=1.5, n_e=1e6)
    cells = 4 * NU_B, [B, 60.0, 40.0], thin, [1e7, 1e3, 2e3]
    exact = reference.ray(*cells, **options)
    assert_allclose(pc.ray(*cells, rtol=1e-8, **options), exact, atol=1e-6 * exact[0])


def test_weak_coupling_turns_the_circular_polarisation():
    source = 4 * NU_B, [B, 1.0, 1.0], TAIL, [1e7, 1.0, 1.0]
    weak, strong = (
        pc.ray(*source, angle=[0.8, 1.2, 2.0], plasma_density=1e9, coupling=it) for it in ("weak", "strong")
    )
    assert strong.right > strong.left
    assert_allclose([weak.right, weak.left], [strong.left, strong.right], rtol=1e-6)


def test_one_cell_is_a_slab():
    source, options = (3.3 * NU_B, B, TAIL, 1e8), {"angle": 1.0, "plasma_density": 3e11}
    slab = pc.slab(*source, **options).intensity
    assert_allclose(pc.ray(*source, **options), [slab["I"], slab["Q"], 0, slab["V"]], rtol=1e-12)


@pytest.mark.parametrize("listed", [False, True])
def test_a_thick_background_in_a_tangled_plasma_is_a_black_body(listed):
    hot, medium = pc.Thermal(kT_keV=50, n_e=1e6), {"plasma_density": 8.75e9}
    background = pickle.loads(pickle.dumps(pc.coefficients(1e9, 100, hot, **medium)))
    empty = pc.Thermal(theta_e=1, n_e=0)
    light = pc.ray(1e9, 100, empty, 1e20, background=[background] * 2 if listed else background, **medium)
    assert_allclose(light.I, 1.783e-10, rtol=3e-4)
    with pytest.warns(pc.AccuracyWarning, match="in which mode"):
        pc.ray(1e9, 100, empty, 1e20, background=tuple(background), **medium)


def test_a_mode_that_is_lost_beside_the_other_gives_no_warning():
    fast = pc.PowerLaw(index=4, gamma_min=1.1, gamma_max=20, variable="kinetic")
    nu, angle = pc.cyclotron_frequency(1e3) * np.geomspace(2, 8, 30)[:, None], np.geomspace(1e-8, 1e-4, 17)
    with warnings.catch_warnings():
        warnings.simplefilter("error", pc.AccuracyWarning)
        j, _ = pc.coefficients(nu, 1e3, fast, angle=angle, plasma_density=8e10)
    assert np.all(j["O"] < 1e-6 * j["X"])


def test_a_faint_ordinary_mode_is_right_or_warns():
    def faint(rtol):
        cool = pc.Kappa(kappa=9, width=1.4e-4, n_e=1e6)
        return pc.emissivity(8.4e8, 300, cool, angle=np.radians(0.1), plasma_density=4e8, rtol=rtol)

    assert_allclose([faint(rtol) for rtol in (1e-3, 1e-4, 1e-5)], 1.885e-34, rtol=1e-4)
    with pytest.warns(pc.AccuracyWarning):
        assert_allclose(faint(1e-9), 1.885e-34, rtol=1e-4)


@pytest.mark.parametrize(("theta", "s"), [(5.72e-5, 0.9998172), (1e-6, 0.99999), (1e-3, 0.9985)])
def test_the_ordinary_mode_in_the_hole_of_the_first_line(theta, s):
    source = s * pc.cyclotron_frequency(1e3), 1e3, pc.Thermal(theta_e=theta)
    options = {"angle": 0.941, "plasma_density": 3.349e8, "polarization": "O"}
    assert_allclose(pc.emissivity(*source, **options), reference.emissivity(*source, **options), rtol=1e-4)
