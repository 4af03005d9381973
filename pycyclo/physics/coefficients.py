"""Emission and absorption of a population, in a tangled field or at an angle to an ordered one."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Unpack, overload

import numpy as np

from ..engine.core import core, numbers
from ..hints import Array, ArrayLike, Harmonics, Many, Medium, T_co, Values, View
from .populations import Population, Thermal
from .source import ABSORPTION, EMISSION, POLARIZATIONS, UNITS, Source


class Coefficients(NamedTuple, Generic[T_co]):
    """Emissivity and absorption. At an angle, each is a dict with the keys I, Q, V, O and X."""

    emissivity: T_co
    absorption: T_co


class RefractedCoefficients(Coefficients):
    """Those of a tangled field in a plasma. Transfer takes the emissivity over `index2`, its mean n^2."""

    #: None in a copy that `_replace` has made.
    index2: Any = None


def wanted_by(source: Source) -> list[tuple[str, int]]:
    """Return every pair of a quantity and a polarisation that a source has."""
    width = 1 if source.angle is None else len(POLARIZATIONS)
    return [(quantity, index) for quantity in UNITS for index in range(width)]


def coefficients_of(source: Source, arrays: Sequence[Array], index2: Array | None = None) -> Coefficients:
    """Return the arrays of `wanted_by` in the caller's form."""
    results = [source.given.result(it, UNITS[key]) for it, (key, _) in zip(arrays, wanted_by(source), strict=True)]
    if index2 is not None:
        refracted = RefractedCoefficients(*results)
        refracted.index2 = index2[()]
        return refracted
    if source.angle is None:
        return Coefficients(*results)
    width = len(POLARIZATIONS)
    return Coefficients(*(dict(zip(POLARIZATIONS, half, strict=True)) for half in (results[:width], results[width:])))


def _one_thermal_point(quantity: str, nu: Any, B: Any, electrons: Population) -> Any:
    """Return a plain point of which there is nothing to warn, or else None. The general path costs ten times more."""
    if not (type(electrons) is Thermal and electrons._quiet and isinstance(nu, float) and isinstance(B, float)):
        return None
    strongest, lowest, razin = electrons._quiet
    if not (0 <= B <= strongest and nu >= lowest and nu * B >= razin):
        return None
    j, alpha, status = core.cyclo_thermal(nu, B, electrons.theta_e, electrons.n_e, 0)
    return np.float64(j if quantity == EMISSION else alpha) if status == numbers.SUCCESS and alpha < np.inf else None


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
    (result,) = source.compute([(quantity, source.polarization_index(polarization))], harmonics, rtol)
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
    """Return the emissivity in erg/s/cm^3/Hz/sr.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    electrons : Population
        `Thermal`, `PowerLaw`, `Kappa`, `Tabulated`, `Monoenergetic`, any of those times `LossCone` or `Beam`, or a sum.
    harmonics : int or sequence of int, optional
        One harmonic, or several to be summed. The default is all.
    angle : array_like or Quantity, optional
        Between the line of sight and the field, from 0 to pi. The default is a tangled field.
    polarization : {"I", "Q", "V", "O", "X"}
        A Stokes parameter, or the ordinary or extraordinary mode, with j_I = j_O + j_X. Q is negative for
        an electric vector across the field, and V positive if the field points towards the observer.
    plasma_density : array_like or Quantity, optional
        That of all the electrons which refract, in 1/cm^3. The default is a vacuum. Below its cut-off, a mode has
        no emission and an infinite absorption.
    rtol : float
        The relative accuracy, from 1e-9 to 0.1. Tables serve 1e-4 and above.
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
    """Return the absorption coefficient in 1/cm, with alpha_I = (alpha_O + alpha_X)/2. See `emissivity`.

    For thermal electrons it is j / B_nu, with the Planck function. For others it is eq. 9 with the
    derivative on the distribution, without the steps at its ends unless it has `steps=True`.
    An inverted or anisotropic population can make it negative.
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
    """Return emissivity and absorption for the price of one: at an `angle`, in every polarisation. See `emissivity`."""
    source = Source(nu, B, electrons, angle, plasma_density)
    if source.plasma is not None and source.angle is None:
        j, reduced, alpha = source.tangled_plasma(harmonics, rtol)
        return coefficients_of(source, [j, alpha], np.divide(j, reduced, out=np.ones(j.shape), where=reduced > 0))
    return coefficients_of(source, source.compute(wanted_by(source), harmonics, rtol))
