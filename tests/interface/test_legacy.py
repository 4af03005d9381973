"""The compiled routines under their Fortran names."""

import inspect
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import legacy, mm03
from pycyclo.constants import PAPER_ABSORPTION, PAPER_EMISSION

B = 1e3
S = np.linspace(1.05, 6, 200)
NU = S * pc.cyclotron_frequency(B)
THERMAL = pc.Thermal(theta_e=0.125, n_e=4)


@pytest.mark.parametrize("name", legacy.__all__)
def test_every_routine_is_documented_and_typed(root, name):
    routine = getattr(legacy, name)
    assert re.search(r"ierr : int\s+0 for success.* missed,\s+4\s+without\s+memory\.\n", routine.__doc__)
    assert [*inspect.signature(routine).parameters, "return"] == list(routine.__annotations__)
    assert f"### {name.upper()}\n" in (root / "docs/reference/fortran77.md").read_text()


@pytest.mark.parametrize("n", [0, 3])
@pytest.mark.parametrize("function", [pc.power, pc.cross_section, mm03.power_fit, mm03.cross_section_fit])
def test_one_electron_in_three_forms(function, n):
    name, expected = f"cyclo_{function.__name__}", function(NU, B, beta=0.75, harmonics=n or None)
    unit = PAPER_EMISSION * B if "power" in name else PAPER_ABSORPTION / B
    assert_allclose(getattr(legacy, name)(NU[9], B, 0.75, n), [expected[9], 0], rtol=1e-12)
    assert_allclose(getattr(legacy, f"{name}_array")(NU, B, 0.75, n)[0], expected, rtol=1e-12)
    assert_allclose(getattr(legacy, f"{name}_real")(S[9], 0.75, n), [expected[9] / unit, 0], rtol=1e-5)


@pytest.mark.parametrize("name", ["thermal", "thermal_table", "thermal_fit"])
def test_thermal_in_three_forms(name):
    product = getattr(mm03, name, None)
    j, alpha = (
        (product(NU, B, THERMAL, quantity=q) for q in ("emissivity", "absorption"))
        if product
        else pc.coefficients(NU, B, THERMAL)
    )
    assert_allclose(getattr(legacy, f"cyclo_{name}")(NU[9], B, 0.125, 4, 0), [j[9], alpha[9], 0], rtol=1e-12)
    assert_allclose(getattr(legacy, f"cyclo_{name}_array")(NU, B, 0.125, 4, 0)[:2], [j, alpha], rtol=1e-12)
    expected = [j[9] / (4 * PAPER_EMISSION * B), alpha[9] * B / (4 * PAPER_ABSORPTION), 0]
    assert_allclose(getattr(legacy, f"cyclo_{name}_real")(S[9], 0.125, 0), expected, rtol=1e-5)


def test_the_two_methods():
    assert legacy.cyclo_power_direct(NU[9], B, 0.5, 0, 1e-8) == (pc.power(NU[9], B, beta=0.5, rtol=1e-8), 0)
    assert legacy.cyclo_power_window(NU[9], B, 0.5, 0, 0.01) == (mm03.power(NU[9], B, beta=0.5, alpha=0.01), 0)
    assert legacy.cyclo_cross_section_window(NU[9], B, 0.5, 0, 0.01) == (
        mm03.cross_section(NU[9], B, beta=0.5, alpha=0.01),
        0,
    )


@pytest.mark.parametrize(
    ("kind", "parameters", "electrons"),
    [
        (1, [0.125], THERMAL),
        (2, [3, 2, 9], pc.PowerLaw(index=3, gamma_min=2, gamma_max=9, n_e=4)),
        (3, [5, 0.1], pc.Kappa(kappa=5, width=0.1, n_e=4)),
        (4, [1, 2, 3, 0, 2, 1], pc.Tabulated([1, 2, 3], [0, 8, 4])),
        (5, [1.5], pc.Monoenergetic(momentum=1.5, n_e=4)),
    ],
)
@pytest.mark.filterwarnings("ignore:slab and intensity assume")
def test_populations_and_slabs(kind, parameters, electrons):
    j, alpha, status = legacy.cyclo_population(NU[:3], B, kind, parameters, 4, 0)
    assert_allclose([j, alpha], pc.coefficients(NU[:3], B, electrons), rtol=1e-11)
    assert_allclose(
        legacy.cyclo_slab(j[1], alpha[1], 1e6), [pc.intensity(NU[1], B, electrons, 1e6), status], rtol=1e-11
    )
    j, alpha, status = legacy.cyclo_population_angle(NU[:3], B, kind, parameters, 4, 1.0, 0)
    out, _ = legacy.cyclo_slab_angle(NU[1], B, 1.0, j[:, 1], alpha[:, 1], 1e6)
    assert_allclose(out, list(pc.slab(NU[1], B, electrons, 1e6, angle=1.0).intensity.values()), rtol=1e-11)


def test_an_angle_and_a_kernel():
    expected = [list(values.values()) for values in pc.coefficients(NU[9], B, THERMAL, angle=2.0)]
    assert_allclose(legacy.cyclo_thermal_angle(NU[9], B, 0.125, 4, 2.0, 0)[:2], expected, rtol=1e-12)
    kernel = pc.Kernel(NU[::50], [0.5, 1, 2, 3], B)
    *matrices, status = legacy.cyclo_kernel(NU[::50], [0.5, 1, 2, 3], B, 4)
    assert status == 0
    assert_allclose(matrices, [kernel.power.T, kernel.emission_matrix.T, kernel.absorption_matrix.T], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "arguments", "status"),
    [
        ("power", (np.nan, B, 0.5, 0), 1),
        ("power", (1e9, B, 1.0, 0), 1),
        ("power", (1e9, B, 0.5, -1), 1),
        ("power_direct", (1e9, B, 0.5, 0, 1e-12), 2),
        ("power_fit", (1e9, B, 0.95, 0), 2),
        ("power_fit", (1e9, B, np.nan, 0), 1),
        ("power_fit", (1e9, B, 0.5, 11), 2),
        ("power_fit_real", (1.5, 0.01, 1), 0),
        ("thermal", (1e9, np.inf, 0.1, 1, 0), 1),
        ("thermal", (np.nan, B, 0.1, 1, 0), 1),
        ("thermal", (1e9, B, 0.1, np.nan, 0), 1),
        ("thermal", (1e9, B, 1e7, 1, 0), 2),
        ("thermal_real", (1.5, 1e-6, 0), 0),
        ("thermal_table", (1e9, B, 2.0, 1, 0), 2),
        ("thermal_fit", (1e9, B, np.nan, 1, 0), 1),
        ("thermal_angle", (1e9, B, 0.1, 1, 4.0, 0), 1),
        ("population", ([1e9], B, 9, [1], 1, 0), 1),
        ("population", ([1e9], B, 2, [1, 2], 1, 0), 1),
        ("population", ([1e9], B, 4, [2, 1, 1, 1], 1, 0), 1),
        ("slab", (1, 1, -1), 1),
        ("kernel", ([1, 2], [2, 1], B, 4), 1),
    ],
)
def test_bad_values_give_a_status_and_zeros(name, arguments, status):
    *results, found = getattr(legacy, f"cyclo_{name}")(*arguments)
    assert found == status
    assert not np.any(results)


@pytest.mark.parametrize(
    "arguments", [([1e9, 2e9], B, 0.5, 0), (1e9 + 1j, B, 0.5, 0), (1e9, B, 0.5, 1.5), (1e9, B, 0.5)]
)
def test_wrong_types_raise(arguments):
    with pytest.raises(TypeError):
        legacy.cyclo_power(*arguments)
