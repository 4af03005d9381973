"""Rays in batches of a fixed size, so that the memory stays small, and no bit depends on the threads."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import LARGEST_INPUT
from ..engine.containers import Array
from ..engine.core import core, numbers
from ..engine.driver import ABSENT, Job, most_points, pieces
from .source import Source

#: The cells in a batch of rays: enough to hide Python's share of the time, if they are thermal and if they are not.
_THERMAL_BATCH, _BATCH = 8192, 256
#: The names of the arguments of `Source.medium`, which an empty sample may lack.
_MEDIUM = "nu", "B", "angle", "plasma_density"


class Path(NamedTuple):
    """The azimuth of the field, and the lengths of uniform cells or the positions of samples."""

    azimuth: Any
    extent: Any
    is_sampled: bool


class Traced(NamedTuple):
    """A row of I, Q, U and V for each ray, the flags of each ray, and those of each cell, or None if none has any."""

    stokes: Array
    flags: Any
    limits: Any


def trace(
    source: Source, shape: tuple[int, ...], path: Path, background: list[Any], light: Any, chosen: tuple[Any, ...]
) -> Traced:
    """Carry the `light` along rays whose points have a `shape`, which ends with the cells or the samples.

    `chosen` is the Fortran's coupling, whether the light is that of another ray, and the options.
    """
    electrons, points, azimuth, (coupling, chained, *options) = source.electrons, source.points(), path.azimuth, chosen
    wanted = numbers.DOUBT_ACROSS * (path.is_sampled and not electrons._has_distribution)
    if source.plasma is not None and source.angle is not None:
        wanted += numbers.DOUBT_PHASE + chained * numbers.DOUBT_MODES
    if path.is_sampled:
        azimuth = source.given.as_given("azimuth", azimuth)
        for k, name in enumerate(_MEDIUM):
            points[k] = points[k] if points[k] is ABSENT else source.given.as_given(name, points[k])
    total = np.minimum(electrons._density, LARGEST_INPUT) if wanted else 0.0
    points += [total, *background, azimuth, path.extent, coupling, wanted]
    rays, cells = prod(shape[:-1]), shape[-1]
    stokes, flags, flagged = np.empty((rays, 4)), np.zeros(rays, np.intc), []
    compiled = core.sampled_rays if path.is_sampled else core.cell_rays

    def batch(start: int, stop: int) -> None:
        (incoming,), limits = pieces([light], shape[:-1], start, stop), np.empty((stop - start) * cells, np.intc)
        if not cells:
            stokes[start:stop] = incoming.T
            return
        own = pieces(points, shape, start * cells, stop * cells)
        compiled(*own, incoming, stokes[start:stop].T, limits, flags[start:stop], *options)
        if np.count_nonzero(limits):
            flagged.append((start * cells, limits.astype(np.int8)))

    def evaluate(first: int, last: int) -> None:
        for start in range(first * size, min(last * size, rays), size):
            batch(start, min(start + size, rays))

    quick = not path.is_sampled and source.plasma is None and electrons._is_thermal
    size = max((_THERMAL_BATCH if quick else min(_BATCH, most_points(points))) // max(cells, 1), 1)
    if 0 < rays <= size:
        batch(0, rays)
    else:
        Job(evaluate, -(-rays // size), 1, 16).finish()
    if not flagged:
        return Traced(stokes, flags, None)
    every = np.zeros(prod(shape), np.int8)
    for start, own in flagged:
        every[start : start + own.size] = own
    return Traced(stokes, flags, every.reshape(shape))
