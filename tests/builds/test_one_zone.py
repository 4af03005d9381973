"""The kinetic code in Fortran, against the same run in Python."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED

pytestmark = pytest.mark.thorough

MOMENTUM = np.geomspace(0.01, 100, 81)


@pytest.fixture(scope="module")
def printed(run, root, exported, tmp_path_factory):
    """Return the energies, the electrons and the light, for a step of the given length."""

    def with_step(dt):
        folder = tmp_path_factory.mktemp("zone")
        (folder / "zone.f").write_text((root / "examples/one_zone.f").read_text().replace("DT = 0.5D0", f"DT = {dt}D0"))
        run("gfortran", "-O2", exported / "cyclo.o", "zone.f", "-o", "zone", cwd=folder)
        return [np.loadtxt(it.splitlines()) for it in run(folder / "zone", cwd=folder).split("\n\n")]

    return with_step


def test_it_is_the_run_in_python(printed):
    source, zone = 1e10 * MOMENTUM * np.exp(-(np.log(MOMENTUM / 5) ** 2) / 0.1), (0, 0)
    for step in range(1, 21):
        kernel = pc.Kernel(np.geomspace(1e9, 1e15, 61), MOMENTUM, 3e4 / (1 + step / 20))
        zone = kernel.step(*zone, 0.5, injection=source, photon_escape=LIGHT_SPEED / 1e9)
    for table, expected in zip(printed(0.5)[1:], zone, strict=True):
        assert_allclose(table[:, 1], expected, rtol=1e-4, atol=1e-9 * expected.max())


@pytest.mark.parametrize("dt", [0.5, 5, 50])
def test_it_keeps_the_energy(printed, dt):
    injected, *kept = printed(dt)[0]
    assert_allclose(sum(kept), injected, rtol=1e-9)


def test_the_slow_electrons_are_a_maxwellian(printed):
    gamma = np.hypot(1, MOMENTUM)
    slopes = np.diff(np.log(printed(0.5)[1][:, 1] / (gamma * MOMENTUM) + 1e-300)) / np.diff(gamma)
    assert_allclose(slopes[MOMENTUM[1:] < 1], slopes[0], rtol=0.1)
    assert slopes[0] < 0
