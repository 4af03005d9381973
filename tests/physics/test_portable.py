"""The tables in plain array code, against the Fortran and in several array libraries."""

import itertools
from unittest import mock

import array_api_strict as strict
import astropy.units as u
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import portable
from pycyclo.constants import HERTZ_PER_GAUSS
from pycyclo.portable.cells import Cells

pytestmark = pytest.mark.filterwarnings("ignore::pycyclo.PycycloWarning")

#: Each function, and how many of a cell's arguments it takes.
BOTH = pytest.mark.parametrize(("function", "count"), [(portable.coefficients, 4), (portable.stokes_coefficients, 5)])


def draw(size, s=(0.5, 1e9), theta=(1e-4, 1e3)):
    rng = np.random.default_rng(5)
    s, field, theta, density, near = (
        np.exp(rng.uniform(*np.log(ends), size)) for ends in (s, (1e-5, 1e6), theta, (1e-3, 1e12), (1e-6, 1))
    )
    angle = np.choose(rng.integers(0, 4, size), [near, np.pi / 2 + near, *rng.uniform(0, np.pi, (2, size))])
    return np.array([s * HERTZ_PER_GAUSS * field, field, theta, density, angle])


def exact(nu, field, theta, density, *angle, **options):
    electrons = pc.Thermal(theta_e=theta, n_e=density)
    if angle:
        return np.array(pc.stokes_coefficients(nu, field, electrons, angle=angle[0], **options))
    return np.array(pc.coefficients(nu, field, electrons, **options))


def errors(found, expected, least):
    """Q and V count beside their I, and each rho beside the absorption that goes with it."""
    scale = np.abs(expected)
    if len(scale) == 8:
        scale = np.array([*scale[[0, 0, 0, 3, 3, 3]], *np.hypot(scale[6:], scale[4:6])])
    return np.abs(np.asarray(found) - expected) / np.maximum(scale, least)


@BOTH
def test_the_fortran_agrees_on_100_000_covered_cells(function, count):
    cells = draw(200_000)[:count]
    found, covered = function(*cells)
    assert covered.sum() > 100_000
    assert errors(np.array(found)[:, covered], exact(*cells[:, covered]), 1e-200).max() < 2e-4


@BOTH
def test_the_integrator_agrees(function, count):
    cells = draw(200, s=(2, 1e4), theta=(0.01, 30))[:count]
    found, covered = function(*cells)
    assert errors(np.array(found)[:, covered], exact(*cells[:, covered], rtol=1e-6), 1e-200).max() < 1e-4


@BOTH
@pytest.mark.parametrize(("dtype", "rtol"), [(strict.float64, 1e-12), (strict.float32, 1e-3)])
def test_strict_arrays_keep_their_precision_and_device(function, count, dtype, rtol):
    cells, place = draw(600, s=(2, 1e5), theta=(0.01, 100))[:count], strict.Device("device1")
    found, covered = function(*(strict.asarray(it.reshape(2, -1), dtype=dtype, device=place) for it in cells))
    assert {(it.dtype, it.device, it.shape) for it in found} == {(dtype, place, (2, 300))}
    found, covered = (
        [np.from_dlpack(it.to_device(strict.Device("CPU_DEVICE"))).ravel() for it in its] for its in (found, [covered])
    )
    cells = cells.astype("f4" if dtype == strict.float32 else "f8").astype(float)
    assert errors(found, np.array(function(*cells)[0]), 1e-30)[:, covered[0]].max() < rtol


def test_python_numbers_and_integers():
    eight, covered = portable.stokes_coefficients(230e9, 30, 10, 10**6, 1)
    assert covered
    assert_allclose(eight, exact(230e9, 30, 10, 1e6, 1), rtol=2e-4)
    assert_allclose(portable.coefficients(230e9, np.array([30]), 10, 1e6)[0], exact(230e9, [30], 10, 1e6), rtol=2e-4)


def test_kirchhoff_s_law_lifts_no_emission_that_underflows():
    assert not portable.coefficients(7.26e19, 4.35e10, 5.06e-4, 3e17)[1]


@BOTH
def test_no_matrix_product_can_lose_digits(function, count):
    class Exact(np.ndarray):
        def __matmul__(self, other):  # as under torch.autocast
            return np.asarray(self, np.float16) @ other

    cells = draw(50, s=(50, 1e4), theta=(1, 30))[:count]
    with mock.patch.object(Cells, "take", lambda _, values, rows: values[rows].view(Exact)):
        found = np.array(function(*cells)[0])
    assert_allclose(found, function(*cells)[0], rtol=1e-12)


def test_any_layout_of_a_numpy_array_is_made_plain():
    nu = np.array([86e9, 230e9], ">f8")[::-1]
    with mock.patch.object(strict, "asarray", wraps=strict.asarray) as spy:
        both, _ = portable.coefficients(nu, strict.asarray(30.0), 10, 1e6)
    passed = [call.args[0] for call in spy.call_args_list if isinstance(call.args[0], np.ndarray)]
    assert all(it.dtype.isnative and it.flags.c_contiguous for it in passed)
    assert_allclose(np.from_dlpack(both.emissivity), exact([230e9, 86e9], 30, 10, 1e6)[0], rtol=2e-4)


def test_a_unit_is_refused():
    with pytest.raises(TypeError, match="plain arrays in CGS"):
        portable.coefficients(230 * u.GHz, 30, 10, 1e6)


@BOTH
def test_what_is_not_covered_says_so(function, count):
    good = [230e9, 30, 10, 1e6, 1][:count]
    for place, bad in itertools.product(range(count), (-1.0, np.nan, np.inf)):
        found, covered = function(*good[:place], bad, *good[place + 1 :])
        assert not covered
        assert not np.any(found)
    for place in (1, 3):
        found, covered = function(*good[:place], 0, *good[place + 1 :])
        assert covered
        assert not np.any(found)
    assert not function(*[2 * HERTZ_PER_GAUSS, 1, 1e-6, 1, 1][:count])[1]


@pytest.mark.thorough
@BOTH
@pytest.mark.parametrize("double", [False, True])
def test_jax_gives_finite_values_and_gradients_for_every_cell(function, count, double):
    ends = [0, 1e-3, 1e3, 2.8e6, 1e11, 1e24], [0, 1e-30, 1e-9, 1, 1e13], [0, 1e-12, 1e-4, 1, 1e6], [0, 1e-9, 1, 1e24]
    corners = np.array(list(itertools.product(*ends, [0, 1e-20, 1, np.pi / 2, np.pi]))).T
    cells = np.hstack([corners, draw(3000)])[:count]

    def total(*cell):
        values = function(*cell)[0]
        return sum(values), values

    with jax.enable_x64(double):
        slopes, values = jax.jit(jax.vmap(jax.grad(total, range(count), has_aux=True)))(*map(jax.numpy.asarray, cells))
    assert values[0].dtype == ("f8" if double else "f4")
    assert np.isfinite([*slopes, *values]).all()


@pytest.mark.thorough
@BOTH
def test_jax_gives_the_slope_in_temperature(function, count):
    nu, field, theta, *others = cells = draw(40, s=(100, 1e4), theta=(0.5, 30))[:count]
    cells[4:] = 1
    with jax.enable_x64(True):
        slope = jax.jit(jax.grad(lambda it: jax.numpy.log(function(nu, field, it, *others)[0][0]).sum()))(theta)
    above, below = (exact(nu, field, theta * step, *others, rtol=1e-8)[0] for step in (1.001, 0.999))
    assert_allclose(np.asarray(slope) * theta, np.log(above / below) / 0.002, atol=3e-3)


def with_lines(*cell):
    return portable.stokes_coefficients(*cell, lines=True)


def line_cells(size):
    cells = draw(size, s=(0.1, 15), theta=(1e-5, 0.1))
    cells[1] = cells[1] ** 0.5  # h nu stays below kT.
    s = np.exp(np.random.default_rng(6).uniform(np.log(0.1), np.log(15), size))
    on_a_line = np.minimum(np.ceil(s) * (1 + np.sqrt(cells[2]) * np.cos(cells[4]) * np.sin(1e3 * s)), 15)
    cells[0] = np.where(np.arange(size) % 3, s, on_a_line) * HERTZ_PER_GAUSS * cells[1]
    return cells


@pytest.mark.thorough
def test_the_fortran_agrees_on_100_000_cells_with_lines():
    with jax.enable_x64(True):
        compiled = jax.jit(with_lines)
        for cells in np.hsplit(line_cells(100_000), 200):
            found, covered = compiled(*cells)
            assert covered.all()
            assert errors(found, exact(*cells), 1e-200).max() < 2e-4


def test_lines_in_strict_arrays_and_beside_the_table():
    cells = np.hstack([line_cells(60), draw(60, s=(12, 15), theta=(0.05, 0.1)), draw(20, s=(300, 1e4), theta=(1, 9))])
    cells[4, -20:] = 1
    found, covered = with_lines(*map(strict.asarray, cells))
    assert strict.all(covered)
    assert errors([np.from_dlpack(it) for it in found], exact(*cells, rtol=1e-6), 1e-200).max() < 1e-4


def test_lines_say_where_they_end():
    s, theta = np.array([[3, 3, 3, 16], [0.01, 1e-12, 0.2, 0.001]])
    assert with_lines(s * HERTZ_PER_GAUSS, 1.0, theta, 1.0, 1.0)[1].tolist() == [True, False, False, False]
    with pytest.raises(TypeError, match="needs double precision"):
        with_lines(np.float32([1e7]), 1.0, 0.01, 1.0, 1.0)
    with pytest.raises(TypeError, match="lines must be True or False"):
        portable.stokes_coefficients(1e7, 1.0, 0.01, 1.0, 1.0, lines="yes")


@pytest.mark.thorough
def test_the_gradient_of_lines_is_finite_and_right():
    ends = (
        [0, 1, 2.8e6, HERTZ_PER_GAUSS, 4e7],
        [0, 1, 1e9],
        [0, 1e-9, 1e-3, 0.1, 9],
        [0, 1],
        [0, 1e-9, np.pi / 2, np.pi],
    )
    cells = line_cells(60)
    cells[2], cells[4] = cells[2] ** 0.3 / 6, np.clip(cells[4], 0.2, 1.4)
    with jax.enable_x64(True):
        slopes = jax.jit(jax.vmap(jax.grad(lambda cell, weights: jax.numpy.stack(with_lines(*cell)[0]) @ weights)))
        corners = np.array(list(itertools.product(*ends)))
        assert np.isfinite(slopes(corners.reshape(-1, 5), np.ones((len(corners), 8)))).all()
        weights = 1 / np.maximum(np.abs(exact(*cells)), 1e-200)
        found = np.array(slopes(np.resize(cells.T, corners.shape), np.resize(weights.T, (len(corners), 8))))[:60]
    for k, step in enumerate(1e-5 * np.eye(5)[..., None]):
        above, below = (np.sum(exact(*cells * (1 + it), rtol=1e-9) * weights, axis=0) for it in (step, -step))
        assert_allclose(found[:, k] * cells[k], (above - below) / 2e-5, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("angle", [0, 1e-20, np.pi])
def test_along_the_field_only_the_first_harmonic_radiates(angle):
    nu = 2.05 * pc.cyclotron_frequency(1e3)
    found, covered = pc.portable.stokes_coefficients(nu, 1e3, 1e-3, 1.0, angle, lines=True)
    assert covered
    assert_allclose(found.j_I, pc.emissivity(nu, 1e3, pc.Thermal(theta_e=1e-3), angle=angle), rtol=1e-4)


def test_a_gradient_through_the_fortran_names_the_way_on():
    with pytest.raises(TypeError, match=r"B is being traced by JAX.*pycyclo\.portable"):
        jax.grad(lambda B: pc.emissivity(1e10, B, pc.Thermal(theta_e=1)))(1.0)
