"""The eight coefficients of polarised transfer."""

from __future__ import annotations

from typing import Generic, NamedTuple, overload

import numpy as np

from ..engine.arguments import checked_rtol
from ..engine.core import core, numbers
from ..engine.driver import BLOCK, Routine, options
from ..engine.point_warnings import PointWarnings
from ..errors import AccuracyWarning
from ..hints import Array, ArrayLike, Many, T_co, Values
from .populations import Monoenergetic, Population, Thermal
from .source import ABSORPTION, EMISSION, UNITS, Source, check_planck

STOKES_UNITS = [UNITS[EMISSION]] * 3 + [UNITS[ABSORPTION]] * 5


class StokesCoefficients(NamedTuple, Generic[T_co]):
    """The eight coefficients of polarised transfer, which `stokes_coefficients` returns.

    Attributes
    ----------
    j_I, j_Q, j_V : float or ndarray
        The emissivities, in erg/s/cm^3/Hz/sr.
    alpha_I, alpha_Q, alpha_V : float or ndarray
        The absorption coefficients, in 1/cm.
    rho_Q, rho_V : float or ndarray
        Faraday conversion and Faraday rotation, in 1/cm.
    """

    j_I: T_co
    j_Q: T_co
    j_V: T_co
    alpha_I: T_co
    alpha_Q: T_co
    alpha_V: T_co
    rho_Q: T_co
    rho_V: T_co


def has_faraday(electrons: Population) -> bool:
    """Return whether a population has Faraday terms."""
    return not any(isinstance(getattr(part, "population", part), Monoenergetic) for part in electrons.components)


def require_faraday(electrons: Population) -> None:
    """Refuse the populations that have no Faraday terms."""
    if not has_faraday(electrons):
        raise TypeError("Monoenergetic electrons have no Faraday terms; use a narrow PowerLaw with steps=True")


def _component(part: Population, rtol: float, source: Source, problems: PointWarnings) -> list[Array]:
    """Return the coefficients of one component, given checked arguments."""
    kind, points = part._arguments()
    fixed, step = {"kind": kind}, BLOCK if kind == numbers.KIND_THERMAL else 1
    routine = Routine(core.stokes, {"coefficients": len(StokesCoefficients._fields)}, options(rtol=rtol), fixed, step)
    eight = routine(None, problems, **source.points(), **points)
    check_planck(problems, part, eight[3])
    if isinstance(part, Thermal) and np.min(part._plain["theta_e"], initial=1) < 1e-30:
        cause = "the Faraday terms of a cold plasma are infinite at the cyclotron frequency"
        problems.at(AccuracyWarning, cause, np.isinf(eight[6:]).any(axis=0))
    return eight


@overload
def stokes_coefficients(
    nu: Many, B: ArrayLike, electrons: Population, *, angle: ArrayLike, rtol: float = ...
) -> StokesCoefficients[Array]: ...
@overload
def stokes_coefficients(
    nu: ArrayLike, B: ArrayLike, electrons: Population, *, angle: ArrayLike, rtol: float = ...
) -> StokesCoefficients[Values]: ...
def stokes_coefficients(
    nu: ArrayLike, B: ArrayLike, electrons: Population, *, angle: ArrayLike, rtol: float = 1e-4
) -> StokesCoefficients[Values]:
    """Return j and alpha in I, Q and V, with Faraday conversion rho_Q and rotation rho_V.

    Q is positive along the projected field, and V when the field points at the observer. For Q across the field,
    reverse the signs of j_Q, alpha_Q and rho_Q. The manual's page on ray tracing gives the equation of transfer.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    electrons : Population
        Any population but `Monoenergetic`. The Faraday terms of an anisotropic one always count its steps.
    angle : array_like or Quantity
        Between the field and the direction in which the light travels, from 0 to pi.
    rtol : float
        The accuracy, from 1e-9 to 0.1: of j and alpha relative to their I, and of rho relative to hypot(rho, alpha).

    Returns
    -------
    StokesCoefficients
        A named tuple of the eight.

    See Also
    --------
    coefficients : Without the Faraday terms, but with the two modes and a plasma.
    ray : Carries light through cells that have these coefficients.

    Examples
    --------
    >>> import pycyclo as pc
    >>> eight = pc.stokes_coefficients(230e9, 30.0, pc.Thermal(theta_e=10, n_e=1e6), angle=1.0)
    >>> print(f"{eight.j_I:.2e} {eight.j_Q / eight.j_I:.2f} {eight.rho_V:.2e}")
    1.23e-16 -0.76 1.77e-13
    """
    if angle is None:
        raise ValueError("stokes_coefficients needs an angle; for a tangled field, call coefficients")
    source, tolerance = Source(nu, B, electrons, angle), checked_rtol(rtol)
    require_faraday(electrons)
    source.check_physics()
    results = source.summed(lambda part, problems: _component(part, tolerance, source, problems))
    return StokesCoefficients(*map(source.given.result, results, STOKES_UNITS))
