"""The self-absorbed spectrum that leaves a uniform slab."""

from __future__ import annotations

from collections.abc import Mapping
from math import pi, prod
from typing import Any, Generic, NamedTuple, Unpack, overload

import numpy as np

from ..constants import ELECTRON_CHARGE
from ..engine.arguments import common_shape
from ..engine.core import core, numbers
from ..engine.driver import Shared, packed
from ..hints import Array, ArrayLike, Harmonics, Many, Medium, T_co, Values, View
from .backgrounds import background_points
from .populations import Population
from .source import POLARIZATIONS, Source

INTENSITY_UNIT = "erg / (s cm2 Hz sr)"
#: The Fortran's results are the five polarisations, and then the two degrees.
_ALL = np.arange(len(POLARIZATIONS) + 2, dtype=np.intc)


class Slab(NamedTuple, Generic[T_co]):
    """The light that leaves a slab, which `slab` returns.

    Attributes
    ----------
    intensity : dict
        In erg/s/cm^2/Hz/sr, with the keys "I", "Q", "V", "O" and "X".
    linear, circular : float or ndarray
        The signed degrees of polarisation, Q/I and V/I.
    """

    intensity: Mapping[str, T_co]
    linear: T_co
    circular: T_co


class _Size(Medium, total=False):
    length: ArrayLike | None
    size_parameter: ArrayLike | None
    background: Any


class _SizeAndView(_Size, View):
    pass


def _depth(source: Source, depth: Any, length: Any, size_parameter: Any) -> Array:
    if (depth is None) + (length is None) + (size_parameter is None) != 2:
        raise TypeError("give the slab's size as exactly one of depth and size_parameter; depth, or length, is in cm")
    if depth is not None and str(getattr(depth, "unit", "cm")) == "":
        raise ValueError("depth must be convertible to cm: it is the slab's length, and not an optical depth")
    if size_parameter is None:
        return source.given.number(*(("depth", depth) if length is None else ("length", length)), "cm")
    size = source.given.number("size_parameter", size_parameter, "")
    density = source.electrons._density
    # An empty slab emits nothing at any depth.
    return np.asarray(size * source.field / (4 * pi * ELECTRON_CHARGE * np.where(density > 1e-150, density, np.inf)))


def _emergent(
    source: Source, size: tuple[Any, Any, Any], background: Any, columns: Any, harmonics: Harmonics, rtol: float
) -> Any:
    """Return the `columns` of the light. Where only the length varies, the coefficients are computed once."""
    given = source.given
    if background is not None:
        given.unless_empty()  # A slab without electrons still needs its length.
    others = background_points(source, background)
    cells, length = given.shape, _depth(source, *size)
    if cells == given.shape:
        values, flags = source.run(core.slabs, cells, [*others, packed([length])], columns, harmonics, rtol)
    else:
        cells = (1,) * (len(given.shape) - len(cells)) + cells
        own_axes = [axis for axis, extent in enumerate(cells) if extent != given.shape[axis]]
        inner = tuple(given.shape[axis] for axis in own_axes)
        last = list(range(len(cells), len(cells) + len(inner)))
        spread = np.broadcast_to(length, common_shape(length.shape, (1,) * len(cells)))[(..., *[None] * len(inner))]
        spread = np.moveaxis(spread, own_axes + last, last + own_axes)
        lengths = [Shared(spread.reshape(*spread.shape[: len(cells)], prod(inner)))]
        values, flags = source.run(core.slabs, cells, [*others, lengths], columns, harmonics, rtol, inner)
        flags, *values = (
            np.moveaxis(it, last + own_axes, own_axes + last).reshape(given.shape) for it in (flags, *values)
        )
    # A size parameter is how the models of magnetic white dwarfs ask for this very approximation.
    source.report(flags, numbers.FLAG_WEAK_FARADAY * (size[2] is not None))
    return values


@overload
def intensity(
    nu: Many, B: ArrayLike, electrons: Population, depth: ArrayLike | None = None, **options: Unpack[_SizeAndView]
) -> Array: ...
@overload
def intensity(
    nu: ArrayLike, B: ArrayLike, electrons: Population, depth: ArrayLike | None = None, **options: Unpack[_SizeAndView]
) -> Values: ...
def intensity(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    depth: ArrayLike | None = None,
    *,
    length: ArrayLike | None = None,
    size_parameter: ArrayLike | None = None,
    background: Any = None,
    harmonics: Harmonics = None,
    angle: ArrayLike | None = None,
    polarization: str = "I",
    plasma_density: ArrayLike | None = None,
    rtol: float = 1e-4,
) -> Any:
    """Return the intensity that leaves a uniform slab. The other arguments are those of `emissivity`.

    At an angle, the two modes travel separately, as they do under strong Faraday rotation. If the rotation is
    too weak for that, there is a warning, and `ray` is the right call. With a `plasma_density`,
    the result is the intensity in the vacuum outside. Give the slab's size in exactly one of three ways.

    Parameters
    ----------
    length : array_like or Quantity
        The path through the slab along the line of sight, in cm.
    depth : array_like or Quantity
        Another name for `length`. It is **not an optical depth**.
    size_parameter : array_like
        Lambda = 4 pi e n_e length / B, as models of magnetic white dwarfs give it.
    background : Coefficients or StokesCoefficients, optional
        The coefficients of any other process in the slab, such as `free_free`, or a list of them. A pair of plain
        arrays is unpolarised. The modes travel separately, so Faraday terms do not count.

    Returns
    -------
    float or ndarray
        The intensity of one `polarization`, in erg/s/cm^2/Hz/sr.

    See Also
    --------
    slab : Every polarisation at once.
    ray : A source that is not uniform.

    Examples
    --------
    >>> import pycyclo as pc
    >>> hot = pc.Thermal(kT_keV=50, n_e=1e6)
    >>> print(f"{pc.intensity(1e10, 1e3, hot, length=1e9):.2e}")
    1.78e-08
    """
    source = Source(nu, B, electrons, angle, plasma_density)
    column = POLARIZATIONS.index(source.check_polarization(polarization))
    light = _emergent(source, (depth, length, size_parameter), background, _ALL[column : column + 1], harmonics, rtol)
    return source.given.result(light[0], INTENSITY_UNIT)


@overload
def slab(
    nu: Many,
    B: ArrayLike,
    electrons: Population,
    depth: ArrayLike | None = None,
    *,
    angle: ArrayLike,
    **options: Unpack[_Size],
) -> Slab[Array]: ...
@overload
def slab(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    depth: ArrayLike | None = None,
    *,
    angle: ArrayLike,
    **options: Unpack[_Size],
) -> Slab[Values]: ...
def slab(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    depth: ArrayLike | None = None,
    *,
    angle: ArrayLike,
    length: ArrayLike | None = None,
    size_parameter: ArrayLike | None = None,
    background: Any = None,
    harmonics: Harmonics = None,
    plasma_density: ArrayLike | None = None,
    rtol: float = 1e-4,
) -> Slab[Values]:
    """Return every polarisation of `intensity` for the price of one. It has the same arguments, and needs an `angle`.

    Returns
    -------
    Slab
        The five intensities, and the degrees of linear and circular polarisation. The degrees are 0 where nothing
        leaves the slab, and where the intensity is infinite.

    Examples
    --------
    >>> import pycyclo as pc
    >>> light = pc.slab(4e14, 3e7, pc.Thermal(kT_keV=10), angle=1.0, size_parameter=1e4)
    >>> print(f"{light.intensity['I']:.2e} {light.circular:.2f}")
    2.58e+00 0.77
    """
    if angle is None:
        raise ValueError("slab needs an angle; for a tangled field, call intensity")
    source = Source(nu, B, electrons, angle, plasma_density)
    *results, linear, circular = _emergent(source, (depth, length, size_parameter), background, _ALL, harmonics, rtol)
    named = {
        name: source.given.result(result, INTENSITY_UNIT) for name, result in zip(POLARIZATIONS, results, strict=True)
    }
    return Slab(named, source.given.result(linear, ""), source.given.result(circular, ""))
