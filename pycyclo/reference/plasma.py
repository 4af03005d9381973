"""Populations, one harmonic at a time: over energy in a tangled field, and along the ellipse at an angle."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.special import kve

from ..constants import ELECTRON_MASS, HERTZ_PER_GAUSS, PLANCK, POWER_PER_GAUSS, REST_ENERGY
from .electron import line
from .schott import amplitudes, crowded, gauss, pointwise

_MOST_HARMONICS = 20_000


@dataclass(frozen=True)
class _Shape:
    """g = (dN/dgamma)/(gamma p) and -d log(g)/dgamma against gamma - 1, their range, and a harmonic's reach."""

    g: Callable[[Any], Any]
    fall: Callable[[Any], Any]
    low: float
    high: float
    reach: Callable[[float], float] = lambda _start: np.inf


def _states(kinetic: Any) -> Any:
    return (1 + kinetic) * np.sqrt(kinetic * (2 + kinetic))


def _shape(electrons: Any) -> _Shape:
    kind = type(electrons).__name__
    if kind == "Thermal":
        theta = electrons.theta_e
        return _Shape(
            lambda k: np.exp(-k / theta) / (theta * kve(2, 1 / theta)),
            lambda _k: 1 / theta,
            0,
            700 * theta,
            lambda n: (40 + 2 * n) * theta,
        )
    if kind == "PowerLaw":
        index, low, high = electrons.index, electrons.gamma_min, electrons.gamma_max
        norm = quad(lambda x: np.exp((1 - index) * x), np.log(low), np.log(high), epsabs=0, epsrel=1e-12)[0]
        return _Shape(
            lambda k: (1 + k) ** -index / (norm * _states(k)),
            lambda k: (index + 1) / (1 + k) + (1 + k) / (k * (2 + k)),
            low - 1,
            high - 1,
        )
    if kind == "Kappa":
        power, scale = electrons.kappa + 1, electrons.kappa * electrons.width
        x, weights = gauss(np.log(scale) - 30, np.log(scale) + 60, 2000)
        norm = weights @ (np.exp(x) * _states(np.exp(x)) * (1 + np.exp(x) / scale) ** -power)
        return _Shape(lambda k: (1 + k / scale) ** -power / norm, lambda k: power / (scale + k), 0, 1e5 * scale)
    raise TypeError(f"the reference takes Thermal, PowerLaw, Kappa and their sums, not {kind}")


def _tangled_term(n: int, s: float, shape: _Shape) -> Any:
    r = n / s
    start = max((r - 1) ** 2 / (2 * r), shape.low)
    end = min(start + shape.reach(n), shape.high)
    total = np.zeros(2)
    if start >= end:
        return total
    # Over rapidity, split at the logarithmic peak and where a long tail sets in.
    for low, high in pairwise(np.unique(np.arccosh(1 + np.clip([start, r - 1, 2 * r, end], start, end)))):
        rapidity, weights = crowded(low, high, 64)
        kinetic = 2 * np.sinh(rapidity / 2) ** 2
        counted = kinetic > 1e-14
        kinetic, weights = kinetic[counted], (weights * np.sinh(rapidity))[counted]
        terms = (
            weights
            * shape.g(kinetic)
            * _states(kinetic)
            * line(n, s, np.sqrt(kinetic * (2 + kinetic)), 48)
            / (4 * np.pi)
        )
        total += [terms.sum(), np.sum(terms * shape.fall(kinetic))]
    return total


def _polarized(first: Any, second: Any, s: float, mu: float, polarization: str) -> Any:
    if polarization in "IQV":
        return {"I": first**2 + second**2, "Q": first**2 - second**2, "V": 2 * first * second}[polarization]
    sine2 = 1 - mu**2
    extraordinary = -2 * mu / (sine2 / s + np.hypot(sine2 / s, 2 * mu))  # a for X; for O it is -1/a
    if polarization == "X":
        return (extraordinary * first - second) ** 2 / (1 + extraordinary**2)
    return (first + extraordinary * second) ** 2 / (1 + extraordinary**2)


def _directed_term(n: int, s: float, shape: _Shape, mu: float, polarization: str) -> Any:
    r, sign, mu = n / s, np.copysign(1, mu), abs(mu)
    sine2 = 1 - mu**2
    if r * r <= sine2:
        return np.zeros(2)
    root = np.sqrt(r * r - sine2)
    # The ellipse gamma = r + mu p_z, cut where the distribution ends.
    low, high = (1 - r * r) / (r * mu + root), (r * mu + root) / max(sine2, 1e-300)
    low = max(low, (1 + shape.low - r) / mu)
    high = min(high, (1 + shape.high - r) / mu, low + shape.reach(n) / mu)
    if low >= high:
        return np.zeros(2)
    # At s = 1 the ellipse starts from rest, where the slope of a power law is singular.
    x, weights = crowded(np.arcsinh(low), np.arcsinh(high), 400)
    along = np.sinh(x)
    kinetic = r - 1 + mu * along
    p = np.sqrt(kinetic * (2 + kinetic))
    bracket = _polarized(*amplitudes(n, s, p / (1 + kinetic), sign * mu, sign * along / p), s, sign * mu, polarization)
    terms = np.pi * s * weights * np.cosh(x) * shape.g(kinetic) * (1 + kinetic) ** 2 * bracket
    return np.array([terms.sum(), np.sum(terms * shape.fall(kinetic))])


def _sum(term: Callable[[int], Any], s: float, shape: _Shape, harmonics: Any) -> Any:
    if harmonics is not None:
        return sum(term(int(n)) for n in np.atleast_1d(harmonics))
    total = np.zeros(2)
    for n in count(1):
        latest = term(n)
        total += latest
        past_peak = n > s * (1 + shape.low) + 1
        if n > 2 * s * (1 + shape.high) or (past_peak and n * abs(latest[0]) <= 1e-9 * abs(total[0])):
            return total
        if n > _MOST_HARMONICS:
            break
    raise ValueError(f"the reference would need over {_MOST_HARMONICS} harmonics")


def _coefficient(quantity: int, nu: Any, B: Any, electrons: Any, harmonics: Any, angle: Any, polarization: str) -> Any:
    def point(nu: float, field: float, view: float, part: Any) -> float:
        s, shape = nu / (HERTZ_PER_GAUSS * field), _shape(part)
        if angle is None:
            pair = _sum(lambda n: _tangled_term(n, s, shape), s, shape, harmonics)
        else:
            pair = _sum(lambda n: _directed_term(n, s, shape, np.cos(view), polarization), s, shape, harmonics)
        value = pair[quantity] * part.n_e * POWER_PER_GAUSS * field
        if quantity == 0:
            return float(value)
        if type(part).__name__ == "Thermal":
            x = PLANCK * nu / (REST_ENERGY * part.theta_e)
            value *= np.expm1(x) / x
        return float(value / (2 * ELECTRON_MASS * nu**2) * (2 if polarization in "OX" else 1))

    return sum(pointwise(point, nu, B, 0.0 if angle is None else angle, part) for part in electrons.components)


def emissivity(
    nu: Any, B: Any, electrons: Any, *, harmonics: Any = None, angle: Any = None, polarization: str = "I"
) -> Any:
    """Return the twin of `pycyclo.emissivity`, for Thermal, PowerLaw and Kappa with scalar parameters."""
    return _coefficient(0, nu, B, electrons, harmonics, angle, polarization)


def absorption(
    nu: Any, B: Any, electrons: Any, *, harmonics: Any = None, angle: Any = None, polarization: str = "I"
) -> Any:
    """Return the twin of `pycyclo.absorption`, for the same populations."""
    return _coefficient(1, nu, B, electrons, harmonics, angle, polarization)
