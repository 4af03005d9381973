"""The tables behind the default tolerance: logarithms of spectra as adaptive polynomial patches."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..engine.containers import Array
from ..engine.core import core
from ..engine.driver import Routine
from ..storage.table_file import Table
from .numerics import chebyshev_coefficients, to_powers

ACROSS, ALONG = 8, 8  # terms of a patch in the slab's variable and in the frequency
QUANTUM = 1e-6
GOAL = 1.5e-5  # for the sum of the Chebyshev terms that a patch leaves out
NOT_COVERED, UNDERFLOWS = 0, -1
_LOWEST, _UNDERFLOW = -1400, -710

THERMAL_SLABS = np.linspace(np.log(1e-4) - 1e-9, np.log(1e3) + 1e-9, 65)
SMOOTH_SLABS = np.linspace(np.log(0.02), np.log(1.001e12), 127)
CONTINUOUS_SLABS = np.linspace(np.log(0.02), np.log(0.02) + 13, 53)
#: The range of nu/nu_b that the table of real orders covers.
CONTINUOUS_RANGE = 1.9, 64.0

#: The logarithm on the grid of two arrays: the slab's variable, and the frequency's.
Logarithm = Callable[[Array, Array], Array]
#: Whether a piece that has not converged may be left to the integrator, given its ends and its largest value.
Dispensable = Callable[[float, float, float], bool]


class Piece(NamedTuple):
    """A stretch of one slab from `start` up, with its terms or else with the reason why it has none."""

    start: float
    terms: list[int] | int


def _between(low: float, high: float, count: int) -> Array:
    return np.asarray((low + high) / 2 + (high - low) / 2 * chebpts1(count))


def _fit(function: Logarithm, slab: Array, low: float, high: float, dispensable: Dispensable) -> list[Piece]:
    y = _between(low, high, ALONG + 4)
    # The slab's two edges show most failures, for a quarter of the price.
    values = function(slab, y)
    if values.max() < _UNDERFLOW:
        return [Piece(low, UNDERFLOWS)]
    along = np.linalg.solve(chebvander(chebpts1(y.size), y.size - 1), values.T)
    if values.min() > _LOWEST and np.abs(along[ALONG:]).sum(axis=0).max() < GOAL:
        terms = chebyshev_coefficients(function(_between(slab[0], slab[1], ACROSS + 2), y))
        kept = terms[:ACROSS, :ALONG]
        if np.abs(terms).sum() - np.abs(kept).sum() < 1.5 * GOAL:
            return [Piece(low, np.rint(to_powers(kept) / QUANTUM).astype(int).ravel().tolist())]
    if dispensable(low, high, values.max()):
        return [Piece(low, NOT_COVERED)]
    if high - low < 1e-9:
        raise ArithmeticError(f"no patch fits at {slab}, {low}")
    middle = (low + high) / 2
    return _fit(function, slab, low, middle, dispensable) + _fit(function, slab, middle, high, dispensable)


def _fit_slab(function: Logarithm, slab: Array, edges: Array, dispensable: Dispensable, below: int) -> list[Piece]:
    pieces = [Piece(-1e30, below)]
    for low, high in pairwise(edges):
        pieces += _fit(function, slab, float(low), float(high), dispensable)
    pieces.append(Piece(float(edges[-1]), UNDERFLOWS))
    return pieces[:1] + [new for old, new in pairwise(pieces) if isinstance(new.terms, list) or new.terms != old.terms]


def thermal_slab(index: int) -> list[Piece]:
    """Return the pieces of one slab of the thermal spectrum, against log(theta) and log(s)."""
    slab = THERMAL_SLABS[index : index + 2]
    theta = np.exp(slab[1])

    def function(a: Array, y: Array) -> Array:
        return Routine(core.log_thermal, ["logarithm"])(s=np.exp(y), theta=np.exp(a)[:, None], n=0, tolerance=1e-6)[0]

    def dispensable(low: float, high: float, largest: float) -> bool:
        # Lines far below the peak would take most of the table.
        return bool(largest < np.log(1e-37) and low >= 0 and np.exp(high) - np.exp(low) < 2)

    # Each line has a cusp at a whole s. In a hot plasma only the first few show.
    cusps = np.log(np.arange(1, 17 if theta < 0.03 else 7 if theta < 1 else 4))
    edges = np.array([-np.arccosh(1 + 800 * theta), *cusps, np.log(1e3 + 3e6 * theta + 2e8 * theta**2)])
    return _fit_slab(function, slab, edges, dispensable, UNDERFLOWS)


def smooth_slab(index: int) -> list[Piece]:
    """Return the pieces of one slab of one electron's smooth spectrum, against log(p) and log(s / (gamma + p))."""
    slab = SMOOTH_SLABS[index : index + 2]
    p = np.exp(slab[1])
    gamma = np.hypot(1, p)

    def function(a: Array, y: Array) -> Array:
        momentum = np.exp(a)[:, None]
        s = np.exp(y) * (momentum + np.hypot(1, momentum))
        return Routine(core.log_smooth, ["logarithm"])(s=s, p=momentum, tolerance=2e-7)[0]

    start, end = np.log(23.9 / (gamma * (gamma + p))), np.log(1500 * gamma)
    corners = [y for y in np.log([1, 2, 3]) if y > start and gamma < 300]  # where the first harmonics end
    return _fit_slab(function, slab, np.array([start, *corners, end]), lambda *_: False, NOT_COVERED)


def continuous_slab(index: int) -> list[Piece]:
    """Return the same for the integral over every real order from 1 up."""
    slab = CONTINUOUS_SLABS[index : index + 2]

    def function(a: Array, y: Array) -> Array:
        momentum = np.exp(a)[:, None]
        s = np.exp(y) * (momentum + np.hypot(1, momentum))
        return Routine(core.log_continuous, ["logarithm"])(s=s, p=momentum, tolerance=2e-7)[0]

    start, end = np.log(CONTINUOUS_RANGE) - np.arcsinh(np.exp(slab[::-1]))
    edges = np.array([start, *[0.0] * bool(start < 0 < end), end])  # The first order ends at y = 0.
    return [*_fit_slab(function, slab, edges, lambda *_: False, NOT_COVERED)[:-1], Piece(float(end), NOT_COVERED)]


def patch_table(about: str, slabs: Array, pieces: list[list[Piece]]) -> Table:
    """Return a table in the layout that cyclo_patches.f90 reads."""
    flat = [piece for slab in pieces for piece in slab]
    terms = [piece.terms for piece in flat if isinstance(piece.terms, list)]
    rows = iter(range(1, len(terms) + 1))
    layout = f"""
span: the range of a, which is cut into equal slabs.
first: where each slab starts in `edges` and `patch`, counted from 1, and then one past the end.
edges: the y at which each piece starts. It ends where the next one starts.
patch: each piece's row in `terms`; {NOT_COVERED} if it is not covered, {UNDERFLOWS} if the value underflows.
terms: the coefficients of u^i v^k, for k from 0 to {ALONG - 1} within i from 0 to {ACROSS - 1}.
Their unit is {QUANTUM:g}. Here u runs from -1 to 1 across the slab, and v along the piece."""
    blocks = {
        "span": slabs[[0, -1]].tolist(),
        "first": np.cumsum([1, *map(len, pieces)]).tolist(),
        "edges": [piece.start for piece in flat],
        "patch": [next(rows) if isinstance(piece.terms, list) else piece.terms for piece in flat],
        "terms": terms,
    }
    return Table(about + layout, blocks)


def thermal_sum_table(pieces: list[list[Piece]]) -> Table:
    """Return the table, given the pieces of all slabs."""
    about = """The thermal emissivity of all harmonics in a tangled field, in units of n_e e^2 nu_b / c, to 5e-5.
It is the logarithm, against a = log(kT/mc^2) and y = log(nu/nu_b)."""
    return patch_table(about, THERMAL_SLABS, pieces)


def smooth_power_table(pieces: list[list[Piece]]) -> Table:
    """Return the table, given the pieces of all slabs."""
    about = """One electron's power without its ripple, in units of e^2 nu_b / c, to 3e-5, from gamma nu/nu_b = 24 up.
It is the logarithm, against a = log(p) and y = log(nu / (nu_b (gamma + p)))."""
    return patch_table(about, SMOOTH_SLABS, pieces)


def continuous_power_table(pieces: list[list[Piece]]) -> Table:
    """Return the table, given the pieces of all slabs."""
    about = f"""One electron's power, integrated over every real order from 1 up, in units of e^2 nu_b / c, to 3e-5.
It covers nu/nu_b from {CONTINUOUS_RANGE[0]:g} to {CONTINUOUS_RANGE[1]:g}.
It is the logarithm, against a = log(p) and y = log(nu / (nu_b (gamma + p)))."""
    return patch_table(about, CONTINUOUS_SLABS, pieces)
