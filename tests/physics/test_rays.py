"""Polarised transfer in vacuum."""

import tracemalloc

import astropy.units as u
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import legacy, reference
from pycyclo.constants import ELECTRON_CHARGE, ELECTRON_MASS, LIGHT_SPEED, PLANCK, REST_ENERGY
from pycyclo.reference.rays import transfer_matrix

NU, HOT = 230e9, pc.Thermal(theta_e=10, n_e=1e6)
CELLS = {"angle": [0.6, 2.0, 1.1], "azimuth": np.array([0.3, -1.0, 2.0])}
FIELD, LENGTH = [30, 10, 50], np.array([3e11, 2e13, 1e11])
LIGHT = (3.0, 1.0, -2.0, 0.5)


def step(coefficients, length=1.0, incoming=LIGHT, azimuth=0.4):
    out, status = legacy.cyclo_transfer_step(coefficients, azimuth, length, incoming)
    assert status == 0
    return out


def exponential(coefficients, incoming, azimuth):
    with mpmath.workdps(120):
        matrix = mpmath.expm(mpmath.matrix(transfer_matrix(coefficients, azimuth).tolist()))
        return np.array((matrix * mpmath.matrix([*incoming, 1])).tolist(), float)[:4, 0]


@pytest.mark.parametrize("depth", [0, 1e-300, 1e-9, 0.3, 20, 1e7, 1e20, -1e-9, -30])
@pytest.mark.parametrize(
    ("dichroism", "rho"),
    [
        ((0, 0), (0, 0)),
        ((-0.6, 0.3), (1e-300, 0)),
        ((-0.6, 0.3), (1e-8, 3e-9)),
        ((-0.6, 0.3), (-2, 5)),
        ((-0.6, 0.8), (40, 1e3)),
        ((-1, 0), (0, 0)),  # One mode is not absorbed.
        ((0, 0), (3, 0)),
        ((-0.5, 0), (0, 0.15)),  # At a depth of 0.3, the matrix cannot be made diagonal.
    ],
)
def test_the_step_against_a_matrix_exponential(depth, dichroism, rho):
    if depth > 1e3 and np.hypot(*dichroism) == 1 and dichroism[1]:
        dichroism = (-0.59, 0.79)  # or the rounding of the input would decide the sign of one mode's depth
    coefficients = [2, -1, 0.5, depth, depth * dichroism[0], depth * dichroism[1], *rho]
    for incoming in (LIGHT, (0, 0, 0, 0)):
        exact = exponential(coefficients, incoming, 0.0)
        assert_allclose(step(coefficients, 1.0, incoming, 0.0), exact, rtol=0, atol=1e-11 * exact[0])


def test_a_great_faraday_depth_keeps_the_degree_and_the_part_along_its_axis():
    out = step([0, 0, 0, 0, 0, 0, -3e19, 4e19], azimuth=0.0)
    assert_allclose(
        [out[0], np.linalg.norm(out[1:]), out[1:] @ [-3, 0, 4]], [3, np.linalg.norm(LIGHT[1:]), -1], rtol=1e-12
    )


@given(st.floats(-300, 20), st.floats(-300, 20), st.floats(0, 1), st.floats(0, 7), st.floats(0, 7), st.floats(0, 7))
def test_no_light_is_more_than_wholly_polarised(log_depth, log_rho, degree, first, second, third):
    j, alpha = ([1, degree * np.cos(turn), degree * np.sin(turn)] for turn in (first, second))
    out = step([*j, *10**log_depth * np.array(alpha), *10**log_rho * np.array([np.cos(third), np.sin(third)])])
    assert np.isfinite(out).all()
    assert out[0] >= np.hypot(np.hypot(*out[1:3]), out[3])


def test_against_the_reference():
    exact = reference.ray(NU, FIELD, HOT, LENGTH, **CELLS)
    assert_allclose(pc.ray(NU, FIELD, HOT, LENGTH, **CELLS, rtol=1e-8), exact, atol=1e-7 * exact[0])
    assert_allclose(pc.ray(NU, FIELD, HOT, LENGTH, **CELLS), exact, atol=2e-4 * exact[0])


def test_a_cell_cut_in_two_and_an_empty_one_between():
    whole = pc.ray(NU, 30, HOT, 1e12, angle=1.0, azimuth=0.3)
    electrons = pc.Thermal(theta_e=[10, np.nan, 10], n_e=[1e6, 0, 1e6])
    halves = pc.ray(
        NU, [30, np.nan, 30], electrons, [3e11, np.nan, 7e11], angle=[1, np.nan, 1], azimuth=[0.3, np.nan, 0.3]
    )
    first = pc.ray(NU, 30, HOT, 3e11, angle=1.0, azimuth=0.3)
    assert_allclose(
        [halves, pc.ray(NU, 30, HOT, 7e11, angle=1.0, azimuth=0.3, incoming=first)], [whole] * 2, rtol=1e-11
    )


def test_a_turn_of_every_azimuth():
    before, after = (pc.ray(NU, FIELD, HOT, LENGTH, **CELLS | {"azimuth": CELLS["azimuth"] + it}) for it in (0, 0.7))
    expected = before.I, (before.Q + 1j * before.U) * np.exp(1.4j), before.V
    assert_allclose([after.I, after.Q + 1j * after.U, after.V], expected, rtol=1e-11)


@pytest.mark.parametrize("angle", [None, CELLS["angle"]])
def test_a_thick_thermal_ray_is_an_unpolarised_black_body(angle):
    planck = 2 * PLANCK * NU**3 / LIGHT_SPEED**2 / np.expm1(PLANCK * NU / (10 * REST_ENERGY))
    out = pc.ray(NU, FIELD, HOT, 1e25, angle=angle, azimuth=CELLS["azimuth"], incoming=LIGHT)
    assert_allclose(out, [planck, 0, 0, 0], atol=1e-12 * planck)


def test_the_rotation_measure_of_a_cold_screen():
    nu, field, density, length = np.array([1e9, 3e9]), 1e-6, 0.1, 3e20
    out = pc.ray(nu[:, None], field, pc.Thermal(theta_e=0, n_e=density), length, angle=0.5, incoming=(1, 1, 0, 0))
    measure = (
        ELECTRON_CHARGE**3 * density * field * np.cos(0.5) * length / (2 * np.pi * ELECTRON_MASS**2 * LIGHT_SPEED**4)
    )
    assert_allclose(out.Q + 1j * out.U, np.exp(2j * measure * (LIGHT_SPEED / nu) ** 2), rtol=1e-9)


def test_a_cold_ray_of_great_faraday_depth_tends_to_the_slab():
    source = 2.001 * pc.cyclotron_frequency(1e3), 1e3, pc.Thermal(theta_e=1e-6)
    depth = 1 / pc.absorption(*source, angle=1.0)
    out, slab = pc.ray(*source, depth, angle=1.0), pc.slab(*source, depth, angle=1.0).intensity
    assert_allclose(out, [slab["I"], slab["Q"], 0, slab["V"]], atol=1e-3 * out.I)


@pytest.mark.parametrize("angle", [None, 1.0])
def test_a_background_is_one_more_population(angle):
    tail = pc.PowerLaw(index=3, gamma_min=30, gamma_max=1e4, n_e=1e5)
    more = pc.coefficients(NU, FIELD, tail) if angle is None else pc.stokes_coefficients(NU, FIELD, tail, angle=angle)
    rest = {"angle": angle, "incoming": 1e-4}
    assert_allclose(
        pc.ray(NU, FIELD, HOT, LENGTH, background=more, **rest), pc.ray(NU, FIELD, HOT + tail, LENGTH, **rest)
    )


def test_a_tangled_cell_is_a_slab():
    assert_allclose(pc.ray(NU, 30, HOT, 1e12), [pc.intensity(NU, 30, HOT, 1e12), 0, 0, 0], rtol=1e-13)


def test_shapes_units_and_masks():
    field = np.ma.masked_array([[30, 10], [30, -1]], [[0, 0], [0, 1]])
    out = pc.ray(NU * np.array([1, 2, 3])[:, None, None], field, HOT, 1e12, angle=1.0)
    assert out.I.mask.tolist() == [[False, True]] * 3
    assert_allclose(pc.ray(230 * u.GHz, [3, 1] * u.mT, HOT, 1e7 * u.km, angle=1.0).V.cgs.value, out.V[0, 0], rtol=1e-12)
    assert pc.ray(NU, np.empty(0), HOT, 1.0, angle=1.0, incoming=LIGHT) == LIGHT


def test_memory_does_not_grow_with_the_product_of_the_shapes():
    nu, field = np.geomspace(1e11, 1e12, 100)[:, None, None], np.full((100, 200), 30.0)
    tracemalloc.start()
    pc.ray(nu, field, HOT, 1e10, angle=1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6 + 2e6 * pc.get_threads()  # The coefficients of all the cells would take 128 MB.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": -1}, "length must be"),
        ({"azimuth": np.nan}, "azimuth must be"),
        ({"incoming": (1, 2, 0, 0)}, "incoming I must be at least"),
        ({"incoming": (1, 0)}, "tuple of 2"),
        ({"background": 3}, "background must be a pair"),
        ({"background": (np.nan, 0)}, "background emissivity"),
        ({"coupling": "none"}, "coupling must be one of"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pc.ray(NU, 30, HOT, **{"length": 1.0, "angle": 1.0} | options)
