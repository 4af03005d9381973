"""Rays through samples of a medium, the warnings of rays, and a table for each cell."""

import pickle
import runpy
from math import factorial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pycyclo as pc
from pycyclo import legacy
from pycyclo.constants import BOLTZMANN, ELECTRON_CHARGE, ELECTRON_MASS, HERTZ_PER_GAUSS, LIGHT_SPEED, REST_ENERGY

pytestmark = pytest.mark.filterwarnings("ignore::pycyclo.PlasmaWarning")

HEIGHT = np.linspace(0, 3e9, 30)
SPOT = 2000 * 20 ** (-HEIGHT / 3e9)
CORONA = pc.Thermal(temperature=2e6, n_e=1e9)
BEAM = pc.PowerLaw(index=3, gamma_min=10, gamma_max=1e6) * pc.Beam(angle=1, width=0.5)


def kelvin(intensity, nu):
    return intensity * LIGHT_SPEED**2 / (2 * BOLTZMANN * nu**2)


def law(n_e, index=3.0):
    return pc.PowerLaw(index=index, gamma_min=1.5, gamma_max=50, n_e=n_e)


#: A frequency, a population for given samples of x from 0 to 1, and the other arguments at those samples.
MEDIA = {
    "hot flow": (
        2.3e11,
        lambda x: pc.Thermal(theta_e=30 - 20 * x, n_e=1e6),
        lambda x: {"B": 60 - 45 * x, "angle": 0.8 + 1.5 * x, "azimuth": 2 * x},
    ),
    "lines in vacuum": (
        1e14,
        lambda x: pc.Thermal(kT_keV=3 + x, n_e=1e9 * (2 - x)),
        lambda x: {"B": 1.5e7 - 8e6 * x, "angle": 1 + 0.2 * x},
    ),
    "tangled": (1e14, lambda x: pc.Thermal(kT_keV=5 - x, n_e=1e9), lambda x: {"B": 1.5e7 - 8e6 * x}),
    "reversal": (
        6e9,
        lambda x: pc.Thermal(temperature=2e7, n_e=1e6 * (2 - x)),
        lambda x: {"B": 700 - 400 * x, "angle": 1 + 0.9 * x, "plasma_density": 1e9},
    ),
    "lines at a reversal": (
        1e10,
        lambda x: pc.Thermal(temperature=4.6e7 * (1 + x / 2), n_e=1e6),
        lambda x: {"B": 349 - 87 * x, "angle": 1.543 + 0.091 * x, "plasma_density": 3.8e11 * (1 - 0.3 * x)},
    ),
    "a wing that fades": (
        1e10,
        lambda x: pc.Thermal(temperature=1.4e6, n_e=1e9 * (1 - x)),
        lambda x: {"B": 2900 - 1000 * x, "angle": 0.5 * (1 - x), "plasma_density": 1e9},
    ),
    "a sum": (
        1e10,
        lambda x: law(1e2 * (1 + x), 3 + x) + pc.Kappa(kappa=4, width=0.1 + x, n_e=10),
        lambda x: {"B": 200 - 100 * x, "angle": 1.2 - x / 2, "plasma_density": 1e9 * (2 - x)},
    ),
    "a table a sample": (
        1e10,
        lambda x: pc.Tabulated([2, 5, 20], (1 + x[:, None]) * [30, 3, 0.1] + x[:, None] * [0, 0, 1]),
        lambda x: {"B": 100 - 50 * x, "angle": 1.0},
    ),
}


@pytest.mark.filterwarnings("ignore:the plasma is too thin")
@pytest.mark.parametrize("name", MEDIA)
def test_samples_are_the_limit_of_many_uniform_cells(name):
    nu, electrons, medium = MEDIA[name]
    depth, ends = 3e12 if name == "hot flow" else 1e9, np.array([0.0, 1.0])
    middles = np.append((np.arange(1000) + 0.5) / 1000, 1)  # The modes leave with the ellipses of the very end.
    fine = pc.ray(nu, electrons=electrons(middles), length=depth / 1000 * (middles < 1), **medium(middles))
    found = pc.ray(nu, electrons=electrons(ends), position=depth * ends, **medium(ends))
    assert_allclose(found, fine, rtol=0, atol=3e-4 * fine.I)


@pytest.mark.parametrize("harmonic", [2, 3, 4])
@pytest.mark.parametrize("degrees", [30, 70, 89.9])
def test_a_thin_layer_has_the_textbook_optical_depth(harmonic, degrees):
    """Zheleznyakov's depth, to first order in theta and averaged over both modes, is the area of a line."""
    nu, theta, density, angle, scale = 1e10, 1e-6, 1e2, np.radians(degrees), 1e9
    field = nu / HERTZ_PER_GAUSS / harmonic * np.array([1.07, 0.95])
    light = pc.ray(nu, field, pc.Thermal(theta_e=theta, n_e=density), position=[0, 0.12 * scale], angle=angle)
    line = harmonic**2 / factorial(harmonic) * (harmonic**2 * theta * np.sin(angle) ** 2 / 2) ** (harmonic - 1)
    area = np.pi * ELECTRON_CHARGE**2 / (ELECTRON_MASS * LIGHT_SPEED) * density * line * (1 + np.cos(angle) ** 2) / 2
    assert_allclose(kelvin(light.I, nu), theta * REST_ENERGY / BOLTZMANN * area * scale / nu, rtol=5e-4)


def test_a_thick_layer_is_a_black_body():
    light = pc.ray(5e9, SPOT, CORONA, position=HEIGHT, angle=np.radians(80), plasma_density=1e9)
    assert_allclose(kelvin(light.I, 5e9), 2e6, rtol=2e-4)


@settings(max_examples=25)
@given(st.floats(3e9, 3e10), st.floats(0.1, 3.0), st.floats(5, 7.5), st.lists(st.floats(0, 1), min_size=1, max_size=5))
def test_more_samples_on_the_same_lines_change_nothing(nu, angle, log_temperature, added):
    def through(x):
        electrons = pc.Thermal(temperature=10**log_temperature * (1 + x), n_e=1e9 * (2 - x))
        return pc.ray(
            nu, 1500 - 1200 * x, electrons, position=1e9 * x, angle=angle + 0.1 * x, plasma_density=2e9 - 1e9 * x
        )

    plain, more = through(np.array([0.0, 1.0])), through(np.sort([0, 1, *added])[::-1])
    assert_allclose(more, plain, rtol=0, atol=2e-4 * plain.I)


def test_a_ray_through_a_cut_off_converges():
    """X is blocked at the foot, and O passes. Thick layers hide both, so the foot does not count."""
    light = pc.ray(3e9, SPOT, CORONA, position=HEIGHT, angle=1, plasma_density=1e9, rtol=1e-6, background=(1e-22, 1e-9))
    start = np.searchsorted(-SPOT, -900)
    above = {"position": HEIGHT[start:], "angle": 1, "plasma_density": 1e9, "background": (1e-22, 1e-9)}
    assert_allclose(light.I, pc.ray(3e9, SPOT[start:], CORONA, **above).I, rtol=1e-4)


def test_lines_without_a_width_warn():
    with pytest.warns(pc.AccuracyWarning, match="no width"):
        pc.ray(5e9, [700, 400], pc.Monoenergetic(gamma=1.05), position=[0, 2e9], angle=np.pi / 2, plasma_density=1e9)


def test_a_background_is_linear_between_samples():
    light = pc.ray(1e9, 0, CORONA, position=[0, 2], background=([0, 3], [0, 0]), incoming=1.0)
    assert_allclose(light.I, 4, rtol=1e-4)


def test_fortran_takes_samples_too():
    theta = np.full((1, 30), CORONA.theta_e)
    each = [np.full(30, it) for it in (5e9, 1e9, 1.0, 0.0)]
    stokes, status = legacy.cyclo_ray_samples(
        each[0], SPOT, *each[1:], HEIGHT, 1, theta, each[1], np.zeros((8, 30)), 0, 0, np.zeros(4)
    )
    assert status == 0
    assert_allclose(stokes, pc.ray(5e9, SPOT, CORONA, position=HEIGHT, angle=1, plasma_density=1e9), rtol=2e-4)


@pytest.mark.parametrize(
    ("path", "error", "words"),
    [
        ({}, TypeError, "exactly one of length"),
        ({"length": 1, "position": [0, 1]}, TypeError, "exactly one of length"),
        ({"position": 1}, ValueError, "two samples"),
        ({"position": [0, 2, 1]}, ValueError, "rising or in falling order.* index 2"),
        ({"position": [0, np.nan]}, ValueError, "position"),
        ({"length": 1, "emerge": "circular"}, ValueError, "plasma_density"),
    ],
)
def test_bad_paths_are_refused(path, error, words):
    with pytest.raises(error, match=words):
        pc.ray(5e9, 100, CORONA, **path)


def test_a_masked_position_masks_its_ray():
    position = np.ma.masked_invalid([[0, 1e9, 2e9], [1e9, np.nan, 3e9]])
    light = pc.ray(5e9, [900, 700, 500], CORONA, position=position, angle=1)
    assert light.I.mask.tolist() == [False, True]


@pytest.mark.parametrize("medium", [{"angle": np.radians(80), "plasma_density": 1e9}, {"angle": 1.0}, {}])
def test_cells_that_step_over_a_layer_warn(medium):
    with pytest.warns(pc.AccuracyWarning, match="resonance layer.*position"):
        pc.ray(5e9, SPOT, CORONA, 1e8, **medium)


def test_cells_that_resolve_the_lines_or_have_none_do_not_warn():
    fine = 2000 * 20 ** -np.linspace(0, 1, 400)
    assert pc.ray(5e9, fine, CORONA, 1e7, angle=1.0).I > 0
    assert pc.ray(5e9, SPOT, pc.Thermal(theta_e=1), 1e8, angle=1.0).I > 0
    assert pc.ray(5e9, [500, 490], CORONA, 1e8, angle=1.0).I > 0
    assert (
        pc.ray(5e10, SPOT / 2, CORONA, 1e8, angle=1.0, background=pc.free_free(5e10, SPOT / 2, CORONA, angle=1.0)).I > 0
    )


@pytest.mark.parametrize("path", [{"length": 1e8}, {"position": [0, 1e8]}])
def test_a_density_of_zero_is_the_vacuum(path):
    light = pc.ray(230e9, 30, BEAM, angle=1, **path)
    assert_allclose(light.Q / light.I, -0.750, atol=1e-3)
    assert_array_equal(pc.ray(230e9, 30, BEAM, angle=1, plasma_density=0, **path), light)
    both = pc.ray(230e9, 30, BEAM, angle=1, plasma_density=[[0], [1e11]], **path)
    assert_array_equal(np.array(both)[:, 0], light)
    assert_array_equal(np.array(both)[:, 1], pc.ray(230e9, 30, BEAM, angle=1, plasma_density=1e11, **path))


def test_coefficients_in_no_plasma_are_those_of_the_vacuum():
    assert pc.coefficients(230e9, 30, BEAM, angle=1, plasma_density=0) == pc.coefficients(230e9, 30, BEAM, angle=1)


def test_a_thin_plasma_keeps_the_polarisation_or_warns():
    screen = 1.4e9, 1e-5, pc.Thermal(temperature=1e4, n_e=1e3), 3.0857e16
    with pytest.warns(pc.PlasmaWarning, match="unless the Faraday depth is small"):
        light = pc.ray(*screen, angle=0.5, incoming=(1, 1, 0, 0))
    assert_allclose(light[1:3], [0.969, 0.249], atol=1e-3)
    with pytest.warns(pc.AccuracyWarning, match="too thin in Faraday depth"):
        pc.ray(*screen, angle=0.5, incoming=(1, 1, 0, 0), plasma_density=1e3)
    with pytest.warns(pc.AccuracyWarning, match="too thin in Faraday depth"):
        pc.ray(230e9, 30, BEAM, position=[1e8, 0], angle=1, plasma_density=1.0)


def test_chained_rays_equal_one_or_warn():
    medium = {"length": 1e9, "plasma_density": 1e9, "azimuth": 0.3}
    first = pc.ray(1e10, 200, law(1e3), angle=np.radians(60), **medium)
    second = pc.ray(1e10, 200, law(1e2), angle=np.radians(60), incoming=first, **medium)
    assert_allclose(second, pc.ray(1e10, 200, law([1e3, 1e2]), angle=np.radians(60), **medium), rtol=1e-9)
    with pytest.warns(pc.AccuracyWarning, match="join the cells in one call"):
        pc.ray(1e10, 200, law(0), angle=np.radians(120), incoming=first, **medium)


@pytest.mark.parametrize("path", [{"length": 1e8}, {"position": [0, 1e8]}])
def test_modes_may_emerge_circular(path):
    medium = {"angle": np.radians(89), "plasma_density": 3e9}
    light = pc.ray(17e9, 600, law(1e4), emerge="circular", **medium, **path)
    modes = pc.slab(17e9, 600, law(1e4), 1e8, **medium).intensity
    assert_allclose([light.right, light.left], [modes["X"], modes["O"]], rtol=2e-4)
    assert light.Q == light.U == 0


def test_a_loss_cone_is_the_same_on_both_sides():
    one, other = (law(1) * pc.LossCone(angle=it, width=0.2) for it in (2.0, np.pi - 2))
    assert_allclose(pc.emissivity(1e10, 200, one, angle=0.6), pc.emissivity(1e10, 200, other, angle=0.6), rtol=1e-9)


@pytest.mark.parametrize("cosine", [None, [-0.5, 0.2, 1.0]])
def test_a_table_for_each_cell_is_each_table_alone(cosine):
    gamma, nu = np.geomspace(2, 50, 6), np.array([1e10, 3e10])
    tables = np.random.default_rng(1).uniform(1, 2, (2, 3, 1, 6)) * gamma**-3
    tables[0, 1] = 0
    tables = tables if cosine is None else tables[..., None] * [1, 2, 0.5]
    electrons = pickle.loads(pickle.dumps(pc.Tabulated(gamma, tables, pitch_cosine=cosine)))
    together = pc.absorption(nu, 100, electrons, angle=1)
    assert together.shape == (2, 3, 2)
    for cell in np.ndindex(2, 3):
        alone = pc.Tabulated(gamma, tables[cell][0], pitch_cosine=cosine)
        assert electrons.n_e[cell] == alone.n_e
        assert_array_equal(together[cell], pc.absorption(nu, 100, alone, angle=1))


def test_tables_in_pitch_angle_against_kinetic_energy():
    kinetic, scale = np.geomspace(0.2, 20, 5), np.array([1.0, 3.0])
    values = scale[:, None, None] * kinetic[:, None] ** -4 * np.ones(2) / 2
    tables = pc.Tabulated.from_energy(
        kinetic * REST_ENERGY, values / REST_ENERGY, variable="kinetic", pitch_cosine=[-1, 1]
    )
    formula = pc.PowerLaw(
        index=4, gamma_min=1.2, gamma_max=21, variable="kinetic", n_e=scale * (0.2**-3 - 20.0**-3) / 3
    )
    assert_allclose(pc.emissivity(1e10, 200, tables, angle=1), pc.emissivity(1e10, 200, formula, angle=1), rtol=3e-4)


def test_a_narrow_peak_of_a_table_has_layers():
    gamma = np.linspace(1, 1.2, 101)
    bump = pc.Tabulated(gamma, 1e4 * np.exp(-(((gamma - 1.04) / 0.005) ** 2)))
    light = pc.ray(1e9, [180, 90], bump, position=[0, 1e8], angle=np.radians(85), plasma_density=1e8)
    cells = pc.ray(1e9, 180 - 90 * middles(1000), bump, 1e5, angle=np.radians(85), plasma_density=1e8)
    assert_allclose(light.I, cells.I, rtol=3e-4)


def middles(count):
    return (np.arange(count) + 0.5) / count


def samples_and_cells(electrons, field, samples, cells, **medium):
    """Return I through samples of a field that is linear, and through uniform cells, which need no prediction."""
    share = np.linspace(0, 1, samples)
    sampled = pc.ray(5e9, np.interp(share, [0, 1], field), electrons, position=1e9 * share, **medium)
    return sampled.I, pc.ray(5e9, np.interp(middles(cells), [0, 1], field), electrons, 1e9 / cells, **medium).I


@pytest.mark.parametrize("continuum", [0, 1e-5])
@pytest.mark.parametrize("width", [0.1, 0.2])
def test_a_layer_that_is_not_predicted_is_found(width, continuum):
    """No layer is predicted for so broad a beam. A second population and a background cover the wings of its lines."""
    electrons = pc.Thermal(temperature=5e6, n_e=1e3) * pc.Beam(angle=0.3, width=width) + law(continuum)
    medium = {"angle": 1, "plasma_density": 1e9, "background": (continuum * 1e-19, 0)}
    assert_allclose(*samples_and_cells(electrons, [1000, 500], 2, 600, **medium), rtol=3e-4)


@pytest.mark.filterwarnings("ignore:a maser amplifies")
@pytest.mark.parametrize("samples", [2, 30])
@pytest.mark.parametrize(
    ("electrons", "field", "angle"),
    [
        (pc.Thermal(kT_keV=10, n_e=1e7) * pc.Beam(angle=0.6, width=0.1), [950, 400], 1.3),
        (pc.Thermal(kT_keV=5, n_e=3e7) * pc.LossCone(angle=1, width=0.05), [1200, 600], 1.2),
    ],
    ids=["beam", "loss cone"],
)
def test_a_ray_through_a_maser(electrons, field, angle, samples):
    assert_allclose(*samples_and_cells(electrons, field, samples, 20_000, angle=angle, plasma_density=1e9), rtol=3e-3)


@pytest.mark.parametrize("path", [{"position": [0, 1]}, {"length": [0.5, 0.5]}])
def test_a_maser_that_would_saturate_warns(path):
    def light(gain):
        return pc.ray(1e9, 0, law(0), background=(0, -gain), incoming=1.0, **path).I

    assert_allclose(light(14), np.exp(14), rtol=1e-4)
    with pytest.warns(pc.AccuracyWarning, match="would saturate"):
        light(16)


def test_bright_light_behind_a_thick_layer_keeps_its_accuracy():
    """The depth of a linear alpha is exact, but its logarithm is what the panels interpolate."""
    light = pc.ray(1e9, 0, law(0), position=[0, 1], background=(0, [10, 150]), incoming=1e40)
    assert_allclose(light.I, 1e40 * np.exp(-80), rtol=2e-4)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::pycyclo.PycycloWarning")
@pytest.mark.parametrize("seed", range(40))
def test_random_beams_loss_cones_and_steep_laws_against_cells(root, seed):
    error_of = runpy.run_path(str(root / "benchmarks/layer_sweep.py"))["error_of"]
    error, of_cells = error_of(np.random.default_rng([7, seed]), cells=500)
    assert error <= 1e-3 + 3 * of_cells


ENERGY, COSINE = np.linspace(0, 0.2, 801), np.linspace(-1, 1, 201)
BUMPS = np.exp(-(((ENERGY[:, None] - [0.03, 0.11]) / 8e-4) ** 2)) @ [1e3, 1]
NARROW = {
    "two peaks": lambda x: pc.Tabulated(1 + ENERGY, BUMPS),
    "a top that moves": lambda x: pc.PowerLaw(index=-60, gamma_min=1.01, gamma_max=1.1 + 0.02 * x, variable="kinetic"),
    "a cut-off": lambda x: pc.PowerLaw(
        index=-80, gamma_min=1.001, gamma_max=np.inf, gamma_cut=5e-4, variable="kinetic"
    ),
    "a beam of one energy": lambda x: pc.Monoenergetic(momentum=0.3 + 0.1 * x) * pc.Beam(angle=0.7, width=0.01),
    "a warm beam that turns": lambda x: pc.Thermal(theta_e=3e-4) * pc.Beam(angle=2.6 - 0.1 * x, width=0.01),
    "a beam in a table": lambda x: pc.Tabulated(
        [1.05, 1.0501], 2 * [np.exp(-(((COSINE - 0.6) / 0.02) ** 2))], pitch_cosine=COSINE
    ),
}


@pytest.mark.filterwarnings("ignore:the plasma is too thin")
@pytest.mark.parametrize("angles", [(1.55, 1.55), (1.1, 0.8)])
@pytest.mark.parametrize("name", NARROW)
def test_two_samples_of_narrow_electrons_give_what_many_cells_do(name, angles):
    def light(x, **path):
        medium = {"angle": np.interp(x, [0, 1], angles), "plasma_density": 5e8}
        return pc.ray(1e9, 230 - 140 * x, NARROW[name](x), **medium, **path, rtol=1e-3).I

    count = 50_000 if "beam" in name else 3000
    cells = light(middles(count), length=1e6 / count)
    assert cells > 0
    assert_allclose(light(np.array([0.0, 1.0]), position=[0, 1e6]), cells, rtol=3e-3)


@pytest.mark.parametrize(
    ("missing", "filled"),
    [
        ({"theta": [10, np.nan], "n_e": [1e5, 0]}, {"n_e": [1e5, 0]}),
        ({"theta": [-1, 10], "n_e": [0, 1e5]}, {"n_e": [0, 1e5]}),
        ({"B": [30, 0], "angle": [1, np.nan], "azimuth": [0.3, np.nan]}, {"B": [30, 0]}),
        ({"B": [np.nan, 30], "angle": [np.nan, 1], "n_e": [0, 1e5]}, {"n_e": [0, 1e5]}),
    ],
)
def test_an_empty_sample_takes_what_it_lacks_from_its_neighbour(missing, filled):
    def light(B=30, theta=10, n_e=1e5, angle=1, azimuth=0.3):
        electrons = pickle.loads(pickle.dumps(pc.Thermal(theta_e=theta, n_e=n_e)))
        cells = [np.broadcast_to(it, 2) for it in (230e9, B, 0, angle, azimuth, [0, 1e11], theta, n_e)]
        old = legacy.cyclo_ray_samples(*cells[:6], 1, cells[6][None], cells[7], np.zeros((8, 2)), 0, 0, np.zeros(4))
        found = pc.ray(230e9, B, electrons, position=[0, 1e11], angle=angle, azimuth=azimuth)
        assert old[1] == 0
        assert_allclose(old[0], found, rtol=1e-9)
        return found

    assert light(**missing) == light(**filled)


def test_each_side_of_an_empty_sample_has_its_own_neighbour():
    def light(theta, n_e, position):
        tail = pc.PowerLaw(index=3, gamma_min=np.multiply(theta, 2), gamma_max=1e4, n_e=n_e)
        return pc.ray(230e9, 30, tail + pc.Thermal(theta_e=theta, n_e=n_e), position=position, angle=1)

    found = light([10, np.nan, np.nan, 20], [1e5, 0, 0, 1e5], [0, 1e11, 2e11, 3e11])
    assert_allclose(found, light([10, 10, 20, 20], [1e5, 0, 0, 1e5], [0, 1e11, 2e11, 3e11]), rtol=1e-12)


@pytest.mark.thorough
def test_too_many_samples_for_the_memory_raise(run, tmp_path):
    script = """
import resource, numpy as np, pycyclo as pc
position, electrons = np.arange(4e5), pc.Thermal(theta_e=10)
pc.ray(230e9, 30, electrons, position=position[:9], angle=1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000, -1))
try:
    pc.ray(230e9, 30, electrons, position=position, angle=1)
except MemoryError as error:
    print(error)
"""
    assert "not enough memory" in run("python", "-c", script, cwd=tmp_path)


@pytest.mark.parametrize(
    ("changed", "doubts"),
    [
        ({}, 0),
        ({"field": [700, 500]}, 1),
        ({"plasma": 1e-9}, 2),
        ({"incoming": [1, 0, 0.5, 0]}, 4),
        ({"angle": np.pi / 2}, 8),
    ],
)
def test_fortran_callers_get_the_doubts_about_a_ray(changed, doubts):
    cells = {"nu": 5e9, "field": 700, "plasma": 1e9, "angle": 1, "azimuth": 0, "length": 1e8, "theta": 3e-4, "n_e": 1e9}
    given = cells | {"incoming": np.zeros(4)} | changed
    arrays = (np.broadcast_to(given[name], 2) for name in cells)
    assert legacy.cyclo_ray_doubts(*arrays, 1.0, given["incoming"], np.zeros(4)) == (doubts, 0)


def test_a_law_that_diverges_between_two_samples_is_named():
    electrons = pc.PowerLaw(index=[3, 0.5], gamma_min=2, gamma_max=[np.inf, 100])
    with pytest.raises(ValueError, match=r"gamma_max.*between two samples"):
        pc.ray(1e10, 100, electrons, position=[0, 1e8])
