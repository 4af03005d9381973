"""The names that a particle file may give its two columns, held against the options that read it."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..constants import LIGHT_SPEED
from ..engine.units import MOMENTUM_C, ForeignUnitError, converted, spelled
from .headers import Label
from .layout import ENERGY_UNITS, Layout
from .reading import Reading, quoted
from .text import ColumnsError

_LOGARITHM = re.compile(r"(log|lg|ln)_?(?:10)?(?:[_ (]+(.*?)\)?|(g|gamma|n|e|p|dn.*))?")
#: The names of the first column, by what they say it is. "energy" does not say which.
_VARIABLES = {
    "gamma": r"g|gam|gamma(?:_e)?|γ|lorentz[ _]?factor",  # noqa: RUF001
    "kinetic": r"e_?k(?:in)?|ke|kinetic[ _]?energy|(?:gamma|γ) ?- ?1|gm1",  # noqa: RUF001
    "total": r"e_?tot(?:al)?|total[ _]?energy",
    "momentum": r"pc?|p/mc|momentum|gamma[ *_]?beta|beta[ *_]?gamma",
    "energy": r"e|e_e|energy",
}
_ANY_VARIABLE = "|".join(_VARIABLES.values())
#: The shortest name comes first, so that E_keV is not E_k in eV.
_UNIT_IN_NAME = re.compile(r"(.*?)([_/]?)(erg|[kmgt]?ev)s?")
_NUMBER = rf"d[nf] ?[/_]?d ?(?:{_ANY_VARIABLE})|[nf]|n_?(?:e|g|gamma)|number|(?:number[ _])?density"
_DERIVATIVE = re.compile(r"d[nf] ?[/_]?d ?(.+)")
_WEIGHTED = re.compile(r"(g|gamma|e|p)(\^|\*\*)?[23]? ?\*? ?d?n([(/_]|d[gep]|$).*|dn/?_?d(ln|log).*")


class Name(NamedTuple):
    """A label without its logarithm, and without a unit that is part of it."""

    text: str
    logarithm: str = ""
    unit: str | None = None

    @property
    def variable(self) -> str | None:
        """What it says that the first column is."""
        return _variable(self.text)

    @property
    def is_number(self) -> bool:
        """Whether it is a name of the second column."""
        return bool(re.fullmatch(_NUMBER, self.text))


class Scales(NamedTuple):
    """The factors that give the energy in mc^2, and the number per mc^2 and per cm^3."""

    energy: float
    number: float


def _variable(name: str) -> str | None:
    name = re.sub(r"^(electron|positron|proton|particle)s?[ _]", "", name)
    return next((kind for kind, pattern in _VARIABLES.items() if re.fullmatch(pattern, name)), None)


def name_of(label: Label) -> Name:
    """Return what a label names."""
    match = _LOGARITHM.fullmatch(label.full)
    name = Name(re.sub(r"\(.*", "", match[2] or match[3] or ""), match[1]) if match else Name(label.name)
    if in_name := _UNIT_IN_NAME.fullmatch(name.text):
        own, separator, unit = in_name.groups()
        if _variable(own or "energy") or (separator and not re.match(rf"({_NUMBER})(\b|_)", own)):
            text = own if _variable(own) else "energy"
            return Name(text, name.logarithm, {it.lower(): it for it in ENERGY_UNITS}[unit])
    return name


def _contradiction(layout: Layout, energy: Name, number: Name) -> str | None:
    """Return how the names contradict the options, if they do."""
    logarithms = {(True, True): "both", (True, False): "energy", (False, True): "number"}
    stated = logarithms.get((bool(energy.logarithm), bool(number.logarithm)))
    kind, chosen = energy.variable, layout.energy or "gamma"
    if "ln" in (energy.logarithm, number.logarithm):
        return f"natural logarithms; convert them to base 10, and read them with {layout.option('log10')}"
    if stated and stated != layout.log10:
        return f"logarithms; read them with {layout.option('log10', stated)}"
    if kind == "gamma" and (chosen not in ("gamma", "total") or layout.energy_unit not in (None, "mc2")):
        return f"gamma; leave out {layout.option('energy')} and {layout.option('energy_unit')}"
    if kind == "energy" and chosen in ("gamma", "momentum"):
        return f"an energy, and not {chosen}; say which it is with {layout.option('energy')}"
    if kind not in (None, "gamma", "energy", chosen):
        return f"{energy.text!r}; read it with {layout.option('energy', kind)}"
    if layout.columns is None and _WEIGHTED.fullmatch(number.text):
        advice = f"convert it, or if it is one, choose it with {layout.option('columns')}"
        return f"{number.text!r}, which is not a number per unit energy; {advice}"
    return None


def _factor(unit: str, *targets: str) -> tuple[int, float]:
    """Return the first of the targets that a unit can be converted to, and the factor."""
    for place, target in enumerate(targets):
        with suppress(ForeignUnitError):
            one, two = converted(np.array([1.0, 2.0]), unit, target)
            if two == 2 * one:
                return place, float(one)
    raise ForeignUnitError(f"it must be convertible to {targets[0]}")


def _energy_scale(layout: Layout, unit: str | None, rest_energy: float) -> float:
    chosen = (ENERGY_UNITS[layout.energy_unit or "mc2"] or rest_energy) / rest_energy
    if unit is None or (not spelled(unit) and "m" not in unit.lower()):
        return chosen
    target = MOMENTUM_C if layout.energy == "momentum" else "erg"
    stated = _factor(unit, target)[1] / rest_energy if spelled(unit) else 1.0
    if layout.energy is None and stated != 1:
        raise ValueError(f"say what it is with {layout.option('energy')}")
    if layout.energy_unit and not np.isclose(stated, chosen, rtol=1e-6, atol=0):
        raise ValueError(f"but {layout.option('energy_unit')} is {layout.energy_unit}")
    return stated


def _number_scale(layout: Layout, unit: str | None, per: float, rest_energy: float) -> float:
    """Return the factor on the numbers, which without a unit of energy are per `per` times mc^2."""
    if unit is None or not spelled(unit):
        return 1 / (per * (layout.volume or 1))
    energies = {"": 1 / per, "erg-1": rest_energy}
    if layout.energy == "momentum":
        energies["s g-1 cm-1"] = rest_energy / LIGHT_SPEED
    targets = [(f"{energy} {volume}".strip(), scale) for volume in ("cm-3", "") for energy, scale in energies.items()]
    place, factor = _factor(unit, *(target for target, _ in targets))
    if layout.volume and targets[place][0].endswith("cm-3"):
        raise ValueError(f"which is per volume already; leave out {layout.option('volume')}")
    return factor * targets[place][1] / (layout.volume or 1)


def _check_names(
    reading: Reading, layout: Layout, labels: list[Label], number: Name, per: str | None, odd: bool
) -> None:
    """Note a header that is `odd`, or whose second name is not the number per unit of the first column."""
    named, is_momentum = quoted(" ".join(it.written for it in labels)), layout.energy == "momentum"
    per = per or _variable(labels[1].variable)
    if is_momentum and number.text == "f":
        reading.problems.append(
            f"in the header {named}, f usually means dN/d^3p, but it was taken as dN/dp, which is 4 pi p^2 f"
        )
    elif odd or _WEIGHTED.fullmatch(number.text) or (per and (per == "momentum") != is_momentum):
        reading.problems.append(f"the header {named} is not understood")


def scales_of(
    reading: Reading, layout: Layout, places: list[int], given: list[str | None], rest_energy: float
) -> Scales:
    """Return the scales that the header and the options give, or refuse where they contradict each other."""
    names = [name_of(reading.header[place]) if reading.header else Name("") for place in places]
    default = "" if names[0].variable == "gamma" else layout.energy_unit or "mc2"
    # Gamma has no unit to assume, and a name or an option may give that of an energy.
    is_known = not default or bool(names[0].unit or layout.energy_unit)
    units = [
        reading.unit(places[0], _ANY_VARIABLE, default and "mc2", given[0], is_known) or names[0].unit,
        reading.unit(places[1], _NUMBER, "cm-3", given[1]),
    ]
    for k, unit in enumerate(units):
        if dex := re.fullmatch(r"dex(?:\((.*)\))?", unit or ""):
            names[k], units[k] = names[k]._replace(logarithm="log"), dex[1]
    understood = bool(names[0].variable), names[1].is_number
    fault = _contradiction(layout, *names)
    # A comment of two words, such as "# Energy spectra", may as well be a title.
    may_be_title = not (reading.is_bare or all(understood)) and reading.text.replace(" ", "").isalpha()
    if fault and not may_be_title:
        raise ColumnsError(f"{reading.table.path}: the header names {fault}")
    per = _variable(match[1]) if (match := _DERIVATIVE.fullmatch(names[1].text)) else None
    if reading.header and given[1] is None:
        labels = [reading.header[place] for place in places]
        _check_names(reading, layout, labels, names[1], per, bool(fault) or not (all(understood) or layout.columns))
        reading.unused += [label.written for label, known in zip(labels, understood, strict=True) if not known]

    def scale(column: int, of_unit: Callable[[str | None], float]) -> float:
        try:
            return of_unit(units[column])
        except ValueError as error:
            if given[column] or not isinstance(error, ForeignUnitError):
                where = f"{reading.table.path}: column {places[column] + 1}"
                raise ColumnsError(f"{where} is in {units[column]}: {error}") from None
        reading.forget_unit(column)
        return of_unit(None)

    energy = scale(0, lambda unit: _energy_scale(layout, unit, rest_energy))
    return Scales(energy, scale(1, lambda it: _number_scale(layout, it, 1 if per == "gamma" else energy, rest_energy)))
