"""The options that describe a population."""

import argparse
import re
from pathlib import Path

import numpy as np

from ..physics.populations import Kappa, Mixture, Monoenergetic, Population, PowerLaw, Tabulated, Thermal
from ..storage.columns import ColumnsError, read_columns

_DENSITY_NAMES = ("dn_dgamma", "dn/dgamma", "dndgamma", "n")
_LOGARITHM = re.compile(r"(?:^| )(log|lg|ln)_?(10)?[_ ]?(g|gamma|n|dn\S*|(log|lg|ln)\S*|$)( |$)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    group = parser.add_argument_group("electrons (several kinds add up)")
    thermal = group.add_mutually_exclusive_group()
    for flag, name, text in (
        ("--kT-keV", "KT", "temperature in keV"),
        ("--theta-e", "THETA", "kT/mc^2"),
        ("--temperature", "T", "temperature in kelvin"),
    ):
        thermal.add_argument(
            flag, type=float, action="append", default=[], metavar=name, help=f"thermal, with this {text}"
        )
    own_density = "; a further number is its own density"
    for flag, names, text in (
        ("--power-law", "INDEX GAMMA_MIN GAMMA_MAX", "dN/dgamma ~ gamma^-INDEX"),
        ("--kappa", "KAPPA WIDTH", "a kappa distribution"),
        ("--monoenergetic", "GAMMA", "a single energy"),
    ):
        group.add_argument(
            flag, type=float, nargs="+", action="append", default=[], metavar=(names, "N_E"), help=text + own_density
        )
    group.add_argument(
        "--tabulated",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="columns gamma and dN/dgamma (1/cm^3)",
    )
    group.add_argument("--n-e", type=float, help="density in 1/cm^3 of each kind that has none of its own (default 1)")


def read_tabulated(path: Path) -> Tabulated:
    """Return the population in a file of two columns, or in the columns named gamma and dn_dgamma."""
    table = read_columns(path)
    names, values = table.header(("gamma", *_DENSITY_NAMES)), np.array(table.rows)
    density = next((names.index(name) for name in _DENSITY_NAMES if name in names), None)
    if "gamma" in names and density is not None:
        place = names.index("gamma")
    elif any(_LOGARITHM.search(" ".join(words)) for words in table.headings if len(words) <= 2 * values.shape[1]):
        raise ColumnsError(f"{path}: the header names logarithms; give gamma and dN/dgamma themselves")
    elif values.shape[1] == 2 and (not names or "gamma" in names):
        place = names.index("gamma") if names else 0
        density = 1 - place
    else:
        raise ColumnsError(f"{path}: give two columns, gamma and dN/dgamma, or a header with gamma and dn_dgamma")
    order = np.argsort(values[:, place], kind="stable")
    gamma, dn_dgamma = values[order, place], values[order, density]
    for bad, fault in (
        (gamma < 1, "gamma is below 1"),
        (dn_dgamma < 0, "dN/dgamma is negative"),
        (np.diff(gamma, prepend=0) == 0, "this gamma stands twice"),
    ):
        if bad.any():
            raise ColumnsError(f"{path}, line {table.lines[order[np.argmax(bad)]]}: {fault}")
    try:
        return Tabulated(gamma, dn_dgamma)
    except ValueError as error:
        raise ColumnsError(f"{path}: {error}") from None


def population(options: argparse.Namespace) -> Population:
    """Return the sum of the populations that the options give."""
    density = 1.0 if options.n_e is None else options.n_e
    parts: list[Population] = [
        Thermal(**{name: value}, n_e=density)
        for name in ("kT_keV", "theta_e", "temperature")
        for value in getattr(options, name)
    ]
    shared = bool(parts)
    for flag, kind, names in (
        ("power_law", PowerLaw, ("index", "gamma_min", "gamma_max")),
        ("kappa", Kappa, ("kappa", "width")),
        ("monoenergetic", Monoenergetic, ("gamma",)),
    ):
        for numbers in getattr(options, flag):
            if len(numbers) - len(names) not in (0, 1):
                raise ValueError(
                    f"--{flag.replace('_', '-')} takes {' '.join(names).upper()}, and then perhaps a density"
                )
            shared |= len(numbers) == len(names)
            parts.append(kind(**dict(zip((*names, "n_e"), [*numbers, density], strict=False))))
    parts += map(read_tabulated, options.tabulated)
    if not parts:
        raise ValueError("give the electrons, for example as --kT-keV 50 (see --help)")
    if options.n_e is not None and not shared:
        raise ValueError("--n-e would have no effect: every population here has a density of its own")
    return parts[0] if len(parts) == 1 else Mixture(*parts)


def describe(part: Population) -> str:
    """Return one line that states a population."""
    if isinstance(part, Tabulated):
        return (
            f"Tabulated({part.gamma.size} points, gamma from {part.gamma[0]:g} to {part.gamma[-1]:g}, n_e={part.n_e:g})"
        )
    return repr(part)


def energy_range(part: Population) -> tuple[float, float]:
    """Return the kinetic energies, in units of mc^2, between which the emission is worth showing."""
    if isinstance(part, Thermal):
        return part.theta_e, 30 * part.theta_e
    if isinstance(part, Kappa):
        return part.width, 100 * part.width
    if isinstance(part, PowerLaw):
        return part.gamma_min - 1, part.gamma_max - 1
    if isinstance(part, Tabulated):
        return part.gamma[0] - 1, part.gamma[-1] - 1
    return part._typical_energy(), part._typical_energy()
