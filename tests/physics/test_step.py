"""The coupled time step, against closed forms, its reference, and its own promises."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import pycyclo as pc
from pycyclo import legacy
from pycyclo.constants import ELECTRON_MASS, LIGHT_SPEED, REST_ENERGY

B = 5600.0
NU_B = pc.cyclotron_frequency(B)
COOLING_TIME = REST_ENERGY / pc.total_power(B, momentum=1.0)


def kernel_of(per_decade, order="log"):
    return pc.Kernel(NU_B * np.geomspace(1e-3, 1e6, 91), np.geomspace(0.01, 100, 4 * per_decade + 1), B, order=order)


KERNEL = kernel_of(20)
BUMP = np.exp(-((KERNEL.gamma - 5) ** 2) / 2)


def energies(kernel, N, J):
    kinetic = kernel.momentum**2 / (1 + kernel.gamma)
    return REST_ENERGY * (kinetic * kernel.weights) @ N, 4 * np.pi / LIGHT_SPEED * kernel.widths @ J


def maxwellian(kernel, theta):
    return kernel.gamma * kernel.momentum * np.exp(-(kernel.gamma - 1) / theta)


@given(st.integers(3, 25), st.floats(-4, 12), st.floats(-3, 9), st.floats(-2, 4), st.booleans())
def test_number_and_energy_on_any_grid(per_decade, log_dt, log_rate, log_leak, from_rest):
    momentum = np.r_[[0.0] * from_rest, np.geomspace(0.03, 30, 3 * per_decade + 1)]
    kernel = pc.Kernel(NU_B * np.geomspace(0.01, 1e4, 25), momentum, B)
    dt, escape, leak = 10**log_dt * COOLING_TIME, 0.1 / COOLING_TIME, 10**log_leak / COOLING_TIME
    added = dt * (injection := 10**log_rate * kernel.gamma**-3.5)
    N, J = kernel.step(0, 0, dt, injection, escape, leak)
    assert min(N.min(), J.min()) >= 0
    assert_allclose(kernel.weights @ N * (1 + dt * escape), kernel.weights @ added, rtol=1e-13)
    kept = np.dot(energies(kernel, N, J), [1 + dt * escape, 1 + dt * leak])
    assert_allclose(kept, energies(kernel, added, 0 * J)[0], rtol=1e-11)


def test_steady_thin_cooling():
    injection = 1e-20 * (np.arange(81) == 70)
    N, _ = KERNEL.step(0, 0, 1e9 * COOLING_TIME, injection, escape=1.0 * (np.arange(81) == 0), photon_escape=1e9)
    assert_allclose((N * KERNEL.cooling)[1:71], REST_ENERGY * KERNEL.weights @ injection, rtol=1e-6)


@pytest.mark.parametrize("dt", [1e6, 1e12, 1e20])
def test_a_closed_box_ends_as_a_maxwellian_of_the_right_temperature(dt):
    kernel = pc.Kernel(NU_B * np.geomspace(0.3, 30, 21), KERNEL.momentum, B)
    start = 1e14 * np.exp(-((kernel.gamma - 1.5) ** 2) / 0.02)

    def equilibrium(theta):
        N = maxwellian(kernel, theta)
        return N * (kernel.weights @ start) / (kernel.weights @ N), 2 * ELECTRON_MASS * kernel.nu**2 * theta

    total = energies(kernel, start, 0 * kernel.nu)[0]
    expected = equilibrium(brentq(lambda theta: sum(energies(kernel, *equilibrium(theta))) - total, 0.01, 3))
    N, J = kernel.step(start, 0, dt * COOLING_TIME)
    assert_allclose(N, expected[0], atol=1e-3 * N.max())
    assert_allclose(J, expected[1], rtol=1e-3)
    assert_allclose(sum(energies(kernel, N, J)), total, rtol=1e-12)


@pytest.mark.parametrize("dt", [1e-3, 1, 1e9])
def test_a_black_body_stays_as_it_is(dt):
    kernel = pc.Kernel(NU_B * np.geomspace(0.3, 300, 31), np.geomspace(0.02, 10, 14), B)
    zone = 1e12 * maxwellian(kernel, 0.4), 2 * ELECTRON_MASS * kernel.nu**2 * 0.4
    for found, expected in zip(kernel.step(*zone, dt * COOLING_TIME), zone, strict=True):
        assert_allclose(found, expected, rtol=1e-8)


def test_the_luminosity_on_twenty_momenta_a_decade():
    def share_of_light(kernel):
        injection = np.exp(-((kernel.gamma - 5) ** 2) / 2)
        injection *= 1e4 / (injection @ kernel.weights)
        _, J = kernel.step(0, 0, 1e9, injection, 3e-3, 1e-13 * LIGHT_SPEED)
        given, light = energies(kernel, injection, J)
        return 1e-13 * LIGHT_SPEED * light / given

    assert_allclose(share_of_light(KERNEL), share_of_light(kernel_of(160)), rtol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_against_the_reference(sign):
    kernel = pc.Kernel(NU_B * np.geomspace(0.1, 1e3, 13), np.geomspace(0.1, 10, 17), B)
    alpha = 1e-12 * (kernel.nu / NU_B) ** -2
    others = {"cooling": sign * 0.3 * kernel.cooling, "diffusion": 0.1 * kernel.cooling, "background": (1e-15, alpha)}
    state = 1e7 * kernel.gamma**-3, 1e-9, 0.3 * COOLING_TIME, 1e5, 0.01, 0.1
    found, expected = kernel.step(*state, **others), pc.reference.kernel_step(kernel, *state, **others)
    assert_allclose(np.concatenate(found), np.concatenate(expected), rtol=1e-6)


@pytest.mark.parametrize("order", ["log", "step"])
def test_other_processes_share_the_flux(order):
    """Cooling and diffusion in the ratio theta leave a Maxwellian of that temperature, on any grid."""
    kernel, other = pc.Kernel([1e-3, 2e-3], KERNEL.momentum, 1e-9, order="log"), 1e-3 * KERNEL.momentum**2
    if order == "step":
        N = kernel.step(BUMP, 0, 1e9, cooling=other, diffusion=0.2 * other).N
    else:
        advance = np.linalg.inv(np.eye(81) - 0.1 * kernel.rate_matrix([0], other, 0.2 * other).toarray())
        N = np.linalg.matrix_power(advance, 30) @ BUMP
    assert_allclose((N / N[40])[:55], (maxwellian(kernel, 0.2) / maxwellian(kernel, 0.2)[40])[:55], rtol=1e-4)


@pytest.mark.parametrize("order", [2, "log"])
def test_acceleration_keeps_the_number_and_the_sign(order):
    kernel, gain = kernel_of(10, order), 1e-3 * REST_ENERGY
    rates = kernel.rate_matrix(np.zeros(90), cooling=-kernel.cooling - gain).toarray()
    start = np.exp(-((kernel.gamma - 5) ** 2) / 2)
    assert (rates - np.diag(np.diag(rates))).min() >= 0
    assert_allclose(kernel.weights @ rates, 0, atol=1e-12 * np.abs(rates).max())
    assert_allclose(kernel.gamma * kernel.weights @ rates @ start, 1e-3 * kernel.weights @ start, rtol=0.15)


def test_zones_units_and_the_fortran_77_call():
    both = KERNEL.step(0, 0, [1.0, 30.0], BUMP * [[1], [1e6]], photon_escape=2)
    one = KERNEL.step(0 / u.m**3, 0, 0.5 * u.min, 1e6 * BUMP, photon_escape=2 / u.s)
    assert (one.N.unit, both.J.shape) == (u.cm**-3, (2, 90))
    assert_allclose(one.J.value, both.J[1], rtol=1e-9)
    none, dark = np.zeros(81), np.zeros(90)
    grids = KERNEL.nu_edges, KERNEL.momentum, KERNEL.power.T
    N, J, status = legacy.cyclo_kernel_step(*grids, 1.0, none, dark, BUMP, none, dark + 2, none, none, dark, dark)
    assert_allclose([*N, *J, status], [*both.N[0], *both.J[0], 0], rtol=1e-9)
    assert_allclose(legacy.cyclo_kernel_weights(KERNEL.momentum)[0], KERNEL.weights)


def test_nothing_stays_nothing():
    assert not np.concatenate(KERNEL.step(0, 0, 1e9)).any()
    assert_allclose(KERNEL.step(BUMP, 1e-9, 0).N, BUMP, rtol=1e-14, atol=1e-280)


@pytest.mark.parametrize(
    ("bad", "text"),
    [
        ({"dt": -1}, "dt must be"),
        ({"N": -BUMP}, "N must be at least 0"),
        ({"J": np.ones(81)}, "one for each of the 90 bins"),
        ({"escape": np.nan}, "escape must be"),
        ({"diffusion": -1}, "diffusion must be"),
        ({"background": (-1, 0)}, "background emissivity"),
    ],
)
def test_bad_input_is_named(bad, text):
    with pytest.raises(ValueError, match=text):
        KERNEL.step(**{"N": 0, "J": 0, "dt": 1} | bad)


def test_a_step_that_fails_says_so():
    """These electrons have more energy than any Maxwellian on their grid, so the light grows without a limit."""
    kernel = pc.Kernel(NU_B * np.geomspace(0.2, 130, 27), np.geomspace(1e-3, 6, 16), B)
    start = 1e20 * (np.arange(16) == 15)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        N, J = kernel.step(start, 0, 1e20)
    balance = sum(energies(kernel, N, J)) / energies(kernel, start, 0 * J)[0] - 1
    assert abs(balance) < 1e-9 or "did not converge" in str(caught[0].message)
    assert min(N.min(), J.min()) >= 0


def test_a_coarse_grid_warns():
    kernel = kernel_of(3)
    with pytest.warns(pc.AccuracyWarning, match="too coarse"):
        kernel.emissivity(maxwellian(kernel, 0.1))
    assert (
        legacy.cyclo_kernel_spectrum(kernel.nu_edges, kernel.momentum, kernel.power.T, 0, maxwellian(kernel, 0.1))[2]
        == 3
    )


@pytest.mark.parametrize("theta", [1e-4, 1e-3, 0.1])
def test_a_new_field_is_right_or_warns(theta):
    parent = pc.Kernel(NU_B * np.geomspace(0.1, 1e3, 241), np.geomspace(1e-3, 3, 71), B, order="log")
    edges, N = NU_B * np.geomspace(0.2, 200, 31), maxwellian(parent, theta)
    moved = parent.at_field(1.01 * B, nu_edges=edges)
    if theta < 0.01:
        with pytest.warns(pc.AccuracyWarning, match="too narrow"):
            moved.emissivity(N)
    else:
        j = pc.Kernel(edges, parent.momentum, 1.01 * B).emissivity(N)
        assert_allclose(moved.emissivity(N)[j > 1e-3 * j.max()], j[j > 1e-3 * j.max()], rtol=0.05)
