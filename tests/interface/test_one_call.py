"""Each Python call is one compiled call, and Fortran 77 gets its sums and its flags."""

import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pycyclo as pc
from pycyclo import compiled, legacy
from pycyclo.physics.source import Source

B = 1e3
NU = pc.cyclotron_frequency(B) * np.array([3.3, 20.0, 500.0])
PARTS = pc.Thermal(theta_e=0.2, n_e=5), pc.PowerLaw(index=3, gamma_min=2, gamma_max=90, n_e=0.5)
BOTH = PARTS[0] + PARTS[1]
#: The same sum at half its density: for each part its NPAR, its density, its KIND and its PARAMS.
SUM = compiled.CYCLO_KIND_SUM, [1, 2.5, 1, 0.2, 3, 0.25, 2, 3, 2, 90], 2.0


@pytest.mark.parametrize(
    "call",
    [
        lambda: pc.coefficients(NU, B, BOTH),
        lambda: pc.stokes_coefficients(NU, B, BOTH, angle=1.0),
        lambda: pc.intensity(NU, B, BOTH, length=1e9),
        lambda: pc.ray(NU[:, None], B, BOTH, length=[1e9, 2e9], angle=1.0),
    ],
)
def test_a_small_call_enters_the_fortran_once(call, monkeypatch):
    entered = []

    class Counting:
        def __getattr__(self, name, core=sys.modules["pycyclo.engine.core"].core):
            entered.append(name)
            return getattr(core, name)

    for name, module in sys.modules.items():
        if name.startswith("pycyclo.physics") and hasattr(module, "core"):
            monkeypatch.setattr(module, "core", Counting())
    saved = pc.get_threads()
    pc.set_threads(1)
    try:
        call()
    finally:
        pc.set_threads(saved)
    assert len(entered) == 1


def test_every_routine_with_a_kind_takes_a_sum():
    kind, parameters, density = SUM
    cells = np.tile(parameters, (3, 1)).T, [density] * 3
    place, angle, plasma = (NU, [B] * 3), [1.0] * 3, [1e8] * 3

    def added(function):
        return np.add(*map(function, PARTS))

    assert_allclose(legacy.cyclo_population(NU, B, *SUM, 0)[:2], added(lambda it: pc.coefficients(NU, B, it)))
    j = legacy.cyclo_population_angle(NU, B, *SUM, 1.0, 0)[0]
    assert_allclose(j[4], added(lambda it: pc.emissivity(NU, B, it, angle=1.0, polarization="X")))
    eight = added(lambda it: pc.stokes_coefficients(NU, B, it, angle=1.0))
    assert_allclose(legacy.cyclo_cells(*place, angle, kind, *cells)[0], eight)
    assert_allclose(legacy.cyclo_cells_without_rho(*place, angle, kind, *cells)[0], eight[:6], rtol=2e-4)
    j = legacy.cyclo_plasma_angle(*place, plasma, angle, kind, *cells)[0]
    assert_allclose(j[0], added(lambda it: pc.emissivity(NU, B, it, angle=1.0, plasma_density=1e8)))
    j = legacy.cyclo_plasma_tangled(*place, plasma, kind, *cells)[0]
    assert_allclose(j, added(lambda it: pc.emissivity(NU, B, it, plasma_density=1e8)))
    assert_allclose(legacy.cyclo_binned(NU, B, *SUM)[:3], added(lambda it: pc.binned(NU, B, it)))
    assert_allclose(legacy.cyclo_total_power(B, *SUM)[0], added(lambda it: pc.total_power(B, it)))
    assert_allclose(legacy.cyclo_energy_density(*SUM)[0], added(lambda it: it.energy_density))


@pytest.mark.parametrize("parameters", [[1, 2.5, 1], [1, -1, 1, 0.2], [1, 2.5, 99, 0.2], [1, 2.5, 1, 0.2, 3, 1, 2, 3]])
def test_a_bad_sum_is_refused_whole(parameters):
    j, alpha, status = legacy.cyclo_population(NU, B, compiled.CYCLO_KIND_SUM, parameters, 1.0, 0)
    assert (status, j.any(), alpha.any()) == (compiled.CYCLO_INVALID_INPUT, False, False)


@pytest.mark.parametrize(
    ("nu", "field", "plasma", "theta", "density", "limit", "text"),
    [
        (1e11, 1e3, 0, 0.1, 1e5, 0, None),
        (1e10, 1e3, 0, 0.1, 1e12, compiled.CYCLO_LIMIT_VACUUM, "the vacuum treatment fails"),
        (1e19, 3e12, 0, 0.1, 1, compiled.CYCLO_LIMIT_CLASSICAL, "the classical theory fails"),
        (2.8e9, 1e3, 3e10, 1e-4, 3e10, compiled.CYCLO_LIMIT_COLD_MODES, "cold modes fail"),
    ],
)
def test_fortran_gets_the_limits_that_python_warns_of(nu, field, plasma, theta, density, limit, text):
    limits, status = legacy.cyclo_cell_limits([nu], [field], [plasma], [1.0], 1, [[theta]], [density])
    assert (limits.tolist(), status) == ([limit], 0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pc.emissivity(nu, field, pc.Thermal(theta_e=theta, n_e=density), angle=1.0, plasma_density=plasma or None)
    assert [text in str(it.message) for it in caught] == [True] * bool(limit)


@pytest.mark.parametrize("parts", [1, 4])
def test_the_limits_of_a_block_are_those_of_its_cells(parts):
    """The vector loops of thermal cells, and the total density of a sum, against the Fortran's routine for one cell."""
    rng = np.random.default_rng(3)
    nu, field, theta, density = (10 ** rng.uniform(*span, 300) for span in ((7, 13), (0, 13), (-4, 2), (0, 12)))
    density[::7] = 0
    expected = legacy.cyclo_cell_limits(nu, field, 0 * nu, 1 + 0 * nu, 1, [theta], density)[0]
    assert set(expected) == {0, 1, 2, 3}
    part = pc.Thermal(theta_e=theta, n_e=density / parts)
    assert_array_equal(Source(nu, field, sum([part] * (parts - 1), part), None).limits(), expected)
