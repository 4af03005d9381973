"""Schott's bracket and the fixed quadrature rules that the reference is built from."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from scipy.special import jv, roots_legendre


def amplitudes(n: Any, s: Any, beta: Any, mu: Any, mu_p: Any) -> tuple[Any, Any]:
    """Return M and N of Schott's formula, whose bracket is M^2 + N^2, at s = nu / nu_b."""
    across = beta * np.sqrt(np.maximum(1 - mu_p**2, 0))
    reach = s * across / np.sqrt(1 - beta**2)
    argument = reach * np.sqrt(np.maximum(1 - mu**2, 0))
    lower, upper = jv(n - 1, argument), jv(n + 1, argument)
    # J_n / sin(theta), through the recurrence, has no 0/0 along the field.
    return (mu - beta * mu_p) * reach * (lower + upper) / (2 * n), across * (lower - upper) / 2


def bracket(n: Any, s: Any, beta: Any, mu: Any, mu_p: Any) -> Any:
    """Return M^2 + N^2."""
    first, second = amplitudes(n, s, beta, mu, mu_p)
    return first**2 + second**2


@cache
def _legendre(count: int) -> tuple[Any, Any]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def gauss(low: Any, high: Any, count: int) -> tuple[Any, Any]:
    """Return Gauss-Legendre nodes and weights, along a new last axis."""
    nodes, weights = _legendre(count)
    start, length = np.asarray(low)[..., None], np.asarray(high - low)[..., None]
    return start + length * nodes, length * weights


def crowded(low: float, high: float, count: int) -> tuple[Any, Any]:
    """Return a rule whose nodes crowd towards both ends, where the integrand may be singular."""
    v, weights = _legendre(count)
    rise = v**4 * (35 - 84 * v + 70 * v**2 - 20 * v**3)
    return low + (high - low) * rise, (high - low) * weights * 140 * (v * (1 - v)) ** 3


def derivative(function: Callable[[Any], Any], x: Any, step: Any) -> Any:
    """Return a central difference of sixth order."""
    factors = {1: 45, 2: -9, 3: 1}
    return sum(c * (function(x + k * step) - function(x - k * step)) for k, c in factors.items()) / (60 * step)


def chosen(harmonics: int | Iterable[int] | None, low: float, high: float) -> list[int]:
    """Return the wanted harmonics that lie between `low` and `high`."""
    if harmonics is None:
        return list(range(int(low) + 1, int(high) + 1))
    return [n for n in (harmonics if isinstance(harmonics, Iterable) else [harmonics]) if low < n <= high]


def pointwise(function: Callable[..., float], *arguments: Any) -> Any:
    """Return a function of scalars at the broadcast arguments."""
    return np.vectorize(function, otypes=[float])(*arguments)[()]
