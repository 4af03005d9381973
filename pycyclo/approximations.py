"""The classical limits and the published closed forms, to compare with. docs/approximations.md gives their errors.

The published forms were read from public codes and tested against the exact sums, not read from the
papers, so no equation numbers are cited for them. Arguments and units are those of the exact functions.
"""

from collections.abc import Callable
from typing import Any, Unpack, overload

import numpy as np
from scipy.special import gammaln, kve

from .constants import BOLTZMANN, ELECTRON_CHARGE, HERTZ_PER_GAUSS, LIGHT_SPEED, PLANCK, POWER_PER_GAUSS, REST_ENERGY
from .engine.arguments import Arguments
from .hints import Array, ArrayLike, Energy, Many, Values
from .physics.electron import AREA_UNIT, POWER_UNIT, total_power
from .physics.populations import Thermal
from .physics.source import EMISSION, UNITS, Source
from .physics.stokes import STOKES_UNITS, StokesCoefficients

__all__ = [
    "cyclotron_power",
    "dexter",
    "ghisellini_haardt_svensson",
    "ghisellini_svensson_cross_section",
    "ghisellini_svensson_power",
    "leung",
    "mahadevan",
    "petrosian",
    "synchrotron_power",
    "total_power",
    "wardzinski_zdziarski",
]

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


def _ratio(nu: Array, field: Array) -> tuple[Any, Array]:
    """Return where anything radiates, and s = nu / nu_b, which is 1 elsewhere."""
    nu_b = HERTZ_PER_GAUSS * field
    radiates = (nu > 1e-14 * nu_b) & (nu < 1e41 * nu_b)
    return radiates, np.where(radiates, nu, 1.0) / np.where(radiates, nu_b, 1.0)


def _electron(form: Callable[..., Any], nu: Any, B: Any, energy: tuple[Any, ...], absorbing: bool = False) -> Any:
    """Evaluate a form in s, p and gamma, whose unit is e^2 nu_b / c or, if `absorbing`, 8 pi e / (3 B)."""
    given = Arguments()
    frequency, field = given.photon(nu, B)
    p = given.momentum(*energy)
    radiates, s = _ratio(frequency, field)
    moving = np.where(p > 1e-30, p, 1.0)
    values = np.where(radiates & (p > 1e-30), form(s, moving, np.hypot(1, moving)), 0.0)
    if absorbing:
        return given.result(values * 8 * np.pi * ELECTRON_CHARGE / (3 * np.where(field > 0, field, 1)), AREA_UNIT)
    return given.result(values * POWER_PER_GAUSS * field, POWER_UNIT)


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
    radiates, s = _ratio(source.nu, source.field)
    sine = 1.0 if source.angle is None else np.sin(np.minimum(source.angle, np.pi - source.angle))
    with np.errstate(over="ignore"):  # Far outside their range, some forms do overflow.
        values = form(s, theta, np.maximum(sine, 1e-30)) / kve(2, 1 / theta)
    unit = np.where(radiates & (sine > 1e-30), electrons._density * POWER_PER_GAUSS * source.field, 0.0)
    return source.given.result(np.where(unit > 0, values, 0.0) * unit, UNITS[EMISSION])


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
    """Return eq. 4: the power of harmonic n in erg/s, for beta << 1 and a pitch angle of 90 degrees."""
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
    """Return eq. 5, with the 2 pi that the paper omits: erg/s/Hz for gamma >> 1 and a pitch angle of 90 degrees."""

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
    """Return the exponential of Ghisellini, Haardt & Svensson (1998) in erg/s/Hz, scaled to the Larmor power."""

    def form(s: Array, p: Array, _gamma: Array) -> Array:
        rate = 2 / (1 + 3 * p**2)
        return np.where(s >= 1, 16 * np.pi**2 / 9 * p**2 * rate * np.exp(rate * (1 - np.maximum(s, 1))), 0.0)

    return _electron(form, nu, B, (beta, gamma, momentum))


def _saddle(p: Array, gamma: Array) -> tuple[Array, Array]:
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
    """Return the pitch-averaged power of Ghisellini & Svensson (1991) in erg/s/Hz, in either of their two limits."""

    def form(s: Array, p: Array, factor: Array) -> Any:
        if relativistic:
            y, product, difference = _bessel_pair(s, factor)
            return 4 * np.sqrt(3) * np.pi * y**2 * (product - 0.6 * y * difference)
        excess, g = _saddle(p, factor)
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
    """Return eq. 9 of `ghisellini_svensson_power`, in cm^2. It is their cross-section, divided by 4 pi."""

    def form(s: Array, p: Array, factor: Array) -> Any:
        if relativistic:
            y, _, difference = _bessel_pair(s, factor)
            return np.sqrt(3) / 20 * y * difference / factor**5
        excess, g = _saddle(p, factor)
        c = (2 * factor**2 - 1) / (factor * p**2) + 2 * s * (1 / p**2 - excess) / factor
        g_slope = (1 - (3 * factor**2 - 1) * excess) / (factor * g)
        return 3 * np.pi / 32 / s**2 * np.exp(-2 * s * excess) * (c / g - g_slope / g**2)

    return _electron(form, nu, B, (beta, gamma, momentum), absorbing=True)


@overload
def petrosian(nu: Many, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike | None = None) -> Array: ...
@overload
def petrosian(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike | None = None) -> Values: ...
def petrosian(nu: ArrayLike, B: ArrayLike, electrons: Thermal, *, angle: ArrayLike | None = None) -> Any:
    """Return the emissivity of Petrosian (1981); with no angle, as averaged by Wardzinski & Zdziarski (2000)."""

    def form(s: Array, theta: Array, sine: Array) -> Any:
        cold = theta <= 0.08
        p2 = np.where(
            cold, 2 * s * theta / np.cbrt(1 + 4.5 * s * theta * sine**2), np.cbrt(4 * s * theta / (3 * sine)) ** 2
        )
        p, gamma = np.sqrt(p2), np.sqrt(1 + p2)
        chi = np.sqrt(np.where(cold, 2 * theta * p2 / (gamma * (3 * gamma**2 - 1)), 2 * theta / (3 * gamma)))
        number = gamma * p / theta * np.exp(-p2 / ((1 + gamma) * theta))
        r2 = 1 + p2 * sine**2
        excess, g = _saddle(p * sine, np.sqrt(r2))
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
    """Return the relativistic closed form of Wardzinski & Zdziarski (2000) for a tangled field."""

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
    """Return the fit of Leung, Gammie & Noble (2011) at an angle to the field."""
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
    """Return the eight thermal fits that ray tracers use: those of Dexter (2016), with rho after Shcherbakov (2008)."""
    if angle is None:
        raise ValueError("this formula needs an angle")
    source, theta = _thermal_source(nu, B, electrons, angle)
    radiates, s = _ratio(source.nu, source.field)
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
