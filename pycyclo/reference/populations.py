"""Populations, one harmonic at a time: over energy in a tangled field, and along the ellipse at an angle."""

from collections.abc import Callable
from functools import partial
from itertools import count, pairwise
from typing import Any

import numpy as np
from scipy.special import jv

from ..constants import ELECTRON_MASS, HERTZ_PER_GAUSS, POWER_PER_GAUSS
from .cold_plasma import Wave, of_modes, plasma_ratio, waves
from .electron import line
from .schott import crowded, pointwise
from .shapes import Shape, parts_of, shape_of, states

_MOST_HARMONICS = 20_000


def _tangled_term(n: int, s: float, shape: Shape) -> Any:
    def radiated(kinetic: Any) -> Any:
        return states(kinetic) * line(n, s, np.sqrt(kinetic * (2 + kinetic)), 48) / (4 * np.pi)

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
        terms = weights * shape.g(kinetic) * radiated(kinetic)
        total += [terms.sum(), np.sum(terms * shape.fall(kinetic))]
    total[1] += sum(jump * radiated(kinetic) for kinetic, jump in shape.steps if kinetic >= start)
    return total


def _directed_term(h: float, s: float, shape: Shape, angle: float, wave: Wave, polarization: str) -> Any:
    """Return harmonic h of one mode, or in vacuum of I, Q or V."""
    r, n, sine, sign = h / s, wave.n, np.sin(angle), np.copysign(1, np.cos(angle))
    mu = n * abs(np.cos(angle))
    if r * r <= 1 - mu**2:
        return np.zeros(2)

    def radiated(along: Any) -> tuple[Any, Any, Any]:
        """Return the energy and, without g, the emission and what the slope in pitch angle makes of it."""
        kinetic = r - 1 + mu * along
        gamma, p = 1 + kinetic, np.sqrt(kinetic * (2 + kinetic))
        across = np.sqrt(np.maximum(p * p - along * along, 0))
        lower, upper = (jv(h + k, s * n * across * sine) for k in (-1, 1))
        reduced = s * across * (lower + upper) / (2 * h)  # J_h/(n sin), which has no 0/0 along the field
        first, second = sign * (gamma * mu / n - n * along) * reduced, shape.charge * across * (lower - upper) / 2
        brackets = {"I": first**2 + second**2, "Q": first**2 - second**2, "V": 2 * first * second}
        mode = (wave.a * first + wave.along * gamma * sine * reduced + wave.b * second) ** 2
        bracket, (factor, slope) = np.pi * n * s * brackets.get(polarization, mode), shape.pitch(sign * along / p)
        return kinetic, bracket * factor, -bracket * slope * sign * (mu - gamma * along / p**2) / p

    # The ellipse gamma = r + mu p_z, cut where the distribution ends, and split at the corners in pitch angle.
    root = np.sqrt(r * r - 1 + mu**2)
    ends = (1 - r * r) / (r * mu + root), (r * mu + root) / max(1 - mu**2, 1e-300)
    low = max(ends[0], (1 + shape.low - r) / mu)
    high = min(ends[1], (1 + shape.high - r) / mu, low + shape.reach(h) / mu)
    total = np.zeros(2)
    if low >= high:
        return total
    corners = [
        xi * p
        for xi in sign * np.array(shape.corners)
        for p in np.roots([1 - (mu * xi) ** 2, -2 * r * mu * xi, 1 - r * r])
    ]
    for start, end in pairwise(np.unique(np.clip([low, *np.real(corners), high], low, high))):
        # At s = 1 the ellipse starts from rest, where the slope of a power law is singular.
        x, weights = crowded(np.arcsinh(start), np.arcsinh(end), 400 if len(corners) == 0 else 120)
        kinetic, emitted, turned = radiated(np.sinh(x))
        weights = weights * np.cosh(x) * shape.g(kinetic)
        total += [weights @ emitted, weights @ (emitted * shape.fall(kinetic) + turned)]
    places = [((1 + kinetic - r) / mu, jump) for kinetic, jump in shape.steps]
    total[1] += sum(jump / mu * radiated(along)[1] for along, jump in places if ends[0] < along < ends[1])
    return total


def _integral(term: Callable[[float], Any], s: float, shape: Shape, mu: float) -> Any:
    """Return the integral over every real order from 1 up, for the Doppler factor mu."""
    first = max(s * np.sqrt(1 - mu**2), 1.0)
    # The terms have corners where an ellipse starts or ends at an end of the distribution.
    ends = np.array([shape.low, min(shape.high, 1e6)])
    corners = s * (1 + ends + np.outer([-1, 1], mu * np.sqrt(ends * (2 + ends)))).ravel()
    edges = np.union1d(first * 2 ** np.arange(0, 16, 0.5), corners[corners > first])
    total, nodes = np.zeros(2), 96 if len(shape.corners) else 24  # A beam fills a small part of a panel.
    for low, high in pairwise(edges[edges <= max(corners)]):
        orders, weights = crowded(low, high, nodes)
        latest = weights @ np.array([term(order) for order in orders])
        total += latest
        if low > corners[2] and abs(latest[0]) < 1e-9 * abs(total[0]) * (high / low - 1):
            return total
    if max(corners) > _MOST_HARMONICS:
        raise ValueError(f"the reference would need over {_MOST_HARMONICS} harmonics")
    return total


def _sum(term: Callable[[int], Any], s: float, shape: Shape, harmonics: Any) -> Any:
    if harmonics is not None:
        return sum(term(int(n)) for n in np.atleast_1d(harmonics))
    total = np.zeros(2)
    for n in count(1):
        latest = term(n)
        total += latest
        past_peak = n > s * (1 + shape.low) * (1 + bool(shape.corners)) + 1
        if n > 2 * s * (1 + shape.high) or (past_peak and n * abs(latest[0]) <= 1e-9 * abs(total[0])):
            return total
        if n > _MOST_HARMONICS:
            break
    raise ValueError(f"the reference would need over {_MOST_HARMONICS} harmonics")


def _point(nu: float, field: float, angle: Any, plasma: float, part: Any, harmonics: Any, polarization: str) -> Any:
    """Return the emissivity and the absorption of one component."""
    shape = shape_of(part)
    s = nu * shape.mass / (HERTZ_PER_GAUSS * field)
    unit = part.n_e * POWER_PER_GAUSS * field / shape.mass
    units = unit * np.array([1, shape.planck_factor(nu) / (2 * ELECTRON_MASS * shape.mass * nu**2)])
    continuous = isinstance(harmonics, str)
    if angle is None:
        if plasma or shape.corners or continuous:
            raise ValueError("the reference needs an angle for a plasma, a factor in pitch angle, or real orders")
        return units * _sum(lambda n: _tangled_term(n, s, shape), s, shape, harmonics)
    if plasma:
        modes = waves(plasma_ratio(nu, plasma), HERTZ_PER_GAUSS * field / nu, angle)
    else:  # those of the particles themselves
        modes = {key: it._replace(b=shape.charge * it.b) for key, it in waves(0, 1 / s, angle).items()}

    def summed(wave: Wave, key: str) -> Any:
        if wave.n == 0:
            return np.array([0, np.inf])
        term = partial(_directed_term, s=s, shape=shape, angle=angle, wave=wave, polarization=key)
        doppler = wave.n * abs(np.cos(angle))
        pair = _integral(term, s, shape, doppler) if continuous else _sum(term, s, shape, harmonics)
        return units * pair / [1, wave.n**2]

    if polarization in modes:
        return summed(modes[polarization], polarization) * [1, 2]
    if not plasma:
        return summed(Wave(1), polarization)
    with np.errstate(invalid="ignore"):
        return of_modes(summed(modes["O"], "O"), summed(modes["X"], "X"), modes["O"])[polarization]


def _coefficient(quantity: int, nu: Any, B: Any, electrons: Any, angle: Any, plasma: Any, *choices: Any) -> Any:
    def point(nu: float, field: float, view: Any, density: float) -> float:
        return float(sum(_point(nu, field, view, density, part, *choices)[quantity] for part in parts_of(electrons)))

    return pointwise(point, nu, B, angle, 0.0 if plasma is None else plasma)


def emissivity(
    nu: Any,
    B: Any,
    electrons: Any,
    *,
    harmonics: Any = None,
    angle: Any = None,
    polarization: str = "I",
    plasma_density: Any = None,
) -> Any:
    """Return the twin of `pycyclo.emissivity`, for Thermal, PowerLaw and Kappa with scalar parameters.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.emissivity(1e10, 1e3, pc.Thermal(theta_e=0.1)):.2e}")
    9.28e-22
    """
    return _coefficient(0, nu, B, electrons, angle, plasma_density, harmonics, polarization)


def absorption(
    nu: Any,
    B: Any,
    electrons: Any,
    *,
    harmonics: Any = None,
    angle: Any = None,
    polarization: str = "I",
    plasma_density: Any = None,
) -> Any:
    """Return the twin of `pycyclo.absorption`, for the same populations.

    Returns
    -------
    float or ndarray
        The absorption in 1/cm.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.reference.absorption(1e10, 1e3, pc.Thermal(theta_e=0.1)):.2e}")
    5.10e-14
    """
    return _coefficient(1, nu, B, electrons, angle, plasma_density, harmonics, polarization)
