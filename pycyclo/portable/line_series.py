"""The low harmonics of a Maxwellian, each in closed form. Its twin, cyclo_line_series.f90, has the equations."""

from math import lgamma, log, pi
from typing import Any, NamedTuple

import numpy as np

from .cells import RUN, Cells, Lines

#: The harmonics that are summed, from the first that can resonate, and the terms of each one's series.
_HARMONICS, _TERMS = 28, 7 * RUN
_LOG_FACTORIAL = np.array([lgamma(n + 1) for n in range(2 * _HARMONICS)])


class Emission(NamedTuple):
    """The emission in the unit of `Cells`, without the factor exp(z) K_2(z) that divides it."""

    log_size: Any
    #: Q/I and V/I.
    linear: Any
    circular: Any


def _debye(xp: Any, order: Any, length: Any) -> tuple[Any, Any, Any, Any]:
    """Return the step, the exponent, and the scaled Bessel functions of this order and the next."""
    root = xp.sqrt(order**2 + length**2)
    t2, step = (order / root) ** 2, root + order
    series = 1 + ((3 - 5 * t2) / 24 + (81 - t2 * (462 - 385 * t2)) / 1152 / root) / root
    slope = 0.5 + ((9 - 35 * t2) / 48 + (405 - t2 * (4158 - 5005 * t2)) / 2304 / root) / root
    size = 0.5 / xp.sqrt(root * step)
    return step, order**2 / (root + length), size * series, size * (series - slope * step / root**2)


def line_series(cells: Cells, lines: Lines, log_tilt: Any) -> Emission:
    """Return the sum over harmonics. The true sine of the angle is exp(log_tilt) times that in `lines`."""
    xp = cells.xp
    s, z, sine, cosine = (it[:, None] for it in lines)
    n = xp.floor(s * sine) + cells.table(np.arange(1.0, _HARMONICS + 1))
    r, excess = n / s, (n - s) * (n + s) / s**2
    radius = xp.sqrt(xp.clip(xp.where(sine > 0.7, excess + cosine**2, (r - sine) * (r + sine)), 1e-60))
    length = z * cosine / sine**2 * radius
    step, exponent, value, following = _debye(xp, n + _TERMS - 0.5, length)
    length, argument = length / step, (s * radius) ** 2 / step

    def horner(state: tuple[Any, ...], k: Any) -> tuple[Any, ...]:
        value, following, *sums = state
        m = n + k
        odd = 2 * m - 1
        ratio = -argument * odd / ((k + 1) * (m + n + 1))
        terms = odd * (value - (odd + 3) / step * following), ((odd - 1) * m**2 + n**2) * value, odd * m * following
        sums = [total * ratio + term for total, term in zip(sums, terms, strict=True)]
        return (odd + 2) / step * value + length**2 * following, value, *sums

    start = (value, following, *[xp.zeros_like(value)] * 3)
    along, across, mixed = cells.count_down(horner, start, _TERMS - 1, _TERMS // RUN)[2:]

    slowest = (excess / (r * cosine + radius)) ** 2
    log_factorial = xp.reshape(cells.take(_LOG_FACTORIAL, xp.astype(xp.reshape(n, (-1,)), xp.int32)), n.shape)
    exponent = exponent + n * xp.log(argument / 2) - log_factorial - z * slowest / (1 + xp.sqrt(1 + slowest))
    exponent = exponent + xp.log(radius**3 / (2 * n - 1)) + 2 * (n - 1) * log_tilt[:, None]
    # The strongest harmonic sets the scale, so that the sum cannot underflow.
    highest = xp.max(exponent, axis=1, keepdims=True)
    weight, radial = xp.exp(exponent - highest), 1 / (s * radius)
    parts = along, across * radial**2, mixed * radial * length
    along, across, mixed = (xp.sum(weight * it, axis=1) for it in parts)
    whole = xp.clip(along + across, 1e-150)  # Where the series cancel, the sum may be anything.
    log_size = xp.log(whole) + (highest + xp.log(s * z) - 4 * xp.log(sine))[:, 0] + log(2 * pi)
    return Emission(log_size, (along - across) / whole, 2 * mixed / whole)
