"""A particle spectrum in a text file, as other codes write them. A refusal names the option that would read it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..constants import KEV
from .columns import Columns, ColumnsError, read_columns

#: In erg. None stands for the particle's rest energy.
ENERGY_UNITS = {
    "mc2": None,
    "erg": 1.0,
    "eV": KEV / 1e3,
    "keV": KEV,
    "MeV": 1e3 * KEV,
    "GeV": 1e6 * KEV,
    "TeV": 1e9 * KEV,
}
CHOICES = {
    "log10": ("both", "energy", "number"),
    "energy": ("total", "kinetic", "momentum"),
    "energy_unit": ENERGY_UNITS,
}
_DENSITY_NAMES = ("dn_dgamma", "dn/dgamma", "dndgamma", "n")
_LOGARITHM = re.compile(r"(log|lg|ln)_?(10)?([_ (].*|g|gamma|n|e|p|dn.*)?")
_ENERGY = re.compile(r"(e|energy|ekin|e_\w+|p|momentum|kinetic\w*)([ (\[].*)?|.*[_(\[/]\s*(ergs?|[kmgt]?ev)\b.*")
_WEIGHTED = re.compile(r"(g|gamma|e|p)(\^|\*\*)?[23]? ?\*? ?d?n([(/_]|d[gep]|$).*|dn/?_?d(ln|log).*")

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Layout:
    """The options of `Tabulated.from_file`."""

    columns: Sequence[int | str] | None = None
    log10: str | None = None
    energy: str | None = None
    energy_unit: str | None = None
    volume: float | None = None
    snapshot: int | None = None
    #: Whether messages name the command line's flags, or Python's arguments.
    flags: bool = False

    def option(self, name: str) -> str:
        """Return an option as the caller would write it."""
        return f"--{name.replace('_', '-')}" if self.flags else f"{name}="

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in tuple(allowed):
                raise ValueError(f"{self.option(name)} must be one of {', '.join(allowed)}, not {value!r}")
        if self.columns is not None and (isinstance(self.columns, str) or np.shape(self.columns) != (2,)):
            raise TypeError(f"{self.option('columns')} must be two names or numbers, not {self.columns!r}")
        if self.snapshot is not None and not (_is_whole(self.snapshot) and self.snapshot):
            raise ValueError(f"{self.option('snapshot')} counts from 1, or from -1 for the last, not {self.snapshot!r}")
        if self.energy_unit not in (None, "mc2") and self.energy is None:
            raise ValueError(f"{self.option('energy_unit')} needs {self.option('energy')} total, kinetic or momentum")


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _place(table: Columns, layout: Layout, column: int | str) -> int:
    width = len(table.rows[0])
    if _is_whole(column) or (isinstance(column, str) and column.isdecimal()):
        if not 1 <= int(column) <= width:
            raise ColumnsError(f"{table.path}: {layout.option('columns')} counts from 1 to {width}, not {column}")
        return int(column) - 1
    for names in reversed(table.headings + table.labels):
        if len(names) == width and names.count(str(column).lower()) == 1:
            return names.index(str(column).lower())
    listed = next((f"its names are {', '.join(it)}" for it in reversed(table.labels) if len(it) == width), "")
    raise ColumnsError(f"{table.path}: no one column is named {column!r}; {listed or 'give its number'}")


def _places(table: Columns, layout: Layout) -> list[int]:
    """Return the columns of the energy and of the number, counted from 0."""
    if layout.columns is not None:
        places = [_place(table, layout, column) for column in layout.columns]
        if places[0] == places[1]:
            raise ColumnsError(f"{table.path}: {layout.option('columns')} names one column twice")
        return places
    names = table.header(("gamma", *_DENSITY_NAMES))
    density = next((names.index(name) for name in _DENSITY_NAMES if names.count(name) == 1), None)
    if "gamma" in names and density is not None:
        return [names.index("gamma"), density]
    numeric = [k for k, column in enumerate(zip(*table.rows, strict=True)) if not np.isnan(column).all()]
    if len(table.rows[0]) == 2:
        numeric = [0, 1]
    if len(numeric) != 2:
        raise ColumnsError(
            f"{table.path}: give two columns, gamma and dN/dgamma, or a header with gamma and dn_dgamma, "
            f"or choose two of the {len(table.rows[0])} with {layout.option('columns')}"
        )
    return numeric[::-1] if names and (names[numeric[1]] == "gamma" or density == numeric[0]) else numeric


def _check_header(table: Columns, layout: Layout, places: list[int]) -> None:
    """Refuse columns whose names say that they are not what the options take them for."""
    width = len(table.rows[0])
    for words in table.labels:
        if layout.log10 is None and len(words) == 2 * width and all(map(_LOGARITHM.fullmatch, words[::2])):
            words = words[::2]  # as in "log gamma  log N"
        if len(words) != width:
            continue
        energy, number = (words[place] for place in places)
        if layout.log10 is None and (named := [it for it in (energy, number) if _LOGARITHM.fullmatch(it)]):
            advice = "convert them to base 10, and " * named[0].startswith("ln")
            raise ColumnsError(
                f"{table.path}: the header names logarithms; {advice}read them with {layout.option('log10')}"
            )
        if layout.energy is None and _ENERGY.fullmatch(energy):
            raise ColumnsError(
                f"{table.path}: the header names {energy!r}, and not gamma; "
                f"say what it is with {layout.option('energy')} and {layout.option('energy_unit')}"
            )
        if layout.columns is None and _WEIGHTED.fullmatch(number):
            raise ColumnsError(
                f"{table.path}: the header names {number!r}, which is not a number per unit energy; "
                f"convert it, or if it is one, choose it with {layout.option('columns')}"
            )
    header = " ".join(table.texts[-1:])
    if layout.energy and not layout.energy_unit and (unit := re.search(r"(?i)\b(ergs?|[kmgt]?ev)\b", header)):
        raise ColumnsError(f"{table.path}: the header names {unit[0]}; give {layout.option('energy_unit')}")
    if not layout.energy and places[0] == 0 and re.search(r"(?i)^\W*(e|energy)\s*[(\[]", header):
        raise ColumnsError(f"{table.path}: the header names an energy; give {layout.option('energy')}")


def _snapshots(x: Array) -> list[NDArray[np.intp]]:
    """Return the rows of each snapshot. Rows that are merely out of order make one."""
    rows, steps = np.arange(x.size), np.diff(x)
    repeats = np.diff(np.flatnonzero(np.concatenate([[True], steps != 0, [True]])))
    if repeats.size > 1 and repeats[0] > 1 and (repeats == repeats[0]).all():
        return [rows[k :: repeats[0]] for k in range(repeats[0])]
    runs = np.split(rows, np.flatnonzero(steps * (1 if 2 * np.sum(steps > 0) >= steps.size else -1) <= 0) + 1)
    overlap = max(x[run].min() for run in runs) < min(x[run].max() for run in runs)
    shortest = 2 if np.unique(x).size < x.size else 3
    return runs if overlap and min(map(len, runs)) >= shortest else [rows]


def _chosen_rows(path: Path, layout: Layout, x: Array) -> NDArray[np.intp]:
    snapshots = _snapshots(x)
    count = f"{len(snapshots)} snapshot{'s' * (len(snapshots) > 1)}"
    if layout.snapshot is None and len(snapshots) > 1:
        raise ColumnsError(f"{path}: the file holds {count}; choose one with {layout.option('snapshot')}")
    if abs(number := layout.snapshot or 1) > len(snapshots):
        raise ColumnsError(f"{path}: {layout.option('snapshot')} is {number}, but the file holds {count}")
    rows = snapshots[number - (number > 0)]
    return rows[np.argsort(x[rows], kind="stable")]


def read_spectrum(path: Path, layout: Layout, rest_energy: float, rounding: float) -> tuple[Array, Array]:
    """Return the rising energies in units of mc^2, and the numbers per that unit and per cm^3."""
    table = read_columns(path, text=True)
    places = _places(table, layout)
    _check_header(table, layout, places)
    x, values = (np.array(table.column(place)) for place in places)
    rows = _chosen_rows(path, layout, x)
    x, values = x[rows], values[rows]
    logarithms = f"; for logarithms, give {layout.option('log10')}" * (layout.log10 is None)
    units = f"; for energies, give {layout.option('energy')} and {layout.option('energy_unit')}" * (not layout.energy)
    source = f"; for the numbers of a whole source, give {layout.option('volume')}" * (layout.volume is None)
    seem_logarithms = x.max() < 20 and np.abs(values).max() < 1e3 and (x.min() <= 0 or values.min() < 0 or x.max() > 1)
    unit = (ENERGY_UNITS[layout.energy_unit or "mc2"] or rest_energy) / rest_energy
    with np.errstate(over="ignore"):
        x = unit * (10**x if layout.log10 in ("both", "energy") else x)
        if layout.log10 in ("both", "number"):
            values = 10 ** (values - np.log10(unit * (layout.volume or 1)))
        else:
            values = values / (unit * (layout.volume or 1))
    total = layout.energy in (None, "total")
    below = logarithms * bool(seem_logarithms) + units + source * bool(values.max() > 1e25)
    for bad, fault in (
        (x < (1 - 1e-7 if total else 0), ("gamma is below 1" if total else "the energy is negative") + below),
        (x > 1.0000001e12, "gamma is above 1e12" + units),
        (values < -rounding * max(values.max(), 0), "dN/dgamma is negative" + logarithms),
        (values > 1e60, "dN/dgamma is above 1e60" + source),
        (np.diff(x, prepend=-1) == 0, "this gamma stands twice"),
    ):
        if bad.any():
            raise ColumnsError(f"{path}, line {table.lines[rows[np.argmax(bad)]]}: {fault}")
    return x, np.maximum(values, 0.0)
