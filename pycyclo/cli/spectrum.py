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
from typing import Any

import numpy as np

from ..constants import HERTZ_PER_GAUSS
from ..engine.arguments import CONTINUOUS, Arguments
from ..engine.containers import Array
from ..physics.coefficients import coefficients
from ..physics.slabs import intensity, slab
from ..physics.source import POLARIZATIONS, Source
from . import electrons as electron_options
from . import grid, output


def add_medium(parser: argparse.ArgumentParser, field_required: bool) -> None:
    """Add the options for the field and the plasma."""
    group = parser.add_argument_group("field and plasma (the default is a tangled field in vacuum)")
    group.add_argument("--B", type=float, required=field_required, help="the magnetic field in gauss")
    angle = group.add_mutually_exclusive_group()
    angle.add_argument("--angle", type=float, metavar="RAD", help="the angle between the line of sight and the field")
    angle.add_argument("--angle-deg", type=float, metavar="DEG", help="the same in degrees")
    group.add_argument(
        "--plasma-density",
        type=float,
        metavar="N",
        help="the density of all the electrons that refract the light, in 1/cm^3",
    )


def _harmonic(text: str) -> int | str:
    try:
        return text if text == CONTINUOUS else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give whole numbers or {CONTINUOUS}, not {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    parser.add_argument(
        "--harmonics",
        type=_harmonic,
        nargs="+",
        metavar="N",
        help=f"sum only these harmonics (default: all); or {CONTINUOUS}, which smooths the lines",
    )
    parser.add_argument(
        "--polarization",
        type=str.upper,
        choices=POLARIZATIONS,
        default="I",
        help="the Stokes parameter or the mode to compute (default I)",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--depth", "--length", type=float, metavar="CM", help="add the intensity out of a slab this long")
    size.add_argument(
        "--size-parameter",
        type=float,
        metavar="LAMBDA",
        help="the same, with the slab's size given as 4 pi e n_e depth / B",
    )
    add_medium(parser, field_required=True)
    for module in (electron_options, grid, output):
        module.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    """Write the spectrum."""
    if CONTINUOUS in (options.harmonics or ()):
        if len(options.harmonics) > 1:
            raise ValueError(f"--harmonics {CONTINUOUS} takes every order, so it stands alone")
        options.harmonics = CONTINUOUS
    electrons, angle, key = electron_options.population(options, {}), options.angle, options.polarization
    if options.angle_deg is not None:
        angle = float(Arguments().number("--angle-deg", options.angle_deg, "", 0, 180)) / 180 * np.pi
    nu = grid.frequencies(options, Arguments().number("B", options.B, "G"), electrons)
    Source(nu, options.B, electrons, angle).check_polarization(key)
    writer = output.Output(options, options.tabulated)
    size = {name: value for name in ("depth", "size_parameter") if (value := getattr(options, name)) is not None}
    if not size and (writer.size or options.brightness_temperature):
        raise ValueError("a flux density or a brightness temperature needs a slab: give --depth or --size-parameter")
    common = {name: getattr(options, name) for name in ("harmonics", "plasma_density", "rtol")} | {"angle": angle}

    def compute(nu: Array) -> dict[str, Any]:
        both = coefficients(nu, options.B, electrons, **common)._asdict()
        columns = both if angle is None else {name: values[key] for name, values in both.items()}
        if not size:
            return columns
        if angle is None:
            columns["intensity"] = intensity(nu, options.B, electrons, **common, **size)
        else:
            out = slab(nu, options.B, electrons, **common, **size)
            columns |= {"intensity": out.intensity[key], "linear": out.linear, "circular": out.circular}
        return columns | writer.observed(nu, {"flux_density": columns["intensity"]}, 1 if key in "OX" else 2)

    notes = ["field: tangled" if angle is None else f"angle = {angle!r} rad, polarization = {key}"]
    notes += [f"{name} = {value!r}{' cm' * (name == 'depth')}" for name, value in size.items()]
    notes.append(f"harmonics = {options.harmonics or 'all'}, rtol = {options.rtol!r}")
    field = f"B = {options.B!r} G, nu_b = {HERTZ_PER_GAUSS * options.B:.10g} Hz"
    writer.write(field, electrons, notes, grid.tabulate(options, nu, compute))
    return 0
