"""The light that enters a ray from behind."""

from typing import Any

import numpy as np

from ..engine.arguments import Arguments
from ..engine.axes import Axes, axes_of, check_axes
from ..engine.containers import unwrap, wrap
from ..engine.driver import packed
from .backgrounds import BRIGHTEST
from .slabs import INTENSITY_UNIT

_DARK = packed([0.0] * 4)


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


def incoming_light(incoming: Any, rays: tuple[int, ...], axes: Axes) -> tuple[Arguments, Any]:
    """Return I, Q, U and V, with the shape, the units and the mask that they and the rays have."""
    given = Arguments()
    given.include("the rays", rays, axes)
    if incoming is None:
        return given, _DARK
    if (parts := _stokes_parts(incoming, rays)) is None:
        return given, [given.number("incoming", incoming, INTENSITY_UNIT, high=BRIGHTEST), 0.0, 0.0, 0.0]
    inner = {place: axis for place, axis in axes_of(incoming).items() if -place < np.ndim(incoming)}
    check_axes({"the rays": axes, "incoming": inner})
    i, *polarized = (
        given.number(f"incoming {name}", value, INTENSITY_UNIT, 0.0 if name == "I" else -BRIGHTEST, BRIGHTEST)
        for name, value in zip("IQUV", parts, strict=True)
    )
    degree = np.hypot(np.hypot(polarized[0], polarized[1]), polarized[2])
    i = given.admit("incoming I", i, degree <= i * (1 + 1e-6), "at least sqrt(Q^2 + U^2 + V^2)", degree)
    return given, [i, *polarized]
