"""The integral over real orders, and the background of a slab."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import compiled, legacy, reference
from pycyclo.reference.schott import gauss

B = 200.0
NU_B = pc.cyclotron_frequency(B)
SMOOTH = {"harmonics": "continuous"}
FLARE = pc.PowerLaw(index=4, gamma_min=1.05, gamma_max=4, variable="kinetic", n_e=1e4)
GAMMA = np.geomspace(1.05, 4, 30)
BELOW_TWO = "ignore:harmonics='continuous' has no meaning"


def modes(s, electrons, **options):
    both = pc.coefficients(s * NU_B, B, electrons, **SMOOTH, **options)
    return np.array([[it[mode] for mode in "OX"] for it in both])


@pytest.mark.filterwarnings(BELOW_TWO)
@pytest.mark.parametrize(
    ("electrons", "s", "angle", "plasma"),
    [
        (FLARE, 3.3, 0.9, 3e9),
        (FLARE, 1.2, 0.5, None),
        (FLARE, 0.6, 1.2, None),
        (pc.Thermal(theta_e=0.02), 4.6, 2.2, 1e9),
        (pc.Thermal(theta_e=0.1), 2.5, 0.05, None),
        (pc.Kappa(kappa=14, width=0.02, particle="positron"), 5.0, 1.0, 1e9),
        (pc.PowerLaw(index=2, gamma_min=1.5, gamma_max=3, steps=True), 3.1, 1.1, None),
        (FLARE * pc.LossCone(angle=1.0, width=0.2), 4.2, 2.5, 1e9),
        (FLARE * pc.Beam(angle=0.7, width=0.05), 3.0, 1.0, None),
    ],
    ids=repr,
)
@pytest.mark.parametrize("polarization", "OX")
def test_against_the_reference(electrons, s, angle, plasma, polarization):
    options = {"angle": angle, "plasma_density": plasma, "polarization": polarization, **SMOOTH}
    for ours, theirs in ((pc.emissivity, reference.emissivity), (pc.absorption, reference.absorption)):
        exact = theirs(s * NU_B, B, electrons, **options)
        for rtol in (1e-2, 1e-3, 1e-5):
            assert ours(s * NU_B, B, electrons, rtol=rtol, **options) == pytest.approx(exact, rel=rtol, abs=0)


@pytest.mark.parametrize(
    "electrons",
    [FLARE, pc.Thermal(theta_e=0.3), pc.Kappa(kappa=4, width=0.2), pc.Tabulated(GAMMA, GAMMA**-3)],
    ids=repr,
)
@pytest.mark.parametrize("medium", [{"angle": 0.7}, {"angle": 2.3, "plasma_density": 1e9}, {}], ids=repr)
def test_it_is_the_sum_where_the_harmonics_overlap(electrons, medium):
    summed, integrated = (pc.emissivity(40 * NU_B, B, electrons, **medium, **it) for it in ({}, SMOOTH))
    assert integrated == pytest.approx(summed, rel=3e-4, abs=0)


def test_it_runs_through_the_middle_of_the_ripple():
    # The same electrons at the same harmonics, but for the fraction of a harmonic by which the sum is shifted.
    s, weights = gauss(7.5, 9.5, 200)
    tail = pc.PowerLaw(index=1, gamma_min=1.02, gamma_max=1.6)
    ratio = pc.emissivity(s * NU_B, B, tail, angle=1.5) / pc.emissivity(s * NU_B, B, tail, angle=1.5, **SMOOTH)
    assert np.ptp(ratio) > 0.05
    assert weights @ ratio / 2 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("steps", [False, True])
def test_ninety_degrees_is_no_special_case(steps):
    law = pc.PowerLaw(index=3, gamma_min=1.3, gamma_max=5, steps=steps)
    assert_allclose(modes(4.0, law, angle=np.pi / 2), modes(4.0, law, angle=np.pi / 2 - 1e-5), rtol=2e-4)


@given(st.floats(2, 60), st.floats(0.05, 3.1), st.floats(1e-3, 1))
def test_kirchhoff_s_law_from_the_slope_of_a_table(s, angle, theta):
    gamma = 1 + theta * np.geomspace(1e-4, 400, 300)
    table = pc.Tabulated(gamma, gamma * np.sqrt(gamma**2 - 1) * np.exp(-(gamma - 1) / theta))
    j, alpha = modes(s, table, angle=angle, rtol=1e-3)
    assert_allclose(alpha * pc.constants.ELECTRON_MASS * theta * (s * NU_B) ** 2, j, rtol=0.01)


def test_a_forward_difference_gives_the_slope():
    rng, step = np.random.default_rng(3), np.finfo(float).eps ** 0.5
    s, medium = 2.1 * 20 ** rng.random(200), {"angle": rng.uniform(0.3, 1.5, 200), "plasma_density": 1e9}
    here, there = (modes(s * it, FLARE, **medium) for it in (1, 1 + step))
    above, below = (modes(s * it, FLARE, rtol=1e-8, **medium) for it in (1 + 1e-5, 1 - 1e-5))
    assert np.mean(abs(np.log(there / here) / step - np.log(above / below) / 2e-5) > 5e-3) <= 0.01


def test_rays_slabs_and_the_compiled_routines_agree():
    nu, medium = np.array([3.3, 7]) * NU_B, {"angle": 1.0, "plasma_density": 1e9}
    slab = pc.intensity(nu, B, FLARE, 1e9, **medium, **SMOOTH)
    assert np.all(abs(slab / pc.intensity(nu, B, FLARE, 1e9, **medium) - 1) > 1e-3)
    for path in ({"length": [4e8, 6e8]}, {"position": [0, 1e9]}):
        assert_allclose(pc.ray(nu[:, None], B, FLARE, **path, **medium, **SMOOTH).I, slab, rtol=2e-4)
    parameters = np.array([[compiled.CYCLO_KIND_POWER_LAW, 4, 1.05, 4, np.inf, compiled.CYCLO_VARIABLE_KINETIC]]).T
    cell = nu[:1], [B], [1e9], [1.0], compiled.CYCLO_KIND_CONTINUOUS, parameters, [1e4]
    j, _, status = legacy.cyclo_plasma_angle(*cell)
    assert status == 0
    assert j[0, 0] == pytest.approx(pc.emissivity(nu[0], B, FLARE, **medium, **SMOOTH), rel=1e-12, abs=0)
    assert legacy.cyclo_cells(*cell[:2], *cell[3:])[1] == compiled.CYCLO_INVALID_INPUT


def test_where_it_is_not_offered_the_error_says_so():
    with pytest.raises(ValueError, match="needs a distribution"):
        pc.emissivity(5 * NU_B, B, FLARE + pc.Monoenergetic(beta=0.5), **SMOOTH)
    with pytest.raises(ValueError, match="not offered here"):
        pc.power(5 * NU_B, B, beta=0.5, **SMOOTH)
    for plasma in (None, 0.0):
        with pytest.raises(ValueError, match="needs a plasma_density"):
            pc.ray(5 * NU_B, B, FLARE, 1e9, angle=1, plasma_density=plasma, **SMOOTH)
    with pytest.raises(ValueError, match="None or 'continuous', not 3"):
        pc.ray(5 * NU_B, B, FLARE, 1e9, harmonics=3)
    with pytest.raises(TypeError, match="whole numbers or 'continuous'"):
        pc.emissivity(5 * NU_B, B, FLARE, harmonics="smooth")
    with pytest.warns(pc.AccuracyWarning, match="no meaning below twice"):
        pc.emissivity(1.9 * NU_B, B, FLARE, angle=1, **SMOOTH)


@pytest.mark.parametrize("medium", [{"angle": 1.0, "plasma_density": 1e10}, {"plasma_density": 1e10}, {}], ids=repr)
@pytest.mark.filterwarnings("ignore::pycyclo.PlasmaWarning")
def test_a_slab_with_a_background_is_a_ray_of_one_cell(medium):
    nu, gas = np.array([[3e9], [9e9]]), pc.Thermal(temperature=1e7, n_e=1e10)
    more = pc.free_free(nu, B, gas, **medium)
    slab = pc.intensity(nu, B, FLARE, 1e9, background=more, **medium)
    assert np.all(abs(slab / pc.intensity(nu, B, FLARE, 1e9, **medium) - 1) > 0.01)
    assert_allclose(slab[:, 0], pc.ray(nu, B, FLARE, 1e9, background=more, **medium).I, rtol=1e-12)


@pytest.mark.parametrize("form", [pc.coefficients, pc.stokes_coefficients])
def test_a_background_in_vacuum_is_one_more_population(form):
    source, warm = (np.array([3.3, 7]) * NU_B, B), pc.Thermal(theta_e=0.05, n_e=1e5)
    slab = pc.slab(*source, FLARE, 1e9, angle=1, background=[form(*source, warm, angle=1)])
    both = pc.slab(*source, FLARE + warm, 1e9, angle=1)
    assert_allclose(list(slab.intensity.values()), list(both.intensity.values()), rtol=1e-3)


def test_a_narrow_beam_seen_from_far_outside_it():
    beam = pc.Tabulated([1.02, 1.07, 5, 16, 32], [2, 0.5, 3, 0.2, 0.3]) * pc.Beam(angle=2.36, width=0.0438)
    summed = pc.emissivity(32 * NU_B, B, beam, angle=0.5)
    assert_allclose(pc.emissivity(32 * NU_B, B, beam, angle=0.5, harmonics="continuous"), summed, rtol=1e-4)


def test_a_plain_pair_among_backgrounds():
    source, pair = (np.array([3.0, 6]) * NU_B, B, FLARE, 1e9), (1e-16, 1e-9)
    expected = pc.intensity(*source, background=(3e-16, 4e-9))
    for form in (list, tuple):
        assert_allclose(pc.intensity(*source, background=form([pc.Coefficients(2e-16, 3e-9), pair])), expected)
    with pytest.warns(pc.PycycloWarning, match="one emissivity and one absorption"):
        assert_allclose(pc.intensity(*source, background=[(3e-16, 3e-16), (4e-9, 4e-9)]), expected)


def test_an_empty_list_is_no_background_and_an_empty_tuple_no_pair():
    source = 3 * NU_B, B, FLARE, 1e9
    assert pc.intensity(*source, background=[]) == pc.intensity(*source)
    with pytest.raises(TypeError, match="must be a pair"):
        pc.intensity(*source, background=())


def test_a_background_shines_in_a_slab_without_electrons():
    empty = pc.Thermal(theta_e=1, n_e=0)
    for view in ({}, {"angle": 1}):
        assert pc.intensity(1e9, B, empty, 2.0, background=(3.0, 0.5), **view) == pytest.approx(6 * (1 - np.exp(-1)))
    with pytest.raises(ValueError, match="depth must be from 0"):
        pc.intensity(1e9, B, empty, -2.0, background=(3.0, 0.5))


def test_the_knots_of_a_coarse_table_do_not_hide_from_the_error_estimate():
    gamma = np.geomspace(1.05, 100, 40)
    table, s = pc.Tabulated(gamma, (gamma - 1) ** -3 * np.exp(-gamma / 20)), np.geomspace(5, 80, 40)
    assert_allclose(modes(s, table, angle=1.0, rtol=1e-6), modes(s, table, angle=1.0, rtol=1e-9), rtol=1e-6)
