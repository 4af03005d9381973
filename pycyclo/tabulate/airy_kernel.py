"""The two series for the response of one energy whose harmonics overlap. cyclo_airy_kernel.f90 gives the variables.

Both expand the gyrophase integrands of cyclo_gyrophase.f90 about t = 0, with p^(l+1) j_l(p A)/A^l for k_l.
"""

from collections.abc import Iterable
from itertools import pairwise, product
from math import comb, factorial, prod

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebfit, chebpts1
from numpy.typing import NDArray
from scipy.signal import convolve
from scipy.special import binom, roots_legendre

from ..storage.table_file import Table

ORDERS, FAR_ORDERS = 5, 4
EDGES = (0.0, 1.3, 4.0)  # in sqrt(X)
LENGTHS = {"coarse": 16, "fine": 32}
_POLE = 3  # the most negative power of u

#: The coefficients of a power series in three variables.
Series = NDArray[np.complex128]
_SHAPE = (ORDERS + 2, ORDERS + 3, 6 * ORDERS + 8)


def _term(i: int, j: int, k: int) -> Series:
    series = np.zeros(_SHAPE, complex)
    series[i, j, k] = 1
    return series


def _times(*factors: Series) -> Series:
    result = factors[0]
    for factor in factors[1:]:
        shifted = np.zeros(_SHAPE, complex)
        for i, j, k in np.argwhere(factor):
            shifted[i:, j:, k:] += factor[i, j, k] * result[: _SHAPE[0] - i, : _SHAPE[1] - j, : _SHAPE[2] - k]
        result = shifted
    return result


def _of(terms: Iterable[float], series: Series) -> Series:
    """Return a polynomial of a series."""
    result = np.zeros(_SHAPE, complex)
    for term in reversed(list(terms)):
        result = _times(result, series) + term * _term(0, 0, 0)
    return result


def _trigonometric(first: int, square: Series) -> Series:
    """Return sin(t)/t for 1, (1 - cos t)/t^2 for 2, and (t - sin t)/t^3 for 3."""
    return _of(((-1) ** k / factorial(2 * k + first) for k in range(_SHAPE[0])), square)


def _near_integrands() -> list[Series]:
    """Return u^3 times the integrands for I, Q and V, in powers of eta, S^2 and u, without exp(i X u + i u^3/3)."""
    one, sine2, square, orders = _term(0, 0, 0), _term(0, 1, 0), _term(1, 0, 2), np.arange(_SHAPE[0])
    sinc, versine, lag = (_trigonometric(first, square) for first in (1, 2, 3))
    stretch = _times(sine2, 2 * versine - one)  # (A/(s t))^2 - 1
    over = [_of(np.cumprod([1, *(-(power / 2 + orders) / (orders + 1))]), stretch) for power in range(6)]
    phase = -8j * np.roll(_of(binom(0.5, orders), stretch) - one, (-1, -1, 1), (0, 1, 2))
    phase[0] = 0
    wave = _of((1 / factorial(k) for k in orders), phase)
    # The half of each spherical Bessel function that travels with the electron.
    k2 = -_times(_times(over[2], _term(0, 0, 1)) - 1j / 8 * _times(over[3], _term(1, 1, 0)), wave) / 2
    k3 = _times(over[3], _term(0, 0, 4)) - 3j / 8 * _times(over[4], _term(1, 1, 3))
    k3 = -4j * _times(k3 - 3 / 64 * _times(over[5], _term(2, 2, 2)), wave)
    across, along = _times(versine, versine), _times(one - sine2, square, lag, lag)
    return [
        _times(2 * one - _times(2 * one - sine2, square, versine), k2) + _times(across - along, k3),
        _times(k2, sine2, square, versine) - _times(k3, across + along),
        -2j * _times(_times(k3, lag, versine) + _times(k2, sinc), _term(0, 0, 1)),
    ]


def _moments(x: float) -> tuple[Series, Series]:
    """Return the integrals of u^m exp(i x u + i u^3/3) from m = -3: up to the saddle, and scaled from there on.

    At u = 0 they are Hadamard's finite parts.
    """
    m = np.arange(_SHAPE[2])[:, None] - _POLE
    nodes, weights = roots_legendre(60)
    start, top = 0.05, max(np.sqrt(x), 1.0)
    taylor = convolve(
        [(-x) ** k / factorial(k) for k in range(30)],
        [0 if k % 3 else 3.0 ** (-k / 3) / factorial(k // 3) for k in range(30)],
        method="direct",
    )
    power = m + 1 + np.arange(30)
    axis = np.where(power == 0, np.log(start), start**power / np.where(power == 0, 1, power)) @ taylor[:30]
    v = start * (top / start) ** ((1 + nodes) / 2)
    axis += v ** (m + 1) * np.exp(v**3 / 3 - x * v) @ weights * np.log(top / start) / 2
    heading = np.exp(1j * np.pi / 10)
    u = 1j * top + heading * np.concatenate([1 + nodes, 5 + 3 * nodes])
    descent = u**m * np.exp(1j * (x * u + u**3 / 3) + 2 / 3 * x**1.5) @ np.concatenate([weights, 3 * weights])
    return np.array([1, 1j, -1, -1j])[(m[:, 0] + 1) % 4] * axis, heading * descent


def _near_terms(integrands: list[Series], low: float, high: float, length: int) -> list[list[float]]:
    v = chebpts1(length)
    x = (low * (high / low) ** ((1 + v) / 2) if low else high * (1 + v) / 2) ** 2
    axis, descent = (np.array(it).T for it in zip(*map(_moments, x), strict=True))
    whole = axis + descent * np.exp(-2 / 3 * x**1.5)
    rows = []
    for k in range(ORDERS + 1):
        for j in range(k + 1):
            i_part, q_part, v_part = (it[k, j] for it in integrands)
            values = [((i_part + q_part) @ descent).real / 2, ((i_part - q_part) @ descent).real / 2]
            values += [(v_part @ descent).real / 2, (q_part @ whole).imag * (1 + x) ** 2, (v_part @ whole).imag]
            fits = (Chebyshev(chebfit(v, it, length - 1)).convert(kind=Polynomial).coef for it in values)
            rows.append(np.concatenate([np.pad(it, (0, length - it.size)) for it in fits]).tolist())
    return rows


def _far_terms(circular: bool) -> list[list[float]]:
    """Return, for each order in 1/s^2 and power of S^2, a polynomial in p^2. Here the series are in t^2, S^2 and sp."""
    one, sine2, square = _term(0, 0, 0), _term(0, 1, 0), _term(1, 0, 0)
    sinc, versine, lag = (_trigonometric(first, square) for first in (1, 2, 3))
    stretch = _times(sine2, 2 * versine - one)
    # For each l: the amplitude of j_l(y)/y^l, its power of t, and its power of s p.
    if circular:
        amplitudes = {1: (-2 * sinc, 1, 0), 2: (-2 * _times(sine2, lag, versine), 5, 2)}
    else:
        amplitudes = {1: (versine, 2, 0), 2: (-_times(versine, versine) - _times(one - sine2, square, lag, lag), 4, 2)}
    terms = np.zeros((FAR_ORDERS + 1, FAR_ORDERS + 2, 2 * FAR_ORDERS + 1))
    for (first, (amplitude, t_power, p_power)), b in product(amplitudes.items(), range(FAR_ORDERS + 1)):
        series = _times(amplitude, *[stretch] * b)[:, :, 0].real * (-0.5) ** b / factorial(b)
        for i, j in np.argwhere(series):
            a, order, degree = t_power + 2 * b + 2 * i, first + b, p_power // 2 + b
            k, power = (a - 1) // 2 - degree, a - 1 - 2 * order
            if not 1 <= k <= FAR_ORDERS:
                continue
            # Aberration turns the integral over t into the mean of (1 - c^2)^l (gamma + p c)^power over c.
            for n in range(power // 2 + 1):
                mean = comb(power, 2 * n) / prod(range(2 * n + 1, 2 * n + 2 * order + 2, 2))
                factor = series[i, j] * factorial(a) * (-1) ** ((a + 1) // 2) * mean
                rest = power // 2 - n
                terms[k, j, degree + n : degree + n + rest + 1] += factor * binom(rest, np.arange(rest + 1))
    return [terms[k, j].tolist() for k in range(1, FAR_ORDERS + 1) for j in range(FAR_ORDERS + 1)]


def airy_kernel_table() -> Table:
    """Return the table."""
    integrands = _near_integrands()
    about = f"""The response of electrons of one energy, without its ripple. cyclo_airy_kernel.f90 gives the variables.
airy_edges: the ends of two pieces in sqrt(X).
airy_coarse, airy_fine: to 2e-5 and 2e-10. For each piece, each power k of eta up to {ORDERS}, and each power of S^2
up to k, a row of five polynomials. Their variable runs from -1 to 1, linearly in sqrt(X) along the first piece and
in log(X) along the second. They are M^2, N^2 and M N/C, times exp(2 X^1.5/3); the term of rho_Q, times
(1 + X)^2; and that of rho_V/C.
far_q, far_v: for large X, the corrections to rho_Q s^3/(S^2 gamma p^3) and to rho_V s^2/(C p^3). For each
power of 1/s^2 from 1 to {FAR_ORDERS}, and each of S^2 from 0 to {FAR_ORDERS}, a polynomial in p^2."""
    blocks = {
        f"airy_{grade}": [row for piece in pairwise(EDGES) for row in _near_terms(integrands, *piece, length)]
        for grade, length in LENGTHS.items()
    }
    return Table(about, {"airy_edges": list(EDGES), **blocks, "far_q": _far_terms(False), "far_v": _far_terms(True)})
