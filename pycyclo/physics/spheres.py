"""The flux that an observer receives from a uniform sphere."""

from __future__ import annotations

from typing import Any, TypedDict, Unpack, overload

from ..engine.core import core
from ..engine.point_warnings import warn_if
from ..errors import PycycloWarning
from ..hints import Array, ArrayLike, Harmonics, Many, Values
from .backgrounds import background_points
from .populations import Population
from .source import EMISSION, Source, column_numbers

FLUX_UNIT = "erg / (s cm2 Hz)"
_LARGEST_SHIFT = 1e6
_ONE_COLUMN = column_numbers((EMISSION, "I"))


class _Options(TypedDict, total=False):
    redshift: ArrayLike
    doppler: ArrayLike
    background: Any
    harmonics: Harmonics
    rtol: float


@overload
def sphere(
    nu: Many, B: ArrayLike, electrons: Population, *, radius: ArrayLike, distance: ArrayLike, **more: Unpack[_Options]
) -> Array: ...
@overload
def sphere(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    *,
    radius: ArrayLike,
    distance: ArrayLike,
    **more: Unpack[_Options],
) -> Values: ...
def sphere(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    *,
    radius: ArrayLike,
    distance: ArrayLike,
    redshift: ArrayLike = 0.0,
    doppler: ArrayLike = 1.0,
    background: Any = None,
    harmonics: Harmonics = None,
    rtol: float = 1e-4,
) -> Any:
    """Return the flux density of a uniform sphere in a tangled field, including its self-absorption.

    `nu` is the observed frequency. `B`, `electrons` and `radius` are in the source's own frame, where the frequency is
    (1 + redshift) nu / doppler. The other arguments are those of `emissivity`.

    Parameters
    ----------
    radius : array_like or Quantity
        The radius of the sphere in cm.
    distance : array_like or Quantity
        The luminosity distance in cm.
    redshift, doppler : array_like
        The cosmological redshift, and the Doppler factor of the source's motion.
    background : Coefficients, optional
        The coefficients of any other process in the sphere, at the frequency in its own frame, or a list of them.

    Returns
    -------
    float or ndarray
        The flux density in erg/s/cm^2/Hz. One jansky is 1e-23 of that.

    See Also
    --------
    intensity : A uniform slab.

    Examples
    --------
    >>> import pycyclo as pc
    >>> tail = pc.PowerLaw(index=3, gamma_min=10, gamma_max=1e5, n_e=100)
    >>> flux = pc.sphere(1e10, 0.5, tail, radius=1e16, distance=3e25)
    >>> print(f"{flux / 1e-26:.1f} mJy")
    9.2 mJy
    """
    source = Source(nu, B, electrons, None)
    given = source.given.unless_empty()
    others = background_points(source, background)
    size, far = given.number("radius", radius, "cm"), given.number("distance", distance, "cm", 1e-60)
    shift = given.number("redshift", redshift, "", 1 / _LARGEST_SHIFT - 1, _LARGEST_SHIFT - 1)
    boost = given.number("doppler", doppler, "", 1 / _LARGEST_SHIFT, _LARGEST_SHIFT)
    values, flags = source.run(
        core.spheres, given.shape, [*others, size, far, shift, boost], _ONE_COLUMN, harmonics, rtol
    )
    warn_if(PycycloWarning, "the distance is smaller than the radius; both must be in cm", given, far < size)
    source.report(flags)
    return given.result(values[0], FLUX_UNIT)
