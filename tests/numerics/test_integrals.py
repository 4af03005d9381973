"""The quadrature, the poles, the series and the peaks, on the known integrals and sums of integrals.f90."""

import subprocess
from pathlib import Path

import mpmath
import pytest
from scipy.integrate import quad


def principal_value(low, high, rest):
    """Return that of exp(-a/20) (1/(a - n) + rest(a - n)), for the nearest whole n."""
    total = 0
    for n in range(round(low), round(high) + 1):
        ends = max(low, n - 0.5), min(high, n + 0.5)
        total += quad(lambda a: float(mpmath.exp(-a / 20)), *ends, weight="cauchy", wvar=n, epsabs=1e-13)[0]
        edges = sorted([*ends, min(max(n, low), high)])  # No node may fall on the pole.
        total += mpmath.quad(lambda a, n=n: mpmath.exp(-a / 20) * rest(a - n), edges, method="gauss-legendre")
    return total


EXACT = {
    "logarithm": lambda: -mpmath.si(1),
    "power": lambda: 2 * (1e-3**-0.5 - 1e9**-0.5),
    "corner": lambda: 2 / 3 * (0.3**1.5 + 0.7**1.5),
    "zeta": lambda: mpmath.zeta(1.5) - mpmath.zeta(1.5, 1e12 + 1),
    "short_sum": lambda: sum(n**-1.5 for n in range(20, 301)),
    "poisson": lambda: 1,
    "gaussian": lambda: 0.01 * mpmath.sqrt(mpmath.pi),
    "cotangent": lambda: principal_value(0.7, 60.2, lambda x: mpmath.pi * mpmath.cot(mpmath.pi * x) - 1 / x),
    "poles": lambda: principal_value(0.7, 3.2, lambda _: 0),
}


@pytest.fixture(scope="module")
def program(run, exported, tmp_path_factory):
    folder = tmp_path_factory.mktemp("integrals")
    run("gfortran", f"-I{exported}", Path(__file__).with_name("integrals.f90"), exported / "cyclo.o", cwd=folder)
    return folder / "a.out"


def error_of(program, name, tolerance, exact):
    lines = subprocess.run([program], input=str(tolerance), capture_output=True, text=True, check=True).stdout
    total, magnitude, converged = next(line.split()[1:] for line in lines.splitlines() if line.split()[0] == name)
    assert converged == "T"
    return abs(float(total) - exact) / float(magnitude)


@pytest.mark.parametrize("tolerance", [2e-4, 2e-6, 2e-10])
@pytest.mark.parametrize("name", EXACT)
def test_the_tolerance_is_kept(program, name, tolerance):
    assert error_of(program, name, tolerance, EXACT[name]()) <= tolerance


@pytest.mark.parametrize("rtol", [1e-3, 1e-5, 1e-9])
def test_a_cusp_that_no_edge_marks_keeps_the_rtol_of_the_caller(program, rtol):
    assert error_of(program, "unmarked", rtol / 5, EXACT["corner"]()) <= rtol
