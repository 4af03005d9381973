"""Polarised transfer along straight lines of cells."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import LARGEST_INPUT, Arguments, checked_rtol, choice
from ..engine.axes import moved
from ..engine.containers import Array
from ..engine.core import core, numbers
from ..engine.driver import Job, most_points, options, piece, report
from ..errors import AccuracyWarning, warn
from .populations import Population
from .ray_ends import EIGHT, background_rows, incoming_light
from .slabs import INTENSITY_UNIT
from .source import ABSORPTION, EMISSION, POLARIZATIONS, Source
from .stokes import require_faraday

COUPLINGS = {"exact": numbers.COUPLING_EXACT, "weak": numbers.COUPLING_WEAK, "strong": numbers.COUPLING_STRONG}
_TEN = [(quantity, key) for quantity in (EMISSION, ABSORPTION) for key in POLARIZATIONS]
#: The cells in a batch of rays: enough to hide Python's share of the time, if they are thermal and if they are not.
_THERMAL_BATCH, _BATCH = 8192, 256


class Ray(NamedTuple):
    """The Stokes parameters at the near end of each ray, in erg/s/cm^2/Hz/sr."""

    I: Any  # noqa: E741
    Q: Any
    U: Any
    V: Any

    @property
    def right(self) -> Any:
        """The right-handed circular intensity, (I + V)/2."""
        return (self.I + self.V) / 2

    @property
    def left(self) -> Any:
        """The left-handed circular intensity, (I - V)/2."""
        return (self.I - self.V) / 2


class _Tracer:
    """Rays in batches of a fixed size, so that the memory stays small, and no bit depends on the threads."""

    def __init__(self, source: Source, path: dict[str, Any], background: dict[Any, Array], rtol: float) -> None:
        self.points, self.path, self.background = source.points(), path, background
        self.parts = [part._arguments() for part in source.electrons.components]
        self.options = options(rtol=rtol)[0]
        self.modal = source.plasma is not None and source.angle is not None
        self.statuses: set[Any] = set()
        self.infinite = False

    def _coefficients(self, count: int, **arguments: Any) -> Array:
        """Return one component's eight coefficients for each cell, or in a plasma at an angle its two times five."""
        if self.modal:
            both = np.empty((2, count, len(POLARIZATIONS)))
            status = core.polarized_plasma(**arguments, emissivity=both[0].T, absorption=both[1].T)
            values = np.hstack(list(both))
        elif "angle" in arguments:
            values = np.empty((count, len(EIGHT)))
            status = core.stokes(**arguments, coefficients=values.T)
        else:
            values, (j, alpha, index2) = np.zeros((count, len(EIGHT))), np.ones((3, count))
            if "plasma" in arguments:
                status = core.tangled_plasma(**arguments, emissivity=j, absorption=alpha, index2=index2)
            else:
                status = core.tangled(**arguments, emissivity=j, absorption=alpha)
            values[:, 0], values[:, 3] = j / index2, alpha
        self.statuses.add(status)
        return values

    def trace(self, shape: tuple[int, ...], start: int, stop: int, incoming: Array, coupling: int, out: Array) -> None:
        """Fill `out` with the rays of the cells from `start` to `stop`."""

        def cut(named: dict[Any, Any]) -> dict[Any, Any]:
            return {name: piece(value, shape, start, stop) for name, value in named.items()}

        points = cut(self.points)
        values, *others = (
            self._coefficients(stop - start, **points, **cut(own), kind=kind, **self.options)
            for kind, own in self.parts
        )
        for more in others:
            values += more
        if "plasma" not in points and not np.isfinite(values.sum()):
            self.infinite = True
        for key, row in cut(self.background).items():
            values[:, (_TEN if self.modal else EIGHT).index(key)] += row
        ends = {**cut(self.path), "incoming": incoming, "stokes": out.T}
        if self.modal:
            j, alpha = np.vsplit(values.T, 2)
            self.statuses.add(core.transfer_modes(**points, emissivity=j, absorption=alpha, coupling=coupling, **ends))
        else:
            self.statuses.add(core.transfer(values.T, **ends))


def _path(source: Source, length: Any, azimuth: Any, with_background: bool) -> tuple[Arguments, dict[str, Any]]:
    """Return the checked length and azimuth. A cell that nothing else fills may have any, and any azimuth if B = 0."""
    given = source.given.unless_empty(*() if with_background else (source.matter, source.field))
    turn = given.number("azimuth", azimuth, "rad", -LARGEST_INPUT)
    given = given.unless_empty(*() if with_background else (source.matter,))
    return given, {"azimuth": turn, "length": given.number("length", length, "cm")}


def ray(
    nu: Any,
    B: Any,
    electrons: Population,
    length: Any,
    *,
    angle: Any = None,
    azimuth: Any = 0,
    incoming: Any = None,
    background: Any = None,
    plasma_density: Any = None,
    coupling: str = "exact",
    rtol: float = 1e-4,
) -> Ray:
    """Return I, Q, U and V at the near end of lines of uniform cells. docs/rays.md gives the signs.

    The last axis of the broadcast arguments runs over the cells, from far to near, and the result drops it. So a
    spectrum is `nu[:, None]`. The other arguments are those of `stokes_coefficients` and `coefficients`.

    Parameters
    ----------
    length : array_like or Quantity
        Of each cell, in cm.
    angle : array_like or Quantity, optional
        Between the field and the direction in which the light travels. The default is a tangled field.
    azimuth : array_like or Quantity
        Of the projected field, anticlockwise from the Q axis as the observer sees it.
    incoming : tuple or array_like, optional
        What enters from behind each ray: the tuple (I, Q, U, V), such as another `Ray`, or an unpolarised I.
    background : Coefficients or StokesCoefficients, optional
        Those of any other process in each cell, such as `free_free`, or a list of them. A pair of plain arrays is
        unpolarised.
    plasma_density : array_like or Quantity, optional
        With it, the two modes travel separately, and the result is the intensity in the vacuum outside.
    coupling : {"exact", "weak", "strong"}
        Of those modes, where the field reverses.
    rtol : float
        That of each cell's coefficients. The step through a cell is exact.
    """
    source, tolerance = Source(nu, B, electrons, angle, plasma_density), checked_rtol(rtol)
    chosen = COUPLINGS[choice("coupling", coupling, COUPLINGS)]
    if plasma_density is None and angle is not None:
        require_faraday(electrons)
    medium, path = _path(source, length, azimuth, background is not None)
    tracer = _Tracer(source, path, background_rows(source, medium, background), tolerance)
    *lines, cells = np.broadcast_shapes((1,), *medium.shapes.values())
    given, light = incoming_light(incoming, tuple(lines), moved(medium.common_axes(), -1))
    source.check_physics()

    rays = np.broadcast_shapes((), *given.shapes.values())
    out = np.empty((prod(rays), 4))
    thermal = plasma_density is None and all(kind == numbers.KIND_THERMAL for kind, _ in tracer.parts)
    most = min(_THERMAL_BATCH if thermal else _BATCH, *(most_points(own) for _, own in tracer.parts))
    batch = max(most // max(cells, 1), 1)

    def evaluate(first: int, last: int) -> None:
        for start in range(first * batch, min(last * batch, len(out)), batch):
            stop = min(start + batch, len(out))
            behind = piece(light, rays, start, stop)
            if cells:
                tracer.trace((*rays, cells), start * cells, stop * cells, behind, chosen, out[start:stop])
            else:
                out[start:stop] = behind.T

    Job(evaluate, -(-len(out) // batch), 1, 16).finish()
    report(tracer.statuses)
    if np.isinf(out[:, 0]).any():
        warn("the intensity is infinite: a maser that never saturates, or the peak of a single energy", AccuracyWarning)
    elif tracer.infinite:
        warn("a cell has an infinite coefficient: at a resonance, or where h nu is far above kT", AccuracyWarning)
    given.has_units |= medium.has_units
    if medium.mask is not None:
        given.add_mask(np.asarray(np.atleast_1d(medium.mask).any(axis=-1)))
    return Ray(*(given.result(np.ascontiguousarray(part).reshape(rays), INTENSITY_UNIT) for part in out.T))
