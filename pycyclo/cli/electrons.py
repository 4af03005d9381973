"""The options that describe a population."""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..engine.arguments import Arguments
from ..physics.pitch import Anisotropic, Beam, LossCone
from ..physics.population_base import PARTICLES
from ..physics.populations import VARIABLES, Kappa, Mixture, Monoenergetic, Population, PowerLaw, Tabulated, Thermal
from ..readers.layout import CHOICES, Layout

#: Each kind's option, class and parameters.
_KINDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "power_law": (PowerLaw, ("index", "gamma_min", "gamma_max")),
    "kappa": (Kappa, ("kappa", "width")),
    "monoenergetic": (Monoenergetic, ("gamma",)),
}
_TEMPERATURES = {"kT_keV": "temperature in keV", "theta_e": "kT/mc^2", "temperature": "temperature in kelvin"}
_LAYOUT = ("columns", "log10", "energy", "energy_unit", "volume", "snapshot", "lines")
#: The columns by which a table of cells can give the electrons.
COLUMNS = ("n_e", *_TEMPERATURES, *(name for kind, (_, names) in _KINDS.items() for name in (*names, f"n_{kind}")))


def flag(name: str) -> str:
    """Return the option that sets an attribute."""
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    group = parser.add_argument_group("electrons (several kinds add up)")
    several: dict[str, Any] = {"action": "append", "default": []}
    thermal = group.add_mutually_exclusive_group()
    for (name, text), letter in zip(_TEMPERATURES.items(), ("KT", "THETA", "T"), strict=True):
        thermal.add_argument(flag(name), type=float, metavar=letter, help=f"thermal, with this {text}", **several)
    texts = "dN/dgamma ~ gamma^-INDEX", "a kappa distribution", "a single energy"
    for (kind, (_, names)), text in zip(_KINDS.items(), texts, strict=True):
        letters = " ".join(names).upper(), "N_E"
        text += "; an optional last number is its density"
        group.add_argument(flag(kind), type=float, nargs="+", metavar=letters, help=text, **several)
    group.add_argument(
        "--tabulated", type=Path, metavar="FILE", help="a table of gamma and dN/dgamma, in 1/cm^3", **several
    )
    group.add_argument("--n-e", type=float, help="density in 1/cm^3 of each kind that has none of its own (default 1)")
    group.add_argument(
        "--particle", choices=PARTICLES, default="electron", help="the particle of all populations (default electron)"
    )
    group.add_argument("--gamma-cut", type=float, metavar="GAMMA", help="cut the power laws off exponentially")
    group.add_argument(
        "--variable", choices=VARIABLES, help="the variable in which the power laws are straight (default gamma)"
    )
    group.add_argument("--steps", action="store_true", help="count the ends of power laws and tables in the absorption")
    pitch = group.add_mutually_exclusive_group()
    for name in ("--loss-cone", "--beam"):
        text = "a factor in pitch angle, on the non-thermal kinds if there are any"
        pitch.add_argument(name, type=float, nargs=2, metavar=("RAD", "WIDTH"), help=text)

    file = parser.add_argument_group("how to read a --tabulated file")
    file.add_argument(
        "--columns",
        nargs="+",
        metavar="NAME",
        help="the columns of the energy and the number, by name or position; for example gamma 2[m-3]",
    )
    file.add_argument(
        "--log10", choices=CHOICES["log10"], nargs="?", const="both", help="which columns hold logarithms to base 10"
    )
    file.add_argument(
        "--energy",
        choices=CHOICES["energy"],
        help="what the energy column holds; the numbers are per unit of that quantity",
    )
    file.add_argument(
        "--energy-unit",
        choices=CHOICES["energy_unit"],
        help="the unit of the energy column; for a momentum, this unit divided by c",
    )
    file.add_argument(
        "--volume",
        type=float,
        metavar="CM3",
        help="the volume of the source, if the numbers are totals and not densities",
    )
    file.add_argument(
        "--snapshot",
        type=int,
        metavar="N",
        help="which of the file's tables to read: 1 is the first, and -1 is the last",
    )
    file.add_argument(
        "--lines", type=int, nargs=2, metavar="N", help="the line numbers of the table's first and last rows"
    )


def _layout(options: argparse.Namespace) -> Layout:
    given = {name: getattr(options, name) for name in _LAYOUT}
    if options.columns:
        given["columns"] = [name for word in options.columns for name in word.split(",") if name]
    if options.volume is not None:
        Arguments().number("--volume", options.volume, "cm3", 1e-30, 1e100)
    return Layout(**given, flags=True)


def _formulas(options: argparse.Namespace, cells: Mapping[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield the class and the parameters of each kind that is not a table. n_e is there if the kind has its own."""
    for name in _TEMPERATURES:
        if name in cells and getattr(options, name):
            raise ValueError(f"both {flag(name)} and a column give the temperature; keep one")
        for value in [cells[name]] if name in cells else getattr(options, name):
            yield Thermal, {name: value}
    for kind, (make, names) in _KINDS.items():
        rows = list(getattr(options, kind))
        if present := [name for name in (*names, f"n_{kind}") if name in cells]:
            if missing := [name for name in names if name not in cells]:
                raise ValueError(f"the column {present[0]} needs a column {missing[0]}")
            rows.append([cells[name] for name in present])
        for numbers in rows:
            if len(numbers) - len(names) not in (0, 1):
                raise ValueError(f"{flag(kind)} takes {' '.join(names).upper()}, and then perhaps a density")
            yield make, dict(zip((*names, "n_e"), numbers, strict=False))


def _refuse_idle(options: argparse.Namespace, formulas: list[tuple[Any, dict[str, Any]]]) -> None:
    laws = any(make is PowerLaw for make, _ in formulas)
    for names, used, reason in (
        (["n_e"], any("n_e" not in it for _, it in formulas), "every population here has a density of its own"),
        (["gamma_cut", "variable"], laws, "there is no power law"),
        (["steps"], laws or options.tabulated, "there is no power law and no table"),
        (_LAYOUT, options.tabulated, "there is no --tabulated file"),
    ):
        for name in names:
            if not used and getattr(options, name) is not None and getattr(options, name) is not False:
                raise ValueError(f"{flag(name)} would have no effect: {reason}")


def population(options: argparse.Namespace, cells: Mapping[str, Any]) -> Population:
    """Return the sum of the populations that the options and the columns of `cells` give."""
    formulas = list(_formulas(options, cells))
    if not (formulas or options.tabulated):
        raise ValueError("give the electrons, for example as --kT-keV 50 (see --help)")
    _refuse_idle(options, formulas)
    shared = {"n_e": cells.get("n_e", 1.0 if options.n_e is None else options.n_e), "particle": options.particle}
    law = {name: value for name in ("gamma_cut", "variable", "steps") if (value := getattr(options, name)) is not None}
    parts: list[Population] = [make(**shared | (law if make is PowerLaw else {}) | own) for make, own in formulas]
    for path in options.tabulated:
        parts.append(Tabulated._read(path, _layout(options), steps=options.steps, particle=options.particle))
    if numbers := options.loss_cone or options.beam:
        factor = (LossCone if options.loss_cone else Beam)(angle=numbers[0], width=numbers[1])
        spared = () if all(isinstance(part, Thermal) for part in parts) else Thermal
        parts = [part if isinstance(part, spared) else factor * part for part in parts]
    return parts[0] if len(parts) == 1 else Mixture(*parts)


def describe(part: Population) -> str:
    """Return one line that states a population."""
    if isinstance(part, Anisotropic):
        return f"{describe(part.population)} * {part.factor!r}"
    if isinstance(part, Tabulated):
        chosen = "".join(f", {name}={value!r}" for name, value in part._chosen().items())
        span = f"gamma from {part.gamma[0]:g} to {part.gamma[-1]:g}"
        return f"Tabulated({part.gamma.size} points, {span}, n_e={part.n_e:g}{chosen})"
    listed = (f"{name}={'cells' if getattr(it, 'ndim', 0) else repr(it)}" for name, it in part._keywords().items())
    return f"{type(part).__name__}({', '.join(listed)})"
