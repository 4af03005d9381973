"""What an observer measures, and the CSV that `spectrum` and `ray` write."""

import argparse
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

import numpy as np

from ..constants import BOLTZMANN, LIGHT_SPEED
from ..engine.arguments import Arguments
from ..engine.containers import Array
from ..physics.populations import Population
from ..storage.atomic import destination, write_whole
from .electrons import describe, flag

#: In erg/s/cm^2/Hz.
FLUX_UNITS = {"Jy": 1e-23, "mJy": 1e-26, "sfu": 1e-19}
#: In cm.
_DISTANCES = {"distance": 1.0, "distance_au": 1.495978707e13, "distance_pc": 3.0856775814913673e18}
_UNITS = {
    "frequency": "Hz",
    "wavelength": "angstrom",
    "emissivity": "erg/s/cm^3/Hz/sr",
    "absorption": "1/cm",
    **dict.fromkeys(["intensity", *"IQUV"], "erg/s/cm^2/Hz/sr"),
    "linear": "Q/I",
    "circular": "V/I",
    "brightness_temperature": "K",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--output",
        type=Path,
        default="-",
        metavar="FILE",
        help="the file to write (default -, which is standard output)",
    )
    group.add_argument("--area", type=float, metavar="CM2", help="add the flux density of this projected area")
    distance = group.add_mutually_exclusive_group()
    for name, unit in zip(_DISTANCES, ("CM", "AU", "PC"), strict=True):
        distance.add_argument(
            flag(name), type=float, metavar=unit, help="the distance of the source, for the flux density"
        )
    group.add_argument("--flux-unit", choices=FLUX_UNITS, help="the unit of the flux density (default Jy)")
    group.add_argument(
        "--brightness-temperature", action="store_true", help="add the Rayleigh-Jeans brightness temperature"
    )


class Output:
    """The checked options. A mistake in them shows before any work is done."""

    def __init__(self, options: argparse.Namespace, inputs: Iterable[Path]) -> None:
        self.options, self.unit = options, options.flux_unit or "Jy"
        self.path: Path | None = None if str(options.output) == "-" else options.output
        if self.path and (self.path.is_dir() or not self.path.absolute().parent.is_dir()):
            raise ValueError(f"cannot write {self.path}: it is a folder, or its folder does not exist")
        if self.path and destination(self.path) in [path.resolve() for path in inputs if path.is_file()]:
            raise ValueError(f"cannot write {self.path}: it is the input")
        given = {name: value for name in ("area", *_DISTANCES) if (value := getattr(options, name)) is not None}
        if (given or options.flux_unit) and len(given) != 2:
            raise ValueError("a flux density needs both --area and a --distance")
        for name, value in given.items():
            Arguments().number(flag(name), value, "", 1e-30)
        #: The area and the distance, or nothing.
        self.size = [value * _DISTANCES.get(name, 1.0) for name, value in given.items()]

    def observed(self, nu: Array, intensities: dict[str, Array], modes: int = 2) -> dict[str, Array]:
        """Return a flux density for each named intensity, and the temperature of the first, which holds `modes`."""
        columns: dict[str, Array] = {}
        with np.errstate(over="ignore"):
            if self.size:
                scale = self.size[0] / self.size[1] ** 2 / FLUX_UNITS[self.unit]
                columns |= {name: scale * values for name, values in intensities.items()}
            if self.options.brightness_temperature:
                first = next(iter(intensities.values()))
                columns["brightness_temperature"] = first * (LIGHT_SPEED / nu) ** 2 / (modes * BOLTZMANN)
        return columns

    def write(self, field: str, electrons: Population, notes: list[str], columns: dict[str, Array]) -> None:
        """Write the columns under the notes, in format 1."""
        options = self.options
        lines = [f"pycyclo {metadata.version('pycyclo')} {options.command}, format 1", field]
        lines += [f"{name} = {value!r}" for name in ("kT_keV", "temperature") for value in getattr(options, name)]
        lines += [f"electrons: {describe(part)}, with n_e in 1/cm^3" for part in electrons.components]
        if options.plasma_density is not None:
            lines.append(f"plasma_density = {options.plasma_density!r} 1/cm^3")
        lines += notes
        if self.size:
            lines.append("area = {!r} cm^2, distance = {!r} cm".format(*self.size))
        lines.append("units: " + ", ".join(f"{name} in {_UNITS.get(name, self.unit)}" for name in columns))
        rows = (",".join(f"{value:.12e}" for value in row) for row in np.column_stack(list(columns.values())).tolist())
        text = "\n".join([*(f"# {line}" for line in lines), ",".join(columns), *rows, ""])
        if self.path:
            write_whole(self.path, text)
        else:
            sys.stdout.write(text)
