"""The C interface of the installed package, from ctypes and numba."""

import ctypes
import re
import sys

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import compiled
from pycyclo.engine.core import numbers

B = 1e3
NU = np.linspace(1.5, 30, 16) * pc.cyclotron_frequency(B)
THERMAL = pc.Thermal(theta_e=0.125, n_e=4)


def thermal(nu, emissivity, absorption, field=B):
    return compiled.cyclo_c_thermal(NU.size, nu, field, 0.125, 4.0, 0, 1e-4, emissivity, absorption)


def test_the_library_is_the_one_in_use():
    assert compiled.library_path().is_file()
    assert compiled.library_path().name.startswith(f"libcyclo_{pc.instruction_set()}.")


def test_the_header_is_the_exported_one(cli, tmp_path):
    assert cli("export .")[0] == 0
    assert compiled.header() == (tmp_path / "cyclo.h").read_text()


def test_every_function_has_the_types_of_its_prototype():
    prototypes = dict(re.findall(r"^int (\w+)\(([^)]*)\);", compiled.header(), re.MULTILINE))
    assert list(prototypes) == list(compiled.functions())
    scalars = {ctypes.c_int: "int ", ctypes.c_double: "double ", ctypes.POINTER(ctypes.c_int): "int *"}
    for name, arguments in prototypes.items():
        function = getattr(compiled, name)
        types = [scalars.get(it) or f"{'const ' * (not it.writes)}double *" for it in function.argtypes]
        assert types == [re.sub(r"\w+$", "", it.strip()) for it in arguments.split(",")]
        assert function.restype is ctypes.c_int


def test_the_constants_are_the_fortran_s_and_the_header_s():
    constants = compiled.constants()
    public = [key for key in vars(numbers) if key.isupper() and not key.startswith(("FLAG_", "COLUMN_"))]
    assert {f"CYCLO_{key}": getattr(numbers, key) for key in public}.items() <= constants.items()
    assert set(constants) == set(re.findall(r"CYCLO_\w+", compiled.header())) - {"CYCLO_H"}
    assert (compiled.CYCLO_I, compiled.CYCLO_X, compiled.CYCLO_J_I, compiled.CYCLO_COEFFICIENTS) == (0, 4, 0, 8)
    assert {"header", "cyclo_c_ray", "CYCLO_RHO_V"} <= set(dir(compiled))


@pytest.mark.parametrize(
    "pointer", [lambda it: it, lambda it: it.ctypes, lambda it: it.ctypes.data_as(ctypes.POINTER(ctypes.c_double))]
)
def test_a_spectrum_is_that_of_the_python_interface(pointer):
    j, alpha = np.empty((2, NU.size))
    assert thermal(pointer(NU), pointer(j), pointer(alpha)) == compiled.CYCLO_SUCCESS
    assert_allclose(j, pc.emissivity(NU, B, THERMAL), rtol=1e-12)
    assert_allclose(alpha, pc.absorption(NU, B, THERMAL), rtol=1e-12)


def test_a_single_result_comes_by_reference():
    intensity = ctypes.c_double()
    assert compiled.cyclo_c_slab(6.0, 2.0, 0.5, ctypes.byref(intensity)) == compiled.CYCLO_SUCCESS
    assert intensity.value == pytest.approx(3 * -np.expm1(-1))


def test_a_bad_value_gives_a_status():
    assert thermal(NU, *np.empty((2, NU.size)), field=-1.0) == compiled.CYCLO_INVALID_INPUT


@pytest.mark.parametrize(
    "nu", [NU.astype(np.float32), NU.astype(int), NU[::-1], NU[::-1].ctypes, list(NU), 1e9, NU * u.GHz, np.ma.array(NU)]
)
def test_what_is_not_a_block_of_doubles_is_refused(nu):
    with pytest.raises(ctypes.ArgumentError, match="argument 2"):
        thermal(nu, *np.empty((2, NU.size)))


def test_only_inputs_may_be_read_only():
    frozen = np.frombuffer(NU.tobytes())
    assert thermal(frozen, *np.empty((2, NU.size))) == compiled.CYCLO_SUCCESS
    with pytest.raises(ctypes.ArgumentError, match="read-only"):
        thermal(NU, frozen, np.empty(NU.size))


def test_no_private_name_of_another_library_is_used(root):
    # One of ctypes' changed POINTER(c_double) for the whole process, on Python 3.14.
    private = r"\b(?:ctypes|np|sys|os|warnings)\._[a-zA-Z]|__warningregistry__|_negative_number_matcher|\"_arr\""
    assert [path.name for path in (root / "pycyclo").rglob("*.py") if re.search(private, path.read_text())] == []
    assert ctypes.POINTER(ctypes.c_double).__name__ == "LP_c_double"


def test_an_extra_argument_is_refused():
    with pytest.raises(TypeError, match=r"takes exactly 4 arguments \(5 given"):
        compiled.cyclo_c_slab(6.0, 2.0, 0.5, np.empty(1), 0)


@pytest.mark.parametrize(
    ("name", "hint"),
    [("cyclo_c_termal", "'cyclo_c_thermal'"), ("ray", "'cyclo_c_ray'"), ("SUCCESS", "'CYCLO_SUCCESS'"), ("z", "See")],
)
def test_an_unknown_name_is_explained(name, hint):
    with pytest.raises(AttributeError, match=f"cyclo.h has no '{name}'.*{hint}"):
        getattr(compiled, name)


LOADER = """
#include <dlfcn.h>
#include <stdio.h>
#include "cyclo.h"

int main(int count, char **words) {
    void *library = dlopen(words[count - 1], RTLD_NOW);
    if (!library) return puts(dlerror()), 1;
    __typeof__(cyclo_c_thermal) *thermal = dlsym(library, "cyclo_c_thermal");
    double nu = 1e10, j, alpha;
    int status = thermal(1, &nu, 1e3, 0.125, 4.0, 0, 1e-7, &j, &alpha);
    printf("%.17g %.17g", j, alpha);
    return status;
}
"""


@pytest.mark.thorough
def test_a_process_without_python_loads_it(run, tmp_path):
    """As Julia's ccall does."""
    (tmp_path / "cyclo.h").write_text(compiled.header())
    (tmp_path / "loader.c").write_text(LOADER)
    run("cc", "loader.c", "-ldl", "-o", "loader", cwd=tmp_path)
    printed = run(tmp_path / "loader", compiled.library_path(), cwd=tmp_path)
    assert_allclose(np.array(printed.split(), float), pc.coefficients(1e10, B, THERMAL, rtol=1e-7), rtol=1e-12)


NUMBA = """
import numba, numpy as np, pytest
import pycyclo as pc
from pycyclo import compiled

@numba.njit(parallel=True)
def spectra(nu, theta):
    j, alpha = np.empty((theta.size, nu.size)), np.empty((theta.size, nu.size))
    status, thread = np.empty(theta.size), np.empty(theta.size)
    for i in numba.prange(theta.size):
        status[i] = compiled.cyclo_c_population(
            nu.size, nu.ctypes, 1e3, compiled.CYCLO_KIND_THERMAL, 1, theta[i:].ctypes, 4.0, 0, 1e-4,
            j[i].ctypes, alpha[i].ctypes,
        )
        thread[i] = numba.get_thread_id()
    return j, alpha, status, thread

nu, theta = np.geomspace(5e9, 1e11, 64), np.geomspace(0.02, 2, 32)
j, alpha, status, thread = spectra(nu, theta)
expected = pc.coefficients(nu, 1e3, pc.Thermal(theta_e=theta[:, None], n_e=4))
np.testing.assert_allclose(j, expected.emissivity, rtol=2e-4)
np.testing.assert_allclose(alpha, expected.absorption, rtol=2e-4)
assert not status.any() and set(thread) == {0, 1}
with pytest.raises(numba.TypingError):
    spectra(nu.astype(np.float32), theta)
"""


@pytest.mark.thorough
def test_numba_calls_it_from_parallel_threads(run, tmp_path):
    # Another process, since numba's threads would outlive the test and make `fork` unsafe. The layer that numba
    # always has spares it the search for TBB, which warns of an old one.
    run(
        *(sys.executable, "-W", "error", "-c", NUMBA),
        cwd=tmp_path,
        NUMBA_NUM_THREADS=2,
        NUMBA_THREADING_LAYER="workqueue",
    )
