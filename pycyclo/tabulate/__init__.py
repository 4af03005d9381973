"""The generator of everything in tables/."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..engine.threads import get_threads, set_threads
from ..errors import AccuracyWarning
from ..storage.atomic import destination
from ..storage.table_file import Table, write_table
from . import (
    airy_kernel,
    band_edges,
    bessel_products,
    closed_power,
    line_fits,
    lines,
    macdonald,
    numerics,
    patches,
    periods,
    thermal_lines,
    thermal_stokes,
)

MOST_HARMONICS = 20
Task = tuple[Callable[..., Any], tuple[Any, ...]]


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent alone answers Ctrl-C.
    warnings.simplefilter("error", AccuracyWarning)
    set_threads(1)


def _run(task: Task) -> Any:
    function, arguments = task
    return function(*arguments)


def _thermal_harmonic(n: int) -> tuple[list[list[float]], list[list[float]]]:
    rows = thermal_lines.line_rows(n)
    return rows, thermal_lines.fit_rows(n, rows)


def _run_all(groups: dict[str, list[Task]]) -> dict[str, list[Any]]:
    tasks = list(chain(*groups.values()))
    # One BLAS thread in each worker, so that no digit depends on the number of cores.
    saved = dict(os.environ)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        pool = multiprocessing.get_context("spawn").Pool(min(get_threads(), len(tasks)), _start_worker)
    finally:
        os.environ.clear()
        os.environ.update(saved)
    with pool:
        results = iter(list(tqdm(pool.imap(_run, tasks), total=len(tasks), desc="tables", unit="part", disable=None)))
    return {name: [next(results) for _ in group] for name, group in groups.items()}


def _make_tables(harmonics: int, paper_only: bool) -> dict[str, Table]:
    """Return the tables by file name. The paper's three products hold the given number of harmonics."""
    orders = range(1, harmonics + 1)
    groups: dict[str, list[Task]] = {
        "thermal": [(_thermal_harmonic, (n,)) for n in orders],
        "emission": [(line_fits.fit_line, (n, False)) for n in orders],
        "absorption": [(line_fits.fit_line, (n, True)) for n in orders],
    }
    if not paper_only:
        groups["sum"] = [(patches.thermal_slab, (k,)) for k in range(patches.THERMAL_SLABS.size - 1)]
        groups["smooth"] = [(patches.smooth_slab, (k,)) for k in range(patches.SMOOTH_SLABS.size - 1)]
        groups["continuous"] = [(patches.continuous_slab, (k,)) for k in range(patches.CONTINUOUS_SLABS.size - 1)]
        groups["periods"] = [(periods.period_slab, (k,)) for k in range(periods.PERIODS.size - 1)]
        groups["products"] = [(bessel_products.product_slab, (k,)) for k in range(bessel_products.PATCHES[0])]
        groups["stokes"] = [(thermal_stokes.stokes_slab, (k,)) for k in range(thermal_stokes.AXES[0][2])]
    parts = _run_all(groups)
    samples, fits = (list(chain(*rows)) for rows in zip(*parts["thermal"], strict=True))
    tables = {
        "line_fits.txt": line_fits.line_fit_table(list(chain(*parts["emission"])), list(chain(*parts["absorption"]))),
        "thermal_lines.txt": thermal_lines.thermal_line_table(samples),
        "thermal_fits.txt": thermal_lines.thermal_fit_table(fits),
    }
    if not paper_only:
        tables["thermal_sum.txt"] = patches.thermal_sum_table(parts["sum"])
        tables["thermal_stokes.txt"] = thermal_stokes.thermal_stokes_table(parts["stokes"])
        tables["smooth_power.txt"] = patches.smooth_power_table(parts["smooth"])
        tables["continuous_power.txt"] = patches.continuous_power_table(parts["continuous"])
        tables["closed_power.txt"] = closed_power.closed_power_table()
        tables["lines.txt"] = lines.line_table()
        tables["band_edges.txt"] = band_edges.band_edge_table()
        tables["periods.txt"] = periods.period_table(parts["periods"])
        tables["bessel.txt"], tables["gauss.txt"] = numerics.bessel_table(), numerics.gauss_table()
        tables["bessel_products.txt"] = bessel_products.bessel_product_table(parts["products"])
        tables["macdonald.txt"] = macdonald.macdonald_table()
        tables["airy_kernel.txt"] = airy_kernel.airy_kernel_table()
    return tables


def write_tables(folder: Path, harmonics: int = 10, paper_only: bool = False) -> list[Path]:
    """Make the tables and only then write them, so that an interruption changes no file. Return their paths."""
    if not 1 <= harmonics <= MOST_HARMONICS:
        raise ValueError(f"the number of harmonics must be from 1 to {MOST_HARMONICS}, not {harmonics}")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"cannot write to {folder}")
    tables = _make_tables(harmonics, paper_only)
    for name in tables:
        destination(folder / name)
    for name, table in tables.items():
        write_table(folder / name, table)
    return [folder / name for name in tables]
