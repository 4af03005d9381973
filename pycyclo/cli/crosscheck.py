"""Compare the output of another code with pycyclo's fit and exact value.

example:
  pycyclo crosscheck original.txt --quantity power --units paper --columns s,beta,n,value

columns:
  nu or s   the frequency in Hz, or nu/nu_b
  beta      for power and cross-section; or gamma, or momentum
  theta     kT/mc^2, for emissivity and absorption; or kT_keV
  n         the harmonic, or 0 for the sum of harmonics 1 to 10
  B, n_e    the field in gauss, and the density in 1/cm^3
  value     the other code's result
  skip      anything else
Without --columns, the file's header names them. What has no column is given by its option.

The exact value is that of the paper's own procedure, which the fits follow: for one electron, frequency
integration in a window of 0.02 beta. With --all-harmonics it is that of pycyclo.power and its like.
The status is 1 if a ratio to the exact value, or with --against fit to the fit, is past the tolerance.
"""

import argparse
from pathlib import Path

import numpy as np

from ..constants import HERTZ_PER_GAUSS, KEV, PAPER_ABSORPTION, PAPER_EMISSION, REST_ENERGY
from ..engine.arguments import Arguments
from ..engine.containers import Array
from ..engine.units import MOMENTUM
from ..mm03.comparison import QUANTITIES, Points, compare, report
from ..physics.electron import AREA_UNIT, POWER_UNIT
from ..physics.source import UNITS
from ..readers.columns import Columns, read_columns
from ..readers.reading import Reading, split_unit

_ALIASES = {
    "nu": ("nu", "freq", "frequency"),
    "s": ("s", "nu/nu_b", "nu/nub", "nu_over_nub"),
    "beta": ("beta",),
    "gamma": ("gamma",),
    "momentum": ("momentum",),
    "theta": ("theta", "theta_e", "thetae"),
    "kT_keV": ("kt_kev",),
    "n": ("n", "harmonic"),
    "B": ("b", "field"),
    "n_e": ("n_e", "dens", "density"),
    "value": ("value",),
    "skip": ("skip", "_"),
}
_VALUE_NAMES = {
    "power": ("power",),
    "cross-section": ("sigma", "cross_section", "cross-section"),
    "emissivity": ("emissivity", "emis"),
    "absorption": ("absorption", "absorb"),
}
_UNITS = {"nu": "Hz", "B": "G", "n_e": "cm-3", "kT_keV": "keV", "momentum": MOMENTUM}
_VALUE_UNITS = {"power": POWER_UNIT, "cross-section": AREA_UNIT} | UNITS
_RANGES = {
    "beta": (1e-6, 0.999),
    "theta": (1e-6, 1e4),
    "n": (0, 1e6),
    "s": (1e-14, 1e41),
    "B": (1e-30, 1e30),
    "n_e": (1e-60, 1e60),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--quantity", type=str.lower, choices=QUANTITIES, required=True, help="what the values are")
    parser.add_argument(
        "--units", type=str.lower, choices=("cgs", "paper"), required=True,
        help="paper: per electron, emission in 2 pi e^3 B/(m c^2) and absorption in pi^2 e/B",
    )  # fmt: skip
    parser.add_argument("--columns", help="the names of the columns in order; for example nu[GHz],skip,value")
    parser.add_argument(
        "--lines", type=int, nargs=2, metavar="N", help="the line numbers of the table's first and last rows"
    )
    parser.add_argument(
        "--tolerance",
        type=float,
        default=0.25,
        help="two values agree if the larger is at most 1 + this times the smaller (default 0.25)",
    )
    parser.add_argument(
        "--floor", type=float, default=1e-4, help="ignore points below this fraction of a line's peak (default 1e-4)"
    )
    parser.add_argument(
        "--against",
        choices=("exact", "fit"),
        default="exact",
        help="whether the file must agree with the exact value or the fit (default exact)",
    )
    parser.add_argument(
        "--all-harmonics", action="store_true", help="the other code is exact, and n = 0 is every harmonic"
    )
    fixed = parser.add_argument_group("values that have no column")
    for name in ("beta", "gamma", "momentum", "theta", "kT_keV", "n", "B", "n_e"):
        fixed.add_argument("--" + name.replace("_", "-"), type=float, metavar="X")


def _named(table: Columns, options: argparse.Namespace) -> dict[str, Array]:
    known = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
    known |= dict.fromkeys(_VALUE_NAMES[options.quantity], "value")
    reading = Reading(table, lambda label: label.name in known)
    given = [split_unit(it) for it in options.columns.split(",")] if options.columns else []
    names = [name.lower() for name, _ in given] or reading.names
    if unknown := [name for name in names if given and name not in known]:
        raise ValueError(f"--columns has the unknown name {unknown[0]!r}; choose from {', '.join(_ALIASES)}")
    if given and len(names) != table.width:
        raise ValueError(f"--columns has {len(names)} names, but line {table.lines[0]} has {table.width} columns")
    if not known.keys() & names:
        raise ValueError(f"{table.path} has no header that names its {table.width} columns; give --columns")
    units = _UNITS | {"value": _VALUE_UNITS[options.quantity]} if options.units == "cgs" else _UNITS
    found: dict[str, Array] = {}
    for place, name in enumerate(names):
        if (meaning := known.get(name, "skip")) in found:
            raise ValueError(f"two columns give {meaning}; name one of them skip in --columns")
        if meaning in (*units, "theta"):
            found[meaning] = reading.take(place, name, units.get(meaning, ""), given[place][1] if given else None)
        elif meaning != "skip":  # These are what their names and --units say, whatever unit the file gives them.
            found[meaning] = reading.take(place, name, None, given[place][1] if given else None)
    lines = None if options.lines else f"--lines {table.lines[0]} {table.lines[-1]}"
    reading.tell(f"--columns {reading.as_option()}", lines)
    for name in _ALIASES:
        if (value := getattr(options, name, None)) is not None:
            if name in found:
                raise ValueError(f"{name} is given both by a column and by an option")
            found[name] = np.full(len(table.rows), value)
    return found


def _one_of(found: dict[str, Array], *names: str) -> str:
    present = [name for name in names if name in found]
    if len(present) != 1:
        raise ValueError(f"the columns and options must give exactly one of: {', '.join(names)}")
    return present[0]


def _points(table: Columns, options: argparse.Namespace) -> Points:
    found, ones = _named(table, options), np.ones(len(table.rows))
    thermal = options.quantity in ("emissivity", "absorption")
    _one_of(found, "value")
    if "B" not in found and (options.units == "cgs" or "nu" in found):
        raise ValueError("the field is needed: give a column B, or --B")
    checked = {"B": found.get("B", ones), "n_e": found.get("n_e", ones), "n": found.get("n", 0 * ones)}
    with np.errstate(all="ignore"):
        checked["s"] = (
            found["s"] if _one_of(found, "nu", "s") == "s" else found["nu"] / (HERTZ_PER_GAUSS * checked["B"])
        )
        energy = _one_of(found, "theta", "kT_keV") if thermal else _one_of(found, "beta", "gamma", "momentum")
        x = found[energy]
        forms = {
            "kT_keV": x * KEV / REST_ENERGY,
            "gamma": np.sqrt((x - 1) * (x + 1)) / x,
            "momentum": x / np.hypot(1, x),
        }
        checked["theta" if thermal else "beta"] = forms.get(energy, x)
    for name, values in checked.items():
        low, high = (1e-6, 1 - 1e-12) if name == "beta" and options.all_harmonics else _RANGES[name]
        if (bad := ~((values >= low) & (values <= high)) | (name == "n") & (values % 1 != 0)).any():
            row, kind = np.argmax(bad), "a whole number " if name == "n" else ""
            fault = f"{name} must be {kind}from {low:g} to {high:g}, not {values[row]:g}"
            raise ValueError(f"{table.where(int(row))}: {fault}")
    # The paper's units hold no field, and are for the Rayleigh-Jeans limit if none is given.
    field = found.get("B", 1e-6 * ones)
    unit = checked["n_e"] if thermal else ones
    if options.units == "paper":
        unit = PAPER_EMISSION * field if options.quantity in ("power", "emissivity") else PAPER_ABSORPTION / field
        values = found["value"] * unit
    else:
        values = found["value"] / unit
    return Points(
        checked["s"], field, checked["theta" if thermal else "beta"], checked["n"], values, np.array(table.lines)
    )


def run(options: argparse.Namespace) -> int:
    """Print the comparison."""
    tolerance = float(Arguments().number("--tolerance", options.tolerance, ""))
    floor = float(Arguments().number("--floor", options.floor, "", 0, 1))
    points = _points(read_columns(options.file, options.lines), options)
    lines, holds = report(
        points, compare(options.quantity, points, options.all_harmonics, floor), options.against, tolerance
    )
    print("\n".join(lines))
    return int(not holds)
