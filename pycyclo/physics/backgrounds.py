"""The coefficients of other processes, which a ray or a slab adds to those of its electrons."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..constants import HERTZ_PER_GAUSS
from ..engine.arguments import Arguments, require, within
from ..engine.containers import Array
from ..engine.driver import Fixed
from ..engine.point_warnings import warn_if
from ..errors import AccuracyWarning, PycycloWarning, warn
from .coefficients import Coefficients, RefractedCoefficients
from .collisions import collisional_index
from .source import ABSORPTION, EIGHT, EMISSION, UNITS, Source, column_numbers
from .stokes import StokesCoefficients

#: The largest intensity or emissivity that may be given.
BRIGHTEST = 1e200
_WHICH_MODE = (
    "the background does not say in which mode it is emitted, so it is taken for free-free emission; "
    "pass what coefficients or free_free returns for the same plasma_density, or a list of those"
)
_PAIR_OF_PAIRS = (
    "a background that is a list of two plain pairs is read as one emissivity and one absorption. "
    "For two processes, write each pair as pycyclo.Coefficients(j, alpha); for one, give a tuple of two arrays"
)
_NONE = [Fixed(np.empty((0, 0))), Fixed(np.empty(0, np.intc))]
Rows = dict[tuple[str, str], Array]


def _coefficient(given: Arguments, quantity: str, key: str, value: Any) -> Array:
    name = f"background {quantity} {key}".rstrip()
    array = given.convert(name, value, UNITS.get(quantity, UNITS[ABSORPTION]))
    lowest = -np.inf if quantity != EMISSION else -BRIGHTEST if key in ("Q", "V") else 0
    if array.size and within(array, lowest, BRIGHTEST if quantity == EMISSION else np.inf):
        return array
    if quantity != EMISSION:
        return given.admit(name, array, ~np.isnan(array), "a number", 0.0)
    return given.admit(name, array, (array >= lowest) & (array <= BRIGHTEST), f"from {lowest:g} to 1e+200", 0.0)


def _rows(source: Source, given: Arguments, background: Any) -> Rows:
    modal = source.plasma is not None and source.angle is not None
    if isinstance(background, StokesCoefficients):
        if source.angle is None:
            raise ValueError("background has polarisations, but the call has no angle")
        if modal:
            raise ValueError("background emissivity must have the key 'O', as coefficients gives it in a plasma")
        return {key: _coefficient(given, *key, value) for key, value in zip(EIGHT, background, strict=True)}
    if not isinstance(background, tuple | list) or len(background) != 2:
        raise TypeError("background must be a pair of emissivity and absorption, as coefficients returns them")
    rows: Rows = {}
    for quantity, values in zip((EMISSION, ABSORPTION), background, strict=True):
        if not isinstance(values, Mapping):
            value = _coefficient(given, quantity, "", values)
            halved = np.asarray(value / 2) if modal and quantity == EMISSION else value
            rows |= {(quantity, key): halved for key in ("OX" if modal else "I")}
            continue
        if source.angle is None:
            raise ValueError("background has polarisations, but the call has no angle")
        if missing := [key for key in ("OX" if modal else "I") if key not in values]:
            raise ValueError(f"background {quantity} must have the key {missing[0]!r}")
        used = (key for key in ("OX" if modal else "IQV") if key in values)
        rows |= {(quantity, key): _coefficient(given, quantity, key, values[key]) for key in used}
    if source.plasma is not None and not modal:
        rows[EMISSION, "I"] = rows[EMISSION, "I"] / _mean_index(source, given, background)
    return rows


def _mean_index(source: Source, given: Arguments, background: Any) -> Any:
    """Return the mean n^2 of a background's emission in a tangled plasma. Transfer takes the emission over it."""
    if isinstance(background, RefractedCoefficients) and background.index2 is not None:
        return background.index2
    index2 = collisional_index(source)
    # The modes' n^2 differ by about Y (1 - n^2), and the mean depends on which of them the process feeds.
    difference = (1 - index2) / index2 * np.minimum(HERTZ_PER_GAUSS * source.field / np.maximum(source.nu, 1e-30), 1)
    warn_if(AccuracyWarning, _WHICH_MODE, given, difference > 1e-2)
    return index2


def has_modes_alone(background: Any) -> bool:
    """Return whether a background gives O and X without I, so that only a ray of modes can take it."""
    if isinstance(background, Mapping):
        return "I" not in background
    return isinstance(background, tuple | list) and any(map(has_modes_alone, background))


def _is_several(background: Any) -> bool:
    """Tell a list of backgrounds from one pair of emissivity and absorption."""
    if not isinstance(background, tuple | list):
        return False
    if (isinstance(background, list) and not background) or any(
        isinstance(it, Coefficients | StokesCoefficients) for it in background
    ):
        return True
    if isinstance(background, list) and all(isinstance(it, tuple) and len(it) == 2 for it in background):
        warn(PycycloWarning(_PAIR_OF_PAIRS))
    return False


def background_points(source: Source, background: Any) -> list[Any]:
    """Return the sum of the backgrounds' coefficients and their columns, as the Fortran takes them."""
    if background is None:
        return _NONE
    given = source.given
    several = _is_several(background)
    total: Rows = {}
    for one in background if several else [background]:
        rows = _rows(source, given, one)
        if (EMISSION, "Q") in rows or (EMISSION, "V") in rows:
            degree = np.hypot(rows.get((EMISSION, "Q"), 0), rows.get((EMISSION, "V"), 0))
            whole = rows[EMISSION, "I"]
            require("background emissivity I", whole, degree <= whole * (1 + 1e-3), "at least sqrt(Q^2 + V^2)")
        total |= {key: np.asarray(total[key] + row) if key in total else row for key, row in rows.items()}
    return [list(total.values()), Fixed(column_numbers(*total))] if total else _NONE
