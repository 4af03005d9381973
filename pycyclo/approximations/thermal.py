"""Closed forms for thermal electrons."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

import numpy as np
from scipy.special import kve

from ..constants import BOLTZMANN, ELECTRON_CHARGE, HERTZ_PER_GAUSS, LIGHT_SPEED, PLANCK, POWER_PER_GAUSS, REST_ENERGY
from ..hints import Array, ArrayLike, Many, Values
from ..physics.populations import Thermal
from ..physics.source import EMISSION, UNITS, Source
from ..physics.stokes import STOKES_UNITS, StokesCoefficients
from .electron import frequency_ratio, saddle

# Temperature in kelvin, and the three coefficients of Mahadevan, Narayan & Yi at it.
_MAHADEVAN = np.array(
    [
        [5e8, 0.0431, 10.44, 16.61],
        [1e9, 1.121, -10.65, 9.169],
        [2e9, 1.180, -4.008, 1.559],
        [4e9, 1.045, -0.1897, 0.0595],
        [8e9, 0.9774, 1.160, 0.2641],
        [1.6e10, 0.9768, 1.095, 0.8332],
        [3.2e10, 0.9788, 1.021, 1.031],
    ]
)


def _thermal_source(nu: Any, B: Any, electrons: Thermal, angle: Any) -> tuple[Source, Array]:
    """Return the checked arguments, and theta."""
    if not isinstance(electrons, Thermal):
        raise TypeError(f"electrons must be a Thermal for this formula, not {type(electrons).__name__}")
    if electrons.particle != "electron":
        raise TypeError(f"this formula is for electrons, not for a {electrons.particle}")
    source, theta = Source(nu, B, electrons, angle), np.asarray(electrons._plain["theta_e"])
    return source, source.given.admit("theta_e", theta, theta >= 0.999999e-6, "at least 1e-06 for this formula", 1.0)


def _thermal(form: Callable[..., Any], nu: Any, B: Any, electrons: Thermal, angle: Any = None) -> Any:
    """Evaluate a form in s, theta and the angle's sine, whose unit is n_e e^2 nu_b / (c K_2 exp(1/theta))."""
    source, theta = _thermal_source(nu, B, electrons, angle)
    radiates, s = frequency_ratio(source.nu, source.field)
    sine = 1.0 if source.angle is None else np.sin(np.minimum(source.angle, np.pi - source.angle))
    with np.errstate(over="ignore"):  # Far outside their range, some forms do overflow.
        values = form(s, theta, np.maximum(sine, 1e-30)) / kve(2, 1 / theta)
    unit = np.where(radiates & (sine > 1e-30), electrons._density * POWER_PER_GAUSS * source.field, 0.0)
    return source.given.result(np.where(unit > 0, values, 0.0) * unit, UNITS[EMISSION])


@overload
def petrosian(nu: Many, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike | None = None) -> Array: ...
@overload
def petrosian(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike | None = None) -> Values: ...
def petrosian(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike | None = None) -> Any:
    """Return the emissivity of Petrosian (1981); with no angle, as averaged by Wardzinski & Zdziarski (2000).

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> source = 1e11, 1e3, pc.Thermal(theta_e=1)
    >>> print(f"{pc.approximations.petrosian(*source) / pc.emissivity(*source):.2f}")
    0.81
    """

    def form(s: Array, theta: Array, sine: Array) -> Any:
        cold = theta <= 0.08
        p2 = np.where(
            cold, 2 * s * theta / np.cbrt(1 + 4.5 * s * theta * sine**2), np.cbrt(4 * s * theta / (3 * sine)) ** 2
        )
        p, gamma = np.sqrt(p2), np.sqrt(1 + p2)
        chi = np.sqrt(np.where(cold, 2 * theta * p2 / (gamma * (3 * gamma**2 - 1)), 2 * theta / (3 * gamma)))
        number = gamma * p / theta * np.exp(-p2 / ((1 + gamma) * theta))
        r2 = 1 + p2 * sine**2
        excess, g = saddle(p * sine, np.sqrt(r2))
        decay = np.exp(-2 * s * np.sqrt(r2) / gamma * excess)
        if angle is None:
            return np.pi**1.5 * number * chi * gamma * decay / (4 * g)
        geometry = (1 + 2 * (1 / sine**2 - 1) / gamma**2) * (r2 / gamma**2) ** 0.25
        return np.pi / 2 * np.sqrt(s) * number * chi * geometry * decay

    return _thermal(form, nu, B, electrons, angle)


@overload
def wardzinski_zdziarski(nu: Many, B: ArrayLike, electrons: Thermal) -> Array: ...
@overload
def wardzinski_zdziarski(nu: ArrayLike, B: ArrayLike, electrons: Thermal) -> Values: ...
def wardzinski_zdziarski(nu: ArrayLike, B: ArrayLike, electrons: Thermal) -> Any:
    """Return the relativistic closed form of Wardzinski & Zdziarski (2000) for a tangled field.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> source = 1e11, 1e3, pc.Thermal(theta_e=1)
    >>> print(f"{pc.approximations.wardzinski_zdziarski(*source) / pc.emissivity(*source):.2f}")
    0.86
    """

    def form(s: Array, theta: Array, _sine: Array) -> Any:
        v = s / theta**2
        return 2 ** (1 / 6) * np.pi**1.5 * s / (3 ** (5 / 6) * v ** (1 / 6)) * np.exp(1 / theta - np.cbrt(4.5 * v))

    return _thermal(form, nu, B, electrons)


@overload
def mahadevan(nu: Many, B: ArrayLike, electrons: Thermal) -> Array: ...
@overload
def mahadevan(nu: ArrayLike, B: ArrayLike, electrons: Thermal) -> Values: ...
def mahadevan(nu: ArrayLike, B: ArrayLike, electrons: Thermal) -> Any:
    """Return the fit of Mahadevan, Narayan & Yi (1996) for a tangled field.

    Its three terms are interpolated in log T. Above 3.2e10 K its coefficients are 1. It was not made for
    temperatures below 5e8 K, where it keeps the coefficients of 5e8 K and is wrong by orders of magnitude.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> source = 1e11, 1e3, pc.Thermal(theta_e=1)
    >>> print(f"{pc.approximations.mahadevan(*source) / pc.emissivity(*source):.2f}")
    0.97
    """

    def form(s: Array, theta: Array, _sine: Array) -> Any:
        log_kelvin = np.log(theta * REST_ENERGY / BOLTZMANN) - 1e-12
        kelvin, a, b, g = _MAHADEVAN.T
        first, second, third = (np.interp(log_kelvin, np.log(kelvin), term, right=1) for term in (a, a * b, a * g))
        x = 2 * s / (3 * theta**2)
        shape = 4.0505 * x ** (-1 / 6) * (first + 0.40 * second * x**-0.25 + 0.5316 * third * x**-0.5)
        return s / np.sqrt(3) * shape * np.exp(1 / theta - 1.8899 * np.cbrt(x))

    return _thermal(form, nu, B, electrons)


@overload
def leung(nu: Many, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike) -> Array: ...
@overload
def leung(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike) -> Values: ...
def leung(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike) -> Any:
    """Return the fit of Leung, Gammie & Noble (2011) at an angle to the field.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> source = 1e11, 1e3, pc.Thermal(theta_e=1)
    >>> print(f"{pc.approximations.leung(*source, angle=1.0) / pc.emissivity(*source, angle=1.0):.2f}")
    1.10
    """
    if angle is None:
        raise ValueError("this formula needs an angle")

    def form(s: Array, theta: Array, sine: Array) -> Any:
        characteristic = 2 / 9 * theta**2 * sine
        x = s / characteristic
        shape = (np.sqrt(x) + 2 ** (11 / 12) * x ** (1 / 6)) ** 2
        return np.sqrt(2) * np.pi * characteristic / 3 * shape * np.exp(1 / theta - np.cbrt(x))

    return _thermal(form, nu, B, electrons, angle)


def _faraday_fits(s: Array, theta: Array, sine: Array, cosine: Array) -> tuple[Array, Array]:
    """Return rho_Q and rho_V in units of 2 pi e n_e / B."""
    x, (k0, k1, k2) = theta * np.sqrt(np.sqrt(2) * 1e3 * sine / s), (kve(order, 1 / theta) for order in range(3))
    low, high = 0.011 * np.exp(-x / 47.2), 369.7 * x ** (-8 / 3)
    f = 2.011 * np.exp(-(x**1.035) / 4.7) - np.cos(x / 2) * np.exp(-(x**1.2) / 2.73) - low
    f = f + (low - high) * (1 + np.tanh(10 * np.log(x / 120))) / 2
    return -(sine**2) / s**3 * f * (k1 / k2 + 6 * theta), 2 * cosine / s**2 * k0 / k2 * (1 - 0.11 * np.log1p(0.035 * x))


@overload
def dexter(nu: Many, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike) -> StokesCoefficients[Array]: ...
@overload
def dexter(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike) -> StokesCoefficients[Values]: ...
def dexter(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike) -> StokesCoefficients[Values]:
    """Return the eight thermal fits that ray tracers use: those of Dexter (2016), with rho after Shcherbakov (2008).

    Returns
    -------
    StokesCoefficients
        With the signs and units of `pycyclo.stokes_coefficients`.

    Examples
    --------
    >>> import pycyclo as pc
    >>> eight = pc.approximations.dexter(230e9, 30.0, pc.Thermal(theta_e=10, n_e=1e6), angle=1.0)
    >>> print(f"{eight.j_I:.2e} {eight.rho_V:.2e}")
    1.22e-16 1.72e-13
    """
    if angle is None:
        raise ValueError("this formula needs an angle")
    source, theta = _thermal_source(nu, B, electrons, angle)
    radiates, s = frequency_ratio(source.nu, source.field)
    view = np.asarray(source.angle)
    sine, cosine = np.maximum(np.sin(view), 1e-30), np.cos(view)
    density, field = np.where(radiates, electrons._density, 0.0), np.where(radiates, source.field, 1.0)
    r, frequency = np.cbrt(1.5 * sine * theta**2 / s), s * HERTZ_PER_GAUSS * field
    common = density * POWER_PER_GAUSS * field * s / (2 * np.sqrt(3) * theta**2) * np.exp(-1.8899 / r)
    circular = 4 * cosine / (3 * sine * theta) * r * (2.03773 + 0.0292545 * np.sqrt(r) + 3.42319 * r + 1.81384 * r**2)
    shapes = 2.5651 * (1 + 1.92 * r + 0.9977 * r**2), -2.5651 * (1 + 0.93193 * r + 0.499873 * r**2), circular
    j = [common * shape for shape in shapes]
    excess = np.expm1(np.minimum(PLANCK * frequency / (REST_ENERGY * theta), 700))
    with np.errstate(over="ignore"):
        alpha = [part / frequency * excess / frequency / frequency * (LIGHT_SPEED**2 / (2 * PLANCK)) for part in j]
    rho = [part * 2 * np.pi * ELECTRON_CHARGE * density / field for part in _faraday_fits(s, theta, sine, cosine)]
    return StokesCoefficients(*map(source.given.result, j + alpha + rho, STOKES_UNITS))
