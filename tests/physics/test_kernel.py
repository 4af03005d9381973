"""The matrices for kinetic codes."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import kve

import pycyclo as pc
from pycyclo.constants import ELECTRON_MASS, REST_ENERGY

B = 1e3
NU_B = pc.cyclotron_frequency(B)


def maxwellian(kernel, theta):
    return kernel.gamma * kernel.momentum * np.exp(-(kernel.gamma - 1) / theta) / (theta * kve(2, 1 / theta))


@pytest.fixture(scope="module")
def kernel():
    return pc.Kernel(NU_B * np.geomspace(0.7, 20, 101), np.geomspace(0.02, 5, 200), B)


@pytest.mark.parametrize("bins", [1, 7, 150])
def test_rows_sum_to_the_larmor_power(bins):
    momentum = np.geomspace(0.01, 1e4, 19)
    kernel = pc.Kernel(NU_B * np.geomspace(1e-5, 1e10, bins + 1), momentum, B)
    assert_allclose(kernel.power @ kernel.widths, pc.total_power(B, momentum=momentum), rtol=1e-4)


def test_narrow_lines_are_not_missed():
    momentum = [0.01 / np.sqrt(1 - 1e-4), 0.02]
    kernel = pc.Kernel(NU_B * np.geomspace(0.1, 100, 51), momentum, B, rtol=1e-8)
    assert_allclose(kernel.cooling, pc.total_power(B, momentum=momentum), rtol=1e-8)


def test_bins_equal_the_frequency_integration():
    edges, momentum = NU_B * np.geomspace(0.5, 60, 24), np.array([0.4, 1.7, 6.0])
    centres = (edges[1:] + edges[:-1]) / 2
    expected = pc.mm03.power(centres, B, momentum=momentum[:, None], alpha=np.diff(edges) / centres, rtol=1e-6)
    assert_allclose(pc.Kernel(edges, momentum, B).power, expected, rtol=1e-4)


def test_a_maxwellian_obeys_kirchhoffs_law(kernel):
    electrons = maxwellian(kernel, 0.1)
    assert_allclose(
        kernel.emissivity(electrons) / kernel.absorption(electrons), 0.2 * ELECTRON_MASS * kernel.nu**2, rtol=0.01
    )
    assert_allclose(kernel.emissivity(electrons), pc.emissivity(kernel.nu, B, pc.Thermal(theta_e=0.1)), rtol=0.03)


def test_order_two_keeps_absorption_positive_on_a_coarse_grid():
    coarse = pc.Kernel(NU_B * np.geomspace(0.7, 300, 20), np.geomspace(0.05, 20, 15), B, order=2)
    with pytest.warns(pc.AccuracyWarning, match="too coarse"):
        assert np.all(coarse.absorption(maxwellian(coarse, 0.1)) > 0)


@pytest.mark.filterwarnings("ignore:the momenta are too coarse")
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("momenta", [2, 3, 30])
def test_electrons_lose_what_photons_gain(order, momenta):
    rng = np.random.default_rng(4)
    kernel = pc.Kernel(NU_B * np.sort(rng.uniform(0.5, 30, 20)), np.sort(rng.uniform(0.1, 5, momenta)), B, order=order)
    # The light is bright enough for the lowest node of the order 2 to pay for its own.
    electrons, radiation = rng.random(momenta), 30 * rng.random(19) * ELECTRON_MASS * kernel.nu**2
    gain = 4 * np.pi * kernel.widths @ (kernel.emissivity(electrons) - kernel.absorption(electrons) * radiation)
    assert_allclose(kernel.weights * electrons @ (kernel.cooling - kernel.heating(radiation)), gain, rtol=1e-11)
    change = kernel.weights * (kernel.rate_matrix(radiation) @ electrons)
    assert abs(change.sum()) < 1e-12 * np.abs(change).sum()
    assert_allclose(-REST_ENERGY * change @ (kernel.gamma - 1), gain, rtol=1e-10)


def test_equilibrium_radiation_has_the_einstein_relation(kernel):
    assert_allclose(kernel.diffusion(0.6 * ELECTRON_MASS * kernel.nu**2), 0.3 * kernel.cooling, rtol=1e-12)


def test_cooling_in_the_dark_keeps_electrons_positive():
    kernel = pc.Kernel(NU_B * np.geomspace(0.01, 1e5, 20), np.geomspace(0.05, 30, 60), B)
    rates = kernel.rate_matrix(np.zeros(19)).toarray()
    later = np.linalg.solve(np.eye(60) - 50 * rates, np.eye(60)[50])
    assert later.min() >= 0
    assert not later[51:].any()


def test_moving_to_another_field():
    edges, momentum = np.geomspace(1e9, 1e11, 9), [0.5, 1, 2]
    moved, fresh = pc.Kernel(edges, momentum, B).at_field(7 * B), pc.Kernel(7 * edges, momentum, 7 * B)
    for name in ("nu_edges", "power", "absorption_matrix"):
        assert_allclose(getattr(moved, name), getattr(fresh, name), rtol=1e-9)


def test_saving_and_pickling(kernel, tmp_path):
    kernel.save(tmp_path / "kernel")
    for copy in (pc.Kernel.load(tmp_path / "kernel"), pickle.loads(pickle.dumps(kernel))):
        assert (copy.B, copy.order) == (B, 4)
        assert np.array_equal(copy.absorption_matrix, kernel.absorption_matrix)
    assert [path.name for path in tmp_path.iterdir()] == ["kernel"]


def test_damaged_and_future_files_are_refused(kernel, tmp_path):
    path = tmp_path / "kernel.npz"
    kernel.save(path)
    whole = path.read_bytes()
    for content in (b"", b"text", whole[:-100], whole[:5000] + b"x" + whole[5001:]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="not a readable pycyclo kernel"):
            pc.Kernel.load(path)
    np.savez(path, pycyclo_kernel=3)
    with pytest.raises(ValueError, match="it has format 3"):
        pc.Kernel.load(path)


@pytest.mark.filterwarnings("ignore:the momenta are too coarse")
def test_quantities():
    edges, momentum = np.array([1.0, 4, 20]), [0.5, 1, 2]
    dressed, plain = pc.Kernel(edges * u.GHz, momentum, 0.1 * u.T), pc.Kernel(1e9 * edges, momentum, B)
    assert_allclose(dressed.absorption([3e6, 2e6, 1e6] / u.m**3).to_value("1/cm"), plain.absorption([3, 2, 1]))
    assert dressed.at_field(1 * u.T).power.unit == u.erg / u.s / u.Hz


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pc.Kernel([2, 1], [1, 2], B), "nu_edges must be strictly rising"),
        (lambda: pc.Kernel([1, 2], [-1, 2], B), "momentum must be from"),
        (lambda: pc.Kernel([1, 2], [1e-30, 2], B), "momentum must be 0 or at least"),
        (lambda: pc.Kernel([1, 2], [1, 2], B, order="ln"), "order must be"),
        (lambda: pc.Kernel([1, 2], [1, 2], [B, B]), "B must be a single number"),
        (lambda: pc.Kernel(np.arange(1, 1e4), np.arange(1, 1e4), B), "at most 25000000"),
        (lambda: pc.Kernel([1, 2], [1, 2], B).emissivity([1, 2, 3]), "one value for each of the 2 momenta"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("p", "s", "ratio"), [(5.27215, 11.5926, 1.0064), (2.88051, 8.74046, 1.05059)])
def test_a_narrow_bin_keeps_the_tolerance_where_the_ripple_is_strongest(p, s, ratio):
    grids = NU_B * s * np.array([1, ratio]), p * np.linspace(1, 1.04, 5), B
    assert_allclose(pc.Kernel(*grids).power, pc.Kernel(*grids, rtol=1e-8).power, rtol=1e-4)


def test_only_small_negative_values_pass():
    kernel = pc.Kernel(NU_B * np.array([0.5, 2]), np.linspace(0.1, 0.5, 5), B)
    assert kernel.emissivity([1, 1, 1, 1, -1e-9]) > 0
    with pytest.raises(ValueError, match=r"dn_dgamma must be at least 0.* at index 4"):
        kernel.emissivity([1, 1, 1, 1, -1])
