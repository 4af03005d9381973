"""Polarised transfer along straight lines, through uniform cells or through samples of a medium."""

from __future__ import annotations

from copy import copy
from typing import Any, Generic, NamedTuple, TypedDict, Unpack, overload

import numpy as np

from ..engine.arguments import (
    LARGEST_INPUT,
    Arguments,
    ShapeError,
    checked_rtol,
    choice,
    everywhere,
    is_continuous,
)
from ..engine.axes import moved
from ..engine.core import numbers
from ..engine.driver import SHARED_MEMORY, options_of
from ..errors import PycycloWarning, warn
from ..hints import Array, ArrayLike, Many, T_co, Values
from .backgrounds import background_points, has_modes_alone
from .flags import report
from .incoming import incoming_light
from .populations import Population
from .slabs import INTENSITY_UNIT
from .source import Source
from .stokes import require_faraday
from .tracers import Path, trace

COUPLINGS = {"exact": numbers.COUPLING_EXACT, "weak": numbers.COUPLING_WEAK, "strong": numbers.COUPLING_STRONG}
EMERGING = {"elliptical": numbers.EMERGE_ELLIPTICAL, "circular": numbers.EMERGE_CIRCULAR}
#: Every sample has been checked, so what the Fortran refuses lies between two.
_BETWEEN_SAMPLES = (
    "gamma_max and gamma_cut must not both be inf at a place between two samples where the index is 1 or less. "
    "An interval takes inf from either of its ends, so give a finite gamma_max at both"
)
_SPECTRUM = "for a spectrum, pass np.asarray(nu)[..., None]"


class Ray(NamedTuple, Generic[T_co]):
    """The light at the near end of each ray, which `ray` returns.

    Attributes
    ----------
    I, Q, U, V : float or ndarray
        The Stokes parameters, in erg/s/cm^2/Hz/sr.
    """

    I: T_co  # noqa: E741
    Q: T_co
    U: T_co
    V: T_co

    @property
    def right(self) -> T_co:
        """The right-handed circular intensity, (I + V)/2."""
        return (self.I + self.V) / 2  # type: ignore[operator, no-any-return]

    @property
    def left(self) -> T_co:
        """The left-handed circular intensity, (I - V)/2."""
        return (self.I - self.V) / 2  # type: ignore[operator, no-any-return]


class _Options(TypedDict, total=False):
    position: ArrayLike | None
    angle: ArrayLike | None
    azimuth: ArrayLike
    incoming: Any
    background: Any
    plasma_density: ArrayLike | None
    coupling: str
    emerge: str
    harmonics: str | None
    rtol: float


def _masked_rays(given: Arguments) -> Any:
    """Return which rays have a masked cell."""
    return np.False_ if given.mask is None else np.atleast_1d(given.mask).any(axis=-1)


def _path(source: Source, length: Any, position: Any, azimuth: Any, with_background: bool) -> Path:
    """Return the checked path. A cell that nothing else fills may have any length, and any azimuth if B = 0."""
    if (length is None) == (position is None):
        raise TypeError("give exactly one of length, for uniform cells, and position, for samples")
    given = source.given.unless_empty(*() if with_background else (source.matter, source.field))
    turn = given.number("azimuth", azimuth, "rad", -LARGEST_INPUT)
    if position is None:
        given.unless_empty(*() if with_background else (source.matter,))
        return Path(turn, given.number("length", length, "cm"), False)
    given.unless_empty()
    places = given.number("position", position, "cm", -LARGEST_INPUT)
    if places.ndim == 0 or places.shape[-1] < 2:
        raise ValueError("position must have two samples or more along its last axis; for one cell, give length")
    steps = np.diff(places, prepend=places[..., :1])
    onward = steps * np.where(places[..., -1:] < places[..., :1], -1, 1) >= 0
    masked = _masked_rays(given)[..., None]
    given.admit("position", places, onward | masked, "in rising or in falling order", 0.0)
    # The positions of a masked ray may be in no order.
    return Path(turn, np.where(masked, 0.0, places) if masked.any() else places, True)


def _check_frequencies(nu: Array, given: Arguments) -> None:
    """Warn if the frequency changes from cell to cell where a spectrum was more likely meant."""
    if nu.shape[-1:] in ((), (1,)) or not ((nu != nu[..., :1]).any(axis=-1) & ~_masked_rays(given)).any():
        return
    if nu.ndim == 1 or all(shape[-1] == 1 for name, shape in given.shapes.items() if name != "nu"):
        warn(PycycloWarning(f"ray takes the last axis of nu for {nu.shape[-1]} cells of one ray; {_SPECTRUM}"))


def _media(source: Source, background: Any) -> list[tuple[Source, Any]]:
    """Return the plasma and the vacuum, each with the rays that lie in it, if any do."""
    if source.angle is None or (source.plasma is not None and everywhere(source.plasma)):
        return [(source, True)]
    filled = np.False_ if source.plasma is None else np.atleast_1d(source.plasma).any(axis=-1)
    if source.continuous and not filled.all():
        raise ValueError("harmonics='continuous' has no Faraday terms, so every ray at an angle needs a plasma_density")
    if source.plasma is None:
        require_faraday(source.electrons)
        return [(source, True)]
    if filled.all() or not source.electrons._has_distribution or has_modes_alone(background):
        return [(source, True)]
    vacuum = copy(source)
    vacuum.plasma = None
    return [(vacuum, ~filled), (source, filled)][: 1 + int(filled.any())]


@overload
def ray(
    nu: Many, B: ArrayLike, electrons: Population, length: ArrayLike | None = None, **options: Unpack[_Options]
) -> Ray[Array]: ...
@overload
def ray(
    nu: ArrayLike, B: ArrayLike, electrons: Population, length: ArrayLike | None = None, **options: Unpack[_Options]
) -> Ray[Values]: ...
def ray(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    length: ArrayLike | None = None,
    *,
    position: ArrayLike | None = None,
    angle: ArrayLike | None = None,
    azimuth: ArrayLike = 0,
    incoming: Any = None,
    background: Any = None,
    plasma_density: ArrayLike | None = None,
    coupling: str = "exact",
    emerge: str = "elliptical",
    harmonics: str | None = None,
    rtol: float = 1e-4,
) -> Ray[Values]:
    """Return I, Q, U and V at the near end of straight lines through a source.

    The last axis of the broadcast arguments runs over the cells or the samples, and the result drops it. **For a
    spectrum, pass** ``nu[:, None]``: a flat list would give one frequency to each cell, and warns.
    The other arguments are those of `stokes_coefficients`, and so are the signs.

    Parameters
    ----------
    length : array_like or Quantity
        The length of each uniform cell, from far to near, in cm.
    position : array_like or Quantity
        In place of `length`, the positions of samples, rising or falling, in cm. The light travels towards the largest.
        Every argument is linear between the samples, and each resonance layer is found, however thin.
    angle : array_like or Quantity, optional
        Between the field and the direction in which the light travels. The default is a tangled field.
    azimuth : array_like or Quantity
        The direction of the projected field, anticlockwise from the Q axis as the observer sees it.
    incoming : tuple or array_like, optional
        What enters from behind each ray: the tuple (I, Q, U, V), such as another `Ray`, or an unpolarised I.
    background : Coefficients or StokesCoefficients, optional
        The coefficients of any other process in each cell, such as `free_free`, or a list of them. A pair of plain
        arrays is unpolarised.
    plasma_density : array_like or Quantity, optional
        With it, the two modes travel separately, and the result is the intensity in the vacuum outside. A ray
        along which it is 0 is in vacuum.
    coupling : {"exact", "weak", "strong"}
        How those modes turn into each other where the field reverses.
    emerge : {"elliptical", "circular"}
        They leave with the ellipses of the last cell, or circular, as from a corona that thins out slowly.
    harmonics : {None, "continuous"}
        "continuous" integrates over the order, which smooths the lines away. At an angle it needs a plasma.
    rtol : float
        With `position`, the accuracy of the result relative to I. With `length`, that of each cell's coefficients.

    Returns
    -------
    Ray
        A named tuple of I, Q, U and V, in erg/s/cm^2/Hz/sr.

    See Also
    --------
    intensity, slab : One uniform cell.

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> nu, field = np.array([86e9, 230e9]), [10.0, 20.0, 30.0]
    >>> light = pc.ray(nu[:, None], field, pc.Thermal(theta_e=10, n_e=1e5), length=1e11, angle=1.0)
    >>> print(np.round(light.Q / light.I, 2))
    [-0.72 -0.77]
    """
    tolerance = checked_rtol(rtol)
    chosen = COUPLINGS[choice("coupling", coupling, COUPLINGS)] + EMERGING[choice("emerge", emerge, EMERGING)]
    if emerge != "elliptical" and plasma_density is None:
        raise ValueError("emerge is about the modes of a plasma, and needs a plasma_density")
    if harmonics is not None and not is_continuous(harmonics):
        raise ValueError(f"a ray takes all harmonics, so harmonics must be None or 'continuous', not {harmonics!r}")
    try:
        source = Source(nu, B, electrons, angle, plasma_density)
        source.choose(harmonics)
        path = _path(source, length, position, azimuth, background is not None)
    except ShapeError as error:
        others = {shape[-1] for name, shape in error.shapes.items() if name != "nu"} - {1}
        if len(others) != 1 or error.shapes.get("nu", (1,))[-1] in {1, *others}:
            raise
        raise ValueError(f"{error}. The last axis runs over the cells; {_SPECTRUM}") from None
    medium = source.given
    media = [(it, inside, background_points(it, background)) for it, inside in _media(source, background)]
    *lines, cells = medium.shape or (1,)
    given, light = incoming_light(incoming, tuple(lines), moved(medium.common_axes(), -1) if medium.axes else {})
    _check_frequencies(source.nu, medium)
    given.has_units |= medium.has_units
    if medium.mask is not None:
        given.add_mask(np.asarray(_masked_rays(medium)))

    shape, settings = (*given.shape, cells), (chosen, isinstance(incoming, Ray), *options_of(tolerance))
    *in_vacuum, (stokes, flags, limits) = [trace(it, shape, path, more, light, settings) for it, _, more in media]
    for other in in_vacuum:
        empty = np.broadcast_to(media[0][1], given.shape).ravel()
        stokes[empty], flags[empty] = other.stokes[empty], other.flags[empty]
    if limits is not None:
        source.report(limits)
    if np.count_nonzero(flags):
        ignored = numbers.FLAG_OF_RAY * numbers.DOUBT_LAYER * source.continuous
        report(flags.reshape(given.shape), given, ignored, *[_BETWEEN_SAMPLES] * path.is_sampled)
    parts = stokes.T.copy().reshape(4, *given.shape)
    if flags.size <= SHARED_MEMORY and given.is_plain:
        return Ray(*parts)
    return Ray(*[given.result(part.copy(), INTENSITY_UNIT) for part in parts])
