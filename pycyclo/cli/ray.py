"""Carry light through a table of cells, and write the four Stokes spectra as CSV.

Examples
--------
  pycyclo ray cells.txt --output stokes.csv
  pycyclo ray cells.txt --area 1e18 --distance-au 1 --flux-unit sfu --free-free

The rows are the cells, from far to near, under a header that names the columns. It may give their units, as in
length [km]; the default is CGS and radians:

  length  B  angle or angle_deg  azimuth or azimuth_deg  plasma_density
  n_e  theta_e, kT_keV or temperature
  index  gamma_min  gamma_max  n_power_law
  kappa  width  n_kappa

In place of length, a column position or height makes the rows samples of a medium that is linear between them.
They may rise or fall, and the light travels towards the largest.

An option gives what all cells share. With no file, the options are one cell.
"""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.arguments import CONTINUOUS
from ..engine.containers import Array
from ..physics.collisions import free_free
from ..physics.populations import Thermal
from ..physics.rays import COUPLINGS, EMERGING, ray
from ..physics.source import Source
from ..readers.columns import Columns, ColumnsError, read_columns
from ..readers.reading import Reading, split_unit
from ..readers.table import MISSING
from . import electrons as electron_options
from . import grid, output
from .electrons import flag
from .spectrum import add_medium

_PATH = ("length", "B", "angle", "angle_deg", "azimuth", "azimuth_deg", "plasma_density")
_NAMES = {name.lower(): name for name in (*_PATH, *electron_options.COLUMNS)}
#: Without any length, either of these is the position.
_POSITIONS = {"position": "position", "height": "position"}
#: The unit in which each column is wanted. The others are pure numbers.
_UNITS = {"length": "cm", "position": "cm", "B": "G", "temperature": "K", "angle": "rad", "azimuth": "rad"}
_UNITS |= {name: "cm-3" for name in _NAMES.values() if name.startswith(("n_", "plasma"))}
_UNITS_IN_NAMES = {"kT_keV": "keV", "angle_deg": "deg", "azimuth_deg": "deg"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("cells", type=Path, nargs="?", metavar="FILE", help="the table of cells")
    parser.add_argument(
        "--cell-columns", metavar="NAME,...", help="the names of the table's columns; for example length[km],skip,B"
    )
    parser.add_argument(
        "--cell-lines", type=int, nargs=2, metavar="N", help="the line numbers of the table's first and last rows"
    )
    parser.add_argument("--length", type=float, metavar="CM", help="the length of each cell")
    azimuth = parser.add_mutually_exclusive_group()
    azimuth.add_argument(
        "--azimuth",
        type=float,
        metavar="RAD",
        help="the direction of the field on the sky, anticlockwise from the axis of positive Q",
    )
    azimuth.add_argument("--azimuth-deg", type=float, metavar="DEG", help="the same in degrees")
    parser.add_argument(
        "--coupling",
        choices=COUPLINGS,
        default="exact",
        help="how the two modes of a plasma exchange light (default exact)",
    )
    parser.add_argument(
        "--emerge",
        choices=EMERGING,
        default="elliptical",
        help="the polarisation with which the modes leave the plasma (default elliptical)",
    )
    parser.add_argument(
        "--harmonics",
        choices=[CONTINUOUS],
        help="smooth the lines, by an integral over the harmonic number (default: a sum)",
    )
    parser.add_argument(
        "--free-free", action="store_true", help="add the free-free emission and absorption of the thermal electrons"
    )
    parser.add_argument(
        "--free-free-factor", type=float, metavar="F", help="add free-free, multiplied by F to allow for heavier ions"
    )
    add_medium(parser, field_required=False)
    for module in (electron_options, grid, output):
        module.add_arguments(parser)


def _meanings(names: list[str], has_length: bool) -> dict[str, int]:
    """Return the place of each column that is used."""
    known = _NAMES if has_length or "length" in names else _NAMES | _POSITIONS
    # pandas calls the number of a row its index.
    unused = () if {"gamma_min", "gamma_max", "n_power_law"} & set(names) else ("index",)
    meant = [None if name in unused else known.get(name) for name in names]
    if twice := [name for name in meant if name and meant.count(name) > 1]:
        raise ValueError(f"two columns are named {twice[0]}")
    return {name: place for place, name in enumerate(meant) if name}


def _read_cells(table: Columns, options: argparse.Namespace) -> dict[str, Array]:
    reading = Reading(table, lambda label: label.name in _NAMES | _POSITIONS)
    given = [split_unit(it) for it in options.cell_columns.split(",")] if options.cell_columns else []
    names = [name.lower() for name, _ in given] or reading.names
    places = _meanings(names, options.length is not None)
    if len(names) != table.width or not (places or given):
        raise ColumnsError(
            f"{table.path}: name its {table.width} columns in a header or with --cell-columns (see --help)"
        )
    cells = {}
    for name, place in places.items():
        own = _NAMES.get(reading.names[place], name) if reading.header else name
        # A header may use our words loosely, but a name that holds a unit, or that belongs to another column, is meant.
        if own != name and (own in _UNITS_IN_NAMES or own in places):
            raise ColumnsError(f"{table.path}: the header names column {place + 1} {own}, and --cell-columns {name}")
        unit = (_UNITS | _UNITS_IN_NAMES).get(name, "")
        # An empty cell may lack its other values. The populations and the ray refuse any that is needed.
        cells[name] = reading.take(
            place, _NAMES.get(names[place], names[place]), unit, given[place][1] if given else None, MISSING
        )
    counts_rows = [np.array_equal(column, np.arange(len(column))) for column in table.rows.T]
    unused = [
        name or "one without a name"
        for place, name in enumerate(names)
        if place not in places.values() and name != "skip" and not (name in ("", "index") and counts_rows[place])
    ]
    reading.tell(
        f"--cell-columns {reading.as_option()}",
        None if options.cell_lines else f"--cell-lines {table.lines[0]} {table.lines[-1]}",
        [f"these columns are not used: {', '.join(unused)}"] * bool(unused),
    )
    return cells


def _path(options: argparse.Namespace, cells: dict[str, Array]) -> dict[str, Any]:
    """Return the arguments of `ray` that the columns and the options give, but for the electrons."""
    path: dict[str, Any] = {}
    for name in (*_PATH, "n_e"):
        for value in (cells.get(name), getattr(options, name)):
            if value is not None and (key := name.removesuffix("_deg")) in path:
                raise ValueError(f"{key} is given twice; keep one column or option")
            if value is not None:
                path[name.removesuffix("_deg")] = value / 180 * np.pi if name.endswith("_deg") else value
    if "position" in cells:
        path["position"] = cells["position"]
    elif "length" not in path:
        raise ValueError("give a column length, or --length; or a column position")
    if "B" not in path:
        raise ValueError(f"give a column B, or {flag('B')}")
    path.pop("n_e", None)
    return path


@contextmanager
def _by_line(table: Columns | None) -> Iterator[None]:
    """Turn the index of a bad cell into its line."""
    try:
        yield
    except ValueError as error:
        if table and (found := re.fullmatch(r"(.*) at index \(?(?:\d+, )?(\d+)\)?", str(error))):
            cause = re.sub("not nan$", "but is empty, masked or NaN", found[1])
            raise ColumnsError(f"{table.where(int(found[2]))}: {cause}") from None
        raise


def run(options: argparse.Namespace) -> int:
    """Write the spectra."""
    table = read_columns(options.cells, options.cell_lines) if options.cells else None
    cells = _read_cells(table, options) if table else {}
    path, writer = _path(options, cells), output.Output(options, filter(None, [options.cells, *options.tabulated]))
    with _by_line(table):
        electrons = electron_options.population(options, cells)
        field = Source(1.0, path["B"], electrons, None).field
    thermal = [part for part in electrons.components if isinstance(part, Thermal)]
    factor = 1.0 if options.free_free and options.free_free_factor is None else options.free_free_factor
    if factor is not None and len(thermal) != 1:
        raise ValueError("--free-free needs one isotropic thermal population")
    medium = {name: path[name] for name in ("angle", "plasma_density") if name in path}
    count = len(table.rows) if table else 1
    if "length" in path:
        path["length"] = np.broadcast_to(path["length"], count)
    path |= {
        "coupling": options.coupling,
        "emerge": options.emerge,
        "harmonics": options.harmonics,
        "rtol": options.rtol,
    }

    def compute(nu: Array) -> dict[str, Any]:
        more = None if factor is None else free_free(nu[:, None], path["B"], thermal[0], factor=factor, **medium)
        out = ray(nu[:, None], electrons=electrons, background=more, **path)
        return out._asdict() | writer.observed(nu, {f"flux_{name}": it for name, it in out._asdict().items()})

    nu = grid.frequencies(options, field, electrons)
    with _by_line(table):
        columns = grid.tabulate(options, nu, compute)
    shared = [f"{name} = {getattr(options, name)!r}" for name in _PATH[:-1] if getattr(options, name) is not None]
    notes = [] if "angle" in path else ["field: tangled"]
    notes.append(f"free-free factor = {factor or 0}, coupling = {options.coupling}, rtol = {options.rtol!r}")
    notes += ["the modes emerge circular"] * (options.emerge == "circular")
    notes += [f"harmonics = {CONTINUOUS}"] * bool(options.harmonics)
    rows = "samples" if "position" in path else "cells"
    source = [f"{count} {rows}, with {', '.join(cells)} from {str(options.cells)!r}"] if table else ["1 cell"]
    writer.write("; ".join(source + shared), electrons, notes, columns)
    return 0
