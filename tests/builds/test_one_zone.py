"""The kinetic code in Fortran 77, against the same run in Python."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED

pytestmark = pytest.mark.thorough

MOMENTUM = np.geomspace(0.01, 100, 161)


def run_in_python(steps=200, dt=0.05, radius=1e9):
    parent = pc.Kernel(np.geomspace(9e8, 9e15, 421), MOMENTUM, 3e4, order="log")
    source = 1e10 * MOMENTUM * np.exp(-(np.log(MOMENTUM / 5) ** 2) / 0.1)
    electrons, light, path = np.zeros(161), np.zeros(60), LIGHT_SPEED * dt
    for step in range(1, steps + 1):
        kernel = parent.at_field(3e4 / (1 + step / steps), nu_edges=np.geomspace(1e9, 1e15, 61))
        start, before = electrons + dt * source, light
        electrons = start
        for _ in range(10):
            opacity = np.maximum(kernel.absorption(electrons), 0) + 1 / radius
            light = (before + path * kernel.emissivity(electrons)) / (1 + path * opacity)
            electrons = np.linalg.solve(np.eye(161) - dt * kernel.rate_matrix(light).toarray(), start)
    return electrons


@pytest.fixture(scope="module")
def printed(run, root, exported, tmp_path_factory):
    folder = tmp_path_factory.mktemp("zone")
    run("gfortran", "-O2", exported / "cyclo.o", root / "examples/one_zone.f", "-o", "zone", cwd=folder)
    return np.loadtxt(run(folder / "zone", cwd=folder).splitlines())


def test_it_is_the_run_in_python(printed):
    expected = run_in_python()
    assert_allclose(printed[4:], expected, rtol=1e-4, atol=1e-9 * expected.max())


def test_it_keeps_the_energy(printed):
    injected, *kept = printed[:4]
    assert min(kept[0], kept[2]) > 0.1 * injected
    assert_allclose(sum(kept), injected, rtol=0.02)


def test_the_slow_electrons_are_a_maxwellian(printed):
    gamma = np.hypot(1, MOMENTUM)
    slopes = np.diff(np.log(printed[4:] / (gamma * MOMENTUM) + 1e-300)) / np.diff(gamma)
    assert_allclose(slopes[MOMENTUM[1:] < 1], slopes[0], rtol=0.1)
    assert slopes[0] < 0
