"""Closed forms for one electron."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack, overload

import numpy as np
from scipy.special import gammaln, kve

from ..constants import ELECTRON_CHARGE, HERTZ_PER_GAUSS, POWER_PER_GAUSS
from ..engine.arguments import Arguments
from ..hints import Array, ArrayLike, Energy, Many, Values
from ..physics.electron import AREA_UNIT, POWER_UNIT

#: The Fortran's limits, beyond which nothing radiates: lowest_s and highest_s, and the momentum at_rest.
_LOWEST_S, _HIGHEST_S, _AT_REST = 1e-14, 1e41, 1e-30


def frequency_ratio(nu: Array, field: Array) -> tuple[Any, Array]:
    """Return where anything radiates, and s = nu / nu_b, which is 1 elsewhere."""
    nu_b = HERTZ_PER_GAUSS * field
    radiates = (nu > _LOWEST_S * nu_b) & (nu < _HIGHEST_S * nu_b)
    return radiates, np.where(radiates, nu, 1.0) / np.where(radiates, nu_b, 1.0)


def _electron(form: Callable[..., Any], nu: Any, B: Any, energy: tuple[Any, ...], absorbing: bool = False) -> Any:
    """Evaluate a form in s, p and gamma, whose unit is e^2 nu_b / c or, if `absorbing`, 8 pi e / (3 B)."""
    given = Arguments()
    frequency, field = given.photon(nu, B)
    p = given.momentum(*energy)
    radiates, s = frequency_ratio(frequency, field)
    moving = np.where(p > _AT_REST, p, 1.0)
    values = np.where(radiates & (p > _AT_REST), form(s, moving, np.hypot(1, moving)), 0.0)
    if absorbing:
        return given.result(values * 8 * np.pi * ELECTRON_CHARGE / (3 * np.where(field > 0, field, 1)), AREA_UNIT)
    return given.result(values * POWER_PER_GAUSS * field, POWER_UNIT)


@overload
def cyclotron_power(n: Many, B: ArrayLike, **energy: Unpack[Energy]) -> Array: ...
@overload
def cyclotron_power(n: ArrayLike, B: ArrayLike, **energy: Unpack[Energy]) -> Values: ...
def cyclotron_power(
    n: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
) -> Any:
    """Return the power of harmonic `n`, for beta << 1 and a pitch angle of 90 degrees.

    Returns
    -------
    float or ndarray
        The power in erg/s.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.approximations.cyclotron_power(2, 1e3, beta=0.01):.2e}")
    3.81e-17
    """
    given = Arguments()
    order, field = given.whole("n", n), given.number("B", B, "G")
    p = given.momentum(beta, gamma, momentum)
    with np.errstate(divide="ignore", over="ignore"):
        logarithm = (2 * order + 1) * np.log(order) - gammaln(2 * order + 2) + 2 * order * np.log(p / np.hypot(1, p))
        shape = np.where(field > 0, (order + 1) * np.exp(logarithm), 0.0)
    return given.result(8 * np.pi**2 * POWER_PER_GAUSS * HERTZ_PER_GAUSS * field**2 * shape, "erg / s")


def _synchrotron_function(x: Array) -> Array:
    """Return x int_x^inf K_5/3 = x int_0^inf exp(-x cosh t) cosh(5t/3) / cosh(t) dt, by the trapezoidal rule."""
    steps = 240
    step = np.arccosh(1 + 40 / x) / steps
    total = np.exp(-x) / 2
    for k in range(1, steps):
        t = k * step
        total = total + np.exp(-x * np.cosh(t)) * np.cosh(5 * t / 3) / np.cosh(t)
    return np.asarray(x * step * total)


@overload
def synchrotron_power(nu: Many, B: ArrayLike, **energy: Unpack[Energy]) -> Array: ...
@overload
def synchrotron_power(nu: ArrayLike, B: ArrayLike, **energy: Unpack[Energy]) -> Values: ...
def synchrotron_power(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
) -> Any:
    """Return the synchrotron spectrum of one electron, for gamma >> 1 and a pitch angle of 90 degrees.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.approximations.synchrotron_power(1e13, 1e3, gamma=100):.2e}")
    2.14e-19
    """

    def form(s: Array, _p: Array, factor: Array) -> Array:
        return np.asarray(2 * np.pi * np.sqrt(3) * _synchrotron_function(s / (1.5 * factor**2)))

    return _electron(form, nu, B, (beta, gamma, momentum))


@overload
def ghisellini_haardt_svensson(nu: Many, B: ArrayLike, **energy: Unpack[Energy]) -> Array: ...
@overload
def ghisellini_haardt_svensson(nu: ArrayLike, B: ArrayLike, **energy: Unpack[Energy]) -> Values: ...
def ghisellini_haardt_svensson(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
) -> Any:
    """Return the exponential of Ghisellini, Haardt & Svensson (1998), scaled to the Larmor power.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.approximations.ghisellini_haardt_svensson(1e10, 1e3, gamma=2):.2e}")
    1.36e-19
    """

    def form(s: Array, p: Array, _gamma: Array) -> Array:
        rate = 2 / (1 + 3 * p**2)
        return np.where(s >= 1, 16 * np.pi**2 / 9 * p**2 * rate * np.exp(rate * (1 - np.maximum(s, 1))), 0.0)

    return _electron(form, nu, B, (beta, gamma, momentum))


def saddle(p: Array, gamma: Array) -> tuple[Array, Array]:
    """Return gamma L - 1 and G, for L = atanh(1/gamma), with a series where the closed form cancels."""
    logarithm, t2 = np.arcsinh(1 / p), gamma**-2.0
    excess = np.where(t2 < 1e-3, t2 * (1 / 3 + t2 * (1 / 5 + t2 * (1 / 7 + t2 / 9))), gamma * logarithm - 1)
    return excess, np.sqrt(1 - 2 * p**2 * excess)


def _bessel_pair(s: Array, gamma: Array) -> tuple[Array, Array, Array]:
    """Return y = s / (3 gamma^2), K_4/3 K_1/3, and K_4/3^2 - K_1/3^2."""
    y = np.minimum(s / (3 * gamma**2), 1e3)
    upper, lower = kve(4 / 3, y) * np.exp(-y), kve(1 / 3, y) * np.exp(-y)
    return y, upper * lower, upper**2 - lower**2


@overload
def ghisellini_svensson_power(
    nu: Many, B: ArrayLike, *, relativistic: bool = True, **energy: Unpack[Energy]
) -> Array: ...
@overload
def ghisellini_svensson_power(
    nu: ArrayLike, B: ArrayLike, *, relativistic: bool = True, **energy: Unpack[Energy]
) -> Values: ...
def ghisellini_svensson_power(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    relativistic: bool = True,
) -> Any:
    """Return the pitch-averaged power of Ghisellini & Svensson (1991), in either of their two limits.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.approximations.ghisellini_svensson_power(1e13, 1e3, gamma=100):.2e}")
    1.67e-19
    """

    def form(s: Array, p: Array, factor: Array) -> Any:
        if relativistic:
            y, product, difference = _bessel_pair(s, factor)
            return 4 * np.sqrt(3) * np.pi * y**2 * (product - 0.6 * y * difference)
        excess, g = saddle(p, factor)
        return np.pi**2 * np.exp(-2 * s * excess) / g

    return _electron(form, nu, B, (beta, gamma, momentum))


@overload
def ghisellini_svensson_cross_section(
    nu: Many, B: ArrayLike, *, relativistic: bool = True, **energy: Unpack[Energy]
) -> Array: ...
@overload
def ghisellini_svensson_cross_section(
    nu: ArrayLike, B: ArrayLike, *, relativistic: bool = True, **energy: Unpack[Energy]
) -> Values: ...
def ghisellini_svensson_cross_section(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    relativistic: bool = True,
) -> Any:
    """Return the cross-section that goes with `ghisellini_svensson_power`. It is theirs, divided by 4 pi.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.approximations.ghisellini_svensson_cross_section(1e13, 1e3, gamma=100):.2e}")
    1.47e-21
    """

    def form(s: Array, p: Array, factor: Array) -> Any:
        if relativistic:
            y, _, difference = _bessel_pair(s, factor)
            return np.sqrt(3) / 20 * y * difference / factor**5
        excess, g = saddle(p, factor)
        c = (2 * factor**2 - 1) / (factor * p**2) + 2 * s * (1 / p**2 - excess) / factor
        g_slope = (1 - (3 * factor**2 - 1) * excess) / (factor * g)
        return 3 * np.pi / 32 / s**2 * np.exp(-2 * s * excess) * (c / g - g_slope / g**2)

    return _electron(form, nu, B, (beta, gamma, momentum), absorbing=True)
