"""Converting between units, which astropy does. Labels are taken as people write them."""

import operator
import re
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..constants import ELECTRON_MASS, LIGHT_SPEED, PROTON_MASS_RATIO

#: What a momentum, a momentum times c, and a density per unit of that are counted in.
MOMENTUM, PROTON_MOMENTUM, MOMENTUM_C, PER_MOMENTUM_C = "m c", "m_p c", "erg / c", "c / (erg cm3)"
#: Each of those may be given in the first unit as it is, or in the second, times this factor.
_TWO_FORMS = {
    MOMENTUM: ("", "g cm / s", 1 / (ELECTRON_MASS * LIGHT_SPEED)),
    PROTON_MOMENTUM: ("", "g cm / s", 1 / (PROTON_MASS_RATIO * ELECTRON_MASS * LIGHT_SPEED)),
    MOMENTUM_C: ("erg", "g cm / s", LIGHT_SPEED),
    PER_MOMENTUM_C: ("erg-1 cm-3", "s / (g cm4)", 1 / LIGHT_SPEED),
}
#: Spellings that astropy does not know, and ours. Each stands for a whole label, in any letter case.
_SPELLINGS = {
    r"|-+|1|none|(dimension|unit)less|a\.? ?u\.|arb\w*\.?( units?)?|(\w+ ?/ ?)?m(_?e)? ?c(\^?2)?": "",
    r"°|deg(ree)?s?": "deg",
    r"rad(ian)?s?": "rad",
    r"g|gauss": "G",
    r"teslas?": "T",
    r"°?k|kelvins?": "K",
    r"kev": "keV",
    r"cm": "cm",
    r"km|kilomet(er|re)s?": "km",
    r"met(er|re)s?": "m",
    r"(#|1|n|particles|electrons)? ?(cm ?(\^|\*\*)?[{(]?-3[})]?|(/|per) ?(cm ?(\^|\*\*)?\{?3\}?|cc))": "cm-3",
}
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴µμ", "-1234uu")


class ForeignUnitError(ValueError):
    """A label is no unit, or one of another kind of quantity."""


def spelled(label: str) -> str:
    """Return a label in the words that astropy reads."""
    text = label.translate(_SUPERSCRIPTS).replace("$", "").strip()
    for pattern, name in _SPELLINGS.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            return name
    text = re.sub(r"^(#|particles|electrons) ?", "1 ", text).replace("{", "(").replace("}", ")")
    return re.sub(r"\bergs\b", "erg", text)


def _parsed(text: str) -> Any:
    """Return the astropy unit of a label. astropy itself knows no unit c, and few labels with several slashes."""
    from astropy import units

    top, *below = (part.strip() for part in re.split(r"/(?![^(]*\))", text))
    if below:
        return reduce(operator.truediv, map(_parsed, below), _parsed(top))
    if inner := re.fullmatch(r"\(([^()]*)\)", top):
        return _parsed(inner[1])
    return units.Unit(f"{LIGHT_SPEED} cm / s" if top == "c" else top)


def _by_astropy(values: NDArray[np.float64], given: Any, unit: str) -> NDArray[np.float64]:
    from astropy import units

    equivalencies = {
        "Hz": units.spectral,
        "G": lambda: [(units.G, units.Unit("erg(1/2) cm(-3/2)"))],
        "K": lambda: units.temperature() + units.temperature_energy(),
        "keV": units.temperature_energy,
    }.get(unit, list)()
    if isinstance(given, str):
        given = _parsed(given)
    with np.errstate(all="ignore"):
        quantity = units.Quantity(values, given, subok=True)
        return np.asarray(getattr(quantity, "physical", quantity).to_value(unit, equivalencies))


def converted(values: NDArray[np.float64], given: Any, unit: str) -> NDArray[np.float64]:
    """Return numbers that have the label or the astropy unit `given`, in `unit`. A ValueError says why not."""
    if unit in _TWO_FORMS:
        plain, other, factor = _TWO_FORMS[unit]
        try:
            return converted(values, given, plain)
        except ValueError:
            return factor * converted(values, given, other)
    if isinstance(given, str) and (given == unit or (given := spelled(given)) == unit):
        return values
    try:
        return _by_astropy(values, given, unit)
    except ImportError:
        raise ValueError("to convert units, install astropy") from None
    except (TypeError, ValueError) as error:
        raise ForeignUnitError(str(error).partition(" If this is meant")[0]) from None


def described(unit: str) -> str:
    """Return a unit as a message names it."""
    return unit or "a pure number"
