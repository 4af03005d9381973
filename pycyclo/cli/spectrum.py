"""Compute a spectrum and write it as CSV.

Examples
--------
  pycyclo spectrum --kT-keV 50 --B 1e7 --n-e 1e15 --output spectrum.csv
  pycyclo spectrum --kT-keV 10 --B 3e7 --angle-deg 60 --size-parameter 1e5 --wavelength-min 3500 --wavelength-max 9000
  pycyclo spectrum --B 100 --theta-e 0.1 --power-law 2.5 2 1e4 0.01

The columns are frequency, emissivity and absorption. A slab adds its intensity and, at an angle, its
degrees of linear and circular polarisation. The inputs and the units stand in # lines above the header.
"""

import argparse
import sys
import time
from importlib import metadata
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..constants import HERTZ_PER_GAUSS, LIGHT_SPEED
from ..engine.arguments import Arguments
from ..engine.containers import Array
from ..physics.coefficients import POLARIZATIONS, Source, coefficients
from ..physics.populations import Population
from ..physics.slabs import intensity, slab
from ..storage.atomic import destination, write_whole
from . import electrons as electron_options

MOST_POINTS = 1_000_000
_ANGSTROM_HERTZ = 1e8 * LIGHT_SPEED
_UNITS = {
    "frequency": "Hz",
    "wavelength": "angstrom",
    "emissivity": "erg/s/cm^3/Hz/sr",
    "absorption": "1/cm",
    "intensity": "erg/s/cm^2/Hz/sr",
    "linear": "Q/I",
    "circular": "V/I",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument("--B", type=float, required=True, help="the magnetic field in gauss")
    parser.add_argument(
        "--output", type=Path, default="-", metavar="FILE", help="the file to write (default -, standard output)"
    )
    parser.add_argument("--rtol", type=float, default=1e-4, help="relative accuracy, down to 1e-9 (default 1e-4)")
    parser.add_argument("--harmonics", type=int, nargs="+", metavar="N", help="sum these alone (default: all)")
    electron_options.add_arguments(parser)

    grid = parser.add_argument_group("points, in logarithmic steps (the default range spans the emission)")
    grid.add_argument("--points", type=int, default=400, help=f"how many, up to {MOST_POINTS} (default 400)")
    grid.add_argument("--nu-min", type=float, metavar="HZ", help="the lowest frequency")
    grid.add_argument("--nu-max", type=float, metavar="HZ", help="the highest frequency")
    grid.add_argument("--wavelength", action="store_true", help="write against wavelength; results stay per hertz")
    grid.add_argument("--wavelength-min", type=float, metavar="ANGSTROM", help="the shortest; implies --wavelength")
    grid.add_argument("--wavelength-max", type=float, metavar="ANGSTROM", help="the longest; implies --wavelength")

    view = parser.add_argument_group("ordered field and slab (the default is a tangled field)")
    angle = view.add_mutually_exclusive_group()
    angle.add_argument("--angle", type=float, metavar="RAD", help="between the line of sight and the field")
    angle.add_argument("--angle-deg", type=float, metavar="DEG", help="the same in degrees")
    view.add_argument("--polarization", type=str.upper, choices=POLARIZATIONS, default="I", help="(default I)")
    size = view.add_mutually_exclusive_group()
    size.add_argument("--depth", type=float, metavar="CM", help="add the intensity out of a slab this deep")
    size.add_argument("--size-parameter", type=float, metavar="LAMBDA", help="the same, for 4 pi e n_e depth / B")


def _limit(options: argparse.Namespace, frequency: str, wavelength: str) -> float | None:
    """Return one end of the range in Hz, if either option gives it."""
    flags = {name: "--" + name.replace("_", "-") for name in (frequency, wavelength)}
    given = {name: value for name in flags if (value := getattr(options, name)) is not None}
    if len(given) == 2:
        raise ValueError(f"{' and '.join(flags.values())} give the same end of the range; keep one")
    for name, value in given.items():
        number = float(Arguments().number(flags[name], value, "", 1e-30, 1e40))
        return number if name == frequency else _ANGSTROM_HERTZ / number
    return None


def _frequencies(options: argparse.Namespace, electrons: Population) -> Array:
    if not 1 <= options.points <= MOST_POINTS:
        raise ValueError(f"--points must be from 1 to {MOST_POINTS}, not {options.points}")
    low, high = _limit(options, "nu_min", "wavelength_max"), _limit(options, "nu_max", "wavelength_min")
    nu_b = HERTZ_PER_GAUSS * float(Arguments().number("B", options.B, "G"))
    if nu_b == 0 and (low is None or high is None):
        raise ValueError("B = 0 has no natural range of frequencies; give --nu-min and --nu-max")
    slow, fast = zip(*map(electron_options.energy_range, electrons.components), strict=True)
    # Not whole multiples of nu_b, at which a single energy could be infinite.
    natural = 0.499 * nu_b * max(1, 0.01 * min(slow) ** 2), nu_b * (5.01 + 30 * max(fast) + 10 * max(fast) ** 2)
    if low is None:
        low = natural[0] if high is None else min(natural[0], high / 10)
    if high is None:
        high = max(natural[1], 10 * low)
    if low > high:
        raise ValueError(f"the range is empty: it runs from {low:g} Hz down to {high:g} Hz")
    return np.geomspace(low, high, options.points)


def _columns(nu: Array, electrons: Population, angle: float | None, options: argparse.Namespace) -> dict[str, Any]:
    common = {"harmonics": options.harmonics, "angle": angle, "rtol": options.rtol}
    both = coefficients(nu, options.B, electrons, **common)._asdict()
    columns = both if angle is None else {name: values[options.polarization] for name, values in both.items()}
    if options.depth is None and options.size_parameter is None:
        return columns
    common.update(depth=options.depth, size_parameter=options.size_parameter)
    if angle is None:
        return {**columns, "intensity": intensity(nu, options.B, electrons, **common)}
    out = slab(nu, options.B, electrons, **common)
    return {**columns, "intensity": out.intensity[options.polarization], "linear": out.linear, "circular": out.circular}


def _compute(nu: Array, electrons: Population, angle: float | None, options: argparse.Namespace) -> dict[str, Array]:
    pieces, done, count = [], 0, 8
    with tqdm(total=nu.size, unit="point", delay=1, disable=None) as bar:
        while done < nu.size:
            start = time.perf_counter()
            pieces.append(_columns(nu[done : done + count], electrons, angle, options))
            bar.update(min(count, nu.size - done))
            done += count
            count *= 2 if time.perf_counter() - start < 0.2 else 1
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def run(options: argparse.Namespace) -> int:
    """Write the spectrum."""
    electrons = electron_options.population(options)
    angle = options.angle
    if options.angle_deg is not None:
        angle = float(Arguments().number("--angle-deg", options.angle_deg, "", 0, 180)) / 180 * pi
    nu = _frequencies(options, electrons)
    Source(nu, options.B, electrons, angle).polarization_index(options.polarization)
    to_file = str(options.output) != "-"
    if to_file and (options.output.is_dir() or not options.output.absolute().parent.is_dir()):
        raise ValueError(f"cannot write {options.output}: it is a folder, or its folder does not exist")
    if to_file and destination(options.output) in [path.resolve() for path in options.tabulated if path.is_file()]:
        raise ValueError(f"cannot write {options.output}: it is the input")

    by_wavelength = options.wavelength or options.wavelength_min or options.wavelength_max
    nu = nu[::-1] if by_wavelength else nu
    columns = {"wavelength": _ANGSTROM_HERTZ / nu} if by_wavelength else {"frequency": nu}
    columns |= _compute(nu, electrons, angle, options)

    notes = [f"pycyclo {metadata.version('pycyclo')} spectrum, format 1"]
    notes.append(f"B = {options.B!r} G, nu_b = {HERTZ_PER_GAUSS * options.B:.10g} Hz")
    notes += [f"{name} = {value!r}" for name in ("kT_keV", "temperature") for value in getattr(options, name)]
    notes += [f"electrons: {electron_options.describe(part)}, with n_e in 1/cm^3" for part in electrons.components]
    notes.append("field: tangled" if angle is None else f"angle = {angle!r} rad, polarization = {options.polarization}")
    if options.depth is not None or options.size_parameter is not None:
        notes.append(
            f"size_parameter = {options.size_parameter!r}" if options.depth is None else f"depth = {options.depth!r} cm"
        )
    notes.append(f"harmonics = {options.harmonics or 'all'}, rtol = {options.rtol!r}")
    notes.append("units: " + ", ".join(f"{name} in {_UNITS[name]}" for name in columns))
    rows = (",".join(f"{value:.12e}" for value in row) for row in np.column_stack(list(columns.values())).tolist())
    text = "\n".join([*(f"# {note}" for note in notes), ",".join(columns), *rows, ""])
    if to_file:
        write_whole(options.output, text)
    else:
        sys.stdout.write(text)
    return 0
