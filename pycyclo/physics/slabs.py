"""The self-absorbed spectrum that leaves a uniform slab."""

from __future__ import annotations

from collections.abc import Mapping
from math import pi
from typing import Any, Generic, NamedTuple, Unpack, overload

import numpy as np

from ..constants import ELECTRON_CHARGE
from ..engine.core import core
from ..engine.driver import Routine
from ..engine.point_warnings import warn_if
from ..errors import AccuracyWarning
from ..hints import Array, ArrayLike, Harmonics, Many, Medium, T_co, Values, View
from .backgrounds import reduced_background
from .populations import Population
from .source import POLARIZATIONS, Source

INTENSITY_UNIT = "erg / (s cm2 Hz sr)"
INFINITE_INTENSITY = "the intensity is infinite: a maser that never saturates, or the peak of a single energy"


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
    if sum(value is not None for value in (depth, length, size_parameter)) != 1:
        raise TypeError("give the slab's size as exactly one of depth and size_parameter; depth, or length, is in cm")
    if str(getattr(depth, "unit", "cm")) == "":
        raise ValueError("depth must be convertible to cm: it is the slab's length, and not an optical depth")
    if size_parameter is None:
        return source.given.number(*(("depth", depth) if length is None else ("length", length)), "cm")
    size = source.given.number("size_parameter", size_parameter, "")
    density = source.electrons._density
    # An empty slab emits nothing at any depth.
    return np.asarray(size * source.field / (4 * pi * ELECTRON_CHARGE * np.where(density > 1e-150, density, np.inf)))


def _emergent(
    source: Source, size: tuple[Any, Any, Any], background: Any, wanted: list[int], harmonics: Harmonics, rtol: float
) -> list[Array]:
    if background is not None:
        source.given = source.given.unless_empty()  # A slab without electrons still needs its length.
    depth, through = _depth(source, *size), Routine(core.tangled_slab, {"intensity": 1})
    others = None if background is None else reduced_background(source, background)
    values = source.reduced(harmonics, rtol)
    if others is not None:
        values = [np.asarray(own + more) for own, more in zip(values, others, strict=True)]
    pairs = zip(values[: len(values) // 2], values[len(values) // 2 :], strict=True)
    results = [through(emissivity=j, absorption=alpha, depth=depth)[0] for j, alpha in pairs]
    if source.angle is not None:
        ordinary, extraordinary = results
        light = {"I": np.asarray(ordinary + extraordinary), "O": ordinary, "X": extraordinary}
        names = [POLARIZATIONS[index] for index in wanted]
        if "Q" in names or "V" in names:
            light["Q"], light["V"] = Routine(core.stokes_of_modes, {"linear": 1, "circular": 1})(
                ordinary=ordinary, extraordinary=extraordinary, ratio=source.axial_ratio()
            )
        results = [light[name] for name in names]
    warn_if(AccuracyWarning, INFINITE_INTENSITY, source.given, np.isinf(results[0]))
    return results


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

    At an angle, the two modes travel separately, as they do under strong Faraday rotation. With a `plasma_density`,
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
    wanted = [source.polarization_index(polarization)]
    (result,) = _emergent(source, (depth, length, size_parameter), background, wanted, harmonics, rtol)
    return source.given.result(result, INTENSITY_UNIT)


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
    wanted = list(range(len(POLARIZATIONS)))
    results = _emergent(source, (depth, length, size_parameter), background, wanted, harmonics, rtol)
    total = results[0]
    finite = (total > 0) & np.isfinite(total)
    linear, circular = (np.divide(part, total, out=np.zeros_like(total), where=finite) for part in results[1:3])
    named = {
        name: source.given.result(result, INTENSITY_UNIT) for name, result in zip(POLARIZATIONS, results, strict=True)
    }
    return Slab(named, source.given.result(linear, ""), source.given.result(circular, ""))
