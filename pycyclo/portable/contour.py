"""A Maxwellian's response from one complex contour. Its twin, cyclo_contour.f90, has the equations."""

from math import exp, pi
from typing import Any, NamedTuple

import numpy as np

from .cells import RUN, Cells, Lines

#: A warm gas at s = 15 needs this many of each.
_NODES, _TERMS = 88, 12 * RUN
#: The e-folds of the Maxwellian that the nodes span.
_DEPTH = 26
#: w over the root of theta.
_WIDTH = 1.5
#: Past this L, the far end of an ellipse is below rounding.
_LONG = 20.0


class Response(NamedTuple):
    """rho - i alpha in the unit of `Cells`, without the factor exp(z) K_2(z) that divides them."""

    I: Any  # noqa: E741
    Q: Any
    V: Any


def _nodes(cells: Cells, z: Any, centre: Any) -> tuple[Any, Any]:
    """Return d at the nodes of a trapezoidal rule, and its weights."""
    xp = cells.xp
    w = 1 / xp.sqrt(1 + z / _WIDTH**2)
    reach = xp.acosh((1 + _DEPTH / z) / xp.cos(w * pi / 4))
    lowest = xp.clip((centre - reach) / w, exp(-_DEPTH / 4))
    first = lowest + xp.log(-xp.expm1(-lowest))
    step = ((centre + reach) / w - first) / (_NODES - 1)
    v = xp.astype(first + step * cells.table(np.arange(float(_NODES))), xp.complex128) + 0.25j * pi
    slope = 1 / (1 + xp.exp(-v))
    return w * (v - xp.log(slope)) - centre, w * step * slope


def _inverse(xp: Any, z: Any) -> Any:
    """Return 1/z without a complex division, whose guards against overflow take most of a loop's time."""
    return xp.conj(z) * (1 / (xp.real(z) ** 2 + xp.imag(z) ** 2))


def _last_ratio(xp: Any, length2: Any) -> Any:
    """Return t_k past the last term, by Debye's expansion."""
    order = _TERMS + 0.5
    root = xp.sqrt(order**2 + length2)
    x = (order / root) ** 2
    return 1 / (root + order) - (4 + (1 - 5 * x + (1 - x * (12 - 15 * x)) / root) / root) / (8 * root**2)


def _moments(xp: Any, length: Any, t: Any) -> tuple[Any, Any, Any]:
    """Return m_0, and the means of 1 + c and of its square."""
    doubled, short = 1 + length * (1 + length * t), xp.abs(length) < 1
    divisor = xp.where(short, xp.ones_like(length), length)
    near = xp.real(length) < _LONG
    far_end = xp.where(near, xp.exp(-2 * xp.where(near, length, xp.zeros_like(length))) * doubled, xp.zeros_like(t))
    once = xp.where(short, 1 - length * t, (1 - far_end) / divisor)
    return 2 / doubled, once, 2 * xp.where(short, once - t, (once - far_end) / divisor)


def contour(cells: Cells, lines: Lines) -> Response:
    """Return the three integrals."""
    xp = cells.xp
    s, z, sine, cosine = (it[:, None] for it in lines)
    d, weights = _nodes(cells, z, xp.log((1 + cosine) / sine))
    rise, sinh = 2 * xp.sinh(d / 2) ** 2, xp.sinh(d)
    p, shift = (sinh + cosine * (1 + rise)) / sine, s * (rise + cosine * sinh)
    length, argument2, detuning = z * cosine / sine * p, (s * sine * p) ** 2, shift * (2 * s + shift)

    length2, p2 = length**2, p**2

    def horner(state: tuple[Any, ...], k: Any) -> tuple[Any, ...]:
        following, whole, conversion, rotation = state
        t = _inverse(xp, 2 * k + 1 + length2 * following)
        factor = (2 * k - 1) * t * argument2 * _inverse(xp, (s - k) * (s + k) + detuning)
        terms = 2 * k**2 / (s * sine) ** 2 - 1 + whole, 1 + 2 * p2 * following + conversion, k * following + rotation
        return t, *(factor * it for it in terms)

    start = (_last_ratio(xp, length2), *[xp.zeros_like(p)] * 3)
    t, whole, conversion, rotation = cells.count_down(horner, start, _TERMS, _TERMS // RUN)
    m0, once, twice = _moments(xp, length, t)
    scale, lag = weights * (s * z * p) ** 2 * xp.exp(-z * rise) * m0 / (s + shift), sine * sinh
    conversion = scale * (lag * (lag - 2 * p * once) + p2 * twice - conversion)
    rotation = scale * 2 * p * length / (s * sine) * rotation
    return Response(*(xp.sum(it, axis=1) for it in (scale * whole, conversion, rotation)))
