"""What the header of a particle file says of its two columns, held against the options that read it."""

import re
from typing import NamedTuple

import numpy as np

from ..constants import LIGHT_SPEED
from ..engine.units import MOMENTUM_C, converted, spelled
from .headers import Heading, Label, label_of
from .layout import ENERGY_UNITS, Layout
from .table import Columns, Use
from .text import ColumnsError

_LOGARITHM = re.compile(r"(log|lg|ln)_?(?:10)?(?:[_ (]+(.*?)\)?|(g|gamma|n|e|p|dn.*))?")
#: The names of the first column, by what they say it is. "energy" does not say which.
_VARIABLES = {
    "gamma": r"g|gam|gamma(_e)?|γ|lorentz.*",  # noqa: RUF001
    "kinetic": r"e_?k(in)?|ke|kin(etic)?.*|(gamma|γ) ?- ?1|gm1",  # noqa: RUF001
    "total": r"e_?tot(al)?|total.*",
    "momentum": r"pc?|p/mc|mom(entum)?|gamma[ *_]?beta|beta[ *_]?gamma",
    "energy": r"e|en(ergy|ergies)?|e_\w+",
}
_UNIT_IN_NAME = re.compile(r"(e|e_?k(?:in)?|energy|.+?(?=[_/]))[_/]?(ergs?|[kmgt]?ev)")
_POWER_OF_ENERGY = r"(g|gamma|γ|e|e_?k|p)"  # noqa: RUF001
_EXPONENT = r"(\^|\*\*)-?[\d.]+|[23²³]"
_WEIGHTED = re.compile(
    rf"{_POWER_OF_ENERGY}({_EXPONENT}|(?= |\*))\W*\w.*|.*[*×·] ?{_POWER_OF_ENERGY}({_EXPONENT})?$"  # noqa: RUF001
    r"|dn ?/?_?d ?(ln|log).*|counts?"
)
_PERHAPS_WEIGHTED = re.compile(rf"{_POWER_OF_ENERGY}_?d?n([(/_]|d[gep]|$).*")
_DERIVATIVE = re.compile(r"d[nf] ?[/_]?d ?\(?(\w+?)\)?(?: ?/?d?v)?")


class Scales(NamedTuple):
    """The factors that give the energy in mc^2, and the number per mc^2 and per cm^3."""

    energy: float
    number: float


def _variable(name: str) -> str | None:
    name = re.sub(r"^(electron|positron|proton|particle)s?[ _]", "", name)
    return next((kind for kind, pattern in _VARIABLES.items() if re.fullmatch(pattern, name)), None)


def _bare(label: Label) -> tuple[str, str]:
    """Return the logarithm that a label names, or "", and the name inside it."""
    if suffixed := re.fullmatch(r"(.+)_(log|lg|ln)_?(?:10)?", label.name):
        return suffixed[2], suffixed[1]
    match = _LOGARITHM.fullmatch(label.full)
    return (match[1], match[2] or match[3] or "") if match else ("", label.name)


def _names_an_energy(label: Label) -> bool:
    name = _bare(label)[1]
    return bool(_variable(name) or _UNIT_IN_NAME.fullmatch(name) or _LOGARITHM.fullmatch(label.full))


def _header(table: Columns, places: list[int]) -> Heading | None:
    """Return the last heading that names the two columns."""
    for heading in reversed(table.headings):
        labels = heading.labels
        if heading.units is not None or not labels:
            continue
        if len(labels) == table.width and (
            _names_an_energy(labels[places[0]]) or _WEIGHTED.match(labels[places[1]].full)
        ):
            return heading
        if table.width == 2 and len(labels) in (3, 4) and _names_an_energy(labels[0]) and _variable(labels[1].name):
            # The second name has a space, as in "E  E dN/dE".
            rest = " ".join(it.full for it in labels[1:])
            return Heading(heading.text, [labels[0], label_of(rest)])
    return None


def _check_logarithms(layout: Layout, logarithms: list[str]) -> str | None:
    stated = "both" if all(logarithms) else "energy" if logarithms[0] else "number" if logarithms[1] else None
    if "ln" in logarithms:
        return (
            f"the header names natural logarithms; convert them to base 10, and read them with {layout.option('log10')}"
        )
    if stated and stated != layout.log10:
        return f"the header names logarithms; read them with {layout.option('log10', stated)}"
    return None


def _check_names(layout: Layout, energy: str, number: str) -> str | None:
    """Return how the names contradict the options, if they do."""
    kind, chosen = _variable(energy), layout.energy or "gamma"
    if kind == "gamma" and (chosen not in ("gamma", "total") or layout.energy_unit not in (None, "mc2")):
        return f"the header names gamma; leave out {layout.option('energy')} and {layout.option('energy_unit')}"
    if kind == "energy" and chosen == "gamma":
        return f"the header names {energy!r}, and not gamma; say what it is with {layout.option('energy')}"
    if kind == "energy" and chosen == "momentum":
        return f"the header names an energy, and {layout.option('energy')} a momentum"
    if kind not in (None, "gamma", "energy", chosen):
        return f"the header names {energy!r}; read it with {layout.option('energy', kind)}"
    if _WEIGHTED.fullmatch(number) or (layout.columns is None and _PERHAPS_WEIGHTED.fullmatch(number)):
        advice = "" if _WEIGHTED.fullmatch(number) else f", or if it is one, choose it with {layout.option('columns')}"
        return f"the header names {number!r}, which is not a number per unit energy; convert it{advice}"
    per = _variable(match[1]) if (match := _DERIVATIVE.fullmatch(number)) else None
    if per and (per == "momentum") != (chosen == "momentum"):
        return f"the header names {number!r}, which is not per unit of the first column as the options give that"
    return None


def _factor(unit: str, *targets: str) -> tuple[int, float]:
    """Return the first of the targets that a unit can be converted to, and the factor."""
    errors = []
    for place, target in enumerate(targets):
        try:
            one, two = converted(np.array([1.0, 2.0]), unit, target)
        except ValueError as error:
            errors.append(str(error))
            continue
        if two == 2 * one:
            return place, float(one)
    raise ValueError(errors[0] if errors else "it is not linear")


def _energy_scale(layout: Layout, unit: str | None, rest_energy: float) -> float:
    chosen = (ENERGY_UNITS[layout.energy_unit or "mc2"] or rest_energy) / rest_energy
    if unit is None or (not spelled(unit) and "m" not in unit.lower()):
        return chosen
    stated = (
        1.0
        if not spelled(unit)
        else _factor(unit, MOMENTUM_C if layout.energy == "momentum" else "erg")[1] / rest_energy
    )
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


def _uses(places: list[int], names: list[str], energy_unit: str) -> list[Use]:
    per = [f"1/{energy_unit}", f"1/cm3/{energy_unit}"] if spelled(energy_unit) else []
    return [
        Use(places[0], names[0], None if _variable(names[0]) == "gamma" else "energy", [energy_unit]),
        Use(places[1], names[1], "density", ["cm-3", *per]),
    ]


def scales_of(table: Columns, layout: Layout, places: list[int], rest_energy: float) -> Scales:
    """Return the scales that the header and the options give, or refuse where they contradict each other."""
    header = _header(table, places)
    labels = [header.labels[place] if header else Label("", "", None) for place in places]
    logarithms, names = (list(it) for it in zip(*map(_bare, labels), strict=True))
    units = [table.unit(header, place, name) for place, name in zip(places, names, strict=True)]
    for k, unit in enumerate(units):
        if dex := re.fullmatch(r"dex(?:\((.*)\))?", unit or ""):
            logarithms[k], units[k] = "log", dex[1]
    # Against an energy, CGS would leave open whether the numbers are per erg.
    if re.fullmatch(r"(?i)normali[sz]ed" + "|cgs" * (layout.energy is None), units[1] or ""):
        units[1] = None
    if in_name := _UNIT_IN_NAME.fullmatch(names[0]):
        names[0], units[0] = in_name[1], units[0] or {it.lower(): it for it in ENERGY_UNITS}[in_name[2].rstrip("s")]
    if fault := _check_logarithms(layout, logarithms) or _check_names(layout, *names):
        raise ColumnsError(f"{table.path}: {fault}")
    table.refuse_stray_units(header, ["cm-3", layout.energy_unit or "", *filter(None, units)])
    table.refuse_unplaced_units(header, _uses(places, names, units[0] or layout.energy_unit or ""))
    column = 0
    try:
        energy = _energy_scale(layout, units[0], rest_energy)
        column, match = 1, _DERIVATIVE.fullmatch(names[1])
        per = 1.0 if match and _variable(match[1]) == "gamma" else energy
        return Scales(energy, _number_scale(layout, units[1], per, rest_energy))
    except ValueError as error:
        raise ColumnsError(f"{table.path}: column {places[column] + 1} is in {units[column]}: {error}") from None
