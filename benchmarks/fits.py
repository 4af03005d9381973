"""Show that the paper's fits do not depend on the processor. Usage: fits.py [HARMONICS].

It regenerates them in other ways than the shipped ones were made, and prints how far the curves move.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy._core._multiarray_umath import __cpu_dispatch__

from pycyclo.mm03 import checks
from pycyclo.storage.table_file import write_table
from pycyclo.tabulate import line_fits, thermal_lines

WAYS = {
    "the baseline build": {"PYCYCLO_SIMD": "baseline"},
    "no vector code in NumPy and OpenBLAS": {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "OPENBLAS_CORETYPE": "Prescott",
    },
}


def disturbed(folder: Path, orders: range) -> None:
    """Write fits to samples that are disturbed: by their tolerance for one electron, by their last digit if thermal."""
    rng = np.random.default_rng(0)

    def cubics(n: int, absorbing: bool, regime: int) -> list[list[float]]:
        samples = line_fits.regime_samples(n, absorbing, regime)
        return line_fits.fit_regime([(x, side, y + rng.normal(0, 1e-6, y.size)) for x, side, y in samples]).tolist()

    def parameters(n: int) -> list[list[float]]:
        rows = np.array(thermal_lines.line_rows(n))
        return thermal_lines.fit_rows(n, (rows + 1e-4 * rng.integers(-1, 2, rows.shape)).tolist())

    both = [[row for n in orders for regime in (0, 1) for row in cubics(n, k, regime)] for k in (False, True)]
    write_table(folder / "line_fits.txt", line_fits.line_fit_table(*both))
    write_table(
        folder / "thermal_fits.txt", thermal_lines.thermal_fit_table([r for n in orders for r in parameters(n)])
    )


def main(harmonics: int) -> None:
    """Print the largest change of each fit."""
    orders = range(1, harmonics + 1)
    for way, variables in [*WAYS.items(), ("disturbed samples", None)]:
        with tempfile.TemporaryDirectory() as folder:
            if variables is None:
                disturbed(Path(folder), orders)
            else:
                command = [sys.executable, "-m", "pycyclo", "tables", "--paper-only", f"--harmonics={harmonics}"]
                subprocess.run(
                    [*command, "--output", folder], env=os.environ | variables, check=True, capture_output=True
                )
            changes = checks.fit_changes(folder, orders)
        print(f"{way}:", ", ".join(f"{name} {change:.2%}" for name, change in changes.items()), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
