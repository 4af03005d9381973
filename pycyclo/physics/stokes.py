"""The eight coefficients of polarised transfer."""

from __future__ import annotations

from typing import Generic, NamedTuple, overload

from ..hints import Array, ArrayLike, Many, T_co, Values
from .populations import Population
from .source import ABSORPTION, EIGHT, EMISSION, UNITS, Source, column_numbers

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


def require_faraday(electrons: Population) -> None:
    """Refuse the populations that have no Faraday terms."""
    if not electrons._has_distribution:
        raise TypeError("Monoenergetic electrons have no Faraday terms; use a narrow PowerLaw with steps=True")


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
    source = Source(nu, B, electrons, angle)
    require_faraday(electrons)
    results = source.compute(column_numbers(*EIGHT), None, rtol)
    return StokesCoefficients(*map(source.given.result, results, STOKES_UNITS))
