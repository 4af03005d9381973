"""The constants of the Fortran numerics: Gauss rules and the Bessel polynomials."""

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy.special import roots_legendre

from ..storage.table_file import Table

Array = NDArray[np.float64]

PANEL_NODES = 16
HALF_RULES = 24
KNEE = 1.4  # c in the description of bessel_table; the polynomials converge fastest near this value
#: In the order, and in the argument.
BESSEL_TERMS = {"rough": (7, 10), "coarse": (10, 16), "medium": (14, 22), "fine": (20, 30)}


def gauss_table() -> Table:
    """Return the Gauss-Legendre rules."""
    nodes, weights = roots_legendre(PANEL_NODES)
    degree = np.arange(PANEL_NODES)
    null = (legendre.legvander(nodes, PANEL_NODES - 1) * np.sqrt(2 * degree + 1)).T * weights / 2
    halves = [np.array(roots_legendre(8 * k))[:, 4 * k :] for k in range(1, HALF_RULES + 1)]
    half_nodes, half_weights = np.hstack(halves)
    x, w = roots_legendre(PANEL_NODES // 2)
    short_null = (legendre.legvander(x, x.size - 1) * np.sqrt(2 * degree[: x.size] + 1)).T * w / 2
    about = f"""Gauss-Legendre rules, accurate to rounding.
panel_nodes, panel_weights: the {PANEL_NODES}-point rule for the mean over [-1, 1].
panel_null: one row for each of the six highest orthonormal Legendre coefficients.
even_nodes, even_weights: rules of 4, 8, ... {4 * HALF_RULES} points, one after the other, for the
integral of an even function over [0, 1]. Each is half of a rule of twice the size.
short_gauss: the nodes of the rule of half as many points over [0, 1], its weights, and the same six rows."""
    blocks = {
        "panel_nodes": nodes,
        "panel_weights": weights / 2,
        "panel_null": null[-6:],
        "even_nodes": half_nodes,
        "even_weights": half_weights,
        "short_gauss": np.vstack([(1 + x) / 2, w / 2, short_null[-6:]]),
    }
    return Table(about, {name: block.tolist() for name, block in blocks.items()})


def _odd_series(x: Array, coefficients: Array) -> Array:
    return np.asarray(x**3 * np.polynomial.polynomial.polyval(x * x, coefficients))


def scaled_bessel(order: float, t: float) -> tuple[float, float]:
    """Return J_n(nx) and x J_n'(nx), each times exp(n (atanh t - t)), with x^2 = 1 - t^2.

    This is Watson's integral along the path of steepest descent, arranged so that no step cancels.
    """
    edges = np.concatenate([[0], np.geomspace(1e-9, 1, 61), np.pi - np.geomspace(2, 1e-4, 30)])
    nodes, weights = roots_legendre(20)
    half = np.diff(edges)[:, None] / 2
    angle, weight = (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()

    k = np.arange(16)
    sine_terms = (-1.0) ** k / np.cumprod(np.arange(1.0, 34))[2::2]
    sinc, versine = np.sin(angle) / angle, 2 * np.sin(angle / 2) ** 2
    deficit = _odd_series(angle, sine_terms) / angle  # 1 - sinc
    x2, square_deficit = (1 - t) * (1 + t), deficit * (1 + sinc)
    path = np.sqrt(t * t + x2 * square_deficit)
    step = square_deficit * (1 + path * t) / ((path + t) * (1 + (t * sinc) ** 2))
    excess = np.where(step < 0.25, _odd_series(step, 1 / (2 * k + 3)), np.arctanh(np.minimum(step, 1 - 1e-16)) - step)
    value = weight / np.pi * np.exp(-order * (excess + step * path * t + path * (versine - deficit) / sinc))
    return value.sum(), (value * (t * t + x2 * (deficit + sinc * versine)) / path).sum()


def to_powers(coefficients: Array) -> Array:
    """Convert Chebyshev coefficients in two variables to those of plain powers."""
    rows, columns = (
        np.array([np.pad(chebyshev.cheb2poly(np.eye(k + 1)[k]), (0, size - k - 1)) for k in range(size)])
        for size in coefficients.shape
    )
    return np.asarray(rows.T @ coefficients @ columns)


def chebyshev_coefficients(values: Array) -> Array:
    """Interpolate values given at the Chebyshev points of the first kind in two variables."""
    rows, columns = (np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(n), n - 1)) for n in values.shape)
    return np.asarray(rows @ values @ columns.T)


def bessel_terms(order_terms: int, argument_terms: int) -> Array:
    """Return the polynomials of `bessel_table`, with these numbers of terms."""
    values = np.empty((2, order_terms, argument_terms))
    for i, h in enumerate((1 + chebyshev.chebpts1(order_terms)) / 2):
        for k, v in enumerate((1 + chebyshev.chebpts1(argument_terms)) / 2):
            t = KNEE * h * v / (1 + KNEE * h - v)
            j, slope = scaled_bessel(h**-3, t)
            width = t + KNEE * h
            values[:, i, k] = np.sqrt(width / h**3) * np.array([j, slope / width])
    powers = [to_powers(chebyshev_coefficients(part)) for part in values]
    return np.hstack([terms[:, parity::2] for terms in powers for parity in (0, 1)])


def bessel_table() -> Table:
    """Return the two polynomials that give J_n and its derivative at every order from 1 up."""
    about = """Bessel functions of real order n >= 1 and argument n x <= n.
With t = sqrt(1 - x^2), h = n^(-1/3), w = t + c h and v = t (1 + c h) / w:
    J_n(n x)    = exp(-n (atanh t - t)) A / sqrt(n w)
    x J_n'(n x) = exp(-n (atanh t - t)) B w / sqrt(n w)
bessel_knee: c.
bessel_rough, bessel_coarse, bessel_medium, bessel_fine: A and B to 1e-4, 2e-6, 2e-8 and 3e-11. There is one row
for each power of 2h - 1. It holds the coefficients of the even powers of 2v - 1 in A, then of
the odd powers, then the same for B."""
    blocks = {f"bessel_{grade}": bessel_terms(*terms).tolist() for grade, terms in BESSEL_TERMS.items()}
    return Table(about, {"bessel_knee": [KNEE], **blocks})
