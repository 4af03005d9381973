"""A particle spectrum in a text file, as other codes write them. A refusal names the option that would read it."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .columns import Columns, ColumnsError, read_columns
from .layout import Layout
from .particle_header import name_of, scales_of
from .reading import Reading, split_unit
from .table import LOG_OF_ZERO

_DENSITY_NAMES = ("dn_dgamma", "dn/dgamma", "dndgamma", "n")
#: With more columns of numbers than this, two rows are more likely to be the energies and the numbers.
_MOST_COLUMNS_OF_TWO_ROWS = 4

Array = NDArray[np.float64]


def _place(reading: Reading, layout: Layout, column: str) -> int:
    table, in_full = reading.table, [label.full for label in reading.header or []]
    if column.lstrip("-").isdecimal():
        if not 1 <= int(column) <= table.width:
            raise ColumnsError(f"{table.path}: {layout.option('columns')} counts from 1 to {table.width}, not {column}")
        return int(column) - 1
    for names in (in_full, reading.names):
        if names.count(column.lower()) == 1:
            return names.index(column.lower())
    listed = f"its names are {', '.join(in_full)}" if in_full else "give its number"
    raise ColumnsError(f"{table.path}: no one column is named {column!r}; {listed}")


def _places(reading: Reading, layout: Layout, columns: list[str]) -> list[int]:
    """Return the columns of the energy and of the number, counted from 0."""
    table, names = reading.table, reading.names
    if columns:
        places = [_place(reading, layout, column) for column in columns]
        if places[0] == places[1]:
            raise ColumnsError(f"{table.path}: {layout.option('columns')} names one column twice")
        return places
    density = next((names.index(name) for name in _DENSITY_NAMES if names.count(name) == 1), None)
    if "gamma" in names and density is not None:
        return [names.index("gamma"), density]
    numeric = [0, 1] if table.width == 2 else np.flatnonzero(~np.isnan(table.rows).all(axis=0)).tolist()
    if len(table.rows) == 2 and not names and len(numeric) > _MOST_COLUMNS_OF_TWO_ROWS:
        raise ColumnsError(
            f"{table.path}: the table has 2 rows of {len(numeric)} numbers, so it seems to run along its rows; "
            "write gamma and dN/dgamma as two columns"
        )
    if len(numeric) != 2:
        raise ColumnsError(
            f"{table.path}: give two columns, gamma and dN/dgamma, or a header with gamma and dn_dgamma, "
            f"or choose two of the {table.width} with {layout.option('columns')}"
        )
    if not reading.header:
        return numeric
    # The number comes first only if both names say so. A single letter may be either, but no other word may.
    first, second = (name_of(reading.header[place]) for place in numeric)
    if first.is_number:
        return numeric[::-1] if second.variable or len(second.text) == 1 else numeric
    return numeric[::-1] if second.text == "gamma" and (len(first.text) == 1 or reading.is_bare) else numeric


def _snapshots(x: Array) -> list[NDArray[np.intp]]:
    """Return the rows of each snapshot. Rows that are merely out of order make one."""
    rows, steps = np.arange(x.size), np.diff(x)
    repeats = np.diff(np.flatnonzero(np.concatenate([[True], steps != 0, [True]])))
    if repeats.size > 1 and repeats[0] > 1 and (repeats == repeats[0]).all():
        return [rows[k :: repeats[0]] for k in range(repeats[0])]
    starts = np.flatnonzero(np.append(True, steps * (1 if 2 * np.sum(steps > 0) >= steps.size else -1) <= 0))
    overlap = np.minimum.reduceat(x, starts).max() < np.maximum.reduceat(x, starts).min()
    shortest = np.diff(starts, append=x.size).min()
    several = overlap and (shortest > 2 or (shortest == 2 and np.unique(x).size < x.size))
    return np.split(rows, starts[1:]) if several else [rows]


def _chosen_rows(table: Columns, layout: Layout, x: Array) -> NDArray[np.intp]:
    path = table.path
    snapshots = [it for it in np.split(np.arange(x.size), table.starts) if it.size] if table.starts else _snapshots(x)
    count = f"{len(snapshots)} snapshot{'s' * (len(snapshots) > 1)}"
    if layout.snapshot is None and len(snapshots) > 1:
        raise ColumnsError(f"{path}: the file holds {count}; choose one with {layout.option('snapshot')}")
    if abs(number := layout.snapshot or 1) > len(snapshots):
        raise ColumnsError(f"{path}: {layout.option('snapshot')} is {number}, but the file holds {count}")
    rows = snapshots[number - (number > 0)]
    return rows[np.argsort(x[rows], kind="stable")]


def _tell(reading: Reading, layout: Layout) -> None:
    energy, number = reading.uses
    units = energy.stated or layout.energy_unit or "", number.stated or ("" if layout.volume else "cm-3")
    columns = [f"{use.place + 1}[{unit}]" for use, unit in zip(reading.uses, units, strict=True)]
    lines = reading.table.lines[[0, -1]].tolist()
    meaning = f"the {layout.energy} energy" if layout.energy in ("total", "kinetic") else layout.energy or "gamma"
    chosen = f"{layout.option('columns', columns)}, for {meaning} and the number per unit of it"
    reading.tell(chosen, None if layout.lines else layout.option("lines", lines))


def read_spectrum(path: Path, layout: Layout, rest_energy: float, rounding: float) -> tuple[Array, Array]:
    """Return the rising energies in units of mc^2, and the numbers per that unit and per cm^3."""
    table = read_columns(path, layout.lines, snapshots=True)
    columns = [split_unit(str(column)) for column in layout.columns or []]
    asked = {name.lower() for name, _ in columns}
    reading = Reading(table, lambda it: name_of(it).variable or name_of(it).is_number or asked & {it.name, it.full})
    places = _places(reading, layout, [name for name, _ in columns])
    scales = scales_of(reading, layout, places, [unit for _, unit in columns] or [None, None], rest_energy)
    x = table.column(places[0])
    values = table.column(places[1], LOG_OF_ZERO if layout.log10 in ("both", "number") else None)
    rows = _chosen_rows(table, layout, x)
    x, values = x[rows], values[rows]
    logarithms = f"; for logarithms, give {layout.option('log10')}" * (layout.log10 is None)
    units = f"; for energies, give {layout.option('energy')} and {layout.option('energy_unit')}" * (not layout.energy)
    source = f"; for the numbers of a whole source, give {layout.option('volume')}" * (layout.volume is None)
    seem_logarithms = x.max() < 20 and np.abs(values).max() < 1e3 and (x.min() <= 0 or values.min() < 0 or x.max() > 1)
    with np.errstate(over="ignore"):
        x = scales.energy * (10**x if layout.log10 in ("both", "energy") else x)
        values = (
            10 ** (values + np.log10(scales.number)) if layout.log10 in ("both", "number") else values * scales.number
        )
    total = layout.energy in (None, "total")
    below = logarithms * bool(seem_logarithms) + units + source * bool(values.max() > 1e25)
    for bad, fault in (
        (x < (1 - 1e-7 if total else 0), ("gamma is below 1" if total else "the energy is negative") + below),
        ((x > 1e12) & (x[min(1, x.size - 1)] > 1e12) | (x > 1e30), "gamma is above 1e12" + units),
        (values < -rounding * max(values.max(), 0), "dN/dgamma is negative" + logarithms),
        (values > 1e60, "dN/dgamma is above 1e60" + source),
        (np.diff(x, prepend=-1) == 0, "this gamma stands twice"),
    ):
        if bad.any():
            raise ColumnsError(f"{table.where(rows[np.argmax(bad)])}: {fault}")
    _tell(reading, layout)
    return x, np.maximum(values, 0.0)
