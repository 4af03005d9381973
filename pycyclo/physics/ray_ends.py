"""What a ray takes beside its cells: the light that enters from behind, and the coefficients of other processes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..constants import HERTZ_PER_GAUSS
from ..engine.arguments import Arguments, require, within
from ..engine.axes import Axes, axes_of, check_axes
from ..engine.containers import Array, unwrap, wrap
from ..engine.doubts import warn_if
from ..errors import AccuracyWarning
from .coefficients import Coefficients, RefractedCoefficients
from .collisions import collisional_index
from .slabs import INTENSITY_UNIT
from .source import ABSORPTION, EMISSION, UNITS, Source
from .stokes import StokesCoefficients

_BRIGHTEST = 1e200
_WHICH_MODE = (
    "the background does not say in which mode it is emitted, so it is taken for free-free emission; "
    "pass what coefficients or free_free returns for the same plasma_density, or a list of those"
)
FARADAY = "rho"
#: The eight coefficients in their order, each as a quantity and a polarisation.
EIGHT = [(quantity, key) for quantity in (EMISSION, ABSORPTION) for key in "IQV"] + [(FARADAY, "Q"), (FARADAY, "V")]
Rows = dict[tuple[str, str], Array]


def _stokes_parts(incoming: Any, rays: tuple[int, ...]) -> list[Any] | None:
    """Return I, Q, U and V of `incoming`, or None if it is an intensity for each ray."""
    if isinstance(incoming, tuple):
        if len(incoming) != 4:
            raise ValueError(f"incoming must be (I, Q, U, V) or an array of I, not a tuple of {len(incoming)}")
        return list(incoming)
    listed = isinstance(incoming, list)
    shape = (len(incoming),) if listed else np.shape(incoming) or (len(getattr(incoming, "colnames", ())),)
    if shape[0] != 4:
        return None
    if listed:
        shape = (4, *np.broadcast_shapes(*map(np.shape, incoming)))
    fits = len(shape) <= len(rays) and all(a in (1, b) for a, b in zip(shape[::-1], rays[::-1], strict=False))
    if fits and listed:
        raise ValueError("incoming is ambiguous for four rays: give (I, Q, U, V) as a tuple, or I as an array")
    if fits or listed:
        return None if fits else incoming
    # The container is opened whole, since its rows may not carry its unit or its mask.
    values, mask, had_units = unwrap("incoming", incoming, INTENSITY_UNIT)
    return [wrap(values[k], None if mask is None else mask[k], INTENSITY_UNIT if had_units else None) for k in range(4)]


def incoming_light(incoming: Any, rays: tuple[int, ...], axes: Axes) -> tuple[Arguments, list[Any]]:
    """Return I, Q, U and V, with the shape, the units and the mask that they and the rays have."""
    given = Arguments()
    given.include("the rays", rays, axes)
    if incoming is None:
        return given, [0.0] * 4
    if (parts := _stokes_parts(incoming, rays)) is None:
        return given, [given.number("incoming", incoming, INTENSITY_UNIT, high=_BRIGHTEST), 0.0, 0.0, 0.0]
    inner = {place: axis for place, axis in axes_of(incoming).items() if -place < np.ndim(incoming)}
    check_axes({"the rays": axes, "incoming": inner})
    i, *polarized = (
        given.number(f"incoming {name}", value, INTENSITY_UNIT, 0.0 if name == "I" else -_BRIGHTEST, _BRIGHTEST)
        for name, value in zip("IQUV", parts, strict=True)
    )
    degree = np.hypot(np.hypot(polarized[0], polarized[1]), polarized[2])
    i = given.admit("incoming I", i, degree <= i * (1 + 1e-6), "at least sqrt(Q^2 + U^2 + V^2)", degree)
    return given, [i, *polarized]


def _coefficient(given: Arguments, quantity: str, key: str, value: Any) -> Array:
    name = f"background {quantity} {key}".rstrip()
    array = given.convert(name, value, UNITS.get(quantity, UNITS[ABSORPTION]))
    if quantity != EMISSION:
        return given.admit(name, array, ~np.isnan(array), "a number", 0.0)
    lowest = -_BRIGHTEST if key in ("Q", "V") else 0
    if array.size and within(array, lowest, _BRIGHTEST):
        return array
    return given.admit(name, array, (array >= lowest) & (array <= _BRIGHTEST), f"from {lowest:g} to 1e+200", 0.0)


def _rows(source: Source, given: Arguments, background: Any) -> Rows:
    modal = source.plasma is not None and source.angle is not None
    if isinstance(background, StokesCoefficients):
        if source.angle is None:
            raise ValueError("background has polarisations, but the ray has no angle")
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
            raise ValueError("background has polarisations, but the ray has no angle")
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
    doubt = (1 - index2) / index2 * np.minimum(HERTZ_PER_GAUSS * source.field / np.maximum(source.nu, 1e-30), 1)
    warn_if(AccuracyWarning, _WHICH_MODE, given, doubt > 1e-2)
    return index2


def has_modes_alone(background: Any) -> bool:
    """Return whether a background gives O and X without I, so that only a ray of modes can take it."""
    if isinstance(background, Mapping):
        return "I" not in background
    return isinstance(background, tuple | list) and any(map(has_modes_alone, background))


def background_rows(source: Source, given: Arguments, background: Any) -> Rows:
    """Return the sum of the backgrounds' coefficients, as transfer takes them."""
    several = isinstance(background, list) and all(
        isinstance(it, Coefficients | StokesCoefficients) for it in background
    )
    total: Rows = {}
    for one in [] if background is None else background if several else [background]:
        rows = _rows(source, given, one)
        if (EMISSION, "I") in rows:
            degree = np.hypot(rows.get((EMISSION, "Q"), 0), rows.get((EMISSION, "V"), 0))
            whole = rows[EMISSION, "I"]
            require("background emissivity I", whole, degree <= whole * (1 + 1e-3), "at least sqrt(Q^2 + V^2)")
        total |= {key: np.asarray(total[key] + row) if key in total else row for key, row in rows.items()}
    return total
