"""The table that replaces one electron's lowest lines in an integral over energy. See cyclo_period_table.f90."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly, chebfit, chebpts1
from numpy.polynomial.legendre import leg2poly, legvander

from ..constants import HERTZ_PER_GAUSS, POWER_PER_GAUSS
from ..engine.containers import Array
from ..physics.electron import power
from ..reference.schott import crowded
from ..storage.table_file import Table
from .patches import ACROSS, ALONG, NOT_COVERED, QUANTUM, Piece, patch_table

PERIODS = np.arange(2.0, 41.0)
#: The largest 1/gamma at the start of a period.
SLOWEST = 0.8
GOAL = 4e-6
_SCALE = 16


def _projection(period: float, y: float) -> Array:
    """Return the Legendre terms of the scaled Q over one period of gamma s, at s = y times its start."""
    s = y * period
    starts = (s**2 + np.arange(1, 4) ** 2) / (2 * np.arange(1, 4))  # where the first lines start or end, with a corner
    edges = np.unique(np.clip([period, *starts, period + 1], period, period + 1))
    n0, weights = np.concatenate([crowded(low, high, 48) for low, high in pairwise(edges)], axis=1)
    gamma, middle = np.clip(n0, period + 1e-11, period + 1 - 1e-11) / s, (period + 0.5) / s
    q = gamma * np.sqrt(gamma**2 - 1) * power(s * HERTZ_PER_GAUSS, 1.0, gamma=gamma, rtol=1e-8) / POWER_PER_GAUSS
    scaled = q * y / _SCALE * np.exp(2 * s * (middle * np.arctanh(1 / middle) - 1))
    return np.asarray((2 * np.arange(ACROSS) + 1) * (weights * scaled @ legvander(2 * (n0 - period) - 1, ACROSS - 1)))


def _powers(convert: Any, size: int) -> Any:
    return np.array([np.pad(convert(np.eye(k + 1)[k]), (0, size - 1 - k)) for k in range(size)]).T


def _fit(period: float, low: float, high: float) -> list[Piece]:
    v = chebpts1(ALONG + 4)
    values = np.array([_projection(period, y) for y in low + (high - low) * (1 + v) / 2])
    terms = chebfit(v, values, v.size - 1)
    # A smooth distribution meets each further moment more weakly.
    if np.abs(terms[ALONG:]).sum(axis=0) @ 0.2 ** np.arange(ACROSS) > GOAL * values[:, 0].min():
        return _fit(period, low, (low + high) / 2) + _fit(period, (low + high) / 2, high)
    powers = _powers(leg2poly, ACROSS) @ terms[:ALONG].T @ _powers(cheb2poly, ALONG).T
    return [Piece(low, np.rint(powers / QUANTUM).astype(int).ravel().tolist())]


def period_slab(index: int) -> list[Piece]:
    """Return the pieces of one period."""
    return [Piece(-1e30, NOT_COVERED), *_fit(PERIODS[index], 0.0, SLOWEST), Piece(SLOWEST, NOT_COVERED)]


def period_table(pieces: list[list[Piece]]) -> Table:
    """Return the table, given the pieces of all periods."""
    about = f"""Between two whole values of a = gamma nu/nu_b, the polynomial with {ACROSS} moments of Q, to 1e-5.
Q is gamma p times one electron's power in units of e^2 nu_b / c, and y is 1/gamma at the lower of the two.
The table holds Q y exp(2 s (g atanh(1/g) - 1))/{_SCALE}, where s = nu/nu_b, and g is gamma halfway between them."""
    return patch_table(about, PERIODS, pieces)
