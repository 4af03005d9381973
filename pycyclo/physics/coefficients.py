"""Emission and absorption of a population, in a tangled field or at an angle to an ordered one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Unpack, overload

import numpy as np

from ..engine.core import core, numbers
from ..hints import Array, ArrayLike, Harmonics, Many, Medium, T_co, Values, View
from .populations import Population, Thermal
from .source import ABSORPTION, EMISSION, INDEX, POLARIZATIONS, UNITS, Source, column_numbers


class Coefficients(NamedTuple, Generic[T_co]):
    """The emissivity and the absorption that `coefficients` and `free_free` return.

    Attributes
    ----------
    emissivity, absorption : float, ndarray or dict
        In erg/s/cm^3/Hz/sr and in 1/cm. At an angle, each is a dict with the keys "I", "Q", "V", "O" and "X".
    """

    emissivity: T_co
    absorption: T_co


class RefractedCoefficients(Coefficients):
    """Those of a tangled field in a plasma. A ray divides the emissivity by `index2`, its mean n^2."""

    #: None in a copy that `_replace` has made.
    index2: Any = None


_TANGLED = column_numbers((EMISSION, "I"), (ABSORPTION, "I"))
_REFRACTED = column_numbers((EMISSION, "I"), (ABSORPTION, "I"), (INDEX, "I"))
_POLARIZED = column_numbers(*((quantity, key) for quantity in UNITS for key in POLARIZATIONS))


def wanted_by(source: Source) -> Any:
    """Return the columns of all the coefficients that a source has."""
    return _POLARIZED if source.angle is not None else _TANGLED if source.plasma is None else _REFRACTED


def coefficients_of(source: Source, arrays: Sequence[Array]) -> Coefficients:
    """Return the arrays of `wanted_by` in the caller's form."""
    result, (of_j, of_alpha) = source.given.result, UNITS.values()
    if source.angle is not None:
        rows = iter(arrays)
        return Coefficients(*({key: result(next(rows), unit) for key in POLARIZATIONS} for unit in (of_j, of_alpha)))
    if source.plasma is None:
        return Coefficients(result(arrays[0], of_j), result(arrays[1], of_alpha))
    refracted = RefractedCoefficients(result(arrays[0], of_j), result(arrays[1], of_alpha))
    refracted.index2 = arrays[2][()]
    return refracted


def _one_thermal_point(quantity: str, nu: Any, B: Any, electrons: Population) -> Any:
    """Return a plain point that has no flag, or else None. It needs no array, which makes it several times faster."""
    if not (type(electrons) is Thermal and electrons._is_plain and isinstance(nu, float) and isinstance(B, float)):
        return None
    j, alpha, flagged = core.thermal_point(nu, B, electrons.theta_e, electrons.n_e)
    return None if flagged else np.float64(j if quantity == EMISSION else alpha)


def _coefficient(
    quantity: str,
    nu: Any,
    B: Any,
    electrons: Population,
    harmonics: Harmonics,
    angle: Any,
    polarization: str,
    plasma_density: Any,
    rtol: Any,
) -> Any:
    defaults = (
        harmonics is angle is plasma_density is None and type(rtol) is float and (polarization, rtol) == ("I", 1e-4)
    )
    if defaults and (value := _one_thermal_point(quantity, nu, B, electrons)) is not None:
        return value
    source = Source(nu, B, electrons, angle, plasma_density)
    column = column_numbers((quantity, source.check_polarization(polarization)))
    result = source.compute(column, harmonics, rtol, numbers.FLAG_PLANCK * (quantity == EMISSION))[0]
    return source.given.result(result, UNITS[quantity])


@overload
def emissivity(nu: Many, B: ArrayLike, electrons: Population, **options: Unpack[View]) -> Array: ...
@overload
def emissivity(nu: ArrayLike, B: ArrayLike, electrons: Population, **options: Unpack[View]) -> Values: ...
def emissivity(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    *,
    harmonics: Harmonics = None,
    angle: ArrayLike | None = None,
    polarization: str = "I",
    plasma_density: ArrayLike | None = None,
    rtol: float = 1e-4,
) -> Any:
    """Return the emissivity of a population.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    electrons : Population
        `Thermal`, `PowerLaw`, `Kappa`, `Tabulated`, `Monoenergetic`, any of those times `LossCone` or `Beam`, or a sum.
    harmonics : int, sequence of int or "continuous", optional
        One harmonic, or several to be summed. The default is all.
    angle : array_like or Quantity, optional
        Between the line of sight and the field, from 0 to pi. The default is a tangled field.
    polarization : {"I", "Q", "V", "O", "X"}
        A Stokes parameter, or the ordinary or extraordinary mode, with j_I = j_O + j_X. Q is negative for
        an electric vector across the field, and V positive if the field points towards the observer.
    plasma_density : array_like or Quantity, optional
        The density of all free electrons, in 1/cm^3. The default is a vacuum. Below its cut-off, a mode has
        no emission and an infinite absorption.
    rtol : float
        The relative accuracy, from 1e-9 to 0.1. Below 1e-4 the calls are slower, since no table is that good.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr, with the broadcast shape of the arguments and the population's parameters.
        It is a Quantity if any of those is one.

    See Also
    --------
    absorption, coefficients, intensity

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> hot = pc.Thermal(kT_keV=50, n_e=1e6)
    >>> print(f"{pc.emissivity(1e10, 1e3, hot):.2e}")
    8.91e-16
    >>> pc.emissivity(np.geomspace(1e10, 1e11, 50), 1e3, hot, angle=1.0, polarization="X").shape
    (50,)
    """
    return _coefficient(EMISSION, nu, B, electrons, harmonics, angle, polarization, plasma_density, rtol)


@overload
def absorption(nu: Many, B: ArrayLike, electrons: Population, **options: Unpack[View]) -> Array: ...
@overload
def absorption(nu: ArrayLike, B: ArrayLike, electrons: Population, **options: Unpack[View]) -> Values: ...
def absorption(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    *,
    harmonics: Harmonics = None,
    angle: ArrayLike | None = None,
    polarization: str = "I",
    plasma_density: ArrayLike | None = None,
    rtol: float = 1e-4,
) -> Any:
    """Return the absorption coefficient of a population. The arguments are those of `emissivity`.

    For thermal electrons it is j / B_nu, with the Planck function. For others it comes from the slope of the
    distribution. The steps at its ends count only if it has ``steps=True``.

    Returns
    -------
    float or ndarray
        The absorption in 1/cm, with alpha_I = (alpha_O + alpha_X)/2. An inverted or anisotropic population can make
        it negative.

    See Also
    --------
    emissivity, coefficients

    Examples
    --------
    >>> import pycyclo as pc
    >>> hot = pc.Thermal(kT_keV=50, n_e=1e6)
    >>> print(f"{pc.absorption(1e10, 1e3, hot):.2e}")
    5.00e-08
    """
    return _coefficient(ABSORPTION, nu, B, electrons, harmonics, angle, polarization, plasma_density, rtol)


@overload
def coefficients(
    nu: Many, B: ArrayLike, electrons: Population, *, angle: None = None, **options: Unpack[Medium]
) -> Coefficients[Array]: ...
@overload
def coefficients(
    nu: ArrayLike, B: ArrayLike, electrons: Population, *, angle: None = None, **options: Unpack[Medium]
) -> Coefficients[Values]: ...
@overload
def coefficients(
    nu: Many, B: ArrayLike, electrons: Population, *, angle: ArrayLike, **options: Unpack[Medium]
) -> Coefficients[dict[str, Array]]: ...
@overload
def coefficients(
    nu: ArrayLike, B: ArrayLike, electrons: Population, *, angle: ArrayLike, **options: Unpack[Medium]
) -> Coefficients[dict[str, Values]]: ...
def coefficients(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Population,
    *,
    harmonics: Harmonics = None,
    angle: ArrayLike | None = None,
    plasma_density: ArrayLike | None = None,
    rtol: float = 1e-4,
) -> Coefficients[Any]:
    """Return the emissivity and the absorption together, for the price of one.

    The arguments are those of `emissivity`.

    Returns
    -------
    Coefficients
        The pair of them. At an `angle`, each is a dict with the keys "I", "Q", "V", "O" and "X".

    See Also
    --------
    stokes_coefficients : With the Faraday terms, for polarised transfer.

    Examples
    --------
    >>> import pycyclo as pc
    >>> hot = pc.Thermal(kT_keV=50, n_e=1e6)
    >>> j, alpha = pc.coefficients(1e10, 1e3, hot)
    >>> print(f"{j:.2e} {alpha:.2e}")
    8.91e-16 5.00e-08
    >>> j, alpha = pc.coefficients(1e10, 1e3, hot, angle=1.0)
    >>> print(f"{j['V'] / j['I']:.2f}")
    0.69
    """
    source = Source(nu, B, electrons, angle, plasma_density)
    return coefficients_of(source, source.compute(wanted_by(source), harmonics, rtol))
