"""Measure time and memory on large arrays, the gain from two threads, and single calls from Fortran and C."""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from speed import NU_B, B, bessel, closed_form, seconds

import pycyclo as pc


def on_threads(threads: int, nu: Any, rtol: float, k: float = 1.0) -> Any:
    """Return a thermal spectrum."""
    pc.set_threads(threads)
    return pc.emissivity(nu, B, pc.Thermal(theta_e=0.1 * k), rtol=rtol)


def large_arrays() -> None:
    """Print time and memory."""
    for points, rtol in ((10**6, 1e-4), (10**7, 1e-4), (10**3, 1e-6)):
        s = np.geomspace(0.8, 300, points)
        nu = NU_B * s
        one, two, form = seconds(*(partial(on_threads, n, nu, rtol) for n in (1, 2)), closed_form(s, 0.1), repeats=3)
        tracemalloc.start()
        on_threads(2, nu, rtol)
        memory = (tracemalloc.get_traced_memory()[1] + nu.nbytes) / (2 * nu.nbytes)
        tracemalloc.stop()
        print(
            f"{points:.0e} points at rtol {rtol:.0e}: {one:.3f} s, {one / form:.3g} of the closed form; "
            f"two threads are {one / two:.2f} times as fast; memory is {memory:.2f} of input plus output"
        )


def from_fortran() -> None:
    """Print the cost of CYCLO_THERMAL in a plain `gfortran -O2` build."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.check_output, cwd=folder, text=True)
        run([sys.executable, "-m", "pycyclo", "export", "."])
        run(["gfortran", "-O2", "cyclo.f90", Path(__file__).with_name("scalar_call.f90").resolve(), "-o", "timed"])
        taken = float(run([Path(folder, "timed")]))
    print(f"a scalar call from Fortran: {taken * 1e9:.0f} ns, {taken / seconds(bessel(10**5))[0] * 10**5:.2f} jv")


def from_c() -> None:
    """Print the cost of cyclo_c_cells, alone and in batches, with the flags that the manual gives for speed."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.check_output, cwd=folder, text=True)
        run([sys.executable, "-m", "pycyclo", "export", ".", "--parts", "stokes"])
        run(["gfortran", "-O3", "-march=native", "-fno-trapping-math", "-c", "cyclo.f90"])
        run(["gfortran", "-O2", "-I.", Path(__file__).with_name("cell_call.c").resolve(), "cyclo.o", "-o", "timed"])
        lines = run([Path(folder, "timed")]).splitlines()
    for kind, batch, taken in map(str.split, lines):
        print(f"a {kind} cell from C, {batch} a call: {float(taken) / seconds(bessel(10**5))[0] * 10**5:.2f} jv")


if __name__ == "__main__":
    large_arrays()
    from_fortran()
    from_c()
