"""What a ray takes beside its cells: the light that enters from behind, and the coefficients of other processes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.arguments import Arguments, require
from ..engine.containers import Array
from .slabs import INTENSITY_UNIT
from .source import ABSORPTION, EMISSION, UNITS, Source
from .stokes import StokesCoefficients

_BRIGHTEST = 1e200


def _is_stokes(incoming: Any, rays: tuple[int, ...]) -> bool:
    """Return whether `incoming` holds I, Q, U and V, and not an intensity for each ray."""
    if isinstance(incoming, tuple):
        if len(incoming) != 4:
            raise ValueError(f"incoming must be (I, Q, U, V) or an array of I, not a tuple of {len(incoming)}")
        return True
    listed = isinstance(incoming, list)
    if (len(incoming) if listed else next(iter(np.shape(incoming)), 0)) != 4:
        return False
    shape = (4, *np.broadcast_shapes(*map(np.shape, incoming)))
    fits = len(shape) <= len(rays) and all(a in (1, b) for a, b in zip(shape[::-1], rays[::-1], strict=False))
    if fits and listed:
        raise ValueError("incoming is ambiguous for four rays: give (I, Q, U, V) as a tuple, or I as an array")
    return not fits


def incoming_light(incoming: Any, rays: tuple[int, ...]) -> tuple[Arguments, list[Any]]:
    """Return I, Q, U and V, with the shape, the units and the mask that they and the rays have."""
    given = Arguments()
    given.include("the rays", rays)
    if incoming is None:
        return given, [0.0] * 4
    if not _is_stokes(incoming, rays):
        return given, [given.number("incoming", incoming, INTENSITY_UNIT, high=_BRIGHTEST), 0.0, 0.0, 0.0]
    i, *polarized = (
        given.number(f"incoming {name}", value, INTENSITY_UNIT, 0.0 if name == "I" else -_BRIGHTEST, _BRIGHTEST)
        for name, value in zip("IQUV", incoming, strict=True)
    )
    degree = np.hypot(np.hypot(polarized[0], polarized[1]), polarized[2])
    i = given.admit("incoming I", i, degree <= i * (1 + 1e-6), "at least sqrt(Q^2 + U^2 + V^2)", degree)
    return given, [i, *polarized]


def _coefficient(given: Arguments, quantity: str, key: str, value: Any) -> Array:
    name = f"background {quantity} {key}".rstrip()
    array = given.convert(name, value, UNITS[quantity])
    if quantity == ABSORPTION:
        return given.admit(name, array, ~np.isnan(array), "a number", 0.0)
    lowest = -_BRIGHTEST if key in ("Q", "V") else 0
    return given.admit(name, array, (array >= lowest) & (array <= _BRIGHTEST), f"from {lowest:g} to 1e+200", 0.0)


def background_rows(source: Source, background: Any) -> dict[tuple[str, str], Array]:
    """Return the background's coefficients by quantity and polarisation. rho counts as an absorption, in lower case."""
    if background is None:
        return {}
    modal = source.plasma is not None and source.angle is not None
    if isinstance(background, StokesCoefficients):
        background = dict(zip("IQV", background[:3], strict=True)), dict(zip("IQVqv", background[3:], strict=True))
    if not isinstance(background, tuple | list) or len(background) != 2:
        raise TypeError("background must be a pair of emissivity and absorption, as coefficients returns them")
    rows: dict[tuple[str, str], Array] = {}
    for quantity, values in zip((EMISSION, ABSORPTION), background, strict=True):
        if not isinstance(values, Mapping):
            value = _coefficient(source.given, quantity, "", values)
            halved = np.asarray(value / 2) if modal and quantity == EMISSION else value
            rows |= {(quantity, key): halved for key in ("OX" if modal else "I")}
            continue
        if source.angle is None:
            raise ValueError("background has polarisations, but the ray has no angle")
        if missing := [key for key in ("OX" if modal else "I") if key not in values]:
            raise ValueError(f"background {quantity} must have the key {missing[0]!r}")
        keys = (key for key in ("OX" if modal else "IQVqv") if key in values)
        rows |= {(quantity, key): _coefficient(source.given, quantity, key, values[key]) for key in keys}
    if not modal and (EMISSION, "I") in rows:
        degree = np.hypot(rows.get((EMISSION, "Q"), 0), rows.get((EMISSION, "V"), 0))
        total = rows[EMISSION, "I"]
        require("background emissivity I", total, degree <= total * (1 + 1e-3), "at least sqrt(Q^2 + V^2)")
    return rows
