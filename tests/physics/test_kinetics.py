"""A Kernel on the grids that kinetic codes use, and in their steps."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator
from scipy.special import kve

import pycyclo as pc
from pycyclo import legacy
from pycyclo.constants import ELECTRON_MASS, REST_ENERGY

B = 1e5
NU_B = pc.cyclotron_frequency(B)
EDGES, MOMENTUM = NU_B * np.geomspace(1e-3, 1e8, 101), np.geomspace(0.01, 1e3, 100)
KERNELS = {order: pc.Kernel(EDGES, MOMENTUM, B, order=order) for order in (2, 4, "log")}


def maxwellian(kernel, theta):
    return kernel.gamma * kernel.momentum * np.exp(-(kernel.gamma - 1) / theta) / (theta * kve(2, 1 / theta))


def black_body(kernel, theta):
    return 2 * ELECTRON_MASS * theta * kernel.nu**2


@pytest.mark.parametrize("order", [2, "log"])
@given(st.floats(-6, 6), st.floats(-8, 2), st.integers(0, 2**16))
def test_no_implicit_step_makes_a_negative_electron(order, log_step, log_light, seed):
    kernel, rng = KERNELS[order], np.random.default_rng(seed)
    light = black_body(kernel, 10**log_light) * rng.random(100) ** 8 * (seed % 4 > 0)
    rates = kernel.rate_matrix(light).toarray()
    assert (rates - np.diag(np.diag(rates))).min() >= 0
    assert np.all(np.abs(kernel.weights @ rates) <= 1e-12 * (kernel.weights @ np.abs(rates)))
    later = np.linalg.solve(np.eye(100) - 10**log_step * rates, kernel.gamma**-2)
    assert later.min() > -1e-12 * later.max()


def test_the_order_two_loses_only_the_light_of_the_lowest_node():
    kernel = pc.Kernel(EDGES, np.geomspace(0.1, 1e3, 100), B, order=2)
    electrons, rates = kernel.gamma**-2, kernel.rate_matrix(np.zeros(100))
    assert kernel.emissivity(np.linalg.solve(np.eye(100) - rates.toarray(), electrons)).max() > 0
    lost = -REST_ENERGY * (kernel.weights * (kernel.gamma - 1)) @ (rates @ electrons)
    assert_allclose(lost, (kernel.weights * kernel.cooling * electrons)[1:].sum(), rtol=1e-9)


@pytest.mark.parametrize("theta", [0.01, 0.1, 3])
def test_the_order_log_keeps_kirchhoffs_law(theta):
    kernel = KERNELS["log"]
    electrons = maxwellian(kernel, theta)
    j = kernel.emissivity(electrons)
    bright = j > 1e-9 * j.max()
    assert_allclose((kernel.absorption(electrons) * black_body(kernel, theta))[bright], j[bright], rtol=1e-9)
    rates = kernel.rate_matrix(black_body(kernel, theta))
    assert np.all(np.abs(rates @ electrons) <= 1e-9 * (abs(rates) @ electrons) + 1e-250)


def test_a_corona_turns_over_in_the_right_place_or_is_warned_of():
    edges, hot = NU_B * np.geomspace(3, 100, 60), pc.Thermal(theta_e=0.1)
    default, kernel = (pc.Kernel(edges, MOMENTUM, B, order=order) for order in (4, "log"))
    with pytest.warns(pc.AccuracyWarning, match='too coarse.*order="log"'):
        default.absorption(maxwellian(default, 0.1))
    assert_allclose(kernel.absorption(maxwellian(kernel, 0.1)), pc.binned(edges, B, hot).absorption, rtol=0.04)


def test_the_order_log_follows_a_tail_and_survives_zeros():
    kernel = pc.Kernel(NU_B * np.geomspace(3, 1e4, 80), MOMENTUM, B, order="log")
    electrons = maxwellian(kernel, 0.1) + 1e-3 * kernel.gamma**-3 * (MOMENTUM / (1 + MOMENTUM)) ** 6
    exact = pc.binned(kernel.nu_edges, B, pc.Tabulated(kernel.gamma, electrons))
    assert_allclose(kernel.absorption(electrons), exact.absorption, rtol=0.04)
    alpha = kernel.absorption([electrons * (MOMENTUM < 5), 0 * electrons])
    assert alpha[0].min() >= 0
    assert not alpha[1].any()


@pytest.mark.parametrize("floor", [0, 1e-300, 1e-100, 1e-15, "a short step"])
def test_the_order_log_counts_a_step_above_any_floor(floor):
    # Past its critical frequency, an edge's light changes too fast from one node to the next.
    kernel = pc.Kernel(NU_B * np.geomspace(3, 150, 12), np.geomspace(0.01, 1e3, 201), B, order="log")
    inside = np.flatnonzero((kernel.gamma > 10) & (kernel.gamma < 100))
    electrons = np.where(np.isin(np.arange(201), inside), kernel.gamma**-2.5, 0)
    # The trapezoidal rule puts each end halfway to the next node.
    low, high = np.convolve(kernel.gamma, [0.5, 0.5], "valid")[[inside[0] - 1, inside[-1]]]
    law = pc.PowerLaw(index=2.5, gamma_min=low, gamma_max=high, n_e=(low**-1.5 - high**-1.5) / 1.5, steps=True)
    if isinstance(floor, str):
        electrons = np.linalg.solve(np.eye(201) - 1e-9 * kernel.rate_matrix(np.zeros(11)).toarray(), electrons)
    else:
        electrons += floor
    assert_allclose(kernel.absorption(electrons), pc.binned(kernel.nu_edges, B, law).absorption, rtol=0.01)


@given(st.integers(0, 2**16))
def test_the_order_log_finds_no_maser_where_the_occupation_falls(seed):
    kernel, rng = KERNELS["log"], np.random.default_rng(seed)
    falls = rng.exponential(size=100) * rng.choice([0, 0.1, 1, 30], 100)
    assert kernel.absorption(kernel.gamma * kernel.momentum * np.exp(-np.cumsum(falls))).min() >= 0


@pytest.mark.parametrize(("light", "share"), [(0, 1e-6), (0.05, 0.02), (1, 0.02)])
def test_how_well_the_order_log_keeps_the_energy(light, share):
    kernel = KERNELS["log"]
    electrons, radiation = maxwellian(kernel, 0.2), black_body(kernel, light)
    emitted, absorbed = (
        4 * np.pi * it @ kernel.widths
        for it in (kernel.emissivity(electrons), kernel.absorption(electrons) * radiation)
    )
    gained = REST_ENERGY * (kernel.weights * (kernel.gamma - 1)) @ (kernel.rate_matrix(radiation) @ electrons)
    assert abs(gained - (absorbed - emitted)) < share * max(emitted, absorbed)


@pytest.mark.parametrize("order", [2, 4, "log"])
def test_a_grid_may_start_at_rest(order, tmp_path):
    kernel = pc.Kernel(NU_B * np.geomspace(0.5, 8, 30), np.linspace(0, 4, 161), B, order=order)
    electrons = maxwellian(kernel, 0.15)
    assert_allclose(kernel.absorption(electrons) * black_body(kernel, 0.15), kernel.emissivity(electrons), rtol=0.02)
    rates = kernel.rate_matrix(black_body(kernel, 0.1)).toarray()
    assert not (rates[0].any() or rates[:, 0].any() or kernel.power[0].any())
    assert np.all(np.abs(kernel.weights @ rates) <= 1e-12 * (kernel.weights @ np.abs(rates)))
    if order != "log":
        gain = kernel.weights * electrons @ (kernel.heating(black_body(kernel, 0.1)) - kernel.cooling)
        assert_allclose(REST_ENERGY * (kernel.weights * (kernel.gamma - 1)) @ rates @ electrons, gain, rtol=1e-9)
    kernel.save(tmp_path / "kernel")
    for copy in (pc.Kernel.load(tmp_path / "kernel"), pickle.loads(pickle.dumps(kernel))):
        assert np.array_equal(copy.absorption(electrons), kernel.absorption(electrons))


def test_what_needs_linearity_is_refused():
    with pytest.raises(AttributeError, match="not linear"):
        _ = KERNELS["log"].absorption_matrix
    with pytest.raises(ValueError, match="not linear"):
        KERNELS["log"].heating(np.zeros(100))


def test_bins_that_start_above_the_light_show_in_the_cooling():
    kernel = pc.Kernel(NU_B * np.geomspace(1.5, 1e3, 20), [0.1, 0.2], B)
    assert np.all(kernel.cooling < 0.1 * pc.total_power(B, momentum=kernel.momentum))


@pytest.fixture(scope="module")
def parent():
    return pc.Kernel(NU_B * np.geomspace(1e-4, 1e9, 781), MOMENTUM, B, order="log")


@pytest.mark.parametrize("ratio", [0.13, 1, 7.7])
def test_new_bins_keep_the_energy_and_the_spectrum(parent, ratio):
    moved, fresh = parent.at_field(ratio * B, nu_edges=EDGES), pc.Kernel(EDGES, MOMENTUM, ratio * B, order="log")
    assert_allclose(moved.cooling, fresh.cooling, rtol=2e-4)
    electrons = maxwellian(moved, 0.2) + 1e-4 * moved.gamma**-3
    j = fresh.emissivity(electrons)
    assert_allclose(moved.emissivity(electrons), j, rtol=0.01, atol=1e-9 * j.max())
    whole = parent.at_field(ratio * B, nu_edges=ratio * parent.nu_edges[::10])
    assert_allclose(whole.cooling, ratio**2 * parent.cooling, rtol=1e-12)


def test_new_bins_follow_the_monotone_cubic(parent):
    edges = np.sort(np.random.default_rng(2).uniform(0.3, 6, 300)) * NU_B
    running = np.cumsum(np.pad(parent.power * parent.widths, ((0, 0), (1, 0))), axis=1)
    expected = np.diff(PchipInterpolator(parent.nu_edges, running[30:60], axis=1)(edges)) / np.diff(edges)
    assert_allclose(parent.at_field(B, nu_edges=edges).power[30:60], expected, rtol=1e-6, atol=1e-9 * expected.max())


@pytest.mark.parametrize(("ends", "warns"), [((0.4, 50), True), ((1, 900), True), ((0.5, 100), False)])
def test_a_parent_that_ends_in_the_light_is_warned_of(ends, warns, recwarn):
    pc.Kernel(NU_B * np.geomspace(0.5, 100, 30), [0.5, 3], B).at_field(B, nu_edges=NU_B * np.array(ends))
    assert ["would have light" in str(it.message) for it in recwarn] == [True] * warns


def test_a_parent_may_end_in_the_dark():
    slow = pc.Kernel(NU_B * np.geomspace(0.5, 100, 30), [0.1, 0.3], B)
    assert_allclose(slow.at_field(B, nu_edges=NU_B * np.array([1e-3, 1e5])).cooling, slow.cooling, rtol=1e-12)


@pytest.mark.parametrize("order", [2, 4])
def test_fortran_77_gets_the_same(order):
    kernel, light = KERNELS[order], black_body(KERNELS[order], 0.3)
    power, status = legacy.cyclo_kernel_power(EDGES, MOMENTUM, B)
    assert status == 0
    assert_allclose(
        legacy.cyclo_kernel_heating(EDGES, MOMENTUM, power, order, light)[0], kernel.heating(light), rtol=1e-7
    )
    cooling, diffusion, band, status = legacy.cyclo_kernel_rates(EDGES, MOMENTUM, power, order, light, 11)
    assert_allclose([cooling, diffusion], [kernel.cooling, 0.3 * kernel.cooling], rtol=1e-12)
    assert_allclose(band[4, 1:], kernel.rate_matrix(light).diagonal(1), rtol=1e-12)
    assert legacy.cyclo_kernel_spectrum(EDGES, MOMENTUM, power, order, maxwellian(kernel, 0.1))[-1] == 3
    for bad in (
        (power, 3, light, 11),
        (power, order, light, 2),
        (-power, order, light, 11),
        (power, order, -light, 11),
    ):
        assert legacy.cyclo_kernel_rates(EDGES, MOMENTUM, *bad)[-1] == 1
